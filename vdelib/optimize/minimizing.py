"""`minimize`: its arguments, and the parts of a run."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from vdelib.algorithms import Relay
from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.engine.log import COLUMNS
from vdelib.engine.native.random import Stream, stream
from vdelib.engine.steps.base import Algorithm
from vdelib.optimize.callbacks import checked_callback
from vdelib.optimize.constraints import Constraints
from vdelib.optimize.driver import Driver
from vdelib.optimize.objective import Objective, checked_objective
from vdelib.optimize.own_problem import Problem
from vdelib.optimize.polishing import polish_best
from vdelib.optimize.result import Result
from vdelib.optimize.search import Search
from vdelib.optimize.space import Space
from vdelib.optimize.spreading import Map, spread
from vdelib.support import checks
from vdelib.support.memory import fits_in_memory
from vdelib.support.progress import Bar, progress_bar
from vdelib.support.workers import worker_count


# Quoted types stay short in the help.
def minimize(
    func: "Callable",
    bounds: object = None,
    algorithm: "str | Algorithm" = "vde3",
    max_evals: int = 100_000,
    pop_size: int | None = None,
    seed: "int | np.random.Generator | None" = None,
    vectorized: bool = False,
    callback: "Callable | None" = None,
    *,
    args: tuple[object, ...] = (),
    x0: "ArrayLike | None" = None,
    workers: "int | Map" = 1,
    integrality: "ArrayLike | None" = None,
    constraints: object = (),
    equality_tol: float = 1e-4,
    target: float | None = None,
    progress: bool = False,
    log_scale: "ArrayLike | None" = None,
    polish: bool = False,
    tol: float | None = None,
    max_time: float | None = None,
) -> "Result":
    """Search for the lowest value of a function within bounds, and return a `Result`.

    The search evaluates points in rounds, called generations. It spends its whole
    budget, unless `target`, `tol`, `max_time` or `callback` ends it sooner. An
    exception that ends it, Ctrl-C included, has the best so far as its `.result`.

    func: a function `func(x, *args)` that takes an array and returns a number. NaN
        counts as the worst value. One under `numba.njit` runs compiled. A suite's
        problem works too, and brings its bounds.
    bounds: a (low, high) pair for each variable, or scipy's `Bounds`.
    algorithm: a name, or an object from `vdelib.algorithms`. We recommend "auto", which
        needs no settings. The default is the thesis's VDE-3.
    max_evals: the budget, which is the most points to evaluate. "auto" paces itself by
        it, so give what you mean to spend.
    pop_size: the number of points that the search keeps, its population. By default the
        algorithm chooses.
    seed: a whole number or a numpy generator. It fixes the whole run, a CEC problem's
        noise included. By default one is drawn, and kept as the result's `seed`.
    vectorized: `func` takes n points at once, shape (n, dim), and returns their n
        values.
    callback: a function to call after each generation: `callback(result)`, `callback(x,
        fun)` or one of scipy's forms. If it returns a true value, the run stops.
    args: further arguments for `func`.
    x0: a point to put in the first population, or all of that population with a point
        in each row.
    workers: the number of processes that evaluate points (-1 for all cores), or a
        function like `map`.
    integrality: whether a variable is a whole number; one value for all, or one for
        each.
    constraints: scipy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, one or a
        list. A point that meets them beats any point that does not.
    equality_tol: how closely an equality constraint must hold.
    target: stop after the generation that reaches this value.
    progress: show a progress bar.
    log_scale: whether to search a variable's logarithm; one value for all, or one for
        each. The bounds of such a variable must both be above 0, or both below.
    polish: give the last part of the budget to a solver of scipy's that follows slopes.
        It pays on smooth problems.
    tol: stop once the population's values agree to this share of their size. "auto"
        first looks for other minima.
    max_time: stop after this many seconds.

    >>> def bowl(x):
    ...     return np.sum((x - 1) ** 2)
    >>> bounds = [(-5, 5)] * 3
    >>> result = vdelib.minimize(bowl, bounds, algorithm="auto", max_evals=3000, seed=0)
    >>> result.x.round(3)
    array([1., 1., 1.])
    """
    began = time.monotonic()  # compiling counts toward `max_time`
    objective = checked_objective(func, args, vectorized)
    problem = _as_problem(objective, bounds)
    wants_to_stop = None if callback is None else checked_callback(callback)
    if not callable(workers):
        workers = worker_count("workers", workers)
    if tol is not None:
        tol = checks.share("tol", tol)
    seconds = math.inf if max_time is None else checks.positive("max_time", max_time)
    polish = checks.flag("polish", polish)
    progress = checks.flag("progress", progress)

    space = Space(bounds, integrality, log_scale, problem)
    limits = Constraints(constraints, space.dim, equality_tol)
    search = Search(
        space, limits, algorithm, max_evals, pop_size, seed, x0, target, problem, polish
    )
    early_stops = target, callback, tol, max_time
    if all(stop is None for stop in early_stops):
        _refuse_too_long_a_history(search, max_evals)

    # A square batch hides an objective written for shape (dim, n). With 10 or 12
    # variables auto's first is square by default. So instead of a warning its first
    # point goes alone, where such an objective fails.
    NP = int(search.run.state.NP)
    is_square = objective.vectorized and NP == space.dim > 1
    first_point_alone = is_square and isinstance(search.algorithm, Relay)
    if not first_point_alone:
        problem.warn_of_mix_ups(NP, stacklevel=2)

    noise = _noise_stream(problem, search.seed)
    if isinstance(problem, SuiteProblem):
        objective = Objective(problem.errors_in_run(noise), (), vectorized=True)
        workers = 1
    transforms_points = len(space.whole) > 0 or len(space.logged) > 0
    needs_python = workers != 1 or bool(limits) or transforms_points
    compiled = None if needs_python else problem.compiled(noise)

    try:
        with (
            spread(objective, workers, search.seed) as evaluate,
            _bar_if(progress, search.max_evals) as bar,
        ):
            driver = Driver(
                search=search,
                evaluate=evaluate,
                bar=bar,
                wants_to_stop=wants_to_stop,
                began=began,
                max_time=seconds,
                is_serial=workers == 1 and not objective.vectorized,
                first_point_alone=first_point_alone,
            )
            has_converged = driver.evolve(compiled, tol)
            if polish and len(space.continuous) and search.resume():
                polish_best(search, driver.evaluate_outside, restarts=not has_converged)
            if has_converged and not search.stopped:
                search.stopped = f"The run has converged (tol={tol:g})."
            driver.report_the_rest()
    except BaseException as error:
        if search.run.state.fes:
            _attach(search.result, error)
        raise
    return search.result


def _as_problem(objective: Objective, bounds: object) -> Problem | SuiteProblem:
    """Return a suite's problem as it is, and any other function as a `Problem`."""
    func = objective.func
    args = objective.args
    if isinstance(func, SuiteProblem):
        if args:
            raise ValueError(f"args must be empty for a suite's problem, not {args!r}")
        return func
    return Problem(
        func, bounds, "objective", args=args, vectorized=objective.vectorized
    )


