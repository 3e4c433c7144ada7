"""`polish`: scipy's local solvers go on from the best point, and then from other points."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import stream
from vdelib.optimize.constraints import INFEASIBLE
from vdelib.optimize.search import Search

# For a rough descent and for a fine one: the solver's options, and the gain that is worth another try.
_OPTIONS = {False: {"maxiter": 60, "ftol": 1e-7}, True: {"maxiter": 120, "ftol": 1e-13}}
_LEAST_GAIN = {False: 1e-3, True: 1e-6}
_MOST_DENSE = 100  # variables; SLSQP's work grows with their cube
_MOST_REMEMBERED = 2**25  # numbers
_UNDEFINED = 1e30  # what SLSQP gets in place of NaN, so that it steps back
_FAILED_SEARCH = 10  # points on a line, after which SLSQP gives that line up
_COARSE = (
    2.0**-40
)  # a last digit above this share of each value shows that they had fewer bits than float64
_FIRST_WIDE, _CLEAR = (
    1e-4,
    4,
)  # for such values: the least step, and the last digits that it must move them
_WALL = 1e3  # a plateau this far above the start, in its slopes, is a penalty


def _last_digits(values: Array) -> tuple[Array, Array]:
    """The worth of the lowest bit of each value that has one, and those values' sizes."""
    sizes = np.abs(values[(values != 0) & (np.abs(values) < INFEASIBLE / 2)])
    fractions, powers = np.frexp(sizes)
    bits = np.ldexp(fractions, 53).astype(np.int64)
    return np.ldexp(bits & -bits, powers - 53), sizes


class _Over(Exception):
    """Leaves the solver when the run is over."""


class _Stalled(Exception):
    """Leaves a solver that has found nothing along two lines in a row."""


class _Landscape:
    """Points are those of the searched box. A point's row holds its value, and then the constraints'."""

    def __init__(
        self, search: Search, evaluate: Callable[[Array, bool], Array]
    ) -> None:
        self.search, self.evaluate, self.space = search, evaluate, search.space
        self.log, self.free = search.run.log, self.space.continuous
        self.low, self.high = search.run.pop.box[:, self.free]
        self.ranges = np.ptp(self.space.searched[self.free], axis=1)
        digits, sizes = _last_digits(np.r_[search.run.pop.f, self.log.history[:, 1]])
        is_measured = (
            len(np.unique(sizes)) > 2 and digits.min() != 1
        )  # not a plateau, nor counts
        self.is_coarse = is_measured and (digits > _COARSE * sizes).all()
        self.wide = np.zeros(len(self.free))  # the steps that last suited coarse values
        self.forget()

    def forget(self) -> None:
        """All but the best point."""
        value, _, measured = self.search.best
        row = np.r_[value if len(measured) else self.log.tally.best, measured]
        self.known = {self.space.points(self.log.best_x).tobytes(): row}

    def rows(self, points: Array, ends_step: bool = False) -> Array:
        if len(self.known) * (self.space.dim + 50) > _MOST_REMEMBERED:
            self.forget()
        keys = [
            (point + 0.0).tobytes() for point in self.space.points(points)
        ]  # −0 is 0
        if new := {
            key: place for place, key in enumerate(keys) if key not in self.known
        }:
            self.known.update(
                zip(
                    new,
                    self.evaluate(points[list(new.values())], ends_step),
                    strict=False,
                )
            )
            if self.search.done:
                raise _Over
        return np.array([self.known[key] for key in keys])

    def row(self, point: Array) -> Array:
        return self.rows(point[np.newaxis])[0]

    def probes(self, point: Array, moved: Array, ends_step: bool = False) -> Array:
        """The rows with one variable moved at a time. No more points are made than the budget can take."""
        state, parts = self.search.run.state, []
        for first in range(0, len(moved), most := int(state.max_evals - state.fes)):
            points = np.tile(point, (min(most, len(moved) - first), 1))
            points[np.arange(len(points)), self.free[first:][:most]] = moved[first:][
                :most
            ]
            parts.append(self.rows(points, ends_step and first + most >= len(moved)))
        return np.concatenate(parts)

    def widened(self, point: Array, step: Array) -> Array:
        """Steps that are long enough to show in values of few digits."""
        x, here, step = (
            point[self.free],
            self.row(point)[0],
            np.maximum(step, self.wide),
        )
        while True:
            sides = np.clip([x + step, x - step], self.low, self.high)
            values = np.array([self.probes(point, moved)[:, 0] for moved in sides])
            change = np.abs(values - here).max(axis=0)
            clear = _CLEAR * float(_last_digits(values)[0].min(initial=np.inf))
            is_short = (change < clear) & (step < self.ranges / 40)
            if not is_short.any():
                self.wide = np.where(change <= 4 * clear, step, step / 2)
                return step
            step = np.where(is_short, 2 * step, step)

    def slopes(self, point: Array, is_central: bool) -> Array:
        """Of the point's row, by differences, for each variable over its whole range."""
        x, here = point[self.free], self.row(point)
        share = _FIRST_WIDE if self.is_coarse else 1e-6 if is_central else 2.0**-26
        step = share * np.clip(np.abs(x), 1e-3 * self.ranges, self.ranges)
        if self.is_coarse:
            step, is_central = self.widened(point, step), True
        step[x + step > self.high] *= -1

        def probed(steps: Array, ends_step: bool) -> tuple[Array, Array]:
            moved = np.clip(x + steps, self.low, self.high)
            is_defined = np.isfinite(rows := self.probes(point, moved, ends_step))
            return np.where(is_defined.T, moved, x), np.where(is_defined, rows, here).T

        ahead, above = probed(step, not is_central)
        # Where the function is not defined ahead, the step back stands in.
        behind, below = probed(-step * (is_central | (ahead == x).any(axis=0)), True)
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                (above - below) / (ahead - behind) * self.ranges, posinf=0, neginf=0
            )


