"""The map of F and CR: how classic DE does with each fixed pair, and where an adaptive DE goes."""

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import PowerNorm

from vdelib.report.plots.style import look
from vdelib.report.results.checking import each_run_once
from vdelib.theory import mutation_factor

_LIMIT: dict = {"color": "#CC79A7", "linewidth": 1.0}
REACH: dict = {"facecolor": ("#CC79A7", 0.35), "edgecolor": "#CC79A7", "linewidth": 1.0}
_OUTLINED = [patheffects.withStroke(linewidth=3, foreground="white")]


def median_path(running: pd.DataFrame) -> pd.DataFrame:
    """One algorithm's averages, smoothed, until half of its runs have ended."""
    at = running.groupby("fes")[["CR_ema", "F_ema"]]
    return (
        at.median()[2 * at.size() >= running["run"].nunique()]
        .rolling(5, min_periods=1)
        .mean()
    )


def settings_map(
    axes: Axes, pairs: pd.DataFrame, traces: pd.DataFrame, limits: pd.Series
) -> QuadMesh:
    """Draw a map of how well each fixed pair of F and CR does on one problem, and where adaptive DEs go.

    Darker is better, and a star marks the best pair. It returns the map's mesh, for a colour bar.

    axes: the matplotlib axes to draw on.
    pairs: that problem's rows of `standings`, for classic DE with each pair.
    traces: that problem's rows of the adaptive algorithms' `traces`. Their median paths are drawn.
    limits: a VDE's row of a study's `settings`. Its limits are drawn, and what they allow is shaded.
    """
    table = pairs.pivot_table("standing", "F", "CR")
    mesh = axes.pcolormesh(
        table.columns, table.index, table, cmap="Greys", norm=PowerNorm(3, 0, 1)
    )
    rates, fence = (
        np.linspace(0.001, 1.05, 200),
        limits[["c_min", "c_max"]].to_numpy(float),
    )
    axes.plot(
        rates,
        mutation_factor(fence, rates[:, np.newaxis], limits["pop_size"]),
        **_LIMIT,
    )
    least, most = limits.reindex(["CR_min", "CR_max"]).astype(float)
    if not least <= limits["CR"] <= most:  # then CR never moves
        least, most = limits["CR"] - 0.02, limits["CR"] + 0.02
    reach = np.linspace(max(least, 0.001), most, 50)
    ends = mutation_factor(fence, reach[:, np.newaxis], limits["pop_size"]).T
    axes.fill_between(reach, *ends, **REACH, label="within the limits")
    traces = each_run_once(traces, "running", along="fes")
    moving = traces[traces["running"]].fillna(
        {"F_ema": traces["F"], "CR_ema": traces["CR"]}
    )
    for label, rows in moving.groupby("algorithm", sort=False):
        path, colour = median_path(rows), look(str(label))["color"]
        axes.plot(
            *path.to_numpy().T,
            color=colour,
            path_effects=_OUTLINED,
            solid_capstyle="round",
        )
        axes.plot(
            *path.iloc[-1],
            "o",
            color=colour,
            markeredgecolor="white",
            markersize=6,
            zorder=3,
        )
    best = table.stack().nlargest(1, keep="all").reset_index()
    if len(best) <= 2:  # else it is a plateau
        axes.plot(
            best["CR"],
            best["F"],
            "*",
            color="gold",
            mec="black",
            mew=0.6,
            markersize=11,
        )
    axes.set(xlim=(-0.05, 1.05), ylim=(0.05, table.index.max() + 0.05))
    return mesh
