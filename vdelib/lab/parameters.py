"""Notebook parameters, read as people type them."""

import contextlib
import functools
import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import matplotlib.style

from vdelib.algorithms import swept
from vdelib.algorithms.text import refuse_too_many
from vdelib.engine.problem import Suite
from vdelib.lab.own_files import located, parent_command
from vdelib.lab.references import algorithms_in, is_reference, origin_of, problems_in
from vdelib.optimize import Problem
from vdelib.report.plots.style import read_style
from vdelib.study import suites
from vdelib.study.plan import checked_algorithms, with_rules_wrapped
from vdelib.support import checks
from vdelib.support.workers import worker_count

THESIS = ["de", "vde1", "vde2", "vde3"]
# What "all" stands for in a notebook.
TWELVE = [*THESIS, "fade", "sade", "jde", "jade", "epsde", "code", "shade", "lshade"]
FULL_SIZE: dict[str, Any] = {
    "algorithms": THESIS,
    "functions": list(range(1, 26)),
    "dims": [10, 30],
}
FULL_SIZE |= {"runs": 25, "max_evals": 500_000, "seed": 0, "suite": suites.DEFAULT}
_PER_INCH = {"cm": 2.54, "mm": 25.4, "pt": 72.27, "in": 1}  # TeX's points
_JOINERS = "\u200c\u200d・"
_AMBIGUOUS = r"[1-9]\d{0,2}\.\d{3}"


def _split(text: str, separators: str) -> Iterator[str]:
    """At the separators that are in no brackets."""
    depth, start = 0, 0
    for match in re.finditer(
        rf"""(?<==)\s*('[^']*'|"[^"]*")|[][()]|{separators}""", text
    ):
        depth += (match[0] in ("(", "[")) - (match[0] in (")", "]"))
        if depth <= 0 and re.fullmatch(r"[,;\s]+", match[0]):
            yield text[start : match.start()]
            start = match.end()
    yield text[start:]


def _entries(name: str, value: object, separators: str) -> list[object]:
    """The entries of a list, of text such as "[1, 9]", or of a mixture of them."""
    if isinstance(value, str):
        text = re.sub(r"(?s)^[\[(](.*)[\])]$", r"\1", value.strip())
        parts = (part.strip().strip("'\"") for part in _split(text, separators))
        entries: list[object] = [part for part in parts if part]
    elif isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        entries = [
            entry for item in value for entry in _entries(name, item, separators)
        ]
    else:
        entries = [value]
    if not entries:
        raise ValueError(f"{name} must have at least one entry, not {value!r}")
    return entries


def _number(name: str, value: object) -> object:
    """Text such as "1e5" or "100,000" as a number; anything else as it is, for a check to refuse."""
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch(_AMBIGUOUS, text):
            advice = f"Write {text.replace('.', '')} if you mean thousands."
            raise ValueError(
                f"{name} is {text}, where the point may mark thousands or decimals. {advice}"
            )
        if re.fullmatch(r"\d{1,3}(([,\s'’]\d{3})+|(\.\d{3}){2,})", text):
            text = re.sub(r"\D", "", text)
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(text)
    return value


def refuse_lost_thousands(namespace: Mapping[str, Any]) -> None:
    """papermill and Python both make 500.0 of 500.000, so look at the command, its files and the cells."""
    if not (
        suspects := [name for name in READERS if isinstance(namespace.get(name), float)]
    ):
        return
    typed = list(map(str, namespace.get("In", [])))
    words, files = parent_command()
    typed += [
        " ".join(words),
        *(file.read_text("utf-8", "replace") for file in files if file.is_file()),
    ]
    for name in suspects:
        for text in re.findall(
            rf"\b{name}\W+({_AMBIGUOUS})(?![\w.])", "\n".join(typed)
        ):
            if float(text) == namespace[name]:
                _number(name, text)


def _functions(value: object, suite: Suite) -> list[Any]:
    """Numbers, and after them the user's problems."""
    entries = _entries("functions", value, "[,;]")
    found = (
        p for e in entries for p in (problems_in(str(e)) if is_reference(e) else [e])
    )
    own = [problem for problem in found if isinstance(problem, Problem)]
    rest = (
        re.sub(r"\s*(-|–|\.\.)\s*", "-", str(e))
        for e in entries
        if not is_reference(e) and e not in own
    )
    numbers: list[int] = []
    for entry in " ".join(rest).split():
        text = str(entry).lower().replace("all", f"1-{suite.numbers[-1]}")
        if not (match := re.fullmatch(r"f?(\d+)(?:\.0)?(?:[-–]f?(\d+))?", text)):
            raise ValueError(
                f'functions must be like 9, F9, "1,9" or "1-5", not {entry!r} in {value!r}'
            )
        first, last = (
            suite.checked_number(int(text)) for text in (match[1], match[2] or match[1])
        )
        if first > last:
            raise ValueError(
                f"a range of functions must rise, as in {last}-{first}, not {entry!r}"
            )
        numbers += [number for number in suite.numbers if first <= number <= last]
    return [*sorted(set(numbers)), *own]


