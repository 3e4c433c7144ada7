"""What the book is built from. `make book` fails on any broken link."""

import nbformat

from scripts import build_book
from vdelib.lab.notebooks import all_notebooks
from vdelib.resources import ROOT


def test_every_page_is_listed_with_its_code_folded_and_its_figures_described(tmp_path):
    build_book.stage(tmp_path)
    listed = [
        line for line in (tmp_path / "index.md").read_text().splitlines() if (tmp_path / line).is_file()
    ]
    assert listed[:15] == [f"notebooks/{path.name}" for path in all_notebooks()]
    assert {f"docs/{path.name}" for path in ROOT.glob("docs/*.md")} <= set(listed[15:])
    for name in listed[:15]:
        code = [cell for cell in nbformat.read(tmp_path / name, 4).cells if cell.cell_type == "code"]
        hidden = [code[0], *(cell for cell in code if "jupyter" in cell.metadata)]
        assert [cell for cell in code if "hide-input" in cell.metadata.get("tags", [])] == hidden
        pictures = [o for cell in code for o in cell.outputs if "image/png" in o.get("data", {})]
        assert pictures and all(len(o.metadata["image/png"]["alt"].split()) > 3 for o in pictures)
