"""The thesis's figures and tables: where each is made, and how people name it."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from vdelib.support.resources import NOTEBOOKS

# For each parameter named here, the values that a figure or table rests on.
# It rests on all values of the other parameters.
Own: TypeAlias = Mapping[str, Collection[object]]
NO_STUDY: Own = dict.fromkeys(
    ["algorithms", "variants", "functions", "dims", "runs", "max_evals", "suite"], ()
)
NO_RUNS: Own = {**NO_STUDY, "seed": ()}


class Item(NamedTuple):
    """A figure or a table that a notebook writes."""

    title: str
    shows: str
    chapter: str
    file: str  # without its ending
    own: Own = {}

    @property
    def is_table(self) -> bool:
        """True for one of the thesis's numbered tables."""
        return self.title.startswith("Table")

    @property
    def address(self) -> str:
        """The way from the notebooks to a numbered item's picture or table."""
        ending = "csv" if self.is_table else "png"
        return f"../figures/{self.chapter}/{self.file}.{ending}"


_DIMS = (10, 30)
_FIRST_RESULT_TABLE = {10: 9, 30: 18}  # the thesis's number, for each dimension
# The first and the last function of each table of errors.
_FUNCTION_GROUPS = [(1, 5), (6, 9), (10, 14), (15, 17), (18, 20), (21, 25)]


def _result_tables(dim: int) -> Iterator[Item]:
    """Yield one dimension's tables of errors, and then its tables of successes."""
    number = _FIRST_RESULT_TABLE[dim]
    for first, last in _FUNCTION_GROUPS:
        shows = f"errors in {dim}-D, F{first} to F{last}"
        file = f"table_{number:02}_errors_{dim}D"
        rests_on: Own = {"dims": [dim], "functions": range(first, last + 1)}
        yield Item(f"Table {number}", shows, "05_results", file, rests_on)
        number += 1
    for budget in ("the contest's", "the whole"):
        shows = f"successes in {dim}-D, within {budget} budget"
        file = f"table_{number}_successes_{dim}D"
        yield Item(f"Table {number}", shows, "05_results", file, {"dims": [dim]})
        number += 1


def _graphs(function: int, dim: int) -> Item:
    """Return the item of one problem's graphs in section 5.3."""
    title = f"F{function} {dim}-D"
    file = f"F{function:02}_{dim}D"
    rests_on = {"functions": [function], "dims": [dim]}
    return Item(title, "section 5.3", GRAPHS, file, rests_on)


_DE = "02_differential_evolution"
_VDE = "03_vde_modifications"
_SETUP = "04_experimental_setup"
GRAPHS = "05_convergence"
CONCLUSIONS = "06_conclusions"
# The notebooks that figures/thesis.tex draws on, and the thesis's chapter for each.
HEADINGS = {
    _DE: "2. Differential evolution",
    _VDE: "3. Modifications (VDE)",
    _SETUP: "4. Experimental arrangements",
    "05_results": "5. Results",
    GRAPHS: "5.3. Convergence and parameter graphs",
    CONCLUSIONS: "6. Conclusions: the thesis's claims",
}
_FIGURES_AND_TABLES = [
    Item("Figure 1", "the process of DE", _DE, "figure_01_process", NO_RUNS),
    Item("Figure 2", "mutation", _DE, "figure_02_mutation", NO_STUDY),
    Item("Figure 3", "crossover", _DE, "figure_03_crossover", NO_STUDY),
    Item("Table 1", "mutation schemes", _DE, "table_01_strategies", NO_RUNS),
    Item(
        "Figure 4",
        "the moving average's weights",
        _VDE,
        "figure_04_ema_weights",
        NO_RUNS,
    ),
    Item(
        "Table 2", "c from F and CR, in a small population", _VDE, "table_02_c", NO_RUNS
    ),
    Item(
        "Table 3", "c from F and CR, in a large population", _VDE, "table_03_c", NO_RUNS
    ),
    Item("Table 4", "F from c and CR", _VDE, "table_04_F", NO_RUNS),
    Item("Table 5", "CR from c and F", _VDE, "table_05_CR", NO_RUNS),
    Item("Table 6", "population sizes", _SETUP, "table_06_population_sizes", NO_RUNS),
    Item(
        "Figure 5",
        "VDE-3 with CR set free",
        _SETUP,
        "figure_05_free_CR",
        {"functions": (), "runs": ()},
    ),
    Item("Table 7", "accuracy levels", _SETUP, "table_07_accuracy_levels", NO_RUNS),
    Item("Table 8", "the test functions", _SETUP, "table_08_functions", NO_RUNS),
    *_result_tables(10),
    *_result_tables(30),
]
_SECTION_5_3 = [_graphs(function, dim) for function in range(1, 26) for dim in _DIMS]
ITEMS = _FIGURES_AND_TABLES + _SECTION_5_3

_RANGE = r"(\d+)(?:\s*(?:-+|to|\.\.)\s*(\d+))?"  # "4", "18-23" or "18 to 23"
_MENTION = re.compile(
    rf"""
    # "fig. 4" or "tables 9, 18-23 and 25"
    (?P<kind> fig(?:ure)? | tab(?:le)? ) s? [\s._]*
    (?P<numbers> (?: {_RANGE} (?:[\s,&]|and)* )+ )
    |
    # "f9", "f9, d=30" or "f9 in 30-d"
    f \s* (?P<function> \d+ )
    (?:
        (?:[\s,_-]|in)+
        (?: d [\s=]* (?P<dim_after_d> \d+ ) | (?P<dim> \d+ ) [\s-]* d? \b )
    )?
    |
    (?P<section> (?:section\s*)? 5\.3 )
    |
    # any other word but "and"
    (?!and\b) \b\w+
    """,
    re.VERBOSE,
)


