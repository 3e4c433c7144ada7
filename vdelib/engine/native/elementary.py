"""Sine, exponential and logarithm on lanes.

The C library's versions take one number at a time.
"""

import math

import numpy as np

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import Lanes, full, reinterpret, rint, where

# Chebyshev fit of sin(πr)/r as a polynomial in r², for |r| ≤ 1/2.
# Its error is below 4e-16.
_SINE = (
    -2.113362735205297e-05,
    0.0004659870158043378,
    -0.0073703643265304155,
    0.08214587881631043,
    -0.599264528825224,
    2.5501640398618677,
    -5.1677127800497855,
    3.1415926535897927,
)
_EXP = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_LOG = tuple(
    2 / (2 * k + 1) for k in range(10, -1, -1)
)  # ln m = 2 artanh s, where s = (m − 1)/(m + 1)
_LN2 = math.log(2)
_BITS_OF_2_52 = np.float64(2**52).view(np.uint64)


@inline
def maximum(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@inline
def minimum(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


@inline
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = full(coefficients[0])
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@inline
def sin_pi_up_to_sign(x: Lanes) -> Lanes:
    r = x - rint(x)
    return r * _polynomial(_SINE, r * r)


@inline
def sin_pi_squared(x: Lanes) -> Lanes:
    sine = sin_pi_up_to_sign(x)
    return sine * sine


@inline
def _power_of_two(k: Lanes) -> Lanes:
    # Adding 2^52 leaves the biased exponent in the lowest bits.
    return reinterpret(reinterpret(k + (2.0**52 + 1023)) << np.uint64(52))


@inline
def exp_minus(x: Lanes) -> Lanes:
    """exp(−x) for x ≥ −700. It underflows where the C library's does."""
    x = 0.0 - where(x > 800.0, full(800.0), x)
    k = rint(x * (1 / _LN2))
    half = rint(0.5 * k)
    return (
        _polynomial(_EXP, x - k * _LN2) * _power_of_two(half) * _power_of_two(k - half)
    )


@inline
def log(x: Lanes) -> Lanes:
    """For x from 2^−1022 to 2^1022."""
    k = reinterpret(
        (reinterpret(x * math.sqrt(2)) >> np.uint64(52)) ^ _BITS_OF_2_52
    ) - (2.0**52 + 1023)
    m = x * _power_of_two(0.0 - k)  # x = 2^k·m, with m from √½ to √2
    s = (m - 1.0) / (m + 1.0)
    return k * _LN2 + s * _polynomial(_LOG, s * s)


@inline
def power(x: Lanes, exponent: float) -> Lanes:
    """x^exponent for x ≥ 0. A subnormal x counts as 0."""
    return where(x < 2.0**-1022, full(0.0), exp_minus(-exponent * log(x)))
