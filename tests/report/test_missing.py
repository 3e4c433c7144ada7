"""Reports on a study that is incomplete, or whose errors are missing or tiny."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import sphere

import vdelib
from vdelib import report


def results(errors):
    rows = [
        (*key, 10, run, 1000, error)
        for key, values in errors.items()
        for run, error in enumerate(values)
    ]
    return pd.DataFrame(
        rows, columns=["algorithm", "function", "dim", "run", "fes", "error"]
    )


def test_an_algorithm_that_is_last_everywhere_comes_last():
    errors = {
        (name, f): [k + f % 2 * 9 * (name == "a")]
        for k, name in enumerate("ab")
        for f in range(1, 9)
    }
    table = report.mean_errors(results(errors | {("last", 2): [99], ("last", 4): [99]}))
    with pytest.warns(UserWarning, match="2 of 8 problems.*last lacks 6"):
        ranking = report.ranking(table)
    assert ranking.ranks.to_dict() == {"a": 1, "b": 2, "last": 3}
    assert (
        ranking.critical_difference
        == report.ranking(table.dropna()).critical_difference
    )
    with pytest.raises(ValueError, match="a has 1, b has 1"):
        report.ranking(report.mean_errors(results({("a", 1): [0], ("b", 2): [0]})))


def test_a_missing_error_is_the_worst():
    table = results({("a", 1): [np.nan] * 9 + [0], ("b", 1): range(1, 11)})
    assert report.compare(table, "a", "b")[["chance", "outcome"]].iloc[0].tolist() == [
        0.1,
        "loss",
    ]
    assert (
        report.mean_errors(table)["a"].item()
        == report.error_table(table)[0]["mean"].iloc[0]
        == np.inf
    )


def test_unequal_numbers_of_runs_keep_their_quartiles_apart():
    table, bold = report.error_table(
        results({("a", 1): range(1, 6), ("b", 1): [2, 4, 9]})
    )
    assert table[["best", "median", "worst", "runs"]].to_numpy().tolist() == [
        [1, 3, 5, 5],
        [2, 4, 9, 3],
    ]
    assert bold["median"].tolist() == [True, False] and not bold["runs"].any()


def test_curves_and_comparisons_use_the_shared_problems():
    whole = vdelib.run_study(["de", "vde3"], [1, 2, 8], [10], 4, 10_000, progress=False)

    def only(rows):
        return dataclasses.replace(
            whole, runs=whole.runs.query(rows), targets=whole.targets.query(rows)
        )

    def curves(study):
        return np.array(
            [
                line.get_ydata()
                for line in report.target_distribution(study).axes[0].lines
            ]
        )

    gapped, shared = only("algorithm == 'de' or function == 1"), only("function == 1")
    for measure in (
        curves,
        lambda study: report.speed_ups(study, "vde3", "de"),
        lambda study: report.wins_ties_losses(study.runs, "de"),
    ):
        with pytest.warns(UserWarning, match="vde3 lacks 2"):
            assert np.array_equal(measure(gapped), measure(shared))
    uneven = curves(only("function == 1 or (function == 8 and run == 1)"))
    assert uneven == pytest.approx(
        (curves(shared) + curves(only("function == 8 and run == 1"))) / 2
    )


def test_only_runs_that_are_solved_at_their_start_get_a_warning():
    def runs(scale, minimum):
        own = vdelib.Problem(
            lambda x: scale * sphere(x), [(-1, 1)] * 2, "mine", minimum=minimum
        )
        return vdelib.run_study(
            ["de", "vde3"], own, 2, 2, 2000, n_jobs=1, progress=False
        ).runs

    tiny = runs(1e-12, 0)
    for measure in (
        report.mean_errors,
        lambda table: report.compare(table, "vde3", "de"),
    ):
        with pytest.warns(UserWarning, match="solves mine.*smaller accuracy"):
            measure(tiny)
    solved = runs(1, 0)
    with warnings.catch_warnings(action="error"):
        assert (report.mean_errors(solved) == 0).all(axis=None)
