"""Which modules a function names, whose they are, and what identifies an installed one."""

import dis
import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import re
import sys
import types
from collections.abc import Iterator
from pathlib import Path

from vdelib.support.sources import INSTALLED

_FIXED = (
    "vdelib",
    *sys.stdlib_module_names,
)  # the numerics' version and the bytecode stand for these
_CODE_SUFFIXES = tuple(importlib.machinery.all_suffixes())
# A wheel for Windows gets these lines after its docstring, to find its libraries.
_WINDOWS_PATCH = re.compile(
    rb"(?s)\n+# start delvewheel patch\n.*?# end delvewheel patch\n+"
)


def is_users(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module_name in (
        "__main__",
        "vdelib.reference",
    ):  # which users are meant to change
        return True
    path = getattr(module, "__file__", None)
    if not path or module.__name__.partition(".")[0] == "vdelib":
        return module.__name__.partition(".")[0] not in _FIXED
    return not any(Path(path).is_relative_to(folder) for folder in INSTALLED)


def file_of(module_name: str) -> Path | None:
    path = Path(getattr(sys.modules.get(module_name), "__file__", None) or "")
    return path if path.is_file() else None


def file_digest(path: Path | None) -> str:
    """Of Python code as Linux has it."""
    content = path.read_bytes() if path else b""
    if path and path.suffix == ".py":
        gap = (
            b"\n" if path.parent.name == "numpy" else b"\n\n"
        )  # the patch hides what was there
        content = _WINDOWS_PATCH.sub(gap, content.replace(b"\r\n", b"\n"))
    return hashlib.sha256(content).hexdigest()


@functools.cache
def installed_version(module_name: str) -> str:
    """Its package's version and its own source; without a version, all of the package's code."""
    package = sys.modules[module_name.partition(".")[0]]
    if package.__name__ in _FIXED:
        return ""
    path = file_of(module_name)
    if version := getattr(package, "__version__", ""):
        return (
            f"{version} {file_digest(path if path and path.suffix == '.py' else None)}"
        )
    paths = (
        path
        for folder in getattr(package, "__path__", ())
        for path in sorted(Path(folder).rglob("*"))
    )
    files = [
        p
        for p in paths
        if p.name.endswith(_CODE_SUFFIXES) and p.parent.name != "__pycache__"
    ]
    return " ".join(file_digest(file) for file in [path, *filter(Path.is_file, files)])


def _all_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _all_code(constant)


def names_in(code: types.CodeType, *operations: str) -> set[str]:
    """The names that these operations take, in nested code too."""
    steps = (step for part in _all_code(code) for step in dis.get_instructions(part))
    return {step.argval for step in steps if step.opname in operations}


def imported_in_body(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """Run the function's import statements now, as it will when it is called."""
    for code in _all_code(function.__code__):
        steps = [
            step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"
        ]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                package = function.__globals__.get("__package__")
                name = importlib.util.resolve_name(
                    "." * level.argval + step.argval, package
                )
                yield __import__(
                    name, fromlist=members.argval or ()
                )  # `import a.b` binds a
                yield sys.modules[name]
