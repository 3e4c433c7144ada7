"""Relay, the algorithm behind "auto"."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vdelib.algorithms import jso, shade
from vdelib.algorithms.lshade import shrink_to
from vdelib.algorithms.parts import gaussian
from vdelib.algorithms.parts.base import Algorithm, Settings, setting
from vdelib.algorithms.parts.gaussian import Gaussian
from vdelib.algorithms.parts.pbest import nearest, trim_archive
from vdelib.algorithms.parts.population import Population
from vdelib.algorithms.parts.selection import accept, copy_row
from vdelib.native.compiler import inline, record, routine
from vdelib.native.elementary import minimum
from vdelib.native.lanes import LANES, Array, aligned_zeros, load, store
from vdelib.native.random import uniform_lanes
from vdelib.problem import Traits

T = dict(lenient=.5,cs=1.,damp=1.,lr1=1.,lrmu=4.,cmax=.9,neg=1.2,negcap=.8,active=True,mirror=True,orthogonal=True,
 p=.12,spread=.1,s1=.15,s2=.3,s4=.003,sprint=1.,sweep=.4,de=.9,polish=1.,gens=80.,ceil=.4,fall=8.,npk=18.,npe=.6,npmin=4.,
 patience=3.,hopeless=100.,tol=1e-12,arch=1.,F0=.3,CR0=.8,slot=.9,lam=1.,lam4=1.,inject=0.,median=0.,resume=0.,bigmin=2.,last=4.,H=6.,frombest=0.,shrinkp=1.)


class Leg(IntEnum):
    SPRINT = 0
    SWEEP = 1
    DE = 2
    POLISH = 3


class Race:
    leg: int
    began: int
    ends: int
    size: int
    record: float
    best: float
    median: float
    idle: int
    fresh: bool
    over: bool


class Memory(NamedTuple):
    race: Race
    record_x: Array
    gaussian: Gaussian
    de: shade.Memory


@inline
def _scatter(pop: Population, frame: Array, count: int) -> None:
    for row in range(count):
        for j in range(0, frame.shape[1], LANES):
            x = load(frame, 0, j) + load(frame, 1, j) * uniform_lanes(pop.rng)
            store(pop.trial, row, j, minimum(x, load(pop.box, 1, j)))


@routine
def _hand_over(pop: Population, settings: Settings, memory: Memory) -> None:
    race, state, g = memory.race, pop.state, memory.gaussian
    n, most, is_first = g.rates.n, len(pop.f) - 1, race.began == 0
    budget = 0
    while budget == 0:
        race.leg = (race.leg + 1) % 4
        share = (settings.sprint, settings.sweep, settings.de, settings.polish)[race.leg]
        budget = math.ceil(share * (state.max_evals - state.fes))
    race.began, race.ends = state.fes, state.fes + budget
    race.best, race.median, race.idle, race.fresh = math.inf, math.inf, 0, True
    if race.leg == Leg.DE:
        race.size = min(nearest(max(settings.npk * n * (budget / (1e4 * n)) ** settings.npe, settings.npmin * n, 20)), most)
        for k in range(len(memory.de.M_F)):
            memory.de.M_F[k], memory.de.M_CR[k] = settings.F0, settings.CR0
        return
    _scatter(pop, g.frame, 1)
    size, sigma, start = 2 * nearest(settings.lam * settings.pop_size / 2), settings.s1, memory.record_x if is_first else pop.trial
    if race.leg == Leg.SWEEP:
        size, sigma = max(nearest(settings.bigmin * size), 2 * nearest(budget / (2 * settings.gens * math.sqrt(n)))), settings.s2
        if settings.frombest:
            start = memory.record_x
    if race.leg == Leg.POLISH:
        size, sigma, start = 2 * nearest(settings.lam4 * size / 2), settings.s4, memory.record_x
    gaussian.restart(g, pop, settings, start, sigma, min(size, most))


@inline
def _keep_record(pop: Population, memory: Memory, points: Array, values: Array, count: int) -> None:
    for row in range(count):
        if values[row] < memory.race.record or memory.race.began == row == 0:
            memory.race.record = values[row]
            copy_row(points, row, memory.record_x, 0)


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    race, state = memory.race, pop.state
    if race.began == 0:
        _keep_record(pop, memory, pop.x, pop.f, state.NP)
    if race.over:
        _hand_over(pop, settings, memory)
    if race.leg != Leg.DE:
        state.NP = gaussian.sample(memory.gaussian, pop, settings)
    elif race.fresh:
        _scatter(pop, memory.gaussian.frame, race.size)
        state.NP, state.archived = race.size, 0
    else:
        state.NP -= 1
        if settings.slot:
            memory.de.M_F[-1] = memory.de.M_CR[-1] = settings.slot
        shade.make_trials(pop, settings, memory.de, settings.p)
    return state.NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    race, state, g = memory.race, pop.state, memory.gaussian
    _keep_record(pop, memory, pop.trial, pop.trial_f, state.NP)
    t = min((state.fes - race.began) / (race.ends - race.began), 1.0)
    if race.leg != Leg.DE:
        gaussian.learn(g, pop, settings, settings.ceil * math.exp(-settings.fall * t * t) if race.leg == Leg.SWEEP else 1.0)
        median = pop.trial_f[pop.order[state.NP // 2]]
        if median < race.median:
            race.median = median
            if settings.median:
                race.idle = 0
    if race.leg != Leg.DE or race.fresh:
        while math.isnan(pop.trial_f[state.NP - 1]):
            state.NP -= 1
        for i in range(state.NP):
            accept(pop, i, i)
            pop.order[i] = i
    else:
        if shade.select_and_weigh(pop, memory.de):
            jso.remember(memory.de, state.NP)
        shrink_to(pop, nearest(settings.last + (race.size - settings.last) * (1 - t) ** settings.shrinkp))
        trim_archive(pop, nearest(settings.arch * state.NP))
    best, worst = math.inf, -math.inf
    for i in range(state.NP):
        best, worst = min(best, pop.f[i]), max(worst, pop.f[i])
    race.idle = 0 if best < race.best else race.idle + 1
    race.best, race.fresh = min(race.best, best), False
    race.over = (
        t >= 1
        or not worst - best > settings.tol * abs(best)
        or (settings.hopeless * (worst - best) < race.best - race.record)
        or ((race.leg == Leg.SPRINT or race.leg == Leg.POLISH) and race.idle > settings.patience * (10 + 30 * g.rates.n / state.NP))
    )
    copy_row(memory.record_x, 0, pop.x, state.NP)
    pop.f[state.NP] = race.record
    state.NP += 1


@dataclass(frozen=True, kw_only=True)
class Relay(Algorithm):
    tune: tuple = setting((), lambda n, v: v)

    key = "auto"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 2 * nearest((4 + 3 * math.log(traits.dim)) / 2)}

    def settings(self):
        return {}

    def numbers(self) -> dict[str, float]:
        return {"pop_size": self.pop_size} | T | {k: type(T[k])(v) for k, v in self.tune}

    def most_members(self, NP: int, dim: int) -> int:
        return max(NP + 1, min(40 * dim, 1000)) + 1

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        most = self.most_members(NP, dim)
        return most, 4 * most

    def start(self, pop: Population) -> Memory:
        slots, trials = np.zeros((2, int(self.numbers()["H"]))), np.zeros((3, len(pop.f)))
        return Memory(
            record(Race, leg=-1, over=True),
            aligned_zeros(1, pop.state.dim),
            gaussian.new_gaussian(pop),
            shade.Memory(*slots, record(shade.Turn), *trials),
        )
