"""One run of a local solver of scipy's: SLSQP, or L-BFGS-B for many variables."""

import contextlib
import warnings

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.optimize.surface import Surface

_ROUGH_OPTIONS = {"maxiter": 60, "ftol": 1e-7}
_FINE_OPTIONS = {"maxiter": 120, "ftol": 1e-13}
_MOST_FOR_SLSQP = 100  # variables; its work grows with their cube
_UNDEFINED = 1e30  # what SLSQP gets in place of NaN, so that it steps back
_FAILED_LINE = 10  # points on a line, after which SLSQP gives that line up
_PENALTY = 1e3  # a plateau this far above the start, in scaled values, is a penalty


class _Stalled(Exception):
    """Leaves a solver that has found nothing along two lines in a row."""


class Descent:
    """The problem around `start`, scaled for a solver.

    The solver's variables `u` are steps from `start`, as shares of the ranges. The
    objective and each constraint are divided by their steepest slope at `start`.
    """

    def __init__(self, surface: Surface, start: Array, is_fine: bool) -> None:
        self._surface = surface
        self._start = start
        self._is_fine = is_fine
        self.steps = 0  # that the solver has taken
        self._points_on_line = 0
        self._failed_lines = 0  # in a row

        self._u = np.zeros(len(surface.free))  # where the solver is
        self._start_value = float(surface.row(start)[0])
        self._slopes = surface.slopes(start, is_central=is_fine)  # at `_u`
        self._scales = np.abs(self._slopes).max(axis=1)
        self._scales[self._scales == 0] = 1
        # Where L-BFGS-B last had a value and slopes, and those.
        self._last_defined = self._u, 0.0, self._slopes[0]

        # Each finite limit becomes an inequality. A solver ends a hair outside its
        # limits, so it gets narrower ones.
        low, high = surface.search.constraints.limits
        margin = np.minimum(1e-9 * self._scales[1:], (high - low) / 4)
        limits = np.array([low + margin, high - margin])
        is_upper, constraints = np.nonzero(np.isfinite(limits))
        self._limits = limits[is_upper, constraints]
        self._limited = 1 + constraints  # their places in a point's row
        signs = np.where(is_upper, -1, 1)
        self._slack_factors = signs / self._scales[self._limited]

    def solve(self) -> tuple[Array, float]:
        """Return where the solver ends, and the value there; ∞ if far from feasible."""
        with warnings.catch_warnings(), contextlib.suppress(_Stalled):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            self._u = self._call_scipy()
        end = self._point(self._u)
        is_nearly_feasible = self._slack(self._u).min(initial=0) > -1e-5
        if not is_nearly_feasible:
            return end, np.inf
        return end, float(self._surface.row(end)[0])

    def _call_scipy(self) -> Array:
        """Run the solver that suits the problem, and return its last `u`."""
        from scipy.optimize import Bounds, minimize  # slow to import

        surface = self._surface
        x = self._start[surface.free]
        lowest_u = (surface.low - x) / surface.ranges
        highest_u = (surface.high - x) / surface.ranges
        constraints = []
        if len(self._limits):
            inequality = {"type": "ineq", "fun": self._slack, "jac": self._slack_slopes}
            constraints.append(inequality)
        common = {
            "x0": self._u,
            "bounds": Bounds(lowest_u, highest_u),
            "constraints": constraints,
            "options": _FINE_OPTIONS if self._is_fine else _ROUGH_OPTIONS,
        }
        if constraints or len(x) <= _MOST_FOR_SLSQP:
            return minimize(self._value, jac=self._gradient, method="SLSQP", **common).x
        return minimize(self._without_cliffs, jac=True, method="L-BFGS-B", **common).x

    def _point(self, u: Array) -> Array:
        """Return the point of the searched box that `u` stands for."""
        surface = self._surface
        moved = self._start[surface.free] + np.nan_to_num(u) * surface.ranges
        point = self._start.copy()
        point[surface.free] = np.clip(moved, surface.low, surface.high)
        return point

    def _value(self, u: Array) -> float:
        """Return the scaled rise of the objective from the start."""
        self._points_on_line += 1
        value = float(self._surface.row(self._point(u))[0])
        rise = (value - self._start_value) / float(self._scales[0])
        return rise if abs(rise) < _UNDEFINED else _UNDEFINED

    def _gradient(self, u: Array) -> Array:
        """Return the slopes of `_value`."""
        return self._slopes_at(u)[0] / self._scales[0]

    def _slack(self, u: Array) -> Array:
        """Return how far inside each limit the point lies, scaled; below 0 outside."""
        row = self._surface.row(self._point(u))
        slack = (row[self._limited] - self._limits) * self._slack_factors
        slack = np.nan_to_num(slack, nan=-_UNDEFINED)
        return np.clip(slack, -_UNDEFINED, _UNDEFINED)

    def _slack_slopes(self, u: Array) -> Array:
        """Return the slopes of `_slack`, a row for each limit."""
        slopes = self._slopes_at(u)[self._limited]
        return slopes * self._slack_factors[:, np.newaxis]

    def _slopes_at(self, u: Array) -> Array:
        """Return the slopes of a point's row. Asking at a new `u` is a step."""
        if np.array_equal(u, self._u):
            return self._slopes
        if self._points_on_line >= _FAILED_LINE:
            self._failed_lines += 1
        else:
            self._failed_lines = 0
        self._u = u.copy()
        self.steps += 1
        self._points_on_line = 0
        if self._failed_lines >= 2:
            raise _Stalled
        self._slopes = self._surface.slopes(self._point(u), is_central=self._is_fine)
        return self._slopes

    def _without_cliffs(self, u: Array) -> tuple[float, Array]:
        """Return the value and the gradient for L-BFGS-B, which gives up at a cliff.

        Beyond a cliff it is shown a slope that rises as the last one fell.
        """
        scale = self._scales[0]
        value = self._value(u)
        if value < _UNDEFINED:
            slopes = self._slopes_at(u)[0]
            if slopes.any() or value < _PENALTY:
                self._last_defined = u.copy(), value, slopes
                return value, slopes / scale
        last_u, last_value, last_slopes = self._last_defined
        rise = abs((u - last_u) @ last_slopes) / scale
        return last_value + rise, -last_slopes / scale
