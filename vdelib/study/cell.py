"""One algorithm on one problem, and how each of its runs is made."""

import copy
import importlib
import math
import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TypeAlias

from vdelib.engine.log import COLUMNS, PARAMETERS, Log, State, new_log
from vdelib.engine.native.random import Stream, stream
from vdelib.engine.problem import SOLVED, AnyProblem
from vdelib.engine.run import Run, new_population, uniform_points
from vdelib.engine.steps.base import Algorithm
from vdelib.study import suites
from vdelib.study.external import External
from vdelib.support import sources

# Raise it with any change that alters a seeded run's result. Stored runs of other
# versions are not reused.
NUMERICS = 1
# The errors 1000, 320, 100, 32, … 1e-8. A run notes when it reaches each.
TARGETS = tuple(float(f"{10 ** (k / 2):.2g}") for k in range(6, -17, -1))
# A run is traced at these numbers of evaluations, times each power of ten.
_TRACE_STEPS = (*range(10, 30, 2), *range(30, 70, 5), 70, 80, 90)

Row: TypeAlias = dict[str, object]  # a finished run, as the store keeps it


def trace_points(problem: AnyProblem, max_evals: int) -> list[int]:
    """Return the numbers of evaluations at which a run's state is recorded."""
    points = set(suites.checkpoints(problem.suite, problem.dim, max_evals))
    for power in range(len(str(max_evals))):
        round_numbers = [step * 10**power for step in _TRACE_STEPS]
        points.update(fes for fes in round_numbers if fes < max_evals)
    return sorted(points)


def all_sources() -> tuple[str, ...]:
    """Return the files of the library that any run can depend on."""
    modules = ["study.cell", "optimize", "reference", "usercode.isolation"]
    modules += ["arenas.applied", *suites.NAMES]
    for file in sources.LOADED:
        if file.startswith("algorithms/"):
            modules.append(file.removesuffix(".py").replace("/", "."))
    return sources.reached_from(*(f"vdelib.{module}" for module in modules))


