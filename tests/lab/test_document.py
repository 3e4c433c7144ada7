"""figures/thesis.tex, and tables in a user's own LaTeX document."""

import os
import re
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from lab_helpers import run

from vdelib import cli, report
from vdelib.lab.index import ITEMS
from vdelib.report.results.latex import latex_caption
from vdelib.support.resources import NOTEBOOKS, ROOT

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
COMMITTED = ROOT / "figures" / "thesis.tex"
FAULTS = [
    "Overfull",
    "Float too large",
    "undefined",
    "multiply defined",
    "pdfTeX warning",
    "Missing char",
]
PAPER = r"""
\documentclass{article}
\usepackage[a4paper,margin=MARGIN]{geometry}
\usepackage{booktabs,graphicx,longtable}
\begin{document}
TABLES
\end{document}
"""


def pdflatex(source):
    """Make one pass, into the working folder. Return the PDF, if it has no fault."""
    options = ["-halt-on-error", "-interaction=nonstopmode"]
    options += ["-output-directory", Path.cwd()]
    fixed = os.environ | {"SOURCE_DATE_EPOCH": "0", "max_print_line": "1000"}
    log = run(
        "pdflatex",
        *options,
        source.name,
        cwd=source.parent,
        env=fixed,
        errors="replace",
    )
    lines = log.splitlines()
    assert [line for line in lines if any(fault in line for fault in FAULTS)] == []
    return Path(f"{source.stem}.pdf").read_bytes()


def paper_with(*tables, margin="25mm"):
    path = Path("paper.tex").absolute()
    latex = "\\clearpage\n".join(table.read_text("utf-8") for table in tables)
    path.write_text(PAPER.replace("MARGIN", margin).replace("TABLES", latex), "utf-8")
    return path


def included_in(latex):
    return re.findall(r"\\(?:input|plot)\{(\d.*?)\.(?:tex|pdf)\}", latex)


@needs_latex
def test_one_pass_builds_it_with_the_thesiss_numbers():
    assert pdflatex(COMMITTED) == pdflatex(COMMITTED)
    labels = Path("thesis.aux").read_text("utf-8")
    numbers = re.findall(r"newlabel\{tab:\w+:table_(\d+)\w*\}\{\{(\d+)\}", labels)
    assert [int(number) for _, number in numbers] == [*range(1, 17), *range(18, 26)]
    assert all(int(in_name) == int(number) for in_name, number in numbers)


def test_it_has_the_whole_index_in_order_and_then_the_claims():
    latex = COMMITTED.read_text("utf-8")
    paths = [f"{item.chapter}/{item.file}" for item in ITEMS]
    assert included_in(latex)[: len(paths)] == paths
    assert "not the full-size study" not in latex
    assert "left out" not in latex
    claims = latex.rpartition(r"\clearpage")[2]
    for name in ("main_claims", "claims"):
        table = pd.read_csv(COMMITTED.parent / "06_conclusions" / f"{name}.csv")
        for claim, evidence in table[["claim", "evidence"]].to_numpy():
            assert re.search(rf"(?m)^{claim} & .*\\hyperlink\{{{evidence}\}}", claims)


def test_its_captions_are_those_of_the_saved_notebooks():
    latex = COMMITTED.read_text("utf-8")
    captions = []
    for notebook in NOTEBOOKS.glob("0[2-6]_*.ipynb"):
        for cell in nbformat.read(notebook, 4).cells:
            for output in cell.get("outputs", []):
                file = output.get("metadata", {}).get("vdelib", {}).get("file")
                is_picture = "image/png" in output.get("data", {})
                if is_picture and f"{notebook.stem}/{file}.pdf" in latex:
                    captions.append(latex_caption(output["data"]["text/plain"]))
    assert len(captions) > 5
    assert [caption for caption in captions if caption not in latex] == []


