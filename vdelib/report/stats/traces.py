"""Weights for averaging over the rows of a study's traces."""

import pandas as pd

from vdelib.report.results.checking import each_run_once
from vdelib.report.results.rounding import as_compared
from vdelib.study.tables import KEYS


def time_shares(traces: pd.DataFrame, improving: bool = False) -> pd.DataFrame:
    """The trace rows of running runs, with the `share` of its run that each stands for.

    Weighted by it, a short run counts as much as a long one, and sparse rows as much
    as dense ones.

    traces: rows of a study's `traces`.
    improving: end each run at its last improvement. After that all trials tie, and the
        averages only wander.
    """
    traces = each_run_once(traces, "running", along="fes")
    rows = traces[traces["running"]]
    if improving:
        rows = _until_last_improvement(rows)
    fes_by_run = rows.groupby(KEYS, sort=False)["fes"]
    since_previous_row = fes_by_run.diff().fillna(rows["fes"])
    run_length = fes_by_run.transform("max")
    return rows.assign(share=since_previous_row / run_length)


def _until_last_improvement(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop each run's rows after the first one that has its final error."""
    run = rows.groupby(KEYS, sort=False).ngroup()
    errors_by_run = as_compared(rows).groupby(run)
    previous_error = errors_by_run.shift()
    final_error = errors_by_run.transform("last")
    return rows[previous_error.ne(final_error)]
