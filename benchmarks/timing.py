"""Two kinds of work, timed in turn."""

import time
from collections.abc import Callable

import numpy as np

import vdelib
from vdelib.algorithms import DE

Line = tuple[str, str, str]  # the work, what was measured, the target
Work = Callable[[], float]  # does some evaluations and returns how many

F, CR, NP, DIM = 0.9, 0.9, 50, 30
BOUNDS = [(-5.12, 5.12)] * DIM
OURS = DE(F=F, CR=CR, pop_size=NP)


def _cost(work: Work) -> float:
    began = time.perf_counter()
    evaluations = work()
    return (time.perf_counter() - began) / evaluations


def ratio(first: Work, second: Work, rounds: int = 15) -> str:
    """The first's cost over the second's. They take turns, so any load slows both."""
    first(), second()  # compiles
    costs = np.array([(_cost(first), _cost(second)) for _ in range(rounds)])
    low, median, high = np.quantile(costs[:, 0] / costs[:, 1], [0.25, 0.5, 0.75])
    a, b = np.median(costs, axis=0) * 1e9
    return f"{median:,.2f}× ({low:,.2f} to {high:,.2f}); {a:,.0f} / {b:,.0f} ns"


def on_cec(function: int, algorithm: object = OURS, evaluations: int = 300_000) -> Work:
    f = vdelib.cec2005.problem(function, DIM)
    return lambda: (
        vdelib.minimize(f, algorithm=algorithm, max_evals=evaluations, seed=0).nfev
    )
