"""Missing values and habits from scipy must not silently give a wrong answer."""

import numpy as np
import pandas as pd
import pytest
from helpers import sphere
from scipy.optimize import LinearConstraint, NonlinearConstraint, differential_evolution

import vdelib
from vdelib.algorithms import DE, CustomDE

BOX = [(-5, 5)] * 3


def rooted(x):
    return 1 + (np.ma.sqrt(x) - 2).sum(axis=-1) ** 2


@pytest.mark.parametrize(
    ("func", "vectorized"),
    [
        (rooted, False),
        (rooted, True),
        (lambda points: [rooted(x) for x in points], True),
        (lambda x: pd.NA if x[0] < 0 else rooted(x), False),
        (
            lambda points: pd.Series(
                [pd.NA if x[0] < 0 else rooted(x) for x in points]
            ),
            True,
        ),
    ],
)
def test_what_is_masked_or_missing_ranks_worst(func, vectorized):
    result = vdelib.minimize(
        func, [(-1, 9)], max_evals=2000, seed=0, vectorized=vectorized
    )
    assert result.fun == pytest.approx(1) and result.x == pytest.approx([4], abs=1e-3)
    own = vdelib.Problem(func, [(-1, 9)], vectorized=vectorized)
    runs = vdelib.run_study(
        "vde3", own, runs=1, max_evals=2000, n_jobs=1, progress=False
    ).runs
    assert runs["error"].item() == pytest.approx(1)


def test_masks_in_constraints_tell_points_and_rules():
    limit = NonlinearConstraint(np.ma.sqrt, -np.inf, 2)
    assert (
        0
        <= vdelib.minimize(
            sum, [(-1, 9)], constraints=limit, max_evals=2000, seed=0
        ).fun
        < 1e-3
    )
    optimizer = vdelib.Optimizer(BOX, pop_size=4)
    optimizer.ask()
    optimizer.tell(np.ma.array([3, 0, 2, 5], mask=[0, 1, 0, 0]))
    assert optimizer.result.fun == 2
    with pytest.raises(ValueError, match=r"x0\[1\] is nan"):
        vdelib.Optimizer(BOX, x0=np.ma.array([1, 1, 1], mask=[0, 1, 0]))
    assert np.isnan(vdelib.cec2005.problem(1, 2)(np.ma.array([0, 0], mask=[0, 1])))

    class Masked:
        propose, update = (
            staticmethod(lambda _: (0.5, np.ma.masked)),
            staticmethod(lambda _: None),
        )

    with pytest.raises(ValueError, match="must return F"):
        vdelib.minimize(sphere, BOX, CustomDE(Masked()))


@pytest.mark.parametrize(
    "form",
    [
        lambda note: lambda xk, convergence: note(xk, convergence),
        lambda note: lambda xk, convergence=None: note(xk, convergence),
        lambda note: lambda xk, *, convergence: note(xk, convergence),
    ],
)
def test_scipys_old_callback_gets_scipys_convergence(form):
    def first_call(solve):
        seen, calls = [], iter(range(10**6))
        # Every trial loses, so both keep the same values.
        solve(
            lambda x: k + 10 if (k := next(calls)) < 8 else 99,
            form(lambda *given: seen.append(given) or True),
        )
        return *seen[0], next(calls)

    start = np.random.default_rng(0).uniform(-5, 5, (8, 3))
    ours = first_call(
        lambda f, callback: vdelib.minimize(f, BOX, x0=start, callback=callback)
    )
    theirs = first_call(
        lambda f, callback: differential_evolution(
            f,
            BOX,
            init=start,
            polish=False,
            callback=lambda xk, c: callback(xk, convergence=c),
        )
    )
    assert ours[0] == pytest.approx(theirs[0]) and ours[1:] == pytest.approx(theirs[1:])


def test_scipys_callbacks_stop_a_run_when_they_should():
    result = vdelib.minimize(
        lambda x: 5 + sphere(x),
        BOX,
        seed=0,
        callback=lambda xk, convergence: convergence > 1,
    )
    assert result.nit > 10 and result.fun < 5.1 and "callback" in result.message
    assert (
        vdelib.minimize(
            sphere,
            BOX,
            callback=lambda *, intermediate_result: intermediate_result.nit == 3,
        ).nit
        == 3
    )
    with pytest.warns(UserWarning, match=r"is given \(x, fun\)"):
        vdelib.minimize(sphere, BOX, callback=lambda xk, c: True)
    with pytest.raises(ValueError, match="must take"):
        vdelib.minimize(lambda x: pytest.fail("evaluated"), BOX, callback=lambda: None)


def test_habits_that_get_a_warning():
    with pytest.warns(UserWarning, match="keep_feasible"):
        vdelib.Optimizer(
            BOX, constraints=LinearConstraint([1, 1, 1], 0, 1, keep_feasible=True)
        )
    with pytest.warns(UserWarning, match=r"\(100\).*\(dim, n\)"):
        vdelib.minimize(sphere, [(0, 1)] * 100, max_evals=100, vectorized=True)
    with pytest.warns(UserWarning, match=r"\(4\).*\(dim, n\)"):
        vdelib.run_study(
            DE(pop_size=4),
            vdelib.Problem(sphere, BOX + BOX[:1], vectorized=True),
            2,
            1,
            8,
            n_jobs=1,
        )
    with pytest.warns(UserWarning, match=r"variables \[0, 1, 2\]"):
        vdelib.Optimizer(BOX, x0=np.full((30, 3), 3.0))
    with pytest.warns(
        UserWarning, match=r"variables \[1\]"
    ):  # not the one that its bounds fix
        vdelib.Optimizer([(0, 9), (0, 9), (3, 3)], x0=[[k, 3, 3] for k in range(5)])


def test_an_outside_optimisers_empty_batch_counts_for_nothing():
    def lazy(objective, bounds, max_evals, seed):
        assert objective(np.empty((0, 2))).shape == objective([]).shape == (0,)
        objective([0, 0])

    assert (
        vdelib.run_study(lazy, 1, 2, 1, 10, n_jobs=1, progress=False)
        .runs["nfev"]
        .item()
        == 1
    )
