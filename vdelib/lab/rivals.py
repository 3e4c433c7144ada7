"""Other people's results beside a notebook's own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import title
from vdelib.study.tables import KEYS


def printed_as(label: str, ours: list[str]) -> str | None:
    return next((own for own in ours if title(own) == title(label)), None)


def with_final_errors(theirs: pd.DataFrame, budget: int) -> list[str]:
    is_final = theirs["fes"].fillna(budget).eq(budget) | theirs["error"].le(SOLVED)
    return list(theirs.loc[is_final, "algorithm"].unique())


def _each(ours: pd.DataFrame, theirs: pd.DataFrame, budget: int) -> Iterator[tuple[pd.DataFrame, str]]:
    problems = ours[PROBLEM].drop_duplicates().astype(object)
    for label, rows in theirs.groupby("algorithm", sort=False):
        name, rows = (
            title(label),
            rows.astype({"function": object}).merge(problems).astype(ours.dtypes[PROBLEM]),
        )
        if twin := printed_as(label, list(ours["algorithm"].unique())):
            both = rows.assign(algorithm=twin).merge(ours, on=[*KEYS, "fes"])
            if len(both) and np.allclose(both["error_x"], both["error_y"], rtol=1e-9, atol=SOLVED):
                continue  # the same runs
            rows["algorithm"] = name = f"{name} (rival)"
        note = f"{name}'s file gives no budget, so we take it to be ours. " * rows["fes"].hasnans
        rows = (
            rows.assign(fes=rows["fes"].fillna(budget).astype(int))
            .query("fes <= @budget")
            .sort_values([*KEYS[3:], "fes"], kind="stable")
        )
        last = rows.groupby(KEYS, sort=False).tail(1)
        early = last[last["fes"] < budget]
        # A run that has solved its problem stays there. If another is open, the cell has no final errors.
        is_over = early["error"].le(SOLVED).groupby([early[key] for key in PROBLEM]).transform("all")
        rows = pd.concat([rows, early[is_over].assign(fes=budget)])
        if (count := len(rows.query("fes == @budget").drop_duplicates(PROBLEM))) < len(problems):
            note += (
                f"{name} has errors after {budget:,} evaluations on {count} of the {len(problems)} problems."
            )
        yield rows, note.strip()


def beside(ours: pd.DataFrame, theirs: pd.DataFrame, budget: int) -> tuple[pd.DataFrame, list[str]]:
    """Both tables of errors as one, on our problems and up to our budget; and what the reader should know."""
    found = list(_each(ours, theirs, budget))
    return pd.concat([ours, *(rows for rows, _ in found if len(rows))], ignore_index=True), [
        note for _, note in found if note
    ]
