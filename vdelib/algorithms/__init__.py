"""The algorithms, as objects that hold their settings."""

import dataclasses
import re

from vdelib.algorithms.code import CoDE
from vdelib.algorithms.custom import CustomDE
from vdelib.algorithms.de import DE
from vdelib.algorithms.epsde import EPSDE
from vdelib.algorithms.fade import FADE
from vdelib.algorithms.jade import JADE
from vdelib.algorithms.jde import JDE
from vdelib.algorithms.jso import JSO
from vdelib.algorithms.lshade import LSHADE
from vdelib.algorithms.lsrtde import LSRTDE
from vdelib.algorithms.parts.base import Algorithm
from vdelib.algorithms.parts.strategies import checked_strategy
from vdelib.algorithms.relay import Relay
from vdelib.algorithms.sade import SaDE
from vdelib.algorithms.shade import SHADE
from vdelib.algorithms.text import name_and_settings
from vdelib.algorithms.vde import VDE1, VDE2, VDE3

__all__ = [
    "DE",
    "EPSDE",
    "FADE",
    "JADE",
    "JDE",
    "JSO",
    "LSHADE",
    "LSRTDE",
    "SHADE",
    "VDE1",
    "VDE2",
    "VDE3",
    "CoDE",
    "CustomDE",
    "Relay",
    "SaDE",
]

BY_NAME: dict[str, type[Algorithm]] = {
    kind.key: kind
    for kind in (DE, VDE1, VDE2, VDE3, FADE, SaDE, JDE, JADE, EPSDE, CoDE, SHADE, LSHADE, JSO, LSRTDE, Relay)
}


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
        raise ValueError(f"{plain.title} has no setting {setting!r}; it has {', '.join(known)}")
    try:
        return list(dict.fromkeys(dataclasses.replace(plain, **point) for point in points))  # type: ignore[arg-type]
    except ValueError as error:
        hint = " Square brackets make a sweep, and round ones a single value." * ("list of" in str(error))
        raise ValueError(f"in {algorithm}, {error}.{hint}") from None


def configured(algorithm: object) -> Algorithm:
    """The object for a label such as "VDE-3", "DE/best/2/exp" or "de(F=0.5)". An object stays as it is."""
    first, *more = swept(algorithm)
    if more:
        raise ValueError(
            f"algorithm must be one, not the {len(more) + 1} of {algorithm!r}; sweep in run_study"
        )
    return first
