"""CEC 2005's measure of an algorithm's own cost, with all three times taken in compiled code."""

import functools
import math
import statistics
import timeit
from collections.abc import Callable, Iterable

import numba
import numpy as np
import pandas as pd

from vdelib.algorithms.base import Algorithm
from vdelib.cec2005 import problem
from vdelib.cec2005.landscape import evaluate
from vdelib.native.lanes import Array
from vdelib.native.random import stream
from vdelib.optimize import minimize
from vdelib.optimize.run import uniform_points

_EVALUATIONS, _BLOCK = 200_000, 2_000


@numba.njit
def _arithmetic(starts: Array) -> float:
    """The report's loop. It reads its 5.55 from memory, or the compiler would do the sums beforehand."""
    total = 0.0
    for x in starts:
        x = x + x
        x = x / 2
        x = math.exp(math.log(math.sqrt(x * x)))
        total += x / x
    return total


def _seconds(work: Callable[[], object]) -> float:
    """The mean of five, after one that may compile."""
    return statistics.mean(timeit.repeat(work, number=1, repeat=6)[1:])


def complexity(algorithms: Iterable[str | Algorithm], dim: int) -> pd.DataFrame:
    """T0: a fixed loop. T1: 200,000 evaluations of F3. T2: a whole run of that length. In seconds."""
    f, starts = problem(3, dim), np.full(1_000_000, 5.55)
    land, errors = f._landscape(stream()), np.zeros(_BLOCK)
    points = uniform_points(stream(), _BLOCK, f.init_bounds)
    T0 = _seconds(lambda: _arithmetic(starts))
    T1 = _seconds(lambda: [evaluate(land, points, _BLOCK, errors) for _ in range(_EVALUATIONS // _BLOCK)])
    T2 = {a: _seconds(functools.partial(minimize, f, None, a, _EVALUATIONS, seed=0)) for a in algorithms}
    table = pd.DataFrame({"T0": T0, "T1": T1, "T2": T2}).rename_axis("algorithm")
    return table.assign(**{"(T2 − T1)/T0": (table["T2"] - T1) / T0})
