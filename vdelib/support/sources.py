"""The library's sources, and how they differ from those that computed the kept runs.

`sources.json` has a digest of each file that a run can depend on. Comments, docstrings
and layout do not count. A run that depends on an edited file gets another key, so it is
never mistaken for an earlier one.

A file of the library is named by its path in the package. A *helper* is a module of the
user's that an edited file imports, and is named by its absolute path.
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
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).resolve().parents[1]
RECORD = PACKAGE / "support" / "sources.json"
INSTALLED = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_NO_RUN_DEPENDS_ON = {"support/sources.py", "support/drawing.py"}
# These are never a user's helpers, wherever they are installed.
_LIBRARIES = {
    "cloudpickle",
    "ioh",
    "llvmlite",
    "loky",
    "matplotlib",
    "numba",
    "numpy",
    "pandas",
    "psutil",
    "scipy",
    "tqdm",
    "vdelib",
    *sys.stdlib_module_names,
}
_IMPORT = re.compile(rb"^[ \t]*(?:from (\w+)[\w.]* import\b|import (.+))", re.M)
_BEGAN = time.time()


def importable(folder: Path, pattern: str) -> list[Path]:
    """List the files that match, without such copies as in `.ipynb_checkpoints`."""
    files = []
    for path in folder.rglob(pattern):
        parts = path.relative_to(folder).with_suffix("").parts
        if all(part.isidentifier() for part in parts):
            files.append(path)
    return sorted(files, key=str)


# Python reads a module once, so these are what this process runs, whatever happens to
# the files later.
_FILES = importable(PACKAGE, "*.py") + importable(PACKAGE, "*.npz")
LOADED = {path.relative_to(PACKAGE).as_posix(): path.read_bytes() for path in _FILES}
# Files that Python may have imported with other code than `LOADED` has.
_unlike_loaded: set[str] = set()


class _Parsed(NamedTuple):
    """A file's digest, and the dotted names that it imports."""

    digest: str
    imports: list[str]


@functools.cache
def _parsed(content: bytes) -> _Parsed:
    """Return the digest and the imports of a file with this content."""
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # a suite's constants, or an unfinished edit
        return _Parsed(_short_hash(content), [])
    outline = ascii(_outline(tree))
    return _Parsed(_short_hash(outline.encode()), _imports(tree))


def _short_hash(content: bytes) -> str:
    """Return the first 16 digits of the content's SHA-256."""
    return hashlib.sha256(content).hexdigest()[:16]


def _outline(node: object) -> object:
    """Return a syntax tree as tuples and lists, without docstrings.

    Unlike `ast.dump`, this is the same in every version of Python.
    """
    if isinstance(node, list):
        return [_outline(entry) for entry in node if not _is_docstring(entry)]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.JoinedStr):
        # The first releases of Python 3.12 add empty constants to f-strings.
        parts = [part for part in node.values if getattr(part, "value", None) != ""]
        node = ast.JoinedStr(parts)
    fields = []
    for name, value in ast.iter_fields(node):
        if value is not None and value != []:
            fields.append((name, _outline(value)))
    return type(node).__name__, fields


def _is_docstring(node: object) -> bool:
    """Tell whether this statement is only a constant."""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _imports(tree: ast.AST) -> list[str]:
    """List the dotted names that are imported. A relative one begins with dots."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = "." * node.level
            if node.module:
                prefix += f"{node.module}."
            names += [prefix + alias.name for alias in node.names]
    return names


@functools.cache
def packages_in(content: bytes) -> list[str]:
    """List the top-level packages that a file imports.

    A pattern finds them, as parsing every file would slow each start down.
    """
    packages = []
    for after_from, after_import in _IMPORT.findall(content):
        for entry in (after_from or after_import).split(b","):
            first_word = re.search(rb"\w+", entry)
            if first_word:
                packages.append(first_word[0].decode())
    return packages


def _is_installed(path: Path) -> bool:
    """Tell whether the path lies among Python's own or the installed packages."""
    return any(path.is_relative_to(folder) for folder in INSTALLED)


