"""The tables that CEC 2005 asks for, each with a table that marks its bold cells."""

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.budgets import warn_of_unequal_budgets
from vdelib.report.results.checking import each_run_once
from vdelib.report.results.missing import worst_if_missing
from vdelib.report.results.rounding import (
    HOLDS_ERRORS,
    deviation_of,
    is_solved,
    mean_of,
    on_a_suite,
    three_digits,
)
from vdelib.support import checks

_QUARTILES = ["best", "lower quartile", "median", "upper quartile", "worst"]
_ORDINAL_ENDINGS = {1: "st", 2: "nd", 3: "rd"}


def error_table(errors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """CEC's table of errors, and a table that is true for its bold cells.

    For each problem, checkpoint and algorithm it has the best run, the quartiles, the
    worst run, the mean and the standard deviation. The lowest values are bold, unless
    all tie. On a suite's function, values tie if they are at most 1e-8, or equal to
    three digits. On your own problem they count as they are, and a solved run has 0.

    errors: rows of a study's `errors`.
    """
    errors = each_run_once(errors, "error", along="fes")
    keys = [*_problem_keys(errors), "fes", "algorithm"]
    errors = worst_if_missing(errors)
    is_users = ~on_a_suite(errors)
    errors["error"] = errors["error"].mask(is_users & is_solved(errors), 0)
    table = _summary(errors, keys, "error")
    for key, values in errors[is_users].groupby(keys, sort=False)["error"]:
        row = table.index.get_loc(key)
        table.iat[row, table.columns.get_loc("mean")] = mean_of(values)
        table.iat[row, table.columns.get_loc("std")] = deviation_of(values)
    table.attrs[HOLDS_ERRORS] = True

    costs = table.map(three_digits).mask(table.abs() <= SOLVED, 0)
    users_rows = ~on_a_suite(table)
    costs[users_rows] = table[users_rows]
    return table, _is_lowest(costs)


def success_table(runs: pd.DataFrame, budget: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """CEC's table of the evaluations to reach the accuracy level, and its bold cells.

    `rate` is the share of the runs that reach it. `performance` is their mean
    evaluations divided by that rate.

    runs: rows of a study's `runs`.
    budget: a run counts as a success only within this many evaluations.
    """
    runs = each_run_once(runs, "success_fes")
    warn_of_unequal_budgets(runs, up_to=budget)
    success_fes = runs["success_fes"].where(runs["success_fes"] <= budget)
    runs = runs.assign(success_fes=success_fes, is_success=success_fes.notna())
    keys = [*_problem_keys(runs), "algorithm"]
    table = _summary(runs, keys, "success_fes")
    rates = runs.groupby(keys, sort=False)["is_success"].mean()
    table["rate"] = rates.reindex(table.index)
    table["performance"] = table["mean"] / table["rate"]
    costs = table.round().assign(rate=-table["rate"])  # the highest rate is best
    return table, _is_lowest(costs)


def column_caption(runs: int, sorted_by: str = "error") -> str:
    """The sentences that explain the numbered columns and bold cells of CEC's tables.

    runs: how many runs each row has.
    sorted_by: what the table holds, such as "error" or "evaluations".
    """
    runs = checks.whole("runs", runs)
    bold = "The best algorithm's value is bold, unless all tie."
    if runs == 1:
        return f"Each row is a single run. {bold}"
    middle = _ordinal(runs // 2 + 1)
    if runs % 2 == 1:
        median = f"the {middle} is the median"
    else:
        median = f"the median lies between the {_ordinal(runs // 2)} and the {middle}"
    columns = f"Numbered columns are the {runs} runs sorted by {sorted_by}"
    return f"{columns}; {median}. {bold}"


def _problem_keys(rows: pd.DataFrame) -> list[str]:
    """Return the columns that name a problem; `dim` only if a function has several."""
    if rows.groupby("function")["dim"].nunique().max() > 1:
        return ["function", "dim"]
    return ["function"]


def _summary(rows: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """Summarise a column, in a row for each combination of the keys.

    The rows are sorted by the keys, and each key's values by their first appearance.
    """
    groups = rows.groupby(keys, sort=False)[column]
    # With unequal numbers of runs, the 3rd may be one row's median and another's worst.
    as_ordinals = groups.size().nunique() == 1
    statistics = {key: _order_statistics(values, as_ordinals) for key, values in groups}
    in_order = pd.MultiIndex.from_product([rows[name].unique() for name in keys])
    row_keys = [key for key in in_order if key in statistics]
    index = pd.MultiIndex.from_tuples(row_keys, names=keys)
    return pd.DataFrame([statistics[key] for key in row_keys], index)


def _order_statistics(values: pd.Series, as_ordinals: bool) -> dict[str, float]:
    """Return the best value, the quartiles, the worst, the mean and the deviation.

    The first five are actual runs: of 25, the 1st, 7th, 13th, 19th and 25th. A missing
    value ranks last, and counts in neither the mean nor the deviation.
    """
    ordered = np.sort(values.to_numpy(dtype=float, na_value=np.nan))
    last = len(ordered) - 1
    places = [int(share * last + 0.5) for share in (0, 0.25, 0.5, 0.75, 1)]
    names = [_ordinal(place + 1) for place in places] if as_ordinals else _QUARTILES
    statistics = dict(zip(names, ordered[places], strict=True))
    present = pd.Series(ordered).dropna()
    with np.errstate(
        invalid="ignore", over="ignore"
    ):  # a run may have found nothing finite
        statistics["mean"] = present.mean()
        statistics["std"] = present.std()
    if not as_ordinals:
        statistics["runs"] = len(ordered)
    return statistics


def _ordinal(number: int) -> str:
    """Write a number as 1st, 2nd, 3rd, 4th, and so on."""
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    return f"{number}{_ORDINAL_ENDINGS.get(number % 10, 'th')}"


def _is_lowest(costs: pd.DataFrame) -> pd.DataFrame:
    """Mark the algorithms with the lowest cost in each comparison, unless all tie."""
    costs = costs.fillna(np.inf)
    keys = [name for name in costs.index.names if name != "algorithm"]
    comparisons = costs.groupby(level=keys, sort=False)
    is_lowest = costs == comparisons.transform("min")
    is_highest = costs == comparisons.transform("max")
    is_cost = costs.columns != "runs"
    return is_lowest & ~is_highest & is_cost
