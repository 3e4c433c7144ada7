"""The cost of an evaluation beside other libraries', with the same settings."""

import functools
from collections.abc import Callable, Iterator

import minionpy
import numpy as np
import optproblems.cec2005
import pygmo
import pymoo.optimize
from pymoo.algorithms.soo.nonconvex.de import DE as PymooDE
from pymoo.core.problem import Problem as PymooProblem
from scipy.optimize import differential_evolution

import vdelib
from benchmarks.timing import BOUNDS, CR, DIM, NP, OURS, F, Line, on_cec, ratio
from vdelib.algorithms import BY_NAME


def with_pygmo() -> float:
    population = pygmo.population(pygmo.problem(pygmo.cec2014(9, DIM)), NP, seed=0)
    algorithm = pygmo.algorithm(
        pygmo.de(gen=2000, F=F, CR=CR, variant=7, ftol=0, xtol=0, seed=0)
    )
    return algorithm.evolve(population).problem.get_fevals()


def rastrigin(x: np.ndarray) -> np.ndarray:
    return np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10, axis=-1)


def sphere(x: np.ndarray) -> float:
    return x @ x


def with_vdelib(func: Callable, vectorized: bool = False) -> float:
    return vdelib.minimize(
        func, BOUNDS, OURS, 400 * NP, seed=0, vectorized=vectorized
    ).nfev


def with_scipy(func: Callable, vectorized: bool = False) -> float:
    start = np.random.default_rng(0).uniform(*BOUNDS[0], (NP, DIM))
    settings = {
        "strategy": "rand1bin",
        "mutation": F,
        "recombination": CR,
        "init": start,
        "rng": 0,
    }
    options = {
        "updating": "deferred",
        "polish": False,
        "tol": 0,
        "vectorized": vectorized,
        "maxiter": 399,
    }
    return (differential_evolution(func, BOUNDS, **settings, **options).nit + 1) * NP


class _PymooRastrigin(PymooProblem):
    def _evaluate(self, x: np.ndarray, out: dict, **_: object) -> None:
        out["F"] = rastrigin(x)


def with_pymoo() -> float:
    problem = _PymooRastrigin(n_var=DIM, xl=BOUNDS[0][0], xu=BOUNDS[0][1])
    algorithm = PymooDE(pop_size=NP, variant="DE/rand/1/bin", F=F, CR=CR, prob_mut=0)
    return pymoo.optimize.minimize(
        problem, algorithm, ("n_gen", 100), seed=0
    ).algorithm.evaluator.n_eval


def with_minionpy() -> float:
    options = {
        "population_size": NP,
        "mutation_strategy": "rand1bin",
        "mutation_rate": F,
        "crossover_rate": CR,
    }
    solver = minionpy.Differential_Evolution(
        lambda x: rastrigin(np.asarray(x)),
        BOUNDS,
        maxevals=400 * NP,
        seed=0,
        options=options,
    )
    return solver.optimize().nfev


def beside_peers() -> Iterator[Line]:
    yield "F10: pygmo / vdelib", ratio(with_pygmo, on_cec(10)), "at least 15×"

    oracle, point, matrix = (
        optproblems.cec2005.F16(DIM),
        [1.0] * DIM,
        np.ones((1500, 1500)),
    )
    thesis_run = on_cec(16, "de")
    slow = ratio(
        lambda: len([oracle.objective_function(point) for _ in range(100)]), thesis_run
    )
    yield "F16: one optproblems evaluation / a vdelib run", slow, "at least 1,000×"
    floor = ratio(thesis_run, lambda: len(matrix @ matrix) ** 3 / 9000)
    yield "F16: a vdelib run / its rotations at BLAS's rate", floor, "at most 2.75×"

    ours = functools.partial(with_vdelib, rastrigin, vectorized=True)
    scipys = functools.partial(with_scipy, lambda x: rastrigin(x.T), vectorized=True)
    yield "vectorised objective: scipy / vdelib", ratio(scipys, ours), "at least 5×"
    yield "vectorised objective: pymoo / vdelib", ratio(with_pymoo, ours), "above 1×"
    yield (
        "vectorised objective: minionpy / vdelib",
        ratio(with_minionpy, ours),
        "above 1×",
    )
    for func in (
        sphere,
        rastrigin,
    ):  # the costlier the objective, the less an optimiser can save
        scalar = ratio(
            functools.partial(with_scipy, func), functools.partial(with_vdelib, func)
        )
        yield f"scalar {func.__name__}: scipy / vdelib", scalar, "at least 4×"


def beside_classic_de() -> Iterator[Line]:
    for name in [name for name in BY_NAME if name not in ("de", "auto")] + [
        "DE/best/2/exp"
    ]:
        yield (
            f"F10: {name} / classic DE",
            ratio(on_cec(10, name), on_cec(10)),
            f"at most {2 if name in ('jso', 'lsrtde') else 3}×",
        )
