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
    """An optimiser from outside this library, for `run_study`'s `algorithms`.

    optimizer: a function `optimizer(objective, bounds, max_evals, seed)`. It calls
        `objective` with one point, or with a point in each row, and gets their errors.
        The study keeps the best one, and ends the function when the run is over. What
        the function returns is not used.
    name: what tables and plots call it. By default, the function's own name.

    >>> def guess(objective, bounds, max_evals, seed):
    ...     rng = np.random.default_rng(seed)
    ...     objective(rng.uniform(*bounds.T, (max_evals, len(bounds))))
    >>> study = vdelib.run_study(
    ...     [vdelib.External(guess)], [1], [10], 2, 500, n_jobs=1, progress=False
    ... )
    >>> study.runs["nfev"].tolist()
    [500, 500]
    """

    key = "external"
    pop_size = None

    def __init__(
        self, optimizer: Callable[..., object], name: str | None = None
    ) -> None:
        try:
            signature = inspect.signature(optimizer)
            signature.bind("objective", "bounds", "max_evals", "seed")
        except (TypeError, ValueError):
            raise ValueError(
                "an outside optimiser must take (objective, bounds, max_evals, seed), "
                f"unlike {optimizer!r}"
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
        """The code whose fingerprint its runs are stored under."""
        return [self.optimizer]

    def settings(self) -> dict[str, object]:
        """Return no settings, since the optimiser's code has them."""
        return {}

    def resolved(self, traits: Traits) -> "External":
        """Return it unchanged, since it has no defaults that depend on the problem."""
        return self

    def run(
        self,
        problem: AnyProblem,
        errors_of: Errors,
        max_evals: int,
        seed: int,
        log: Log,
    ) -> State:
        """Run the optimiser, note its evaluations in `log`, and return how it ended."""
        state = new_state(problem.dim, 0, max_evals)
        evals_left = max_evals
        if problem.bounds is None:
            low, high = -np.inf, np.inf
        else:
            low, high = problem.bounds.T.copy()

        def objective(x: ArrayLike) -> float | Array:
            """Return the errors at `x`, or end the optimiser if the run is over."""
            nonlocal evals_left
            given = np.array(checks.unmasked(x), dtype=float, order="C")
            if given.size == 0 and evals_left:
                return np.empty(0)
            points = _as_rows(given, problem.dim)[:evals_left]
            if evals_left:
                within_bounds = np.minimum(np.maximum(points, low), high)
                errors = errors_of(within_bounds)
                is_over = count_outside_evaluations(log, state, points, errors)
                evals_left = 0 if is_over else evals_left - len(points)
            if not evals_left:
                raise _RunIsOver
            return errors if given.ndim == 2 else errors.item()

        try:
            self.optimizer(objective, problem.init_bounds.copy(), max_evals, seed)
        except (_RunIsOver, Exception):
            # On its way through C++, _RunIsOver may turn into any other exception.
            if evals_left:
                raise
        if state.fes == 0:
            raise ValueError(
                f"{self.name} must call the objective that it is given, in this process"
            )
        return state


def _as_rows(x: Array, dim: int) -> Array:
    """Return one point or several as rows, or raise a ValueError for another shape."""
    points = np.atleast_2d(x)
    if points.ndim != 2 or points.shape[1] != dim:
        raise ValueError(f"x must have shape ({dim},) or (n, {dim}), not {x.shape}")
    return points
