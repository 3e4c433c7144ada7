"""`auto` on problems as people bring them, judged by the median of five seeds."""

import sys

import numpy as np
import pytest
from helpers import NAMES, sphere
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import vdelib

WEIGHTS = np.linspace(1, 2, 10)


def median(func, bounds, budget, **options):
    runs = [
        vdelib.minimize(
            func, bounds, "auto", budget, seed=s, vectorized=True, **options
        )
        for s in range(5)
    ]
    return np.median([result.fun if result.success else np.inf for result in runs])


@pytest.mark.parametrize(
    ("constraint", "high", "least"),
    [
        (LinearConstraint(np.ones(10), 1, 1), 10, -2),
        (LinearConstraint(np.ones(10), 1, 1), 1000, -2),
        (NonlinearConstraint(lambda x: x @ x, 1, 1), 10, -np.linalg.norm(WEIGHTS)),
    ],
)
def test_an_objective_that_pulls_away_from_an_equality(constraint, high, least):
    assert (
        median(lambda x: -x @ WEIGHTS, [(0, high)] * 10, 10_000, constraints=constraint)
        < 0.95 * least
    )


@pytest.mark.parametrize("rows", [20, 1])
def test_guesses_in_a_narrow_well(rows):
    centre = np.linspace(-30, 40, 8)
    x0 = centre + 0.3 + 0.2 * np.random.default_rng(0).normal(size=(rows, 8))
    assert (
        median(
            lambda x: 1 - np.exp(-sphere(x - centre)),
            [(-100, 100)] * 8,
            5000,
            x0=x0.squeeze(),
        )
        < 1e-4
    )


def test_a_good_guess_in_wide_bounds_pays_and_a_poor_one_costs_little():
    def reached(budget, x0):
        return median(lambda x: rosen(x.T), [(-1000, 1000)] * 4, budget, x0=x0)

    def needed(x0):
        options = {"x0": x0, "target": 1e-8, "vectorized": True}
        runs = (
            vdelib.minimize(sphere, [(-1000, 900)] * 6, "auto", seed=s, **options)
            for s in range(5)
        )
        return np.median([result.nfev for result in runs])

    assert reached(1000, [1.05] * 4) < 0.01
    assert needed([300] * 6) < 1.2 * needed(None)


@pytest.mark.parametrize("failing", [[0], [50], range(200, 220)])
def test_an_outage_loses_only_its_evaluations(failing):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]

    def reached(seed):
        optimizer, batch = vdelib.Optimizer([(-5, 5)] * 10, "auto", 6000, seed=seed), 0
        while not optimizer.done:
            values = np.square((optimizer.ask() - 1) @ rotation) @ np.logspace(0, 6, 10)
            optimizer.tell(values * np.nan if batch in failing else values)
            batch += 1
        return optimizer.result.fun

    assert np.median([reached(seed) for seed in range(5)]) < 1e-6


@pytest.mark.parametrize(
    ("failing", "value"),
    [([30], 1e9), ([1], 1e300), ([5], 999), (range(30, 40), 1e4), ([10, 50, 51], 1e9)],
)
def test_a_batch_of_one_number_is_an_outage_too(failing, value):
    def reached(seed):
        optimizer, batch = (
            vdelib.Optimizer([(-5, 5)] * 10, "auto", 6000, seed=seed, target=1e-7),
            0,
        )
        while not optimizer.done:
            values = rosen(optimizer.ask().T)
            optimizer.tell(np.full_like(values, value) if batch in failing else values)
            batch += 1
        return optimizer.result.fun

    assert np.median([reached(seed) for seed in range(5)]) < 1e-6


@pytest.mark.parametrize(
    "func", [lambda x: np.maximum(sphere(x), 1), lambda x: sphere(np.rint(x))]
)
def test_a_plateau_is_no_outage_and_ends_the_sprint(func):
    def sprinted(seed):
        history = vdelib.minimize(
            func, [(-5, 5)] * 5, "auto", 3000, seed=seed, vectorized=True
        ).history
        return history["F_ema"].first_valid_index()

    assert max(sprinted(seed) for seed in range(5)) < 60


@pytest.mark.parametrize("algorithm", NAMES)
def test_the_largest_budget_is_like_any_large_one(algorithm):
    def needed(budget):
        return vdelib.minimize(
            sphere, [(-5, 5)] * 4, algorithm, budget, seed=1, target=1e-4
        ).nfev

    assert needed(sys.maxsize) == needed(10**18)


@pytest.mark.parametrize(("dim", "high", "budget"), [(20, 10, 5000), (10, 100, 3000)])
def test_whole_numbers_of_unlike_weights(dim, high, budget):
    centre, weights = (
        np.random.default_rng(0).integers(-8, 9, dim),
        np.logspace(0, 4, dim),
    )
    bounds = [(-high, high)] * dim
    assert (
        median(
            lambda x: np.square(x - centre) @ weights, bounds, budget, integrality=True
        )
        == 0
    )
