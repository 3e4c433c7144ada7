"""The files that runs come in: tables with a header, and the result files of CEC 2017's contest."""

import codecs
import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.study import suites
from vdelib.study.tables import KEYS

CELL, COLUMNS = KEYS[:3], [*KEYS, "fes", "error"]
NO_RUNS = "is no set of runs: the tests need each run's error, which means or other statistics do not give"
_STUDY = [*COLUMNS, "seed", "version"]
_SYNONYMS = {  # where a file has several of one kind, the earliest counts
    "algorithm": "algorithm algorithmname algo alg method optimizer optimiser solver",
    "function": "function functionid functionno functionnumber func funcid fun fn fid problem benchmark f",
    "dim": "dim dims dimension dimensions dimensionality d",
    "run": "run runid runno runnumber trial repetition rep replicate",
    "fes": "fes checkpoint budget maxfes maxevals evaluations evals functionevaluations nfe nfes",
    "nfev": "nfev evaluationsused fesused",
    "error": "error finalerror besterror errorvalue err errors",
}
_STATISTIC = re.compile(r"(mean|average|avg|median|std|stdev|stddev|sd|total)(error)?|error(mean|median|std)")
_FUNCTION = re.compile(r"(cec2005|cec2017|bbob)?(?:f|func|function)?(\d+(?:[.,]\d+)?(?:e\+\d\d)?)")
_MISSING = re.compile(r"|nan|n/a|-|#n/a|#[\w/]+[!?]", re.I)  # as spreadsheets and pandas show it
_GROUPED = re.compile(r"^-?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?=(?!\1)[.,]\d+$|$)")
_AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_CONTEST = re.compile(r"([^.].*)_([FD]?)(\d{1,3})_[FD]?(\d{1,3})(\.[^_]*)?", re.I)
_WITHDRAWN = "cec2017 F2"


def _text(path: Path) -> str:
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (codecs.BOM_LE, codecs.BOM_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _rows(path: Path, text: str, separator: str) -> Iterable[tuple[int, list[str]]]:
    """Those that are not empty, each with its line."""
    reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader if "".join(row).strip())
    except csv.Error as error:
        raise ValueError(f"{path}, line {reader.line_num}: this is no CSV ({error})") from None


def _plain(name: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", name).lower()


def _header(path: Path, text: str) -> tuple[str, int, list[str]]:
    """The separator, the line and the names; no names if nothing looks like a header."""
    for separator in ",;\t|":
        for line, row in itertools.islice(_rows(path, text, separator), 50):
            names = [_plain(name) for name in row]
            kinds = sum(not set(names).isdisjoint(words.split()) for words in _SYNONYMS.values())
            if kinds + any(map(_STATISTIC.fullmatch, names)) >= 2:
                return separator, line, names
    return "", 0, []


def _number(text: str, marks: Iterable[str] = ()) -> float:
    """`marks` are those that the file is known to use for decimals."""
    if (unclear := _AMBIGUOUS.fullmatch(text)) and unclear[1] not in marks:
        raise ValueError("its mark may be for decimals or for thousands; save it without thousands marks")
    digits = text if unclear else _ungrouped(text)
    if not re.fullmatch(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+−]?\d+)?|inf)", digits, re.I):
        raise ValueError("it must be a number")
    return float(digits.replace(",", ".").replace("−", "-"))


def _ungrouped(text: str) -> str:
    return _GROUPED.sub(lambda match: match[0].replace(match[1], ""), text)


def unguarded(text: str) -> str:
    """Without the apostrophe that `markup.to_csv` puts before what looks like a formula."""
    return re.sub(r"^'(?=[-=+@\t])", "", text)


def _whole(text: str, least: int = 1) -> int:
    number = _number(re.sub(r"(?i)^(run|d)[ _=#]*|[ -]?d$", "", text))
    if not (number.is_integer() and least <= number < 2**63):
        raise ValueError(f"it must be a whole number from {least}")
    return int(number)


def _name(text: str) -> str:
    if _MISSING.fullmatch(text) or _STATISTIC.fullmatch(_plain(text)):
        raise ValueError("each row below the header must be a run, and name its algorithm and function")
    return unicodedata.normalize("NFC", unguarded(text))


