"""jDE.

J. Brest, S. Greiner, B. Bošković, M. Mernik and V. Žumer, "Self-Adapting Control
Parameters in Differential Evolution", IEEE Transactions on Evolutionary Computation
10(6), 2006.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import uniform
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, scale_factor, setting
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import accept
from vdelib.engine.steps.strategies import rand_1_bin
from vdelib.support import checks


class Memory(NamedTuple):
    member_F: Array
    member_CR: Array
    F: Array  # the trials'
    CR: Array


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    for i in range(pop.state.NP):
        F, CR = memory.member_F[i], memory.member_CR[i]
        if uniform(pop.rng) < settings.tau_F:
            F = settings.F_low + settings.F_span * uniform(pop.rng)
        if uniform(pop.rng) < settings.tau_CR:
            CR = uniform(pop.rng)
        memory.F[i], memory.CR[i] = F, CR
        # The paper clips, but the published figures come from reflection.
        rand_1_bin(pop, i, F, CR)
    show_means(pop, memory.F, memory.CR, pop.state.NP)
    return pop.state.NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    for i in range(pop.state.NP):
        if pop.trial_f[i] < pop.f[i]:
            accept(pop, i, i)
            memory.member_F[i], memory.member_CR[i] = memory.F[i], memory.CR[i]


@dataclass(frozen=True, kw_only=True)
class JDE(Algorithm):
    """jDE is differential evolution in which each member has its own F and CR.

    F is the step size, and CR the crossover rate.

    `DE` explains the words member, trial, generation and success. Now and then a trial
    is made with a new random F or CR. If the trial is better than its member, the
    member keeps that value.

    It comes from Brest and others, IEEE Transactions on Evolutionary Computation 10(6),
    2006.

    pop_size: the number of members. By default 100.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F, CR: every member's first values. Default 0.5 and 0.9.
    tau_F: the chance that a trial gets a new F. Default 0.1.
    tau_CR: the chance that a trial gets a new CR, drawn from 0 to 1. Default 0.1.
    F_low, F_span: a new F is drawn from `F_low` to `F_low + F_span`. Default 0.1 and
        0.9.
    """

    F: float = setting(0.5, scale_factor)
    CR: float = setting(0.9, checks.share)
    tau_F: float = setting(0.1, checks.share)
    tau_CR: float = setting(0.1, checks.share)
    F_low: float = setting(0.1, scale_factor)
    F_span: float = setting(0.9, scale_factor)

    key = "jde"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 100}

    def start(self, pop: Population) -> Memory:
        pop.state.F, pop.state.CR = self.F, self.CR
        return Memory(
            *(
                np.full(pop.state.NP, value)
                for value in (self.F, self.CR, self.F, self.CR)
            )
        )
