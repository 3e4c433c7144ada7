"""CEC 2017's result files: a row for each checkpoint, and a column for each run."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vdelib.report.results.cells import errors_in
from vdelib.report.results.columns import kinds_in
from vdelib.report.results.functions import suites_in, within_the_suite
from vdelib.report.results.parsing import RunTable
from vdelib.report.results.sheet import header_in, text_of
from vdelib.study import suites

_SUITE = "cec2017"
_NAME = re.compile(
    r"(?P<algorithm>[^.].*)_(?P<first>[FD]?\d{1,3})_(?P<second>[FD]?\d{1,3})"
    r"(\.(?!bak$|old$|orig$|tmp$)[^\W_]+)?",
    re.IGNORECASE,
)
# A word in a row's label. The e of 1e5 is none, nor is a missing or infinite error.
_WORD = re.compile(r"(?<![a-z])(?!nan?\b|inf\b)[a-z]{2,}", re.IGNORECASE)
# A row's start up to the end of its evaluations, if those are grouped as in 10,000.
_LABEL = re.compile(r"^[^\d\n]*[a-zA-Z][ =:]*\d+([, ]000)+\b", re.MULTILINE)
_OTHER_YEARS = "Give other suites' results as CSV: function, dim, run, fes, error."


@dataclass(frozen=True, order=True)
class Entry:
    """What a file's name says."""

    algorithm: str
    number: int
    dim: int


def is_of_a_contest(path: Path) -> bool:
    """Tell by a file's name, unless it is binary or a table with a header."""
    if not (_NAME.fullmatch(path.name) and path.is_file()):
        return False
    text = text_of(path)
    return "\0" not in text and "function" not in kinds_in(header_in(text).names)


def entries_in(folder: Path) -> dict[Path, Entry]:
    """Return the contest's files in a folder. All have F and D in the same order."""
    paths = sorted(filter(is_of_a_contest, folder.glob("*")))
    readings = {path: _readings(path) for path in paths}
    possible = []
    for order in ("FD", "DF"):
        if all(order in by_order for by_order in readings.values()):
            possible.append({path: readings[path][order] for path in paths})
    if not possible or possible[0] != possible[-1]:
        names = ", ".join(path.name for path in paths[:6])
        raise ValueError(
            f"{folder}: {'both' if possible else 'neither of'} Name_F_D and Name_D_F "
            f"fit all of {names}. Name them as in Name_F10_D30.txt."
        )
    files: dict[Entry, Path] = {}
    for path, entry in possible[0].items():
        if entry in files:
            raise ValueError(
                f"{files[entry]} and {path.name} are of one problem. Move the one "
                "that is not meant."
            )
        files[entry] = path
    return {files[entry]: entry for entry in sorted(files)}


def _readings(path: Path) -> dict[str, Entry]:
    """Return what a file's name may mean, for each order of F and D that fits it."""
    match = _NAME.fullmatch(path.name)
    assert match
    if suites_in(path.name) - {_SUITE}:
        raise ValueError(f"{path} names another suite than CEC 2017. {_OTHER_YEARS}")
    first = match["first"].upper()
    second = match["second"].upper()
    readings = {}
    for order, number, dim in [("FD", first, second), ("DF", second, first)]:
        if "D" in number or "F" in dim:
            continue
        entry = Entry(match["algorithm"], int(number.lstrip("F")), int(dim.lstrip("D")))
        if 1 <= entry.number <= 30 and entry.dim in (10, 30, 50, 100):
            readings[order] = entry
    if not readings:
        raise ValueError(
            f"{path} is not of CEC 2017, whose functions are 1 to 30, and whose "
            f"dimensions are 10, 30, 50 and 100. {_OTHER_YEARS}"
        )
    return readings


def read_file(path: Path, entry: Entry) -> RunTable:
    """Read one file. A first row may name the runs, and a label each checkpoint."""
    checkpoints = suites.named(_SUITE).checkpoints(entry.dim)
    texts = _cells(path, len(checkpoints))
    errors = errors_in(path, texts).to_numpy().reshape(len(checkpoints), -1)
    lines = texts.index.unique()
    if (np.diff(errors[:, 0]) > 0).all():  # no run's error rises all the way
        _check_labels(path, errors, checkpoints)
        errors = errors[:, 1:]
    runs = errors.shape[1]
    rows = pd.DataFrame({"error": errors.ravel()}, lines.repeat(runs))
    rows["run"] = np.tile(np.arange(runs) + 1, len(checkpoints))
    rows["fes"] = np.repeat(checkpoints, runs)
    rows["algorithm"] = entry.algorithm
    rows["function"] = f"{_SUITE} F{entry.number}"
    rows = rows.assign(dim=entry.dim, seed="", version="")
    return RunTable(path, within_the_suite(path, rows))


def _cells(path: Path, checkpoints: int) -> pd.Series:
    """Return the cells of the checkpoints' rows in one column, indexed by line."""
    text = _LABEL.sub(_ungrouped, text_of(path))
    has_decimal_commas = "." not in text and re.search(
        r"\d,\d[\dEe+-]*[ \t;|]+-?\d", text
    )
    text = re.sub(r'[;|:=*%"]' if has_decimal_commas else r'[;|:=*%",]', " ", text)
    lines = {}
    for line, content in enumerate(text.splitlines(), 1):
        if content.strip():
            lines[line] = content
    if len(lines) == checkpoints + 1 and _names_the_runs(lines[min(lines)]):
        del lines[min(lines)]

    # Only words that every row has are labels. Any other is a damaged number.
    words = {tuple(_WORD.findall(content)) for content in lines.values()}
    if len(words) == 1:
        lines = {line: _WORD.sub(" ", content) for line, content in lines.items()}
    rows = {line: content.split() for line, content in lines.items()}
    width = max(map(len, rows.values()), default=0)
    if len(rows) != checkpoints or not width:
        raise ValueError(
            f"{path} has {len(rows)} rows of {width} cells, but CEC 2017's files have "
            f"a row for each of {checkpoints} checkpoints. {_OTHER_YEARS}"
        )
    for line, row in rows.items():
        if len(row) < width:
            raise ValueError(
                f"{path}, line {line}: there are {len(row)} errors, but other lines "
                f"have {width}"
            )
    return pd.Series(rows, dtype=object, name="error").explode()


def _ungrouped(label: re.Match[str]) -> str:
    """Return a label without the marks for thousands, which would split it."""
    return re.sub(r"[, ]000", "000", label[0])


def _names_the_runs(line: str) -> bool:
    """Tell whether a line is a heading such as "Run 1, Run 2" or "1 2"."""
    cells = line.split()
    counts = (str(len(cells)), str(len(cells) - 1))
    return "run" in line.lower() or cells[-1] in counts


def _check_labels(path: Path, cells: np.ndarray, checkpoints: list[int]) -> None:
    """Require the first column to be evaluations, shares or per cents of the budget."""
    budget = checkpoints[-1]
    scaled = [cells[:, 0] * scale for scale in (1, budget, budget / 100)]
    fits = any(np.allclose(labels, checkpoints, rtol=0.05) for labels in scaled)
    if not fits or cells.shape[1] == 1:
        raise ValueError(
            f"{path}: the first column rises, but is not the checkpoints {checkpoints}"
        )
