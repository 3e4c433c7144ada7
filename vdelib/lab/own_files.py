"""A user's files that a parameter names: `mine.py:vde4`, a rival's results, a style."""

import dataclasses
import hashlib
import os
import re
import sys
import traceback
import types
from pathlib import Path

from vdelib.algorithms import CustomDE
from vdelib.engine.steps.base import Algorithm
from vdelib.optimize import Problem
from vdelib.study import External

COMMAND_FOLDER = "VDELIB_COMMAND_FOLDER"  # a command sets this for its kernels, which work elsewhere
_sources: dict[str, bytes] = {}


def located(path: str) -> Path:
    """From where the command was given. After papermill's --cwd, only the shell's PWD remembers that."""
    folders = os.getenv(COMMAND_FOLDER, "."), os.getenv("PWD", ".")
    places = [Path(folder, Path(path).expanduser()).absolute() for folder in folders]
    return next(filter(Path.exists, places), places[0])


def is_reference(entry: object) -> bool:
    return isinstance(entry, str) and bool(re.search(r"\.py\s*(:|$)", entry))


def _module(path: Path) -> types.ModuleType:
    """Run again after each edit, and never from a cache of bytecode, which goes by whole seconds."""
    name, source = f"own_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}", path.read_bytes()
    if _sources.get(name) != source:
        _sources.pop(name, None)
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:  # for the files beside it
            sys.path.append(str(path.parent))
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            lines = [
                step.lineno
                for step in traceback.extract_tb(error.__traceback__)
                if step.filename == str(path)
            ]
            where = f" in line {lines[-1]}" if lines else ""
            raise ValueError(f"{path} fails{where}: {type(error).__name__}: {error}") from error
        _sources[name] = source
    return sys.modules[name]


def _found(reference: str) -> tuple[list[object], str]:
    """The object, or each of a list; and its name."""
    if not (match := re.fullmatch(r"(.+\.py)\s*:\s*(\w+)", reference)):
        raise ValueError(f"an object in a file must be named like mine.py:vde4, not {reference!r}")
    if not (path := located(match[1])).is_file():
        raise ValueError(f"{reference} must name a file, but there is no {path}")
    if (name := match[2]) not in (members := vars(_module(path))):
        known = [n for n, value in members.items() if n[0] != "_" and not isinstance(value, types.ModuleType)]
        raise ValueError(f"{path} has no {name!r}; it has {', '.join(known) or 'nothing'}")
    return list(members[name]) if isinstance(members[name], list | tuple) else [members[name]], name


def algorithms_in(reference: str) -> list[object]:
    """An algorithm, a rule or its class, or an outside optimiser. Without a name it gets its variable's."""
    found, name = _found(reference)
    for place, entry in enumerate(found):
        own_name = name if len(found) == 1 else None
        entry = entry() if isinstance(entry, type) and hasattr(entry, "propose") else entry
        if isinstance(entry, Algorithm):
            found[place] = entry if entry.name or not own_name else dataclasses.replace(entry, name=own_name)
        elif hasattr(entry, "propose"):
            strategy = "own" if hasattr(entry, "trials") else "rand/1/bin"
            found[place] = CustomDE(entry, strategy=strategy, name=own_name)  # type: ignore[arg-type]
        elif callable(entry):
            found[place] = External(entry, own_name)
    return found


def problems_in(reference: str) -> list[object]:
    found, _ = _found(reference)
    if not all(isinstance(entry, Problem) for entry in found):
        raise ValueError(f"{reference} must be a vdelib.Problem(func, bounds), not {found[0]!r}")
    return found
