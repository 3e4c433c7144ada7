"""A table as HTML, LaTeX and CSV. In each of them, text stays text."""

import html
import math
import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.io.formats.style import Styler

from vdelib.support.drawing import as_latex
from vdelib.support.files import no_device

Formats: TypeAlias = (
    str | Mapping[object, str]
)  # one format such as ".2f", or one for each column

_LONG = 40  # rows; more scroll in HTML and break over pages in LaTeX
_WORDY = 32  # characters; a LaTeX column with more wraps its lines
_AT_THE_LEFT = "text-align: left; vertical-align: top"
_CAPTION = "caption-side: top; text-align: left; min-width: 32em; padding: 0.4em 0"
_ESCAPED = re.compile(r"\\([&%$#_])|\{([][*])\}")
_CSS: list = [
    {"selector": "caption", "props": _CAPTION},
    {
        "selector": "thead",
        "props": "position: sticky; top: 0; background: var(--jp-layout-color0, white)",
    },
    {"selector": "td, th", "props": "padding: 0.2em 0.6em"},
]


def file_name(name: str) -> str:
    return no_device(re.sub(r"[^\w-]+", "_", name).strip("_-")) or "unnamed"


def _cell(value: object, form: str | None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if (
        value is None
        or value is pd.NA
        or (isinstance(value, float) and math.isnan(value))
    ):
        return "–"
    if isinstance(value, float | int | np.number):
        return format(value, form or (".3g" if isinstance(value, float) else ","))
    return value if isinstance(value, Latex) else str(value)


def as_text(table: pd.DataFrame, formats: Formats | None = None) -> pd.DataFrame:
    forms = (
        dict.fromkeys(table.columns, formats)
        if isinstance(formats, str)
        else formats or {}
    )
    columns = [
        [_cell(v, forms.get(name)) for v in values.astype(object)]
        for name, values in table.items()
    ]
    return pd.DataFrame(
        np.array(columns, dtype=object).T, table.index, table.columns, dtype=object
    )


def _styler(
    text: pd.DataFrame,
    bold: pd.DataFrame | None,
    escape: Callable[[str], str],
    mark: str,
) -> Styler:
    cells = text.map(escape)
    if bold is not None:
        cells = cells.mask(bold, cells.map(mark.format))
    for axis in (0, 1):
        cells = cells.rename_axis(
            [name and escape(str(name)) for name in cells.axes[axis].names], axis=axis
        )
    styler = Styler(cells, uuid="", cell_ids=False)
    for axis in (0, 1):
        styler.format_index(lambda label: escape(str(label)), axis=axis)
    return styler if any(text.index.names) else styler.hide(axis="index")


def _widths(text: pd.DataFrame) -> list[int]:
    return [
        max((len(v) for v in cells if not isinstance(v, Latex)), default=0)
        for _, cells in text.items()
    ]


def to_html(
    text: pd.DataFrame,
    caption: str,
    bold: pd.DataFrame | None = None,
    folded: bool = False,
) -> str:
    styler = _styler(text, bold, as_html, "<b>{}</b>")
    if not folded:
        styler.set_caption(as_html(caption))
    name = f"{pd.util.hash_pandas_object(text).sum() % 16**6:x}"  # the same table always gives the same HTML
    table = styler.set_table_styles(_CSS).set_uuid(name).to_html()
    # Inline, because Jupyter drops style sheets until a notebook is trusted.
    wordy = "".join(
        f'|[^"]* col{k}"' for k, width in enumerate(_widths(text)) if width > _WORDY
    )
    table = re.sub(
        f'class="(?=row_heading{wordy})', f'style="{_AT_THE_LEFT}" class="', table
    )
    height = "max-height: 30em; " if len(text) > _LONG else ""
    table = f'<div style="{height}overflow: auto">{table}</div>'
    if folded:
        table = f'<details><summary style="cursor: pointer">{as_html(caption)}</summary>{table}</details>'
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'


class Latex(str):
    """A caption or a table's cell that is written in LaTeX, such as `Latex(r"The rate $\\alpha$")`.

    It goes into the .tex file as it is, and its formulas are typeset on the page.

    text: the LaTeX source.
    """

    def __add__(self, plain: str) -> "Latex":
        return Latex(f"{self}{_latex(plain)}")


def _latex(text: str) -> str:
    return text if isinstance(text, Latex) else as_latex(text)


def as_html(text: str) -> str:
    """Only where the text is `Latex` may MathJax look at it."""
    if not isinstance(text, Latex):
        return html.escape(text)
    parts = enumerate(re.split(r"(?<!\\)\$", html.escape(text)))
    shown = "".join(
        rf"\({part}\)" if k % 2 else _ESCAPED.sub(r"\1\2", part) for k, part in parts
    )
    return f'<span class="tex2jax_process mathjax_process">{shown}</span>'


def to_latex(
    text: pd.DataFrame, caption: str, label: str, bold: pd.DataFrame | None = None
) -> str:
    """Needs the packages booktabs, graphicx and longtable."""
    styler = _styler(text, bold, _latex, r"\textbf{{{}}}")
    caption = re.sub(
        r"^Table \d+[.:] ", "", _latex(caption)
    )  # LaTeX gives it a number of its own
    widths = _widths(text)
    wordy = sum(width for width in widths if width > _WORDY)
    columns = "l" * text.index.nlevels * any(text.index.names) + "".join(
        f"p{{{0.62 * width / wordy:.2f}\\linewidth}}" if width > _WORDY else "r"
        for width in widths
    )
    options: dict = dict(
        column_format=columns, hrules=True, multirow_align="naive", multicol_align="c"
    )
    if len(text) > _LONG:
        body = styler.to_latex(
            environment="longtable", caption=caption, label=label, **options
        )
        return f"{{\\scriptsize\\setlength{{\\tabcolsep}}{{3pt}}\n{body}}}\n"
    shrink_to_fit = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
    return (
        f"\\begin{{table}}[htbp]\n\\centering\\footnotesize\n\\caption{{{caption}}}\n\\label{{{label}}}\\smallskip\n"
        f"{shrink_to_fit}{{%\n{styler.to_latex(**options).strip()}}}\n\\end{{table}}\n"
    )


def _not_a_formula(value: object) -> object:
    """Spreadsheets run text that starts with one of these, unless an apostrophe comes first."""
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t"))
        else value
    )


def unguarded(text: str) -> str:
    """Without the apostrophe of `_not_a_formula`."""
    return re.sub(r"^'(?=[-=+@\t])", "", text)


def to_csv(table: pd.DataFrame) -> str:
    """With all digits, and one header row. A heading that is a number says of what, as in CR=0.9."""
    headings = [
        " ".join(map(str, name)) if isinstance(name, tuple) else name
        for name in table.columns
    ]
    if table.columns.name and table.columns.inferred_type in ("floating", "integer"):
        headings = [f"{table.columns.name}={number}" for number in headings]
    flat = table.set_axis(headings, axis=1)
    flat = flat.reset_index(drop=not any(table.index.names), allow_duplicates=True)
    for place, (_, values) in enumerate(flat.items()):
        if not pd.api.types.is_numeric_dtype(values):
            flat.isetitem(place, values.map(_not_a_formula))
    return flat.rename(columns=_not_a_formula).to_csv(index=False, lineterminator="\n")
