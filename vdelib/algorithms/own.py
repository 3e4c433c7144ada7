"""A user's rule, bare or wrapped, as an algorithm with settings and a label."""

import copy
import dataclasses
import functools
import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vdelib.algorithms.custom import OWN, REPAIRS, CustomDE
from vdelib.algorithms.text import as_text
from vdelib.engine.steps.base import Algorithm
from vdelib.usercode.modules import names_in

_OF_THE_RUN = ("pop_size", "strategy", "repair", "name")
_PLAIN = (bool, int, float, str, tuple, type(None))


def _methods(kind: type) -> Iterator[set[str]]:
    """For each: its name, and the names in it."""
    members = (member for base in kind.mro() for member in vars(base).values())
    functions = (
        getattr(member, "fget", None) or getattr(member, "__func__", member)
        for member in members
    )
    codes = (
        function.__code__ for function in functions if inspect.isfunction(function)
    )
    return (
        {code.co_name, *names_in(code, "LOAD_ATTR", "LOAD_GLOBAL", "LOAD_DEREF")}
        for code in codes
    )


def _attributes(owner: object) -> list[str]:
    plain = (
        name
        for name in dir(owner)
        if isinstance(inspect.getattr_static(owner, name), _PLAIN)
    )
    return [name for name in plain if name[0] != "_" and name != "name"]


def _refuse_if_idle(rule: object, kind: type, name: str, value: object) -> None:
    """A setting without an effect would pass for a flat sweep."""
    readers = [names for names in _methods(kind) if name in names]
    if isinstance(value, str) and isinstance(old := getattr(rule, name), int | float):
        raise ValueError(f"{name} must be like {old!r}, not {value!r}")
    if any(kind.__name__ in names for names in readers):
        raise ValueError(
            f"{kind.__name__} reads {name} through its class's name; write self.{name}"
        )
    if not readers:
        warnings.warn(
            f"No method of {kind.__name__} reads {name}, so it may change nothing.",
            stacklevel=2,
        )
    elif rule is not kind and all(
        names & {"__init__", "__post_init__"} for names in readers
    ):
        raise ValueError(
            f"{kind.__name__} reads {name} only at its start; name the "
            "class, not an instance"
        )


def _rule_with(rule: Any, settings: Mapping[str, object]) -> tuple[Any, set[str]]:  # noqa: ANN401
    """Return an instance of the rule, and the settings that it has taken.

    A rule that is an instance already is copied.
    """
    kind = rule if isinstance(rule, type) else type(rule)
    signature = inspect.signature(kind).parameters.values() if rule is kind else ()
    arguments = [
        p.name for p in signature if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature)
    is_attribute = {
        n: n not in arguments
        for n in settings
        if n in arguments or n in _attributes(rule)
    }
    is_attribute |= {
        n: False
        for n in settings
        if takes_any and n not in (*is_attribute, *_OF_THE_RUN)
    }
    attributes = {name: settings[name] for name, flag in is_attribute.items() if flag}
    for name in attributes.keys() - {*_OF_THE_RUN}:
        _refuse_if_idle(rule, kind, name, attributes[name])
    for name in settings.keys() - {*is_attribute, *_OF_THE_RUN}:
        known = ", ".join(dict.fromkeys([*arguments, *_attributes(rule), *_OF_THE_RUN]))
        raise ValueError(f"{kind.__name__} has no setting {name!r}; it has {known}")
    if rule is not kind:
        rule = copy.deepcopy(rule) if attributes else rule
    else:  # a subclass, so that __init__ sees the values too
        made = attributes and type(
            kind.__name__, (kind,), {"__module__": kind.__module__, **attributes}
        )
        given = {
            name: settings[name] for name, flag in is_attribute.items() if not flag
        }
        rule = (made or kind)(**given)
    for name, value in attributes.items():
        if getattr(rule, name) != value:
            object.__setattr__(rule, name, value)
    return rule, {*is_attribute} - {"pop_size", "name"}


def as_algorithm(entry: Any, settings: Mapping[str, Any]) -> Any:  # noqa: ANN401
    """Make an algorithm from a rule, an algorithm, or the class of either.

    An outside optimiser just gets its settings.
    """
    entry = (
        entry() if isinstance(entry, type) and issubclass(entry, Algorithm) else entry
    )
    if not hasattr(entry, "propose"):
        return functools.partial(entry, **settings) if settings else entry
    if isinstance(entry, Algorithm) and not isinstance(entry, CustomDE):
        return dataclasses.replace(entry, **settings)
    rule, taken = _rule_with(
        entry.rule if isinstance(entry, CustomDE) else entry, settings
    )
    rest = {name: value for name, value in settings.items() if name not in taken}
    if isinstance(entry, CustomDE):
        return dataclasses.replace(entry, rule=rule, **rest)
    if "/" in str(strategy := getattr(rule, "strategy", "")) or hasattr(rule, "trials"):
        rest.setdefault("strategy", OWN if hasattr(rule, "trials") else strategy)
    if str(repair := getattr(rule, "repair", "")) in REPAIRS:
        rest.setdefault("repair", repair)
    return CustomDE(rule, **rest)


def told_apart(algorithms: Sequence[Any]) -> list[Any]:
    """Nameless rules of one class are named by the settings in which they differ."""
    settings = {
        place: {name: getattr(entry.rule, name) for name in _attributes(entry.rule)}
        | {name: getattr(entry, name) for name in _OF_THE_RUN if getattr(entry, name)}
        for place, entry in enumerate(algorithms)
        if isinstance(entry, CustomDE) and not entry.name
    }
    named = list(algorithms)
    for place, own in settings.items():
        alike = [
            other
            for k, other in settings.items()
            if algorithms[k].label == algorithms[place].label
        ]
        if differing := {
            name: v for name, v in own.items() if any(o.get(name) != v for o in alike)
        }:
            named[place] = dataclasses.replace(
                named[place], name=as_text(named[place].label, differing)
            )
    return named
