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
from book import chapters, dials, docstrings, finishing, publishing, searching
from sphinx.cmd.build import build_main

from vdelib.lab.index import ITEMS
from vdelib.lab.notebooks import all_notebooks
from vdelib.support.resources import NOTEBOOKS, ROOT

PARTS = Path(__file__).parent / "book"
LINKED = [
    "LICENSE",
    "data/published/README.md",
    "vdelib/cec2005/NOTICE",
    "vdelib/cec2017/NOTICE",
]


def write_page(folder: Path, name: str, text: str) -> None:
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(
        text.replace("vdelib/reference.py)", "docs/reference.md)"), encoding="utf-8"
    )


def front_page(readme: str, manual: list[str]) -> str:
    numbered = (item for item in ITEMS if item.title.startswith(("Figure", "Table")))
    names = [f"notebooks/{path.name}" for path in all_notebooks()]
    parts = {
        "The thesis": [name for name in names if name < "notebooks/07"],
        "Beyond the thesis": [name for name in names if name >= "notebooks/07"],
        "Manual": [
            "live.md",
            *manual,
            "docs/docstrings.md",
            "docs/reference.md",
            LINKED[1],
            "about.md",
        ],
    }
    trees = (
        f"```{{toctree}}\n:hidden:\n:caption: {k}\n\n" + "\n".join(v) + "\n```"
        for k, v in parts.items()
    )
    return (
        (PARTS / "front.md")
        .read_text("utf-8")
        .format(
            opening=chapters.opening(NOTEBOOKS / "06_conclusions.ipynb"),
            findings=re.search(r"(?s)## What comes out\n(.*?)\n!\[", readme)[1],
            index="\n".join(
                f"| [{item.title}](notebooks/{item.chapter}.ipynb) | {item.shows} |"
                for item in numbered
            ),
            contents="\n\n".join(trees),
        )
    )


def stage(folder: Path) -> None:
    """Lay the pages out as in the checkout, so that their links hold."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    manual = list(
        dict.fromkeys(
            re.findall(
                r"\]\((docs/[\w-]+\.md)\)", readme.partition("and the manual\n")[2]
            )
        )
    )
    for name in [*LINKED, *re.findall(r"\]\((figures/\S+)\)", readme)]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    for path in ROOT.glob("docs/*.md"):
        write_page(folder, f"docs/{path.name}", path.read_text("utf-8"))
    for path in all_notebooks():
        write_page(
            folder, f"notebooks/{path.name}", nbformat.writes(chapters.as_chapter(path))
        )
    source = (ROOT / "vdelib" / "reference.py").read_text("utf-8")
    write_page(
        folder,
        "docs/reference.md",
        (PARTS / "reference.md").read_text("utf-8").format(source=source),
    )
    write_page(folder, "docs/docstrings.md", docstrings.page())
    write_page(folder, "live.md", (PARTS / "live.md").read_text("utf-8"))
    write_page(folder, "about.md", readme.replace("# vdelib", "# About the project", 1))
    write_page(folder, "index.md", front_page(readme, manual))
    shutil.copy(PARTS / "conf.py", folder)
    shutil.copytree(PARTS / "static", folder / "static")
    font = importlib.resources.files("ziamath.fonts") / "STIXTwoMath-Regular.ttf"
    (folder / "static" / font.name).write_bytes(font.read_bytes())


def build(site: Path) -> None:
    if ROOT.is_relative_to(site) or (site.exists() and not site.is_dir()):
        raise ValueError(f"the site must be a folder of its own, not {site}")
    publishing.refuse_to_overwrite(site, ["index.html"])  # before the long work
    for path in all_notebooks():
        chapters.refuse_a_mix(path, ROOT / "figures")
    with tempfile.TemporaryDirectory() as scratch:
        source, built = (Path(scratch, name).resolve() for name in ("source", "html"))
        print("[1/3] The pages", flush=True)
        stage(source)
        if build_main(
            [
                "-q",
                "-W",
                "--keep-going",
                str(source),
                str(built),
                "-d",
                f"{scratch}/trees",
            ]
        ):
            raise ValueError("the pages have the faults above")
        print("[2/3] Their files and links", flush=True)
        publishing.pack_project(built)
        pages = sorted(
            set(built.rglob("*.html")) - set(built.glob("_static/**/*.html"))
        )
        for path in pages:
            finishing.finish(path, built)
        searching.write_places(built, pages)
        print("[3/3] The dials", flush=True)
        dials.write_scripts(built / "_static")
        publishing.replace(site, built)


if __name__ == "__main__":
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
