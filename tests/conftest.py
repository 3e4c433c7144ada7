import ctypes
import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from helpers import child, end
from hypothesis import settings

from vdelib.study.cell import Cell
from vdelib.support.drawing import Page

matplotlib.use("agg")

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """The slow ones first, or one core would idle while the other ends them."""
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture(autouse=True)
def own_style():
    """A `Lab` sets the style for its whole process."""
    with matplotlib.rc_context():
        yield
    Page.width = None
    plt.close("all")


@pytest.fixture
def start():
    """Starts Python code in a process, which ends with the test, and so do its workers."""
    started = []
    yield lambda code, **options: started.append(child(code, **options)) or started[-1]
    for process in started:
        end(process)


@pytest.fixture
def computed(monkeypatch):
    """The (function, run) of each run that this process computes."""
    calls, compute = [], Cell.compute

    def counting(self, run, cancel=None):
        calls.extend(
            [(self.problem.function, run)] if run else []
        )  # run 0 only compiles
        return compute(self, run, cancel)

    monkeypatch.setattr(Cell, "compute", counting)
    return calls


@pytest.fixture
def distributed():
    if os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        pytest.skip(
            "Dask waits for the coarse ticks of Windows' clock, and Wine's clock has none"
        )
    return pytest.importorskip("distributed")
