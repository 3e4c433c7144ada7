"""Each adaptive variant's own rules, with worked values.

The members' values are 0, 1, 2, … unless given.
"""

import numpy as np
import pytest
from helpers import is_among, losing_generations, others, scales, sphere, started
from scipy import stats

import vdelib
from vdelib.algorithms import EPSDE, FADE, JADE, JDE, LSHADE, SHADE, CoDE, SaDE


def test_jde_keeps_new_values_only_after_a_strict_success():
    optimizer, _, run = started(JDE(tau_F=1, tau_CR=1), NP=4)
    optimizer.ask()
    F, CR = run.memory.F.copy(), run.memory.CR.copy()
    optimizer.tell([-1, 1, 9, 2])
    assert run.memory.member_F.tolist() == [F[0], 0.5, 0.5, F[3]]
    assert run.memory.member_CR.tolist() == [CR[0], 0.9, 0.9, CR[3]]


def test_jde_tries_new_values_a_tenth_of_the_time():
    optimizer, _, run = started("jde", NP=20_000, dim=1)
    optimizer.ask()
    new_F, new_CR = run.memory.F != 0.5, run.memory.CR != 0.9
    assert (new_F.mean(), new_CR.mean(), (new_F & new_CR).mean()) == pytest.approx(
        (0.1, 0.1, 0.01), abs=0.007
    )
    assert stats.kstest(run.memory.F[new_F], stats.uniform(0.1, 0.9).cdf).pvalue > 0.001
    assert stats.kstest(run.memory.CR[new_CR], "uniform").pvalue > 0.001


def two_improve_and_one_ties(optimizer, run, CR=(0.2, 0.6)):
    """Member 0 gains 1 with F = 0.4, member 1 gains 3 with F = 0.8; member 2 ties."""
    trials, values = optimizer.ask(), run.pop.f[: run.state.NP] + 1
    run.memory.F[:2], run.memory.CR[:2] = (0.4, 0.8), CR
    values[:3] -= [2, 4, 1]
    optimizer.tell(values)
    return trials


@pytest.mark.parametrize("archive", [True, False])
def test_jade_update(archive):
    optimizer, x, run = started(JADE(archive=archive))
    two_improve_and_one_ties(optimizer, run)
    assert (run.memory.mu.F, run.memory.mu.CR) == pytest.approx(
        (0.45 + 0.1 * 0.8 / 1.2, 0.49)
    )
    assert run.pop.x[2, :6].tolist() == x[2].tolist()
    assert run.pop.x[8 : 8 + run.state.archived, :6].tolist() == (
        x[:2].tolist() if archive else []
    )


def test_jade_draws():
    optimizer, _, run = started("jade", NP=5000, dim=1)
    optimizer.ask()
    F, cauchy = run.memory.F, stats.cauchy(0.5, 0.1)
    assert (F == 1).mean() == pytest.approx(cauchy.sf(1) / cauchy.sf(0), abs=0.012)
    within = (cauchy.cdf(F[F < 1]) - cauchy.cdf(0)) / (cauchy.cdf(1) - cauchy.cdf(0))
    assert stats.kstest(within, "uniform").pvalue > 0.001
    assert stats.kstest(run.memory.CR, stats.norm(0.5, 0.1).cdf).pvalue > 0.001


def test_jade_mutates_toward_the_best_with_the_archive_and_repairs_to_the_midpoint():
    optimizer, x, run = started(JADE(F=1, CR=1, c=0, spread=0), NP=6, width=1)
    for gain in (1, 2):
        optimizer.ask()
        optimizer.tell(np.arange(6.0)[::-1] - 10 * gain)
    assert run.state.archived == 6
    x, from_archive = run.pop.x[:12, :6], 0
    for trials in losing_generations(optimizer, 5):
        for i, trial in enumerate(trials):
            r1, y = others(12, i, 2)
            v = np.vstack([x[best] + x[r1] - x[y] for best in (4, 5)])
            v = np.where(np.abs(v) > 1, (x[i] + np.sign(v)) / 2, v)
            assert is_among(trial, x[i], v[np.tile(r1 < 6, 2)])
            from_archive += not is_among(trial, x[i], v[np.tile((r1 < 6) & (y < 6), 2)])
    assert from_archive > 5


def test_shade_fills_its_slots_in_turn_with_weighted_means():
    optimizer, _, run = started(SHADE(memory_size=2))
    trials = two_improve_and_one_ties(optimizer, run)
    assert run.pop.x[2, :6].tolist() == trials[2].tolist() and run.state.archived == 2
    assert run.memory.M_F == pytest.approx([(0.16 + 3 * 0.64) / (0.4 + 3 * 0.8), 0.5])
    list(losing_generations(optimizer, 1))
    two_improve_and_one_ties(optimizer, run, CR=(0.1, 0.9))
    two_improve_and_one_ties(optimizer, run, CR=(0.6, 0.2))
    assert run.memory.M_CR == pytest.approx([0.3, 0.7])


