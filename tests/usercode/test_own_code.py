"""A user's rule, and that an edit of it never brings back the old one's runs."""

import sys
import threading

import numpy as np
import pytest
from helpers import assert_same_study, started

import vdelib
from vdelib.algorithms import CustomDE
from vdelib.usercode import modules
from vdelib.usercode.fingerprint import Fingerprint

CELL = """
import functools
from dataclasses import dataclass
import numpy as np

STEP = 0.01
TABLE = np.array([0.5, 0.7])

@functools.cache
def helper(a, b=0.9):
    return min(a, b)

def make(scale):
    return lambda value: value * scale

class Base:
    floor = 0.3
    @property
    def CR(self):
        return 0.8

@dataclass
class Rule(Base):
    F: float = 0.6
    shrink = staticmethod(make(0.99))

    def propose(self, generation):
        F = [helper(self.F) + STEP * TABLE[0] for _ in range(generation.pop_size)]
        return F, self.CR

    def update(self, outcome):
        self.F = max(self.floor, self.shrink(self.F))

rule = Rule(F=0.65)
"""


def rule_from(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["rule"]


def study_of(rule, **options):
    options = {"runs": 2, "max_evals": 500, "n_jobs": 1, "progress": False} | options
    return vdelib.run_study([CustomDE(rule, name="a_b & <c>/d")], [1], [2], **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("STEP = 0.01", "STEP = 0.02"),
        ("0.5, 0.7", "0.4, 0.7"),
        ("min(a, b)", "max(a, b)"),
        ("b=0.9", "b=0.1"),
        ("make(0.99)", "make(0.9)"),
        ("floor = 0.3", "floor = 0.64"),
        ("return 0.8", "return 0.2"),
        ("+ STEP", "- STEP"),
        ("F=0.65", "F=0.75"),
    ],
)
def test_an_edit_is_computed_afresh(old, new, tmp_path):
    before = study_of(rule_from(CELL), store=tmp_path)
    after = study_of(rule_from(CELL.replace(old, new)), store=tmp_path)
    assert_same_study(after, study_of(rule_from(CELL.replace(old, new))))
    assert not after.traces.equals(before.traces)


def test_the_same_code_is_reused_and_runs_alike_in_workers(tmp_path, computed):
    rule = rule_from(CELL)
    first = study_of(rule, store=tmp_path, n_jobs=2)
    assert_same_study(
        first,
        study_of(rule_from("floor = 9  # not the attribute\n" + CELL), store=tmp_path),
    )
    assert_same_study(first, study_of(rule, store=tmp_path))
    assert not computed and set(first.runs["algorithm"]) == {"a_b & <c>/d"}
    assert_same_study(first, study_of(rule))
    assert rule.F == 0.65


def test_a_users_module_counts_as_it_is_in_memory(tmp_path, monkeypatch):
    (tmp_path / "my_model.py").write_text(
        "SHIFT = 1\ndef value(x):\n    return x[0] + SHIFT\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = __import__("my_model")
    monkeypatch.setitem(sys.modules, "my_model", module)

    def error():
        own = vdelib.Problem(lambda x: module.value(x), [(0, 0)])
        return vdelib.run_study(
            "de", own, runs=1, max_evals=20, store=tmp_path / "s", n_jobs=2
        ).runs["error"][0]

    assert error() == 1
    module.SHIFT = 2
    assert error() == 2


def test_library_objects_in_an_objective_have_a_stable_fingerprint():
    import numba
    import pandas as pd
    from scipy import interpolate, optimize

    def subject(value):
        compiled, frame = numba.njit(lambda x: x * value), pd.DataFrame({"a": [value]})
        return (
            compiled,
            frame,
            optimize.rosen,
            np.sin,
            interpolate.CubicSpline([0, 1], [0, value]),
            {"x", "y"},
        )

    digests = [Fingerprint(subject(value)).digest for value in (1, 1, 2)]
    assert None is not digests[0] == digests[1] != digests[2]


def test_code_that_cannot_be_examined_is_never_reused(tmp_path, computed):
    lock = threading.Lock()
    own = vdelib.Problem(lambda x: float(lock.locked()), [(0, 1)])
    for _ in range(2):
        with pytest.warns(UserWarning, match="never reused"):
            vdelib.run_study("de", own, runs=1, max_evals=20, store=tmp_path, n_jobs=1)
    assert len(computed) == 2
    with pytest.raises(ValueError, match="n_jobs=1"):
        vdelib.run_study("de", own, runs=2, max_evals=20, n_jobs=2)


class Fixed:
    def __init__(self, chosen):
        self.chosen = chosen

    def propose(self, generation):
        self.generation = generation
        return self.chosen

    def update(self, outcome):
        self.outcome = outcome


def test_what_a_rule_sees():
    optimizer, x, run = started(
        CustomDE(Fixed((0.5, [0, 0, 1, 1]))),
        NP=4,
        max_evals=8,
        values=[0, 1, 2, np.nan],
    )
    assert (optimizer.ask() != x).sum(axis=1).tolist() == [1, 1, 6, 6]
    optimizer.tell([-2, 1, np.nan, 5])
    generation, outcome = run._steering.rule.generation, run._steering.rule.outcome
    assert (generation.number, generation.progress, generation.x.tolist()) == (
        1,
        0.5,
        x.tolist(),
    )
    assert outcome.success.tolist() == [
        True,
        True,
        False,
        True,
    ] and outcome.gain.tolist() == [2, 0, 0, 0]


@pytest.mark.parametrize(
    "chosen", [None, 0.5, (0.5, 1.5), (np.nan, 0.5), (None, 0.5), ([0.5, 0.5], 0.5)]
)
def test_a_rule_that_returns_nonsense(chosen):
    with pytest.raises(ValueError, match="Fixed.propose must return F"):
        study_of(Fixed(chosen))


def test_a_rule_must_be_an_instance():
    with pytest.raises(ValueError, match="an instance with"):
        CustomDE(Fixed)


@pytest.mark.parametrize(
    "statement",
    [
        "import model.part",
        "from model import part",
        "import model.part as part",
        "from model.part import K",
    ],
)
@pytest.mark.parametrize("is_installed", [False, True])
def test_an_import_in_the_body_is_followed(
    statement, is_installed, tmp_path, monkeypatch
):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "__init__.py").touch()
    (tmp_path / "model" / "part.py").write_text("from model.inner import K")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(
        modules, "INSTALLED", (*modules.INSTALLED, *[tmp_path] * is_installed)
    )

    def digest_in_a_new_process(K):
        (tmp_path / "model" / "inner.py").write_text(f"K = {K}", "utf-8")
        modules.installed_version.cache_clear()
        digest = Fingerprint(rule_from(f"def rule(x):\n    {statement}")).digest
        for name in ("model", "model.part", "model.inner"):
            del sys.modules[name]
        return digest

    assert (
        None
        is not digest_in_a_new_process(1)
        == digest_in_a_new_process(1)
        != digest_in_a_new_process(2)
    )


@pytest.mark.parametrize(
    "body",
    [
        "import not_there_yet",
        "eval('K')",
        "__import__('model')",
        "import importlib; importlib.import_module(x)",
    ],
)
def test_what_cannot_be_followed_has_no_digest(body):
    found = Fingerprint(rule_from(f"def rule(x):\n    {body}"))
    assert found.digest is None and "rule" in found.obstacle
