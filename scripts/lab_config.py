"""JupyterLab's settings for `./run lab`."""

import contextlib
import json
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from jupyter_server_terminals.terminalmanager import TerminalManager
from terminado.management import PtyWithClients

WIDGET = "application/vnd.jupyter.widget-view+json"


def drop_widgets(cell: dict[str, Any]) -> None:
    """Remove the widgets of a cell that has a still picture to stand in for them."""
    outputs = cell.get("outputs", [])
    if any('class="still"' in str(output.get("data")) for output in outputs):
        cell["outputs"] = [
            output for output in outputs if WIDGET not in output.get("data", {})
        ]


def keep_kernel_notes(metadata: dict[str, Any], path: Path) -> None:
    """Keep what the file says of its kernel, unless another kernel was chosen."""
    saved = json.loads(path.read_bytes())["metadata"]
    if saved["kernelspec"]["name"] == metadata["kernelspec"]["name"]:
        metadata["language_info"] = saved["language_info"]
        metadata["kernelspec"] = saved["kernelspec"]


def tidy(model: dict[str, Any], path: str, **_: object) -> None:
    """Save neither widgets, which die with the kernel, nor the version of Python."""
    # A new or unusual file is saved as it is.
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        if model["type"] == "notebook":
            notebook = model["content"]
            for cell in notebook["cells"]:
                drop_widgets(cell)
            keep_kernel_notes(notebook["metadata"], Path(path))


class TerminalsInVenv(TerminalManager):
    """Opens the user's own shell, with this environment's commands first."""

    def new_terminal(self, **options: object) -> PtyWithClients:
        """Start the shell, and type its first command.

        Start-up files may reset PATH, or put another Python first. A typed command
        comes after them all. Unlike `activate`, this one suits bash, zsh and fish.
        """
        terminal = super().new_terminal(**options)
        venv = shlex.quote(sys.prefix)
        command = f'export VIRTUAL_ENV={venv}; export PATH="$VIRTUAL_ENV/bin:$PATH"'
        terminal.ptyproc.write(f" {command}\n")  # most histories skip it for the space
        return terminal


c = get_config()  # noqa: F821 (Jupyter provides it)
c.LabApp.default_url = "/lab/tree/notebooks/00_start_here.ipynb"
c.ContentsManager.pre_save_hook = tidy
if os.name != "nt":  # PowerShell keeps the PATH that run.py has set
    c.TerminalsExtensionApp.terminal_manager_class = TerminalsInVenv
