"""The tables, statistics and plots that the notebooks share."""

import importlib
from typing import TYPE_CHECKING

from vdelib.report.axes import panels
from vdelib.report.boxes import box_plots
from vdelib.report.complexity import complexity
from vdelib.report.contrasts import contrast, family_mean
from vdelib.report.curves import convergence_grid, median_band, parameter_graphs
from vdelib.report.exports import write_contest_files, write_ioh_csv
from vdelib.report.markup import Latex
from vdelib.report.paper import paper_table, sweeps
from vdelib.report.plane import settings_map, standings
from vdelib.report.plots import (
    critical_difference,
    intervals,
    sweep_plot,
    target_distribution,
    wins_and_losses,
)
from vdelib.report.protocol import error_table, success_table
from vdelib.report.reading import read_results
from vdelib.report.statistics import (
    compare,
    estimate,
    mean_errors,
    ranking,
    settled,
    speed_ups,
    three_digits,
    time_shares,
    wins_ties_losses,
)
from vdelib.report.studies import cut, joined, target_table
from vdelib.report.style import legend, look, title
from vdelib.report.validation import beside_papers, beside_ronkkonen, published

if TYPE_CHECKING:
    from vdelib.lab.chapter import Lab

__all__ = [
    "Lab",
    "Latex",
    "beside_papers",
    "beside_ronkkonen",
    "box_plots",
    "compare",
    "complexity",
    "contrast",
    "convergence_grid",
    "critical_difference",
    "cut",
    "error_table",
    "estimate",
    "family_mean",
    "intervals",
    "joined",
    "legend",
    "look",
    "mean_errors",
    "median_band",
    "panels",
    "paper_table",
    "parameter_graphs",
    "published",
    "ranking",
    "read_results",
    "settings_map",
    "settled",
    "speed_ups",
    "standings",
    "success_table",
    "sweep_plot",
    "sweeps",
    "target_distribution",
    "target_table",
    "three_digits",
    "time_shares",
    "title",
    "wins_and_losses",
    "wins_ties_losses",
    "write_contest_files",
    "write_ioh_csv",
]


def __getattr__(name: str) -> object:
    """These are offered here, but live in the layers above, which import this one."""
    if name == "Lab":
        return importlib.import_module("vdelib.lab.chapter").Lab
    if name == "arenas":  # users' copies of notebook 12 from version 1.0 import it
        return importlib.import_module("vdelib.arenas.scoring")
    raise AttributeError(f"module 'vdelib.report' has no attribute {name!r}")
