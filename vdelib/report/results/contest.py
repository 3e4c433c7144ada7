"""CEC 2017's result files: a row for each checkpoint, and a column for each run."""

import itertools
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from vdelib.report.results.cells import errors_in, rows_in, text_of
from vdelib.report.results.parsing import header_in, within_the_suite
from vdelib.study import suites

_NAME = re.compile(
    r"([^.].*)_([FD]?)(\d{1,3})_[FD]?(\d{1,3})(\.(?!bak$|old$|orig$|tmp$)[^\W_]+)?",
    re.I,
)
_LABELS = re.compile(
    r"(?i)\bafter *(?=\d)|(?<=run)[ _]+|(?<=\d) *(fes|evals|evaluations)\b|:"
)


def is_of_a_contest(path: Path) -> bool:
    """By its name, unless it is a picture or the like, or a table with a header."""
    try:
        return (
            bool(_NAME.fullmatch(path.name))
            and path.is_file()
            and not header_in(path, text_of(path))[2]
        )
    except ValueError:
        return False


def cells_of(paths: Collection[Path]) -> dict[Path, tuple[str, int, int]]:
    """The algorithm, function and dim of each of one folder's files."""
    names, readings = (
        {path: match for path in paths if (match := _NAME.fullmatch(path.name))},
        [],
    )
    for first, f, d in (("F", 3, 4), ("D", 4, 3)):
        cells = {
            path: (match[1], int(match[f]), int(match[d]))
            for path, match in names.items()
        }
        fits = all(
            1 <= number <= 30 and dim in (10, 30, 50, 100)
            for _, number, dim in cells.values()
        )
        if (
            fits
            and all(match[2].upper() in first for match in names.values())
            and cells not in readings
        ):
            readings.append(cells)
    if len(readings) != 1 and paths:
        raise ValueError(
            f"{min(paths).parent}: {'both' if readings else 'neither of'} "
            "Name_F_D and Name_D_F fit all of "
            f"{', '.join(sorted(path.name for path in paths)[:6])}, with CEC "
            "2017's F from 1 to 30 and its D of 10, 30, 50 or 100. Name them as "
            "in Name_F10_D30.txt."
        )
    ordered = sorted(readings[0].items(), key=lambda item: item[::-1])
    for (path, cell), (other, again) in itertools.pairwise(ordered):
        if cell == again:
            raise ValueError(
                f"{path} and {other.name} are of one problem. Move the one "
                "that is not meant."
            )
    return dict(ordered)


def read_file(path: Path, algorithm: str, number: int, dim: int) -> pd.DataFrame:
    """Read one of the contest's files.

    A first row may name the runs, and a first column the checkpoints, as in `after
    1000`.
    """
    text = _LABELS.sub("", text_of(path))
    has_decimal_commas = "." not in text and re.search(
        r"\d,\d[\dEe+-]*[ \t;|]+-?\d", text
    )
    text = re.sub(r"[;|\t]" if has_decimal_commas else r"[;|\t,]", " ", text)
    rows = {
        line: [cell for cell in row if cell] for line, row in rows_in(path, text, " ")
    }
    checkpoints, top = (
        suites.named("cec2017").checkpoints(dim),
        next(iter(rows.values()), [""]),
    )
    is_counting = len(rows) == 15 and top[-1] in (str(len(top)), str(len(top) - 1))
    if is_counting or re.fullmatch(r"(?i)run\d+", top[-1]):
        del rows[min(rows)]
    runs = max(map(len, rows.values()), default=0)
    if len(rows) != len(checkpoints):
        raise ValueError(
            f"{path} has {len(rows)} rows of {runs} cells, but CEC 2017's files have a "
            "row for each of 14 checkpoints. Give other years' results as a CSV file: "
            "function, dim, run, fes, error."
        )
    for line, row in rows.items():
        if len(row) < runs:
            raise ValueError(
                f"{path}, line {line}: there are {len(row)} errors, but "
                f"other lines have {runs}"
            )
    errors = errors_in(path, pd.Series(rows, dtype=object, name="error").explode(), ".")
    runs_of = np.tile(np.arange(runs), len(rows))
    # No run's error rises all the way.
    if (np.diff(labels := errors.to_numpy()[::runs]) > 0).all():
        # The labels may be evaluations, shares or per cents.
        scales = (1, checkpoints[-1], checkpoints[-1] / 100)
        if runs == 1 or not any(
            np.allclose(labels * scale, checkpoints, 0.05) for scale in scales
        ):
            raise ValueError(
                f"{path}: the first column rises, but is not the "
                f"checkpoints {checkpoints}"
            )
        errors, runs_of = errors[runs_of > 0], runs_of[runs_of > 0] - 1
    table = errors.to_frame("error").assign(
        run=runs_of + 1, fes=np.repeat(checkpoints, runs_of[-1] + 1)
    )
    known = {"algorithm": algorithm, "function": f"cec2017 F{number}", "dim": dim}
    return within_the_suite(
        path, table.assign(**known, seed="", version="", is_used=False)
    )
