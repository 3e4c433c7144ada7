"""The script behind ./run. That it sets a new machine up is shown by .ci/run."""

import ast
import re
import sys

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
