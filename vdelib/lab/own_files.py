"""A user's files that a parameter names: where they are, and Python files with the modules beside them."""

import contextlib
import hashlib
import importlib.util
import itertools
import os
import re
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from vdelib.support.sources import importable, packages_in
from vdelib.usercode.modules import file_of, is_users

COMMAND_FOLDER = (
    "VDELIB_COMMAND_FOLDER"  # a command sets this for its kernels, which work elsewhere
)
_STUDIES, _FILE_FLAGS = "VDELIB_STUDY_FOLDERS", ("-f", "--parameters_file")


def parent_command() -> tuple[list[str], list[Path]]:
    """The words of the command that started this kernel, and its files of parameters.

    On Windows a launcher stands between the two, with the kernel's own arguments.
    """
    with contextlib.suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents():
            pairs = itertools.pairwise(words := parent.cmdline())
            if words[1:] != sys.orig_argv[1:] and "ipykernel_launcher" not in " ".join(
                words
            ):
                return words, [
                    Path(parent.cwd(), file)
                    for flag, file in pairs
                    if flag in _FILE_FLAGS
                ]
    return [], []


def also_look_in(study: Path) -> None:
    known = os.getenv(_STUDIES, ".").split(os.pathsep)
    os.environ[_STUDIES] = os.pathsep.join({str(study.absolute()), *known})


def located(path: str) -> Path:
    """From where the command was given. After papermill's --cwd, only the shell's PWD remembers that."""
    folders = [Path(os.getenv(COMMAND_FOLDER, ".")), Path(os.getenv("PWD", "."))]
    if re.match(
        r"inputs/[0-9a-f]{10}/", path
    ):  # named after its content, so any study's copy will do
        folders += [file.parent for file in parent_command()[1]]
        folders += [
            *map(Path, os.getenv(_STUDIES, ".").split(os.pathsep)),
            *folders[0].glob("studies/*"),
        ]
        folders += [
            earlier for folder in folders for earlier in folder.glob("earlier/*")
        ]
    places = [(folder / Path(path).expanduser()).absolute() for folder in folders]
    return next(filter(Path.exists, places), places[0])


@contextlib.contextmanager
def no_exit() -> Iterator[None]:
    """papermill takes an exit for a job that is done."""
    try:
        yield
    except SystemExit as error:
        raise ValueError(
            f"your code must not end Python, but it called sys.exit({error.code!r})"
        ) from error


class OwnFile(NamedTuple):
    """`sources` has its own and those of the user's modules that it imports, by their places beside it."""

    path: Path
    module: types.ModuleType
    sources: dict[str, tuple[Path, bytes]]

    def refuse_other_modules(self) -> None:
        """An import within a function runs later, when another file's module may have that name."""
        late = (
            re.findall(rb"(?m)^[ \t]+(?:from|import) .*", code)
            for _, code in self.sources.values()
        )
        for name in packages_in(b"\n".join(itertools.chain(*late))):
            ours = self.sources.get(f"{name}.py") or self.sources.get(
                f"{name}/__init__.py"
            )
            if (
                ours
                and (spec := importlib.util.find_spec(name))
                and Path(str(spec.origin)) != ours[0]
            ):
                fault = f"{self.path} imports {name} within a function, and would get {spec.origin}"
                raise ValueError(f"{fault}. Move that import to the top of the file.")


_loaded: dict[Path, OwnFile] = {}
_folders: set[str] = set()  # those that they have added to sys.path


def _beside(path: Path) -> dict[str, tuple[Path, bytes]]:
    """The file, and those in its folder that its import statements name, directly or not."""
    found, waiting = {}, [path]
    while waiting:
        if (
            place := (file := waiting.pop()).relative_to(path.parent).as_posix()
        ) not in found:
            found[place] = file, file.read_bytes()
            for name in packages_in(found[place][1]):
                if is_users(name) or name not in sys.modules:
                    waiting += [
                        *path.parent.glob(f"{name}.py"),
                        *importable(path.parent / name, "*.py"),
                    ]
    return found


def loaded(path: Path) -> OwnFile:
    """Run afresh, as are the user's modules; never from bytecode, whose cache goes by whole seconds."""
    sources = _beside(path)
    known = [sources, *(other.sources for other in _loaded.values())]
    ours = {
        place.partition("/")[0].removesuffix(".py") for each in known for place in each
    }
    named = {
        name
        for _, content in sources.values()
        for name in packages_in(content)
        if file_of(name)
    }
    tops = {name for name in (ours | named) - {"__main__"} if is_users(name)}
    for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
        if (
            not (file := file_of(name)) or file.suffix == ".py"
        ):  # an extension cannot be loaded again
            del sys.modules[name]
    for file, _ in (source for each in known for source in each.values()):
        with contextlib.suppress(OSError):
            os.unlink(importlib.util.cache_from_source(str(file)))
    importlib.invalidate_caches()
    name = f"own_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__, before = str(path), set(sys.modules)
    _folders.update({folder := str(path.parent)} - {*sys.path})
    sys.path.insert(0, folder)
    try:
        with no_exit():
            exec(compile(sources[path.name][1], path, "exec"), vars(module))
    except Exception as error:
        steps = traceback.extract_tb((error.__cause__ or error).__traceback__)
        where = "".join(
            [f" in line {step.lineno}" for step in steps if step.filename == str(path)][
                -1:
            ]
        )
        raise ValueError(
            f"{path} fails{where}: {type(error).__name__}: {error}"
        ) from error
    finally:  # behind the libraries, which a file of the user's could hide, but before other files' folders
        sys.path.remove(folder)
        sys.path.insert(
            min(map(sys.path.index, _folders & {*sys.path}), default=len(sys.path)),
            folder,
        )
        sys.path[:] = dict.fromkeys(sys.path)
    for name in sys.modules.keys() - before:
        if (
            is_users(name)
            and (file := file_of(name))
            and file.suffix == ".py"
            and "vdelib." not in name
        ):
            place = name.replace(".", "/") + (
                "/__init__.py" if file.stem == "__init__" else ".py"
            )
            sources.setdefault(place, (file, file.read_bytes()))
    _loaded[path] = OwnFile(path, module, sources)
    return _loaded[path]
