"""The tables, statistics and plots that the notebooks share."""

import importlib
from typing import Any

# Imported at once, or the module of the same name would hide the function.
from vdelib.report.complexity import complexity

_NAMES_BY_MODULE = {
    "report.results.exports": ["write_contest_files", "write_ioh_csv"],
    "report.results.markup": ["Latex"],
    "report.results.names": ["parts", "title", "titles"],
    "report.results.reading": ["read_results"],
    "report.results.rounding": ["settled", "three_digits"],
    "report.results.studies": ["cut", "joined", "target_table"],
    "report.results.sweeps": ["sweeps"],
    "report.stats.cec_tables": ["column_caption", "error_table", "success_table"],
    "report.stats.comparisons": ["compare", "wins_ties_losses"],
    "report.stats.contrasts": ["contrast"],
    "report.stats.estimates": ["estimate", "family_mean", "geometric_family_mean"],
    "report.stats.paper_table": ["paper_table"],
    "report.stats.rankings": ["mean_errors", "ranking"],
    "report.stats.speed": ["speed_ups"],
    "report.stats.standings": ["standings"],
    "report.stats.traces": ["time_shares"],
    "report.stats.validation": ["beside_papers", "beside_ronkkonen", "published"],
    "report.stats.verdicts": ["verdict", "verdict_summary"],
    "report.plots.axes": ["panels"],
    "report.plots.boxes": ["box_plots"],
    "report.plots.curves": ["convergence_grid", "median_band", "parameter_graphs"],
    "report.plots.settings_map": ["settings_map"],
    "report.plots.style": ["legend", "look"],
    "report.plots.summaries": [
        "critical_difference",
        "intervals",
        "sweep_plot",
        "target_distribution",
        "wins_and_losses",
    ],
    "support.drawing": ["ink", "literal"],
    "lab.chapter": ["Lab"],
}
_MODULE_OF = {
    name: module for module, names in _NAMES_BY_MODULE.items() for name in names
}
__all__ = ["complexity"]
__all__ += sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:  # noqa: ANN401
    """Import a name at its first use, so that a table does not wait for matplotlib."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"vdelib.{_MODULE_OF[name]}")
    return getattr(module, name)


def __dir__() -> list[str]:
    """List the names, imported or not."""
    return [*globals(), *_MODULE_OF]