def test_lshade_takes_the_lehmer_mean_of_CR_and_keeps_a_zero_for_good():
    optimizer, _, run = started(LSHADE(memory_size=1))
    two_improve_and_one_ties(optimizer, run)
    assert run.memory.M_CR == pytest.approx([(0.04 + 3 * 0.36) / (0.2 + 3 * 0.6)])
    two_improve_and_one_ties(optimizer, run, CR=(0, 0))
    two_improve_and_one_ties(optimizer, run)
    optimizer.ask()
    assert not run.memory.CR.any()


def test_lshade_shrinks_linearly_and_drops_the_worst():
    optimizer, _, run = started(
        "lshade", NP=24, max_evals=100, values=np.random.default_rng(0).permutation(24)
    )
    assert [len(trials) for trials in losing_generations(optimizer, 6)] == [
        24,
        14,
        12,
        9,
        7,
        6,
    ]
    assert sorted(run.pop.f[: run.state.NP]) == [0, 1, 2, 3, 4]


def test_code_makes_three_trials_and_keeps_the_best():
    optimizer, x, run = started(CoDE(pool=[(0.8, 1)]), NP=6)
    trials = optimizer.ask().reshape(6, 3, 6)
    for i, (first, second, third) in enumerate(trials):
        a, b, c, d, e = others(6, i, 5)
        assert is_among(first, x[i], x[a] + 0.8 * (x[b] - x[c]))
        assert any(
            0 <= K <= 1
            for K in scales(third, x[i], x[a] + 0.8 * (x[d] - x[e]), x[b] - x[c])
        )
        a, b, c = np.indices((6, 6, 6)).reshape(3, -1)
        assert any(
            0 <= K <= 1
            for K in scales(second, x[i], x[i] + 0.8 * (x[b] - x[c]), x[a] - x[i])
        )
    optimizer.tell([-1, -3, -2, 9, 9, 1, *[9] * 12])
    assert run.pop.x[:3, :6].tolist() == [
        trials[0, 1].tolist(),
        trials[1, 2].tolist(),
        x[2].tolist(),
    ]
    assert optimizer.result.nfev == 6 + 18


def test_code_draws_a_pair_for_each_trial_and_does_not_cross_the_second():
    optimizer, x, run = started("code", NP=3000, dim=20)
    taken = (
        (optimizer.ask() != x.repeat(3, axis=0))
        .mean(axis=1)
        .reshape(-1, 3)
        .mean(axis=0)
    )
    pairs, counts = np.unique(
        np.column_stack([run.memory.F, run.memory.CR]), axis=0, return_counts=True
    )
    assert (
        pairs.tolist() == [[0.8, 0.2], [1, 0.1], [1, 0.9]]
        and stats.chisquare(counts).pvalue > 0.001
    )
    assert taken == pytest.approx([0.43, 1, 0.43], abs=0.025)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_epsde_keeps_a_recipe_that_succeeds_and_draws_from_its_store(share):
    optimizer, _, run = started(EPSDE(store_share=share), NP=4000, dim=1)
    assert len(set(run.memory.held)) == 24
    run.memory.held[:4] = [7, 7, 7, 23]
    optimizer.ask()
    optimizer.tell([0, 1, 2, 3] + [1e9] * 3996)
    assert run.memory.held[:4].tolist() == [7, 7, 7, 23]
    expected = (1 - share) / 24 + share * np.bincount([7, 7, 7, 23]) / 4
    assert np.bincount(run.memory.held[4:], minlength=24) / 3996 == pytest.approx(
        expected, abs=0.025
    )


def test_epsde_mutations():
    # After 6 of 15 evaluations pbest is one of the best ⌈0.5 · 6 · 0.6⌉ = 2.
    for seed in range(6):
        optimizer, x, run = started(
            EPSDE(F_pool=[0.5]), NP=6, dim=30, max_evals=15, width=1, seed=seed
        )
        for i, trial in enumerate(optimizer.ask()):
            a, b, c = others(6, i, 3)
            if run.memory.recipes[run.memory.held[i]]["to_pbest"]:
                v = np.vstack(
                    [x[i] + 0.5 * (x[best] - x[i] + x[a] - x[b]) for best in (0, 1)]
                )
                assert is_among(trial, x[i], v.clip(-1, 1))
            else:
                U = ((trial - x[i] - 0.5 * (x[b] - x[c])) / (1.5 * (x[a] - x[i])))[
                    :, np.abs(trial) < 1
                ]
                assert U[((U >= 0) & (U <= 1)).all(axis=1)].std() > 0.15


