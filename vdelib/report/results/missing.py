"""What a comparison does about missing runs and missing errors."""

import inspect
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

PROBLEM = ["function", "dim"]
_REPORT = Path(__file__).parents[1]


def warn(text: str) -> None:
    """Warn at the line that called into `report`, however deep in it this call is."""
    stacklevel = 1
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if not Path(frame.f_code.co_filename).is_relative_to(_REPORT):
            break
        stacklevel += 1
    warnings.warn(text, stacklevel=stacklevel)


def warn_of_missing_problems(has_runs: pd.DataFrame) -> None:
    """Warn if an algorithm has not run every problem.

    `has_runs` has a row for each problem and a column for each algorithm.
    """
    is_shared = has_runs.all(axis=1)
    if is_shared.all():
        return
    missing = (~has_runs).sum()
    gaps = [f"{label} lacks {count}" for label, count in missing.items() if count]
    warn(
        f"Only the {is_shared.sum()} of {len(is_shared)} problems that all have run "
        f"count: {', '.join(gaps)}."
    )


def on_shared_problems(rows: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Return these algorithms' rows on the problems that all of them have run.

    A warning says so if that leaves a problem out.
    """
    labels = list(dict.fromkeys(labels))
    rows = rows[rows["algorithm"].isin(labels)]
    counts = rows.groupby([*PROBLEM, "algorithm"], sort=False).size()
    has_runs = counts.unstack(sort=False).reindex(columns=labels).notna()
    warn_of_missing_problems(has_runs)
    shared_problems = has_runs.index[has_runs.all(axis=1)]
    problem_of_row = pd.MultiIndex.from_frame(rows[PROBLEM])
    return rows[problem_of_row.isin(shared_problems)]


def worst_if_missing(results: pd.DataFrame) -> pd.DataFrame:
    """Make each missing error infinite, so that its run ranks last."""
    return results.assign(error=results["error"].astype(float).fillna(np.inf))
