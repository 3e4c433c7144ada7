"""The places that a search may lead to, for `static/search.js`.

Sphinx itself knows only whole pages, and drops the number from "Table 9". It fetches
its excerpts, which a page on a disk may not do, and takes the theme's menu into them.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from bs4 import BeautifulSoup, Tag

from book.chapters import anchor
from vdelib.lab.index import ITEMS

# What no excerpt should show: notes, menus, folded code, downloads and controls.
_NOT_CONTENT = "p.saved, .on-this-page, details.hide, .files, .controls, noscript"


def _text(tag: Tag) -> str:
    """Return a tag's text on one line, without the # that links to a heading."""
    words = tag.get_text().split()
    return " ".join(words).rstrip("#")


def _glossary_entries(glossary: Tag) -> Iterator[dict[str, object]]:
    """Yield an entry for each row of the glossary."""
    for row in glossary.select("article tbody tr"):
        term, meaning = row.select("td")
        names = _text(term).split(", ")
        names += [_text(emphasised) for emphasised in meaning.select("em")]
        yield {
            "names": names,
            "page": "docs/glossary",
            "title": f"{_text(term)} (glossary)",
            "place": f"#{term['id']}",
            "text": _text(meaning),
        }


def _thesis_entries() -> Iterator[dict[str, object]]:
    """Yield an entry for each of the thesis's figures and tables."""
    for item in ITEMS:
        if item.shows == "section 5.3":
            subject = "convergence and parameter graphs"
            place = "#gallery"
        else:
            subject = item.shows
            place = f"#{anchor(item.title)}"
        yield {
            "names": [item.title],
            "page": f"notebooks/{item.chapter}",
            "title": f"{item.title}: {subject}",
            "place": place,
        }


def _remove_all_but_words(page: Tag) -> None:
    """Remove what is not content, and the labels and numbers of a page's results."""
    for part in page.select(f"{_NOT_CONTENT}, .result :is(th, .narrow)"):
        part.extract()
    for cell in page.select(".result td"):
        if not re.search("[a-z]{3}", cell.get_text()):
            cell.clear()


def _sections(page: Tag) -> list[dict[str, str]]:
    """Take a page apart, and return each section without its subsections' text.

    The first is the page's opening, which has the page's title and no place.
    """
    _remove_all_but_words(page)
    for block in page.select("figcaption, summary, article p"):
        block.insert_before(" ")  # or its first word may join the one before it
    # An excerpt is taken at the first match, which should be in prose if any is.
    for code in page.select("article div.highlight"):
        code.find_parent("section").extend([" ", code])
    sections = []
    # From the end, so that a subsection is taken out before its section is read.
    for section in reversed(page.select("article section[id]")):
        heading = section.find(["h1", "h2", "h3", "h4", "h5"]).extract()
        place = "" if heading.name == "h1" else f"#{section['id']}"
        text = _text(section.extract())
        sections.append({"title": _text(heading), "place": place, "text": text})
    return sections[::-1]


def write_places(site: Path, paths: list[Path]) -> None:
    """Write the places of the finished pages as a script, for the search's page."""
    pages = {}
    for path in paths:
        name = path.relative_to(site).with_suffix("").as_posix()
        pages[name] = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    entries = [*_glossary_entries(pages["docs/glossary"]), *_thesis_entries()]
    sections = {name: _sections(page) for name, page in pages.items() if page.article}
    places = json.dumps({"entries": entries, "sections": sections})
    (site / "_static" / "places.js").write_text(f"const PLACES = {places};", "utf-8")
