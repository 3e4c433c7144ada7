"""scipy's constraints, by Deb's feasibility rules.

A feasible point beats an infeasible one, and of two infeasible points the smaller violation wins.
Both are folded into one number, so that an algorithm need not know of constraints.
"""

import functools
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.support import checks

INFEASIBLE = (
    2.0**700
)  # every feasible point ranks below it, and every other at or above


def ranking_values(values: Array, violations: Array) -> Array:
    feasible = np.where(np.isfinite(values), np.minimum(values, INFEASIBLE / 2), np.inf)
    with np.errstate(over="ignore"):
        return np.where(
            violations > 0, INFEASIBLE * np.maximum(violations * 2.0**150, 1), feasible
        )


class Constraints:
    def __init__(self, constraints: object, dim: int, equality_tol: float) -> None:
        equality_tol = checks.real("equality_tol", equality_tol, 0)
        many = isinstance(constraints, Iterable) and not isinstance(
            constraints, dict | str
        )
        given: list[Any] = (
            [] if constraints is None else list(constraints) if many else [constraints]
        )  # type: ignore[call-overload]
        self._parts = [_part(constraint, dim, equality_tol) for constraint in given]
        self.has_equality = any(
            np.any(np.ravel(part.lb) == np.ravel(part.ub)) for part in given
        )
        self._widths: list[
            int
        ] = []  # how many values each gave when it was last measured

    def __bool__(self) -> bool:
        return bool(self._parts)

    def measure(self, points: Array) -> tuple[Array, Array]:
        """For each point, a row with the values of all the constraints, and its violation.

        That is the sum of its distances from all allowed ranges; ∞ where a value is NaN.
        """
        blocks, total = (
            [measure(points) for measure, _, _ in self._parts],
            np.zeros(len(points)),
        )
        self._widths = [measured.shape[1] for measured in blocks]
        for measured, (_, low, high) in zip(blocks, self._parts, strict=True):
            if low.size not in (1, measured.shape[1]):
                raise ValueError(
                    f"a constraint has {low.size} limits, but {measured.shape[1]} values"
                )
            with np.errstate(all="ignore"):
                beyond = np.where(
                    measured < low,
                    low - measured,
                    np.where(measured > high, measured - high, 0),
                )
                total += np.where(np.isnan(measured), np.inf, beyond).sum(axis=1)
        return np.concatenate(blocks, axis=1), total

    @property
    def limits(self) -> Array:
        """The lower and the upper of each measured value, with an equality's tolerance."""
        parts = zip(self._widths, self._parts, strict=True)
        each = [
            np.broadcast_to([low, high], (2, width)) for width, (_, low, high) in parts
        ]
        return np.hstack([np.empty((2, 0)), *each])


def _part(
    constraint: object, dim: int, tolerance: float
) -> tuple[Callable[[Array], Array], Array, Array]:
    from scipy.optimize import (
        Bounds,
        LinearConstraint,
        NonlinearConstraint,
    )  # slow to import

    if not isinstance(constraint, Bounds | LinearConstraint | NonlinearConstraint):
        raise ValueError(
            f"constraints must be scipy's LinearConstraint, NonlinearConstraint or Bounds, not {constraint!r}"
        )
    limits = (np.ravel(limit).astype(float) for limit in (constraint.lb, constraint.ub))
    low, high = np.broadcast_arrays(*limits)
    if not (low <= high).all():
        raise ValueError(
            f"a constraint must have lb ≤ ub, not lb={constraint.lb!r}, ub={constraint.ub!r}"
        )
    if isinstance(constraint, LinearConstraint) and constraint.A.shape[1] != dim:
        raise ValueError(
            f"a LinearConstraint's A must have {dim} columns, not {constraint.A.shape[1]}"
        )

    if np.any(constraint.keep_feasible):
        warnings.warn(
            "keep_feasible=True has no effect: the objective is evaluated at infeasible points too. "
            "Let it return NaN where it is not defined.",
            stacklevel=2,
        )
    slack = tolerance * (low == high)
    return functools.partial(_measure, constraint), low - slack, high + slack


def _measure(constraint: object, points: Array) -> Array:
    if hasattr(constraint, "fun"):
        return np.array([_numbers(constraint.fun(x)) for x in points.copy()])
    return np.asarray(constraint.A @ points.T).T if hasattr(constraint, "A") else points


def _numbers(returned: object) -> Array:
    values = checks.real_array(returned)
    if values is None:
        raise TypeError(
            f"a constraint's function must return numbers, but it returned {returned!r}"
        )
    return values.ravel()
