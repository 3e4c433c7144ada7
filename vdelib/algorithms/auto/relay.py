"""Relay, the algorithm behind "auto".

It is this project's own; notebook 12 gives the reasons and sources.

Three searches, the legs, run in turn, and pass on only the best point so far.

1. The sprint is a small evolution strategy. It runs down the nearest slope until it
   stalls.
2. DE starts afresh in the whole box, to find a better valley. It is JADE without an
   archive, with a population that shrinks, and with moving averages that favour the
   longer of the successful steps.
3. The squeeze is a large evolution strategy about the best point, under a falling
   ceiling on its variance. It keeps no elite, so it follows the trend of a rugged
   valley and not its ripples.

A leg that has converged hands over early, and what the third leaves of the budget
starts another round.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vdelib.algorithms.auto import gaussian, neighbours
from vdelib.algorithms.auto.gaussian import Gaussian
from vdelib.algorithms.published import jade
from vdelib.algorithms.published.lshade import shrink_to
from vdelib.algorithms.published.pbest import nearest
from vdelib.engine.native.compiler import inline, record, routine
from vdelib.engine.native.elementary import minimum
from vdelib.engine.native.lanes import LANES, Array, aligned_zeros, load, store
from vdelib.engine.native.random import uniform_lanes
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, setting
from vdelib.engine.steps.population import Parameters, Population
from vdelib.engine.steps.selection import accept, copy_row, select
from vdelib.support import checks
from vdelib.theory import ema_update

LEGS = ("sprint", "de", "squeeze")
MECHANISMS = (*LEGS, "patience", "lehmer", "shrinking", "ceiling", *gaussian.MECHANISMS)

_SPRINT_SIGMA, _SQUEEZE_SIGMA = 0.15, 0.1  # as shares of each variable's range
_CEILING_FALL = 8.0  # in powers of e, over the squeeze
_SQUEEZE_GENERATIONS = 150  # times √n
_DE_SHARE = 0.6  # of the budget that is left
_FIRST_F, _FIRST_CR, _ALPHA, _LAST_SIZE = 0.3, 0.8, 0.1, 4
_CONVERGED = 1e-12  # the spread of a generation's values, over their size
# In whole-number variables; in evaluations between sweeps, for each of them.
_LEAST_SWEPT, _SWEEP_PAUSE = 5, 20
# In generations; in values, as fewer may be equal by chance.
_LONGEST_OUTAGE, _LEAST_ALIKE = 100, 6
# The generations in which the sprint should match a guess, and where it gives up.
_GRACE, _SHORTEST_SIGMA = 10, 1e-14


class Leg(IntEnum):
    SPRINT = 0
    DE = 1
    SQUEEZE = 2


class Progress:
    best_f: float  # of the whole run
    highest_f: float  # of the finite values, without those of outages
    confirmations: int  # of that, by the legs that have ended since it fell
    swept_f: float  # `best_f` when its neighbours were last swept
    swept_at: int  # the evaluations by then
    # The sprint's first step, while no trial has matched the user's guess; else 0.
    guess_sigma: float
    # The present leg:
    leg: int
    began: int  # in evaluations
    ends: int
    size: int  # of its first generation
    best_before: float  # `best_f` when it began
    leg_best: float
    stagnation: int  # generations since `leg_best` fell
    outage: int  # generations in a row in which every evaluation failed
    is_fresh: bool  # it has no evaluated generation yet
    is_over: bool


class Memory(NamedTuple):
    progress: Progress
    best_x: Array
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
    progress, state, g = memory.progress, pop.state, memory.gaussian
    n, most, is_first = g.rates.n, len(pop.f) - 1, progress.began == 0
    progress.leg = (progress.leg + 1) % 3
    while not (settings["sprint"], settings["de"], settings["squeeze"])[progress.leg]:
        progress.leg = (progress.leg + 1) % 3
    share = _DE_SHARE if progress.leg == Leg.DE and settings["squeeze"] else 1.0
    budget = math.ceil(share * (state.max_evals - state.fes))
    progress.began, progress.ends = state.fes, state.fes + budget
    progress.best_before, progress.leg_best = progress.best_f, math.inf
    progress.stagnation = progress.outage = 0
    progress.is_fresh = True

    if progress.leg == Leg.DE:
        progress.size = min(
            max(nearest(18 * n * (budget / (10_000 * n)) ** 0.6), 20), most
        )
        memory.de.mu.F, memory.de.mu.CR = _FIRST_F, _FIRST_CR
        return
    start, sigma, progress.size = memory.best_x, _SPRINT_SIGMA, settings.pop_size
    if progress.leg == Leg.SQUEEZE:
        pairs = max(
            nearest(budget / (2 * _SQUEEZE_GENERATIONS * math.sqrt(n))),
            settings.pop_size,
        )
        sigma, progress.size = _SQUEEZE_SIGMA, min(2 * pairs, most)
    elif not is_first:
        _scatter(pop, g.frame, 1)
        start = pop.trial
    gaussian.restart(g, pop, settings, start, sigma, progress.size)


@inline
def _lowest(values: Array, count: int) -> float:
    lowest = math.inf
    for i in range(count):
        lowest = values[i] if values[i] < lowest else lowest
    return lowest


@inline
def _count(values: Array, count: int, value: float) -> int:
    found = 0
    for i in range(count):
        found += values[i] == value
    return found


@inline
def _keep_highest(pop: Population, progress: Progress) -> None:
    for value in pop.trial_f[: pop.state.NP]:
        progress.highest_f = (
            value if progress.highest_f < value < math.inf else progress.highest_f
        )


@inline
def _keep_best(pop: Population, memory: Memory) -> None:
    for row in range(pop.state.NP):
        if pop.trial_f[row] < memory.progress.best_f:
            memory.progress.best_f = pop.trial_f[row]
            copy_row(pop.trial, row, memory.best_x, 0)


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    progress, state = memory.progress, pop.state
    if progress.began == 0:
        _keep_best(pop, memory)  # of the first population
        _keep_highest(pop, progress)
        is_guessed = (
            settings["sprint"]
            and _lowest(pop.trial_f, state.guesses) == progress.best_f < math.inf
        )
        progress.guess_sigma = _SPRINT_SIGMA * is_guessed
    if memory.sweep.cursor.untried:
        state.NP = neighbours.propose_neighbours(
            memory.sweep, pop, memory.best_x, settings.pop_size
        )
        return state.NP
    if progress.is_over:
        _hand_over(pop, settings, memory)
    is_de = progress.leg == Leg.DE
    state.F_ema, state.CR_ema = (
        (memory.de.mu.F, memory.de.mu.CR) if is_de else (math.nan, math.nan)
    )
    if not is_de:
        state.NP = gaussian.sample(memory.gaussian, pop, settings)
    elif progress.is_fresh:
        _scatter(pop, memory.gaussian.frame, progress.size)
        state.NP, state.F, state.CR = progress.size, _FIRST_F, _FIRST_CR
    else:
        state.NP -= 1  # the best point only watches
        jade.propose(pop, settings, memory.de)
    return state.NP


@inline
def _averaged(pop: Population, settings: Settings, ema: float, values: Array) -> float:
    """Move toward Σv²/Σv of the successful values.

    A plain mean would drift to the short, safe steps.
    """
    total = weights = 0.0
    for i in range(pop.state.NP):
        weight = (pop.trial_f[i] < pop.f[i]) * (values[i] if settings.lehmer else 1.0)
        total, weights = total + weight * values[i], weights + weight
    return ema_update(ema, total / weights, _ALPHA) if weights > 0 else ema


@inline
def _should_hand_over(
    pop: Population, settings: Settings, progress: Progress, n: int
) -> bool:
    best = worst = _lowest(pop.f, pop.state.NP)
    for i in range(pop.state.NP):
        worst = max(worst, pop.f[i])
    progress.stagnation = 0 if best < progress.leg_best else progress.stagnation + 1
    progress.leg_best = min(progress.leg_best, best)
    # While it slides along an equality, its progress does not show in the violation.
    patience = (30 + 90 * n / progress.size) * (4 if pop.state.has_equality else 1)
    has_stalled = (
        progress.leg == Leg.SPRINT
        and settings.patience
        and progress.stagnation > patience
    )
    has_converged = not worst - best > max(_CONVERGED * abs(best), pop.state.tolerance)
    return has_stalled or pop.state.fes >= progress.ends or has_converged


@routine
def _close_in_on_guess(pop: Population, settings: Settings, memory: Memory) -> None:
    """Send the sprint back to a good guess that it has not soon matched.

    Its steps there get ever shorter.
    """
    progress, state = memory.progress, pop.state
    if (
        _lowest(pop.trial_cost if state.has_equality else pop.trial_f, state.NP)
        <= progress.best_before
    ):
        progress.guess_sigma = 0.0
    elif (
        progress.is_over
        or state.generation >= _GRACE
        or state.fes - progress.began >= state.max_evals / 20
    ):
        sigma = progress.guess_sigma / 4
        gaussian.restart(
            memory.gaussian, pop, settings, memory.best_x, sigma, progress.size
        )
        progress.guess_sigma = sigma if progress.guess_sigma > _SHORTEST_SIGMA else 0.0
        progress.leg_best, progress.stagnation, progress.is_over = math.inf, 0, False


@inline
def _count_confirmations(progress: Progress, tolerance: float) -> None:
    """Count a leg that ends with no new best as confirming the old one.

    If DE found it anew, that is proof enough.
    """
    if not progress.best_before <= progress.best_f + tolerance:
        progress.confirmations = 0
    elif progress.leg == Leg.DE and progress.leg_best <= progress.best_f + tolerance:
        progress.confirmations += len(LEGS)
    else:
        progress.confirmations += 1


@inline
def _replace_all(pop: Population) -> None:
    while math.isnan(pop.trial_f[pop.state.NP - 1]):  # the budget left these out
        pop.state.NP -= 1
    for i in range(pop.state.NP):
        accept(pop, i, i)
        pop.order[i] = i


@routine
def _is_outage(pop: Population, progress: Progress) -> bool:
    """Say whether no value is finite, or all are one number without warning.

    A plateau would have shown in part.
    """
    count, value = pop.state.NP, _lowest(pop.trial_f, pop.state.NP)
    if value == math.inf:
        return progress.best_f < math.inf
    if (
        progress.guess_sigma
        or count < _LEAST_ALIKE
        or _count(pop.trial_f, count, value) < count
    ):
        return False
    if progress.best_f <= progress.highest_f < value or (
        progress.outage and value == pop.f[0]
    ):
        return True
    # Or the generation before it, in the same place, had neither this value nor any
    # tie.
    is_sudden = not progress.is_fresh or pop.state.generation == 1
    for before in pop.f[:count]:
        is_sudden = is_sudden and before != value and _count(pop.f, count, before) == 1
    return is_sudden


@inline
def _update_leg(pop: Population, settings: Settings, memory: Memory) -> None:
    progress, state, de = memory.progress, pop.state, memory.de
    t = min((state.fes - progress.began) / (progress.ends - progress.began), 1.0)
    has_members = progress.leg == Leg.DE and not progress.is_fresh
    # With no members to fall back on, a generation in which all failed says nothing.
    # The leg tries again.
    is_outage = not has_members and _is_outage(pop, progress)
    if has_members:
        de.mu.F, de.mu.CR = (
            _averaged(pop, settings, de.mu.F, de.F),
            _averaged(pop, settings, de.mu.CR, de.CR),
        )
        select(pop)
        shrink_to(
            pop,
            nearest(
                progress.size - settings.shrinking * (progress.size - _LAST_SIZE) * t
            ),
        )
    else:
        if progress.leg != Leg.DE and not is_outage:
            is_capped = progress.leg == Leg.SQUEEZE and settings.ceiling
            ceiling = (
                _SQUEEZE_SIGMA * math.exp(-_CEILING_FALL * t * t) if is_capped else 1.0
            )
            gaussian.learn(memory.gaussian, pop, settings, ceiling)
        _replace_all(pop)
    progress.outage = progress.outage + 1 if is_outage else 0
    if is_outage:
        progress.is_over = (
            progress.outage > _LONGEST_OUTAGE or state.fes >= progress.ends
        )
    else:
        _keep_highest(pop, progress)
        progress.is_fresh = False
        progress.is_over = _should_hand_over(
            pop, settings, progress, memory.gaussian.rates.n
        )
    if progress.guess_sigma:
        _close_in_on_guess(pop, settings, memory)
    if progress.is_over:
        _count_confirmations(progress, state.tolerance)


@inline
def _is_sweep_due(pop: Population, settings: Settings, memory: Memory) -> bool:
    """Say whether it is time to sweep through the whole-number neighbours.

    Among many whole numbers, the strategy's steps in those that matter most hide its
    gains in the rest.
    """
    progress, count = memory.progress, len(memory.sweep.variables)
    is_narrow = progress.leg == Leg.SPRINT and memory.gaussian.status.is_at_floor
    is_time = progress.is_over or (
        is_narrow and pop.state.fes - progress.swept_at > _SWEEP_PAUSE * count
    )
    return (
        settings.floor
        and count >= _LEAST_SWEPT
        and progress.best_f < progress.swept_f
        and is_time
    )


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    progress, state, cursor, before = (
        memory.progress,
        pop.state,
        memory.sweep.cursor,
        memory.progress.best_f,
    )
    _keep_best(pop, memory)
    if cursor.untried:
        neighbours.advance(memory.sweep, state.NP, progress.best_f < before)
        progress.swept_f, progress.swept_at = progress.best_f, state.fes
        if progress.best_f < before:
            gaussian.move_to(memory.gaussian, pop, memory.best_x)
            progress.confirmations = 0
        _replace_all(pop)
    else:
        _update_leg(pop, settings, memory)
        cursor.untried = (
            len(memory.sweep.variables) if _is_sweep_due(pop, settings, memory) else 0
        )
    # Whoever looks at the population finds the best point as its last member.
    copy_row(memory.best_x, 0, pop.x, state.NP)
    pop.f[state.NP] = progress.best_f
    state.NP += 1


def _mechanisms(name: str, given: object) -> tuple[str, ...]:
    entries = (
        given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    chosen = {
        checks.one_of(f"each entry of {name}", entry, MECHANISMS) for entry in entries
    }
    if chosen.issuperset(LEGS):
        raise ValueError(f"{name} must leave one of {', '.join(LEGS)}, not {given!r}")
    return tuple(sorted(chosen))


@dataclass(frozen=True, kw_only=True)
class Relay(Algorithm):
    """The algorithm "auto", which we recommend for your own problem.

    It needs only bounds and a budget.

    It runs three searches in turn, called legs. The sprint draws points from a small
    bell-shaped cloud, and moves the cloud down the nearest slope. Then differential
    evolution looks for a better valley in the whole box. Last, the squeeze narrows a
    wide cloud around the best point. The legs share the budget, so give the `max_evals`
    that you mean to spend.

    It comes from this project, and combines Beyer and Sendhoff's MA-ES (the cloud) with
    `JADE`.

    pop_size: the number of points that the sprint draws at a time. The squeeze draws at
        least twice as many. By default about 4 + 3·ln D for D variables.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    without: the parts to leave out, to test what they are worth. The legs are "sprint",
        "de" and "squeeze", and one must stay. Notebook 12 and docs/auto.md explain the
        others: "patience", "lehmer", "shrinking", "ceiling", "mirror", "orthogonal",
        "active", "haste", "leniency" and "floor". Default ().
    """

    without: tuple[str, ...] = setting((), _mechanisms)

    key, needs_spread = "auto", False
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 2 * nearest((4 + 3 * math.log(traits.dim)) / 2)}

    def numbers(self) -> dict[str, float]:
        for_jade = {"p": 0.1, "spread": 0.1}
        return (
            super().numbers()
            | for_jade
            | {name: name not in self.without for name in MECHANISMS}
        )

    def most_members(self, NP: int, dim: int) -> int:
        return max(2 * NP, min(40 * dim, 1000)) + 1

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        return self.most_members(NP, dim), 0

    def has_converged(self, pop: Population, memory: tuple[object, ...]) -> bool:
        return Memory._make(memory).progress.confirmations >= len(LEGS)

    def values_to_match(
        self, pop: Population, memory: tuple[object, ...]
    ) -> Array | None:
        return None  # most of its legs replace the whole population

    def start(self, pop: Population) -> Memory:
        best_x = aligned_zeros(1, pop.state.dim)
        best_x[0] = pop.trial[0]  # until a value is finite
        progress = record(
            Progress,
            best_f=math.inf,
            highest_f=-math.inf,
            swept_f=math.inf,
            leg=-1,
            is_over=True,
        )
        de = jade.Memory(record(Parameters), *np.zeros((2, len(pop.f))))
        return Memory(
            progress, best_x, gaussian.new_gaussian(pop), de, neighbours.new_sweep(pop)
        )
