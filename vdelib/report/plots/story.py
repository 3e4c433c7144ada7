"""The story of one run, from the history that `replay` makes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdelib.report.plots.axes import panels
from vdelib.support.drawing import ink, literal, shown_once
from vdelib.theory import crossover_rate, mutation_factor

_BLUE = "#0072B2"
_ORANGE = "#D55E00"
_GREEN = "#009E73"
_MOST_POINTS = 150  # of a curve that is averaged, as single generations scatter


def story(history: pd.DataFrame, settings: Mapping[str, Any], title: str) -> Figure:
    """Draw a run's error, its F and CR, its successes, and its c.

    settings: the algorithm's, which may have limits for c and CR.
    """
    figure, grid = panels(4, 2, (4.6, 2.5), sharex=True)
    _draw_error(grid[0], history)
    _draw_parameters(grid[1], history, settings)
    _draw_success(grid[2], _in_blocks(history))
    _draw_factors(grid[3], _in_blocks(history))
    for axes in grid:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        if axes.get_legend_handles_labels()[0]:
            _add_legend(axes)
        elif not axes.lines:
            note = "does not apply to this algorithm"
            axes.text(0.5, 0.5, note, ha="center", transform=axes.transAxes)
            axes.set_yticks([])
    figure.supxlabel("evaluations", fontsize="medium")
    figure.suptitle(literal(title))
    return shown_once(figure)


def _add_legend(axes: Axes) -> None:
    """Put a legend above a panel, where it hides no curve."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.5,
    )


def _in_blocks(history: pd.DataFrame) -> pd.DataFrame:
    """Return the means over blocks of generations; for the factors, geometric ones."""
    generations = history.iloc[1:]
    size = max(1, math.ceil(len(generations) / _MOST_POINTS))
    block = np.arange(len(generations)) // size
    means = generations[["fes", "success"]].groupby(block).mean()
    factors = generations[["c", "widening", "narrowing"]]
    logarithms = np.log(factors.where(factors > 0))
    return means.join(np.exp(logarithms.groupby(block).mean()))


def _draw_error(axes: Axes, history: pd.DataFrame) -> None:
    """Draw the best error, and the population's spread if they can share an axis."""
    errors = history["error"].replace(np.inf, np.nan)
    axes.plot(history["fes"], errors, color=ink(), label="error")
    if errors.min() < 0 or not errors.max() > 0:  # as without a known minimum
        axes.set_ylabel("error")
        return
    spreads = history["spread"].where(history["spread"] > 0)
    axes.plot(history["fes"], spreads, "--", color=_ORANGE, label="spread")
    axes.set(yscale="log", ylabel="error and spread")


def _draw_parameters(
    axes: Axes, history: pd.DataFrame, settings: Mapping[str, Any]
) -> None:
    """Draw F and CR, each over the band that its limits allow."""
    for name, colour, line in [("F", _BLUE, "-"), ("CR", _GREEN, "--")]:
        average = history[f"{name}_ema"]
        values = average if average.notna().any() else history[name]
        if values.isna().all():
            continue
        label = f"average {name}" if values is average else name
        axes.plot(history["fes"], values, line, color=colour, label=label)
        if limits := _limits(name, history, settings):
            low, high = limits
            axes.fill_between(history["fes"], low, high, color=colour, alpha=0.15, lw=0)
    axes.set_ylabel("F and CR, in their limits" if axes.collections else "F and CR")


def _limits(
    name: str, history: pd.DataFrame, settings: Mapping[str, Any]
) -> tuple[Any, Any] | None:
    """Return the lowest and highest F or CR that a VDE may draw, if it adapts that."""
    if "c_min" not in settings or history[f"{name}_ema"].isna().all():
        return None
    c_limits = settings["c_min"], settings["c_max"]
    NP = settings["pop_size"]
    with np.errstate(invalid="ignore", divide="ignore"):  # no value may give that c
        if name == "F":
            CR = history["CR_ema"].fillna(history["CR"])
            low, high = (mutation_factor(c, CR.to_numpy(), NP) for c in c_limits)
            return low, high
        low, high = settings["CR_min"], settings["CR_max"]
        if history["F_ema"].isna().all():  # with a fixed F, c limits CR too
            by_c = [crossover_rate(c, settings["F"], NP) for c in c_limits]
            return max(low, by_c[0]), min(high, by_c[1])
    return low, high


def _draw_success(axes: Axes, blocks: pd.DataFrame) -> None:
    """Draw the share of the trials that succeed."""
    axes.set_ylabel("trials that succeed")
    if blocks["success"].notna().any():
        axes.plot(blocks["fes"], blocks["success"], color=ink())
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _draw_factors(axes: Axes, blocks: pd.DataFrame) -> None:
    """Draw how trials widen the spread, and how selection narrows it again."""
    axes.set_ylabel("factor of the spread")
    curves = [
        ("widening", "measured c", ink(), "-"),
        ("c", "Zaharie's c", _BLUE, "--"),
        ("narrowing", "selection", _ORANGE, ":"),
    ]
    for column, label, colour, line in curves:
        if blocks[column].notna().any():
            axes.plot(blocks["fes"], blocks[column], line, color=colour, label=label)
    if axes.lines:
        axes.axhline(1, color=ink(0.3), linewidth=0.8, zorder=0)