@functools.cache
def _users_files(package: str) -> list[Path]:
    """List the files of a module or package of the user's; none for any other."""
    if package in _LIBRARIES:
        return []
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    locations = spec.submodule_search_locations or [spec.origin or ""]
    paths = [Path(location) for location in locations]
    if any(map(_is_installed, paths)):
        return []
    files = []
    for path in paths:
        files += [path] if path.is_file() else importable(path, "*.py")
    return files


def _load_helper(path: Path) -> str:
    """Add a helper to `LOADED` unless it is there, and return its name."""
    name = str(path)
    if name not in LOADED:
        LOADED[name] = path.read_bytes()
        # If it was edited while this process ran, it may have been imported before.
        if _BEGAN < path.stat().st_mtime <= time.time():
            _unlike_loaded.add(name)
    return name


def with_helpers(names: Iterable[str]) -> list[str]:
    """List these files, and the helpers that they import directly or through others."""
    files = list(names)
    for name in files:  # the list grows
        for package in packages_in(LOADED[name]):
            for path in _users_files(package):
                helper = _load_helper(path)
                if helper not in files:
                    files.append(helper)
    return files


def _files_of(dotted: str) -> list[str]:
    """List the library's file that defines a name. A package brings its constants."""
    package, *parts = dotted.split(".")
    if package != "vdelib" or not parts:
        return []
    while parts:
        path = "/".join(parts)
        if f"{path}.py" in LOADED or f"{path}/__init__.py" in LOADED:
            candidates = f"{path}.py", f"{path}/__init__.py", f"{path}/constants.npz"
            return [name for name in candidates if name in LOADED]
        parts.pop()
    return ["__init__.py"]


def _absolute_imports(name: str) -> list[str]:
    """List the dotted names that a loaded file imports, with relative ones resolved."""
    path = Path(name)
    top = "outside" if path.is_absolute() else "vdelib"
    package = ".".join([top, *path.parent.parts])
    resolved = []
    for dotted in _parsed(LOADED[name]).imports:
        with contextlib.suppress(ImportError):  # it reaches above the top
            resolved.append(importlib.util.resolve_name(dotted, package))
    return resolved


@functools.cache
def reached_from(*modules: str) -> tuple[str, ...]:
    """Return these modules' files, and the library's and helpers that they import."""
    reached = set()
    waiting = list(modules)
    while waiting:
        for name in with_helpers(_files_of(waiting.pop())):
            if name not in reached and name not in _NO_RUN_DEPENDS_ON:
                reached.add(name)
                waiting += _absolute_imports(name)
    return tuple(sorted(reached))


def digests(names: Iterable[str]) -> dict[str, str]:
    """Return the digest of each file, as this process loaded it."""
    return {name: _parsed(LOADED[name]).digest for name in names}


@functools.cache
def _recorded() -> dict[str, str]:
    """Return the digests in `sources.json`; none if it cannot be read."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        return dict(json.loads(RECORD.read_bytes()))
    return {}


def edited(names: Iterable[str]) -> dict[str, str]:
    """Return the digests of those files that are not as recorded."""
    recorded = _recorded()
    current = digests(names).items()
    return {name: digest for name, digest in current if digest != recorded.get(name)}


def _has_changed_on_disk(name: str) -> bool:
    """Tell whether the file now has other code than `LOADED` has."""
    loaded = LOADED.get(name, b"")
    try:
        on_disk = (PACKAGE / name).read_bytes()
    except OSError:
        on_disk = b""
    return not is_same_code(on_disk, loaded)


def is_same_code(first: bytes, second: bytes) -> bool:
    """Tell whether two files differ only in comments, docstrings and layout."""
    return first == second or _parsed(first).digest == _parsed(second).digest


def changed_since_import(names: Iterable[str]) -> list[str]:
    """List those files whose code is no longer what this process began with."""
    return [
        name
        for name in dict.fromkeys(names)
        if name in _unlike_loaded or _has_changed_on_disk(name)
    ]


def note_import(file: str) -> None:
    """Remember a module that is imported after an edit, even if the edit is undone."""
    path = Path(file).resolve()
    if path.is_relative_to(PACKAGE):
        name = path.relative_to(PACKAGE).as_posix()
        if _has_changed_on_disk(name):
            _unlike_loaded.add(name)
