"""What building the book refuses, keeps and leaves out."""

import shutil

import nbformat
import pytest

from vdelib.lab.notebooks import all_notebooks
from vdelib.report import Lab
from vdelib.support.resources import NOTEBOOKS, ROOT

build_book = pytest.importorskip("build_book")


def test_a_second_build_drops_stale_pages_and_keeps_the_owners_files(tmp_path):
    for number, names in enumerate([["a.html", "docs/old.html"], ["a.html"]]):
        for name in names:
            build_book.write_page(tmp_path / str(number), name, str(number))
        build_book.publishing.replace(tmp_path / "site", tmp_path / str(number))
        (tmp_path / "site" / "CNAME").touch()
    assert {path.name for path in (tmp_path / "site").rglob("*.html")} == {"a.html"}
    assert (tmp_path / "site" / "a.html").read_text("utf-8") == "1" and (
        tmp_path / "site" / "CNAME"
    ).exists()
    with pytest.raises(ValueError, match="a folder of its own"):
        build_book.build(ROOT)


@pytest.mark.parametrize("was_built", [False, True])
def test_a_page_that_the_book_did_not_write_stays(was_built, tmp_path):
    build_book.write_page(tmp_path / "built", "index.html", "the book's")
    if was_built:
        build_book.publishing.replace(tmp_path / "site", tmp_path / "built")
    build_book.write_page(tmp_path / "site", "index.html", "mine")
    with pytest.raises(ValueError, match="index.html would be replaced"):
        build_book.build(tmp_path / "site")
    assert (tmp_path / "site" / "index.html").read_text("utf-8") == "mine"


def test_a_listed_file_outside_the_site_stays(tmp_path):
    build_book.write_page(tmp_path / "built", "a.html", "the same")
    build_book.write_page(tmp_path, "a.html", "the same")
    build_book.publishing.replace(tmp_path / "site", tmp_path / "built")
    listing = tmp_path / "site" / build_book.publishing.LISTING
    listing.write_text("../" + listing.read_text("utf-8"), "utf-8")
    build_book.publishing.replace(tmp_path / "site", tmp_path / "built")
    assert (tmp_path / "a.html").exists()


def test_a_notebook_and_figures_of_different_runs_are_refused(tmp_path, capsys):
    for path in all_notebooks():
        build_book.chapters.refuse_a_mix(path, ROOT / "figures")
    source = NOTEBOOKS / "02_differential_evolution.ipynb"
    first, second, *_ = shutil.copytree(
        ROOT / "figures" / source.stem, tmp_path / source.stem
    ).glob("*.png")
    shutil.copy(first, second)
    with pytest.raises(
        ValueError, match=f"{source.name} shows another picture than .*{second.name}"
    ):
        build_book.chapters.refuse_a_mix(source, tmp_path)
    Lab("x", {"seed": 1, "output": tmp_path})
    notebook, shown = nbformat.read(source, 4), {"text/plain": capsys.readouterr().out}
    notebook.cells[2].outputs.insert(0, nbformat.v4.new_output("display_data", shown))
    nbformat.write(notebook, other := tmp_path / source.name)
    with pytest.raises(
        ValueError, match=f"{source.name} was saved after a run with other parameters"
    ):
        build_book.chapters.refuse_a_mix(other, ROOT / "figures")


def test_without_latex_the_book_goes_on_without_the_pdf(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not build_book.document.write_pdf(tmp_path)
    assert "There is no pdflatex" in capsys.readouterr().out
    readme = (ROOT / "README.md").read_text("utf-8")
    assert "thesis.pdf" not in build_book.front.page(readme, has_pdf=False)
