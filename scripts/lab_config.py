"""JupyterLab's settings for `make lab`."""

import contextlib
import json
from pathlib import Path
from typing import Any


def keep_language_info(model: dict[str, Any], path: str, **_: object) -> None:
    """JupyterLab notes the kernel's Python version on opening, and autosave would make that a change."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        if model["type"] == "notebook":
            saved, metadata = json.loads(Path(path).read_bytes())["metadata"], model["content"]["metadata"]
            if saved["kernelspec"]["name"] == metadata["kernelspec"]["name"]:
                metadata.update(kernelspec=saved["kernelspec"], language_info=saved["language_info"])


c = get_config()  # noqa: F821 (Jupyter provides it)
c.LabApp.default_url = "/lab/tree/notebooks/00_start_here.ipynb"
c.ContentsManager.pre_save_hook = keep_language_info
