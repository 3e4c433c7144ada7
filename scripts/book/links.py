"""Links for the files, notebooks and terms that a built page names."""

import functools
import os
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import Tag

from book.chapters import anchor
from book.markup import new_tag
from vdelib.lab.index import ITEMS
from vdelib.support.resources import ROOT

_OFFERED = ["figures", "data", "notebooks", "vdelib", "tests", "scripts", "benchmarks"]


@functools.cache
def _project_files() -> list[str]:
    """Return the files that a page may offer, by their paths in the checkout."""
    paths = [*ROOT.glob("*.toml"), *ROOT.glob("*.txt")]
    for folder in _OFFERED:
        paths += (ROOT / folder).rglob("*.*")
    names = []
    for path in paths:
        name = path.relative_to(ROOT).as_posix()
        is_hidden = "/." in name or "__pycache__" in name
        if path.is_file() and not is_hidden:
            names.append(name)
    return sorted(names)


def _files_called(name: str) -> list[str]:
    """Return the files that a name may mean. Figures and tables need no ending."""
    is_thesis_item = any(item.file == name for item in ITEMS)
    if "." in name:
        tails = (f"/{name}",)
    elif "/" in name or is_thesis_item:
        tails = (f"/{name}.png", f"/{name}.csv")
    else:
        return []
    return [file for file in _project_files() if f"/{file}".endswith(tails)]


@functools.cache
def _target_of(name: str, chapter: str) -> str | None:
    """Return the page or file that a name in this chapter means, if it means one."""
    if name.endswith("reference.py") and "test" not in name:
        return "docs/reference.html"
    if (ROOT / "notebooks" / f"{name}.ipynb").exists():
        return f"notebooks/{name}.html"
    files = _files_called(name)
    for nearest in (f"figures/{chapter}/{name}", f"data/{name}"):
        if nearest in files:
            return nearest
    return files[0] if len(files) == 1 else None


def _term_id(entry: str) -> str:
    """Return the id of a row of the glossary, from the text of its first cell."""
    return f"term-{anchor(entry)}"


@functools.cache
def _glossary() -> dict[str, str]:
    """Return, for each term of the glossary, the id of its row."""
    text = (ROOT / "docs" / "glossary.md").read_text("utf-8")
    ids = {}
    for entry in re.findall(r"^\| ([^|]+) \|", text, re.M):
        for term in entry.split(", "):
            ids[term.strip("`")] = _term_id(entry.replace("`", ""))
    return ids


def _link(tag: Tag, target: str, path: Path, site: Path) -> None:
    """Make an element of the page at `path` a link to a page or file of the site."""
    address = Path(os.path.relpath(site / target, path.parent)).as_posix()
    download = "" if ".html" in target else " download"
    tag.wrap(new_tag(f'<a href="{address}"{download}></a>'))


def _link_files(page: Tag, path: Path, site: Path) -> None:
    """Link each name of a file or notebook that is set as code."""
    # A table that is cut short names its file in plain text.
    for note in page.article.find_all(string=re.compile(r"more rows are in \w+\.csv")):
        before, name, after = re.split(r"(\w+\.csv)", note, maxsplit=1)
        note.replace_with(before, new_tag(f"<code>{name}</code>"), after)
    for code in page.select("article code"):
        name = code.get_text()
        is_in_prose = not code.find_parent(["a", "pre", "h2", "h3", "h4"])
        if is_in_prose and re.fullmatch(r"[\w./-]+", name):
            target = _target_of(name, path.stem)
            if target:
                _link(code, target, path, site)


def _link_terms(page: Tag, path: Path, site: Path) -> None:
    """Link each term of the glossary that is set in italics."""
    for term in page.select("article p > em, article li > em"):
        if row_id := _glossary().get(term.get_text()):
            _link(term, f"docs/glossary.html#{row_id}", path, site)


def _aim_at_items(page: Tag) -> None:
    """Make a link such as "Table 4" lead to the table, not to its chapter's top."""
    chapter_of = {item.title: item.chapter for item in ITEMS}
    for link in page.select("article a.reference"):
        title = link.get_text()
        if title in chapter_of and link["href"].endswith(f"{chapter_of[title]}.html"):
            link["href"] += f"#{anchor(title)}"


def link_names(page: Tag, path: Path, site: Path) -> None:
    """Add all links to the page at `path`, and give the glossary's rows their ids."""
    _link_files(page, path, site)
    if path.parent.name == "notebooks":
        _link_terms(page, path, site)
    if path.stem == "glossary":
        for cell in page.select("article tbody td:first-child"):
            cell["id"] = _term_id(cell.get_text())
    _aim_at_items(page)


def copy_linked_files(page: Tag, path: Path, site: Path) -> None:
    """Copy each file that a page offers into the site. A dead link is an error."""
    for tag in page.select("article a[href], article img"):
        address = urlsplit(tag.get("href") or tag["src"])
        if address.scheme or not address.path:
            continue
        file = (path.parent / unquote(address.path)).resolve()
        if file.exists():
            continue
        source = ROOT / file.relative_to(site)
        if not source.is_file():
            raise ValueError(
                f"{path.relative_to(site)} offers {source}, which is not there"
            )
        file.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, file)
