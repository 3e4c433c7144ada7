"""Refusing work that would not fit in memory."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

import psutil


def _limit_files(root: Path) -> Iterator[Path]:
    """Yield the files in which Linux may limit the memory of this process's groups."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group_name = line.split(":", 2)
        if not controllers:  # cgroup 2
            mount = root / "sys/fs/cgroup"
            file_name = "memory.max"
        elif "memory" in controllers.split(","):  # cgroup 1
            mount = root / "sys/fs/cgroup/memory"
            file_name = "memory.limit_in_bytes"
        else:
            continue
        group = Path(group_name.lstrip("/"))
        for folder in (group, *group.parents):
            yield mount / folder / file_name


@functools.cache
def _available(root: Path = Path("/")) -> int:
    """Return the machine's memory, or the limit of a container or a batch job."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError):  # only Linux has such groups
        for file in _limit_files(root):
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                limits.append(int(file.read_text()))
    return min(limits)


def fits_in_memory(request: str, needed: int) -> None:
    """Refuse a request that needs more than half of the memory."""
    limit = _available() // 2
    if needed > limit:
        raise ValueError(
            f"{request} would need about {needed / 1e9:,.1f} GB; the limit is half of "
            f"the memory that this process may use, {limit / 1e9:,.1f} GB"
        )
