"""Relay, the algorithm behind "auto". It is this project's own; notebook 12 gives the reasons and sources.

Three searches, the legs, run in turn, and pass on only the best point so far, the record.

1. The sprint is a small evolution strategy. It runs down the nearest slope until it stalls.
2. DE starts afresh in the whole box, to find a better valley. It is JADE without an archive,
   with a population that shrinks, and with moving averages that favour the longer of the successful steps.
3. The squeeze is a large evolution strategy about the record, under a falling ceiling on its variance.
   It keeps no elite, so it follows the trend of a rugged valley and not its ripples.

A leg that has converged hands over early, and what the third leaves of the budget starts another round.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vdelib import checks
from vdelib.algorithms import jade
from vdelib.algorithms.lshade import shrink_to
from vdelib.algorithms.parts import gaussian, neighbours
from vdelib.algorithms.parts.base import Algorithm, Settings, setting
from vdelib.algorithms.parts.gaussian import Gaussian
from vdelib.algorithms.parts.pbest import nearest
from vdelib.algorithms.parts.population import Parameters, Population
from vdelib.algorithms.parts.selection import accept, copy_row, select
from vdelib.native.compiler import inline, record, routine
from vdelib.native.elementary import minimum
from vdelib.native.lanes import LANES, Array, aligned_zeros, load, store
from vdelib.native.random import uniform_lanes
from vdelib.problem import Traits
from vdelib.theory import ema_update

LEGS = ("sprint", "de", "squeeze")
MECHANISMS = (*LEGS, "patience", "lehmer", "shrinking", "ceiling", *gaussian.MECHANISMS)

_SPRINT_SIGMA, _SQUEEZE_SIGMA = 0.15, 0.1  # as shares of each variable's range
_CEILING_FALL = 8.0  # in powers of e, over the squeeze
_SQUEEZE_GENERATIONS = 150  # times √n
_DE_SHARE = 0.6  # of the budget that is left
_FIRST_F, _FIRST_CR, _ALPHA, _LAST_SIZE = 0.3, 0.8, 0.1, 4
_CONVERGED = 1e-12  # the spread of a generation's values, over their size
_LEAST_SWEPT, _SWEEP_PAUSE = 5, 20  # whole-number variables; evaluations between sweeps, for each of them
_LONGEST_OUTAGE = 100  # generations
_GRACE, _SHORTEST_SIGMA = 10, 1e-14  # generations in which the sprint should match a guess; where it gives up


class Leg(IntEnum):
    SPRINT = 0
    DE = 1
    SQUEEZE = 2


class Race:
    record: float
    leg: int
    began: int  # evaluations, as is the next
    ends: int
    size: int  # of the leg's first generation
    best: float  # of this leg
    idle: int  # generations since that improved
    blanks: int  # generations in a row without a finite value
    guess_sigma: float  # the sprint's first step, while no trial has matched the user's guess; else 0
    to_beat: float  # the record when the leg began
    confirmations: int  # of the record, by the legs since it fell
    swept: float  # the record when its neighbours were last swept
    swept_at: int  # evaluations
    is_fresh: bool
    is_over: bool


class Memory(NamedTuple):
    race: Race
    record_x: Array
    gaussian: Gaussian
    de: jade.Memory
    sweep: neighbours.Sweep


@inline
def _scatter(pop: Population, frame: Array, count: int) -> None:
    for row in range(count):
        for j in range(0, frame.shape[1], LANES):
            x = load(frame, 0, j) + load(frame, 1, j) * uniform_lanes(pop.rng)
            store(pop.trial, row, j, minimum(x, load(pop.box, 1, j)))


@routine
def _hand_over(pop: Population, settings: Settings, memory: Memory) -> None:
    """Start the next leg, with a population that suits its budget."""
    race, state, g = memory.race, pop.state, memory.gaussian
    n, most, is_first = g.rates.n, len(pop.f) - 1, race.began == 0
    race.leg = (race.leg + 1) % 3
    while not (settings["sprint"], settings["de"], settings["squeeze"])[race.leg]:
        race.leg = (race.leg + 1) % 3
    share = _DE_SHARE if race.leg == Leg.DE and settings["squeeze"] else 1.0
    budget = math.ceil(min(share * (state.max_evals - state.fes), 2.0**62))  # more would overflow
    race.began, race.ends = state.fes, state.fes + budget
    race.best, race.idle, race.blanks, race.is_fresh, race.to_beat = math.inf, 0, 0, True, race.record

    if race.leg == Leg.DE:
        race.size = min(max(nearest(18 * n * (budget / (10_000 * n)) ** 0.6), 20), most)
        memory.de.mu.F, memory.de.mu.CR = _FIRST_F, _FIRST_CR
        return
    start, sigma, race.size = memory.record_x, _SPRINT_SIGMA, settings.pop_size
    if race.leg == Leg.SQUEEZE:
        pairs = max(nearest(budget / (2 * _SQUEEZE_GENERATIONS * math.sqrt(n))), settings.pop_size)
        sigma, race.size = _SQUEEZE_SIGMA, min(2 * pairs, most)
    elif not is_first:
        _scatter(pop, g.frame, 1)
        start = pop.trial
    gaussian.restart(g, pop, settings, start, sigma, race.size)


@inline
def _lowest(values: Array, count: int) -> float:
    lowest = math.inf
    for i in range(count):
        lowest = values[i] if values[i] < lowest else lowest
    return lowest


@inline
def _keep_record(pop: Population, memory: Memory) -> None:
    for row in range(pop.state.NP):
        if pop.trial_f[row] < memory.race.record:
            memory.race.record = pop.trial_f[row]
            copy_row(pop.trial, row, memory.record_x, 0)


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    race, state = memory.race, pop.state
    if race.began == 0:
        _keep_record(pop, memory)  # of the first population
        is_guessed = settings["sprint"] and _lowest(pop.trial_f, state.guesses) == race.record < math.inf
        race.guess_sigma = _SPRINT_SIGMA * is_guessed
        neighbours.find_whole_variables(memory.sweep, pop)
    if memory.sweep.cursor.untried:
        state.NP = neighbours.propose_neighbours(memory.sweep, pop, memory.record_x, settings.pop_size)
        return state.NP
    if race.is_over:
        _hand_over(pop, settings, memory)
    is_de = race.leg == Leg.DE
    state.F_ema, state.CR_ema = (memory.de.mu.F, memory.de.mu.CR) if is_de else (math.nan, math.nan)
    if not is_de:
        state.NP = gaussian.sample(memory.gaussian, pop, settings)
    elif race.is_fresh:
        _scatter(pop, memory.gaussian.frame, race.size)
        state.NP, state.F, state.CR = race.size, _FIRST_F, _FIRST_CR
    else:
        state.NP -= 1  # the record only watches
        jade.propose(pop, settings, memory.de)
    return state.NP


@inline
def _averaged(pop: Population, settings: Settings, ema: float, values: Array) -> float:
    """Move toward Σv²/Σv of the successful values. A plain mean would drift to the short, safe steps."""
    total = weights = 0.0
    for i in range(pop.state.NP):
        weight = (pop.trial_f[i] < pop.f[i]) * (values[i] if settings.lehmer else 1.0)
        total, weights = total + weight * values[i], weights + weight
    return ema_update(ema, total / weights, _ALPHA) if weights > 0 else ema


@inline
def _should_hand_over(pop: Population, settings: Settings, race: Race, n: int) -> bool:
    best, worst = math.inf, -math.inf
    for i in range(pop.state.NP):
        best, worst = min(best, pop.f[i]), max(worst, pop.f[i])
    race.idle, race.best = 0 if best < race.best else race.idle + 1, min(race.best, best)
    # While it slides along an equality, its progress does not show in the violation.
    patience = (30 + 90 * n / race.size) * (4 if pop.state.has_equality else 1)
    has_stalled = race.leg == Leg.SPRINT and settings.patience and race.idle > patience
    has_converged = not worst - best > max(_CONVERGED * abs(best), pop.state.tolerance)
    return has_stalled or pop.state.fes >= race.ends or has_converged


@routine
def _close_in_on_guess(pop: Population, settings: Settings, memory: Memory) -> None:
    """If the sprint does not soon match a good guess, it goes back there with ever shorter steps."""
    race, state = memory.race, pop.state
    if _lowest(pop.trial_cost if state.has_equality else pop.trial_f, state.NP) <= race.to_beat:
        race.guess_sigma = 0.0
    elif race.is_over or state.generation >= _GRACE or state.fes - race.began >= state.max_evals / 20:
        gaussian.restart(memory.gaussian, pop, settings, memory.record_x, race.guess_sigma / 4, race.size)
        race.guess_sigma = race.guess_sigma / 4 if race.guess_sigma > _SHORTEST_SIGMA else 0.0
        race.best, race.idle, race.is_over = math.inf, 0, False


@inline
def _count_confirmations(race: Race, tolerance: float) -> None:
    """A leg that ends with no new record confirms the old one. If DE found it anew, that is proof enough."""
    if not race.to_beat <= race.record + tolerance:
        race.confirmations = 0
    else:
        race.confirmations += len(LEGS) if race.leg == Leg.DE and race.best <= race.record + tolerance else 1


@inline
def _replace_all(pop: Population) -> None:
    while math.isnan(pop.trial_f[pop.state.NP - 1]):  # the budget left these out
        pop.state.NP -= 1
    for i in range(pop.state.NP):
        accept(pop, i, i)
        pop.order[i] = i


@inline
def _update_leg(pop: Population, settings: Settings, memory: Memory) -> None:
    race, state, de = memory.race, pop.state, memory.de
    t = min((state.fes - race.began) / (race.ends - race.began), 1.0)
    # A generation in which all failed says nothing of the landscape. The leg tries again.
    is_outage = race.record < math.inf == _lowest(pop.trial_f, state.NP)
    if race.leg == Leg.DE and not race.is_fresh:
        is_outage = False  # the members are still there
        de.mu.F, de.mu.CR = _averaged(pop, settings, de.mu.F, de.F), _averaged(pop, settings, de.mu.CR, de.CR)
        select(pop)
        shrink_to(pop, nearest(race.size - settings.shrinking * (race.size - _LAST_SIZE) * t))
    else:
        if race.leg != Leg.DE and not is_outage:
            is_capped = race.leg == Leg.SQUEEZE and settings.ceiling
            ceiling = _SQUEEZE_SIGMA * math.exp(-_CEILING_FALL * t * t) if is_capped else 1.0
            gaussian.learn(memory.gaussian, pop, settings, ceiling)
        _replace_all(pop)
    race.blanks = race.blanks + 1 if is_outage else 0
    if is_outage:
        race.is_over = race.blanks > _LONGEST_OUTAGE or state.fes >= race.ends
    else:
        race.is_fresh, race.is_over = False, _should_hand_over(pop, settings, race, memory.gaussian.rates.n)
    if race.guess_sigma:
        _close_in_on_guess(pop, settings, memory)
    if race.is_over:
        _count_confirmations(race, state.tolerance)


@inline
def _is_sweep_due(pop: Population, settings: Settings, memory: Memory) -> bool:
    """Among many whole numbers, the strategy's steps in those that matter most hide its gains in the rest."""
    race, count = memory.race, memory.sweep.cursor.count
    is_narrow = race.leg == Leg.SPRINT and memory.gaussian.rates.is_at_floor
    is_time = race.is_over or (is_narrow and pop.state.fes - race.swept_at > _SWEEP_PAUSE * count)
    return settings.floor and count >= _LEAST_SWEPT and race.record < race.swept and is_time


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    race, state, cursor, before = memory.race, pop.state, memory.sweep.cursor, memory.race.record
    _keep_record(pop, memory)
    if cursor.untried:
        neighbours.advance(cursor, state.NP, race.record < before)
        race.swept, race.swept_at = race.record, state.fes
        if race.record < before:
            gaussian.move_to(memory.gaussian, pop, memory.record_x)
            race.confirmations = 0
        _replace_all(pop)
    else:
        _update_leg(pop, settings, memory)
        cursor.untried = cursor.count if _is_sweep_due(pop, settings, memory) else 0
    # Whoever looks at the population finds the record as its last member.
    copy_row(memory.record_x, 0, pop.x, state.NP)
    pop.f[state.NP] = race.record
    state.NP += 1


