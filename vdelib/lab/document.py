"""figures/thesis.tex: the thesis's figures and tables as one LaTeX document.

It has no \\ref and no table of contents, so that one pass of pdflatex is enough.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple, TypeAlias

import pandas as pd

from vdelib.lab import notes, record
from vdelib.lab.index import CONCLUSIONS, GRAPHS, HEADINGS, ITEMS, Item
from vdelib.lab.parameters import FULL_SIZE
from vdelib.lab.request import Request, destination
from vdelib.report.results import markup
from vdelib.report.results.captions import listed
from vdelib.report.results.latex import to_latex
from vdelib.report.results.names import title
from vdelib.study.plan import checked_algorithms
from vdelib.support.drawing import as_latex

# In LaTeX, for each .pdf and .tex file that was just written, by its path in figures/.
Captions: TypeAlias = Mapping[str, str]

_HOW_TO_READ_THE_GRAPHS = """
The large panel has the error. Each line is the median of the runs, in a band between
the quartiles. The upper row has the moving averages of F and CR, and the c that they
give. The lower row shows how much of the time each value takes up, while a run still
improves. Thin lines are limits. On a linear axis, the last stretch of a solved curve is
an estimate. We do not know how the thesis numbers and orders these graphs.
"""
_HOW_TO_READ_THE_CLAIMS = r"""
The claims are those of the thesis's abstract and its chapters 1 and 4, in our words.
The tables and the figure of this chapter are not the thesis's, and are numbered with S.
They compare classic DE with the three VDEs, and with two controls: DE with the
population size of VDE-3, and DE with a smaller F that was chosen with hindsight. They
hold for the population sizes of Table~6; the notebook \texttt{06\_population} tries
others. We chose the main claims after we had seen the results.

A \emph{speed-up} says how many times as many evaluations classic DE needs to reach an
error that both algorithms reach. \emph{A} is the chance that a run of one algorithm
ends lower than a run of the other, so 0.5 is no difference. Each has a 95\% interval.
\emph{Much faster} means a speed-up above 1.5, and \emph{very large} a factor of ten in
the error. ``Undecided'' does not mean ``equal''.
"""


class _Evidence(NamedTuple):
    """A table or figure of the conclusions that a claim may point to."""

    kind: str
    number: str


# By their files' names, which the tables of claims have in their column "evidence".
_EVIDENCE = {
    "speed": _Evidence("table", "S1"),
    "largest_leads": _Evidence("table", "S2"),
    "duels": _Evidence("figure", "S1"),
}
_TABLES_OF_CLAIMS = {"main_claims": "S3", "claims": "S4"}


def as_latex_document(request: Request, captions: Captions) -> str:
    """Return the document on the files that the notebooks have just written."""
    included = [item for item in ITEMS if _path_of(item) in captions]
    parts = []
    for chapter, items in itertools.groupby(included, lambda item: item.chapter):
        parts.append(rf"\heading{{{HEADINGS[chapter]}}}")
        if chapter == GRAPHS:
            parts.append(_HOW_TO_READ_THE_GRAPHS.strip())
        parts += [_item(item, captions) for item in items]
    parts += _conclusions(destination(request) / "figures", captions)

    template = Path(__file__).with_name("document.tex").read_text("utf-8")
    return Template(template).substitute(
        study=_study(request, included), chapters="\n\n".join(parts)
    )


def _path_of(item: Item) -> str:
    """Return the path in figures/ of the file that LaTeX includes for an item."""
    ending = "tex" if item.is_table else "pdf"
    return f"{item.chapter}/{item.file}.{ending}"


def _item(item: Item, captions: Captions) -> str:
    """Return the LaTeX for one of the thesis's figures, tables or graphs."""
    kind, number = item.title.lower().split()
    path = _path_of(item)
    if kind == "table":
        return _table(path, number)
    if kind == "figure":
        return _figure(path, number, captions[path])
    return rf"\begin{{figure}}\plot{{{path}}}\par {captions[path]}\end{{figure}}"


def _table(path: str, number: str) -> str:
    """Return the LaTeX that includes a table's file, which has its caption."""
    return rf"\numbered{{table}}{{{number}}}\input{{{path}}}"


def _figure(path: str, number: str, caption: str) -> str:
    """Return the LaTeX for a figure with a number."""
    lines = [
        rf"\numbered{{figure}}{{{number}}}",
        rf"\begin{{figure}}\plot{{{path}}}",
        rf"\caption{{{caption}}}\end{{figure}}",
    ]
    return "\n".join(lines)


