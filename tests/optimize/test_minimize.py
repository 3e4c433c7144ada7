import os
from decimal import Decimal

import numpy as np
import pytest
from helpers import sphere
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import vdelib
from vdelib.cec2005 import problem
from vdelib.optimize.constraints import Constraints

BOX = [(-5, 5)] * 3


def quick(func=sphere, bounds=BOX, **options):
    return vdelib.minimize(func, bounds, **{"max_evals": 600, "seed": 0} | options)


def test_every_form_of_bounds_and_args_gives_the_same():
    expected = quick(lambda x: sphere(x - 1)).x.tolist()
    for bounds in (np.array(BOX), Bounds([-5] * 3, 5), tuple(BOX)):
        assert (
            quick(lambda x, centre: sphere(x - centre), bounds, args=(1,)).x.tolist()
            == expected
        )


@pytest.mark.parametrize("wrap", [np.float32, np.array, np.atleast_1d, Decimal, int])
def test_any_kind_of_real_number_may_come_back(wrap):
    assert quick(lambda x: wrap(sphere(x))).fun < 1


def test_starting_points():
    assert quick(x0=[0, 0, 0], max_evals=30).fun == 0
    population = np.random.default_rng(0).uniform(-5, 5, (7, 3))
    assert vdelib.Optimizer(BOX, x0=population).ask().tolist() == population.tolist()


def test_the_drawn_seed_is_reported():
    result = quick(seed=None)
    assert quick(seed=result.seed).fun == result.fun != quick(seed=None).fun


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_give_the_same_result(vectorized):
    parent = os.getpid()
    elsewhere = quick(
        lambda x: np.sum(x**2, axis=-1) + (os.getpid() == parent),
        workers=2,
        vectorized=vectorized,
    )
    assert elsewhere.history.equals(quick().history)
    assert quick(workers=map).fun == elsewhere.fun


def test_an_exception_comes_back_from_a_worker():
    with pytest.raises(ZeroDivisionError):
        quick(lambda x: 1 / 0, workers=2)


def test_whole_numbers_are_drawn_evenly_and_stay_in_bounds():
    points = vdelib.Optimizer(
        [(0.2, 3.7), (0, 1)], pop_size=6000, integrality=[True, False], seed=0
    ).ask()
    values, counts = np.unique(points[:, 0], return_counts=True)
    assert values.tolist() == [1, 2, 3] and counts == pytest.approx(2000, rel=0.07)


def test_a_mixed_integer_problem_against_scipys_milp():
    costs, limits = (
        np.array([-5.0, -4, -3]),
        LinearConstraint([[2, 3, 1], [4, 1, 2.5]], ub=[10.5, 11.3]),
    )
    expected = optimize.milp(
        costs, constraints=limits, integrality=[1, 1, 0], bounds=Bounds(0, 5)
    )
    result = quick(
        costs.dot,
        [(0, 5)] * 3,
        constraints=limits,
        integrality=[1, 1, 0],
        max_evals=10_000,
    )
    assert result.x == pytest.approx(expected.x, abs=1e-6)
    assert result.fun == costs @ result.x


@pytest.mark.parametrize("algorithm", ["vde3", "shade", "fade", "sade"])
def test_constraints_against_slsqp(algorithm):
    limits = [
        NonlinearConstraint(
            lambda x: [x[0] * x[1], x[2]], [1, -np.inf], [np.inf, -0.5]
        ),
        LinearConstraint(sparse.csr_array([[1, -1, 0]]), 0.5, np.inf),
        Bounds([0, 0, -5], 5),
    ]
    expected = optimize.minimize(
        sphere, [2, 1, -1], constraints=[limits[0], LinearConstraint([1, -1, 0], 0.5)]
    )
    result = quick(constraints=limits, algorithm=algorithm, max_evals=15_000)
    assert result.success
    assert result.constr_violation == 0
    assert result.fun == pytest.approx(expected.fun, abs=1e-3)


def test_an_equality_holds_within_its_tolerance():
    result = quick(
        constraints=LinearConstraint([1, 1, 1], 3, 3),
        equality_tol=0.03,
        max_evals=20_000,
    )
    assert result.x == pytest.approx([0.99] * 3, abs=1e-3)


def test_without_a_feasible_point_the_least_violation_wins():
    result = quick(
        constraints=LinearConstraint([1, 0, 0], 7), target=1e6, max_evals=3000
    )
    assert not result.success
    assert "No feasible point" in result.message
    assert result.nfev == 3000
    assert result.constr_violation == pytest.approx(2, abs=1e-3)
    assert result.fun == sphere(result.x)
    assert (result.history["best"] == np.inf).all()


def test_the_violation_guides_where_the_objective_is_undefined():
    inside = NonlinearConstraint(lambda x: sphere(x - 4), 0, 0.01)
    assert quick(
        lambda x: x[0] if sphere(x - 4) <= 0.01 else np.nan,
        constraints=inside,
        max_evals=3000,
    ).success


@pytest.mark.parametrize(
    ("func", "bounds", "target"), [(sphere, BOX, 0.01), (problem(1), None, -449)]
)
def test_a_target_ends_the_run(func, bounds, target):
    result = quick(func, bounds, target=target, max_evals=10**12)
    assert result.history["best"].iloc[-2] > target >= result.fun
    assert "target" in result.message


