"""No false win: what `report` checks before it compares."""

import dataclasses
import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_study, sphere
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import vdelib
from vdelib import report
from vdelib.algorithms import DE, CustomDE
from vdelib.report.results.studies import _numbers_in_the_whole, _SeededRun

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def study(algorithms, functions=(2,), runs=3, max_evals=10_000, **options):
    return vdelib.run_study(
        algorithms,
        functions,
        [10],
        runs,
        max_evals,
        n_jobs=1,
        progress=False,
        **options,
    )


@pytest.fixture(scope="module")
def parts():
    return study(["de", "vde1"]), study(["de", "vde3"]), study(["de", "vde1", "vde3"])


def test_a_shared_run_counts_once(parts):
    first, second, whole = parts
    both = report.joined([first, second])
    assert_same_study(both, whole)
    assert both.settings["algorithm"].tolist() == ["de", "vde1", "vde3"]
    assert report.compare(both.runs, "vde3", "de")["p"].item() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("table", "measure"),
    [
        ("runs", lambda t: report.compare(t, "vde3", "de")),
        ("runs", lambda t: report.wins_ties_losses(t, "de")),
        ("runs", lambda t: report.success_table(t, 10_000)[0]),
        ("errors", lambda t: report.error_table(t)[0]),
        ("errors", lambda t: report.compare(t.query("fes == 1000"), "vde1", "de")),
        ("traces", lambda t: report.time_shares(t).reset_index(drop=True)),
    ],
)
def test_so_it_does_in_tables_that_were_stacked_by_hand(table, measure, parts):
    first, second, whole = (getattr(part, table) for part in parts)
    pd.testing.assert_frame_equal(measure(pd.concat([first, second])), measure(whole))


@functools.cache
def short_study(seed, runs):
    return study(["de"], runs=runs, max_evals=100, seed=seed)


@settings(max_examples=10)
@example([(0, 2), (1, 3), (0, 4)])  # a seed's further runs come after another seed's
@example([(1, 4), (1, 2)])
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4)), min_size=2, max_size=4)
)
def test_other_seeds_are_further_runs_in_any_order_of_joining(sizes):
    studies = [short_study(seed, runs) for seed, runs in sizes]
    whole = report.joined(
        [report.joined(studies), *studies[::-1], report.joined(studies[1:])]
    )
    expected = {error for part in studies for error in part.runs["error"]}
    assert sorted(whole.runs["error"]) == sorted(expected) and len(whole.settings) == 1
    assert sorted(whole.runs["run"]) == list(range(1, len(expected) + 1))
    assert report.cut(whole, 10, 100).runs["error"].equals(whole.runs["error"])


@given(st.lists(st.builds(_SeededRun, st.integers(0, 2), st.integers(1, 6))))
def test_each_run_of_each_seed_gets_a_number_of_its_own(runs):
    number_of = _numbers_in_the_whole(runs)
    assert set(number_of) == set(runs)
    assert len(set(number_of.values())) == len(number_of)
    first_seeds_runs = [run for run in runs if run.seed == runs[0].seed]
    assert all(number_of[run] == run.number for run in first_seeds_runs)


def test_two_seeds_stacked_by_hand_are_further_runs(parts):
    both = pd.concat([parts[1].runs, study(["de", "vde3"], seed=1).runs])
    expected = stats.mannwhitneyu(
        *(errors for _, errors in both.groupby("algorithm")["error"])
    ).pvalue
    assert report.compare(both, "vde3", "de")["p"].item() == expected < 0.05


def test_studies_of_ones_own_problem_join_and_versions_stay_apart():
    problems = [vdelib.Problem(sphere, [(-1, 1)] * 2)]
    twice = [study(["de"], problems, max_evals=100) for _ in range(2)]
    assert len(report.joined(twice).runs) == 3
    with pytest.warns(UserWarning, match=r"mine \[F=0.5\]; mine \[F=0.6\]"):
        both = report.joined(
            [study([DE(F=F, name="mine")], max_evals=100) for F in (0.5, 0.6)]
        )
    assert both.runs["algorithm"].value_counts().tolist() == [3, 3]


@pytest.mark.parametrize(
    "measure",
    [
        lambda s: report.wins_ties_losses(s.runs, "de"),
        lambda s: report.compare(
            s.runs.query("function == 1"), "vde3", "de"
        ),  # DE solves it early
        lambda s: report.compare(
            s.errors.groupby(["algorithm", "function", "run"]).tail(1), "vde3", "de"
        ),
        lambda s: report.mean_errors(
            s.runs.merge(s.settings[["algorithm", "function"]])
        ),
        lambda s: report.success_table(s.runs, 30_000),
        lambda s: report.speed_ups(s, "vde3", "de"),
        report.standings,
        report.target_distribution,
    ],
)
def test_unequal_budgets_are_named(measure, tmp_path):
    study(["de"], [1, 10], max_evals=30_000, store=tmp_path)
    study(["vde3"], [1, 10], max_evals=5000, store=tmp_path)
    stored = vdelib.read_store(tmp_path)
    with pytest.warns(UserWarning, match=r"de had (30,000|at least [\d,]+)") as heard:
        measure(stored)
    assert "vde3 had 5,000" in str(heard[0].message) and heard[0].filename == __file__
    report.wins_ties_losses(stored.errors.query("fes == 1000"), "de")
    report.success_table(stored.runs, 5000)


