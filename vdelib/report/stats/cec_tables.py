"""The tables that CEC 2005 asks for. Each function returns the table, and which cells are bold."""

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.checking import each_run_once, warn_of_unequal_budgets
from vdelib.report.results.missing import worst_if_missing
from vdelib.report.stats.comparisons import three_digits

_QUARTERS = ["best", "lower quartile", "median", "upper quartile", "worst"]


def _ordinal(number: int) -> str:
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _order_statistics(values: pd.Series, by_number: bool) -> dict[str, float]:
    """Best, quartiles and worst as actual runs: of 25, the 1st, 7th, 13th, 19th and 25th. NaN is last."""
    ordered = np.sort(values.to_numpy(dtype=float, na_value=np.nan))
    places = [int(quarter * (len(ordered) - 1) / 4 + 0.5) for quarter in range(5)]
    present = pd.Series(ordered).dropna()
    with np.errstate(invalid="ignore"):  # a run may have found nothing finite
        moments = {"mean": present.mean(), "std": present.std()}
    names = [_ordinal(place + 1) for place in places] if by_number else _QUARTERS
    count = {} if by_number else {"runs": len(ordered)}
    return dict(zip(names, ordered[places], strict=True)) | moments | count


def _summarised(table: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """A row for each combination of `keys`, each key in the order of its first appearance."""
    groups = table.groupby(keys, sort=False)[column]
    by_number = (
        groups.size().nunique() == 1
    )  # else the 3rd may be one row's median and another's worst
    rows = {key: _order_statistics(values, by_number) for key, values in groups}
    places = [
        {value: place for place, value in enumerate(table[name].unique())}
        for name in keys
    ]
    order = sorted(
        rows,
        key=lambda key: [
            place[value] for place, value in zip(places, key, strict=True)
        ],
    )
    return pd.DataFrame(
        [rows[key] for key in order], pd.MultiIndex.from_tuples(order, names=keys)
    )


def _lowest(costs: pd.DataFrame) -> pd.DataFrame:
    """True for the best algorithms in each comparison, unless all are equal."""
    costs = costs.fillna(np.inf)
    groups = costs.groupby(level=costs.index.names[:-1], sort=False)
    return (
        (costs == groups.transform("min"))
        & (costs != groups.transform("max"))
        & (costs.columns != "runs")
    )


def _one_dim(table: pd.DataFrame) -> list[str]:
    return (
        ["function", "dim"]
        if table.groupby("function")["dim"].nunique().max() > 1
        else ["function"]
    )


def error_table(errors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """CEC's table of errors, and a table that is true for its bold cells.

    For each problem, checkpoint and algorithm it has the best run, the quartiles, the worst run, the mean and
    the standard deviation. The lowest values are bold, unless all tie. Values tie if they are at most 1e-8,
    or equal to three digits.

    errors: rows of a study's `errors`.
    """
    errors = each_run_once(errors, "error", along="fes")
    table = _summarised(
        worst_if_missing(errors), [*_one_dim(errors), "fes", "algorithm"], "error"
    )
    costs = table.map(three_digits).mask(table.abs() <= SOLVED, 0)
    return table, _lowest(costs)


def success_table(runs: pd.DataFrame, budget: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """CEC's table of the evaluations needed to reach the accuracy level, and which of its cells are bold.

    `rate` is the share of the runs that reach it. `performance` is their mean evaluations divided by that
    rate.

    runs: rows of a study's `runs`.
    budget: a run counts as a success only within this many evaluations.
    """
    runs = each_run_once(runs, "success_fes")
    warn_of_unequal_budgets(runs, up_to=budget)
    runs = runs.assign(
        success_fes=runs["success_fes"].where(runs["success_fes"] <= budget)
    )
    keys = [*_one_dim(runs), "algorithm"]
    table = _summarised(runs, keys, "success_fes")
    rate = (
        runs.assign(success=runs["success_fes"].notna())
        .groupby(keys, sort=False)["success"]
        .mean()
    )
    table["rate"] = rate.reindex(table.index)
    table["performance"] = table["mean"] / table["rate"]
    return table, _lowest(table.round().assign(rate=-table["rate"]))
