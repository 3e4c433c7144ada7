"""A user's rule is an algorithm like ours, with settings, traces and separate runs."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from lab_helpers import errors_of, save

import vdelib
from vdelib import report
from vdelib.algorithms import CustomDE
from vdelib.lab import parameters
from vdelib.support.resources import ROOT

MINE = """
from dataclasses import dataclass

from vdelib import reference
from vdelib.algorithms import CustomDE

class Rule:
    CR = 0.9

    def __init__(self, F=0.5, word="a"):
        self.F = F
        self.unused = word
        self.rate = self.CR

    def propose(self, generation):
        return self.F, self.rate

    def update(self, outcome):
        pass

class Big(Rule):
    pop_size = 50
    strategy = "best/1/bin"

class Named(Rule):
    def propose(self, generation):
        return self.F, Named.CR

class Sub(reference.VDE3):
    pass

@dataclass(frozen=True)
class Frozen:
    F: float = 0.5

    def propose(self, generation):
        return self.F, 0.9

    def update(self, outcome):
        pass

def guess(objective, bounds, max_evals, seed, at=0.0):
    objective([at] * len(bounds))

one = Rule()
wrapped = CustomDE(Rule(), name="W")
two = [Rule(0.3), Rule(0.6)]
"""
HUNDRED = list(range(100))


@pytest.fixture(autouse=True)
def mine(empty_working_folder):
    Path("mine.py").write_text(MINE, "utf-8")


def as_a_cell(source):
    """Run code as a notebook's cell would, and return its variables."""
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace


def algorithms_in(text):
    return parameters.read({"algorithms": text})["algorithms"]


@pytest.mark.parametrize(
    ("member", "setting", "values"),
    [
        ("Rule", "F", [0.3, 0.7]),
        ("Rule", "CR", [0.1, 0.7]),
        ("Rule", "pop_size", [10, 30]),
        ("Rule", "strategy", ["best/1/bin", "rand/2/exp"]),
        ("Big", "pop_size", [10, 30]),
        ("Sub", "r_F", [0.01, 0.3]),
        ("Sub", "c_min", [1.01, 1.5]),
        ("Frozen", "F", [0.3, 0.7]),
        ("one", "F", [0.3, 0.7]),
        ("guess", "at", [1, 2]),
    ],
)
def test_a_sweep_has_an_effect_and_its_labels_can_be_typed_back(
    member, setting, values
):
    sweep = f"mine.py:{member}({setting}={values})"
    errors = errors_of(sweep)
    first, second = (f"{member}({setting}={value})" for value in values)
    assert list(errors) == [first, second]
    assert errors[first] != errors[second]
    assert errors_of(f"mine.py:{first}, mine.py:{second}, {sweep}") == errors
    assert report.sweeps(algorithms_in(sweep))["value"].tolist() == values


def test_a_grid_of_a_named_object():
    grid = algorithms_in("mine.py:wrapped(F=[0.3, 0.7], pop_size=[10, 30])")
    assert grid[1].label == "W(F=0.3, pop_size=30)"
    assert report.sweeps(grid)["line"].nunique() == 4


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("mine.py:Rule(G=1)", "no setting 'G'; it has F, word, CR"),
        ("mine.py:Sub(G=1)", "no setting 'G'"),
        ("mine.py:Rule(F=exit())", "must be like"),
        ("mine.py:Named(CR=0.1)", "write self.CR"),
        ("mine.py:one(CR=0.1)", "name the class"),
        ("mine.py:Rule(CR=no)", "CR must be like 0.9, not 'no'"),
        ("mine.py:two(F=0.1)", "only one rule"),
        ("mine.py:guess(on=1)", "outside optimiser"),
        pytest.param(
            f"mine.py:Rule(F={HUNDRED}, CR={HUNDRED}, word={HUNDRED})",
            "up to 10,000 settings at once, not 1,000,000",
            id="a huge grid of a rule",
        ),
        pytest.param(
            f"de(F={HUNDRED}, CR={HUNDRED}, pop_size={HUNDRED})",
            "up to 10,000",
            id="a huge grid of DE",
        ),
    ],
)
def test_a_setting_that_cannot_work_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        errors_of(typed)


def test_a_class_may_set_the_population_and_the_strategy():
    cell = as_a_cell(MINE)
    Rule, Big = cell["Rule"], cell["Big"]
    entries = ["de", Rule(0.3), Rule(0.6), Big, CustomDE(Big(), pop_size=8, name="8")]
    study = vdelib.run_study(entries, [2], [2], 1, 100, n_jobs=1)
    assert study.runs["pop_size"].tolist() == [20, 20, 20, 50, 8]
    assert study.settings["strategy"][3] == "best/1/bin"


