"""The speed with AVX2 alone, on a processor that has AVX-512."""

import os
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.timing import Line
from vdelib.engine.native.lanes import MANY_REGISTERS
from vdelib.support.resources import ROOT

AVX2 = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def beside_pygmo() -> Iterator[Line]:
    if MANY_REGISTERS:
        code = "from benchmarks.peers import *; print(ratio(with_pygmo, on_cec(10)))"
        measured = subprocess.check_output(
            [sys.executable, "-c", code], cwd=ROOT, env=os.environ | AVX2
        )
        yield "F10, AVX2: pygmo / vdelib", measured.decode().strip(), "at least 15×"