def _dims(value: object, suite: Suite) -> list[int]:
    entries = _entries("dims", value, r"[,;\s]")
    plain = (
        re.sub(r"(?i)(?<=\d)-?d$", "", entry) if isinstance(entry, str) else entry
        for entry in entries
    )
    return sorted({suite.checked_dim(_number("dims", entry)) for entry in plain})


def _expanded(entry: object) -> list[Any]:
    if not isinstance(entry, str):
        return [entry]
    if is_reference(entry):
        return algorithms_in(entry)
    if entry.lower() == "all":
        return TWELVE
    found = (
        algorithm
        for word in _split(entry, r"\s+(?=[A-Za-z])")
        for algorithm in swept(word)
    )
    return [algorithm if algorithm.name else algorithm.label for algorithm in found]


def _algorithms(value: object) -> list[object]:
    """Names in their standard spelling. In JupyterLab the list may hold objects too."""
    entries = with_rules_wrapped(_entries("algorithms", value, "[,;\n]"))
    groups = {place: _expanded(entry) for place, entry in enumerate(entries)}
    refuse_too_many(sum(map(len, groups.values())))
    paths = {
        k: origin[0].path
        for k, found in groups.items()
        if found and (origin := origin_of(found[0]))
    }
    files = Counter(
        label
        for label, _ in {
            (a.label, path) for k, path in paths.items() for a in groups[k]
        }
    )
    chosen: dict[object, object] = {}
    for place, found in groups.items():
        if is_reference(entry := entries[place]) and any(
            files[getattr(a, "label", "")] > 1 for a in found
        ):
            found = algorithms_in(
                str(entry), with_path=True
            )  # old/mine.py:VDE4 beside new/mine.py:VDE4
        for number, algorithm in enumerate(
            found
        ):  # each once, though two sweeps may share a point
            if origin := origin_of(algorithm):
                chosen.setdefault(
                    (origin[0].path, origin[1], 0 if "(" in origin[1] else number),
                    algorithm,
                )
            elif isinstance(algorithm, str) or algorithm not in chosen.values():
                chosen[algorithm if isinstance(algorithm, str) else id(algorithm)] = (
                    algorithm
                )
    checked_algorithms(chosen.values())
    return list(chosen.values())


def _variants(value: object) -> list[object]:
    return (
        []
        if value is None or str(value).lower() in ("none", "", "[]")
        else _algorithms(value)
    )


def _text(name: str) -> Callable[[object], str | None]:
    def read(value: object) -> str | None:
        if isinstance(value, bool) or not isinstance(
            value, str | int | os.PathLike | None
        ):
            raise ValueError(f"{name} must be text, not {value!r}")
        return None if value in (None, "") else str(value)

    return read


def _suite(value: object) -> str:
    return checks.one_of(
        "suite", re.sub(r"[\s_-]", "", str(value)).lower(), suites.NAMES
    )


def _yes_or_no(name: str, value: object) -> bool:
    words = dict.fromkeys(["true", "yes", "1"], True) | dict.fromkeys(
        ["false", "no", "0"], False
    )
    return checks.flag(name, words.get(str(value).strip().lower(), value))


def _study_name(value: object) -> str | None:
    name = (
        str(value) if isinstance(value, float) else _text("study_name")(value)
    )  # papermill's 0.2
    # Many scripts write their vowels as marks, or need joiners, which are no letters to a pattern.
    plain = "".join(
        "a" if unicodedata.category(c)[0] == "M" or c in _JOINERS else c
        for c in name or ""
    )
    if name and not (
        re.fullmatch(r"\w([\w.,=+ -]{0,98}[\w+-])?", plain)
        and len(name.encode()) <= 255
    ):
        raise ValueError(
            f"study_name must suit a folder (100 letters, digits or _ .,=+-), not {value!r}"
        )
    return name


def _style(value: object) -> str | None:
    if (name := _text("style")(value)) is None or name in (
        "default",
        *matplotlib.style.available,
    ):
        return name
    if not located(name).is_file():
        known = ", ".join(name for name in matplotlib.style.available if name[0] != "_")
        raise ValueError(f"style must be a file, or one of {known}, not {value!r}")
    try:
        read_style(located(name))
    except UnicodeDecodeError:
        raise ValueError(f"style {name} must be saved as UTF-8 text") from None
    return str(located(name))


