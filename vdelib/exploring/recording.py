"""Making a run of a study step by step, with a note of each generation."""

import math
import threading
from dataclasses import dataclass, field

import numpy as np

from vdelib.engine.log import PARAMETERS
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream
from vdelib.engine.problem import AnyProblem, Errors
from vdelib.engine.run import Run
from vdelib.engine.steps.base import Algorithm
from vdelib.study.cell import Cell

COLUMNS = ("fes", "error", *PARAMETERS, "success", "spread", "widening", "narrowing")


@dataclass(frozen=True)
class RecordingCell(Cell):
    """A cell whose `compute` also fills `rows`, with COLUMNS for each generation."""

    rows: list[tuple[float, ...]] = field(default_factory=list)

    def evolve(
        self,
        run: Run,
        problem: AnyProblem,
        noise: Stream,
        cancel: threading.Event | None,
    ) -> None:
        """Step the run from Python, which gives the same bits as the compiled loop."""
        assert isinstance(self.algorithm, Algorithm)
        errors_of = problem.errors_in_run(noise)
        self.rows.clear()  # a rule's run may be made twice
        run.tell(errors_of(run.ask()))
        members_spread = _spread_of_members(run)
        self.rows.append((*_status(run), math.nan, members_spread, math.nan, math.nan))
        while not run.over:
            success, trials_spread = _generation(run, self.algorithm, errors_of)
            survivors_spread = _spread_of_members(run)
            widening = _ratio(trials_spread, members_spread)
            narrowing = _ratio(survivors_spread, trials_spread)
            measured = (success, survivors_spread, widening, narrowing)
            self.rows.append((*_status(run), *measured))
            members_spread = survivors_spread


def _generation(
    run: Run, algorithm: Algorithm, errors_of: Errors
) -> tuple[float, float]:
    """Make a generation. Return the share of its trials that succeed, and their spread.

    Either is NaN where it does not apply.
    """
    successes = 0
    contests = 0
    trials_spread = math.nan
    is_first_batch = True
    # A generation may go on in further batches, or with a local search.
    while is_first_batch or (run.state.searching and not run.over):
        trials = run.ask()
        targets = algorithm.values_to_match(run.pop, run.memory)
        is_whole = targets is not None and len(trials) == len(targets)
        if is_whole and algorithm.selects_at_once:
            trials_spread = spread(trials)
        errors = errors_of(trials)
        if targets is not None:
            ranked = np.where(np.isfinite(errors), errors, np.inf)  # as a run has them
            successes += int(np.sum(ranked <= targets[: len(trials)]))
            contests += len(trials)
        run.tell(errors)
        is_first_batch = False
    return _ratio(successes, contests), trials_spread


def spread(points: Array) -> float:
    """Return the points' standard deviation, from their variables' mean variance."""
    from_first = points - points[0]  # so that equal points give exactly 0
    deviations = from_first - from_first.mean(axis=0)
    return math.sqrt(np.square(deviations).mean())


def _spread_of_members(run: Run) -> float:
    """Return the spread of the population as it is now."""
    return spread(run.pop.x[: run.state.NP, : run.dim])


def _status(run: Run) -> list[float]:
    """Return the evaluations so far, the best error, and the PARAMETERS."""
    parameters = [getattr(run.state, name) for name in PARAMETERS]
    return [run.state.fes, run.log.tally.best, *parameters]


def _ratio(numerator: float, denominator: float) -> float:
    """Return the quotient, or NaN if the denominator is 0."""
    return numerator / denominator if denominator else math.nan
