"""SplitMix64 (Steele, Lea and Flood 2014).

Draw k is a hash of key + k·γ, so lanes can draw together.
"""

import hashlib
import math
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.elementary import log, sin_pi_squared
from vdelib.engine.native.lanes import LANES, Lanes, absolute, load, reinterpret, sqrt

Stream: TypeAlias = NDArray[np.uint64]  # one entry: the counter
Bits = TypeVar("Bits", np.uint64, Stream)

MOST_DRAWS = 1000  # ends a loop that draws again, which Ctrl-C cannot break into
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_STEPS = np.arange(1, LANES + 1, dtype=np.uint64)[np.newaxis] * _GAMMA
_ONE = np.float64(1).view(np.uint64)


def stream(*identity: int | str) -> Stream:
    """The stream that belongs to `identity`, the same in every process."""
    digest = hashlib.sha256(repr(identity).encode()).digest()
    return np.array([int.from_bytes(digest[:8], "little")], dtype=np.uint64)


def uniform_matrix(rng: Stream, rows: int, columns: int) -> NDArray[np.float64]:
    """For Python callers: what `uniform` would draw next, row by row."""
    counters = rng + np.arange(1, rows * columns + 1, dtype=np.uint64) * _GAMMA
    rng[:] = counters[-1]
    return (_mix(counters) >> np.uint64(11)).reshape(rows, columns) * 2.0**-53


@inline
def _mix(z: Bits) -> Bits:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def _next(rng: Stream) -> np.uint64:
    rng[0] += _GAMMA
    return _mix(rng[0])


@inline
def uniform(rng: Stream) -> float:
    """Uniform on [0, 1)."""
    return float(np.int64(_next(rng) >> np.uint64(11))) * 2.0**-53


@inline
def uniform_lanes(rng: Stream) -> Lanes:
    bits = _mix(load(_STEPS, 0, 0) + rng[0])
    rng[0] += _STEPS[0, LANES - 1]
    return (
        reinterpret((bits >> np.uint64(12)) ^ _ONE) - 1.0
    )  # 52 random bits make a float in [1, 2)


@inline
def below(rng: Stream, count: int) -> int:
    """Uniform on 0, 1, …, count − 1."""
    return int(
        np.int64(((_next(rng) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))
    )


@inline
def normal(rng: Stream, mean: float, deviation: float) -> float:
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(rng)))
    return mean + deviation * radius * math.cos(math.pi * uniform(rng))


@inline
def normal_lanes(rng: Stream) -> Lanes:
    radius = sqrt(absolute(2.0 * log(1.0 - uniform_lanes(rng))))
    return radius * (1.0 - 2.0 * sin_pi_squared(uniform_lanes(rng)))


@inline
def cauchy(rng: Stream, centre: float, scale: float) -> float:
    return centre + scale * math.tan(math.pi * (uniform(rng) - 0.5))
