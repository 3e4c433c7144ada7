"""The 25 benchmark functions of CEC 2005."""

from vdelib.cec2005.problems import CecProblem, checked_dim, checked_number, problem
from vdelib.engine.problem import Suite

__all__ = ["CecProblem", "problem"]

SUITE = Suite(
    numbers=tuple(range(1, 26)),
    problem=problem,
    checked_number=checked_number,
    checked_dim=checked_dim,
    budget=lambda dim: 500_000,  # the thesis's; the contest's is 10,000·D
    checkpoints=lambda dim: [1_000, 10_000, 100_000, 10_000 * dim, 500_000],
)
