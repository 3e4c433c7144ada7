"""A table of text as LaTeX that fits the page."""

import re

import pandas as pd
from pandas.io.formats.style import Styler

from vdelib.report.results.markup import (
    LONG,
    WORDY,
    column_widths,
    escaped_styler,
    has_row_headings,
    latex_of,
)

_WORDY_SHARE = 0.62  # of a LaTeX line's width, for all wordy columns together
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
_LATEX_LOOK: dict = {"hrules": True, "multirow_align": "naive", "multicol_align": "c"}
_END_OF_ROW = "\\\\\n"
_NUMBER = re.compile(r"^(Table|Figure) \d+[.:] ")


def latex_caption(caption: str) -> str:
    """Return a caption in LaTeX, without a number at its start: LaTeX adds that."""
    return _NUMBER.sub("", latex_of(caption))


def to_latex(
    text: pd.DataFrame, caption: str, label: str, bold: pd.DataFrame | None = None
) -> str:
    """Return a table of text as LaTeX, which needs booktabs, graphicx and longtable."""
    styler = escaped_styler(text, bold, latex_of, r"\textbf{{{}}}")
    caption = latex_caption(caption)
    if len(text) > LONG:
        return _longtable(styler, text, caption, label)
    column_format = "l" * len(_row_headings(text)) + _format_of_cells(text)
    tabular = styler.to_latex(column_format=column_format, **_LATEX_LOOK).strip()
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize",
        rf"\caption{{{caption}}}",
        rf"\label{{{label}}}\smallskip",
        _SHRINK_TO_FIT + "{%",
        tabular + "}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _longtable(styler: Styler, text: pd.DataFrame, caption: str, label: str) -> str:
    """Return a table that may break over pages, and so cannot shrink to fit them."""
    headings = _row_headings(text)
    column_format = ""
    for labels in headings:
        is_wordy = max(map(len, labels)) > WORDY
        column_format += r"p{0.2\linewidth}" if is_wordy else "l"
    column_format += _format_of_cells(text)
    # A page break must not part a row from its name. So a group of rows stays
    # together, or else each row has the name.
    has_groups = _has_short_groups(text)
    latex = styler.to_latex(
        sparse_index=has_groups,
        environment="longtable",
        caption=caption,
        label=label,
        column_format=column_format,
        **_LATEX_LOOK,
    )
    opening, _, rest = latex.partition("\n")
    head, end_of_head, body = rest.partition("\\endlastfoot\n")
    if has_groups:
        body = _with_groups_together(body)
    columns = headings + [list(cells) for _, cells in text.items()]
    lines = [
        r"{\scriptsize\setlength{\tabcolsep}{3pt}",
        opening,
        _widest_row(columns),
        head + end_of_head + body + "}",
    ]
    return "\n".join(lines) + "\n"


def _widest_row(columns: list[list[str]]) -> str:
    """Return an unseen row, which aligns head and body in LaTeX's first pass."""
    cells = [rf"\textbf{{{latex_of(max(column, key=len))}}}" for column in columns]
    return " & ".join(cells) + r" \kill"


def _has_short_groups(text: pd.DataFrame) -> bool:
    """Tell whether the rows come in groups, each of which fits on a page."""
    return text.index.nlevels > 1 and text.groupby(level=0).size().max() <= LONG


def _with_groups_together(body: str) -> str:
    """Let a page break only between groups of rows, and put a little space there."""
    *rows, closing = body.split(_END_OF_ROW)
    pieces = [rows[0]]
    for row in rows[1:]:
        if row.startswith(" &"):
            pieces.append("\\\\*\n" + row)
        else:
            pieces.append(_END_OF_ROW + "\\addlinespace\n" + row)
    return "".join(pieces) + _END_OF_ROW + closing


def _row_headings(text: pd.DataFrame) -> list[list[str]]:
    """Return the text in each column of row headings."""
    if not has_row_headings(text):
        return []
    levels = range(text.index.nlevels)
    return [list(map(str, text.index.get_level_values(level))) for level in levels]


def _format_of_cells(text: pd.DataFrame) -> str:
    """Return LaTeX's format for the columns: words wrapped, the rest at the right."""
    columns = ""
    widths = column_widths(text)
    wordy_total = sum(width for width in widths if width > WORDY)
    for width in widths:
        if width > WORDY:
            share = _WORDY_SHARE * width / wordy_total
            columns += rf"p{{{share:.2f}\linewidth}}"
        else:
            columns += "r"
    return columns
