"""Functions that tests in several folders use."""

import contextlib
import ctypes
import itertools
import os
import signal
import subprocess
import sys
import uuid
from unittest import mock

import numpy as np
from matplotlib.text import Text
from pandas.testing import assert_frame_equal

import vdelib
from vdelib.algorithms import BY_NAME

NAMES = list(BY_NAME)

# The status of a process that Ctrl-C has ended.
INTERRUPTED = 0xC000013A if os.name == "nt" else -signal.SIGINT

# Under nohup, a process would ignore Ctrl-C.
HEAR_CTRL_C = """
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
"""
DIE_WITH_THE_PARENT = """
import ctypes
PR_SET_PDEATHSIG = 1
ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
"""
# As for a console's Ctrl-C, Windows raises SIGINT in a thread of its own.
CTRL_C_ON_AN_EVENT = """
import ctypes
kernel = ctypes.windll.kernel32
raising = getattr(ctypes.cdll.ucrtbase, "raise")
event = kernel.CreateEventW(None, 0, 0, {name!r})
handle = ctypes.byref(ctypes.c_void_p())
kernel.RegisterWaitForSingleObject(handle, event, raising, signal.SIGINT, -1, 0)
"""


def child(code, **options):
    """Start a Python process that hears `ctrl_c`, and on Linux dies with the tests."""
    event = uuid.uuid4().hex
    prelude = HEAR_CTRL_C
    if sys.platform == "linux":
        prelude += DIE_WITH_THE_PARENT
    if os.name == "nt":
        prelude += CTRL_C_ON_AN_EVENT.format(name=event)
    command = [sys.executable, "-c", f"{prelude}import vdelib\n{code}"]
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
    )
    process.event = event
    return process


def ctrl_c(process):
    """Interrupt a `child`, as Ctrl-C in its terminal would."""
    if os.name == "nt":
        kernel = ctypes.windll.kernel32
        kernel.SetEvent(kernel.CreateEventW(None, 0, 0, process.event))
    else:
        os.killpg(process.pid, signal.SIGINT)


def end(process):
    """Kill a `child`, with its workers where the system has process groups."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if os.name == "nt":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def sphere(points):
    """Return the sum of squares of one point, or of each row."""
    return np.sum(np.square(points), axis=-1)


def recording(func):
    """Wrap an objective, so that its attribute `points` lists what it was given."""

    def recorded(x):
        recorded.points.append(x.copy())
        return func(x)

    recorded.points = []
    return recorded


def started(algorithm, NP=8, dim=6, values=None, max_evals=10**6, width=1000, seed=0):
    """Return an optimiser after its first population, that population, and its run."""
    x = np.random.default_rng(seed).uniform(-1, 1, (NP, dim))
    bounds = [(-width, width)] * dim
    optimizer = vdelib.Optimizer(bounds, algorithm, max_evals, seed=seed, x0=x)
    optimizer.ask()
    optimizer.tell(np.arange(NP, dtype=float) if values is None else values)
    return optimizer, x, optimizer._search.run


def losing_generations(optimizer, count):
    """Yield the trials of generations in which the population stays as it is."""
    for _ in range(count):
        trials = optimizer.ask()
        yield trials
        optimizer.tell(np.full(len(trials), 1e9))


def others(NP, i, count):
    """Return index arrays for every ordered choice of distinct members other than i."""
    members = [k for k in range(NP) if k != i]
    choices = list(itertools.permutations(members, count))
    return np.array(choices).T


def is_among(trial, target, mutants):
    """Tell whether one of the mutants has all the entries that the trial changed."""
    changed = trial != target
    is_close = np.isclose(mutants[:, changed], trial[changed], atol=1e-12)
    return changed.any() and is_close.all(axis=1).any()


def scales(trial, target, bases, directions):
    """Return each K for which base + K·direction gives the trial."""
    changed = trial != target
    steps = (trial - bases)[:, changed]
    directions = directions[:, changed]
    squared_lengths = np.maximum(sphere(directions), 1e-300)
    K = (steps * directions).sum(axis=1) / squared_lengths
    is_close = np.isclose(K[:, None] * directions, steps, atol=1e-12)
    return K[is_close.all(axis=1)]


def assert_same_study(a, b):
    """Assert that two studies' tables are equal in every digit."""
    for name in ("runs", "errors", "traces", "targets"):
        assert_frame_equal(getattr(a, name), getattr(b, name), check_exact=True)


def drawn_texts(figure):
    """Draw a figure, and return each visible text with its box."""
    drawn = {}
    draw = Text.draw

    def noting(text, renderer):
        if text.get_visible() and text.get_text().strip():
            box = Text.get_window_extent(text, renderer).padded(-0.5)
            drawn[id(text)] = (text.get_text(), box)
        draw(text, renderer)

    with mock.patch.object(Text, "draw", noting):
        figure.draw_without_rendering()
    return list(drawn.values())


def overlapping_texts(figure):
    """List the texts that are cut off at a side, and the pairs that overlap."""
    texts = drawn_texts(figure)
    faults = []
    for text, box in texts:
        if box.x0 < -1 or box.x1 > figure.bbox.x1 + 1:
            faults.append((text, "edge"))
    for (text, box), (other_text, other_box) in itertools.combinations(texts, 2):
        if box.overlaps(other_box):
            faults.append((text, other_text))
    return faults
