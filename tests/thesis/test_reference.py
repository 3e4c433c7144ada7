"""The numpy loop as an oracle for the engine: both get the same random numbers."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import vdelib
from vdelib import algorithms, reference
from vdelib.algorithms import CustomDE

NAMES = ["DE", "VDE1", "VDE2", "VDE3"]


class EnginesDraws(np.random.Generator):
    """SplitMix64 from the engine's counter.

    It is drawn member by member, and handed out as the loop asks.
    """

    def __init__(self, counter, start):
        super().__init__(np.random.PCG64())
        self.counter, self.start, self.crossing = counter, start, None

    def bits(self):
        z = self.counter = (self.counter + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def below(self, count):
        return (self.bits() >> 32) * count >> 32

    def uniform(self, low, high, size=None):
        return (
            self.start.copy() if size else high * (2 * (self.bits() >> 11) / 2**53 - 1)
        )

    def integers(self, high, size):
        return np.reshape(self.j_rand, size)

    def random(self, size):
        if self.crossing:
            draws, self.crossing = np.array(self.crossing), None
            return draws
        (NP, D), lots = self.start.shape, np.full(size, 0.5)
        self.j_rand, self.crossing = [], []
        for i in range(NP):
            taken = [i]
            while len(taken) < 4:
                taken += {self.below(NP)} - {*taken}
            lots[i, taken[1:]] = 0.1, 0.2, 0.3
            self.j_rand.append(self.below(D))
            self.crossing.append(
                [(self.bits() >> 12) / 2**52 for _ in range(-(-D // 8) * 8)][:D]
            )
        return lots


def both(name, function, settings, oracle=None):
    f, NP, generations = vdelib.cec2005.problem(function), 20, 200
    start = np.random.default_rng(1).uniform(*f.bounds.T, (NP, f.dim))
    engine = getattr(algorithms, name)(**settings).resolved(f.traits)
    budget = NP * (generations + 1)
    optimizer = vdelib.Optimizer(
        f.bounds, engine, budget, pop_size=NP, seed=0, x0=start
    )
    draws = EnginesDraws(int(optimizer._search.run.pop.rng[0]), start)
    while not optimizer.done:
        optimizer.tell(f.error(optimizer.ask()))

    def error(x):
        return f.error(x)

    error.separable = f.separable
    found = reference.de(
        error,
        f.bounds,
        budget,
        draws,
        oracle or getattr(reference, name)(**settings),
        NP,
    )
    return optimizer.result.history.iloc[1:].reset_index(drop=True), pd.DataFrame(
        found.history
    )


@pytest.mark.parametrize(
    ("name", "function", "settings"),
    [
        *((name, function, {}) for name in NAMES for function in (1, 2, 10)),
        ("VDE1", 6, {"F": 0.5, "CR": 0.5, "r_F": 0.6, "alpha_F": 0.3, "c_min": 0.5}),
        ("VDE2", 6, {"CR": 0.5, "r_CR": 0.7, "c_min": 1.1, "c_max": 1.55}),
        ("VDE3", 6, {"CR_min": 0, "r_CR": 0.4, "c_min": 1.3, "c_max": 1.35}),
    ],
)
def test_the_engine_follows_the_oracle(name, function, settings):
    engine, oracle = both(name, function, settings)
    assert (
        engine["fes"].equals(oracle["fes"])
        and engine["best"].iloc[-1] < engine["best"][0] / 2
    )
    for column in {"F", "CR", "F_ema", "CR_ema"} & set(engine):
        assert engine[column].tolist() == pytest.approx(
            oracle[column].tolist(), rel=1e-12
        )
    assert engine["best"].tolist() == pytest.approx(oracle["best"].tolist(), rel=1e-8)


def test_the_oracle_sees_a_small_change():
    engine, oracle = both("VDE3", 2, {}, reference.VDE3(alpha_CR=0.041))
    assert engine["best"].iloc[-1] != pytest.approx(oracle["best"].iloc[-1], rel=1e-3)


class Wide(reference.VDE3):
    r_CR, CR_min, c_min = 0.2, 0.0, 1.05


def test_a_variant_runs_in_both_loops_and_is_left_as_it_was():
    f, rule = vdelib.cec2005.problem(2), Wide()
    plain = pd.DataFrame(reference.de(f, f.bounds, 6000, 0, rule).history)
    fast = vdelib.minimize(f, None, CustomDE(rule), 6000, seed=0).history
    for history in (plain, fast):
        assert 0.15 < (history["CR"] - history["CR_ema"].shift()).abs().max() <= 0.2
    assert not vars(rule) and fast["c"].min() < 1.2
    with pytest.raises(
        ValueError, match="no setting 'alpha'; there are .*alpha_F.*c_min"
    ):
        Wide(alpha=0.1)


def test_in_a_study_a_rule_has_its_vdes_population_and_a_change_is_noticed(
    tmp_path, monkeypatch
):
    def study(n_jobs):
        entrants = ["vde3", CustomDE(reference.VDE3(), name="plain"), "de"]
        return vdelib.run_study(
            entrants, [3], [30], 2, 2000, store=tmp_path, n_jobs=n_jobs, progress=False
        ).runs

    first = study(n_jobs=1)
    sizes = first.groupby("algorithm")["pop_size"].first()
    assert sizes["plain"] == sizes["vde3"] != sizes["de"]
    monkeypatch.setattr(reference.VDE3, "F", 0.4)
    second = study(n_jobs=2)  # the change must reach the workers too
    has_changed = first["error"] != second["error"]
    assert has_changed.tolist() == [False, False, True, True, False, False]


def test_nan_is_the_worst_value_and_bad_input_is_named():
    found = reference.de(
        lambda x: np.nan if x[0] < 0 else x @ x,
        [(-5, 5)] * 2,
        2000,
        0,
        reference.VDE1(F=3),
    )
    assert 0 <= found.fun < 1
    for bounds, NP in [
        ([(0, 1)], 3),
        ([(1, 0)], 5),
        ([(0, np.inf)], 5),
        ([(0, 1)], 101),
    ]:
        with pytest.raises(ValueError, match=f"NP={NP}"):
            reference.de(sum, bounds, 100, NP=NP)


def test_it_needs_numpy_alone():
    code = (
        "import sys, vdelib.reference; assert not {'numba', 'pandas', "
        "'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