def _conclusions(figures: Path, captions: Captions) -> Iterator[str]:
    """Yield the last chapter's parts: the evidence, and then the claims."""
    yield rf"\heading{{{HEADINGS[CONCLUSIONS]}}}"
    yield _HOW_TO_READ_THE_CLAIMS.strip()
    for name, (kind, number) in _EVIDENCE.items():
        yield rf"\hypertarget{{{name}}}{{}}"
        if kind == "table":
            yield _table(f"{CONCLUSIONS}/{name}.tex", number)
        else:
            path = f"{CONCLUSIONS}/{name}.pdf"
            yield _figure(path, number, captions[path])
    yield r"\clearpage"
    for name, number in _TABLES_OF_CLAIMS.items():
        claims = pd.read_csv(figures / CONCLUSIONS / f"{name}.csv", index_col="claim")
        caption = captions[f"{CONCLUSIONS}/{name}.tex"]
        yield _table_of_claims(claims, number, caption)


def _table_of_claims(claims: pd.DataFrame, number: str, caption: str) -> str:
    """Return the LaTeX for a table of claims, with a link to the evidence for each."""
    cells = markup.as_text(claims, ".2f")
    links = [_link_to(name) for name in claims["evidence"]]
    cells["evidence"] = pd.Series(links, cells.index, object)  # or they turn to text
    is_bold = cells == "supported"
    table = to_latex(cells, markup.Latex(caption), f"tab:{number}", is_bold)
    return rf"\numbered{{table}}{{{number}}}" + "\n" + table


def _link_to(name: str) -> markup.Latex:
    """Return a link to the evidence with this file name, such as "Table S1"."""
    kind, number = _EVIDENCE[name]
    return markup.Latex(rf"\hyperlink{{{name}}}{{{kind.capitalize()}~{number}}}")


def _study(request: Request, included: Sequence[Item]) -> str:
    """Return the first page's account of the study's size, seed and versions."""
    algorithms = checked_algorithms(request.algorithms)
    rows = {
        "Algorithms": listed(title(algorithm.label) for algorithm in algorithms),
        "Functions": _in_ranges(request.functions, prefix="F"),
        "Variables": listed(map(str, request.dims)),
        "Runs": f"{request.runs:,} of each algorithm on each problem",
        "Evaluations": f"at most {request.max_evals:,} in a run",
        "Seed": str(request.seed),
        # Not Python's own, or each reader's redraw would change the tracked file.
        "Versions": ", ".join(record.package_versions()),
    }
    lines = [r"\begin{tabular}{@{}lp{0.8\linewidth}}"]
    lines += [rf"{name} & {as_latex(text)} \\" for name, text in rows.items()]
    lines.append(r"\end{tabular}")
    return "\n\n".join(["\n".join(lines), *_departures(request, included)])


def _departures(request: Request, included: Sequence[Item]) -> Iterator[str]:
    """Yield a paragraph each on how the study and the document fall short, if so."""
    note = notes.study_note(dataclasses.replace(request, full_size=FULL_SIZE), {})
    if note:
        yield rf"\textbf{{This is not the full-size study.}} {as_latex(note)}"

    left_out = [item for item in ITEMS if item not in included]
    parts = []
    for kind in ("Figure", "Table"):
        titles = [item.title for item in left_out if item.title.startswith(kind)]
        numbers = [int(text.removeprefix(kind)) for text in titles]
        if numbers:
            plural = "s" if len(numbers) > 1 else ""
            parts.append(f"{kind}{plural} {_in_ranges(numbers)}")
    if graphs := [item for item in left_out if item.chapter == GRAPHS]:
        parts.append(f"{len(graphs)} of the graphs of section 5.3")
    if parts:
        yield f"It has no runs for these, which are left out: {'; '.join(parts)}."
    if "algorithms" in request.changes:
        yield "Only chapter 5 has the algorithms above. The others keep the thesis's."
    if set(request.dims) - set(FULL_SIZE["dims"]):
        yield "Chapter 5 has only the thesis's dimensions, 10 and 30."


def _in_ranges(numbers: Sequence[int], prefix: str = "") -> str:
    """List numbers as in "F1 to F5, F9 and F10"."""
    stretches: list[list[int]] = []
    for number in sorted(numbers):
        if stretches and number == stretches[-1][-1] + 1:
            stretches[-1].append(number)
        else:
            stretches.append([number])
    words = []
    for stretch in stretches:
        if len(stretch) > 2:
            words.append(f"{prefix}{stretch[0]} to {prefix}{stretch[-1]}")
        else:
            words += [f"{prefix}{number}" for number in stretch]
    return listed(words)
