"""Where runs are computed: in this thread, in threads, in processes or on a Dask cluster."""

import contextlib
import dataclasses
import functools
import itertools
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import TYPE_CHECKING, TypeAlias

from vdelib.engine.native.random import stream
from vdelib.study.cell import Cell, Row
from vdelib.support.workers import may_start_processes, worker_processes

if TYPE_CHECKING:
    from distributed import Client

Job: TypeAlias = tuple[int, int]  # a cell's place in the list, and a run's number
Task: TypeAlias = Callable[
    [int, int], Callable[[], Row]
]  # from a job, what a worker is to call
Finished: TypeAlias = Generator[
    list[tuple[int, Row]], None, None
]  # batches, empty while nothing ends


def finished_runs(
    all_cells: list[Cell], jobs: list[Job], workers: int, client: "Client | None"
) -> Finished:
    """Compute the jobs. Closing the iterator stops every worker."""
    for place, run in jobs:
        if all_cells[place].stays_here:
            yield [(place, all_cells[place].compute(run))]
    jobs = [job for job in jobs if not all_cells[job[0]].stays_here]
    needed = {place: all_cells[place] for place, _ in jobs}
    if client is not None:
        threads = sum(client.nthreads().values())
        yield from _gather(
            client.get_executor(pure=False),
            _parcelled(needed),
            jobs,
            max(8 * threads, 256),
        )
        return
    needs_python = (
        cell.users_code or not cell.problem.compiled(stream())
        for cell in needed.values()
    )
    in_processes = workers > 1 and any(needs_python)
    if workers == 1 or (in_processes and not may_start_processes()):
        for place, run in jobs:
            yield [(place, needed[place].compute(run))]
    elif in_processes:
        task = _parcelled(needed)
        with worker_processes(min(workers, len(jobs))) as pool:
            yield from _gather(pool, task, jobs, 4 * workers, cancels=False)
    else:  # compiled runs release the interpreter's lock
        _compile(list(needed.values()))
        with _threads(workers) as (pool, cancel):
            yield from _gather(
                pool,
                lambda k, run: functools.partial(needed[k].compute, run, cancel),
                jobs,
                16 * workers,
            )


def _compile(compiled_cells: list[Cell]) -> None:
    """In the main thread, where Ctrl-C can break in."""
    for cell in {type(cell.algorithm): cell for cell in compiled_cells}.values():
        dataclasses.replace(cell, max_evals=3 * (cell.algorithm.pop_size or 1)).compute(
            0
        )


@contextlib.contextmanager
def _threads(count: int) -> Iterator[tuple[Executor, threading.Event]]:
    pool, cancel = ThreadPoolExecutor(count), threading.Event()
    try:
        yield pool, cancel
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


def _parcelled(needed: dict[int, Cell]) -> Task:
    from vdelib.study.remote import tasks  # a study in threads does without it

    return tasks(needed)


def _gather(
    pool: Executor, task: Task, jobs: list[Job], window: int, cancels: bool = True
) -> Finished:
    """Keep `window` jobs under way, so that waiting costs the same in a study of any size."""
    waiting = iter(jobs)
    under_way: dict[Future[Row], int] = {}
    try:
        while True:
            for place, run in itertools.islice(waiting, window - len(under_way)):
                under_way[pool.submit(task(place, run))] = place
            if not under_way:
                return
            done, _ = wait(under_way, timeout=0.2, return_when=FIRST_COMPLETED)
            failed = [future for future in done if future.exception()]
            yield [
                (under_way.pop(future), future.result())
                for future in done.difference(failed)
            ]
            for future in failed:
                future.result()
    finally:
        for future in under_way if cancels else ():
            future.cancel()
