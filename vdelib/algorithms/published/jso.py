"""jSO.

J. Brest, M. S. Maučec and B. Bošković, "Single Objective Real-Parameter Optimization:
Algorithm jSO", CEC 2017.
"""

import math
from dataclasses import dataclass

from vdelib.algorithms.published.lshade import LSHADE, shrink
from vdelib.algorithms.published.pbest import (
    draw_CR,
    draw_F,
    elite_size,
    nearest,
    trial_toward,
)
from vdelib.algorithms.published.shade import Memory, moments, select_and_weigh
from vdelib.engine.native.compiler import inline
from vdelib.engine.native.random import below
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Settings, not_negative, scale_factor, setting
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import copy_row, rank_best
from vdelib.support import checks


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    NP, slots, t = pop.state.NP, len(memory.M_F), pop.state.fes / pop.state.max_evals
    elite = elite_size(settings.p * (1 - t / 2), NP)
    least_CR = 0.7 if t < 0.25 else 0.6 if t < 0.5 else 0.0
    most_F = 0.7 if t < 0.6 else 1.0
    pull = 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2
    rank_best(pop, elite)
    for i in range(NP):
        slot = below(pop.rng, slots)
        M_F, M_CR = (
            (0.9, 0.9) if slot == slots - 1 else (memory.M_F[slot], memory.M_CR[slot])
        )
        CR = memory.CR[i] = max(
            0.0 if M_CR < 0 else draw_CR(pop.rng, M_CR, settings.spread), least_CR
        )
        F = memory.F[i] = min(draw_F(pop.rng, M_F, settings.spread), most_F)
        rank = below(pop.rng, elite)
        if t < 0.5 and pop.order[rank] == i:  # any other of the elite
            rank = (rank + 1 + below(pop.rng, elite - 1)) % elite
        trial_toward(pop, i, pop.order[rank], pull * F, F, CR)
    show_means(pop, memory.F, memory.CR, NP)
    return NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    state, k = pop.state, memory.turn.slot
    if select_and_weigh(pop, memory):
        _, first, second = moments(memory.F, memory.gain, state.NP)
        memory.M_F[k] = (memory.M_F[k] + second / first) / 2
        _, first, second = moments(memory.CR, memory.gain, state.NP)
        memory.M_CR[k] = (memory.M_CR[k] + (second / first if first else -1.0)) / 2
        memory.turn.slot = (k + 1) % len(memory.M_F)
    room = nearest(settings.archive_rate * state.NP)
    # A parent that found no room takes a random entry's place.
    for late in range(room, state.archived):
        copy_row(pop.x, len(pop.f) + late, pop.x, len(pop.f) + below(pop.rng, room))
    shrink(pop, settings)
    state.archived = min(state.archived, nearest(settings.archive_rate * state.NP))


@dataclass(frozen=True, kw_only=True)
class JSO(LSHADE):
    """jSO is `LSHADE` that keeps its step size F low and crossover rate CR high early.

    `DE` explains the words member, trial, generation and success. Each trial steps
    toward a good member. It draws F and CR around a pair of centres, from a memory of
    what has succeeded. The population shrinks as the budget is spent.

    It comes from Brest, Maučec and Bošković, CEC 2017.

    pop_size: the number of members at first. By default 25·√D·ln D for D variables, and
        at least 20.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F, CR: the first centres. Default 0.3 and 0.8.
    memory_size: the number of pairs of centres that are remembered. The last pair is
        always 0.9 and 0.9. Default 5.
    p: the share of the members that count as good at first. It falls to half of that.
        Default 0.25.
    spread: how widely F and CR are drawn around their centres. Default 0.1.
    archive_rate: how many replaced members are kept for use in later steps, as a
        multiple of the number of members. Default 1.
    final_pop_size: the number of members when the budget is spent; at least 4. Default
        4.
    """

    F: float = setting(0.3, scale_factor)
    CR: float = setting(0.8, checks.share)
    memory_size: int = setting(5, checks.whole)
    p: float = setting(0.25, checks.share)
    archive_rate: float = setting(1.0, not_negative)

    key = "jso"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {
            "pop_size": max(
                20, nearest(25 * math.sqrt(traits.dim) * math.log(traits.dim))
            )
        }
