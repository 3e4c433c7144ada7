"""The warning that a comparison is unfair because the runs had different budgets."""

import functools
import json

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.missing import PROBLEM, warn
from vdelib.report.results.names import function_title
from vdelib.study.tables import BUDGETS, CELL


def warn_of_unequal_budgets(results: pd.DataFrame, up_to: float = np.inf) -> None:
    """Warn if one run had more evaluations than another on its problem was allowed.

    Evaluations beyond `up_to` do not count. Only the first such problem is named.
    """
    results = results.reset_index(drop=True)
    budget = _budgets(results)
    # An unknown budget was at least what the run used.
    at_least = budget.fillna(results.get("nfev", 0))
    runs = results.assign(
        budget=budget.clip(upper=up_to), at_least=at_least.clip(upper=up_to)
    )
    problems = runs.groupby(PROBLEM, sort=False)
    smallest = problems["budget"].transform("min")
    largest = problems["at_least"].transform("max")
    unfair = runs[smallest < largest]
    if unfair.empty:
        return
    (function, dim), problem_runs = next(iter(unfair.groupby(PROBLEM, sort=False)))
    warn(
        "The budgets differ, so this comparison is not fair: on "
        f"{function_title(function)} in {dim}-D, {_who_had_what(problem_runs)} "
        "evaluations. Compare at one checkpoint, with report.cut(study, dim, budget)."
    )


def _budgets(results: pd.DataFrame) -> pd.Series:
    """Return each row's budget, or NaN where it is not known."""
    if "fes" not in results:
        return _budgets_of_whole_runs(results)
    budgets = results["fes"].astype(float)
    if budgets.isna().any():  # a study's runs, stacked on a table with checkpoints
        budgets = budgets.fillna(_budgets_of_whole_runs(results))
    return budgets


def _budgets_of_whole_runs(results: pd.DataFrame) -> pd.Series:
    """Return the budgets of rows like those of a study's `runs`; NaN if not known."""
    # A study notes its budgets on its runs. A table that was made by hand has no note.
    budget_of_cell = _parsed_note(results.attrs.get(BUDGETS, "[]"))
    columns = [results[name].tolist() for name in CELL]
    budgets = [budget_of_cell.get(cell) for cell in zip(*columns, strict=True)]
    noted = pd.Series(budgets, results.index, dtype=float)
    if not {"nfev", "pop_size", "error", "success_fes"} <= set(results):
        return noted
    # Only the library's algorithms have a pop_size. They spend their whole budget,
    # unless they solve the problem.
    is_unsolved = (results["error"] > SOLVED) | results["success_fes"].isna()
    has_spent_all = results["pop_size"].notna() & is_unsolved
    return results["nfev"].astype(float).where(has_spent_all, noted)


@functools.lru_cache(16)
def _parsed_note(note: str) -> dict[tuple[object, ...], int]:
    """Read a study's note of its budgets, by algorithm, function and dimension."""
    return {tuple(cell): budget for *cell, budget in json.loads(note)}


def _who_had_what(runs: pd.DataFrame) -> str:
    """List the budgets on one problem, as in "de had 5,000, jde had at least 9,000"."""
    known = runs.dropna(subset="budget").drop_duplicates(["algorithm", "budget"])
    phrases = [f"{run.algorithm} had {run.budget:,.0f}" for run in known.itertuples()]
    unknown = runs[~runs["algorithm"].isin(known["algorithm"])]
    for label, evaluations in unknown.groupby("algorithm")["at_least"].max().items():
        phrases.append(f"{label} had at least {evaluations:,.0f}")
    return ", ".join(phrases)