def as_markdown() -> str:
    """Return the index as a table for a notebook, with one row for section 5.3.

    Each item links to its file, as a repository's web page cannot jump to a place in a
    notebook.
    """
    rows = ["| in the thesis | what it shows | notebook | file |", "|---|---|---|---|"]
    for item in _FIGURES_AND_TABLES:
        link = f"[{item.title}]({item.address})"
        notebook = f"[{item.chapter}]({item.chapter}.ipynb)"
        rows.append(f"| {link} | {item.shows} | {notebook} | `{item.file}` |")
    rows.append(
        "| [Section 5.3](05_convergence.ipynb) | convergence and parameter graphs "
        "| [05_convergence](05_convergence.ipynb) | `F01_10D` to `F25_30D` |"
    )
    return "\n".join(rows)


def named(typed: str, studies: Iterable[Path] = ()) -> list[Item]:
    """Return the items that a text names, or raise a ValueError that lists them all.

    typed: numbers, such as "Tables 18-23" or "F9 30-D"; or a file's name, with or
        without its folder.
    studies: the YAML files of studies, whose files go before the notebooks' files.
    """
    text = re.sub("[–—]", "-", typed).strip().lower()
    items = (
        _by_numbers(text)
        or _by_file(text, _files_of_studies(studies))
        or _by_file(text, _files_of_notebooks())
    )
    if not items:
        raise ValueError(
            f"--only must name one of the following, not {typed!r}.\n{_choices()}"
        )
    return items


def _by_numbers(text: str) -> list[Item]:
    """Return the items that a text names by number, or none if any part names none."""
    items = []
    for titles in _mentioned_titles(text):
        matches = [item for item in ITEMS if item.title in titles]
        if not matches:
            return []
        items += matches
    return items


def _mentioned_titles(text: str) -> Iterator[list[str]]:
    """Yield the titles that each part of a text may mean; a stray word means none."""
    for mention in _MENTION.finditer(text):
        if mention["kind"]:
            kind = "Figure" if mention["kind"].startswith("fig") else "Table"
            for numbers in _ranges(mention["numbers"]):
                yield [f"{kind} {number}" for number in numbers]
        elif mention["function"]:
            function = int(mention["function"])
            typed_dim = mention["dim_after_d"] or mention["dim"]
            dims = [typed_dim] if typed_dim else _DIMS
            yield [f"F{function} {dim}-D" for dim in dims]
        elif mention["section"]:
            yield [item.title for item in _SECTION_5_3]
        else:
            yield []


def _ranges(text: str) -> Iterator[range]:
    """Yield the ranges in a text such as "9, 18-23"."""
    for first, last in re.findall(_RANGE, text):
        end = min(int(last or first), len(ITEMS))  # no number is higher
        yield range(int(first), end + 1)


def _by_file(text: str, candidates: Iterable[Item]) -> list[Item]:
    """Return the candidates that a file's name or path means."""
    path = re.sub(r"\.(png|pdf|csv|tex|gif)$", "", text)
    *folders, name = re.split(r"[/\\]", path)
    items = [item for item in candidates if item.file.lower() == name]
    if folders:
        return [item for item in items if item.chapter == folders[-1]]
    return items


def _files_of_studies(studies: Iterable[Path]) -> Iterator[Item]:
    """Yield an item for each figure or table in the folders of these YAML files."""
    for study in studies:
        for path in study.parent.glob(f"figures/{study.stem}/[!.]*"):
            yield Item(path.stem, "", study.stem, path.stem)


def _notebooks() -> list[Path]:
    """Return the paths of the project's notebooks, in order."""
    return sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))


def _files_shown_in(notebook: Path) -> Iterator[str]:
    """Yield the names of the files that a saved notebook's outputs stand for."""
    for cell in json.loads(notebook.read_bytes())["cells"]:
        for output in cell.get("outputs", []):
            metadata = output.get("metadata", {}).get("vdelib", {})
            if metadata.get("file"):
                yield metadata["file"]


def _files_of_notebooks() -> list[Item]:
    """Return the thesis's items, and an item for each other file of a notebook."""
    items = {}
    for notebook in _notebooks():
        chapter = notebook.stem
        for file in _files_shown_in(notebook):
            items[chapter, file] = Item(file, "", chapter, file)
    for item in ITEMS:
        items[item.chapter, item.file] = item
    return list(items.values())


def _choices() -> str:
    """Return the list of all that can be named, for an error message."""
    lines = [
        "  Figure 1 to 5; Table 1 to 16 and 18 to 25 "
        "(our copy of the thesis does not say what 17 holds)",
        '  a problem of section 5.3, from "F1 10-D" to "F25 30-D"',
        "  the start of a notebook's name, or one of its other files:",
    ]
    unnumbered = [item for item in _files_of_notebooks() if item not in ITEMS]
    for notebook in _notebooks():
        files = [item.file for item in unnumbered if item.chapter == notebook.stem]
        lines.append(f"    {notebook.stem}: {', '.join(files)}")
    return "\n".join(lines)
