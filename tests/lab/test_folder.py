"""No command deletes a result, whatever came before it and wherever it is killed."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vdelib import cli, report
from vdelib.lab.chapter import ONLY
from vdelib.lab.index import Item

SMALL = {"functions": 1, "dims": 2, "runs": 2, "max_evals": 100, "n_jobs": 1}
RULE = "class Rule:\n    def propose(self, g): return {}, 0.9\n    def update(self, o): pass"
commands = st.fixed_dictionaries(
    {
        "algorithms": st.sampled_from(
            ["de", "de, vde3", "mine.py:Rule", "mine.py:Rule", "nonsense"]
        ),
        "F": st.sampled_from([0.5, 0.7, "typo"]),
        "study_name": st.sampled_from(["a", "a", "a", None]),
        "tables": st.sampled_from(["s", "st", "stu"]),
        "caption": st.sampled_from(["One.", "One.", "Two."]),
        "only": st.sampled_from([None, None, "s", "t"]),
    }
)


def run(algorithms="de", F=0.5, study_name="a", tables="st", caption="One.", only=None):
    Path("mine.py").write_text(RULE.format(F), "utf-8")
    given = SMALL | {"algorithms": algorithms, "study_name": study_name}
    lab = report.Lab("x", given | ({ONLY: [Item("", "", "x", only)]} if only else {}))
    for study in lab.study(), lab.study(functions=[2]):
        lab.data(study.runs, f"F{study.runs['function'][0]}")
    for name in tables:
        lab.table(
            study.runs.iloc[: 0 if (name, caption) == ("t", "Two.") else 9],
            name,
            caption,
        )
    return lab


def files_of(folder):
    paths = (
        path.relative_to(folder)
        for path in Path(folder).rglob("[!.]*")
        if path.is_file()
    )
    return {
        str(p): (folder / p).read_bytes()
        for p in paths
        if not {"earlier", "__pycache__"} & {*p.parts}
    }


def is_whole(study, folder):
    places = [folder, *folder.glob("earlier/[0-9]*")]
    return any(study.items() <= files_of(place).items() for place in places)


@settings(max_examples=15)
@given(st.lists(commands, min_size=2, max_size=5))
def test_any_sequence_of_commands(sequence):
    states = []
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for command in sequence:
            rule = command["algorithms"].startswith("mine")
            folder = Path("studies/a" if command["study_name"] else "custom")
            before = {
                place: files_of(place) for place in map(Path, ["studies/a", "custom"])
            }
            if command["algorithms"] == "nonsense" or (rule and command["F"] == "typo"):
                with pytest.raises((ValueError, NameError)):
                    run(**command)
                assert before == {place: files_of(place) for place in before}
                continue
            run(**command)
            states.append((after := files_of(folder), folder))
            assert all(is_whole(*state) for state in states)
            if command["only"]:
                assert {
                    k: v
                    for k, v in before[folder].items()
                    if Path(k).stem != command["only"]
                }.items() <= after.items()
                continue
            count = len(list(folder.glob("earlier/*")))
            run(**command)
            assert (
                files_of(folder) == after
                and len(list(folder.glob("earlier/*"))) == count
            )
            with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
                run(**command)
                fresh = files_of(folder)
            # What stays besides can only be a table of this very study, that another run of it wrote.
            assert fresh.items() <= after.items() and {
                Path(k).stem for k in after.keys() - fresh
            } <= {*"stu"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Killed(BaseException):
    pass


@pytest.mark.extra
def test_killed_at_every_step_one_study_is_whole_and_the_next_job_ends_well():
    run("mine.py:Rule")
    old = files_of(folder := Path("studies/a"))
    shutil.copytree(folder, "saved")
    run("de, vde3", tables="su")
    new = files_of(folder)
    for step in range(1000):
        shutil.rmtree(folder)
        shutil.copytree("saved", folder)
        left = iter(range(step))

        def dying(action, left=left):
            def act(*arguments, **options):
                if next(left, None) is None:  # and nothing is tidied after that
                    raise Killed
                return action(*arguments, **options)

            return act

        with (
            contextlib.suppress(Killed),
            mock.patch.multiple(
                os,
                **{
                    name: dying(getattr(os, name))
                    for name in ("replace", "rename", "unlink")
                },
            ),
        ):
            run("de, vde3", tables="su")
            break
        now = files_of(folder).items()
        is_new = all(
            new.get(name, b"").startswith(content) for name, content in now
        )  # tables may grow
        assert is_whole(old, folder) and (now <= old.items() or is_new)
        run("de, vde3", tables="su")
        assert files_of(folder) == new and [
            p.name for p in folder.glob("earlier/[0-9]*")
        ] == ["1"]
    assert 20 < step < 999


def test_the_notebook_says_where_and_the_users_files_stay(capsys):
    first = run()
    Path("studies/a/figures/x/notes.txt").write_text("mine")
    run("vde3")
    assert f"kept in {Path('studies/a/earlier/1')}." in capsys.readouterr().out
    assert Path("studies/a/figures/x/notes.txt").exists()
    assert set(report.read_results("studies")["algorithm"]) == {"vde3"}
    assert set(report.read_results("studies/a/earlier/1")["algorithm"]) == {"de"}
    with pytest.raises(RuntimeError, match="Give each its own study_name"):
        first.data(pd.DataFrame(), "late")


def test_files_without_a_list_are_kept_too():
    Path("custom/figures/x").mkdir(parents=True)
    Path("custom/figures/x/old.csv").write_text("old")
    run(study_name=None)
    assert (
        Path("custom/earlier/1/figures/x/old.csv").exists()
        and not Path("custom/figures/x/old.csv").exists()
    )


@pytest.mark.parametrize(
    "rivals", ["studies", "studies/a", "studies/a/x_runs.csv, studies/b"]
)
def test_a_study_is_never_its_own_rival(rivals):
    run("jade"), run("jde"), run("vde1", study_name="b")
    for _ in range(2):
        lab = report.Lab(
            "x",
            SMALL | {"algorithms": "de", "study_name": "a", "rivals": rivals},
            rivals=None,
        )
        found = set(lab.with_rivals(lab.study().errors)["algorithm"])
        assert found == ({"de"} if rivals == "studies/a" else {"de", "vde1"})
    assert len(list(Path("studies/a/earlier").iterdir())) == 2


@pytest.mark.parametrize(
    "name", ["हिन्दी", "ทดลอง ที่ 1", "実験・２", "می\u200cرود", "e\u0301tude", "தமிழ்"]
)
def test_a_name_in_any_script(name):
    run(study_name=name)
    assert len(report.read_results("studies")) == 4


@pytest.mark.extra
def test_two_figures_at_two_widths():
    for item, width in [("F9 10-D", "16cm"), ("F10 10-D", "8.5cm")]:
        cli.main(["figures", "--only", item, "--width", width, "--output", "."])
    assert {path.name for path in Path("custom").rglob("*.pdf")} == {
        "F09_10D.pdf",
        "F10_10D.pdf",
    }
