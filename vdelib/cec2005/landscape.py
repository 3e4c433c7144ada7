"""The compiled evaluation of any CEC 2005 function.

It shifts, rotates, applies a basic function, and blends.
"""

import math
from typing import NamedTuple

import numpy as np

from vdelib.engine.landscapes.basic import basic_value, stepped
from vdelib.engine.landscapes.blending import blend
from vdelib.engine.landscapes.rotation import load_tile, multiply, shift, store_errors
from vdelib.engine.native.compiler import inline, kernel
from vdelib.engine.native.elementary import exp_minus, sin_pi_squared
from vdelib.engine.native.lanes import LANES, Array, Lanes, full, load, store, tile
from vdelib.engine.native.random import Stream, normal

COMPONENT = np.dtype(
    [("kind", "i8"), ("stretch", "f8"), ("spread", "f8"), ("height", "f8")]
)


class Form:
    dim: int
    rotated: bool
    harmonic: bool  # F12
    stepped: bool  # F23
    noise: float
    last_component_noise: float


class Landscape(NamedTuple):
    """One function's constants."""

    form: Form
    # Each is a COMPONENT: 1/λ, 1/(2Dσ²), and 2000 over the value at (5, …, 5).
    components: np.ndarray
    shifts: Array  # a row for each component
    # Those of all components, with 1/λ folded in, in panels that follow each other.
    matrices: Array
    factors: Array


@inline
def _harmonics(land: Landscape, x: Array, out: Array) -> None:
    """Compute F12's (sin x − sin α)/2 and (cos x − cos α)/2, negated.

    Its matrix has the factor 2.
    """
    dim = land.form.dim
    for row in range(2 * dim):
        j, phase = (row, 0.25) if row < dim else (row - dim, 0.0)
        at_x = sin_pi_squared(load(x, j, 0) * (0.5 / math.pi) - phase)
        at_optimum = sin_pi_squared(full(land.shifts[0, j]) * (0.5 / math.pi) - phase)
        store(out, row, 0, at_x - at_optimum)


@inline
def _noise(rng: Stream, amount: float, count: int, room: Array) -> Lanes:
    """1 + amount·|N| for each of `count` points."""
    for lane in range(count):
        room[0, lane] = 1.0 + amount * abs(normal(rng, 0.0, 1.0))
    return load(room, 0, 0)


@kernel
def evaluate(
    data: tuple[Landscape, Stream], points: Array, count: int, errors: Array
) -> int:
    land, rng = data
    form, dim, parts = land.form, land.form.dim, len(land.components)
    x, shifted, rotated, terms = tile(), tile(), tile(), tile()
    rows = 2 * dim if form.harmonic else dim
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        load_tile(points, first, dim, x)
        if form.stepped:
            for j in range(dim):
                store(
                    x, j, 0, stepped(load(x, j, 0), load(x, j, 0) - land.shifts[0, j])
                )
        value = full(0.0)
        for k in range(parts):
            part = land.components[k]
            distance = full(0.0)
            if form.harmonic:
                _harmonics(land, x, shifted)
            elif form.rotated:
                distance = shift(x, dim, land.shifts, k, 1.0, shifted)
            else:
                distance = shift(x, dim, land.shifts, k, part.stretch, rotated)
                distance *= 1 / (part.stretch * part.stretch)
            if form.rotated:
                multiply(
                    shifted,
                    rows,
                    land.matrices,
                    k * (len(land.matrices) // parts),
                    rotated,
                    dim,
                )
            value = basic_value(part.kind, rotated, dim, land.factors)
            if parts > 1:
                if k == parts - 1 and form.last_component_noise:
                    value *= _noise(rng, form.last_component_noise, used, shifted)
                store(terms, 2 * k, 0, exp_minus(distance * part.spread))
                store(terms, 2 * k + 1, 0, value * part.height)
        if parts > 1:
            value = blend(terms, parts, True)
        if form.noise:
            value *= _noise(rng, form.noise, used, shifted)
        store_errors(value, first, count, errors)
    return count
