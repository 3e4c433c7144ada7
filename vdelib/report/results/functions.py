"""Which function a row is of. What the file says of the suite beats a default."""

import re
from pathlib import Path

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.cells import name_in, parsed, whole_in
from vdelib.report.results.rounding import on_a_suite
from vdelib.study import suites

WITHDRAWN = "cec2017 F2"
SUITE_NAME = re.compile(
    r"cec[\s_'’-]*(?:20)?(\d\d)(?!\d|d\b|d_)"  # cec_10D names a dimension
    r"|bbob(?:[\s_-]*(?:noisy|largescale|biobj|mixint|constrained))?",
    re.IGNORECASE,
)
_SECOND_YEAR = re.compile(r"(?i)(cec\W*\d+) *(?:and|or|vs\.?|[&/+]) *(20\d\d)\b")
_NUMBERED = re.compile(r"(?:f|func|function)?(\d+(?:[.,]\d+)?(?:e\+\d\d)?)")
_LOWEST_ERROR = -1e-3  # the suites' minima are known to a few decimals


def suites_in(text: str) -> set[str]:
    """Return the suites that a text names, also those that we do not have."""
    spelled_out = _SECOND_YEAR.sub(r"\1 cec\2", text)  # as in "CEC 2005 and 2017"
    matches = SUITE_NAME.finditer(spelled_out)
    return {f"cec20{match[1]}" if match[1] else match[0].lower() for match in matches}


def functions_in(
    path: Path, title: str, known: pd.DataFrame, further: pd.DataFrame, default: str
) -> pd.Series:
    """Return each row's function as a study's tables have it.

    default: the suite of a bare number, if nothing in the file names one.
    """
    of_the_file = dict.fromkeys(suites_in(path.name), "the file's name")
    of_the_file |= dict.fromkeys(suites_in(title), "the title")
    for name, texts in further.items():
        mentioned = suites_in("\n".join(texts.unique()))
        of_the_file |= dict.fromkeys(mentioned, f"the column {name!r}")

    if "suite" not in known:
        return parsed(path, known["function"], _function, of_the_file, default)
    functions = []
    for cell, texts in known.groupby("suite", sort=False)["function"]:
        sources = of_the_file | dict.fromkeys(_suites_in_cell(cell), "the suite column")
        functions.append(parsed(path, texts, _function, sources, default))
    return pd.concat(functions).sort_index()


def _suites_in_cell(text: str) -> set[str]:
    """Return the suites in a cell of the column `suite`, where a year will do."""
    return suites_in(text) or suites_in(f"cec{text}") or {text or "nothing"}


def _function(text: str, sources: dict[str, str], default: str) -> int | str:
    """Read a cell such as 9, "F9", "cec2017 F5" or the name of a user's problem.

    sources: for each suite that the file names, where it does so.
    """
    without_suite = SUITE_NAME.sub("", text).lower()
    match = _NUMBERED.fullmatch(re.sub(r"[\s_:-]", "", without_suite))
    if not match:
        return name_in(text)
    sources = sources | dict.fromkeys(suites_in(text), "this cell")
    claims = " and ".join(f"{sources[name]} says {name}" for name in sorted(sources))
    if len(sources) > 1:
        raise ValueError(f"{claims}. Leave only the suite that the runs are of.")
    suite = next(iter(sources), default)
    if suite not in suites.NAMES:
        raise ValueError(
            f"{claims}, but our suites are {', '.join(suites.NAMES)}. Correct that, or "
            "give the functions names such as 'sphere', as problems of your own."
        )
    number = whole_in(match[1])
    name = f"{suite} F{number}"
    if name != WITHDRAWN and number not in suites.named(suite).numbers:
        raise ValueError(
            f"{suite} has no such function. Name the right suite in a column 'suite'."
        )
    return number if suite == suites.DEFAULT else name


def within_the_suite(path: Path, rows: pd.DataFrame) -> pd.DataFrame:
    """Refuse what a suite cannot give. An error just below zero becomes 0."""
    for function, dims in rows.groupby("function", sort=False)["dim"]:
        suite, _ = suites.parsed(function)
        if suite:
            parsed(path, dims, suites.named(suite).checked_dim)
    errors = rows["error"]
    is_negative = on_a_suite(rows) & (errors < -SOLVED)
    too_low = errors[is_negative & (errors < _LOWEST_ERROR)]
    if not too_low.empty:
        raise ValueError(
            f"{path}, line {too_low.index[0]}: {too_low.iloc[0]:g} is not an error. "
            "Give each best value less its function's minimum."
        )
    return rows.assign(error=errors.mask(is_negative, 0))
