"""What notebook 13 compares with: the rivals' files, the baseline and the focus."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from vdelib.lab import rivals
from vdelib.lab.folder import RUNS_TABLE
from vdelib.lab.request import Request, destination
from vdelib.report.results.checking import matching
from vdelib.report.results.joining import as_table
from vdelib.report.results.reading import batches_in, files_in
from vdelib.report.results.rounding import is_solved
from vdelib.report.results.solved import Levels, levels_of, with_solved
from vdelib.study.batches import Batch
from vdelib.study.identity import Description, version_digest
from vdelib.study.plan import checked_algorithms
from vdelib.study.tables import CELL


class Rivals:
    """The runs in a request's `rivals`, which are read when this is made.

    `files` has the files in each of them, and `runs` what these hold.
    """

    def __init__(self, request: Request) -> None:
        self.files = _rival_files(request)
        every_file = [file for files in self.files.values() for file in files]
        self.runs = batches_in(every_file, request.suite) if every_file else []
        self._budget_notes: dict[str, str] = {}  # by label

    def beside(
        self,
        errors: pd.DataFrame,
        descriptions: Iterable[Description],
        budget: int,
        levels: Levels,
    ) -> pd.DataFrame:
        """Return a study's errors and the rivals', with notes in `attrs["notes"]`.

        descriptions: of the cells that the notebook has run.
        levels: the errors that solve the user's problems.
        """
        identified = _with_seed_and_version(errors, descriptions)
        combined = rivals.beside(identified, self.runs, budget, levels)
        self._budget_notes = combined.budget_notes
        combined.errors.attrs["notes"] = combined.notes
        return combined.errors

    def budget_notes(self, errors: pd.DataFrame) -> list[str]:
        """Return what `beside` noted of the budgets of the rivals in this table."""
        notes = self._budget_notes
        labels = errors["algorithm"].unique()
        return [notes[label] for label in labels if label in notes]


def _rival_files(request: Request) -> dict[Path, list[Path]]:
    """Return the files in each of `rivals`, without the study's own earlier runs."""
    own_runs = [file.resolve() for file in destination(request).glob(f"*{RUNS_TABLE}")]
    return {
        path: [file for file in files_in(path) if file.resolve() not in own_runs]
        for path in request.rivals
    }


def _with_seed_and_version(
    errors: pd.DataFrame, descriptions: Iterable[Description]
) -> pd.DataFrame:
    """Add the columns by which a rival's runs are known as ours; "" if unknown."""
    rows = []
    for cell in descriptions:
        version = version_digest(cell.row)
        rows.append((cell.algorithm, cell.function, cell.dim, cell.seed, version))
    cells = pd.DataFrame(rows, columns=[*CELL, "seed", "version"], dtype=object)
    cells = cells.drop_duplicates(CELL, keep="last").astype({"dim": int})
    return errors.merge(cells, "left").fillna({"seed": "", "version": ""})


def with_labels(request: Request, runs: list[Batch]) -> Request:
    """Return the request with `baseline` and `focus` spelled as in the tables."""
    baseline = _label_for("baseline", request, runs)
    focus = _label_for("focus", request, runs)
    return dataclasses.replace(request, baseline=baseline, focus=focus)


def _label_for(parameter: str, request: Request, runs: list[Batch]) -> str | None:
    """Return the label that `baseline` or `focus` means, among ours and the rivals'."""
    text = getattr(request, parameter)
    if not text:
        return None
    labels = [algorithm.label for algorithm in checked_algorithms(request.algorithms)]
    budget = request.max_evals
    runs = [rivals.at_budget(batch, budget) for batch in runs]
    errors = as_table(rivals.apart_from(labels, runs))
    errors = with_solved(errors, levels_of(request.functions))
    is_at_budget = errors["fes"].fillna(budget) == budget
    is_final = is_at_budget | is_solved(errors)
    labels += list(errors.loc[is_final, "algorithm"].unique())
    matches = matching(text, labels)
    if len(matches) != 1:
        raise ValueError(
            f"{parameter} must be an algorithm with errors after {budget:,} "
            f"evaluations ({'; '.join(labels)}), not {text!r}"
        )
    return matches[0]
