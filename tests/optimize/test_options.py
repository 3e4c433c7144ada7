"""`polish`, `log_scale`, `tol` and `max_time`."""

import itertools
import time
import tracemalloc

import numpy as np
import pytest
from helpers import NAMES, recording, sphere
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import vdelib
from vdelib.algorithms import CustomDE
from vdelib.engine.run import Run
from vdelib.optimize import driver

BOX = [(-5, 5)] * 4


def rastrigin(x):
    return np.sum(x * x + 10 - 10 * np.cos(2 * np.pi * x))


def five_runs(func, bounds, algorithm, *budget, **options):
    return [
        vdelib.minimize(
            func, bounds, algorithm, *budget, seed=s, vectorized=True, **options
        )
        for s in range(5)
    ]


@pytest.mark.parametrize("algorithm", NAMES)
def test_the_polish_counts_every_point_once_and_is_never_worse(algorithm):
    func = recording(optimize.rosen)
    result = vdelib.minimize(func, BOX, algorithm, 1500, seed=0, polish=True)
    history = result.history
    assert result.fun < 1e-10
    assert result.fun == optimize.rosen(result.x) == history["best"].iloc[-1]
    assert len(func.points) == result.nfev == history["fes"].iloc[-1] == 1500
    assert history["best"].is_monotonic_decreasing and np.abs(func.points).max() <= 5
    polished = func.points[history.loc[history["F"].notna(), "fes"].max() :]
    assert len(np.unique(polished, axis=0)) == len(polished) > 300


def test_the_polish_finds_the_published_optimum_of_hs71_from_inside():
    """Problem 71 of Hock and Schittkowski, 1981."""
    func, product = (
        recording(lambda x: x[0] * x[3] * x[:3].sum() + x[2]),
        recording(np.prod),
    )
    constraints = [
        optimize.NonlinearConstraint(product, 25, np.inf),
        optimize.NonlinearConstraint(sphere, 40, 40),
    ]
    options = {"constraints": constraints, "equality_tol": 1e-7, "polish": True}
    result = vdelib.minimize(func, [(1, 5)] * 4, "de", 600, seed=0, **options)
    assert result.success
    assert result.fun == pytest.approx(17.0140173, abs=1e-6)
    assert result.x.prod() >= 25
    assert np.array_equal(func.points, product.points)
    assert len(func.points) == result.nfev


def test_the_polish_keeps_to_fixed_and_whole_variables_and_to_defined_values():
    func = recording(lambda x: np.nan if x[0] > 1 else sphere(x - [2, 0.3, 1.4, 0]))
    bounds = [(-5, 5), (-5, 0.2), (-5, 5), (3, 3)]
    result = vdelib.minimize(
        func, bounds, "auto", 2000, seed=0, integrality=[0, 0, 1, 0], polish=True
    )
    points = np.array(func.points)
    assert (points[:, 2] % 1 == 0).all()
    assert (points[:, 3] == 3).all()
    assert points[:, 1].max() <= 0.2
    assert result.x == pytest.approx([1, 0.2, 1, 3], abs=0.01)


@pytest.mark.parametrize(
    ("func", "bounds", "options"),
    [
        (lambda x: np.nan, BOX, {}),
        (lambda x: 1.0, BOX, {}),
        (lambda x: 1e300 * np.tanh(x[0]), BOX, {}),
        (sphere, [(-1e150, 1e150)] * 2, {}),
        (sphere, [(1, 1 + 4e-16)], {}),
        (sphere, [(1, 1)] * 2, {}),
        (sphere, BOX, {"integrality": True}),
        (sphere, [(-5, 5)] * 150, {}),
        (
            sphere,
            BOX,
            {"constraints": optimize.NonlinearConstraint(lambda x: np.nan, 0, 1)},
        ),
        (sphere, BOX, {"constraints": optimize.NonlinearConstraint(sphere, -2, -1)}),
        (
            sphere,
            BOX,
            {
                "constraints": optimize.LinearConstraint(np.ones((9, 4)), 1, 1),
                "equality_tol": 0,
            },
        ),
    ],
)
def test_the_polish_ends_on_awkward_problems(func, bounds, options):
    func = recording(func)
    result = vdelib.minimize(func, bounds, "auto", 700, seed=0, polish=True, **options)
    low, high = np.transpose(bounds)
    assert len(func.points) == result.nfev <= 700 and "not over" not in result.message
    assert ((low <= func.points) & (func.points <= high)).all()


