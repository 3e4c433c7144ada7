"""One algorithm on one problem, and how each of its runs is made."""

import importlib
import math
import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import TypeAlias

from vdelib.engine.log import COLUMNS, PARAMETERS, State, new_log
from vdelib.engine.native.random import Stream, stream
from vdelib.engine.problem import SOLVED, AnyProblem
from vdelib.engine.run import Run, new_population, uniform_points
from vdelib.engine.steps.base import Algorithm
from vdelib.study import suites
from vdelib.study.external import External
from vdelib.support import sources

# Raise it with any change that alters a seeded run's result. Stored runs of other versions are not reused.
NUMERICS = 1
TARGETS = tuple(
    float(f"{10 ** (k / 2):.2g}") for k in range(6, -17, -1)
)  # 1000, 320, 100, … 1e-8
_TRACE_STEPS = (
    10,
    12,
    14,
    16,
    18,
    20,
    22,
    24,
    26,
    28,
    30,
    35,
    40,
    45,
    50,
    55,
    60,
    65,
    70,
    80,
    90,
)

Row: TypeAlias = dict[str, object]  # a finished run, as the store keeps it


def trace_points(problem: AnyProblem, max_evals: int) -> list[int]:
    round_numbers = {
        step * 10**power
        for power in range(len(str(max_evals)))
        for step in _TRACE_STEPS
    }
    checkpoints = suites.checkpoints(problem.suite, problem.dim, max_evals)
    return sorted({fes for fes in round_numbers if fes < max_evals}.union(checkpoints))


def all_sources() -> tuple[str, ...]:
    """The files of the library that any run can depend on."""
    algorithms = [
        name[:-3].replace("/", ".")
        for name in sources.LOADED
        if name.startswith("algorithms/")
    ]
    others = (
        "study.cell",
        "optimize",
        "reference",
        "usercode.isolation",
        "arenas.applied",
    )
    return sources.reached_from(
        *(f"vdelib.{name}" for name in (*others, *algorithms, *suites.NAMES))
    )


@dataclass(frozen=True)
class Cell:
    algorithm: Algorithm | External  # resolved
    problem: AnyProblem
    max_evals: int
    seed: int
    stays_here: bool = False  # in this process, as a worker would run other code

    @property
    def settings(self) -> dict[str, object]:
        suite = {"suite": self.problem.suite} if self.problem.suite else {}
        return {"kind": self.algorithm.key} | self.algorithm.settings() | suite

    @property
    def users_code(self) -> list[object]:
        return [*self.problem.users_code, *self.algorithm.users_code]

    @property
    def sources(self) -> tuple[str, ...]:
        """The files of the library that its runs depend on. A user's code may call any of them."""
        if self.users_code:
            return all_sources()
        suite = f"vdelib.{self.problem.suite or suites.DEFAULT}"
        modules = (kind.__module__ for kind in type(self.algorithm).mro())
        return sources.reached_from(__name__, suite, *modules)

    def identity(self, run: int) -> tuple[int | str, ...]:
        """What a run's random numbers depend on. Not the budget: a longer run continues a shorter one."""
        return (
            self.seed,
            repr(sorted(self.settings.items())),
            self.problem.function,
            self.problem.dim,
            run,
        )

    def compute(self, run: int, cancel: threading.Event | None = None) -> Row:
        if (rule := getattr(self.algorithm, "rule", None)) is None:
            return self._computed(run, cancel)
        # Not by a statement, or the runs of every algorithm would count as depending on it.
        isolation = importlib.import_module("vdelib.usercode.isolation")
        return isolation.independently(rule, lambda: self._computed(run, cancel))

    def _computed(self, run: int, cancel: threading.Event | None) -> Row:
        problem, marks = (
            self.problem.for_run(run),
            trace_points(self.problem, self.max_evals),
        )
        rng, noise = (
            stream("run", *self.identity(run)),
            stream("noise", *self.identity(run)),
        )
        has_minimum = problem.minimum is not None
        levels = (
            sorted({*TARGETS, problem.accuracy}, reverse=True) if has_minimum else []
        )
        log = new_log(
            problem.dim,
            min(SOLVED, problem.accuracy) if has_minimum else -math.inf,
            marks,
            levels,
        )

        if isinstance(self.algorithm, External):
            errors_of = problem.errors_in_run(noise)
            state = self.algorithm.run(
                problem, errors_of, self.max_evals, int(rng[0]) >> 33, log
            )
        else:
            shared = stream(
                "start", self.seed, problem.dim, run
            )  # the same for every algorithm
            start = uniform_points(
                shared, self.algorithm.pop_size or 0, problem.init_bounds
            )
            pop = new_population(
                self.algorithm, start, problem.bounds, self.max_evals, rng
            )
            state = _to_its_end(Run(self.algorithm, pop, log), problem, noise, cancel)

        # Marks after the run's end repeat how it ended.
        parameters = (getattr(state, name) for name in PARAMETERS)
        log.at_marks[log.tally.marks_passed :, 1:] = log.tally.best, *parameters
        hits = {
            level: int(fes) or None for level, fes in zip(levels, log.hits, strict=True)
        }
        return {
            "run": run,
            "pop_size": self.algorithm.pop_size,
            "nfev": int(state.fes),
            "error": float(log.tally.best),
            "success_fes": hits.get(problem.accuracy),
            "target_fes": [hits[level] for level in TARGETS if hits],
            "trace_fes": marks,
        } | {
            f"trace_{name}": log.at_marks[:, k].copy()
            for k, name in enumerate(COLUMNS)
            if k
        }


def _to_its_end(
    run: Run, problem: AnyProblem, noise: Stream, cancel: threading.Event | None
) -> State:
    errors_of, compiled = problem.errors_in_run(noise), problem.compiled(noise)
    while not run.over:
        if cancel and cancel.is_set():
            raise CancelledError
        if compiled and run.is_quick:
            run.advance(compiled)
        else:
            run.tell(errors_of(run.ask()))
    return run.state
