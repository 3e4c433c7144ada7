"""The benchmark suites, by name. Each is a package with a `SUITE`, imported at its first use."""

import importlib

from vdelib.engine.problem import Suite
from vdelib.support import checks

NAMES = ("cec2005", "cec2017", "bbob")
DEFAULT = NAMES[0]


def named(name: object = DEFAULT) -> Suite:
    return importlib.import_module(
        f"vdelib.{checks.one_of('suite', name, NAMES)}"
    ).SUITE


def checkpoints(name: object, dim: int, max_evals: int) -> list[int]:
    """Those of the suite, or of the default one for None, up to the budget; and the budget."""
    return sorted(
        {fes for fes in named(name or DEFAULT).checkpoints(dim) if fes < max_evals}
        | {max_evals}
    )


def parsed(function: object) -> tuple[str | None, int | None]:
    """The suite and the number behind an entry of a table's `function`; None for a user's problem."""
    if not isinstance(function, str):
        return DEFAULT, checks.whole("function", function)
    suite, _, number = function.partition(" F")
    return (
        (suite, int(number))
        if suite in NAMES[1:] and number.isdecimal()
        else (None, None)
    )