@pytest.mark.extra
def test_a_smaller_study_gives_a_smaller_document_that_says_so(capsys):
    edited = Path("custom/figures/thesis.tex")
    edited.parent.mkdir(parents=True)
    edited.write_text("my notes", "utf-8")
    size = "{functions: '1, 10', dims: 10, runs: 2, max_evals: 2000, seed: 7}"
    options = ["--output", ".", "-y", size, "-p", "algorithms", "de, vde3"]
    cli.main(["figures", "--only", "02 03 04 05 06_con", *options])

    latex = edited.read_text("utf-8")
    assert "This is not the full-size study." in latex
    assert r"Functions & F1 and F10 \\" in latex
    assert r"Seed & 7 \\" in latex
    assert "Tables 10, 12 to 14, 16 and 18 to 25; 48 of the graphs" in latex
    graphs = [path for path in included_in(latex) if "convergence" in path]
    assert graphs == ["05_convergence/F01_10D", "05_convergence/F10_10D"]
    assert "too little data" in latex
    assert "Only chapter 5 has the algorithms above" in latex
    table_9 = Path("custom/figures/05_results/table_09_errors_10D.tex")
    assert "Errors in 10-D, F1. " in table_9.read_text("utf-8")
    assert "The earlier thesis.tex is kept in" in capsys.readouterr().out
    assert Path("custom/earlier/1/figures/thesis.tex").read_text("utf-8") == "my notes"
    if shutil.which("pdflatex"):
        pdflatex(edited.absolute())


@needs_latex
def test_every_committed_table_fits_a_page_of_a_paper():
    tables = sorted(ROOT.glob("figures/*/*.tex"))
    assert tables
    paper = paper_with(*tables)
    for _ in range(2):  # the second pass reads the labels
        pdflatex(paper)


def write_table(chapter, table=None, **parameters):
    lab = report.Lab(chapter, parameters)
    lab.table(pd.DataFrame({"x": [1]}) if table is None else table, "t", "A table.")
    return lab.written[-1]


@pytest.mark.parametrize(
    ("chapter", "runs", "stays"),
    [("05_results", 3, False), ("05_results", 2, True), ("07_validation", 3, True)],
)
def test_it_moves_aside_with_the_study_that_it_describes(chapter, runs, stays):
    write_table(chapter, runs=2)
    document = Path("reduced/figures/thesis.tex")
    document.write_text("of two runs", "utf-8")
    write_table(chapter, runs=runs)
    assert document.exists() == stays
    assert Path("reduced/earlier/1/figures/thesis.tex").exists() != stays


def test_a_tables_label_has_the_studys_name():
    assert r"\label{tab:x:t}" in write_table("x").read_text("utf-8")
    named = write_table("x", study_name="alpha")
    assert r"\label{tab:alpha:x:t}" in named.read_text("utf-8")


@needs_latex
def test_the_tables_of_several_studies_go_into_one_paper():
    names = [None, "a b", "a_b", "a-b", "F=0.5,CR=0.9", "ääni", "测试", "试验"]
    paper = paper_with(*(write_table("x", study_name=name) for name in names))
    for _ in range(2):  # the second pass reads the labels
        pdflatex(paper)
    assert Path("paper.aux").read_text("utf-8").count(r"\newlabel") == len(names)


def long_table(groups, rows):
    label = "vde3(pop_size=30, c_min=1.1, c_max=1.7, alpha_F=0.05, alpha_CR=0.05)"
    index = pd.MultiIndex.from_product(
        [range(1, groups + 1), range(rows // 2), ["de", label]],
        names=["function", "fes", "algorithm"],
    )
    return pd.DataFrame(1.23e20, index, list("abcdefg"))


@needs_latex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
@pytest.mark.parametrize(("groups", "rows"), [(9, 14), (2, 90)])
def test_each_page_of_a_long_table_begins_with_a_named_row(groups, rows):
    table = write_table("x", long_table(groups, rows))
    pdflatex(paper_with(table, margin="20mm"))
    pages = run("pdftotext", "-layout", "paper.pdf", "-").split("\f")[:-1]
    assert len(pages) > 2
    for page in pages:
        first_row = re.search(r".*1\.23e\+20", page)[0]
        assert re.match(r"\s*F\d", first_row)
