"""The moving average and Zaharie's variance factor (thesis sections 3.1 to 3.4).

Every function takes numbers or numpy arrays.
"""

from typing import TypeVar

import numpy as np

from vdelib.native.compiler import inline
from vdelib.native.lanes import Array

__all__ = ["crossover_rate", "ema_alpha", "ema_update", "ema_weight", "mutation_factor", "variance_factor"]

Real = TypeVar("Real", float, Array)


@inline
def ema_update(ema: Real, value: Real, alpha: float) -> Real:
    """The average after one more value, equation (8)."""
    return alpha * value + (1 - alpha) * ema


def ema_alpha(period: Real) -> Real:
    """The α that averages over about `period` values, equation (9)."""
    return 2 / (period + 1)


def ema_weight(steps_back: Real, alpha: float) -> Real:
    """The weight that a value has `steps_back` updates later."""
    return alpha * (1 - alpha) ** steps_back


@inline
def variance_factor(F: Real, CR: Real, NP: float) -> Real:
    """Zaharie's c, equation (10): mutation and crossover multiply the expected variance by c²."""
    return np.sqrt(2 * F * F * CR - 2 * CR / NP + CR * CR / NP + 1)


@inline
def mutation_factor(c: Real, CR: Real, NP: float) -> Real:
    """The F that gives the variance factor c, equation (11). Not finite where there is none."""
    return np.sqrt(np.divide(c * c - 1 + 2 * CR / NP - CR * CR / NP, 2 * CR))


@inline
def crossover_rate(c: Real, F: Real, NP: float) -> Real:
    """The CR that gives the variance factor c, equation (13). Above 1 if F is too small to reach c."""
    q = NP * F * F - 1
    return -q + np.sqrt(q * q + NP * (c * c - 1))
