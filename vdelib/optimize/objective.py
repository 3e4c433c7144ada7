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
    """Return what the objective gave for one point as a float, or raise a TypeError."""
    values = None if isinstance(returned, tuple | list) else checks.real_array(returned)
    if values is None or values.shape not in ((), (1,)):
        raise TypeError(
            "the objective must return one real number, but it returned "
            f"{checks.described(returned)}"
        )
    return values.item()


def many_numbers(returned: object, count: int, demand: str) -> Array:
    """Return `count` floats, or raise a TypeError that begins with `demand`."""
    values = checks.real_array(returned)
    if values is None or values.shape != (count,):
        raise TypeError(
            f"{demand} {count} real numbers, shape ({count},), "
            f"not {checks.described(returned)}"
        )
    pandas = sys.modules.get("pandas")  # if it is not imported, this is no Series
    if isinstance(returned, getattr(pandas, "Series", ())):
        index = returned.index  # type: ignore[attr-defined]
        is_numbered = index.dtype.kind in "iuf"
        if is_numbered and not index.is_monotonic_increasing:
            warnings.warn(
                "The values are taken in the order that they stand in, but the index "
                f"of this Series, {reprlib.repr(index.tolist())}, suggests that it was "
                "reordered. If so, pass values.sort_index(); if not, "
                "values.to_numpy().",
                stacklevel=4,
            )
    return values


@dataclass(frozen=True)
class Objective:
    """A user's function, with its further arguments."""

    func: Callable[..., object]
    args: tuple[object, ...]
    vectorized: bool

    def __call__(self, points: Array) -> Array:
        """Return the value of each row. `points` may be overwritten."""
        if not self.vectorized:
            values: list[float] = []
            self.add_values(points, values)
            return np.array(values)
        returned = self.func(points, *self.args)
        if isinstance(returned, tuple):
            raise TypeError(
                "a vectorized objective must return one array, "
                f"not {checks.described(returned)}"
            )
        return many_numbers(returned, len(points), "a vectorized objective must return")

    def add_values(self, points: Array, values: list[float]) -> None:
        """Add the points' values one by one, to keep those before a failure."""
        if self.vectorized:
            values += self(points).tolist()
            return
        func = self.func
        args = self.args
        for x in points:
            value = func(x, *args)
            values.append(value if isinstance(value, float) else one_number(value))


def checked_objective(func: object, args: object, vectorized: object) -> Objective:
    """Return these three arguments of a user's as an `Objective`."""
    if not callable(func):
        raise ValueError(f"func must be a function or a CEC problem, not {func!r}")
    arguments = tuple(args) if isinstance(args, tuple | list) else (args,)
    return Objective(func, arguments, checks.flag("vectorized", vectorized))
