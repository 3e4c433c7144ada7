"""When two runs are the same run.

An experiment is what is run: the settings, the function, the dimension, the code, and the budget where the
algorithm paces itself by it. Its digest is its `version`. A run is a version, a seed and a number, of which
a foreign file has only the number. A label is for display, and a budget is how far a run was observed.
"""

import dataclasses
import hashlib
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from vdelib.engine.problem import SOLVED

Runs = dict[
    int, dict[int, float]
]  # errors by run and fes, which is 0 for the end of an unknown budget

# A longer run of these continues a shorter one. Any other may pace itself by its budget.
_UNPACED = {
    "de",
    "vde1",
    "vde2",
    "vde3",
    "fade",
    "sade",
    "jde",
    "jade",
    "code",
    "shade",
}


def may_pace_itself(settings: "pd.Series | dict[str, Any]") -> bool:
    return settings["kind"] not in _UNPACED or bool(settings["code"])


def _version(row: dict[str, Any]) -> dict[str, Any]:
    """All that must agree for two sets of runs to be of one experiment."""
    version = {
        name: value
        for name, value in row.items()
        if name != "seed" and pd.isna(value) is not True
    }
    version["code"] = re.sub(r"~\w+", "", row["code"])
    if version.get("cut_from") == row["max_evals"] or row["kind"] in _UNPACED:
        version.pop("cut_from", None)
    return version


def version_digest(row: dict[str, Any]) -> str:
    """Of a row of a study's settings: the same for any seed, and for any budget that changes nothing."""
    ignored = {"algorithm", *(() if may_pace_itself(row) else ["max_evals"])}
    # In a table with gaps, a whole number turns into a float.
    values = {
        n: float(v) if isinstance(v, int) else v
        for n, v in _version(row).items()
        if n not in ignored
    }
    return (
        "v"
        + hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:8]
    )


def told_apart(settings: pd.DataFrame) -> list[str]:
    """A label for each row, extended by what differs where one stands for several versions."""
    rows = [_version(row) for row in settings.to_dict("records")]
    names: dict[str, set[str]] = defaultdict(set)
    for (label, *_), places in settings.groupby(
        ["algorithm", "function", "dim"], sort=False
    ).indices.items():
        versions = [rows[place] for place in places]
        names[label] |= {
            n
            for v in versions
            for n in v
            if any(v[n] != other.get(n) for other in versions)
        }
    labels = []
    for row in rows:
        shown = row | {"code": row["code"][-8:]}
        note = ", ".join(
            f"{name}={shown.get(name)}" for name in sorted(names[row["algorithm"]])
        )
        labels.append(f"{row['algorithm']} [{note}]" if note else row["algorithm"])
    return labels


class Description(NamedTuple):
    """All that a cell's runs depend on, and the label that they are shown under."""

    algorithm: str
    settings: dict[str, object]
    function: int | str
    dim: int
    max_evals: int
    seed: int
    numerics: int
    code: str  # the fingerprint of the user's code, if there is any; after a +, of edits to the library

    @property
    def unedited(self) -> "Description":
        return self._replace(code=self.code.partition("+")[0])

    @property
    def row(self) -> dict[str, object]:
        """As in a study's `settings`."""
        return {
            name: value for name, value in self._asdict().items() if name != "settings"
        } | self.settings

    @property
    def key(self) -> str:
        """Of the runs of one experiment, with one seed and one budget."""
        identity = json.dumps(self._replace(algorithm="")._asdict(), sort_keys=True)
        return hashlib.sha256(identity.encode()).hexdigest()[:24]


@dataclass
class Batch:
    """The runs of one algorithm on one problem, from one source. What is unknown is empty."""

    label: str
    problem: tuple[Any, int]
    seed: str
    version: str
    runs: Runs = field(default_factory=dict)
    path: Path = Path()
    has_stopped: bool = False  # each fes is where its run stopped, and no checkpoint
    place: int = 0  # among its sources


