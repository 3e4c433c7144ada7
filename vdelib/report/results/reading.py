"""Results from files, gathered into one table in which each run counts once."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results import parsing
from vdelib.report.results.checking import warn
from vdelib.study import suites
from vdelib.support import checks

_Errors = dict[tuple[int, int], float]  # by run and fes, which is 0 for a final error of an unknown budget


@dataclass
class _Batch:
    """The runs of one algorithm on one problem, from one file. What is unknown is empty."""

    path: Path
    errors: _Errors
    label: str
    problem: tuple[int | str, int]
    seed: str
    version: str


def read_results(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """One table like a study's `errors`, in which each run counts once.

    paths: each is a study's folder, a folder of CEC 2017 result files or one of those files, a folder of
        such folders, or a CSV with a row for each run or for each checkpoint of each run.

    Runs of another seed, or with other errors, are further runs, and are numbered on. Where a CSV has no
    evaluations, `fes` is missing. docs/rivals.md has the accepted forms.

    >>> _ = Path("rival.csv").write_text("Function;D;Error\\nF9;10;1,5\\nF9;10;2,5\\n")
    >>> report.read_results("rival.csv")
      algorithm  function  dim  run   fes  error
    0     rival         9   10    1  <NA>    1.5
    1     rival         9   10    2  <NA>    2.5
    """
    return results_in(paths, suites.DEFAULT)


def results_in(paths: Iterable[str | os.PathLike[str]], suite: str, own: Path | None = None) -> pd.DataFrame:
    """`read_results` without the study in the folder `own`. A foreign CSV's bare number is of `suite`."""
    checks.one_of("suite", suite, suites.NAMES)
    tables = {
        file: table for path in paths for file, table in _tables(Path(path).expanduser(), suite).items()
    }
    if not tables:
        raise ValueError("paths must hold at least one file or folder, not none")
    tables = {file: table for file, table in tables.items() if not _is_own(file, own)}
    batches = [batch for file, table in tables.items() for batch in _batches(file, table)]
    _tell_apart([batch for batch in batches if batch.version])
    cells = defaultdict(list)
    for batch in batches:
        cells[batch.label, *batch.problem].append(batch)
    rows = [(*cell, *row) for cell, found in cells.items() for row in _each_run_once(found)]
    table = pd.DataFrame(rows, columns=parsing.COLUMNS)
    return table if table["fes"].all() else table.assign(fes=table["fes"].astype("Int64").replace(0, pd.NA))


def _is_own(file: Path, own: Path | None) -> bool:
    return bool(own) and file.parent.resolve() == own.resolve() and file.name.endswith("_runs.csv")  # type: ignore[union-attr]


def files_in(path: Path, own: Path) -> list[Path]:
    return (
        [file for file in _tables(path, suites.DEFAULT) if not _is_own(file, own)]
        if path.is_dir()
        else [path] * (not _is_own(path, own))
    )


def _tables(path: Path, suite: str) -> dict[Path, pd.DataFrame]:
    path = Path(os.path.abspath(path))  # so that even "." has a name
    if path.is_dir():
        tables = _in_folder(path) or _in_subfolders(path)
    elif parsing.is_of_a_contest(path):
        cell = parsing.contest_cells(path.parent).get(path)
        tables = {path: parsing.read_contest_file(path, *cell)} if cell else {}
    else:
        tables = {path: parsing.read_table(path, suite)}
    if all(table.empty for table in tables.values()):
        raise ValueError(_without_runs(path))
    return tables


def _without_runs(path: Path) -> str:
    return (
        f"{path} {parsing.NO_RUNS}. A folder must have a study's runs, or CEC 2017's files Name_F_D, of "
        "which the withdrawn F2 does not count. Any other CSV is read by its own path."
    )


def _in_folder(folder: Path) -> dict[Path, pd.DataFrame]:
    if own := [file for file in sorted(folder.glob("[!.]*_runs.csv")) if parsing.is_of_a_study(file)]:
        return {file: parsing.read_table(file, suites.DEFAULT) for file in own}
    return {
        file: parsing.read_contest_file(file, *cell) for file, cell in parsing.contest_cells(folder).items()
    }


