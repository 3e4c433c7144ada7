"""The tables, statistics and plots that the notebooks share. Each is imported at its first use."""

import importlib
from typing import Any

from vdelib import moved
from vdelib.report.complexity import (
    complexity,
)  # at once, or its module would take this name

_NAMES = {
    "report.results.exports": "write_contest_files write_ioh_csv",
    "report.results.markup": "Latex",
    "report.results.names": "parts title titles",
    "report.results.reading": "read_results",
    "report.results.studies": "cut joined target_table",
    "report.results.sweeps": "sweeps",
    "report.stats.cec_tables": "error_table success_table",
    "report.stats.comparisons": "compare mean_errors ranking settled speed_ups three_digits time_shares "
    "wins_ties_losses",
    "report.stats.contrasts": "contrast",
    "report.stats.estimates": "estimate family_mean",
    "report.stats.paper_table": "paper_table",
    "report.stats.standings": "standings",
    "report.stats.validation": "beside_papers beside_ronkkonen published",
    "report.stats.verdicts": "verdict",
    "report.plots.axes": "panels",
    "report.plots.boxes": "box_plots",
    "report.plots.curves": "convergence_grid median_band parameter_graphs",
    "report.plots.settings_map": "settings_map",
    "report.plots.style": "legend look",
    "report.plots.summaries": "critical_difference intervals sweep_plot target_distribution wins_and_losses",
    "support.drawing": "ink literal",
    "lab.chapter": "Lab",
}
_HOMES = {
    name: f"vdelib.{home}" for home, names in _NAMES.items() for name in names.split()
}
__all__ = ["complexity"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:  # noqa: ANN401
    if name == "arenas":  # users' copies of notebook 12 from version 1.0 import it
        return importlib.import_module("vdelib.arenas.scoring")
    if name not in _HOMES:
        return moved.attribute(__name__, name)
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
