"""Progress: a moving bar where someone watches, and a few lines in a file."""

import os
import sys
import time
from typing import Self, TypeAlias

from tqdm import tqdm

WATCHED = "VDELIB_WATCHED"  # set for a kernel whose stderr is passed on to a terminal


def in_live_notebook() -> bool:
    """Tell whether this runs in JupyterLab, where a kernel may ask for input."""
    if "IPython" not in sys.modules:
        return False
    shell = sys.modules["IPython"].get_ipython()
    kernel = getattr(shell, "kernel", None)
    if kernel is None or not hasattr(kernel, "get_parent"):
        return False
    request = kernel.get_parent().get("content", {})
    return bool(request.get("allow_stdin"))


class _Lines:
    """A line at the start, at the end, and at each quarter that took ten seconds."""

    def __init__(self, total: int, unit: str, done: int) -> None:
        self.n = done  # tqdm's name
        self._total = total
        self._unit = unit
        self._quarter = (total - done) / 4
        self._began = time.monotonic()

    def _write(self) -> None:
        """Print a line with the share that is done, the count and the time so far."""
        self._written_at = time.monotonic()
        self._written_n = self.n
        share = self.n / max(self._total, 1)
        count = f"{self.n:,}/{self._total:,} {self._unit}"
        elapsed = tqdm.format_interval(self._written_at - self._began)
        print(f"{share:4.0%}  {count}  [{elapsed}]", file=sys.stderr, flush=True)

    def update(self, count: int) -> None:
        """Count this many more as done."""
        self.n += count
        has_done_a_quarter = self.n - self._written_n >= self._quarter
        if has_done_a_quarter and time.monotonic() - self._written_at >= 10:
            self._write()

    def __enter__(self) -> Self:
        self._write()
        return self

    def __exit__(self, *_: object) -> None:
        if self.n != self._written_n:
            self._write()


Bar: TypeAlias = tqdm | _Lines


def progress_bar(total: int, unit: str, done: int = 0, shown: bool = True) -> Bar:
    """Return the display of progress that suits where stderr goes."""
    is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    is_watched = is_terminal or os.getenv(WATCHED) or in_live_notebook()
    if shown and not is_watched:
        return _Lines(total, unit, done)
    return tqdm(
        total=total,
        initial=done,
        disable=not shown,
        unit=f" {unit}",
        unit_scale=total >= 100_000,
        mininterval=0.5,
    )
