"""Differential evolution with the adaptive variants of Vainioranta's thesis, and the suites to test them."""

import importlib
from typing import TYPE_CHECKING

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
    "algorithms",
    "bbob",
    "cec2005",
    "cec2017",
    "minimize",
    "read_store",
    "run_study",
    "theory",
]
__version__ = "1.2.0"
_MODULES = ("algorithms", "bbob", "cec2005", "cec2017", "reference", "report", "theory")


def __getattr__(name: str) -> object:
    """Import on first use: Numba and pandas take most of a second each."""
    if name in _MODULES:
        return importlib.import_module(f"vdelib.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'vdelib' has no attribute {name!r}")
    home = "optimize" if name in ("Optimizer", "Problem", "Result", "minimize") else "study"
    return getattr(importlib.import_module(f"vdelib.{home}"), name)


def __dir__() -> list[str]:
    return list({*__all__, *_MODULES, "__version__"})
