"""The moving average and Zaharie's variance factor (thesis sections 3.1 to 3.4).

Every function takes numbers or numpy arrays.
"""

from typing import TypeVar

import numpy as np

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import Array

__all__ = [
    "crossover_rate",
    "ema_alpha",
    "ema_update",
    "ema_weight",
    "mutation_factor",
    "variance_factor",
]

Real = TypeVar("Real", float, Array)


@inline
def ema_update(ema: Real, value: Real, alpha: float) -> Real:
    """An exponential moving average after one more value: the thesis's equation (8).

    ema: the average so far.
    value: the new value.
    alpha: the weight of the newest value, from 0 to 1.

    >>> vdelib.theory.ema_update(1.0, 0.0, alpha=0.25)
    0.75
    """
    return alpha * value + (1 - alpha) * ema


def ema_alpha(period: Real) -> Real:
    """The weight α of a moving average's newest value: the thesis's equation (9).

    period: about how many values the average should span.
    """
    return 2 / (period + 1)


def ema_weight(steps_back: Real, alpha: float) -> Real:
    """The weight that an older value still has in an exponential moving average.

    steps_back: how many values have come after it.
    alpha: the weight of the newest value, from 0 to 1.
    """
    return alpha * (1 - alpha) ** steps_back


@inline
def variance_factor(F: Real, CR: Real, NP: float) -> Real:
    """Zaharie's c: how many times wider than the members the trials are spread.

    It holds for DE/rand/1/bin far from the bounds, where no trial is reflected.

    Mutation and crossover multiply the expected variance by c². This is the thesis's
    equation (10). `vdelib.algorithms.DE` explains the words member, mutant and trial.

    F: the step size, which scales the difference between two members.
    CR: the crossover rate, which is the chance that a trial takes a variable from the
        mutant.
    NP: the number of members in the population.

    >>> print(vdelib.theory.variance_factor(F=0.9, CR=0.9, NP=50).round(2))
    1.56
    """
    return np.sqrt(2 * F * F * CR - 2 * CR / NP + CR * CR / NP + 1)


@inline
def mutation_factor(c: Real, CR: Real, NP: float) -> Real:
    """The step size F that gives the variance factor c: the thesis's equation (11).

    c: the variance factor that you want; see `variance_factor`.
    CR: the crossover rate, which is the chance that a trial takes a variable from the
        mutant.
    NP: the number of members in the population.

    The result is not finite where no F gives that c.
    """
    return np.sqrt(np.divide(c * c - 1 + 2 * CR / NP - CR * CR / NP, 2 * CR))


@inline
def crossover_rate(c: Real, F: Real, NP: float) -> Real:
    """The crossover rate CR for the variance factor c: the thesis's equation (13).

    c: the variance factor that you want; see `variance_factor`.
    F: the step size, which scales the difference between two members.
    NP: the number of members in the population.

    The result is above 1 if F is too small to reach that c.
    """
    q = NP * F * F - 1
    return -q + np.sqrt(q * q + NP * (c * c - 1))
