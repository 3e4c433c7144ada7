"""`polish`: scipy's local solvers go on from the best point, and then from others."""

import contextlib

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import stream
from vdelib.optimize.descent import Descent
from vdelib.optimize.search import Search
from vdelib.optimize.surface import EvaluateRows, SearchOver, Surface

# The gain that is worth another run of the solver, as a share of the value.
_ROUGH_GAIN = 1e-3
_FINE_GAIN = 1e-6
# A solver learns the curvature from its steps. Ever new runs of a step or two would
# only zigzag, so they must gain more.
_SHORT_RUN_GAIN = 0.1
_MOST_IDLE_STARTS = 100  # in a row without a new point; a box may hold only a few


def polish_best(search: Search, evaluate: EvaluateRows, restarts: bool) -> None:
    """Descend roughly from each start, and finely from each new lowest end."""
    surface = Surface(search, evaluate)
    rng = np.random.default_rng(stream("polish", search.seed))
    start = surface.best_x.copy()
    lowest = np.inf
    idle_starts = 0
    with contextlib.suppress(SearchOver):
        while idle_starts < _MOST_IDLE_STARTS:
            left_before = search.evaluations_left
            end, value = _descend(surface, start, np.inf, is_fine=False)
            if value + 1e-7 * abs(value) < lowest:
                _, fine_value = _descend(surface, end, value, is_fine=True)
                lowest = min(value, fine_value)
            if not restarts:
                return
            start = _random_start(surface, rng)
            if search.evaluations_left == left_before:
                idle_starts += 1
            else:
                idle_starts = 0
        search.stopped = "The polish finds no point that it has not evaluated."


def _descend(
    surface: Surface, point: Array, value: float, is_fine: bool
) -> tuple[Array, float]:
    """Run the solver, with new scales each time, as long as that gains on `value`."""
    while np.isfinite(surface.row(point)).all():
        value_before = value
        descent = Descent(surface, point, is_fine)
        point, value = descent.solve()
        if descent.steps <= 2:
            least_gain = _SHORT_RUN_GAIN
        else:
            least_gain = _FINE_GAIN if is_fine else _ROUGH_GAIN
        if not value < value_before - least_gain * abs(value):
            break
    return point, value


def _random_start(surface: Surface, rng: np.random.Generator) -> Array:
    """Return the lowest of 1 to 256 random points.

    Many points avoid steep walls, and few keep the starts varied.
    """
    count = 2 ** int(rng.integers(9))
    low, high = surface.search.space.searched[surface.free].T
    points = np.tile(surface.best_x, (count, 1))
    points[:, surface.free] = rng.uniform(low, high, (count, len(low)))
    values = surface.rows(points)[:, 0]
    return points[np.nan_to_num(values, nan=np.inf).argmin()]
