"""Optimisers that are not ours, each with its own defaults."""

from collections.abc import Callable

import minionpy
import numpy as np
from scipy.optimize import differential_evolution

from vdelib import External
from vdelib.engine.native.lanes import Array

Objective = Callable[[Array], Array]
# Beyond so many evaluations scipy gets whole generations, at a tenth of the time.
_ONE_BY_ONE = 20_000


def scipy_de(objective: Objective, bounds: Array, max_evals: int, seed: int) -> None:
    batches = (
        {"vectorized": True, "updating": "deferred"} if max_evals > _ONE_BY_ONE else {}
    )
    rng = np.random.default_rng(seed)
    while True:  # it stops when all values are equal; the study ends it at the budget
        differential_evolution(
            lambda x: objective(x.T),
            bounds,
            maxiter=max_evals,
            tol=0,
            polish=False,
            rng=rng,
            **batches,
        )


def _minion(
    name: str, objective: Objective, bounds: Array, max_evals: int, seed: int
) -> None:
    def on_lists(points: list[list[float]]) -> list[float]:
        return objective(np.array(points)).tolist()

    minionpy.Minimizer(
        on_lists, [*map(tuple, bounds)], algo=name, maxevals=max_evals, seed=seed
    ).optimize()


def arrde(objective: Objective, bounds: Array, max_evals: int, seed: int) -> None:
    _minion("ARRDE", objective, bounds, max_evals, seed)


def bipop(objective: Objective, bounds: Array, max_evals: int, seed: int) -> None:
    _minion("BIPOP_aCMAES", objective, bounds, max_evals, seed)


OUTSIDERS = [
    External(scipy_de, "scipy"),
    External(arrde, "ARRDE"),
    External(bipop, "BIPOP_aCMAES"),
]
