import numpy as np
import pytest
from helpers import is_among, losing_generations, others, scales, sphere, started
from scipy import optimize, stats

import vdelib
from vdelib.algorithms import DE
from vdelib.engine.steps.strategies import STRATEGIES

F = 0.7
MUTANTS = {  # member 3 is the best
    "rand/1": (3, lambda x, i, a, b, c: x[a] + F * (x[b] - x[c])),
    "best/1": (2, lambda x, i, a, b: x[3] + F * (x[a] - x[b])),
    "best/2": (
        4,
        lambda x, i, a, b, c, d: x[3] + F * (x[a] - x[b]) + F * (x[c] - x[d]),
    ),
    "rand/2": (
        5,
        lambda x, i, a, b, c, d, e: x[a] + F * (x[b] - x[c]) + F * (x[d] - x[e]),
    ),
    "current-to-best/1": (
        2,
        lambda x, i, a, b: x[i] + F * (x[3] - x[i]) + F * (x[a] - x[b]),
    ),
}


@pytest.mark.parametrize("crossover", ["bin", "exp"])
@pytest.mark.parametrize("mutation", MUTANTS)
def test_each_mutation_formula(mutation, crossover):
    count, formula = MUTANTS[mutation]
    optimizer, x, _ = started(
        DE(strategy=f"{mutation}/{crossover}", F=F, CR=0.8),
        7,
        11,
        [5, 4, 3, 0, 1, 2, 6],
    )
    for trials in losing_generations(optimizer, 5):
        assert all(
            is_among(trial, x[i], formula(x, i, *others(7, i, count)))
            for i, trial in enumerate(trials)
        )


def test_current_to_rand_has_a_uniform_K_for_each_trial():
    optimizer, x, _ = started(DE(strategy="current-to-rand/1/bin", F=F, CR=1), NP=5)
    found = []
    for trials in losing_generations(optimizer, 60):
        for i, trial in enumerate(trials):
            a, b, c = others(5, i, 3)
            (K,) = scales(trial, x[i], x[i] + F * (x[b] - x[c]), x[a] - x[i])
            found.append(K)
    assert stats.kstest(found, "uniform").pvalue > 0.001


def test_every_choice_of_members_is_equally_likely():
    optimizer, _, _ = started(DE(F=F, CR=1), NP=5)
    _, counts = np.unique(
        [trials[2, 0] for trials in losing_generations(optimizer, 2400)],
        return_counts=True,
    )
    assert len(counts) == 4 * 3 * 2 and stats.chisquare(counts).pvalue > 0.001


def taken_from_mutant(crossover, CR, dim):
    optimizer, x, _ = started(DE(strategy=f"rand/1/{crossover}", CR=CR), NP=50, dim=dim)
    return np.vstack([trials != x for trials in losing_generations(optimizer, 200)])


@pytest.mark.parametrize("CR", [0, 0.3, 1])
@pytest.mark.parametrize("dim", [1, 8, 11])
def test_binomial_crossover(CR, dim):
    taken = taken_from_mutant("bin", CR, dim)
    assert taken.any(axis=1).all()
    assert taken.mean(axis=0) == pytest.approx(CR + (1 - CR) / dim, abs=0.02)
    assert taken.sum(axis=1).var() == pytest.approx((dim - 1) * CR * (1 - CR), rel=0.06)


@pytest.mark.parametrize("CR", [0, 0.7, 1])
def test_exponential_crossover_takes_one_cyclic_stretch(CR):
    taken = taken_from_mutant("exp", CR, 11)
    assert (taken != np.roll(taken, 1, axis=1)).sum(axis=1).max() <= 2
    assert taken.mean(axis=0) == pytest.approx(
        sum(CR**k for k in range(11)) / 11, abs=0.02
    )


def test_reflection_repeats_until_inside():
    optimizer, x, _ = started(DE(F=9, CR=1), NP=5, width=1)
    for i, trial in enumerate(optimizer.ask()):
        a, b, c = others(5, i, 3)
        folded = np.abs((x[a] + 9 * (x[b] - x[c]) - 1) % 4 - 2) - 1
        assert is_among(trial, x[i], folded)


def test_selection_accepts_ties():
    optimizer, x, run = started("de", NP=4)
    trials = optimizer.ask()
    optimizer.tell([0, 0.5, 2.5, np.nan])
    assert run.pop.x[:4, :6].tolist() == [*trials[:2].tolist(), *x[2:].tolist()]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_strategy_solves_the_sphere_and_states_its_least_population(strategy):
    algorithm, bounds = DE(strategy=strategy, F=0.7), [(-5, 5)] * 3
    assert (
        vdelib.minimize(sphere, bounds, algorithm, 20_000, seed=0, vectorized=True).fun
        < 1e-8
    )
    least = algorithm.min_pop_size
    assert vdelib.minimize(sphere, bounds, f"DE/{strategy}", 50, least).nfev == 50
    with pytest.raises(ValueError, match=f"at least {least}, not {least - 1}"):
        vdelib.minimize(sphere, bounds, f"DE/{strategy}", 50, least - 1)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("rand/1/bin", "rand1bin"), ("best/2/exp", "best2exp")]
)
def test_progress_matches_scipys(ours, theirs):
    bounds, starts = (
        [(-1e3, 1e3)] * 5,
        np.random.default_rng(0).uniform(-1, 1, (30, 20, 5)),
    )
    options = {
        "mutation": 0.6,
        "recombination": 0.8,
        "updating": "deferred",
        "polish": False,
        "tol": 0,
    }
    scipys = [
        optimize.differential_evolution(
            sphere, bounds, strategy=theirs, maxiter=40, init=x, rng=k, **options
        ).fun
        for k, x in enumerate(starts)
    ]
    algorithm = DE(strategy=ours, F=0.6, CR=0.8)
    found = [
        vdelib.minimize(sphere, bounds, algorithm, 820, x0=x, seed=k).fun
        for k, x in enumerate(starts)
    ]
    assert stats.mannwhitneyu(found, scipys).pvalue > 0.001


def test_medians_lie_in_ronkkonens_ranges():
    from vdelib.report import beside_ronkkonen

    study = vdelib.run_study(
        ["de"], [3, 6, 7, 10, 11, 12, 14, 16], [10], max_evals=100_000, progress=False
    )
    assert beside_ronkkonen(study.errors)["inside"].tolist() == [True] * 8
