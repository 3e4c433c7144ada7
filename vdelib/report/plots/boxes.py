"""Box plots of the final errors."""

import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from vdelib.report.plots.axes import error_ticks, grid_shape, panels, problem_title
from vdelib.report.plots.style import legend, look
from vdelib.report.results.checking import comparable
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import titles
from vdelib.report.results.rounding import log_floor
from vdelib.support.drawing import Page, ink, literal, text_scale

_OPACITY = 0.55


def box_plots(results: pd.DataFrame) -> Figure:
    """The errors of the runs, with a panel for each problem.

    A box holds the middle half of the runs, and its whiskers reach the best and the
    worst. Runs that ended without a finite error are in no box, and are counted beside
    it as failed.

    results: a study's `runs`, or its `errors` at one checkpoint.
    """
    results, _ = comparable(results)
    labels = list(results["algorithm"].unique())
    names = [literal(name) for name in titles(labels).values()]
    problems = results.groupby(PROBLEM, sort=False)

    # If the names leave the boxes no room, the rows get numbers and a legend.
    names_width = 0.08 * max(map(len, names)) * text_scale()
    names_fit = not Page.width or Page.width > names_width + 1.5 * text_scale()
    numbers = [str(row + 1) for row in range(len(labels))]
    row_labels = names if names_fit else numbers
    figure, grid = _panels(len(problems), len(labels), names_width if names_fit else 0)
    _, columns = grid_shape(grid)

    for place, (problem, runs) in enumerate(problems):
        axes = grid[place]
        errors = runs["error"].to_numpy(float, na_value=np.nan)
        runs = runs.assign(has_failed=~np.isfinite(errors))
        _draw_boxes(axes, runs[~runs["has_failed"]], labels)
        _mark_failures(axes, runs, labels)
        axes.set_yticks(range(len(labels)), row_labels)
        axes.tick_params(left=False, labelleft=place % columns == 0)
        title = problem_title(problem, results, is_short=bool(Page.width))
        axes.set(title=title, xlabel="", ylabel="")
    figure.supxlabel("final error", fontsize="medium")
    if not names_fit:
        _explain_numbers(figure, labels, names)
    return figure


def _panels(
    count: int, boxes_in_each: int, names_width: float
) -> tuple[Figure, list[Axes]]:
    """Return as many panels in a row as fit beside the names, and at most five."""
    scale = text_scale()
    room = (Page.width or 10 * scale) - names_width
    narrowest = (1.15 if Page.width else 1.7) * scale
    most_columns = int(np.clip(room / narrowest, 1, 5))
    figure, grid = panels(count, most_columns, (2, 1))
    rows, columns = grid_shape(grid)
    width = Page.width or max(5.5, names_width + 1.9 * scale * columns)
    height = rows * (0.5 + 0.17 * boxes_in_each) * scale + 0.4
    figure.set_size_inches(width, height)
    return figure, grid


def _draw_boxes(axes: Axes, runs: pd.DataFrame, labels: list[str]) -> None:
    """Draw a box for each algorithm, on a logarithmic axis unless an error is < 0."""
    import seaborn  # slow to import

    if runs.empty:
        axes.set(xticks=[], ylim=(len(labels) - 0.5, -0.5))
        return
    floor = log_floor(runs)
    is_log = floor is not None
    if is_log:
        runs = runs.assign(error=runs["error"].clip(lower=floor))
    # The warning is about seaborn's own code.
    with warnings.catch_warnings(
        action="ignore", category=mpl.MatplotlibDeprecationWarning
    ):
        seaborn.boxplot(
            runs,
            x="error",
            y="algorithm",
            order=labels,
            whis=(0, 100),
            ax=axes,
            linecolor=ink(),
            linewidth=0.8,
        )
    for box in axes.patches:
        # An algorithm without runs has no box, so only its place tells whose a box is.
        row = round(box.get_path().get_extents().intervaly.mean())
        box.set_facecolor((look(labels[row])["color"], _OPACITY))
    if is_log:
        axes.set_xscale("log")
        axes.autoscale(axis="x")
        axes.get_xlim()  # settles the limits
        error_ticks(axes.xaxis, runs["error"].min())


def _mark_failures(axes: Axes, runs: pd.DataFrame, labels: list[str]) -> None:
    """Count the failed runs in a strip at the axis's worst end, clear of the boxes."""
    if not runs["has_failed"].any():
        return
    panel_to_data = axes.transAxes + axes.transData.inverted()
    right, _ = panel_to_data.transform((1.8, 0))
    axes.set_xlim(right=right)
    for label, has_failed in runs.groupby("algorithm")["has_failed"]:
        if has_failed.any():
            text = "all failed" if has_failed.all() else f"{has_failed.sum()} failed"
            axes.text(
                1,
                labels.index(label),
                text,
                fontsize="small",
                transform=axes.get_yaxis_transform(),
                va="center",
                ha="right",
            )


def _explain_numbers(figure: Figure, labels: list[str], names: list[str]) -> None:
    """Add a legend that gives each row's number its algorithm's name and colour."""
    keys = []
    for row, label in enumerate(labels):
        text = f"{row + 1}: {names[row]}"
        keys.append(Patch(color=look(label)["color"], alpha=_OPACITY, label=text))
    legend(figure, keys, handlelength=1)