class _Descent:
    """One run of a solver. It sees steps `u` from `start` as shares of the ranges, and first slopes of 1."""

    def __init__(self, land: _Landscape, start: Array, is_fine: bool) -> None:
        self.land, self.start, self.is_fine = land, start, is_fine
        self.u, self.steps, self.searched, self.failures = (
            np.zeros(len(land.free)),
            0,
            0,
            0,
        )
        self.first, self.slopes = land.row(start)[0], land.slopes(start, is_fine)
        self.last = (
            self.u,
            0.0,
            self.slopes[0],
        )  # where L-BFGS-B last had a value and slopes
        self.sizes = np.abs(self.slopes).max(axis=1)
        self.sizes[self.sizes == 0] = 1
        # Each finite limit becomes an inequality. A solver ends a hair outside, so it gets narrower ones.
        low, high = land.search.constraints.limits
        margin = np.minimum(1e-9 * self.sizes[1:], (high - low) / 4)
        limits = np.array([low + margin, high - margin])
        sides, constraints = np.nonzero(np.isfinite(limits))
        self.limits, self.columns = limits[sides, constraints], 1 + constraints
        self.scales = (1 - 2 * sides) / self.sizes[self.columns]

    def point(self, u: Array) -> Array:
        land, point = self.land, self.start.copy()
        point[land.free] = np.clip(
            point[land.free] + np.nan_to_num(u) * land.ranges, land.low, land.high
        )
        return point

    def value(self, u: Array) -> float:
        self.searched += 1
        found = (float(self.land.row(self.point(u))[0]) - float(self.first)) / float(
            self.sizes[0]
        )
        return found if abs(found) < _UNDEFINED else _UNDEFINED

    def room(self, u: Array) -> Array:
        found = (self.land.row(self.point(u))[self.columns] - self.limits) * self.scales
        return np.clip(np.nan_to_num(found, nan=-_UNDEFINED), -_UNDEFINED, _UNDEFINED)

    def slopes_at(self, u: Array) -> Array:
        if not np.array_equal(u, self.u):
            self.failures = self.failures + 1 if self.searched >= _FAILED_SEARCH else 0
            self.u, self.steps, self.searched = u.copy(), self.steps + 1, 0
            if self.failures >= 2:
                raise _Stalled
            self.slopes = self.land.slopes(self.point(u), self.is_fine)
        return self.slopes

    def value_and_slopes(self, u: Array) -> tuple[float, Array]:
        """For L-BFGS-B, which gives up at a cliff. It is shown a slope that rises as the last one fell."""
        found = self.value(u)
        if found < _UNDEFINED and (self.slopes_at(u)[0].any() or found < _WALL):
            self.last = u.copy(), found, self.slopes[0]
            return found, self.slopes[0] / self.sizes[0]
        before, level, slopes = self.last
        return level + abs((u - before) @ slopes) / self.sizes[0], -slopes / self.sizes[
            0
        ]

    def end(self) -> tuple[Array, float]:
        """Where it ends, and the value there; ∞ if that is far from feasible."""
        from scipy.optimize import Bounds, minimize  # slow to import

        land, is_constrained = self.land, bool(len(self.limits))
        is_dense = is_constrained or len(self.u) <= _MOST_DENSE
        inside: dict[str, Any] = {"type": "ineq", "fun": self.room}
        inside["jac"] = lambda u: (
            self.slopes_at(u)[self.columns] * self.scales[:, np.newaxis]
        )
        with warnings.catch_warnings(), contextlib.suppress(_Stalled):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            self.u = minimize(
                self.value if is_dense else self.value_and_slopes,
                self.u,
                method="SLSQP" if is_dense else "L-BFGS-B",
                jac=(lambda u: self.slopes_at(u)[0] / self.sizes[0])
                if is_dense
                else True,
                bounds=Bounds(
                    *(np.array([land.low, land.high]) - self.start[land.free])
                    / land.ranges
                ),
                constraints=[inside] * is_constrained,
                options=_OPTIONS[self.is_fine],
            ).x
        point, is_near = self.point(self.u), self.room(self.u).min(initial=0) > -1e-5
        return point, land.row(point)[0] if is_near else np.inf


