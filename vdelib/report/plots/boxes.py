"""Box plots of the final errors."""

import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from vdelib.engine.problem import SOLVED
from vdelib.report.plots.axes import error_ticks, panels, problem_title
from vdelib.report.plots.style import legend, look
from vdelib.report.results.checking import comparable
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import titles
from vdelib.support.drawing import Page, ink, literal, text_scale


def _boxes(axes: Axes, found: pd.DataFrame, labels: list[str]) -> None:
    import seaborn  # slow to import

    if found.empty:
        axes.set(xticks=[], ylim=(len(labels) - 0.5, -0.5))
        return
    is_log = found["error"].min() >= -SOLVED  # just below 0 is rounding
    found = found.assign(error=found["error"].clip(lower=SOLVED if is_log else None))
    # The warning is about seaborn's own code.
    with warnings.catch_warnings(
        action="ignore", category=mpl.MatplotlibDeprecationWarning
    ):
        lines = {"linecolor": ink(), "linewidth": 0.8}
        seaborn.boxplot(
            found,
            x="error",
            y="algorithm",
            order=labels,
            whis=(0, 100),
            ax=axes,
            **lines,
        )
    for box in axes.patches:
        row = round(box.get_path().get_extents().intervaly.mean())
        box.set_facecolor((look(labels[row])["color"], 0.55))
    if is_log:
        axes.set_xscale("log")
        axes.autoscale(axis="x")
        axes.get_xlim()  # settles the limits
        error_ticks(axes.xaxis, found["error"].min())


def _mark_failures(
    axes: Axes, has_failed: "pd.api.typing.SeriesGroupBy", labels: list[str]
) -> None:
    """In a strip at the axis's worst end, where no box can hide them."""
    if has_failed.any().any():
        axes.set_xlim(
            right=(axes.transAxes + axes.transData.inverted()).transform((1.8, 0))[0]
        )
    for label, runs in has_failed:
        if runs.any():
            text = "all failed" if runs.all() else f"{runs.sum()} failed"
            place: dict = {
                "transform": axes.get_yaxis_transform(),
                "va": "center",
                "ha": "right",
            }
            axes.text(1, labels.index(label), text, fontsize="small", **place)


def box_plots(results: pd.DataFrame) -> Figure:
    """The errors of the runs, with a panel for each problem.

    A box holds the middle half of the runs, and its whiskers reach the best and the worst. Runs that
    ended without a finite error are in no box, and are counted beside it as failed.

    results: a study's `runs`, or its `errors` at one checkpoint.
    """
    results, _ = comparable(results)
    labels, problems = (
        list(results["algorithm"].unique()),
        results.groupby(PROBLEM, sort=False),
    )
    names = list(map(literal, titles(labels).values()))
    scale, longest = text_scale(), max(map(len, names))
    has_room = (
        not Page.width or Page.width > (0.08 * longest + 1.5) * scale
    )  # for the names beside the boxes
    beside = 0.08 * longest * scale * has_room
    columns = max(
        1,
        int(
            ((Page.width or 10 * scale) - beside)
            / ((1.15 if Page.width else 1.7) * scale)
        ),
    )
    figure, grid = panels(len(problems), min(columns, 5), (2, 1))
    columns, rows = grid[0].get_gridspec().ncols, grid[0].get_gridspec().nrows  # type: ignore[union-attr]
    height = rows * (0.5 + 0.17 * len(labels)) * scale + 0.4
    figure.set_size_inches(
        Page.width or max(5.5, beside + 1.9 * scale * columns), height
    )
    for place, (axes, (problem, found)) in enumerate(zip(grid, problems, strict=True)):
        has_failed = ~np.isfinite(found["error"].to_numpy(float, na_value=np.nan))
        _boxes(axes, found[~has_failed], labels)
        _mark_failures(
            axes, pd.Series(has_failed).groupby(found["algorithm"].to_numpy()), labels
        )
        axes.set_yticks(
            range(len(labels)),
            names if has_room else map(str, range(1, len(labels) + 1)),
        )
        axes.tick_params(left=False, labelleft=place % columns == 0)
        axes.set(
            title=problem_title(problem, results, bool(Page.width)),
            xlabel="",
            ylabel="",
        )
    figure.supxlabel("final error", fontsize="medium")
    if not has_room:
        keys = (
            Patch(color=look(label)["color"], alpha=0.55, label=f"{k + 1}: {names[k]}")
            for k, label in enumerate(labels)
        )
        legend(figure, keys, handlelength=1)
    return figure
