"""Where a study's files go. A file is replaced only by the same result; else the earlier study is kept."""

import contextlib
import itertools
import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from vdelib.study.claims import claims
from vdelib.support.files import no_device, patiently, write_together

SIDE_FOLDERS = ("reduced", "custom")
GROWING = (
    "_runs.csv",
    "_experiments.csv",
)  # a notebook adds rows to these with each of its studies


def folder_of(root: Path, side: str, study_name: str | None) -> Path:
    """A command starts its notebooks in that folder, so `root` may be it already."""
    if not study_name:
        return root if root.name in SIDE_FOLDERS else root / side
    if root.parts[-2:] in (("studies", study_name), ("studies", no_device(study_name))):
        return root
    is_there = (
        root / "studies" / study_name
    ).is_dir()  # as studies/aux may be, from an earlier release
    return root / "studies" / (study_name if is_there else no_device(study_name))


def gist(content: bytes) -> bytes:
    """Without a pickle's bytes, which differ each time. A fingerprint beside them stands for it."""
    return re.sub(rb"(?m)^PICKLE = .*", b"", content)


class Folder:
    """One notebook's files in a folder.

    `study` is all that tells one study's files from another's, and is empty for the full-size one. A writer
    that `is_partial` leaves all other files where they are. `tell` hears where an earlier study went.
    """

    def __init__(
        self, path: Path, chapter: str, study: str, is_partial: bool, tell: Callable
    ) -> None:
        self.path, self.figures, self.study = path, path / "figures" / chapter, study
        self._is_partial, self._tell, self._list = (
            is_partial,
            tell,
            f"figures/{chapter}/.study",
        )
        self.waiting: dict[
            str, bytes | str | None
        ] = {}  # these are written with the first result
        self._mine: set[str] = set()
        self._kept: set[str] = set()  # as they are now, in a folder under earlier/

    def write(self, contents: Mapping[str, bytes | str | None]) -> None:
        """By their places in the folder. None says that this study has no such file."""
        contents = self.waiting | dict(contents)
        encoded = {
            name: c.encode() if isinstance(c, str) else c
            for name, c in contents.items()
        }
        if not self.study:
            return self._put(encoded)
        with self._alone():
            study, files = self._listed()
            is_other = study != self.study and not self._is_partial
            if is_other and self._mine:
                advice = "Give each its own study_name, and run this one again; its runs are in the store."
                raise RuntimeError(
                    f"Another study has taken {self.figures} over. {advice}"
                )
            new = {
                name: content
                for name, content in encoded.items()
                if not self._has(name, content)
            }
            lost = {
                name
                for name in new.keys() - self._kept
                if not self._has(name, new[name], or_less=True)
            }
            if files and is_other or lost:
                self._keep(files | lost)
                stale = set() if self._is_partial else files - self._mine
                self._put(dict.fromkeys(sorted(stale)))
                files, new = (
                    files - stale,
                    new | {name: encoded[name] for name in stale & encoded.keys()},
                )
            listed = {
                "study": study if self._is_partial else self.study,
                "files": sorted({*files, *encoded}),
            }
            self._put({self._list: json.dumps(listed, indent=1).encode(), **new})
            self.waiting = {}
            self._mine, self._kept = (
                self._mine | encoded.keys(),
                self._kept - new.keys(),
            )

    def _put(self, contents: Mapping[str, bytes | None]) -> None:
        write_together(
            {self.path / name: c for name, c in contents.items() if c is not None}
        )
        for name in (name for name, content in contents.items() if content is None):
            patiently(lambda path: path.unlink(missing_ok=True), self.path / name)
            with contextlib.suppress(OSError):  # unless they are empty
                for parent in (
                    Path(name).parents[:-2] if name.startswith("inputs/") else ()
                ):
                    (self.path / parent).rmdir()

    def _has(self, name: str, content: bytes | None, or_less: bool = False) -> bool:
        """The file has this content. With `or_less`: it has nothing that this content lacks."""
        if not (self.path / name).exists():
            return or_less or content is None
        old, new = gist((self.path / name).read_bytes()), gist(content or b"")
        if name.endswith(GROWING) and "/" not in name:
            rows, new_rows = set(old.splitlines()), set(new.splitlines())
            return rows <= new_rows if or_less else rows >= new_rows
        return old == new

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        self.figures.mkdir(parents=True, exist_ok=True)
        with claims(self.figures) as claim:
            while not claim("0"):
                time.sleep(0.05)
            yield

    def _listed(self) -> tuple[str, set[str]]:
        """The study that is here, and its files. Without a list, any file in its places may be one."""
        try:
            listed = json.loads((self.path / self._list).read_bytes())
            study, paths = (
                listed["study"],
                [self.path / name for name in listed["files"]],
            )
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            records = (
                self.path / f"{self.figures.name}{ending}"
                for ending in (".yaml", *GROWING)
            )
            study, paths = "", [*self.figures.glob("[!.]*"), *records]
        inside = (
            path
            for path in paths
            if path.parent.resolve().is_relative_to(self.path.resolve())
        )
        return study, {
            path.relative_to(self.path).as_posix() for path in inside if path.is_file()
        }

    def _keep(self, names: set[str]) -> None:
        """The copy gets its number only when it is whole, and nothing is removed before that."""
        self._kept, earlier = self._kept | names, self.path / "earlier"
        names = names | {f"notebooks/{self.figures.name}.ipynb"}
        files = {
            name: (self.path / name).read_bytes()
            for name in names
            if (self.path / name).is_file()
        }
        for place in sorted(
            earlier.glob("[0-9]*")
        ):  # it may be there from a job that was killed, say
            if all(
                (place / n).is_file() and (place / n).read_bytes() == c
                for n, c in files.items()
            ):
                break
        else:
            partial = earlier / f".{uuid.uuid4().hex}.partial"
            write_together({partial / name: content for name, content in files.items()})
            numbers = [
                int(path.name) for path in earlier.iterdir() if path.name.isdecimal()
            ]
            for number in itertools.count(1 + max(numbers, default=0)):
                try:
                    patiently(Path.rename, partial, place := earlier / str(number))
                    break
                except OSError:
                    if not (
                        earlier / str(number)
                    ).exists():  # else another notebook was quicker
                        raise
        self._tell(
            f"The earlier files of {self.figures.name} are kept in {shown(place)}."
        )


def shown(path: Path) -> str:
    return os.path.relpath(path) if path.drive == Path.cwd().drive else str(path)
