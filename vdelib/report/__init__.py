"""The tables, statistics and plots that the notebooks share."""

from vdelib.report.complexity import complexity
from vdelib.report.contrasts import contrast, family_mean
from vdelib.report.exports import write_contest_files, write_ioh_csv
from vdelib.report.lab import Lab
from vdelib.report.plane import settings_map, standings
from vdelib.report.plots import (
    convergence_grid,
    critical_difference,
    median_band,
    panels,
    target_distribution,
    wins_and_losses,
)
from vdelib.report.protocol import error_table, success_table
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

__all__ = [
    "Lab",
    "beside_papers",
    "beside_ronkkonen",
    "compare",
    "complexity",
    "contrast",
    "convergence_grid",
    "critical_difference",
    "cut",
    "error_table",
    "estimate",
    "family_mean",
    "joined",
    "legend",
    "look",
    "mean_errors",
    "median_band",
    "panels",
    "published",
    "ranking",
    "settings_map",
    "settled",
    "speed_ups",
    "standings",
    "success_table",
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
