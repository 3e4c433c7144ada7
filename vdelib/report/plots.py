"""The plots that several notebooks share."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdelib.problem import SOLVED
from vdelib.report.contrasts import Contrast
from vdelib.report.door import each_run_once, matching, warn_of_unequal_budgets, with_columns
from vdelib.report.gaps import PROBLEM, on_shared_problems
from vdelib.report.statistics import Estimate, Ranking
from vdelib.report.style import function_title, legend, literal, look, title
from vdelib.study import Study

_GREY: dict = {"color": "0.8", "linewidth": 0.9, "zorder": 1}
_NARROW = 1.9  # inches; below it, four labels such as 100,000 run together


def _power_of_ten(value: float, _: object) -> str:
    """As plain text: matplotlib's own labels are formulas, which take most of a figure's time."""
    return "10" + str(round(math.log10(value))).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _evaluations_axis(axes: Axes, last: int) -> None:
    axes.set(xscale="log", xlim=(min(100, last / 10), last))
    axes.xaxis.set(minor_locator=ticker.NullLocator(), major_formatter=_power_of_ten)


def _zoom_in_on_the_finish(axes: Axes, traces: pd.DataFrame) -> None:
    is_running = traces.groupby(["algorithm", "fes"])["running"].mean() >= 0.5
    ends = is_running[is_running].reset_index().groupby("algorithm")["fes"].max()
    if ends.min() < (last := traces["fes"].max()):
        axes.set(xscale="linear", xlim=(0, min(1.25 * ends.max(), last)))
        bins, least = (2, 2) if axes.bbox.width / axes.figure.dpi < _NARROW else (4, 3)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=least))
        axes.xaxis.set_major_formatter("{x:,.0f}")


def median_band(axes: Axes, traces: pd.DataFrame, column: str = "error", zoom: bool = False) -> None:
    """One problem's median and quartiles over the runs, for each algorithm.

    A finished run keeps its last value, so the early finishers do not drop out of the curve.
    A parameter's curve ends when half of the runs have.
    With `zoom`, the evaluations are linear if an algorithm solves the problem, so that its saving shows.
    """
    traces = each_run_once(traces, column, along="fes")
    last = traces["fes"].max()
    traces = traces[traces["fes"] >= min(100, last / 10)]
    is_error = column == "error"
    is_log = is_error and traces["error"].min() >= 0
    for label, rows in traces.dropna(subset=column).groupby("algorithm", sort=False):
        # As `rows.pivot` would, which is slow when there are hundreds of panels.
        fes, row = np.unique(rows["fes"], return_inverse=True)
        runs, place = np.unique(rows["run"], return_inverse=True)
        values = np.full((len(fes), len(runs)), np.nan)
        values[row, place] = rows[column]
        if len(rows) > values.size:
            raise ValueError(f"traces must be of one problem, but {label} has several")
        if not is_error:
            is_running = 2 * np.bincount(row, rows["running"]) >= np.bincount(row)
            fes, values = fes[is_running], values[is_running]
        with np.errstate(invalid="ignore"):  # ∞, until a run finds a finite value
            low, median, high = np.quantile(values.clip(SOLVED if is_log else -np.inf), [0.25, 0.5, 0.75], 1)
        axes.fill_between(fes, low, high, color=look(str(label))["color"], alpha=0.15, linewidth=0)
        axes.plot(fes, median, **look(str(label)))
    _evaluations_axis(axes, last)
    if zoom:
        _zoom_in_on_the_finish(axes, traces)
    if is_log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(_power_of_ten)
        bottom, top = axes.get_ylim()
        if top < 1000 * bottom:  # too few powers of ten to label
            steps = np.outer(10.0 ** np.arange(-9, np.log10(top)), [1, 3] if top > 30 * bottom else [1, 2, 5])
            linear = ticker.MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(bottom, top)
            ticks = np.ravel(steps if top > 3 * bottom else linear)
            first = ticks[ticks <= axes.dataLim.y0].max()  # so that the last values can be read off
            axes.set_yticks(ticks[(first <= ticks) & (ticks <= top)])
            axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(ticker.NullLocator())


def panels(count: int, columns: int, size: tuple[float, float], **options: bool) -> tuple[Figure, list[Axes]]:
    """A grid of `count` plots of about `size` inches each."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figsize = max(size[0] * columns, 5.5), size[1] * rows + 0.9
    figure, grid = plt.subplots(rows, columns, figsize=figsize, squeeze=False, **options)  # type: ignore[call-overload]
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def convergence_grid(traces: pd.DataFrame, zoom: bool = False) -> Figure:
    """`median_band` of the error, with a panel for each problem."""
    problems = with_columns(traces, "fes", "running").groupby(PROBLEM, sort=False)
    is_large = len(problems) > 12
    figure, grid = panels(len(problems), 5 if is_large else 3, (2.1, 1.7) if is_large else (3.1, 2.3))
    for axes, ((function, dim), rows) in zip(grid, problems, strict=True):
        median_band(axes, rows, zoom=zoom)
        axes.set_title(literal(f"{function_title(function)}, {dim}-D"))
        axes.tick_params(labelsize=8)
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel("error (median and quartiles; log scale)", fontsize="medium")
    legend(figure, traces["algorithm"].unique())
    return figure


def _highlighted(names: Collection[str] | None, labels: Collection[str]) -> list[str]:
    meant = labels if names is None else [label for name in names for label in matching(name, labels)]
    return [label for label in labels if label in meant]


