"""A figure by its number, and in the user's own style."""

import io
import shutil
import subprocess
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from helpers import overlapping_texts
from matplotlib import pyplot as plt
from matplotlib.colors import to_rgb
from PIL import Image

import vdelib
from vdelib import cli, report
from vdelib.algorithms import DE
from vdelib.lab import index, pictures
from vdelib.lab.chapter import SHARE
from vdelib.lab.notebooks import all_notebooks, cell_by_cell
from vdelib.support.resources import ROOT

AWKWARD = r"DE, $F=\tfrac12$ & 50%"


@pytest.fixture(scope="module")
def study():
    return vdelib.run_study(
        ["de", "vde1", "vde3", DE(F=0.5, name=AWKWARD)],
        [1, 10],
        [10],
        5,
        20_000,
        progress=False,
    )


@pytest.mark.parametrize(
    ("spellings", "titles"),
    [
        (
            ["Figure 4", "fig. 4", "FIG4", "figure_04", "figure_04_ema_weights.pdf"],
            ["Figure 4"],
        ),
        (
            [
                "Tables 18-19",
                "tables 18–19",
                "Table 18 to 19",
                "tab. 18 and 19",
                "Tables 17-19",
            ],
            ["Table 18", "Table 19"],
        ),
        (
            [
                "F9 30-D",
                "f9 30d",
                "F09_30D",
                "F9, D=30",
                "F9 in 30-D",
                "figures/05_convergence/F09_30D.png",
            ],
            ["F9 30-D"],
        ),
        (["F9"], ["F9 10-D", "F9 30-D"]),
        (["Figure 1, Table 2 and F3 10-D"], ["Figure 1", "Table 2", "F3 10-D"]),
        (["05_results/wins", "05_results\\wins.png"], ["wins"]),
    ],
)
def test_items_as_people_name_them(spellings, titles):
    assert [[item.title for item in index.named(text)] for text in spellings] == [
        titles
    ] * len(spellings)


@pytest.mark.parametrize(
    "typed", ["Table 17", "Figure 6", "F26", "F9 20-D", "Figure 4 and more", "", "19"]
)
def test_an_unknown_item_gets_a_list(typed):
    with pytest.raises(ValueError, match="(?s)Figure 1 to 5.*map_10D"):
        index.named(typed)


def test_the_index_names_files_that_exist():
    assert all(
        list(ROOT.glob(f"figures/{item.chapter}/{item.file}.*")) for item in index.ITEMS
    )


def test_just_the_named_files_are_written_as_they_are_committed(tmp_path, capsys):
    cli.main(
        [
            "figures",
            "--output",
            str(tmp_path),
            "--only",
            "Table 4, F9 30-D",
            "--only",
            "Table",
            "19",
        ]
    )
    printed = set(map(Path, capsys.readouterr().out.splitlines()))
    assert (
        printed == {path for path in tmp_path.rglob("*") if path.is_file()}
        and len(printed) == 6
    )
    for path in printed:
        kept = ROOT / path.relative_to(tmp_path)
        if (
            path.suffix == ".png"
        ):  # another machine's fonts may be drawn a little differently
            ours, theirs = (
                np.asarray(Image.open(file).convert("L"), float)
                for file in (path, kept)
            )
            assert ours.shape == theirs.shape and np.abs(ours - theirs).mean() < 0.5
        elif path.suffix != ".pdf":
            assert path.read_bytes() == kept.read_bytes()


@pytest.mark.parametrize(
    ("given", "name", "is_noted", "is_stamped"),
    [
        ({"functions": 9, "dims": 30}, "F09_30D", False, False),
        ({"functions": 9, "dims": 30}, "where_c_lives", True, True),
        ({"functions": 9, "runs": 5}, "F09_30D", True, True),
        ({"functions": 9, "runs": 5, "stamp": "no"}, "F09_30D", True, False),
    ],
)
def test_a_stamp_only_where_the_figures_own_runs_differ(
    given, name, is_noted, is_stamped, tmp_path, capsys
):
    figure = report.panels(1, 1, (2, 2))[0]
    (lab := report.Lab("05_convergence", given | {"output": tmp_path})).figure(
        figure, name, "A caption."
    )
    below = np.asarray(Image.open(lab.written[0]).convert("L"))[
        int(figure.bbox.height) + 1 :
    ]
    assert ("A caption. [Reduced" in capsys.readouterr().out, (below < 99).any()) == (
        is_noted,
        is_stamped,
    )


@pytest.fixture
def overlaps(monkeypatch):
    """By the figure's number, for all that a notebook saves."""
    found, render = [], pictures.rendered

    def looking(figure, stamp):
        files = render(figure, stamp)
        found.append(
            (Image.open(io.BytesIO(files[0])).width, overlapping_texts(figure))
        )
        return files

    monkeypatch.setattr(pictures, "rendered", looking)
    return found


@pytest.mark.extra
@pytest.mark.parametrize("path", all_notebooks()[2:9], ids=lambda path: path.stem)
def test_no_text_overlaps_at_16_cm(path, overlaps, tmp_path):
    list(
        cell_by_cell(path, {"output": tmp_path, "width": "16cm", SHARE: (0, None, 3)})
    )  # of the 50 graphs
    assert overlaps and all(found == (int(16 / 2.54 * 150), []) for found in overlaps)
    assert not (tmp_path / "figures").exists()


