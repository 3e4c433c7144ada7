"""A reader for each notebook parameter, which checks it and gives its standard form."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib.style

from vdelib.algorithms import swept
from vdelib.algorithms.text import refuse_too_many
from vdelib.engine.problem import Suite
from vdelib.lab import typed
from vdelib.lab.locating import located
from vdelib.lab.references import algorithms_in, is_reference, origin_of, problems_in
from vdelib.optimize import Problem
from vdelib.report.plots.style import read_style
from vdelib.report.results.markup import file_name
from vdelib.study import suites
from vdelib.study.plan import checked_algorithms, with_rules_wrapped
from vdelib.support import checks
from vdelib.support.workers import worker_count

THESIS = ["de", "vde1", "vde2", "vde3"]
# What "all" stands for in a notebook.
TWELVE = [*THESIS, "fade", "sade", "jde", "jade", "epsde", "code", "shade", "lshade"]
# The thesis's study, as the arguments of run_study.
FULL_SIZE: dict[str, Any] = {
    "algorithms": THESIS,
    "functions": list(range(1, 26)),
    "dims": [10, 30],
    "runs": 25,
    "max_evals": 500_000,
    "seed": 0,
    "suite": suites.DEFAULT,
}
REDUCED = "reduced"
CUSTOM = "custom"

_PER_INCH = {"cm": 2.54, "mm": 25.4, "pt": 72.27, "in": 1}  # TeX's points
_JOINERS = "\u200c\u200d・"


def _is_none(value: object) -> bool:
    """Tell whether the value of a list parameter says that it has no entries."""
    return str(value).lower() in ("none", "", "[]")


def _function_numbers(text: str, suite: Suite) -> list[int]:
    """Return the functions that one word such as "F9", "1-5" or "all" names."""
    word = text.lower().replace("all", f"1-{suite.numbers[-1]}")
    match = re.fullmatch(r"f?(\d+)(?:\.0)?(?:-f?(\d+))?", word)
    if not match:
        raise ValueError(f'functions must be like 9, F9, "1,9" or "1-5", not {text!r}')
    first = suite.checked_number(int(match[1]))
    last = suite.checked_number(int(match[2] or match[1]))
    if first > last:
        raise ValueError(
            f"a range of functions must rise, as in {last}-{first}, not {text!r}"
        )
    return [number for number in suite.numbers if first <= number <= last]


def _functions(value: object, suite: Suite) -> list[Any]:
    """Return the suite's numbers in order, and after them the user's problems."""
    numbers: set[int] = set()
    problems = []
    for entry in typed.entries("functions", value, "[,;]"):
        if isinstance(entry, Problem):
            problems.append(entry)
        elif is_reference(entry):
            problems += problems_in(str(entry))
        else:
            with_plain_ranges = re.sub(r"\s*(-|–|\.\.)\s*", "-", str(entry))
            for word in with_plain_ranges.split():
                numbers.update(_function_numbers(word, suite))
    return [*sorted(numbers), *problems]


def _dims(value: object, suite: Suite) -> list[int]:
    """Return the dimensions in order. Each may be typed as 10, 10D or 10-D."""
    dims = set()
    for entry in typed.entries("dims", value, r"[,;\s]"):
        if isinstance(entry, str):
            entry = re.sub(r"(?i)(?<=\d)-?d$", "", entry)
        dims.add(suite.checked_dim(typed.number("dims", entry)))
    return sorted(dims)


def _expanded(entry: object) -> list[Any]:
    """Return the algorithms of one entry: the library's as labels, unless named."""
    if not isinstance(entry, str):
        return [entry]
    if is_reference(entry):
        return algorithms_in(entry)
    if entry.lower() == "all":
        return TWELVE
    words = typed.split(entry, r"\s+(?=[A-Za-z])")
    algorithms = [algorithm for word in words for algorithm in swept(word)]
    return [each if each.name else each.label for each in algorithms]


