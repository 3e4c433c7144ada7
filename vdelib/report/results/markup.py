"""A table's cells as text, and the table as HTML and CSV, in which text stays text."""

import html
import math
import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.io.formats.style import Styler

from vdelib.report.results.rounding import HOLDS_ERRORS, on_a_suite, telling_digits
from vdelib.support.drawing import as_latex
from vdelib.support.files import no_device

# One format such as ".2f" for all columns, or one for each.
Formats: TypeAlias = str | Mapping[object, str]

LONG = 40  # rows; more scroll in HTML and break over pages in LaTeX
WORDY = 32  # characters; a LaTeX column with more wraps its lines
_AT_THE_LEFT = "text-align: left; vertical-align: top"
_CAPTION = "caption-side: top; text-align: left; min-width: 32em; padding: 0.4em 0"
_HEAD = (
    "position: sticky; top: 0; z-index: 1; background: var(--jp-layout-color0, white)"
)
_CSS: list = [
    {"selector": "caption", "props": _CAPTION},
    {"selector": "thead", "props": _HEAD},
    {"selector": "td, th", "props": "padding: 0.2em 0.6em"},
]
_LABEL_OF_A_GROUP = re.compile(r'(<th [^>]*rowspan="\d+">)(.*?)(?=</th>)')
_UNESCAPED_DOLLAR = re.compile(r"(?<!\\)\$")
_LATEX_ESCAPE = re.compile(r"\\([&%$#_])|\{([][*])\}")  # such as \& and {[}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t")  # a spreadsheet runs text that starts so


class Latex(str):
    """A caption or a table's cell in LaTeX, such as `Latex(r"The rate $\\alpha$")`.

    It goes into the .tex file as it is, and its formulas are typeset on the page.

    text: the LaTeX source.
    """

    def __add__(self, plain: str) -> "Latex":
        """Append text, which is escaped unless it is `Latex` too."""
        return Latex(f"{self}{latex_of(plain)}")


def file_name(name: str) -> str:
    """Turn a name into one that is safe for a file on every system."""
    safe = re.sub(r"[^\w-]+", "_", name).strip("_-")
    return no_device(safe) or "unnamed"


def as_text(table: pd.DataFrame, formats: Formats | None = None) -> pd.DataFrame:
    """Return the table with each cell as the text that is printed for it."""
    if isinstance(formats, str):
        formats = dict.fromkeys(table.columns, formats)
    columns = []
    for name, values in table.items():
        number_format = formats.get(name) if formats else None
        columns.append([_cell(value, number_format) for value in values.astype(object)])
    cells = np.array(columns, dtype=object).T
    if not formats and table.attrs.get(HOLDS_ERRORS):
        _tell_errors_apart(table, cells)
    return pd.DataFrame(cells, table.index, table.columns, dtype=object)


def _tell_errors_apart(errors: pd.DataFrame, cells: np.ndarray) -> None:
    """Rewrite the cells of each user's problem, with the digits that they need."""
    if "function" not in errors.index.names:
        return
    is_float = errors.dtypes.map(pd.api.types.is_float_dtype).to_numpy(bool)
    is_suite = on_a_suite(errors)
    levels = [name for name in errors.index.names if name in ("function", "dim", "fes")]
    for rows in errors.groupby(levels, sort=False).indices.values():
        if is_suite[rows].any():
            continue
        values = errors.iloc[rows, is_float]
        # Algorithms are compared along a row, unless each has a row of its own.
        compared = values.to_numpy() if len(rows) == 1 else values.to_numpy().T
        digits = max(map(telling_digits, compared), default=3)
        cells[np.ix_(rows, is_float)] = values.map(_cell, number_format=f".{digits}g")


def _cell(value: object, number_format: str | None) -> str:
    """Return the text that is printed for one value."""
    if value is None or value is pd.NA:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "–" if math.isnan(value) else format(value, number_format or ".3g")
    if isinstance(value, int | np.number):
        return format(value, number_format or ",")
    return value if isinstance(value, Latex) else str(value)


def escaped_styler(
    text: pd.DataFrame,
    bold: pd.DataFrame | None,
    escape: Callable[[str], str],
    bold_template: str,
) -> Styler:
    """Return a Styler in which every cell, heading and name of an axis is escaped."""
    cells = text.map(escape)
    if bold is not None:
        cells = cells.mask(bold, cells.map(bold_template.format))
    for axis, labels in enumerate(text.axes):
        names = [escape(str(name)) if name else name for name in labels.names]
        cells = cells.rename_axis(names, axis=axis)
    styler = Styler(cells, uuid="", cell_ids=False)
    styler.format_index(lambda label: escape(str(label)), axis="index")
    styler.format_index(lambda label: escape(str(label)), axis="columns")
    if not has_row_headings(text):
        styler.hide(axis="index")
    return styler


