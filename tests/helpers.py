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
from pandas.testing import assert_frame_equal

import vdelib
from vdelib.algorithms import BY_NAME

NAMES = list(BY_NAME)


# As a console's Ctrl-C does, Windows raises SIGINT in a thread of its own, here when an event is set.
ON_EVENT = """import ctypes
kernel, raising = ctypes.windll.kernel32, getattr(ctypes.cdll.ucrtbase, "raise")
event = kernel.CreateEventW(None, 0, 0, {name!r})
kernel.RegisterWaitForSingleObject(ctypes.byref(ctypes.c_void_p()), event, raising, signal.SIGINT, -1, 0)
"""
INTERRUPTED = (
    0xC000013A if os.name == "nt" else -signal.SIGINT
)  # the status after Ctrl-C


def child(code, **options):
    """A Python process that hears `ctrl_c` even under nohup, and that dies with the tests on Linux."""
    prelude = "import signal, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    if sys.platform == "linux":
        prelude += f"import ctypes; ctypes.CDLL(None).prctl(1, {signal.SIGKILL:d})\n"
    prelude += ON_EVENT.format(name=(event := uuid.uuid4().hex)) * (os.name == "nt")
    command = [sys.executable, "-c", f"{prelude}import vdelib\n{code}"]
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
    )
    process.event = event
    return process


def ctrl_c(process):
    if os.name == "nt":
        ctypes.windll.kernel32.SetEvent(
            ctypes.windll.kernel32.CreateEventW(None, 0, 0, process.event)
        )
    else:
        os.killpg(process.pid, signal.SIGINT)


def end(process):
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL) if hasattr(
            os, "killpg"
        ) else process.kill()
    process.wait()


def sphere(points):
    return np.sum(np.square(points), axis=-1)


def recording(func):
    def recorded(x):
        recorded.points.append(x.copy())
        return func(x)

    recorded.points = []
    return recorded


def started(algorithm, NP=8, dim=6, values=None, max_evals=10**6, width=1000, seed=0):
    """An optimiser whose first population is told, that population, and the run behind it."""
    x = np.random.default_rng(seed).uniform(-1, 1, (NP, dim))
    optimizer = vdelib.Optimizer(
        [(-width, width)] * dim, algorithm, max_evals, seed=seed, x0=x
    )
    optimizer.ask()
    optimizer.tell(np.arange(NP, dtype=float) if values is None else values)
    return optimizer, x, optimizer._search.run


def losing_generations(optimizer, count):
    """The trials of generations in which the population stays as it is."""
    for _ in range(count):
        trials = optimizer.ask()
        yield trials
        optimizer.tell(np.full(len(trials), 1e9))


def others(NP, i, count):
    """Index arrays for every ordered choice of distinct members other than i."""
    return np.array(
        list(itertools.permutations([k for k in range(NP) if k != i], count))
    ).T


def is_among(trial, target, mutants):
    changed = trial != target
    return (
        changed.any()
        and np.isclose(mutants[:, changed], trial[changed], atol=1e-12)
        .all(axis=1)
        .any()
    )


def scales(trial, target, bases, directions):
    """Each K for which base + K·direction gives the trial."""
    changed = trial != target
    rest, directions = (trial - bases)[:, changed], directions[:, changed]
    K = (rest * directions).sum(axis=1) / np.maximum(
        (directions**2).sum(axis=1), 1e-300
    )
    return K[np.isclose(K[:, None] * directions, rest, atol=1e-12).all(axis=1)]


def assert_same_study(a, b):
    for name in ("runs", "errors", "traces", "targets"):
        assert_frame_equal(getattr(a, name), getattr(b, name), check_exact=True)


def overlapping_texts(figure):
    """Pairs of texts that print over each other, and texts that are cut off at a side."""
    from matplotlib.text import Text

    drawn, draw = {}, Text.draw

    def noting(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[id(text)] = (
                text.get_text(),
                Text.get_window_extent(text, renderer).padded(-0.5),
            )
        draw(text, renderer)

    with mock.patch.object(Text, "draw", noting):
        figure.draw_without_rendering()
    cut = [
        (name, "edge")
        for name, box in drawn.values()
        if box.x0 < -1 or box.x1 > figure.bbox.x1 + 1
    ]
    return cut + [
        (a, b)
        for (a, one), (b, other) in itertools.combinations(drawn.values(), 2)
        if one.overlaps(other)
    ]
