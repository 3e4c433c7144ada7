"""Calls of a Python objective, and checks of what comes back."""

import reprlib
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.support import checks


def one_number(returned: object) -> float:
    values = None if isinstance(returned, tuple | list) else checks.real_array(returned)
    if values is None or values.shape not in ((), (1,)):
        raise TypeError(
            f"the objective must return one real number, but it returned {checks.described(returned)}"
        )
    return values.item()


def many_numbers(returned: object, count: int, rule: str) -> Array:
    values = checks.real_array(returned)
    if values is None or values.shape != (count,):
        raise TypeError(
            f"{rule} {count} real numbers, shape ({count},), not {checks.described(returned)}"
        )
    if isinstance(returned, getattr(sys.modules.get("pandas"), "Series", ())):
        index = returned.index  # type: ignore[attr-defined]
        if index.dtype.kind in "iuf" and not index.is_monotonic_increasing:
            warnings.warn(
                "The values are taken in the order that they stand in, but the index of this Series, "
                f"{reprlib.repr(index.tolist())}, suggests that it was reordered. If so, pass "
                "values.sort_index(); if not, values.to_numpy().",
                stacklevel=4,
            )
    return values


@dataclass(frozen=True)
class Objective:
    func: Callable[..., object]
    args: tuple[object, ...]
    vectorized: bool

    def __call__(self, points: Array) -> Array:
        """The value of each row. `points` may be overwritten."""
        if not self.vectorized:
            values: list[float] = []
            self.add_values(points, values)
            return np.array(values)
        returned = self.func(points, *self.args)
        if isinstance(returned, tuple):
            raise TypeError(
                f"a vectorized objective must return one array, not {checks.described(returned)}"
            )
        return many_numbers(returned, len(points), "a vectorized objective must return")

    def add_values(self, points: Array, values: list[float]) -> None:
        """Add them one by one, so that those before a failure are kept."""
        func, args = self.func, self.args
        if self.vectorized:
            values += self(points).tolist()
        else:
            for x in points:
                values.append(
                    value
                    if isinstance(value := func(x, *args), float)
                    else one_number(value)
                )


def checked_objective(func: object, args: object, vectorized: object) -> Objective:
    if not callable(func):
        raise ValueError(f"func must be a function or a CEC problem, not {func!r}")
    arguments = tuple(args) if isinstance(args, tuple | list) else (args,)
    return Objective(func, arguments, checks.flag("vectorized", vectorized))
