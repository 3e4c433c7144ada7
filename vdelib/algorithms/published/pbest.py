"""What JADE and its successors share: F and CR, current-to-pbest/1 and the archive."""

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.random import MOST_DRAWS, Stream, below, cauchy, normal
from vdelib.engine.steps.operators import Mutant, Repair, binomial, make_trial, other
from vdelib.engine.steps.population import Population
from vdelib.engine.steps.selection import copy_row


@inline
def draw_F(rng: Stream, centre: float, spread: float) -> float:
    for _ in range(MOST_DRAWS):
        F = cauchy(rng, centre, spread)
        if F > 0:
            return min(F, 1.0)
    return 1e-300  # without a spread, a centre that has underflowed gives no F above 0


@inline
def draw_CR(rng: Stream, centre: float, spread: float) -> float:
    return min(max(normal(rng, centre, spread), 0.0), 1.0)


@inline
def nearest(value: float) -> int:
    """Halves round up, as in the authors' MATLAB and C."""
    return int(value + 0.5)


@inline
def elite_size(p: float, NP: int) -> int:
    return max(2, nearest(p * NP))


@inline
def pbest_trial(pop: Population, i: int, elite: int, F: float, CR: float) -> None:
    """Toward one of the `elite` that are ranked first."""
    trial_toward(pop, i, pop.order[below(pop.rng, elite)], F, F, CR)


@inline
def trial_toward(
    pop: Population, i: int, pbest: int, pull: float, F: float, CR: float
) -> None:
    """Make the trials from v = x_i + pull·(x_pbest − x_i) + F(x_r1 − y).

    y is drawn from the members and the archive.
    """
    NP = pop.state.NP
    r1 = other(pop.rng, NP, (i,))
    y = other(pop.rng, NP + pop.state.archived, (i, r1))
    mutant = Mutant(i, pull, pbest, i, F, r1, y if y < NP else y - NP + len(pop.f))
    make_trial(pop, i, i, mutant, binomial(pop, CR), Repair.MIDPOINT)


@inline
def archive(pop: Population, i: int) -> None:
    copy_row(pop.x, i, pop.x, len(pop.f) + pop.state.archived)
    pop.state.archived += 1


@inline
def trim_archive(pop: Population, size: int) -> None:
    while pop.state.archived > size:
        dropped = below(pop.rng, pop.state.archived)
        pop.state.archived -= 1
        copy_row(pop.x, len(pop.f) + pop.state.archived, pop.x, len(pop.f) + dropped)
