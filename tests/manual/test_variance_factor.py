"""What two notebooks say of c in a box, and of the functions on which F stays high.

Their experiments rest on the seed alone, so the tests run the notebooks' own cells.
"""

from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest

import vdelib
from vdelib.algorithms import DE, VDE1
from vdelib.support.resources import NOTEBOOKS

SEED = 0
EXCEPTIONS = ["F8", "F11", "F14"]
UNBOUNDED = ["F7", "F25"]


def run_cells(chapter, markers):
    """Run the code cells that hold the markers. Return their names, and the prose."""
    cells = nbformat.read(NOTEBOOKS / f"{chapter}.ipynb", 4).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    names = {"np": np, "pd": pd, "vdelib": vdelib, "DE": DE, "VDE1": VDE1}
    names["lab"] = SimpleNamespace(seed=SEED)
    names["predicted_c"] = vdelib.theory.variance_factor
    for marker in markers:
        (source,) = [source for source in code if marker in source]
        exec(source, names)
    return SimpleNamespace(**names, prose=" ".join(" ".join(texts).split()))


@pytest.fixture(scope="module")
def push():
    markers = ["def push_in_a_run", "def widening"]
    return run_cells("02_differential_evolution", markers)


@pytest.fixture(scope="module")
def drift():
    markers = ["def end_of_run", "CHANGES = ", "def chance_of_success"]
    return run_cells("06_parameters", markers)


def medians(drift, change, column):
    return drift.ends.xs(change).groupby("function")[column].median()


def test_the_formula_holds_only_on_the_functions_without_bounds(push):
    gaps = push.formula_c - push.pushes["measured c"]
    assert (gaps[UNBOUNDED].abs() < 0.02).all()
    assert (gaps.drop(UNBOUNDED) > 0.1).all()
    assert f"The formula gives {push.formula_c:.2f}." in push.prose
    assert "only on F7 and F25" in push.prose


def test_a_population_that_keeps_its_spread_is_hardly_widened(push):
    bounded = push.pushes.drop(UNBOUNDED)
    assert bounded["measured c"].corr(bounded["spread kept"]) < -0.9
    assert set(bounded["measured c"].nsmallest(3).index) == set(EXCEPTIONS)
    assert np.allclose(bounded.loc[EXCEPTIONS], 1, atol=0.07)
    assert "F8, F11 and F14 are the extreme" in push.prose


def test_far_bounds_restore_the_formula(push):
    assert np.allclose(push.c_by_box["far bounds"], push.formula_c, atol=0.02)
    assert (push.c_by_box["its own box"] < push.formula_c - 0.3).all()
    assert "With far bounds the formula holds on all four" in push.prose


@pytest.mark.parametrize("change", ["nothing changed", "far bounds"])
def test_F_stays_high_on_the_exceptions_wherever_the_bounds_are(drift, change):
    F = medians(drift, change, "F")
    assert (F[EXCEPTIONS] > 0.75).all()
    assert (F[["F2", "F10"]] < 0.7).all()
    assert "The bounds are not the cause" in drift.prose


def test_F_stays_near_a_lower_start_as_on_noise(drift):
    F = medians(drift, "a lower first F", "F")
    assert np.allclose(F[[*EXCEPTIONS, "noise"]], 0.6, atol=0.1)
    assert "From a lower start it stays near that start" in drift.prose


def test_success_falls_with_F_only_on_F2_and_F10_without_reflection(drift):
    curves = drift.success.unstack("F")
    sloping = [(False, 2), (False, 10)]
    assert (curves.loc[sloping].diff(axis=1).iloc[:, 1:] < 0).all(axis=None)
    assert (np.ptp(curves.loc[sloping].to_numpy(), axis=1) > 0.12).all()
    assert (np.ptp(curves.drop(sloping).to_numpy(), axis=1) < 0.06).all()
    assert "a larger F succeeds less often on F2 and F10" in drift.prose
    assert "it flattens the curves of F2 and F10 too" in drift.prose


def test_the_population_gathers_on_F2_and_F10_alone(drift):
    kept = medians(drift, "nothing changed", "spread kept")
    assert (kept[["F2", "F10"]] < 0.5).all()
    assert (kept[[*EXCEPTIONS, "noise"]] > 0.85).all()
    assert "it stays almost as wide as on pure noise" in drift.prose


def test_some_long_runs_on_F11_gather_and_their_F_sinks(drift):
    vde = VDE1(F=0.6, CR=0.9, c_min=1.02, c_max=1.65, pop_size=50)

    def gathers_and_sinks(run):
        history = vdelib.replay(vde, 11, 30, run, seed=SEED, max_evals=300_000).history
        has_gathered = history["spread"].iloc[-1] < 0.1 * history["spread"].iloc[0]
        return has_gathered and history["F_ema"].iloc[-1] < 0.45

    assert any(gathers_and_sinks(run) for run in range(1, 26))
    assert "some runs on F11 do gather" in drift.prose
