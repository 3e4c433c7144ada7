"""The built site's files, links and text."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from book_helpers import CHAPTERS

from vdelib.lab.index import ITEMS
from vdelib.lab.notebooks import all_notebooks
from vdelib.support.resources import ROOT

pytestmark = pytest.mark.extra


def test_the_zip_has_what_its_readme_shows_and_runs(site, tmp_path):
    shutil.unpack_archive(site / "vdelib.zip", tmp_path)
    project = tmp_path / "vdelib"
    links = re.findall(r"\]\(([^)#]+)", (project / "README.md").read_text("utf-8"))
    assert [
        name for name in [*links, "run", "run.cmd"] if not (project / name).exists()
    ] == []
    tests = [
        sys.executable,
        "-m",
        "pytest",
        "tests/manual/test_headlines.py",
        "tests/study/test_store.py::test_format_version_1_opens_whole",
    ]
    assert subprocess.run(tests, cwd=project).returncode == 0


def test_the_front_page_offers_the_pdf_if_there_is_latex(site, pages):
    links = pages["index.html"].select('a[href="thesis.pdf"]')
    assert bool(links) == bool(shutil.which("pdflatex"))
    if links:
        assert (site / "thesis.pdf").read_bytes().startswith(b"%PDF")


def test_every_link_leads_somewhere_and_every_file_is_offered(site, pages):
    offered = set()
    for name, page in pages.items():
        for link in page.select("a[href]"):
            address = urlsplit(link["href"])
            if not address.scheme:
                file = (
                    ((site / name).parent / unquote(address.path)).resolve()
                    if address.path
                    else site / name
                )
                offered.add(place := file.relative_to(site).as_posix())
                assert file.is_file(), (name, place)
                if address.fragment and place in pages:
                    assert pages[place].find(id=unquote(address.fragment)), (
                        name,
                        link["href"],
                    )
    files = [*ROOT.glob("figures/*/[!.]*"), *all_notebooks()]
    lacking = {path.relative_to(ROOT).as_posix() for path in files} - offered
    assert {
        name for name in lacking if not name.startswith("figures/01_")
    } == set()  # it has dials instead
    assert all(
        (site / f).read_bytes() == (ROOT / f).read_bytes()
        for f in offered
        if f.endswith((".csv", ".pdf")) and f != "thesis.pdf"  # the book builds that
    )


def test_a_file_or_notebook_that_a_page_names_is_a_link(pages):
    ours = {
        path.name
        for folder in ("figures", "data", "notebooks")
        for path in (ROOT / folder).rglob("[!.]*.*")
    }
    ours |= {path.stem for path in all_notebooks()}
    for name, page in pages.items():
        for text in page.article.find_all(string=True):
            if not text.find_parent(["a", "pre"]) and not (
                text.find_parent("code") and " " in text.find_parent("code").text
            ):
                assert not ours & {
                    word.rstrip(".:") for word in re.findall(r"[\w.:]+", text)
                }, (name, text)


def test_pictures_are_described_and_no_page_speaks_of_a_kernel(pages):
    for name, page in pages.items():
        for picture in page.select("article img"):
            assert len(picture["alt"].split()) > 2 and not re.search(
                r"\.png|_images", picture["alt"]
            ), name
        prose = "".join(
            text for text in page.article.strings if not text.find_parent("pre")
        )
        assert not re.search(
            r"Runs: \d|Computed with Python|still picture\.|\\\(|\\frac", prose
        ), name
        if name in CHAPTERS:
            links = {link["href"] for link in page.select("p.saved a")}
            assert links == {
                f"{Path(name).stem}.ipynb",
                "../live.html",
                "../docs/glossary.html",
            }
    assert len(pages[CHAPTERS[2]].select(".result math")) == 6  # Table 1
    assert not any(page.select("mspace[width^=negative]") for page in pages.values())
    assert "alpha_CR" in pages["docs/docstrings.html"].find(id="algorithms-vde3").text


def test_each_table_of_sorted_runs_says_which_is_the_median(pages):
    results = [result for page in pages.values() for result in page.select(".result")]
    of_runs = [result for result in results if result.find("th", string="13th")]
    assert len(of_runs) >= 16  # the thesis's
    for result in of_runs:
        assert "the 13th is the median" in result.summary.text


def test_each_numbered_item_is_linked_from_both_indexes(pages):
    for item in (item for item in ITEMS if item.title.startswith(("Table", "Figure"))):
        for name in ("index.html", CHAPTERS[0]):
            chapter, place = (
                pages[name].article.find("a", string=item.title)["href"].split("#")
            )
            shown = (
                pages[f"notebooks/{Path(chapter).name}"]
                .find(id=place)
                .find(class_="files")
            )
            assert f"/{item.file}." in shown.a["href"]
