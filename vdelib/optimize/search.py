"""The state of one search, which `Optimizer`, the driver and the polish share."""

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
from vdelib.optimize.constraints import INFEASIBLE, Constraints, ranking_values
from vdelib.optimize.objective import many_numbers
from vdelib.optimize.result import Result
from vdelib.optimize.space import Space
from vdelib.support import checks


def _checked_seed(seed: object) -> int:
    """Return the seed as a whole number, which is drawn if none is given."""
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return checks.whole("seed", seed, 0, 2**128)


def _polish_budget(max_evals: int, variables: int) -> int:
    """Return enough for 2,000 gradients, but 1/4 to 4/5 of the whole budget."""
    if variables == 0:
        return 0
    wanted = 2000 * (variables + 1)
    least = max_evals // 4
    most = max_evals * 4 // 5
    return min(max(wanted, least), most)


def _sized(algorithm: Algorithm, pop_size: int | None, x0: Array | None) -> Algorithm:
    """Return the algorithm with the population size that `pop_size` or `x0` sets."""
    if pop_size is not None:
        algorithm = dataclasses.replace(algorithm, pop_size=pop_size)
    if x0 is None or x0.ndim == 1:
        return algorithm
    if algorithm.pop_size not in (None, len(x0)):
        raise ValueError(
            f"x0 must have a row for each of pop_size={algorithm.pop_size}, "
            f"not {len(x0)}"
        )
    return dataclasses.replace(algorithm, pop_size=len(x0))


@dataclasses.dataclass(frozen=True)
class Measurement:
    """What the objective and the constraints gave at one point."""

    value: float
    violation: float
    constraint_values: Array


