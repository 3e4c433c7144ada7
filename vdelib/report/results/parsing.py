"""A table of runs with a header.

Each column is understood, or shown not to matter, or refused by name.
"""

import contextlib
import itertools
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.cells import (
    WANTED,
    errors_in,
    parsed,
    rows_in,
    text_of,
    ungrouped,
    whole_in,
)
from vdelib.report.results.markup import unguarded
from vdelib.study import suites
from vdelib.study.tables import KEYS
from vdelib.support import checks

CELL, COLUMNS, WITHDRAWN = KEYS[:3], [*KEYS, "fes", "error"], "cec2017 F2"
_SYNONYMS = {  # where a file has several of one kind, the earliest counts
    "algorithm": "algorithm algorithmname algo alg method optimizer optimiser solver",
    "function": (
        "function functionid functionno functionnumber func funcid fun fn "
        "fid problem benchmark f"
    ),
    "dim": "dim dims dimension dimensions dimensionality d",
    "run": "run runid runno runnumber trial repetition rep replicate",
    "fes": (
        "fes checkpoint budget maxfes maxevals evaluations evals "
        "functionevaluations nfe nfes"
    ),
    "nfev": "nfev evaluationsused fesused",
    "error": "error finalerror besterror errorvalue err errors rawy",
    "seed": "seed rngseed randomseed",
    "version": "version",
}
_STATISTIC = re.compile(
    r"(mean|average|avg|median|std|stdev|stddev|sd|total)(error)?|error(mean|median|std)"
)
_FUNCTION = re.compile(
    r"(cec2005|cec2017|bbob)?(?:f|func|function)?(\d+(?:[.,]\d+)?(?:e\+\d\d)?)"
)
# A missing value, as spreadsheets and pandas show it.
_MISSING = re.compile(r"|nan|n/a|-|#n/a|#[\w/]+[!?]", re.I)
# These say how a run went, and not what was run.
_OUTCOME = re.compile(
    r".*(time|sec(ond)?s|date|host|success|solved|converged|note|comment|generation).*"
)
_SUITE = re.compile(r"(?i)cec[\s_'’-]*(?:20)?(\d\d)(?!\d)|bbob")
_NO_RUNS = (
    "is no set of runs: the tests need each run's error, which statistics do not give"
)


