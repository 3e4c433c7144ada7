"""Which errors tie, and how many digits tell the others apart.

On a suite's function, errors count to eight decimals, and papers print three digits. A
user's problem may have any units, so its errors count as they are. Only those of solved
runs tie.
"""

import math
import statistics

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vdelib.engine.problem import SOLVED
from vdelib.report.results.missing import PROBLEM, warn
from vdelib.study import suites

DECIMALS = 8
# An entry of a table's `attrs`. It says that the cells are errors, for printing them.
HOLDS_ERRORS = "holds_errors"
_ALL_DIGITS = 17


def settled(errors: pd.Series) -> pd.Series:
    """A suite's errors to eight decimals, so that rounding noise decides no comparison.

    errors: a pandas Series. Those within 1e-8 of 0 become 0.
    """
    return errors.mask(errors.abs() <= SOLVED, 0).round(DECIMALS)


def three_digits(value: float) -> float:
    """A number rounded to three significant digits, as papers print a suite's errors.

    value: the number.
    """
    return to_digits(value, 3)


def to_digits(value: float, digits: int) -> float:
    """Round a number to so many significant digits."""
    return float(f"{value:.{digits - 1}e}")


def is_of_a_suite(function: object) -> bool:
    """Tell a suite's function from a user's problem, by what a table calls it."""
    if str(function).isdecimal():  # `pd.read_csv` makes it text, beside a name
        return True
    suite, _ = suites.parsed(function)
    return suite is not None


def on_a_suite(table: pd.DataFrame) -> np.ndarray:
    """Mark the rows of suites' functions. `function` is a column or in the index."""
    if "function" in table.index.names:
        functions = table.index.get_level_values("function")
    else:
        functions = pd.Index(table["function"])
    return functions.isin([name for name in functions.unique() if is_of_a_suite(name)])


def is_solved(rows: pd.DataFrame) -> pd.Series:
    """Mark the errors that are low enough to end a run.

    On a user's problem that takes a `minimum`, and an error within both 1e-8 and its
    `accuracy`. A study's `runs` show that by `success_fes`, and its other tables by
    `solved`. A rival's row has neither, and is solved if it is as low as one that is.
    """
    errors = rows["error"].astype(float)
    is_tiny = errors <= SOLVED
    is_suite = on_a_suite(rows)
    if is_suite.all():
        return is_tiny
    marks = rows.reindex(columns=["solved", "success_fes"])
    is_marked = marks["solved"].isin([True]) | marks["success_fes"].notna()
    solved_errors = errors.where(is_tiny & is_marked)
    problems = [rows[name].to_numpy() for name in PROBLEM]
    highest_solved = solved_errors.groupby(problems, sort=False).transform("max")
    return is_tiny.where(is_suite, errors <= highest_solved)


def as_compared(rows: pd.DataFrame, digits: int | None = None) -> pd.Series:
    """Return the errors so that those which tie are equal. Solved ones are 0.

    digits: round those on a suite's function to so many significant digits first.
    """
    errors = rows["error"].astype(float)
    rounded = errors if digits is None else errors.map(lambda e: to_digits(e, digits))
    return settled(rounded).where(on_a_suite(rows), errors.mask(is_solved(rows), 0))


def mean_of(errors: pd.Series) -> float:
    """Return the exact mean, so that the order of the runs decides no comparison."""
    return statistics.mean(errors.tolist())


def deviation_of(errors: pd.Series) -> float:
    """Return the standard deviation, also where the errors' squares would overflow."""
    if len(errors) < 2 or not np.isfinite(errors).all():
        return math.nan
    return statistics.stdev(errors.tolist())


def telling_digits(values: ArrayLike) -> int:
    """Return how many significant digits tell these values apart; three at least."""
    numbers = np.asarray(values, dtype=float)
    distinct = np.unique(numbers[np.isfinite(numbers)])
    if len(distinct) < 2:
        return 3
    # Beyond the digits that all values share, two show how far apart they lie.
    span = distinct[-1] - distinct[0]
    shared_digits = math.ceil(math.log10(np.abs(distinct).max()) - math.log10(span))
    for digits in range(max(3, shared_digits + 2), _ALL_DIGITS):
        if len({to_digits(value, digits) for value in distinct}) == len(distinct):
            return digits
    return _ALL_DIGITS


def log_floor(rows: pd.DataFrame) -> float | None:
    """Return where a logarithmic axis of one problem's errors draws the solved ones.

    It is None if the errors need a linear axis.
    """
    errors = rows["error"].astype(float)
    if on_a_suite(rows).all():
        return SOLVED if errors.min() >= -SOLVED else None  # just below 0 is rounding
    solved = is_solved(rows)
    if (errors[~solved] < 0).any():
        return None
    lowest_unsolved = errors[~solved & (errors > 0)].min()
    highest_solved = errors[solved].max()
    if highest_solved > 0:
        power_of_ten = float(f"1e{math.ceil(math.log10(highest_solved))}")
        return float(np.fmin(power_of_ten, lowest_unsolved))
    if solved.any():
        return float(np.fmin(SOLVED, lowest_unsolved / 10))
    # An exact 0 is drawn a little below all other values.
    return lowest_unsolved / 10 if np.isfinite(lowest_unsolved) else None


def warn_if_solved_at_once(runs: pd.DataFrame) -> None:
    """Warn of a user's problem on which all runs tie, as they end at their start."""
    if not {"nfev", "pop_size"} <= set(runs):
        return
    runs = runs[~on_a_suite(runs)]
    ends_at_once = is_solved(runs) & ~(runs["nfev"] > runs["pop_size"]).fillna(False)
    runs = runs.assign(ends_at_once=ends_at_once)[runs["pop_size"].notna().to_numpy()]
    for function, at_once in runs.groupby("function", sort=False)["ends_at_once"]:
        if at_once.all():
            warn(
                f"Every run solves {function} with its first population, so all tie. "
                "If its values are tiny, give the Problem a smaller accuracy."
            )
