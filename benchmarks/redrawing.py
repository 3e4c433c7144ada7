"""Drawing, once compiled: beside earlier releases, among eight jobs, one item alone, and a sweep."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.timing import Line
from benchmarks.waiting import VDELIB
from vdelib.support.resources import ROOT

EARLIER, WITH_EAGER_IMPORTS = "05790ed", "5d96cd9"
_SWEEP = "vde3(alpha_F=[0.02, 0.04, 0.08, 0.15, 0.3], r_F=[0.03, 0.07, 0.15, 0.3])"


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the most, of all its processes together
    busy: list[float]  # the CPU seconds of each process


def _cost(checkout: Path, *command: object) -> Cost:
    path = os.pathsep.join(
        [os.path.dirname(sys.executable), os.environ["PATH"]]
    )  # for the kernel
    environment = os.environ | {"PYTHONPATH": str(checkout), "PATH": path}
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


def _papermill(checkout: Path, name: str, *words: object) -> Cost:
    notebook = checkout / "notebooks" / f"{name}.ipynb"
    return _cost(
        checkout, sys.executable, "-m", "papermill", notebook, "out.ipynb", *words
    )


@contextlib.contextmanager
def _checkout_of(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def beside_earlier(rounds: int = 2) -> Iterator[Line]:
    """The two take turns, and each keeps its shortest time. The first round also compiles."""
    works = {"vdelib figures": lambda checkout: _cost(checkout, *VDELIB, "figures")}
    for name in ("05_results", "06_conclusions"):
        works[f"Run All on {name}"] = lambda checkout, name=name: _papermill(
            checkout, name
        )
    with _checkout_of(EARLIER) as earlier:
        for name, work in works.items():
            times = [
                [work(checkout)[0] for checkout in (ROOT, earlier)]
                for _ in range(rounds)
            ]
            now, then = map(min, zip(*times, strict=True))
            yield (
                f"{name}, beside {EARLIER}",
                f"{now / then:.2f}×; {now:.0f} / {then:.0f} s",
                "0.75×",
            )


def among_eight_jobs() -> Iterator[Line]:
    """By CPU time, so that it needs no eight cores."""
    _cost(ROOT, *VDELIB, "figures")  # compiles
    cost = _cost(ROOT, *VDELIB, "figures", "--jobs", 8)
    most, total = max(cost.busy), sum(cost.busy)
    measured = f"{most / total:.0%}; {most:.0f} of {total:.0f} CPU seconds; {cost.gigabytes:.1f} GB"
    yield "vdelib figures --jobs 8: the busiest process", measured, "20%"


def importing(rounds: int = 7) -> Iterator[Line]:
    command = sys.executable, "-c", "from vdelib.report import Lab"
    with _checkout_of(WITH_EAGER_IMPORTS) as earlier:
        times = [
            [_cost(checkout, *command).seconds for checkout in (ROOT, earlier)]
            for _ in range(rounds)
        ]
    now, then = map(min, zip(*times, strict=True))
    yield (
        f"importing Lab, beside {WITH_EAGER_IMPORTS}",
        f"{now / then:.2f}×; {now:.1f} / {then:.1f} s",
        "below 1×",
    )


def single_items() -> Iterator[Line]:
    for item in ("Table 4", "Figure 4", "F9 30-D"):
        yield (
            f'vdelib figures --only "{item}"',
            f"{_cost(ROOT, *VDELIB, 'figures', '--only', item)[0]:.1f} s",
            "10 s",
        )
    size = sum(
        path.stat().st_size
        for name in ("figures", "notebooks")
        for path in (ROOT / name).rglob("*.*")
    )
    yield "figures/ and notebooks/", f"{size / 1e6:.1f} MB", "22 MB"


def a_sweep() -> Iterator[Line]:
    code = f"import vdelib; vdelib.run_study([{_SWEEP!r}], dims=[10], runs=10, max_evals=100_000, store='store')"
    _cost(ROOT, sys.executable, "-c", code.replace("100_000", "1000"))  # compiles
    alone, *_ = _cost(ROOT, sys.executable, "-c", code)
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
    seconds, gigabytes, _ = _papermill(ROOT, "13_your_own_study", *size)
    measured = f"{seconds - alone:.0f} s more; {seconds:.0f} / {alone:.0f} s"
    yield "20 settings through notebook 13, beside run_study", measured, "45 s more"
    yield "its peak memory, with papermill", f"{gigabytes:.2f} GB", "1 GB"
