"""A study's results as tidy DataFrames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vdelib.engine.log import PARAMETERS
from vdelib.study import suites
from vdelib.study.cell import TARGETS
from vdelib.study.identity import Description

KEYS = ["algorithm", "function", "dim", "run"]
StoredCell = tuple[Description, pa.Table]
BUDGETS = "max_evals"  # in a table's `attrs`; as JSON, because pandas copies those at every step


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The results of `run_study`, as five pandas tables.

    Each table starts with the columns `algorithm`, `function` and `dim`. All but `settings` then have `run`,
    which counts from 1. An `error` is the best value so far, less the true minimum, and `fes` is a number of
    evaluations.

    runs: a row for each run, with its `pop_size`, its evaluations `nfev` and its final `error`. `success_fes`
        says when it reached the problem's accuracy level, and is missing if it never did.
    errors: the `error` after exactly `fes` evaluations, at each of the suite's few checkpoints.
    traces: the `error` at many more values of `fes`. Beside it are the step size `F`, the crossover rate
        `CR`, their moving averages `F_ema` and `CR_ema`, and the variance factor `c`. After a run's end,
        `running` is false and the last values repeat.
    targets: for each `target` error from 1000 down to 1e-8, the `fes` at which the run reached it. That is
        missing if it never did.
    settings: for each algorithm and problem, all that its runs depend on.
    """

    runs: pd.DataFrame
    errors: pd.DataFrame
    traces: pd.DataFrame
    targets: pd.DataFrame
    settings: pd.DataFrame

    def __post_init__(self) -> None:
        if "max_evals" in getattr(
            self.settings, "columns", ()
        ):  # so that `runs` can be checked alone
            self.runs.attrs[BUDGETS] = self.settings[[*KEYS[:3], "max_evals"]].to_json(
                orient="values"
            )

    def __repr__(self) -> str:
        problems = len(self.runs[["function", "dim"]].drop_duplicates())
        return (
            f"<Study of {self.runs['algorithm'].nunique()} algorithm(s) on {problems} problem(s): "
            f"{len(self.runs):,} runs, {self.runs['nfev'].sum():,} evaluations>"
        )


def _optional(values: pa.ChunkedArray) -> pd.Series:
    return values.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def build_study(cells: Sequence[StoredCell]) -> Study:
    descriptions = [description for description, _ in cells]
    stored = pa.concat_tables(table for _, table in cells).combine_chunks()
    cell_of_run = np.repeat(np.arange(len(cells)), [len(table) for _, table in cells])
    settings = pd.DataFrame([description.row for description in descriptions])
    keys = (
        settings[KEYS[:3]]
        .iloc[cell_of_run]
        .reset_index(drop=True)
        .assign(run=stored["run"].to_numpy())
    )
    pop_size = _optional(stored["pop_size"])
    runs = keys.assign(pop_size=pop_size if pop_size.hasnans else pop_size.astype(int))
    runs = runs.assign(**{name: stored[name].to_numpy() for name in ("nfev", "error")})
    runs["success_fes"] = _optional(stored["success_fes"])

    owner = pc.list_parent_indices(stored["trace_fes"]).to_numpy()
    columns = {"fes": "fes", "error": "best"} | {name: name for name in PARAMETERS}
    flat = {
        name: pc.list_flatten(stored[f"trace_{source}"]).to_numpy()
        for name, source in columns.items()
    }
    traces = keys.iloc[owner].reset_index(drop=True).assign(**flat)
    traces["running"] = flat["fes"] <= runs["nfev"].to_numpy()[owner]

    marks = (
        suites.checkpoints(d.settings.get("suite"), d.dim, d.max_evals)
        for d in descriptions
    )
    wanted = [(k, fes) for k, checkpoints in enumerate(marks) for fes in checkpoints]
    is_checkpoint = pd.MultiIndex.from_arrays([cell_of_run[owner], flat["fes"]]).isin(
        wanted
    )
    errors = traces.loc[is_checkpoint, [*KEYS, "fes", "error"]].reset_index(drop=True)

    targets = keys.iloc[
        pc.list_parent_indices(stored["target_fes"]).to_numpy()
    ].reset_index(drop=True)
    targets["target"] = np.resize(TARGETS, len(targets))
    targets["fes"] = _optional(pc.list_flatten(stored["target_fes"]))
    return Study(runs, errors, traces, targets, settings)