def has_row_headings(table: pd.DataFrame) -> bool:
    """Say whether the index is shown, which it is only if it has a name."""
    return any(table.index.names)


def column_widths(text: pd.DataFrame) -> list[int]:
    """Return the length of each column's longest cell, leaving out `Latex` ones."""
    widths = []
    for _, cells in text.items():
        lengths = [len(cell) for cell in cells if not isinstance(cell, Latex)]
        widths.append(max(lengths, default=0))
    return widths


def to_html(
    text: pd.DataFrame,
    caption: str,
    bold: pd.DataFrame | None = None,
    folded: bool = False,
) -> str:
    """Return a table of text as HTML. A folded one shows only its caption at first."""
    styler = escaped_styler(text, bold, as_html, "<b>{}</b>")
    if not folded:
        styler.set_caption(as_html(caption))
    # The id comes from the contents, so that the same table gives the same HTML.
    digest = pd.util.hash_pandas_object(text).sum() % 16**6
    table = styler.set_table_styles(_CSS).set_uuid(f"{digest:x}").to_html()
    table = _words_at_the_left(table, column_widths(text))
    height = ""
    if len(text) > LONG:
        height = "max-height: 30em; "
        table = _with_labels_in_view(table, head_rows=text.columns.nlevels + 1)
    table = f'<div style="{height}overflow: auto">{table}</div>'
    if folded:
        summary = f'<summary style="cursor: pointer">{as_html(caption)}</summary>'
        table = f"<details>{summary}{table}</details>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'


def _words_at_the_left(table: str, widths: list[int]) -> str:
    """Align an HTML table's row headings and wordy columns to the left.

    The style is inline, because Jupyter drops style sheets until a notebook is trusted.
    """
    class_patterns = ["row_heading"]
    for column, width in enumerate(widths):
        if width > WORDY:
            class_patterns.append(f'[^"]* col{column}"')
    attribute = f'class="(?={"|".join(class_patterns)})'
    return re.sub(attribute, f'style="{_AT_THE_LEFT}" class="', table)


def _with_labels_in_view(table: str, head_rows: int) -> str:
    """Keep the label of a group of rows below the head while an HTML table scrolls."""
    style = f"position: sticky; top: {2 * head_rows}em"
    return _LABEL_OF_A_GROUP.sub(rf'\1<span style="{style}">\2</span>', table)


def as_html(text: str) -> str:
    """Escape text for HTML. Only in `Latex` does MathJax typeset the formulas."""
    escaped = html.escape(text)
    if not isinstance(text, Latex):
        return escaped
    pieces = []
    for place, piece in enumerate(_UNESCAPED_DOLLAR.split(escaped)):
        is_formula = place % 2 == 1
        if is_formula:
            pieces.append(rf"\({piece}\)")
        else:
            pieces.append(_LATEX_ESCAPE.sub(r"\1\2", piece))
    return f'<span class="tex2jax_process mathjax_process">{"".join(pieces)}</span>'


def latex_of(text: str) -> str:
    """Escape text for LaTeX, unless it is `Latex` already."""
    return text if isinstance(text, Latex) else as_latex(text)


def to_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV, with all digits and one header row."""
    flat = table.set_axis(_csv_headings(table.columns), axis=1)
    flat = flat.reset_index(drop=not has_row_headings(table), allow_duplicates=True)
    for place, (_, values) in enumerate(flat.items()):
        if not pd.api.types.is_numeric_dtype(values):
            flat.isetitem(place, values.map(_guarded))
    flat = flat.rename(columns=_guarded)
    return flat.to_csv(index=False, lineterminator="\n")


def _csv_headings(columns: pd.Index) -> list[object]:
    """Return one heading for each column. A number says what it is, as in CR=0.9."""
    if columns.name and columns.inferred_type in ("floating", "integer"):
        return [f"{columns.name}={number}" for number in columns]
    headings = []
    for heading in columns:
        has_levels = isinstance(heading, tuple)
        headings.append(" ".join(map(str, heading)) if has_levels else heading)
    return headings


def _guarded(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def unguarded(text: str) -> str:
    """Remove the apostrophe that `to_csv` puts before what looks like a formula."""
    rest = text.removeprefix("'")
    return rest if rest.startswith(_FORMULA_STARTS) else text
