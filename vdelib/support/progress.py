"""Progress: a moving bar where someone watches, and a few lines where it goes to a file."""

import os
import sys
import time
from typing import Self

from tqdm import tqdm

WATCHED = "VDELIB_WATCHED"  # set for a kernel whose stderr is passed on to a terminal


def in_live_notebook() -> bool:
    """True in JupyterLab, and false under papermill, which takes no input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = (
        shell.kernel.get_parent()
        if hasattr(getattr(shell, "kernel", None), "get_parent")
        else {}
    )  # type: ignore[union-attr]
    return bool(request.get("content", {}).get("allow_stdin"))


class _Lines:
    """A line at the start, at the end, and at each quarter that took ten seconds or more."""

    def __init__(self, total: int, unit: str, done: int) -> None:
        self.n, self._total, self._unit, self._began = (
            done,
            total,
            unit,
            time.monotonic(),
        )
        self._to_do = total - done

    def _write(self) -> None:
        self._written_at, self._written_n = time.monotonic(), self.n
        count = f"{self.n:,}/{self._total:,} {self._unit}"
        elapsed = tqdm.format_interval(self._written_at - self._began)
        print(
            f"{self.n / max(self._total, 1):4.0%}  {count}  [{elapsed}]",
            file=sys.stderr,
            flush=True,
        )

    def update(self, count: int) -> None:
        self.n += count
        if (
            4 * (self.n - self._written_n) >= self._to_do
            and time.monotonic() - self._written_at >= 10
        ):
            self._write()

    def __enter__(self) -> Self:
        self._write()
        return self

    def __exit__(self, *_: object) -> None:
        if self.n != self._written_n:
            self._write()


def progress_bar(
    total: int, unit: str, done: int = 0, shown: bool = True
) -> "tqdm | _Lines":
    is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    if shown and not (is_terminal or os.getenv(WATCHED) or in_live_notebook()):
        return _Lines(total, unit, done)
    options = {"unit": f" {unit}", "unit_scale": total >= 100_000, "mininterval": 0.5}
    return tqdm(total=total, initial=done, disable=not shown, **options)
