"""Ask and tell: a run whose points are evaluated by the caller."""

import dataclasses
import math
import secrets

import numpy as np
from numpy.typing import ArrayLike

from vdelib import checks
from vdelib.algorithms import configured
from vdelib.algorithms.parts.base import Algorithm
from vdelib.native.lanes import Array
from vdelib.native.random import stream
from vdelib.optimize.constraints import Constraints, ranking_values
from vdelib.optimize.log import new_log
from vdelib.optimize.objective import many_numbers
from vdelib.optimize.result import Result
from vdelib.optimize.run import Run, checked_population
from vdelib.optimize.space import Space
from vdelib.problem import AnyProblem, Traits


def _checked_seed(seed: object) -> int:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return secrets.randbits(63) if seed is None else checks.whole("seed", seed, 0, 2**128)


class Optimizer:
    """`ask` for points, evaluate them anywhere, and `tell` their values, until `done`.

    The arguments are those of `minimize`. A pickled optimizer goes on exactly where it was.
    """

    def __init__(
        self,
        bounds: object,
        algorithm: str | Algorithm = "vde3",
        max_evals: int = 100_000,
        pop_size: int | None = None,
        seed: int | np.random.Generator | None = None,
        *,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        constraints: object = (),
        equality_tol: float = 1e-4,
        target: float | None = None,
        _problem: AnyProblem | None = None,  # then the values told are its errors
    ) -> None:
        space = self._space = Space(bounds, integrality, _problem)
        self._constraints = Constraints(constraints, space.dim, checks.real("equality_tol", equality_tol, 0))
        self._seed, self._bias = _checked_seed(seed), _problem.minimum if _problem else None
        max_evals = checks.whole("max_evals", max_evals)
        goal = -math.inf if target is None else checks.real("target", target) - (self._bias or 0)

        algorithm = configured(algorithm)
        self._label = algorithm.label
        if pop_size is not None:
            algorithm = dataclasses.replace(algorithm, pop_size=pop_size)
        given = None if x0 is None else space.checked_x0(x0)
        if given is not None and given.ndim == 2:
            if algorithm.pop_size not in (None, len(given)):
                raise ValueError(
                    f"x0 must have a row for each of pop_size={algorithm.pop_size}, not {len(given)}"
                )
            algorithm = dataclasses.replace(algorithm, pop_size=len(given))
        algorithm = algorithm.resolved(_problem.traits if _problem else Traits(space.dim))
        NP = checked_population(algorithm, space.dim, max_evals)

        start = space.first_population(stream("start", self._seed), NP, given, algorithm.needs_spread)
        box, log = space.searched if space.bounded else None, new_log(space.dim, goal, history_rows=256)
        self._run = Run(algorithm, start, box, max_evals, stream("run", self._seed), log)
        self._run.pop.whole[0, space.whole] = 1
        self._pending: Array | None = None
        self._best = math.inf, math.inf  # with constraints: the best point's value and violation
        self._stopped_by_callback = False

    @property
    def done(self) -> bool:
        """The budget is spent, or the target is reached."""
        return self._run.over or self._stopped_by_callback

    @property
    def population(self) -> Array:
        """A copy of the members, shape (pop_size, dim)."""
        run = self._run
        if run.state.fes == 0:
            raise RuntimeError("there is no population before the first tell")
        return self._space.points(run.pop.x[: run.state.NP, : run.dim])

    def ask(self) -> Array:
        """The next points, shape (n, dim). They stay the same until their values are told."""
        if self.done:
            raise RuntimeError(f"there is nothing more to ask: {self.result.message}")
        if self._pending is None:
            self._pending = self._run.ask()
        return self._space.points(self._pending)

    def tell(self, values: ArrayLike) -> None:
        """The values of the points last asked for, in their order. NaN marks a failed evaluation."""
        if self._pending is None:
            raise RuntimeError("tell needs an ask before it")
        told = many_numbers(values, len(self._pending), "tell takes")
        if self._constraints:
            violations = self._constraints.violations(self._space.points(self._pending))
            ranks = ranking_values(told, violations)
            if ranks.min() < self._run.log.tally.best or self._run.state.fes == 0:
                self._best = float(told[ranks.argmin()]), float(violations[ranks.argmin()])
            if self._constraints.has_equality:
                self._run.pop.trial_cost[: len(told)] = np.where(np.isfinite(told), told, np.inf)
            told = ranks
        self._pending = None
        self._run.tell(told)

    def _tell_first(self, values: list[float]) -> None:
        """End a run within a generation, as a budget does."""
        if values and self._pending is not None:
            self._pending = self._run.only_first(len(values))
            self.tell(values)

    @property
    def result(self) -> Result:
        """The best so far."""
        run, tally = self._run, self._run.log.tally
        if run.state.fes == 0:
            raise RuntimeError("there is no result before the first tell")
        value, violation = self._best if self._constraints else (float(tally.best), 0.0)
        fun = value + (self._bias or 0) if math.isfinite(value) else math.inf
        lacking = "feasible point" if violation else "finite value" if fun == math.inf else None
        return Result(
            self._space.points(run.log.best_x),
            fun,
            int(run.state.fes),
            int(run.state.generation),
            not lacking,
            self._why() + (f" No {lacking} was found." if lacking else ""),
            violation,
            self._label,
            self._seed,
            _rows=run.log.history[: tally.history_rows],
            _bias=self._bias,
            _constrained=bool(self._constraints),
        )

    def _why(self) -> str:
        if self._run.log.tally.best <= self._run.log.tally.goal:
            return "The target value was reached."
        if self._stopped_by_callback:
            return "The callback stopped the run."
        if self._run.over:
            return f"The budget (max_evals={self._run.state.max_evals}) is spent."
        return "The run is not over."
