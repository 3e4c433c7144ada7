"""The tables, statistics and plots that the notebooks share."""

from vdelib.report.complexity import complexity
from vdelib.report.lab import Lab, joined
from vdelib.report.plots import (
    convergence_grid,
    critical_difference,
    median_band,
    panels,
    target_distribution,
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
from vdelib.report.style import legend, look, title
from vdelib.report.validation import beside_papers, beside_ronkkonen, published

__all__ = [
    "Lab",
    "beside_papers",
    "beside_ronkkonen",
    "compare",
    "complexity",
    "convergence_grid",
    "critical_difference",
    "error_table",
    "estimate",
    "joined",
    "legend",
    "look",
    "mean_errors",
    "median_band",
    "panels",
    "published",
    "ranking",
    "settled",
    "speed_ups",
    "success_table",
    "target_distribution",
    "three_digits",
    "time_shares",
    "title",
    "wins_ties_losses",
]
