"""The book's front page, and the menu that hangs on it."""

import re
from pathlib import Path

from book import chapters
from vdelib.lab.index import ITEMS
from vdelib.lab.notebooks import all_notebooks
from vdelib.support.resources import NOTEBOOKS

PUBLISHED_RESULTS = "data/published/README.md"


def manual_pages(readme: str) -> list[str]:
    """Return the manual's pages, in the order in which the README lists them."""
    listing = readme.partition("and the manual\n")[2]
    links = re.findall(r"\]\((docs/[\w-]+\.md)\)", listing)
    return list(dict.fromkeys(links))


def toctree(caption: str, pages: list[str]) -> str:
    """Return the directive that makes one part of the site's menu."""
    lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
    return "\n".join(lines)


def contents(readme: str) -> str:
    """Return the directives that make the site's menu."""
    notebooks = [f"notebooks/{path.name}" for path in all_notebooks()]
    thesis = [name for name in notebooks if name < "notebooks/07"]
    beyond = [name for name in notebooks if name not in thesis]
    manual = [
        "live.md",
        *manual_pages(readme),
        "docs/docstrings.md",
        "docs/reference.md",
        PUBLISHED_RESULTS,
        "about.md",
    ]
    parts = [
        toctree("The thesis", thesis),
        toctree("Beyond the thesis", beyond),
        toctree("Manual", manual),
    ]
    return "\n\n".join(parts)


def page(readme: str) -> str:
    """Return the front page: the answer, the findings and the index."""
    index_rows = []
    for item in ITEMS:
        if item.title.startswith(("Figure", "Table")):
            link = f"[{item.title}](notebooks/{item.chapter}.ipynb)"
            index_rows.append(f"| {link} | {item.shows} |")
    findings = re.search(r"(?s)## What comes out\n(.*?)\n!\[", readme)[1]
    template = Path(__file__).with_name("front.md").read_text("utf-8")
    return template.format(
        opening=chapters.opening(NOTEBOOKS / "06_conclusions.ipynb"),
        findings=findings,
        index="\n".join(index_rows),
        contents=contents(readme),
    )
