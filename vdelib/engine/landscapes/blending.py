"""A composition: the weighted mean of its components, each 100 above the one before."""

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.elementary import maximum
from vdelib.engine.native.lanes import Array, Lanes, full, load, where


@inline
def blend(terms: Array, count: int, sharpen: bool) -> Lanes:
    """Row 2k of `terms` has component k's raw weight, and row 2k + 1 its value.

    With `sharpen`, the others give way as the largest weight nears 1.
    """
    top = full(0.0)
    for k in range(count):
        top = maximum(top, load(terms, 2 * k, 0))
    fifth = top * top * top * top * top
    total = weights = full(0.0)
    for k in range(count):
        weight = load(terms, 2 * k, 0)
        if sharpen:
            weight = where(weight == top, weight, weight * (1.0 - fifth * fifth))
        # The factor keeps the products of subnormal weights exact.
        weight = where(top == 0.0, full(1.0), weight) * 2.0**200
        total += weight * (load(terms, 2 * k + 1, 0) + 100.0 * k)
        weights += weight
    return total / weights
