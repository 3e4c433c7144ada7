"""Which process computes which cell, so that notebooks that share a store share the work too."""

import contextlib
import errno
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path


def _is_granted(file: int, key: str) -> bool:
    """Locks one byte for each key. The system lets it go when the process ends, however it ends."""
    place = int(key[:7], 16)
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(file, place, os.SEEK_SET)
            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, place)
    except (
        OSError
    ) as error:  # where a file system has no locks, each computes for itself
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


@contextlib.contextmanager
def claims(store: Path) -> Iterator[Callable[[str], bool]]:
    """Yields a function that claims a cell's key until the block ends; False if another process has it."""
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context((store / ".claims").open("ab")).fileno()
        except OSError:  # another user's, say
            file = -1
        yield lambda key: file < 0 or _is_granted(file, key)
