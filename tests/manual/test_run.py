"""The script behind ./run. That it sets a new machine up is shown by .ci/run."""

import ast
import re
import shutil
import sys
import venv

import pytest

from scripts import run
from vdelib.support.resources import ROOT


@pytest.mark.parametrize(
    ("version", "reason"), [((3, 9), "too old"), ((3, 15), "no wheels")]
)
def test_another_python_is_refused_at_once(
    version, reason, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(run, "PYTHON", tmp_path / "missing")
    monkeypatch.setattr(
        run, "call", lambda *_, **__: pytest.fail("something was installed")
    )
    monkeypatch.setenv("PYTHON", "this one")
    with (
        monkeypatch.context() as other,
        pytest.raises(SystemExit, match="Install one of these"),
    ):
        other.setattr(sys, "version_info", version)
        run.main(["figures"])
    assert re.search(
        rf"Python 3.{version[1]} .*{reason}.* 3.11, 3.12", capsys.readouterr().err
    )


def test_an_installed_python_that_works_is_taken_instead(monkeypatch):
    monkeypatch.delenv("PYTHON", raising=False)
    monkeypatch.setattr(run.shutil, "which", lambda name: name == "py")
    monkeypatch.setattr(
        run, "version_of", lambda python: "3.12" if python == ["py", "-3.12"] else ""
    )
    with monkeypatch.context() as other:
        other.setattr(sys, "version_info", (3, 15))
        chosen = run.chosen_python()
    assert chosen == ["py", "-3.12"]


def test_the_version_of_a_python_is_asked_of_it(tmp_path):
    major, minor = sys.version_info[:2]
    assert run.version_of([sys.executable]) == f"{major}.{minor}"
    assert run.version_of([str(tmp_path / "missing")]) == ""


def test_python_3_6_can_parse_it():
    source = (ROOT / "scripts" / "run.py").read_text("utf-8")
    assert ast.parse(source, feature_version=(3, 6)).body


def test_make_and_the_manual_have_only_its_commands():
    pages = "".join(
        path.read_text("utf-8")
        for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    targets = re.search(r"COMMANDS := (.*)", (ROOT / "Makefile").read_text("utf-8"))[
        1
    ].split()
    assert set(re.findall(r"\./run (\w+)", pages)) == set(targets) == set(run.COMMANDS)
    with pytest.raises(SystemExit, match="one of figures, lab.*not 'figure'"):
        run.main(["figure"])


@pytest.fixture
def set_up(monkeypatch):
    """Return a function that sets a project up, and lists what was made or installed.

    It makes real environments, but without pip and the packages.
    """
    inside = [path.relative_to(run.ROOT) for path in (run.VENV, run.BIN, run.PYTHON)]

    def set_up(root):
        steps = []

        def call(command):
            steps.append("made")
            venv.create(command[-1], symlinks=not run.IS_WINDOWS)
            return 0

        root.mkdir(exist_ok=True)
        for name in ("pyproject.toml", "requirements.txt"):
            (root / name).touch()
        monkeypatch.setattr(run, "ROOT", root)
        for name, path in zip(("VENV", "BIN", "PYTHON"), inside, strict=True):
            monkeypatch.setattr(run, name, root / path)
        monkeypatch.setattr(run, "call", call)
        monkeypatch.setattr(run, "install", lambda _: steps.append("installed"))
        run.set_up(["bbob"])
        return steps

    return set_up


def unmarked_environment(folder, clear):
    """Make an environment as a user does, or with `clear` as earlier releases did."""
    venv.create(folder, clear=clear, symlinks=not run.IS_WINDOWS)
    settings = folder / "pyvenv.cfg"
    text = re.sub("--(without-pip|copies) ", "", settings.read_text())
    settings.write_text(text)
    (folder / run.BIN.name / "pip").write_text(f"#!{folder}/bin/python\n")
    (folder / "with-bbob").write_text("a digest")


@pytest.mark.parametrize("is_link", [False, True])
def test_a_folder_of_the_users_is_left_alone(is_link, set_up, tmp_path):
    folder = tmp_path / ("thesis" if is_link else ".venv")
    (folder / "lib").mkdir(parents=True)
    if is_link:
        (tmp_path / ".venv").symlink_to(folder)
    with pytest.raises(SystemExit, match="holds no environment.*left as it is"):
        set_up(tmp_path)
    assert list(folder.iterdir()) == [folder / "lib"]


@pytest.mark.parametrize("is_of_an_earlier_release", [False, True])
def test_a_copied_project_gets_a_new_environment(
    is_of_an_earlier_release, set_up, tmp_path
):
    old, new = tmp_path / "old", tmp_path / "new"
    if is_of_an_earlier_release:
        unmarked_environment(old / ".venv", clear=True)
    assert ("made" in set_up(old)) != is_of_an_earlier_release
    (old / ".venv/notes.txt").touch()
    (run.BIN / "papermill").touch()
    shutil.copytree(old, new, symlinks=True)

    assert set_up(new) == ["made", "installed"]
    assert not (run.BIN / "papermill").exists()
    assert (new / ".venv/notes.txt").exists()
    assert set_up(new) == set_up(old) == []


def test_a_users_environment_is_used_but_never_cleared(set_up, tmp_path):
    unmarked_environment(tmp_path / "old/.venv", clear=False)
    assert set_up(tmp_path / "old") == ["installed"]
    (tmp_path / "old").rename(tmp_path / "new")
    with pytest.raises(SystemExit, match="made in another place"):
        set_up(tmp_path / "new")
    assert (run.BIN / "pip").exists()


def test_an_interrupted_first_start_is_begun_again(set_up, tmp_path, monkeypatch):
    def interrupted(folder, **_):
        (folder / "lib").mkdir()
        raise KeyboardInterrupt

    with monkeypatch.context() as other, pytest.raises(KeyboardInterrupt):
        other.setattr(venv, "create", interrupted)
        set_up(tmp_path)
    assert set_up(tmp_path) == ["made", "installed"]
