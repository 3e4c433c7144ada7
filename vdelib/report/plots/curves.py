"""Curves along the runs: the error, and the parameters."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdelib.engine.problem import SOLVED
from vdelib.report.plots.axes import (
    error_ticks,
    evaluations_axis,
    panels,
    problem_title,
)
from vdelib.report.plots.style import DOTS, legend, look
from vdelib.report.results.checking import each_run_once, or_else, with_columns
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import function_title
from vdelib.report.stats.traces import time_shares
from vdelib.study import Study
from vdelib.support.drawing import Page, literal, new_figure, text_scale

_PARAMETERS = {"F_ema": "average F", "CR_ema": "average CR", "c": "c"}
_MOST_BANDS = 6  # more would hide the lines
_WIDEST_ZOOM = 5  # from the first algorithm's end to the last; beyond it a linear axis crushes the first


def linear_ends(traces: pd.DataFrame) -> dict[tuple[object, ...], float]:
    """For each problem, where a linear axis of evaluations should end. None, unless that suits them all."""
    is_running = (
        traces.groupby([*PROBLEM, "algorithm", "fes"], sort=False)["running"].mean()
        >= 0.5
    )
    ends = (
        is_running[is_running]
        .reset_index()
        .groupby([*PROBLEM, "algorithm"], sort=False)["fes"]
        .max()
    )
    first, last = (ends.groupby(PROBLEM, sort=False).agg(how) for how in ("min", "max"))
    budget = traces.groupby(PROBLEM, sort=False)["fes"].max().reindex(last.index)
    if (first == budget).all() or (last > _WIDEST_ZOOM * first).any():
        return {}
    return (1.25 * last).clip(upper=budget).to_dict()


def zoom_to(axes: Axes, end: float) -> None:
    axes.set(xscale="linear", xlim=(0, end))
    axes.xaxis.set_major_locator(
        ticker.MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3)
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")


def median_band(
    axes: Axes, traces: pd.DataFrame, column: str = "error", zoom: bool = False
) -> None:
    """Draw each algorithm's median over its runs on one problem, in a band that holds the middle half.

    With over six algorithms there are no bands. A finished run keeps its last value, so the early finishers
    do not drop out of the curve. A parameter's curve ends when half of the runs have.

    axes: the matplotlib axes to draw on.
    traces: the rows of a study's `traces` for one problem.
    column: "error", or a parameter such as "F_ema".
    zoom: a linear axis of evaluations if the problem gets solved, so that a saving shows. It stays
        logarithmic if one algorithm takes over five times as long as another.
    """
    traces = or_else(traces, function=0, dim=0, running=True)
    last = with_columns(traces, "fes", "run", column)["fes"].max()
    shown = traces[(traces["fes"] >= min(100, last / 10)) & traces[column].notna()]
    is_error, marks = column == "error", shown["fes"].nunique()
    is_log = is_error and shown["error"].min() >= -SOLVED
    for label, rows in (algorithms := shown.groupby("algorithm", sort=False)):
        # As `rows.pivot` would, which is slow when there are hundreds of panels.
        fes, row = np.unique(rows["fes"], return_inverse=True)
        if len(np.unique(row + len(fes) * rows["run"].factorize()[0])) < len(rows):
            if len(rows.drop_duplicates(PROBLEM)) > 1:
                raise ValueError(
                    f"traces must be of one problem, but {label} has several"
                )
            rows = each_run_once(rows, along="fes")
            fes, row = np.unique(rows["fes"], return_inverse=True)
        runs, place = np.unique(rows["run"], return_inverse=True)
        values = np.full((len(fes), len(runs)), np.nan)
        values[row, place] = rows[column]
        if not is_error:
            is_running = 2 * np.bincount(row, rows["running"]) >= np.bincount(row)
            fes, values = fes[is_running], values[is_running]
        with np.errstate(invalid="ignore"):  # ∞, until a run finds a finite value
            low, median, high = np.quantile(
                values.clip(SOLVED if is_log else -np.inf), [0.25, 0.5, 0.75], 1
            )
        if (
            is_error and 3 * len(fes) < marks
        ):  # a rival's few checkpoints; a line would be made up
            axes.vlines(fes, low, high, color=look(str(label))["color"], linewidth=0.8)
            axes.plot(
                fes,
                median,
                **look(str(label)) | DOTS,
                clip_on=False,
                gid=f"dots of {label}",
            )
            continue
        if algorithms.ngroups <= _MOST_BANDS:
            axes.fill_between(
                fes, low, high, color=look(str(label))["color"], alpha=0.15, linewidth=0
            )
        axes.plot(fes, median, **look(str(label)))
    evaluations_axis(axes, last)
    for end in linear_ends(traces).values() if zoom else ():
        zoom_to(axes, end)
    if is_error and not np.isfinite(axes.dataLim.intervaly).all():
        axes.text(
            0.5, 0.5, "the median run failed", ha="center", transform=axes.transAxes
        )
        axes.set_yticks([])
    elif is_log:
        axes.set_yscale("log")
        axes.get_ylim()  # settles the limits
        error_ticks(axes.yaxis, axes.dataLim.y0)


def convergence_grid(traces: pd.DataFrame, zoom: bool = False) -> Figure:
    """`median_band` of the error, with a panel for each problem.

    traces: rows of a study's `traces`.
    zoom: linear axes of evaluations, if some problem gets solved and that suits every panel.

    >>> study = vdelib.run_study(["de", "vde3"], [1, 2], [10], runs=3, max_evals=5000, progress=False)
    >>> report.convergence_grid(study.traces).savefig("convergence.pdf")
    """
    traces = or_else(traces, running=True)
    problems = with_columns(traces, "fes").groupby(PROBLEM, sort=False)
    is_large, ends = len(problems) > 12, linear_ends(traces) if zoom else {}
    is_shared = not ends and problems["fes"].max().nunique() == 1
    size = (2.1, 1.6) if is_large else (3.1, 2.2)
    figure, grid = panels(len(problems), 5 if is_large else 3, size)
    for axes, (problem, rows) in zip(grid, problems, strict=True):
        median_band(axes, rows)
        if ends:
            zoom_to(axes, ends[problem])
        axes.set_title(problem_title(problem, traces, bool(Page.width)))
    for axes in grid[: -grid[0].get_gridspec().ncols] if is_shared and is_large else ():  # type: ignore[union-attr]
        axes.tick_params(labelbottom=False)
    figure.supxlabel("evaluations", fontsize="medium")
    bands = " and quartiles" * (traces["algorithm"].nunique() <= _MOST_BANDS)
    figure.supylabel(f"error (median{bands})", fontsize="medium")
    legend(figure, traces["algorithm"].unique())
    return figure


def _distribution(
    axes: Axes, shares: pd.DataFrame, column: str, limits: pd.Series
) -> None:
    known = shares.dropna(subset=column)
    moving = {
        k: rows
        for k, rows in known.groupby("algorithm", sort=False)
        if np.ptp(rows[column]) > 1e-9
    }
    if not moving:
        reason = "not adapted" if len(known) else "not traced"
        axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    limits = limits[
        limits.index.get_level_values(0).isin(list(moving)) & (limits > 0)
    ]  # 0 is no fence
    values = np.concatenate([limits, *(rows[column] for rows in moving.values())])
    edges = ticker.MaxNLocator(40, steps=[1, 2, 2.5, 5, 10]).tick_values(
        values.min(), values.max()
    )
    for label, rows in moving.items():
        heights = np.histogram(
            rows[column].clip(edges[0], edges[-1]), edges, weights=rows["share"]
        )[0]
        line = look(str(label))
        paint = dict(
            facecolor=(line["color"], 0.3),
            edgecolor=line["color"],
            linestyle=line["linestyle"],
        )
        axes.stairs(
            100 * heights / heights.sum(), edges, fill=True, linewidth=0.8, **paint
        )
    for (label, _), limit in limits.items():
        axes.axvline(limit, **look(label), linewidth=0.7)
    axes.locator_params(nbins=3)


def parameter_graphs(study: Study, function: int | str, dim: int) -> Figure:
    """The thesis's section 5.3 for one problem: the error, and what became of F, CR and c.

    Each parameter has its median over the runs, and the distribution of its values while a run still
    improves. Thin lines are its limits. Without an average of F or CR, the value itself is drawn.

    study: one with traces, as `run_study` returns it.
    function: as its tables have it, such as 9; or "F9".
    dim: the dimension.
    """
    problems = {
        (function_title(f), d): f
        for f, d in study.settings[PROBLEM].itertuples(index=False)
    }
    if (asked := (function_title(function), dim)) not in problems:
        known = ", ".join(f"{name} in {d}-D" for name, d in problems)
        raise ValueError(
            f"function and dim must be one of the study's ({known}), not {function!r}, {dim!r}"
        )
    both = study.traces, study.settings
    traces, settings = (
        t[(t["function"] == problems[asked]) & (t["dim"] == dim)] for t in both
    )
    traces = traces.fillna({"F_ema": traces["F"], "CR_ema": traces["CR"]})
    shares, ends = time_shares(traces, improving=True), linear_ends(traces)

    pairs = [[column, f"{column} shares"] for column in _PARAMETERS]
    is_narrow = Page.width and Page.width < 8.5 * text_scale()
    figure = new_figure(
        *np.multiply((11, 7.4 if is_narrow else 4.7), max(1, text_scale()))
    )
    if is_narrow:
        grid = figure.subplot_mosaic(
            [["error"] * 2, *pairs], height_ratios=[1.5, 1, 1, 1]
        )  # type: ignore[list-item]
    else:
        grid = figure.subplot_mosaic(
            [["error", *row] for row in zip(*pairs, strict=True)],
            width_ratios=[1.7, 1, 1, 1],
        )  # type: ignore[misc]
    for column, label in ({"error": "error"} | _PARAMETERS).items():
        median_band(axes := grid[column], traces, column)
        for end in ends.values():
            zoom_to(axes, end)
        axes.set(xlabel="evaluations", ylabel=label)
    grid["error"].set_title(problem_title(asked, traces, is_short=False))
    for column, label in _PARAMETERS.items():
        name = column.removesuffix("_ema")
        limits = (
            settings.set_index("algorithm")
            .filter([f"{name}_min", f"{name}_max"])
            .stack()
            .dropna()
        )
        grid[column].set_ylim(grid[column].get_ylim())  # zoomed to the data
        grid[column].locator_params(axis="y", nbins=4)
        _distribution(beside := grid[f"{column} shares"], shares, column, limits)
        for (algorithm, _), limit in limits.items():
            grid[column].axhline(limit, **look(algorithm), linewidth=0.7)
        beside.set(
            xlabel=label, ylabel=literal("% of the time") if beside.patches else ""
        )
    legend(figure, traces["algorithm"].unique())
    return figure