def _plain(name: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", name).lower()


def header_in(path: Path, text: str) -> tuple[str, int, list[str]]:
    """Return the separator, line and cells of the row that is most like a header.

    There are no cells if no row is like one.
    """
    best: tuple[int, str, int, list[str]] = 1, ",", 1, []
    for separator in ",;\t| ":
        with contextlib.suppress(ValueError):
            for line, row in itertools.islice(
                rows_in(path, text[:100_000], separator), 50
            ):
                names = {_plain(name) for name in row}
                kinds = sum(
                    not names.isdisjoint(words.split()) for words in _SYNONYMS.values()
                )
                if (score := kinds + any(map(_STATISTIC.fullmatch, names))) > best[
                    0
                ] + (separator == " "):
                    best = score, separator, line, row
    return best[1:]


def is_of_a_study(header: list[str]) -> bool:
    return {*COLUMNS, "seed", "version"} <= {*map(_plain, header)}


def _name(text: str) -> str:
    if _MISSING.fullmatch(text) or _STATISTIC.fullmatch(_plain(text)):
        raise ValueError(
            "each row below the header must be a run, and name its "
            "algorithm and function"
        )
    return " ".join(unicodedata.normalize("NFC", unguarded(text)).split())


def _suite_in(text: str) -> str | None:
    match = _SUITE.search(text)
    return match and (f"cec20{match[1]}" if match[1] else "bbob")


def _function(text: str, suite: str) -> int | str:
    """`text` has the suite that its row names, if any, after a line break."""
    text, _, named = text.partition("\n")
    if not (match := _FUNCTION.fullmatch(re.sub(r"[\s_:-]", "", text).lower())):
        return _name(text)
    suite, number = (
        checks.one_of("its suite", match[1] or named or suite, suites.NAMES),
        whole_in(match[2]),
    )
    if (name := f"{suite} F{number}") != WITHDRAWN and number not in suites.named(
        suite
    ).numbers:
        raise ValueError(
            f"{suite} has no such function; name another suite as in 'cec2017 F5'"
        )
    return number if suite == suites.DEFAULT else name


def _cells(
    path: Path, text: str, separator: str, start: int, header: list[str]
) -> tuple[pd.DataFrame, str]:
    """The rows below the header, by line; and the text above it."""
    rows = dict(rows_in(path, text, separator))
    width = max(place for place, name in enumerate(header, 1) if name.strip())
    above = {line: rows.pop(line) for line in range(start) if line in rows}
    for line, row in above.items():
        if sum(bool(re.fullmatch(r"\s*F?[-\d.,e+]+\s*", cell)) for cell in row) >= 3:
            raise ValueError(
                f"{path}, line {line}: this looks like a run, but the "
                f"header is in line {start}"
            )
    rows = {line: row for line, row in rows.items() if row != header}
    # R's write.table gives each row a name, and the header none for it. A decimal comma
    # would look alike.
    names = [
        row[0] for row in rows.values() if len(row) == width + 1 and row[-1].strip()
    ]
    is_counted = (
        names == [*map(str, range(1, len(names) + 1))]
        or f'\n"{"".join(names[:1])}"' in text
    )
    shift = int(len({*names}) == len(rows) and is_counted)
    for line, row in rows.items():
        if "".join(row[width + shift :]).strip():
            raise ValueError(
                f"{path}, line {line}: {separator.join(row)!r} has more "
                "cells than the header"
            )
        rows[line] = [
            cell.strip() for cell in (row + [""] * width)[shift : width + shift]
        ]
    cells = pd.DataFrame(list(rows.values()), list(rows), range(width), object)
    return cells, " ".join(itertools.chain(*above.values()))


def read_table(path: Path, suite: str) -> pd.DataFrame:
    """Return `COLUMNS`, `seed`, `version` and `is_used`, by line.

    A function that is a bare number is of `suite`.
    """
    separator, start, header = header_in(path, text := text_of(path))
    if not header:
        found = (
            f"no header, and begins with {text.strip()[:40]!r}"
            if text.strip()
            else "no text"
        )
        raise ValueError(f"{path} has {found}. It must be {WANTED}.")
    names, is_ours = [_plain(name) for name in header], is_of_a_study(header)
    synonyms = {
        kind: [w for w in words.split() if w in names]
        for kind, words in _SYNONYMS.items()
    }
    places = {
        kind: names.index(w[0])
        for kind, w in synonyms.items()
        if w and (is_ours or kind != "version")
    }
    if any(map(_STATISTIC.fullmatch, names)) and not {"run", "error"} <= set(places):
        raise ValueError(f"{path}, line {start}: this table of statistics {_NO_RUNS}")
    for kind in ("function", "dim", "error", *places):
        if kind not in places or names.count(names[places[kind]]) > 1:
            raise ValueError(
                f"{path}, line {start}: {header} must have exactly one column {kind!r}"
            )
    cells, title = _cells(path, text, separator, start, header)
    if cells.empty:
        raise ValueError(f"{path} has a header, but no runs below it")
    known = pd.DataFrame({kind: cells.pop(place) for kind, place in places.items()})
    named = pd.Series(_suite_in(title) or "", cells.index)
    for place in [
        k for k in cells if names[k] in ("suite", "year") or _suite_in(cells[k].iloc[0])
    ]:
        suite_of = lambda text: (  # noqa: E731
            _suite_in(text) or _suite_in(f"cec{text}") or text or "?"
        )
        named = parsed(path, cells.pop(place), suite_of)
    table = _read(
        path,
        known.assign(function=known["function"] + "\n" + named),
        separator,
        suite,
        is_ours,
    )
    return _checked(
        path,
        table,
        cells.rename(columns=lambda place: header[place].strip() or place + 1),
    )


def _read(
    path: Path, cells: pd.DataFrame, separator: str, suite: str, is_ours: bool
) -> pd.DataFrame:
    """Read the columns' values from their cells.

    In a study's file, names stay as they are, and a run may have ended without a
    number.
    """
    parsers: dict[str, Callable[[str], Any]] = {
        "algorithm": unguarded if is_ours else _name,
        "function": _ours if is_ours else lambda text: _function(text, suite),
        "run": lambda text: whole_in(text, 0),
        "seed": lambda text: re.sub(r"^0+(?=\d)|[.,]0+(E\+00)?$", "", text),
        "version": _version,
    } | dict.fromkeys(["dim", "fes", "nfev"], lambda text: whole_in(ungrouped(text)))
    table = pd.DataFrame(
        {"algorithm": "", "fes": 0, "seed": "", "version": ""}, cells.index
    ).assign(
        **{
            kind: parsed(path, cells[kind], parse)
            for kind, parse in parsers.items()
            if kind in cells
        },
        error=errors_in(
            path, cells["error"], "," if separator == ";" else ".", gaps=is_ours
        ),
        is_used="nfev" in cells and "fes" not in cells,
    )
    return table.assign(fes=table["nfev"]) if table["is_used"].any() else table


def _version(text: str) -> str:
    if not re.fullmatch(r"v\w+", text):
        raise ValueError(
            "each row of a study's file must be a run, with a version such as v1a2b3c4d"
        )
    return text


def _ours(text: str) -> int | str:
    name = text.partition("\n")[0]
    return (
        whole_in(name)
        if re.fullmatch(r"\d+([.,]\d+(E\+\d\d)?)?", name)
        else unguarded(name)
    )


def _checked(path: Path, table: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Check the table, and number its runs.

    Any `others` that are the same for all runs on a problem stand for a version.
    """
    is_ours, is_used = table["version"].ne("").any(), table["is_used"].any()
    place, version = [*CELL, "version", *["fes"] * (not is_used)], table["version"]
    # Only a study's seed is known to mean what ours does.
    if table["seed"].ne("").any() and not is_ours:
        runs = table.groupby([*CELL, "seed", *{"run"} & {*table}], sort=False).ngroup()
        if (
            "run" not in table
            or runs.nunique() > table.groupby(KEYS, sort=False).ngroups
        ):
            table["run"] = (
                runs.groupby([table[key] for key in CELL], sort=False)
                .rank("dense")
                .astype(int)
            )
        table["seed"] = ""
    together = table.groupby(place, sort=False).ngroup()
    run = (
        table.groupby([*place, "seed", "run"], sort=False).ngroup()
        if "run" in table
        else together
    )
    for name, values in others.items():
        is_index = isinstance(name, int) and values.is_unique
        if is_index or _OUTCOME.fullmatch(_plain(str(name))):
            continue
        groups = values[values != ""].groupby([together, values]).size()
        if (
            values.groupby(run).nunique().max() > 1
            or (groups > 1).groupby(level=0).sum().max() > 1
        ):
            raise ValueError(
                f"{path}: the column {name!r} tells rows apart "
                f"({', '.join(values.unique()[:4])}). Rename it to run, fes "
                "or algorithm if it is one of those, or else delete it or "
                "split the file by it."
            )
        if (
            not is_ours
            and values.groupby([table[key] for key in CELL], sort=False).nunique().max()
            == 1
        ):
            version = version + f"{name}=" + values + " "
    if "run" not in table:
        table["run"] = together.groupby(together).cumcount() + 1
        if table["run"].max() == 1:
            raise ValueError(
                f"{path} has no column 'run' and one row for each problem, "
                f"so it {_NO_RUNS}"
            )
        counts = table.groupby(place, sort=False).size()
        if (counts.groupby(CELL, sort=False).nunique() > 1).any():
            raise ValueError(
                f"{path}: add a column 'run', or name the evaluations that "
                "runs used 'nfev'"
            )
    has_checkpoints = (
        table.groupby(KEYS, sort=False)["fes"].nunique().gt(1).mean() > 0.5
    )
    keys = [*KEYS, "seed", "version", *["fes"] * bool(has_checkpoints or not is_used)]
    table = table.assign(version=version).drop_duplicates([*keys, "error"])
    for line, row in table[table.duplicated(keys)].head(1).iterrows():
        raise ValueError(
            f"{path}, line {line}: run {row['run']} is repeated with the "
            f"error {row['error']}"
        )
    return table if is_ours else within_the_suite(path, table)


def within_the_suite(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    """An error that is a little below zero is rounding, and becomes 0."""
    suite = parsed(
        path, table["function"], lambda function: suites.parsed(function)[0] or ""
    )
    for name in {*suite} - {""}:
        parsed(path, table["dim"][suite == name], suites.named(name).checked_dim)
    for line, error in (
        table["error"][suite.ne("") & table["error"].lt(-1e-3)].head(1).items()
    ):
        raise ValueError(
            f"{path}, line {line}: {error:g} is not an error, which is a "
            "value less the minimum"
        )
    return table.assign(
        error=table["error"].mask(suite.ne("") & table["error"].lt(-SOLVED), 0)
    )
