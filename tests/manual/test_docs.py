"""The manual's examples run, its links hold, and its reference is complete."""

import re

import pytest

import vdelib
from vdelib import report
from vdelib.support.resources import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def examples_in(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples_in(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for example in examples_in(page):
        exec(example, namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    broken = [link for link in links if not (page.parent / link).exists()]
    assert broken == []


@pytest.mark.parametrize(
    "module",
    [vdelib, vdelib.algorithms, vdelib.cec2005, vdelib.theory, report],
    ids=lambda module: module.__name__,
)
def test_the_reference_covers_all_that_is_exported(module):
    text = (DOCS / "api.md").read_text("utf-8")
    text += (DOCS / "algorithms.md").read_text("utf-8")
    missing = [
        name for name in module.__all__ if not re.search(rf"`[\w.]*\b{name}\b", text)
    ]
    assert missing == []
