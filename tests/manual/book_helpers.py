"""The pages that the built site must have."""

from vdelib.lab.notebooks import all_notebooks
from vdelib.support.resources import ROOT

CHAPTERS = [f"notebooks/{path.stem}.html" for path in all_notebooks()]
PAGES = [
    "index.html",
    "live.html",
    "about.html",
    *CHAPTERS,
    "docs/docstrings.html",
    "docs/reference.html",
    "data/published/README.html",
]
PAGES += [f"docs/{path.stem}.html" for path in sorted(ROOT.glob("docs/*.md"))]