def _function(text: str, suite: str) -> int | str:
    if not (match := _FUNCTION.fullmatch(re.sub(r"[\s_:-]", "", text).lower())):
        return _name(text)
    suite, number = match[1] or suite, _whole(match[2])
    if (name := f"{suite} F{number}") != _WITHDRAWN and number not in suites.named(suite).numbers:
        raise ValueError(f"{suite} has no such function; name another suite as in 'cec2017 F5'")
    return number if suite == suites.DEFAULT else name


def _parsed(path: Path, texts: pd.Series, parse: Callable[[str], Any]) -> pd.Series:
    """A column, whose index has the lines."""
    values = {}
    for line, text in texts.drop_duplicates().items():
        try:
            values[text] = parse(text)
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: cannot read {text!r} as {texts.name}: {error}") from None
    return pd.Series([values[text] for text in texts.tolist()], texts.index)


def _errors(path: Path, texts: pd.Series, usual: str) -> pd.Series:
    """What 1,234 means is told by the other numbers, or else by the `usual` mark of such a file."""
    clear = (text for text in texts.tolist() if not _AMBIGUOUS.fullmatch(text))
    marks = {mark for text in clear for mark in re.findall("[.,]", text)[-1:] if text.count(mark) == 1}
    return _parsed(path, texts, lambda text: _number(text, marks or usual))


def is_of_a_study(path: Path) -> bool:
    return _header(path, _text(path))[2] == _STUDY


def read_table(path: Path, suite: str) -> pd.DataFrame:
    """With `COLUMNS`, and a study's also with seed and version. `suite` is that of a foreign bare number."""
    separator, start, names = _header(path, text := _text(path))
    found = {kind: [w for w in words.split() if w in names] for kind, words in _SYNONYMS.items()}
    places = {kind: names.index(words[0]) for kind, words in found.items() if words}
    if not names or (any(map(_STATISTIC.fullmatch, names)) and not {"run", "error"} <= set(places)):
        raise ValueError(f"{path}, line {start or 1}: this {NO_RUNS}. Runs come as CSV: {', '.join(COLUMNS)}")
    for kind in ("function", "dim", "error", *places):
        if kind not in places or names.count(names[places[kind]]) > 1:
            raise ValueError(f"{path}, line {start}: the header must have exactly one column {kind!r}")
    rows = {line: row for line, row in _rows(path, text, separator) if line >= start}
    header, width = rows[start], max(place for place, name in enumerate(names, 1) if name)
    for line, row in rows.items():
        if separator == "," and any(row[width:]):  # a comma within a value has shifted the rest
            raise ValueError(f"{path}, line {line}: {','.join(row)!r} has more cells than the header")
    rows = {line: (row + [""] * width)[:width] for line, row in rows.items() if row != header}
    cells = pd.DataFrame(list(rows.values()), list(rows), range(width), object)
    if names == _STUDY:
        return _of_a_study(path, cells.set_axis(names, axis=1))
    return _foreign(
        path, pd.DataFrame({k: cells[p].str.strip() for k, p in places.items()}), separator, suite
    )


def _of_a_study(path: Path, cells: pd.DataFrame) -> pd.DataFrame:
    """Names stay as they are, and a run may have ended without a number."""
    parsers: dict[str, Callable[[str], Any]] = dict.fromkeys(COLUMNS, _whole) | {
        "algorithm": unguarded,
        "function": lambda text: int(text) if text.isdecimal() else unguarded(text),
        "error": lambda text: _number(text, ".,") if text else math.nan,
    }
    table = cells.assign(**{kind: _parsed(path, cells[kind], parse) for kind, parse in parsers.items()})
    return _once(path, table, [*KEYS, "fes", "seed", "version"])


