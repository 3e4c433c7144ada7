"""The last pass over each built page: formulas, tables, menus, and links for the names in its text."""

import copy
import functools
import html
import os
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag
from latex2mathml.converter import convert

from book.chapters import anchor
from vdelib.lab.index import ITEMS
from vdelib.support.resources import ROOT

_OFFERED = ["figures", "data", "notebooks", "vdelib", "tests", "scripts", "benchmarks"]
_WORDY = 24  # letters in a row's label


def _new(markup: str) -> Tag:
    return BeautifulSoup(markup, "html.parser").contents[0]


def _typeset(page: Tag) -> None:
    """As MathML, which browsers draw without a script."""
    for script in page.select("script"):
        if "mathjax" in f"{script.get('src')}{script.string}".lower():
            script.decompose()
    for holder in page.select(".math, .mathjax_process"):
        text = holder.get_text()
        holder.clear()
        for k, part in enumerate(re.split(r"(?s)\\[(\[](.*?)\\[)\]](?!\w*\})", text)):
            display = "block" if holder.name == "div" else "inline"
            part = re.sub(
                r"\\tag\{(\d+)\}", r"\\qquad (\1)", part
            )  # the converter leaves no gap
            holder.append(_new(convert(part, display=display)) if k % 2 else part)


def _fit_runs_to_a_phone(table: Tag) -> None:
    """In CEC's tables, a phone gets the median and the mean first, and a line for the outer labels."""
    headings = [heading.get_text() for heading in table.select("thead th.col_heading")]
    names = [name.get_text() for name in table.select("thead th.index_name")]
    if headings[5:7] != ["mean", "std"] or not {*names} <= {
        "function",
        "evaluations",
        "algorithm",
    }:
        return
    labels: list[str] = []
    for row in table.select("tr"):
        cells = row.find_all(["th", "td"], recursive=False)
        *outer, last = cells[: -len(headings)]
        values = cells[-len(headings) :]
        for cell in (values[5], values[2]):
            last.insert_after(twin := copy.copy(cell))
            twin["class"], cell["class"] = (
                [*cell["class"], "narrow"],
                [*cell["class"], "wide"],
            )
            if "col_heading" in cell["class"] and cell is values[2]:
                twin.string = "median"
        for cell in outer:
            cell["class"] = [*cell["class"], "wide"]
        if outer and row.parent.name == "tbody":
            labels = labels[: -len(outer)] + [
                cell.get_text() for cell in outer
            ]  # the others span this row
            function, *evaluations = labels
            line = html.escape(function) + "".join(
                f" after {int(n):,} evaluations" for n in evaluations
            )
            cell = f'<td colspan="{len(headings) + 1}"><b>{line}</b></td>'
            row.insert_before(_new(f'<tr class="narrow group">{cell}</tr>'))


def _tidy_tables(page: Tag) -> None:
    """JupyterLab's styles go, and `book.css` takes over."""
    for style in page.select("article style"):
        style.decompose()
    for tag in page.select(".result [style], .answer [style], .sentence [style]"):
        if tag.name == "td":
            tag["class"] = "wordy"
        elif tag.name == "div":
            tag["class"] = ["scrolls", *["tall"] * ("max-height" in tag["style"])]
        del tag["style"]
    for result in page.select(".result"):
        if caption := result.caption:  # out of the table, or it would scroll with it
            caption.name, caption["class"] = "p", "caption"
            result.insert(0, caption)
        if (files := result.select_one(".files")) and (
            owner := result.select_one(".caption, summary")
        ):
            owner.extend([" ", files])
        labels, headings = (
            result.select("tbody th"),
            result.select("thead th.col_heading"),
        )
        is_flat = (
            len(labels) == len(result.select("tbody tr")) and 0 < len(headings) <= 4
        )
        if is_flat and max(len(label.get_text()) for label in labels) > _WORDY:
            result.table["class"] = "stacks"  # on a phone
            for row in result.select("tbody tr"):
                for cell, heading in zip(row.select("td"), headings, strict=False):
                    cell["data-heading"] = heading.get_text()
        elif result.table:
            _fit_runs_to_a_phone(result.table)
    for table in page.select("article table.table"):
        table.wrap(_new('<div class="scrolls"></div>'))
        table["class"] = "prose"
    for holder in page.select(".pst-scrollable-table-container"):
        holder.unwrap()


