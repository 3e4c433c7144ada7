"""What notebook 13 compares with: the rivals' files, the baseline and the focus."""

import dataclasses
from pathlib import Path

from vdelib.lab import rivals
from vdelib.lab.folder import RUNS_TABLE
from vdelib.lab.request import Request, destination
from vdelib.report.results.checking import matching
from vdelib.report.results.joining import as_table
from vdelib.report.results.reading import batches_in, files_in
from vdelib.report.results.rounding import is_solved
from vdelib.report.results.solved import levels_of, with_solved
from vdelib.study.batches import Batch
from vdelib.study.plan import checked_algorithms


def rival_files(request: Request) -> dict[Path, list[Path]]:
    """Return the files in each of `rivals`, without the study's own earlier runs."""
    own_runs = [file.resolve() for file in destination(request).glob(f"*{RUNS_TABLE}")]
    return {
        path: [file for file in files_in(path) if file.resolve() not in own_runs]
        for path in request.rivals
    }


def rival_runs(files: dict[Path, list[Path]], suite: str) -> list[Batch]:
    """Read the runs in what `rival_files` returned."""
    every_file = [file for of_one_path in files.values() for file in of_one_path]
    return batches_in(every_file, suite) if every_file else []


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
