"""The arenas that `auto` was tuned and confirmed in, and their score."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vdelib.problem import SOLVED
from vdelib.report.statistics import Estimate
from vdelib.study import Study


class Arena(NamedTuple):
    suite: str  # or "applied"
    dim: int | None
    evals_per_variable: int
    runs: int  # fewer where they are dear

    def parts(self) -> list[tuple[dict[str, Any], int]]:
        """`run_study`'s choice of problems, and their budget."""
        if self.dim:
            chosen = {"suite": self.suite, "functions": None, "dims": [self.dim]}
            return [(chosen, self.evals_per_variable * self.dim)]
        from vdelib.report import applied

        return [({"functions": [f]}, self.evals_per_variable * f.dim) for f in applied.problems()]


TUNING = {
    "BBOB 5-D, 200·D": Arena("bbob", 5, 200, 24),
    "BBOB 10-D, 1,000·D": Arena("bbob", 10, 1000, 15),
    "BBOB 20-D, 1,000·D": Arena("bbob", 20, 1000, 9),
    "BBOB 10-D, 10,000·D": Arena("bbob", 10, 10_000, 6),
    "CEC 2005 10-D, 10,000·D": Arena("cec2005", 10, 10_000, 9),
    "CEC 2005 30-D, 10,000·D": Arena("cec2005", 30, 10_000, 6),
    "applied, 2,000·D": Arena("applied", None, 2000, 15),
}
CONFIRMATION = {f"CEC 2017 {dim}-D, 10,000·D": Arena("cec2017", dim, 10_000, 25) for dim in (10, 30)}


def play(
    arenas: dict[str, Arena],
    algorithms: Sequence[Any],
    study: Callable[..., Study],
    share: float = 1.0,
    most_runs: int = 25,
    most_evals: int = 300_000,
) -> pd.DataFrame:
    """A row for each run: arena, function, algorithm, run and error. `share` thins each arena's runs."""
    tables = []
    for name, arena in arenas.items():
        runs = max(1, int(share * min(arena.runs, most_runs)))
        parts = arena.parts()
        is_cut = any(budget > most_evals for _, budget in parts)
        for problems, budget in parts:
            played = study(algorithms, runs=runs, max_evals=min(budget, most_evals), **problems)
            tables.append(played.runs.assign(arena=name + f", at most {most_evals:,}" * is_cut))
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


def overall(chance: pd.Series) -> Estimate:
    """The mean of the arenas' means of a column of `chances`. The interval redraws each arena's problems."""
    rng, arenas = np.random.default_rng(0), chance.groupby("arena", sort=False)
    means = np.mean([rng.choice(part, (9999, len(part))).mean(axis=1) for _, part in arenas], axis=0)
    return Estimate(float(arenas.mean().mean()), *np.quantile(means, [0.025, 0.975]).tolist())
