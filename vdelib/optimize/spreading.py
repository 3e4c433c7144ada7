"""A batch of points cut into pieces for workers."""

import contextlib
import functools
import itertools
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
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

_received = b""  # in a worker: the objective, which is sent only once


def _receive(content: bytes) -> None:
    global _received
    _received = content


@functools.cache
def _unpacked() -> tuple[Objective, list[object]]:
    objective = pickle.loads(_received)
    return objective, Fingerprint(objective).generators


def _in_our_worker(identity: tuple[object, ...], points: Array) -> Array:
    with exceptions_kept():
        objective, generators = _unpacked()
        reseed(generators, identity)
        return objective(points)


def _in_any_worker(
    objective: Objective, parent: int, identity: tuple[object, ...], points: Array
) -> Array:
    if os.getpid() == parent:  # a thread shares the objective itself
        return objective(points)
    with exceptions_kept():
        reseed(Fingerprint(objective).generators, identity, points.tobytes())
        return objective(points)


@contextlib.contextmanager
def spread(objective: Objective, workers: int | Map, seed: int) -> Iterator[Evaluate]:
    found = (
        Fingerprint(objective)
        if callable(workers) or (workers > 1 and may_start_processes())
        else None
    )
    if found is None or found.warn_if_outdated(stacklevel=4):
        yield objective.add_values
        return
    noise, numbers = (seed, found.noise_digest), itertools.count()

    def with_their_map(points: Array, values: list[float]) -> None:
        task = functools.partial(
            _in_any_worker, objective, os.getpid(), (noise, next(numbers))
        )
        for piece in workers(task, np.array_split(points, len(points))):  # type: ignore[operator]
            values.extend(piece)

    if callable(workers):
        yield with_their_map
        return
    most_pieces = workers if objective.vectorized else 4 * workers

    def with_our_pool(points: Array, values: list[float]) -> None:
        pieces = np.array_split(points, min(len(points), most_pieces))
        # Not pool.map: it cancels futures, which loky trips over as it shuts down.
        for future in [
            pool.submit(_in_our_worker, (noise, next(numbers)), piece)
            for piece in pieces
        ]:
            values.extend(future.result())

    content = parcel(objective, "Use workers=1.")
    with worker_processes(workers, functools.partial(_receive, content)) as pool:
        yield with_our_pool
