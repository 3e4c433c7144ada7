"""The tables, statistics and plots that the notebooks share."""

import importlib
from typing import TYPE_CHECKING

from vdelib import moved
from vdelib.report.complexity import complexity
from vdelib.report.plots.axes import panels
from vdelib.report.plots.boxes import box_plots
from vdelib.report.plots.curves import convergence_grid, median_band, parameter_graphs
from vdelib.report.plots.settings_map import settings_map
from vdelib.report.plots.style import legend, look
from vdelib.report.plots.summaries import (
    critical_difference,
    intervals,
    sweep_plot,
    target_distribution,
    wins_and_losses,
)
from vdelib.report.results.exports import write_contest_files, write_ioh_csv
from vdelib.report.results.markup import Latex
from vdelib.report.results.names import title
from vdelib.report.results.reading import read_results
from vdelib.report.results.studies import cut, joined, target_table
from vdelib.report.results.sweeps import sweeps
from vdelib.report.stats.cec_tables import error_table, success_table
from vdelib.report.stats.comparisons import (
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
from vdelib.report.stats.contrasts import contrast, family_mean
from vdelib.report.stats.paper_table import paper_table
from vdelib.report.stats.standings import standings
from vdelib.report.stats.validation import beside_papers, beside_ronkkonen, published
from vdelib.support.drawing import ink, literal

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
    "ink",
    "intervals",
    "joined",
    "legend",
    "literal",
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
    return moved.attribute(__name__, name)
