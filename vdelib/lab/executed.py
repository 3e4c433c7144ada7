"""Executed notebooks: telling one that `vdelib reproduce` wrote from a user's work."""

import hashlib
import json
from pathlib import Path
from typing import Any

MARK = "vdelib_digest"  # in the metadata: the digest of the cells as they were written


def digest_of_cells(notebook: dict[str, Any]) -> str:
    """Return a digest of the notebook's code and prose, without its outputs."""
    cells = ["".join(cell["source"]) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]


def is_as_written(path: Path) -> bool:
    """Tell whether this is a notebook that a command wrote, and nobody has edited."""
    try:
        notebook = json.loads(path.read_bytes())
        return notebook["metadata"][MARK] == digest_of_cells(notebook)
    except (OSError, ValueError, LookupError, TypeError):
        return False


def refuse_to_lose_edits(source: Path, destination: Path) -> None:
    """Raise a ValueError if writing `source` there would replace a user's work."""
    if not destination.exists() or is_as_written(destination):
        return
    source_digest = digest_of_cells(json.loads(source.read_bytes()))
    try:
        is_same = digest_of_cells(json.loads(destination.read_bytes())) == source_digest
    except (ValueError, LookupError, TypeError):
        is_same = False
    if not is_same:
        raise ValueError(
            f"{destination} has your edits and would be replaced; "
            "move it, or change --output"
        )
