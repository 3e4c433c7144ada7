"""Refusing work that would not fit in memory."""

import contextlib
import functools
from pathlib import Path

import psutil


@functools.cache
def _available(root: Path = Path("/")) -> int:
    """The machine's memory, or less if a container or a batch job has a limit (cgroup 1 or 2)."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                mount, name = (
                    ("memory", "memory.limit_in_bytes")
                    if controllers
                    else ("", "memory.max")
                )
                own = Path(group.lstrip("/"))
                for place in (own, *own.parents):
                    with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                        limits.append(
                            int(
                                (
                                    root / "sys/fs/cgroup" / mount / place / name
                                ).read_text()
                            )
                        )
    return min(limits)


def fits_in_memory(request: str, needed: int) -> None:
    """Refuse a request that needs more than half of the memory."""
    limit = _available() // 2
    if needed > limit:
        raise ValueError(
            f"{request} would need about {needed / 1e9:,.1f} GB; "
            f"the limit is half of the memory that this process may use, {limit / 1e9:,.1f} GB"
        )