def _width(value: object) -> float | None:
    """In inches."""
    if value in (None, ""):
        return None
    match = re.fullmatch(
        r"(\d+(?:[.,]\d*)?)\s*(cm|mm|pt|in)(?:ch|ches)?", str(value).strip().lower()
    )
    inches = float(match[1].replace(",", ".")) / _PER_INCH[match[2]] if match else 0
    if not 2 <= inches <= 40:
        raise ValueError(
            f"width must be like 16cm, 85mm, 3.5in or 345pt, from 2in to 40in, not {value!r}"
        )
    return inches


def _rivals(value: object) -> list[Path]:
    if value is None or str(value).lower() in ("none", "", "[]"):
        return []
    entries = value if isinstance(value, list | tuple) else [value]
    lists = (
        [e] if located(str(e)).exists() else _entries("rivals", str(e), "[,;]")
        for e in entries
    )
    paths = [located(str(name)) for names in lists for name in names]
    for path in itertools.filterfalse(Path.exists, paths):
        raise ValueError(
            f"rivals must be files or folders of results, but there is no {path}"
        )
    return paths


READERS: dict[str, Callable[..., Any]] = {
    "suite": _suite,
    "algorithms": _algorithms,
    "variants": _variants,
    "functions": _functions,
    "dims": _dims,
    "runs": lambda value: checks.whole("runs", _number("runs", value)),
    "max_evals": lambda value: checks.whole("max_evals", _number("max_evals", value)),
    "seed": lambda value: checks.whole("seed", _number("seed", value), 0, 2**128),
    "recompute": lambda value: _yes_or_no("recompute", value),
    "store": _text("store"),
    "output": _text("output"),
    "n_jobs": lambda value: worker_count("n_jobs", _number("n_jobs", value)),
    "scheduler": _text("scheduler"),
    "study_name": _study_name,
    "style": _style,
    "width": _width,
    "stamp": lambda value: _yes_or_no("stamp", value),
    "baseline": _text("baseline"),
    "focus": _text("focus"),
    "rivals": _rivals,
}
OF_THE_PAGE = ("study_name", "style", "width", "stamp")
OF_OWN_STUDY = ("baseline", "focus", "rivals")  # notebook 13's
OF_THE_MACHINE = (
    "recompute",
    "store",
    "output",
    "n_jobs",
    "scheduler",
)  # they change no result


def among(
    namespace: Mapping[str, object], full_size: Mapping[str, object]
) -> dict[str, object]:
    """A notebook's parameters. In one of an earlier release, a later parameter's name is a variable."""
    foreign = {name for name in OF_OWN_STUDY if name not in full_size}
    if "__builtins__" in namespace and "study_name" not in namespace:
        foreign.update(OF_THE_PAGE)
    if not isinstance(
        namespace.get("suite"), str | int | None
    ):  # notebook 04 had a table of that name
        foreign.add("suite")
    foreign.update(
        name for name in ("algorithms", "functions") if namespace.get(name) is None
    )
    return {
        name: namespace[name]
        for name in READERS
        if name in namespace and name not in foreign
    }


def read(given: Mapping[str, object]) -> dict[str, Any]:
    """Those entries of `given` that are parameters, checked and in their standard form."""
    suite = suites.named(_suite(given.get("suite", suites.DEFAULT)))
    of_suite = {
        name: functools.partial(READERS[name], suite=suite)
        for name in ("functions", "dims")
    }
    return {
        name: reader(given[name])
        for name, reader in (READERS | of_suite).items()
        if name in given
    }


def departures(
    values: Mapping[str, Any], full_size: Mapping[str, Any] = FULL_SIZE
) -> dict[str, Any]:
    return {
        name: values[name]
        for name, full in full_size.items()
        if values.get(name, full) != full
    }


def side_folder(
    changed: Mapping[str, Any], full_size: Mapping[str, Any] = FULL_SIZE
) -> str:
    """Whether a changed study is "reduced" or "custom"."""

    def is_less(name: str, value: Any) -> bool:  # noqa: ANN401
        full = full_size[name]
        if isinstance(full, list):
            return all(entry in full for entry in value)
        return name in ("runs", "max_evals") and value < full

    if not changed:
        return ""
    return (
        "reduced"
        if all(is_less(name, value) for name, value in changed.items())
        else "custom"
    )


def checked_folder(name: str, path: str | Path) -> Path:
    folder = Path(path).expanduser().absolute()
    existing = next(
        (place for place in (folder, *folder.parents) if place.exists()), None
    )  # a drive may not
    if not existing or not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(
            f"{name} must be a folder that can be written to, not {str(path)!r}"
        )
    return folder
