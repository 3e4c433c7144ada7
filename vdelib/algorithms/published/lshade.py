"""L-SHADE.

R. Tanabe and A. Fukunaga, "Improving the Search Performance of SHADE Using Linear
Population Size Reduction", CEC 2014.
"""

import functools
from dataclasses import dataclass

from vdelib.algorithms.published import shade
from vdelib.algorithms.published.pbest import nearest, trim_archive
from vdelib.algorithms.published.shade import (
    ONLY_ZERO,
    SHADE,
    Memory,
    fill_slot,
    make_trials,
    moments,
)
from vdelib.engine.native.compiler import inline
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Settings, not_negative, setting
from vdelib.engine.steps.population import Population
from vdelib.engine.steps.selection import copy_row
from vdelib.support import checks


@inline
def _drop_worst(pop: Population) -> None:
    last = worst = pop.state.NP - 1
    for i in range(last):
        pop.order[i] = i
        if pop.f[i] > pop.f[worst]:
            worst = i
    copy_row(pop.x, last, pop.x, worst)
    pop.f[worst] = pop.f[last]
    pop.state.NP = last


@inline
def shrink_to(pop: Population, size: int) -> None:
    while size < pop.state.NP:
        _drop_worst(pop)


@inline
def planned_size(pop: Population, settings: Settings) -> float:
    """Return the population's size, which falls in a straight line over the budget.

    Each paper rounds it in its own way.
    """
    dropped = (settings.pop_size - settings.final_pop_size) * (
        pop.state.fes / pop.state.max_evals
    )
    return settings.pop_size - dropped


@inline
def shrink(pop: Population, settings: Settings) -> None:
    shrink_to(pop, nearest(planned_size(pop, settings)))


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    return make_trials(pop, settings, memory, settings.p)


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    state = pop.state
    if shade.select_and_weigh(pop, memory):
        _, first, second = moments(memory.CR, memory.gain, state.NP)
        only_zero = first == 0 or memory.M_CR[memory.turn.slot] == ONLY_ZERO
        fill_slot(memory, state.NP, ONLY_ZERO if only_zero else second / first)
    shrink(pop, settings)
    trim_archive(pop, nearest(settings.archive_rate * state.NP))


@dataclass(frozen=True, kw_only=True)
class LSHADE(SHADE):
    """L-SHADE is `SHADE` with a population that shrinks as the budget is spent.

    `DE` explains the words member, trial, generation and success. Each trial steps
    toward a good member. It draws its step size F and crossover rate CR around a pair
    of centres, from a memory of what has succeeded.

    It comes from Tanabe and Fukunaga, CEC 2014.

    pop_size: the number of members at first. By default 18 for each variable.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F, CR: the first centres. Default 0.5 for both.
    memory_size: the number of pairs of centres that are remembered. Default 6.
    p: the share of the members that count as good; at least two do. Default 0.11.
    spread: how widely F and CR are drawn around their centres. Default 0.1.
    archive_rate: how many replaced members are kept for use in later steps, as a
        multiple of the number of members. Default 2.6.
    final_pop_size: the number of members when the budget is spent; at least 4. Default
        4.
    """

    memory_size: int = setting(6, checks.whole)
    p: float = setting(0.11, checks.share)
    archive_rate: float = setting(2.6, not_negative)
    final_pop_size: int = setting(4, functools.partial(checks.whole, least=4))

    key = "lshade"
    propose, update = staticmethod(propose), staticmethod(update)

    @property
    def min_pop_size(self) -> int:
        return self.final_pop_size

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 18 * traits.dim}
