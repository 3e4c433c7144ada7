"""A file's text, rows and numbers, as people and spreadsheets write them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

WANTED = (
    "a CSV file with a header (algorithm, function, dim, run, fes, error), or "
    "CEC 2017's result files"
)
_GROUPED = re.compile(
    r"^-?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?=(?!\1)[.,]\d+$|$)"
)
_AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_BINARY = {
    b"PK\3\4": "a zip archive",
    b"\x1f\x8b": "a gzip archive",
    b"MATLAB": "a MATLAB file",
}


def text_of(path: Path) -> str:
    data = path.read_bytes()
    try:
        text = data.decode(
            "utf-16" if data[:2] in (codecs.BOM_LE, codecs.BOM_BE) else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    kinds = [kind for start, kind in _BINARY.items() if data.startswith(start)]
    if kinds or "\0" in text:
        kind = kinds[0] if kinds else "binary (it has NUL bytes)"
        kind = (
            "a spreadsheet"
            if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")
            else kind
        )
        raise ValueError(
            f"{path} is {kind}, which is not read. Unpack it or save it as {WANTED}."
        )
    return text


def rows_in(path: Path, text: str, separator: str) -> Iterable[tuple[int, list[str]]]:
    """Those that are not empty, each with its line."""
    reader = csv.reader(
        io.StringIO(text, None), delimiter=separator, skipinitialspace=True
    )
    try:
        yield from ((reader.line_num, row) for row in reader if "".join(row).strip())
    except csv.Error as error:
        raise ValueError(
            f"{path}, line {reader.line_num}: this is no CSV ({error})"
        ) from None


def number_in(text: str, marks: Iterable[str] = ()) -> float:
    """`marks` are those that the file is known to use for decimals."""
    if (unclear := _AMBIGUOUS.fullmatch(text)) and unclear[1] not in marks:
        raise ValueError(
            "its mark may be for decimals or for thousands; save it "
            "without thousands marks"
        )
    digits = text if unclear else ungrouped(text)
    if not re.fullmatch(
        r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+−]?\d+)?|inf)", digits, re.I
    ):
        raise ValueError("it must be a number")
    return float(digits.replace(",", ".").replace("−", "-"))


def ungrouped(text: str) -> str:
    return _GROUPED.sub(lambda match: match[0].replace(match[1], ""), text)


def whole_in(text: str, least: int = 1) -> int:
    number = number_in(re.sub(r"(?i)^(run|d)[ _=#]*|[ -]?d$", "", text))
    if not (number.is_integer() and least <= number < 2**63):
        raise ValueError(f"it must be a whole number from {least}")
    return int(number)


def parsed(path: Path, texts: pd.Series, parse: Callable[[str], Any]) -> pd.Series:
    """A column, whose index has the lines."""
    values = {}
    for line, text in texts.drop_duplicates().items():
        try:
            values[text] = parse(text)
        except ValueError as error:
            shown = str(text).strip().replace("\n", " of ")
            raise ValueError(
                f"{path}, line {line}: cannot read {shown!r} as {texts.name}: {error}"
            ) from None
    return pd.Series([values[text] for text in texts.tolist()], texts.index)


def errors_in(
    path: Path, texts: pd.Series, usual: str, gaps: bool = False
) -> pd.Series:
    """Read the cells as numbers.

    What 1,234 means is told by the other numbers, or else by the `usual` mark of such a
    file.
    """
    clear = (text for text in texts.tolist() if not _AMBIGUOUS.fullmatch(text))
    marks = {
        mark
        for text in clear
        for mark in re.findall("[.,]", text)[-1:]
        if text.count(mark) == 1
    }
    return parsed(
        path,
        texts,
        lambda text: number_in(text, marks or usual) if text or not gaps else math.nan,
    )
