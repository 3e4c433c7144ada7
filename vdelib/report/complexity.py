"""CEC 2005's measure of an algorithm's own cost, with all three times taken in compiled code."""

import functools
import math
import timeit
from collections.abc import Callable, Iterable
from typing import cast

import numba
import numpy as np
import pandas as pd

from vdelib.cec2005 import problem
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import stream
from vdelib.engine.problem import Compiled
from vdelib.engine.run import uniform_points
from vdelib.engine.steps.base import Algorithm
from vdelib.optimize import minimize
from vdelib.support import checks

_EVALUATIONS, _BLOCK = 200_000, 2_000
_STEADY = 0.02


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


def _steady_seconds(
    works: list[Callable[[], object]], most_rounds: int
) -> tuple[Array, Array]:
    """Each work's shortest time, and by what share its third shortest exceeds that.

    Other work on the machine only ever adds time. The works take turns, so that a busy spell slows all.
    """
    for work in works:
        work()  # may compile
    rounds = []
    for _ in range(most_rounds):
        rounds.append([timeit.timeit(work, number=1) for work in works])
        shortest = np.sort(rounds, axis=0)[:3]
        spread = shortest[-1] / shortest[0] - 1
        if len(rounds) >= 10 and spread.max() <= _STEADY:
            break
    return shortest[0], spread


def complexity(
    algorithms: Iterable[str | Algorithm], dim: int, most_rounds: int = 50
) -> pd.DataFrame:
    """CEC 2005's measure of the time that an algorithm itself takes, as a table in seconds.

    T0 is the time of a fixed loop of arithmetic, and T1 that of 200,000 evaluations of F3. T2 is the time of
    a whole run of that length. Each is the shortest of several timings.

    algorithms: names, or objects from `vdelib.algorithms`.
    dim: the number of variables.
    most_rounds: the most timings of each. From the tenth on, they stop once the three shortest are within 2%.
        The table's `attrs["spread"]` is what was reached.
    """
    algorithms, most_rounds = (
        list(dict.fromkeys(algorithms)),
        checks.whole("most_rounds", most_rounds, 3),
    )
    f, starts = problem(3, dim), np.full(1_000_000, 5.55)
    (evaluate, data, _), errors = cast(Compiled, f.compiled(stream())), np.zeros(_BLOCK)
    points = uniform_points(stream(), _BLOCK, f.init_bounds)
    works: list[Callable[[], object]] = [
        lambda: _arithmetic(starts),
        lambda: [
            evaluate(data, points, _BLOCK, errors)
            for _ in range(_EVALUATIONS // _BLOCK)
        ],
        *(
            functools.partial(minimize, f, None, a, _EVALUATIONS, seed=0)
            for a in algorithms
        ),
    ]
    (T0, T1, *T2), spread = _steady_seconds(works, most_rounds)
    table = pd.DataFrame(
        {"T0": T0, "T1": T1, "T2": T2}, pd.Index(algorithms, name="algorithm")
    )
    table["(T2 − T1)/T0"] = (table["T2"] - T1) / T0
    table.attrs["spread"] = float(spread.max())
    return table
