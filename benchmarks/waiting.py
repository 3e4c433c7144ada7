"""How long a new user waits: with nothing stored and nothing compiled."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.timing import Line
from vdelib.support.resources import NOTEBOOKS

VDELIB = [sys.executable, "-c", "from vdelib.cli import main; main()"]


def _seconds(*command: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = os.pathsep.join(
            [os.path.dirname(sys.executable), os.environ["PATH"]]
        )  # for the kernel
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PATH": path}
        began = time.perf_counter()
        subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - began


def from_shipped_runs() -> Iterator[Line]:
    for name in ("05_results", "06_conclusions", "06_parameters"):
        seconds = _seconds(
            sys.executable,
            "-m",
            "papermill",
            str(NOTEBOOKS / f"{name}.ipynb"),
            "out.ipynb",
        )
        yield f"Run All on {name}, with the kernel's start", f"{seconds:.0f} s", "30 s"
    yield "vdelib figures", f"{_seconds(*VDELIB, 'figures'):.0f} s", "120 s"


def from_nothing() -> Iterator[Line]:
    yield "vdelib reproduce", f"{_seconds(*VDELIB, 'reproduce') / 60:.1f} min", "22 min"
