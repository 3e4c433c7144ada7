"""The last pass over each built page: its tables, links, formulas and menus."""

import re
from pathlib import Path

from bs4 import BeautifulSoup, Tag
from latex2mathml.converter import convert

from book import links, tables
from book.markup import new_tag

_FORMULA = re.compile(r"(?s)\\[(\[](.*?)\\[)\]](?!\w*\})")  # \( … \) or \[ … \]


def _mathml(latex: str, display: str) -> Tag:
    """Return a formula as a MathML element."""
    # The converter leaves no gap before an equation's number.
    latex = re.sub(r"\\tag\{(\d+)\}", r"\\qquad (\1)", latex)
    # Nor does it leave one after exp, so Firefox would back up into the name.
    latex = latex.replace(r"\!", "")
    return new_tag(convert(latex, display=display))


def _typeset(page: Tag) -> None:
    """Turn the formulas into MathML, which browsers draw without MathJax."""
    for script in page.select("script"):
        if "mathjax" in f"{script.get('src')}{script.string}".lower():
            script.decompose()
    for element in page.select(".math, .mathjax_process"):
        display = "block" if element.name == "div" else "inline"
        parts = _FORMULA.split(element.get_text())
        element.clear()
        for index, part in enumerate(parts):
            is_formula = index % 2 == 1
            element.append(_mathml(part, display) if is_formula else part)


def _remove_second_header(page: Tag) -> None:
    """Remove one of the headers that the two themes bring.

    Their script binds only the first one's buttons, which are hidden.
    """
    for part in page.select(".bd-header > *, .secondary-toggle"):
        part.extract()


def _add_contents(page: Tag) -> None:
    """Add a folded list of a page's sections, if it has more than two."""
    headings = page.select("article > section > section > h2")
    if len(headings) <= 2:
        return
    entries = ""
    for heading in headings:
        title = heading.get_text().rstrip("#")
        entries += f'<li><a href="#{heading.parent["id"]}">{title}</a></li>'
    fold = f"<summary>On this page</summary><ul>{entries}</ul>"
    top = page.select_one("p.saved") or page.select_one("article h1")
    top.insert_after(new_tag(f'<details class="on-this-page">{fold}</details>'))


def _add_scripts(page: Tag, is_search: bool) -> None:
    """Load the large scripts of the dials and the search only where they are used."""
    if page.select(".dial"):
        for name in ("vega", "dial_data", "dials"):
            script = f'<script defer src="../_static/{name}.js"></script>'
            page.head.append(new_tag(script))
    if is_search:
        for name in ("places", "search"):
            page.head.append(new_tag(f'<script src="_static/{name}.js"></script>'))


def finish(path: Path, site: Path) -> None:
    """Rewrite a page, and bring the files that it offers into the site."""
    page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    if page.article:
        tables.tidy(page)
        links.link_names(page, path, site)
    _typeset(page)
    _remove_second_header(page)
    if path != site / "index.html":
        _add_contents(page)
    _add_scripts(page, is_search=path == site / "search.html")
    links.copy_linked_files(page, path, site)
    path.write_text(str(page), encoding="utf-8")
