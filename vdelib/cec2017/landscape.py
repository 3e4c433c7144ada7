"""The compiled evaluation of any CEC 2017 function.

It shifts, rotates, adds up basic functions of parts, and blends.
"""

from typing import NamedTuple

import numpy as np

from vdelib.cec2017.basic import any_value
from vdelib.engine.landscapes.blending import blend
from vdelib.engine.landscapes.rotation import load_tile, multiply, shift, store_errors
from vdelib.engine.native.compiler import kernel
from vdelib.engine.native.elementary import exp_minus
from vdelib.engine.native.lanes import (
    LANES,
    Array,
    full,
    load,
    load_one,
    sqrt,
    store,
    tile,
    where,
)

COMPONENT = np.dtype([("parts", "i8"), ("spread", "f8"), ("height", "f8")])
PART = np.dtype([("kind", "i8"), ("first", "i8"), ("count", "i8"), ("rotated", "i8")])


class Landscape(NamedTuple):
    components: np.ndarray  # of COMPONENT: the number of its parts, 1/(2Dσ²) and λ
    parts: np.ndarray  # of PART, one component's after another's
    shifts: Array  # a row for each component
    matrices: Array  # as panels, with a hybrid's permutation folded in; none for F6
    factors: Array  # for each entry of each part: `coordinate_factors`, and its scale


@kernel
def evaluate(land: Landscape, points: Array, count: int, errors: Array) -> int:
    dim, components = land.shifts.shape[1], len(land.components)
    x, shifted, rotated, z, terms = tile(), tile(), tile(), tile(), tile()
    for first in range(0, count, LANES):
        load_tile(points, first, dim, x)
        value, place, row = full(0.0), 0, 0
        for k in range(components):
            component, distance = (
                land.components[k],
                shift(x, dim, land.shifts, k, 1.0, shifted),
            )
            if len(land.matrices):
                multiply(
                    shifted,
                    dim,
                    land.matrices,
                    k * (len(land.matrices) // components),
                    rotated,
                    dim,
                )
            value = full(0.0)
            for _ in range(component.parts):
                part = land.parts[place]
                source = rotated if part.rotated else shifted
                for j in range(part.count):
                    store(
                        z,
                        j,
                        0,
                        load(source, part.first + j, 0)
                        * load_one(land.factors, row + j, 2),
                    )
                value += any_value(part.kind, z, part.count, land.factors[row:])
                place, row = place + 1, row + part.count
            if components > 1:
                weight = exp_minus(distance * component.spread) / sqrt(distance)
                store(terms, 2 * k, 0, where(distance == 0.0, full(1e99), weight))
                store(terms, 2 * k + 1, 0, value * component.height)
        if components > 1:
            value = blend(terms, components, False)
        # Schwefel rounds to ±1e-13.
        store_errors(where(value < 0.0, full(0.0), value), first, count, errors)
    return count
