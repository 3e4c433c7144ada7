"""The rules of jSO and L-SRTDE, with worked values.

The members' values are 0, 1, 2, … unless given.
"""

import numpy as np
import pytest
from helpers import is_among, losing_generations, sphere, started
from scipy import stats
from test_variants import two_improve_and_one_ties

import vdelib
from vdelib.algorithms import JSO, LSRTDE
from vdelib.engine.problem import Traits


def test_the_first_population():
    assert [JSO().resolved(Traits(dim)).pop_size for dim in (1, 10, 30, 100)] == [
        20,
        182,
        466,
        1151,
    ]
    assert LSRTDE().resolved(Traits(30)).pop_size == 600


@pytest.mark.parametrize(
    ("t", "least_CR", "most_F", "pull"),
    [(0.1, 0.7, 0.7, 0.7), (0.3, 0.6, 0.7, 0.8), (0.55, 0, 0.7, 1.2), (0.7, 0, 1, 1.2)],
)
def test_jso_follows_the_budget(t, least_CR, most_F, pull):
    optimizer, x, run = started(JSO(CR=0), NP=40, max_evals=10**6)
    run.state.fes = int(t * 10**6)
    trials, (F, CR) = optimizer.ask(), (run.memory.F, run.memory.CR)
    assert (CR.min(), F.max()) == (least_CR, most_F)
    best, a, b = np.indices((int(10 * (1 - t / 2) + 0.5), 40, 40)).reshape(3, -1)
    for i in range(40):
        is_allowed = (a != i) & (b != i) & (a != b) & ((best != i) | (t >= 0.5))
        mutants = x[i] + pull * F[i] * (x[best] - x[i]) + F[i] * (x[a] - x[b])
        assert is_among(trials[i], x[i], mutants[is_allowed])


def test_jso_averages_its_memory_and_a_negative_CR_recovers():
    optimizer, x, run = started(JSO(memory_size=1))
    two_improve_and_one_ties(optimizer, run, CR=(0, 0))
    assert (run.memory.M_F[0], run.memory.M_CR[0]) == pytest.approx(
        ((0.3 + 2.08 / 2.8) / 2, -0.1)
    )
    assert run.pop.x[8 : 8 + run.state.archived, :6].tolist() == x[:2].tolist()
    two_improve_and_one_ties(optimizer, run)
    assert run.memory.M_CR[0] == pytest.approx((-0.1 + 1.12 / 2) / 2)


def test_lsrtde_writes_successes_in_turn_and_keeps_the_best_in_the_top():
    optimizer, x, run = started(
        "lsrtde", values=[7, 6, 5, 4, 3, 2, 1, 0], max_evals=10**18
    )
    trials = optimizer.ask()
    assert optimizer.population.tolist() == x[::-1].tolist()
    targets, shares = (
        run.memory.target.copy(),
        (trials != x[::-1][run.memory.target]).mean(axis=1),
    )
    assert run.memory.CR.tolist() == shares.tolist()
    optimizer.tell([9, -1, 9, 9, -3, 9, 9, 9])
    assert optimizer.population[:2].tolist() == trials[[1, 4]].tolist()
    assert (
        run.pop.f.tolist() == [-1, -3, 2, 3, 4, 5, 6, 7]
        and run.memory.now.success_rate == 0.25
    )
    assert run.memory.top_f[run.memory.top[:8]].tolist() == [-3, -1, 0, 1, 2, 3, 4, 5]
    gains, CR = (targets[[1, 4]] + [1, 3]) * (targets[[1, 4]] != [0, 1]), shares[[1, 4]]
    assert run.memory.M_CR[0] == pytest.approx((1 + gains @ CR**2 / (gains @ CR)) / 2)


def test_lsrtde_draws_F_by_the_success_rate():
    optimizer, _, run = started(LSRTDE(batch=2000), NP=2000, dim=1, max_evals=10**18)
    for rate, _ in zip((0.5, 0), losing_generations(optimizer, 2), strict=True):
        assert (
            stats.kstest(
                run.memory.F, stats.norm(0.4 + 0.25 * np.tanh(5 * rate), 0.02).cdf
            ).pvalue
            > 0.001
        )


@pytest.mark.parametrize("batch", [1, 8, 1000])
def test_lsrtde_keeps_both_rankings_as_it_shrinks(batch):
    optimizer = vdelib.Optimizer([(-5, 5)] * 3, LSRTDE(batch=batch), 1500, seed=0)
    run, seen = optimizer._search.run, []
    while not optimizer.done:
        optimizer.tell(values := sphere(optimizer.ask()))
        seen += values.tolist()
        if run.state.generation and not run.state.searching:
            NP, top = run.state.NP, run.memory.top
            assert NP == int(60 - 56 * len(seen) / 1500) and sorted(top) == list(
                range(120)
            )
            assert run.pop.f[run.pop.order[:NP]].tolist() == sorted(
                sphere(optimizer.population)
            )
            assert sphere(run.pop.x[60 + top[:NP]]).tolist() == sorted(
                run.memory.top_f[top[:NP]]
            )
            assert run.memory.top_f[top[0]] == min(seen)
