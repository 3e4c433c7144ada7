"""A user's Python file that a parameter names, with the modules beside it."""

import contextlib
import hashlib
import importlib.util
import os
import re
import sys
import traceback
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from vdelib.lab.locating import is_in_a_study
from vdelib.support.sources import importable, is_same_code, packages_in
from vdelib.usercode.modules import file_of, is_users


@dataclass(frozen=True)
class Source:
    """A Python file, and its content when it was loaded."""

    path: Path
    content: bytes


@dataclass(frozen=True)
class OwnFile:
    """A user's file that has been run.

    sources: the file and the user's modules that it imports, by paths from its folder.
    """

    path: Path
    module: types.ModuleType
    sources: dict[str, Source]

    def refuse_edits(self) -> None:
        """Raise a RuntimeError if the file or a helper was edited after it was run."""
        for source in self.sources.values():
            if not source.path.is_file():
                continue
            if not is_same_code(source.content, source.path.read_bytes()):
                raise RuntimeError(
                    f"{source.path} changed after this notebook read it, so the old "
                    "code would run. Run all cells: choose Run → Run All Cells."
                )

    def refuse_other_modules(self) -> None:
        """Raise a ValueError if an import in a function would get another's module.

        Such an import runs later, when another file's folder may come first.
        """
        code = b"\n".join(source.content for source in self.sources.values())
        indented_imports = re.findall(rb"(?m)^[ \t]+(?:from|import) .*", code)
        for name in packages_in(b"\n".join(indented_imports)):
            as_module = self.sources.get(f"{name}.py")
            meant = as_module or self.sources.get(f"{name}/__init__.py")
            if not meant:
                continue
            spec = importlib.util.find_spec(name)
            if spec and not self._is_same_module(name, Path(str(spec.origin))):
                raise ValueError(
                    f"{self.path} imports {name} within a function, and would get "
                    f"{spec.origin}. Move that import to the top of the file."
                )

    def _is_same_module(self, name: str, origin: Path) -> bool:
        """Tell whether `origin` is this file's module `name`, or a study's equal copy.

        Two files that share a helper each have a copy of it in a study's inputs/.
        """
        folder = origin.parents[1] if origin.stem == "__init__" else origin.parent
        for place, source in self.sources.items():
            is_of_module = place == f"{name}.py" or place.startswith(f"{name}/")
            other = folder / place
            if not is_of_module or other == source.path:
                continue
            is_copy = is_in_a_study(other) and other.is_file()
            if not is_copy or other.read_bytes() != source.content:
                return False
        return True


_loaded: dict[Path, OwnFile] = {}
_added_folders: set[str] = set()  # those that were added to sys.path


@contextlib.contextmanager
def no_exit() -> Iterator[None]:
    """Turn sys.exit into an error, since papermill takes it for a job that is done."""
    try:
        yield
    except SystemExit as error:
        raise ValueError(
            f"your code must not end Python, but it called sys.exit({error.code!r})"
        ) from error


def loaded(path: Path) -> OwnFile:
    """Run a user's file, and the user's modules that it imports, as they are now."""
    sources = _with_modules_beside(path)
    _forget_users_modules(sources)
    name = f"own_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}"
    module = types.ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    modules_before = set(sys.modules)
    with _first_on_path(str(path.parent)):
        _run(sources[path.name], module)
    for imported in sorted(sys.modules.keys() - modules_before):
        _add_if_users(imported, sources)
    _loaded[path] = OwnFile(path, module, sources)
    return _loaded[path]


def _with_modules_beside(path: Path) -> dict[str, Source]:
    """Read the file, and those in its folder that it imports, directly or not."""
    folder = path.parent
    sources: dict[str, Source] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        place = file.relative_to(folder).as_posix()
        if place in sources:
            continue
        sources[place] = Source(file, file.read_bytes())
        for name in packages_in(sources[place].content):
            if is_users(name) or name not in sys.modules:
                waiting += folder.glob(f"{name}.py")
                waiting += importable(folder / name, "*.py")
    return sources


def _forget_users_modules(sources: dict[str, Source]) -> None:
    """Make Python read the user's modules again at their next import."""
    known = list(sources.items())
    for file in _loaded.values():
        known += file.sources.items()
    packages = {place.partition("/")[0].removesuffix(".py") for place, _ in known}
    for source in sources.values():
        packages.update(filter(file_of, packages_in(source.content)))
    packages = set(filter(is_users, packages - {"__main__"}))

    for name in list(sys.modules):
        if name.partition(".")[0] not in packages:
            continue
        module_file = file_of(name)
        if not module_file or module_file.suffix == ".py":  # an extension loads once
            del sys.modules[name]
    # Cached bytecode goes by whole seconds, and so could hide a quick edit.
    for _, source in known:
        with contextlib.suppress(OSError):
            os.unlink(importlib.util.cache_from_source(str(source.path)))
    importlib.invalidate_caches()


@contextlib.contextmanager
def _first_on_path(folder: str) -> Iterator[None]:
    """Search this folder first within the block, and later for late imports.

    Later it comes behind the libraries, which a user's file could hide, but before the
    folders of the files that were loaded earlier.
    """
    if folder not in sys.path:
        _added_folders.add(folder)
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
        places = [k for k, entry in enumerate(sys.path) if entry in _added_folders]
        sys.path.insert(min(places, default=len(sys.path)), folder)
        sys.path[:] = dict.fromkeys(sys.path)


def _run(source: Source, module: types.ModuleType) -> None:
    """Run a file in a module. Any failure becomes a ValueError that names its line."""
    try:
        with no_exit():
            exec(compile(source.content, source.path, "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(source.path)]
        where = f" in line {lines[-1]}" if lines else ""
        raise ValueError(
            f"{source.path} fails{where}: {type(error).__name__}: {error}"
        ) from error


def _add_if_users(module_name: str, sources: dict[str, Source]) -> None:
    """Add a module of the user's that was imported from another folder."""
    file = file_of(module_name)
    if not file or file.suffix != ".py":
        return
    if not is_users(module_name) or module_name.startswith("vdelib."):
        return
    ending = "/__init__.py" if file.stem == "__init__" else ".py"
    place = module_name.replace(".", "/") + ending
    sources.setdefault(place, Source(file, file.read_bytes()))
