"""Writing a notebook's files into a study's folder, so that no result is lost.

A study is a notebook's parameters, and what they give. In each folder, a notebook's
files belong to one study. The hidden file figures/<notebook>/.study names that study,
and lists the files.

Before another study writes there, or a file would lose content, the earlier files are
copied to earlier/<number>/. Then those are removed that would not fit the new ones.
That holds in every folder.
"""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from vdelib.lab import earlier, executed, index
from vdelib.lab.locating import shortest_path
from vdelib.support.files import patiently, write_together

# The study with a notebook's default parameters. Any other is named by a digest.
FULL_SIZE_STUDY = "full size"
RUNS_TABLE = "_runs.csv"
EXPERIMENTS_TABLE = "_experiments.csv"
DOCUMENT = "figures/thesis.tex"

# Contents by their paths in the folder. None says that the study has no such file.
Files = Mapping[str, bytes | str | None]


@dataclass(frozen=True)
class Listing:
    """The content of .study: whose files are in the folder, and their paths in it."""

    study: str
    files: frozenset[str]


class Folder:
    """The writer of one notebook's files in one folder.

    chapter: the notebook's name.
    study: tells this study from any other.
    adds_to_study: True if only some figures are drawn again, as with --only. The
        study's other files then stay when one of these is replaced.
    announce: is told where earlier files went.
    """

    def __init__(
        self,
        path: Path,
        chapter: str,
        study: str,
        adds_to_study: bool,
        announce: Callable[[str], None],
    ) -> None:
        self.path = path
        self.chapter = chapter
        self.study = study
        self.originals: Mapping[str, Path] = {}  # the user's files, by their copies
        self._adds_to_study = adds_to_study
        self._announce = announce
        self._figures = path / "figures" / chapter
        self._notebook = f"notebooks/{chapter}.ipynb"
        self._pending: dict[str, bytes | str | None] = {}  # from `write_later`
        self._former_name: str | None = None  # from `adopt_files`
        self._written: set[str] = set()  # by this writer
        self._backed_up: set[str] = set()  # earlier/ has them as they are now

    def adopt_files(self) -> None:
        """Take the files that are here for this study's, whatever .study calls it.

        For a caller that has compared the folder's YAML, as each release has its own
        digests.
        """
        self._former_name = self._read_listing().study

    def write_later(self, files: Files) -> None:
        """Hold files back until the first result, so a failed job changes nothing."""
        self._pending.update(files)

    def write(self, files: Files) -> None:
        """Write files, after keeping whatever they would replace."""
        contents = _encoded({**self._pending, **files})
        with locked(self.path):
            is_first_write = not self._written
            if is_first_write:
                _remove_partial_files(self.path)
            remaining = self._make_room(contents)
            changed = {
                name: content
                for name, content in contents.items()
                if not self._has_already(name, content)
            }
            self._put(changed, Listing(self.study, remaining.union(contents)))
        self._pending.clear()
        self._written.update(contents)
        self._backed_up.difference_update(changed)

    def earlier_versions(self) -> list[Path]:
        """Return the folders under earlier/ that have files of this notebook."""
        return [
            version
            for version in earlier.versions(self.path)
            if any(version.glob(f"*/{self.chapter}*"))
            or any(version.glob(f"{self.chapter}*"))
        ]

    def holds_full_size_study(self) -> bool:
        """Tell whether this writer and the files here are of the full-size study."""
        return self._read_listing().study == self.study == FULL_SIZE_STUDY

    def _make_room(self, contents: Mapping[str, bytes | None]) -> frozenset[str]:
        """Move an earlier study aside, if need be. Return the listed files left."""
        listing = self._read_listing()
        is_other_study = listing.study != self.study
        if is_other_study and self._written:
            raise RuntimeError(
                f"Another study has taken {self._figures} over. Give each its own "
                "study_name, and run this one again; its runs are in the store."
            )
        endangered = {
            name
            for name, content in contents.items()
            if name not in self._backed_up and self._would_lose(name, content)
        }
        has_other_studys_files = is_other_study and listing.files
        if not (endangered or has_other_studys_files):
            return listing.files

        document: frozenset[str] = frozenset()
        if is_other_study and self.chapter in index.HEADINGS:
            # Its first page describes the earlier study.
            document = self._names_of([self.path / DOCUMENT])
        self._back_up(listing.files | endangered | document)
        if self._adds_to_study and not is_other_study:
            return listing.files
        outdated = self._outdated(listing) | document
        for name in sorted(outdated):
            self._remove(name)
        return listing.files - outdated

    def _outdated(self, listing: Listing) -> frozenset[str]:
        """Return the files that are of the earlier study, and not of this one."""
        outdated = listing.files - self._written
        # The executed notebook shows the earlier results. One that was edited stays.
        if executed.is_as_written(self.path / self._notebook):
            outdated |= {self._notebook}
        if listing.study == self.study == FULL_SIZE_STUDY:
            # These are inputs too: 07 reads the tables that a longer job saved there.
            outdated -= {name for name in outdated if name.startswith("data/")}
        return outdated

    def _has_already(self, name: str, content: bytes | None) -> bool:
        """Tell whether writing this content would add nothing to the file."""
        path = self.path / name
        if content is None or not path.exists():
            return content is None and not path.exists()
        return _has_all_of(name, whole=path.read_bytes(), part=content)

    def _would_lose(self, name: str, content: bytes | None) -> bool:
        """Tell whether writing this content would take something from the file."""
        path = self.path / name
        if not path.exists() or self._has_already(name, content):
            return False
        return not _has_all_of(name, whole=content or b"", part=path.read_bytes())

    def _read_listing(self) -> Listing:
        """Return what .study says, but only those files that are in the folder."""
        try:
            listed = json.loads((self._figures / ".study").read_bytes())
            study = listed["study"]
            paths = [self.path / name for name in listed["files"]]
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            if self.study == FULL_SIZE_STUDY:  # as in a fresh clone
                return Listing(FULL_SIZE_STUDY, frozenset())
            study = "unknown"
            paths = list(self._figures.glob("[!.]*"))
            for ending in (".yaml", RUNS_TABLE, EXPERIMENTS_TABLE):
                paths.append(self.path / (self.chapter + ending))
        if study == self._former_name:
            study = self.study
        return Listing(study, self._names_of(paths))

    def _names_of(self, paths: list[Path]) -> frozenset[str]:
        """Return the paths in the folder of those files that are there."""
        inside = self.path.resolve()
        return frozenset(
            path.relative_to(self.path).as_posix()
            for path in paths
            if path.is_file() and path.parent.resolve().is_relative_to(inside)
        )

    def _back_up(self, names: frozenset[str]) -> None:
        """Copy these files to earlier/, with all that lies beside them."""
        beside = [*self._figures.glob("[!.]*"), self.path / self._notebook]
        for name in names:
            if name.startswith("inputs/"):  # the user may have put data files there
                beside += (self.path / name).parent.glob("[!.]*")
        names |= self._names_of(beside)
        copy = earlier.keep(self.path, names)
        self._backed_up.update(names)
        self._announce(
            f"The earlier files of {self.chapter} are kept in {shortest_path(copy)}."
        )

    def _put(self, contents: Mapping[str, bytes | None], listing: Listing) -> None:
        """Write the listing and the files, and remove those whose content is None."""
        listed = {"study": listing.study, "files": sorted(listing.files)}
        files = {self._figures / ".study": json.dumps(listed, indent=1).encode()}
        modes_from = {}
        for name, content in contents.items():
            if content is not None:
                files[self.path / name] = content
                modes_from[self.path / name] = self._model_for(name)
        write_together(files, modes_from)
        for name, content in contents.items():
            if content is None:
                self._remove(name)
            else:
                earlier.share_rivals_runs(self.path, self.path, name)

    def _model_for(self, name: str) -> Path:
        """Return the file whose permissions a new one gets, if it exists."""
        path = self.path / name
        if path.exists():
            return path
        return self.originals.get(name) or earlier.latest_copy(self.path, name) or path

    def _remove(self, name: str) -> None:
        """Remove a file, and the folders under inputs/ that this leaves empty."""
        patiently(lambda path: path.unlink(missing_ok=True), self.path / name)
        if name.startswith("inputs/"):
            with contextlib.suppress(OSError):
                *below_inputs, _inputs, _folder = Path(name).parents
                for parent in below_inputs:
                    (self.path / parent).rmdir()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other job writes to this folder, and keep the others waiting."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        yield


def without_pickle(content: bytes) -> bytes:
    """Drop the pickle from inputs/*/cell.py, as its bytes differ each time.

    The fingerprint on that file's first line stands for it.
    """
    return re.sub(rb"(?m)^PICKLE = .*", b"", content)


def _encoded(files: Files) -> dict[str, bytes | None]:
    """Return the files with all text as UTF-8."""
    return {
        name: content.encode() if isinstance(content, str) else content
        for name, content in files.items()
    }


def _has_all_of(name: str, whole: bytes, part: bytes) -> bool:
    """Tell whether one version of a file has all of another. Most must be equal."""
    grows = name.endswith((RUNS_TABLE, EXPERIMENTS_TABLE)) and "/" not in name
    if grows:  # each call of `Lab.run` adds rows to these two
        return set(whole.splitlines()) >= set(part.splitlines())
    return without_pickle(whole) == without_pickle(part)


def _remove_partial_files(folder: Path) -> None:
    """Remove what killed jobs left half written. A living job would hold the lock."""
    for place in (".", "data", "earlier", "figures/*", "inputs/**", "notebooks"):
        for path in list(folder.glob(f"{place}/.*.partial")):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                os.unlink(path)
