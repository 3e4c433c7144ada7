import os
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from vdelib.cec2005 import problem, suite

oracle = pytest.importorskip("optproblems.cec2005")
NUMBERS = range(1, 26)


def assert_close(ours, theirs):
    assert np.max(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))) <= 1e-8


@pytest.mark.skipif(
    "CEC2005_VECTORS" not in os.environ, reason="CEC2005_VECTORS names no folder"
)
def test_the_organisers_vectors():
    for number in NUMBERS:
        text = Path(
            os.environ["CEC2005_VECTORS"], f"test_data_func{number}.txt"
        ).read_text("utf-8")
        numbers = np.array(text.split(), dtype=float)
        assert_close(
            problem(number, 50, noise=False)(numbers[:500].reshape(10, 50)),
            numbers[500:],
        )


@pytest.mark.parametrize("dim", [2, 10, 30, 50])
@pytest.mark.parametrize("number", NUMBERS)
def test_optproblems_at_random_points_and_near_each_optimum(number, dim, monkeypatch):
    monkeypatch.setattr(random, "gauss", lambda mean, deviation: 0.0)
    f, rng = problem(number, dim, noise=False), np.random.default_rng([number, dim])
    optima = suite.shifts(number, dim)
    near = [optima + rng.normal(0, scale, optima.shape) for scale in (1e-7, 1e-2)]
    points = np.vstack([rng.uniform(*f.init_bounds.T, (5, dim)), *near, f.optimum])
    reference = getattr(oracle, f"F{number}")(dim)
    # optproblems puts 2-D F5's optimum at (−100, 100),
    # the organisers' C code at (100, 100).
    moved = points - [200, 0] if (number, dim) == (5, 2) else points
    assert_close(
        f(points), np.array([reference.objective_function(list(x)) for x in moved])
    )
    assert 0 <= f.error(f.optimum) < 1e-20


def test_weierstrass_where_tripling_the_angle_is_least_accurate():
    f = problem(11, 2)
    offsets = np.logspace(-12, -3, 40)
    z = np.concatenate([0.5 / 3**k + offsets for k in range(21)])[:, None].repeat(
        2, axis=1
    )
    points = f.optimum + z @ np.linalg.inv(suite.matrices(11, 2)[0])
    assert (
        np.abs(
            f(points) - [oracle.F11(2).objective_function(list(x)) for x in points]
        ).max()
        < 1e-10
    )


def test_far_outside_the_box_all_weights_underflow_to_equal_shares(monkeypatch):
    monkeypatch.setattr(random, "gauss", lambda mean, deviation: 0.0)
    points = np.full((3, 10), [[30.0], [60.0], [500.0]])
    reference = oracle.F25(10)
    expected = [reference.objective_function(list(x)) for x in points[:2]]
    # It would divide by 0; this evens its weights.
    reference.hybrid_composition_function.sigmas = [1e100] * 10
    expected.append(reference.objective_function(list(points[2])))
    assert_close(problem(25, 10, noise=False)(points), np.array(expected))


@pytest.mark.parametrize("number", NUMBERS)
def test_a_value_does_not_depend_on_the_batch(number):
    f = problem(number, 10, noise=True, seed=1)
    points = np.random.default_rng(0).uniform(*f.init_bounds.T, (19, 10))
    one_by_one = problem(number, 10, seed=1)
    assert f(points).tolist() == [one_by_one(x) for x in points]


@pytest.mark.parametrize(("number", "amount"), [(4, 0.4), (17, 0.2)])
def test_noise_is_half_normal(number, amount):
    points = np.ones((4000, 10))
    ratio = problem(number, seed=0).error(points) / problem(number, noise=False).error(
        points
    )
    assert stats.kstest((ratio - 1) / amount, "halfnorm").pvalue > 0.001


@pytest.mark.parametrize("number", [24, 25])
def test_the_noisy_sphere_against_optproblems(number, monkeypatch):
    x = suite.shifts(number, 10)[9] + 0.3
    clean = problem(number, noise=False)(x)
    monkeypatch.setattr(random, "gauss", lambda mean, deviation: 0.0)
    reference = getattr(oracle, f"F{number}")(10)
    monkeypatch.setattr(random, "gauss", lambda mean, deviation: 1.0)
    one_deviation = reference.objective_function(list(x)) - clean
    draws = (problem(number, seed=0)(np.tile(x, (4000, 1))) - clean) / one_deviation
    assert stats.kstest(draws, "halfnorm").pvalue > 0.001


def test_attributes():
    f = problem(7, dim=30)
    assert f.bounds is None and f.init_bounds.tolist() == [[0, 600]] * 30
    assert (f.bias, f.accuracy, f.separable) == (-180, 1e-2, False)
    assert [n for n in NUMBERS if problem(n).separable] == [1, 9]
    assert isinstance(f(np.zeros(30)), float) and f(np.zeros((0, 30))).shape == (0,)
    assert np.isnan(problem(5, 2)([np.nan, 0]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem(26), "from 1 to 25, not 26"),
        (lambda: problem(True), "not True"),
        (lambda: problem(1, dim=20), "2, 10, 30, 50, not 20"),
        (lambda: problem(1, seed=-1), "seed .* not -1"),
        (lambda: problem(1)(np.zeros(3)), r"\(10,\) or \(n, 10\), not \(3,\)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
