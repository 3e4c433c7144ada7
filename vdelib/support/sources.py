"""The library's own sources, and how they differ from those that the kept runs were computed with.

`sources.json` has a digest of each file that a run can depend on. Comments, docstrings and layout do not
count. A run that depends on an edited file gets another key, so it is never mistaken for an earlier one.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import json
import re
import site
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
RECORD = PACKAGE / "support" / "sources.json"
_NO_NUMBERS = {
    "support/sources.py",
    "support/drawing.py",
}  # no run depends on these
INSTALLED = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
# Never a user's helpers, wherever they are installed.
_LIBRARIES = {
    "vdelib",
    "numpy",
    "numba",
    "llvmlite",
    "scipy",
    "pandas",
    "matplotlib",
    "ioh",
}
_LIBRARIES |= {"cloudpickle", "loky", "psutil", "tqdm", *sys.stdlib_module_names}
_IMPORT = re.compile(rb"^[ \t]*(?:from (\w+)[\w.]* import\b|import (.+))", re.M)
_BEGAN = time.time()


def _read(name: str) -> bytes:
    with contextlib.suppress(OSError):
        return (PACKAGE / name).read_bytes()
    return b""


def importable(folder: Path, pattern: str) -> list[Path]:
    """Not the copies that editors leave, such as those in `.ipynb_checkpoints`."""
    found = {
        path: path.relative_to(folder).with_suffix("").parts
        for path in folder.rglob(pattern)
    }
    return sorted(
        (path for path, parts in found.items() if all(map(str.isidentifier, parts))),
        key=str,
    )


# Python reads a module once, so these are what this process runs, whatever happens to the files later.
_FILES = importable(PACKAGE, "*.py") + importable(PACKAGE, "*.npz")
LOADED = {path.relative_to(PACKAGE).as_posix(): path.read_bytes() for path in _FILES}
_imported_otherwise: set[str] = set()


@functools.cache
def _users_files(package: str) -> list[Path]:
    with contextlib.suppress(ImportError, ValueError):
        if package not in _LIBRARIES and (spec := importlib.util.find_spec(package)):
            places = [
                Path(place)
                for place in spec.submodule_search_locations or [spec.origin or ""]
            ]
            if not any(
                place.is_relative_to(folder) for place in places for folder in INSTALLED
            ):
                return [
                    file
                    for p in places
                    for file in ([p] if p.is_file() else importable(p, "*.py"))
                ]
    return []


def with_helpers(names: Iterable[str]) -> list[str]:
    """These files, and the paths of the user's own modules that they import from outside the library."""
    found = list(names)
    for name in found:  # it grows
        for path in (
            path
            for package in packages_in(LOADED[name])
            for path in _users_files(package)
        ):
            if str(path) not in LOADED:
                LOADED[str(path)] = path.read_bytes()
                if (
                    _BEGAN < path.stat().st_mtime <= time.time()
                ):  # it may have been imported before that
                    _imported_otherwise.add(str(path))
            if str(path) not in found:
                found.append(str(path))
    return found


@functools.cache
def packages_in(content: bytes) -> list[str]:
    """By a pattern: to parse every file would slow each start down."""
    entries = (
        entry
        for one, many in _IMPORT.findall(content)
        for entry in (one or many).split(b",")
    )
    return [
        match[0].decode() for entry in entries if (match := re.search(rb"\w+", entry))
    ]


def note_import(file: str) -> None:
    """A module that is imported or reloaded after an edit stays unlike `LOADED`, even if that is undone."""
    if (path := Path(file).resolve()).is_relative_to(PACKAGE):
        _imported_otherwise.update(
            changed_since_import([path.relative_to(PACKAGE).as_posix()])
        )


def _outline(node: object) -> object:
    """Unlike `ast.dump`, the same in every version of Python."""
    if isinstance(node, list):
        is_docstring = [
            isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant) for n in node
        ]
        return [
            _outline(entry)
            for entry, skipped in zip(node, is_docstring, strict=True)
            if not skipped
        ]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(
        node, ast.JoinedStr
    ):  # the first releases of Python 3.12 add empty constants
        node = ast.JoinedStr(
            [part for part in node.values if getattr(part, "value", None) != ""]
        )
    fields = (
        (name, value)
        for name, value in ast.iter_fields(node)
        if value is not None and value != []
    )
    return type(node).__name__, [(name, _outline(value)) for name, value in fields]


@functools.cache
def _parsed(content: bytes) -> tuple[str, list[str]]:
    """A file's digest, and the dotted names that it imports."""
    try:
        tree = ast.parse(content)
    except (
        SyntaxError,
        ValueError,
    ):  # a suite's constants, or an edit that is under way
        return hashlib.sha256(content).hexdigest()[:16], []
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = "." * getattr(node, "level", 0) + (
                f"{m}." if (m := getattr(node, "module", "")) else ""
            )
            imported += [prefix + alias.name for alias in node.names]
    return hashlib.sha256(ascii(_outline(tree)).encode()).hexdigest()[:16], imported


def _files_of(dotted: str) -> Iterator[str]:
    """The file that defines a name. A package brings its constants."""
    package, *parts = dotted.split(".")
    while package == "vdelib" and parts:
        path = "/".join(parts)
        if f"{path}.py" in LOADED or f"{path}/__init__.py" in LOADED:
            yield from LOADED.keys() & {
                f"{path}.py",
                f"{path}/__init__.py",
                f"{path}/constants.npz",
            }
            return
        parts.pop()
        if not parts:
            yield "__init__.py"


@functools.cache
def reached_from(*modules: str) -> tuple[str, ...]:
    """The files of these modules, and of all that they import from the library or from the user's own."""
    found, waiting = set(_NO_NUMBERS), list(modules)
    while waiting:
        for name in set(with_helpers(_files_of(waiting.pop()))) - found:
            found.add(name)
            home = ".".join(
                [
                    "outside" if Path(name).is_absolute() else "vdelib",
                    *Path(name).parent.parts,
                ]
            )
            for dotted in _parsed(LOADED[name])[1]:
                with contextlib.suppress(ImportError):
                    waiting.append(importlib.util.resolve_name(dotted, home))
    return tuple(sorted(found - _NO_NUMBERS))


def digests(names: Iterable[str]) -> dict[str, str]:
    return {name: _parsed(LOADED[name])[0] for name in names}


@functools.cache
def _recorded() -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        return dict(json.loads(RECORD.read_bytes()))
    return {}


def edited(names: Iterable[str]) -> dict[str, str]:
    """The digests of those files that are not as recorded."""
    return {
        name: digest
        for name, digest in digests(names).items()
        if digest != _recorded().get(name)
    }


def changed_since_import(names: Iterable[str]) -> list[str]:
    """Those files whose code on disk is no longer what this process began with."""
    both = {name: (_read(name), LOADED.get(name, b"")) for name in names}
    changed = {
        k
        for k, (now, then) in both.items()
        if now != then and _parsed(now)[0] != _parsed(then)[0]
    }
    return [name for name in both if name in changed | _imported_otherwise]
