"""A rule that makes its own trials."""

import pickle

import cloudpickle
import nbformat
import numpy as np
import pytest
from helpers import assert_same_study, sphere, started
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import LinearConstraint

import vdelib
from vdelib import report
from vdelib.algorithms import LSHADE, CustomDE
from vdelib.support.resources import NOTEBOOKS

CELL = """
import numpy as np

class Rand1:
    def propose(self, generation):
        return 0.6, 0.9

    def trials(self, generation, F, CR):
        x, (a, b, c) = generation.x, generation.others(3)
        return np.where(generation.binomial(CR), x[a] + F[:, None] * (x[b] - x[c]), x)

    def update(self, outcome):
        pass
"""


def defined_in(*cells):
    namespace = {"__name__": "__main__", "np": np}
    exec("\n".join(cells), namespace)
    return namespace


def own(cell=CELL, **settings):
    return CustomDE(defined_in(cell)["Rand1"](), strategy="own", **settings)


def rule_with(
    trials=lambda generation: generation.x, update=lambda outcome: None, **settings
):
    class Rule:
        def propose(self, generation):
            return 0.5, 0.5

        def trials(self, generation, F, CR):
            return trials(generation)

        def update(self, outcome):
            update(outcome)

    return CustomDE(Rule(), **{"strategy": "own"} | settings)


def first_generation(NP, dim, seed=0):
    seen = []
    started(rule_with(lambda g: seen.append(g) or g.x), NP, dim, seed=seed)[0].ask()
    return seen[0]


@given(st.integers(2, 12), st.data())
def test_others_are_unlike_each_other_and_the_member(NP, data):
    count = data.draw(st.integers(1, NP - 1))
    chosen = first_generation(NP, 2, seed=count).others(count)
    assert chosen.shape == (count, NP) and chosen.min() >= 0 and chosen.max() < NP
    assert all(len({i, *chosen[:, i]}) == count + 1 for i in range(NP))


def test_others_are_uniform():
    generation = first_generation(4, 2)
    pairs = [tuple(generation.others(2)[:, 1]) for _ in range(3000)]
    counts = np.unique(pairs, axis=0, return_counts=True)[1]
    assert len(counts) == 6 and stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("dim", [1, 5, 19])
def test_binomial_takes_one_entry_and_each_other_by_CR(dim):
    generation = first_generation(3, dim)
    masks = np.array([generation.binomial([0, 0.3, 1]) for _ in range(3000)])
    assert (masks[:, 0].sum(axis=1) == 1).all() and masks[:, 2].all()
    assert masks[:, 1].mean(axis=0) == pytest.approx(0.3 + 0.7 / dim, abs=0.035)


@pytest.mark.parametrize("repair", ["reflect", "midpoint", "clip", "redraw"])
def test_repair(repair):
    wanted = np.tile([13.0, -11, 4], (8, 1))
    optimizer, x, _ = started(
        rule_with(lambda _: wanted, repair=repair), dim=3, width=10
    )
    trials = optimizer.ask()
    expected = {
        "reflect": [7, -9],
        "midpoint": (x[:, :2] + [10, -10]) / 2,
        "clip": [10, -10],
    }
    assert (trials[:, 2] == 4).all() and np.abs(trials).max() <= 10
    if repair == "redraw":
        assert len(np.unique(trials[:, :2])) == 16
    else:
        assert np.allclose(trials[:, :2], expected[repair])


def test_a_classic_strategy_takes_the_repair_too():
    def on_a_bound(repair):
        rule = rule_with(strategy="rand/1/bin", repair=repair)
        return (np.abs(started(rule, NP=40, width=1)[0].ask()) == 1).any()

    assert on_a_bound("clip") and not on_a_bound("reflect")


def test_it_sees_the_bounds_and_the_replaced_and_may_shrink():
    generations, outcomes = [], []

    def spoiling(generation):
        generations.append(generation)
        generation.x[:] += 1
        return generation.x

    rule = rule_with(
        spoiling, lambda outcome: outcomes.append((outcome, outcome.shrink_to(3)))
    )
    optimizer, x, _ = started(rule, NP=5, dim=2, max_evals=100)
    optimizer.ask()
    optimizer.tell([9, 9, 2, 9, -1])
    outcome, kept = outcomes[0]
    assert generations[0].bounds.tolist() == [[-1000, 1000]] * 2
    assert np.array_equal(outcome.replaced, x[[2, 4]]) and outcome.progress == 0.1
    assert kept.tolist() == [0, 1, 4] and np.array_equal(
        optimizer.population, [x[0], x[1], x[4] + 1]
    )
    assert len(optimizer.ask()) == 3 and generations[1].f.tolist() == [0, 1, -1]


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        (lambda g: g.x.T, r"Rule.trials must .* shape \(8, 6\).* shape \(6, 8\)"),
        (lambda g: g.x[0], "Rule.trials"),
        (lambda g: None, "Rule.trials .* None"),
        (lambda g: g.x * 1j, "Rule.trials"),
        (lambda g: g.x * np.nan, r"Rule.trials .* nan at \[0, 0\]"),
        (lambda g: np.ma.masked_all(g.x.shape), "Rule.trials"),
        (lambda g: g.others(8), "generation.others, with 8 members.* 8"),
        (lambda g: g.binomial(1.5), "generation.binomial .* 1.5"),
        (lambda g: g.binomial([0.5, 0.5]), "generation.binomial"),
    ],
)
def test_nonsense_gets_an_error_that_names_the_method(trials, message):
    with pytest.raises(ValueError, match=message):
        started(rule_with(trials))[0].ask()


