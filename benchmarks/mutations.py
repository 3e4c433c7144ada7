"""What it costs to try a mutation written in numpy, here and in other libraries.

All run DE/rand/1/bin on our F10, each through its hook for a new mutation.
"""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import pymoo.optimize
from modde import ModularDE
from pymoo.algorithms.soo.nonconvex.de import DE as PymooDE
from pymoo.core.problem import Problem as PymooProblem
from scipy.optimize import differential_evolution

import vdelib
from benchmarks.own_code import OWN_TRIALS
from benchmarks.timing import CR, DIM, NP, F, Line, on_cec, ratio
from vdelib.engine.native.lanes import Array

F10, GENERATIONS = vdelib.cec2005.problem(10, DIM), 200


def with_scipy() -> float:
    def trial(
        i: int, x: Array, rng: np.random.Generator
    ) -> Array:  # scipy asks for one at a time
        a, b, c = (i + 1 + rng.permutation(NP - 1)[:3]) % NP
        from_mutant = rng.random(DIM) < CR
        from_mutant[rng.integers(DIM)] = True
        return np.where(from_mutant, x[a] + F * (x[b] - x[c]), x[i])

    start = np.random.default_rng(0).uniform(*F10.bounds.T, (NP, DIM))
    options = {
        "updating": "deferred",
        "polish": False,
        "tol": 0,
        "vectorized": True,
        "init": start,
        "rng": 0,
    }
    found = differential_evolution(
        lambda x: F10(x.T), F10.bounds, strategy=trial, maxiter=GENERATIONS, **options
    )
    return (found.nit + 1) * NP


class _LikeIoh:
    """modde wants a problem of ioh's. This stands in, so that ioh adds no cost."""

    def __init__(self) -> None:
        self.meta_data = SimpleNamespace(n_variables=DIM)
        self.state = SimpleNamespace(evaluations=0, optimum_found=False)

    def __call__(self, x: Array) -> float:
        self.state.evaluations += 1
        return F10(x)


def with_modde() -> float:
    """Its own mutation is numpy, in a method that a subclass would replace."""
    f, settings = (
        _LikeIoh(),
        {"lambda_": NP, "F": np.full(NP, F), "CR": np.full(NP, CR)},
    )
    ModularDE(
        f,
        budget=GENERATIONS * NP,
        mutation_base="rand",
        crossover="bin",
        seed=0,
        **settings,
    ).run()
    return f.state.evaluations


class _PymooF10(PymooProblem):
    def _evaluate(self, x: Array, out: dict, **_: object) -> None:
        out["F"] = F10(x)


def with_pymoo() -> float:
    """As with modde, its own mutation stands for a subclass's."""
    problem = _PymooF10(n_var=DIM, xl=F10.bounds[:, 0], xu=F10.bounds[:, 1])
    algorithm = PymooDE(pop_size=NP, variant="DE/rand/1/bin", F=F, CR=CR, prob_mut=0)
    return pymoo.optimize.minimize(
        problem, algorithm, ("n_gen", 100), seed=0
    ).algorithm.evaluator.n_eval


def beside_other_libraries() -> Iterator[Line]:
    ours = on_cec(10, OWN_TRIALS, 100_000)
    for name, theirs in {
        "modde": with_modde,
        "scipy": with_scipy,
        "pymoo": with_pymoo,
    }.items():
        yield (
            f"a mutation in numpy on F10: {name} / vdelib",
            ratio(theirs, ours),
            "at least 5×",
        )
