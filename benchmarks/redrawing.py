"""Drawing, once compiled: everything, among eight jobs, one item alone, and a sweep."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import NamedTuple

import psutil

from benchmarks.timing import Line
from benchmarks.waiting import VDELIB
from vdelib.support.resources import ROOT

_SWEEP = "vde3(alpha_F=[0.02, 0.04, 0.08, 0.15, 0.3], r_F=[0.03, 0.07, 0.15, 0.3])"


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the most, of all its processes together
    busy: list[float]  # the CPU seconds of each process


def _cost(*command: object) -> Cost:
    path = os.pathsep.join(
        [os.path.dirname(sys.executable), os.environ["PATH"]]
    )  # for the kernel
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PATH": path}
    with tempfile.TemporaryDirectory() as folder:
        began, most, busy = time.perf_counter(), 0, {}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen(
            list(map(str, command)), cwd=folder, env=environment, **quiet
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(True)]
                most = max(most, sum(member.memory_info().rss for member in family))
                busy.update(
                    (member.pid, sum(member.cpu_times()[:2])) for member in family
                )
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"{command} failed")
        return Cost(time.perf_counter() - began, most / 1e9, list(busy.values()))


def _papermill(name: str, *words: object) -> Cost:
    notebook = ROOT / "notebooks" / f"{name}.ipynb"
    return _cost(sys.executable, "-m", "papermill", notebook, "out.ipynb", *words)


def everything() -> Iterator[Line]:
    _cost(*VDELIB, "figures")  # compiles
    yield "vdelib figures", f"{_cost(*VDELIB, 'figures').seconds:.0f} s", "none"


def among_eight_jobs() -> Iterator[Line]:
    """By CPU time, so that it needs no eight cores."""
    _cost(*VDELIB, "figures")  # compiles
    cost = _cost(*VDELIB, "figures", "--jobs", 8)
    most, total = max(cost.busy), sum(cost.busy)
    measured = f"{most / total:.0%}; {most:.0f} of {total:.0f} CPU seconds"
    measured += f"; {cost.gigabytes:.1f} GB"
    yield "vdelib figures --jobs 8: the busiest process", measured, "20%"


def importing(rounds: int = 7) -> Iterator[Line]:
    command = sys.executable, "-c", "from vdelib.report import Lab"
    seconds = min(_cost(*command).seconds for _ in range(rounds))
    yield "importing Lab", f"{seconds:.1f} s", "none"


def single_items() -> Iterator[Line]:
    for item in ("Table 4", "Figure 4", "F9 30-D"):
        yield (
            f'vdelib figures --only "{item}"',
            f"{_cost(*VDELIB, 'figures', '--only', item)[0]:.1f} s",
            "10 s",
        )
    size = sum(
        path.stat().st_size
        for name in ("figures", "notebooks")
        for path in (ROOT / name).rglob("*.*")
    )
    yield "figures/ and notebooks/", f"{size / 1e6:.1f} MB", "22 MB"


def a_sweep() -> Iterator[Line]:
    arguments = "dims=[10], runs=10, max_evals=100_000, store='store'"
    code = f"import vdelib; vdelib.run_study([{_SWEEP!r}], {arguments})"
    _cost(sys.executable, "-c", code.replace("100_000", "1000"))  # compiles
    alone, *_ = _cost(sys.executable, "-c", code)
    size = [
        "-p",
        "algorithms",
        _SWEEP,
        "-p",
        "functions",
        "all",
        "-p",
        "runs",
        10,
        "-p",
        "study_name",
        "sweep",
    ]
    seconds, gigabytes, _ = _papermill("13_your_own_study", *size)
    measured = f"{seconds - alone:.0f} s more; {seconds:.0f} / {alone:.0f} s"
    yield "20 settings through notebook 13, beside run_study", measured, "45 s more"
    yield "its peak memory, with papermill", f"{gigabytes:.2f} GB", "1 GB"
