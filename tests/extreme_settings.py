"""Every algorithm with random extreme settings.

`test_recovery` runs this with NUMBA_BOUNDSCHECK=1.
"""

import dataclasses
import itertools
import random

import numpy as np

import vdelib
from vdelib.algorithms import BY_NAME
from vdelib.algorithms.auto.relay import MECHANISMS
from vdelib.engine.steps.strategies import STRATEGIES

NUMBERS = [0, 5e-324, 1e-200, 1e-9, 0.5, 1, 2, 3, 4, 7, 100]
CANDIDATES = [
    *NUMBERS,
    True,
    False,
    "limit",
    *MECHANISMS,
    *STRATEGIES,
    *[(n,) for n in NUMBERS],
    ((1e-200, 0),),
    ((100, 1),),
]


def extreme(kind, rng):
    """Return the algorithm with about half its settings changed to valid values."""
    algorithm = kind(pop_size=rng.choice([6, 8, 9]))
    for field in dataclasses.fields(kind):
        for value in (
            rng.sample(CANDIDATES, len(CANDIDATES)) if rng.random() < 0.5 else ()
        ):
            try:
                algorithm = dataclasses.replace(algorithm, **{field.name: value})
                break
            except ValueError:
                continue
    return algorithm


def check():
    rng, falling = random.Random(0), itertools.count(0, -1)
    objectives = [
        lambda x: next(falling),
        lambda x: 0,
        lambda x: np.nan,
        lambda x: x @ x,
        lambda x: 1e308 * x[0],
    ]
    for kind in BY_NAME.values():
        finished = 0
        for seed in range(60):
            algorithm, budget = extreme(kind, rng), rng.randint(100, 400)
            try:
                optimizer = vdelib.Optimizer(
                    [(-1, 1)] * rng.choice([1, 2, 8, 9]), algorithm, budget, seed=seed
                )
            except ValueError:
                # For example, limits may cross once the defaults are filled in.
                continue
            objective = rng.choice(objectives)
            while not optimizer.done:
                points = optimizer.ask()
                assert len(points) and (np.abs(points) <= 1).all(), algorithm
                optimizer.tell([objective(x) for x in points])
            assert optimizer.result.nfev == budget, algorithm
            finished += 1
        assert finished > 20, kind
