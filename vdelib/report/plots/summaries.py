"""Plots that sum a study up over its problems."""

import textwrap
from collections.abc import Collection, Mapping
from typing import Any, cast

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
    refuse_all_but_a_study,
)
from vdelib.report.results.missing import on_shared_problems
from vdelib.report.results.names import titles
from vdelib.report.stats.contrasts import Contrast
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.rankings import Ranking
from vdelib.study import Study
from vdelib.support.drawing import Page, folded, ink, literal, text_scale

_BETTER = "#0072B2"
_WORSE = "#D55E00"
_EVEN_CHANCE = 0.5
_BAR_SPACING = 0.45  # in a diagram of ranks, where the names are 1 apart


def _highlighted(names: Collection[str] | None, labels: Collection[str]) -> list[str]:
    """Return the labels that a user's names mean, or all of them without names."""
    if names is None:
        return list(labels)
    meant = {label for name in names for label in matching(name, labels)}
    return [label for label in labels if label in meant]


def _look_or_grey(label: str, highlighted: list[str]) -> dict[str, Any]:
    """Return an algorithm's look if it is highlighted, and else a thin grey line."""
    if label in highlighted:
        return look(label)
    return {"color": ink(0.2), "linewidth": 0.9, "zorder": 1}


def target_distribution(
    study: Study, highlight: Collection[str] | None = None
) -> Figure:
    """A figure of how fast the algorithms get ahead, with a panel for each dimension.

    Each run has a ladder of target errors, from 1000 down to 1e-8. A curve shows the
    share of all these targets that an algorithm has reached, against the evaluations.

    study: what `run_study` returned.
    highlight: the algorithms to draw in colour; the others are grey. By default all
        are in colour.
    """
    refuse_all_but_a_study(study)
    warn_of_unequal_budgets(study.runs)
    highlighted = _highlighted(highlight, study.targets["algorithm"].unique())
    budgets = study.settings.groupby("dim")["max_evals"].max()
    dims = each_run_once(study.targets, along="target").groupby("dim")
    figure, grid = panels(len(dims), 2, (4.6, 3.3), sharey=True)
    for axes, (dim, targets) in zip(grid, dims, strict=True):
        evaluations = np.geomspace(1, budgets[dim], 400)
        shared = on_shared_problems(targets, list(targets["algorithm"].unique()))
        for label, rows in shared.groupby("algorithm", sort=False):
            reached = _share_reached(rows, evaluations)
            axes.plot(evaluations, reached, **_look_or_grey(str(label), highlighted))
        evaluations_axis(axes, budgets[dim])
        axes.set(title=f"{dim}-D", xlabel="evaluations")
        axes.grid(alpha=0.25)
    grid[0].set(ylabel="share of targets reached", ylim=(0, None))
    legend(figure, highlighted)
    return figure


def _share_reached(targets: pd.DataFrame, evaluations: np.ndarray) -> np.ndarray:
    """Return the share of targets that are reached within each number of evaluations.

    Each function counts once, however many runs it has.
    """
    shares = []
    for _, fes in targets.groupby("function", sort=False)["fes"]:
        needed = np.sort(fes.to_numpy(float, na_value=np.inf))
        reached = np.searchsorted(needed, evaluations, side="right")
        shares.append(reached / len(needed))
    return np.mean(shares, axis=0)


def wins_and_losses(
    contrasts: Mapping[tuple[int, int], Mapping[str, Contrast]],
) -> Figure:
    """A figure of bars that count the functions which an algorithm wins, ties or loses.

    contrasts: `{(dim, budget): {name: contrast}}`. Each dimension and budget gets a
        panel, and each name a bar.
    """
    count = len(contrasts)
    dim_count = len({dim for dim, _ in contrasts})
    if count == dim_count:
        columns = count  # the dimensions side by side
    elif count % dim_count == 0:
        columns = count // dim_count  # a row for each dimension
    else:
        columns = 1
    most_bars = max(map(len, contrasts.values()))
    figure, grid = panels(count, columns, (4.7, 0.45 + 0.3 * most_bars), sharey=True)
    for axes, (dim, budget) in zip(grid, contrasts, strict=True):
        _draw_outcomes(axes, contrasts[dim, budget])
        axes.set_title(f"{dim} variables, {budget:,} evaluations")
        axes.set(xticks=[], ylim=(most_bars - 0.5, -0.5))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    outcomes: list[Any] = grid[-1].containers
    legend(figure, outcomes, loc="outside lower center", handlelength=1.2)
    return figure