def target_distribution(study: Study, highlight: Collection[str] | None = None) -> Figure:
    """The share of all (run, target) pairs that is reached within a number of evaluations.

    With `highlight`, all other algorithms are grey.
    """
    warn_of_unequal_budgets(study.runs)
    named = _highlighted(highlight, study.targets["algorithm"].unique())
    dims = each_run_once(study.targets, along="target").groupby("dim")
    figure, grid = panels(len(dims), 2, (4.6, 3.3), sharey=True)
    for axes, (dim, targets) in zip(grid, dims, strict=True):
        budget = study.settings.loc[study.settings["dim"] == dim, "max_evals"].max()
        steps = np.geomspace(1, budget, 400)
        shared = on_shared_problems(targets, list(targets["algorithm"].unique()))
        for label, rows in shared.groupby("algorithm", sort=False):
            # Each function counts once, however many runs it has.
            each = [
                np.sort(fes.to_numpy(float, na_value=np.inf))
                for _, fes in rows.groupby("function", sort=False)["fes"]
            ]
            reached = np.mean([np.searchsorted(fes, steps, side="right") / len(fes) for fes in each], axis=0)
            axes.plot(steps, reached, **(look(str(label)) if label in named else _GREY))
        _evaluations_axis(axes, budget)
        axes.set(title=f"{dim}-D", xlabel="evaluations")
        axes.grid(alpha=0.25)
    grid[0].set(ylabel="share of targets reached", ylim=(0, None))
    legend(figure, named)
    return figure


def wins_and_losses(contrasts: Mapping[tuple[int, int], Mapping[str, Contrast]]) -> Figure:
    """A panel for each (dim, budget), with a bar for each named contrast."""
    dims, rows = {dim for dim, _ in contrasts}, max(map(len, contrasts.values()))
    columns = len(contrasts) // len(dims) if len(contrasts) % len(dims) == 0 else 1
    columns = len(dims) if len(contrasts) == len(dims) else columns
    figure, grid = panels(len(contrasts), columns, (4.7, 0.45 + 0.3 * rows), sharey=True)
    for axes, ((dim, budget), named) in zip(grid, contrasts.items(), strict=True):
        counts = np.array([(c.wins, len(c.functions) - c.wins - c.losses, c.losses) for c in named.values()])
        looks = {
            "better": ("#0072B2", "white"),
            "no clear difference": ("0.88", "0.3"),
            "worse": ("#D55E00", "white"),
        }
        for k, (outcome, (fill, ink)) in enumerate(looks.items()):
            left = counts[:, :k].sum(axis=1)
            bars = axes.barh(range(len(named)), counts[:, k], left=left, color=fill, label=outcome)
            axes.bar_label(bars, [str(n or "") for n in counts[:, k]], label_type="center", color=ink)
        axes.set_yticks(range(len(named)), map(literal, named))
        axes.set(title=f"{dim} variables, {budget:,} evaluations", xticks=[], ylim=(rows - 0.5, -0.5))
        axes.set_xlim(0, counts.sum(axis=1).max())
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, handlelength=1.2)
    return figure


def intervals(estimates: Mapping[str, Mapping[str, Estimate]], label: str) -> Figure:
    """A panel for each title, with a dot and its 95% interval for each name. Above 0.5 is better."""
    names = list(dict.fromkeys(name for named in estimates.values() for name in named))
    size = (max(2.5, 7 / len(estimates)), 0.1 + 0.3 * len(names))
    figure, grid = panels(len(estimates), 4, size, sharex=True, sharey=True)
    for axes, (heading, named) in zip(grid, estimates.items(), strict=True):
        axes.axvline(0.5, color="0.6", linewidth=0.8)
        for name, found in named.items():
            row, colour = names.index(name), found.verdict(0.5, "#0072B2", "#D55E00", "0.45")
            axes.plot([found.low, found.high], [row, row], color=colour, linewidth=2, solid_capstyle="butt")
            axes.plot(found.value, row, "o", color=colour)
        axes.set_yticks(range(len(names)), map(literal, names))
        axes.set(title=literal(heading), ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="y", alpha=0.25)
    key = "Bars are 95% intervals: blue is clearly better, orange clearly worse, and grey not clear."
    figure.supxlabel(f"{label}\n{key}", fontsize="medium")
    return figure


def critical_difference(axes: Axes, ranking: Ranking, highlight: Collection[str] | None = None) -> None:
    """Demšar's diagram: a bar joins algorithms whose mean ranks Nemenyi's test cannot tell apart.

    With `highlight`, all other algorithms are grey.
    """
    ranks, count = ranking.ranks.sort_values(), len(ranking.ranks)
    named = _highlighted(highlight, ranks.index)
    reach = np.searchsorted(ranks, ranks + ranking.critical_difference, side="right") - 1
    groups = [(k, end) for k, end in enumerate(reach) if end > k and (k == 0 or end > reach[k - 1])]
    for row, (first, last) in enumerate(groups):
        ends = ranks.iloc[first] - 0.04, ranks.iloc[last] + 0.04
        axes.plot(ends, [0.45 * (row + 1)] * 2, color="0.25", linewidth=3, solid_capstyle="butt", zorder=3)
    top = 0.45 * len(groups) + 0.8
    for place, (label, rank) in enumerate(ranks.items()):
        is_left = place < count / 2
        depth, edge = top + min(place, count - 1 - place), 0.9 if is_left else count + 0.1
        line = look(str(label)) if label in named else _GREY
        axes.plot([rank, rank, edge], [0, depth, depth], **line, clip_on=False)
        name = literal(f" {title(str(label), marked=True)} ({rank:.2f}) ")
        axes.text(edge, depth, name, ha="right" if is_left else "left", va="center")
    axes.set(xlim=(0.9, count + 0.1), ylim=(top + count / 2 - 0.5, 0), xticks=range(1, count + 1), yticks=[])
    axes.set_xlabel(f"mean rank (critical difference {ranking.critical_difference:.2f})")
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
