"""Objects in a user's file, named as in `mine.py:VDE4(spread=[0.1, 0.3])`."""

import dataclasses
import re
import types
from collections import defaultdict
from typing import Any, NamedTuple

from vdelib.algorithms import configured
from vdelib.algorithms.own import as_algorithm, told_apart
from vdelib.algorithms.text import as_text, name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.lab.copies import loaded_copy
from vdelib.lab.locating import is_in_a_study, located
from vdelib.lab.own_files import OwnFile, loaded, no_exit
from vdelib.optimize import Problem
from vdelib.study import External

_REFERENCE = re.compile(r"(?s)(?P<path>.+?\.py)\s*:\s*(?P<call>\w+\s*(?:\(.*)?)")


class Origin(NamedTuple):
    """Where an algorithm or a problem came from."""

    file: OwnFile
    text: str  # what follows the colon in a reference that makes it again


@dataclasses.dataclass(frozen=True)
class _Variable:
    """The variable that a reference names."""

    file: OwnFile
    name: str
    objects: list[Any]  # its value, or each entry if that is a list
    sweep: list[dict[str, object]]  # each combination of the reference's settings


# By label, each algorithm or problem that was read from a file, the latest last.
_origins: dict[object, list[tuple[object, Origin]]] = defaultdict(list)


def is_reference(entry: object) -> bool:
    """Tell whether a parameter's entry names a Python file, or an object in one."""
    if not isinstance(entry, str):
        return False
    # A setting's text, as in de(name="a.py"), names no file.
    before_quotes = re.split(r"=\s*['\"]", entry)[0]
    return bool(re.search(r"\.py\s*(:|$)", before_quotes))


def origin_of(thing: object) -> Origin | None:
    """Return where an algorithm or a problem came from, if from a user's file."""
    label = getattr(thing, "label", getattr(thing, "name", None))
    for known, origin in reversed(_origins.get(label, [])):
        if known == thing:
            return origin
    return None


def problems_in(reference: str) -> list[Any]:
    """Return the problems that a reference names."""
    variable = _look_up(reference)
    origin = Origin(variable.file, variable.name)
    for problem in variable.objects:
        if not isinstance(problem, Problem):
            raise ValueError(
                f"{reference} must be a vdelib.Problem(func, bounds), not {problem!r}"
            )
        _origins[problem.name].append((problem, origin))
    return variable.objects


def algorithms_in(reference: str, with_path: bool = False) -> list[Any]:
    """Return the algorithms that a reference names, for each point of its sweep.

    Unless the settings give a name, a single algorithm is labelled with its own name or
    else its variable's, and then the settings.

    with_path: put the file's path before that label, to tell two files' rules apart.
    """
    variable = _look_up(reference)
    algorithms = []
    for point in variable.sweep:
        settings = {key: value for key, value in point.items() if key != "name"}
        made = _make_algorithms(reference, variable.objects, settings)
        label: Any = None
        if len(made) == 1:
            name = getattr(made[0], "name", None) or variable.name
            label = point.get("name", as_text(name, settings))
            if with_path and "name" not in point:
                path_stem = reference.partition(".py")[0]
                label = f"{path_stem}.py:{label}"
                point = point | {"name": label}
        labelled = [_labelled(reference, entry, label) for entry in made]
        origin = Origin(variable.file, as_text(variable.name, point))
        for algorithm in told_apart(labelled):
            _origins[algorithm.label].append((algorithm, origin))
            algorithms.append(algorithm)
    return algorithms


def _look_up(reference: str) -> _Variable:
    """Load the file that a reference names, and return the variable in it."""
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(
            f"an object in a file must be named like mine.py:vde4, not {reference!r}"
        )
    name, sweep = name_and_settings(match["call"])
    path = located(match["path"])
    if not path.is_file():
        raise ValueError(f"{reference} must name a file, but there is no {path}")
    file = loaded_copy(path, name) if is_in_a_study(path) else loaded(path)
    if name not in vars(file.module):
        choices = ", ".join(_public_names(file.module)) or "nothing"
        raise ValueError(f"{path} has no {name!r}; it has {choices}")

    value = vars(file.module)[name]
    objects = list(value) if isinstance(value, list | tuple) else [value]
    has_settings = bool(sweep[0])
    if has_settings and not _takes_settings(objects):
        raise ValueError(
            f"{reference}: only one rule, algorithm or function can be given settings"
        )
    return _Variable(file, name, objects, sweep)


def _public_names(module: types.ModuleType) -> list[str]:
    """Return a module's names, without the private ones and the modules it imports."""
    names = []
    for name, value in vars(module).items():
        if not name.startswith("_") and not isinstance(value, types.ModuleType):
            names.append(name)
    return names


def _takes_settings(objects: list[Any]) -> bool:
    """Tell whether a variable holds a single object that can be given settings."""
    return len(objects) == 1 and not isinstance(objects[0], Problem | External)


def _make_algorithms(
    reference: str, objects: list[Any], settings: dict[str, object]
) -> list[Any]:
    """Make an algorithm with these settings of each rule, class, function or text."""
    algorithms = []
    try:
        with no_exit():
            for entry in objects:
                if isinstance(entry, str):
                    entry = configured(entry)
                algorithms.append(as_algorithm(entry, settings))
    except Exception as error:
        raise ValueError(f"{reference} cannot be made: {error}") from error
    return algorithms


def _labelled(reference: str, entry: object, label: str | None) -> Algorithm | External:
    """Return an algorithm or an optimizer under a new label, if one is given."""
    if isinstance(entry, Algorithm):
        return dataclasses.replace(entry, name=label or entry.name)
    if isinstance(entry, External):
        return External(entry.optimizer, label or entry.name)
    if callable(entry):
        return External(entry, label)
    raise ValueError(
        f"{reference} must be a rule or an algorithm, or a list, not {entry!r}"
    )
