"""L-SRTDE.

V. Stanovov and E. Semenkin, "Success Rate-based Adaptive Differential Evolution L-SRTDE
for CEC 2024 Competition", CEC 2024.

The population is the *front*, which successes overwrite in turn. The archive's rows
hold the *top*, the best points so far, and this generation's successes.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.algorithms.published.lshade import planned_size
from vdelib.algorithms.published.shade import moments
from vdelib.engine.native.compiler import inline, record
from vdelib.engine.native.elementary import log
from vdelib.engine.native.lanes import LANES, Array, store, tile
from vdelib.engine.native.random import (
    MOST_DRAWS,
    below,
    normal_lanes,
    uniform,
    uniform_lanes,
)
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, setting
from vdelib.engine.steps.operators import Mutant, Repair, binomial, make_trial, other
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import accept, copy_row, merge_sort
from vdelib.support import checks

# Rank j is drawn with the odds exp(−3j/NP), by inverting their sum.
_ALL_RANKS = 1 - math.exp(-3)


class Progress:
    success_rate: float
    slot: int  # of M_CR
    q: int  # where the next success goes in the front
    tried: int  # in this generation
    successes: int


class Memory(NamedTuple):
    now: Progress
    M_CR: Array
    # Places in the archive: the top, best first; then the successes; then free ones.
    top: NDArray[np.int64]
    top_f: Array  # by place
    spare: NDArray[np.int64]
    target: NDArray[np.int64]  # each trial's
    target_f: Array
    F: Array
    CR: Array  # the share of its entries that came from the mutant
    good_CR: Array  # each success's
    gain: Array


@inline
def _begin(pop: Population, memory: Memory) -> None:
    """The top is the first population, and so is the front, best first."""
    NP = pop.state.NP
    for i in range(NP):
        copy_row(pop.x, i, pop.x, NP + i)
        memory.top_f[i] = pop.f[i]
    merge_sort(memory.top, memory.top_f, NP, memory.spare)
    for i in range(NP):
        copy_row(pop.x, NP + memory.top[i], pop.x, i)
        pop.f[i] = memory.top_f[memory.top[i]]


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    now, NP, rng = memory.now, pop.state.NP, pop.rng
    if now.tried == 0 and pop.state.generation == 0:
        _begin(pop, memory)
    mean_F = 0.4 + 0.25 * math.tanh(5 * now.success_rate)
    elite = max(2, int(0.7 * NP * math.exp(-7 * now.success_rate)))
    count = min(settings.batch, NP - now.tried)
    drawn = tile()
    for row in range(count):
        lane = row % LANES
        if lane == 0:
            store(drawn, 0, 0, mean_F + 0.02 * normal_lanes(rng))  # never near 0 or 1
            store(drawn, 1, 0, 0.05 * normal_lanes(rng))
            store(drawn, 2, 0, -NP / 3 * log(1.0 - uniform_lanes(rng) * _ALL_RANKS))
        F, CR, c = (
            drawn[0, lane],
            drawn[1, lane] + memory.M_CR[below(rng, len(memory.M_CR))],
            below(rng, NP),
        )
        p, a = other(rng, elite, (c,)), pop.order[min(int(drawn[2, lane]), NP - 1)]
        for _ in range(MOST_DRAWS):
            if a != p:
                break
            a = pop.order[
                min(int(-NP / 3 * math.log(1 - uniform(rng) * _ALL_RANKS)), NP - 1)
            ]
        b, crossover = other(rng, NP, (p, a)), binomial(pop, min(max(CR, 0.0), 1.0))
        mutant = Mutant(
            c, F, len(pop.f) + memory.top[p], c, F, a, len(pop.f) + memory.top[b]
        )
        memory.CR[row] = (
            make_trial(pop, row, c, mutant, crossover, Repair.REDRAW_RARELY)
            / pop.state.dim
        )
        memory.target[row], memory.target_f[row], memory.F[row] = c, pop.f[c], F
    show_means(pop, memory.F, memory.CR, count)
    return count


@inline
def _rank_front(pop: Population, memory: Memory) -> None:
    """Rank the front, starting with those that were overwritten at the end.

    The rest are still sorted, which the sort skips.
    """
    NP, kept, moved = pop.state.NP, 0, 0
    for rank in range(NP):
        member = pop.order[rank]
        is_new = (
            memory.now.q - 1 - member + NP * (member >= memory.now.q)
            < memory.now.successes
        )
        pop.order[kept], memory.spare[moved] = member, member
        kept, moved = kept + 1 - is_new, moved + is_new
    for k in range(moved):
        pop.order[kept + k] = memory.spare[k]
    merge_sort(pop.order, pop.f, NP, memory.spare)


@inline
def _drop_worst(pop: Population) -> None:
    """The others keep their order, in which they will be overwritten."""
    last = pop.state.NP - 1
    worst = pop.order[last]
    for rank in range(last):
        pop.order[rank] -= pop.order[rank] > worst
    for i in range(worst, last):
        copy_row(pop.x, i + 1, pop.x, i)
        pop.f[i] = pop.f[i + 1]
    pop.state.NP = last


@inline
def _end_generation(pop: Population, settings: Settings, memory: Memory) -> None:
    now, state = memory.now, pop.state
    if now.successes:
        _, first, second = moments(memory.good_CR, memory.gain, now.successes)
        memory.M_CR[now.slot] = (
            memory.M_CR[now.slot] + (second / first if first else 1.0)
        ) / 2
        now.slot = (now.slot + 1) % len(memory.M_CR)
    merge_sort(memory.top, memory.top_f, state.NP + now.successes, memory.spare)
    _rank_front(pop, memory)
    now.success_rate, now.tried, now.successes = now.successes / state.NP, 0, 0
    size = int(planned_size(pop, settings))
    while size < state.NP:
        _drop_worst(pop)
    now.q %= state.NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    now, NP = memory.now, pop.state.NP
    for row in range(min(settings.batch, NP - now.tried)):
        now.tried += 1
        old, new = memory.target_f[row], pop.trial_f[row]
        if new <= old:
            place = memory.top[NP + now.successes]
            copy_row(pop.trial, row, pop.x, len(pop.f) + place)
            accept(pop, row, now.q)
            # The authors read it after that write.
            counts = new < old and now.q != memory.target[row]
            memory.gain[now.successes] = min(old - new, 1e300) if counts else 0.0
            memory.top_f[place], memory.good_CR[now.successes] = new, memory.CR[row]
            now.successes, now.q = now.successes + 1, (now.q + 1) % NP
    pop.state.searching = now.tried < NP
    if now.tried == NP:
        _end_generation(pop, settings, memory)


@dataclass(frozen=True, kw_only=True)
class LSRTDE(Algorithm):
    """L-SRTDE is differential evolution that steers by its share of successful trials.

    `DE` explains the words member, trial, generation and success. Here, though, the
    successes overwrite the members in turn. The more trials succeed, the larger is the
    step size F, and the fewer of the best points are stepped toward. The crossover rate
    CR is drawn around a centre, from a memory of what has succeeded. The population
    shrinks as the budget is spent.

    It comes from Stanovov and Semenkin, CEC 2024.

    pop_size: the number of members at first. By default 20 for each variable.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    memory_size: the number of centres of CR that are remembered. Default 5.
    final_pop_size: the number of members when the budget is spent; at least 4. Default
        4.
    batch: the number of trials that are made at once. Later batches build on their
        results. The authors make one at a time. Default 8.
    """

    memory_size: int = setting(5, checks.whole)
    final_pop_size: int = setting(4, functools.partial(checks.whole, least=4))
    batch: int = setting(8, checks.whole)

    key = "lsrtde"
    selects_at_once = False
    propose, update = staticmethod(propose), staticmethod(update)

    @property
    def min_pop_size(self) -> int:
        return self.final_pop_size

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 20 * traits.dim}

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return NP, 2 * NP

    def values_to_match(
        self, pop: Population, memory: tuple[object, ...]
    ) -> Array | None:
        return Memory._make(memory).target_f

    def start(self, pop: Population) -> Memory:
        NP = pop.state.NP
        top, spare, target = (
            np.arange(2 * NP),
            np.zeros(2 * NP, np.int64),
            np.zeros(NP, np.int64),
        )
        now, M_CR = record(Progress, success_rate=0.5), np.ones(self.memory_size)
        return Memory(
            now, M_CR, top, np.zeros(2 * NP), spare, target, *np.zeros((5, NP))
        )
