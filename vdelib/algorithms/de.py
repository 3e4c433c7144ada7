"""Classic DE. R. Storn and K. Price, "Differential Evolution: A Simple and Efficient Heuristic for
Global Optimization over Continuous Spaces", Journal of Global Optimization 11, 1997.
"""

from dataclasses import dataclass

from vdelib import checks
from vdelib.algorithms.parts.base import Algorithm, Settings, scale_factor, setting
from vdelib.algorithms.parts.operators import Repair
from vdelib.algorithms.parts.population import Population
from vdelib.algorithms.parts.selection import rank_best, select
from vdelib.algorithms.parts.strategies import (
    Mutation,
    checked_strategy,
    classic_trial,
    least_population,
    rand_1_bin,
    strategy_numbers,
)
from vdelib.algorithms.parts.thesis import thesis_defaults
from vdelib.native.compiler import inline
from vdelib.problem import Traits
from vdelib.theory import variance_factor


@inline
def propose(pop: Population, settings: Settings, memory: tuple[()]) -> int:
    if settings.mutation == Mutation.RAND_1 and not settings.exponential:  # faster without the choices
        for i in range(pop.state.NP):
            rand_1_bin(pop, i, settings.F, settings.CR)
    else:
        rank_best(pop, 1)
        for i in range(pop.state.NP):
            classic_trial(
                pop, i, settings.mutation, settings.exponential, settings.F, settings.CR, Repair.REFLECT
            )
    return pop.state.NP


@inline
def update(pop: Population, settings: Settings, memory: tuple[()]) -> None:
    select(pop)


@dataclass(frozen=True, kw_only=True)
class DE(Algorithm):
    """Fixed F and CR, with any classic strategy. CR and `pop_size` default to the thesis's."""

    strategy: str = setting("rand/1/bin", checked_strategy)
    F: float = setting(0.9, scale_factor)
    CR: float = setting(None, checks.share)

    key = "de"
    propose, update = staticmethod(propose), staticmethod(update)

    @property
    def title(self) -> str:
        return self.key if self.strategy == "rand/1/bin" else f"DE/{self.strategy}"

    @property
    def min_pop_size(self) -> int:
        return least_population(self.strategy)

    def numbers(self) -> dict[str, float]:
        return super().numbers() | strategy_numbers(self.strategy)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return thesis_defaults(self.key, traits)

    def start(self, pop: Population) -> tuple[()]:
        pop.state.F, pop.state.CR = self.F, self.CR
        if self.strategy == "rand/1/bin":  # Zaharie's formula is for this strategy alone
            pop.state.c = variance_factor(self.F, self.CR, pop.state.NP)
        return ()
