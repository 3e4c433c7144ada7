"""Build the static site from the notebooks as they are saved, and from docs/.

No notebook is run. The dials' data is computed, which takes about half a minute.
"""

import argparse
import importlib.resources
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from book import (
    chapters,
    dials,
    docstrings,
    document,
    finishing,
    front,
    publishing,
    searching,
)
from sphinx.cmd.build import build_main

from vdelib.lab.notebooks import all_notebooks
from vdelib.support.resources import ROOT

PARTS = Path(__file__).parent / "book"
LINKED_FILES = [
    "LICENSE",
    front.PUBLISHED_RESULTS,
    "vdelib/cec2005/NOTICE",
    "vdelib/cec2017/NOTICE",
]


def write_page(folder: Path, name: str, text: str) -> None:
    """Write a page's source, with links to reference.py turned to its page."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    text = text.replace("vdelib/reference.py)", "docs/reference.md)")
    path.write_text(text, encoding="utf-8")


def reference_page() -> str:
    """Return the page that shows the source of reference.py."""
    source = (ROOT / "vdelib" / "reference.py").read_text("utf-8")
    template = (PARTS / "reference.md").read_text("utf-8")
    return template.format(source=source)


def stage(folder: Path, has_pdf: bool) -> None:
    """Lay the pages out as in the checkout, so that their links hold."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pictures = re.findall(r"\]\((figures/\S+)\)", readme)
    for name in LINKED_FILES + pictures:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)

    for path in ROOT.glob("docs/*.md"):
        write_page(folder, f"docs/{path.name}", path.read_text("utf-8"))
    for path in all_notebooks():
        chapter = chapters.as_chapter(path)
        write_page(folder, f"notebooks/{path.name}", nbformat.writes(chapter))
    write_page(folder, "docs/reference.md", reference_page())
    write_page(folder, "docs/docstrings.md", docstrings.page())
    write_page(folder, "live.md", (PARTS / "live.md").read_text("utf-8"))
    write_page(folder, "about.md", readme.replace("# vdelib", "# About the project", 1))
    write_page(folder, "index.md", front.page(readme, has_pdf))

    shutil.copy(PARTS / "conf.py", folder)
    shutil.copytree(PARTS / "static", folder / "static")
    font = importlib.resources.files("ziamath.fonts") / "STIXTwoMath-Regular.ttf"
    (folder / "static" / font.name).write_bytes(font.read_bytes())


def run_sphinx(source: Path, built: Path) -> None:
    """Turn the staged pages into HTML. Any warning is an error."""
    doctrees = built.with_name("doctrees")
    options = ["-q", "-W", "--keep-going", "-d", str(doctrees)]
    status = build_main([*options, str(source), str(built)])
    if status != 0:
        raise ValueError("the pages have the faults above")


def finish_pages(built: Path) -> None:
    """Give each page its last pass, and list its sections for the search."""
    theme_files = set(built.glob("_static/**/*.html"))
    pages = sorted(set(built.rglob("*.html")) - theme_files)
    for path in pages:
        finishing.finish(path, built)
    searching.write_places(built, pages)


def check_before_building(site: Path) -> None:
    """Raise a ValueError for the faults that can be seen before the long work."""
    is_file = site.exists() and not site.is_dir()
    if is_file or ROOT.is_relative_to(site):
        raise ValueError(f"the site must be a folder of its own, not {site}")
    publishing.refuse_to_overwrite(site, ["index.html"])
    for path in all_notebooks():
        chapters.refuse_a_mix(path, ROOT / "figures")


def build(site: Path) -> None:
    """Build the book in a temporary folder, and then put it into `site`."""
    check_before_building(site)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source").resolve()
        built = Path(scratch, "html").resolve()
        print("[1/3] The pages", flush=True)
        has_pdf = document.write_pdf(built)
        stage(source, has_pdf)
        run_sphinx(source, built)
        print("[2/3] Their files and links", flush=True)
        publishing.pack_project(built)
        finish_pages(built)
        print("[3/3] The dials", flush=True)
        dials.write_scripts(built / "_static")
        publishing.replace(site, built)


def main() -> None:
    """Build the book into the folder that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "site", nargs="?", type=Path, default=ROOT / "site", help="default: site"
    )
    site = parser.parse_args().site.resolve()
    try:
        build(site)
    except ValueError as error:
        sys.exit(f"The book was not built: {error}")
    print(f"Open {site / 'index.html'}")


if __name__ == "__main__":
    main()
