"""The algorithms, as objects that hold their settings."""

import dataclasses
import importlib
import re
from collections import UserDict
from typing import Any

from vdelib.algorithms.text import name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.engine.steps.strategies import checked_strategy
from vdelib.thesis.de import DE
from vdelib.thesis.vde import VDE1, VDE2, VDE3

# Each name, in lower case, is that of a file in published/ and its name as text.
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
    """Import an algorithm from beyond the thesis at its first use."""
    if name not in FILES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{FILES[name]}")
    return getattr(module, name)


def __dir__() -> list[str]:
    """List the names, imported or not."""
    return [*globals(), *FILES]


class _Classes(UserDict[str, Any]):
    """An entry is a class, or the name of one that is yet to be imported."""

    def __getitem__(self, key: str) -> type[Algorithm]:
        entry = self.data[key]
        return __getattr__(entry) if isinstance(entry, str) else entry


BY_NAME = _Classes({kind.key: kind for kind in (DE, VDE1, VDE2, VDE3)})
BY_NAME.update({name.lower(): name for name in _PUBLISHED}, auto="Relay")


def is_built_in(algorithm: object) -> bool:
    """Tell whether this is one of the algorithms with a name, and no subclass."""
    if not isinstance(algorithm, Algorithm):
        return False
    return type(algorithm) is BY_NAME.get(algorithm.key)


def _with_defaults(name: str, given: object) -> Algorithm:
    """Return the algorithm or the strategy of this name, with its default settings."""
    if "/" in name:
        return DE(strategy=checked_strategy("an algorithm's strategy", name))
    key = re.sub(r"[\s_\-–]", "", name).lower()
    if key in BY_NAME:
        return BY_NAME[key]()
    raise ValueError(
        f"algorithm must be one of {', '.join(BY_NAME)}, a strategy such as "
        "DE/best/2/exp, one of these with settings such as de(F=0.5), or an object "
        f"such as vdelib.algorithms.DE(F=0.5), not {given!r}"
    )


def swept(algorithm: object) -> list[Algorithm]:
    """Return the algorithms that a text names: one for each point of its sweep."""
    if isinstance(algorithm, Algorithm):
        return [algorithm]
    text = algorithm if isinstance(algorithm, str) else ""
    name, points = name_and_settings(text)
    default = _with_defaults(name, algorithm)
    known = [field.name for field in dataclasses.fields(default)]
    for setting in points[0]:
        if setting not in known:
            raise ValueError(
                f"{default.title} has no setting {setting!r}; it has {', '.join(known)}"
            )
    try:
        variants = [dataclasses.replace(default, **point) for point in points]  # type: ignore[arg-type]
    except ValueError as error:
        message = f"in {algorithm}, {error}."
        if "list of" in str(error):
            message += " Square brackets make a sweep, and round ones a single value."
        raise ValueError(message) from None
    return list(dict.fromkeys(variants))


def configured(algorithm: object) -> Algorithm:
    """Return the one algorithm of a text such as "VDE-3" or "de(F=0.5)".

    An algorithm that is an object already stays as it is.
    """
    variants = swept(algorithm)
    if len(variants) > 1:
        raise ValueError(
            f"algorithm must be one, not the {len(variants)} of {algorithm!r}; "
            "sweep in run_study"
        )
    return variants[0]
