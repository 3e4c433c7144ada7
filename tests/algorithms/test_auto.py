"""What is particular to `auto`. `test_every_algorithm` has the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import sphere, started
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import vdelib
from vdelib import report
from vdelib.algorithms import Relay
from vdelib.algorithms.auto.relay import LEGS, MECHANISMS
from vdelib.arenas import scoring

ROTATION = stats.ortho_group.rvs(6, random_state=0)


def ellipsoid(u):
    return np.square((u - 0.7) @ ROTATION) @ np.logspace(0, 4, 6)


def rastrigin(u):
    z = 10 * (u - 0.7) @ ROTATION
    return np.sum(z * z + 10 - 10 * np.cos(2 * np.pi * z), axis=-1)


def solve(func, bounds, max_evals, seed=0, algorithm="auto", **options):
    return vdelib.minimize(
        func, bounds, algorithm, max_evals, seed=seed, vectorized=True, **options
    )


def batches(func, bounds, max_evals, algorithm="auto", **options):
    optimizer = vdelib.Optimizer(bounds, algorithm, max_evals, seed=0, **options)
    while not optimizer.done:
        yield (points := optimizer.ask())
        optimizer.tell(func(points))


@given(st.lists(st.integers(-60, 60), min_size=7, max_size=7), st.integers(0, 99))
def test_rescaling_the_variables_and_the_objective_gives_the_same_run(powers, seed):
    *units, scale = 2.0 ** np.array(powers)  # which round nothing
    plain = solve(rastrigin, [(0, 1)] * 6, 4000, seed)
    scaled = solve(
        lambda x: scale * rastrigin(x / units),
        [(0, unit) for unit in units],
        4000,
        seed,
    )
    assert (
        scaled.x / units
    ).tolist() == plain.x.tolist() and scaled.fun == scale * plain.fun
    assert plain.history["F_ema"].notna().any()  # so all legs ran


@pytest.mark.parametrize(("func", "budget"), [(ellipsoid, 700), (rastrigin, 5000)])
def test_it_does_as_well_in_any_units_and_with_any_minimum(func, budget):
    low, width = (
        np.array([1e4, -3, 0, -7e-5, 50, -1e6]),
        np.array([1, 1e3, 1e-6, 3e-5, 77, 1e7]),
    )
    plain = [solve(func, [(0, 1)] * 6, budget, seed).fun for seed in range(30)]
    moved = [
        solve(
            lambda x: 3e-7 * (func((x - low) / width) + 100),
            np.c_[low, low + width],
            budget,
            seed,
        ).fun
        for seed in range(30, 60)
    ]
    assert stats.mannwhitneyu(plain, np.array(moved) / 3e-7 - 100).pvalue > 0.01
    halved = [
        solve(func, [(0, 1)] * 6, budget // 2, seed).fun for seed in range(30, 60)
    ]
    # The test sees a real difference.
    assert stats.mannwhitneyu(plain, halved).pvalue < 0.01


@pytest.mark.parametrize("leg", LEGS)
def test_random_values_do_not_pull_it_to_the_centre(leg):
    alone, rng = Relay(without=set(LEGS) - {leg}), np.random.default_rng(0)
    ends = [
        solve(lambda x: rng.random(len(x)), [(0, 1)] * 4, 200, seed, alone).x
        for seed in range(100)
    ]
    central = np.mean(np.abs(np.array(ends) - 0.5) < 0.25)
    assert 0.3 < central < 0.6


def test_an_optimum_on_the_bounds_costs_no_more_than_one_in_the_centre():
    def needed(func):
        return np.median(
            [
                solve(func, [(-1, 1)] * 8, 20_000, seed, target=1e-8).nfev
                for seed in range(5)
            ]
        )

    assert needed(lambda x: (1 - x).sum(axis=1)) < 1.5 * needed(sphere) < 2000


@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_under_five_equalities(seed):
    rows, centre = (
        np.kron(np.eye(5), np.ones(4)),
        np.random.default_rng(seed).uniform(-2, 2, 20),
    )
    least = np.sum((np.abs(rows @ centre - 1) - 1e-4) ** 2) / 4  # within `equality_tol`
    options = {
        "constraints": optimize.LinearConstraint(rows, 1, 1),
        "target": least + 1e-6,
    }
    result = solve(
        lambda x: sphere(x - centre), [(-5, 5)] * 20, 100_000, seed, **options
    )
    assert result.success and result.fun == pytest.approx(least, abs=1e-6)


def test_inequalities_by_the_published_optimum_of_g06():
    ring = optimize.NonlinearConstraint(
        lambda x: sphere(x - [[5, 5], [6, 5]]), [100, -np.inf], [np.inf, 82.81]
    )
    result = solve(
        lambda x: np.sum((x - [10, 20]) ** 3, axis=1),
        [(13, 100), (0, 100)],
        5000,
        constraints=ring,
    )
    assert result.fun == pytest.approx(-6961.81387558, abs=1e-5)


def test_the_floor_keeps_whole_numbers_moving():
    def solved(algorithm):
        func, whole = (
            lambda x: np.square(x - 3) @ np.logspace(0, 3, 20),
            [True, False] * 10,
        )
        runs = (
            solve(func, [(-10, 10)] * 20, 8000, seed, algorithm, integrality=whole)
            for seed in range(10)
        )
        return sum(result.fun < 1e-8 for result in runs)

    assert solved("auto") >= 8 > solved(Relay(without="floor"))


@pytest.mark.filterwarnings("error")
def test_ten_variables_need_no_warning_of_scipys_shape():
    assert solve(sphere, [(-1, 2)] * 10, 10).nfev == 10
    with pytest.raises(TypeError, match="must return 1 real"):
        solve(lambda x: np.sum(x * x, axis=0), [(-1, 2)] * 10, 10)


@pytest.mark.filterwarnings("error")
def test_x0_needs_no_spread():
    assert solve(sphere, [(-1, 2)] * 3, 1000, x0=np.ones((6, 3))).fun < 1e-8


@pytest.mark.parametrize(
    ("dim", "budget", "reached"), [(1, 100, 1e-6), (5, 100, 3), (300, 40_000, 1e-8)]
)
def test_few_and_many_variables(dim, budget, reached):
    func = lambda x: np.square(x - 1) @ np.linspace(1, 1 + dim / 10, dim)  # noqa: E731
    assert (
        np.median([solve(func, [(-5, 5)] * dim, budget, seed).fun for seed in range(3)])
        < reached
    )


def test_fixed_variables_cost_nothing():
    def needed(fixed):
        bounds, func = [(0, 1)] * 6 + [(2, 2)] * fixed, lambda x: ellipsoid(x[:, :6])
        return np.median(
            [
                solve(func, bounds, 20_000, seed, pop_size=10, target=1e-8).nfev
                for seed in range(7)
            ]
        )

    assert needed(24) == pytest.approx(needed(0), rel=0.2)


def test_the_sprint_starts_at_a_good_x0_with_mirrored_steps_at_right_angles():
    x0 = np.full(20, 0.45)
    trials = (
        list(batches(lambda x: sphere(x - x0), [(-100, 100)] * 20, 24, x0=x0))[1] - x0
    )
    # These trials were not folded into the box.
    inside = (np.abs(trials[::2] + x0) < 89) & (np.abs(trials[1::2] + x0) < 89)
    assert inside.mean() > 0.95 and trials[::2][inside] == pytest.approx(
        -trials[1::2][inside]
    )
    steps = trials[::2][inside.all(axis=1)]
    assert len(steps) > 3 and np.triu(steps @ steps.T, 1) == pytest.approx(0, abs=1e-6)


def test_the_squeeze_stays_under_its_ceiling():
    def late_deviation(*without):
        rng, alone = np.random.default_rng(0), Relay(without=["sprint", "de", *without])
        *_, late, _ = batches(lambda x: rng.random(len(x)), [(0, 1)] * 10, 1000, alone)
        return np.sqrt(late.var(axis=0).mean())

    assert late_deviation() < 2 * 0.1 * np.exp(-8 * 0.95**2) < late_deviation("ceiling")


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_mechanism_can_be_left_out(mechanism):
    options = {"integrality": [True] + [False] * 5, "x0": np.zeros(6)}
    if mechanism == "leniency":
        options["constraints"] = optimize.LinearConstraint(np.ones(6), 3, 3)

    def func(x):  # the sprint stalls on the ripples
        return rastrigin(x) + np.sin(1e12 * x[:, 1])

    whole, ablated = (
        solve(func, [(-1, 1)] * 6, 6000, algorithm=Relay(without=without), **options)
        for without in ((), mechanism)
    )
    assert ablated.nfev == 6000 and not ablated.history.equals(whole.history)


def test_without_is_checked():
    assert Relay(without=["mirror", "de"]) == Relay(without=("de", "mirror", "de"))
    for bad, message in [
        ("speed", "one of sprint, .* not 'speed'"),
        (3, "not 3"),
        (LEGS, "must leave one"),
    ]:
        with pytest.raises(ValueError, match=message):
            Relay(without=bad)


def test_a_pickle_goes_on_in_any_leg_and_workers_change_nothing():
    def rugged(x):  # without BLAS, which rounds by the batch's size
        return np.sum(np.abs(x - 0.7) + 40 * x % 1, axis=1)

    optimizer = vdelib.Optimizer([(0, 1)] * 6, "auto", 3000, seed=0)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(rugged(points))
    expected = solve(rugged, [(0, 1)] * 6, 3000, workers=map)
    assert (
        optimizer.result.history.equals(expected.history)
        and expected.history["F_ema"].notna().any()
    )


def test_the_score_is_mann_whitneys_to_six_digits():
    ours, theirs = np.random.default_rng(0).integers(1, 5, (2, 9)).astype(float)
    errors = {
        ("A", 1): (ours + 1e-7, theirs),
        ("A", 2): ([1e-9], [0]),
        ("B", 1): ([-2], [-1.99999]),
    }
    rows = [
        (*problem, label, error)
        for problem, pair in errors.items()
        for label, values in zip(("auto", "de"), pair, strict=True)
        for error in values
    ]
    runs = pd.DataFrame(rows, columns=["arena", "function", "algorithm", "error"])
    first = (stats.mannwhitneyu(theirs, ours).statistic / 81 + 0.5) / 2
    scores = scoring.scores(scoring.chances(runs, "auto"))["de"]
    assert scores.to_dict() == pytest.approx(
        {"A": first, "B": 1, "mean": (first + 1) / 2}
    )


def test_play_cuts_the_budget_and_gives_the_same_as_play_together(tmp_path):
    lab = report.Lab(
        "x", {"output": tmp_path, "runs": 4, "max_evals": 600, "dims": 2, "n_jobs": 1}
    )
    chosen = {
        "cut": scoring.Arena("cec2005", 2, 1000, 9),
        "whole": scoring.Arena("cec2005", 2, 100, 2),
    }
    played = scoring.play(
        chosen, ["auto"], study=lab.study, share=0.5, most_runs=4, most_evals=600
    )
    assert played["arena"].value_counts().to_dict() == {
        "cut, at most 600": 50,
        "whole": 25,
    }
    assert played.equals(
        scoring.play_together(lab, scoring.Match(chosen, ["auto"], share=0.5))[0]
    )


@pytest.mark.parametrize(
    ("without", "F", "CR"), [((), 0.8 / 1.2, 0.4 / 0.8), (["lehmer"], 0.6, 0.4)]
)
def test_des_averages_follow_its_strict_successes(without, F, CR):
    optimizer, _, run = started(
        Relay(without=["sprint", "squeeze", *without]), max_evals=2000
    )
    values = np.arange(len(optimizer.ask()), dtype=float)
    optimizer.tell(values)  # the leg's own first population
    optimizer.ask()
    run.memory.de.F[:2], run.memory.de.CR[:2] = (0.4, 0.8), (0.2, 0.6)
    # Two improve, and one ties.
    optimizer.tell(values + np.r_[-1, -3, 0, np.ones(len(values) - 3)])
    expected = 0.9 * 0.3 + 0.1 * F, 0.9 * 0.8 + 0.1 * CR
    assert (run.memory.de.mu.F, run.memory.de.mu.CR) == pytest.approx(expected)


def test_the_sprint_moves_to_the_weighted_mean_of_its_better_half():
    optimizer, _, _ = started("auto", NP=4, dim=2)
    trials = optimizer.ask()
    optimizer.tell([3, 0, 1, 2])
    weights = np.log(2.5 / np.array([1, 2]))
    centre = optimizer.ask()[:2].mean(axis=0)  # of a mirrored pair
    assert np.abs(trials).max() < 890 and centre == pytest.approx(
        weights @ trials[[1, 2]] / weights.sum()
    )