def _draw_outcomes(axes: Axes, contrasts: Mapping[str, Contrast]) -> None:
    """Draw a bar for each contrast, made of its wins, its ties and its losses."""
    wins = np.array([contrast.wins for contrast in contrasts.values()])
    losses = np.array([contrast.losses for contrast in contrasts.values()])
    totals = np.array([len(contrast.functions) for contrast in contrasts.values()])
    ties = totals - wins - losses
    rows = range(len(contrasts))

    def draw(
        outcome: str, counts: np.ndarray, left: np.ndarray, fill: str, text_colour: str
    ) -> None:
        """Draw one outcome's part of each bar, with its count unless that is 0."""
        bars = axes.barh(rows, counts, left=left, color=fill, label=outcome)
        texts = [str(count) if count else "" for count in counts]
        axes.bar_label(bars, texts, label_type="center", color=text_colour)

    draw("better", wins, np.zeros_like(wins), _BETTER, "white")
    draw("no clear difference", ties, wins, ink(0.12), ink(0.7))
    draw("worse", losses, wins + ties, _WORSE, "white")
    axes.set_yticks(rows, [literal(name) for name in contrasts])
    axes.set_xlim(0, totals.max())


def intervals(estimates: Mapping[str, Mapping[str, Estimate]], label: str) -> Figure:
    """A figure of chances with their 95% intervals. Above 0.5 is better.

    estimates: for each panel's title, an estimate for each row's name.
    label: what the axis measures.
    """
    names = list(dict.fromkeys(name for panel in estimates.values() for name in panel))
    row_labels = [literal(folded(name, 0.5)) for name in names]
    row_height = 0.28 + 0.2 * max(text.count("\n") for text in row_labels)
    width = max(2.5, 7 / len(estimates))
    height = 0.25 + len(names) * row_height
    columns = 2 if Page.width else 4  # the names take much of a page
    figure, grid = panels(
        len(estimates), columns, (width, height), sharex=True, sharey=True
    )
    has_bar = []
    for axes, (title, panel) in zip(grid, estimates.items(), strict=True):
        axes.axvline(_EVEN_CHANCE, color=ink(0.4), linewidth=0.8)
        for name, estimate in panel.items():
            _draw_interval(axes, names.index(name), estimate)
            has_bar.append(estimate.has_interval and _has_enough_data(estimate))
        axes.set_yticks(range(len(names)), row_labels)
        axes.set(title=literal(title), ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="y", alpha=0.25)

    caption = literal(label)
    if any(has_bar):
        caption += (
            "\nBars are 95% intervals. "
            "A filled mark is a clear difference, and a hollow one is not."
        )
        if not all(has_bar):
            caption += " A hollow mark without a bar has too little data."
    figure.supxlabel(caption, fontsize="medium")
    return figure


def _has_enough_data(estimate: Estimate) -> bool:
    """Tell whether an estimate rests on enough runs for its interval to be shown."""
    return not estimate.evidence.shortfall()


def _draw_interval(axes: Axes, row: int, chance: Estimate) -> None:
    """Draw a chance's bar and its mark, which is filled if the difference is clear."""
    colour = chance.verdict(_EVEN_CHANCE, _BETTER, _WORSE, unclear=ink(0.55))
    filling = chance.verdict(_EVEN_CHANCE, _BETTER, _WORSE, unclear=ink(0))
    if _has_enough_data(chance):
        ends = [chance.low, chance.high]
        axes.plot(ends, [row, row], color=colour, linewidth=2, solid_capstyle="butt")
    axes.plot(chance.value, row, "o", color=colour, markerfacecolor=filling)


def sweep_plot(
    points: pd.DataFrame, chances: Mapping[int, Mapping[str, Estimate]]
) -> Figure:
    """A figure of the chance to beat a baseline, against one setting.

    Each dimension gets a panel.

    points: the rows of `sweeps` for that setting.
    chances: `{dim: {label: estimate}}`, with an `Estimate` of that chance for each
        algorithm.
    """
    # Numbers and texts cannot be sorted among each other.
    values = sorted(set(points["value"]), key=lambda value: (str(type(value)), value))
    tick_labels = [literal(str(value)) for value in values]
    setting = literal(points["setting"].iloc[0])
    lines = points["line"].unique()
    middle_line = (len(lines) - 1) / 2
    figure, grid = panels(len(chances), 2, (4.6, 2.4), sharey=True)
    for axes, (dim, estimates) in zip(grid, chances.items(), strict=True):
        axes.axhline(_EVEN_CHANCE, color=ink(0.4), linewidth=0.8)
        estimated = points[points["algorithm"].isin(list(estimates))]
        for number, line in enumerate(lines):
            rows = estimated[estimated["line"] == line]
            ticks = np.array([values.index(value) for value in rows["value"]])
            # Side by side, the lines' intervals do not hide each other.
            shift = 0.3 * (number - middle_line) / len(lines)
            along_line = [estimates[label] for label in rows["algorithm"]]
            _draw_sweep(axes, ticks + shift, along_line, line)
        axes.set_xticks(range(len(values)), tick_labels)
        axes.set(title=f"{dim}-D", xlabel=setting, xlim=(-0.4, len(values) - 0.6))
    grid[0].set_ylabel("A against the baseline")
    legend(figure, lines)
    return figure


