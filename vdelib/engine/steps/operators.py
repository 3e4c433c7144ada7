"""Mutation, crossover and repair. `row` is a trial's place, and `i` its target's."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vdelib.engine.native import lanes
from vdelib.engine.native.compiler import inline
from vdelib.engine.native.elementary import maximum, minimum
from vdelib.engine.native.lanes import (
    LANES,
    Array,
    Lanes,
    any_lane,
    full,
    lane_sum,
    load,
    store,
    where,
)
from vdelib.engine.native.random import Stream, below, uniform, uniform_lanes
from vdelib.engine.steps.population import Population

LANE_NUMBERS = np.arange(LANES, dtype=float)[np.newaxis]


class Mutant(NamedTuple):
    """v = x_base + F(x_a − x_b) + G(x_c − x_d)"""

    base: int
    F: float
    a: int
    b: int
    G: float
    c: int
    d: int


class Crossover(NamedTuple):
    """Which entries of a trial the mutant gives.

    It gives `length` entries from `first` on. If `length` is 0, it gives that one, and
    each other with the chance CR.
    """

    first: int
    length: int
    CR: float


class Repair(IntEnum):
    REFLECT = 0
    MIDPOINT = 1
    CLIP = 2
    REDRAW = 3
    REDRAW_RARELY = 4  # the same, but with no draws where all is inside


@inline
def other(rng: Stream, count: int, taken: tuple[int, ...]) -> int:
    """A random index below `count` that is not taken."""
    # This is gone after about 1,000 halvings.
    # LLVM would vectorise a counted loop, at twice the cost.
    patience = 1.0
    while patience > 0:
        index, patience = below(rng, count), 0.5 * patience
        free = True
        for earlier in taken:
            free &= index != earlier
        if free:
            break
    return index


@inline
def three_others(pop: Population, i: int) -> tuple[int, int, int]:
    r1 = other(pop.rng, pop.state.NP, (i,))
    r2 = other(pop.rng, pop.state.NP, (i, r1))
    return r1, r2, other(pop.rng, pop.state.NP, (i, r1, r2))


@inline
def binomial(pop: Population, CR: float) -> Crossover:
    return Crossover(below(pop.rng, pop.state.dim), 0, CR)


@inline
def exponential(pop: Population, CR: float) -> Crossover:
    length = 1
    while length < pop.state.dim and uniform(pop.rng) < CR:
        length += 1
    return Crossover(below(pop.rng, pop.state.dim), length, CR)


@inline
def no_crossover(pop: Population) -> Crossover:
    return Crossover(0, pop.state.dim, 1.0)


@inline
def _reflected(u: Lanes, low: Lanes, high: Lanes) -> Lanes:
    for _ in range(1000):  # ends even where rounding makes a reflection stand still
        u = maximum(u, 2.0 * low - u)
        u = minimum(u, 2.0 * high - u)
        if not any_lane(u < low):
            return u
    return maximum(u, low)


@inline
def repaired(pop: Population, u: Lanes, i: int, j: int, how: int) -> Lanes:
    """A trial's entries from j on, brought inside the bounds."""
    low, high = load(pop.box, 0, j), load(pop.box, 1, j)
    if how == Repair.REFLECT:
        return _reflected(u, low, high)
    if how == Repair.MIDPOINT:
        target = load(pop.x, i, j)
        return where(
            u < low, 0.5 * (target + low), where(u > high, 0.5 * (target + high), u)
        )
    if how == Repair.REDRAW or (
        how == Repair.REDRAW_RARELY and any_lane((u < low) | (u > high))
    ):
        u = where(
            (u < low) | (u > high), low + uniform_lanes(pop.rng) * (high - low), u
        )
    return minimum(maximum(u, low), high)


@inline
def difference(x: Array, a: int, b: int, j: int) -> Lanes:
    return load(x, a, j) - load(x, b, j)


@inline
def make_trial(
    pop: Population, row: int, i: int, mutant: Mutant, crossover: Crossover, repair: int
) -> float:
    """Mutate, cross and repair in one pass, in registers.

    Returns how many entries the mutant gave.
    """
    taken = full(0.0)
    past_first = load(LANE_NUMBERS, 0, 0) - crossover.first
    for j in range(0, pop.x.shape[1], LANES):
        v = load(pop.x, mutant.base, j) + mutant.F * difference(
            pop.x, mutant.a, mutant.b, j
        )
        if mutant.G:
            v += mutant.G * difference(pop.x, mutant.c, mutant.d, j)
        if crossover.length:
            from_mutant = (
                where(past_first < 0.0, past_first + pop.state.dim, past_first)
                < crossover.length
            )
        else:
            # The first entry draws 0. Joining two masks would be slow without AVX-512.
            from_mutant = (
                minimum(uniform_lanes(pop.rng), lanes.absolute(past_first))
                <= crossover.CR
            )
        store(
            pop.trial,
            row,
            j,
            repaired(pop, where(from_mutant, v, load(pop.x, i, j)), i, j, repair),
        )
        taken += where(
            from_mutant,
            where(past_first < pop.state.dim - crossover.first, full(1.0), full(0.0)),
            full(0.0),
        )
        past_first += LANES
    return lane_sum(taken)
