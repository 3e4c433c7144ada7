"""The 25 benchmark functions of CEC 2005."""

from vdelib.cec2005.problems import CecProblem, problem

__all__ = ["CecProblem", "problem"]
