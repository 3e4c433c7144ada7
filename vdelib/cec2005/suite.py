"""The 25 definitions of Suganthan et al. (2005). NOTICE credits the constants."""

import functools
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vdelib.engine.landscapes.basic import Basic as B
from vdelib.engine.native.lanes import Array


@dataclass(frozen=True)
class Definition:
    name: str
    kinds: tuple[B, ...]
    box: tuple[float, float]
    bias: float
    shift: int  # the function whose shift vectors it uses
    matrix: int | None = None  # likewise its matrices
    bounded: bool = True
    noise: float = 0.0
    last_component_noise: float = 0.0
    sigmas: tuple[float, ...] = (1,)
    lambdas: tuple[float, ...] = (1,)


def _twice(*kinds: B) -> tuple[B, ...]:
    return tuple(kind for kind in kinds for _ in range(2))


_WIDE, _NARROW = (-100.0, 100.0), (-5.0, 5.0)
# fmt: off
_HYBRID_1 = Definition(
    "Hybrid composition 1",
    _twice(B.RASTRIGIN, B.WEIERSTRASS, B.GRIEWANK, B.ACKLEY, B.SPHERE),
    _NARROW, 120, 15,
    sigmas=(1,) * 10,
    lambdas=(1, 1, 10, 10, 5 / 60, 5 / 60, 5 / 32, 5 / 32, 5 / 100, 5 / 100),
)
_HYBRID_2 = Definition(
    "Rotated hybrid composition 2",
    _twice(B.ACKLEY, B.RASTRIGIN, B.SPHERE, B.WEIERSTRASS, B.GRIEWANK),
    _NARROW, 10, 18, 18,
    sigmas=(1, 2, 1.5, 1.5, 1, 1, 1.5, 1.5, 2, 2),
    lambdas=(10 / 32, 5 / 32, 2, 1, 10 / 100, 5 / 100, 20, 10, 10 / 60, 5 / 60),
)
_HYBRID_3 = Definition(
    "Rotated hybrid composition 3",
    _twice(B.SCAFFER, B.RASTRIGIN, B.F8F2, B.WEIERSTRASS, B.GRIEWANK),
    _NARROW, 360, 21, 21,
    sigmas=(1,) * 5 + (2,) * 5,
    lambdas=(25 / 100, 5 / 100, 5, 1, 5, 1, 50, 10, 25 / 200, 5 / 200),
)
_HYBRID_4 = Definition(
    "Rotated hybrid composition 4",
    (B.WEIERSTRASS, B.SCAFFER, B.F8F2, B.ACKLEY, B.RASTRIGIN,
     B.GRIEWANK, B.STEPPED_SCAFFER, B.STEPPED_RASTRIGIN, B.ELLIPTIC, B.SPHERE),
    _NARROW, 260, 24, 24, last_component_noise=0.1,
    sigmas=(2,) * 10,
    lambdas=(10, 5 / 20, 1, 5 / 32, 1, 5 / 100, 5 / 50, 1, 5 / 100, 5 / 100),
)
SUITE = {
    1: Definition("Shifted sphere", (B.SPHERE,), _WIDE, -450, 1),
    2: Definition("Shifted Schwefel 1.2", (B.SCHWEFEL_1_2,), _WIDE, -450, 2),
    3: Definition("Shifted rotated elliptic", (B.ELLIPTIC,), _WIDE, -450, 3, 3),
    4: Definition("Shifted Schwefel 1.2 with noise",
                  (B.SCHWEFEL_1_2,), _WIDE, -450, 2, noise=0.4),
    5: Definition("Schwefel 2.6, optimum on the bounds",
                  (B.LARGEST,), _WIDE, -310, 5, 5),
    6: Definition("Shifted Rosenbrock", (B.ROSENBROCK,), _WIDE, 390, 6),
    7: Definition("Shifted rotated Griewank, no bounds",
                  (B.GRIEWANK,), (0, 600), -180, 7, 7, bounded=False),
    8: Definition("Shifted rotated Ackley, optimum on the bounds",
                  (B.ACKLEY,), (-32, 32), -140, 8, 8),
    9: Definition("Shifted Rastrigin", (B.RASTRIGIN,), _NARROW, -330, 9),
    10: Definition("Shifted rotated Rastrigin", (B.RASTRIGIN,), _NARROW, -330, 9, 10),
    11: Definition("Shifted rotated Weierstrass",
                   (B.WEIERSTRASS,), (-0.5, 0.5), 90, 11, 11),
    12: Definition("Schwefel 2.13", (B.SPHERE,), (-math.pi, math.pi), -460, 12, 12),
    13: Definition("Shifted expanded Griewank of Rosenbrock",
                   (B.SHIFTED_F8F2,), (-3, 1), -130, 13),
    14: Definition("Shifted rotated expanded Scaffer F6",
                   (B.SCAFFER,), _WIDE, -300, 14, 14),
    15: _HYBRID_1,
    16: replace(_HYBRID_1, name="Rotated hybrid composition 1", matrix=16),
    17: replace(_HYBRID_1, name="Rotated hybrid composition 1 with noise",
                matrix=16, noise=0.2),
    18: _HYBRID_2,
    19: replace(_HYBRID_2, name="Rotated hybrid composition 2, narrow basin",
                sigmas=(0.1, *_HYBRID_2.sigmas[1:]),
                lambdas=(0.5 / 32, *_HYBRID_2.lambdas[1:])),
    20: replace(_HYBRID_2, name="Rotated hybrid composition 2, optimum on the bounds"),
    21: _HYBRID_3,
    22: replace(_HYBRID_3, name="Rotated hybrid composition 3, ill-conditioned",
                matrix=22),
    23: replace(_HYBRID_3, name="Rotated hybrid composition 3, non-continuous"),
    24: _HYBRID_4,
    25: replace(_HYBRID_4, name="Rotated hybrid composition 4, no bounds",
                box=(2, 5), bounded=False),
}
# fmt: on


@functools.cache
def _constant(name: str) -> Array:
    with np.load(Path(__file__).with_name("constants.npz")) as constants:
        return constants[name]


def shifts(number: int, dim: int) -> Array:
    """The optimum of each component, one to a row."""
    o = _constant(f"shift{SUITE[number].shift}")[:, :dim].copy()
    if number == 5:
        o[0, : math.ceil(dim / 4)] = -100
        o[0, max(3 * dim // 4, 1) - 1 :] = 100
    if number == 8:
        o[0, ::2] = -32
    if number in (18, 19, 20):
        o[9] = 0
    if number == 20:
        o[0, 1::2] = 5
    return o


def matrices(number: int, dim: int) -> Array:
    """The matrix of each component, to multiply a row from the right."""
    definition = SUITE[number]
    if number == 5:
        return _constant("A")[:dim, :dim].T[np.newaxis]
    if number == 12:
        return (
            2
            * np.vstack([_constant("a")[:dim, :dim].T, _constant("b")[:dim, :dim].T])[
                np.newaxis
            ]
        )
    if definition.matrix is None:
        return np.array([np.eye(dim)] * len(definition.kinds))
    return _constant(f"matrix{definition.matrix}_{dim}")
