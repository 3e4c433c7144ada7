"""Differential evolution, with the adaptive variants of Vainioranta's thesis."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vdelib import algorithms, bbob, cec2005, cec2017, theory
    from vdelib.exploring.loading import load_study
    from vdelib.exploring.replaying import replay
    from vdelib.optimize import Optimizer, Problem, Result, minimize
    from vdelib.study import External, Study, read_store, run_study

__version__ = "2.0.0"
__all__ = [
    "External",
    "Optimizer",
    "Problem",
    "Result",
    "Study",
    "load_study",
    "minimize",
    "read_store",
    "replay",
    "run_study",
    "algorithms",
    "bbob",
    "cec2005",
    "cec2017",
    "theory",
]
_MODULES = ("algorithms", "bbob", "cec2005", "cec2017", "reference", "report", "theory")


def __getattr__(name: str) -> object:
    """Import a name at its first use: Numba and pandas take most of a second each."""
    if name in _MODULES:
        return importlib.import_module(f"vdelib.{name}")
    if name in ("Optimizer", "Problem", "Result", "minimize"):
        return getattr(importlib.import_module("vdelib.optimize"), name)
    if name in ("External", "Study", "read_store", "run_study"):
        return getattr(importlib.import_module("vdelib.study"), name)
    if name == "load_study":
        return importlib.import_module("vdelib.exploring.loading").load_study
    if name == "replay":
        return importlib.import_module("vdelib.exploring.replaying").replay
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """List the public names, imported or not."""
    return list({*__all__, *_MODULES, "__version__"})
