"""What a run remembers of its evaluations."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native.compiler import inline, kernel, record
from vdelib.engine.native.lanes import Array
from vdelib.engine.steps.population import State

PARAMETERS = ("F", "CR", "F_ema", "CR_ema", "c")
COLUMNS = ("fes", "best", *PARAMETERS)
# All budgets of more evaluations, such as sys.maxsize, are paced alike.
ENDLESS = 10**18


class Tally:
    best: float
    goal: float  # the run ends at or below it
    marks_passed: int
    targets_hit: int
    history_rows: int


class Log(NamedTuple):
    tally: Tally
    best_x: Array
    marks: NDArray[np.int64]  # rising numbers of evaluations, then one that never comes
    at_marks: Array  # COLUMNS after exactly that many
    targets: Array  # falling values, then one that is never reached
    # The first evaluation at or below each target; 0 if there was none.
    hits: NDArray[np.int64]
    history: Array  # COLUMNS after each generation; no rows if none is kept


def new_log(
    dim: int,
    goal: float,
    marks: Sequence[int] = (),
    targets: Sequence[float] = (),
    history_rows: int = 0,
) -> Log:
    return Log(
        record(Tally, best=math.inf, goal=goal),
        np.zeros(dim),
        np.array([*marks, 0], dtype=np.int64),
        np.zeros((len(marks), len(COLUMNS))),
        np.array([*targets, -math.inf]),
        np.zeros(len(targets), dtype=np.int64),
        np.zeros((history_rows, len(COLUMNS))),
    )


def new_state(dim: int, NP: int, max_evals: int) -> State:
    unset = dict.fromkeys(PARAMETERS, math.nan)
    return record(State, dim=dim, NP=NP, max_evals=min(max_evals, ENDLESS), **unset)


@inline
def write_row(table: Array, row: int, state: State, fes: int, best: float) -> None:
    for column, value in enumerate(
        (float(fes), best, state.F, state.CR, state.F_ema, state.CR_ema, state.c)
    ):
        table[row, column] = value


@inline
def count_evaluations(
    log: Log, state: State, points: Array, values: Array, count: int
) -> None:
    """Take in `count` evaluations, one by one.

    A value that is not finite becomes +∞, the worst.
    """
    tally, fes = log.tally, state.fes
    best, best_row, mark = tally.best, -1 if fes else 0, log.marks[tally.marks_passed]
    for row in range(count):
        fes += 1
        if not abs(values[row]) < math.inf:
            values[row] = math.inf
        if values[row] < best:
            best, best_row = values[row], row
            while best <= log.targets[tally.targets_hit]:
                log.hits[tally.targets_hit] = fes
                tally.targets_hit += 1
        if fes == mark:
            write_row(log.at_marks, tally.marks_passed, state, fes, best)
            tally.marks_passed += 1
            mark = log.marks[tally.marks_passed]
    tally.best, state.fes = best, fes
    if best_row >= 0:
        for j in range(len(log.best_x)):
            log.best_x[j] = points[best_row, j]


@inline
def is_over(log: Log, state: State) -> bool:
    return state.fes >= state.max_evals or log.tally.best <= log.tally.goal


@kernel
def count_outside_evaluations(
    log: Log, state: State, points: Array, values: Array
) -> bool:
    """For an optimiser that is not ours. True when its run is over."""
    count_evaluations(log, state, points, values, len(values))
    return is_over(log, state)
