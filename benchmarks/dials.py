"""How long the dials of `01_explore` take to make their new picture, once compiled."""

import contextlib
import io
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import nbformat

from benchmarks.timing import Line
from vdelib.support.resources import NOTEBOOKS


def answer_times() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        names: dict[str, Any] = {}
        with contextlib.redirect_stdout(io.StringIO()):
            for cell in nbformat.read(NOTEBOOKS / "01_explore.ipynb", 4).cells:
                if cell.cell_type == "code":
                    exec(cell.source, names)
        for work, dial, values in [
            ("a step", names["generation"], range(20)),
            ("another F", names["dials"]["F"], [0.3, 0.6, 0.9]),
            (
                "another algorithm",
                names["dials"]["algorithm"],
                ["vde3", "lshade", "de"],
            ),
            ("another landscape", names["dials"]["function"], range(1, 26)),
            ("another path on the map", names["steering"]["r"], [0.04, 0.2, 0.3]),
            ("another shipped result", names["picks"]["function"], [1, 2, 9]),
        ]:
            with contextlib.redirect_stdout(io.StringIO()):
                for _ in range(2):  # the first round compiles
                    names["landscape"].cache_clear()
                    names["results"].cache_clear()
                    shutil.rmtree("store", ignore_errors=True)
                    seconds = []
                    for value in values:
                        began = time.perf_counter()
                        dial.value = value
                        seconds.append(time.perf_counter() - began)
            yield (
                work,
                f"{statistics.median(seconds):.2f} s, at most {max(seconds):.2f} s",
                "under 1 s",
            )
