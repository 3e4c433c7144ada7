"""Batches of runs from several files, as one table in which each run counts once."""

import bisect
from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd

from vdelib.report.results.missing import warn
from vdelib.report.results.names import function_title
from vdelib.report.results.parsing import RunTable
from vdelib.study.batches import AT_THE_END, BUDGET_TOLERANCE, Batch, Runs, reconciled
from vdelib.study.tables import KEYS

_COLUMNS = [*KEYS, "fes", "error"]


def batches_of(table: RunTable) -> list[Batch]:
    """Split a table into a batch for each algorithm, problem, seed and version."""
    columns = [table.rows[name].tolist() for name in [*_COLUMNS, "seed", "version"]]
    experiments: dict[tuple, Runs] = defaultdict(lambda: defaultdict(dict))
    for label, function, dim, run, fes, error, seed, version in zip(
        *columns, strict=True
    ):
        runs = experiments[label, (function, dim), str(seed), version]
        runs[run][fes] = error
    batches = []
    for (label, problem, seed, version), runs in experiments.items():
        batch = Batch(label, problem, seed, version, dict(runs), table.path)
        batch.has_stopped = table.has_stopped
        batch.settings = table.settings
        batches.append(batch)
    return batches


def as_table(batches: list[Batch]) -> pd.DataFrame:
    """Return the runs as a study's `errors`. An unknown budget is a missing `fes`."""
    tell_versions_apart(batches)
    cells = defaultdict(list)
    budgets: dict[tuple[str, int], int] = defaultdict(int)  # by label and dimension
    for batch in batches:
        function, dim = batch.problem
        cells[batch.label, function, dim].append(batch)
        longest = max(batch.ends.values())
        budgets[batch.label, dim] = max(budgets[batch.label, dim], longest)
    counting_from_zero = {batch.label for batch in batches if 0 in batch.runs}

    rows = []
    for (label, function, dim), of_the_cell in cells.items():
        runs = _each_run_once(of_the_cell, budgets[label, dim])
        offset = 1 if label in counting_from_zero else 0
        for run, errors in sorted(runs.items()):
            checkpoints = sorted(errors.keys() - {AT_THE_END}) or [AT_THE_END]
            for fes in checkpoints:
                rows.append((label, function, dim, run + offset, fes, errors[fes]))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if table["fes"].eq(AT_THE_END).any():
        table["fes"] = table["fes"].astype("Int64").replace(AT_THE_END, pd.NA)
    return table


def _each_run_once(batches: list[Batch], budget: int) -> Runs:
    """Return the runs of one algorithm on one problem, by their new numbers."""
    numbered = {}
    for batch, numbers in reconciled(batches):
        runs = batch.runs if batch.seed else _carried_on(batch, budget)
        for run, number in numbers.items():
            numbered[number] = runs[run]
    return numbered


def _carried_on(batch: Batch, budget: int) -> Runs:
    """Give each foreign run that has stopped its error at the later checkpoints.

    It has stopped if it is solved, or ends at no checkpoint. Else its budget was less.
    """
    ends = batch.ends
    solved = {run for run in ends if batch.is_solved(batch.runs[run][ends[run]])}
    last = budget if len(solved) == len(ends) else max(ends.values())
    checkpoints = _checkpoints(batch, last)
    runs = {}
    for run, end in ends.items():
        errors = runs[run] = dict(batch.runs[run])
        if end != AT_THE_END and (run in solved or end not in checkpoints):
            final_error = errors[end] if end in checkpoints else errors.pop(end)
            errors.update({fes: final_error for fes in checkpoints if fes > end})
    short = sum(AT_THE_END < max(errors) < last for errors in runs.values())
    if short:
        function, dim = batch.problem
        warn(
            f"{short} of the {len(runs)} runs of {batch.label} on "
            f"{function_title(function)} in {dim}-D end unsolved before {last:,} "
            "evaluations."
        )
    return runs


def _checkpoints(batch: Batch, last: int) -> set[int]:
    """Return the evaluations that runs share by design, and not by chance."""
    unsolved = Counter[int]()
    passed = Counter[int]()
    for errors in batch.runs.values():
        unsolved.update(fes for fes in errors if not batch.is_solved(errors[fes]))
        passed.update(errors.keys() - {max(errors)})
    checkpoints = {last}
    if not batch.has_stopped:
        nearly_last = (1 - BUDGET_TOLERANCE) * last
        checkpoints.update(f for f in unsolved if unsolved[f] > 1 and f < nearly_last)
    # In a log of improvements each run has evaluations of its own, so most must agree.
    ends = sorted(batch.ends.values())
    for fes, count in passed.items():
        still_running = len(ends) - bisect.bisect(ends, fes)
        if 2 * count > still_running:
            checkpoints.add(fes)
    return checkpoints


def tell_versions_apart(batches: list[Batch]) -> None:
    """Extend a label that has several versions on some problem, on all of them."""
    versions: dict[str, dict[Path, dict]] = defaultdict(dict)
    for batch in batches:
        if batch.version:
            of_the_file = versions[batch.label].setdefault(batch.path, {})
            of_the_file[batch.problem] = batch.version
    new_labels = {}
    for label, by_file in versions.items():
        for path, name in _experiment_names(by_file).items():
            new_labels[label, path] = f"{label} [{name}]"
    for batch in batches:
        batch.label = new_labels.get((batch.label, batch.path), batch.label)
    if new_labels:
        kept = "; ".join(dict.fromkeys(new_labels.values()))
        warn(
            f"One name stands for different experiments. They are kept apart as {kept}."
        )


def _experiment_names(by_file: dict[Path, dict]) -> dict[Path, str]:
    """Name each file's experiment after its folder, if the files' versions differ."""
    pairs = {pair for versions in by_file.values() for pair in versions.items()}
    if len(pairs) == len(dict(pairs)):
        return {}
    experiments: dict[str, dict] = {}  # the version on each problem, by name
    names = {}
    for path, versions in by_file.items():
        alike = [n for n in experiments if experiments[n].items() & versions.items()]
        folder = path.parent.name
        for name in [*alike, folder, f"{folder}/{path.stem}", str(path)]:
            known = experiments.setdefault(name, {})
            if known | versions == versions | known:  # they agree on shared problems
                known.update(versions)
                names[path] = name
                break
    return names
