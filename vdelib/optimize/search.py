"""The state of one search, which `Optimizer`, the driver, the callbacks and the polish share."""

import dataclasses
import math
import secrets

import numpy as np
from numpy.typing import ArrayLike

from vdelib.algorithms import configured
from vdelib.engine.log import ENDLESS, is_over, new_log
from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import stream
from vdelib.engine.problem import AnyProblem, Traits
from vdelib.engine.run import Run, checked_population, new_population
from vdelib.engine.steps.base import Algorithm
from vdelib.optimize.constraints import Constraints, ranking_values
from vdelib.optimize.objective import many_numbers
from vdelib.optimize.result import Result
from vdelib.optimize.space import Space
from vdelib.support import checks


def _checked_seed(seed: object) -> int:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return (
        secrets.randbits(63) if seed is None else checks.whole("seed", seed, 0, 2**128)
    )


def _left_to_evolution(max_evals: int, variables: int) -> int:
    """The polish gets enough for 2,000 gradients, but from a quarter to four fifths of the budget."""
    wanted = min(max(2000 * (variables + 1), max_evals // 4), max_evals * 4 // 5)
    return max_evals - wanted if variables else max_evals


class Search:
    """A `Run` in the user's terms: with its space, its constraints, its whole budget and why it stopped.

    With a `problem`, the values told are its errors. With `polish`, a part of the budget is kept back.
    """

    def __init__(
        self,
        space: Space,
        constraints: Constraints,
        algorithm: str | Algorithm,
        max_evals: int,
        pop_size: int | None,
        seed: object,
        x0: ArrayLike | None,
        target: float | None,
        problem: AnyProblem | None = None,
        polish: bool = False,
    ) -> None:
        self.space, self.constraints = space, constraints
        self.seed, self.bias = _checked_seed(seed), problem.minimum if problem else None
        max_evals = self.max_evals = min(checks.whole("max_evals", max_evals), ENDLESS)
        goal = (
            -math.inf
            if target is None
            else checks.real("target", target) - (self.bias or 0)
        )

        algorithm = configured(algorithm)
        self.label = algorithm.label
        if pop_size is not None:
            algorithm = dataclasses.replace(algorithm, pop_size=pop_size)
        given = None if x0 is None else space.checked_x0(x0)
        if given is not None and given.ndim == 2:
            if algorithm.pop_size not in (None, len(given)):
                raise ValueError(
                    f"x0 must have a row for each of pop_size={algorithm.pop_size}, not {len(given)}"
                )
            algorithm = dataclasses.replace(algorithm, pop_size=len(given))
        algorithm = self.algorithm = algorithm.resolved(
            problem.traits if problem else Traits(space.dim)
        )
        NP = checked_population(algorithm, space.dim, max_evals)

        start = space.first_population(
            stream("start", self.seed), NP, given, algorithm.needs_spread
        )
        box = space.searched if space.bounded else None
        budget = (
            max(_left_to_evolution(max_evals, len(space.continuous)), NP)
            if polish
            else max_evals
        )
        pop = new_population(algorithm, start, box, budget, stream("run", self.seed))
        pop.whole[0, space.whole] = 1
        pop.state.guesses = 0 if given is None else len(np.atleast_2d(given))
        pop.state.has_equality = constraints.has_equality
        self.run = Run(algorithm, pop, new_log(space.dim, goal, history_rows=256))
        self.whole_and_logged = np.intersect1d(space.whole, space.logged)
        self.pending: Array | None = None
        # With constraints: the best point's value, its violation, and the constraints' values there.
        self.best = math.inf, math.inf, np.empty(0)
        self.stopped = ""  # why, if `minimize` ended the run early

    @property
    def done(self) -> bool:
        return self.run.over or bool(self.stopped)

    def ask(self) -> Array:
        if self.done:
            raise RuntimeError(f"there is nothing more to ask: {self.result.message}")
        if self.pending is None:
            self.pending = self.run.ask()
        return self.space.points(self.pending)

    def tell(self, values: ArrayLike) -> None:
        if self.pending is None:
            raise RuntimeError("tell needs an ask before it")
        told = many_numbers(values, len(self.pending), "tell takes")
        ranks, _ = self.ranked(self.pending, told)
        if self.constraints.has_equality:
            self.run.pop.trial_cost[: len(told)] = np.where(
                np.isfinite(told), told, np.inf
            )
        self.pending = None
        if len(
            both := self.whole_and_logged
        ):  # among logarithms, the next whole number is 1/x away
            self.run.pop.whole[0, both] = np.exp(-np.abs(self.run.log.best_x[both]))
        self.run.tell(ranks)

    def ranked(self, searched: Array, values: Array) -> tuple[Array, Array]:
        """What the points rank by, and the constraints' values at each."""
        if not self.constraints:
            return values, np.empty((len(values), 0))
        measured, violations = self.constraints.measure(self.space.points(searched))
        ranks = ranking_values(values, violations)
        if (
            ranks[best := ranks.argmin()] < self.run.log.tally.best
            or self.run.state.fes == 0
        ):
            self.best = float(values[best]), float(violations[best]), measured[best]
        return ranks, measured

    def tell_first(self, values: Array) -> None:
        """Too few values end a run within a generation, as a budget does."""
        if self.pending is not None and len(values) < len(self.pending):
            self.pending = self.run.only_first(len(values))
        self.tell(values)

    def resume(self) -> bool:
        """Open the budget that was kept for the polish. False if the run is over all the same."""
        self.run.state.max_evals = self.max_evals
        self.run.over = is_over(self.run.log, self.run.state)
        return not self.done

    @property
    def result(self) -> Result:
        run, tally = self.run, self.run.log.tally
        if run.state.fes == 0:
            raise RuntimeError("there is no result before the first tell")
        value, violation = (
            self.best[:2] if self.constraints else (float(tally.best), 0.0)
        )
        fun = value + (self.bias or 0) if math.isfinite(value) else math.inf
        lacking = (
            "feasible point"
            if violation
            else "finite value"
            if fun == math.inf
            else None
        )
        return Result(
            self.space.points(run.log.best_x),
            fun,
            int(run.state.fes),
            int(run.state.generation),
            not lacking,
            self._why() + (f" No {lacking} was found." if lacking else ""),
            violation,
            self.label,
            self.seed,
            _rows=run.log.history[: tally.history_rows],
            _bias=self.bias,
            _constrained=bool(self.constraints),
        )

    def _why(self) -> str:
        if self.run.log.tally.best <= self.run.log.tally.goal:
            return "The target value was reached."
        if self.stopped:
            return self.stopped
        if self.run.state.fes >= self.max_evals:
            return f"The budget (max_evals={self.max_evals}) is spent."
        return "The run is not over."
