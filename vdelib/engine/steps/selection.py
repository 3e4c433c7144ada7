"""Ranking and selection. `row` is a trial's place, and `i` its target's."""

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native.compiler import inline, routine
from vdelib.engine.native.lanes import LANES, Array, load, store
from vdelib.engine.steps.population import Population


@inline
def rank_best(pop: Population, count: int) -> None:
    """Sort the best `count` members to the front of `pop.order`.

    That order changes little between calls.
    """
    order, f = pop.order, pop.f
    for seen in range(1, pop.state.NP):
        member, place = order[seen], min(seen, count - 1)
        if seen < count or f[member] < f[order[place]]:
            order[seen] = order[place]
            while place > 0 and f[member] < f[order[place - 1]]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = member


@routine
def merge_sort(
    order: NDArray[np.int64], f: Array, count: int, spare: NDArray[np.int64]
) -> None:
    """Sort the first `count` of `order` by `f`.

    This is for when all ranks matter, and many have changed.
    """
    width = 1
    while width < count:
        for low in range(0, count - width, 2 * width):
            middle, high = low + width, min(low + 2 * width, count)
            if f[order[middle]] < f[order[middle - 1]]:
                for k in range(width):
                    spare[k] = order[low + k]
                left, right, place = 0, middle, low
                while left < width and right < high:
                    a, b = spare[left], order[right]
                    is_right = f[b] < f[a]
                    order[place] = b if is_right else a
                    left, right, place = (
                        left + 1 - is_right,
                        right + is_right,
                        place + 1,
                    )
                for k in range(left, width):
                    order[place + k - left] = spare[k]
        width *= 2


@inline
def copy_row(source: Array, row: int, destination: Array, place: int) -> None:
    for j in range(0, source.shape[1], LANES):
        store(destination, place, j, load(source, row, j))


@inline
def accept(pop: Population, row: int, i: int) -> None:
    copy_row(pop.trial, row, pop.x, i)
    pop.f[i] = pop.trial_f[row]


@inline
def select(pop: Population) -> int:
    """Replace each target by its trial if that is no worse, and count the successes."""
    successes = 0
    for i in range(pop.state.NP):
        if pop.trial_f[i] <= pop.f[i]:
            accept(pop, i, i)
            successes += 1
    return successes
