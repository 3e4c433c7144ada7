"""Where runs are computed: in this thread, in threads, in processes or on a cluster."""

import dataclasses
import functools
import itertools
import threading
from collections.abc import Callable, Generator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from vdelib.engine.native.random import stream
from vdelib.study.cell import Cell, Row
from vdelib.support.workers import may_start_processes, worker_count, worker_processes

if TYPE_CHECKING:
    from distributed import Client


class Job(NamedTuple):
    """A run to compute: its cell's key, and its number."""

    key: str
    run: int


class FinishedRun(NamedTuple):
    """A run that has been computed: its cell's key, and its result."""

    key: str
    row: Row


# The runs as they finish. A batch is empty if none has for a while.
Batches: TypeAlias = Generator[list[FinishedRun], None, None]
# For each cell's key, a function that computes the run with a given number.
Tasks: TypeAlias = dict[str, Callable[[int], Row]]


class Workers:
    """What computes a study's runs: `n_jobs` cores here, or a Dask client's cluster."""

    def __init__(self, n_jobs: object, client: "Client | None") -> None:
        self._count = worker_count("n_jobs", n_jobs)
        if client is not None and not hasattr(client, "get_executor"):
            raise ValueError(
                f"client must be a dask.distributed.Client or None, not {client!r}"
            )
        self._client = client

    def compute(self, cells: dict[str, Cell], jobs: list[Job]) -> Batches:
        """Yield the jobs' runs as they finish. Closing the iterator stops the work."""
        staying = [job for job in jobs if cells[job.key].stays_here]
        yield from _in_this_thread(cells, staying)

        jobs = [job for job in jobs if not cells[job.key].stays_here]
        cells = {job.key: cells[job.key] for job in jobs}
        if self._client is not None:
            yield from _on_cluster(cells, jobs, self._client)
        elif self._count == 1:
            yield from _in_this_thread(cells, jobs)
        elif all(_is_compiled(cell) for cell in cells.values()):
            yield from _in_threads(cells, jobs, self._count)
        elif may_start_processes():
            yield from _in_processes(cells, jobs, self._count)
        else:
            yield from _in_this_thread(cells, jobs)


def _is_compiled(cell: Cell) -> bool:
    """Tell whether its runs release the interpreter's lock, so that threads help."""
    return not cell.users_code and cell.problem.compiled(stream()) is not None


def _in_this_thread(cells: dict[str, Cell], jobs: list[Job]) -> Batches:
    """Compute the jobs one after another."""
    for job in jobs:
        row = cells[job.key].compute(job.run)
        yield [FinishedRun(job.key, row)]


def _in_threads(cells: dict[str, Cell], jobs: list[Job], count: int) -> Batches:
    """Compute the jobs in `count` threads."""
    _compile(cells)
    cancel = threading.Event()
    tasks: Tasks = {
        key: functools.partial(cell.compute, cancel=cancel)
        for key, cell in cells.items()
    }
    pool = ThreadPoolExecutor(count)
    try:
        yield from _in_pool(pool, tasks, jobs, window=16 * count)
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


def _compile(cells: dict[str, Cell]) -> None:
    """Run each kind of algorithm briefly, so it compiles where Ctrl-C can break in."""
    one_of_each_kind = {type(cell.algorithm): cell for cell in cells.values()}
    for cell in one_of_each_kind.values():
        three_generations = 3 * (cell.algorithm.pop_size or 1)
        dataclasses.replace(cell, max_evals=three_generations).compute(0)


def _in_processes(cells: dict[str, Cell], jobs: list[Job], count: int) -> Batches:
    """Compute the jobs in at most `count` worker processes."""
    tasks = _remote_tasks(cells)
    with worker_processes(min(count, len(jobs))) as pool:
        # The pool kills its workers as it closes, and drops their jobs by itself.
        yield from _in_pool(pool, tasks, jobs, window=4 * count, cancels=False)


def _on_cluster(cells: dict[str, Cell], jobs: list[Job], client: "Client") -> Batches:
    """Compute the jobs on a Dask cluster."""
    threads = sum(client.nthreads().values())
    pool = client.get_executor(pure=False)
    yield from _in_pool(pool, _remote_tasks(cells), jobs, window=max(8 * threads, 256))


def _remote_tasks(cells: dict[str, Cell]) -> Tasks:
    """Return tasks that can be sent to other processes."""
    from vdelib.study.remote import task_for  # a study in threads does without it

    return {key: task_for(cell) for key, cell in cells.items()}


def _in_pool(
    pool: Executor, tasks: Tasks, jobs: list[Job], window: int, cancels: bool = True
) -> Batches:
    """Compute the jobs in a pool, and raise the error of any that fails.

    window: how many jobs the pool has at once, so that waiting for the next one costs
        the same in a study of any size.
    cancels: at an early end, cancel the jobs that the pool still has.
    """
    waiting = iter(jobs)
    under_way: dict[Future[Row], Job] = {}
    try:
        while True:
            for job in itertools.islice(waiting, window - len(under_way)):
                future = pool.submit(functools.partial(tasks[job.key], job.run))
                under_way[future] = job
            if not under_way:
                return
            done, _ = wait(under_way, timeout=0.2, return_when=FIRST_COMPLETED)
            failed = {future for future in done if future.exception()}
            batch = []
            for future in done - failed:
                job = under_way.pop(future)
                batch.append(FinishedRun(job.key, future.result()))
            yield batch  # before any error, so that these runs are saved
            if failed:
                failed.pop().result()  # raises the job's error
    finally:
        if cancels:
            for future in under_way:
                future.cancel()