def test_sade_learns_p_and_the_mean_CR_in_their_periods():
    optimizer, _, run = started("sade")
    learnt, drawn = run.memory.learnt, []
    for generation in range(1, 51):
        optimizer.ask()
        drawn.append(run.memory.CR[7])
        run.memory.strategy[:], run.memory.CR[:3] = (
            [0, 0, 1, 1, 1, 1, 1, 1],
            [0.1, 0.2, 0.9],
        )
        optimizer.tell(
            [0, 9, 2, 9, 9, 9, 9, 9] if generation <= 25 else [0, 9, 9, 9, 9, 9, 9, 9]
        )
        assert learnt.CR_m == pytest.approx(0.5 if generation < 50 else 0.1)
        assert learnt.p == pytest.approx(
            0.5 if generation < 50 else (1 / 2) / (1 / 2 + 1 / 12)
        )
    assert np.flatnonzero(np.diff(drawn)).tolist() == list(range(4, 49, 5))


def test_sade_strategies_and_draws():
    optimizer, x, run = started("sade", NP=6)
    for trials in losing_generations(optimizer, 4):
        for i, (trial, F) in enumerate(zip(trials, run.memory.F, strict=True)):
            a, b, c = others(6, i, 3)
            base = x[i] + F * (x[0] - x[i]) if run.memory.strategy[i] else x[a]
            assert is_among(trial, x[i], base + F * (x[b] - x[c]))
    optimizer, _, run = started(SaDE(p=0.3), NP=4000, dim=1)
    optimizer.ask()
    assert (
        stats.kstest(run.memory.F, stats.truncnorm(-0.5 / 0.3, 5, 0.5, 0.3).cdf).pvalue
        > 0.001
    )
    assert run.memory.strategy.mean() == pytest.approx(0.7, abs=0.025)


def test_sade_searches_after_200_generations_within_its_allowance():
    f = vdelib.cec2005.problem(3, dim=30)
    spent = (
        vdelib.minimize(f, algorithm="sade", max_evals=12_000, seed=0)
        .history["fes"]
        .diff()
    )
    assert set(spent.iloc[1:200]) == {50} and 50 + 3 * 470 <= spent[200] <= 50 + 3 * 500


def test_sades_search_solves_a_valley_and_a_minimum_on_the_bounds():
    from scipy.optimize import rosen

    eager = SaDE(search_period=1, pop_size=10)
    assert vdelib.minimize(rosen, [(-2, 2)] * 3, eager, 520, seed=0).fun < 1e-8
    result = vdelib.minimize(
        lambda x: sphere(x - [3, 0.5, 0]), [(-1, 1), (-1, 1), (2, 2)], eager, 60, seed=0
    )
    assert result.x == pytest.approx([1, 0.5, 2], abs=1e-6)


def mamdani(first, second, first_sets, second_sets, output_sets, highest):
    def memberships(value, sets):
        return [
            stats.norm.pdf(value, centre, sets[3]) * sets[3] * np.sqrt(2 * np.pi)
            for centre in sets[:3]
        ]

    grid = np.linspace(0, highest, 20_001)
    a, b, out = (
        memberships(first, first_sets),
        memberships(second, second_sets),
        memberships(grid, output_sets),
    )
    joined = np.max(
        [
            np.minimum(min(a[i], b[j]), out[max(i, j)])
            for i in range(3)
            for j in range(3)
        ],
        axis=0,
    )
    return np.trapezoid(grid * joined) / np.trapezoid(joined)


@pytest.mark.parametrize("gain", [-1, 0.1, 3, 1e200])
def test_fade_against_the_nine_rules_written_out(gain):
    optimizer, x, run = started(FADE())
    trials = optimizer.ask()
    assert (run.state.F, run.state.CR) == (0.9, 0.9)
    optimizer.tell([-gain, 1 - gain, 9, 9, 9, 9, 9, 9])
    optimizer.ask()
    z = np.array([np.sqrt(sphere(trials - x)[:2].sum() / 8), gain / 2]) * (gain > 0)
    PC, FC = 1 - (1 + z) * np.exp(-z)
    F = mamdani(
        PC, FC, (0.05, 0.5, 0.9, 0.25), (0.01, 0.5, 0.9, 0.35), (0.3, 0.6, 0.9, 0.5), 2
    )
    CR = mamdani(
        2 * PC,
        2 * FC,
        (0.1, 0.8, 1.5, 0.5),
        (0.1, 0.8, 1.5, 0.5),
        (0.4, 0.7, 1.0, 0.35),
        1,
    )
    assert (run.state.F, run.state.CR) == pytest.approx((F, CR), abs=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: JADE(p=5), "p must be .* from 0 to 1, not 5"),
        (lambda: JADE(archive="no"), "True or False, not 'no'"),
        (lambda: CoDE(pool=[(1, 2)]), "a CR in pool"),
        (lambda: EPSDE(F_pool=[]), "F_pool must be a list"),
        (lambda: LSHADE(pop_size=5, final_pop_size=8), "at least 8, not 5"),
        (
            lambda: vdelib.algorithms.VDE1(c_min=2, c_max=1),
            "c_min must be at most c_max",
        ),
        (lambda: vdelib.algorithms.DE(F=0), "F must be above 0"),
    ],
)
def test_bad_settings(make, message):
    with pytest.raises(ValueError, match=message):
        make()
