"""Worker processes that take functions defined in a notebook, and never outlive their parent."""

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


def worker_count(name: str, value: object) -> int:
    """A positive number as it is; −1 for all the cores that this process may use."""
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
    """Raise the limit on open files, which is 256 on a Mac. Returns how many workers it then allows."""
    if sys.platform == "win32":
        return workers
    import resource

    (soft, hard), needed = (
        resource.getrlimit(resource.RLIMIT_NOFILE),
        each * workers + _OWN_FILES,
    )
    if 0 <= soft < needed:  # no limit is −1 on Linux
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE,
                (needed if hard < 0 else min(needed, hard), hard),
            )
        return max(
            1, (resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _OWN_FILES) // each
        )
    return workers


def may_start_processes() -> bool:
    """A worker of a `multiprocessing.Pool` or of Dask may not."""
    return not multiprocessing.current_process().daemon


def _follow_parent(parent_id: int, prepare: Callable[[], None] | None) -> None:
    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()
    if prepare:
        prepare()


@contextlib.contextmanager
def worker_processes(
    count: int, prepare: Callable[[], None] | None = None
) -> Iterator[Executor]:
    import loky

    threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    one_thread_each = {name: os.getenv(name, "1") for name in threads}
    count = within_open_files(count, 3)
    pool = loky.ProcessPoolExecutor(
        count,
        initializer=_follow_parent,
        initargs=(os.getpid(), prepare),
        env=one_thread_each,
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
