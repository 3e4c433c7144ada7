"""The classic strategies DE/x/y/z (the thesis's section 2.2 and Table 1)."""

from enum import IntEnum

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.random import uniform
from vdelib.engine.steps import operators
from vdelib.engine.steps.operators import (
    Mutant,
    Repair,
    binomial,
    make_trial,
    other,
    three_others,
)
from vdelib.engine.steps.population import Population


class Mutation(IntEnum):
    RAND_1 = 0
    BEST_1 = 1
    BEST_2 = 2
    RAND_2 = 3
    CURRENT_TO_RAND_1 = 4
    CURRENT_TO_BEST_1 = 5


# In the order of Mutation, each with the least population that it needs.
_LEAST_MEMBERS = {"rand/1": 4, "best/1": 3, "best/2": 5, "rand/2": 6}
_LEAST_MEMBERS |= {"current-to-rand/1": 4, "current-to-best/1": 3}
STRATEGIES = [
    f"{mutation}/{crossover}"
    for mutation in _LEAST_MEMBERS
    for crossover in ("bin", "exp")
]


def checked_strategy(name: str, value: object, also: tuple[str, ...] = ()) -> str:
    strategy = (
        value.strip().lower().removeprefix("de/") if isinstance(value, str) else None
    )
    if strategy is None or strategy not in (*STRATEGIES, *also):
        raise ValueError(
            f"{name} must be one of {', '.join([*STRATEGIES, *also])}, not {value!r}"
        )
    return strategy


def least_population(strategy: str) -> int:
    return _LEAST_MEMBERS[strategy.rpartition("/")[0]]


def strategy_numbers(strategy: str) -> dict[str, float]:
    mutation, is_exponential = divmod(STRATEGIES.index(strategy), 2)
    return {"mutation": mutation, "exponential": bool(is_exponential)}


@inline
def rand_1(pop: Population, i: int, F: float) -> Mutant:
    r1, r2, r3 = three_others(pop, i)
    return Mutant(r1, F, r2, r3, 0.0, i, i)


@inline
def rand_2(pop: Population, i: int, first_F: float, second_F: float) -> Mutant:
    r1, r2, r3 = three_others(pop, i)
    r4 = other(pop.rng, pop.state.NP, (i, r1, r2, r3))
    return Mutant(
        r1,
        first_F,
        r2,
        r3,
        second_F,
        r4,
        other(pop.rng, pop.state.NP, (i, r1, r2, r3, r4)),
    )


@inline
def current_to(pop: Population, i: int, leader: int, F: float) -> Mutant:
    r1 = other(pop.rng, pop.state.NP, (i,))
    return Mutant(i, F, leader, i, F, r1, other(pop.rng, pop.state.NP, (i, r1)))


@inline
def _mutant(pop: Population, i: int, mutation: int, F: float) -> Mutant:
    best = pop.order[0]
    if mutation == Mutation.RAND_1:
        return rand_1(pop, i, F)
    if mutation == Mutation.RAND_2:
        return rand_2(pop, i, F, F)
    if mutation == Mutation.CURRENT_TO_BEST_1:
        return current_to(pop, i, best, F)
    if mutation == Mutation.BEST_1:
        r1 = other(pop.rng, pop.state.NP, (i,))
        return Mutant(best, F, r1, other(pop.rng, pop.state.NP, (i, r1)), 0.0, i, i)
    r1, r2, r3 = three_others(pop, i)
    if mutation == Mutation.BEST_2:
        return Mutant(
            best, F, r1, r2, F, r3, other(pop.rng, pop.state.NP, (i, r1, r2, r3))
        )
    return Mutant(i, uniform(pop.rng), r1, i, F, r2, r3)


@inline
def classic_trial(
    pop: Population,
    i: int,
    mutation: int,
    is_exponential: bool,
    F: float,
    CR: float,
    repair: int,
) -> None:
    """Any strategy's trial. Those that follow the best member need it ranked first."""
    mutant = _mutant(pop, i, mutation, F)
    make_trial(
        pop,
        i,
        i,
        mutant,
        operators.exponential(pop, CR) if is_exponential else binomial(pop, CR),
        repair,
    )


@inline
def rand_1_bin(pop: Population, i: int, F: float, CR: float) -> None:
    """The thesis's trial, reflected at the bounds."""
    make_trial(pop, i, i, rand_1(pop, i, F), binomial(pop, CR), Repair.REFLECT)
