"""The thesis's figures and tables: where each is made, and how people name it."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from vdelib.support.resources import NOTEBOOKS

# For each parameter named here, the values that a figure or table rests on. All others matter in full.
Own: TypeAlias = Mapping[str, Collection[object]]
_OF_A_STUDY = (
    "algorithms",
    "variants",
    "functions",
    "dims",
    "runs",
    "max_evals",
    "suite",
)
NO_STUDY: Own = dict.fromkeys(_OF_A_STUDY, ())
NO_RUNS: Own = {**NO_STUDY, "seed": ()}
GROUPS = [
    (1, 5),
    (6, 9),
    (10, 14),
    (15, 17),
    (18, 20),
    (21, 25),
]  # of functions that share an error table
FIRST_TABLE = {10: 9, 30: 18}


class Item(NamedTuple):
    title: str
    shows: str
    chapter: str
    file: str  # without its ending
    own: Own = {}


def _of_results(dim: int, first: int) -> Iterator[Item]:
    for number, (low, high) in enumerate(GROUPS, first):
        name, own = (
            f"table_{number:02}_errors_{dim}D",
            {"dims": [dim], "functions": range(low, high + 1)},
        )
        yield Item(
            f"Table {number}",
            f"errors in {dim}-D, F{low} to F{high}",
            "05_results",
            name,
            own,
        )  # type: ignore[arg-type]
    for number, budget in enumerate(
        ["the contest's", "the whole"], first + len(GROUPS)
    ):
        shows, name = (
            f"successes in {dim}-D, within {budget} budget",
            f"table_{number}_successes_{dim}D",
        )
        yield Item(f"Table {number}", shows, "05_results", name, {"dims": [dim]})


_DE, _VDE, _SETUP = (
    "02_differential_evolution",
    "03_vde_modifications",
    "04_experimental_setup",
)
ITEMS = [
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
    *(item for dim, first in FIRST_TABLE.items() for item in _of_results(dim, first)),
    *(
        Item(
            f"F{n} {d}-D",
            "section 5.3",
            "05_convergence",
            f"F{n:02}_{d}D",
            {"functions": [n], "dims": [d]},
        )
        for n in range(1, 26)
        for d in (10, 30)
    ),
]
_NUMBERED = r"(fig(?:ure)?|tab(?:le)?)s?[\s._]*((?:\d+(?:\s*(?:-+|to|\.\.)\s*\d+)?(?:[\s,&]|and)*)+)"
_PROBLEM = r"f\s*(\d+)(?:(?:[\s,_-]|in)+(?:d[\s=]*(\d+)|(\d+)[\s-]*d?\b))?"


def as_markdown() -> str:
    """A table for a notebook. The problems of section 5.3 share a row."""
    graphs = Item(
        "Section 5.3",
        "convergence and parameter graphs",
        "05_convergence",
        "F01_10D` to `F25_30D",
    )
    items = [*(item for item in ITEMS if item.shows != "section 5.3"), graphs]
    rows = [
        f"| [{i.title}]({i.chapter}.ipynb) | {i.shows} | `{i.chapter}` | `{i.file}` |"
        for i in items
    ]
    return "\n".join(
        [
            "| in the thesis | what it shows | notebook | file |",
            "|---|---|---|---|",
            *rows,
        ]
    )


def _titles(typed: str) -> Iterator[list[str]]:
    """For each thing that the text names, the titles that it may mean; an empty list for a stray word."""
    for match in re.finditer(
        rf"{_NUMBERED}|{_PROBLEM}|((?:section\s*)?5\.3)|(?!and\b)\b\w+", typed
    ):
        kind, numbers, function, dim_after, dim_before, section = match.groups()
        if kind:
            for first, last in re.findall(
                r"(\d+)(?:\s*(?:-+|to|\.\.)\s*(\d+))?", numbers
            ):
                span = range(int(first), min(int(last or first), 99) + 1)
                yield [
                    f"{'Figure' if kind[0] == 'f' else 'Table'} {number}"
                    for number in span
                ]
        elif function:
            dims = [dim_after or dim_before] if dim_after or dim_before else FIRST_TABLE
            yield [f"F{int(function)} {dim}-D" for dim in dims]
        else:
            yield [
                item.title for item in ITEMS if section and item.shows == "section 5.3"
            ]


def _other_files() -> Iterator[Item]:
    """Those that the saved notebooks show, as their outputs note."""
    for path in sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")):
        outputs = (
            o
            for cell in json.loads(path.read_bytes())["cells"]
            for o in cell.get("outputs", [])
        )
        names = (
            output.get("metadata", {}).get("vdelib", {}).get("file")
            for output in outputs
        )
        yield from (
            Item(name, "", path.stem, name) for name in dict.fromkeys(names) if name
        )


def _is_in(item: Item, folders: list[str]) -> bool:
    """What 06_parameters has was once in 06_conclusions."""
    return folders[-1:] in (
        [],
        [item.chapter],
        [item.chapter.replace("06_parameters", "06_conclusions")],
    )


def named(typed: str, studies: Iterable[Path] = ()) -> list[Item]:
    """By numbers such as "Tables 18-23" or "F9 30-D", or by a file's name, with or without its folder.

    The files of `studies`, which are named by their YAML, come before the notebooks' own.
    """
    text = re.sub("[–—]", "-", typed).strip().lower()
    found = [
        [item for item in ITEMS if item.title in titles] for titles in _titles(text)
    ]
    if found and all(found):
        return [item for items in found for item in items]
    *folders, name = (
        re.sub(r"\.(png|pdf|csv|tex|gif)$", "", text).replace("\\", "/").split("/")
    )
    files = {
        (item.chapter, item.file): item for item in [*_other_files(), *ITEMS]
    }.values()
    paths = (
        path
        for study in studies
        for path in study.parent.glob(f"figures/{study.stem}/[!.]*")
    )
    for known in (
        [Item(path.stem, "", path.parent.name, path.stem) for path in paths],
        files,
    ):
        if items := [i for i in known if i.file.lower() == name and _is_in(i, folders)]:
            return items
    raise ValueError(
        f"--only must name one of the following, not {typed!r}.\n"
        "  Figure 1 to 5; Table 1 to 16 and 18 to 25 (our copy of the thesis does not say what 17 holds)\n"
        '  a problem of section 5.3, from "F1 10-D" to "F25 30-D"\n'
        "  the start of a notebook's name, or one of its other files:"
        + "".join(
            f"\n    {path.stem}: {', '.join(i.file for i in files if i.chapter == path.stem and not i.shows)}"
            for path in sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
        )
    )
