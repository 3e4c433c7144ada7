"""A user's function as a problem."""

import dataclasses
import functools
import warnings
from collections.abc import Callable

import numpy as np

from vdelib import checks
from vdelib.native.lanes import Array
from vdelib.native.random import Stream
from vdelib.optimize.jitted import jitted
from vdelib.optimize.objective import checked_objective
from vdelib.optimize.space import checked_bounds
from vdelib.problem import AnyProblem, Compiled, Errors


class Problem(AnyProblem):
    """Your own objective, for `run_study`'s `functions`. It runs in its own dimension.

    With a known `minimum`, the error is the value above it, a run succeeds at `accuracy`, and it ends
    at an error of 1e-8. Without one, the error is the value itself and every run uses its whole budget.
    A `noisy` function is called with `rng=`, the run's own numpy generator.
    """

    # The attributes of an instance make the keys of its stored runs, so it has `noisy` only if that is true.
    noisy = False
    bounds: Array

    def __init__(
        self,
        func: Callable[..., object],
        bounds: object,
        name: str | None = None,
        *,
        args: tuple[object, ...] = (),
        vectorized: bool = False,
        minimum: float | None = None,
        accuracy: float = 1e-6,
        noisy: bool = False,
    ) -> None:
        self._objective = checked_objective(func, args, vectorized)
        self.bounds = checked_bounds(bounds)
        self.name = checks.name_of(func, name)
        self.minimum = None if minimum is None else checks.real("minimum", minimum)
        self.accuracy = checks.real("accuracy", accuracy, 0)
        if checks.flag("noisy", noisy):
            self.noisy = True

    def __repr__(self) -> str:
        return f"<Problem {self.name}, {self.dim}-D>"

    @property
    def dim(self) -> int:  # type: ignore[override]
        return len(self.bounds)

    @property
    def init_bounds(self) -> Array:  # type: ignore[override]
        return self.bounds

    @property
    def function(self) -> str:  # type: ignore[override]
        return self.name

    @property
    def users_code(self) -> list[object]:  # type: ignore[override]
        return [vars(self)]

    def errors_in_run(self, noise: Stream) -> Errors:
        objective = self._objective
        if self.noisy:
            func = functools.partial(objective.func, rng=np.random.default_rng(int(noise[0])))
            objective = dataclasses.replace(objective, func=func)
        return lambda points: objective(points.copy()) - (self.minimum or 0)

    def compiled(self, noise: Stream) -> Compiled | None:
        return None if self.noisy else jitted(self._objective, self.dim, self.minimum or 0.0)

    def warn_of_mix_ups(self, NP: int, stacklevel: int) -> None:
        if self._objective.vectorized and NP == self.dim > 1:
            warnings.warn(
                f"With as many members as variables ({NP}), a vectorized objective written for scipy's "
                "shape (dim, n) would go unnoticed: vdelib passes (n, dim), a point in each row. "
                "Another pop_size ends this warning.",
                stacklevel=stacklevel + 1,
            )
