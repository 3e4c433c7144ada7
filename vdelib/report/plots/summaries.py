"""Plots that sum a study up over its problems."""

import textwrap
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdelib.report.plots.axes import evaluations_axis, panels
from vdelib.report.plots.style import legend, look
from vdelib.report.results.budgets import warn_of_unequal_budgets
from vdelib.report.results.checking import (
    each_run_once,
    matching,
)
from vdelib.report.results.missing import on_shared_problems
from vdelib.report.results.names import titles
from vdelib.report.stats.contrasts import Contrast
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.rankings import Ranking
from vdelib.study import Study
from vdelib.support.drawing import Page, folded, ink, literal, text_scale


def _grey() -> dict:
    return {"color": ink(0.2), "linewidth": 0.9, "zorder": 1}


def _highlighted(names: Collection[str] | None, labels: Collection[str]) -> list[str]:
    meant = (
        labels
        if names is None
        else [label for name in names for label in matching(name, labels)]
    )
    return [label for label in labels if label in meant]


def target_distribution(
    study: Study, highlight: Collection[str] | None = None
) -> Figure:
    """A figure of how fast the algorithms get ahead, with a panel for each dimension.

    Each run has a ladder of target errors, from 1000 down to 1e-8. A curve shows the share of all these
    targets that an algorithm has reached, against the evaluations.

    study: what `run_study` returned.
    highlight: the algorithms to draw in colour; the others are grey. By default all are in colour.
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
            by_function = rows.groupby("function", sort=False)["fes"]
            each = [
                np.sort(fes.to_numpy(float, na_value=np.inf)) for _, fes in by_function
            ]
            reached = np.mean(
                [np.searchsorted(fes, steps, side="right") / len(fes) for fes in each],
                axis=0,
            )
            axes.plot(
                steps, reached, **(look(str(label)) if label in named else _grey())
            )
        evaluations_axis(axes, budget)
        axes.set(title=f"{dim}-D", xlabel="evaluations")
        axes.grid(alpha=0.25)
    grid[0].set(ylabel="share of targets reached", ylim=(0, None))
    legend(figure, named)
    return figure


def wins_and_losses(
    contrasts: Mapping[tuple[int, int], Mapping[str, Contrast]],
) -> Figure:
    """A figure with bars that count the functions on which an algorithm wins, ties and loses.

    contrasts: `{(dim, budget): {name: contrast}}`. Each dimension and budget gets a panel, and each name a
        bar.
    """
    dims, rows = {dim for dim, _ in contrasts}, max(map(len, contrasts.values()))
    columns = len(contrasts) // len(dims) if len(contrasts) % len(dims) == 0 else 1
    columns = len(dims) if len(contrasts) == len(dims) else columns
    figure, grid = panels(
        len(contrasts), columns, (4.7, 0.45 + 0.3 * rows), sharey=True
    )
    for axes, ((dim, budget), named) in zip(grid, contrasts.items(), strict=True):
        counts = np.array(
            [
                (c.wins, len(c.functions) - c.wins - c.losses, c.losses)
                for c in named.values()
            ]
        )
        looks = ("#0072B2", "white"), (ink(0.12), ink(0.7)), ("#D55E00", "white")
        for k, outcome in enumerate(["better", "no clear difference", "worse"]):
            fill, on_it = looks[k]
            left = counts[:, :k].sum(axis=1)
            bars = axes.barh(
                range(len(named)), counts[:, k], left=left, color=fill, label=outcome
            )
            axes.bar_label(
                bars,
                [str(n or "") for n in counts[:, k]],
                label_type="center",
                color=on_it,
            )
        axes.set_yticks(range(len(named)), map(literal, named))
        axes.set(
            title=f"{dim} variables, {budget:,} evaluations",
            xticks=[],
            ylim=(rows - 0.5, -0.5),
        )
        axes.set_xlim(0, counts.sum(axis=1).max())
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    legend(figure, axes.containers, loc="outside lower center", handlelength=1.2)  # type: ignore[arg-type]
    return figure


def intervals(estimates: Mapping[str, Mapping[str, Estimate]], label: str) -> Figure:
    """Chances with their 95% intervals. Above 0.5 is better.

    estimates: for each panel's title, an estimate for each row's name.
    label: what the axis measures.
    """
    names = list(dict.fromkeys(name for named in estimates.values() for name in named))
    printed = [literal(folded(name, 0.5)) for name in names]
    row_height = 0.28 + 0.2 * max(name.count("\n") for name in printed)
    size = max(2.5, 7 / len(estimates)), 0.25 + len(names) * row_height
    columns = 2 if Page.width else 4  # the names take much of a page
    figure, grid = panels(len(estimates), columns, size, sharex=True, sharey=True)
    for axes, (heading, named) in zip(grid, estimates.items(), strict=True):
        axes.axvline(0.5, color=ink(0.4), linewidth=0.8)
        for name, found in named.items():
            row, colour = (
                names.index(name),
                found.verdict(0.5, "#0072B2", "#D55E00", ink(0.55)),
            )
            if not found.evidence.shortfall():
                axes.plot(
                    found[1:],
                    [row, row],
                    color=colour,
                    linewidth=2,
                    solid_capstyle="butt",
                )
            axes.plot(
                found.value,
                row,
                "o",
                color=colour,
                mfc=found.verdict(0.5, colour, colour, ink(0)),
            )
        axes.set_yticks(range(len(names)), printed)
        axes.set(title=literal(heading), ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="y", alpha=0.25)
    key = "Bars are 95% intervals. A filled mark is a clear difference, and a hollow one is not."
    bars = [
        e.has_interval and not e.evidence.shortfall()
        for named in estimates.values()
        for e in named.values()
    ]
    has_bars, key = (
        any(bars),
        key + " A hollow mark without a bar has too little data." * (not all(bars)),
    )
    figure.supxlabel(literal(label) + f"\n{key}" * has_bars, fontsize="medium")
    return figure


def sweep_plot(
    points: pd.DataFrame, chances: Mapping[int, Mapping[str, Estimate]]
) -> Figure:
    """A figure of the chance to beat a baseline, against one setting. Each dimension gets a panel.

    points: the rows of `sweeps` for that setting.
    chances: `{dim: {label: estimate}}`, with an `Estimate` of that chance for each algorithm.
    """
    figure, grid = panels(len(chances), 2, (4.6, 2.4), sharey=True)
    values, lines = (
        sorted(set(points["value"]), key=lambda v: (str(type(v)), v)),
        points["line"].unique(),
    )
    for axes, (dim, found) in zip(grid, chances.items(), strict=True):
        axes.axhline(0.5, color=ink(0.4), linewidth=0.8)
        for k, line in enumerate(lines):
            rows = points[
                (points["line"] == line) & points["algorithm"].isin(list(found))
            ]
            A, low, high = np.reshape(
                [found[label] for label in rows["algorithm"]], (-1, 3)
            ).T
            shift = 0.3 * (k - (len(lines) - 1) / 2) / len(lines)
            x = np.array(list(map(values.index, rows["value"]))) + shift
            low[
                [bool(found[label].evidence.shortfall()) for label in rows["algorithm"]]
            ] = np.nan
            axes.vlines(x, low, high, color=look(line)["color"], linewidth=1)
            axes.plot(x, A, marker="o", markersize=4, **look(line))
        axes.set_xticks(range(len(values)), [literal(str(value)) for value in values])
        axes.set(
            title=f"{dim}-D",
            xlabel=literal(points["setting"].iloc[0]),
            xlim=(-0.4, len(values) - 0.6),
        )
    grid[0].set_ylabel("A against the baseline")
    legend(figure, lines)
    return figure


def critical_difference(
    axes: Axes, ranking: Ranking, highlight: Collection[str] | None = None
) -> None:
    """Draw Demšar's diagram of mean ranks, in which a bar joins algorithms that cannot be told apart.

    axes: the matplotlib axes to draw on.
    ranking: what `report.ranking` returned.
    highlight: the algorithms to draw in colour; the others are grey. By default all are in colour.
    """
    ranks, count = ranking.ranks.sort_values(kind="stable"), len(ranking.ranks)
    named = _highlighted(highlight, ranks.index)
    reach = (
        np.searchsorted(ranks, ranks + ranking.critical_difference, side="right") - 1
    )
    groups = [
        (k, end)
        for k, end in enumerate(reach)
        if end > k and (k == 0 or end > reach[k - 1])
    ]
    for row, (first, last) in enumerate(groups):
        ends = ranks.iloc[first] - 0.04, ranks.iloc[last] + 0.04
        axes.plot(
            ends,
            [0.45 * (row + 1)] * 2,
            color=ink(0.75),
            linewidth=3,
            solid_capstyle="butt",
            zorder=3,
        )
    top = 0.45 * len(groups) + 0.8
    printed = titles(ranks.index)
    names = {label: f"{printed[label]} ({rank:.2f})" for label, rank in ranks.items()}
    on_left, figure = (count + 1) // 2, axes.get_figure(root=True)
    width = (Page.width or figure.get_figwidth()) if figure else np.inf
    letters = (width - max(1, 0.35 * width * (not Page.width))) / (
        0.09 * text_scale()
    )  # beside the axis
    if figure and 2 * (2 + max(map(len, names.values()))) > letters:
        on_left = 0  # there is room for one column of names
        room = max(int(letters), 12)
        names = {
            label: textwrap.fill(name, room, break_on_hyphens=False)
            for label, name in names.items()
        }
        rows = 1 + max(name.count("\n") for name in names.values())
        figure.set_figheight(
            figure.get_figheight() + count * (0.1 + 0.17 * (rows - 1) * text_scale())
        )
    for place, (label, rank) in enumerate(ranks.items()):
        is_left = place < on_left
        depth, edge = (
            (top + place, 0.9) if is_left else (top + count - 1 - place, count + 0.1)
        )
        line = look(str(label)) if label in named else _grey()
        axes.plot([rank, rank, edge], [0, depth, depth], **line, clip_on=False)
        text = "\n".join(f" {row} " for row in literal(names[label]).splitlines())
        axes.text(edge, depth, text, ha="right" if is_left else "left", va="center")
    axes.set(
        xlim=(0.9, count + 0.1), ylim=(top + max(on_left, count - on_left) - 0.5, 0)
    )
    axes.set(xticks=range(1, count + 1, 1 + count // 16), yticks=[])
    axes.set_xlabel(
        f"mean rank (critical difference {ranking.critical_difference:.2f})"
    )
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
