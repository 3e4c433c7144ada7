"""The book's front page, and the menu that hangs on it."""

import re
from pathlib import Path

from book import chapters, document
from vdelib.lab.index import ITEMS
from vdelib.lab.notebooks import all_notebooks
from vdelib.support.resources import NOTEBOOKS, ROOT

PUBLISHED_RESULTS = "data/published/README.md"
# The pages that the README's table does not list, by their group in the menu.
FURTHER_PAGES = {
    "Getting started": ["live.md", "about.md"],
    "Reference": ["docs/docstrings.md", "docs/reference.md", PUBLISHED_RESULTS],
}


def manual_pages(readme: str) -> dict[str, list[str]]:
    """Return the manual's pages by group, from the rows of the README's table."""
    groups = {}
    for group, links in re.findall(r"^\| \*\*(.+?)\*\* \|(.*)", readme, re.M):
        groups[group] = re.findall(r"\]\((docs/[\w-]+\.md)\)", links)
    return groups


def toctree(caption: str, pages: list[str]) -> str:
    """Return the directive that makes one part of the site's menu."""
    lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
    return "\n".join(lines)


def contents(readme: str) -> str:
    """Return the directives that make the site's menu."""
    notebooks = [f"notebooks/{path.name}" for path in all_notebooks()]
    thesis = [name for name in notebooks if name < "notebooks/07"]
    beyond = [name for name in notebooks if name not in thesis]
    parts = [toctree("The thesis", thesis), toctree("Beyond the thesis", beyond)]
    for group, pages in manual_pages(readme).items():
        parts.append(toctree(group, FURTHER_PAGES.get(group, []) + pages))
    return "\n\n".join(parts)


def findings() -> str:
    """Return the manual's page of findings, as a section of the front page."""
    text = (ROOT / "docs" / "findings.md").read_text("utf-8")
    below_the_title = text.partition("\n")[2]
    one_level_down = below_the_title.replace("\n## ", "\n### ")
    return one_level_down.replace("](../", "](")


def page(readme: str, has_pdf: bool) -> str:
    """Return the front page: the answer, the findings and the index."""
    index_rows = []
    for item in ITEMS:
        if item.title.startswith(("Figure", "Table")):
            link = f"[{item.title}](notebooks/{item.chapter}.ipynb)"
            index_rows.append(f"| {link} | {item.shows} |")
    template = Path(__file__).with_name("front.md").read_text("utf-8")
    return template.format(
        opening=chapters.opening(NOTEBOOKS / "06_conclusions.ipynb"),
        findings=findings(),
        pdf=document.OFFER if has_pdf else "",
        index="\n".join(index_rows),
        contents=contents(readme),
    )
