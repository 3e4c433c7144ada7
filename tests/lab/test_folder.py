"""No command deletes a result, whatever came before it and wherever it is killed."""

import contextlib
import json
import os
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from vdelib import cli, report
from vdelib.lab import executed, opening
from vdelib.lab.folder import Folder
from vdelib.study import shipped
from vdelib.support import files

SMALL = {"functions": 1, "dims": 2, "runs": 2, "max_evals": 100, "n_jobs": 1}
RULE = """
class Rule:
    def propose(self, generation):
        return {}, 0.9

    def update(self, outcome):
        pass
"""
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
    lab = report.Lab("x", given | {"only": only})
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


def study_of(command):
    """What decides a command's runs."""
    has_rule = command["algorithms"].startswith("mine")
    return command["algorithms"], command["F"] if has_rule else None


def assert_refused(command, error, match=None):
    folders = [Path("studies/a"), Path("custom")]
    before = [files_of(folder) for folder in folders]
    with pytest.raises(error, match=match):
        run(**command)
    assert [files_of(folder) for folder in folders] == before


def assert_as_in_an_empty_folder(command, folder):
    present = files_of(folder)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        run(**command)
        fresh = files_of(folder)
    assert fresh.items() <= present.items()
    # What stays besides is a table of this very study, from another run of it.
    assert {Path(name).stem for name in present.keys() - fresh} <= {*"stu"}


@settings(max_examples=8, phases=[Phase.generate])  # shrinking would take minutes
@given(st.lists(commands, min_size=2, max_size=5))
def test_any_sequence_of_commands(sequence):
    states = []
    study_in = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for command in sequence:
            study = study_of(command)
            if "nonsense" in study or "typo" in study:
                assert_refused(command, (ValueError, NameError))
                continue
            folder = Path("studies/a" if command["study_name"] else "custom")
            is_other_study = study_in.get(folder, study) != study
            if command["only"] and command["study_name"] and is_other_study:
                assert_refused(command, ValueError, "Leave out --only")
                continue
            before = files_of(folder)
            run(**command)
            after = files_of(folder)
            study_in[folder] = study
            states.append((after, folder))
            assert all(is_whole(*state) for state in states)

            if command["only"] and not is_other_study:
                others = [name for name in before if Path(name).stem != command["only"]]
                assert all(after[name] == before[name] for name in others)
            else:
                assert_as_in_an_empty_folder(command, folder)
            versions = list(folder.glob("earlier/*"))
            run(**command)
            assert files_of(folder) == after
            assert list(folder.glob("earlier/*")) == versions


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Killed(BaseException):
    pass


def write_study(path, study, tables):
    """Write as a notebook does: its record, which grows, and then each table."""
    folder = Folder(path, "x", study, adds_to_study=False, announce=print)
    folder.write_later({"x.yaml": study, f"inputs/{study}/mine.py": study})
    folder.write({"x_runs.csv": f"{study} 1\n"})
    folder.write({"x_runs.csv": f"{study} 1\n{study} 2\n", "data/d.csv": study})
    for table in tables:
        folder.write({f"figures/x/{table}.{end}": study for end in ("csv", "tex")})


@contextlib.contextmanager
def killed_at(step):
    """The job dies at this change to a file, and nothing is tidied after that."""
    steps_left = iter(range(step))

    def dying(action):
        def act(*arguments, **options):
            if next(steps_left, None) is None:
                raise Killed
            return action(*arguments, **options)

        return act

    changes = {
        name: dying(getattr(os, name)) for name in ("replace", "rename", "unlink")
    }
    with contextlib.suppress(Killed), mock.patch.multiple(os, **changes):
        yield


def test_killed_at_every_step_one_study_is_whole_and_the_next_job_ends_well():
    write_study(Path("old"), "old", "st")
    write_study(Path("new"), "new", "su")
    old = files_of(Path("old"))
    new = files_of(Path("new"))
    for step in range(1000):
        folder = Path(str(step))
        shutil.copytree("old", folder)
        with killed_at(step):
            write_study(folder, "new", "su")
            break
        now = files_of(folder).items()
        is_new = all(new.get(name, b"").startswith(content) for name, content in now)
        assert is_whole(old, folder)
        assert now <= old.items() or is_new
        write_study(folder, "new", "su")
        assert files_of(folder) == new
        assert os.listdir(folder / "earlier") == ["1"]
        assert not list(folder.rglob("*.partial"))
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
    run("jade", study_name=None)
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


def table_at(output, value, name="t", **given):
    lab = report.Lab("x", {"output": output} | given)
    lab.table(pd.DataFrame({"a": [value]}), name, "A caption.")


def test_other_results_at_the_root_keep_the_earlier_ones():
    table_at(".", 1)
    table_at(".", 1)
    assert not Path("earlier").exists()
    first = Path("figures/x/t.csv").read_bytes()
    table_at(".", 2)
    assert Path("earlier/1/figures/x/t.csv").read_bytes() == first
    assert Path("figures/x/t.csv").read_bytes() != first


def test_a_fresh_clone_loses_no_file_to_a_changed_one():
    table_at(".", 1)
    table_at(".", 1, name="other")
    Path("figures/x/.study").unlink()
    table_at(".", 2)
    assert Path("figures/x/other.csv").exists()
    assert Path("earlier/1/figures/x/t.csv").exists()


@pytest.mark.parametrize("output", ["custom", "reduced", "studies/a"])
def test_the_name_of_the_output_folder_decides_nothing(output):
    table_at(output, 1)
    table_at(output, 2, seed=1)
    table_at(output, 3, study_name="a")
    tables = {path.relative_to(output).as_posix() for path in Path().rglob("t.csv")}
    places = ("", "custom/", "studies/a/")
    assert tables == {f"{place}figures/x/t.csv" for place in places}


