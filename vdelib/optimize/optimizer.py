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
from vdelib.optimize.log import ENDLESS, new_log
from vdelib.optimize.objective import many_numbers
from vdelib.optimize.polishing import left_to_evolution
from vdelib.optimize.result import Result
from vdelib.optimize.run import Run, checked_population, new_population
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
        log_scale: ArrayLike | None = None,
        constraints: object = (),
        equality_tol: float = 1e-4,
        target: float | None = None,
        _problem: AnyProblem | None = None,  # then the values told are its errors
        _polish: bool = False,  # then a part of the budget is kept back
    ) -> None:
        space = self._space = Space(bounds, integrality, log_scale, _problem)
        self._constraints = Constraints(constraints, space.dim, checks.real("equality_tol", equality_tol, 0))
        self._seed, self._bias = _checked_seed(seed), _problem.minimum if _problem else None
        max_evals = self._max_evals = min(checks.whole("max_evals", max_evals), ENDLESS)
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
        algorithm = self._algorithm = algorithm.resolved(_problem.traits if _problem else Traits(space.dim))
        NP = checked_population(algorithm, space.dim, max_evals)

        start = space.first_population(stream("start", self._seed), NP, given, algorithm.needs_spread)
        box = space.searched if space.bounded else None
        budget = max(left_to_evolution(max_evals, len(space.continuous)), NP) if _polish else max_evals
        pop = new_population(algorithm, start, box, budget, stream("run", self._seed))
        pop.whole[0, space.whole] = 1
        pop.state.guesses = 0 if given is None else len(np.atleast_2d(given))
        pop.state.has_equality = self._constraints.has_equality
        self._run = Run(algorithm, pop, new_log(space.dim, goal, history_rows=256))
        self._whole_and_logged = np.intersect1d(space.whole, space.logged)
        self._pending: Array | None = None
        # With constraints: the best point's value, its violation, and the constraints' values there.
        self._best = math.inf, math.inf, np.empty(0)
        self._stopped = ""  # why, if `minimize` ended the run early

    @property
    def done(self) -> bool:
        """The budget is spent, or the target is reached."""
        return self._run.over or bool(self._stopped)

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
        run = self._run
        if self._constraints:
            ranks, _ = self._ranked(self._pending, told)
            if self._constraints.has_equality:
                run.pop.trial_cost[: len(told)] = np.where(np.isfinite(told), told, np.inf)
            told = ranks
        self._pending = None
        if len(both := self._whole_and_logged):  # among logarithms, the next whole number is 1/x away
            run.pop.whole[0, both] = np.exp(-np.abs(run.log.best_x[both]))
        run.tell(told)

    def _ranked(self, searched: Array, values: Array) -> tuple[Array, Array]:
        """What the points rank by, and the constraints' values at each."""
        if not self._constraints:
            return values, np.empty((len(values), 0))
        measured, violations = self._constraints.measure(self._space.points(searched))
        ranks = ranking_values(values, violations)
        if ranks[best := ranks.argmin()] < self._run.log.tally.best or self._run.state.fes == 0:
            self._best = float(values[best]), float(violations[best]), measured[best]
        return ranks, measured

    def _tell_first(self, values: Array) -> None:
        """Too few values end a run within a generation, as a budget does."""
        if self._pending is not None and len(values) < len(self._pending):
            self._pending = self._run.only_first(len(values))
        self.tell(values)

    @property
    def result(self) -> Result:
        """The best so far."""
        run, tally = self._run, self._run.log.tally
        if run.state.fes == 0:
            raise RuntimeError("there is no result before the first tell")
        value, violation = self._best[:2] if self._constraints else (float(tally.best), 0.0)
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
        if self._stopped:
            return self._stopped
        if self._run.state.fes >= self._max_evals:
            return f"The budget (max_evals={self._max_evals}) is spent."
        return "The run is not over."
