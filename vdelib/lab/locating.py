"""Where the files are that a notebook's parameters name."""

import contextlib
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import psutil

# A study's YAML names its copy of a user's file as inputs/<digest of the content>/...
_COPY_IN_A_STUDY = re.compile(r"inputs/[0-9a-f]{10}/")
_study_folders: ContextVar[tuple[Path, ...]] = ContextVar("study_folders", default=())
_only_folder: ContextVar[Path | None] = ContextVar("only_folder", default=None)


@dataclass(frozen=True)
class Command:
    """A command line, and the files of parameters that it names with -f."""

    words: tuple[str, ...] = ()
    parameter_files: tuple[Path, ...] = ()


def parent_command() -> Command:
    """Return the command that started this kernel.

    papermill tells a notebook neither which YAML its parameters came from, nor how a
    number was typed. Only its command line does.
    """
    with contextlib.suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents():
            words = parent.cmdline()
            # On Windows a launcher stands between, with the kernel's own arguments.
            has_our_arguments = words[1:] == sys.orig_argv[1:]
            if has_our_arguments or "ipykernel_launcher" in " ".join(words):
                continue
            files = [
                Path(parent.cwd(), file)
                for flag, file in itertools.pairwise(words)
                if flag in ("-f", "--parameters_file")
            ]
            return Command(tuple(words), tuple(filter(Path.is_file, files)))
    return Command()


@contextlib.contextmanager
def looking_in(study_folders: Iterable[Path]) -> Iterator[None]:
    """Within this block, `located` finds the copies in these studies' inputs/."""
    token = _study_folders.set(tuple(study_folders))
    try:
        yield
    finally:
        _study_folders.reset(token)


@contextlib.contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Within this block, all of the user's code must come from this study's folder."""
    token = _only_folder.set(folder.resolve())
    try:
        yield
    finally:
        _only_folder.reset(token)


def is_in_a_study(path: Path) -> bool:
    """Tell whether a file is a study's copy, and not one that the user works on."""
    if folder := _only_folder.get():
        return path.resolve().is_relative_to(folder)
    return bool(_COPY_IN_A_STUDY.search(path.as_posix()))


def located(name: str) -> Path:
    """Return the absolute path of a user's file. It may not exist."""
    if folder := _only_folder.get():
        # The oldest folders name a file by its path in the project, and lack a copy.
        for path in (folder / name, folder / Path(name).name):
            if path.exists() and is_in_a_study(path):
                return path
        raise ValueError(f"the study needs {name}, but its folder lacks that file")

    # After papermill's --cwd, only the shell's PWD knows where the command was given.
    folders = [Path.cwd(), Path(os.getenv("PWD", "."))]
    if _COPY_IN_A_STUDY.match(name):  # any study's copy has the same content
        folders = [*_study_folders.get(), *folders]
        folders += Path.cwd().glob("studies/*")
        folders += [path for folder in folders for path in folder.glob("earlier/*")]
    path = Path(name).expanduser()
    candidates = [(folder / path).absolute() for folder in folders]
    return next(filter(Path.exists, candidates), candidates[0])


def checked_folder(parameter: str, path: str | Path) -> Path:
    """Return the absolute path of a folder that can be written to, or can be made."""
    folder = Path(path).expanduser().absolute()
    existing = [place for place in (folder, *folder.parents) if place.exists()]
    if not (existing and existing[0].is_dir() and os.access(existing[0], os.W_OK)):
        raise ValueError(
            f"{parameter} must be a folder that can be written to, not {str(path)!r}"
        )
    return folder


def shortest_path(path: Path, start: Path | None = None) -> str:
    """Return the path from `start` or the working folder, if it is on that drive."""
    start = start or Path.cwd()
    return os.path.relpath(path, start) if path.drive == start.drive else str(path)
