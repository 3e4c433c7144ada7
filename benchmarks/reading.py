"""How the time to read a table of runs grows with its rows."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Line
from vdelib import report


def _seconds(path: Path, runs: int) -> float:
    levels = [
        list("abcdefgh"),
        range(1, 26),
        [10, 30],
        range(1, runs + 1),
        range(1000, 11_000, 1000),
    ]
    index = pd.MultiIndex.from_product(
        levels, names=["algorithm", "function", "dim", "run", "fes"]
    )
    pd.DataFrame({"error": np.random.default_rng(0).random(len(index))}, index).to_csv(
        path
    )
    began = time.perf_counter()
    report.read_results(path)
    return time.perf_counter() - began


def growth() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_seconds(Path(folder, "runs.csv"), runs) for runs in (25, 250))
    yield (
        "a million rows, over 100,000",
        f"{large / small:.1f}×; {large:.0f} / {small:.1f} s",
        "about 10×",
    )
