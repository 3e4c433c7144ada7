"""What a study takes besides our algorithms and the CEC functions."""

import inspect
from collections.abc import Callable

from vdelib import checks
from vdelib.native.lanes import Array
from vdelib.optimize.objective import checked_objective
from vdelib.optimize.space import checked_bounds


def _own_name(name: object, function: object) -> str:
    return checks.text(
        "name", getattr(function, "__name__", type(function).__name__) if name is None else name
    )


class Problem:
    """Your own objective, for `run_study`'s `functions`. It runs in its own dimension.

    With a known `minimum`, the error is the value above it, a run succeeds at `accuracy`, and it ends
    at an error of 1e-8. Without one, the error is the value itself and every run uses its whole budget.
    """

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
    ) -> None:
        self._objective = checked_objective(func, args, vectorized)
        self.bounds = checked_bounds(bounds)
        self.name = _own_name(name, func)
        self.minimum = None if minimum is None else checks.real("minimum", minimum)
        self.accuracy = checks.real("accuracy", accuracy, 0)

    def __repr__(self) -> str:
        return f"<Problem {self.name}, {self.dim}-D>"

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def _errors(self, points: Array) -> Array:
        return self._objective(points.copy()) - (self.minimum or 0)


class External:
    """Any other optimiser, for `run_study`'s `algorithms`: `optimizer(objective, bounds, max_evals, seed)`.

    The study counts the calls of `objective`, and ends the optimiser when the run is over.
    """

    def __init__(self, optimizer: Callable[..., object], name: str | None = None) -> None:
        try:
            inspect.signature(optimizer).bind("objective", "bounds", "max_evals", "seed")
        except (TypeError, ValueError):
            raise ValueError(
                f"an outside optimiser must take (objective, bounds, max_evals, seed), unlike {optimizer!r}"
            ) from None
        self.optimizer = optimizer
        self.name = _own_name(name, optimizer)

    def __repr__(self) -> str:
        return f"<External {self.name}>"
