"""A user's own study: its parameters, its table, and the manual's way through it."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lab_helpers import PAPERMILL, SMALL, VDELIB, contents_of, run, save
from scipy import stats

from vdelib import report
from vdelib.lab.notebooks import own_kernel
from vdelib.support.resources import NOTEBOOKS, ROOT

LOW = np.arange(1.0, 11)


def test_a_name_that_suits_no_folder_is_refused():
    with pytest.raises(ValueError, match="study_name must suit a folder"):
        report.Lab("x", {"study_name": "../up"})


def test_a_baseline_must_be_one_of_the_algorithms_or_rivals():
    save({"DE.csv": "Function;D;Error\nF2;2;1,5\nF2;2;2,5\n"})
    given = SMALL | {"algorithms": "de", "rivals": "DE.csv", "baseline": "jade"}
    message = r"baseline must be .* after 300 .*DE \(rival\)\), not 'jade'"
    with pytest.raises(ValueError, match=message):
        report.Lab("x", given, rivals=None, baseline=None)


@pytest.fixture
def results():
    """On F1 to F3, "a" is far better, far worse and a little better. The rest tie."""
    errors = {
        1: {"a": LOW, "de": LOW + 50},
        2: {"a": LOW + 50, "de": LOW},
        3: {"a": LOW, "de": LOW + 4},
    }
    for function in (4, 5, 6):
        errors[function] = {"a": LOW * 0, "de": LOW * 1e-9}
    rows = [
        (algorithm, function, 10, number, error)
        for function in errors
        for algorithm in errors[function]
        for number, error in enumerate(errors[function][algorithm])
    ]
    return pd.DataFrame(rows, columns=["algorithm", "function", "dim", "run", "error"])


def test_the_papers_table(results):
    table, bold = report.paper_table(results, "DE")
    assert table.loc["F1"].tolist() == ["5.55e+01 ± 3.03e+00", "5.50e+00 ± 3.03e+00 +"]
    assert [cell[-1] for cell in table["a"][:4]] == list("+−≈≈")
    assert table["a"].iloc[-1] == "1 / 4 / 1"
    assert bold["a"].tolist() == [True, False, True, False, False, False, False]


def test_the_papers_table_without_holm(results):
    table, _ = report.paper_table(results, "de", holm=False)
    assert table["a"].iloc[-1] == "2 / 3 / 1"
    p = report.compare(results, "a", "de", holm=False)["p"]
    assert p[3, 10] == stats.mannwhitneyu(LOW, LOW + 4).pvalue


def blocks_of_the_manual(language):
    page = (ROOT / "docs" / "batches.md").read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.S)


def as_typed(command):
    """Run a command of the manual, and return what it printed."""
    program, *arguments = shlex.split(command)
    return run(*{"papermill": PAPERMILL, "vdelib": VDELIB}[program], *arguments)


@pytest.mark.extra
@pytest.mark.slow
def test_the_manuals_way_from_a_sweep_to_the_folder_that_is_handed_over():
    rule, gathering = blocks_of_the_manual("py")
    sweep, confirm, revise, widen, repeat = blocks_of_the_manual("sh")
    shutil.copytree(NOTEBOOKS, "notebooks")
    save({"mine.py": rule})
    names = ["sweep.yaml", "confirm.yaml"]
    for name, text in zip(names, blocks_of_the_manual("yaml"), strict=True):
        without_functions = re.sub("functions: .*\n", "", text)
        save({name: without_functions + "functions: [2]\nn_jobs: 1"})

    with own_kernel():
        as_typed(sweep)
        assert Path("studies/sweep/figures/13_your_own_study/sweep_spread.pdf").exists()
        as_typed(confirm)

        save({"mine.py": rule.replace("0.94", "0.9")})
        as_typed(revise)
        assert "earlier/1" in Path("confirm.ipynb").read_text("utf-8")
        as_typed(widen)
        exec(gathering, {})
        assert "24 of 24 runs are equal" in as_typed(repeat)

        shutil.copytree("studies/confirm", "sent")
        Path("mine.py").unlink()
        as_typed(
            "papermill notebooks/13_your_own_study.ipynb again.ipynb "
            "-f sent/13_your_own_study.yaml -p output other -p n_jobs 1"
        )

    remade = contents_of("other/studies/confirm")
    for path, content in contents_of("sent").items():
        if path.suffix == ".csv" and "earlier" not in path.parts:
            assert remade[path] == content, path