@pytest.mark.parametrize(
    ("algorithm", "kind", "offset"),
    [("auto", np.float32, 10), ("de", np.float32, -1000), ("de", np.float16, 0)],
)
def test_the_polish_finds_slopes_in_values_of_few_bits(algorithm, kind, offset):
    def func(x):
        return kind(offset + np.minimum(optimize.rosen(x.T), 6e4)).astype(float)

    runs = five_runs(func, [(-5, 5)] * 5, algorithm, 3000, polish=True)
    assert np.median([optimize.rosen(run.x) for run in runs]) < 1e-3


@pytest.mark.parametrize("outside", [np.nan, np.inf, 1e9])
def test_the_polish_of_many_variables_steps_back_from_a_cliff(outside):
    def func(x):
        return np.where(
            np.abs(x).max(axis=1) < 5, (x - 1) ** 2 @ np.linspace(1, 100, 101), outside
        )

    runs = five_runs(func, [(-5, 5)] * 101, "de", 12_000, 20, polish=True, target=1e-6)
    assert np.median([run.fun for run in runs]) < 1e-5


def test_the_polish_makes_no_more_points_than_it_can_evaluate():
    vdelib.minimize(
        sphere, BOX, "de", 300, 20, seed=0, polish=True
    )  # compiles and imports
    tracemalloc.start()
    try:
        result = vdelib.minimize(
            sphere, [(-5, 5)] * 4000, "de", 300, 20, seed=0, polish=True
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.nfev == 300 and peak < 5 * 300 * 4000 * 8


def test_a_target_a_callback_and_ctrl_c_end_the_polish():
    def run(func=optimize.rosen, **options):
        return vdelib.minimize(func, BOX, "de", 2000, seed=0, polish=True, **options)

    reached, stopped = run(target=1e-6), run(callback=lambda x, fun: fun < 1e-6)
    assert "target" in reached.message and "callback" in stopped.message
    assert max(reached.fun, stopped.fun) <= 1e-6
    assert max(reached.nfev, stopped.nfev) < 2000
    calls = itertools.count(1)

    def interrupted(x):
        if next(calls) == reached.nfev + 1:
            raise KeyboardInterrupt
        return optimize.rosen(x)

    with pytest.raises(KeyboardInterrupt) as caught:
        run(interrupted)
    assert (caught.value.result.nfev, caught.value.result.fun) == (
        reached.nfev,
        reached.fun,
    )


def test_the_polish_is_the_same_vectorized_and_in_workers():
    def run(**options):
        return vdelib.minimize(
            sphere, BOX, "de", 300, seed=0, polish=True, **options
        ).history

    assert run().equals(run(vectorized=True)) and run().equals(run(workers=2))


def test_the_polish_on_a_suites_problem():
    f = vdelib.cec2005.problem(2, 10)
    result = vdelib.minimize(f, algorithm="de", max_evals=1500, seed=0, polish=True)
    assert result.fun == f(result.x) == pytest.approx(f.bias, abs=1e-6)


@given(st.floats(-200, 200), st.floats(0, 50), st.sampled_from([1, -1]))
def test_log_scale_keeps_to_the_bounds_and_shows_the_users_units(power, decades, sign):
    bounds = [sorted([sign * 10**power, sign * 10 ** (power + decades)]), (-1, 1)]
    x0 = [np.mean(bounds[0]), 0.5]
    optimizer = vdelib.Optimizer(
        bounds, "de", 100, seed=0, x0=x0, log_scale=[True, False]
    )
    assert optimizer.ask()[0].tolist() == x0
    while not optimizer.done:
        points = optimizer.ask()
        assert bounds[0][0] <= points[:, 0].min() and points[:, 0].max() <= bounds[0][1]
        optimizer.tell(np.abs(points[:, 0]))
    assert (
        abs(optimizer.result.x[0])
        == optimizer.result.fun
        == np.abs(optimizer.population[:, 0]).min()
    )


@pytest.mark.parametrize("algorithm", NAMES)
def test_log_scale_finds_a_small_value_in_a_wide_range(algorithm):
    func = recording(lambda x: sphere(np.log(np.abs(x / [1e-7, -3e4, 20]))))
    bounds, options = (
        [(1e-9, 1e9), (-1e9, -1), (1, 10**6)],
        {"log_scale": True, "integrality": [0, 0, 1]},
    )
    result = vdelib.minimize(func, bounds, algorithm, 6000, seed=0, **options)
    assert result.x == pytest.approx([1e-7, -3e4, 20], rel=0.06)
    assert result.fun == func(result.x)
    assert all(x[2] % 1 == 0 for x in func.points)


def test_constraints_see_the_users_units():
    options = {
        "constraints": optimize.LinearConstraint([1, 1], lb=20),
        "log_scale": True,
        "polish": True,
    }
    result = vdelib.minimize(sphere, [(1e-3, 1e3)] * 2, "auto", 1000, seed=0, **options)
    assert result.success and result.x == pytest.approx([10, 10], rel=1e-4)


@pytest.mark.parametrize("algorithm", NAMES)
def test_tol_ends_a_run_that_has_converged(algorithm):
    result = vdelib.minimize(lambda x: sphere(x - 1), BOX, algorithm, seed=0, tol=1e-8)
    assert "converged (tol=1e-08)" in result.message and result.success
    assert result.nfev < 40_000 and result.fun < 1e-6


@pytest.mark.parametrize("algorithm", ["auto", "vde3"])
@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e3])
def test_tol_ends_near_the_minimum_in_any_unit(algorithm, unit):
    t = np.linspace(0.25, 12, 16)

    def model(p):
        return p[..., :1] * (np.exp(-p[..., 1:2] * t) - np.exp(-p[..., 2:] * t))

    truth = np.array([10, 0.2, 1.5])
    readings = model(truth) * np.random.default_rng(0).normal(1, 0.02, 16)
    least = 2 * optimize.least_squares(lambda p: model(p) - readings, truth).cost
    bounds = [(0, 100), (0, 5), (0, 5)]
    noisy = five_runs(
        lambda p: sphere(unit * (model(p) - readings)), bounds, algorithm, tol=0.01
    )
    exact = five_runs(
        lambda p: sphere(unit * (model(p) - model(truth))), bounds, algorithm, tol=0.01
    )
    assert np.median([run.fun for run in noisy]) < 1.1 * least * unit**2
    assert np.median([run.fun for run in exact]) < 1e-6 * unit**2
    assert np.median([run.nfev for run in exact]) < 30_000
    assert all("converged" in run.message for run in noisy)


