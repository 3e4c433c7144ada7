"""The numbered folders under earlier/, which keep what a study has replaced."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Collection
from pathlib import Path

from vdelib.support.files import patiently, write_together


def versions(folder: Path) -> list[Path]:
    """Return the numbered folders under earlier/, the oldest first."""
    paths = [path for path in folder.glob("earlier/*") if path.name.isdecimal()]
    return sorted(paths, key=lambda path: int(path.name))


def latest_copy(folder: Path, name: str) -> Path | None:
    """Return the newest copy that was kept of a file in the folder, if there is one."""
    copies = (version / name for version in reversed(versions(folder)))
    return next(filter(Path.is_file, copies), None)


def keep(folder: Path, names: Collection[str]) -> Path:
    """Copy files to the next number under earlier/, and return that folder."""
    existing = versions(folder)
    for version in existing:  # a job that was killed may have made the copy
        if all(_are_equal(folder / name, version / name) for name in names):
            return version

    # The copy gets its number only when it is whole.
    partial = folder / "earlier" / ".copy.partial"
    shutil.rmtree(partial, ignore_errors=True)
    subfolders = {parent for name in names for parent in Path(name).parents}
    for subfolder in sorted(subfolders):  # a private one stays private
        mode = (folder / subfolder).stat().st_mode
        (partial / subfolder).mkdir(mode | 0o700, parents=True)
    originals = {partial / name: folder / name for name in names}
    contents = {copy: original.read_bytes() for copy, original in originals.items()}
    write_together(contents, modes_from=originals)
    last_number = int(existing[-1].name) if existing else 0
    version = folder / "earlier" / str(last_number + 1)
    patiently(Path.rename, partial, version)
    for name in names:
        share_rivals_runs(folder, version, name)
    return version


def share_rivals_runs(folder: Path, version: Path, name: str) -> None:
    """Make a copy of another study's runs a hard link to an equal copy, if it is one.

    With `rivals: studies`, each study holds the runs of all the others. So they take
    their room on the disk once, and each folder can still be handed over alone.

    version: the study's `folder`, or one of its earlier versions.
    name: a file's path in that.
    """
    if not (name.startswith("inputs/") and name.endswith("_runs.csv")):
        return
    path = version / name
    rival = Path(path.parent.name, path.name)
    copies = itertools.chain(
        folder.parent.glob(f"*/inputs/**/{path.name}"),
        folder.parent.glob(f"*/earlier/[0-9]*/inputs/**/{path.name}"),
    )
    for copy in copies:
        if copy.parts[-2:] != rival.parts or copy == path:
            continue
        # The file system may have no links, and the other study may be changing.
        with contextlib.suppress(OSError):
            if copy.stat().st_mode == path.stat().st_mode and _are_equal(path, copy):
                link = path.with_name(".link.partial")
                os.link(copy, link)
                link.replace(path)
                link.unlink(missing_ok=True)  # it stays if the two were linked already
                return


def _are_equal(path: Path, copy: Path) -> bool:
    """Tell whether a copy exists, and has the file's bytes."""
    return copy.is_file() and copy.read_bytes() == path.read_bytes()
