"""Classic DE.

R. Storn and K. Price, "Differential Evolution: A Simple and Efficient Heuristic for
Global Optimization over Continuous Spaces", Journal of Global Optimization 11, 1997.
"""

from dataclasses import dataclass

from vdelib.engine.native.compiler import inline
from vdelib.engine.problem import Traits
from vdelib.engine.steps import strategies
from vdelib.engine.steps.base import Algorithm, Settings, scale_factor, setting
from vdelib.engine.steps.operators import Repair
from vdelib.engine.steps.population import Population
from vdelib.engine.steps.selection import rank_best, select
from vdelib.engine.steps.strategies import (
    Mutation,
    checked_strategy,
    classic_trial,
    rand_1_bin,
)
from vdelib.support import checks
from vdelib.theory import variance_factor
from vdelib.thesis.settings import thesis_defaults


@inline
def propose(pop: Population, settings: Settings, memory: tuple[()]) -> int:
    # The classic strategy is faster without the choices.
    if settings.mutation == Mutation.RAND_1 and not settings.exponential:
        for i in range(pop.state.NP):
            rand_1_bin(pop, i, settings.F, settings.CR)
    else:
        rank_best(pop, 1)
        for i in range(pop.state.NP):
            classic_trial(
                pop,
                i,
                settings.mutation,
                settings.exponential,
                settings.F,
                settings.CR,
                Repair.REFLECT,
            )
    return pop.state.NP


@inline
def update(pop: Population, settings: Settings, memory: tuple[()]) -> None:
    select(pop)


@dataclass(frozen=True, kw_only=True)
class DE(Algorithm):
    """Classic differential evolution, with a fixed step size F and crossover rate CR.

    The search keeps a set of points, its members. For each member it makes a mutant: by
    default a second member, plus F times the difference between two more. Crossover
    mixes the member and its mutant into a trial. A trial that is at least as good takes
    the member's place, which is called a success. One trial for each member is a
    generation.

    It comes from Storn and Price, Journal of Global Optimization 11, 1997.

    pop_size: the number of members. By default, the thesis's Table 6 gives it on CEC
        2005. Elsewhere it is 10 for each variable, kept between 20 and 100.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    strategy: how a trial is made. It begins with the mutation: "rand/1", "best/1",
        "best/2", "rand/2", "current-to-rand/1" or "current-to-best/1". It ends with the
        crossover: "/bin" picks variables one by one, and "/exp" picks a run of
        neighbours. Default "rand/1/bin".
    F: the factor that scales a difference between members into a step. Default 0.9.
    CR: the chance that a trial takes a variable from the mutant. With "/exp", it is the
        chance that the run goes on. By default 0.9, but 0.1 on CEC 2005's functions F1
        and F9, where each variable can be optimised alone.

    >>> de = vdelib.algorithms.DE(F=0.5, pop_size=20)
    >>> de.label
    'de(pop_size=20, F=0.5)'
    >>> box = [(-5, 5)] * 3
    >>> vdelib.minimize(lambda x: x @ x, box, de, max_evals=3000, seed=0).fun < 1e-6
    True
    """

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
        return strategies.least_population(self.strategy)

    def numbers(self) -> dict[str, float]:
        return super().numbers() | strategies.strategy_numbers(self.strategy)

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return thesis_defaults(self.key, traits)

    def start(self, pop: Population) -> tuple[()]:
        pop.state.F, pop.state.CR = self.F, self.CR
        # Zaharie's formula is for this strategy alone.
        if self.strategy == "rand/1/bin":
            pop.state.c = variance_factor(self.F, self.CR, pop.state.NP)
        return ()