def _once(path: Path, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    table = table.drop_duplicates([*keys, "error"])
    for line, row in table[table.duplicated(keys)].head(1).iterrows():
        raise ValueError(
            f"{path}, line {line}: run {row['run']} is repeated with another error, {row['error']}"
        )
    return table


def _foreign(path: Path, cells: pd.DataFrame, separator: str, suite: str) -> pd.DataFrame:
    parsers: dict[str, Callable[[str], Any]] = {
        "algorithm": _name,
        "function": lambda text: _function(text, suite),
        "dim": _whole,
        "run": lambda text: _whole(text, 0),
    } | dict.fromkeys(["fes", "nfev"], lambda text: _whole(_ungrouped(text)))
    table = pd.DataFrame({"algorithm": path.stem, "fes": 0}, cells.index).assign(
        **{kind: _parsed(path, cells[kind], parse) for kind, parse in parsers.items() if kind in cells},
        error=_errors(path, cells["error"], "," if separator == ";" else "."),
    )
    if is_used := "nfev" in cells and "fes" not in cells:
        table["fes"] = table["nfev"]
    if "run" not in table:
        table["run"] = table.groupby(CELL if is_used else [*CELL, "fes"], sort=False).cumcount()
        if not table["run"].any():
            raise ValueError(f"{path} has no column 'run' and one row for each problem, so it {NO_RUNS}")
        counts = table.groupby([*CELL, "fes"], sort=False).size()
        if not is_used and (counts.groupby(CELL, sort=False).nunique() > 1).any():
            raise ValueError(f"{path}: add a column 'run', or name the evaluations that runs used 'nfev'")
    table["run"] += (table["run"] == 0).any()
    has_checkpoints = table.groupby(KEYS, sort=False)["fes"].nunique() > 1
    if has_checkpoints.mean() > 0.5 * is_used:  # a few runs with a second nfev are repeats
        table = _once(path, table, [*KEYS, "fes"])
    else:
        table = _once(path, table, KEYS)
        by_cell = table.groupby(CELL, sort=False)
        most = table.groupby(["algorithm", "dim"])["fes"].transform("max")
        table["fes"] = by_cell["fes"].transform("max").mask(by_cell["error"].transform("max") <= SOLVED, most)
    return table.loc[table["function"] != _WITHDRAWN, COLUMNS]


def is_of_a_contest(path: Path) -> bool:
    """By its name, unless it is a picture or the like, or a table with a header."""
    if not (_CONTEST.fullmatch(path.name) and path.is_file()):
        return False
    return "\0" not in (text := _text(path)) and not _header(path, text)[2]


def contest_cells(folder: Path) -> dict[Path, tuple[str, str, int]]:
    """The algorithm, function and dim of each contest file."""
    names = {p: m for p in folder.iterdir() if (m := _CONTEST.fullmatch(p.name)) and is_of_a_contest(p)}
    readings = []
    for first, f, d in (("F", 3, 4), ("D", 4, 3)):
        cells = {path: (match[1], int(match[f]), int(match[d])) for path, match in names.items()}
        fits = all(1 <= number <= 30 and dim in (10, 30, 50, 100) for _, number, dim in cells.values())
        if fits and all(match[2].upper() in first for match in names.values()) and cells not in readings:
            readings.append(cells)
    if len(readings) != 1:
        raise ValueError(
            f"{folder}: {'both' if readings else 'neither of'} Name_F_D and Name_D_F fit the names of all "
            f"files ({', '.join(sorted(path.name for path in names)[:6])}). Name them as in Name_F10_D30.txt."
        )
    ordered = sorted(readings[0].items(), key=lambda item: item[::-1])
    return {path: (name, f"cec2017 F{number}", dim) for path, (name, number, dim) in ordered if number != 2}


def read_contest_file(path: Path, algorithm: str, function: str, dim: int) -> pd.DataFrame:
    text = re.sub(r"[;|\t]", " ", _text(path))
    separator = " " if re.search(r"[^,\s] +[^,\s]", text) else ","
    rows = {
        line: [cell.strip() for cell in row if cell.strip()] for line, row in _rows(path, text, separator)
    }
    errors = _errors(path, pd.Series(rows, dtype=object, name="error").explode(), ".")
    checkpoints = suites.named("cec2017").checkpoints(dim)
    if len(rows) != len(checkpoints):
        raise ValueError(f"{path} has {len(rows)} rows, not one for each of 14 checkpoints, so it {NO_RUNS}")
    runs = max(map(len, rows.values()))
    for line, row in rows.items():
        if len(row) < runs:
            raise ValueError(f"{path}, line {line}: there are {len(row)} errors, but other lines have {runs}")
    index = pd.MultiIndex.from_product([checkpoints, range(1, runs + 1)], names=["fes", "run"])
    return (
        errors.set_axis(index)
        .reset_index(name="error")
        .assign(algorithm=algorithm, function=function, dim=dim)
    )
