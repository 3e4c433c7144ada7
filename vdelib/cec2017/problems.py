"""A CEC 2017 function as users see it."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vdelib.cec2017.basic import Later
from vdelib.cec2017.landscape import COMPONENT, PART, Landscape, evaluate
from vdelib.cec2017.suite import DIMS, LUNACEK, SCHAFFER_7, SUITE, Component
from vdelib.engine.landscapes.basic import coordinate_factors
from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.engine.landscapes.rotation import panels
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream
from vdelib.support import checks


def checked_number(number: object) -> int:
    if (checked := checks.whole("function", number, 1, 30)) == 2:
        raise ValueError(
            "function must be 1, or from 3 to 30, not 2: CEC 2017 withdrew its F2"
        )
    return checked


def checked_dim(dim: object) -> int:
    return checks.whole_among("dim", dim, DIMS)


def problem(function: int, dim: int = 10) -> "Cec2017Problem":
    """One of the 29 test functions of CEC 2017, as a `Cec2017Problem`.

    You can call it, or `minimize` it.

    function: its number: 1, or from 3 to 30. The contest withdrew its F2.
    dim: the number of variables: 10, 30, 50 or 100.

    >>> vdelib.cec2017.problem(5, dim=30).bias
    500.0
    """
    return Cec2017Problem(function, dim)


class Cec2017Problem(SuiteProblem):
    """A test function of CEC 2017, as `cec2017.problem` returns it.

    Call it on one point, shape (dim,), or on n points at once, shape (n, dim).

    `number`, `name` and `dim` say which problem it is. Its lowest value is `bias`, at
    the point `optimum`. A run succeeds when it comes within `accuracy` of that value.
    `bounds` has a (low, high) row for each variable, and `init_bounds` is the box in
    which a run starts.

    function: its number: 1, or from 3 to 30. The contest withdrew its F2.
    dim: the number of variables: 10, 30, 50 or 100.
    """

    suite, suite_title, evaluate = "cec2017", "CEC 2017", evaluate

    def __init__(self, function: int, dim: int) -> None:
        self.number, self.dim = checked_number(function), checked_dim(dim)
        self.name, self.bias = SUITE[self.number].name, 100.0 * self.number
        self.init_bounds = np.array([(-100.0, 100.0)] * self.dim)
        self.bounds = self.init_bounds.copy()
        self.optimum = _constant(f"shift{self.number}")[0, : self.dim].copy()
        if self.number == 9:  # Levy's function is lowest at (1, …, 1)
            self.optimum += np.linalg.solve(
                _constant(f"matrix9_{self.dim}")[0], np.ones(self.dim)
            )

    def _data(self, noise: Stream) -> tuple[Any, ...]:
        return _landscape(self.number, self.dim)


@functools.cache
def _constant(name: str) -> Array:
    with np.load(Path(__file__).with_name("constants.npz")) as constants:
        return constants[name]


def _parts(
    number: int, component: Component, centre: Array
) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Each PART with its factors. The oddities are those of the organisers' code."""
    first = 0
    for what, tenths in component.parts:
        count = tenths * len(centre) // 10
        factors = np.column_stack(
            [coordinate_factors(count), np.full(count, float(what.scale))]
        )
        if what.weights:
            factors[:, 0], factors[0, 0] = what.weights[::-1]
        # Its signs come from the start of the centre, whichever part it has.
        if what == LUNACEK:
            factors[:, 2] *= np.where(centre[:count] < 0, -1, 1)
            yield (Later.RIPPLES, first, count, True), factors
        yield (
            (
                what.kind,
                0 if what == SCHAFFER_7 else first,
                count,
                number not in (6, 7),
            ),
            factors,
        )
        first += count


@functools.cache
def _landscape(number: int, dim: int) -> Landscape:
    components, shifts = (
        SUITE[number].components,
        _constant(f"shift{number}")[:, :dim].copy(),
    )
    matrices = (
        np.empty((0, dim, dim)) if number == 6 else _constant(f"matrix{number}_{dim}")
    )
    if len(components[0].parts) > 1:
        orders = _constant(f"order{number}_{dim}").astype(int)
        matrices = np.take_along_axis(matrices, orders[..., np.newaxis], axis=1)
    if number == 7:  # the signs come before the rotation
        matrices = matrices * np.where(shifts < 0, -1, 1)
    each = [[*_parts(number, *pair)] for pair in zip(components, shifts, strict=True)]
    parts, factors = zip(*(part for found in each for part in found), strict=True)
    rows = [
        (len(found), 1 / (2 * dim * c.sigma**2), c.height)
        for found, c in zip(each, components, strict=True)
    ]
    return Landscape(
        np.array(rows, COMPONENT),
        np.array([*parts], PART),
        shifts,
        panels(matrices.mT),
        np.vstack(factors),
    )