@dataclass(frozen=True)
class Cell:
    """One algorithm on one problem, with one budget and one seed."""

    algorithm: Algorithm | External  # with its defaults resolved for the problem
    problem: AnyProblem
    max_evals: int
    seed: int
    stays_here: bool = False  # in this process, as a worker would run other code

    @property
    def settings(self) -> dict[str, object]:
        """The algorithm's kind and settings, and any suite but the default one."""
        settings = {"kind": self.algorithm.key} | self.algorithm.settings()
        if self.problem.suite:
            settings["suite"] = self.problem.suite
        return settings

    @property
    def users_code(self) -> list[object]:
        """The objective, rule or optimiser that the user wrote, if there is any."""
        return [*self.problem.users_code, *self.algorithm.users_code]

    @property
    def sources(self) -> tuple[str, ...]:
        """The files of the library that its runs depend on."""
        if self.users_code:  # which may call any of them
            return all_sources()
        suite = f"vdelib.{self.problem.suite or suites.DEFAULT}"
        modules = [kind.__module__ for kind in type(self.algorithm).mro()]
        return sources.reached_from(__name__, suite, *modules)

    def identity(self, run: int) -> tuple[int | str, ...]:
        """Return all that a run's random numbers depend on.

        The budget is left out, so that a longer run continues a shorter one.
        """
        settings = repr(sorted(self.settings.items()))
        return self.seed, settings, self.problem.function, self.problem.dim, run

    def compute(self, run: int, cancel: threading.Event | None = None) -> Row:
        """Make the run with this number. Setting `cancel` ends it with an error."""
        if not self.users_code:
            return self._compute(run, cancel)
        with _isolation().ONE_RUN_AT_A_TIME:
            rule = getattr(self.algorithm, "rule", None)
            if rule is None:
                return self._compute_seeded(run, cancel)
            return _isolation().independently(
                rule, lambda: self._with_rule_copied()._compute_seeded(run, cancel)
            )

    def _with_rule_copied(self) -> "Cell":
        """Return the cell with a copy of its rule, to be seeded in the rule's place.

        If it were copied only after seeding, a generator that the rule shares with
        other code would become two with the same draws.
        """
        return replace(self, algorithm=copy.deepcopy(self.algorithm))

    def _compute_seeded(self, run: int, cancel: threading.Event | None) -> Row:
        """Make a run, with the generators in the user's code seeded from it."""
        rule = getattr(self.algorithm, "rule", None)
        with _isolation().generators_seeded(self.users_code, rule, self.identity(run)):
            return self._compute(run, cancel)

    def _compute(self, run: int, cancel: threading.Event | None) -> Row:
        """Make a run, and return its row."""
        problem = self.problem.for_run(run)
        rng = stream("run", *self.identity(run))
        noise = stream("noise", *self.identity(run))

        marks = trace_points(self.problem, self.max_evals)
        if problem.minimum is None:  # no error is known, so no target can be reached
            levels = []
            stop_at = -math.inf
        else:
            levels = sorted({*TARGETS, problem.accuracy}, reverse=True)
            stop_at = min(SOLVED, problem.accuracy)
        log = new_log(problem.dim, stop_at, marks, levels)

        if isinstance(self.algorithm, External):
            errors_of = problem.errors_in_run(noise)
            seed = int(rng[0]) >> 33  # 31 bits, which any library takes
            state = self.algorithm.run(problem, errors_of, self.max_evals, seed, log)
        else:
            # Every algorithm draws its first points from the same stream.
            start_rng = stream("start", self.seed, problem.dim, run)
            pop_size = self.algorithm.pop_size or 0
            start = uniform_points(start_rng, pop_size, problem.init_bounds)
            population = new_population(
                self.algorithm, start, problem.bounds, self.max_evals, rng
            )
            evolution = Run(self.algorithm, population, log)
            self.evolve(evolution, problem, noise, cancel)
            state = evolution.state

        traces = _trace_columns(log, marks, state)
        errors = log.at_marks[:, COLUMNS.index("best")]
        problem.refuse_wrong_minimum(errors, log.best_x, noise)
        return {
            "run": run,
            "pop_size": self.algorithm.pop_size,
            "nfev": int(state.fes),
            "error": float(log.tally.best),
            **_target_columns(log, levels, problem.accuracy),
            **traces,
        }

    def evolve(
        self,
        run: Run,
        problem: AnyProblem,
        noise: Stream,
        cancel: threading.Event | None,
    ) -> None:
        """Advance a run until it is over, in compiled code where that is possible."""
        errors_of = problem.errors_in_run(noise)
        compiled = problem.compiled(noise)
        while not run.over:
            if cancel and cancel.is_set():
                raise CancelledError
            if compiled and run.is_quick:
                run.advance(compiled)
            else:
                run.tell(errors_of(run.ask()))


def _isolation() -> ModuleType:
    """Return the module that keeps the runs of users' code apart."""
    # With an import statement, every algorithm would count as depending on it.
    return importlib.import_module("vdelib.usercode.isolation")


def _target_columns(log: Log, levels: list[float], accuracy: float) -> Row:
    """Return when a run reached the accuracy and each target, or None for never."""
    if not levels:
        return {"success_fes": None, "target_fes": []}
    reached_at = {}
    for level, fes in zip(levels, log.hits, strict=True):
        reached_at[level] = int(fes) if fes else None
    return {
        "success_fes": reached_at[accuracy],
        "target_fes": [reached_at[target] for target in TARGETS],
    }


def _trace_columns(log: Log, marks: list[int], state: State) -> Row:
    """Return a run's traces. The marks after its end repeat how it ended."""
    last_parameters = [getattr(state, name) for name in PARAMETERS]
    log.at_marks[log.tally.marks_passed :, 1:] = [log.tally.best, *last_parameters]
    columns: Row = {"trace_fes": marks}
    for place, name in enumerate(COLUMNS[1:], start=1):  # the first one is fes
        columns[f"trace_{name}"] = log.at_marks[:, place].copy()
    return columns
