"""Curves along the runs: the error, and the parameters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdelib.report.plots.axes import (
    error_ticks,
    evaluations_axis,
    first_evaluation,
    grid_shape,
    panels,
    problem_title,
)
from vdelib.report.plots.style import DOTS, dots_id, legend, look
from vdelib.report.results.checking import (
    each_run_once,
    or_else,
    refuse_all_but_a_study,
    with_columns,
)
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import function_title
from vdelib.report.results.rounding import log_floor
from vdelib.report.stats.traces import time_shares
from vdelib.study import Study
from vdelib.support.drawing import Page, literal, new_figure, text_scale
from vdelib.theory import mutation_factor

# For each column of the traces, the label of its axis.
_PARAMETERS = {"F_ema": "average F", "CR_ema": "average CR", "c": "c"}
_MOST_BANDS = 6  # more would hide the lines
# If one algorithm takes longer than this many times another, a linear axis crushes it.
_WIDEST_ZOOM = 5


def median_band(
    axes: Axes, traces: pd.DataFrame, column: str = "error", zoom: bool = False
) -> None:
    """Draw each algorithm's median on one problem, in a band of half of its runs.

    The band holds the middle half. With over six algorithms there are no bands. A
    finished run keeps its last value, so the early finishers do not drop out of the
    curve. A parameter's curve ends when half of the runs have.

    axes: the matplotlib axes to draw on.
    traces: the rows of a study's `traces` for one problem.
    column: "error", or a parameter such as "F_ema".
    zoom: draw the error on a linear axis of evaluations if the problem gets solved, so
        that a saving shows. The axis stays logarithmic if one algorithm takes over five
        times as long as another, and for a parameter, which moves too fast for the few
        late checkpoints.
    """
    traces = or_else(traces, function=0, dim=0, running=True)
    linear_end = None
    if zoom and column == "error":
        linear_end = max(_linear_ends(traces).values(), default=None)
    _draw_band(axes, traces, column, linear_end)


def _draw_band(
    axes: Axes, traces: pd.DataFrame, column: str, linear_end: float | None
) -> None:
    """Draw `median_band`'s curves, on a linear axis if that is given an end."""
    last = with_columns(traces, "fes", "run", column)["fes"].max()
    is_on_axis = traces["fes"] >= first_evaluation(last)
    shown = traces[is_on_axis & traces[column].notna()]
    is_error = column == "error"
    floor = log_floor(shown) if is_error else None
    is_log = floor is not None
    checkpoint_count = shown["fes"].nunique()

    algorithms = shown.groupby("algorithm", sort=False)
    for label, rows in algorithms:
        fes, values = _values_by_checkpoint(rows, column)
        if floor is not None:
            values = values.clip(floor)
        with np.errstate(invalid="ignore"):  # ∞, until a run finds a finite value
            low, median, high = np.quantile(values, [0.25, 0.5, 0.75], 1)
        line = look(str(label))
        colour = line["color"]
        if is_error and 3 * len(fes) < checkpoint_count:
            # A rival has few checkpoints, and a line between them would be made up.
            axes.vlines(fes, low, high, color=colour, linewidth=0.8)
            axes.plot(fes, median, **line | DOTS, clip_on=False, gid=dots_id(label))
            continue
        if linear_end is not None and floor is not None:
            fes, (low, median, high) = _with_landings(fes, [low, median, high], floor)
        if algorithms.ngroups <= _MOST_BANDS:
            axes.fill_between(fes, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.plot(fes, median, **line)

    evaluations_axis(axes, last)
    if linear_end is not None:
        _zoom_to(axes, linear_end)
    if is_error and not np.isfinite(axes.dataLim.intervaly).all():
        _write_in_the_middle(axes, "the median run failed")
        axes.set_yticks([])
    elif is_log:
        axes.set_yscale("log")
        axes.get_ylim()  # settles the limits
        error_ticks(axes.yaxis, axes.dataLim.y0)


def _values_by_checkpoint(
    rows: pd.DataFrame, column: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return one algorithm's checkpoints, and its values by checkpoint and run.

    A parameter has only the checkpoints at which at least half of the runs go on.
    """
    if rows.duplicated(["run", "fes"]).any():
        if len(rows.drop_duplicates(PROBLEM)) > 1:
            label = rows["algorithm"].iloc[0]
            raise ValueError(f"traces must be of one problem, but {label} has several")
        rows = each_run_once(rows, along="fes")

    # `rows.pivot` would do this, but is slow when there are hundreds of panels.
    fes, checkpoint_index = np.unique(rows["fes"], return_inverse=True)
    runs, run_index = np.unique(rows["run"], return_inverse=True)
    values = np.full((len(fes), len(runs)), np.nan)
    values[checkpoint_index, run_index] = rows[column]
    if column == "error":
        return fes, values

    running_count = np.bincount(checkpoint_index, weights=rows["running"])
    goes_on = 2 * running_count >= np.bincount(checkpoint_index)
    return fes[goes_on], values[goes_on]


def _with_landings(
    fes: np.ndarray, curves: list[np.ndarray], floor: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the checkpoints and curves of errors, with the points where they land.

    Late checkpoints lie far apart on a linear axis. A line to the first one after a
    run's end would bend, as if the run had slowed down.
    """
    landed_fes = [_moved_to_landing(fes, errors, floor) for errors in curves]
    all_fes = np.union1d(fes, np.concatenate(landed_fes))
    landed_curves = []
    for its_fes, errors in zip(landed_fes, curves, strict=True):
        log_errors = np.interp(all_fes, its_fes, np.log(errors))
        landed_curves.append(np.exp(log_errors))
    return all_fes, landed_curves


def _moved_to_landing(fes: np.ndarray, errors: np.ndarray, floor: float) -> np.ndarray:
    """Move a curve's first checkpoint on the floor back to where its slope leads."""
    moved = fes.astype(float)
    first = np.argmax(errors <= floor)  # 0 if it never gets there
    if first < 2:
        return moved
    before, last = errors[first - 2 : first]
    if last < before < np.inf:
        fes_per_fall = (fes[first - 1] - fes[first - 2]) / np.log(before / last)
        landing = fes[first - 1] + fes_per_fall * np.log(last / floor)
        moved[first] = min(landing, fes[first])
    return moved


def _linear_ends(traces: pd.DataFrame) -> dict[tuple[object, ...], float]:
    """Return for each problem where a linear axis of evaluations should end.

    That is a little after the last algorithm has ended half of its runs. The result is
    empty if no problem gets solved, or if a linear axis would crush any curve.
    """
    curve = [*PROBLEM, "algorithm"]
    share_running = traces.groupby([*curve, "fes"], sort=False)["running"].mean()
    going_on = share_running[share_running >= 0.5].reset_index()
    ends = going_on.groupby(curve, sort=False)["fes"].max()
    first_end = ends.groupby(PROBLEM, sort=False).min()
    last_end = ends.groupby(PROBLEM, sort=False).max()
    budget = traces.groupby(PROBLEM, sort=False)["fes"].max().reindex(last_end.index)
    none_is_solved = (first_end == budget).all()
    would_crush = (last_end > _WIDEST_ZOOM * first_end).any()
    if none_is_solved or would_crush:
        return {}
    return (1.25 * last_end).clip(upper=budget).to_dict()


def _zoom_to(axes: Axes, end: float) -> None:
    """Make the axis of evaluations linear, from 0 to `end`."""
    axes.set(xscale="linear", xlim=(0, end))
    locator = ticker.MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _write_in_the_middle(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def convergence_grid(traces: pd.DataFrame, zoom: bool = False) -> Figure:
    """`median_band` of the error, with a panel for each problem.

    traces: rows of a study's `traces`.
    zoom: linear axes of evaluations, if some problem gets solved and that suits every
        panel.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [1, 2], [10], runs=3, max_evals=5000, progress=False
    ... )
    >>> report.convergence_grid(study.traces).savefig("convergence.pdf")
    """
    traces = or_else(traces, running=True)
    problems = with_columns(traces, "fes").groupby(PROBLEM, sort=False)
    ends = _linear_ends(traces) if zoom else {}
    is_large = len(problems) > 12
    if is_large:
        figure, grid = panels(len(problems), 5, (2.1, 1.6))
    else:
        figure, grid = panels(len(problems), 3, (3.1, 2.2))
    for axes, (problem, rows) in zip(grid, problems, strict=True):
        _draw_band(axes, rows, "error", ends.get(problem))
        axes.set_title(problem_title(problem, traces, is_short=bool(Page.width)))

    has_one_x_axis = not ends and problems["fes"].max().nunique() == 1
    if is_large and has_one_x_axis:
        _, columns = grid_shape(grid)
        for axes in grid[:-columns]:
            axes.tick_params(labelbottom=False)
    labels = traces["algorithm"].unique()
    statistics = "median and quartiles" if len(labels) <= _MOST_BANDS else "median"
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel(f"error ({statistics})", fontsize="medium")
    legend(figure, labels)
    return figure


def parameter_graphs(study: Study, function: int | str, dim: int) -> Figure:
    """The thesis's section 5.3 for one problem: the error, and F, CR and c.

    Each parameter has its median over the runs, and the distribution of its values
    while a run still improves. Thin lines are its limits; for a VDE's F, that is the
    least F that its limit on c allows. Without an average of F or CR, the value itself
    is drawn.

    study: one with traces, as `run_study` returns it.
    function: as its tables have it, such as 9; or "F9".
    dim: the dimension.
    """
    refuse_all_but_a_study(study)
    problem = _find_problem(study, function, dim)
    settings = _rows_of(study.settings, problem)
    traces = _rows_of(study.traces, problem)
    traces = traces.fillna({"F_ema": traces["F"], "CR_ema": traces["CR"]})
    shares = time_shares(traces, improving=True)

    figure, grid = _parameter_panels()
    for column, axis_label in {"error": "error", **_PARAMETERS}.items():
        median_band(grid[column], traces, column, zoom=True)
        grid[column].set(xlabel="evaluations", ylabel=axis_label)
    grid["error"].set_title(problem_title(problem, traces, is_short=False))

    for column, axis_label in _PARAMETERS.items():
        limits = _limits(settings, column.removesuffix("_ema"))
        curves = grid[column]
        if column == "F_ema":
            for label, least_F in _least_F(settings, traces).items():
                limits.append((label, least_F))
                curves.update_datalim([(1, least_F)], updatex=False)
            curves.autoscale(axis="y")
        curves.set_ylim(curves.get_ylim())  # the other limits are not to widen it
        curves.locator_params(axis="y", nbins=4)
        for label, limit in limits:
            curves.axhline(limit, **look(label), linewidth=0.7)
        histograms = grid[f"{column} shares"]
        _draw_distribution(histograms, shares, column, limits)
        histograms.set_xlabel(axis_label)
    legend(figure, traces["algorithm"].unique())
    return figure


def _find_problem(study: Study, function: int | str, dim: int) -> tuple[object, int]:
    """Return a problem as the study's tables have it, or raise a ValueError."""
    problems = {}
    for row in study.settings[PROBLEM].itertuples():
        problems[function_title(row.function), row.dim] = row.function, row.dim
    asked = function_title(function), dim
    if asked not in problems:
        known = ", ".join(f"{name} in {its_dim}-D" for name, its_dim in problems)
        raise ValueError(
            f"function and dim must be one of the study's ({known}), "
            f"not {function!r}, {dim!r}"
        )
    return problems[asked]


def _rows_of(table: pd.DataFrame, problem: tuple[object, int]) -> pd.DataFrame:
    """Return a table's rows for one problem."""
    function, dim = problem
    return table[(table["function"] == function) & (table["dim"] == dim)]


def _parameter_panels() -> tuple[Figure, dict[str, Axes]]:
    """Return a figure with a panel for the error, and two for each parameter."""
    scale = max(1, text_scale())
    is_narrow = Page.width and Page.width < 8.5 * text_scale()
    mosaic: list[Any]
    if is_narrow:
        figure = new_figure(11 * scale, 7.4 * scale)
        mosaic = [
            ["error", "error"],
            ["F_ema", "F_ema shares"],
            ["CR_ema", "CR_ema shares"],
            ["c", "c shares"],
        ]
        return figure, figure.subplot_mosaic(mosaic, height_ratios=[1.5, 1, 1, 1])
    figure = new_figure(11 * scale, 4.7 * scale)
    mosaic = [
        ["error", "F_ema", "CR_ema", "c"],
        ["error", "F_ema shares", "CR_ema shares", "c shares"],
    ]
    return figure, figure.subplot_mosaic(mosaic, width_ratios=[1.7, 1, 1, 1])


def _limits(settings: pd.DataFrame, parameter: str) -> list[tuple[str, float]]:
    """Return each lower and upper limit of a parameter, with its algorithm's label."""
    columns = [f"{parameter}_min", f"{parameter}_max"]
    limits = settings.set_index("algorithm").filter(columns).stack().dropna()
    return [(label, limit) for (label, _), limit in limits.items()]


def _least_F(settings: pd.DataFrame, traces: pd.DataFrame) -> dict[str, float]:
    """Return the least F that the lower limit on c allows each VDE that adapts F.

    A higher CR allows a lower F, so this is at the highest CR in its traces.
    """
    highest_CR = traces.groupby("algorithm")["CR"].max().dropna()
    least_F = {}
    for vde in settings.to_dict("records"):
        label = vde["algorithm"]
        if vde.get("kind") in ("vde1", "vde3") and highest_CR.get(label, 0) > 0:
            F = mutation_factor(vde["c_min"], highest_CR[label], vde["pop_size"])
            if F > 0:  # it is NaN if the limit is so low that every F keeps it
                least_F[label] = float(F)
    return least_F


def _draw_distribution(
    axes: Axes, shares: pd.DataFrame, column: str, limits: list[tuple[str, float]]
) -> None:
    """Draw how much of the time a parameter has each value, where it is adapted.

    shares: what `time_shares` returned.
    """
    traced = shares.dropna(subset=column)
    adapting = {}
    for label, rows in traced.groupby("algorithm", sort=False):
        if np.ptp(rows[column]) > 1e-9:
            adapting[label] = rows
    if not adapting:
        _write_in_the_middle(axes, "not traced" if traced.empty else "not adapted")
        axes.set(xticks=[], yticks=[])
        return

    # A limit of 0 holds nothing back.
    limits = [(label, at) for label, at in limits if label in adapting and at > 0]
    values = [rows[column] for rows in adapting.values()]
    edges = _bin_edges(np.concatenate([[at for _, at in limits], *values]))
    for label, rows in adapting.items():
        within_edges = rows[column].clip(edges[0], edges[-1])
        time, _ = np.histogram(within_edges, edges, weights=rows["share"])
        percentages = 100 * time / time.sum()
        line = look(str(label))
        paint = {
            "facecolor": (line["color"], 0.3),
            "edgecolor": line["color"],
            "linestyle": line["linestyle"],
        }
        axes.stairs(percentages, edges, fill=True, linewidth=0.8, **paint)
    for label, limit in limits:
        axes.axvline(limit, **look(label), linewidth=0.7)
    axes.locator_params(nbins=3)
    axes.set_ylabel(literal("% of the time"))


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Return the round edges of up to 40 bins that span the values."""
    locator = ticker.MaxNLocator(40, steps=[1, 2, 2.5, 5, 10])
    return np.asarray(locator.tick_values(values.min(), values.max()))
