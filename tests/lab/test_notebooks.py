"""Every notebook from end to end: `vdelib reproduce` runs each once, small."""

import contextlib
import io
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import yaml
from filelock import FileLock
from lab_helpers import save, text_of

import vdelib
from vdelib import cli
from vdelib.lab.notebooks import all_notebooks, cell_by_cell
from vdelib.support.resources import NOTEBOOKS

pytestmark = pytest.mark.slow

CHAPTERS = [path.stem for path in all_notebooks()]
TINY = {
    "algorithms": "de, vde3",
    "variants": "sade",
    "functions": "F1, 13",
    "dims": [10],
    "runs": 2,
    "max_evals": "2e3",
}
ON_A_SUITE = {"algorithms": "de, vde3", "dims": 10, "runs": 2, "max_evals": 900}
# Enough runs for a verdict, but too few functions.
TWO_FUNCTIONS = {"functions": "9, 10", "dims": 10, "runs": 5, "max_evals": 1000}
OWN_STUDY = {
    "algorithms": "de, de(F=0.5)",
    "functions": "1, problems.py:bowl",
    "rivals": "DE.csv",
    "dims": 2,
    "runs": 2,
    "max_evals": 300,
}
OTHER_SIZES = {
    "06_conclusions": TWO_FUNCTIONS,
    "06_parameters": TWO_FUNCTIONS,
    "06_population": TWO_FUNCTIONS,
    "08_adaptive_variants": ON_A_SUITE | {"suite": "bbob", "functions": "1, 24"},
    "10_your_own_algorithm": ON_A_SUITE | {"suite": "cec2017"},
    "13_your_own_study": OWN_STUDY,
}
PROBLEMS = """
import vdelib

bowl = vdelib.Problem(lambda x: x @ x, [(-1, 1)] * 3, "bowl")
"""
RIVAL = "Function;D;Error\nF1;2;1,5\nF1;2;2,5\nF7;2;1\nF7;2;2\n"


def command_for(chapter):
    size = yaml.safe_dump(OTHER_SIZES.get(chapter, TINY))
    options = ["--profile", "all", "--output", "out", "--jobs", "1"]
    return ["reproduce", *options, "--only", chapter, "-y", size]


@dataclass(frozen=True)
class Reproduction:
    """The command for one notebook, given in the folder `home`, and what it leaves."""

    chapter: str
    home: Path

    def run(self):
        self.home.mkdir(exist_ok=True)
        printed = io.StringIO()
        with contextlib.chdir(self.home), contextlib.redirect_stdout(printed):
            save({"problems.py": PROBLEMS, "DE.csv": RIVAL})
            cli.main(command_for(self.chapter))
        self.log.write_text(printed.getvalue(), "utf-8")

    @property
    def log(self):
        return self.home / "printed.txt"

    @property
    def store(self):
        return self.home / "out" / "store"

    @property
    def folder(self):
        """The study's folder, such as reduced/."""
        (notebooks,) = self.home.glob("out/*/notebooks")
        return notebooks.parent

    @property
    def figures(self):
        return self.folder / "figures" / self.chapter

    @property
    def notebook(self):
        return self.folder / "notebooks" / f"{self.chapter}.ipynb"


@pytest.fixture(scope="session")
def reproduced(tmp_path_factory):
    """Give a function that returns a notebook's `Reproduction`. Tests only read it."""
    shared = tmp_path_factory.getbasetemp()
    if os.getenv("PYTEST_XDIST_WORKER"):  # each has a folder within the session's
        shared = shared.parent

    def reproduction_of(chapter):
        reproduction = Reproduction(chapter, shared / chapter)
        with FileLock(shared / f"{chapter}.lock"):
            if not reproduction.log.exists():
                reproduction.run()
        return reproduction

    return reproduction_of


def functions_in(store):
    return set(vdelib.read_store(store).runs["function"].astype(str))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_notebook_runs_to_its_end(chapter, reproduced):
    result = reproduced(chapter)
    shown = text_of(result.notebook)
    assert "Computed with" in shown
    assert "The answer appears here" not in shown
    assert list(result.figures.glob("*.png"))
    assert "(0 shipped" in result.log.read_text("utf-8")


