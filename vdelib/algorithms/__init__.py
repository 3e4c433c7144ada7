"""The algorithms, as objects that hold their settings. Each is imported at its first use."""

import dataclasses
import importlib
import re
from collections import UserDict
from typing import Any

from vdelib import moved
from vdelib.algorithms.text import name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.engine.steps.strategies import checked_strategy
from vdelib.thesis.de import DE
from vdelib.thesis.vde import VDE1, VDE2, VDE3

# Each has a file in published/ with its name in lower case, which is also its name as text.
_PUBLISHED = (
    "FADE",
    "SaDE",
    "JDE",
    "JADE",
    "EPSDE",
    "CoDE",
    "SHADE",
    "LSHADE",
    "JSO",
    "LSRTDE",
)
FILES = {name: f"published.{name.lower()}" for name in _PUBLISHED}
FILES |= {"Relay": "auto.relay", "CustomDE": "custom"}
__all__ = ["DE", "VDE1", "VDE2", "VDE3"]
__all__ += FILES


def __getattr__(name: str) -> Any:  # noqa: ANN401
    if name not in FILES:
        return moved.attribute(__name__, name)
    return getattr(importlib.import_module(f"{__name__}.{FILES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *FILES]


class _Classes(UserDict[str, Any]):
    """An entry is a class, or the name of one that is yet to be imported."""

    def __getitem__(self, key: str) -> type[Algorithm]:
        return __getattr__(entry) if isinstance(entry := self.data[key], str) else entry


BY_NAME = _Classes({kind.key: kind for kind in (DE, VDE1, VDE2, VDE3)})
BY_NAME.update({name.lower(): name for name in _PUBLISHED}, auto="Relay")


def is_built_in(algorithm: object) -> bool:
    """It is of a class that has a name as text, and not of a subclass."""
    return isinstance(algorithm, Algorithm) and type(algorithm) is BY_NAME.get(
        algorithm.key
    )


def _named(name: str, given: object) -> Algorithm:
    if "/" in name:
        return DE(strategy=checked_strategy("an algorithm's strategy", name))
    if kind := BY_NAME.get(re.sub(r"[\s_\-–]", "", name).lower()):
        return kind()
    raise ValueError(
        f"algorithm must be one of {', '.join(BY_NAME)}, a strategy such as DE/best/2/exp, one of these "
        f"with settings such as de(F=0.5), or an object such as vdelib.algorithms.DE(F=0.5), not {given!r}"
    )


def swept(algorithm: object) -> list[Algorithm]:
    """As `configured`, but a list among the settings gives an algorithm for each of its values."""
    if isinstance(algorithm, Algorithm):
        return [algorithm]
    name, points = name_and_settings(algorithm if isinstance(algorithm, str) else "")
    plain = _named(name, algorithm)
    known = [field.name for field in dataclasses.fields(plain)]
    for setting in points[0].keys() - known:
        raise ValueError(
            f"{plain.title} has no setting {setting!r}; it has {', '.join(known)}"
        )
    try:
        return list(
            dict.fromkeys(dataclasses.replace(plain, **point) for point in points)
        )  # type: ignore[arg-type]
    except ValueError as error:
        hint = " Square brackets make a sweep, and round ones a single value." * (
            "list of" in str(error)
        )
        raise ValueError(f"in {algorithm}, {error}.{hint}") from None


def configured(algorithm: object) -> Algorithm:
    """The object for a label such as "VDE-3", "DE/best/2/exp" or "de(F=0.5)". An object stays as it is."""
    first, *more = swept(algorithm)
    if more:
        count = len(more) + 1
        raise ValueError(
            f"algorithm must be one, not the {count} of {algorithm!r}; sweep in run_study"
        )
    return first
