"""JupyterLab's settings for `./run lab`."""

import contextlib
import json
from pathlib import Path
from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"


def tidy(model: dict[str, Any], path: str, **_: object) -> None:
    """Saves neither widgets, which die with the kernel, nor the version of Python that JupyterLab notes."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        if model["type"] == "notebook":
            for cell in model["content"]["cells"]:
                if any(
                    'class="still"' in str(o.get("data"))
                    for o in cell.get("outputs", [])
                ):
                    cell["outputs"] = [
                        o for o in cell["outputs"] if WIDGET not in o.get("data", {})
                    ]
            saved, metadata = (
                json.loads(Path(path).read_bytes())["metadata"],
                model["content"]["metadata"],
            )
            if saved["kernelspec"]["name"] == metadata["kernelspec"]["name"]:
                metadata.update(
                    kernelspec=saved["kernelspec"], language_info=saved["language_info"]
                )


c = get_config()  # noqa: F821 (Jupyter provides it)
c.LabApp.default_url = "/lab/tree/notebooks/00_start_here.ipynb"
c.ContentsManager.pre_save_hook = tidy
