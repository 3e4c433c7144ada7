"""The algorithms, as objects that hold their settings."""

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


def configured(algorithm: object) -> Algorithm:
    """The object for a name such as "vde3", "VDE-3" or "DE/best/2/exp". An object stays as it is."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, str):
        if "/" in algorithm:
            return DE(strategy=checked_strategy("an algorithm's strategy", algorithm))
        if kind := BY_NAME.get(re.sub(r"[\s_\-–]", "", algorithm).lower()):
            return kind()
    raise ValueError(
        f"algorithm must be one of {', '.join(BY_NAME)}, a strategy such as DE/best/2/exp, "
        f"or an object such as vdelib.algorithms.DE(F=0.5), not {algorithm!r}"
    )
