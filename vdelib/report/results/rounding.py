"""How finely errors are told apart, and warnings where that hides a difference."""

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.missing import PROBLEM, warn
from vdelib.study import suites

DECIMALS = 8


def settled(errors: pd.Series) -> pd.Series:
    """Errors rounded to eight decimals, so that rounding noise decides no comparison.

    errors: a pandas Series. Those within 1e-8 of 0 become 0.
    """
    return errors.mask(errors.abs() <= SOLVED, 0).round(DECIMALS)


def three_digits(value: float) -> float:
    """A number rounded to three significant digits, as tables and papers print it.

    value: the number.
    """
    return float(f"{value:.2e}")


def to_digits(errors: pd.Series, digits: int) -> pd.Series:
    """Round errors to a number of significant digits."""
    printed = errors.map(lambda error: f"{error:.{digits - 1}e}")
    return printed.astype(float)


def warn_of_false_ties(results: pd.DataFrame, digits: int | None = None) -> None:
    """Warn where rounding turns different errors on a user's problem into ties.

    The rounding suits the suites' functions, but a user's may have any scale.
    """
    runs = _unsolved_on_users_problems(results)
    for (function, _), errors in runs.groupby(PROBLEM, sort=False)["error"]:
        if digits is not None:
            _warn_if_equal_to_digits(function, errors, digits)
        _warn_if_tiny(function, errors)


def _unsolved_on_users_problems(results: pd.DataFrame) -> pd.DataFrame:
    """Return the runs on problems of no suite, less those that found the minimum."""
    has_no_suite = results["function"].map(lambda name: suites.parsed(name)[0] is None)
    runs = results[has_no_suite.astype(bool)]
    if "success_fes" not in runs or "pop_size" not in runs:
        return runs
    # A success within the first population only shows that all values are tiny.
    is_solved = runs["success_fes"] > runs["pop_size"].fillna(1)
    return runs[~is_solved.fillna(False).astype(bool)]


def _warn_if_equal_to_digits(function: str, errors: pd.Series, digits: int) -> None:
    """Warn if the errors differ, but only beyond their first digits."""
    all_tie = to_digits(errors, digits).nunique(dropna=False) == 1
    if all_tie and errors.round(DECIMALS).nunique() > 1:
        warn(
            f"Errors count to {digits} digits, so all runs on {function} are ties at "
            f"{errors.max():.3g}. If their differences matter, give the Problem its "
            "minimum, or subtract a constant."
        )


def _warn_if_tiny(function: str, errors: pd.Series) -> None:
    """Warn if most errors are tiny, and `settled` makes some of them equal."""
    tiny = errors[errors.abs() < 1000 * SOLVED]
    most_are_tiny = len(tiny) > len(errors) / 2
    if most_are_tiny and settled(tiny).nunique() < tiny.nunique():
        warn(
            f"Errors count to {SOLVED:g}, so different errors on {function}, of at "
            f"most {tiny.abs().max():.1g}, are ties. If they matter, scale the "
            "objective up."
        )
