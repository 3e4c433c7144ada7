import re

import pytest

import vdelib
from vdelib import report
from vdelib.support.resources import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(example, namespace)
    assert [
        link
        for link in re.findall(r"\]\(([^)#]+)", text)
        if not (page.parent / link).exists()
    ] == []


def test_the_reference_covers_all_that_is_exported():
    text = (ROOT / "docs" / "api.md").read_text("utf-8") + (
        ROOT / "docs" / "algorithms.md"
    ).read_text("utf-8")
    modules = (vdelib, vdelib.algorithms, vdelib.cec2005, vdelib.theory, report)
    assert [
        name
        for module in modules
        for name in module.__all__
        if not re.search(rf"`[\w.]*\b{name}\b", text)
    ] == []