def _descend(
    land: _Landscape, point: Array, level: float, is_fine: bool
) -> tuple[Array, float]:
    """Solve again, with new scales, as long as that gains on `level`."""
    while np.isfinite(land.row(point)).all():
        descent = _Descent(land, point, is_fine)
        before, (point, level) = level, descent.end()
        # A solver learns the curvature from its steps. Ever new ones of a step or two would only zigzag.
        if not level < before - (
            _LEAST_GAIN[is_fine] if descent.steps > 2 else 0.1
        ) * abs(float(level)):
            break
    return point, level


def polish_best(
    search: Search, evaluate: Callable[[Array, bool], Array], restarts: bool
) -> None:
    """Descend roughly from each start, and finely from each new lowest end."""
    land, state = _Landscape(search, evaluate), search.run.state
    rng = np.random.default_rng(stream("polish", search.seed))
    low, high = land.space.searched[land.free].T
    start, lowest, idle = land.log.best_x.copy(), np.inf, 0
    with contextlib.suppress(_Over):
        while idle < 100:  # a box may hold only a few points
            spent, (end, level) = (
                state.fes,
                _descend(land, start, np.inf, is_fine=False),
            )
            if float(level) + 1e-7 * abs(float(level)) < lowest:
                lowest = min(level, _descend(land, end, level, is_fine=True)[1])
            if not restarts:
                return
            # The lowest of 1 to 256 random points: many avoid steep walls, and few keep the starts varied.
            starts = np.tile(land.log.best_x, (2 ** int(rng.integers(9)), 1))
            starts[:, land.free] = rng.uniform(low, high, (len(starts), len(low)))
            start = starts[np.nan_to_num(land.rows(starts)[:, 0], nan=np.inf).argmin()]
            idle = idle + 1 if state.fes == spent else 0
        search.stopped = "The polish finds no point that it has not evaluated."
