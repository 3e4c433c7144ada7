"""A study's folder repeats it anywhere."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from lab_helpers import (
    SMALL,
    VDELIB,
    contents_of,
    errors_of,
    rule_with_knobs,
    run,
    save,
)

import vdelib
from vdelib import cli, report
from vdelib.algorithms import DE

TWO_RULES = """
class Fixed:
    def __init__(self, F):
        self.F = F

    def propose(self, generation):
        return self.F, 0.9

    def update(self, outcome):
        pass

two = [Fixed(0.3), Fixed(0.6)]
"""
PROBLEM = """
import knobs
import vdelib

bowl = vdelib.Problem(lambda x: x @ x + knobs.F, [(-1, 1)] * 3, "bowl")
"""


def errors_with_rivals(given):
    lab = report.Lab("x", given, rivals=None, baseline=None)
    return lab.with_rivals(lab.study().errors)


def parameters_in(folder):
    return yaml.safe_load(Path(folder, "x.yaml").read_text("utf-8"))


def study_with_every_kind_of_input():
    """Write studies/a, and return its errors."""

    class InACell:
        def propose(self, generation):
            return 0.4, 0.9

        def update(self, outcome):
            pass

    files = {
        "mine.py": TWO_RULES,
        "r/a.py": rule_with_knobs(at_the_top="import knobs"),
        "r/knobs.py": "F = 0.3",
        "r/p.py": PROBLEM,
        "paper.mplstyle": "font.size: 8",
        "pso.csv": "function,dim,run,error\n2,2,1,5\n2,2,2,6",
    }
    save(files)
    from_files = "mine.py:two, r/a.py:Rule(pop_size=[8, 9])"
    problem = vdelib.Problem(lambda x: abs(x).sum(), [(-1, 1)], "cell")
    given = {
        "algorithms": [DE(F=0.5, name="Half, 'best'"), InACell(), from_files],
        "functions": [2, "r/p.py:bowl", problem],
        "rivals": "pso.csv",
        "baseline": "pso",
        "style": "paper.mplstyle",
        "study_name": "a",
    }
    return errors_with_rivals(SMALL | given)


def test_a_folder_travels(tmp_path, tmp_path_factory, monkeypatch):
    errors = study_with_every_kind_of_input()
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    monkeypatch.chdir(elsewhere)
    shutil.move(tmp_path / "studies", "studies")
    shutil.rmtree(tmp_path)

    # A new process has none of the user's modules.
    before = contents_of(elsewhere)
    printed = run(*VDELIB, "repeat", "studies/a")
    assert printed == "36 of 36 runs are equal in every digit.\n"
    assert contents_of(elsewhere) == before

    again = errors_with_rivals(parameters_in("studies/a") | {"n_jobs": 1})
    pd.testing.assert_frame_equal(again, errors)
    assert not Path("studies/a/earlier").exists()

    for path in Path("studies/a").rglob("knobs.py"):
        path.write_text("F = 0.31")
    with pytest.raises(SystemExit, match="of 36 runs differ"):
        cli.main(["repeat", "studies/a"])


def test_a_named_study_has_its_shipped_runs_and_its_yaml_repeats_it():
    given = {
        "algorithms": ["VDE-3", DE(F=0.5)],
        "functions": "F9",
        "dims": 10,
        "runs": 3,
        "study_name": "0.2",
        "n_jobs": 1,
    }
    errors = report.Lab("x", given).study().errors
    folder = Path("studies", "0.2")
    pd.testing.assert_frame_equal(report.read_results(folder), errors)
    assert f"# numpy {np.__version__}" in (folder / "x.yaml").read_text("utf-8")
    assert report.Lab("x", parameters_in(folder)).study().errors.equals(errors)


def test_a_folder_without_inputs_is_read_repeated_and_kept(capsys):
    shutil.copytree(Path(__file__).with_name("study_1_2"), "studies/a")
    assert set(report.read_results("studies")["algorithm"]) == {"de(F=0.5)", "Rule"}
    cli.main(["repeat", "studies/a"])
    assert "of 4 runs are equal" in capsys.readouterr().out
    errors_of("vde3", study_name="a")
    assert Path("studies/a/earlier/1/x_runs.csv").exists()
