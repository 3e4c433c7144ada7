"""What a verdict rests on, and whether that is enough."""

import functools
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import scipy  # which loads `stats` at first use

from vdelib.cec2005.suite import SUITE

LEVEL = 0.05
RUNS = "runs"  # in a table's `attrs`: the fewest that either side has on a problem
LEAST_FAMILIES, _MANY_FAMILIES = 5, 10
_FEW = " This rests on few functions, and may not hold on other functions."


def family(function: Any) -> str:  # noqa: ANN401
    """The same for functions built on the same optima: F2 and F4, F9 and F10, F15 to F17, and so on."""
    return str(SUITE[function].shift) if function in SUITE else f"own {function}"


@functools.cache
def runs_needed(tests: int) -> int:
    """With fewer runs, `compare` might call even the clearest difference a tie. Never fewer than five."""
    apart = (
        scipy.stats.mannwhitneyu(range(n), range(n, 2 * n), method="asymptotic")[1]
        for n in count(5)
    )
    return next(n for n, p in enumerate(apart, 5) if p * tests < LEVEL)


class Evidence(NamedTuple):
    """The fewest runs of either side, and the families of functions. What is unknown counts as enough."""

    runs: float = float("inf")
    families: float = float("inf")

    @classmethod
    def weakest(cls, several: Iterable["Evidence"]) -> "Evidence":
        return cls(*map(min, zip(*several, strict=True)))

    def lack(self, tests: int = 1) -> str:
        """A sentence, or nothing if a verdict can be given."""
        if self.runs < (needed := runs_needed(tests)):
            lacking = (
                f"{needed} runs or more on both sides, and one side has {self.runs}"
            )
        elif self.families < LEAST_FAMILIES:
            lacking = "five functions or more, where near copies such as F9 and F10 count as one"
        else:
            return ""
        return f"Too little data for a verdict: that takes {lacking}."

    def qualified(self, text: str, tests: int = 1) -> str:
        """`text` as far as this supports it."""
        is_thin = bool(text) and self.families < _MANY_FAMILIES
        return self.lack(tests) or text + _FEW * is_thin
