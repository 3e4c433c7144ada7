"""Which process computes which cell, so that notebooks on one store share the work.

A claim is a lock on one byte of the store's file `.claims`, at a place that the cell's
key gives. So thousands of claims take one open file, and the system lets them go when
the process ends, however it ends. Claims only save work: where they cannot be made,
each process computes for itself.
"""

import contextlib
import errno
import functools
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_LOCKED_BY_ANOTHER = (errno.EACCES, errno.EAGAIN)


@contextlib.contextmanager
def claims(store: Path) -> Iterator[Callable[[str], bool]]:
    """Yield a function that claims a cell's key until the block ends.

    That function returns False if another process has the key.
    """
    try:
        file = (store / ".claims").open("ab")
    except OSError:  # it is another user's, say
        file = None
    if file is None:
        yield lambda key: True
    else:
        with file:
            yield functools.partial(_try_to_claim, file.fileno())


def _try_to_claim(descriptor: int, key: str) -> bool:
    """Lock the key's byte, and return False if another process has it."""
    try:
        _lock_byte(descriptor, offset=int(key[:7], 16))
    except OSError as error:
        # Any other error means that the file system has no locks.
        return error.errno not in _LOCKED_BY_ANOTHER
    return True


def _lock_byte(descriptor: int, offset: int) -> None:
    """Lock one byte of an open file, or raise an OSError without waiting."""
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, offset, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, offset)
