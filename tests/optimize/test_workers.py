"""Noise, large arguments and exceptions, on their way to worker processes and back."""

import functools
import random
import threading

import loky
import numpy as np
import pytest
from helpers import assert_same_study

import vdelib

BOX = [(0, 1)] * 2


def simulator(log):
    """It draws from every kind of generator, and notes the draws."""
    new, old, plain = (
        np.random.default_rng(0),
        np.random.RandomState(0),
        random.Random(0),
    )
    noisy = vdelib.cec2005.problem(4, dim=2, seed=0)

    def simulate(x):
        draws = (
            new.random(),
            old.random(),
            plain.random(),
            np.random.random(),
            random.random(),
            noisy([0, 0]),
        )
        with open(log, "a") as file:
            file.write(" ".join(map(repr, draws)) + "\n")
        return draws[0]

    return simulate


@pytest.fixture
def their_map():
    """A pool of the user's own. It starts its workers at the first task."""
    with loky.ProcessPoolExecutor(2) as pool:
        yield pool.map


@pytest.mark.parametrize("way", ["our pool", "study", "their pool"])
def test_noise_in_workers_is_independent_and_repeats(way, their_map, tmp_path):
    def sorted_draws(log):
        func = simulator(str(log))
        if way == "study":
            problem = vdelib.Problem(func, BOX)
            vdelib.run_study("de", problem, 2, 4, 20, n_jobs=2, progress=False)
        else:
            workers = 2 if way == "our pool" else their_map
            vdelib.minimize(func, BOX, max_evals=80, seed=0, workers=workers)
        return np.sort(np.loadtxt(log), axis=None).tolist()

    first = sorted_draws(tmp_path / "first")
    assert len(set(first)) == 6 * 80
    assert first == sorted_draws(tmp_path / "again")


def test_a_noisy_problem_does_not_depend_on_n_jobs():
    own = vdelib.Problem(
        lambda x, scale, rng: scale * rng.random(), BOX, args=(2,), noisy=True
    )
    one, two = (
        vdelib.run_study("de", own, 2, 4, 40, n_jobs=n, progress=False) for n in (1, 2)
    )
    assert_same_study(one, two)
    assert one.runs["error"].nunique() == 4


def test_the_objective_is_sent_once_with_its_cached_helpers():
    class Data:
        trips = 0

        def __reduce__(self):
            Data.trips += 1
            return float, (3,)

    @functools.cache
    def count(n):
        return n and 1 + count(n - 1)

    result = vdelib.minimize(
        lambda x, data: data + count(4), BOX, max_evals=200, args=(Data(),), workers=2
    )
    assert result.fun == 7 and Data.trips <= 2  # once more to look for generators


def test_an_awkward_exception_keeps_its_type_and_message(capfd):
    class Diverged(Exception):  # it travels by value, as a notebook's class does
        def __init__(self, step, why):
            super().__init__(f"step {step}: {why}")
            self.step = step
            self.lock = threading.Lock()

    def func(x):
        raise Diverged(3, "too stiff")

    with pytest.raises(Diverged) as from_minimize:
        vdelib.minimize(func, BOX, pop_size=99, workers=2)
    with pytest.raises(Diverged) as from_study:
        vdelib.run_study("de", vdelib.Problem(func, BOX), n_jobs=2, progress=False)
    for error in (from_minimize.value, from_study.value):
        assert str(error) == "step 3: too stiff"
        assert error.step == 3
    assert "Error" not in capfd.readouterr().err


def test_what_cannot_be_sent_is_refused_with_advice():
    with pytest.raises(ValueError, match="lock.*workers=1"):
        vdelib.minimize(lambda x, lock: 0, BOX, args=(threading.Lock(),), workers=2)
