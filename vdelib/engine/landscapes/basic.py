"""The basic functions, for eight points at once.

Row j of `z` holds their j-th coordinates.

Cosines are written as 1 − 2 sin², which keeps small errors accurate and makes the
optimum exactly 0.
"""

import math
from enum import IntEnum

from vdelib.engine.native import lanes
from vdelib.engine.native.compiler import inline, routine
from vdelib.engine.native.elementary import (
    exp_minus,
    maximum,
    sin_pi_squared,
    sin_pi_up_to_sign,
)
from vdelib.engine.native.lanes import (
    Array,
    Lanes,
    absolute,
    full,
    load,
    load_one,
    sqrt,
    store,
    tile,
    where,
)


class Basic(IntEnum):
    SPHERE = 0
    SCHWEFEL_1_2 = 1
    ELLIPTIC = 2
    LARGEST = 3
    ROSENBROCK = 4
    GRIEWANK = 5
    ACKLEY = 6
    RASTRIGIN = 7
    WEIERSTRASS = 8
    F8F2 = 9
    SHIFTED_F8F2 = 10
    SCAFFER = 11
    STEPPED_SCAFFER = 12
    STEPPED_RASTRIGIN = 13


def coordinate_factors(dim: int) -> list[list[float]]:
    """Return each coordinate's elliptic weight, and its frequency in Griewank's."""
    return [
        [1e6 ** (j / max(dim - 1, 1)), 1 / (2 * math.pi * math.sqrt(j + 1))]
        for j in range(dim)
    ]


@inline
def sphere(z: Array, dim: int) -> Lanes:
    total = full(0.0)
    for j in range(dim):
        total += load(z, j, 0) * load(z, j, 0)
    return total


@inline
def schwefel_1_2(z: Array, dim: int) -> Lanes:
    total = partial = full(0.0)
    for j in range(dim):
        partial += load(z, j, 0)
        total += partial * partial
    return total


@inline
def elliptic(z: Array, dim: int, factors: Array) -> Lanes:
    total = full(0.0)
    for j in range(dim):
        total += load_one(factors, j, 0) * load(z, j, 0) * load(z, j, 0)
    return total


@inline
def largest(z: Array, dim: int) -> Lanes:
    result = full(0.0)
    for j in range(dim):
        result = maximum(result, absolute(load(z, j, 0)))
    return result


@inline
def _valley(a: Lanes, b: Lanes) -> Lanes:
    across, along = a * a - b, a - 1.0
    return 100.0 * across * across + along * along


@inline
def rosenbrock(z: Array, dim: int) -> Lanes:
    total = full(0.0)
    for j in range(dim - 1):
        total += _valley(load(z, j, 0) + 1.0, load(z, j + 1, 0) + 1.0)
    return total


@inline
def griewank(z: Array, dim: int, factors: Array) -> Lanes:
    total, product = full(0.0), full(1.0)
    for j in range(dim):
        x = load(z, j, 0)
        total += x * x
        product *= 1.0 - 2.0 * sin_pi_squared(x * load_one(factors, j, 1))
    return total * (1 / 4000) + (1.0 - product)


@inline
def squares_and_ripples(z: Array, dim: int) -> tuple[Lanes, Lanes]:
    """Σ z² and Σ sin² πz."""
    squares = ripples = full(0.0)
    for j in range(dim):
        x = load(z, j, 0)
        squares += x * x
        ripples += sin_pi_squared(x)
    return squares, ripples


@inline
def ackley(z: Array, dim: int) -> Lanes:
    squares, ripples = squares_and_ripples(z, dim)
    funnel = 1.0 - exp_minus(0.2 * sqrt(squares * (1 / dim)))
    return 20.0 * funnel + math.e * (1.0 - exp_minus(ripples * (2 / dim)))


@inline
def rastrigin(z: Array, dim: int) -> Lanes:
    squares, ripples = squares_and_ripples(z, dim)
    return squares + 20.0 * ripples


