"""Generators that an objective holds are seeded afresh in workers."""

import sys
import types

import numpy as np
import pytest

import vdelib
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.noise import reseed


def test_a_bare_bit_generator_is_seeded_and_a_generators_own_is_not_counted_twice():
    bare, whole = np.random.PCG64(1), np.random.default_rng(1)
    assert Fingerprint([whole, np.random.RandomState(1)]).generators[0] is whole
    assert (
        len(found := Fingerprint([whole, np.random.RandomState(1), bare]).generators)
        == 3
    )
    draws = []
    for run in (1, 2, 1):
        reseed(found, run)
        draws.append(bare.random_raw())
    assert draws[0] == draws[2] != draws[1]


def test_torchs_generators_are_found_without_importing_it(monkeypatch):
    class Generator:
        def manual_seed(self, seed):
            self.seed = seed

        def get_state(self):
            return np.zeros(3, np.uint8)

    torch = types.SimpleNamespace(Generator=Generator, default_generator=Generator())
    monkeypatch.setitem(sys.modules, "torch", torch)
    held, seeds = Generator(), []
    for run in (1, 2):
        reseed(Fingerprint(lambda: held).generators, run)
        seeds += [held.seed, torch.default_generator.seed]
    assert len(set(seeds)) == 4 and max(seeds) < 2**64


def test_with_torch_itself():
    torch = pytest.importorskip("torch")
    held = torch.Generator().manual_seed(0)
    noise = vdelib.Problem(
        lambda x: torch.rand(1, generator=held).item(), [(0, 1)], name="noise"
    )
    one, again = (
        vdelib.run_study(["de"], [noise], runs=3, max_evals=20, n_jobs=2).runs
        for _ in range(2)
    )
    assert one["error"].nunique() == 3 and one.equals(again)
