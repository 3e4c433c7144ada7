"""What a column is: it is known by its whole name."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vdelib.report.results.functions import SUITE_NAME

WANTED = (
    "a CSV file with the columns algorithm, function, dim, run, fes and error, and a "
    "row for each run or checkpoint; statistics such as the mean are no set of runs"
)
_NAMES = {
    "algorithm": "algorithm algorithmname algo alg method optimizer optimiser solver",
    "function": (
        "function functionid functionno functionnumber func funcid fun fn fid problem "
        "benchmark f"
    ),
    "suite": "suite year",
    "dim": "dim dims dimension dimensions dimensionality d",
    "run": "run runid runno runnumber trial repetition rep replicate",
    "seed": "seed rngseed randomseed",
    "fes": (
        "fes checkpoint budget maxfes maxevals evaluations evals functionevaluations "
        "nfe nfes"
    ),
    "nfev": "nfev evaluationsused fesused",
    "error": "error finalerror besterror errorvalue err errors rawy",
    "version": "version",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_OF_A_STUDY = {"algorithm", "function", "dim", "run", "fes", "error", "seed", "version"}
_EMPTY = ["", "NA", "N/A", "nan", "NaN"]  # as spreadsheets, R and pandas write it


@dataclass
class Columns:
    """A table's cells: the `known` columns by kind, and the `further` ones by name."""

    known: pd.DataFrame
    further: pd.DataFrame
    is_study: bool


def kind_of(name: str) -> str:
    """Return the kind of column that a name stands for, or "" if it is unknown."""
    whole_name = re.sub(r"[^\w%±]|_", "", name)  # % and ± say what the values are
    return _KINDS.get(whole_name.lower(), "")


def kinds_in(names: Iterable[str]) -> set[str]:
    """Return the kinds of columns that these names stand for."""
    return set(map(kind_of, names)) - {""}


def is_of_a_study(names: Iterable[str]) -> bool:
    """Tell whether a header has all the columns of a study's table of runs."""
    return kinds_in(names) >= _OF_A_STUDY


def sorted_columns(path: Path, names: list[str], cells: pd.DataFrame) -> Columns:
    """Sort the columns by kind. An empty one is absent, and a kind occurs once."""
    is_study = _is_study(names, cells)
    places: dict[str, int] = {}
    further = {}
    for place, name in enumerate(names):
        texts = cells[place]
        kind = kind_of(name)
        if is_study and name == "solved":  # solved.py reads it
            continue
        if not (is_study and kind):
            if texts.isin(_EMPTY).all() or _is_row_index(name, texts):
                continue
            kind = _foreign_kind(kind, texts)
        if kind in places:
            raise ValueError(
                f"{path}: {names[places[kind]]!r} and {name!r} both name the column "
                f"{kind!r}. Delete the one that is not meant."
            )
        if kind:
            places[kind] = place
        elif name and name not in further:
            further[name] = texts
        else:
            further[f"column {place + 1}"] = texts
    for kind in ("function", "dim", "error"):
        if kind not in places:
            raise ValueError(
                f"{path} has no column {kind!r} with values, among {names}. Add it, or "
                "rename the one that holds just that. An error is one run's best value "
                "less the minimum; a logarithm or a mean will not do."
            )
    known = pd.DataFrame({kind: cells[place] for kind, place in places.items()})
    return Columns(known, pd.DataFrame(further, cells.index), is_study)


def _is_study(names: list[str], cells: pd.DataFrame) -> bool:
    """Tell a study's table by its header, and by versions such as v1a2b3c4d."""
    if not is_of_a_study(names):
        return False
    place = list(map(kind_of, names)).index("version")
    return any(re.fullmatch(r"v\w+", text) for text in cells[place].unique())


def _is_row_index(name: str, texts: pd.Series) -> bool:
    """Tell whether a column only numbers the rows, as pandas and R add one."""
    return not name and texts.is_unique and all(map(str.isdecimal, texts))


def _foreign_kind(kind: str, texts: pd.Series) -> str:
    """Return the kind of a column in a file that is no study's."""
    if kind != "algorithm" and all(map(SUITE_NAME.fullmatch, texts.unique())):
        return "suite"
    return "" if kind == "version" else kind