def test_tol_gives_values_of_ordinary_size_the_released_run():
    result = vdelib.minimize(lambda x: 0.25 + sphere(x), BOX, "de", seed=0, tol=0.01)
    assert result.nfev == 2800


def test_with_tol_auto_does_not_end_at_the_first_minimum():
    runs = [
        vdelib.minimize(rastrigin, [(-4, 6)] * 4, "auto", seed=seed, tol=1e-6)
        for seed in range(5)
    ]
    assert np.median([run.fun for run in runs]) < 1e-4
    assert all("converged" in run.message for run in runs)


@pytest.mark.parametrize("algorithm", ["de", "auto"])
@pytest.mark.parametrize("value", [np.nan, 1.0])
def test_a_plateau_is_not_convergence(algorithm, value):
    assert (
        vdelib.minimize(lambda x: value, BOX, algorithm, 1000, seed=0, tol=0.1).nfev
        == 1000
    )


def test_tol_and_polish_together():
    result = vdelib.minimize(
        optimize.rosen, BOX, "lshade", seed=0, tol=1e-2, polish=True
    )
    assert "converged" in result.message and result.nfev < 30_000 and result.fun < 1e-10


@pytest.mark.parametrize("algorithm", ["de", "auto"])
def test_the_callback_sees_the_end_of_a_polish_after_tol(algorithm):
    for seed in range(5):
        seen = []
        options = {"seed": seed, "tol": 0.01, "polish": True, "callback": seen.append}
        result = vdelib.minimize(
            lambda x: 1 + optimize.rosen(x), BOX[:2], algorithm, **options
        )
        assert (seen[-1].nfev, seen[-1].fun) == (result.nfev, result.fun)
        assert seen[-2].nfev < result.nfev
        assert "converged" in result.message


