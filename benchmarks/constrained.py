"""CEC 2006's problems with constraints, from pymoo.

It measures the share of runs that end within 0.1% of the best known value.
"""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np
from pymoo.problems import get_problem
from scipy.optimize import NonlinearConstraint, minimize

import vdelib
from benchmarks.timing import Line
from vdelib.engine.native.lanes import Array
from vdelib.support.progress import progress_bar

RUNS, BUDGETS = 5, {2000: "at least 87%", 10_000: "at least 91%"}
NUMBERS = [
    number for number in range(1, 25) if number != 20
]  # G20 has no known feasible point
_EQUAL = 1e-4  # the contest's tolerance, and ours


class _Ended(Exception):
    pass


class Task:
    """Counts the points at which anything is evaluated, and notes a success."""

    def __init__(self, number: int, budget: int) -> None:
        self.problem, self.budget = get_problem(f"g{number}"), budget
        self.bounds = np.column_stack(self.problem.bounds())
        least = float(self.problem.pareto_front().min())
        self.goal, self.count, self.has_succeeded = least + 1e-3 * abs(least), 0, False
        self._values = functools.cache(self._evaluate)

    def _evaluate(self, point: bytes) -> tuple[float, Array, Array]:
        if self.has_succeeded or self.count >= self.budget:
            raise _Ended
        with np.errstate(all="ignore"):
            f, g, h = self.problem.evaluate(
                np.frombuffer(point), return_values_of=["F", "G", "H"]
            )
        self.count += 1
        self.has_succeeded = (
            f[0] <= self.goal and (g <= 0).all() and (np.abs(h) <= _EQUAL).all()
        )
        return f[0], g, h

    def objective(self, x: Array) -> float:
        return self._values(x.tobytes())[0]

    def constraints(self, margin: float = 0.0) -> list[NonlinearConstraint]:
        below = NonlinearConstraint(
            lambda x: self._values(x.tobytes())[1], -np.inf, -margin
        )
        equal = NonlinearConstraint(lambda x: self._values(x.tobytes())[2], 0, 0)
        return [below] * bool(self.problem.n_ieq_constr) + [equal] * bool(
            self.problem.n_eq_constr
        )


def _ours(task: Task, seed: int, polish: bool) -> None:
    options = {"seed": seed, "constraints": task.constraints(), "polish": polish}
    vdelib.minimize(task.objective, task.bounds, "auto", task.budget, **options)


def _slsqp(task: Task, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:  # the margin is there because it ends a hair outside an inequality
        start = rng.uniform(*task.bounds.T)
        minimize(
            task.objective,
            start,
            method="SLSQP",
            bounds=task.bounds,
            constraints=task.constraints(1e-6),
        )


SOLVERS = {
    "auto, polish": functools.partial(_ours, polish=True),
    "auto": functools.partial(_ours, polish=False),
    "restarts of SLSQP": _slsqp,
}


def published_optima() -> Iterator[Line]:
    for place, (name, solve) in enumerate(SOLVERS.items()):
        for budget, target in BUDGETS.items():
            tasks = [
                (Task(number, budget), seed)
                for number in NUMBERS
                for seed in range(RUNS)
            ]
            with progress_bar(len(tasks), "runs") as bar:
                for task, seed in tasks:
                    with contextlib.suppress(_Ended):
                        solve(task, seed)
                    task._values.cache_clear()
                    bar.update(1)
            share = np.mean([task.has_succeeded for task, _ in tasks])
            measured = f"{share:.0%} of {RUNS} runs on each of {len(NUMBERS)} problems"
            yield (
                f"{name}; {budget:,} evaluations",
                measured,
                "none" if place else target,
            )
