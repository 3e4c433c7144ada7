"""Other people's results beside a notebook's own."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import title
from vdelib.report.results.reading import as_table, batches_of, tell_versions_apart
from vdelib.study.identity import Batch, is_telling, shift_between
from vdelib.study.tables import KEYS

_PACED = "For an algorithm that paces itself by its budget, as jSO does, that is no result for this budget."


def apart_from(ours: Iterable[str], theirs: list[Batch]) -> list[Batch]:
    """Copies, under names that are neither ours nor each other's."""
    printed, names = {title(label) for label in ours}, dict[str, str]()
    tell_versions_apart(theirs := [replace(batch) for batch in theirs])
    for label in dict.fromkeys(batch.label for batch in theirs):
        count = sum(title(other) == title(label) for other in names)
        ending = f" (rival {count + 1})" if count else " (rival)"
        names[label] = title(label) + ending if title(label) in printed else label
    return [replace(batch, label=names[batch.label]) for batch in theirs]


def _is_ours(batch: Batch, own: Batch) -> bool:
    if batch.seed and own.seed:
        return batch.version == own.version
    return (
        is_telling(own.runs)
        and is_telling(batch.runs)
        and shift_between(batch.runs, own) is not None
    )


def _joined(ours: pd.DataFrame, theirs: list[Batch]) -> pd.DataFrame:
    """Further runs of one of our own experiments count as ours."""
    own = {
        (title(batch.label), batch.problem): batch
        for batch in batches_of(ours.assign(is_used=False))
    }
    twins = ((batch, own.get((title(batch.label), batch.problem))) for batch in theirs)
    same = {
        (batch.label, batch.path): twin.label
        for batch, twin in twins
        if twin and _is_ours(batch, twin)
    }
    more = [
        replace(b, label=same[b.label, b.path])
        for b in theirs
        if (b.label, b.path) in same
    ]
    rest = apart_from(
        ours["algorithm"].unique(), [b for b in theirs if (b.label, b.path) not in same]
    )
    return as_table(
        [replace(batch, version="") for batch in [*own.values(), *more, *rest]]
    )


def beside(
    ours: pd.DataFrame, theirs: list[Batch], budget: int
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Both as one table, on our problems and up to our budget; and by label, what the reader should know.

    `ours` has `seed` and `version` too.
    """
    problems, every = (
        ours[PROBLEM].drop_duplicates().astype(object),
        _joined(ours, theirs),
    )
    both = (
        every.astype({"function": object}).merge(problems).astype(ours.dtypes[PROBLEM])
    )
    had = both.assign(fes=both["fes"].astype(float)).groupby("algorithm")["fes"]
    both = both.assign(fes=both["fes"].fillna(budget).astype(int)).query(
        "fes <= @budget"
    )
    early = (
        both[~both["algorithm"].isin(ours["algorithm"])]
        .groupby(KEYS, sort=False)
        .tail(1)
    )
    early = early[early["fes"] < budget]
    # A run that has solved its problem stays there. If another is open, the cell has no final errors.
    is_over = (
        early["error"]
        .le(SOLVED)
        .groupby([early[key] for key in KEYS[:3]])
        .transform("all")
    )
    both, notes = (
        pd.concat([both, early[is_over].assign(fes=budget)], ignore_index=True),
        {},
    )
    for label in every["algorithm"].unique():
        final, own = (
            rows[(rows["algorithm"] == label) & (rows["fes"] == budget)]
            for rows in (both, ours)
        )
        count, longest = len(final.drop_duplicates(PROBLEM)), had.max().get(label, 0)
        name, note = title(label), ""
        if count and had.get_group(label).hasnans:
            note += f"{name}'s file gives no budget, so we take it to be ours. "
        if 0 < len(own) < len(final):
            note += f"{name} has {len(final) - len(own)} further runs from the rivals' files. "
        if count < len(problems) and own.empty:
            note += f"{name} has errors after {budget:,} evaluations on {count} of {len(problems)} problems. "
            note += f"Its last errors are after {longest:,.0f}. " * bool(
                not count and longest > 0
            )
        if count and longest > budget and own.empty:
            note += f"{name}'s runs had {longest:,.0f} evaluations, and are shown after {budget:,}. {_PACED}"
        notes[label] = note.strip()
    return both, {label: note for label, note in notes.items() if note}
