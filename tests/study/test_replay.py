"""`replay` makes the very run of a study, and measures each of its generations."""

import numpy as np
import pytest
from helpers import NAMES, overlapping_texts

import vdelib
from vdelib import reference
from vdelib.algorithms import DE


def assert_is_the_studys_run(algorithm, function, dim, **options):
    options = {"seed": 3, "max_evals": 2950} | options
    study = vdelib.run_study(
        [algorithm], [function], [dim], runs=2, n_jobs=1, progress=False, **options
    )
    history = vdelib.replay(algorithm, function, dim, 2, **options).history
    last = study.runs.iloc[-1]
    assert history["error"].iloc[-1] == last["error"] != study.runs["error"].iloc[0]
    assert history["fes"].iloc[-1] == last["nfev"]
    return history


@pytest.mark.parametrize("name", NAMES)
def test_every_algorithm_on_a_noisy_function(name):
    history = assert_is_the_studys_run(name, 4, 10)
    steps = history.iloc[1:-1]  # the budget cuts the last generation short
    assert steps["success"].between(0, 1).all() == (name != "auto")
    assert steps["widening"].isna().all() == (name in ("auto", "lsrtde"))
    if name not in ("auto", "lsrtde"):
        change = (history["spread"] / history["spread"].shift()).iloc[1:-1]
        product = steps["widening"] * steps["narrowing"]
        assert product.tolist() == pytest.approx(change.tolist())


class Dithered:
    def propose(self, generation):
        return 0.5 + 0.4 * np.random.rand(), 0.9

    def update(self, outcome):
        pass


def test_a_users_rule_and_problem_that_draw_their_own_numbers():
    noisy = vdelib.Problem(
        lambda x, rng: x @ x + rng.random() + np.random.rand(),
        [(-5, 5)] * 2,
        "noisy",
        noisy=True,
    )
    assert_is_the_studys_run(Dithered(), noisy, 2, max_evals=600)
    assert_is_the_studys_run(reference.VDE3(), 17, 2, max_evals=600)


def test_a_function_as_a_table_names_it():
    history = assert_is_the_studys_run("de", 5, 10, suite="cec2017")
    again = vdelib.replay("DE", "cec2017 F5", 10, 2, seed=3, max_evals=2950)
    assert again.history.equals(history)


def test_the_parameters_are_those_of_the_studys_traces():
    study = vdelib.run_study(["vde3(pop_size=20)"], [2], [10], 1, 2000, progress=False)
    history = vdelib.replay("vde3(pop_size=20)", "F2", 10, 1, max_evals=2000).history
    both = study.traces.merge(history, on="fes")
    assert len(both) > 10
    for name in ("error", "F", "CR", "c"):
        assert both[f"{name}_x"].equals(both[f"{name}_y"])


def test_the_measures_agree_with_what_a_rule_sees():
    seen = []

    class Watching:
        def propose(self, generation):
            return 0.6, 0.9

        def update(self, outcome):
            seen.append(outcome.success.mean())

    history = vdelib.replay(Watching(), 10, 10, 1, max_evals=2000).history
    assert history["success"].iloc[1:].tolist() == seen
    uniform_in_the_box = 10 / np.sqrt(12)
    assert history["spread"].iloc[0] == pytest.approx(uniform_in_the_box, rel=0.1)


def test_without_bounds_the_measured_c_is_zaharies():
    history = vdelib.replay(DE(F=0.7, pop_size=50), 7, 30, 1, max_evals=20_000).history
    measured = np.sqrt((history["widening"] ** 2).mean())
    assert measured == pytest.approx(history["c"].iloc[-1], rel=0.02)


def guess(objective, bounds, max_evals, seed):
    objective([0] * len(bounds))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("de", 1, 10, 0), "run must be .* not 0"),
        (("de", 1, 10, 1.5), "run must be"),
        (("vde4", 1, 10, 1), "must be one of de, vde1"),
        (("de(F=[0.5, 0.6])", 1, 10, 1), "must be one, not the 2"),
        ((vdelib.External(guess), 1, 10, 1), "outside optimiser guess"),
        (("de", 26, 10, 1), "26"),
        (("de", "bowl", 10, 1), "Problem itself, not 'bowl'"),
        (("de", 1, 7, 1), "not 7"),
        (("de", vdelib.Problem(sum, [(0, 1)] * 3), 10, 1), "dim must be 3"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        vdelib.replay(*arguments)


@pytest.mark.parametrize(
    ("name", "bands"), [("de", 0), ("vde1", 1), ("vde2", 1), ("vde3", 2), ("auto", 0)]
)
def test_the_plot_has_the_limits_of_what_adapts(name, bands):
    figure = vdelib.replay(name, 6, 10, 1, max_evals=5000).plot()
    assert len(figure.axes[1].collections) == bands
    assert overlapping_texts(figure) == []


@pytest.mark.parametrize("function", [7, 9])
def test_an_optimizer_takes_a_suites_problem_as_minimize_does(function):
    f = vdelib.cec2005.problem(function, 10)
    optimizer = vdelib.Optimizer(f, "vde3", 1500, seed=1)
    while not optimizer.done:
        optimizer.tell(f(optimizer.ask()))
    expected = vdelib.minimize(f, None, "vde3", 1500, seed=1)
    assert optimizer.result.x.tolist() == expected.x.tolist()
    assert optimizer.result.fun == pytest.approx(expected.fun)
    errors = optimizer.result.history["error"]
    assert errors.tolist() == pytest.approx(expected.history["error"].tolist())
