"""Other people's results beside those of a notebook's study."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from vdelib.report.results.joining import as_table, batches_of, tell_versions_apart
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import title
from vdelib.report.results.parsing import RunTable
from vdelib.report.results.rounding import is_solved
from vdelib.report.results.solved import Levels, levels_in, with_solved
from vdelib.study.batches import BUDGET_TOLERANCE, Batch, is_telling, shift_between
from vdelib.study.tables import KEYS


@dataclass(frozen=True)
class CombinedErrors:
    """A study's errors and its rivals', with what a reader should know of them.

    errors: one table, which has only the study's problems and ends at its budget.
    notes: sentences on an algorithm's rows, by its label.
    budget_notes: those of the sentences that are about the runs' budget.
    """

    errors: pd.DataFrame
    notes: dict[str, str]
    budget_notes: dict[str, str]


def apart_from(taken_labels: Iterable[str], rivals: list[Batch]) -> list[Batch]:
    """Return copies of the rivals, relabelled where they would print as a taken label.

    The first such rival gets "(rival)" after its name, the second "(rival 2)".
    """
    rivals = [replace(batch) for batch in rivals]
    tell_versions_apart(rivals)
    taken_titles = {title(label) for label in taken_labels}
    clashes = Counter[str]()
    new_labels = {}
    for label in dict.fromkeys(batch.label for batch in rivals):
        name = title(label)
        if name not in taken_titles:
            new_labels[label] = label
            continue
        clashes[name] += 1
        ending = "rival" if clashes[name] == 1 else f"rival {clashes[name]}"
        new_labels[label] = f"{name} ({ending})"
    return [replace(batch, label=new_labels[batch.label]) for batch in rivals]


def at_budget(batch: Batch, budget: int) -> Batch:
    """Return a batch whose runs end at the budget, where they miss it by 1% at most."""
    runs = dict(batch.runs)
    for run, end in _near_misses(batch, budget).items():
        runs[run] = dict(runs[run])
        runs[run][budget] = runs[run].pop(end)
    return replace(batch, runs=runs)


def _near_misses(batch: Batch, budget: int) -> dict[int, int]:
    """Return the last fes of the foreign runs that count as ending at the budget."""
    tolerance = BUDGET_TOLERANCE * budget
    ends = batch.ends
    # If some runs went on for longer, the others alone would be no fair sample.
    if batch.seed or max(ends.values()) > budget + tolerance:
        return {}
    misses = {}
    for run, end in ends.items():
        if end >= budget - tolerance and budget not in batch.runs[run]:
            misses[run] = end
    return misses


def beside(
    study_errors: pd.DataFrame,
    rivals: list[Batch],
    budget: int,
    levels: Levels | None = None,
) -> CombinedErrors:
    """Put a study's errors and its rivals' into one table.

    study_errors: the study's `errors`, with the columns `seed` and `version` too.
    levels: the errors that solve the user's problems, where they are known.
    """
    batches = _joined(study_errors, rivals)
    everything = as_table([at_budget(batch, budget) for batch in batches])
    problems = study_errors[PROBLEM].drop_duplicates().astype(object)
    shown = set(problems.itertuples(index=False, name=None))
    near_misses = defaultdict[str, set[int]](set)
    for batch in batches:
        if batch.problem in shown:
            near_misses[batch.label].update(_near_misses(batch, budget).values())
    uncut = everything.astype({"function": object}).merge(problems)
    uncut = uncut.astype(study_errors.dtypes[PROBLEM])

    # A file that gives no budget is taken to have the study's.
    table = uncut.assign(fes=uncut["fes"].fillna(budget).astype(int))
    table = table[table["fes"] <= budget]
    table = with_solved(table, {**levels_in(study_errors), **(levels or {})})
    is_rival = ~table["algorithm"].isin(study_errors["algorithm"])
    solved = _solved_before(budget, table[is_rival])
    table = pd.concat([table, solved.assign(fes=budget)], ignore_index=True)

    notes = {}
    budget_notes = {}
    for label in everything["algorithm"].unique():
        final = _final_rows(table, label, budget)
        study_runs = len(_final_rows(study_errors, label, budget))
        checkpoints = uncut.loc[uncut["algorithm"] == label, "fes"].astype(float)
        name = title(label)

        on_budget = []
        if checkpoints.hasnans and not final.empty:
            on_budget.append(
                f"{name}'s file gives no budget, so we take it to be ours."
            )
        if near_misses[label]:
            on_budget.append(_near_miss_note(name, near_misses[label], budget))
        if not study_runs and not final.empty and checkpoints.max() > budget:
            on_budget.append(_longer_runs_note(name, checkpoints.max(), budget))

        on_runs = []
        if not study_runs:
            on_runs = _gaps(name, final, checkpoints, len(problems), budget)
        elif len(final) > study_runs:
            further = len(final) - study_runs
            on_runs = [f"{name} has {further} further runs from the rivals' files."]

        if on_budget:
            budget_notes[label] = " ".join(on_budget)
        if on_runs or on_budget:
            notes[label] = " ".join(on_runs + on_budget)
    return CombinedErrors(table, notes, budget_notes)


def _longer_runs_note(name: str, longest: float, budget: int) -> str:
    """Return the sentences on runs that went on beyond the budget."""
    return (
        f"{name}'s runs had {longest:,.0f} evaluations, and are shown after "
        f"{budget:,}. For an algorithm that paces itself by its budget, "
        "as jSO does, that is no result for this budget."
    )


def _near_miss_note(name: str, ends: set[int], budget: int) -> str:
    """Return the sentence on runs that count as ending at the budget."""
    span = f"{min(ends):,} to {max(ends):,}" if len(ends) > 1 else f"{min(ends):,}"
    return (
        f"{name}'s runs that end after {span} evaluations count as ending at our "
        f"{budget:,}, which is within {BUDGET_TOLERANCE:.0%}."
    )


def _is_same_experiment(rival: Batch, study_batch: Batch) -> bool:
    """Tell by their versions or, if a seed is unknown, by runs that both have."""
    if rival.seed and study_batch.seed:
        return rival.version == study_batch.version
    if not (is_telling(study_batch) and is_telling(rival)):
        return False
    return shift_between(rival, study_batch) is not None


def _joined(study_errors: pd.DataFrame, rivals: list[Batch]) -> list[Batch]:
    """Return the study's batches and the rivals', under their labels in the tables.

    A rival that is one of the study's own experiments adds its runs to that experiment.
    """
    study_batches = {}
    for batch in batches_of(RunTable(Path("this study"), study_errors)):
        study_batches[title(batch.label), batch.problem] = batch

    # A match on one problem holds for all that the same file has under the same label.
    study_labels = {}
    for rival in rivals:
        namesake = study_batches.get((title(rival.label), rival.problem))
        if namesake and _is_same_experiment(rival, namesake):
            study_labels[rival.label, rival.path] = namesake.label

    batches = list(study_batches.values())
    true_rivals = []
    for rival in rivals:
        source = rival.label, rival.path
        if source in study_labels:
            batches.append(replace(rival, label=study_labels[source]))
        else:
            true_rivals.append(rival)
    batches += apart_from(study_errors["algorithm"].unique(), true_rivals)
    return [replace(batch, version="") for batch in batches]


def _solved_before(budget: int, errors: pd.DataFrame) -> pd.DataFrame:
    """Return the last rows of the runs that solved their problem before the budget.

    Such a run would have stayed there. But if another of the algorithm's runs on that
    problem ends early and unsolved, none is returned: the solved ones would flatter it.
    """
    last_rows = errors.groupby(KEYS, sort=False).tail(1)
    early = last_rows[last_rows["fes"] < budget]
    cells = [early[column] for column in ["algorithm", *PROBLEM]]
    return early[is_solved(early).groupby(cells).transform("all")]


def _final_rows(errors: pd.DataFrame, label: str, budget: int) -> pd.DataFrame:
    """Return one algorithm's rows at the budget."""
    return errors[(errors["algorithm"] == label) & (errors["fes"] == budget)]


def _gaps(
    name: str,
    final: pd.DataFrame,
    checkpoints: pd.Series,
    problem_count: int,
    budget: int,
) -> list[str]:
    """Return sentences on the problems that a rival lacks at the study's budget.

    final: the rival's rows at the study's budget.
    checkpoints: the evaluations of all its rows, also of those beyond that budget.
    """
    covered = len(final.drop_duplicates(PROBLEM))
    longest = checkpoints.max()
    sentences = []
    if covered < problem_count:
        sentences.append(
            f"{name} has errors after {budget:,} evaluations "
            f"on {covered} of {problem_count} problems."
        )
    if not covered and longest > 0:
        sentences.append(f"Its last errors are after {longest:,.0f}.")
    return sentences