def test_unequal_budgets_are_named_when_runs_are_stacked_on_a_rivals_table():
    runs = study(["de"], [10], max_evals=2000).runs
    rival = runs[["function", "dim", "run", "error"]].assign(algorithm="pso")
    with pytest.warns(UserWarning, match="de had 2,000, pso had 500,000"):
        report.compare(pd.concat([runs, rival.assign(fes=500_000)]), "pso", "de")
    report.compare(pd.concat([runs, rival.assign(fes=2000)]), "pso", "de")


@pytest.mark.parametrize(
    "use",
    [
        lambda table: report.joined([table]),
        lambda table: report.cut(table, 10, 1000),
        lambda table: report.contrast(table, "vde3", "de"),
        lambda table: report.speed_ups(table, "vde3", "de"),
        lambda table: report.parameter_graphs(table, 1, 10),
        lambda table: report.write_contest_files(table, "entry"),
        lambda table: report.write_ioh_csv(table, "runs.csv"),
        report.standings,
        report.target_table,
        report.target_distribution,
    ],
)
def test_a_table_in_place_of_a_study_is_refused(use):
    with pytest.raises(ValueError, match="takes a whole Study.*not a DataFrame"):
        use(pd.DataFrame())


def test_an_optimiser_that_stops_by_itself_had_the_same_budget():
    lazy = vdelib.External(
        lambda objective, bounds, *_: objective(bounds[:, 0]), "lazy"
    )
    assert len(report.compare(study(["de", lazy], [1, 2]).runs, "lazy", "de")) == 2


@pytest.mark.parametrize(
    "measure",
    [
        lambda t: report.compare(t, "vde3", "de"),
        lambda t: report.wins_ties_losses(t, "de"),
        report.mean_errors,
    ],
)
def test_checkpoints_are_not_pooled(measure, parts):
    with pytest.raises(
        ValueError,
        match=r'1000, 10000. Choose one, as in errors.query\("fes == 10000"\)',
    ):
        measure(parts[1].errors)
    with pytest.raises(ValueError, match="columns algorithm, function, dim"):
        measure(parts[1])


def test_printed_names_work_and_unknown_ones_get_a_list(parts):
    whole = parts[2]
    for measure in (
        lambda *pair: report.compare(whole.runs, *pair),
        lambda *pair: report.wins_ties_losses(whole.runs, pair[1]),
        lambda *pair: report.speed_ups(whole, *pair),
        lambda *pair: report.contrast(whole, *pair).functions,
    ):
        expected = measure("vde3", "de")
        assert len(expected) > 0
        assert measure("VDE-3", "DE").equals(expected)
        with pytest.raises(ValueError, match=r"\(de, vde1, vde3\), not 'jade'"):
            measure("vde3", "jade")
    (legend,) = report.target_distribution(whole, ["VDE-3"]).legends
    assert [text.get_text() for text in legend.texts] == ["VDE-3"]


def test_trials_that_are_never_called_get_one_warning():
    class Rule:
        propose = trials = staticmethod(lambda *_: (0.5, 0.9))
        update = staticmethod(np.shape)

    with warnings.catch_warnings(record=True, action="always") as heard:
        study([CustomDE(Rule())], [1, 2], max_evals=100)
        dataclasses.replace(CustomDE(Rule(), strategy="own"), pop_size=9)
    assert [(w.filename, 'pass strategy="own"' in str(w.message)) for w in heard] == [
        (__file__, True)
    ]


@pytest.mark.parametrize(
    ("runs", "tests", "is_enough"),
    [(4, 1, False), (5, 1, True), (7, 25, False), (8, 25, True)],
)
def test_a_verdict_needs_runs_that_could_show_a_win(runs, tests, is_enough, tmp_path):
    lab = report.Lab("x", {"runs": runs, "output": tmp_path})
    assert (lab.verdict("Yes.", tests=tests) == "Yes.") == is_enough
    assert lab.verdict("Yes.", report.estimate([1, 2])).startswith("Too little data")


def test_a_curve_needs_only_the_columns_that_it_draws():
    study = vdelib.run_study(["de"], [1], [10], runs=3, max_evals=1000, progress=False)
    whole, bare = report.panels(2, 2, (2, 2))[1]
    report.median_band(whole, study.traces)
    report.median_band(
        bare, study.traces[["algorithm", "run", "fes", "error"]].astype({"run": str})
    )
    grid = report.convergence_grid(study.traces.drop(columns="running")).axes[0]
    assert len({tuple(axes.lines[0].get_ydata()) for axes in (whole, bare, grid)}) == 1
