"""The loop around a `Search`: it evaluates, reports, and minds the callback, the clock and `tol`."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import Compiled
from vdelib.optimize.constraints import INFEASIBLE
from vdelib.optimize.search import Search
from vdelib.optimize.spreading import Evaluate

_TIME_BEFORE_POLISH = 0.6  # the share of `max_time`
_NOTHING = 1e-12  # times the fall from the first good values: a difference that `tol` need not resolve


@dataclass
class Driver:
    search: Search
    evaluate: Evaluate
    bar: Any
    wants_to_stop: Callable[[Search], bool] | None
    began: float
    seconds: float
    is_serial: bool  # the objective gets one point at a time
    is_split: bool  # the very first point goes alone

    def __post_init__(self) -> None:
        self._run, self._reported = (
            self.search.run,
            0,
        )  # evaluations that the callback has seen
        self._highest = -math.inf  # of the members' values so far
        self._first_good = (
            -math.inf
        )  # the second lowest of the first values that differ
        self._is_new_row = True  # of the history, for the polish's next points

    def _is_past(self, share: float = 1.0) -> bool:
        return time.monotonic() - self.began >= share * self.seconds

    def _pass_on(self, points: Array, take: Callable[[Array], None]) -> None:
        """Hand the points' values to `take`; only the first ones, if time or an exception cuts in."""
        values: list[float] = []
        pieces = (
            np.split(points, [1])
            if self.is_split and self._run.state.fes == 0
            else [points]
        )
        try:
            for piece in (
                points[:, np.newaxis]
                if self.is_serial and self.seconds < math.inf
                else pieces
            ):
                self.evaluate(piece, values)
                if self._is_past():
                    break
        except BaseException:
            if values:
                with contextlib.suppress(
                    Exception
                ):  # a constraint or a rule may fail too
                    take(np.array(values))
            raise
        take(np.array(values))

    def _report(self, is_whole_generation: bool) -> None:
        search, run = self.search, self._run
        if self.bar is not None:
            self.bar.update(int(run.state.fes) - self.bar.n)
        if self._is_past() and run.state.fes < search.max_evals:
            search.stopped = f"The time (max_time={self.seconds:g}) is up."
        if self.wants_to_stop and (search.done or is_whole_generation):
            self._reported = int(run.state.fes)
            if self.wants_to_stop(search):
                search.stopped = "The callback stopped the run."

    def report_the_rest(self) -> None:
        """A run may end within a generation or a step. The callback then has nothing left to stop."""
        if self.wants_to_stop and self._reported < self._run.state.fes:
            self.wants_to_stop(self.search)

    def _has_converged(self, tol: float) -> bool:
        run, limit = self._run, INFEASIBLE if self.search.constraints else math.inf
        values, best = run.pop.f[: run.state.NP], float(run.log.tally.best)
        self._highest = float(values.max(initial=self._highest, where=values < limit))
        if not best < self._highest:  # nothing is feasible yet, or all was one plateau
            return False
        if (
            self._first_good == -math.inf
            and len(levels := np.unique(values[values < limit])) > 2
        ):
            self._first_good = float(
                levels[1]
            )  # the lowest may be a guess, and the higher ones a penalty
        # A size a little below 1 counts as 1, or as less if the values have never differed by so much.
        size, unit = abs(best + (self.search.bias or 0)), min(1.0, self._highest - best)
        # Values on their way to 0 never agree, and only a long fall tells them from those of a small minimum.
        slack = math.inf if size >= unit / 10 else _NOTHING * (self._first_good - best)
        run.state.tolerance = max(tol * size, min(tol * unit, slack))
        return self.search.algorithm.has_converged(run.pop, run.memory)

    def evolve(self, compiled: Compiled | None, tol: float | None) -> bool:
        """Let the algorithm run for its share of the budget and the time. True if it has converged."""
        search, run = self.search, self._run
        share = (
            _TIME_BEFORE_POLISH if run.state.max_evals < search.max_evals else math.inf
        )
        while True:
            if compiled and run.is_quick:
                run.advance(
                    compiled, 1 if self.wants_to_stop or tol is not None else None
                )
            else:
                self._pass_on(search.ask(), search.tell_first)
            if self.bar is not None or self.wants_to_stop or self.seconds < math.inf:
                self._report(not run.state.searching)
            if search.done or self._is_past(share):
                return False
            if tol is not None and self._has_converged(tol):
                return True

    def evaluate_outside(self, searched: Array, ends_step: bool) -> Array:
        """For each point that there is budget for, its value and then the constraints' values.

        All up to the end of a step count as one generation.
        """
        search, run, rows = self.search, self._run, []

        def take(values: Array) -> None:
            ranks, measured = search.ranked(searched[: len(values)], values)
            run.tell_outside(searched[: len(values)], ranks, self._is_new_row)
            rows.append(np.column_stack([values, measured]))

        self._pass_on(
            search.space.points(searched[: run.state.max_evals - run.state.fes]), take
        )
        self._is_new_row = ends_step
        self._report(ends_step)
        return rows[0]
