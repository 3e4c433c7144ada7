"""In a study, the seed fixes each run of a user's code, and no two runs draw alike."""

import contextlib
import pickle
import random
import sys

import numba
import numpy as np
import pytest
from helpers import assert_same_study

import vdelib
from vdelib.algorithms import CustomDE
from vdelib.usercode.fingerprint import Fingerprint

# Each defines `draw`, which returns a random number from 0 to 1.
SOURCES = {
    "numpy": "np.random.seed(1); draw = lambda: np.random.rand()",
    "python": "draw = lambda: random.random()",
    "imported": "from random import random as draw",
    "global": "G = np.random.RandomState(1); draw = lambda: G.rand()",
    "unseeded": "G = np.random.default_rng(); draw = lambda: G.random()",
    "unseeded legacy": "draw = np.random.RandomState().rand",
    "made in the run": "draw = lambda: np.random.default_rng().random()",
    "spawned": "G = np.random.default_rng(1); draw = lambda: G.spawn(1)[0].random()",
    "closure": "draw = (lambda g: lambda: g.random())(random.Random(1))",
    "default": "draw = lambda g=np.random.default_rng(1): g.random()",
    "class": """
class Held:
    z = np.random.default_rng(1)
    a = np.random.default_rng(2)
draw = lambda: Held.z.random() * Held.a.random() ** 2""",
    "scipy": """
from scipy.stats import uniform
draw = lambda: uniform.rvs() * np.random.rand()""",
    "numba": "draw = numba.njit(lambda: np.random.rand() * random.random())",
}
USERS = """
class Rule:
    def propose(self, generation):
        return draw(), 0.9
    def update(self, outcome):
        pass

class Trials(Rule):
    def trials(self, generation, F, CR):
        return generation.x * draw()

def guess(objective, bounds, max_evals, seed):
    objective(np.full(2, draw()))

def noise(x):
    return draw()
"""
SMALL = {"dims": [2], "runs": 3, "max_evals": 30, "progress": False}


def defined(source):
    names = {"__name__": "__main__", "np": np, "random": random, "numba": numba}
    exec(source, names)
    return names


def study_of(source, **options):
    """Run each kind of users' code, on a suite's function and on pure noise."""
    names = defined(source + USERS)
    algorithms = [
        CustomDE(names["Rule"](), pop_size=5),
        CustomDE(names["Trials"](), pop_size=5, strategy="own"),
        names["guess"],
    ]
    noise = vdelib.Problem(names["noise"], [(0, 1)] * 2)
    return vdelib.run_study(algorithms, [1, noise], **SMALL, **options)


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_the_seed_fixes_the_runs_and_they_differ(source):
    study = study_of(source, n_jobs=1)
    np.random.rand(), random.random()
    assert_same_study(study, study_of(source, n_jobs=1))
    # These errors depend on nothing but the draws.
    drawn = study.runs.query("algorithm == 'guess' or function == 'noise'")
    assert drawn["error"].is_unique


def all_sources_at_once():
    lines = ["draws = []"]
    for source in SOURCES.values():
        lines += [source.replace("G", f"G{len(lines)}"), "draws.append(draw)"]
    return "\n".join([*lines, "draw = lambda: np.mean([each() for each in draws])"])


def test_workers_give_what_one_process_gives():
    source = all_sources_at_once()
    assert_same_study(study_of(source, n_jobs=1), study_of(source, n_jobs=2))


def test_so_do_the_threads_of_a_dask_worker(distributed):
    source = all_sources_at_once()
    options = {"n_workers": 1, "threads_per_worker": 3, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same_study(study_of(source, n_jobs=1), study_of(source, client=client))


def test_no_two_generators_of_a_rule_and_no_two_runs_draw_alike():
    names = defined("""
from scipy.stats import uniform
import threading
SHARED, LOCK, draws = np.random.default_rng(1), threading.Lock(), []
class Rule:
    of_class = SHARED
    def __init__(self):
        self.held = [SHARED, np.random.default_rng(1), np.random.default_rng(1)]
        self.uniform = uniform()
    def propose(self, generation):
        with LOCK:  # which no fingerprint can follow
            for each in [*self.held, self.of_class, SHARED, np.random, generation.rng]:
                draws.append(each.random())
            draws.append(self.uniform.rvs())
        return 0.5, 0.9
    def update(self, outcome):
        pass
""")
    vdelib.run_study([CustomDE(names["Rule"](), pop_size=5)], [1], n_jobs=1, **SMALL)
    assert len(set(names["draws"])) == len(names["draws"]) == 3 * 5 * 8


@pytest.mark.parametrize("fails", [False, True])
def test_the_callers_generators_are_as_before(fails):
    held = [np.random.default_rng(1), np.random.RandomState(1), random.Random(1)]
    suite_function = vdelib.cec2005.problem(4, 2, seed=1)
    seed_numba = numba.njit(lambda: np.random.seed(1))
    draw_numba = numba.njit(lambda: np.random.rand())

    def noise(x):
        draws = [generator.random() for generator in [*held, np.random, random]]
        total = sum(draws) + draw_numba() + suite_function(x)
        return total + (1 / 0 if fails else 0)

    def states():
        globals_ = [np.random.get_state(), random.getstate()]
        return pickle.dumps([held, suite_function._rng, globals_])

    seed_numba()
    before = states()
    problem = vdelib.Problem(noise, [(0, 1)] * 2)
    with pytest.raises(ZeroDivisionError) if fails else contextlib.nullcontext():
        vdelib.run_study("de", [problem], n_jobs=1, **SMALL)
    assert states() == before
    assert draw_numba() == np.random.RandomState(1).rand()
    assert np.random.bit_generator.randbits is sys.modules["secrets"].randbits


@pytest.mark.parametrize("name", ["imported", "unseeded", "scipy"])
def test_a_state_that_is_chance_is_no_part_of_a_key(name):
    digest = Fingerprint(defined(SOURCES[name])["draw"]).digest
    np.random.rand(), random.random()
    assert None is not digest == Fingerprint(defined(SOURCES[name])["draw"]).digest


def test_annotations_do_not_hide_a_rule_that_shares_state():
    names = defined("""
import abc
calls = []
class Rule(abc.ABC):
    F: float = 0.5
    def propose(self, generation: object) -> tuple:
        calls.append(1)
        return self.F / len(calls), 0.9
    def update(self, outcome):
        pass
""")
    rule = names["Rule"]()
    assert Fingerprint(rule).digest
    with pytest.raises(ValueError, match="one run would affect the next"):
        vdelib.run_study([CustomDE(rule, pop_size=5)], [1], n_jobs=1, **SMALL)


def test_a_helper_modules_generator_is_seeded_too(tmp_path, monkeypatch):
    helper = "import numpy as np\nG = np.random.default_rng(1)\n"
    (tmp_path / "dice.py").write_text(helper + "def roll():\n    return G.random()\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "dice", __import__("dice"))
    source = "import dice; draw = lambda: dice.roll() * dice.G.random()"
    study = study_of(source, n_jobs=1)
    assert_same_study(study, study_of(source, n_jobs=2))
    assert study.runs.query("function == 'noise'")["error"].is_unique
