"""The arenas that `auto` was tuned and confirmed in, and their score."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vdelib.problem import SOLVED
from vdelib.study import Study, run_study


class Arena(NamedTuple):
    suite: str  # or "applied"
    dim: int | None
    evals_per_variable: int

    def parts(self) -> list[dict[str, Any]]:
        """`run_study`'s arguments, once for each budget."""
        if self.dim:
            return [
                {"suite": self.suite, "dims": [self.dim], "max_evals": self.evals_per_variable * self.dim}
            ]
        from vdelib.report import applied

        return [{"functions": [f], "max_evals": self.evals_per_variable * f.dim} for f in applied.problems()]


TUNING = {
    "BBOB 5-D, 200·D": Arena("bbob", 5, 200),
    "BBOB 10-D, 1,000·D": Arena("bbob", 10, 1000),
    "BBOB 20-D, 1,000·D": Arena("bbob", 20, 1000),
    "BBOB 10-D, 10,000·D": Arena("bbob", 10, 10_000),
    "CEC 2005 10-D, 10,000·D": Arena("cec2005", 10, 10_000),
    "CEC 2005 30-D, 10,000·D": Arena("cec2005", 30, 10_000),
    "applied, 2,000·D": Arena("applied", None, 2000),
}
CONFIRMATION = {f"CEC 2017 {dim}-D, 10,000·D": Arena("cec2017", dim, 10_000) for dim in (10, 30)}


def play(
    arenas: dict[str, Arena],
    algorithms: Sequence[Any],
    run: Callable[..., Study] = run_study,
    **options: object,
) -> pd.DataFrame:
    """A row for each run: arena, function, algorithm, run and error."""
    tables = [
        run(algorithms, **part | options).runs.assign(arena=name)
        for name, arena in arenas.items()
        for part in arena.parts()
    ]
    return pd.concat(tables, ignore_index=True)[["arena", "function", "algorithm", "run", "error"]]


def six_digits(errors: Iterable[float]) -> list[float]:
    return [0.0 if abs(error) <= SOLVED else float(f"{error:.5e}") for error in errors]


def chances(runs: pd.DataFrame, algorithm: str) -> pd.DataFrame:
    """For each problem and each rival, the chance that a run of `algorithm` ends lower. A tie counts half."""
    rows = {}
    for problem, group in runs.assign(error=six_digits(runs["error"])).groupby(
        ["arena", "function"], sort=False
    ):
        errors = {label: part.to_numpy() for label, part in group.groupby("algorithm", sort=False)["error"]}
        ours = errors.pop(algorithm)[:, np.newaxis]
        rows[problem] = {rival: np.mean((ours < e) + (ours == e) / 2) for rival, e in errors.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["arena", "function"])


def scores(by_problem: pd.DataFrame) -> pd.DataFrame:
    """Each arena's mean of `chances`, and in the last row the mean of the arenas."""
    table = by_problem.groupby("arena", sort=False).mean()
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis("arena")
