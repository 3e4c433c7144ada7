"""The graphs of section 5.3 show what the runs did."""

import numpy as np
import pytest

import vdelib
from vdelib import report

ALGORITHMS = ["de", "vde1", "vde2", "vde3"]


@pytest.fixture(scope="module")
def study():
    return vdelib.load_study(ALGORITHMS, functions=[1, 2, 9, 10], dims=[30])


def panels_of(study, function):
    figure = report.parameter_graphs(study, function, 30)
    return {axes.get_label(): axes for axes in figure.axes}


@pytest.mark.parametrize("function", [1, 2, 9])
def test_a_linear_curve_lands_where_the_median_run_ends(study, function):
    panels = panels_of(study, function)
    assert panels["error"].get_xscale() == "linear"
    assert panels["F_ema"].get_xscale() == "log"
    runs = study.runs[study.runs["function"] == function]
    needed = runs.groupby("algorithm")["nfev"].median()
    for label, line in zip(ALGORITHMS, panels["error"].lines, strict=True):
        fes, errors = line.get_data()
        landing = fes[np.argmax(errors < 1.001e-8)]
        assert landing == pytest.approx(needed[label], rel=0.03)


@pytest.mark.parametrize("function", [9, 10])
def test_the_line_of_the_least_F_is_in_view_at_the_lowest_F_drawn(study, function):
    panels = panels_of(study, function)
    least_F = [line.get_ydata()[0] for line in panels["F_ema"].lines[len(ALGORITHMS) :]]
    traces = study.traces[study.traces["function"] == function]
    lowest = traces.groupby("algorithm")["F"].min()[["vde1", "vde3"]].to_numpy()
    assert lowest - least_F == pytest.approx([0.01, 0.01], abs=0.0101)
    assert panels["F_ema"].get_ylim()[0] < min(least_F)
    assert [line.get_xdata()[0] for line in panels["F_ema shares"].lines] == least_F
