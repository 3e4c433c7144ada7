"""The arenas that `auto` was tuned and confirmed in, and their score."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.lab.chapter import Lab
from vdelib.report.stats.estimates import Estimate, weighted_family_mean
from vdelib.study import Study

__all__ = [
    "CONFIRMATION",
    "TUNING",
    "Match",
    "chances",
    "overall",
    "play",
    "play_together",
    "scores",
]
_COLUMNS = ["arena", "function", "algorithm", "run", "error"]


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
        from vdelib.arenas import applied

        return [
            ({"functions": [f]}, self.evals_per_variable * f.dim)
            for f in applied.problems()
        ]


class Match(NamedTuple):
    """Some algorithms in some arenas, for `play_together`.

    An arena is a suite, a dimension and a budget.

    arenas: `TUNING` or `CONFIRMATION`, or a part of one.
    algorithms: as `run_study` takes them.
    share: of each arena's runs.
    """

    arenas: dict[str, Arena]
    algorithms: Sequence[Any]
    share: float = 1.0


TUNING = {
    "BBOB 5-D, 200·D": Arena("bbob", 5, 200, 24),
    "BBOB 10-D, 1,000·D": Arena("bbob", 10, 1000, 15),
    "BBOB 20-D, 1,000·D": Arena("bbob", 20, 1000, 9),
    "BBOB 10-D, 10,000·D": Arena("bbob", 10, 10_000, 6),
    "CEC 2005 10-D, 10,000·D": Arena("cec2005", 10, 10_000, 9),
    "CEC 2005 30-D, 10,000·D": Arena("cec2005", 30, 10_000, 6),
    "applied, 2,000·D": Arena("applied", None, 2000, 15),
}
CONFIRMATION = {
    f"CEC 2017 {dim}-D, 10,000·D": Arena("cec2017", dim, 10_000, 25) for dim in (10, 30)
}


def _studies(
    arenas: dict[str, Arena], share: float, most_runs: int, most_evals: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each study's arena, and its arguments for `run_study`."""
    for name, arena in arenas.items():
        runs, parts = max(1, int(share * min(arena.runs, most_runs))), arena.parts()
        shown = name + f", at most {most_evals:,}" * any(
            budget > most_evals for _, budget in parts
        )
        for problems, budget in parts:
            yield shown, problems | {"runs": runs, "max_evals": min(budget, most_evals)}


def play(
    arenas: dict[str, Arena],
    algorithms: Sequence[Any],
    study: Callable[..., Study],
    share: float = 1.0,
    most_runs: int = 25,
    most_evals: int = 300_000,
) -> pd.DataFrame:
    """A row for each run: arena, function, algorithm, run and error.

    arenas, algorithms, share: as in `Match`.
    study: a function like `run_study`.
    most_runs, most_evals: limits on each arena's runs and budget.
    """
    studies = _studies(arenas, share, most_runs, most_evals)
    tables = (
        study(algorithms, **arguments).runs.assign(arena=name)
        for name, arguments in studies
    )
    return pd.concat(tables, ignore_index=True)[_COLUMNS]


def play_together(lab: Lab, *matches: Match) -> list[pd.DataFrame]:
    """Call `play` for each match, under one progress bar.

    No match gets more than the lab's runs and evaluations.

    lab: the notebook's `Lab`.
    matches: each a `Match`.
    """
    names, plans = [], []
    for place, (arenas, algorithms, share) in enumerate(matches):
        for name, arguments in _studies(arenas, share, lab.runs, lab.max_evals):
            names.append((place, name))
            plans.append(lab.plan(algorithms, traces=False, **arguments))
    studies = zip(names, lab.run(*plans), strict=True)
    rows = pd.concat(
        study.runs.assign(match=place, arena=name) for (place, name), study in studies
    )
    return [part[_COLUMNS].reset_index(drop=True) for _, part in rows.groupby("match")]


def chances(runs: pd.DataFrame, algorithm: str, digits: int = 6) -> pd.DataFrame:
    """The chance that a run of `algorithm` ends lower, for each problem and rival.

    A tie counts half.

    runs: a table from `play`.
    algorithm: its label.
    digits: round the errors to so many significant digits first.
    """
    rounded = [
        0.0 if abs(error) <= SOLVED else float(f"{error:.{digits - 1}e}")
        for error in runs["error"]
    ]
    rows = {}
    for problem, group in runs.assign(error=rounded).groupby(
        ["arena", "function"], sort=False
    ):
        errors = {
            label: part.to_numpy()
            for label, part in group.groupby("algorithm", sort=False)["error"]
        }
        ours = errors.pop(algorithm)[:, np.newaxis]
        rows[problem] = {
            rival: np.mean((ours < e) + (ours == e) / 2) for rival, e in errors.items()
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(
        ["arena", "function"]
    )


def scores(by_problem: pd.DataFrame) -> pd.DataFrame:
    """Each arena's mean of `chances`, and in the last row the mean of the arenas.

    by_problem: what `chances` returned.
    """
    table = by_problem.groupby("arena", sort=False).mean()
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis("arena")


def overall(chance: pd.Series) -> Estimate:
    """The mean of the arenas' means of a column of `chances`.

    For the interval, a family of near copies counts once, however many arenas it is in.

    chance: that column.
    """
    weights = 1 / chance.groupby("arena").transform("count").to_numpy(float)
    return weighted_family_mean(chance, weights)