def _mechanisms(name: str, given: object) -> tuple[str, ...]:
    entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    chosen = {checks.one_of(f"each entry of {name}", entry, MECHANISMS) for entry in entries}
    if chosen.issuperset(LEGS):
        raise ValueError(f"{name} must leave one of {', '.join(LEGS)}, not {given!r}")
    return tuple(sorted(chosen))


@dataclass(frozen=True, kw_only=True)
class Relay(Algorithm):
    """`pop_size` is the sprint's, and the least of the squeeze's. `without` names mechanisms to leave out."""

    without: tuple[str, ...] = setting((), _mechanisms)

    key, needs_spread = "auto", False
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 2 * nearest((4 + 3 * math.log(traits.dim)) / 2)}

    def numbers(self) -> dict[str, float]:
        for_jade = {"p": 0.1, "spread": 0.1}
        return super().numbers() | for_jade | {name: name not in self.without for name in MECHANISMS}

    def most_members(self, NP: int, dim: int) -> int:
        return max(2 * NP, min(40 * dim, 1000)) + 1

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return self.most_members(NP, dim), 0

    def has_converged(self, pop: Population, memory: tuple[object, ...]) -> bool:
        return Memory._make(memory).race.confirmations >= len(LEGS)

    def start(self, pop: Population) -> Memory:
        record_x = aligned_zeros(1, pop.state.dim)
        record_x[0] = pop.trial[0]  # until a value is finite
        race = record(Race, record=math.inf, swept=math.inf, leg=-1, is_over=True)
        de = jade.Memory(record(Parameters), *np.zeros((2, len(pop.f))))
        return Memory(race, record_x, gaussian.new_gaussian(pop), de, neighbours.new_sweep(pop))
