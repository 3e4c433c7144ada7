"""Differential evolution with the adaptive variants of Vainioranta's thesis, and the suites to test them."""

import importlib
import sys
from typing import TYPE_CHECKING

from vdelib import moved

if TYPE_CHECKING:
    from vdelib import algorithms, bbob, cec2005, cec2017, theory
    from vdelib.optimize import Optimizer, Problem, Result, minimize
    from vdelib.study import External, Study, read_store, run_study

__all__ = [
    "External",
    "Optimizer",
    "Problem",
    "Result",
    "Study",
    "minimize",
    "read_store",
    "run_study",
]
__all__ += ["algorithms", "bbob", "cec2005", "cec2017", "theory"]
__version__ = "1.2.0"
_MODULES = ("algorithms", "bbob", "cec2005", "cec2017", "reference", "report", "theory")

# First, or a folder of stale bytecode would pass for a package.
sys.meta_path.insert(0, moved.OldPaths)


def __getattr__(name: str) -> object:
    """Import on first use: Numba and pandas take most of a second each."""
    if name in _MODULES:
        return importlib.import_module(f"vdelib.{name}")
    if name not in __all__:
        return moved.attribute(__name__, name)
    home = (
        "optimize"
        if name in ("Optimizer", "Problem", "Result", "minimize")
        else "study"
    )
    return getattr(importlib.import_module(f"vdelib.{home}"), name)


def __dir__() -> list[str]:
    return list({*__all__, *_MODULES, "__version__"})
