"""Results from files and folders, as one table."""

import os
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from vdelib.report.results import contest
from vdelib.report.results.columns import is_of_a_study
from vdelib.report.results.functions import WITHDRAWN
from vdelib.report.results.joining import as_table, batches_of
from vdelib.report.results.missing import warn
from vdelib.report.results.parsing import RunTable, read_table
from vdelib.report.results.sheet import header_in, read_sheet, text_of
from vdelib.report.results.solved import levels_in_files, with_solved
from vdelib.study import suites
from vdelib.study.batches import Batch

# Files and folders that are left out without a warning.
_NO_RESULTS = re.compile(
    r"figures|data|notebooks|earlier|inputs|store|__pycache__|(\.|readme|licen[cs]e).*"
    r"|.*(_experiments\.csv|\.(png|pdf|md|m|py|yaml|ipynb))",
    re.IGNORECASE,
)


def read_results(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """One table like a study's `errors`, in which each run counts once.

    paths: each is a study's folder, a folder of CEC 2017 result files or one of those
        files, a folder of such folders, or a CSV with a row for each run or for each
        checkpoint of each run.

    Runs of another seed, or with other errors, are further runs, and are numbered on.
    Where a CSV has no evaluations, `fes` is missing. What is ambiguous is refused; see
    docs/rivals.md.

    >>> _ = Path("rival.csv").write_text("Function;D;Error\\nF9;10;1,5\\nF9;10;2,5\\n")
    >>> report.read_results("rival.csv")
      algorithm  function  dim  run   fes  error
    0     rival         9   10    1  <NA>    1.5
    1     rival         9   10    2  <NA>    2.5
    """
    if not paths:
        raise ValueError("paths must hold at least one file or folder, not none")
    files = [file for path in paths for file in files_in(path)]
    errors = as_table(batches_in(files, suites.DEFAULT))
    return with_solved(errors, levels_in_files(files))


def files_in(given: str | os.PathLike[str]) -> list[Path]:
    """Return a file itself, or those with runs in a folder, or else in its folders."""
    path = Path(os.path.abspath(Path(given).expanduser()))  # so that "." has a name
    if not path.is_dir():
        return [path]
    files = _files_with_runs(path)
    if not files:
        for folder in sorted(path.glob("[!.]*")):
            files += _files_with_runs(folder)
    if not files:
        names = sorted(entry.name for entry in path.iterdir())
        raise ValueError(
            f"{path} has neither a study's runs nor CEC 2017's files, which are text "
            f"without a header and named Name_F_D, but {names[:6]}. Give any other "
            "CSV file by its own path."
        )
    _warn_of_other_files(path, files)
    return files


def _files_with_runs(folder: Path) -> list[Path]:
    """Return a folder's tables of studies, or else its files of the contest."""
    tables = []
    for file in sorted(folder.glob("[!.]*_runs.csv")):
        if file.is_file() and is_of_a_study(header_in(text_of(file)).names):
            tables.append(file)
    return tables or list(contest.entries_in(folder))


def _warn_of_other_files(path: Path, files: list[Path]) -> None:
    """Name what lies beside the files that are read, and may hold results."""
    folders = {path, *(file.parent for file in files)}
    entries = {entry for folder in folders for entry in folder.iterdir()}
    names = []
    for entry in sorted(entries - folders - set(files)):
        if not _NO_RESULTS.fullmatch(entry.name):
            names.append(str(entry.relative_to(path)))
    if names:
        warn(
            f"In {path}, these are no study and no contest file, and are left "
            f"out: {', '.join(names)}."
        )


def batches_in(files: list[Path], suite: str) -> list[Batch]:
    """Read the files' runs. `suite` is the default for a rival's bare numbers."""
    distinct_files = {file.resolve(): file for file in files}
    entries: dict[Path, contest.Entry] = {}
    tables = []
    for file in distinct_files.values():
        if file not in entries and contest.is_of_a_contest(file):
            entries |= contest.entries_in(file.parent)
        if file in entries:
            tables.append(contest.read_file(file, entries[file]))
        else:
            tables.append(read_table(read_sheet(file), suite))
    _name_algorithms(tables)
    batches = [batch for table in tables for batch in batches_of(table)]
    return _without_withdrawn(batches)


def _name_algorithms(tables: list[RunTable]) -> None:
    """Name each nameless algorithm after its file, or what tells that from others."""
    nameless = [table for table in tables if table.rows["algorithm"].eq("").all()]
    choices = {}
    for table in nameless:
        path = table.path
        folder = path.parent.name
        choices[path] = [path.stem, folder, f"{folder}/{path.name}", str(path)]
    for _ in range(3):
        counts = Counter(names[0] for names in choices.values())
        for names in choices.values():
            if counts[names[0]] > 1:
                del names[0]
    for table in nameless:
        table.rows["algorithm"] = choices[table.path][0]


def _without_withdrawn(batches: list[Batch]) -> list[Batch]:
    """Leave out CEC 2017's F2, unless it may be F3 in another numbering."""
    present = {(batch.label, batch.problem[0]) for batch in batches}
    kept = []
    for batch in batches:
        label = batch.label
        if batch.problem[0] != WITHDRAWN:
            kept.append(batch)
        elif (label, "cec2017 F29") in present and (
            label,
            "cec2017 F30",
        ) not in present:
            raise ValueError(
                f"{label} has CEC 2017's F2 and F29, but no F30. Without the withdrawn "
                "F2, some number them 1 to 29, and others 1 and 3 to 30, as we do. Add "
                "1 to each from 2 on, or delete F2."
            )
    if batches and not kept:
        raise ValueError(
            f"{batches[0].path} has only CEC 2017's withdrawn F2, which does not count"
        )
    return kept
