"""Results from files, gathered into one table in which each run counts once."""

import bisect
import os
import re
from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results import contest, parsing
from vdelib.report.results.cells import text_of
from vdelib.report.results.missing import warn
from vdelib.report.results.names import function_title
from vdelib.report.results.solved import levels_in_files, with_solved
from vdelib.study import suites
from vdelib.study.batches import Batch, Runs, reconciled

# A folder of such a name is passed over, unless it is a study.
_OURS = ("figures", "data", "notebooks", "earlier", "inputs", "store", "__pycache__")
_NO_RESULTS = re.compile(
    r"(?i)(\.|readme|licen[cs]e).*|.*(_experiments\.csv|\.(png|pdf|md|m|py|yaml|ipynb))"
)


def read_results(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """One table like a study's `errors`, in which each run counts once.

    paths: each is a study's folder, a folder of CEC 2017 result files or one of those
        files, a folder of such folders, or a CSV with a row for each run or for each
        checkpoint of each run.

    Runs of another seed, or with other errors, are further runs, and are numbered on.
    Where a CSV has no evaluations, `fes` is missing. What is not understood is refused;
    see docs/rivals.md.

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
    """Return a file itself, or those with runs in a folder, or else in its folders.

    A warning names the other files.
    """
    # The path is made absolute, so that "." has a name.
    if not (path := Path(os.path.abspath(Path(given).expanduser()))).is_dir():
        return [path]
    files = _in_folder(path) or [
        file for f in sorted(path.glob("[!.]*")) for file in _in_folder(f)
    ]
    if not files:
        found = (
            f"{[p.name for p in sorted(path.iterdir())[:6]]}. Give any other CSV "
            "file by its own path."
        )
        raise ValueError(
            f"{path} has neither a study's runs nor CEC 2017's files "
            f"Name_F_D, but {found}"
        )
    used = {*files, *(file.parent for file in files), path}
    inside = (
        entry for folder in filter(Path.is_dir, used) for entry in folder.iterdir()
    )
    left = sorted(
        entry for entry in inside if entry not in used and entry.name not in _OURS
    )
    if names := [
        str(p.relative_to(path)) for p in left if not _NO_RESULTS.fullmatch(p.name)
    ]:
        warn(
            f"In {path}, these are no study and no contest file, and are left "
            f"out: {', '.join(names)}."
        )
    return files


def _in_folder(folder: Path) -> list[Path]:
    tables = (file for file in sorted(folder.glob("[!.]*_runs.csv")) if file.is_file())
    own = [
        file
        for file in tables
        if parsing.is_of_a_study(parsing.header_in(file, text_of(file))[2])
    ]
    return own or list(
        contest.cells_of(
            [file for file in folder.glob("*") if contest.is_of_a_contest(file)]
        )
    )


def _names(files: list[Path]) -> dict[Path, str]:
    """Name the algorithms of tables that have no column for them.

    Each gets its file's name, or else what tells that file from the others.
    """
    names = {file: file.stem for file in files}
    for longer in (
        lambda file: file.parent.name,
        lambda file: f"{file.parent.name}/{file.name}",
        str,
    ):
        counts = Counter(names.values())
        names |= {
            file: longer(file) for file, name in names.items() if counts[name] > 1
        }
    return names


def batches_in(files: list[Path], suite: str) -> list[Batch]:
    """`suite` is that of a bare number in a foreign table."""
    tables, cells = {}, dict[Path, tuple[str, int, int]]()
    for file in {file.resolve(): file for file in files}.values():
        if file not in cells and contest.is_of_a_contest(file):
            cells |= contest.cells_of(
                [*filter(contest.is_of_a_contest, file.parent.iterdir())]
            )
        cell = cells.get(file)
        tables[file] = (
            contest.read_file(file, *cell) if cell else parsing.read_table(file, suite)
        )
    names = _names(
        [file for file, table in tables.items() if table["algorithm"].eq("").all()]
    )
    batches = [
        batch
        for file in tables
        for batch in batches_of(tables[file], file, names.get(file, ""))
    ]
    for file, table in tables.items():
        if (
            (labels := table["algorithm"].drop_duplicates())
            .str.casefold()
            .duplicated()
            .any()
        ):
            warn(
                f"{file} has names that differ only in case, which count apart: "
                f"{', '.join(labels)}."
            )
    for label in dict.fromkeys(
        batch.label for batch in batches if batch.problem[0] == parsing.WITHDRAWN
    ):
        has = {batch.problem[0] for batch in batches if batch.label == label}
        if "cec2017 F29" in has and "cec2017 F30" not in has:
            raise ValueError(
                f"{label} has CEC 2017's F2 and F29, but no F30. Without the withdrawn "
                "F2, some number them 1 to 29, and others 1 and 3 to 30, as we do. Add "
                "1 to each from 2 on, or delete F2."
            )
    if (
        not (
            batches := [
                batch for batch in batches if batch.problem[0] != parsing.WITHDRAWN
            ]
        )
        and files
    ):
        raise ValueError(
            f"{files[0]} has only CEC 2017's withdrawn F2, which does not count"
        )
    return batches


def batches_of(table: pd.DataFrame, path: Path = Path(), name: str = "") -> list[Batch]:
    found: dict[tuple, Batch] = {}
    columns = (
        table[column].tolist()
        for column in [*parsing.COLUMNS, "seed", "version", "is_used"]
    )
    for label, function, dim, run, fes, error, seed, version, is_used in zip(
        *columns, strict=True
    ):
        if (key := (label, function, dim, seed, version)) not in found:
            found[key] = Batch(
                label or name, (function, dim), str(seed), version, {}, path, is_used
            )
        found[key].runs.setdefault(run, {})[fes] = error
    return list(found.values())


def tell_versions_apart(batches: list[Batch]) -> None:
    """Extend a label that has several versions on some problem, on all of them."""
    files: dict[str, dict[Path, dict]] = defaultdict(lambda: defaultdict(dict))
    for batch in (batch for batch in batches if batch.version):
        files[batch.label][batch.path][batch.problem] = batch.version
    renamed = {}
    for label, versions in files.items():
        pairs = {pair for found in versions.values() for pair in found.items()}
        if len(pairs) == len(dict(pairs)):
            continue
        experiments: dict[str, dict] = defaultdict(dict)
        for path, found in versions.items():
            alike = [
                name
                for name, known in experiments.items()
                if known.items() & found.items()
            ]
            names = [
                *alike,
                path.parent.name,
                f"{path.parent.name}/{path.stem}",
                str(path),
            ]
            name = next(
                n
                for n in names
                if all(experiments[n].get(p, v) == v for p, v in found.items())
            )
            experiments[name] |= found
            renamed[label, path] = f"{label} [{name}]"
    for batch in batches:
        batch.label = renamed.get((batch.label, batch.path), batch.label)
    if kept := "; ".join(dict.fromkeys(renamed.values())):
        warn(
            f"One name stands for different experiments. They are kept apart as {kept}."
        )


def _carried_on(batch: Batch, longest: int) -> Runs:
    """A foreign run that has stopped keeps its error at the later checkpoints.

    It has stopped if it is solved, or ends where no other run has a checkpoint. Else
    its budget was smaller.
    """
    ends = {run: max(errors) for run, errors in batch.runs.items()}
    marks = Counter(
        fes
        for errors in batch.runs.values()
        for fes in errors
        if not errors[fes] <= SOLVED
    )
    is_solved = {run: batch.runs[run][end] <= SOLVED for run, end in ends.items()}
    last = longest if all(is_solved.values()) else max(ends.values())
    shared = {
        fes for fes, count in marks.items() if count > 1 and not batch.has_stopped
    } | {last}
    passed = Counter(
        fes for run, errors in batch.runs.items() for fes in errors if fes < ends[run]
    )
    # In a log of improvements, each run has evaluations of its own, which are no
    # checkpoints.
    ordered = sorted(ends.values())
    shared |= {
        fes
        for fes, count in passed.items()
        if 2 * count > len(ends) - bisect.bisect(ordered, fes)
    }
    runs, short = dict(batch.runs), 0
    for run, end in ends.items():
        if end and (is_solved[run] or end not in shared):
            errors = {
                fes: error
                for fes, error in runs[run].items()
                if fes != end or end in shared
            }
            runs[run] = errors | {fes: runs[run][end] for fes in shared if fes > end}
        short += 0 < max(runs[run]) < last
    if short:
        where = (
            f"{batch.label} on {function_title(batch.problem[0])} in "
            f"{batch.problem[1]}-D"
        )
        warn(
            f"{short} of the {len(runs)} runs of {where} end unsolved before "
            f"{last:,} evaluations."
        )
    return runs


def as_table(batches: list[Batch]) -> pd.DataFrame:
    tell_versions_apart(batches)
    cells, longest, rows = defaultdict(list), dict[tuple[str, int], int](), []
    for batch in batches:
        cells[batch.label, *batch.problem].append(batch)
        key = batch.label, batch.problem[1]
        longest[key] = max(longest.get(key, 0), *map(max, batch.runs.values()))
    from_zero = {batch.label for batch in batches if 0 in batch.runs}
    for cell, found in cells.items():
        numbered: Runs = {}
        for batch, numbers in reconciled(found):
            runs = (
                batch.runs
                if batch.seed
                else _carried_on(batch, longest[cell[0], cell[2]])
            )
            numbered |= {
                number + (cell[0] in from_zero): runs[run]
                for run, number in numbers.items()
            }
        for run, errors in sorted(numbered.items()):
            rows += [
                (*cell, run, fes, errors[fes])
                for fes in sorted(errors)
                if fes or len(errors) == 1
            ]
    table = pd.DataFrame(rows, columns=parsing.COLUMNS)
    return (
        table
        if table["fes"].all()
        else table.assign(fes=table["fes"].astype("Int64").replace(0, pd.NA))
    )
