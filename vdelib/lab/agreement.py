"""Whether repeated runs agree with a study's table, to the digits that the file has."""

import re
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np
import pandas as pd

from vdelib.report.results.parsing import read_table
from vdelib.report.results.sheet import read_sheet
from vdelib.study import suites
from vdelib.study.tables import KEYS

# What is found of a run.
EQUAL = "equal"
ROUNDED = "rounded"
DIFFERENT = "different"
MISSING = "missing"
EXTRA = "extra"

_RUN = [*KEYS, "seed"]
_LEAST_DIGITS = 3  # errors that are all short, as 2 and 30 are, show no rounding
_FINEST_ROUNDING = Decimal("1e-15")


def read_saved(path: Path) -> pd.DataFrame:
    """Read a study's table of runs, with each error also as `text`."""
    sheet = read_sheet(path)
    saved = read_table(sheet, suites.DEFAULT).rows
    if "error" not in sheet.header.names:
        raise ValueError(f"{path} must have a column 'error', as a study writes it")
    copies = sheet.cells.index.difference(saved.index)
    if not copies.empty:
        raise ValueError(f"{path}, line {copies[0]}: this row is there twice")
    texts = sheet.cells[sheet.header.names.index("error")]
    return saved.astype({"function": object}).assign(text=texts)


def compared(saved: pd.DataFrame, repeated: pd.DataFrame) -> pd.Series:
    """Return for each run EQUAL, ROUNDED, DIFFERENT, MISSING or EXTRA."""
    repeated = repeated.astype({"seed": str, "function": object})
    rows = saved.merge(
        repeated, "outer", [*_RUN, "fes"], suffixes=("", "_again"), indicator=True
    )
    old = rows["error"].astype(float)
    new = rows["error_again"]
    is_equal = old.eq(new) | (old.isna() & new.isna())
    is_number = np.isfinite(old) & np.isfinite(new)

    rows[MISSING] = rows["_merge"].eq("right_only")
    rows[EXTRA] = rows["_merge"].eq("left_only")
    rows[ROUNDED] = False
    if not is_equal[is_number].all():
        is_rounded = _are_rounded(rows["text"][is_number], new[is_number])
        rows.loc[is_number, ROUNDED] = is_rounded & ~is_equal[is_number]
    rows[DIFFERENT] = ~is_equal & ~rows[ROUNDED]

    worst_first = [MISSING, EXTRA, DIFFERENT, ROUNDED]
    runs = rows.groupby(_RUN, sort=False)[worst_first].any()
    outcomes = np.select([runs[name] for name in worst_first], worst_first, EQUAL)
    return pd.Series(outcomes, runs.index)


def _are_rounded(texts: pd.Series, errors: pd.Series) -> pd.Series:
    """Tell for each text whether it is its error, rounded as the whole file is."""
    numbers = texts.map(_as_written)
    gaps = (numbers - errors.map(Decimal)).abs()
    is_equal = numbers.astype(float).eq(errors)
    agreements = [
        is_equal | (2 * gaps <= units) for units in _possible_units(texts, numbers)
    ]
    return max(agreements, key=pd.Series.sum)


def _as_written(text: str) -> Decimal:
    """Return a number with the digits that its text vouches for."""
    plain = text.replace(",", ".").replace("−", "-")
    try:
        number = Decimal(plain)
    except InvalidOperation:
        raise ValueError(f"save {text!r} without marks for thousands") from None
    # The zeros that end 2250 or 2250.0 may only hold a place.
    return number.normalize() if re.fullmatch(r"-?\d+(\.0)?", plain) else number


def _possible_units(texts: pd.Series, numbers: pd.Series) -> list[pd.Series]:
    """Return the unit of each number's last digit, for each way to write a file.

    A single number does not show it, as 0.5 may be short for 0.5000000000.
    """
    by_digits = _units_by_digits(numbers)
    by_decimals = _units_by_decimals(numbers)
    possible = [by_digits]
    is_padded = len({number.as_tuple().exponent for number in numbers}) == 1
    # Unpadded numbers with more decimals are in full, and their 0 is exact.
    finest = 0 if is_padded else _FINEST_ROUNDING
    if finest <= by_decimals.max() < 1:
        possible.append(by_decimals)

    # A spreadsheet fills a column's width, and gives fewer digits to 1.23E-12.
    if not texts.str.contains("e").any():
        has_exponent = texts.str.contains("E")
        plain = numbers[~has_exponent]
        by_width = np.maximum(_units_by_digits(plain), _units_by_decimals(plain))
        by_width = by_width.mask(plain == 0, Decimal(0))
        units = pd.concat([by_width, _units_by_digits(numbers[has_exponent])])
        possible.append(units.reindex(numbers.index))
    return possible


def _units_by_digits(numbers: pd.Series) -> pd.Series:
    """Return the units if all have as many significant digits as the longest."""
    lengths = [len(number.as_tuple().digits) for number in numbers]
    digits = max([_LEAST_DIGITS, *lengths])

    def unit(number: Decimal) -> Decimal:
        """Return the unit of one number. Nothing but 0 is rounded to 0."""
        return Decimal(10) ** (number.adjusted() + 1 - digits) if number else Decimal(0)

    return numbers.map(unit)


def _units_by_decimals(numbers: pd.Series) -> pd.Series:
    """Return the units if all have as many decimals as the one with the most."""
    exponents = [number.as_tuple().exponent for number in numbers]
    return pd.Series(Decimal(10) ** min([0, *exponents]), numbers.index, object)
