"""The map of F and CR: how DE does with each pair, and where adaptive DEs go."""

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import PowerNorm

from vdelib.report.plots.style import look
from vdelib.report.results.checking import each_run_once
from vdelib.theory import mutation_factor

_LIMIT_COLOUR = "#CC79A7"
_LOWEST_CR = 0.001  # at 0, no F gives the variance factor c
_WHITE_OUTLINE = [patheffects.withStroke(linewidth=3, foreground="white")]


def settings_map(
    axes: Axes, pairs: pd.DataFrame, traces: pd.DataFrame, limits: pd.Series
) -> QuadMesh:
    """Draw how well each fixed F and CR do on one problem, and where adaptive DEs go.

    Darker is better, and a star marks the best pair. It returns the map's mesh, for a
    colour bar.

    axes: the matplotlib axes to draw on.
    pairs: that problem's rows of `standings`, for classic DE with each pair.
    traces: that problem's rows of the adaptive algorithms' `traces`. Their median
        paths are drawn.
    limits: a VDE's row of a study's `settings`. Its limits are drawn, and what they
        allow is shaded.
    """
    standings = pairs.pivot_table("standing", index="F", columns="CR")
    F, CR = standings.index, standings.columns
    mesh = axes.pcolormesh(CR, F, standings, cmap="Greys", norm=PowerNorm(3, 0, 1))
    _draw_limits(axes, limits)
    _draw_paths(axes, traces)
    _mark_best_pair(axes, standings)
    axes.set(xlim=(-0.05, 1.05), ylim=(0.05, F.max() + 0.05))
    return mesh


def median_path(running: pd.DataFrame) -> pd.DataFrame:
    """Return one algorithm's median CR and F, smoothed, until half its runs have ended.

    running: its rows of the traces for runs that still go on.
    """
    checkpoints = running.groupby("fes")[["CR_ema", "F_ema"]]
    half_go_on = 2 * checkpoints.size() >= running["run"].nunique()
    medians = checkpoints.median()[half_go_on]
    return medians.rolling(5, min_periods=1).mean()


def _F_at_limits(CR: np.ndarray, limits: pd.Series) -> np.ndarray:
    """Return a row for each CR, with the F that gives c_min and the F for c_max."""
    c = limits[["c_min", "c_max"]].to_numpy(float)
    return mutation_factor(c, CR[:, np.newaxis], limits["pop_size"])


def _draw_limits(axes: Axes, limits: pd.Series) -> None:
    """Draw the curves of a VDE's limits on c, and shade the pairs that it can reach."""
    every_CR = np.linspace(_LOWEST_CR, 1.05, 200)
    curves = _F_at_limits(every_CR, limits)
    axes.plot(every_CR, curves, color=_LIMIT_COLOUR, linewidth=1.0)

    CR_min, CR_max = limits.reindex(["CR_min", "CR_max"]).astype(float)
    is_adapted = CR_min <= limits["CR"] <= CR_max
    if not is_adapted:  # a thin strip stands for the fixed CR
        CR_min = limits["CR"] - 0.02
        CR_max = limits["CR"] + 0.02
    allowed_CR = np.linspace(max(CR_min, _LOWEST_CR), CR_max, 50)
    lowest_F, highest_F = _F_at_limits(allowed_CR, limits).T
    axes.fill_between(
        allowed_CR,
        lowest_F,
        highest_F,
        facecolor=(_LIMIT_COLOUR, 0.35),
        edgecolor=_LIMIT_COLOUR,
        linewidth=1.0,
        label="within the limits",
    )


def _draw_paths(axes: Axes, traces: pd.DataFrame) -> None:
    """Draw each algorithm's median path, with a dot at its end."""
    traces = each_run_once(traces, "running", along="fes")
    traces = traces.fillna({"F_ema": traces["F"], "CR_ema": traces["CR"]})
    running = traces[traces["running"]]
    for label, rows in running.groupby("algorithm", sort=False):
        CR, F = median_path(rows).to_numpy().T
        colour = look(str(label))["color"]
        axes.plot(
            CR, F, color=colour, path_effects=_WHITE_OUTLINE, solid_capstyle="round"
        )
        end = CR[-1], F[-1]
        axes.plot(
            *end, "o", color=colour, markeredgecolor="white", markersize=6, zorder=3
        )


def _mark_best_pair(axes: Axes, standings: pd.DataFrame) -> None:
    """Put a star on the best pair, or on two that tie. A plateau gets none."""
    best = standings.stack().nlargest(1, keep="all").reset_index()
    if len(best) <= 2:
        F, CR = best["F"], best["CR"]
        axes.plot(CR, F, "*", color="gold", mec="black", mew=0.6, markersize=11)