def _labels_in_several_files(groups: list[list[Any]]) -> set[str]:
    """Return the labels that several files give, as old/mine.py and new/mine.py may."""
    files = defaultdict(set)
    for group in groups:
        for algorithm in group:
            if origin := origin_of(algorithm):
                files[algorithm.label].add(origin.file.path)
    return {label for label, paths in files.items() if len(paths) > 1}


def _each_once(algorithms: list[Any]) -> list[Any]:
    """Drop repeats, as where two sweeps share a point."""
    distinct: dict[object, Any] = {}
    for algorithm in algorithms:
        if isinstance(algorithm, str):
            distinct.setdefault(algorithm, algorithm)
        elif origin := origin_of(algorithm):
            distinct.setdefault(
                (origin.file.path, origin.text, algorithm.label), algorithm
            )
        elif algorithm not in distinct.values():
            distinct[id(algorithm)] = algorithm
    return list(distinct.values())


def _algorithms(value: object) -> list[object]:
    """Return labels in their standard spelling, and objects as they were given."""
    entries = with_rules_wrapped(typed.entries("algorithms", value, "[,;\n]"))
    groups = [_expanded(entry) for entry in entries]
    refuse_too_many(sum(map(len, groups)))
    ambiguous = _labels_in_several_files(groups)
    algorithms = []
    for entry, group in zip(entries, groups, strict=True):
        if is_reference(entry) and any(each.label in ambiguous for each in group):
            group = algorithms_in(str(entry), with_path=True)
        algorithms += group
    algorithms = _each_once(algorithms)
    checked_algorithms(algorithms)
    return algorithms


def _variants(value: object) -> list[object]:
    """Read notebook 07's algorithms, of which there may be none."""
    return [] if _is_none(value) else _algorithms(value)


def _text(name: str, value: object) -> str | None:
    """Return a parameter's text, or None if it is empty."""
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike | None):
        raise ValueError(f"{name} must be text, not {value!r}")
    return None if value in (None, "") else str(value)


def _count(name: str, value: object) -> int:
    """Return a whole number of 1 or more."""
    return checks.whole(name, typed.number(name, value))


def _suite(value: object) -> str:
    """Return a suite's name, such as cec2017 for "CEC 2017"."""
    name = re.sub(r"[\s_-]", "", str(value)).lower()
    return checks.one_of("suite", name, suites.NAMES)


def _yes_or_no(name: str, value: object) -> bool:
    """Return a truth value, which may be typed as a word or a digit."""
    word = str(value).strip().lower()
    if word in ("true", "yes", "1"):
        return True
    if word in ("false", "no", "0"):
        return False
    return checks.flag(name, value)


def name_is_a_number(value: object) -> ValueError:
    """Return the error for a study_name whose spelling was lost on its way here."""
    return ValueError(
        f"study_name must be text, but it came as the number {value}, which may not be "
        "what you typed: 1.10 becomes 1.1, and 007 becomes 7. Give it to papermill "
        "with -r in place of -p, and put it in quotes in YAML or in a cell."
    )


def _study_name(value: object) -> str | None:
    """Return a name that suits a folder on any system."""
    if isinstance(value, float):
        raise name_is_a_number(value)
    name = _text("study_name", value)
    if name is None:
        return None
    # Many scripts need marks for vowels, or joiners. To a pattern these are no letters.
    letters = "".join(
        "a" if sign in _JOINERS or unicodedata.category(sign).startswith("M") else sign
        for sign in name
    )
    suits_a_folder = re.fullmatch(r"\w([\w.,=+ -]{0,98}[\w+-])?", letters)
    if not suits_a_folder or len(name.encode()) > 255:
        raise ValueError(
            "study_name must suit a folder (100 letters, digits or _ .,=+-), "
            f"not {value!r}"
        )
    return name


