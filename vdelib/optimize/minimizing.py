"""`minimize`: its arguments, and the parts of a run."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from vdelib.algorithms import Relay, configured
from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.engine.log import COLUMNS
from vdelib.engine.native.random import stream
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
from vdelib.support.progress import progress_bar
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

    The search evaluates points in rounds, called generations. It spends its whole budget, unless `target`,
    `tol`, `max_time` or `callback` ends it sooner. An exception that ends it, Ctrl-C included, has the best
    so far as its `.result`.

    func: a function `func(x, *args)` that takes an array and returns a number. NaN counts as the worst value.
        One under `numba.njit` runs compiled. A suite's problem works too, and brings its bounds.
    bounds: a (low, high) pair for each variable, or scipy's `Bounds`.
    algorithm: a name, or an object from `vdelib.algorithms`. We recommend "auto", which needs no settings.
        The default is the thesis's VDE-3.
    max_evals: the budget, which is the most points to evaluate. "auto" paces itself by it, so give what you
        mean to spend.
    pop_size: the number of points that the search keeps, its population. By default the algorithm chooses.
    seed: a whole number or a numpy generator. It fixes the whole run, a CEC problem's noise included. By
        default one is drawn, and kept as the result's `seed`.
    vectorized: `func` takes n points at once, shape (n, dim), and returns their n values.
    callback: a function to call after each generation: `callback(result)`, `callback(x, fun)` or one of
        scipy's forms. If it returns a true value, the run stops.
    args: further arguments for `func`.
    x0: a point to put in the first population, or all of that population with a point in each row.
    workers: the number of processes that evaluate points (-1 for all cores), or a function like `map`.
    integrality: whether a variable is a whole number; one value for all, or one for each.
    constraints: scipy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, one or a list. A point that
        meets them beats any point that does not.
    equality_tol: how closely an equality constraint must hold.
    target: stop after the generation that reaches this value.
    progress: show a progress bar.
    log_scale: whether to search a variable's logarithm; one value for all, or one for each. The bounds of
        such a variable must both be above 0, or both below.
    polish: give the last part of the budget to a solver of scipy's that follows slopes. It pays on smooth
        problems.
    tol: stop once the population's values agree to this share of their size. "auto" first looks for other
        minima.
    max_time: stop after this many seconds.

    >>> def bowl(x):
    ...     return np.sum((x - 1) ** 2)
    >>> result = vdelib.minimize(bowl, [(-5, 5)] * 3, algorithm="auto", max_evals=3000, seed=0)
    >>> result.x.round(3)
    array([1., 1., 1.])
    """
    began = time.monotonic()  # compiling counts toward `max_time`
    from_suite = func if isinstance(func, SuiteProblem) else None
    objective = checked_objective(func, args, vectorized)
    if from_suite and objective.args:
        raise ValueError(f"args must be empty for a suite's problem, not {args!r}")
    problem = from_suite or Problem(
        func, bounds, "objective", args=args, vectorized=vectorized
    )
    wants_to_stop = None if callback is None else checked_callback(callback)
    workers = workers if callable(workers) else worker_count("workers", workers)
    tol = None if tol is None else checks.real("tol", tol, 0, 1)
    seconds = math.inf if max_time is None else checks.positive("max_time", max_time)
    space, polish = (
        Space(bounds, integrality, log_scale, problem),
        checks.flag("polish", polish),
    )
    limits = Constraints(constraints, space.dim, equality_tol)
    search = Search(
        space, limits, algorithm, max_evals, pop_size, seed, x0, target, problem, polish
    )
    run = search.run
    if all(
        rule is None for rule in (target, callback, tol, max_time)
    ):  # nothing can end the run early
        history_bytes = (
            3 * 8 * len(COLUMNS) * int(run.state.max_evals) // int(run.state.NP)
        )
        fits_in_memory(f"the history of max_evals={max_evals:,}", history_bytes)

    # A square batch hides an objective written for shape (dim, n). With 10 or 12 variables auto's first is
    # square by default, so instead of a warning its first point goes alone, where such an objective fails.
    is_split = (
        vectorized
        and run.state.NP == run.dim > 1
        and isinstance(configured(algorithm), Relay)
    )
    if not is_split:
        problem.warn_of_mix_ups(int(run.state.NP), stacklevel=2)
    shown, own_seed = (
        checks.flag("progress", progress),
        from_suite.seed if from_suite else None,
    )
    noise = stream("noise", search.seed, *([] if own_seed is None else [own_seed]))
    if from_suite:
        objective, workers = (
            Objective(problem.errors_in_run(noise), (), vectorized=True),
            1,
        )
    needs_python = (
        workers != 1 or search.constraints or len(space.whole) or len(space.logged)
    )
    compiled = None if needs_python else problem.compiled(noise)

    # Even a hidden bar would add much to a short run.
    watch = (
        progress_bar(search.max_evals, "evaluations")
        if shown
        else contextlib.nullcontext()
    )
    try:
        with spread(objective, workers, search.seed) as evaluate, watch as bar:
            is_serial = workers == 1 and not objective.vectorized
            driver = Driver(
                search,
                evaluate,
                bar,
                wants_to_stop,
                began,
                seconds,
                is_serial,
                is_split,
            )
            has_converged = driver.evolve(compiled, tol)
            if polish and len(space.continuous) and search.resume():
                polish_best(search, driver.evaluate_outside, restarts=not has_converged)
            if has_converged and not search.stopped:
                search.stopped = f"The run has converged (tol={tol:g})."
            driver.report_the_rest()
    except BaseException as error:
        if run.state.fes:
            _attach(search.result, error)
        raise
    return search.result


def _attach(result: Result, error: BaseException) -> None:
    # An exception's own `result` is not ours to replace.
    name = (
        "result"
        if isinstance(getattr(error, "result", result), Result)
        else "best_so_far"
    )
    message = f"{type(error).__name__} ended the run."
    vars(error)[name] = dataclasses.replace(result, success=False, message=message)
    vars(error).setdefault("__notes__", []).append(
        f"The best of {result.nfev:,} evaluations, fun={result.fun:.6g}, is kept in this exception's .{name} "
        f"(at a prompt or in a notebook: sys.last_value.{name})."
    )
