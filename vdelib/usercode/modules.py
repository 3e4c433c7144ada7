"""Which modules a function names, whose they are, and what identifies a library's."""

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

# These need no version: that of the numerics, and the bytecode, stand for them.
_UNVERSIONED = ("vdelib", *sys.stdlib_module_names)
# Users are meant to change vdelib.reference.
_ALWAYS_USERS = ("__main__", "vdelib.reference")
_CODE_SUFFIXES = tuple(importlib.machinery.all_suffixes())
# A wheel for Windows gets these lines after its docstring, to find its libraries.
_WINDOWS_PATCH = re.compile(
    rb"(?s)\n+# start delvewheel patch\n.*?# end delvewheel patch\n+"
)


def is_users(module_name: str | None) -> bool:
    """Tell whether a module is the user's, and not Python's, vdelib's or installed."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name in _ALWAYS_USERS:
        return True
    package, _, _ = module.__name__.partition(".")
    if package == "vdelib":
        return False
    path = getattr(module, "__file__", None)
    if not path:
        return package not in sys.stdlib_module_names
    return not any(Path(path).is_relative_to(folder) for folder in INSTALLED)


def file_of(module_name: str) -> Path | None:
    """Return the file that an imported module came from, if it has one."""
    file_name = getattr(sys.modules.get(module_name), "__file__", None)
    if file_name and Path(file_name).is_file():
        return Path(file_name)
    return None


def file_digest(path: Path | None) -> str:
    """Return the SHA-256 of a file, or of nothing. Python code counts as on Linux."""
    if path is None:
        return hashlib.sha256(b"").hexdigest()
    content = path.read_bytes()
    if path.suffix == ".py":
        content = content.replace(b"\r\n", b"\n")
        # The patch hides how many line breaks were there. Most packages have two.
        line_breaks = b"\n" if path.parent.name == "numpy" else b"\n\n"
        content = _WINDOWS_PATCH.sub(line_breaks, content)
    return hashlib.sha256(content).hexdigest()


@functools.cache
def installed_version(module_name: str) -> str:
    """Return a text that changes when an installed module does.

    That is its package's version and the digest of its own source. If the package has
    no version, it is the digests of all of the package's code.
    """
    package_name, _, _ = module_name.partition(".")
    package = sys.modules[package_name]
    if package.__name__ in _UNVERSIONED:
        return ""
    path = file_of(module_name)
    version = getattr(package, "__version__", "")
    if version:
        # An extension's file differs between systems.
        source = path if path and path.suffix == ".py" else None
        return f"{version} {file_digest(source)}"
    return " ".join(file_digest(file) for file in [path, *_code_files(package)])


def _code_files(package: types.ModuleType) -> Iterator[Path]:
    """Yield the files in a package's folders that Python can import."""
    for folder in getattr(package, "__path__", ()):
        for path in sorted(Path(folder).rglob("*")):
            is_code = path.name.endswith(_CODE_SUFFIXES)
            if is_code and path.parent.name != "__pycache__" and path.is_file():
                yield path


def all_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield `code`, and that of the functions and classes defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from all_code(constant)


def names_in(code: types.CodeType, *operations: str) -> set[str]:
    """Return the names that these bytecode operations take, in nested code too."""
    names = set()
    for part in all_code(code):
        for instruction in dis.get_instructions(part):
            if instruction.opname in operations:
                names.add(instruction.argval)
    return names


def imported_in_body(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """Run a function's import statements now, and yield the modules."""
    package = function.__globals__.get("__package__")
    for code in all_code(function.__code__):
        for written_name, members in _import_statements(code):
            name = importlib.util.resolve_name(written_name, package)
            yield __import__(name, fromlist=members)  # for `import a.b`, this is a
            yield sys.modules[name]


def _import_statements(code: types.CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the module and the members of each import, as "..a" and ("b", "c")."""
    instructions = [
        instruction
        for instruction in dis.get_instructions(code)
        if instruction.opname != "EXTENDED_ARG"
    ]
    for place, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            # The two instructions before it load the number of dots, and the members.
            dots = "." * instructions[place - 2].argval
            members = instructions[place - 1].argval or ()
            yield dots + instruction.argval, members
