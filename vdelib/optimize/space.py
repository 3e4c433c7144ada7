"""The box to search, which variables are whole numbers or logarithms, and where to start."""

import warnings
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream
from vdelib.engine.problem import AnyProblem
from vdelib.engine.run import uniform_points
from vdelib.support import checks

_LARGEST = 1e300  # leaves room for mutation without overflow

Flags: TypeAlias = ArrayLike | None  # one for all variables, or one for each


def _floats(name: str, values: object, expected: str) -> Array:
    try:
        return np.array(checks.unmasked(values), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {expected}, not {values!r}") from None


def checked_bounds(bounds: object) -> Array:
    """Pairs, an array or scipy's Bounds, as a (dim, 2) array."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    expected = "a (low, high) pair for each variable"
    box = _floats("bounds", bounds, expected)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise ValueError(f"bounds must be {expected}, not {bounds!r}")
    for j, (low, high) in enumerate(box.tolist()):
        if not (abs(low) <= _LARGEST and abs(high) <= _LARGEST):
            raise ValueError(
                f"bounds[{j}] must be finite, within ±{_LARGEST:g}, not ({low}, {high})"
            )
        if low > high:
            raise ValueError(f"bounds[{j}] must have low ≤ high, not ({low}, {high})")
    return box


def _flagged(name: str, given: ArrayLike | None, dim: int) -> NDArray[np.intp]:
    flags = _floats(name, False if given is None else given, "True or False")
    if flags.shape not in ((), (1,), (dim,)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"{name} must be True or False for each of {dim}, not {given!r}"
        )
    return np.flatnonzero(np.broadcast_to(flags, dim))


class Space:
    """`box` is in the user's units. The algorithm works in `searched`, and `points` leads back."""

    def __init__(
        self,
        bounds: object,
        integrality: Flags,
        log_scale: Flags,
        problem: AnyProblem | None,
    ) -> None:
        self.bounded = not (bounds is None and problem and problem.bounds is None)
        self.box = checked_bounds(
            problem.init_bounds if bounds is None and problem else bounds
        )
        self.dim = len(self.box)
        if problem and self.dim != problem.dim:
            raise ValueError(
                f"bounds must have {problem.dim} pairs for {problem!r}, not {self.dim}"
            )
        self.whole = _flagged("integrality", integrality, self.dim)
        self.logged = _flagged("log_scale", log_scale, self.dim)
        for j in self.logged:
            low, high = self.box[j].tolist() if self.bounded else (-np.inf, np.inf)
            if low <= 0 <= high:
                raise ValueError(
                    f"log_scale needs bounds of one sign, both above 0 or both below, but bounds[{j}] is "
                    f"({low}, {high})"
                )
        self._signs = np.sign(self.box[self.logged, 0])
        self._guesses: dict[
            bytes, Array
        ] = {}  # as given, since exp(log(x)) need not be x
        self._whole_box = (
            np.ceil(self.box[self.whole, 0]),
            np.floor(self.box[self.whole, 1]),
        )
        for j in self.whole[self._whole_box[0] > self._whole_box[1]]:
            raise ValueError(
                f"bounds[{j}] must hold a whole number, which {self.box[j].tolist()} does not"
            )
        # Half a unit more at each end gives every whole number an equal share.
        widened = self.box.copy()
        widened[self.whole] = np.column_stack(self._whole_box) + [-0.5, 0.5]
        self.searched = self._with_logarithms(widened.T).T
        self.continuous = np.setdiff1d(
            np.flatnonzero(np.ptp(self.searched, axis=1)), self.whole
        )

    def _with_logarithms(self, points: Array) -> Array:
        searched = points.copy()
        searched[:, self.logged] = self._signs * np.log(np.abs(points[:, self.logged]))
        return searched

    def points(self, searched: Array) -> Array:
        """A copy of points of the searched box, as the objective gets them."""
        points = searched.copy()
        if len(self.logged):
            values = self._signs * np.exp(self._signs * points[..., self.logged])
            points[..., self.logged] = np.clip(values, *self.box[self.logged].T)
            if self._guesses:
                for point, row in zip(
                    np.atleast_2d(points), np.atleast_2d(searched), strict=True
                ):
                    point[:] = self._guesses.get(row.tobytes(), point)
        return self._rounded(points)

    def _rounded(self, points: Array) -> Array:
        if len(self.whole):
            limits = self._whole_box if self.bounded else (-np.inf, np.inf)
            points[..., self.whole] = (
                np.clip(np.rint(points[..., self.whole]), *limits) + 0.0
            )  # no −0
        return points

    def checked_x0(self, x0: ArrayLike) -> Array:
        given = _floats("x0", x0, "a point, or a population of points")
        if given.ndim not in (1, 2) or given.shape[-1] != self.dim:
            raise ValueError(
                f"x0 must have shape ({self.dim},) or (pop_size, {self.dim}), not {given.shape}"
            )
        low, high = self.box.T if self.bounded else (-_LARGEST, _LARGEST)
        for place in np.argwhere(~((given >= low) & (given <= high))):
            raise ValueError(
                f"x0 must lie within the bounds, but x0{place.tolist()} is {given[tuple(place)]}"
            )
        return given

    def first_population(
        self, rng: Stream, count: int, x0: Array | None, needs_spread: bool
    ) -> Array:
        start = uniform_points(rng, count, self.searched)
        if x0 is not None:
            given = self._rounded(np.array(x0, ndmin=2))
            start[: len(given)] = self._with_logarithms(given)
            if len(self.logged):
                self._guesses = {
                    row.tobytes(): point
                    for row, point in zip(start, given, strict=False)
                }
            is_free = self.points(self.searched[:, 0]) < self.points(
                self.searched[:, 1]
            )
            if needs_spread and (
                stuck := np.flatnonzero(is_free & (np.ptp(start, axis=0) == 0)).tolist()
            ):
                warnings.warn(
                    f"All rows of x0 have the same value in the variables {stuck}, so no trial can change "
                    "them: DE steps by the differences between members. Spread the rows, or give one point.",
                    stacklevel=4,
                )
        return start
