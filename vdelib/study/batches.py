"""Runs of one experiment from several sources, put together so that each counts once.

Two runs with known seeds are the same if their seeds and numbers are. A foreign file
has no seeds, and may number its runs otherwise, so its runs are known by their errors.
"""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from vdelib.engine.problem import SOLVED

Errors: TypeAlias = dict[int, float]  # of one run, by fes
Runs: TypeAlias = dict[int, Errors]  # by the run's number

_AT_THE_END = 0  # the fes of a run's final error, where its budget is unknown


@dataclass
class Batch:
    """The runs of one algorithm on one problem, from one source.

    A `seed` or a `version` that is unknown is empty.
    """

    label: str
    problem: tuple[Any, int]  # the function and the dimension
    seed: str
    version: str
    runs: Runs = field(default_factory=dict)
    path: Path = Path()
    has_stopped: bool = False  # each fes is where its run stopped, and no checkpoint
    place: int = 0  # among the batches that are reconciled


def reconciled(batches: Sequence[Batch]) -> list[tuple[Batch, dict[int, int]]]:
    """Merge the batches of one experiment into one for each seed, with each run once.

    Each merged batch comes with the number in the whole for each of its runs. A run
    keeps its number, unless an earlier batch has one of that batch's numbers.
    """
    copies = []
    for place, batch in enumerate(batches):
        copies.append(dataclasses.replace(batch, runs=dict(batch.runs), place=place))
    # Known seeds and large batches go first: they show which others belong together.
    copies.sort(key=lambda batch: (not batch.seed, -len(batch.runs)))

    merged: list[Batch] = []
    for batch in copies:
        for known in merged:
            _move_matching_runs(batch, known)
        for known in merged:
            if _are_separate_parts(batch, known):
                _move_runs(batch, known, list(batch.runs))
        if batch.runs:
            merged.append(batch)
    merged.sort(key=lambda batch: batch.place)
    return _numbered(merged)


def _move_matching_runs(batch: Batch, known: Batch) -> None:
    """Move to `known` those runs of `batch` that its seed or its errors put there."""
    if batch.seed:
        if batch.seed == known.seed:
            _move_runs(batch, known, list(batch.runs))
        return
    if not batch.runs:
        return
    shift = shift_between(batch.runs, known)
    if shift is None:
        return
    if shift == 0 and not known.seed:  # two copies of one foreign set of runs
        numbers = list(batch.runs)
    else:  # nothing shows that its other runs belong there too
        numbers = [number for number in batch.runs if number - shift in known.runs]
    _move_runs(batch, known, numbers, shift)


def _are_separate_parts(batch: Batch, known: Batch) -> bool:
    """Tell whether both are foreign, and have no run at the same checkpoint.

    They then count as parts of one set, such as a file for each checkpoint.
    """
    if not batch.runs or batch.seed or known.seed:
        return False
    first_comparison = next(_comparisons(batch.runs, known.runs, shift=0), None)
    return first_comparison is None


def _move_runs(source: Batch, known: Batch, numbers: list[int], shift: int = 0) -> None:
    """Move runs from `source` to `known`, whose errors stand where both have one."""
    for number in numbers:
        errors = source.runs.pop(number)
        known_errors = known.runs.get(number - shift, {})
        known.runs[number - shift] = errors | known_errors
    known.place = min(known.place, source.place)


def _numbered(batches: list[Batch]) -> list[tuple[Batch, dict[int, int]]]:
    """Pair each batch with new numbers for its runs, which no other batch has."""
    numbered = []
    taken: set[int] = set()
    for batch in batches:
        shift = 0
        if not taken.isdisjoint(batch.runs):
            shift = max(taken) + 1 - min(batch.runs)
        new_numbers = {number: number + shift for number in sorted(batch.runs)}
        taken.update(new_numbers.values())
        numbered.append((batch, new_numbers))
    return numbered


def shift_between(runs: Runs, known: Batch) -> int | None:
    """Return by how much `runs` are numbered higher than the same runs in `known`.

    It is None if the errors do not show that they have runs in common.
    """
    if _match(runs, known.runs, shift=0):
        return 0
    # Among many shifts one may match by chance, so the smaller set must be evidence.
    if len(known.runs) <= len(runs):
        is_evidence = bool(known.seed) or is_telling(known.runs)
    else:
        is_evidence = is_telling(runs)
    if is_evidence:
        for shift in _possible_shifts(runs, known.runs):
            if _match(runs, known.runs, shift):
                return shift
    return None


def is_telling(runs: Runs) -> bool:
    """Tell whether the errors are varied enough that no other runs would have them."""
    unsolved: set[float] = set()
    for errors in runs.values():
        unsolved.update(error for error in errors.values() if error > SOLVED)
    return len(unsolved) > 1


def _possible_shifts(runs: Runs, known: Runs) -> Iterable[int]:
    """Return the shifts that put one range of numbers within the other."""
    firsts_aligned = min(runs) - min(known)
    lasts_aligned = max(runs) - max(known)
    lowest, highest = sorted([firsts_aligned, lasts_aligned])
    if highest - lowest > len(runs) + len(known):  # numbers with wide gaps
        return [lowest, highest]
    return range(lowest, highest + 1)


def _match(runs: Runs, known: Runs, shift: int) -> bool:
    """Tell whether there are errors to compare at this shift, and all are the same."""
    comparisons = _comparisons(runs, known, shift)
    first_is_same = next(comparisons, False)
    return first_is_same and all(comparisons)


def _comparisons(runs: Runs, known: Runs, shift: int) -> Iterator[bool]:
    """Yield whether the errors are the same, at each checkpoint that both sets have.

    Run `n` of `runs` is compared with run `n - shift` of `known`.
    """
    numbers: Iterable[int] = runs
    if len(known) < len(runs):  # going through the smaller set is quicker
        numbers = (number + shift for number in known)
    for number in numbers:
        if number in runs and number - shift in known:
            yield from _run_comparisons(runs[number], known[number - shift])


def _run_comparisons(errors: Errors, known: Errors) -> Iterator[bool]:
    """Yield whether two runs have the same error, at each checkpoint that both have."""
    if _AT_THE_END in errors or _AT_THE_END in known:
        yield _is_same_error(errors[max(errors)], known[max(known)])
    else:
        for fes in errors.keys() & known.keys():
            yield _is_same_error(errors[fes], known[fes])


def _is_same_error(first: float, second: float) -> bool:
    """Tell whether two errors are equal, but for how files write them."""
    if math.isnan(first) and math.isnan(second):
        return True
    if 0 in (first, second) and first + second <= SOLVED:  # contests write solved as 0
        return True
    return math.isclose(first, second, rel_tol=1e-14)  # spreadsheets keep 15 digits
