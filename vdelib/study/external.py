"""An optimiser that is not ours, in a study."""

import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from vdelib.engine.log import Log, State, count_outside_evaluations, new_state
from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import AnyProblem, Errors, Traits
from vdelib.support import checks


class _RunIsOver(BaseException):
    """Ends an outside optimiser, which might swallow an Exception."""


class External:
    """An optimiser from outside this library, in the form that `run_study` takes among its `algorithms`.

    optimizer: a function `optimizer(objective, bounds, max_evals, seed)`. It calls `objective` with one
        point, or with a point in each row, and gets their errors. The study keeps the best one, and ends the
        function when the run is over. What the function returns is not used.
    name: what tables and plots call it. By default, the function's own name.

    >>> def guess(objective, bounds, max_evals, seed):
    ...     objective(np.random.default_rng(seed).uniform(*bounds.T, (max_evals, len(bounds))))
    >>> study = vdelib.run_study([vdelib.External(guess)], [1], [10], 2, 500, n_jobs=1, progress=False)
    >>> study.runs["nfev"].tolist()
    [500, 500]
    """

    key, pop_size = "external", None

    def __init__(
        self, optimizer: Callable[..., object], name: str | None = None
    ) -> None:
        try:
            inspect.signature(optimizer).bind(
                "objective", "bounds", "max_evals", "seed"
            )
        except (TypeError, ValueError):
            raise ValueError(
                f"an outside optimiser must take (objective, bounds, max_evals, seed), unlike {optimizer!r}"
            ) from None
        self.optimizer = optimizer
        self.name = checks.name_of(optimizer, name)

    def __repr__(self) -> str:
        return f"<External {self.name}>"

    @property
    def label(self) -> str:
        """What a study's tables call it: its `name`."""
        return self.name

    @property
    def users_code(self) -> list[object]:
        return [self.optimizer]

    def settings(self) -> dict[str, object]:
        return {}

    def resolved(self, traits: Traits) -> "External":
        return self

    def run(
        self,
        problem: AnyProblem,
        errors_of: Errors,
        max_evals: int,
        seed: int,
        log: Log,
    ) -> State:
        state, left = new_state(problem.dim, 0, max_evals), max_evals
        low, high = (
            (-np.inf, np.inf) if problem.bounds is None else problem.bounds.T.copy()
        )

        def objective(x: ArrayLike) -> float | Array:
            nonlocal left
            given = np.array(checks.unmasked(x), dtype=float, order="C")
            points = np.atleast_2d(given)[:left]
            if not given.size and left:
                return np.empty(0)
            if points.ndim != 2 or points.shape[1] != problem.dim:
                dim = problem.dim
                raise ValueError(
                    f"x must have shape ({dim},) or (n, {dim}), not {given.shape}"
                )
            if left:
                errors = errors_of(np.minimum(np.maximum(points, low), high))
                left = (
                    0
                    if count_outside_evaluations(log, state, points, errors)
                    else left - len(points)
                )
            if not left:
                raise _RunIsOver
            return errors if given.ndim == 2 else errors.item()

        try:
            self.optimizer(objective, problem.init_bounds.copy(), max_evals, seed)
        except (
            _RunIsOver,
            Exception,
        ):  # on its way through C++, ours may turn into another
            if left:
                raise
        if state.fes == 0:
            raise ValueError(
                f"{self.name} must call the objective that it is given, in this process"
            )
        return state