def _refuse_too_long_a_history(search: Search, max_evals: int) -> None:
    """Raise a ValueError if the history of the whole budget would not fit in memory."""
    state = search.run.state
    generations = int(state.max_evals) // int(state.NP)
    row_bytes = 8 * len(COLUMNS)
    copies = 3  # the history doubles as it grows, beside the one that it replaces
    needed = copies * generations * row_bytes
    fits_in_memory(f"the history of max_evals={max_evals:,}", needed)


def _noise_stream(problem: Problem | SuiteProblem, seed: int) -> Stream:
    """Return the random numbers for the problem's noise in this run."""
    if isinstance(problem, SuiteProblem) and problem.seed is not None:
        return stream("noise", seed, problem.seed)
    return stream("noise", seed)


def _bar_if(shown: bool, total: int) -> contextlib.AbstractContextManager[Bar | None]:
    """Return a progress bar or nothing: even a hidden bar slows a short run much."""
    return progress_bar(total, "evaluations") if shown else contextlib.nullcontext()


def _attach(result: Result, error: BaseException) -> None:
    """Keep the best so far on the exception that ended the run, with a note of it."""
    name = "result"
    if not isinstance(getattr(error, "result", result), Result):
        name = "best_so_far"  # an exception's own `result` is not ours to replace
    message = f"{type(error).__name__} ended the run."
    note = (
        f"The best of {result.nfev:,} evaluations, fun={result.fun:.6g}, is kept in "
        f"this exception's .{name} (at a prompt or in a notebook: "
        f"sys.last_value.{name})."
    )
    # Through `vars`, as an exception may be a frozen dataclass.
    vars(error)[name] = dataclasses.replace(result, success=False, message=message)
    vars(error).setdefault("__notes__", []).append(note)
