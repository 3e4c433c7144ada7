"""Objects in a user's file, named as in `mine.py:VDE4(spread=[0.1, 0.3])`."""

import dataclasses
import re
import types
from collections import defaultdict
from typing import Any

from vdelib.algorithms import configured
from vdelib.algorithms.own import as_algorithm, told_apart
from vdelib.algorithms.text import as_text, name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.lab.own_files import OwnFile, loaded, located, no_exit
from vdelib.optimize import Problem
from vdelib.study import External

_origins: dict[object, list[tuple[object, OwnFile, str]]] = defaultdict(list)  # by name


def is_reference(entry: object) -> bool:
    return isinstance(entry, str) and bool(
        re.search(r"\.py\s*(:|$)", re.split(r"=\s*['\"]", entry)[0])
    )


def origin_of(thing: Any) -> tuple[OwnFile, str] | None:  # noqa: ANN401
    """The file that an algorithm or a problem came from, and the text after its colon."""
    found = reversed(
        _origins.get(getattr(thing, "label", getattr(thing, "name", None)), [])
    )
    return next(((file, text) for known, file, text in found if known == thing), None)


def _found(reference: str) -> tuple[OwnFile, str, list[Any], list[dict[str, object]]]:
    """The file, the variable's name, its object or each of its list, and the settings."""
    if not (match := re.fullmatch(r"(?s)(.+?\.py)\s*:\s*(\w+\s*(?:\(.*)?)", reference)):
        raise ValueError(
            f"an object in a file must be named like mine.py:vde4, not {reference!r}"
        )
    name, points = name_and_settings(match[2])
    if not (path := located(match[1])).is_file():
        raise ValueError(f"{reference} must name a file, but there is no {path}")
    if name not in (members := vars((file := loaded(path)).module)):
        known = [
            n
            for n, value in members.items()
            if n[0] != "_" and not isinstance(value, types.ModuleType)
        ]
        raise ValueError(
            f"{path} has no {name!r}; it has {', '.join(known) or 'nothing'}"
        )
    found = (
        list(members[name])
        if isinstance(members[name], list | tuple)
        else [members[name]]
    )
    if points[0] and (len(found) != 1 or isinstance(found[0], Problem | External)):
        raise ValueError(
            f"{reference}: only one rule, algorithm or function can be given settings"
        )
    return file, name, found, points


def _named(entry: Any, name: str | None) -> Any:  # noqa: ANN401
    if isinstance(entry, Algorithm):
        return dataclasses.replace(entry, name=name or entry.name)
    if isinstance(entry, External):
        return External(entry.optimizer, name or entry.name)
    return External(entry, name) if callable(entry) else entry


def algorithms_in(reference: str, with_path: bool = False) -> list[Any]:
    """Without a name of its own, an algorithm gets its variable's, and its settings after that."""
    file, variable, found, points = _found(reference)
    algorithms: list[Any] = []
    for point in points:
        settings = {name: value for name, value in point.items() if name != "name"}
        try:
            with no_exit():
                made = [
                    as_algorithm(configured(e) if isinstance(e, str) else e, settings)
                    for e in found
                ]
        except Exception as error:
            raise ValueError(f"{reference} cannot be made: {error}") from error
        if len(made) == 1:
            name = as_text(getattr(made[0], "name", None) or variable, settings)
            if with_path and "name" not in point:
                point = point | {"name": f"{reference.partition('.py')[0]}.py:{name}"}
            made = [_named(made[0], point.get("name", name))]  # type: ignore[arg-type]
        for algorithm in told_apart([_named(entry, None) for entry in made]):
            if not isinstance(algorithm, Algorithm | External):
                raise ValueError(
                    f"{reference} must be a rule or an algorithm, or a list, not {algorithm!r}"
                )
            _origins[algorithm.label].append(
                (algorithm, file, as_text(variable, point))
            )
            algorithms.append(algorithm)
    return algorithms


def problems_in(reference: str) -> list[Any]:
    file, variable, found, _ = _found(reference)
    for entry in found:
        if not isinstance(entry, Problem):
            raise ValueError(
                f"{reference} must be a vdelib.Problem(func, bounds), not {entry!r}"
            )
        _origins[entry.name].append((entry, file, variable))
    return found
