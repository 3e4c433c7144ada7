"""scipy's constraints, by Deb's feasibility rules.

A feasible point beats an infeasible one, and of two infeasible points the smaller
violation wins. Both are folded into one number, so that an algorithm need not know of
constraints.
"""

import warnings
from collections.abc import Iterable

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.support import checks

# Every feasible point ranks below this, and every other at or above it.
INFEASIBLE = 2.0**700


def ranking_values(values: Array, violations: Array) -> Array:
    """Return the one number by which each point ranks."""
    capped = np.minimum(values, INFEASIBLE / 2)
    if_feasible = np.where(np.isfinite(values), capped, np.inf)
    with np.errstate(over="ignore"):
        # Powers of two keep every digit of a violation, down to one of 2**-150.
        if_infeasible = INFEASIBLE * np.maximum(violations * 2.0**150, 1)
    return np.where(violations > 0, if_infeasible, if_feasible)


class _Constraint:
    """One of scipy's constraints, checked. It may have several values at a point."""

    def __init__(self, given: object, dim: int, equality_tol: float) -> None:
        # scipy is slow to import.
        from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

        if not isinstance(given, Bounds | LinearConstraint | NonlinearConstraint):
            raise ValueError(
                "constraints must be scipy's LinearConstraint, NonlinearConstraint or "
                f"Bounds, not {given!r}"
            )
        low = np.ravel(given.lb).astype(float)
        high = np.ravel(given.ub).astype(float)
        if not (low <= high).all():
            raise ValueError(
                f"a constraint must have lb ≤ ub, not lb={given.lb!r}, ub={given.ub!r}"
            )
        if isinstance(given, LinearConstraint) and given.A.shape[1] != dim:
            raise ValueError(
                f"a LinearConstraint's A must have {dim} columns, "
                f"not {given.A.shape[1]}"
            )
        if np.any(given.keep_feasible):
            warnings.warn(
                "keep_feasible=True has no effect: the objective is evaluated at "
                "infeasible points too. Let it return NaN where it is not defined.",
                stacklevel=4,
            )
        self._given = given
        is_equality = low == high
        self.has_equality = bool(is_equality.any())
        slack = np.where(is_equality, equality_tol, 0.0)
        self.low = low - slack
        self.high = high + slack
        self.width = 0  # the number of its values, which `values` finds out

    def values(self, points: Array) -> Array:
        """Return a row of the constraint's values for each point."""
        if hasattr(self._given, "fun"):
            rows = [_numbers(self._given.fun(x)) for x in points.copy()]
            values = np.array(rows)
        elif hasattr(self._given, "A"):
            values = np.asarray(self._given.A @ points.T).T
        else:
            values = points
        self.width = values.shape[1]
        if self.low.size not in (1, self.width):
            raise ValueError(
                f"a constraint has {self.low.size} limits, but {self.width} values"
            )
        return values

    def violations(self, values: Array) -> Array:
        """Sum how far each row's values lie outside their limits; ∞ for a NaN."""
        above = np.where(values > self.high, values - self.high, 0)
        outside = np.where(values < self.low, self.low - values, above)
        return np.where(np.isnan(values), np.inf, outside).sum(axis=1)


def _numbers(returned: object) -> Array:
    """Return what a constraint's function gave as a flat array."""
    values = checks.real_array(returned)
    if values is None:
        raise TypeError(
            f"a constraint's function must return numbers, but it returned {returned!r}"
        )
    return values.ravel()


class Constraints:
    """All the constraints of a search. It is false if there are none."""

    def __init__(self, constraints: object, dim: int, equality_tol: float) -> None:
        equality_tol = checks.real("equality_tol", equality_tol, 0)
        self._constraints: list[_Constraint] = []
        for given in _listed(constraints):
            self._constraints.append(_Constraint(given, dim, equality_tol))
        self.has_equality = any(each.has_equality for each in self._constraints)

    def __bool__(self) -> bool:
        return bool(self._constraints)

    def measure(self, points: Array) -> tuple[Array, Array]:
        """Return a row of all constraints' values, and the violation, of each point."""
        blocks = []
        violations = np.zeros(len(points))
        for constraint in self._constraints:
            values = constraint.values(points)
            blocks.append(values)
            with np.errstate(all="ignore"):
                violations += constraint.violations(values)
        return np.concatenate(blocks, axis=1), violations

    @property
    def limits(self) -> Array:
        """The lower and the upper limit of each column that `measure` has returned."""
        blocks = [np.empty((2, 0))]
        for constraint in self._constraints:
            low_and_high = [constraint.low, constraint.high]
            blocks.append(np.broadcast_to(low_and_high, (2, constraint.width)))
        return np.hstack(blocks)


def _listed(constraints: object) -> list[object]:
    """Return none, one or several constraints as a list."""
    if constraints is None:
        return []
    if isinstance(constraints, Iterable) and not isinstance(constraints, dict | str):
        return list(constraints)
    return [constraints]
