"""The benchmark suites by name. Each is a package with a `SUITE`, loaded at need."""

import importlib

from vdelib.engine.problem import Suite
from vdelib.support import checks

NAMES = ("cec2005", "cec2017", "bbob")
DEFAULT = NAMES[0]


def named(name: object = DEFAULT) -> Suite:
    """Return the suite with this name, or raise a ValueError that lists the names."""
    package = checks.one_of("suite", name, NAMES)
    return importlib.import_module(f"vdelib.{package}").SUITE


def checkpoints(name: object, dim: int, max_evals: int) -> list[int]:
    """Return a suite's checkpoints below the budget, and then the budget.

    A `name` of None stands for the default suite.
    """
    suite = named(name or DEFAULT)
    earlier = {fes for fes in suite.checkpoints(dim) if fes < max_evals}
    return [*sorted(earlier), max_evals]


def parsed(function: object) -> tuple[str | None, int | None]:
    """Return the suite and the number of a table's `function`, such as 5 or "bbob F5".

    Both are None for a user's problem.
    """
    if not isinstance(function, str):
        return DEFAULT, checks.whole("function", function)
    suite, _, number = function.partition(" F")
    if suite in NAMES and suite != DEFAULT and number.isdecimal():
        return suite, int(number)
    return None, None