@inline
def _seven_terms(z: Array, dim: int, frequency: float, sums: Array) -> None:
    """Add up Σ 0.5^k t² over k = 0…6, for each coordinate.

    Two short loops fit sixteen registers; one does not.
    """
    for j in range(dim):
        store(sums, j, 0, 2.0 * sin_pi_up_to_sign(load(z, j, 0) * frequency))
    for j in range(dim):
        # Here t² is 3 − step.
        t, total, weight = (load(sums, j, 0), full(3 * (2 - 0.5**6)), 1.0)
        for _ in range(7):
            step = 3.0 - t * t
            t, total, weight = t * step, total - weight * step, 0.5 * weight
        store(sums, j, 0, total)


@inline
def weierstrass(z: Array, dim: int) -> Lanes:
    """Σ 0.5^k t²/2 over k = 0…20, where t = 2 sin(π 3^k z).

    The next t is t(3 − t²). That step multiplies a rounding error by up to 9, so every
    seventh term starts from an accurate sine.
    """
    a, b, c, total = tile(), tile(), tile(), full(0.0)
    _seven_terms(z, dim, 1.0, a)
    _seven_terms(z, dim, 3.0**7, b)
    _seven_terms(z, dim, 3.0**14, c)
    for j in range(dim):
        total += load(a, j, 0) + 0.5**7 * load(b, j, 0) + 0.5**14 * load(c, j, 0)
    return 0.5 * total


@inline
def f8f2(z: Array, dim: int, offset: float) -> Lanes:
    total = full(0.0)
    previous = load(z, dim - 1, 0) + offset
    for j in range(dim):
        x = load(z, j, 0) + offset
        t = _valley(previous, x)
        total += t * t * (1 / 4000) + 2.0 * sin_pi_squared(t * (0.5 / math.pi))
        previous = x
    return total


@inline
def scaffer(z: Array, dim: int) -> Lanes:
    total = full(0.0)
    previous = load(z, dim - 1, 0)
    for j in range(dim):
        x = load(z, j, 0)
        s = previous * previous + x * x
        damping = 1.0 + 0.001 * s
        total += 0.5 + (sin_pi_squared(sqrt(s) * (1 / math.pi)) - 0.5) / (
            damping * damping
        )
        previous = x
    return total


@inline
def stepped(x: Lanes, distance: Lanes) -> Lanes:
    """x rounded to halves, ties away from zero, where |distance| ≥ 1/2."""
    rounded = 0.5 * lanes.trunc(2.0 * x + where(x < 0.0, full(-0.5), full(0.5)))
    return where(absolute(distance) >= 0.5, rounded, x)


@routine
def basic_value(kind: int, z: Array, dim: int, factors: Array) -> Lanes:
    """The basic function `kind`. The stepped ones overwrite z."""
    if kind >= Basic.STEPPED_SCAFFER:
        for j in range(dim):
            store(z, j, 0, stepped(load(z, j, 0), load(z, j, 0)))
    if kind == Basic.SPHERE:
        return sphere(z, dim)
    if kind == Basic.SCHWEFEL_1_2:
        return schwefel_1_2(z, dim)
    if kind == Basic.ELLIPTIC:
        return elliptic(z, dim, factors)
    if kind == Basic.LARGEST:
        return largest(z, dim)
    if kind == Basic.ROSENBROCK:
        return rosenbrock(z, dim)
    if kind == Basic.GRIEWANK:
        return griewank(z, dim, factors)
    if kind == Basic.ACKLEY:
        return ackley(z, dim)
    if kind == Basic.WEIERSTRASS:
        return weierstrass(z, dim)
    if Basic.F8F2 <= kind <= Basic.SHIFTED_F8F2:
        return f8f2(z, dim, 1.0 if kind == Basic.SHIFTED_F8F2 else 0.0)
    if Basic.SCAFFER <= kind <= Basic.STEPPED_SCAFFER:
        return scaffer(z, dim)
    return rastrigin(z, dim)
