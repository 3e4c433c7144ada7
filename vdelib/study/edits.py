"""The refusal to run a user's module whose file has been edited since its import."""

import contextlib
import dis
import functools
import os
import sys
import time
import types
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from typing import NamedTuple

from vdelib.support.sources import is_same_code, packages_in
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.modules import all_code, file_of, is_users


class _Import(NamedTuple):
    """A module when it was first seen. A reload gives it another spec."""

    spec: ModuleSpec
    content: bytes | None  # of its file; None if that had been edited already


_imports: dict[str, _Import] = {}  # by the module's name


def refuse_edited_modules(fingerprints: Iterable[Fingerprint]) -> None:
    """Raise a RuntimeError if the code in memory is not that in the user's files."""
    modules: set[str] = set()
    functions: set[types.FunctionType] = set()
    for fingerprint in fingerprints:
        modules |= fingerprint.modules
        for value in fingerprint.reached:
            if isinstance(value, types.FunctionType):
                functions.add(value)

    edited = {str(file_of(name)) for name in _with_imports(modules) if _is_edited(name)}
    edited |= {each.__code__.co_filename for each in functions if _is_outdated(each)}
    if edited:
        raise RuntimeError(
            f"{', '.join(sorted(edited))} changed after it was imported, so the old "
            "code would run. Restart Python; in a notebook, restart the kernel and run "
            "all cells."
        )


def _with_imports(modules: set[str]) -> set[str]:
    """Return these modules, and all that is loaded of the user's packages they import.

    A fingerprint alone misses the module that a constant was imported from.
    """
    reached: set[str] = set()
    packages: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        reached.add(name)
        for package in [name.partition(".")[0], *packages_in(_source_of(name))]:
            if package not in packages and package in sys.modules and is_users(package):
                packages.add(package)
                waiting += _modules_in(package)
    return reached


def _modules_in(package: str) -> list[str]:
    """Return the names of a package's modules that have been imported."""
    return [name for name in list(sys.modules) if name.partition(".")[0] == package]


def _source_of(module_name: str) -> bytes:
    """Return a module's Python code. That of a notebook is the cells that have run."""
    path = file_of(module_name)
    if path and path.suffix == ".py":
        return path.read_bytes()
    cells = getattr(sys.modules.get(module_name), "__dict__", {}).get("_ih", [])
    return "\n".join(cells).encode()


def _imported_file(spec: ModuleSpec | None) -> Path | None:
    """Return the file of a user's module, if Python compiled that as it is written."""
    if spec is None or type(spec.loader) is not SourceFileLoader:
        return None
    # The library's own files are watched by support/sources.py.
    if spec.name.startswith("vdelib.") or not is_users(spec.name):
        return None
    path = Path(str(spec.origin))
    return path if path.is_file() else None


def _is_edited(module_name: str) -> bool:
    """Tell whether a module's file has other code than when it was imported."""
    spec = getattr(sys.modules.get(module_name), "__spec__", None)
    path = _imported_file(spec)
    if spec is None or path is None:
        return False
    content = path.read_bytes()
    if module_name not in _imports or _imports[module_name].spec is not spec:
        was_edited = _is_newer_than_bytecode(path, spec.cached)
        _imports[module_name] = _Import(spec, None if was_edited else content)
    imported = _imports[module_name].content
    if imported is not None and is_same_code(imported, content):
        return False
    # Cached bytecode goes by whole seconds, and so could outlive the restart.
    with contextlib.suppress(OSError):
        os.unlink(spec.cached or "")
    return True


def _is_newer_than_bytecode(path: Path, bytecode: str | None) -> bool:
    """Tell whether a file was saved after the import that cached its bytecode."""
    if sys.dont_write_bytecode or not bytecode or not os.path.exists(bytecode):
        return False
    if not os.access(os.path.dirname(bytecode), os.W_OK):  # no import could renew it
        return False
    return os.path.getmtime(bytecode) < path.stat().st_mtime <= time.time()


def _is_outdated(function: types.FunctionType) -> bool:
    """Tell whether its file no longer has a function, as after a partial reload."""
    path = _imported_file(function.__globals__.get("__spec__"))
    if path is None or function.__code__.co_filename != str(path):
        return False
    return _steps(function.__code__) not in _functions_in(path.read_bytes())


@functools.cache
def _functions_in(content: bytes) -> list[list[object]]:
    """Return the steps of each function in a file; none if it cannot be compiled."""
    try:
        module = compile(content, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return []
    return [_steps(code) for code in all_code(module)]


def _steps(code: types.CodeType) -> list[object]:
    """Return what a function does, without what its layout or docstring decides."""
    steps: list[object] = [code.co_qualname]
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("NOP", "EXTENDED_ARG"):
            continue
        if isinstance(instruction.argval, types.CodeType):
            steps.append(instruction.argval.co_name)
        elif instruction.opcode in dis.hasjrel:
            steps.append(instruction.opname)
        else:
            steps.append((instruction.opname, instruction.argval))
    return steps
