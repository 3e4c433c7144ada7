"""Settings and fixtures for all tests."""

import compileall
import ctypes
import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from helpers import child, end
from hypothesis import settings

import vdelib
from vdelib.study.cell import Cell
from vdelib.support.drawing import Page

matplotlib.use("agg")
# Where Python is told to write no bytecode, each test's process would compile it again.
compileall.compile_dir(os.path.dirname(vdelib.__file__), quiet=1)

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Start the slow tests first, or one core would idle while the other ends them."""
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture(autouse=True)
def restored_style():
    """Undo the style that a `Lab` sets for its whole process."""
    with matplotlib.rc_context():
        yield
    Page.width = None
    plt.close("all")


@pytest.fixture
def start():
    """Give a function that starts Python code in a process.

    The process and its workers end with the test.
    """
    processes = []

    def start_process(code, **options):
        process = child(code, **options)
        processes.append(process)
        return process

    yield start_process
    for process in processes:
        end(process)


@pytest.fixture
def computed(monkeypatch):
    """List the (function, run) of each run that this process computes."""
    calls = []
    compute = Cell.compute

    def counting(self, run, cancel=None):
        if run > 0:  # run 0 only compiles
            calls.append((self.problem.function, run))
        return compute(self, run, cancel)

    monkeypatch.setattr(Cell, "compute", counting)
    return calls


@pytest.fixture
def distributed():
    """Give Dask's module of that name, or skip the test where it cannot work."""
    if os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        pytest.skip("Dask waits for the coarse ticks of Windows' clock; Wine has none")
    return pytest.importorskip("distributed")