@pytest.mark.parametrize("chapter", [name for name in CHAPTERS if name < "08"])
def test_a_smaller_thesis_goes_to_reduced(chapter, reproduced):
    output = reproduced(chapter).home / "out"
    assert {path.name for path in output.iterdir()} - {"store"} == {"reduced"}


def test_the_runs_are_stored_and_equal_the_shipped_ones(reproduced):
    result = reproduced("00_start_here")
    printed = result.log.read_text("utf-8")
    assert re.search(r"\b(\d+) of \1 runs equal the shipped ones", printed)
    assert functions_in(result.store) == {"1", "2", "9", "10"}


def test_03_checks_all_of_the_thesis_values(reproduced):
    figures = reproduced("03_vde_modifications").figures
    cells = pd.read_csv(figures / "cells_reproduced.csv")
    assert cells["printed"].sum() == cells["reproduced"].sum() == 516


def test_05_saves_every_run(reproduced):
    runs = pd.read_csv(reproduced("05_results").folder / "data" / "runs.csv")
    assert len(runs) == 2 * 2 * 2


def test_the_command_keeps_a_notebook_that_a_user_has_edited(reproduced):
    copy = Reproduction("05_results", Path("copy").resolve())
    shutil.copytree(reproduced("05_results").home, copy.home)
    edited = copy.notebook.read_text("utf-8").replace("Mean ranks", "My notes")
    copy.notebook.write_text(edited, "utf-8")
    with pytest.raises(SystemExit, match="has your edits"):
        copy.run()
    assert copy.notebook.read_text("utf-8") == edited


@pytest.mark.parametrize(
    "chapter", ["06_conclusions", "06_parameters", "06_population"]
)
def test_two_functions_give_no_verdict(chapter, reproduced):
    shown = text_of(reproduced(chapter).notebook)
    assert shown.lower().count("too little data") > 3
    assert not re.search(r"clearly|supported\s*\n", shown)
    assert "describes the full-size study" in shown


def test_09_tunes_the_controller_as_slsqp_does(reproduced):
    table = reproduced("09_your_own_problem").figures / "pid.csv"
    ITAE = pd.read_csv(table, index_col=0)["ITAE"]
    assert ITAE["vdelib"] == pytest.approx(ITAE["SLSQP"], rel=1e-3)


@pytest.mark.parametrize(
    ("chapter", "suite", "other_functions"),
    [
        ("08_adaptive_variants", "bbob", set()),
        ("10_your_own_algorithm", "cec2017", {"Levy"}),
    ],
)
def test_a_notebook_takes_a_suite(chapter, suite, other_functions, reproduced):
    result = reproduced(chapter)
    assert result.folder.name == "custom"
    assert f"suite {suite}" in text_of(result.notebook)
    functions = functions_in(result.store)
    of_suite = {name for name in functions if name.startswith(suite)}
    assert of_suite
    assert functions - of_suite == other_functions


def test_01_takes_a_suite_but_keeps_its_exercise_map_and_story():
    size = ON_A_SUITE | {"suite": "cec2017", "n_jobs": 1, "recompute": True}
    list(cell_by_cell(NOTEBOOKS / "01_explore.ipynb", size))
    assert list(Path("custom/figures/01_explore").glob("*.png"))
    functions = functions_in("store")
    of_suite = {name for name in functions if name.startswith("cec2017")}
    assert of_suite
    assert functions - of_suite == {"2", "10", "15"}


def test_13_takes_a_rival_a_sweep_and_a_users_problem(reproduced):
    figures = reproduced("13_your_own_study").figures
    table = pd.read_csv(figures / "paper_table.csv")
    assert table["DE (rival)"].tolist() == [
        "2.00e+00 ± 7.07e-01 ≈",
        "0 / 1 / 0",
        "–",
        "–",
    ]
    assert {"ranks_2D", "boxes_3D", "sweep_F"} <= {p.stem for p in figures.iterdir()}
