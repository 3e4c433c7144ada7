from types import SimpleNamespace

import numpy as np
import pytest
from helpers import is_among, others, started

import vdelib
from vdelib.algorithms import VDE1, VDE2, VDE3
from vdelib.engine.native.compiler import pack
from vdelib.engine.steps.base import Traits
from vdelib.theory import variance_factor
from vdelib.thesis.vde import next_CR, next_F


def step(rule, algorithm, by, **state):
    return rule(
        SimpleNamespace(NP=50, **state),
        pack(algorithm.resolved(Traits(10)).numbers()),
        by,
    )


# With NP = 50 and CR = 0.9, c is 1.2 at F = 0.5054, 1.25 at 0.5688, 1.6 at 0.9368 and
# 1.65 at 0.9838.
@pytest.mark.parametrize(
    ("algorithm", "F_ema", "by", "expected"),
    [
        (VDE1(), 0.8, 0.07, 0.87),
        (VDE1(), 0.95, 0.05, 0.95),  # above c_max
        (VDE1(), 0.6, -0.05, 0.6),  # below c_min
        (VDE1(), 0.5, -0.05, 0.5),  # VDE-1 keeps even an average that breaks the limit
        (VDE1(), 0.6, -1.3, 0.6),  # −0.7 has a c within the limits
        (VDE1(on_limit="limit"), 0.95, 0.05, 0.9838),
        (VDE1(on_limit="limit"), 0.6, -0.05, 0.5688),
        (VDE3(), 0.8, -0.07, 0.73),
        (VDE3(), 0.9, 0.05, 0.9),
        (VDE3(), 0.52, -0.05, 0.52),
        (VDE3(), 0.95, 0.05, 0.9368),  # the average breaks c_max too
        (VDE3(), 0.48, -0.05, 0.5054),  # and c_min
        (VDE3(), 0.48, 0.05, 0.53),
        (VDE3(on_limit="limit"), 0.9, 0.05, 0.9368),
    ],
)
def test_the_next_F(algorithm, F_ema, by, expected):
    assert step(next_F, algorithm, by, F_ema=F_ema, CR=0.9) == pytest.approx(
        expected, abs=5e-5
    )


# With NP = 50 and F = 0.9, c is 1.4 at CR = 0.6030 and 1.6 at 0.9753.
@pytest.mark.parametrize(
    ("algorithm", "CR_ema", "by", "expected"),
    [
        (VDE2(), 0.8, 0.03, 0.83),
        (VDE2(), 0.95, 0.04, 0.95),  # above c_max
        (VDE2(), 0.62, -0.04, 0.62),  # below c_min
        (VDE2(c_max=9), 0.98, 0.04, 0.98),  # above 1
        (VDE2(c_min=0.1), 0.02, -0.04, 0.02),  # below 0
        (VDE2(on_limit="limit"), 0.95, 0.04, 0.9753),
        (VDE2(on_limit="limit"), 0.62, -0.04, 0.6030),
        (VDE3(), 0.95, 0.04, 0.99),  # c is left to F
        (VDE3(), 0.98, 0.04, 0.98),
        (VDE3(), 0.72, -0.04, 0.72),
        (VDE3(), 0.1, 0.04, 0.1),
        (VDE3(on_limit="limit"), 0.72, -0.04, 0.7),
        (VDE3(on_limit="limit"), 0.98, 0.04, 1.0),
    ],
)
def test_the_next_CR(algorithm, CR_ema, by, expected):
    assert step(next_CR, algorithm, by, CR_ema=CR_ema, F=0.9) == pytest.approx(
        expected, abs=5e-5
    )


@pytest.mark.parametrize("successes", [0, 1, 5])
def test_each_success_updates_the_averages(successes):
    optimizer, _, run = started(VDE3())
    optimizer.ask()
    # The first generation has the starting values.
    assert (run.state.F, run.state.CR) == (0.9, 0.9)
    run.state.F, run.state.CR = 0.6, 0.8
    optimizer.tell([i if i < successes else 99 for i in range(8)])  # a tie is a success
    assert run.state.F_ema == pytest.approx({0: 0.9, 1: 0.882, 5: 0.8201712}[successes])
    assert run.state.CR_ema == pytest.approx(
        {0: 0.9, 1: 0.896, 5: 0.8815373}[successes]
    )


@pytest.mark.parametrize("name", ["vde1", "vde2", "vde3"])
def test_a_generation_has_one_F_and_one_CR(name):
    optimizer, x, run = started(name, NP=5, dim=4000)
    seen = set()
    for _ in range(8):
        trials, F, CR = optimizer.ask(), float(run.state.F), float(run.state.CR)
        for i, trial in enumerate(trials):
            a, b, c = others(5, i, 3)
            assert is_among(trial, x[i], x[a] + F * (x[b] - x[c]))
        assert (trials != x).mean(axis=1) == pytest.approx(CR, abs=0.02)
        optimizer.tell(np.full(5, 99))
        seen.add((F, CR))
    assert len(seen) > 3


@pytest.mark.parametrize(
    ("name", "radii", "limits"),
    [
        ("vde1", (0.1, 0), (1.25, 1.65)),
        ("vde2", (0, 0.05), (1.4, 1.6)),
        ("vde3", (0.1, 0.05), (1.2, 1.6)),
    ],
)
def test_a_compiled_run_draws_around_the_averages_within_the_limits(
    name, radii, limits
):
    history = vdelib.minimize(
        vdelib.cec2005.problem(6), algorithm=name, max_evals=20_000, seed=0
    ).history
    assert history["c"].to_numpy() == pytest.approx(
        variance_factor(history["F"], history["CR"], 20).to_numpy()
    )
    assert history["c"].between(limits[0] - 1e-12, limits[1] + 1e-12).all()
    for parameter, radius in zip(("F", "CR"), radii, strict=True):
        assert (f"{parameter}_ema" in history) == bool(radius)
        steps = (
            history[parameter]
            - history.get(f"{parameter}_ema", history[parameter]).shift()
        )
        assert (steps.min(), steps.max()) == pytest.approx(
            (-radius, radius), abs=0.1 * radius
        )


def test_vde3_on_a_separable_function():
    f = vdelib.cec2005.problem(1)
    assert vdelib.minimize(f, max_evals=3000, seed=0).history[
        "CR"
    ].to_numpy() == pytest.approx(0.1)
    assert (
        vdelib.minimize(f, None, VDE3(free_separable_CR=True), 3000, seed=0)
        .history["CR"]
        .std()
        > 0.01
    )


def test_no_F_reaches_a_limit_when_CR_is_zero():
    result = vdelib.minimize(
        vdelib.cec2005.problem(1), algorithm=VDE3(CR=0), max_evals=1000, seed=0
    )
    assert result.history["F"].to_numpy() == pytest.approx(0.9)


def test_names_take_the_thesis_settings():
    settings = vdelib.run_study(
        functions=[9, 15], dims=[30], runs=1, max_evals=200, progress=False
    ).settings
    assert settings["pop_size"].tolist() == [50, 100, 50, 200, 50, 100, 50, 200]
    assert settings["CR"].tolist() == [0.1, 0.9] * 4 and set(settings["F"]) == {0.9}
    assert settings["c_min"].tolist()[2:] == [1.01, 1.25, 1.01, 1.4, 1.01, 1.2]
    assert settings["c_max"].tolist()[2:] == [1.15, 1.65, 1.35, 1.6, 1.15, 1.6]
    assert settings["alpha_CR"].dropna().tolist() == [0.05, 0.05, 0.04, 0.04]
