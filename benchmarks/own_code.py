"""What a user's own code costs, beside the library's."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

import vdelib
from benchmarks.timing import CR, DIM, NP, OURS, F, Line, on_cec, ratio
from vdelib.algorithms import CustomDE


@numba.njit
def rosenbrock(x: np.ndarray) -> float:
    total = 0.0
    for j in range(len(x) - 1):
        total += 100 * (x[j] ** 2 - x[j + 1]) ** 2 + (x[j] - 1) ** 2
    return total


class Constant:
    def propose(self, generation: object) -> tuple[float, float]:
        return F, CR

    def update(self, outcome: object) -> None:
        pass


class Rand1(Constant):
    def trials(self, generation: Any, F: np.ndarray, CR: np.ndarray) -> np.ndarray:  # noqa: ANN401
        x, (a, b, c) = generation.x, generation.others(3)
        return np.where(generation.binomial(CR), x[a] + F[:, None] * (x[b] - x[c]), x)


OWN_TRIALS = CustomDE(Rand1(), strategy="own", pop_size=NP)


def beside_ours() -> Iterator[Line]:
    def compiled() -> float:
        return vdelib.minimize(
            rosenbrock, [(-100, 100)] * DIM, OURS, 300_000, seed=0
        ).nfev

    yield (
        "DE on a compiled Rosenbrock / on F6",
        ratio(compiled, on_cec(6)),
        "at most 2.5×",
    )
    rule = on_cec(10, CustomDE(Constant(), pop_size=NP))
    yield "F10: a constant rule / DE", ratio(rule, on_cec(10)), "at most 4×"
    yield (
        "F10: a rule with its own trials / DE",
        ratio(on_cec(10, OWN_TRIALS), on_cec(10)),
        "at most 10×",
    )
    f, x, calls = vdelib.cec2005.problem(10, DIM), np.ones(DIM), range(10_000)
    one_point = ratio(
        lambda: len([f(x) for _ in calls]), lambda: len([np.sum(x * x) for _ in calls])
    )
    yield "F10 on one point / np.sum(x * x)", one_point, "at most 2×"
