"""The library's own sources, and how they differ from those that the kept runs were computed with.

`sources.json` has a digest of each file that a run can depend on. Comments, docstrings and layout do not
count. A run that depends on an edited file gets another key, so it is never mistaken for an earlier one.
"""

import ast
import contextlib
import functools
import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
RECORD = PACKAGE / "sources.json"


def _read(name: str) -> bytes:
    with contextlib.suppress(OSError):
        return (PACKAGE / name).read_bytes()
    return b""


def _names(pattern: str) -> list[str]:
    return sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob(pattern))


# Python reads a module once, so these are what this process runs, whatever happens to the files later.
LOADED = {name: _read(name) for name in _names("*.py") + _names("*.npz")}
_imported_otherwise: set[str] = set()


def note_import(file: str) -> None:
    """A module that is imported or reloaded after an edit stays unlike `LOADED`, even if that is undone."""
    if (path := Path(file).resolve()).is_relative_to(PACKAGE):
        _imported_otherwise.update(changed_since_import([path.relative_to(PACKAGE).as_posix()]))


def _outline(node: object) -> object:
    """Unlike `ast.dump`, the same in every version of Python."""
    if isinstance(node, list):
        is_docstring = [isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant) for n in node]
        return [_outline(entry) for entry, skipped in zip(node, is_docstring, strict=True) if not skipped]
    if not isinstance(node, ast.AST):
        return node
    fields = ((name, value) for name, value in ast.iter_fields(node) if value is not None and value != [])
    return type(node).__name__, [(name, _outline(value)) for name, value in fields]


@functools.cache
def _parsed(content: bytes) -> tuple[str, list[str]]:
    """A file's digest, and the dotted names that it imports."""
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # a suite's constants, or an edit that is under way
        return hashlib.sha256(content).hexdigest()[:16], []
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported += [prefix + alias.name for alias in node.names]
    return hashlib.sha256(ascii(_outline(tree)).encode()).hexdigest()[:16], imported


def _files_of(dotted: str) -> Iterator[str]:
    """The file that defines a name. A package brings its constants."""
    package, *parts = dotted.split(".")
    while package == "vdelib" and parts:
        path = "/".join(parts)
        if f"{path}.py" in LOADED or f"{path}/__init__.py" in LOADED:
            yield from LOADED.keys() & {f"{path}.py", f"{path}/__init__.py", f"{path}/constants.npz"}
            return
        parts.pop()


@functools.cache
def reached_from(*modules: str) -> tuple[str, ...]:
    """The files of these modules, and of all that they import from the library."""
    found, waiting = {"sources.py"}, list(modules)
    while waiting:
        for name in set(_files_of(waiting.pop())) - found:
            found.add(name)
            waiting += _parsed(LOADED[name])[1]
    return tuple(sorted(found - {"sources.py"}))


def digests(names: Iterable[str]) -> dict[str, str]:
    return {name: _parsed(LOADED[name])[0] for name in names}


@functools.cache
def _recorded() -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        return dict(json.loads(RECORD.read_bytes()))
    return {}


def edited(names: Iterable[str]) -> dict[str, str]:
    """The digests of those files that are not as recorded."""
    return {name: digest for name, digest in digests(names).items() if digest != _recorded().get(name)}


def changed_since_import(names: Iterable[str]) -> list[str]:
    """Those files whose code on disk is no longer what this process began with."""
    return [
        name
        for name in names
        if name in _imported_otherwise
        or ((now := _read(name)) != (then := LOADED.get(name, b"")) and _parsed(now)[0] != _parsed(then)[0])
    ]


def is_as_loaded() -> bool:
    """No module was imported in another form than that in `LOADED`, as far as `note_import` has heard."""
    return not _imported_otherwise
