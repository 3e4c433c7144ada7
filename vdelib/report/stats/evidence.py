"""What a verdict rests on, and whether that is enough."""

import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import scipy  # which loads `stats` at first use

from vdelib.cec2005.suite import SUITE

LEVEL = 0.05
# A comparison's `attrs` hold the fewest runs that either algorithm has on a problem.
FEWEST_RUNS = "runs"
LEAST_FAMILIES = 5
_LEAST_RUNS = 5
_MANY_FAMILIES = 10


def family(function: Any) -> str:  # noqa: ANN401
    """Name the family of a function, which it shares with its near copies.

    Those are built on the same optima: F2 and F4, F9 and F10, F15 to F17, and so on.
    """
    if function in SUITE:
        return str(SUITE[function].shift)
    return f"own {function}"


@functools.cache
def runs_needed(tests: int) -> int:
    """Return the fewest runs with which `compare` can find a win among so many tests.

    It is never fewer than five.
    """
    runs = _LEAST_RUNS
    while _p_of_clearest_win(runs) * tests >= LEVEL:
        runs += 1
    return runs


def _p_of_clearest_win(runs: int) -> float:
    """Return the p-value if every run of one algorithm beats every run of the other."""
    lower = range(runs)
    higher = range(runs, 2 * runs)
    return scipy.stats.mannwhitneyu(lower, higher, method="asymptotic").pvalue


class Evidence(NamedTuple):
    """The amount of data behind a verdict. What is unknown counts as enough.

    runs: the fewest that either algorithm has on a problem.
    families: the number of families of functions.
    """

    runs: float = math.inf
    families: float = math.inf

    @classmethod
    def weakest(cls, several: Iterable["Evidence"]) -> "Evidence":
        """Return the fewest runs and the fewest families that any of several has."""
        runs, families = zip(*several, strict=True)
        return cls(min(runs), min(families))

    def shortfall(self, tests: int = 1) -> str:
        """Say in a sentence what a verdict still takes, or return "" if nothing."""
        least_runs = runs_needed(tests)
        if self.runs < least_runs:
            return (
                f"Too little data for a verdict: that takes {least_runs} runs or more "
                f"on both sides, and one side has {self.runs}."
            )
        if self.families < LEAST_FAMILIES:
            return (
                "Too little data for a verdict: that takes five functions or more, "
                "where near copies such as F9 and F10 count as one."
            )
        return ""

    def qualified(self, text: str, tests: int = 1) -> str:
        """Return a conclusion, with a caution if it rests on few functions.

        With too little data, return the sentence that says so in its place.
        """
        refusal = self.shortfall(tests)
        if refusal:
            return refusal
        if text and self.families < _MANY_FAMILIES:
            return (
                f"{text} This rests on few functions, and may not hold on other "
                "functions."
            )
        return text
