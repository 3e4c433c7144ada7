"""What a caption or the terminal says of a study that is not the full-size one."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from vdelib.lab import parameters
from vdelib.lab.index import Own
from vdelib.report.results.names import title
from vdelib.study.cell import all_sources
from vdelib.study.plan import checked_algorithms
from vdelib.support import sources

EDITED = "Edited in vdelib: {}. Runs that depend on this are computed with the edited code, and stored apart."


def edited_files() -> str:
    """Those that a run can depend on; a helper outside the library by its name alone."""
    return ", ".join(
        Path(n).name if os.path.isabs(n) else n for n in sources.edited(all_sources())
    )


def _spoken(name: str, value: object) -> str:
    if name in ("algorithms", "variants"):
        value = [title(algorithm.label) for algorithm in checked_algorithms(value)]
    if isinstance(value, list):
        return f"{name} {', '.join(map(str, value))}"
    return f"{name} {value:,}" if isinstance(value, int) else f"{name} {value}"


def _is_as_at_full_size(own: Collection[object], given: object, full: object) -> bool:
    lists = [value if isinstance(value, list) else [value] for value in (given, full)]
    return all(entry in entries for entry in own for entries in lists)


def study_note(
    changed: Mapping[str, object], full: Mapping[str, object], edited: str, own: Own
) -> str:
    """How the part of a study that a figure or table rests on differs; empty if it does not."""
    left = {
        n: v
        for n, v in changed.items()
        if n not in own or not _is_as_at_full_size(own[n], v, full[n])
    }
    spoken = [
        *(_spoken(*item) for item in left.items()),
        *[f"edited {edited}"] * bool(edited),
    ]
    kind = "custom" if edited else parameters.side_folder(left, full)
    return f"[{kind.capitalize()} study: {'; '.join(spoken)}.]" if spoken else ""