def test_bare_rules_a_list_and_a_sweep_are_the_same():
    Rule = as_a_cell(MINE)["Rule"]
    errors = errors_of(["de", Rule(0.3), Rule(0.6)])
    assert errors_of("de, mine.py:two") == errors
    assert errors_of("de, mine.py:Rule(F=[0.3, 0.6])") == errors


COUNTING_RULE = """
seen = []

class Rule:
    past = []
    count = 0
    nested = dict(past=[])

    def propose(self, generation):
        return 0.3 + 0.1 * ({count} % 5), 0.9

    def update(self, outcome, default=[]):
        {step}
"""


@pytest.mark.parametrize(
    ("count", "step"),
    [
        ("len(self.past)", "self.past.append(1)"),
        ("len(self.past)", "Rule.past.append(1)"),
        ("self.count", "type(self).count += 1"),
        ("len(self.nested['past'])", "self.nested['past'] += [1]"),
        ("getattr(Rule, 'new', 0)", "Rule.new = getattr(Rule, 'new', 0) + 1"),
    ],
)
def test_what_a_class_learns_stays_in_its_run(count, step):
    in_the_object = COUNTING_RULE.format(count="self.count", step="self.count += 1")
    in_the_class = COUNTING_RULE.format(count=count, step=step)
    save({"a.py": in_the_object, "b.py": in_the_class})
    expected = errors_of("a.py:Rule")
    for _ in range(2):
        assert errors_of("b.py:Rule") == expected


@pytest.mark.parametrize(
    ("count", "step"),
    [
        ("len(seen)", "seen.append(1)"),
        ("self.count", "default += [1]; self.count = len(default)"),
    ],
)
def test_a_global_that_steers_is_refused(count, step):
    save({"a.py": COUNTING_RULE.format(count=count, step=step)})
    for _ in range(2):
        with pytest.raises(ValueError, match="one run would affect the next"):
            errors_of("a.py:Rule")


def test_a_global_that_only_takes_notes_gets_each_once():
    cell = as_a_cell(COUNTING_RULE.format(count=0, step="seen.append(1)"))
    errors_of([cell["Rule"]()])
    runs, generations = 2, 14
    assert len(cell["seen"]) == runs * generations


@pytest.fixture
def vde4():
    """The rule of the manual."""
    page = (ROOT / "docs" / "batches.md").read_text("utf-8")
    source = re.search(r"```python\n(.*?)```", page, re.S)[1]
    return CustomDE(as_a_cell(source)["VDE4"]())


@pytest.mark.parametrize(("function", "CR"), [(1, 0.1), (2, 0.9)])
def test_a_rule_is_traced_as_vde_is_and_hears_what_is_separable(function, CR, vde4):
    problem = vdelib.cec2005.problem(function)
    history = vdelib.minimize(problem, None, vde4, 400, seed=0).history
    assert history["F_ema"][0] == 0.9
    assert "CR_ema" not in history
    assert history["CR"][1] == pytest.approx(CR)
    c = vdelib.theory.variance_factor(history["F"], CR, 20)
    assert history["c"][1:].tolist() == pytest.approx(c[1:].tolist())
    # A row has the average after its generation, which has moved toward that row's F.
    share = history["F_ema"].diff() / (history["F"] - history["F_ema"].shift())
    assert share[1:].between(-1e-9, 1).all()
    assert share.max() > 0.1


def test_the_parameter_graphs_show_a_rule(vde4):
    study = vdelib.run_study([vde4], [2], [10], 2, 2000, n_jobs=1, progress=False)
    figure = report.parameter_graphs(study, "F2", 10)
    notes = [text for axes in figure.axes for text in axes.texts]
    assert len(notes) <= 1


class Dithered:
    F_ema = np.ones(3)
    CR_ema = 0.5

    def propose(self, generation):
        rng, *_ = generation
        self.CR_ema /= 2
        return rng.random(generation.pop_size), 0.9

    def update(self, outcome):
        pass


def test_only_numbers_are_traced_also_after_pickling():
    optimizer = vdelib.Optimizer([(0, 1)], CustomDE(Dithered()), 60)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    while not optimizer.done:
        optimizer.tell(optimizer.ask()[:, 0])
        optimizer = pickle.loads(pickle.dumps(optimizer))
    history = optimizer.result.history
    assert history["CR_ema"].tolist() == [0.5, 0.25, 0.125]
    assert "F_ema" not in history
    assert "c" not in history
