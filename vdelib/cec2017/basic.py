"""The basic functions that later contests added, in the form of those in `basic`."""

import math
from enum import IntEnum

from vdelib.engine.landscapes.basic import basic_value, squares_and_ripples
from vdelib.engine.native.compiler import inline, routine
from vdelib.engine.native.elementary import minimum, power, sin_pi_squared
from vdelib.engine.native.lanes import (
    Array,
    Lanes,
    absolute,
    full,
    load,
    rint,
    sqrt,
    trunc,
    where,
)


class Later(IntEnum):
    ZAKHAROV = 100
    SCHAFFER_7 = 101
    LEVY = 102
    SCHWEFEL = 103
    KATSUURA = 104
    HAPPY_CAT = 105
    HGBAT = 106
    TWO_BOWLS = 107  # Lunacek's function is this and the next
    RIPPLES = 108


@inline
def zakharov(z: Array, dim: int) -> Lanes:
    squares = t = full(0.0)
    for j in range(dim):
        x = load(z, j, 0)
        squares, t = squares + x * x, t + 0.5 * (j + 1) * x
    return squares + t * t + t * t * t * t


@inline
def schaffer_7(z: Array, dim: int) -> Lanes:
    total = full(0.0)
    for j in range(dim - 1):
        q = load(z, j, 0) * load(z, j, 0) + load(z, j + 1, 0) * load(z, j + 1, 0)
        total += sqrt(sqrt(q)) * (1.0 + sin_pi_squared(power(q, 0.1) * (50 / math.pi)))
    return total * total / ((dim - 1) * (dim - 1))


@inline
def levy(z: Array, dim: int) -> Lanes:
    """In terms of d = w − 1, which the sines do not notice."""
    total = sin_pi_squared(0.25 * (load(z, 0, 0) - 1.0))
    for j in range(dim - 1):
        d = 0.25 * (load(z, j, 0) - 1.0)
        total += d * d * (1.0 + 10.0 * sin_pi_squared(d + 1 / math.pi))
    d = 0.25 * (load(z, dim - 1, 0) - 1.0)
    return total + d * d * (1.0 + sin_pi_squared(2.0 * d))


@inline
def schwefel(z: Array, dim: int) -> Lanes:
    total = full(0.0)
    for j in range(dim):
        u = load(z, j, 0) + 420.9687462275036
        size = absolute(u)
        beyond = where(size > 500.0, size - 500.0, full(0.0))
        m = where(size > 500.0, 500.0 - (size - 500.0 * trunc(size / 500.0)), size)
        # The wave is m sin √m.
        wave = m * (1.0 - 2.0 * sin_pi_squared(sqrt(m) * (0.5 / math.pi) - 0.25))
        # Entry by entry, so that no two sums near 419·dim cancel.
        total += (
            418.9828872724338
            - where(u < 0.0, 0.0 - wave, wave)
            + beyond * beyond * (1e-4 / dim)
        )
    return total


@inline
def katsuura(z: Array, dim: int) -> Lanes:
    product = full(1.0)
    for j in range(dim):
        x, t, weight = load(z, j, 0), full(0.0), 1.0
        for _ in range(32):
            x, weight = x + x, 0.5 * weight
            t += absolute(x - rint(x)) * weight
        product *= 1.0 + (j + 1) * t
    return (power(product, 10 / dim**1.2) - 1.0) * (10 / (dim * dim))


@inline
def cat_or_bat(z: Array, dim: int, is_cat: bool) -> Lanes:
    """Compute the function as it is printed, though the root's argument cancels.

    Published results have that rounding noise.
    """
    R = T = full(0.0)
    for j in range(dim):
        x = load(z, j, 0) - 1.0
        R, T = R + x * x, T + x
    root = (
        sqrt(sqrt(absolute(R - dim))) if is_cat else sqrt(absolute((R - T) * (R + T)))
    )
    return root + (0.5 * R + T) / dim + 0.5


@inline
def two_bowls(z: Array, dim: int) -> Lanes:
    c = 1 - 1 / (2 * math.sqrt(dim + 20) - 8.2)
    near, far, gap = full(0.0), full(0.0), 2.5 + math.sqrt(5.25 / c)
    for j in range(dim):
        u = load(z, j, 0)
        near, far = near + u * u, far + (u + gap) * (u + gap)
    return minimum(near, dim + c * far)


@routine
def any_value(kind: int, z: Array, dim: int, factors: Array) -> Lanes:
    """The function `kind`, of `Basic` or of `Later`."""
    if kind == Later.ZAKHAROV:
        return zakharov(z, dim)
    if kind == Later.SCHAFFER_7:
        return schaffer_7(z, dim)
    if kind == Later.LEVY:
        return levy(z, dim)
    if kind == Later.SCHWEFEL:
        return schwefel(z, dim)
    if kind == Later.KATSUURA:
        return katsuura(z, dim)
    if Later.HAPPY_CAT <= kind <= Later.HGBAT:
        return cat_or_bat(z, dim, kind == Later.HAPPY_CAT)
    if kind == Later.TWO_BOWLS:
        return two_bowls(z, dim)
    if kind == Later.RIPPLES:
        return 20.0 * squares_and_ripples(z, dim)[1]
    return basic_value(kind, z, dim, factors)
