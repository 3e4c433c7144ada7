"""FADE.

J. Liu and J. Lampinen, "A Fuzzy Adaptive Differential Evolution Algorithm", Soft
Computing 9, 2005.

The values come from a reimplementation and are not confirmed against the paper.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vdelib.engine.native.compiler import inline, record, routine
from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, scale_factor, setting, several
from vdelib.engine.steps.population import Parameters, Population
from vdelib.engine.steps.selection import select
from vdelib.engine.steps.strategies import rand_1_bin
from vdelib.support import checks
from vdelib.theory import variance_factor

GRID = 200  # points at which a centroid is integrated
# The centres of small, medium and big, and their deviation.
FuzzySets = tuple[float, float, float, float]
_fuzzy_sets = several(checks.positive, 4)


class Controller(NamedTuple):
    inputs: Array  # two rows of FuzzySets
    outputs: Array  # the memberships of small, medium and big on a grid; last, the grid


class Memory(NamedTuple):
    F: Controller
    CR: Controller
    next: Parameters


@inline
def _membership(value: float, inputs: Array, row: int, size: int) -> float:
    distance = (value - inputs[row, size]) / inputs[row, 3]
    return math.exp(-0.5 * distance * distance)


@routine
def _strength(inputs: Array, first: float, second: float, size: int) -> float:
    """Of the strongest rule whose larger input set is `size`."""
    strength = 0.0
    for smaller in range(size + 1):
        for a, b in ((size, smaller), (smaller, size)):
            strength = max(
                strength,
                min(
                    _membership(first, inputs, 0, a), _membership(second, inputs, 1, b)
                ),
            )
    return strength


@routine
def _infer(
    controller: Controller, first: float, second: float, otherwise: float
) -> float:
    inputs, outputs = controller
    small, medium = (
        _strength(inputs, first, second, 0),
        _strength(inputs, first, second, 1),
    )
    big = _strength(inputs, first, second, 2)
    area = moment = 0.0
    for k in range(GRID):
        height = max(
            min(small, outputs[0, k]),
            min(medium, outputs[1, k]),
            min(big, outputs[2, k]),
        )
        area += height
        moment += height * outputs[3, k]
    return moment / area if area > 0 else otherwise


@inline
def _squash(mean_square: float) -> float:
    z = min(math.sqrt(mean_square), 50.0)  # the result is 1 from there on, also for ∞
    return 1 - (1 + z) * math.exp(-z)


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    state = pop.state
    state.F, state.CR = memory.next.F, memory.next.CR
    state.c = variance_factor(state.F, state.CR, state.NP)
    for i in range(state.NP):
        rand_1_bin(pop, i, state.F, state.CR)
    return state.NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    state = pop.state
    moved = gained = 0.0
    for i in range(state.NP):
        if pop.trial_f[i] <= pop.f[i]:
            for j in range(state.dim):
                moved += (pop.trial[i, j] - pop.x[i, j]) ** 2
        if pop.trial_f[i] < pop.f[i]:
            gained += (pop.trial_f[i] - pop.f[i]) ** 2
    select(pop)
    PC, FC = _squash(moved / state.NP), _squash(gained / state.NP)
    memory.next.F = _infer(memory.F, PC, FC, state.F)
    memory.next.CR = _infer(memory.CR, 2 * PC, 2 * FC, state.CR)


def _controller(
    first: FuzzySets, second: FuzzySets, output: FuzzySets, highest: float
) -> Controller:
    grid = (np.arange(GRID) + 0.5) * highest / GRID
    memberships = [
        np.exp(-0.5 * ((grid - centre) / output[3]) ** 2) for centre in output[:3]
    ]
    return Controller(np.array([first, second]), np.array([*memberships, grid]))


@dataclass(frozen=True, kw_only=True)
class FADE(Algorithm):
    """FADE is differential evolution in which fuzzy rules set F and CR.

    F is the step size, and CR the crossover rate.

    `DE` explains the words member, trial, generation and success. The rules read how
    far the members moved in the last generation, and how much their values fell. Both
    are scaled to lie between 0 and 1. Each counts partly as small, medium and big, by
    three bell curves, and a bigger input gives a bigger output. Each of the `*_sets` is
    four numbers: the centres of the three curves, and then their standard deviation.

    It comes from Liu and Lampinen, Soft Computing 9, 2005. Our defaults are not
    confirmed against that paper.

    pop_size: the number of members. By default 10 for each variable.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F, CR: their values in the first generation. Default 0.9 for both.
    move_sets: the curves for the move, in the rules for F. Default (0.05, 0.5, 0.9,
        0.25).
    gain_sets: the curves for the fall in value, in the rules for F. Default (0.01, 0.5,
        0.9, 0.35).
    doubled_sets: the curves for both inputs in the rules for CR, which double them
        first. Default (0.1, 0.8, 1.5, 0.5).
    F_sets: the curves for a small, medium and big F. Default (0.3, 0.6, 0.9, 0.5).
    CR_sets: the curves for a small, medium and big CR. Default (0.4, 0.7, 1.0, 0.35).
    """

    F: float = setting(0.9, scale_factor)
    CR: float = setting(0.9, checks.share)
    move_sets: FuzzySets = setting((0.05, 0.5, 0.9, 0.25), _fuzzy_sets)
    gain_sets: FuzzySets = setting((0.01, 0.5, 0.9, 0.35), _fuzzy_sets)
    doubled_sets: FuzzySets = setting((0.1, 0.8, 1.5, 0.5), _fuzzy_sets)
    F_sets: FuzzySets = setting((0.3, 0.6, 0.9, 0.5), _fuzzy_sets)
    CR_sets: FuzzySets = setting((0.4, 0.7, 1.0, 0.35), _fuzzy_sets)

    key = "fade"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 10 * traits.dim}

    def start(self, pop: Population) -> Memory:
        pop.state.F, pop.state.CR = self.F, self.CR
        pop.state.c = variance_factor(self.F, self.CR, pop.state.NP)
        return Memory(
            _controller(self.move_sets, self.gain_sets, self.F_sets, 2),
            _controller(self.doubled_sets, self.doubled_sets, self.CR_sets, 1),
            record(Parameters, F=self.F, CR=self.CR),
        )
