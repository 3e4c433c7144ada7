"""Every plot can be read: in any style, with any label, and at any scale."""

import io
import shutil
import subprocess

import pandas as pd
import pytest
from helpers import overlapping_texts
from matplotlib import pyplot as plt
from matplotlib.colors import to_rgb

import vdelib
from vdelib import report
from vdelib.algorithms import BY_NAME, DE

AWKWARD = r"DE, $F=\tfrac12$ & 50%"
QUIETLY = {"n_jobs": 1, "progress": False}
HAS_LATEX = (
    shutil.which("dvipng")
    and subprocess.getstatusoutput("kpsewhich sfss1200.pfb")[0] == 0
)
needs_latex = pytest.mark.skipif(
    not HAS_LATEX, reason="needs LaTeX with cm-super, as matplotlib does"
)


@pytest.fixture(scope="module")
def study():
    algorithms = ["de", "vde1", "vde3", DE(F=0.5, name=AWKWARD)]
    return vdelib.run_study(algorithms, [1, 10], [10], 5, 20_000, **QUIETLY)


def every_plot(study):
    """Return a figure of each kind, with an awkward label, by the kind's name."""
    contrast = report.contrast(study, AWKWARD, "de")
    estimate = report.estimate([0.1, 0.9] * 3)
    result = vdelib.minimize(sum, [(0, 1)], f"vde3(name='{AWKWARD}')", 500, seed=0)
    return {
        "grid": report.convergence_grid(study.traces, zoom=True),
        "boxes": report.box_plots(study.runs),
        "parameters": report.parameter_graphs(study, 10, 10),
        "targets": report.target_distribution(study),
        "wins": report.wins_and_losses({(10, 20_000): {AWKWARD: contrast}}),
        "intervals": report.intervals({"≥ 5%": {AWKWARD: estimate}}, AWKWARD),
        "result": result.plot(),
    }


@pytest.mark.filterwarnings("error::UserWarning")  # as for a sign that the font lacks
@pytest.mark.parametrize(
    "style",
    [
        "dark_background",
        {"font.family": "STIXGeneral", "font.size": 16},
        pytest.param({"text.usetex": True}, marks=[needs_latex, pytest.mark.extra]),
    ],
    ids=str,
)
def test_every_plot_stands_alone(style, study):
    with plt.style.context(["default", style]):
        for name, figure in every_plot(study).items():
            pdf = io.BytesIO()
            figure.savefig(pdf, format="pdf")
            assert b"/Type3" not in pdf.getvalue(), name
            assert overlapping_texts(figure) == [], name
            lines = [line for axes in figure.axes for line in axes.lines]
            inks = {to_rgb(line.get_color()) for line in lines}
            assert to_rgb(figure.get_facecolor()) not in inks, name


@pytest.mark.parametrize("style", ["default", "grayscale"])
def test_no_two_algorithms_share_a_line(style):
    labels = [*BY_NAME, *map(str, range(60))]
    with plt.style.context(style):
        looks = {label: report.look(label) for label in labels}
    assert len(set(map(str, looks.values()))) == len(labels)
    dashes = {looks[label]["linestyle"] for label in ("de", "vde1", "vde2", "vde3")}
    assert len(dashes) == 4


@pytest.mark.parametrize("offset", [1e6, -1e6, 1e11])
def test_ticks_differ_on_a_large_offset(offset):
    problem = vdelib.Problem(lambda x: offset + 0.1 * x @ x, [(-5, 5)] * 4)
    study = vdelib.run_study(["de"], [problem], runs=3, max_evals=1000, **QUIETLY)
    curves = report.convergence_grid(study.traces).axes[0]
    boxes = report.box_plots(study.runs).axes[0]
    for axis in (curves.yaxis, boxes.xaxis):
        axis.figure.draw_without_rendering()
        labels = [label.get_text() for label in axis.get_ticklabels()]
        assert len(set(labels)) == len(labels) > 1


def zoomed_scales(study):
    figure = report.convergence_grid(study.traces, zoom=True)
    return [axes.get_xscale() for axes in figure.axes]


def test_a_zoom_crushes_no_curve_and_mixes_no_axes(study):
    stuck = vdelib.run_study(
        ["de", "de(CR=0.9, F=1)"], [9], [10], 3, 200_000, **QUIETLY
    )
    assert zoomed_scales(stuck)[0] == "log"
    assert zoomed_scales(study) == ["linear", "linear"]


def test_the_time_after_the_last_improvement_does_not_count():
    traces = pd.DataFrame({"fes": [10, 20, 40, 100], "error": [3, 3, 1, 1]})
    traces = traces.assign(running=True, algorithm="a", function=1, dim=2, run=1)
    shares = report.time_shares(traces, improving=True)
    assert shares["share"].tolist() == [0.25, 0.25, 0.5]
