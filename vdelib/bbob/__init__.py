"""The 24 noiseless functions of BBOB, from the `ioh` package.

They are by Hansen, Finck, Ros and Auger, 2009.
"""

from vdelib.bbob.problems import BbobProblem, checked_dim, checked_number, problem
from vdelib.engine.problem import Suite

__all__ = ["BbobProblem", "problem"]

SUITE = Suite(
    numbers=tuple(range(1, 25)),
    problem=problem,
    checked_number=checked_number,
    checked_dim=checked_dim,
    budget=lambda dim: 10_000 * dim,
    checkpoints=lambda dim: [
        dim * step * 10**power for power in range(1, 8) for step in (1, 2, 5)
    ],
)
