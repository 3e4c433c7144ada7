"""A table with a header, read as runs. docs/rivals.md has the rules."""

import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from vdelib.report.results import cells, key
from vdelib.report.results.columns import Columns, sorted_columns
from vdelib.report.results.functions import functions_in, within_the_suite
from vdelib.report.results.markup import unguarded
from vdelib.report.results.missing import warn
from vdelib.report.results.sheet import Sheet
from vdelib.study.batches import AT_THE_END


@dataclass
class RunTable:
    """The runs in one file.

    `rows` has the columns of a study's table, with the lines as its index. An
    `algorithm`, a `seed` or a `version` that the file does not give is empty.
    """

    path: Path
    rows: pd.DataFrame
    has_stopped: bool = False  # each fes is where its run stopped, and no checkpoint
    settings: dict[str, str] = field(default_factory=dict)  # constant further columns


def read_table(sheet: Sheet, suite: str) -> RunTable:
    """Read a study's table or a rival's. `suite` is the default for bare numbers."""
    columns = sorted_columns(sheet.path, sheet.header.names, sheet.cells)
    if columns.is_study:
        table = _study_table(sheet, columns)
    else:
        table = _foreign_table(sheet, columns, suite)
    if len(columns.further.columns):
        names = ", ".join(columns.further.columns)
        warn(f"In {sheet.path}, these columns are left out: {names}.")
    return table


def _errors(sheet: Sheet, texts: pd.Series) -> pd.Series:
    """Read the errors. Semicolons between cells suggest decimal commas."""
    usual_mark = "," if sheet.header.separator == ";" else "."
    return cells.errors_in(sheet.path, texts, usual_mark)


def _study_table(sheet: Sheet, columns: Columns) -> RunTable:
    """Read a study's table, where names stay as they are and errors may be missing."""
    path = sheet.path
    known = columns.known
    rows = pd.DataFrame(index=known.index)
    rows["algorithm"] = cells.parsed(path, known["algorithm"], unguarded)
    rows["function"] = cells.parsed(path, known["function"], _study_function)
    rows["dim"] = cells.wholes_in(path, known["dim"])
    rows["run"] = cells.wholes_in(path, known["run"], least=0)
    rows["fes"] = cells.wholes_in(path, known["fes"])
    rows["error"] = _errors(sheet, known["error"][known["error"] != ""])
    rows["seed"] = cells.parsed(path, known["seed"], _seed)
    rows["version"] = cells.parsed(path, known["version"], _version)
    return RunTable(path, key.distinct_rows(path, rows, columns.further))


def _study_function(text: str) -> int | str:
    """Return a function's number, however a spreadsheet shows it, or else its name."""
    is_number = re.fullmatch(r"\d+([.,]\d+(E\+\d\d)?)?", text)
    return cells.whole_in(text) if is_number else unguarded(text)


def _seed(text: str) -> str:
    """Return a seed without the zeros that a spreadsheet may put around it."""
    return re.sub(r"^0+(?=\d)|[.,]0+(E\+00)?$", "", text)


def _version(text: str) -> str:
    """Return the version of a study's experiment."""
    if not re.fullmatch(r"v\w+", text):
        raise ValueError("each row of a study has one such as v1a2b3c4d")
    return text


def _foreign_table(sheet: Sheet, columns: Columns, suite: str) -> RunTable:
    """Read a rival's table."""
    path = sheet.path
    known = columns.known
    further = columns.further
    rows = pd.DataFrame({"algorithm": "", "fes": AT_THE_END}, known.index)
    if "algorithm" in known:
        rows["algorithm"] = _algorithms(path, known["algorithm"])
    rows["function"] = functions_in(path, sheet.title, known, further, suite)
    rows["dim"] = cells.wholes_in(path, known["dim"])
    rows["error"] = _errors(sheet, known["error"])
    has_stopped = "nfev" in known and "fes" not in known
    if "fes" in known or has_stopped:
        rows["fes"] = cells.wholes_in(path, known["nfev" if has_stopped else "fes"])

    if "run" in known:
        rows["run"] = cells.wholes_in(path, known["run"], least=0)
    elif "seed" in known:
        seeds = cells.parsed(path, known["seed"], cells.name_in).map(_seed)
        rows["run"] = key.runs_by_seed(rows, seeds)
    else:
        rows["run"] = key.runs_by_order(path, rows, further, has_stopped)

    # Only a study's seed is known to mean what ours does.
    rows = rows.assign(seed="", version="")
    unused = known.filter(["seed", "nfev"])
    rows = key.distinct_rows(path, rows, pd.concat([further, unused], axis=1))
    if has_stopped:
        key.refuse_rising_errors(path, rows)
    constant = further.loc[:, further.nunique() == 1]
    settings = constant.iloc[0].to_dict()
    return RunTable(path, within_the_suite(path, rows), has_stopped, settings)


def _algorithms(path: Path, texts: pd.Series) -> pd.Series:
    """Read the algorithms' names, of which no two may look like one."""
    labels = cells.parsed(path, texts, cells.name_in)
    spellings: dict[str, str] = {}
    for line, label in labels.drop_duplicates().items():
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        first = spellings.setdefault(plain, label)
        if first != label:
            raise ValueError(
                f"{path}, line {line}: {first!r} and {label!r} are nearly one name. "
                "Spell them alike if they are one algorithm, or else rename one."
            )
    return labels