def _style(value: object) -> str | None:
    """Return the name of one of matplotlib's styles, or the absolute path of a file."""
    name = _text("style", value)
    if name is None or name in ("default", *matplotlib.style.available):
        return name
    path = located(name)
    if not path.is_file():
        known = [each for each in matplotlib.style.available if each[0] != "_"]
        raise ValueError(
            f"style must be a file, or one of {', '.join(known)}, not {value!r}"
        )
    try:
        read_style(path)
    except UnicodeDecodeError:
        raise ValueError(f"style {name} must be saved as UTF-8 text") from None
    return str(path)


def inches(width: object) -> float:
    """Return a width such as "16cm" or "8,5 cm" in inches."""
    text = str(width).strip().lower().replace(",", ".")
    match = re.fullmatch(r"(\d+\.?\d*)\s*(cm|mm|pt|in)(?:ch|ches)?", text)
    size = float(match[1]) / _PER_INCH[match[2]] if match else 0
    if not 2 <= size <= 40:
        raise ValueError(
            "width must be like 16cm, 85mm, 3.5in or 345pt, from 2in to 40in, "
            f"not {width!r}"
        )
    return size


def _width(value: object) -> str | None:
    """Return a width as it was typed, once `inches` has accepted it."""
    if value in (None, ""):
        return None
    inches(value)
    return str(value)


def _paths(name: str, value: object) -> list[Path]:
    """Return files or folders that exist. A comma parts them, unless a name has it."""
    if _is_none(value):
        return []
    paths = []
    for text in map(str, value if isinstance(value, list | tuple) else [value]):
        if located(text).exists():
            paths.append(located(text))
        else:
            paths += [located(str(each)) for each in typed.entries(name, text, "[,;]")]
    for path in paths:
        if not path.exists():
            raise ValueError(f"{name} must be files or folders, but there is no {path}")
    return paths


def _only(value: object) -> list[str]:
    """Return the names of the only figures and tables to write."""
    if _is_none(value):
        return []
    names = [str(entry) for entry in typed.entries("only", value, "[,;]")]
    for name in names:
        if name != file_name(name):
            raise ValueError(
                f"only must name files without endings, such as F09_30D, not {name!r}"
            )
    return names


def _subfolder(value: object) -> str | None:
    """Return "reduced", "custom", or None to let the other parameters decide."""
    if value is None:
        return None
    return checks.one_of("subfolder", value, (REDUCED, CUSTOM))


READERS: dict[str, Callable[..., Any]] = {
    "suite": _suite,
    "algorithms": _algorithms,
    "variants": _variants,
    "functions": _functions,
    "dims": _dims,
    "runs": lambda value: _count("runs", value),
    "max_evals": lambda value: _count("max_evals", value),
    "seed": lambda value: checks.whole("seed", typed.number("seed", value), 0, 2**128),
    "recompute": lambda value: _yes_or_no("recompute", value),
    "store": lambda value: _text("store", value),
    "output": lambda value: _text("output", value),
    "n_jobs": lambda value: worker_count("n_jobs", typed.number("n_jobs", value)),
    "scheduler": lambda value: _text("scheduler", value),
    "study_name": _study_name,
    "style": _style,
    "width": _width,
    "stamp": lambda value: _yes_or_no("stamp", value),
    "baseline": lambda value: _text("baseline", value),
    "focus": lambda value: _text("focus", value),
    "rivals": lambda value: _paths("rivals", value),
    "only": _only,
    "subfolder": _subfolder,
    "parameter_files": lambda value: _paths("parameter_files", value),
}


def read(given: Mapping[str, object]) -> dict[str, Any]:
    """Return those entries of `given` that are parameters, each checked on its own."""
    suite = suites.named(_suite(given.get("suite", suites.DEFAULT)))
    values = {}
    for name, reader in READERS.items():
        if name not in given:
            continue
        if name in ("functions", "dims"):
            values[name] = reader(given[name], suite)
        else:
            values[name] = reader(given[name])
    return values
