"""Ask and tell: a run whose points are evaluated by the caller."""

import numpy as np
from numpy.typing import ArrayLike

from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.engine.native.lanes import Array
from vdelib.engine.steps.base import Algorithm
from vdelib.optimize.constraints import Constraints
from vdelib.optimize.result import Result
from vdelib.optimize.search import Search
from vdelib.optimize.space import Space


# Quoted types stay short in the help.
class Optimizer:
    """A search whose points you evaluate yourself.

    `ask` for points and `tell` their values, until `done`. Use it when the values come
    from outside Python, such as from a simulator or a measurement. To go on later,
    pickle it.

    bounds: a (low, high) pair for each variable, or scipy's `Bounds`. Or a suite's
        problem `f`, which brings its own; then tell the values `f(points)`.
    algorithm: a name, or an object from `vdelib.algorithms`. We recommend "auto", which
        needs no settings. The default is the thesis's VDE-3.
    max_evals: the budget, which is the most points to evaluate. "auto" paces itself by
        it, so give what you mean to spend.
    pop_size: the number of points that the search keeps, its population. By default the
        algorithm chooses.
    seed: a whole number or a numpy generator, which fixes the whole run. By default one
        is drawn.
    x0: a point to put in the first population, or all of that population with a point
        in each row.
    integrality: whether a variable is a whole number; one value for all, or one for
        each.
    log_scale: whether to search a variable's logarithm; one value for all, or one for
        each. The bounds of such a variable must both be above 0, or both below.
    constraints: scipy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, one or a
        list. A point that meets them beats any point that does not.
    equality_tol: how closely an equality constraint must hold.
    target: be `done` once this value is reached.

    >>> optimizer = vdelib.Optimizer([(-5, 5)] * 2, "auto", max_evals=1000, seed=0)
    >>> while not optimizer.done:
    ...     points = optimizer.ask()
    ...     optimizer.tell([np.sum((x - 1) ** 2) for x in points])
    >>> optimizer.result.x.round(3)
    array([1., 1.])
    """

    def __init__(
        self,
        bounds: object,
        algorithm: "str | Algorithm" = "vde3",
        max_evals: int = 100_000,
        pop_size: int | None = None,
        seed: "int | np.random.Generator | None" = None,
        *,
        x0: "ArrayLike | None" = None,
        integrality: "ArrayLike | None" = None,
        log_scale: "ArrayLike | None" = None,
        constraints: object = (),
        equality_tol: float = 1e-4,
        target: float | None = None,
    ) -> None:
        problem = bounds if isinstance(bounds, SuiteProblem) else None
        space = Space(None if problem else bounds, integrality, log_scale, problem)
        limits = Constraints(constraints, space.dim, equality_tol)
        self._search = Search(
            space, limits, algorithm, max_evals, pop_size, seed, x0, target, problem
        )

    @property
    def done(self) -> bool:
        """Whether the run is over: the budget is spent, or the target is reached."""
        return self._search.done

    @property
    def population(self) -> "Array":
        """A copy of the points that the search keeps, one in each row."""
        run = self._search.run
        if run.state.fes == 0:
            raise RuntimeError("there is no population before the first tell")
        members = run.pop.x[: run.state.NP, : run.dim]
        return self._search.space.points(members)

    def ask(self) -> "Array":
        """Return the next points to evaluate, one in each row.

        They stay the same until their values are told.
        """
        return self._search.ask()

    def tell(self, values: "ArrayLike") -> None:
        """Hand in the values of the points from the last `ask`.

        values: a number for each point, in the same order. NaN marks a failed
            evaluation.
        """
        self._search.tell(values, less=self._search.bias or 0)

    @property
    def result(self) -> "Result":
        """The best point so far, as a `Result`. It needs a `tell` before it."""
        return self._search.result
