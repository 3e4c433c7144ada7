"""The thesis's grid beside an earlier commit's, with this processor's instructions and with AVX2 alone."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.timing import Line
from vdelib.engine.native.lanes import MANY_REGISTERS
from vdelib.support.resources import ROOT

EARLIER = "e453018"
AVX2 = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
_WORKER = """
import sys, time, vdelib
for function in sys.stdin:
    began = time.perf_counter()
    study = vdelib.run_study(functions=[int(function)], runs=1, n_jobs=1, progress=False)
    print(time.perf_counter() - began, study.runs["error"].sum(), flush=True)
"""


@contextlib.contextmanager
def _worker(
    folder: object, settings: dict[str, str]
) -> Iterator[Callable[[int], list[float]]]:
    """Runs each cell of one function once, with the vdelib in `folder`: the seconds, and the errors' sum."""
    pipes = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "text": True,
        "bufsize": 1,
    }
    with subprocess.Popen(
        [sys.executable, "-c", _WORKER], cwd=folder, env=os.environ | settings, **pipes
    ) as it:

        def run(function: int) -> list[float]:
            print(function, file=it.stdin)
            return [float(word) for word in it.stdout.readline().split()]

        run(1)  # compiles
        yield run


def beside_earlier() -> Iterator[Line]:
    sets = {"AVX-512": ({}, "at least 1×"), "AVX2": (AVX2, "at least 1.7×")}
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(
            ["git", "archive", EARLIER, "vdelib", "data/published"], cwd=ROOT
        )
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        for name, (settings, target) in (
            sets if MANY_REGISTERS else {"here": ({}, "at least 1.7×")}
        ).items():
            with _worker(earlier, settings) as then, _worker(ROOT, settings) as now:
                found = np.array(
                    [(then(function), now(function)) for function in range(1, 26)]
                )
            (before, after), differ = (
                found[..., 0].sum(axis=0),
                (found[:, 0, 1] != found[:, 1, 1]).sum(),
            )
            measured = f"{before / after:.2f}×; {before:.1f} / {after:.1f} s; {differ} of 25 results differ"
            yield f"the grid, {name}: {EARLIER} / now", measured, target


def beside_pygmo() -> Iterator[Line]:
    if MANY_REGISTERS:
        code = "from benchmarks.peers import *; print(ratio(with_pygmo, on_cec(10)))"
        measured = subprocess.check_output(
            [sys.executable, "-c", code], cwd=ROOT, env=os.environ | AVX2
        )
        yield "F10, AVX2: pygmo / vdelib", measured.decode().strip(), "at least 15×"
