"""The settings that the thesis chooses for each function (its section 4.1 and Table 6)."""

import csv
import functools

from vdelib.algorithms.base import Traits
from vdelib.resources import PUBLISHED


@functools.cache
def _population_sizes() -> dict[tuple[int, int], dict[str, str]]:
    rows = csv.DictReader((PUBLISHED / "thesis_population_sizes.csv").read_text().splitlines())
    return {(int(row["function"]), int(row["dim"])): row for row in rows}


def thesis_defaults(key: str, traits: Traits) -> dict[str, float]:
    """NP and CR. The thesis has no 2-D or 50-D, which take the nearer dimension's NP."""
    if traits.function is None:
        NP = max(20, min(10 * traits.dim, 100))
    else:
        NP = int(_population_sizes()[traits.function, 10 if traits.dim <= 10 else 30][key])
    return {"pop_size": NP, "CR": 0.1 if traits.separable else 0.9}
