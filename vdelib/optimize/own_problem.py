"""A user's function as a problem."""

import dataclasses
import functools
import warnings
from collections.abc import Callable

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream
from vdelib.engine.problem import AnyProblem, Compiled, Errors
from vdelib.optimize.jitted import jitted
from vdelib.optimize.objective import checked_objective
from vdelib.optimize.space import checked_bounds
from vdelib.support import checks

# As shares of the size of a problem's values: what arithmetic may lose, and what a
# minimum may be off by if it was copied with seven digits.
_ROUNDING = 1e-13
_SEVEN_DIGITS = 1e-6
_NOISY_DRAWS = 50  # so many values below the minimum, at one point, are no luck


class Problem(AnyProblem):
    """Your own function, in the form that `run_study` takes among its `functions`.

    func: a function `func(x, *args)` that takes an array and returns a number.
    bounds: a (low, high) pair for each variable, or scipy's `Bounds`. A study's `dims`
        do not apply to it.
    name: what tables and plots call it. By default, the function's own name.
    args: further arguments for `func`.
    vectorized: `func` takes n points at once, shape (n, dim), and returns their n
        values.
    minimum: the lowest value, if you know it. A run's error is then its distance from
        that value, and the run ends at an error of 1e-8, or at `accuracy` if that is
        smaller. Without it, the error is the value itself, and runs use their whole
        budget. A run that finds a lower value stops the study with an error.
    accuracy: the error at which a run counts as a success. It needs a `minimum`.
    noisy: call `func` with `rng=`, a numpy generator of the run's own, so that its
        noise repeats.

    >>> bowl = vdelib.Problem(lambda x: x @ x, [(-5, 5)] * 3, name="bowl", minimum=0)
    >>> study = vdelib.run_study(
    ...     ["vde3"], [bowl], runs=2, max_evals=1000, n_jobs=1, progress=False
    ... )
    >>> study.runs["function"].tolist()
    ['bowl', 'bowl']
    """

    # The attributes of an instance make the keys of its stored runs, so it has `noisy`
    # only if that is true.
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
        """The number of variables."""
        return len(self.bounds)

    @property
    def init_bounds(self) -> Array:  # type: ignore[override]
        """The box in which a run starts. It is the same as `bounds`."""
        return self.bounds

    @property
    def function(self) -> str:  # type: ignore[override]
        """What the `function` column of a study's tables calls it: its `name`."""
        return self.name

    @property
    def users_code(self) -> list[object]:  # type: ignore[override]
        """What a stored run of this problem depends on."""
        return [vars(self)]

    def errors_in_run(self, noise: Stream) -> Errors:
        """Return a function that gives the errors of points, with this run's noise."""
        objective = self._objective
        if self.noisy:
            rng = np.random.default_rng(int(noise[0]))
            func = functools.partial(objective.func, rng=rng)
            objective = dataclasses.replace(objective, func=func)
        return lambda points: objective(points.copy()) - (self.minimum or 0)

    def compiled(self, noise: Stream) -> Compiled | None:
        """Return the function as the compiled loop calls it, if it can."""
        if self.noisy:
            return None
        return jitted(self._objective, self.dim, self.minimum or 0.0)

    def refuse_wrong_minimum(self, trace: Array, best_x: Array, noise: Stream) -> None:
        """Raise a ValueError if rounding and noise cannot explain a negative error.

        trace: a run's errors, of which the last is that of `best_x`.
        """
        if self.minimum is None or not trace[-1] < 0:
            return
        value = float(self.minimum + trace[-1])
        size = np.abs(trace[np.isfinite(trace)]).max(initial=abs(self.minimum))
        allowance = max(_ROUNDING * size, min(self.accuracy, _SEVEN_DIGITS * size))
        with np.errstate(over="ignore"):
            in_single_precision = float(np.float32(self.minimum))
        if trace[-1] >= -allowance or value == in_single_precision:
            return
        if self.noisy:
            errors_of = self.errors_in_run(noise)
            draws = (errors_of(best_x[np.newaxis])[0] for _ in range(_NOISY_DRAWS))
            if not all(error < -allowance for error in draws):
                return
        raise ValueError(
            f"minimum must be the lowest value of {self.name}, not {self.minimum!r}: a "
            f"run found {value!r}. Correct it or leave it out. If the objective has "
            "noise, say so with noisy=True."
        )

    def warn_of_mix_ups(self, NP: int, stacklevel: int) -> None:
        """Warn if a square batch would hide an objective that reads it by columns."""
        if self._objective.vectorized and NP == self.dim > 1:
            warnings.warn(
                f"With as many members as variables ({NP}), a vectorized objective "
                "written for scipy's shape (dim, n) would go unnoticed: vdelib passes "
                "(n, dim), a point in each row. Another pop_size ends this warning.",
                stacklevel=stacklevel + 1,
            )
