"""Worker processes that take a notebook's functions, and end with their parent."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

import psutil

from vdelib.support import checks

_OWN_FILES = 50  # that a process has open without any worker
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def worker_count(name: str, value: object) -> int:
    """Return a checked number of workers; −1 stands for all cores that we may use."""
    if isinstance(value, int) and value == -1:
        import loky

        return loky.cpu_count()
    try:
        return checks.whole(name, value, 1, 1024)
    except ValueError:
        raise ValueError(
            f"{name} must be -1 for all cores, or from 1 to 1024, not {value!r}"
        ) from None


def within_open_files(workers: int, each: int) -> int:
    """Return how many workers can run, if each needs this many open files.

    The limit on open files, which is 256 on a Mac, is first raised as far as need be.
    """
    if sys.platform == "win32":
        return workers
    import resource

    needed = each * workers + _OWN_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft < 0 or soft >= needed:  # no limit is −1 on Linux
        return workers
    wanted = needed if hard < 0 else min(needed, hard)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    granted, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return max(1, (granted - _OWN_FILES) // each)


def may_start_processes() -> bool:
    """Tell whether we may: a worker of Dask or a `multiprocessing.Pool` may not."""
    return not multiprocessing.current_process().daemon


def _exit_after(parent_id: int) -> None:
    """Wait until the parent has ended, and then end this process."""
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _start_worker(parent_id: int, prepare: Callable[[], None] | None) -> None:
    """Tie a new worker to its parent, and prepare it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_after, args=(parent_id,), daemon=True).start()
    if prepare:
        prepare()


@contextlib.contextmanager
def worker_processes(
    count: int, prepare: Callable[[], None] | None = None
) -> Iterator[Executor]:
    """Yield a pool whose workers each call `prepare` first, and kill them after it."""
    import loky

    one_thread_each = {name: os.getenv(name, "1") for name in _THREAD_LIMITS}
    pool = loky.ProcessPoolExecutor(
        within_open_files(count, each=3),
        initializer=_start_worker,
        initargs=(os.getpid(), prepare),
        env=one_thread_each,
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
