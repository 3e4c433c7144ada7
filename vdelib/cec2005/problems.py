"""A CEC 2005 function as users see it."""

import csv
import functools
import secrets
from typing import Any

import numpy as np

from vdelib.cec2005 import suite
from vdelib.cec2005.landscape import COMPONENT, Form, Landscape, evaluate
from vdelib.engine.landscapes.basic import coordinate_factors
from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.engine.landscapes.rotation import panels
from vdelib.engine.native.compiler import record
from vdelib.engine.native.random import Stream, stream
from vdelib.engine.problem import Traits
from vdelib.support import checks
from vdelib.support.resources import PUBLISHED

DIMS = (2, 10, 30, 50)


def checked_number(number: object) -> int:
    return checks.whole("function", number, 1, 25)


def checked_dim(dim: object) -> int:
    return checks.whole_among("dim", dim, DIMS)


def problem(
    function: int, dim: int = 10, noise: bool = True, seed: int | None = None
) -> "CecProblem":
    """One of the 25 test functions of CEC 2005, as a `CecProblem`.

    You can call it, or `minimize` it.

    function: its number, from 1 to 25.
    dim: the number of variables: 2, 10, 30 or 50.
    noise: False switches off the noise of F4, F17, F24 and F25.
    seed: a whole number that makes the noise repeat.

    >>> f = vdelib.cec2005.problem(9, dim=10)
    >>> f(f.optimum), f.error(f.optimum)
    (-330.0, 0.0)
    """
    return CecProblem(function, dim, noise, seed)


class CecProblem(SuiteProblem):
    """A test function of CEC 2005, as `cec2005.problem` returns it.

    Call it on one point, shape (dim,), or on n points at once, shape (n, dim).

    `number`, `name` and `dim` say which problem it is. Its lowest value is `bias`, at
    the point `optimum`. A run succeeds when it comes within `accuracy` of that value.
    `bounds` has a (low, high) row for each variable, and `init_bounds` is the box in
    which a run starts. F7 and F25 have None as their `bounds`. `separable` is true for
    F1 and F9, where each variable can be optimised alone.

    function: its number, from 1 to 25.
    dim: the number of variables: 2, 10, 30 or 50.
    noise: False switches off the noise of F4, F17, F24 and F25.
    seed: a whole number that makes the noise repeat.
    """

    suite_title, evaluate = "CEC 2005", evaluate

    def __init__(self, function: int, dim: int, noise: bool, seed: int | None) -> None:
        self.number = checked_number(function)
        self.dim = checked_dim(dim)
        self.noise = checks.flag("noise", noise)
        self.seed = None if seed is None else checks.whole("seed", seed, 0, 2**128)
        definition = suite.SUITE[self.number]
        self.name = definition.name
        self.bias = float(definition.bias)
        self.accuracy = (
            1e-6 if self.number <= 5 else 1e-2 if self.number <= 16 else 1e-1
        )
        self.separable = self.number in (1, 9)
        self.init_bounds = np.array([definition.box] * self.dim, dtype=float)
        self.bounds = self.init_bounds.copy() if definition.bounded else None
        self.optimum = suite.shifts(self.number, self.dim)[0]
        self._rng = stream(
            "noise", secrets.randbits(64) if self.seed is None else self.seed
        )

    @property
    def traits(self) -> Traits:
        """The problem's traits, with the thesis's Table 6.

        The table has no 2-D or 50-D, which take the nearer dimension's entry.
        """
        return Traits(
            self.dim,
            self.separable,
            _thesis_pop_sizes()[self.number, 10 if self.dim <= 10 else 30],
        )

    def _data(self, noise: Stream) -> tuple[Any, ...]:
        return _constants(self.number, self.dim, self.noise), noise


@functools.cache
def _thesis_pop_sizes() -> dict[tuple[int, int], dict[str, int]]:
    lines = (PUBLISHED / "thesis_population_sizes.csv").read_text().splitlines()
    rows = (
        {name: int(value) for name, value in row.items()}
        for row in csv.DictReader(lines)
    )
    return {(row.pop("function"), row.pop("dim")): row for row in rows}


@functools.cache
def _constants(number: int, dim: int, noise: bool) -> Landscape:
    definition = suite.SUITE[number]
    components = np.zeros(len(definition.kinds), COMPONENT)
    components["kind"] = definition.kinds
    components["stretch"] = 1 / np.array(definition.lambdas)
    components["spread"] = 1 / (2 * dim * np.square(definition.sigmas))
    matrices = (
        suite.matrices(number, dim) * components["stretch"][:, np.newaxis, np.newaxis]
    )
    form = record(
        Form,
        dim=dim,
        rotated=definition.matrix is not None,
        harmonic=number == 12,
        stepped=number == 23,
        noise=noise * definition.noise,
        last_component_noise=noise * definition.last_component_noise,
    )
    factors = np.array(coordinate_factors(dim))
    land = Landscape(
        form, components, suite.shifts(number, dim), panels(matrices), factors
    )
    if len(components) > 1:
        # Each component is scaled by its own value at (5, …, 5), unshifted and free of
        # noise.
        alone = land._replace(
            form=record(Form, dim=dim, rotated=True), shifts=np.zeros((1, dim))
        )
        for k in range(len(components)):
            part = alone._replace(
                components=components[k : k + 1], matrices=panels(matrices[k : k + 1])
            )
            evaluate((part, stream()), np.full((1, dim), 5.0), 1, value := np.zeros(1))
            components["height"][k] = 2000 / value[0]
    return land
