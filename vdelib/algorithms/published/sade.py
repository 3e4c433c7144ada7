"""SaDE.

A. Qin and P. Suganthan, "Self-adaptive Differential Evolution Algorithm for Numerical
Optimization", CEC 2005.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.algorithms.published.quasi_newton import (
    Search,
    begin,
    new_search,
    propose_probes,
    update_search,
)
from vdelib.engine.native.compiler import inline, record
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import MOST_DRAWS, Stream, below, normal, uniform
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, setting
from vdelib.engine.steps.operators import Repair, binomial, make_trial
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import rank_best, select
from vdelib.engine.steps.strategies import current_to, rand_1
from vdelib.support import checks


class Learnt:
    p: float
    CR_m: float
    CR_sum: float  # of the successes since CR_m was set
    CR_count: int
    waiting: int  # searches still to begin


class Memory(NamedTuple):
    learnt: Learnt
    strategy: NDArray[np.int64]  # each trial's: 0 is rand/1, 1 is current-to-best
    tried: Array  # for each strategy, since p was set
    succeeded: Array
    F: Array
    CR: Array
    starts: NDArray[np.int64]  # the members to search from
    search: Search


@inline
def _normal_within(rng: Stream, mean: float, deviation: float, highest: float) -> float:
    for _ in range(MOST_DRAWS):
        value = normal(rng, mean, deviation)
        if 0 < value <= highest or deviation == 0:
            return value
    return min(mean, highest)


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    if pop.state.searching:
        return propose_probes(pop, memory.search)
    rank_best(pop, 1)
    for i in range(pop.state.NP):
        memory.F[i] = _normal_within(pop.rng, settings.F, settings.F_spread, 2.0)
        if pop.state.generation % settings.CR_life == 0:
            memory.CR[i] = _normal_within(
                pop.rng, memory.learnt.CR_m, settings.CR_spread, 1.0
            )
        memory.strategy[i] = uniform(pop.rng) >= memory.learnt.p
        F = memory.F[i]
        mutant = (
            current_to(pop, i, pop.order[0], F)
            if memory.strategy[i]
            else rand_1(pop, i, F)
        )
        make_trial(pop, i, i, mutant, binomial(pop, memory.CR[i]), Repair.REDRAW)
    show_means(pop, memory.F, memory.CR, pop.state.NP)
    return pop.state.NP


@inline
def _learn(pop: Population, settings: Settings, memory: Memory) -> None:
    learnt, tried, succeeded = memory.learnt, memory.tried, memory.succeeded
    for i in range(pop.state.NP):
        tried[memory.strategy[i]] += 1
        if pop.trial_f[i] <= pop.f[i]:
            succeeded[memory.strategy[i]] += 1
            learnt.CR_sum += memory.CR[i]
            learnt.CR_count += 1
    if pop.state.generation % settings.CR_period == 0 and learnt.CR_count:
        learnt.CR_m, learnt.CR_sum, learnt.CR_count = (
            learnt.CR_sum / learnt.CR_count,
            0.0,
            0,
        )
    if pop.state.generation % settings.p_period == 0:
        s1, s2 = succeeded[0] / max(tried[0], 1.0), succeeded[1] / max(tried[1], 1.0)
        if s1 + s2 > 0:
            learnt.p = s1 / (s1 + s2)
        tried[0] = tried[1] = succeeded[0] = succeeded[1] = 0


@inline
def _choose_starts(pop: Population, starts: NDArray[np.int64]) -> None:
    """Choose the best member, then distinct random ones of the better half.

    The last of `starts` goes first.
    """
    half = max(pop.state.NP // 2, len(starts))
    rank_best(pop, half)
    for k in range(len(starts)):
        place = k + below(pop.rng, half - k) if k else 0
        pop.order[k], pop.order[place] = pop.order[place], pop.order[k]
        starts[len(starts) - 1 - k] = pop.order[k]


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    learnt = memory.learnt
    if not pop.state.searching:
        _learn(pop, settings, memory)
        select(pop)
        if len(memory.starts) and pop.state.generation % settings.search_period == 0:
            _choose_starts(pop, memory.starts)
            learnt.waiting = len(memory.starts)
    elif update_search(pop, memory.search):
        return
    pop.state.searching = learnt.waiting > 0
    if learnt.waiting:
        learnt.waiting -= 1
        begin(memory.search, memory.starts[learnt.waiting], settings.search_evals)


@dataclass(frozen=True, kw_only=True)
class SaDE(Algorithm):
    """SaDE is differential evolution that learns its crossover rate CR and mutation.

    `DE` explains the words member, trial, generation and success. One mutation, rand/1,
    starts from a random member. The other, current-to-best/1, moves a member toward the
    best one. Now and then, a local search follows the slope from some good members. Its
    evaluations count toward the budget.

    It comes from Qin and Suganthan, CEC 2005.

    pop_size: the number of members. By default 50.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F: the mean of the step size, which is drawn anew for each trial; at most 2. Default
        0.5.
    F_spread: the standard deviation of that draw. Default 0.3.
    CR: the first mean of each member's crossover rate. Default 0.5.
    CR_spread: the standard deviation with which that rate is drawn. Default 0.1.
    CR_life: the generations for which a member keeps its CR. Default 5.
    CR_period: the generations after which the mean is set to that of the successful
        rates. Default 25.
    p: the first chance that a trial uses rand/1. Default 0.5.
    p_period: the generations after which that chance is set by the two mutations'
        successes. Default 50.
    search_period: the generations between local searches. Default 200.
    search_share: the share of the members that a search starts from; 0 switches it off.
        Default 0.05.
    search_evals: the most evaluations for the search from one member. With this many
        variables or more, there is no search. Default 500.
    """

    F: float = setting(
        0.5, lambda name, value: checks.real(name, checks.positive(name, value), 0, 2)
    )
    F_spread: float = setting(0.3, checks.share)
    CR: float = setting(0.5, checks.share)
    CR_spread: float = setting(0.1, checks.share)
    CR_life: int = setting(5, checks.whole)
    CR_period: int = setting(25, checks.whole)
    p: float = setting(0.5, checks.share)
    p_period: int = setting(50, checks.whole)
    search_period: int = setting(200, checks.whole)
    search_share: float = setting(0.05, checks.share)
    search_evals: int = setting(500, checks.whole)

    key = "sade"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 50}

    def _searches(self, NP: int, dim: int) -> int:
        return (
            math.ceil(round(self.search_share * NP, 9))
            if dim < self.search_evals
            else 0
        )

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return max(NP, dim) if self._searches(NP, dim) else NP, 0

    def values_to_match(
        self, pop: Population, memory: tuple[object, ...]
    ) -> Array | None:
        return None if pop.state.searching else pop.f[: pop.state.NP]

    def start(self, pop: Population) -> Memory:
        NP, dim = pop.state.NP, pop.state.dim
        pop.state.F, pop.state.CR = self.F, self.CR
        starts = np.zeros(self._searches(NP, dim), np.int64)
        return Memory(
            learnt=record(Learnt, p=self.p, CR_m=self.CR),
            strategy=np.zeros(NP, np.int64),
            tried=np.zeros(2),
            succeeded=np.zeros(2),
            F=np.zeros(NP),
            CR=np.zeros(NP),
            starts=starts,
            search=new_search(dim if len(starts) else 2),
        )
