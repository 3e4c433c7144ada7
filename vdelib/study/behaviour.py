"""What a user's code does today, as a part of the key of its runs.

No fingerprint sees what code reads from a file or the environment. So the start of one
run is made, and the digest of its points and errors joins the cell's description. Runs
on other data then have another key and another version, and lie beside the old ones.
"""

import dataclasses
import hashlib
import threading
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from vdelib.algorithms import is_built_in
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream
from vdelib.engine.problem import AnyProblem, Errors
from vdelib.study.cell import Cell, Row
from vdelib.study.execution import Job, Workers
from vdelib.study.plan import Planned

_MOST_EVALUATIONS = 5000  # unless two generations take more
_OF_AN_OUTSIDE_OPTIMISER = 200  # evaluations, to get past its first population


def with_behaviour(
    planned: Sequence[Planned], workers: Workers, shipped_keys: Container[str] = ()
) -> list[Planned]:
    """Return the entries, with what the user's code does today in their descriptions.

    workers: those that will compute the runs, and so see the data as the runs will.
    shipped_keys: cells that stay as they are. Their code reads no data, and their runs
        must be found on a processor that rounds differently too.
    """
    starts: dict[str, Cell] = {}
    for entry in planned:
        key = entry.description.key
        if entry.description.unedited.code and key not in shipped_keys:
            # With one seed for all, studies with other seeds stay one experiment.
            starts[key] = _Start(**_fields(entry.cell, seed=0))
    if not starts:
        return list(planned)

    digests = {}
    jobs = [Job(key, run=0) for key in starts]  # a number that no study's run has
    for batch in workers.compute(starts, jobs):
        for start in batch:
            digests[start.key] = str(start.row["digest"])

    entries = []
    for entry in planned:
        digest = digests.get(entry.description.key)
        if digest:
            entry = entry._replace(description=entry.description.with_start(digest))
        entries.append(entry)
    return entries


def _fields(cell: Cell, **changes: object) -> dict[str, Any]:
    """Return the arguments that make the cell again, with these changes."""
    names = [field.name for field in dataclasses.fields(cell)]
    return {name: getattr(cell, name) for name in names} | changes


class _Start(Cell):
    """A cell whose runs are paced by the whole budget, but are stopped early."""

    def compute(self, run: int, cancel: threading.Event | None = None) -> Row:
        """Make the start of a run, and leave no trace in the user's lists or dicts."""
        from vdelib.usercode.fingerprint import Fingerprint
        from vdelib.usercode.isolation import ONE_RUN_AT_A_TIME, compute_unrecorded

        with ONE_RUN_AT_A_TIME:
            reached = Fingerprint(self.users_code).reached
            return compute_unrecorded(lambda: self._digest_row(run, cancel), reached)

    def _digest_row(self, run: int, cancel: threading.Event | None) -> Row:
        """Make the start of a run, and return a row with only its `digest`."""
        problem = _WatchedProblem(self.problem.for_run(1), self._evaluations)
        cell = Cell(**_fields(self, problem=problem))
        try:
            cell.compute(run, cancel)
        except (_StartIsOver, Exception):
            # On its way through C++, _StartIsOver may turn into any other exception.
            if not problem.is_over:
                raise
        return {"digest": problem.hash.hexdigest()}

    @property
    def _evaluations(self) -> int:
        """A tenth of the budget, or what it takes to see a user's algorithm steer."""
        tenth = min(1 + self.max_evals // 10, _MOST_EVALUATIONS)
        if is_built_in(self.algorithm) and not self.algorithm.users_code:
            return tenth
        if self.algorithm.pop_size:
            return max(tenth, 2 * self.algorithm.pop_size)
        return max(tenth, min(_OF_AN_OUTSIDE_OPTIMISER, self.max_evals // 4))


class _StartIsOver(BaseException):
    """Ends a run, also that of an outside optimiser which swallows an Exception."""


class _WatchedProblem:
    """Stands in for a problem, hashes what passes through it, and ends the run."""

    def __init__(self, problem: AnyProblem, evaluations: int) -> None:
        self._problem = problem
        self._evals_left = evaluations
        self.hash = hashlib.sha256()
        self.is_over = False

    def __getattr__(self, name: str) -> object:
        return getattr(self._problem, name)

    def for_run(self, run: int) -> "_WatchedProblem":
        """Return itself, as it was made for one run."""
        return self

    def compiled(self, noise: Stream) -> None:
        """Return nothing, as the compiled loop could not be watched."""

    def errors_in_run(self, noise: Stream) -> Errors:
        """Return the problem's function, which now ends the run after its start."""
        errors_of = self._problem.errors_in_run(noise)

        def watched_errors_of(points: Array) -> Array:
            """Hash all the points, and the errors of as many as may be evaluated."""
            self.hash.update(points.tobytes())
            allowed = points[: self._evals_left]
            errors = errors_of(allowed) if len(allowed) else np.empty(0)
            self.hash.update(errors.tobytes())
            self._evals_left -= len(allowed)
            if len(allowed) < len(points):
                self.is_over = True
                raise _StartIsOver
            return errors

        return watched_errors_of
