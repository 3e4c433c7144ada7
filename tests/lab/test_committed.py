"""The notebooks as they are committed."""

import re
import shutil
import symtable
from pathlib import Path

import nbformat
import papermill
import pytest
from lab_helpers import shown_by, text_of

from vdelib.lab import parameters
from vdelib.lab.notebooks import all_notebooks, execute, own_kernel, parameters_of
from vdelib.support.resources import NOTEBOOKS, ROOT

each_notebook = pytest.mark.parametrize(
    "path", all_notebooks(), ids=lambda path: path.stem
)
NUMBER = r"(?<![\w.,-])\d[\d,.]*(?:e-\d+)?"


def cells_of(path):
    return nbformat.read(path, 4).cells


def code_cells_of(path):
    return [cell for cell in cells_of(path) if cell.cell_type == "code"]


@each_notebook
def test_papermill_can_run_it_and_explain_each_parameter(path):
    assert nbformat.read(path, 4).metadata.kernelspec.name == "python3"
    first = code_cells_of(path)[0]
    assert first.metadata.tags == ["parameters"]
    listed = papermill.inspect_notebook(path)
    assert list(listed) == re.findall(r"^(\w+) =", first.source, re.M)
    assert [name for name in listed if not listed[name]["help"]] == []


@each_notebook
def test_no_cell_reuses_a_parameters_name(path):
    code = "\n".join(cell.source for cell in code_cells_of(path)[1:])
    symbols = symtable.symtable(code, path.name, "exec").get_symbols()
    bound = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    assert "lab" in bound
    assert bound.isdisjoint(parameters.READERS)
    assert bound.isdisjoint(parameters_of(path))


@each_notebook
def test_it_was_run_whole_at_full_size_from_the_shipped_runs(path):
    assert all(cell.execution_count for cell in code_cells_of(path))
    shown = text_of(path)
    assert "The answer appears here" not in shown
    assert " study:" not in shown
    if not path.name.startswith(("09", "10")):  # their runs are not shipped
        assert " shipped, 0 from the store), 0 computed" in shown


@each_notebook
def test_it_can_be_read_without_a_kernel(path):
    assert path.stat().st_size < 2_100_000
    assert "jupyter.widget" not in path.read_text("utf-8")  # it would show as an error


@each_notebook
def test_it_opens_with_a_question_a_short_answer_and_a_figure(path):
    cells = cells_of(path)
    assert "?" in cells[0].source
    opening = shown_by(cells[:4])
    assert any("image/png" in shown for shown in opening)
    texts = [shown["text/plain"] for shown in opening]
    answer = next(text for text in texts if not text.startswith("Runs:"))
    assert len(re.findall(NUMBER, answer)) <= 4
    assert answer.count(". ") <= 2


@each_notebook
def test_it_ends_with_exercises_and_references(path):
    cells = cells_of(path)
    assert cells[-2].source.startswith("## References")
    if "02" <= path.name[:2] <= "06":
        assert sum(cell.source.count("<summary>Answer") for cell in cells) in (2, 3)


def test_07_without_variants_makes_their_section_from_the_saved_runs(tmp_path):
    Path("data").mkdir()
    shutil.copy(ROOT / "data" / "variants.csv", "data")
    notebook = nbformat.read(NOTEBOOKS / "07_validation.ipynb", 4)
    while '"epsde_without_bounds"' not in notebook.cells[-1].source:
        notebook.cells.pop()
    path = tmp_path / "notebooks" / "07.ipynb"
    path.parent.mkdir()
    nbformat.write(notebook, path)

    with own_kernel():
        execute(path, path, {"variants": "none"})

    assert "read from data/variants.csv" in text_of(path)
    for name in ("papers_summary.csv", "epsde_without_bounds.tex"):
        table = Path("figures", "07_validation", name)
        assert table.read_text("utf-8") == (ROOT / table).read_text("utf-8")
