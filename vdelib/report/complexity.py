"""CEC 2005's measure of an algorithm's own cost, with all times in compiled code."""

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

_EVALUATIONS = 200_000
_BLOCK = 2_000  # points that are evaluated in one call
_LEAST_ROUNDS = 10
_STEADY_SPREAD = 0.02


def complexity(
    algorithms: Iterable[str | Algorithm], dim: int, most_rounds: int = 50
) -> pd.DataFrame:
    """CEC 2005's measure of the time that an algorithm itself takes, in seconds.

    T0 is the time of a fixed loop of arithmetic, and T1 that of 200,000 evaluations of
    F3. T2 is the time of a whole run of that length. Each is the shortest of several
    timings.

    algorithms: names, or objects from `vdelib.algorithms`.
    dim: the number of variables.
    most_rounds: the most timings of each. From the tenth on, they stop once the three
        shortest are within 2%. The table's `attrs["spread"]` is what was reached.
    """
    algorithms = list(dict.fromkeys(algorithms))
    most_rounds = checks.whole("most_rounds", most_rounds, 3)
    f3 = problem(3, dim)
    starts = np.full(1_000_000, 5.55)
    evaluate, data, _ = cast(Compiled, f3.compiled(stream()))
    points = uniform_points(stream(), _BLOCK, f3.init_bounds)
    errors = np.zeros(_BLOCK)

    def evaluate_only() -> None:
        """Evaluate F3 as often as a run does."""
        for _ in range(_EVALUATIONS // _BLOCK):
            evaluate(data, points, _BLOCK, errors)

    tasks: list[Callable[[], object]] = [lambda: _arithmetic(starts), evaluate_only]
    for algorithm in algorithms:
        run = functools.partial(minimize, f3, None, algorithm, _EVALUATIONS, seed=0)
        tasks.append(run)
    seconds, spread = _steady_seconds(tasks, most_rounds)

    T0, T1, *T2 = seconds
    index = pd.Index(algorithms, name="algorithm")
    table = pd.DataFrame({"T0": T0, "T1": T1, "T2": T2}, index)
    table["(T2 − T1)/T0"] = (table["T2"] - T1) / T0
    table.attrs["spread"] = float(spread.max())
    return table


@numba.njit
def _arithmetic(starts: Array) -> float:
    """Run the loop that CEC's report prescribes for T0.

    It reads its 5.55 from memory, or the compiler would do the sums beforehand.
    """
    total = 0.0
    for x in starts:
        x = x + x
        x = x / 2
        x = math.exp(math.log(math.sqrt(x * x)))
        total += x / x
    return total


def _steady_seconds(
    tasks: list[Callable[[], object]], most_rounds: int
) -> tuple[Array, Array]:
    """Return each task's shortest time, and by what share the third shortest is longer.

    Other work on the machine only ever adds time. The tasks take turns, so that a busy
    spell slows all.
    """
    for task in tasks:
        task()  # may compile
    rounds = []
    for _ in range(most_rounds):
        rounds.append([timeit.timeit(task, number=1) for task in tasks])
        three_shortest = np.sort(rounds, axis=0)[:3]
        spread = three_shortest[-1] / three_shortest[0] - 1
        if len(rounds) >= _LEAST_ROUNDS and spread.max() <= _STEADY_SPREAD:
            break
    return three_shortest[0], spread
