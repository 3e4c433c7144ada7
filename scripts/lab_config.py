"""JupyterLab's settings for `./run lab`."""

import contextlib
import json
from pathlib import Path
from typing import Any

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


c = get_config()  # noqa: F821 (Jupyter provides it)
c.LabApp.default_url = "/lab/tree/notebooks/00_start_here.ipynb"
c.ContentsManager.pre_save_hook = tidy
