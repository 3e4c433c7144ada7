"""Algorithms by name."""

import re

from vdelib.algorithms import DE, EPSDE, FADE, JADE, JDE, LSHADE, SHADE, VDE1, VDE2, VDE3, CoDE, SaDE
from vdelib.algorithms.base import Algorithm
from vdelib.algorithms.strategies import checked_strategy

BY_NAME: dict[str, type[Algorithm]] = {
    kind._key: kind for kind in (DE, VDE1, VDE2, VDE3, FADE, SaDE, JDE, JADE, EPSDE, CoDE, SHADE, LSHADE)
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