def _in_subfolders(parent: Path) -> dict[Path, pd.DataFrame]:
    folders = [f for f in sorted(parent.glob("[!.]*")) if f.name not in ("figures", "data", "notebooks")]
    found = {folder: _in_folder(folder) for folder in folders if folder.is_dir()}
    for folder, tables in found.items():
        if not tables and any(found.values()) and folder.name != "earlier":
            warn(f"{_without_runs(folder)} It is left out.")
    return {file: table for tables in found.values() for file, table in tables.items()}


def _batches(path: Path, table: pd.DataFrame) -> list[_Batch]:
    found: dict[tuple, _Errors] = defaultdict(dict)
    columns = table.reindex(columns=[*parsing.COLUMNS, "seed", "version"], fill_value="").items()
    for label, function, dim, run, fes, error, *origin in zip(*(c.tolist() for _, c in columns), strict=True):
        found[label, (function, dim), *origin][run, fes] = error
    return [_Batch(path, errors, *key) for key, errors in found.items()]


def _tell_apart(batches: list[_Batch]) -> None:
    """Extends a label that has several versions on some problem, on all problems alike."""
    files: dict[str, dict[Path, dict]] = defaultdict(lambda: defaultdict(dict))
    for batch in batches:
        files[batch.label][batch.path][batch.problem] = batch.version
    renamed = {}
    for label, versions in files.items():
        pairs = {pair for found in versions.values() for pair in found.items()}
        if len(pairs) == len(dict(pairs)):
            continue
        experiments: dict[str, dict] = defaultdict(dict)
        for path, found in versions.items():
            alike = [name for name, known in experiments.items() if known.items() & found.items()]
            names = [*alike, path.parent.name, f"{path.parent.name}/{path.stem}", str(path)]
            name = next(n for n in names if all(experiments[n].get(p, v) == v for p, v in found.items()))
            experiments[name] |= found
            renamed[label, path] = f"{label} [{name}]"
    for batch in batches:
        batch.label = renamed.get((batch.label, batch.path), batch.label)
    if kept := "; ".join(dict.fromkeys(renamed.values())):
        warn(f"One name stands for different experiments. They are kept apart as {kept}.")


def _agree(a: float, b: float) -> bool:
    """Spreadsheets keep 15 digits, and contest files have 0 for what is solved."""
    is_zeroed = 0 in (a, b) and a + b <= SOLVED
    return is_zeroed or math.isclose(a, b, rel_tol=1e-14) or (math.isnan(a) and math.isnan(b))


def _are_the_same(a: _Batch, b: _Batch) -> bool:
    if a.seed and b.seed:
        return a.seed == b.seed
    ours, theirs = a.errors, b.errors
    if not all(fes for _, fes in [*ours, *theirs]):  # only the final errors can be compared
        ours, theirs = ({(run, 0): each[run, fes] for run, fes in sorted(each)} for each in (ours, theirs))
    shared = ours.keys() & theirs.keys()
    return bool(shared) and all(_agree(ours[key], theirs[key]) for key in shared)


def _each_run_once(batches: list[_Batch]) -> list[tuple[int, int, float]]:
    """One cell's run, fes and error."""
    kept: dict[int, _Batch] = {}  # by the earliest place of their runs
    # Known seeds and large batches go first, since they show which of the others belong together.
    for place, batch in sorted(enumerate(batches), key=lambda pair: (not pair[1].seed, -len(pair[1].errors))):
        if (same := next((k for k, known in kept.items() if _are_the_same(known, batch)), None)) is not None:
            kept[same].errors = batch.errors | kept[same].errors
            place, batch = min(place, same), kept.pop(same)
        kept[place] = batch
    rows: list[tuple[int, int, float]] = []
    for _, batch in sorted(kept.items()):
        shift = rows[-1][0] + 1 - min(batch.errors)[0] if rows else 0
        timed = {run for run, fes in batch.errors if fes}
        rows += [(r + shift, fes, e) for (r, fes), e in sorted(batch.errors.items()) if fes or r not in timed]
    return rows
