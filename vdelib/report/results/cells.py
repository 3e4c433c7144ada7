"""Numbers and names in cells, as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from vdelib.report.results.markup import unguarded

_NUMBER = re.compile(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+−]?\d+)?|inf)", re.IGNORECASE)
_GROUPED = re.compile(
    r"[-+−]?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?"
)
_AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_AFFIX = re.compile(r"^(run|d)[ _=#]*|[ -]?d$", re.IGNORECASE)  # "run 3" and "10-D"
# A missing value, or the label of a row that sums up the others.
_NO_NAME = re.compile(
    r"|nan|n/a|-|#n/a|#[\w/]+[!?]"
    r"|(error\W*)?(mean|average|avg|median|std|std\W*dev|stdev|sd|total)\W*(error)?",
    re.IGNORECASE,
)


def parsed(
    path: Path, texts: pd.Series, parse: Callable[..., Any], *arguments: object
) -> pd.Series:
    """Parse each distinct cell of a column, and name the line of one that fails."""
    values = {}
    for line, text in texts.drop_duplicates().items():
        try:
            values[text] = parse(text, *arguments)
        except ValueError as error:
            raise ValueError(
                f"{path}, line {line}: cannot read '{text}' as {texts.name}: {error}"
            ) from None
    return pd.Series([values[text] for text in texts.tolist()], texts.index)


def name_in(text: str) -> str:
    """Return the name of an algorithm or a problem, with single spaces."""
    if _NO_NAME.fullmatch(text):
        raise ValueError("fill in the name, or delete the row if it is no run.")
    return " ".join(unicodedata.normalize("NFC", unguarded(text)).split())


def number_in(text: str, decimal: str = "", thousands: str = "") -> float:
    """Read a number, given the marks that its column uses for each purpose."""
    grouped = _GROUPED.fullmatch(text)
    if grouped:
        mark = grouped[1]
        is_ambiguous = _AMBIGUOUS.fullmatch(text)
        if mark in decimal and mark in thousands:
            raise ValueError(
                f"the column has {mark!r} both for decimals and for thousands. Write "
                "it without marks for thousands."
            )
        if is_ambiguous and mark not in decimal + thousands:
            raise ValueError(
                f"{mark!r} may mark decimals or thousands. Write such numbers as "
                f"{text}0 if it is decimals, or else as {text.replace(mark, '')}."
            )
        if mark not in decimal:
            text = text.replace(mark, "")
    if not _NUMBER.fullmatch(text):
        raise ValueError("it must be a number. Delete the row if it is no run.")
    return float(text.replace(",", ".").replace("−", "-"))


def whole_in(text: str, decimal: str = "", thousands: str = "", least: int = 1) -> int:
    """Read a whole number, which may be written as in "10-D" or "1e5"."""
    number = number_in(_AFFIX.sub("", text), decimal, thousands)
    if not (number.is_integer() and least <= number < 2**63):
        raise ValueError(f"it must be a whole number from {least}")
    return int(number)


def _marks_in(texts: pd.Series) -> tuple[str, str]:
    """Return the marks that a column's clear cells use for decimals and thousands."""
    decimal: set[str] = set()
    thousands = set()
    for text in texts.unique():
        if _AMBIGUOUS.fullmatch(text):
            continue
        grouped = _GROUPED.fullmatch(text)
        if grouped:
            thousands.add(grouped[1])
            text = text.replace(grouped[1], "")
        decimal.update(mark for mark in ".," if mark in text)
    return "".join(decimal), "".join(thousands)


def wholes_in(path: Path, texts: pd.Series, least: int = 1) -> pd.Series:
    """Read a column of whole numbers. 100.000 has thousands, unless others deny it."""
    decimal, thousands = _marks_in(texts)
    thousands += "".join(set(".,") - set(decimal))
    return parsed(path, texts, whole_in, decimal, thousands, least)


def errors_in(path: Path, texts: pd.Series, usual: str = ".") -> pd.Series:
    """Read a column of errors.

    usual: the decimal mark of such a file, for a column that does not show its own.
    """
    decimal, thousands = _marks_in(texts)
    if not decimal and usual not in thousands:
        decimal = usual
    return parsed(path, texts, number_in, decimal, thousands).astype(float)
