"""The map of F and CR, and the plots that came with it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import vdelib
from vdelib import report
from vdelib.algorithms import DE
from vdelib.arenas import scoring
from vdelib.theory import variance_factor


@pytest.fixture(scope="module")
def study():
    pairs = [DE(F=F, CR=CR, pop_size=20) for F in (0.1, 0.6) for CR in (0.1, 0.9)]
    return vdelib.run_study(
        [*pairs, "vde3"], [2], [2], runs=3, max_evals=20_000, progress=False
    )


@pytest.mark.filterwarnings("ignore:The budgets differ")
def test_the_lower_error_wins_and_then_the_faster_solver(study):
    runs = study.runs.head(5).assign(
        error=[1e-9, 5e-9, 2.001, 2.002, 1e-7], nfev=[900, 800, 50, 60, 10]
    )
    found = report.standings(vdelib.Study(runs, None, None, None, study.settings))
    assert found["standing"].tolist() == pytest.approx([0.7, 0.9, 0.2, 0.2, 0.5])


def test_a_map_has_its_star_its_limits_and_its_path_in_their_places(study):
    ranked, axes = report.standings(study), plt.subplots()[1]
    pairs, limits = ranked.query("algorithm != 'vde3'"), study.settings.iloc[-1]
    report.settings_map(axes, pairs, study.traces.query("algorithm == 'vde3'"), limits)
    low, high, path, _, star = (line.get_xydata() for line in axes.lines)
    for curve, c in [(low, 1.2), (high, 1.6)]:
        assert variance_factor(curve[:, 1], curve[:, 0], 20) == pytest.approx(c)
    assert path[0].tolist() == [0.9, 0.9] and star.tolist() == [[0.9, 0.6]]


def test_zoom_is_linear_only_where_the_problem_is_solved(study):
    solved = study.traces.query("algorithm == 'vde3'")
    axes = report.convergence_grid(solved, zoom=True).axes[0]
    needed = study.runs.query("algorithm == 'vde3'")["nfev"].median()
    assert axes.get_xscale() == "linear" and needed < axes.get_xlim()[1] < 1.3 * needed
    assert (
        report.convergence_grid(solved.query("fes <= 500"), zoom=True)
        .axes[0]
        .get_xscale()
        == "log"
    )
    assert report.convergence_grid(solved).axes[0].get_xscale() == "log"


def test_a_function_in_four_arenas_counts_once():
    values = np.random.default_rng(0).random(24)

    def interval(arena_count, functions):
        index = pd.MultiIndex.from_product(
            [range(arena_count), functions], names=["arena", "function"]
        )
        return scoring.overall(
            pd.Series(np.tile(values[: len(functions)], arena_count), index)
        )

    bbob = [f"bbob F{n}" for n in range(1, 25)]
    assert interval(4, bbob) == pytest.approx(interval(1, bbob))
    assert interval(1, bbob) == pytest.approx(report.estimate(values), abs=0.01)
    assert not interval(2, [15, 16, 17]).has_interval
