"""SHADE.

R. Tanabe and A. Fukunaga, "Success-History Based Parameter Adaptation for Differential
Evolution", CEC 2013.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vdelib.algorithms.published import pbest
from vdelib.algorithms.published.pbest import (
    archive,
    draw_CR,
    draw_F,
    elite_size,
    nearest,
    pbest_trial,
)
from vdelib.engine.native.compiler import inline, record
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import below, uniform
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import (
    Algorithm,
    Settings,
    not_negative,
    scale_factor,
    setting,
)
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import accept, rank_best
from vdelib.support import checks

ONLY_ZERO = -1.0  # in M_CR: L-SHADE's mark of a slot that gives CR = 0 for good


class Turn:
    slot: int


class Memory(NamedTuple):
    M_F: Array
    M_CR: Array
    turn: Turn
    F: Array  # the trials'
    CR: Array
    gain: Array


@inline
def make_trials(
    pop: Population, settings: Settings, memory: Memory, least_p: float
) -> int:
    """Each trial's p is uniform between `least_p` and `settings.p`."""
    NP, least_p = pop.state.NP, min(least_p, settings.p)
    rank_best(pop, elite_size(settings.p, NP))
    for i in range(NP):
        slot = below(pop.rng, len(memory.M_F))
        only_zero = memory.M_CR[slot] == ONLY_ZERO
        memory.CR[i] = (
            0.0 if only_zero else draw_CR(pop.rng, memory.M_CR[slot], settings.spread)
        )
        memory.F[i] = draw_F(pop.rng, memory.M_F[slot], settings.spread)
        p = least_p + (settings.p - least_p) * uniform(pop.rng)
        pbest_trial(pop, i, elite_size(p, NP), memory.F[i], memory.CR[i])
    show_means(pop, memory.F, memory.CR, NP)
    return NP


@inline
def select_and_weigh(pop: Population, memory: Memory) -> bool:
    """Select, and say whether any member improved.

    The improvements are left in `memory.gain`, the largest as 1.
    """
    largest = 0.0
    for i in range(pop.state.NP):
        memory.gain[i] = 0.0
        if pop.trial_f[i] < pop.f[i]:
            # The target's value may be ∞.
            memory.gain[i] = min(pop.f[i] - pop.trial_f[i], 1e308)
            largest = max(largest, memory.gain[i])
            archive(pop, i)
        if pop.trial_f[i] <= pop.f[i]:
            accept(pop, i, i)
    if largest > 0:
        for i in range(pop.state.NP):
            memory.gain[i] /= largest
    return largest > 0


@inline
def moments(values: Array, weights: Array, count: int) -> tuple[float, float, float]:
    """Σw, Σwv and Σwv²."""
    total = first = second = 0.0
    for i in range(count):
        total += weights[i]
        first += weights[i] * values[i]
        second += weights[i] * values[i] * values[i]
    return total, first, second


@inline
def fill_slot(memory: Memory, NP: int, M_CR: float) -> None:
    _, first, second = moments(memory.F, memory.gain, NP)
    memory.M_F[memory.turn.slot], memory.M_CR[memory.turn.slot] = second / first, M_CR
    memory.turn.slot = (memory.turn.slot + 1) % len(memory.M_F)


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    return make_trials(pop, settings, memory, 2 / pop.state.NP)


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    if select_and_weigh(pop, memory):
        total, first, _ = moments(memory.CR, memory.gain, pop.state.NP)
        fill_slot(memory, pop.state.NP, first / total)
    pbest.trim_archive(pop, nearest(settings.archive_rate * pop.state.NP))


@dataclass(frozen=True, kw_only=True)
class SHADE(Algorithm):
    """SHADE is differential evolution that remembers which settings worked.

    `DE` explains the words member, trial, generation and success. Each trial steps
    toward a good member. It draws its step size F and crossover rate CR around a pair
    of centres, picked at random from a memory. A generation that improves a member
    overwrites the oldest pair with means of the values that succeeded.

    It comes from Tanabe and Fukunaga, CEC 2013.

    pop_size: the number of members. By default 100.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F, CR: the first centres. Default 0.5 for both.
    memory_size: the number of pairs of centres that are remembered. Default 100.
    p: the largest share of the members that count as good. Each trial draws its own
        share, from two members up to this. Default 0.2.
    spread: how widely F and CR are drawn around their centres. Default 0.1.
    archive_rate: how many replaced members are kept for use in later steps, as a
        multiple of the number of members. Default 1.
    """

    F: float = setting(0.5, scale_factor)
    CR: float = setting(0.5, checks.share)
    memory_size: int = setting(100, checks.whole)
    p: float = setting(0.2, checks.share)
    spread: float = setting(0.1, not_negative)
    archive_rate: float = setting(1.0, not_negative)

    key = "shade"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 100}

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return NP, nearest(self.archive_rate * NP) + NP

    def start(self, pop: Population) -> Memory:
        pop.state.F, pop.state.CR = self.F, self.CR
        slots = np.full(self.memory_size, self.F), np.full(self.memory_size, self.CR)
        return Memory(*slots, record(Turn), *np.zeros((3, pop.state.NP)))
