"""Which run a row is of: the key must tell all rows apart."""

from pathlib import Path

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.rounding import on_a_suite
from vdelib.study.batches import BUDGET_TOLERANCE
from vdelib.study.tables import CELL, KEYS

_ASK_FOR_RUNS = (
    "Add a column 'run' that says which run each row is of. A run with several rows "
    "needs a column 'fes', and each setting needs a name of its own in 'algorithm'."
)


def distinct_rows(
    path: Path, rows: pd.DataFrame, further: pd.DataFrame
) -> pd.DataFrame:
    """Drop exact copies of rows, and refuse other rows that have one key."""
    whole_rows = pd.concat([rows, further], axis=1, ignore_index=True)
    rows = rows[~whole_rows.duplicated()]
    repeated = rows[rows.duplicated([*KEYS, "fes", "seed", "version"])]
    if not repeated.empty:
        raise ValueError(
            f"{path}, line {repeated.index[0]}: run {repeated['run'].iloc[0]} is "
            "repeated. If this is a checkpoint, give its evaluations in a column "
            "'fes'. If it is another run, number the runs on. If it is another "
            "setting, give that a name of its own in the column 'algorithm'."
        )
    return rows


def runs_by_seed(rows: pd.DataFrame, seeds: pd.Series) -> pd.Series:
    """Number the seeds of each algorithm and problem, in the order of the file."""
    cells = [rows[name] for name in CELL]
    runs = rows.groupby([*cells, seeds], sort=False).ngroup()
    return runs.groupby(cells, sort=False).rank("dense").astype(int)


def runs_by_order(
    path: Path, rows: pd.DataFrame, further: pd.DataFrame, has_stopped: bool
) -> pd.Series:
    """Number the runs of a file that does not, if its rows can be read in one way.

    has_stopped: `fes` is where a run stopped, so that each row is a run.
    """
    for name, texts in further.items():
        if texts.nunique() > 1:
            raise ValueError(
                f"{path}: the column {name!r} varies "
                f"({', '.join(texts.unique()[:4])}). {_ASK_FOR_RUNS}"
            )
    together = CELL if has_stopped else [*CELL, "fes"]
    runs = rows.groupby(together, sort=False).cumcount() + 1
    if has_stopped:
        is_clear = not _may_have_checkpoints(rows)
    else:
        is_clear = _are_checkpoints(rows.assign(run=runs))
    if not is_clear:
        raise ValueError(
            f"{path}: the evaluations do not show which rows are runs, and which are "
            f"checkpoints. {_ASK_FOR_RUNS}"
        )
    if runs.max() == 1:
        raise ValueError(
            f"{path} has one error for each problem. If they are means, it is no set "
            "of runs, and the tests need each run's error. If they are of one run, "
            "add a column 'run'."
        )
    return runs


def _may_have_checkpoints(rows: pd.DataFrame) -> bool:
    """Tell whether an early row may be on the way to a later and better one."""
    cells = [rows[name] for name in CELL]
    longest = rows["fes"].groupby(cells, sort=False).transform("max")
    is_early = rows["fes"] < (1 - BUDGET_TOLERANCE) * longest
    late_errors = rows["error"].mask(is_early)
    best = late_errors.groupby(cells, sort=False).transform("min")
    is_solved = on_a_suite(rows) & (rows["error"] <= SOLVED)
    return bool((is_early & ~is_solved & (rows["error"] > best)).any())


def _are_checkpoints(rows: pd.DataFrame) -> bool:
    """Tell whether all runs on a problem have the same, clearly spaced checkpoints."""
    counts = rows.groupby([*CELL, "fes"], sort=False).size()
    if counts.groupby(CELL, sort=False).nunique().max() > 1:
        return False
    fes = rows.groupby(CELL, sort=False)["fes"]
    first_over_last = fes.min() / fes.max()
    return not first_over_last.between(1 - 2 * BUDGET_TOLERANCE, 1, "left").any()


def refuse_rising_errors(path: Path, rows: pd.DataFrame) -> None:
    """Raise a ValueError if rows that count as one run get worse as it goes on."""
    steps = rows.sort_values("fes").groupby(KEYS, sort=False)["error"].diff()
    if (steps > 0).any():
        raise ValueError(
            f"{path}, line {steps.idxmax()}: this error is higher than an earlier one "
            "of its run. Give each run a number of its own in the column 'run', and "
            "each setting a name of its own in 'algorithm'."
        )
