"""The places that a search may lead to, for `static/search.js`. Sphinx itself knows only whole pages."""

import json
from collections.abc import Iterator
from pathlib import Path

from bs4 import BeautifulSoup, Tag

from book.chapters import anchor
from vdelib.lab.index import ITEMS


def _text(tag: Tag) -> str:
    return " ".join(tag.get_text().split()).rstrip("#")


def _entries(glossary: Tag) -> Iterator[dict[str, object]]:
    """The glossary's terms, and the thesis's figures and tables."""
    for row in glossary.select("article tbody tr"):
        term, meaning = row.select("td")
        names = [*_text(term).split(", "), *map(_text, meaning.select("em"))]
        title, place = f"{_text(term)} (glossary)", f"#{term['id']}"
        yield {
            "names": names,
            "page": "docs/glossary",
            "title": title,
            "place": place,
            "text": _text(meaning),
        }
    for item in ITEMS:
        is_graph = item.shows == "section 5.3"
        title = f"{item.title}: {'convergence and parameter graphs' if is_graph else item.shows}"
        place = "#gallery" if is_graph else f"#{anchor(item.title)}"
        yield {
            "names": [item.title],
            "page": f"notebooks/{item.chapter}",
            "title": title,
            "place": place,
        }


def _sections(page: Tag) -> list[dict[str, str]]:
    """Each with its own text alone, so the inner ones are taken out first."""
    for table in page.select(".result table"):
        table.decompose()
    found = []
    for section in reversed(page.select("article section > section[id]")):
        title = _text(section.find(["h2", "h3", "h4", "h5"]))
        found.append(
            {
                "title": title,
                "place": f"#{section['id']}",
                "text": _text(section.extract()),
            }
        )
    return [{"title": "", "place": "", "text": _text(page.article)}, *reversed(found)]


def write_places(site: Path, paths: list[Path]) -> None:
    """From the finished pages. Only the page of the search loads them."""
    pages = {
        p.relative_to(site).with_suffix("").as_posix(): p.read_text("utf-8")
        for p in paths
    }
    pages = {name: BeautifulSoup(text, "html.parser") for name, text in pages.items()}
    entries = list(_entries(pages["docs/glossary"]))
    sections = {name: _sections(page) for name, page in pages.items() if page.article}
    places = json.dumps({"entries": entries, "sections": sections})
    (site / "_static" / "places.js").write_text(f"const PLACES = {places};", "utf-8")