@pytest.mark.parametrize(("func", "bounds"), [(sphere, BOX), (problem(1), None)])
def test_callbacks(func, bounds):
    seen = []
    result = quick(
        func,
        bounds,
        callback=lambda x, fun: seen.append((x, fun)) or (len(seen) == 4 and "enough"),
    )
    assert result.nit == 3 and "callback" in result.message and result.success
    assert (
        [fun for _, fun in seen]
        == result.history["best"].tolist()
        == [func(x) for x, _ in seen]
    )
    assert (
        quick(func, bounds, callback=lambda result: np.int64(result.nit == 2)).nit == 2
    )
    assert (
        quick(func, bounds, callback=lambda result: result.x.fill(9)).fun
        == quick(func, bounds).fun
    )


def test_a_cec_problem_without_bounds_leaves_its_starting_range():
    f = problem(7)
    assert vdelib.minimize(f, seed=0, max_evals=20_000).x.max() < 0
    assert vdelib.minimize(f, f.init_bounds, seed=0, max_evals=20_000).x.min() >= 0


def test_the_seed_fixes_a_cec_problems_noise():
    f = problem(4)
    assert (
        quick(f, None).fun
        == quick(f, None).fun
        != quick(problem(4, noise=False), None).fun
    )


def test_ask_and_tell_is_minimize():
    optimizer = vdelib.Optimizer(BOX, max_evals=600, seed=0)
    with pytest.raises(RuntimeError, match="needs an ask"):
        optimizer.tell([1])
    while not optimizer.done:
        points = optimizer.ask()
        with pytest.raises(TypeError, match=r"30 real numbers.*\[1, 2\]"):
            optimizer.tell([1, 2])
        assert optimizer.ask().tolist() == points.tolist()
        optimizer.tell(sphere(points).tolist())
    assert optimizer.result.history.equals(quick().history)
    with pytest.raises(RuntimeError, match="budget"):
        optimizer.ask()


def test_a_result_shows_itself(capsys):
    result = quick(algorithm=vdelib.algorithms.VDE3(name="<b>$\\oops$"), progress=True)
    assert "600/600" in capsys.readouterr().err
    assert "nfev: 600" in repr(result) and "&lt;b&gt;" in result._repr_html_()
    figure = result.plot()
    figure.canvas.draw()
    assert [line.get_label() for line in figure.axes[1].lines] == [
        "F",
        "CR",
        "F_ema",
        "CR_ema",
        "c",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "vde4"}, "one of de, vde1.*not 'vde4'"),
        ({"algorithm": "DE/best/3/bin"}, "rand/1/bin.*not 'DE/best/3/bin'"),
        ({"pop_size": 3}, "at least 4, not 3"),
        ({"pop_size": 10**11, "max_evals": 10**12}, "GB"),
        ({"max_evals": 10**15}, "history.*GB"),
        ({"max_evals": 10}, "population size, 30 for vde3, not 10"),
        ({"max_evals": 100.5}, "whole number.*100.5"),
        ({"bounds": None}, "pair for each variable, not None"),
        ({"bounds": (0, 1)}, r"pair for each variable, not \(0, 1\)"),
        ({"x0": [0, 9, 0]}, r"x0\[1\] is 9"),
        ({"x0": [0, 0]}, r"not \(2,\)"),
        ({"x0": np.zeros((5, 3)), "pop_size": 6}, "pop_size=6, not 5"),
        ({"integrality": [1, 0]}, r"not \[1, 0\]"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "whole number"),
        ({"constraints": {"type": "eq"}}, "LinearConstraint"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "3 columns, not 2"),
        ({"workers": 0}, "workers.*not 0"),
        ({"callback": 3}, "callback.*not 3"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(options, message):
    with pytest.raises(ValueError, match=message):
        quick(lambda x: pytest.fail("evaluated"), **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_reordered_series_is_warned_of():
    import pandas as pd

    optimizer = vdelib.Optimizer([(0, 1)], "de", pop_size=4)
    values = pd.Series([4.0, 1, 3, 2])
    for in_order in (
        values,
        values.set_axis(range(8, 12)),
        values.set_axis(list("dcba")),
    ):
        optimizer.ask()
        optimizer.tell(in_order)
    optimizer.ask()
    with pytest.warns(
        UserWarning, match=r"\[3, 2, 1, 0\], suggests that it was reordered"
    ):
        optimizer.tell(values[::-1])
    with pytest.warns(UserWarning, match="reordered"):
        vdelib.minimize(
            lambda x: pd.Series(x[:, 0]).sort_values(),
            [(0, 1)],
            "de",
            20,
            seed=0,
            vectorized=True,
        )


def test_a_constraints_violation_rounds_alike_beside_any_other():
    """L-SHADE weighs successes by their gains, so a last digit changes a run."""
    rng = np.random.default_rng(0)
    points, rows = (
        rng.normal(size=(50, 6)),
        LinearConstraint(rng.normal(size=(11, 6)), -0.1, 0.1),
    )
    pair = [rows, NonlinearConstraint(np.square, 0, 0.5)]
    first, second, both = (
        Constraints(given, 6, 0).measure(points)[1] for given in (*pair, pair)
    )
    assert np.array_equal(both, first + second)
