"""Where a study's files go, and how a folder is kept to one study."""

import contextlib
import itertools
import json
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from vdelib.study.claims import claims
from vdelib.support.files import write_together

SIDE_FOLDERS = ("reduced", "custom")


def folder_of(root: Path, side: str, study_name: str | None) -> Path:
    """A command starts its notebooks in that folder, so `root` may be it already."""
    if study_name:
        return root if root.parts[-2:] == ("studies", study_name) else root / "studies" / study_name
    return root if root.name in SIDE_FOLDERS else root / side


class Folder:
    """`study` is all that tells one study's files from another's. It is empty for the full-size one."""

    def __init__(self, path: Path, chapter: str, study: str) -> None:
        self.path, self.figures, self.study = path, path / "figures" / chapter, study
        self._has_written = False

    def write(self, contents: Mapping[Path, bytes | str]) -> None:
        if not self.study:
            return write_together(contents)
        with self._alone():
            files = {*self._kept_files(), *(path.relative_to(self.path).as_posix() for path in contents)}
            noted = json.dumps({"study": self.study, "files": sorted(files)}, indent=1)
            write_together({self.figures / ".study": noted, **contents})
        self._has_written = True

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        if not (self.figures / ".study").exists() and any(self.figures.glob("[!.]*")):
            # No list says which of these are ours, as from an earlier release.
            names = (self.figures.with_name(f"{self.figures.name}_earlier_{k}") for k in itertools.count(1))
            self.figures.rename(next(itertools.filterfalse(Path.exists, names)))
        self.figures.mkdir(parents=True, exist_ok=True)
        with claims(self.figures) as claim:
            while not claim("0"):
                time.sleep(0.05)
            yield

    def _kept_files(self) -> list[str]:
        """Removes those of another study. What the user has put here stays."""
        try:
            noted = json.loads((self.figures / ".study").read_bytes())
        except (FileNotFoundError, ValueError):
            return []
        if noted["study"] == self.study:
            return noted["files"]
        if self._has_written:
            raise RuntimeError(
                f"Another study has taken {self.figures} over. Give each its own study_name, and run this "
                "one again; its finished runs are in the store."
            )
        for name in noted["files"]:
            if (self.path / name).resolve().is_relative_to(self.path.resolve()):
                (self.path / name).unlink(missing_ok=True)
        return []
