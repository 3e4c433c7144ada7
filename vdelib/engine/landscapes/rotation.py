"""Tiles, and how they are shifted and rotated.

A tile holds eight points, with a row for each coordinate.
"""

import numpy as np

from vdelib.engine.native import lanes
from vdelib.engine.native.compiler import inline, routine
from vdelib.engine.native.lanes import (
    LANES,
    MANY_REGISTERS,
    Array,
    Lanes,
    full,
    load,
    load_one,
    store,
    tile,
)

# The columns of a matrix that `multiply` works through at once.
PANEL = 10 if MANY_REGISTERS else 5


def panels(matrices: Array) -> Array:
    """A stack of matrices, cut into panels that follow each other."""
    count, rows, dim = matrices.shape
    wide = np.pad(matrices, ((0, 0), (0, 0), (0, -dim % PANEL)))
    return (
        wide.reshape(count, rows, -(-dim // PANEL), PANEL)
        .swapaxes(1, 2)
        .reshape(-1, PANEL)
        .copy()
    )


@inline
def load_tile(points: Array, first: int, dim: int, x: Array) -> None:
    """From the rows of `points` that begin at `first`. `dim` is even."""
    for j in range(0, dim, 2):
        a, b = lanes.load_two_columns(points, first, j)
        store(x, j, 0, a)
        store(x, j + 1, 0, b)


@inline
def store_errors(values: Lanes, first: int, count: int, errors: Array) -> None:
    """errors[first:count], or as many of them as there are lanes."""
    room = tile()
    store(room, 0, 0, values)
    for lane in range(min(LANES, count - first)):
        errors[first + lane] = room[0, lane]


@inline
def shift(
    x: Array, dim: int, centres: Array, k: int, stretch: float, shifted: Array
) -> Lanes:
    """Write (x − o_k)·stretch and return its squared length. `dim` is even."""
    even = odd = full(0.0)
    for j in range(0, dim, 2):
        a = (load(x, j, 0) - load_one(centres, k, j)) * stretch
        b = (load(x, j + 1, 0) - load_one(centres, k, j + 1)) * stretch
        store(shifted, j, 0, a)
        store(shifted, j + 1, 0, b)
        even, odd = even + a * a, odd + b * b
    return even + odd


@routine
def multiply(
    x: Array, rows: int, panels: Array, first_row: int, z: Array, dim: int
) -> None:
    """Compute z = x·M, with a panel's sums held in registers.

    Unlike BLAS, it rounds alike for every batch size.
    """
    row = first_row
    for j in range(0, dim, PANEL):
        z0 = z1 = z2 = z3 = z4 = z5 = z6 = z7 = z8 = z9 = full(0.0)
        for i in range(rows):
            entry = load(x, i, 0)
            z0, z1 = (
                z0 + entry * load_one(panels, row, 0),
                z1 + entry * load_one(panels, row, 1),
            )
            z2, z3 = (
                z2 + entry * load_one(panels, row, 2),
                z3 + entry * load_one(panels, row, 3),
            )
            z4 += entry * load_one(panels, row, 4)
            if MANY_REGISTERS:
                z5 += entry * load_one(panels, row, 5)
                z6, z7 = (
                    z6 + entry * load_one(panels, row, 6),
                    z7 + entry * load_one(panels, row, 7),
                )
                z8, z9 = (
                    z8 + entry * load_one(panels, row, 8),
                    z9 + entry * load_one(panels, row, 9),
                )
            row += 1
        for offset, total in enumerate((z0, z1, z2, z3, z4)):
            store(z, j + offset, 0, total)
        if MANY_REGISTERS:
            for offset, total in enumerate((z5, z6, z7, z8, z9)):
                store(z, j + 5 + offset, 0, total)
