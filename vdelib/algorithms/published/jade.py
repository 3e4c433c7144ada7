"""JADE.

J. Zhang and A. Sanderson, "JADE: Adaptive Differential Evolution with Optional External
Archive", IEEE Transactions on Evolutionary Computation 13(5), 2009.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vdelib.algorithms.published.pbest import (
    archive,
    draw_CR,
    draw_F,
    elite_size,
    pbest_trial,
    trim_archive,
)
from vdelib.engine.native.compiler import inline, record
from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import (
    Algorithm,
    Settings,
    not_negative,
    scale_factor,
    setting,
)
from vdelib.engine.steps.population import Parameters, Population, show_means
from vdelib.engine.steps.selection import accept, rank_best
from vdelib.support import checks
from vdelib.theory import ema_update


class Memory(NamedTuple):
    mu: Parameters
    F: Array  # the trials'
    CR: Array


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    elite = elite_size(settings.p, pop.state.NP)
    rank_best(pop, elite)
    for i in range(pop.state.NP):
        memory.CR[i] = draw_CR(pop.rng, memory.mu.CR, settings.spread)
        memory.F[i] = draw_F(pop.rng, memory.mu.F, settings.spread)
        pbest_trial(pop, i, elite, memory.F[i], memory.CR[i])
    show_means(pop, memory.F, memory.CR, pop.state.NP)
    return pop.state.NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    successes, sum_CR, sum_F, sum_F_squared = 0, 0.0, 0.0, 0.0
    for i in range(pop.state.NP):
        if pop.trial_f[i] < pop.f[i]:
            if settings.archive:
                archive(pop, i)
            accept(pop, i, i)
            successes += 1
            sum_CR += memory.CR[i]
            sum_F += memory.F[i]
            sum_F_squared += memory.F[i] * memory.F[i]
    trim_archive(pop, pop.state.NP)
    if successes:
        memory.mu.CR = ema_update(memory.mu.CR, sum_CR / successes, settings.c)
        memory.mu.F = ema_update(memory.mu.F, sum_F_squared / sum_F, settings.c)


@dataclass(frozen=True, kw_only=True)
class JADE(Algorithm):
    """JADE is differential evolution that learns how far to step toward good members.

    `DE` explains the words member, trial, generation and success. Each trial draws its
    own step size F and crossover rate CR around two centres. After each generation, the
    centres move toward the values that succeeded.

    It comes from Zhang and Sanderson, IEEE Transactions on Evolutionary Computation
    13(5), 2009.

    pop_size: the number of members. By default 30 for up to 10 variables, and 100 for
        more.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F, CR: the first centres. Default 0.5 for both.
    c: the share of the way that the centres move in a generation. Default 0.1.
    p: the share of the members that count as good; at least two do. Default 0.05.
    spread: how widely F and CR are drawn around their centres. Default 0.1.
    archive: keep up to `pop_size` replaced members, for use in later steps. Default
        True.
    """

    F: float = setting(0.5, scale_factor)
    CR: float = setting(0.5, checks.share)
    c: float = setting(0.1, checks.share)
    p: float = setting(0.05, checks.share)
    spread: float = setting(0.1, not_negative)
    archive: bool = setting(True, checks.flag)

    key = "jade"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 30 if traits.dim <= 10 else 100}

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return NP, 2 * NP

    def start(self, pop: Population) -> Memory:
        pop.state.F, pop.state.CR = self.F, self.CR
        return Memory(
            record(Parameters, F=self.F, CR=self.CR), *np.zeros((2, pop.state.NP))
        )
