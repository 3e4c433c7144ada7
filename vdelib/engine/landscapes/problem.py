"""A suite's function as users see it."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream, stream
from vdelib.engine.problem import SOLVED, AnyProblem, Compiled, Errors
from vdelib.support import checks


class SuiteProblem(AnyProblem):
    """Call it on one point, shape (dim,), or on a batch, shape (n, dim)."""

    suite_title: ClassVar[str]
    evaluate: ClassVar[Callable[..., int]]  # as in `Compiled`, with `_data` for data
    number: int
    name: str
    bias: float
    optimum: Array
    accuracy, separable, noise = SOLVED, False, False
    seed: int | None = None  # of its noise
    _rng = stream()

    def _data(self, noise: Stream) -> tuple[Any, ...]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.suite_title} F{self.number}, {self.dim}-D: {self.name}>"

    def __call__(self, x: "ArrayLike") -> "float | Array":
        return self.error(x) + self.bias

    def error(self, x: "ArrayLike") -> "float | Array":
        """How far the value at a point lies above the lowest value.

        Small errors keep their digits.

        x: one point, shape (dim,), or n points, shape (n, dim).
        """
        points = np.asarray(
            x if type(x) is np.ndarray else checks.unmasked(x), dtype=float
        )
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise ValueError(
                f"x must have shape ({self.dim},) or (n, {self.dim}), not "
                f"{points.shape}"
            )
        errors = self._errors(self._data(self._rng), points.reshape(-1, self.dim))
        return errors.item() if points.ndim == 1 else errors

    def _errors(self, data: tuple[Any, ...], points: Array) -> Array:
        errors = np.empty(len(points))
        # A copy is contiguous and writable.
        type(self).evaluate(data, points.copy(), len(points), errors)
        return errors

    @property
    def function(self) -> int | str:  # type: ignore[override]
        """Its name in the `function` column of a study, such as 5 or "bbob F5"."""
        return f"{self.suite} F{self.number}" if self.suite else self.number

    @property
    def minimum(self) -> float:  # type: ignore[override]
        """The lowest value. It is the same as `bias`."""
        return self.bias

    def errors_in_run(self, noise: Stream) -> Errors:
        return functools.partial(self._errors, self._data(noise))

    def compiled(self, noise: Stream) -> Compiled | None:
        return Compiled(type(self).evaluate, self._data(noise))

    def reseed(self, identity: str) -> None:
        self._rng = stream(identity)