def test_max_time_counts_the_compiling(monkeypatch):
    func, packed, pack = recording(sphere), [], Run._pack
    monkeypatch.setattr(
        Run, "_pack", lambda run: packed.append(pack(run))
    )  # where a run compiles
    monkeypatch.setattr(
        driver.time, "monotonic", lambda: 20 * len(packed) + len(func.points)
    )
    assert vdelib.minimize(func, BOX, "de", seed=0, max_time=25).nfev == 5
    assert vdelib.minimize(func, BOX, "de", seed=0, max_time=2).nfev == 1


@pytest.mark.parametrize("strategy", ["rand/1/bin", "own"])
def test_a_rule_hears_only_of_the_trials_that_there_was_time_for(strategy, monkeypatch):
    func, sizes = recording(sphere), []

    class Rule:
        propose = staticmethod(lambda generation: (0.5, 0.9))
        update = staticmethod(
            lambda outcome: sizes.append({len(column) for column in outcome})
        )

    if strategy == "own":
        Rule.trials = staticmethod(lambda generation, F, CR: generation.x / 2)
    monkeypatch.setattr(driver.time, "monotonic", lambda: len(func.points))
    vdelib.minimize(
        func, BOX, CustomDE(Rule(), strategy=strategy), pop_size=10, seed=0, max_time=23
    )
    assert sizes == [{10}, {3}]


@pytest.mark.parametrize("polish", [False, True])
def test_max_time_ends_a_run_within_a_generation(polish, monkeypatch):
    func = recording(optimize.rosen)
    monkeypatch.setattr(
        driver.time, "monotonic", lambda: len(func.points)
    )  # an evaluation takes a second
    result = vdelib.minimize(
        func, BOX, "de", 10**15, seed=0, max_time=1010, polish=polish
    )
    assert result.nfev == len(func.points) == 1010 and "max_time=1010" in result.message
    assert result.fun == min(map(optimize.rosen, func.points))
    assert (result.fun < 1e-6) == polish


def test_max_time_ends_a_compiled_run():
    began = time.monotonic()
    result = vdelib.minimize(
        vdelib.cec2005.problem(10, 30), max_evals=10**15, max_time=0.2
    )
    assert "max_time" in result.message and time.monotonic() - began >= 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log_scale": True}, r"one sign.*bounds\[0\] is \(-5.0, 5.0\)"),
        ({"log_scale": [True, False]}, "log_scale must be True or False for each of 4"),
        ({"polish": "yes"}, "polish .* 'yes'"),
        ({"tol": -1}, "tol .* -1"),
        ({"tol": np.nan}, "tol .* nan"),
        ({"max_time": 0}, "max_time .* 0"),
        ({"max_time": "1"}, "max_time .* '1'"),
    ],
)
def test_bad_options_are_refused_before_any_evaluation(options, message):
    with pytest.raises(ValueError, match=message):
        vdelib.minimize(lambda x: 1 / 0, BOX, **options)


def test_a_result_is_read_like_scipys():
    result = vdelib.minimize(sphere, BOX, max_evals=100)
    assert result["x"] is result.x and dict(result)["nfev"] == 100 and "fun" in result
    assert result.get("jac") is None
    with pytest.raises(KeyError, match="jac"):
        result["jac"]
