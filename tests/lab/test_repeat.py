"""`vdelib repeat` passes only a study that repeats, with the folder's code alone."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from vdelib import report
from vdelib.lab import agreement, record
from vdelib.lab.repeating import repeat

SMALL = {"functions": 2, "dims": 2, "runs": 2, "max_evals": 300, "n_jobs": 1}
FOLDER = Path("studies/a")
RULE = """
from pathlib import Path
{top}

class Rule:
    def propose(self, generation):
        {inside}
        return F, 0.9

    def update(self, outcome):
        pass
"""
ERRORS = [2253.192988635601, 0.12589410022597744, 0.5, 3.14159265358979e-12, 0.0, 71.25]


def save(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Spare the time that workers take to start."""
    monkeypatch.setattr("loky.cpu_count", lambda: 1)


def errors_of(**given):
    parameters = SMALL | {"study_name": "a"} | given
    lab = report.Lab("x", parameters, rivals=None, baseline=None)
    return list(lab.study(store=None).errors["error"])


def repeated():
    return repeat(FOLDER.absolute())


def outcomes(texts, errors):
    """Save the texts as a table of runs, and compare the errors with it."""
    runs = pd.DataFrame({"algorithm": "de", "function": 1, "dim": 2}, range(len(texts)))
    runs = runs.assign(run=runs.index + 1, fes=300, error=texts, seed=0, version="v1")
    runs.to_csv("x_runs.csv", index=False)
    saved = agreement.read_saved(Path("x_runs.csv"))
    return list(agreement.compared(saved, runs.assign(error=errors)))


@pytest.mark.parametrize("digits", [3, 6, 10, 15])
@pytest.mark.parametrize("notation", ["g", "e", "E", "f"])
@pytest.mark.parametrize("is_read_again", [False, True])
def test_errors_must_agree_to_the_files_digits(digits, notation, is_read_again):
    texts = [f"{error:.{digits}{notation}}" for error in ERRORS]
    if is_read_again:
        texts = [repr(float(text)) for text in texts]
    assert set(outcomes(texts, ERRORS)) <= {"equal", "rounded"}
    for place in (0, 1, 2, 5):
        errors = list(ERRORS)
        errors[place] *= 1 + 50 * 10**-digits
        assert outcomes(texts, errors)[place] == "different"


@pytest.mark.parametrize("form", ["{!r}", "{:.10g}", "{:.3e}"])
@pytest.mark.parametrize(
    ("place", "error"), [(3, 3.14159265358979e-14), (3, 0.0), (4, 1e-30), (4, np.nan)]
)
def test_tiny_errors_count(form, place, error):
    errors = [*ERRORS[:place], error, *ERRORS[place + 1 :]]
    assert outcomes(list(map(form.format, ERRORS)), errors).count("different") == 1


def test_a_spreadsheets_digits_are_understood():
    texts = ["2253.192989", "0.1258941", "0.5", "3.14E-12", "0", "71.25"]
    assert set(outcomes(texts, ERRORS)) == {"equal", "rounded"}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows[:-1], "1 of 4 runs differ.*Missing"),
        (lambda rows: rows[:-2], "2 of 4 runs differ.*Missing"),
        (lambda rows: [*rows, rows[-1].replace(",300,", ",200,")], "a row too many"),
        (lambda rows: [*rows, rows[-1]], "there twice"),
    ],
)
def test_a_table_must_have_just_the_studys_rows(edit, message):
    errors_of(algorithms="de, vde3")
    table = FOLDER / "x_runs.csv"
    save(table, "\n".join(edit(table.read_text().splitlines())))
    with pytest.raises(ValueError, match=f"(?s){message}"):
        repeated()


def test_a_failure_says_where_the_folder_came_from(monkeypatch):
    errors_of(algorithms="de")
    table = FOLDER / "x_runs.csv"
    pd.read_csv(table).assign(error=1).to_csv(table, index=False)
    with pytest.raises(ValueError, match="the same kind of machine"):
        repeated()
    monkeypatch.setattr(record, "machine", lambda: "an abacus")
    with pytest.raises(ValueError, match="another kind of machine.*an abacus"):
        repeated()
    save(FOLDER / "x.yaml", "runs: 2")
    with pytest.raises(ValueError, match="does not tell"):
        repeated()


def test_the_oldest_folders_need_all_their_runs_and_code(monkeypatch):
    shutil.copytree(Path(__file__).with_name("study_1_2"), FOLDER)
    assert "4 of 4" in repeated()
    table = FOLDER / "x_runs.csv"
    save(table, "\n".join(table.read_text().splitlines()[:3]))
    with pytest.raises(ValueError, match="runs of Rule are missing"):
        repeated()
    monkeypatch.setenv("PWD", str(Path.cwd()))
    (FOLDER / "rule.py").rename("rule.py")
    with pytest.raises(ValueError, match="needs rule.py"):
        repeated()


@pytest.mark.parametrize(
    ("helper", "top", "inside"),
    [
        ("dial1.py", "from dial1 import F", ""),
        ("dial2.py", "", "from dial2 import F"),
        ("dial3/values.py", "", "from dial3.values import F"),
        (
            "dial4.py",
            "import sys; sys.path.insert(0, {live!r})\nfrom dial4 import F",
            "",
        ),
    ],
)
def test_helpers_come_from_the_folder(helper, top, inside, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    save(helper, "F = 0.3")
    for name in ("one.py", "two.py"):
        save(name, RULE.format(top=top.format(live=str(tmp_path)), inside=inside))
    errors = errors_of(algorithms="one.py:Rule(name='1st'), two.py:Rule")
    given = yaml.safe_load((FOLDER / "x.yaml").read_bytes())

    save(helper, "F = 0.75")
    if helper == "dial2.py":  # workers import it for themselves
        monkeypatch.setattr("loky.cpu_count", lambda: 2)
    assert errors_of(**given) == errors
    assert "4 of 4" in repeated()

    for copy in FOLDER.glob(f"inputs/*/{helper}"):
        copy.unlink()
    for attempt in (repeated, lambda: errors_of(**given)):
        with pytest.raises(ValueError, match=helper[:5]):
            attempt()


@pytest.mark.parametrize(
    ("path", "place"),
    [
        ("Path(__file__).with_name('F.txt')", "inputs/*"),
        ("Path('F.txt')", "inputs/*"),
        ("Path('F.txt')", "../a"),
    ],
)
def test_data_files_and_a_macs_litter(path, place):
    save("F.txt", "0.3")
    save("mine.py", RULE.format(top=f"F = float({path}.read_text())", inside=""))
    errors_of(algorithms="mine.py:Rule")
    with pytest.raises(ValueError, match="F.txt"):
        repeated()
    shutil.copy("F.txt", next(FOLDER.glob(place)))
    for file in list(FOLDER.rglob("*")):
        file.with_name(f"._{file.name}").write_bytes(b"\0\5\26\7")
    assert "2 of 2" in repeated()


def test_one_problem_in_two_dimensions():
    problem = "vdelib.Problem(lambda x: x @ x, [(-1, 1)] * dim, 'bowl')"
    save("p.py", f"import vdelib\nbowls = [{problem} for dim in (2, 3)]")
    errors_of(algorithms="de", functions="p.py:bowls")
    assert "4 of 4" in repeated()
