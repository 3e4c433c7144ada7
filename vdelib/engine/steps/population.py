"""What every algorithm works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream


class Parameters:
    F: float
    CR: float


class State:
    dim: int
    NP: int
    archived: int
    fes: int  # evaluations so far
    max_evals: int
    generation: int  # finished generations; the first population is not one
    # The trials still belong to the last generation: a local search, or a later batch.
    searching: bool
    guesses: int  # how many of the first members the user gave
    has_equality: bool  # among the constraints
    tolerance: float  # with `tol`, values that are this close count as one; else 0
    # What the history shows. NaN where it does not apply; means where each trial has
    # its own.
    F: float
    CR: float
    F_ema: float
    CR_ema: float
    c: float


class Population(NamedTuple):
    """Points are rows, padded with zeros to whole lanes. Values are finite or +∞."""

    x: Array  # the members; from row len(f) on, the archive
    f: Array
    trial: Array
    trial_f: (
        Array  # NaN, which wins no comparison, for a trial that the budget left out
    )
    # Under equality constraints the objective's value, which `trial_f` may hide;
    # else 0.
    trial_cost: Array
    box: Array  # the lower bounds and the upper bounds
    whole: Array  # one row, with 1 for each variable that is rounded to a whole number
    order: NDArray[np.int64]  # the members; `rank_best` puts the best first
    rng: Stream
    state: State


@inline
def show_means(pop: Population, F: Array, CR: Array, count: int) -> None:
    """Put the means of the first `count` trials' F and CR in the history."""
    total_F = total_CR = 0.0
    for k in range(count):
        total_F += F[k]
        total_CR += CR[k]
    pop.state.F, pop.state.CR = total_F / count, total_CR / count
