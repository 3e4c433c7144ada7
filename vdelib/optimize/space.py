"""The box to search, its whole and logarithmic variables, and where to start."""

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
    """Return an argument as an array of floats, or say what was expected of it."""
    try:
        return np.array(checks.unmasked(values), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {expected}, not {values!r}") from None


def checked_bounds(bounds: object) -> Array:
    """Return pairs, an array or scipy's `Bounds` as an array of shape (dim, 2)."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    expected = "a (low, high) pair for each variable"
    box = _floats("bounds", bounds, expected)
    if box.shape[1:] != (2,) or len(box) == 0:
        raise ValueError(f"bounds must be {expected}, not {bounds!r}")
    for j, (low, high) in enumerate(box.tolist()):
        if not (abs(low) <= _LARGEST and abs(high) <= _LARGEST):
            raise ValueError(
                f"bounds[{j}] must be finite, within ±{_LARGEST:g}, not ({low}, {high})"
            )
        if low > high:
            raise ValueError(f"bounds[{j}] must have low ≤ high, not ({low}, {high})")
    return box


def _flagged(name: str, given: Flags, dim: int) -> NDArray[np.intp]:
    """Return the indices of the variables whose flag is true."""
    flags = _floats(name, False if given is None else given, "True or False")
    has_right_shape = flags.shape in ((), (1,), (dim,))
    if not has_right_shape or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"{name} must be True or False for each of {dim}, not {given!r}"
        )
    return np.flatnonzero(np.broadcast_to(flags, dim))


class Space:
    """The user's box, and the box in which the algorithm searches.

    `box` is in the user's units. `searched` has logarithms where they were asked for,
    and whole numbers not yet rounded. `points` leads from that back to the user's
    units. `whole`, `logged` and `continuous` are indices of variables.
    """

    def __init__(
        self,
        bounds: object,
        integrality: Flags,
        log_scale: Flags,
        problem: AnyProblem | None,
    ) -> None:
        self.bounded = True
        if bounds is None and problem:
            bounds = problem.init_bounds
            self.bounded = problem.bounds is not None
        self.box = checked_bounds(bounds)
        self.dim = len(self.box)
        if problem and self.dim != problem.dim:
            raise ValueError(
                f"bounds must have {problem.dim} pairs for {problem!r}, not {self.dim}"
            )
        self.whole = _flagged("integrality", integrality, self.dim)
        self.logged = _flagged("log_scale", log_scale, self.dim)
        self._signs = self._checked_signs()
        self._whole_limits = self._checked_whole_limits()
        # The rows of x0 as given, by their searched form: exp(log(x)) need not be x.
        self._guesses: dict[bytes, Array] = {}

        # Half a unit more at each end gives every whole number an equal share.
        widened = self.box.copy()
        widened[self.whole] = np.column_stack(self._whole_limits) + [-0.5, 0.5]
        self.searched = self._with_logarithms(widened.T).T
        not_fixed = np.flatnonzero(np.ptp(self.searched, axis=1))
        self.continuous = np.setdiff1d(not_fixed, self.whole)

    def _checked_signs(self) -> Array:
        """Return the sign of each logarithmic variable, which must have only one."""
        for j in self.logged:
            low, high = self.box[j].tolist() if self.bounded else (-np.inf, np.inf)
            if low <= 0 <= high:
                raise ValueError(
                    "log_scale needs bounds of one sign, both above 0 or both below, "
                    f"but bounds[{j}] is ({low}, {high})"
                )
        return np.sign(self.box[self.logged, 0])

    def _checked_whole_limits(self) -> tuple[Array, Array]:
        """Return the lowest and the highest value of each whole variable."""
        lowest = np.ceil(self.box[self.whole, 0])
        highest = np.floor(self.box[self.whole, 1])
        empty = self.whole[lowest > highest]
        if len(empty):
            j = empty[0]
            raise ValueError(
                f"bounds[{j}] must hold a whole number, "
                f"which {self.box[j].tolist()} does not"
            )
        return lowest, highest

    def _with_logarithms(self, points: Array) -> Array:
        """Return a copy of the points, with the logarithms that are searched."""
        sizes = np.abs(points[:, self.logged])
        searched = points.copy()
        searched[:, self.logged] = self._signs * np.log(sizes)
        return searched

    def points(self, searched: Array) -> Array:
        """Return a copy of points of the searched box, as the objective gets them."""
        points = searched.copy()
        if len(self.logged):
            sizes = np.exp(self._signs * searched[..., self.logged])
            low, high = self.box[self.logged].T
            points[..., self.logged] = np.clip(self._signs * sizes, low, high)
        if self._guesses:
            pairs = zip(np.atleast_2d(points), np.atleast_2d(searched), strict=True)
            for point, searched_point in pairs:
                point[:] = self._guesses.get(searched_point.tobytes(), point)
        if len(self.whole):
            self._round(points)
        return points

    def _round(self, points: Array) -> None:
        """Round the whole variables of the points, in place."""
        rounded = np.rint(points[..., self.whole])
        if self.bounded:
            rounded = np.clip(rounded, *self._whole_limits)
        points[..., self.whole] = rounded + 0.0  # −0 becomes 0

    def checked_x0(self, x0: ArrayLike) -> Array:
        """Return `x0` as an array: a point within the bounds, or rows of such."""
        given = _floats("x0", x0, "a point, or a population of points")
        if given.ndim not in (1, 2) or given.shape[-1] != self.dim:
            raise ValueError(
                f"x0 must have shape ({self.dim},) or (pop_size, {self.dim}), "
                f"not {given.shape}"
            )
        low, high = self.box.T if self.bounded else (-_LARGEST, _LARGEST)
        is_inside = (given >= low) & (given <= high)
        if not is_inside.all():
            place = np.argwhere(~is_inside)[0].tolist()
            raise ValueError(
                f"x0 must lie within the bounds, but x0{place} is {given[tuple(place)]}"
            )
        return given

    def first_population(
        self, rng: Stream, count: int, x0: Array | None, needs_spread: bool
    ) -> Array:
        """Return `count` random points of the searched box, with `x0` as the first."""
        population = uniform_points(rng, count, self.searched)
        if x0 is None:
            return population
        guesses = np.array(x0, ndmin=2)
        self._round(guesses)
        population[: len(guesses)] = self._with_logarithms(guesses)
        if len(self.logged):
            for member, guess in zip(population, guesses, strict=False):
                self._guesses[member.tobytes()] = guess
        if needs_spread:
            self._warn_of_stuck_variables(population)
        return population

    def _warn_of_stuck_variables(self, population: Array) -> None:
        """Warn if all members agree in a variable that its bounds leave free."""
        low, high = self.searched.T
        is_free = self.points(low) < self.points(high)
        all_agree = np.ptp(population, axis=0) == 0
        stuck = np.flatnonzero(is_free & all_agree).tolist()
        if stuck:
            warnings.warn(
                f"All rows of x0 have the same value in the variables {stuck}, so no "
                "trial can change them: DE steps by the differences between members. "
                "Spread the rows, or give one point.",
                stacklevel=5,
            )
