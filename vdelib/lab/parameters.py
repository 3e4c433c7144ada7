"""Notebook parameters, read as people type them."""

import contextlib
import itertools
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import psutil

from vdelib import checks, suites
from vdelib.algorithms import configured
from vdelib.optimize.workers import worker_count
from vdelib.problem import Suite
from vdelib.study.plan import checked_algorithms

THESIS = ["de", "vde1", "vde2", "vde3"]
# What "all" stands for in a notebook.
TWELVE = [*THESIS, "fade", "sade", "jde", "jade", "epsde", "code", "shade", "lshade"]
FULL_SIZE: dict[str, Any] = {
    "algorithms": THESIS,
    "functions": list(range(1, 26)),
    "dims": [10, 30],
    "runs": 25,
    "max_evals": 500_000,
    "seed": 0,
    "suite": suites.DEFAULT,
}
SIDE_FOLDERS = ("reduced", "custom")
_AMBIGUOUS = r"[1-9]\d{0,2}\.\d{3}"


def _entries(name: str, value: object, separators: str) -> list[object]:
    """The entries of a list, of text such as "[1, 9]", or of a mixture of them."""
    if isinstance(value, str):
        parts = (
            part.strip().strip("'\"") for part in re.split(f"[{separators}]", value.strip().strip("[]()"))
        )
        entries: list[object] = [part for part in parts if part]
    elif isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        entries = [entry for item in value for entry in _entries(name, item, separators)]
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
            raise ValueError(
                f"{name} is {text}, where the point may mark thousands or decimals. Write "
                f"{text.replace('.', '')} if you mean thousands."
            )
        if re.fullmatch(r"\d{1,3}(([,\s'’]\d{3})+|(\.\d{3}){2,})", text):
            text = re.sub(r"\D", "", text)
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(text)
    return value


def refuse_lost_thousands(namespace: Mapping[str, Any]) -> None:
    """papermill and Python both make 500.0 of 500.000, so look at the command, its files and the cells."""
    if not (suspects := [name for name in READERS if isinstance(namespace.get(name), float)]):
        return
    typed = list(map(str, namespace.get("In", [])))
    with contextlib.suppress(psutil.Error, OSError):
        parent = psutil.Process(os.getppid())
        typed.append(" ".join(words := parent.cmdline()))
        for flag, file in itertools.pairwise(words):
            if flag in ("-f", "--parameters_file"):
                typed.append(Path(parent.cwd(), file).read_text("utf-8", "replace"))
    for name in suspects:
        for text in re.findall(rf"\b{name}\W+({_AMBIGUOUS})(?![\w.])", "\n".join(typed)):
            if float(text) == namespace[name]:
                _number(name, text)


def _functions(value: object, suite: Suite) -> list[int]:
    tight = re.sub(r"\s*(-|–|\.\.)\s*", "-", value) if isinstance(value, str) else value
    numbers: list[int] = []
    for entry in _entries("functions", tight, r",;\s"):
        text = str(entry).lower().replace("all", f"1-{suite.numbers[-1]}")
        if not (match := re.fullmatch(r"f?(\d+)(?:\.0)?(?:[-–]f?(\d+))?", text)):
            raise ValueError(
                f'functions must be like 9, F9, "1,9" or "1-5"; cannot read {entry!r} in {value!r}'
            )
        first, last = (suite.checked_number(int(text)) for text in (match[1], match[2] or match[1]))
        if first > last:
            raise ValueError(f"a range of functions must rise, as in {last}-{first}, not {entry!r}")
        numbers += [number for number in suite.numbers if first <= number <= last]
    return sorted(set(numbers))


def _dims(value: object, suite: Suite) -> list[int]:
    entries = _entries("dims", value, r",;\s")
    plain = (re.sub(r"(?i)(?<=\d)-?d$", "", entry) if isinstance(entry, str) else entry for entry in entries)
    return sorted({suite.checked_dim(_number("dims", entry)) for entry in plain})


def _algorithms(value: object) -> list[object]:
    """Names in their standard spelling. In JupyterLab the list may hold objects too."""
    chosen: list[object] = []
    for entry in _entries("algorithms", value, ",;"):
        if not isinstance(entry, str):
            chosen.append(entry)
        elif entry.lower() == "all":
            chosen += TWELVE
        else:
            chosen += [configured(word).label for word in re.split(r"\s+(?=[A-Za-z])", entry)]
    chosen = [entry for place, entry in enumerate(chosen) if entry not in chosen[:place]]
    checked_algorithms(chosen)
    return chosen


def _variants(value: object) -> list[object]:
    return [] if value is None or str(value).lower() in ("none", "", "[]") else _algorithms(value)


def _text(name: str) -> Callable[[object], str | None]:
    def read(value: object) -> str | None:
        if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike | None):
            raise ValueError(f"{name} must be text, not {value!r}")
        return None if value in (None, "") else str(value)

    return read


def _suite(value: object) -> str:
    return checks.one_of("suite", re.sub(r"[\s_-]", "", str(value)).lower(), suites.NAMES)


def _yes_or_no(name: str, value: object) -> bool:
    words = dict.fromkeys(["true", "yes", "1"], True) | dict.fromkeys(["false", "no", "0"], False)
    return checks.flag(name, words.get(str(value).strip().lower(), value))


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
}


def read(given: Mapping[str, object]) -> dict[str, Any]:
    """Those entries of `given` that are parameters, checked and in their standard form."""
    suite = suites.named(_suite(given.get("suite", suites.DEFAULT)))
    return {
        name: reader(given[name], suite) if name in ("functions", "dims") else reader(given[name])
        for name, reader in READERS.items()
        if name in given
    }


def departures(values: Mapping[str, Any], full_size: Mapping[str, Any] = FULL_SIZE) -> dict[str, Any]:
    return {name: values[name] for name, full in full_size.items() if values.get(name, full) != full}


def side_folder(changed: Mapping[str, Any], full_size: Mapping[str, Any] = FULL_SIZE) -> str:
    """Where the results of a changed study go, so that they never replace the full-size ones."""

    def is_less(name: str, value: Any) -> bool:  # noqa: ANN401
        full = full_size[name]
        if isinstance(full, list):
            return all(entry in full for entry in value)
        return name not in ("seed", "suite") and value < full

    if not changed:
        return ""
    return "reduced" if all(is_less(name, value) for name, value in changed.items()) else "custom"


def checked_folder(name: str, path: str | Path) -> Path:
    folder = Path(path).expanduser().absolute()
    existing = next((place for place in (folder, *folder.parents) if place.exists()), None)  # a drive may not
    if not existing or not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"{name} must be a folder that can be written to, not {str(path)!r}")
    return folder