def test_the_grid_and_the_boxes_fit_a_column(overlaps, tmp_path):
    (tmp_path / "my.mplstyle").write_text("font.size: 8\nfont.family: STIXGeneral")
    lab = report.Lab(
        "x",
        {
            "output": tmp_path,
            "dims": 10,
            "width": "8,5 cm",
            "style": tmp_path / "my.mplstyle",
        },
    )
    study = lab.study()
    for figure in (report.convergence_grid(study.traces), report.box_plots(study.runs)):
        lab.figure(figure, "f", "A caption.")
        assert {axes.get_xticklabels()[0].get_size() for axes in figure.axes[-1:]} == {
            8
        }
        assert figure.get_figheight() < 25 / 2.54
    assert overlaps == [(int(8.5 / 2.54 * 150), [])] * 2
    report.Lab("x", {"output": tmp_path})
    assert mpl.rcParams["font.family"] == ["sans-serif"]


def test_the_check_sees_an_overlap():
    figure = plt.figure()
    (
        figure.text(0.5, 0.5, "one"),
        figure.text(0.51, 0.5, "two"),
        figure.text(0.99, 0, "three"),
    )
    assert overlapping_texts(figure) == [("three", "edge"), ("one", "two")]


PLOTS = {
    "grid": lambda s: report.convergence_grid(s.traces, zoom=True),
    "boxes": lambda s: report.box_plots(s.runs),
    "parameters": lambda s: report.parameter_graphs(s, 10, 10),
    "targets": report.target_distribution,
    "wins": lambda s: report.wins_and_losses(
        {(10, 20_000): {AWKWARD: report.contrast(s, AWKWARD, "de")}}
    ),
    "intervals": lambda s: report.intervals(
        {"≥ 5%": {AWKWARD: report.estimate([0.1, 0.9] * 3)}}, AWKWARD
    ),
    "result": lambda s: vdelib.minimize(
        sum, [(0, 1)], f"vde3(name='{AWKWARD}')", 500, seed=0
    ).plot(),
}
HAS_LATEX = (
    shutil.which("dvipng")
    and subprocess.getstatusoutput("kpsewhich sfss1200.pfb")[0] == 0
)
needs_latex = pytest.mark.skipif(
    not HAS_LATEX, reason="needs LaTeX with cm-super, as matplotlib does"
)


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
        for name, plot in PLOTS.items():
            (figure := plot(study)).savefig(pdf := io.BytesIO(), format="pdf")
            assert (
                b"/Type3" not in pdf.getvalue() and overlapping_texts(figure) == []
            ), name
            paper = to_rgb(figure.get_facecolor())
            assert all(
                to_rgb(line.get_color()) != paper
                for axes in figure.axes
                for line in axes.lines
            ), name


@pytest.mark.parametrize("style", ["default", "grayscale"])
def test_no_two_algorithms_share_a_line(style):
    with plt.style.context(style):
        assert (
            len(
                {
                    str(report.look(label))
                    for label in [*vdelib.algorithms.BY_NAME, *map(str, range(60))]
                }
            )
            == 75
        )
        assert (
            len(
                {
                    report.look(label)["linestyle"]
                    for label in ("de", "vde1", "vde2", "vde3")
                }
            )
            == 4
        )


@pytest.mark.parametrize("offset", [1e6, -1e6, 1e11])
def test_ticks_differ_on_a_large_offset(offset):
    own = vdelib.Problem(lambda x: offset + 0.1 * x @ x, [(-5, 5)] * 4)
    study = vdelib.run_study(
        ["de"], [own], runs=3, max_evals=1000, n_jobs=1, progress=False
    )
    for figure, axis in [
        (report.convergence_grid(study.traces), "yaxis"),
        (report.box_plots(study.runs), "xaxis"),
    ]:
        figure.draw_without_rendering()
        labels = [
            label.get_text() for label in getattr(figure.axes[0], axis).get_ticklabels()
        ]
        assert len(set(labels)) == len(labels) > 1


def test_a_zoom_crushes_no_curve_and_mixes_no_axes(study):
    stuck = vdelib.run_study(
        ["de", "de(CR=0.9, F=1)"], [9], [10], 3, 200_000, progress=False
    )
    assert (
        report.convergence_grid(stuck.traces, zoom=True).axes[0].get_xscale() == "log"
    )
    assert [
        axes.get_xscale()
        for axes in report.convergence_grid(study.traces, zoom=True).axes
    ] == ["linear"] * 2


def test_the_time_after_the_last_improvement_does_not_count():
    traces = pd.DataFrame(
        {"fes": [10, 20, 40, 100], "error": [3, 3, 1, 1], "running": True}
    )
    shares = report.time_shares(
        traces.assign(algorithm="a", function=1, dim=2, run=1), improving=True
    )
    assert shares["share"].tolist() == [0.25, 0.25, 0.5]


def test_latex_only_where_the_caller_says_so(tmp_path):
    lab = report.Lab(
        "x", {"output": tmp_path, "seed": 1, "algorithms": [DE(name="a_b")]}
    )
    for caption, expected in [
        ("$x_1$", r"\$x\_1\$"),
        (report.Latex("$x_1$"), "{$x_1$"),
    ]:
        lab.table(pd.DataFrame({"a": [1]}), "t", caption)
        assert (
            expected in (text := lab.written[-1].read_text("utf-8"))
            and r"algorithms a\_b" in text
        )


@pytest.mark.parametrize(
    ("name", "value"),
    [("width", 16), ("width", "16"), ("width", "1cm"), ("style", "gplot")],
)
def test_a_wrong_style_or_width_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be .*{value!r}"):
        report.Lab("x", {name: value})
