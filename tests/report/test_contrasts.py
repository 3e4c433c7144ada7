"""Cutting and comparing studies."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import vdelib
from vdelib import report
from vdelib.algorithms import DE
from vdelib.report.stats.estimates import family_mean


@pytest.fixture(scope="module")
def study():
    return vdelib.run_study(
        ["de", DE(F=0.6, name="small")], [1, 2, 8], [2, 10], 8, 20_000, progress=False
    )


def by_function(values):
    return pd.Series(values, dtype=float).rename_axis("function")


def test_without_near_copies_the_interval_is_scipys():
    values = by_function(
        dict(zip([1, 2, 3, 5, 6, 7, 8, 9, 11, 12], np.arange(10) ** 1.5, strict=True))
    )
    assert family_mean(values) == pytest.approx(report.estimate(values), abs=0.3)


@given(st.lists(st.floats(0, 1), min_size=5, max_size=5))
def test_near_copies_add_no_certainty(values):
    once = by_function(dict(zip([2, 9, 15, 18, 21], values, strict=True)))
    twice = pd.concat(
        [once, once.set_axis(pd.Index([4, 10, 17, 20, 23], name="function"))]
    )
    assert family_mean(twice) == pytest.approx(family_mean(once))


def test_few_families_give_no_interval_and_no_verdict():
    mean = family_mean(by_function(dict.fromkeys(range(15, 26), 0.9)))
    assert mean.text == "0.90"
    assert mean.verdict(0.5, "above", "below", "unclear") == "unclear"


def test_a_contrast_shows_what_its_speed_up_rests_on(study):
    stage = report.cut(study, 10, 20_000)
    contrast = report.contrast(stage, "small", "de")
    assert contrast.functions.loc[1, "target"] == 1e-8
    assert np.isnan(contrast.functions.loc[8, "target"])  # it is met at the start
    performance = report.success_table(stage.runs, 20_000)[0]["performance"]
    assert contrast.functions.loc[1, "performance"] == pytest.approx(
        performance[1, "de"] / performance[1, "small"]
    )
    assert contrast.speed_up.value == pytest.approx(
        stats.gmean(report.speed_ups(stage, "small", "de"))
    )
    assert (
        contrast.speed()["functions"] == 2
        and contrast.speed()["functions with successes"]
        == performance.unstack().dropna().shape[0]
    )
    reverse = report.contrast(stage, "de", "small")
    assert (reverse.wins, reverse.losses) == (contrast.losses, contrast.wins)
    assert reverse.chance.value == pytest.approx(1 - contrast.chance.value)


def test_a_contrast_uses_only_the_functions_that_both_ran(study):
    stage = report.cut(study, 10, 20_000)
    gapped = dataclasses.replace(
        stage, runs=stage.runs.query("algorithm == 'de' or function == 1")
    )
    with pytest.warns(UserWarning, match="small lacks 2"):
        contrast = report.contrast(gapped, "small", "de")
    assert contrast.functions.index.tolist() == [1] and contrast.success_rates == (1, 1)


def test_mixed_dimensions_and_unknown_budgets_are_refused(study):
    with pytest.raises(ValueError, match=r"one dim, not \[2, 10\]"):
        report.contrast(study, "small", "de")
    with pytest.raises(ValueError, match="de, small.*'vde3'"):
        report.contrast(study, "vde3", "de")
    with pytest.raises(ValueError, match="10-D: 1000, 10000, 20000.*not 10 and 5000"):
        report.cut(study, 10, 5000)


def test_a_cut_leaves_out_shorter_runs(study):
    short = vdelib.run_study("vde1", [1], [10], 2, 1000, progress=False)
    both = report.joined([short, study])
    assert set(report.cut(both, 10, 1000).runs["algorithm"]) == {"de", "small", "vde1"}
    pd.testing.assert_frame_equal(
        report.cut(both, 10, 10_000).runs, report.cut(study, 10, 10_000).runs
    )


def test_the_target_table_loses_nothing(study):
    wide = report.target_table(study)
    assert list(wide)[:3] == ["1000", "320", "100"]
    assert (
        wide.fillna(0).to_numpy().ravel().tolist()
        == study.targets["fes"].fillna(0).tolist()
    )
