"""A sweep through a point's neighbours: each whole-number variable one up, and one down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.algorithms.parts.population import Population
from vdelib.algorithms.parts.selection import copy_row
from vdelib.native.compiler import inline, record
from vdelib.native.lanes import Array


class Cursor:
    count: int  # of the whole-number variables
    first: int  # of those that the next generation tries
    untried: int  # since the last gain; the sweep is over at 0


class Sweep(NamedTuple):
    cursor: Cursor
    variables: NDArray[np.int64]


def new_sweep(pop: Population) -> Sweep:
    return Sweep(record(Cursor), np.zeros(pop.state.dim, dtype=np.int64))


@inline
def find_whole_variables(sweep: Sweep, pop: Population) -> None:
    for j in range(pop.state.dim):
        if pop.whole[0, j]:
            sweep.variables[sweep.cursor.count] = j
            sweep.cursor.count += 1


@inline
def propose_neighbours(sweep: Sweep, pop: Population, centre: Array, most: int) -> int:
    cursor = sweep.cursor
    trials = 2 * min(most // 2, cursor.untried)
    for row in range(trials):
        j = sweep.variables[(cursor.first + row // 2) % cursor.count]
        copy_row(centre, 0, pop.trial, row)
        moved = centre[0, j] + (1 - 2 * (row % 2)) * pop.whole[0, j]
        pop.trial[row, j] = min(max(moved, pop.box[0, j]), pop.box[1, j])
    return trials


@inline
def advance(cursor: Cursor, trials: int, has_gained: bool) -> None:
    """After a gain, the same variables are tried again."""
    if has_gained:
        cursor.untried = cursor.count
    else:
        cursor.first, cursor.untried = (
            (cursor.first + trials // 2) % cursor.count,
            cursor.untried - trials // 2,
        )
