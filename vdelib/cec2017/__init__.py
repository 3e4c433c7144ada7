"""The 29 benchmark functions of CEC 2017."""

from vdelib.cec2017 import suite
from vdelib.cec2017.problems import Cec2017Problem, checked_dim, checked_number, problem
from vdelib.engine.problem import Suite

__all__ = ["Cec2017Problem", "problem"]

# In per cent of the budget of 10,000·D.
_PERCENTAGES = (1, 2, 3, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)
SUITE = Suite(
    numbers=tuple(suite.SUITE),
    problem=problem,
    checked_number=checked_number,
    checked_dim=checked_dim,
    budget=lambda dim: 10_000 * dim,
    checkpoints=lambda dim: [100 * dim * percentage for percentage in _PERCENTAGES],
)
