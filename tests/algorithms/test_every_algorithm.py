"""What must hold whichever algorithm is chosen."""

import numpy as np
import pytest
from helpers import NAMES, recording, sphere
from hypothesis import given, settings
from hypothesis import strategies as st

import vdelib
from vdelib.algorithms import CustomDE, SaDE


class Dither:
    def propose(self, generation):
        return generation.rng.uniform(0.4, 0.9, generation.pop_size), 0.9

    def update(self, outcome):
        assert (
            np.isfinite(outcome.gain).all()
            and (outcome.success | (outcome.gain == 0)).all()
        )


BOX = [(-5, 5)] * 3
pytestmark = pytest.mark.parametrize(
    "algorithm",
    [*NAMES, "DE/best/2/exp", SaDE(search_period=2), CustomDE(Dither())],
    ids=lambda algorithm: getattr(algorithm, "label", algorithm),
)


def test_it_solves_the_sphere_and_records_F_and_CR(algorithm):
    result = vdelib.minimize(sphere, BOX, algorithm, 20_000, seed=0, vectorized=True)
    assert result.success and result.fun == sphere(result.x) < 1e-8
    history = result.history
    assert len(history) == result.nit + 1 and history["best"].is_monotonic_decreasing
    assert history[["fes", "best"]].iloc[-1].tolist() == [result.nfev, result.fun]
    assert (history["F"].iloc[1:] > 0).all() and history["CR"].iloc[1:].between(
        0, 1
    ).all()


def test_the_compiled_path_is_the_python_path(algorithm):
    f = vdelib.cec2005.problem(10)
    compiled = vdelib.minimize(f, None, algorithm, 1500, 20, seed=3)
    stepped = vdelib.minimize(
        f.error, f.bounds, algorithm, 1500, 20, seed=3, vectorized=True
    )
    assert compiled.x == pytest.approx(stepped.x) and compiled.fun == pytest.approx(
        stepped.fun + f.bias
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite_rank_worst(algorithm, bad):
    partly = vdelib.minimize(
        lambda x: bad if x[0] < 1 else sphere(x - 2), BOX, algorithm, 6000, 20, seed=0
    )
    assert partly.success and partly.fun < 1e-3
    wholly = vdelib.minimize(lambda x: bad, BOX, algorithm, 500, 20, seed=0)
    assert (
        not wholly.success
        and wholly.fun == np.inf
        and "No finite value" in wholly.message
    )
    for result in (partly, wholly):
        assert (
            np.isfinite(result.history[["F", "CR"]].iloc[1:]).all(axis=None)
            and np.isfinite(result.x).all()
        )


def test_huge_values_leave_F_and_CR_finite(algorithm):
    result = vdelib.minimize(
        lambda x: 1.7e308 * np.sin(x[0] * x[1]), BOX, algorithm, 1000, 20, seed=0
    )
    assert result.fun < -1e308 and np.isfinite(
        result.history[["F", "CR"]].iloc[1:]
    ).all(axis=None)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(*[st.floats(-1e300, 1e300)] * 2).map(sorted), min_size=1, max_size=10
    ),
    st.integers(0, 99),
)
def test_no_point_leaves_the_bounds(algorithm, pairs, seed):
    bounds = np.array([*pairs, (0.1, 0.1)])
    func = recording(lambda x: -np.abs(x).sum())
    result = vdelib.minimize(func, bounds, algorithm, 300, 8, seed)
    points = np.array([*func.points, result.x])
    assert ((points >= bounds[:, 0]) & (points <= bounds[:, 1])).all()


@pytest.mark.parametrize("budget", [20, 21, 61, 105])
def test_the_budget_is_met_exactly(algorithm, budget):
    func = recording(sphere)
    result = vdelib.minimize(func, BOX, algorithm, budget, 20, seed=0)
    assert result.nfev == len(func.points) == budget
    assert result.fun == sphere(func.points).min()


def test_the_seed_alone_decides_and_an_objective_may_overwrite_its_argument(algorithm):
    def vandal(x):
        value = sphere(x)
        x[...] = np.random.random()
        return value

    np.random.seed(1)
    first = vdelib.minimize(sphere, BOX, algorithm, 400, 20, seed=7)
    assert np.random.random() == np.random.RandomState(1).random()
    for vectorized in (False, True):
        again = vdelib.minimize(
            vandal, BOX, algorithm, 400, 20, seed=7, vectorized=vectorized
        )
        assert again.x.tolist() == first.x.tolist() and again.history.equals(
            first.history
        )
    assert vdelib.minimize(sphere, BOX, algorithm, 400, 20, seed=8).fun != first.fun


@pytest.mark.parametrize(
    "error", [ValueError("mine"), TypeError("mine"), StopIteration("mine")]
)
def test_the_objectives_exception_arrives_unchanged(algorithm, error):
    def failing(x):
        raise error

    with pytest.raises(type(error)) as caught:
        vdelib.minimize(failing, BOX, algorithm)
    assert caught.value is error


def test_a_wrong_return_value_fails_on_the_first_call(algorithm):
    cases = [
        (None, "None"),
        ((1.0, 2.0), r"\(1.0, 2.0\)"),
        (np.ones((2, 2)), r"shape \(2, 2\)"),
        ("1", "'1'"),
        (1j, "1j"),
    ]
    for vectorized in (False, True):
        for returned, message in cases:
            func = recording(lambda x, returned=returned: returned)
            with pytest.raises(TypeError, match=message):
                vdelib.minimize(func, BOX, algorithm, vectorized=vectorized)
            assert len(func.points) == 1


def test_bad_bounds(algorithm):
    for pair, message in [
        ((2, 1), "low ≤ high"),
        ((0, np.nan), "finite"),
        ((-np.inf, 0), "finite"),
    ]:
        with pytest.raises(ValueError, match=rf"bounds\[1\].*{message}"):
            vdelib.minimize(sphere, [(0, 1), pair], algorithm)


def test_it_runs_in_a_study(algorithm):
    runs = vdelib.run_study(
        [algorithm], [1], [2], runs=2, max_evals=30_001, n_jobs=1, progress=False
    ).runs
    assert (runs["error"] <= 1e-8).all() and (runs["success_fes"] <= runs["nfev"]).all()


def test_the_population_is_a_copy_of_evaluated_points_with_the_best_among_them(
    algorithm,
):
    optimizer, seen = vdelib.Optimizer(BOX, algorithm, 400, 20, seed=0), set()
    with pytest.raises(RuntimeError, match="before the first tell"):
        optimizer.population  # noqa: B018
    while not optimizer.done:
        seen |= set(map(tuple, points := optimizer.ask()))
        optimizer.tell(sphere(points))
        optimizer.population[:] = np.nan
        assert set(map(tuple, optimizer.population)) <= seen
    # A gradient's probe never joins.
    probe = 1e-7 if "sade" in optimizer.result.algorithm else 0
    gap = sphere(optimizer.population).min() - optimizer.result.fun
    # L-SRTDE's front overwrites its best.
    assert 0 <= gap <= probe or (gap > 0 and algorithm == "lsrtde")
