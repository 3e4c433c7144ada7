"""A study's results as tidy DataFrames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vdelib.engine.log import PARAMETERS
from vdelib.engine.problem import SOLVED
from vdelib.study import suites
from vdelib.study.cell import TARGETS
from vdelib.study.identity import Description

CELL = ["algorithm", "function", "dim"]  # one algorithm's runs on one problem
KEYS = [*CELL, "run"]
StoredCell = tuple[Description, pa.Table]  # a cell, and its runs as the store has them
# The entry of a table's `attrs` with each cell's budget. That is JSON, because pandas
# copies the `attrs` at every step.
BUDGETS = "max_evals"


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The results of `run_study`, as five pandas tables.

    Each table starts with the columns `algorithm`, `function` and `dim`. All but
    `settings` then have `run`, which counts from 1. An `error` is the best value so
    far, less the true minimum, and `fes` is a number of evaluations.

    runs: a row for each run, with its `pop_size`, its evaluations `nfev` and its final
        `error`. `success_fes` says when it reached the problem's accuracy level, and is
        missing if it never did.
    errors: the `error` after exactly `fes` evaluations, at each of the suite's few
        checkpoints.
    traces: the `error` at many more values of `fes`. Beside it are the step size `F`,
        the crossover rate `CR`, their moving averages `F_ema` and `CR_ema`, and the
        variance factor `c`. After a run's end, `running` is false and the last values
        repeat.
    targets: for each `target` error from 1000 down to 1e-8, the `fes` at which the run
        reached it. That is missing if it never did.
    settings: for each algorithm and problem, all that its runs depend on.

    If a `Problem` of yours has a `minimum`, `errors` and `traces` end with `solved`. It
    says whether the error is within both 1e-8 and the accuracy level. Such errors tie.
    """

    runs: pd.DataFrame
    errors: pd.DataFrame
    traces: pd.DataFrame
    targets: pd.DataFrame
    settings: pd.DataFrame

    def __post_init__(self) -> None:
        """Note the budgets on `runs`, so that it can be checked without the rest."""
        if "max_evals" in getattr(self.settings, "columns", ()):
            budgets = self.settings[[*CELL, "max_evals"]]
            self.runs.attrs[BUDGETS] = budgets.to_json(orient="values")

    def __repr__(self) -> str:
        algorithms = self.runs["algorithm"].nunique()
        problems = len(self.runs[["function", "dim"]].drop_duplicates())
        evaluations = self.runs["nfev"].sum()
        return (
            f"<Study of {algorithms} algorithm(s) on {problems} problem(s): "
            f"{len(self.runs):,} runs, {evaluations:,} evaluations>"
        )


def checkpoints_of(description: Description) -> list[int]:
    """Return the numbers of evaluations at which a cell's errors are reported."""
    suite = description.settings.get("suite")
    return suites.checkpoints(suite, description.dim, description.max_evals)


def build_study(cells: Sequence[StoredCell]) -> Study:
    """Return the tidy tables of these cells' runs."""
    descriptions = [description for description, _ in cells]
    tables = [table for _, table in cells]
    stored = pa.concat_tables(tables).combine_chunks()
    settings = pd.DataFrame([description.row for description in descriptions])

    run_counts = [len(table) for table in tables]
    cell_of_run = np.repeat(np.arange(len(cells)), run_counts)
    keys = _rows_at(settings[CELL], cell_of_run)
    keys["run"] = stored["run"].to_numpy()

    traces = _traces_table(keys, stored)
    if any(_is_users_with_minimum(*cell) for cell in cells):
        traces["solved"] = _is_solved(traces, stored)
    cell_of_point = cell_of_run[_run_of_each_value(stored["trace_fes"])]
    return Study(
        runs=_runs_table(keys, stored),
        errors=_errors_table(traces, cell_of_point, descriptions),
        traces=traces,
        targets=_targets_table(keys, stored),
        settings=settings,
    )


def _runs_table(keys: pd.DataFrame, stored: pa.Table) -> pd.DataFrame:
    """Return a row for each run. Here and below, `keys` has the KEYS of each run."""
    pop_size = _with_gaps(stored["pop_size"])  # an outside optimiser has none
    if not pop_size.hasnans:
        pop_size = pop_size.astype(int)
    runs = keys.assign(pop_size=pop_size)
    runs["nfev"] = stored["nfev"].to_numpy()
    runs["error"] = stored["error"].to_numpy()
    runs["success_fes"] = _with_gaps(stored["success_fes"])
    return runs


def _traces_table(keys: pd.DataFrame, stored: pa.Table) -> pd.DataFrame:
    """Return a row for each point of each run's trace."""
    run_of_point = _run_of_each_value(stored["trace_fes"])
    traces = _rows_at(keys, run_of_point)
    traces["fes"] = pc.list_flatten(stored["trace_fes"]).to_numpy()
    traces["error"] = pc.list_flatten(stored["trace_best"]).to_numpy()
    for name in PARAMETERS:
        traces[name] = pc.list_flatten(stored[f"trace_{name}"]).to_numpy()
    last_fes = stored["nfev"].to_numpy()[run_of_point]
    traces["running"] = traces["fes"] <= last_fes
    return traces


def _is_users_with_minimum(description: Description, runs: pa.Table) -> bool:
    """Tell whether a cell's problem is a user's with a minimum, and so with targets."""
    suite, _ = suites.parsed(description.function)
    return suite is None and len(pc.list_flatten(runs["target_fes"])) > 0


def _is_solved(traces: pd.DataFrame, stored: pa.Table) -> pd.Series:
    """Mark the points at which a run has reached both its accuracy level and 1e-8."""
    success_fes = _with_gaps(stored["success_fes"]).to_numpy(float, na_value=np.inf)
    has_succeeded = (
        traces["fes"] >= success_fes[_run_of_each_value(stored["trace_fes"])]
    )
    return has_succeeded & (traces["error"] <= SOLVED)


def _errors_table(
    traces: pd.DataFrame, cell_of_point: np.ndarray, descriptions: list[Description]
) -> pd.DataFrame:
    """Return the errors in `traces` that lie at the checkpoints of their cell."""
    checkpoints = []
    for cell, description in enumerate(descriptions):
        checkpoints += [(cell, fes) for fes in checkpoints_of(description)]
    points = pd.MultiIndex.from_arrays([cell_of_point, traces["fes"].to_numpy()])
    columns = traces.columns.intersection([*KEYS, "fes", "error", "solved"])
    errors = traces.loc[points.isin(checkpoints), columns]
    return errors.reset_index(drop=True)


def _targets_table(keys: pd.DataFrame, stored: pa.Table) -> pd.DataFrame:
    """Return a row for each target of each run whose problem has a known minimum."""
    targets = _rows_at(keys, _run_of_each_value(stored["target_fes"]))
    targets["target"] = np.resize(TARGETS, len(targets))  # repeated for each run
    targets["fes"] = _with_gaps(pc.list_flatten(stored["target_fes"]))
    return targets


def _run_of_each_value(lists: pa.ChunkedArray) -> np.ndarray:
    """Return the row that each value comes from, in a column with a list per run."""
    return pc.list_parent_indices(lists).to_numpy()


def _rows_at(table: pd.DataFrame, places: np.ndarray) -> pd.DataFrame:
    """Return a new table of the rows at these places, which may repeat."""
    return table.iloc[places].reset_index(drop=True)


def _with_gaps(counts: pa.ChunkedArray) -> pd.Series:
    """Return whole numbers as a Series that keeps them whole where some are missing."""
    return counts.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
