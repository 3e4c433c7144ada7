"""The algorithms, as objects that hold their settings."""

from vdelib.algorithms.code import CoDE
from vdelib.algorithms.custom import CustomDE
from vdelib.algorithms.de import DE
from vdelib.algorithms.epsde import EPSDE
from vdelib.algorithms.fade import FADE
from vdelib.algorithms.jade import JADE
from vdelib.algorithms.jde import JDE
from vdelib.algorithms.lshade import LSHADE
from vdelib.algorithms.sade import SaDE
from vdelib.algorithms.shade import SHADE
from vdelib.algorithms.vde import VDE1, VDE2, VDE3

__all__ = [
    "DE",
    "EPSDE",
    "FADE",
    "JADE",
    "JDE",
    "LSHADE",
    "SHADE",
    "VDE1",
    "VDE2",
    "VDE3",
    "CoDE",
    "CustomDE",
    "SaDE",
]
