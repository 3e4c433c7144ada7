"""The terminals of `./run lab`."""

import os
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from jupyter_server_terminals.app import TerminalsExtensionApp
from lab_helpers import save
from traitlets.config import Config

from vdelib.support.resources import ROOT

START_UP = 'export PATH="$HOME/conda:/usr/bin:/bin"\nalias ask="command -v"\n'
START_UP_FILES = [".bash_profile", ".zshrc"]


@pytest.mark.skipif(os.name == "nt", reason="PowerShell inherits the PATH")
@pytest.mark.parametrize("shell", ["bash", "zsh"])
def test_the_environment_comes_first_after_the_users_start_up_files(
    shell, tmp_path, monkeypatch
):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    venv = tmp_path / "Ann's $thesis!" / ".venv"
    for python in (venv / "bin/python", tmp_path / "conda/python"):
        save({python: ""})
        python.chmod(0o755)
    save(dict.fromkeys(START_UP_FILES, START_UP))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("ZDOTDIR", raising=False)
    config = Config()
    runpy.run_path(str(ROOT / "scripts/lab_config.py"), {"get_config": lambda: config})
    manager_class = TerminalsExtensionApp(config=config).terminal_manager_class

    with monkeypatch.context() as other:
        other.setattr(sys, "prefix", str(venv))
        terminal = manager_class(shell_command=[shell, "-l"]).new_terminal()
    terminal.ptyproc.write("ask python > answer; exit\n")
    with pytest.raises(EOFError):
        while True:
            terminal.ptyproc.read()
    terminal.ptyproc.close()
    assert Path("answer").read_text().strip() == str(venv / "bin/python")
