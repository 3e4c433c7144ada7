"""A user's compiled objective gives what the same function gives through Python."""

import time

import numba
import numpy as np
import pytest
from helpers import assert_same_study, ctrl_c
from numba import types

import vdelib
from vdelib.algorithms import CustomDE
from vdelib.engine import loop
from vdelib.engine.run import Run

BOX = [(-5, 5)] * 5


def valley(x, scale=100.0):
    return np.sum(scale * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def spoiling(x, centre):
    x -= centre
    return np.nan if x[0] > 3 else np.abs(x).sum()


def rows(points):
    return (points * points).sum(axis=1)


@pytest.fixture
def inside(monkeypatch):
    """The evaluations that the compiled loop makes."""
    counts, advance = [], Run.advance

    def counting(self, *arguments):
        before = int(self.state.fes)
        advance(self, *arguments)
        counts.append(int(self.state.fes) - before)

    monkeypatch.setattr(Run, "advance", counting)
    monkeypatch.setattr(
        Run, "is_quick", property(lambda run: run.state.fes > 0)
    )  # however busy the machine
    return counts


@pytest.mark.parametrize(
    ("func", "options", "is_inside"),
    [
        (numba.njit(valley), {}, True),
        (numba.njit(valley, fastmath=True), {"args": (3,), "algorithm": "sade"}, True),
        (numba.njit("f8(f8[:], f8)")(valley), {"args": (3,)}, True),
        (
            numba.njit(spoiling),
            {"args": (np.arange(5.0),), "algorithm": "lshade"},
            True,
        ),
        (numba.njit(lambda x: int(x.sum())), {"callback": lambda result: False}, True),
        (numba.njit(rows), {"vectorized": True}, True),
        (numba.njit(lambda x: x[:1] ** 2), {}, False),
        (numba.njit(lambda x, *more: x[0] * more[0]), {"args": (2.0,)}, False),
        (numba.njit(valley), {"integrality": True}, False),
    ],
)
def test_the_same_run(func, options, is_inside, inside):
    options = {"max_evals": 2011, "pop_size": 20, "seed": 3} | options
    expected = vdelib.minimize(lambda *arguments: func(*arguments), BOX, **options)
    result = vdelib.minimize(func, BOX, **options)
    assert sum(inside) == (2011 - 20) * is_inside
    assert result.history.equals(expected.history)
    assert np.array_equal(result.x, expected.x)


class Halves:
    def propose(self, generation):
        return 0.5, 0.5 + generation.progress / 2

    def update(self, outcome):
        pass


def test_the_same_study(inside):
    def study(func, n_jobs):
        mine = vdelib.Problem(func, BOX, "mine", args=(np.ones(5),), minimum=-1)
        return vdelib.run_study(
            ["jade", CustomDE(Halves())], [mine], runs=2, max_evals=900, n_jobs=n_jobs
        )

    func = numba.njit(spoiling)
    expected = study(lambda *arguments: func(*arguments), 1)
    assert not inside
    assert_same_study(study(func, 1), expected)
    assert sum(inside) == (expected.runs["nfev"] - expected.runs["pop_size"]).sum()
    assert_same_study(study(func, 2), expected)


class Broken(Exception):
    pass


def test_an_exception_keeps_its_message_and_every_value_before_it(inside):
    @numba.njit
    def fragile(x, seen):
        if len(seen) == 107:
            raise Broken(f"call {len(seen) + 1} failed")
        seen.append(x)
        return -float(len(seen))

    seen = numba.typed.List.empty_list(types.float64[::1])
    with pytest.raises(Broken, match="call 108 failed") as caught:
        vdelib.minimize(fragile, BOX, pop_size=20, args=(seen,), seed=0)
    result = caught.value.result
    assert (result.nfev, result.fun) == (107, -107)
    assert np.array_equal(result.x, seen[-1])
    assert len({tuple(x) for x in seen}) == 107  # no array that it kept was used again


CENTRE = 1.0


def test_a_recompiled_objective_is_the_new_one(inside, monkeypatch):
    func = numba.njit(lambda x: abs(x[0] - CENTRE))
    for centre in (1.0, 2.0):
        monkeypatch.setitem(globals(), "CENTRE", centre)
        func.recompile()
        assert vdelib.minimize(
            func, [(0, 3)], max_evals=2000, seed=0
        ).x == pytest.approx([centre])


def test_a_batch_of_the_wrong_length(inside):
    with pytest.raises(TypeError, match="one real number for each row"):
        vdelib.minimize(
            numba.njit(lambda x: np.ones(20)), BOX, "de", 50, 20, vectorized=True
        )


def test_another_objective_compiles_nothing_of_ours(inside):
    vdelib.minimize(numba.njit(lambda x: x[0]), BOX, max_evals=200)
    other = numba.njit(lambda x: x[1])
    other(np.zeros(5))
    with numba.core.event.install_recorder("numba:compile") as recorder:
        assert vdelib.minimize(other, BOX, max_evals=2000).x[1] < -4.9
    assert not recorder.buffer and loop.steps.cache_info().hits


@pytest.mark.parametrize("work", [10, 10**6])
def test_ctrl_c(work, start):
    process = start(
        "import numba, numpy as np, sys\n"
        f"f = numba.njit(lambda x: sum([np.sin(x[0] + k) for k in range({work})]))\n"
        "def say(result):\n"
        "    if result.nit == 2: print('going', file=sys.stderr, flush=True)\n"
        "vdelib.minimize(f, [(0, 1)], 'vde3', 10**12, 4, target=-1e99, callback=say)"
    )
    while "going" not in (line := process.stderr.readline()):
        assert line
    time.sleep(0.1)
    ctrl_c(process)
    assert ".result" in process.communicate(timeout=60)[1]