def _draw_sweep(axes: Axes, x: np.ndarray, chances: list[Estimate], label: str) -> None:
    """Draw one line of a sweep, with an interval at each point that has enough data."""
    values = [chance.value for chance in chances]
    lows = [chance.low if _has_enough_data(chance) else np.nan for chance in chances]
    highs = [chance.high for chance in chances]
    axes.vlines(x, lows, highs, color=look(label)["color"], linewidth=1)
    axes.plot(x, values, marker="o", markersize=4, **look(label))


def critical_difference(
    axes: Axes, ranking: Ranking, highlight: Collection[str] | None = None
) -> None:
    """Draw Demšar's diagram of mean ranks.

    A bar joins algorithms that cannot be told apart.

    axes: the matplotlib axes to draw on.
    ranking: what `report.ranking` returned.
    highlight: the algorithms to draw in colour; the others are grey. By default all
        are in colour.
    """
    ranks = ranking.ranks.sort_values(kind="stable")
    count = len(ranks)
    highlighted = _highlighted(highlight, ranks.index)

    # The y axis points down: first come the bars, and below them a row for each name.
    groups = _groups(ranks, ranking.critical_difference)
    for row, (best, worst) in enumerate(groups, start=1):
        ends = [best - 0.04, worst + 0.04]
        y = [_BAR_SPACING * row] * 2
        axes.plot(
            ends, y, color=ink(0.75), linewidth=3, solid_capstyle="butt", zorder=3
        )
    first_row = _BAR_SPACING * len(groups) + 0.8

    printed = titles(ranks.index)
    names = [f"{printed[label]} ({rank:.2f})" for label, rank in ranks.items()]
    figure = cast(Figure, axes.get_figure(root=True))
    names, count_on_left = _fit_names(figure, names)
    left_edge = 0.9
    right_edge = count + 0.1
    for place, (label, rank) in enumerate(ranks.items()):
        if place < count_on_left:
            x, alignment = left_edge, "right"
            depth = first_row + place
        else:
            x, alignment = right_edge, "left"
            depth = first_row + count - 1 - place
        line = _look_or_grey(str(label), highlighted)
        axes.plot([rank, rank, x], [0, depth, depth], **line, clip_on=False)
        axes.text(x, depth, _padded(names[place]), ha=alignment, va="center")

    name_rows = max(count_on_left, count - count_on_left)
    axes.set(xlim=(left_edge, right_edge), ylim=(first_row + name_rows - 0.5, 0))
    _rank_axis(axes, ranking)


def _groups(ranks: pd.Series, difference: float) -> list[tuple[float, float]]:
    """Return the best and the worst rank of each group within the critical difference.

    A group has at least two algorithms, and lies within no other group.

    ranks: sorted, the best first.
    """
    groups = []
    covered = 0  # the place at which the last group ends
    for first, rank in enumerate(ranks):
        last = (ranks <= rank + difference).sum() - 1
        if last > max(first, covered):
            groups.append((rank, ranks.iloc[last]))
            covered = last
    return groups


def _fit_names(figure: Figure, names: list[str]) -> tuple[list[str], int]:
    """Return the names as they are printed, and how many go left of the axis.

    Half of them go on each side, if there is room. Otherwise all go on the right, in
    several lines if need be, and the figure grows to hold them.
    """
    width = Page.width or figure.get_figwidth()
    axis_width = 1 if Page.width else max(1, 0.35 * width)
    letters = (width - axis_width) / (0.09 * text_scale())
    longest = max(map(len, names)) + 2  # with its padding
    if 2 * longest <= letters:
        return names, (len(names) + 1) // 2

    line_length = max(int(letters), 12)
    names = [textwrap.fill(name, line_length, break_on_hyphens=False) for name in names]
    extra_lines = max(name.count("\n") for name in names)
    extra_per_name = 0.1 + 0.17 * extra_lines * text_scale()
    figure.set_figheight(figure.get_figheight() + len(names) * extra_per_name)
    return names, 0


def _padded(name: str) -> str:
    """Return a name for matplotlib, with a space at both ends of each line."""
    return "\n".join(f" {line} " for line in literal(name).splitlines())


def _rank_axis(axes: Axes, ranking: Ranking) -> None:
    """Show only the axis of ranks, at the top."""
    count = len(ranking.ranks)
    step = 1 + count // 16
    axes.set(xticks=range(1, count + 1, step), yticks=[])
    axes.set_xlabel(
        f"mean rank (critical difference {ranking.critical_difference:.2f})"
    )
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
