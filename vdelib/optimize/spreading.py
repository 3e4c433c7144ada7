"""A batch of points cut into pieces for workers."""

import contextlib
import functools
import itertools
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import TypeAlias

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.optimize.objective import Objective
from vdelib.support.workers import may_start_processes, worker_processes
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.noise import reseed
from vdelib.usercode.shipping import exceptions_kept, parcel

Map: TypeAlias = Callable[[Callable[[Array], Array], list[Array]], Iterable[Array]]
# It adds the values to the list as they come, so that those before a failure are kept.
Evaluate: TypeAlias = Callable[[Array, list[float]], None]
# What a worker seeds the objective's random generators with, for one task.
NoiseSeed: TypeAlias = tuple[object, ...]

_pickled_objective = b""  # in a worker; it is sent only once


@contextlib.contextmanager
def spread(objective: Objective, workers: int | Map, seed: int) -> Iterator[Evaluate]:
    """Yield a function that evaluates points: here, with a `map`, or in processes."""
    wants_processes = not callable(workers) and workers > 1 and may_start_processes()
    if not callable(workers) and not wants_processes:
        yield objective.add_values
        return
    fingerprint = Fingerprint(objective)
    if fingerprint.warn_if_outdated(stacklevel=4):  # workers would run other code
        yield objective.add_values
        return
    run_seed = seed, fingerprint.noise_digest
    noise_seeds = ((run_seed, task) for task in itertools.count())
    if callable(workers):
        yield functools.partial(_evaluate_with_map, workers, objective, noise_seeds)
        return
    most_pieces = workers if objective.vectorized else 4 * workers
    receive = functools.partial(_receive, parcel(objective, "Use workers=1."))
    with worker_processes(workers, receive) as pool:
        yield functools.partial(_evaluate_in_pool, pool, most_pieces, noise_seeds)


def _evaluate_with_map(
    users_map: Map,
    objective: Objective,
    noise_seeds: Iterator[NoiseSeed],
    points: Array,
    values: list[float],
) -> None:
    """Add the points' values to `values`, with a task for each point."""
    task = functools.partial(_map_task, objective, os.getpid(), next(noise_seeds))
    pieces = np.array_split(points, len(points))
    for piece_values in users_map(task, pieces):
        values.extend(piece_values)


def _map_task(
    objective: Objective, parent_id: int, noise_seed: NoiseSeed, points: Array
) -> Array:
    """Evaluate points in whatever thread or process the user's `map` chose."""
    if os.getpid() == parent_id:  # a thread shares the objective itself
        return objective(points)
    with exceptions_kept():
        reseed(Fingerprint(objective).generators, noise_seed, points.tobytes())
        return objective(points)


def _evaluate_in_pool(
    pool: Executor,
    most_pieces: int,
    noise_seeds: Iterator[NoiseSeed],
    points: Array,
    values: list[float],
) -> None:
    """Add the points' values to `values`, with a task for each piece of them."""
    pieces = np.array_split(points, min(len(points), most_pieces))
    # Not pool.map: it cancels futures, which loky trips over as it shuts down.
    futures = [pool.submit(_pool_task, next(noise_seeds), piece) for piece in pieces]
    for future in futures:
        values.extend(future.result())


def _receive(pickled_objective: bytes) -> None:
    """Keep the objective for the first task to open, as a task can report errors."""
    global _pickled_objective
    _pickled_objective = pickled_objective


@functools.cache
def _objective_and_generators() -> tuple[Objective, list[object]]:
    """Return a worker's objective, and the random generators that it draws from."""
    objective = pickle.loads(_pickled_objective)
    return objective, Fingerprint(objective).generators


def _pool_task(noise_seed: NoiseSeed, points: Array) -> Array:
    """Evaluate points in one of our worker processes."""
    with exceptions_kept():
        objective, generators = _objective_and_generators()
        reseed(generators, noise_seed)
        return objective(points)
