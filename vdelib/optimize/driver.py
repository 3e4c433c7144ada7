"""The loop around a `Search`: it evaluates, reports, and minds when to stop."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import Compiled
from vdelib.optimize.convergence import Convergence
from vdelib.optimize.search import Search
from vdelib.optimize.spreading import Evaluate
from vdelib.support.progress import Bar

_TIME_BEFORE_POLISH = 0.6  # the share of `max_time`


@dataclass(kw_only=True)
class Driver:
    """Evaluates the points that the algorithm or the polish asks for."""

    search: Search
    evaluate: Evaluate
    bar: Bar | None
    wants_to_stop: Callable[[Search], bool] | None
    began: float  # by `time.monotonic`
    max_time: float  # ∞ for no limit
    is_serial: bool  # the objective gets one point at a time
    first_point_alone: bool
    _reported: int = field(default=0, init=False)  # evaluations seen by the callback
    _is_new_row: bool = field(default=True, init=False)  # of the polish's history

    def evolve(self, compiled: Compiled | None, tol: float | None) -> bool:
        """Run the algorithm for its share of budget and time; True if it converged."""
        search = self.search
        run = search.run
        convergence = None if tol is None else Convergence(search, tol)
        polish_follows = run.state.max_evals < search.max_evals
        time_share = _TIME_BEFORE_POLISH if polish_follows else math.inf
        # Compiled code runs many generations at once, unless each must be looked at.
        generations = 1 if self.wants_to_stop or convergence else None
        has_time_limit = self.max_time < math.inf
        must_report = self.bar is not None or self.wants_to_stop or has_time_limit
        while True:
            if compiled and run.is_quick:
                run.advance(compiled, generations)
            else:
                self._evaluate_and_tell(search.ask(), search.tell_first)
            if must_report:
                self._report(is_whole_generation=not run.state.searching)
            if search.done or self._has_spent(time_share):
                return False
            if convergence and convergence.is_reached():
                return True

    def evaluate_outside(self, searched: Array, ends_step: bool) -> Array:
        """Evaluate the polish's points, as far as the budget goes.

        Returns a row for each: its value, and then the constraints' values. All points
        up to the end of a step count as one generation.
        """
        search = self.search
        rows = np.empty((0, 0))

        def tell(values: Array) -> None:
            nonlocal rows
            evaluated = searched[: len(values)]
            ranks, constraint_values = search.ranked(evaluated, values)
            search.run.tell_outside(evaluated, ranks, self._is_new_row)
            rows = np.column_stack([values, constraint_values])

        affordable = searched[: search.evaluations_left]
        self._evaluate_and_tell(search.space.points(affordable), tell)
        self._is_new_row = ends_step
        self._report(is_whole_generation=ends_step)
        return rows

    def report_the_rest(self) -> None:
        """Show the callback the end of a run that ended within a generation."""
        if self.wants_to_stop and self._reported < self.search.run.state.fes:
            self.wants_to_stop(self.search)

    def _has_spent(self, share: float) -> bool:
        """Tell whether this share of `max_time` has passed."""
        return time.monotonic() - self.began >= share * self.max_time

    def _batches(self, points: Array) -> Iterable[Array]:
        """Cut the points into the batches between which the clock is read."""
        if self.is_serial and self.max_time < math.inf:
            return points[:, np.newaxis]
        if self.first_point_alone and self.search.run.state.fes == 0:
            return np.split(points, [1])
        return [points]

    def _evaluate_and_tell(self, points: Array, tell: Callable[[Array], None]) -> None:
        """Tell the points' values; only the first, if time or an exception cuts in."""
        values: list[float] = []
        try:
            for batch in self._batches(points):
                self.evaluate(batch, values)
                if self._has_spent(1.0):
                    break
        except BaseException:
            if values:
                with contextlib.suppress(Exception):  # a constraint may fail too
                    tell(np.array(values))
            raise
        tell(np.array(values))

    def _report(self, is_whole_generation: bool) -> None:
        """Move the bar, and let the clock and the callback stop the search."""
        search = self.search
        evaluations = int(search.run.state.fes)
        if self.bar is not None:
            self.bar.update(evaluations - self.bar.n)
        if self._has_spent(1.0) and evaluations < search.max_evals:
            search.stopped = f"The time (max_time={self.max_time:g}) is up."
        if self.wants_to_stop and (search.done or is_whole_generation):
            self._reported = evaluations
            if self.wants_to_stop(search):
                search.stopped = "The callback stopped the run."
