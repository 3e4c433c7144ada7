"""A sweep through a point's neighbours: each whole-number variable one up and down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native.compiler import inline, record
from vdelib.engine.native.lanes import Array
from vdelib.engine.steps.population import Population
from vdelib.engine.steps.selection import copy_row


class Cursor:
    first: int  # of the variables that the next generation tries
    untried: int  # since the last gain; the sweep is over at 0


class Sweep(NamedTuple):
    cursor: Cursor
    variables: NDArray[np.intp]  # the whole-number ones


def new_sweep(pop: Population) -> Sweep:
    return Sweep(record(Cursor), np.flatnonzero(pop.whole[0]))


@inline
def propose_neighbours(sweep: Sweep, pop: Population, centre: Array, most: int) -> int:
    cursor = sweep.cursor
    trials = 2 * min(most // 2, cursor.untried)
    for row in range(trials):
        j = sweep.variables[(cursor.first + row // 2) % len(sweep.variables)]
        copy_row(centre, 0, pop.trial, row)
        moved = centre[0, j] + (1 - 2 * (row % 2)) * pop.whole[0, j]
        pop.trial[row, j] = min(max(moved, pop.box[0, j]), pop.box[1, j])
    return trials


@inline
def advance(sweep: Sweep, trials: int, has_gained: bool) -> None:
    """After a gain, the same variables are tried again."""
    cursor, count = sweep.cursor, len(sweep.variables)
    if has_gained:
        cursor.untried = count
    else:
        cursor.first = (cursor.first + trials // 2) % count
        cursor.untried -= trials // 2