def test_the_population_shrinks_only_by_shrink_to():
    rule = rule_with(update=lambda outcome: setattr(outcome, "pop_size", 3))
    with pytest.raises(AttributeError, match="pop_size"):
        vdelib.minimize(sphere, [(-5, 5)] * 2, rule, 100, seed=0)


def test_the_settings_are_checked():
    with pytest.raises(ValueError, match="propose, trials and update"):
        own(CELL.replace("def trials", "def trial"))
    with pytest.raises(ValueError, match="reflect, midpoint, clip, redraw"):
        own(repair="wrap")
    with pytest.raises(ValueError, match="'own'"):
        vdelib.algorithms.DE(strategy="own")


def test_a_classic_rule_keeps_its_settings_whatever_methods_it_has():
    rule = rule_with(
        lambda generation: 1 / 0,
        lambda outcome: tuple(outcome)[3],
        strategy="rand/1/bin",
    )
    assert vdelib.minimize(sphere, [(-5, 5)] * 2, rule, 2000, seed=0).fun < 1e-3
    assert rule.settings() == {"pop_size": None, "strategy": "rand/1/bin"}


def test_a_rule_that_unpacks_its_outcome_can_be_given_trials():
    lengths = set()
    rule = rule_with(
        lambda g: lengths.add(len(g)) or g.x,
        lambda outcome: lengths.add(len([*outcome])),
    )
    vdelib.minimize(sphere, [(-5, 5)] * 2, rule, 100, seed=0)
    assert lengths == {6, 4}  # as for the classic strategies


def test_with_constraints_and_whole_numbers():
    options = {
        "integrality": [0, 0, 1],
        "constraints": LinearConstraint([1, 1, 0], ub=3),
        "seed": 0,
    }
    result = vdelib.minimize(
        lambda x: sphere(x - 2.4), [(-5, 5)] * 3, own(), 6000, **options
    )
    assert result.success and result.x == pytest.approx([1.5, 1.5, 2], abs=1e-3)


def test_a_study_with_workers_and_a_store_that_notices_edits(tmp_path, computed):
    def study(cell, n_jobs, **options):
        return vdelib.run_study(
            [own(cell)], [1], [2], 2, 500, n_jobs=n_jobs, progress=False, **options
        )

    first = study(CELL, 2, store=tmp_path)
    assert_same_study(first, study(CELL, 1, store=tmp_path))
    assert not computed and first.traces["F"].dropna().to_numpy() == pytest.approx(0.6)
    assert_same_study(first, study(CELL, 1))
    assert not study(CELL.replace("x[a] +", "x +"), 1, store=tmp_path).runs.equals(
        first.runs
    )


@pytest.fixture(scope="module")
def notebook():
    """The classes of notebook 10."""
    cells = nbformat.read(NOTEBOOKS / "10_your_own_algorithm.ipynb", 4).cells
    return defined_in(
        *(cell.source for cell in cells if cell.source.startswith("class "))
    )


def test_ask_and_tell_with_a_shrinking_rule_is_minimize(notebook):
    rule = CustomDE(notebook["LShade"](), strategy="own", pop_size=30)
    optimizer = vdelib.Optimizer([(-5, 5)] * 3, rule, 601, seed=1)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer = pickle.loads(cloudpickle.dumps(optimizer))
        optimizer.tell(sphere(points))
    whole = vdelib.minimize(sphere, [(-5, 5)] * 3, rule, 601, seed=1)
    assert (
        optimizer.result.history.equals(whole.history)
        and len(optimizer.population) == 4
    )


@pytest.mark.extra
def test_lshade_in_numpy_agrees_with_the_compiled_one_and_a_control_does_not(notebook):
    settings = {"strategy": "own", "repair": "midpoint", "pop_size": 60}
    rules = [
        CustomDE(notebook[name](), name=name, **settings)
        for name in ("LShade", "Forgetful")
    ]
    entrants = [LSHADE(pop_size=60, name="compiled"), *rules]
    runs = vdelib.run_study(
        entrants, [1, 2, 6, 9], [10], 25, 4000, n_jobs=1, progress=False
    ).runs
    assert (report.compare(runs, "LShade", "compiled")["outcome"] == "tie").all()
    assert (report.compare(runs, "Forgetful", "compiled")["outcome"] != "tie").any()
