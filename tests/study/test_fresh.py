"""A result comes from today's code and data."""

import importlib
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import vdelib
from vdelib.lab.chapter import Lab
from vdelib.study.identity import version_digest
from vdelib.support import files

BOX = [(-5, 5)] * 3
RULE = """
{imports}
class Rule:
    def propose(self, generation):
        {late}
        return {F}, 0.9
    def update(self, outcome):
        pass
"""


def setting():
    return float(Path(os.environ["SETTING_FILE"]).read_text())


def shifted(x):
    with open(os.environ["SETTING_FILE"] + ".calls", "a") as calls:
        calls.write(".")
    return float(np.sum((x - setting()) ** 2))


def noisy(x, rng):
    return shifted(x) + rng.random()


def optimiser(objective, bounds, max_evals, seed):
    rng = np.random.default_rng(seed)
    for step in range(max_evals):
        objective(rng.normal(size=len(bounds)) * setting() * (1 - step / max_evals))


class Reader:
    def propose(self, generation):
        return setting(), 0.9

    def update(self, outcome):
        pass


def study(algorithm, problem=1, **changes):
    size = {"runs": 3, "max_evals": 600, "n_jobs": 1, "progress": False}
    return vdelib.run_study([algorithm], [problem], [10], **size | changes)


def version(study):
    return version_digest(study.settings.to_dict("records")[0])


@pytest.fixture
def data(tmp_path, monkeypatch):
    path = tmp_path / "setting.txt"
    path.write_text("0.5")
    monkeypatch.setenv("SETTING_FILE", str(path))
    return path


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield tmp_path
    for name in ("r2", "steps", "kit", "kit.steps"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "algorithm, problem",
    [
        ("de", vdelib.Problem(shifted, BOX)),
        ("lshade", vdelib.Problem(noisy, BOX, noisy=True)),
        (Reader(), 1),
        (optimiser, 1),
    ],
)
def test_other_data_give_other_runs_and_the_old_are_kept(data, algorithm, problem):
    store = data.parent / "store"
    old = study(algorithm, problem, store=store)
    data.write_text("0.9")
    new = study(algorithm, problem, store=store)
    assert new.runs.equals(study(algorithm, problem).runs)
    assert not new.runs.equals(old.runs)
    assert version(new) != version(old)

    data.write_text("0.5")
    assert study(algorithm, problem, store=store).runs.equals(old.runs)
    assert vdelib.read_store(store).runs.groupby("algorithm").size().tolist() == [3, 3]


def test_workers_see_a_changed_environment_variable(data, monkeypatch):
    problem = vdelib.Problem(shifted, BOX)
    old = study("de", problem, store=data.parent / "store", n_jobs=2)
    other = data.with_name("other.txt")
    other.write_text("0.9")
    monkeypatch.setenv("SETTING_FILE", str(other))
    new = study("de", problem, store=data.parent / "store", n_jobs=2)
    assert new.runs.equals(study("de", problem).runs)
    assert not new.runs.equals(old.runs)


def test_the_version_follows_the_data_and_not_the_seed_or_the_store(data):
    problem = vdelib.Problem(shifted, BOX)
    first = study("de", problem, store=data.parent / "a")
    assert version(study("de", problem, store=data.parent / "b", seed=1)) == version(
        first
    )
    data.write_text("0.9")
    other = study("de", problem, store=data.parent / "a", seed=2)
    assert version(other) != version(first)


def test_reuse_costs_a_tenth_of_one_run_whoever_computed_the_runs(data):
    problem = vdelib.Problem(shifted, BOX)
    study("de", problem, store=data.parent / "store", n_jobs=2)
    calls = Path(f"{data}.calls")
    calls.unlink()
    study("de", problem, store=data.parent / "store")
    assert len(calls.read_text()) == 61


@pytest.mark.parametrize("is_used_first", [True, False])
@pytest.mark.parametrize(
    "helper, imports, late",
    [
        ("steps.py", "from steps import F", ""),
        ("kit/steps.py", "from kit.steps import F", ""),
        ("steps.py", "import steps", "from steps import F"),
    ],
)
def test_an_edited_helper_is_refused(project, helper, imports, late, is_used_first):
    path = project / helper
    path.parent.mkdir(exist_ok=True)
    path.write_text("F = 0.5")
    (project / "r2.py").write_text(RULE.format(imports=imports, late=late, F="F"))
    rule = importlib.import_module("r2").Rule()
    if is_used_first:
        study(rule)
        path.write_text("F = 0.5  # a comment is no edit")
        study(rule)
    else:  # as if the import was a while ago
        (bytecode,) = path.parent.glob("__pycache__/steps.*")
        os.utime(bytecode, (0, 0))
    path.write_text("F = 0.9")
    with pytest.raises(RuntimeError, match="steps.py changed.*restart the kernel"):
        study(rule)


def test_a_reloaded_rule_runs_and_one_from_before_is_refused(project):
    (project / "r2.py").write_text(RULE.format(imports="", late="", F=0.5))
    module = importlib.import_module("r2")
    old_rule = module.Rule()
    old = study(old_rule)
    (project / "r2.py").write_text(RULE.format(imports="", late="", F=0.75))
    importlib.reload(module)
    assert not study(module.Rule()).runs.equals(old.runs)
    with pytest.raises(RuntimeError, match="r2.py changed"):
        study(old_rule)


@pytest.mark.parametrize("edited", ["mine.py", "steps.py"])
def test_a_notebook_asks_to_run_all_cells_after_an_edit(project, edited):
    (project / "steps.py").write_text("F = 0.5\n")
    rule = RULE.format(imports="from steps import F", late="", F="F")
    (project / "mine.py").write_text(rule)
    parameters = {"algorithms": ["mine.py:Rule"], "functions": [1], "dims": [10]}
    parameters |= {"runs": 2, "max_evals": 600, "n_jobs": 1}
    parameters |= {"store": str(project / "store"), "output": str(project / "out")}
    lab = Lab("mine", parameters)
    old = lab.study()
    with (project / edited).open("a") as file:
        file.write("F = 0.9\n")
    with pytest.raises(RuntimeError, match=f"{edited} changed.*Run all cells"):
        lab.study()
    assert not Lab("mine", parameters).study().runs.equals(old.runs)


def test_partial_files_go_and_a_living_writer_is_unharmed(tmp_path, monkeypatch):
    study("de", store=tmp_path)
    left = tmp_path / "runs" / ".killed.partial"
    left.touch()
    study("de", store=tmp_path)
    assert not left.exists()

    write = files._write
    interrupted = []

    def write_while_another_job_starts(path, content, *rest):
        write(path, content, *rest)
        if content.startswith(b"PAR1") and not interrupted:
            study("de", store=tmp_path)
            interrupted.append(path.exists())

    monkeypatch.setattr(files, "_write", write_while_another_job_starts)
    study("jde", store=tmp_path)
    assert interrupted == [False]
    assert len(vdelib.read_store(tmp_path).runs) == 6
