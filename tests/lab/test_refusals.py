"""What a notebook shows of an error: a refusal's message, or a bug's traceback."""

import pickle
import subprocess

import pytest
from lab_helpers import PAPERMILL, SMALL, save, write_notebook

from vdelib import Problem, report
from vdelib.lab import notebooks, parameters
from vdelib.support import sources

FILES = {
    "theirs.csv": "no,runs\n1,2\n",
    "fails.py": "raise ValueError('my mistake')",
    "unfinished.py": "def rule(:",
    "mine.py": """
from vdelib.algorithms import DE

class Rule:
    def __init__(self, F=0.5):
        self.F = DE(F=F).F

    def propose(self, generation):
        raise ValueError("my mistake")

    def update(self, outcome):
        pass
""",
}


def error_of(kind=ValueError, **changes):
    """Return the error that ends a small study with these parameters."""
    save(FILES)
    with pytest.raises(kind) as caught:
        report.Lab("x", SMALL | changes, baseline=None, rivals=None).study()
    assert caught.type is kind
    return caught.value


def shows_only_its_message(error):
    if not hasattr(error, "_render_traceback_"):
        return False
    return error._render_traceback_() == [f"{type(error).__name__}: {error}"]


@pytest.mark.parametrize(
    "changes",
    [
        {"runs": "many"},
        {"algorithms": "de(F=-1)"},
        {"algorithms": "mine.py:Rule(G=1)"},
        {"rivals": "theirs.csv"},
        {"baseline": "nobody"},
        {"scheduler": "nonsense://127.0.0.1:1"},
    ],
)
def test_a_refusal_shows_only_its_message(changes):
    error = error_of(**changes)
    assert shows_only_its_message(error)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_so_does_the_advice_to_restart(monkeypatch):
    monkeypatch.setattr(sources, "changed_since_import", lambda _: ["theory.py"])
    assert shows_only_its_message(error_of(RuntimeError))


def test_so_does_a_refused_plan():
    with pytest.raises(ValueError, match="runs must be") as caught:
        report.Lab("x", SMALL).study(runs=0)
    assert shows_only_its_message(caught.value)


@pytest.mark.parametrize(
    "reference", ["fails.py:a", "unfinished.py:a", "mine.py:Rule", "mine.py:Rule(F=-1)"]
)
def test_an_error_in_the_users_file_keeps_its_traceback(reference):
    assert not hasattr(error_of(algorithms=reference), "_render_traceback_")


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_so_does_one_in_the_users_objective(n_jobs):
    problem = Problem(lambda x: float("one"), [(0, 1)] * 2, name="mine")
    error = error_of(functions=problem, n_jobs=n_jobs)
    assert "'one'" in str(error)
    assert not hasattr(error, "_render_traceback_")


def test_so_does_a_bug_of_the_librarys(monkeypatch):
    monkeypatch.setitem(parameters.READERS, "runs", int)
    assert not hasattr(error_of(runs="many"), "_render_traceback_")


def test_papermill_stops_there_and_ends_with_the_message(tmp_path):
    cells = ["import vdelib; vdelib.report.Lab('x', globals())", "open('went on', 'w')"]
    source = write_notebook(tmp_path / "x.ipynb", "runs = 'many'", *cells)
    with notebooks.own_kernel():
        command = [*PAPERMILL, source, "out.ipynb"]
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert done.stderr.strip().splitlines()[-2:] == [
        'Exception encountered at "In [2]":',
        "ValueError: runs must be a whole number of at least 1, not 'many'",
    ]
    assert not (tmp_path / "went on").exists()
