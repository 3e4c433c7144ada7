"""The tables of a built page, made fit for `book.css` and for a phone."""

import copy
import html
import re

from bs4 import Tag

from book.markup import add_class, new_tag

_LONG_LABEL = 24  # letters
_LONG_CELL = 40  # letters
_MOST_STACKED_COLUMNS = 6
# Such as "Table 9. Errors in 10-D, F1 to F5.", and then more sentences.
_NUMBERED_CAPTION = re.compile(r"(Table \d+\. .+?\.)( .+)")
# A table of errors in the contest's form has these labels and columns.
_CONTEST_LABELS = {"function", "evaluations", "algorithm"}
_MEDIAN_COLUMN = 2
_MEAN_COLUMN = 5


def _texts(parent: Tag, selector: str) -> list[str]:
    """Return the text of each element that a selector finds."""
    return [tag.get_text() for tag in parent.select(selector)]


def _replace_styles(page: Tag) -> None:
    """Replace the styles that were meant for JupyterLab with classes."""
    for style in page.select("article style"):
        style.decompose()
    for tag in page.select(".result [style], .answer [style], .sentence [style]"):
        if tag.name == "td":
            tag["class"] = "wordy"
        elif tag.name == "div":
            tag["class"] = "scrolls tall" if "max-height" in tag["style"] else "scrolls"
        del tag["style"]


def _fold_explanation(summary: Tag) -> None:
    """Mark what follows the title of a numbered table, to show it only when open."""
    if parts := _NUMBERED_CAPTION.fullmatch(summary.get_text()):
        title, explanation = parts.groups()
        summary.string = title
        span = f'<span class="explanation">{html.escape(explanation)}</span>'
        summary.append(new_tag(span))


def _lift_caption(result: Tag) -> None:
    """Put the caption and the downloads above a table, where they do not scroll."""
    if caption := result.caption:
        caption.name = "p"
        caption["class"] = "caption"
        result.insert(0, caption)
    downloads = result.select_one(".files")
    title = result.select_one(".caption, summary")
    if downloads and title:
        title.extend([" ", downloads])


def _should_stack(result: Tag, headings: list[str]) -> bool:
    """Say whether a table has few columns and one label a row, some of them long."""
    labels = _texts(result, "tbody th")
    rows = result.select("tbody tr")
    if len(labels) != len(rows) or not 0 < len(headings) <= _MOST_STACKED_COLUMNS:
        return False
    return any(len(label) > _LONG_LABEL for label in labels)


def _stack(table: Tag, headings: list[str]) -> None:
    """Let a phone show a row's cells below each other, each with its heading."""
    add_class(table, "stacks")
    for row in table.select("tbody tr"):
        for cell, heading in zip(row.select("td"), headings, strict=False):
            cell["data-heading"] = heading


def _tidy_prose_table(table: Tag) -> None:
    """Let a table of the text scroll, and stack it on a phone if it explains code.

    Names in code never break, so they would leave the words beside them no room.
    """
    table.wrap(new_tag('<div class="scrolls"></div>'))
    table["class"] = ["prose"]
    headings = _texts(table, "thead th")
    is_wordy = any(len(cell) > _LONG_CELL for cell in _texts(table, "td"))
    if table.code and is_wordy and len(headings) <= _MOST_STACKED_COLUMNS:
        _stack(table, headings)


def _is_contest_table(result: Tag, headings: list[str]) -> bool:
    """Say whether this is a table of errors in the contest's form."""
    label_names = set(_texts(result, "thead th.index_name"))
    has_moments = headings[_MEAN_COLUMN : _MEAN_COLUMN + 2] == ["mean", "std"]
    return has_moments and label_names <= _CONTEST_LABELS


def _move_on_a_phone(cell: Tag, after: Tag) -> Tag:
    """Hide a cell from phones, and return a copy of it that only they show."""
    twin = copy.copy(cell)
    after.insert_after(twin)
    add_class(twin, "narrow")
    add_class(cell, "wide")
    return twin


def _group_row(labels: list[str], columns: int) -> Tag:
    """Return the row that tells a phone the function and evaluations of those below."""
    function, *checkpoints = labels
    title = html.escape(function)
    for evaluations in checkpoints:
        title += f" after {int(evaluations):,} evaluations"
    cell = f'<td colspan="{columns}"><b>{title}</b></td>'
    return new_tag(f'<tr class="narrow group">{cell}</tr>')


def _narrow_contest_table(table: Tag, columns: int) -> None:
    """Give a phone the median and the mean first, and a row for the outer labels."""
    group: list[str] = []
    for row in table.select("tr"):
        cells = row.find_all(["th", "td"], recursive=False)
        *outer_labels, inner_label = cells[:-columns]
        values = cells[-columns:]
        _move_on_a_phone(values[_MEAN_COLUMN], after=inner_label)
        median = _move_on_a_phone(values[_MEDIAN_COLUMN], after=inner_label)
        if "col_heading" in median["class"]:
            median.string = "median"
        for label in outer_labels:
            add_class(label, "wide")
        if outer_labels and row.parent.name == "tbody":
            spanning = group[: -len(outer_labels)]  # from the rows above
            group = spanning + [label.get_text() for label in outer_labels]
            row.insert_before(_group_row(group, columns + 1))


def tidy(page: Tag) -> None:
    """Prepare all tables of a page: the notebooks' results, and those in prose."""
    _replace_styles(page)
    for result in page.select(".result"):
        if result.summary:
            _fold_explanation(result.summary)
        _lift_caption(result)
        headings = _texts(result, "thead th.col_heading")
        if _should_stack(result, headings):
            _stack(result.table, headings)
        elif _is_contest_table(result, headings):
            _narrow_contest_table(result.table, len(headings))
    for table in page.select("article table.table"):
        _tidy_prose_table(table)
    for container in page.select(".pst-scrollable-table-container"):
        container.unwrap()