def test_width_and_style_count_without_a_study_name():
    lab = report.Lab("x", {"__builtins__": {}, "width": "10cm"})
    lab.figure(report.panels(1, 1, (2, 2))[0], "f", "A caption.")
    assert lab.written[0] == Path("custom/figures/x/f.png").absolute()


def test_a_single_table_is_refused_if_the_runs_have_changed():
    run()
    runs = pd.read_csv("studies/a/x_runs.csv")
    runs.assign(error=2 * runs["error"]).to_csv("studies/a/x_runs.csv", index=False)
    assert_refused({"only": "s", "caption": "Two."}, ValueError, "no longer give")


def test_a_single_table_reads_the_folders_runs_once():
    run()
    with mock.patch.object(opening, "read_results", wraps=report.read_results) as read:
        run(only="s")
    assert read.call_count == 1


def test_recompute_lists_the_shipped_runs_once():
    Path("mine.py").write_text(RULE.format(0.5), "utf-8")
    lab = report.Lab("x", SMALL | {"algorithms": "mine.py:Rule", "recompute": True})
    with mock.patch.object(shipped, "_places_in", return_value={}) as listing:
        lab.run(lab.plan(), lab.plan(functions=[2]))
    paths = [call.args[0] for call in listing.call_args_list]
    assert len(paths) == len(set(paths)) > 0


@pytest.mark.parametrize("new_place", ["studies/b", "sent"])
def test_a_yaml_never_leads_into_another_studys_folder(new_place):
    run()
    Path("studies/a").rename(new_place)
    run("vde3")
    path = Path(new_place, "x.yaml")
    given = yaml.safe_load(path.read_bytes()) | {"parameter_files": path, "n_jobs": 1}
    before = files_of(Path("studies/a"))
    with pytest.raises(ValueError, match="is not its folder"):
        report.Lab("x", given).study()
    report.Lab("x", given | {"study_name": "b"}).study()
    assert files_of(Path("studies/a")) == before
    assert set(report.read_results("studies/b")["algorithm"]) == {"de"}


def test_an_executed_notebook_moves_with_its_study_unless_it_was_edited():
    path = Path("studies/a/notebooks/x.ipynb")
    notebook = {"cells": [{"source": "1"}], "metadata": {}}
    notebook["metadata"][executed.MARK] = executed.digest_of_cells(notebook)
    run()
    path.parent.mkdir()
    path.write_text(json.dumps(notebook))
    run("vde3")
    assert not path.exists()
    assert Path("studies/a/earlier/1/notebooks/x.ipynb").exists()
    path.write_text(json.dumps(notebook | {"cells": [{"source": "2"}]}))
    run("jade")
    assert path.exists()


@pytest.mark.parametrize(
    ("value", "cell"),
    [(1.1, ""), (1e5, ""), (7, "study_name: 007"), (8, "study_name: 010")],
)
def test_a_name_that_has_lost_its_spelling_is_refused(value, cell):
    with pytest.raises(ValueError, match="with -r in place of -p"):
        report.Lab("x", {"study_name": value, "In": [cell]})
    table_at(".", 1, study_name=7, In=["study_name = 7"])
    assert Path("studies/7/x.yaml").exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_private_files_and_their_copies_stay_private():
    Path("mine.py").touch(0o600)
    run("mine.py:Rule")
    folder = Path("studies/a")
    for path, mode in [
        ("x_runs.csv", 0o600),
        ("figures/x/t.csv", 0o640),
        ("data", 0o700),
    ]:
        (folder / path).chmod(mode)
    run("mine.py:Rule", F=0.7)
    for version in (folder, folder / "earlier/1"):
        (rule,) = version.glob("inputs/*/mine.py")
        paths = [
            rule,
            version / "x_runs.csv",
            version / "figures/x/t.csv",
            version / "data",
        ]
        modes = [path.stat().st_mode & 0o777 for path in paths]
        assert modes == [0o600, 0o600, 0o640, 0o700]


def test_studies_that_are_each_others_rivals_share_their_copies():
    run(study_name="0")
    for name, algorithms in ["1", "de"], ["2", "de"], ["3", "de"], ["3", "vde3"]:
        given = {"algorithms": algorithms, "study_name": name, "rivals": "studies"}
        report.Lab("x", SMALL | given, rivals=None).study()
    copies = list(Path("studies").glob("**/inputs/**/x_runs.csv"))
    assert len(copies) == 1 + 2 + 3 + 3
    assert len({path.stat().st_ino for path in copies}) == 3
    assert all(path.stat().st_nlink == 1 for path in Path("studies").glob("*/*.csv"))


def test_the_page_names_earlier_versions_and_copied_files(capsys):
    run()
    run("vde3")
    run("mine.py:Rule")
    notice = "versions are in earlier/1. Its inputs/ has copies of mine.py."
    assert notice in capsys.readouterr().out


def test_a_file_that_is_let_go_within_three_seconds_is_written(monkeypatch):
    pauses = []

    def denied_at_first(path):
        if sum(pauses) < 3:
            raise PermissionError

    monkeypatch.setattr(time, "sleep", pauses.append)
    files.patiently(denied_at_first, Path("open.csv"))
    assert 3 <= sum(pauses) < 3.5


def test_a_data_file_beside_a_copied_rule_is_kept_with_its_study():
    run("mine.py:Rule")
    (copy,) = Path("studies/a").glob("inputs/*/mine.py")
    copy.with_name("target.txt").write_text("1")
    run("mine.py:Rule", F=0.7)
    assert list(Path("studies/a/earlier/1").glob("inputs/*/target.txt"))