class Search:
    """A `Run` in the user's terms: its space, constraints, budget and reason to stop.

    With a `problem`, the values told are its errors. With `polish`, a part of the
    budget is kept back.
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
        self.space = space
        self.constraints = constraints
        self.seed = _checked_seed(seed)
        self.bias = problem.minimum if problem else None
        self.max_evals = min(checks.whole("max_evals", max_evals), ENDLESS)
        goal = -math.inf
        if target is not None:
            goal = checks.real("target", target) - (self.bias or 0)

        algorithm = configured(algorithm)
        self.label = algorithm.label
        guesses = None if x0 is None else space.checked_x0(x0)
        traits = problem.traits if problem else Traits(space.dim)
        self.algorithm = _sized(algorithm, pop_size, guesses).resolved(traits)
        NP = checked_population(self.algorithm, space.dim, self.max_evals)

        budget = self.max_evals
        if polish:
            kept_back = _polish_budget(self.max_evals, len(space.continuous))
            budget = max(budget - kept_back, NP)
        start = space.first_population(
            stream("start", self.seed), NP, guesses, self.algorithm.needs_spread
        )
        box = space.searched if space.bounded else None
        rng = stream("run", self.seed)
        pop = new_population(self.algorithm, start, box, budget, rng)
        pop.whole[0, space.whole] = 1  # the step to the next whole number
        pop.state.guesses = 0 if guesses is None else len(np.atleast_2d(guesses))
        pop.state.has_equality = constraints.has_equality
        self.run = Run(self.algorithm, pop, new_log(space.dim, goal, history_rows=256))

        self._whole_and_logged = np.intersect1d(space.whole, space.logged)
        self._pending: Array | None = None  # asked for, and not yet told
        self._constrained_best = Measurement(math.inf, math.inf, np.empty(0))
        self.stopped = ""  # why, if `minimize` ended the run early

    @property
    def done(self) -> bool:
        """Whether the search is over, for any reason."""
        return self.run.over or bool(self.stopped)

    @property
    def evaluations_left(self) -> int:
        """What is left of the budget that is open now."""
        return int(self.run.state.max_evals - self.run.state.fes)

    @property
    def member_values(self) -> Array:
        """The values by which the members of the population rank."""
        return self.run.pop.f[: self.run.state.NP]

    @property
    def feasible_below(self) -> float:
        """A point that ranks below this is feasible, and has a finite value."""
        return INFEASIBLE if self.constraints else math.inf

    @property
    def best(self) -> Measurement:
        """What was measured at the best point so far."""
        if self.constraints:
            return self._constrained_best
        return Measurement(float(self.run.log.tally.best), 0.0, np.empty(0))

    def ask(self) -> Array:
        """Return the points to evaluate, in the user's units."""
        if self.done:
            raise RuntimeError(f"there is nothing more to ask: {self.result.message}")
        if self._pending is None:
            self._pending = self.run.ask()
        return self.space.points(self._pending)

    def tell(self, values: ArrayLike, less: float = 0) -> None:
        """Take in the values of the points that were asked for, each less a number."""
        if self._pending is None:
            raise RuntimeError("tell needs an ask before it")
        run = self.run
        told = many_numbers(values, len(self._pending), "tell takes")
        if less:
            told = told - less
        ranks, _ = self.ranked(self._pending, told)
        if self.constraints.has_equality:
            costs = np.where(np.isfinite(told), told, np.inf)
            run.pop.trial_cost[: len(told)] = costs
        self._pending = None
        if len(self._whole_and_logged):
            # Among logarithms, the next whole number is 1/x away.
            logarithms = np.abs(run.log.best_x[self._whole_and_logged])
            run.pop.whole[0, self._whole_and_logged] = np.exp(-logarithms)
        run.tell(ranks)

    def tell_first(self, values: Array) -> None:
        """Tell the values of the first points, and take the others back."""
        if self._pending is not None and len(values) < len(self._pending):
            self._pending = self.run.only_first(len(values))
        self.tell(values)

    def ranked(self, searched: Array, values: Array) -> tuple[Array, Array]:
        """Return what the points rank by, and the constraints' values at each.

        If one of them is the best so far, its measurement is kept.
        """
        if not self.constraints:
            return values, np.empty((len(values), 0))
        points = self.space.points(searched)
        constraint_values, violations = self.constraints.measure(points)
        ranks = ranking_values(values, violations)
        best = ranks.argmin()
        is_first_batch = self.run.state.fes == 0
        if is_first_batch or ranks[best] < self.run.log.tally.best:
            self._constrained_best = Measurement(
                float(values[best]), float(violations[best]), constraint_values[best]
            )
        return ranks, constraint_values

    def resume(self) -> bool:
        """Open the budget that was kept for the polish; False if the run is over."""
        self.run.state.max_evals = self.max_evals
        self.run.over = is_over(self.run.log, self.run.state)
        return not self.done

    @property
    def result(self) -> Result:
        """The best point so far, and the course of the run."""
        state = self.run.state
        log = self.run.log
        if state.fes == 0:
            raise RuntimeError("there is no result before the first tell")
        best = self.best
        fun = best.value + (self.bias or 0) if math.isfinite(best.value) else math.inf
        message = self._reason_to_stop()
        if best.violation:
            message += " No feasible point was found."
        elif fun == math.inf:
            message += " No finite value was found."
        return Result(
            x=self.space.points(log.best_x),
            fun=fun,
            nfev=int(state.fes),
            nit=int(state.generation),
            success=not best.violation and fun < math.inf,
            message=message,
            constr_violation=best.violation,
            algorithm=self.label,
            seed=self.seed,
            _rows=log.history[: log.tally.history_rows],
            _bias=self.bias,
            _constrained=bool(self.constraints),
        )

    def _reason_to_stop(self) -> str:
        """Say why the run has ended, or that it has not."""
        tally = self.run.log.tally
        if tally.best <= tally.goal:
            return "The target value was reached."
        if self.stopped:
            return self.stopped
        if self.run.state.fes >= self.max_evals:
            return f"The budget (max_evals={self.max_evals}) is spent."
        return "The run is not over."
