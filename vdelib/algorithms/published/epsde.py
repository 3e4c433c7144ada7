"""EPSDE.

R. Mallipeddi and P. Suganthan, "Differential Evolution Algorithm with Ensemble of
Parameters and Mutation and Crossover Strategies", SEMCCO 2010.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import LANES, Array, load, store
from vdelib.engine.native.random import below, uniform, uniform_lanes, uniform_matrix
from vdelib.engine.problem import Traits
from vdelib.engine.steps import operators
from vdelib.engine.steps.base import Algorithm, Settings, scale_factor, setting, several
from vdelib.engine.steps.operators import (
    Repair,
    binomial,
    difference,
    exponential,
    make_trial,
    repaired,
)
from vdelib.engine.steps.population import Population, show_means
from vdelib.engine.steps.selection import accept, rank_best
from vdelib.engine.steps.strategies import current_to
from vdelib.support import checks

RECIPE = np.dtype(
    [("to_pbest", "?"), ("exponential", "?"), ("F", "f8"), ("CR", "f8")], align=True
)


class Memory(NamedTuple):
    recipes: np.ndarray  # every combination from the pools
    successes: Array  # the store: how often each recipe has gone into it
    held: NDArray[np.int64]  # each member's recipe
    F: Array  # the trials'
    CR: Array


@inline
def _current_to_rand(pop: Population, i: int, F: float) -> None:
    r1, r2, r3 = operators.three_others(pop, i)
    for j in range(0, pop.x.shape[1], LANES):
        pull = uniform_lanes(pop.rng) * (1 + F) * difference(pop.x, r1, i, j)
        u = load(pop.x, i, j) + pull + F * difference(pop.x, r2, r3, j)
        store(pop.trial, i, j, repaired(pop, u, i, j, Repair.CLIP))


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    state = pop.state
    elite = max(1, math.ceil(settings.p * state.NP * (1 - state.fes / state.max_evals)))
    rank_best(pop, elite)
    for i in range(state.NP):
        recipe = memory.recipes[memory.held[i]]
        memory.F[i], memory.CR[i] = recipe.F, recipe.CR
        if recipe.to_pbest:
            mutant = current_to(pop, i, pop.order[below(pop.rng, elite)], recipe.F)
            crossover = (
                exponential(pop, recipe.CR)
                if recipe.exponential
                else binomial(pop, recipe.CR)
            )
            make_trial(pop, i, i, mutant, crossover, Repair.CLIP)
        else:
            _current_to_rand(pop, i, recipe.F)
    show_means(pop, memory.F, memory.CR, state.NP)
    return state.NP


@inline
def _entry(successes: Array, place: float) -> int:
    """The recipe that stands at this place in the store."""
    recipe = 0
    for k in range(len(successes) - 1):
        place -= successes[k]
        recipe += place >= 0
    return recipe


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    stored = 0.0
    for count in memory.successes:
        stored += count
    for i in range(pop.state.NP):
        if pop.trial_f[i] <= pop.f[i]:
            accept(pop, i, i)
            memory.successes[memory.held[i]] += 1
            stored += 1
        elif stored > 0 and uniform(pop.rng) < settings.store_share:
            memory.held[i] = _entry(memory.successes, uniform(pop.rng) * stored)
        else:
            memory.held[i] = below(pop.rng, len(memory.recipes))


@dataclass(frozen=True, kw_only=True)
class EPSDE(Algorithm):
    """EPSDE is differential evolution whose members keep a recipe while it succeeds.

    `DE` explains the words member, trial, generation and success. A recipe is a
    mutation, a crossover, a step size F and a crossover rate CR. One mutation steps
    toward a good member, and the other toward a random one. A member whose trial fails
    gets a new recipe.

    It comes from Mallipeddi and Suganthan, SEMCCO 2010.

    pop_size: the number of members. By default 50.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F_pool: the values that F may take. Default (0.5, 0.9).
    CR_pool: the values that CR may take. Default (0.1, 0.5, 0.9).
    p: the share of the members that count as good at first. It falls over the budget,
        until only the best member counts. Default 0.5.
    store_share: the chance that a new recipe is one that has succeeded before, and not
        a random one. The authors' code acts as if this were 0. Default 0.5.
    """

    F_pool: tuple[float, ...] = setting((0.5, 0.9), several(scale_factor))
    CR_pool: tuple[float, ...] = setting((0.1, 0.5, 0.9), several(checks.share))
    p: float = setting(0.5, checks.share)
    store_share: float = setting(0.5, checks.share)

    key = "epsde"
    propose, update = staticmethod(propose), staticmethod(update)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": 50}

    def start(self, pop: Population) -> Memory:
        pop.state.F, pop.state.CR = (
            float(np.mean(self.F_pool)),
            float(np.mean(self.CR_pool)),
        )
        recipes = np.array(
            list(itertools.product((0, 1), (0, 1), self.F_pool, self.CR_pool)), RECIPE
        )
        held = (uniform_matrix(pop.rng, 1, pop.state.NP)[0] * len(recipes)).astype(
            np.int64
        )
        return Memory(
            recipes, np.zeros(len(recipes)), held, *np.zeros((2, pop.state.NP))
        )
