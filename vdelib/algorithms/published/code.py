"""CoDE.

Y. Wang, Z. Cai and Q. Zhang, "Differential Evolution with Composite Trial Vector
Generation Strategies and Control Parameters", IEEE Transactions on Evolutionary
Computation 15(1), 2011.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import below, uniform
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, scale_factor, setting, several
from vdelib.engine.steps.operators import (
    Mutant,
    Repair,
    binomial,
    make_trial,
    no_crossover,
)
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import accept
from vdelib.engine.steps.strategies import rand_1, rand_2
from vdelib.support import checks


class Memory(NamedTuple):
    pool: Array  # rows of F and CR
    F: Array  # the trials'
    CR: Array


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    rng, NP = pop.rng, pop.state.NP
    for i in range(NP):
        for strategy in range(3):
            row, pair = 3 * i + strategy, below(rng, len(memory.pool))
            F, CR = memory.pool[pair, 0], memory.pool[pair, 1]
            memory.F[row], memory.CR[row] = F, CR
            if strategy == 0:
                mutant, crossover = rand_1(pop, i, F), binomial(pop, CR)
            elif strategy == 1:
                # This is current-to-rand/1. The authors' code draws with replacement.
                mutant = Mutant(
                    i,
                    uniform(rng),
                    below(rng, NP),
                    i,
                    F,
                    below(rng, NP),
                    below(rng, NP),
                )
                crossover = no_crossover(pop)
            else:
                mutant, crossover = rand_2(pop, i, uniform(rng), F), binomial(pop, CR)
            make_trial(pop, row, i, mutant, crossover, Repair.REFLECT)
    show_means(pop, memory.F, memory.CR, 3 * NP)
    return 3 * NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    for i in range(pop.state.NP):
        best = 3 * i
        for row in range(3 * i + 1, 3 * i + 3):
            if pop.trial_f[row] < pop.trial_f[best]:
                best = row
        if pop.trial_f[best] <= pop.f[i]:
            accept(pop, best, i)


def _pair(name: str, value: object) -> tuple[float, float]:
    F, CR = several(checks.real, 2)(name, value)
    return scale_factor("an F in pool", F), checks.share("a CR in pool", CR)


@dataclass(frozen=True, kw_only=True)
class CoDE(Algorithm):
    """CoDE is differential evolution that makes three kinds of trial for each member.

    `DE` explains the words member, trial, generation and success. The three ways are
    rand/1/bin, rand/2/bin and current-to-rand/1. The best of the three trials competes
    with the member.

    It comes from Wang, Cai and Zhang, IEEE Transactions on Evolutionary Computation
    15(1), 2011.

    pop_size: the number of members; at least 6. By default 30.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    pool: pairs of a step size F and a crossover rate CR. Each trial takes a random
        pair. Default ((1.0, 0.1), (1.0, 0.9), (0.8, 0.2)).
    """

    pool: tuple[tuple[float, float], ...] = setting(
        ((1.0, 0.1), (1.0, 0.9), (0.8, 0.2)), several(_pair)
    )

    key = "code"
    propose, update = staticmethod(propose), staticmethod(update)

    @property
    def min_pop_size(self) -> int:
        return 6

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 30}

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return 3 * NP, 0

    def values_to_match(
        self, pop: Population, memory: tuple[object, ...]
    ) -> Array | None:
        return np.repeat(pop.f[: pop.state.NP], 3)

    def start(self, pop: Population) -> Memory:
        pop.state.F, pop.state.CR = np.mean(self.pool, axis=0)
        return Memory(np.array(self.pool), *np.zeros((2, 3 * pop.state.NP)))