def _mend_menus(page: Tag, has_contents: bool) -> None:
    # The two themes each bring a header. Their script binds only the first one's buttons, which are hidden.
    for part in page.select(".bd-header > *, .secondary-toggle"):
        part.extract()
    sections = page.select("article > section > section > h2")
    if has_contents and len(sections) > 2:
        links = (
            f'<li><a href="#{h.parent["id"]}">{h.get_text().rstrip("#")}</a></li>'
            for h in sections
        )
        inside = f"<summary>On this page</summary><ul>{''.join(links)}</ul>"
        contents = f'<details class="on-this-page">{inside}</details>'
        (page.select_one("p.saved") or page.select_one("article h1")).insert_after(
            _new(contents)
        )


@functools.cache
def _project_files() -> list[str]:
    found = [path for folder in _OFFERED for path in (ROOT / folder).rglob("*.*")]
    names = (
        path.relative_to(ROOT).as_posix()
        for path in [*found, *ROOT.glob("*.t*")]
        if path.is_file()
    )
    return sorted(name for name in names if not re.search(r"/\.|__pycache__", name))


@functools.cache
def _place_of(name: str, chapter: str) -> str | None:
    """Where in the site a name leads: to a chapter, or to the one file that it can mean."""
    if name.endswith("reference.py") and "test" not in name:
        return "docs/reference.html"
    if (ROOT / "notebooks" / f"{name}.ipynb").exists():
        return f"notebooks/{name}.html"
    endings = (
        [""]
        if "." in name
        else [".png", ".csv"]
        * ("/" in name or any(item.file == name for item in ITEMS))
    )
    found = [
        file
        for file in _project_files()
        for end in endings
        if f"/{file}".endswith(f"/{name}{end}")
    ]
    for home in (f"figures/{chapter}/", "data/"):
        found = [file for file in found if file == home + name] or found
    return found[0] if len(found) == 1 else None


@functools.cache
def _glossary() -> dict[str, str]:
    entries = re.findall(
        r"^\| ([^|]+) \|", (ROOT / "docs" / "glossary.md").read_text("utf-8"), re.M
    )
    return {
        term.strip("`"): f"term-{anchor(entry.replace('`', ''))}"
        for entry in entries
        for term in entry.split(", ")
    }


def _link_names(page: Tag, path: Path, site: Path) -> None:
    def link(tag: Tag, place: str) -> None:
        href = Path(os.path.relpath(site / place, path.parent)).as_posix()
        tag.wrap(_new(f'<a href="{href}"{" download" * (".html" not in place)}></a>'))

    for text in page.article.find_all(string=re.compile(r"more rows are in \w+\.csv")):
        before, name, after = re.split(r"(\w+\.csv)", text, maxsplit=1)
        text.replace_with(before, _new(f"<code>{name}</code>"), after)
    for code in page.select("article code"):
        name = code.get_text()
        is_free = re.fullmatch(r"[\w./-]+", name) and not code.find_parent(
            ["a", "pre", "h2", "h3", "h4"]
        )
        if is_free and (place := _place_of(name, path.stem)):
            link(code, place)
    if path.parent.name == "notebooks":
        for term in page.select("article p > em, article li > em"):
            if found := _glossary().get(term.get_text()):
                link(term, f"docs/glossary.html#{found}")
    for cell in (
        page.select("article tbody td:first-child") if path.stem == "glossary" else ()
    ):
        cell["id"] = f"term-{anchor(cell.get_text())}"
    chapters = {item.title: f"{item.chapter}.html" for item in ITEMS}
    for reference in page.select("article a.reference"):
        if reference["href"].endswith(chapters.get(title := reference.get_text(), "?")):
            reference["href"] += f"#{anchor(title)}"


def finish(path: Path, site: Path) -> None:
    """Also brings each file that the page offers into the site. A link that leads nowhere is an error."""
    page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    if page.article:
        _tidy_tables(page)
        _link_names(page, path, site)
    _typeset(page)
    _mend_menus(page, has_contents=bool(page.article) and path != site / "index.html")
    if page.select(".dial"):
        page.head.extend(
            _new(f'<script defer src="../_static/{n}.js"></script>')
            for n in ("vega", "dial_data", "dials")
        )
    if path == site / "search.html":
        page.head.extend(
            _new(f'<script src="_static/{n}.js"></script>')
            for n in ("places", "search")
        )
    for tag in page.select("article a[href], article img"):
        address = urlsplit(tag.get("href") or tag["src"])
        if (
            address.path
            and not address.scheme
            and not (file := (path.parent / unquote(address.path)).resolve()).exists()
        ):
            if not (source := ROOT / file.relative_to(site)).is_file():
                raise ValueError(
                    f"{path.relative_to(site)} offers {source}, which is not there"
                )
            file.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, file)
    path.write_text(str(page), encoding="utf-8")
