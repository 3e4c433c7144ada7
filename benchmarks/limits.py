"""Start-up, growth, stopping and the whole study, each in fresh processes."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.timing import Line

_MEASURED = """
import resource, time, vdelib
vdelib.run_study(["de", "vde1"], [1], [2], 1, 100, progress=False)
sphere = lambda x: (x * x).sum(axis=1)
own = lambda dim: vdelib.Problem(sphere, [(-1, 1)] * dim, vectorized=True)
began = time.perf_counter()
vdelib.run_study({arguments}, store={store!r}, progress=False)
seconds = time.perf_counter() - began
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""


def _study(arguments: str) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB (on Linux)."""
    with tempfile.TemporaryDirectory() as store:
        code = _MEASURED.format(arguments=arguments, store=store)
        seconds, memory = subprocess.check_output([sys.executable, "-c", code]).split()
    return float(seconds), float(memory)


def start_up() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as cache:

        def seconds(code: str) -> str:
            began, command = (
                time.perf_counter(),
                [sys.executable, "-c", f"import vdelib; {code}"],
            )
            subprocess.run(
                command,
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                check=True,
                capture_output=True,
            )
            return f"{time.perf_counter() - began:.2f} s"

        yield "import vdelib", seconds(""), "under 1 s"
        for name, problem in [
            ("a Python function", "sum, [(0, 1)]"),
            ("F9", "vdelib.cec2005.problem(9)"),
        ]:
            call = f"vdelib.minimize({problem}, max_evals=1000)"
            yield f"the first minimize ever, on {name}", seconds(call), "under 20 s"
            yield "the same in a later process", seconds(call), "under 3 s"


def growth() -> Iterator[Line]:
    for name, usual, template in [
        ("runs", 25, "functions=[10, 14], dims=[10], runs={}, max_evals=100_000"),
        ("evaluations", 500_000, "functions=[14], dims=[30], runs=4, max_evals={}"),
        ("variables", 100, "'vde3', own({}), runs=4, max_evals=200_000, n_jobs=1"),
    ]:
        small, large = (_study(template.format(size)) for size in (usual, 10 * usual))
        measured = f"time {large[0] / small[0]:.1f}×, memory {large[1] / small[1]:.2f}×"
        yield f"{10 * usual:,} {name} / {usual:,}", measured, "at most about 10×"


def stopping() -> Iterator[Line]:
    for name, function in [
        ("compiled runs", "16"),
        ("Python runs", "vdelib.Problem(sum, [(0, 1)] * 9)"),
    ]:
        code = "import signal, vdelib; "
        code += "signal.signal(signal.SIGINT, signal.default_int_handler); "
        code += f"vdelib.run_study('de', {function}, 30, 8, 10**10, progress=False)"
        process = subprocess.Popen(
            [sys.executable, "-c", code], stderr=subprocess.DEVNULL
        )
        try:
            time.sleep(15)
            began = time.perf_counter()
            process.send_signal(signal.SIGINT)
            process.wait(60)
        finally:
            process.kill()
        yield (
            f"from Ctrl-C to the exit, with {name}",
            f"{time.perf_counter() - began:.2f} s",
            "under 2 s",
        )


def whole_study() -> Iterator[Line]:
    gains = [
        _study("runs=1, max_evals=250_000, n_jobs=1")[0]
        / _study("runs=1, max_evals=250_000, n_jobs=2")[0]
        for _ in range(3)
    ]
    yield (
        "every cell once, to 250,000: one core / two",
        f"{statistics.median(gains):.2f}×",
        "at least 1.8×",
    )
    seconds, memory = _study("n_jobs=2")
    yield (
        "the thesis study on two cores",
        f"{seconds / 60:.1f} minutes, {memory:,.0f} MB",
        "7 minutes, 2,000 MB",
    )
