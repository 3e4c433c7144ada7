"""The objective as the polish sees it: remembered values, and slopes by differences."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from vdelib.engine.log import COLUMNS
from vdelib.engine.native.lanes import Array
from vdelib.optimize.constraints import INFEASIBLE
from vdelib.optimize.search import Search

# It takes points and whether they end a step of the solver, and returns their rows.
EvaluateRows: TypeAlias = Callable[[Array, bool], Array]

_MOST_REMEMBERED = 2**25  # numbers
_ENTRY_OVERHEAD = 50  # numbers' worth of memory for each remembered point
# Steps for differences, as shares of a variable's size.
_FORWARD_STEP = 2.0**-26
_CENTRAL_STEP = 1e-6
_COARSE_STEP = 1e-4
# Values whose last digits are all above this share of them had fewer bits than float64.
_COARSE_DIGIT = 2.0**-40
_CLEAR_DIGITS = 4  # a step must move such values by this many last digits


class SearchOver(Exception):
    """Leaves the solver when the run is over."""


def _sizes(values: Array) -> Array:
    """Return the sizes of the values that are feasible, finite and not 0."""
    sizes = np.abs(values)
    return sizes[(sizes != 0) & (sizes < INFEASIBLE / 2)]


def _last_digits(sizes: Array) -> Array:
    """Return the worth of the lowest bit that is set in each number."""
    fractions, powers = np.frexp(sizes)
    bits = np.ldexp(fractions, 53).astype(np.int64)
    return np.ldexp(bits & -bits, powers - 53)


def _are_coarse(values: Array) -> bool:
    """Tell whether the values were computed with few bits, as in float32."""
    sizes = _sizes(values)
    if len(np.unique(sizes)) <= 2:  # a plateau
        return False
    digits = _last_digits(sizes)
    if digits.min() == 1:  # counts
        return False
    return bool((digits > _COARSE_DIGIT * sizes).all())


class Surface:
    """Evaluates points of the searched box, each only once.

    A point's *row* holds its value, and then the constraints' values. The *free*
    variables are those that the polish moves: neither whole numbers nor fixed.
    """

    def __init__(self, search: Search, evaluate: EvaluateRows) -> None:
        self.search = search
        self._evaluate = evaluate
        run = search.run
        self.free = search.space.continuous
        self.low, self.high = run.pop.box[:, self.free]
        self.ranges = np.ptp(search.space.searched[self.free], axis=1)
        best_values = run.log.history[:, COLUMNS.index("best")]
        self._is_coarse = _are_coarse(np.r_[run.pop.f, best_values])
        self._coarse_steps = np.zeros(len(self.free))  # those that last sufficed
        self._forget()

    @property
    def best_x(self) -> Array:
        """The best point so far."""
        return self.search.run.log.best_x

    def _forget(self) -> None:
        """Forget all rows but that of the best point."""
        best = self.search.best
        key = self.search.space.points(self.best_x).tobytes()
        self._known = {key: np.r_[best.value, best.constraint_values]}

    def rows(self, points: Array, ends_step: bool = False) -> Array:
        """Return the points' rows. Raises `SearchOver` if they end the run."""
        space = self.search.space
        if len(self._known) * (space.dim + _ENTRY_OVERHEAD) > _MOST_REMEMBERED:
            self._forget()
        in_users_units = space.points(points) + 0.0  # −0 becomes 0
        keys = [point.tobytes() for point in in_users_units]
        new = {key: i for i, key in enumerate(keys) if key not in self._known}
        if new:
            new_rows = self._evaluate(points[list(new.values())], ends_step)
            if self.search.done:
                raise SearchOver
            self._known.update(zip(new, new_rows, strict=False))
        return np.array([self._known[key] for key in keys])

    def row(self, point: Array) -> Array:
        """Return the row of one point."""
        return self.rows(point[np.newaxis])[0]

    def slopes(self, point: Array, is_central: bool) -> Array:
        """Return the slopes of each entry of the point's row, by differences.

        A slope is the change over the whole range of a free variable.
        """
        x = point[self.free]
        row_here = self.row(point)
        sizes = np.clip(np.abs(x), 1e-3 * self.ranges, self.ranges)
        if self._is_coarse:
            steps = self._widened(point, _COARSE_STEP * sizes)
            is_central = True
        elif is_central:
            steps = _CENTRAL_STEP * sizes
        else:
            steps = _FORWARD_STEP * sizes
        steps[x + steps > self.high] *= -1

        def probe(steps: Array, ends_step: bool) -> tuple[Array, Array]:
            """Return the probes' places and values; the point's own where undefined."""
            moved = np.clip(x + steps, self.low, self.high)
            rows = self._probes(point, moved, ends_step)
            is_defined = np.isfinite(rows)
            places = np.where(is_defined.T, moved, x)
            values = np.where(is_defined, rows, row_here).T
            return places, values

        x_ahead, values_ahead = probe(steps, ends_step=not is_central)
        # Where the function is not defined ahead, the step back stands in.
        needs_step_back = is_central | (x_ahead == x).any(axis=0)
        steps_back = np.where(needs_step_back, -steps, 0.0)
        x_behind, values_behind = probe(steps_back, ends_step=True)
        with np.errstate(all="ignore"):
            quotients = (values_ahead - values_behind) / (x_ahead - x_behind)
            return np.nan_to_num(quotients * self.ranges, posinf=0, neginf=0)

    def _probes(self, point: Array, moved: Array, ends_step: bool = False) -> Array:
        """Return the rows of the point with one free variable at a time at `moved`."""
        # With thousands of variables, points beyond the budget would fill the memory.
        batch_size = self.search.evaluations_left
        batches = []
        for first in range(0, len(moved), batch_size):
            batch = slice(first, first + batch_size)
            variables = self.free[batch]
            points = np.tile(point, (len(variables), 1))
            points[np.arange(len(points)), variables] = moved[batch]
            is_last = batch.stop >= len(moved)
            batches.append(self.rows(points, ends_step and is_last))
        return np.concatenate(batches)

    def _widened(self, point: Array, steps: Array) -> Array:
        """Double the steps until they show in values of few digits."""
        x = point[self.free]
        value_here = self.row(point)[0]
        steps = np.maximum(steps, self._coarse_steps)
        while True:
            both_ways = np.clip([x + steps, x - steps], self.low, self.high)
            values = np.array([self._probes(point, moved)[:, 0] for moved in both_ways])
            changes = np.abs(values - value_here).max(axis=0)
            last_digit = float(_last_digits(_sizes(values)).min(initial=np.inf))
            clear_change = _CLEAR_DIGITS * last_digit
            is_short = (changes < clear_change) & (steps < self.ranges / 40)
            if not is_short.any():
                break
            steps = np.where(is_short, 2 * steps, steps)
        # A step that was far longer than it had to be starts at half next time.
        self._coarse_steps = np.where(changes <= 4 * clear_change, steps, steps / 2)
        return steps
