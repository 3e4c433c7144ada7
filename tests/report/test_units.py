"""A verdict on a user's problem does not depend on its units."""

import functools

import numba
import numpy as np
import pandas as pd
import pytest

import vdelib
from vdelib import report
from vdelib.lab import record, rivals
from vdelib.report.results import markup, solved
from vdelib.report.results.reading import batches_in

GOOD, BAD = "de(F=0.6)", "de(F=0.9)"
UNITS = [(1, 1e4), (1, -1e9), (1e-12, 0), (1e-30, -1e-27), (1e20, 0)]


def study_of(func, evaluations=1500, dim=6, **options):
    problem = vdelib.Problem(func, [(-5, 5)] * dim, "mine", **options)
    return vdelib.run_study(
        [GOOD, BAD], [problem, 1], [2], 10, evaluations, n_jobs=1, progress=False
    )


def sphere(x, scale=1, offset=0):
    return scale * (x @ x) + offset


@functools.cache
def in_units(scale, offset):
    return study_of(sphere, args=(scale, offset))


@functools.cache
def all_solved():
    return study_of(sphere, 6000, dim=2, minimum=0)


def findings(study):
    final = study.errors.query("fes == 1500")
    return [
        report.compare(final, GOOD, BAD, digits=3).to_dict(),
        report.verdict(study.runs.query("dim == 6"), GOOD, BAD).chance.value,
        report.contrast(report.cut(study, 6, 1500), GOOD, BAD).quality()["chance"],
        report.paper_table(final, BAD, digits=3)[1].to_dict(),
        report.error_table(final)[1].to_dict(),
        report.ranking(report.mean_errors(final, digits=3)).ranks.to_dict(),
        report.standings(study)["standing"].tolist(),
    ]


@pytest.mark.parametrize("units", UNITS)
def test_every_comparison_is_the_same_in_other_units(units):
    assert findings(in_units(1, 0))[1] > 0.9
    assert findings(in_units(*units)) == findings(in_units(1, 0))


@pytest.mark.parametrize("units", UNITS)
def test_tables_and_plots_tell_the_algorithms_apart(units):
    study = in_units(*units)
    runs = study.runs.query("dim == 6")
    cells = report.paper_table(runs, BAD)[0].iloc[0]
    assert len({cell.split()[0] for cell in cells}) == 2
    assert markup.as_text(report.mean_errors(runs)).iloc[0].is_unique
    table, _ = report.error_table(study.errors.query("dim == 6 and fes == 1500"))
    assert markup.as_text(table)["mean"].is_unique
    low, high = report.box_plots(runs).axes[0].get_xlim()
    assert low <= runs["error"].min() < runs["error"].max() <= high
    assert runs["error"].max() - runs["error"].min() > (high - low) / 10
    axes = report.convergence_grid(study.traces.query("dim == 6")).axes[0]
    assert len({line.get_ydata()[-1] for line in axes.lines}) == 2


def test_a_small_accuracy_keeps_tiny_errors_apart():
    study = study_of(sphere, args=(1e-12, 0), minimum=0, accuracy=1e-20)
    assert findings(study) == findings(in_units(1, 0))


def test_solved_runs_tie_in_every_table_and_in_a_folder(tmp_path):
    study = all_solved()
    file = tmp_path / "x_runs.csv"
    saved = record.runs_table([(study.errors, study.settings)])
    file.write_text(markup.to_csv(saved))
    read = report.read_results(tmp_path)
    assert read["solved"].tolist() == study.errors["solved"].tolist()

    identified = saved.query("algorithm == @GOOD")
    rival = [batch for batch in batches_in([file], "cec2005") if batch.label != GOOD]
    problem = vdelib.Problem(sphere, [(-5, 5)] * 2, "mine", minimum=0)
    levels = solved.levels_of([problem, 1])
    joined = rivals.beside(identified, rival, 6000, levels).errors

    finals = [rows.query("fes == 6000") for rows in (study.errors, read, joined)]
    for rows in (study.runs, *finals):
        mine = rows[rows["function"] == "mine"]
        assert mine["error"].nunique() == 20
        assert report.compare(mine, GOOD, BAD)["chance"].item() == 0.5
        assert not report.paper_table(mine, BAD)[1].any(axis=None)


def test_the_order_of_the_runs_makes_no_mean_bold():
    errors = [0.1, 0.2, 0.3, 1e-17, 0.7]
    runs = pd.DataFrame({"algorithm": ["a"] * 5 + ["b"] * 10, "function": "mine"})
    runs = runs.assign(dim=2, error=errors + 2 * errors[::-1])
    assert not report.paper_table(runs, "a")[1].any(axis=None)


@pytest.mark.parametrize(
    ("scale", "offset", "accuracy"), [(1, 0, 10), (1, 1e9, 1e-6), (1e-12, 0, 1e-18)]
)
def test_a_wrong_minimum_is_refused(scale, offset, accuracy):
    minimum = 5 * scale + offset
    with pytest.raises(ValueError, match=r"lowest value of mine.*a run found \d"):
        study_of(sphere, args=(scale, offset), minimum=minimum, accuracy=accuracy)


def test_a_wrong_minimum_is_refused_in_compiled_code():
    with pytest.raises(ValueError, match="a run found"):
        study_of(numba.njit(lambda x: (x * x).sum()), minimum=5)


def test_rounding_and_noise_may_go_below_the_minimum():
    def noisy(x, rng):
        return x @ x + rng.normal(0, 0.1)

    def lowest(func, **options):
        runs = study_of(func, 6000, dim=2, **options).runs
        return runs.query("function == 'mine'")["error"].min()

    assert lowest(lambda x: x @ x - 1e-15, minimum=0, accuracy=0) < 0
    assert lowest(lambda x: np.float32(x @ x + 100.1), minimum=100.1) < -1e-6
    assert lowest(noisy, minimum=0, noisy=True) < -0.01
    with pytest.raises(ValueError, match="a run found"):
        lowest(noisy, minimum=5, noisy=True)


def test_a_mean_of_very_skewed_values_seldom_has_a_wrong_interval():
    rng = np.random.default_rng(0)
    skewed = [report.estimate(rng.lognormal(0, 2, 25)) for _ in range(400)]
    misses = [mean.has_interval and mean.high < np.exp(2) for mean in skewed]
    assert np.mean(misses) < 0.05
    normal = [report.estimate(rng.normal(size=25)) for _ in range(400)]
    assert np.mean([mean.has_interval for mean in normal]) > 0.95


def test_an_estimate_scales_with_its_values():
    values = np.random.default_rng(0).normal(5, size=12)
    tiny = np.array(report.estimate(values * 1e-15))
    assert tiny * 1e15 == pytest.approx(report.estimate(values))


@pytest.mark.parametrize("exponent", [-200, 200])
def test_a_deviation_is_right_where_the_squares_are_out_of_range(exponent):
    errors = [k * 10.0**exponent for k in (1, 2, 3)]
    runs = pd.DataFrame({"run": [1, 2, 3], "error": errors})
    runs = runs.assign(algorithm="a", function="bowl", dim=2)
    runs = pd.concat([runs, runs.assign(algorithm="b")])
    table, _ = report.paper_table(runs, "a")
    assert table["a"].iloc[0].endswith(f"± 1.00e{exponent:+}")
    table, _ = report.error_table(runs.assign(fes=100))
    assert table["std"].iloc[0] / 10.0**exponent == pytest.approx(1)
