"""Figures and tables on the user's page: its width, its style, and the stamp."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from helpers import overlapping_texts
from lab_helpers import save
from matplotlib import pyplot as plt
from PIL import Image

from vdelib import report
from vdelib.algorithms import DE
from vdelib.lab import pictures
from vdelib.lab.notebooks import all_notebooks, cell_by_cell

THESIS_CHAPTERS = [path for path in all_notebooks() if "02" <= path.name < "07"]
CM_PER_INCH = 2.54
DOTS_PER_INCH = 150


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
    given, name, is_noted, is_stamped, capsys
):
    figure, _ = report.panels(1, 1, (2, 2))
    lab = report.Lab("05_convergence", given)
    lab.figure(figure, name, "A caption.")
    assert ("A caption. [Reduced" in capsys.readouterr().out) == is_noted
    brightness = np.asarray(Image.open(lab.written[0]).convert("L"))
    below_the_figure = brightness[int(figure.bbox.height) + 1 :]
    assert (below_the_figure < 99).any() == is_stamped


def test_the_check_sees_an_overlap():
    figure = plt.figure()
    figure.text(0.5, 0.5, "one")
    figure.text(0.51, 0.5, "two")
    figure.text(0.99, 0, "three")
    assert overlapping_texts(figure) == [("three", "edge"), ("one", "two")]


@pytest.fixture
def overlaps(monkeypatch):
    """List the overlapping texts of all figures that this process saves."""
    faults = []
    render = pictures.rendered

    def checking(figure, stamp):
        files = render(figure, stamp)
        faults.append(overlapping_texts(figure))
        return files

    monkeypatch.setattr(pictures, "rendered", checking)
    return faults


def assert_all_fit(overlaps, centimetres):
    """Assert that each saved picture was checked, has no overlap, and is this wide."""
    widths = [Image.open(path).width for path in Path("custom").rglob("*.png")]
    assert widths
    assert overlaps == [[]] * len(widths)
    assert set(widths) == {int(centimetres / CM_PER_INCH * DOTS_PER_INCH)}


@pytest.mark.extra
@pytest.mark.parametrize("path", THESIS_CHAPTERS, ids=lambda path: path.stem)
def test_no_text_overlaps_at_16_cm(path, overlaps, monkeypatch):
    def a_third_of_the_graphs(lab, items, unit):
        return list(items)[::3] if unit == "figures" else items

    monkeypatch.setattr(report.Lab, "progress", a_third_of_the_graphs)
    list(cell_by_cell(path, {"width": "16cm", "n_jobs": 1}))
    assert_all_fit(overlaps, 16)
    assert not Path("figures").exists()


def test_the_grid_and_the_boxes_fit_a_column(overlaps):
    save({"my.mplstyle": "font.size: 8\nfont.family: STIXGeneral"})
    lab = report.Lab("x", {"dims": 10, "width": "8,5 cm", "style": "my.mplstyle"})
    study = lab.study()
    figures = {
        "grid": report.convergence_grid(study.traces),
        "boxes": report.box_plots(study.runs),
    }
    for name, figure in figures.items():
        lab.figure(figure, name, "A caption.")
        assert figure.axes[-1].get_xticklabels()[0].get_size() == 8
        assert figure.get_figheight() < 25 / CM_PER_INCH
    assert_all_fit(overlaps, 8.5)

    report.Lab("x", {})
    assert mpl.rcParams["font.family"] == ["sans-serif"]


@pytest.mark.parametrize(
    ("caption", "expected"), [("$x_1$", r"\$x\_1\$"), (report.Latex("$x_1$"), "{$x_1$")]
)
def test_latex_only_where_the_caller_says_so(caption, expected):
    lab = report.Lab("x", {"seed": 1, "algorithms": [DE(name="a_b")]})
    lab.table(pd.DataFrame({"a": [1]}), "t", caption)
    latex = lab.written[-1].read_text("utf-8")
    assert expected in latex
    assert r"algorithms a\_b" in latex


@pytest.mark.parametrize(
    ("name", "value"),
    [("width", 16), ("width", "16"), ("width", "1cm"), ("style", "gplot")],
)
def test_a_wrong_style_or_width_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be .*{value!r}"):
        report.Lab("x", {name: value})
