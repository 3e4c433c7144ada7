"""`minimize`: its arguments, and the parts of a run."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from vdelib import checks
from vdelib.algorithms import Relay, configured
from vdelib.algorithms.parts.base import Algorithm
from vdelib.landscapes.problem import SuiteProblem
from vdelib.memory import fits_in_memory
from vdelib.native.random import stream
from vdelib.optimize.callbacks import checked_callback
from vdelib.optimize.driver import Driver
from vdelib.optimize.log import COLUMNS
from vdelib.optimize.objective import Objective, checked_objective
from vdelib.optimize.optimizer import Optimizer
from vdelib.optimize.own_problem import Problem
from vdelib.optimize.polishing import polish_best
from vdelib.optimize.result import Result
from vdelib.optimize.spreading import Map, spread
from vdelib.optimize.workers import worker_count
from vdelib.progress import progress_bar


def minimize(
    func: Callable[..., object],
    bounds: object = None,
    algorithm: str | Algorithm = "vde3",
    max_evals: int = 100_000,
    pop_size: int | None = None,
    seed: int | np.random.Generator | None = None,
    vectorized: bool = False,
    callback: Callable[..., object] | None = None,
    *,
    args: tuple[object, ...] = (),
    x0: ArrayLike | None = None,
    workers: int | Map = 1,
    integrality: ArrayLike | None = None,
    constraints: object = (),
    equality_tol: float = 1e-4,
    target: float | None = None,
    progress: bool = False,
    log_scale: ArrayLike | None = None,
    polish: bool = False,
    tol: float | None = None,
    max_time: float | None = None,
) -> Result:
    """Minimise `func(x, *args)` within `bounds` by evolution.

    For example: `minimize(func, [(-5, 5)] * 4, algorithm="auto", max_evals=10_000)`.

    func: a function, or a suite's problem, which brings its bounds. One under `numba.njit` runs compiled.
    bounds: a (low, high) pair for each variable, or scipy's `Bounds`.
    algorithm: a name, or an object from `vdelib.algorithms`. We recommend "auto", which needs no
        settings. The default is the thesis's VDE-3.
    max_evals: the most points to evaluate. "auto" paces itself by it, so give what you mean to spend.
    seed: fixes the whole run, a CEC problem's noise included.
    vectorized: `func` takes shape (n, dim) and returns shape (n,).
    callback: `callback(result)`, `callback(x, fun)` or one of scipy's forms, after each generation.
        A true value stops the run.
    x0: a point to put in the first population, or all of that population.
    workers: a number of processes (-1 for all cores), or a function like `map`.
    integrality: for each variable, whether it is a whole number.
    constraints: scipy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, one or a list.
    equality_tol: how closely an equality constraint must hold.
    target: stop after the generation that reaches this value.
    progress: show a progress bar.
    log_scale: for each variable, whether to search its logarithm. Its bounds must be of one sign.
    polish: give the last part of the budget to scipy's SLSQP. It pays on smooth problems.
    tol: stop once the values agree to this share of their size. "auto" first looks for other minima.
    max_time: stop after this many seconds.

    An exception that ends the run, Ctrl-C included, has the best so far as its `.result`.
    """
    began = time.monotonic()  # compiling counts toward `max_time`
    from_suite = func if isinstance(func, SuiteProblem) else None
    if from_suite and checked_objective(func, args, vectorized).args:
        raise ValueError(f"args must be empty for a suite's problem, not {args!r}")
    problem = from_suite or Problem(func, bounds, "objective", args=args, vectorized=vectorized)
    wants_to_stop = None if callback is None else checked_callback(callback)
    workers = workers if callable(workers) else worker_count("workers", workers)
    tol = None if tol is None else checks.real("tol", tol, 0, 1)
    seconds = math.inf if max_time is None else checks.positive("max_time", max_time)
    optimizer = Optimizer(
        bounds,
        algorithm,
        max_evals,
        pop_size,
        seed,
        x0=x0,
        integrality=integrality,
        log_scale=log_scale,
        constraints=constraints,
        equality_tol=equality_tol,
        target=target,
        _problem=problem,
        _polish=checks.flag("polish", polish),
    )
    run, space = optimizer._run, optimizer._space
    if all(rule is None for rule in (target, callback, tol, max_time)):  # nothing can end the run early
        history_bytes = 3 * 8 * len(COLUMNS) * int(run.state.max_evals) // int(run.state.NP)
        fits_in_memory(f"the history of max_evals={max_evals:,}", history_bytes)

    # A square batch hides an objective written for shape (dim, n). With 10 or 12 variables auto's first is
    # square by default, so instead of a warning its first point goes alone, where such an objective fails.
    is_split = vectorized and run.state.NP == run.dim > 1 and isinstance(configured(algorithm), Relay)
    if not is_split:
        problem.warn_of_mix_ups(int(run.state.NP), stacklevel=2)
    shown, own_seed = checks.flag("progress", progress), from_suite.seed if from_suite else None
    noise = stream("noise", optimizer._seed, *([] if own_seed is None else [own_seed]))
    if isinstance(problem, Problem):
        objective = problem._objective
    else:
        objective, workers = Objective(problem.errors_in_run(noise), (), vectorized=True), 1
    needs_python = workers != 1 or optimizer._constraints or len(space.whole) or len(space.logged)
    compiled = None if needs_python else problem.compiled(noise)

    # Even a hidden bar would add much to a short run.
    watch = progress_bar(optimizer._max_evals, "evaluations") if shown else contextlib.nullcontext()
    try:
        with spread(objective, workers, optimizer._seed) as evaluate, watch as bar:
            is_serial = workers == 1 and not objective.vectorized
            driver = Driver(optimizer, evaluate, bar, wants_to_stop, began, seconds, is_serial, is_split)
            has_converged = driver.evolve(compiled, tol)
            if polish and len(space.continuous) and driver.resume():
                polish_best(optimizer, driver.evaluate_outside, restarts=not has_converged)
            if has_converged and not optimizer._stopped:
                optimizer._stopped = f"The run has converged (tol={tol:g})."
            driver.report_the_rest()
    except BaseException as error:
        if run.state.fes:
            _attach(optimizer.result, error)
        raise
    return optimizer.result


def _attach(result: Result, error: BaseException) -> None:
    # An exception's own `result` is not ours to replace.
    name = "result" if isinstance(getattr(error, "result", result), Result) else "best_so_far"
    vars(error)[name] = dataclasses.replace(
        result, success=False, message=f"{type(error).__name__} ended the run."
    )
    vars(error).setdefault("__notes__", []).append(
        f"The best of {result.nfev:,} evaluations, fun={result.fun:.6g}, is kept in this exception's .{name} "
        f"(at a prompt or in a notebook: sys.last_value.{name})."
    )