def _agree(ours: dict[int, float], theirs: dict[int, float]) -> Iterator[bool]:
    """At each checkpoint that two runs share. Spreadsheets keep 15 digits; contests write 0 for solved."""
    if 0 in ours or 0 in theirs:
        ours, theirs = {0: ours[max(ours)]}, {0: theirs[max(theirs)]}
    for a, b in ((ours[fes], theirs[fes]) for fes in ours.keys() & theirs.keys()):
        yield (
            (0 in (a, b) and a + b <= SOLVED)
            or math.isclose(a, b, rel_tol=1e-14)
            or (a != a and b != b)
        )


def is_telling(runs: Runs) -> bool:
    """Other runs would not have these errors by chance."""
    return (
        len(
            {
                error
                for errors in runs.values()
                for error in errors.values()
                if error > SOLVED
            }
        )
        > 1
    )


def _fits(runs: Runs, known: Runs, shift: int) -> bool | None:
    """None if they have nothing in common."""
    fewer = runs if len(runs) <= len(known) else (number + shift for number in known)
    pairs = (
        (runs[n], known[n - shift]) for n in fewer if n in runs and n - shift in known
    )
    agreements = (each for pair in pairs for each in _agree(*pair))
    return next(agreements, None) and all(agreements)


def shift_between(runs: Runs, known: Batch) -> int | None:
    """By how much `runs` are numbered on from the same runs in `known`, if they are there."""
    if _fits(runs, known.runs, 0):
        return 0
    is_within = len(known.runs) <= len(runs)
    if not (
        is_telling(known.runs if is_within else runs) or (is_within and known.seed)
    ):
        return None
    first, last = sorted([min(runs) - min(known.runs), max(runs) - max(known.runs)])
    shifts = (
        range(first, last + 1)
        if last - first <= len(runs) + len(known.runs)
        else (first, last)
    )
    return next((shift for shift in shifts if _fits(runs, known.runs, shift)), None)


def _absorb(known: Batch, source: Batch, numbers: list[int], shift: int = 0) -> None:
    for number in numbers:
        known.runs[number - shift] = source.runs.pop(number) | known.runs.get(
            number - shift, {}
        )
    known.place = min(known.place, source.place)


def reconciled(batches: Sequence[Batch]) -> list[tuple[Batch, dict[int, int]]]:
    """The runs of one experiment, each once: a batch for each seed, with its runs' numbers in the whole.

    Known seeds are compared, and else the errors. A run keeps its number, unless an earlier one has it.
    """
    kept: list[Batch] = []
    copies = (
        dataclasses.replace(batch, runs=dict(batch.runs), place=k)
        for k, batch in enumerate(batches)
    )
    # Known seeds and large batches go first, since they show which of the others belong together.
    for batch in sorted(copies, key=lambda batch: (not batch.seed, -len(batch.runs))):
        for known in kept:
            if batch.seed and batch.seed == known.seed:
                _absorb(known, batch, list(batch.runs))
            elif (
                batch.runs
                and not batch.seed
                and (shift := shift_between(batch.runs, known)) is not None
            ):
                is_one = not (known.seed or shift)
                _absorb(
                    known,
                    batch,
                    [n for n in batch.runs if is_one or n - shift in known.runs],
                    shift,
                )
        for (
            known
        ) in kept:  # the parts of one foreign set of runs may have nothing in common
            if (
                batch.runs
                and not (batch.seed or known.seed)
                and _fits(batch.runs, known.runs, 0) is None
            ):
                _absorb(known, batch, list(batch.runs))
        kept += [batch] * bool(batch.runs)
    numbered, taken = [], set[int]()
    for batch in sorted(kept, key=lambda batch: batch.place):
        shift = 0 if taken.isdisjoint(batch.runs) else max(taken) + 1 - min(batch.runs)
        numbered.append(
            (batch, {number: number + shift for number in sorted(batch.runs)})
        )
        taken.update(numbered[-1][1].values())
    return numbered
