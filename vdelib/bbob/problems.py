"""A BBOB function as users see it."""

import functools
import importlib.metadata
import re
from typing import Any

import numpy as np

from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream
from vdelib.support import checks


def checked_number(number: object) -> int:
    return checks.whole("function", number, 1, 24)


def checked_dim(dim: object) -> int:
    return checks.whole("dim", dim, 2)


def problem(function: int, dim: int = 10, instance: int = 1) -> "BbobProblem":
    """One of the 24 test functions of BBOB, as a `BbobProblem`.

    It needs the package `ioh`.

    function: its number, from 1 to 24.
    dim: the number of variables, 2 or more.
    instance: which copy of the function, from 1. Each copy is shifted and rotated in
        its own way.
    """
    return BbobProblem(function, dim, instance)


@functools.cache
def _ioh_version() -> str:
    return importlib.metadata.version("ioh")


@functools.lru_cache(32)
def _from_ioh(number: int, instance: int, dim: int) -> Any:  # noqa: ANN401
    try:
        import ioh
    except ImportError:
        raise ValueError(
            "the suite 'bbob' needs the package ioh: install vdelib with its bbob extra"
        ) from None
    if tuple(map(int, re.findall(r"\d+", version := _ioh_version())[:3])) < (0, 3, 22):
        raise ValueError(
            f"the suite 'bbob' needs ioh 0.3.22 or later, not {version}, "
            "whose optima are wrong"
        )
    return ioh.get_problem(number, instance, dim, ioh.ProblemClass.BBOB)


class BbobProblem(SuiteProblem):
    """A test function of BBOB, as `bbob.problem` returns it.

    Call it on one point, shape (dim,), or on n points at once, shape (n, dim).

    `number`, `name` and `dim` say which problem it is. Its lowest value is `bias`, at
    the point `optimum`. A run succeeds when it comes within `accuracy` of that value.
    `bounds` has a (low, high) row for each variable, and `init_bounds` is the box in
    which a run starts.

    function: its number, from 1 to 24.
    dim: the number of variables, 2 or more.
    instance: which copy of the function, from 1. Each copy is shifted and rotated in
        its own way.
    """

    suite, suite_title = "bbob", "BBOB"

    def __init__(self, function: int, dim: int, instance: int) -> None:
        self.number, self.dim = checked_number(function), checked_dim(dim)
        self.instance = checks.whole("instance", instance, 1, 2**31 - 1)
        theirs = _from_ioh(self.number, self.instance, self.dim)
        self.name = theirs.meta_data.name
        self.bias, self.optimum = theirs.optimum.y, np.array(theirs.optimum.x)
        self.init_bounds = np.array([(-5.0, 5.0)] * self.dim)
        self.bounds = self.init_bounds.copy()

    def for_run(self, run: int) -> "BbobProblem":
        return BbobProblem(self.number, self.dim, run)

    def _data(self, noise: Stream) -> tuple[Any, ...]:
        return (_from_ioh(self.number, self.instance, self.dim),)

    def _errors(self, data: tuple[Any, ...], points: Array) -> Array:
        errors, is_finite = (
            np.full(len(points), np.nan),
            np.isfinite(points).all(axis=1),
        )
        if is_finite.any():
            errors[is_finite] = data[0](points[is_finite].tolist())
        return np.maximum(errors - self.bias, 0)  # the bias rounds the value

    def compiled(self, noise: Stream) -> None:
        return None
