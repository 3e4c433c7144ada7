"""A file as a title, a header and cells of text, however a spreadsheet saved it."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from bs4 import UnicodeDammit

from vdelib.report.results.columns import WANTED, kinds_in

_NUMBER = re.compile(r"F?[-\d.,e+]+")


@dataclass
class Header:
    """The row that names the columns."""

    names: list[str] = field(default_factory=list)
    line: int = 0
    separator: str = ","


@dataclass
class Sheet:
    """A table's text. `cells` has its lines as the index, and numbered columns."""

    path: Path
    title: str
    header: Header
    cells: pd.DataFrame


def text_of(path: Path) -> str:
    """Return a file's text: by its byte-order mark, or as UTF-8 or Windows-1252."""
    decoded = UnicodeDammit(path.read_bytes(), user_encodings=["utf-8", "cp1252"])
    return decoded.unicode_markup or ""


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not empty, each with its line."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def header_in(text: str) -> Header:
    """Return the row that names the most kinds of columns, or else an empty header."""
    header = Header()
    most_kinds = 1
    for separator in ",;\t| ":
        if separator == " ":  # any title has spaces, so they need more evidence
            most_kinds += 1
        first_rows = itertools.islice(_rows(text[:100_000], separator), 50)
        with contextlib.suppress(csv.Error):
            for line, names in first_rows:
                if len(kinds_in(names)) > most_kinds:
                    most_kinds = len(kinds_in(names))
                    header = Header(names, line, separator)
    return header


def read_sheet(path: Path) -> Sheet:
    """Read a file with a header, and at least one row below it."""
    text = text_of(path)
    if "\0" in text:
        raise ValueError(
            f"{path} is no text, but a workbook, an archive or the like. Unpack it, "
            f"or save it as {WANTED}."
        )
    header = header_in(text)
    if not header.names:
        start = f"begins with {text.strip()[:40]!r}" if text.strip() else "no text"
        raise ValueError(f"{path} has no header, and {start}. It must be {WANTED}.")
    try:
        rows = dict(_rows(text, header.separator))
    except csv.Error as error:
        raise ValueError(f"{path} is no CSV file: {error}") from None

    title = _title(path, rows, header)
    body = {}
    for line, row in rows.items():
        if line > header.line and row != header.names:  # joined files repeat it
            body[line] = row
    if not body:
        raise ValueError(f"{path} has a header, but no runs below it")
    while not header.names[-1]:
        header.names.pop()
    if _has_row_names(body, header, text):
        body = {line: row[1:] for line, row in body.items()}
    return Sheet(path, title, header, _cells(path, body, header))


def _title(path: Path, rows: dict[int, list[str]], header: Header) -> str:
    """Return the text above the header, which must hold no run."""
    words = []
    for line in range(header.line):
        row = rows.get(line, [])
        if len(list(filter(_NUMBER.fullmatch, row))) >= 3:
            raise ValueError(
                f"{path}, line {line}: this looks like a run. Move the header above "
                f"it from line {header.line}, or delete it if it is none."
            )
        words += row
    return " ".join(words)


def _has_row_names(body: dict[int, list[str]], header: Header, text: str) -> bool:
    """Tell whether each row begins with a name that has no heading, as R writes it."""
    width = len(header.names) + 1
    names = [row[0] for row in body.values() if len(row) == width and row[-1]]
    if len(set(names)) < len(body):
        return False
    # A decimal comma adds a cell too, so the names must count the rows or be quoted.
    counting = [str(number + 1) for number in range(len(body))]
    return names == counting or f'\n"{names[0]}"' in text


def _cells(path: Path, body: dict[int, list[str]], header: Header) -> pd.DataFrame:
    """Return the rows as a table that is as wide as the header."""
    width = len(header.names)
    rows = []
    for line, row in body.items():
        if any(row[width:]):
            raise ValueError(
                f"{path}, line {line}: {header.separator.join(row)!r} has more cells "
                "than the header. Name each column, and put quotes around a cell "
                f"that has {header.separator!r} in it."
            )
        padding = [""] * (width - len(row))
        rows.append(row[:width] + padding)
    return pd.DataFrame(rows, index=list(body), dtype=object)
