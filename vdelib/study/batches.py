"""Runs of one experiment from several sources, put together so that each counts once.

Two runs with known seeds are the same if their seeds and numbers are. A foreign file
has no seeds, and may number its runs otherwise, so its runs are known by their errors.
"""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from vdelib.engine.problem import SOLVED
from vdelib.study import suites

Errors: TypeAlias = dict[int, float]  # of one run, by fes
Runs: TypeAlias = dict[int, Errors]  # by the run's number

AT_THE_END = 0  # the fes of a run's final error, where its budget is unknown
# A run that finishes its last generation misses its budget a little.
BUDGET_TOLERANCE = 0.01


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
    settings: dict[str, str] = field(default_factory=dict)  # a file's constant columns

    @property
    def ends(self) -> dict[int, int]:
        """The last fes of each run."""
        return {number: max(errors) for number, errors in self.runs.items()}

    @functools.cached_property
    def is_of_a_suite(self) -> bool:
        """Whether the problem is a suite's, and not the user's."""
        suite, _ = suites.parsed(self.problem[0])
        return suite is not None

    def is_solved(self, error: float) -> bool:
        """Tell whether an error ends a run on a suite. A user's may have any units."""
        return self.is_of_a_suite and error <= SOLVED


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
            _refuse_doubtful_runs(batch, known)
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
    shift = shift_between(batch, known)
    if shift is None:
        return
    if shift == 0 and not known.seed:  # two copies of one foreign set of runs
        numbers = list(batch.runs)
    else:  # nothing shows that its other runs belong there too
        numbers = [number for number in batch.runs if number - shift in known.runs]
    _move_runs(batch, known, numbers, shift)


def _refuse_doubtful_runs(batch: Batch, known: Batch) -> None:
    """Raise a ValueError if runs with `known`'s numbers may be no further runs."""
    if batch.seed:
        return
    pairs = list(_pairs(batch.runs, known.runs, shift=0))
    both_have = (
        f"{known.path} and {batch.path} have the same run numbers of {batch.label}"
    )
    differing = [pair for pair in pairs if not _is_same_error(*pair, known)]
    # Zeros alone show no rounding: solved runs have them too.
    has_evidence = any(0 not in pair for pair in differing)
    if has_evidence and all(_is_rounded(*pair) for pair in differing):
        raise ValueError(
            f"{both_have}, and their errors differ only by rounding. Drop one file if "
            "they are the same runs, or else number the runs on in one of them."
        )
    for name, value in batch.settings.items():
        if differing and known.settings.get(name, value) != value:
            raise ValueError(
                f"{both_have}, with another {name!r}. If that is a setting, give each "
                "a name of its own in the column 'algorithm', or else number the runs "
                "on in one of them."
            )


def _is_rounded(first: float, second: float) -> bool:
    """Tell whether one error may be the other, written with fewer digits."""
    if not math.isfinite(first - second):
        return False
    numbers = [Decimal(str(error)).normalize() for error in (first, second)]
    last_place = max(int(number.as_tuple().exponent) for number in numbers)
    half_a_unit = 0.5 * 10.0**last_place
    single_precision = 2e-7 * abs(first)
    return abs(first - second) <= half_a_unit + single_precision


def _are_separate_parts(batch: Batch, known: Batch) -> bool:
    """Tell whether both are foreign, and have no run at the same checkpoint.

    They then count as parts of one set, such as a file for each checkpoint.
    """
    if not batch.runs or batch.seed or known.seed:
        return False
    first_pair = next(_pairs(batch.runs, known.runs, shift=0), None)
    return first_pair is None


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


def shift_between(batch: Batch, known: Batch) -> int | None:
    """Return by how much a batch's runs are numbered higher than the same in `known`.

    It is None if the errors do not show that they have runs in common.
    """
    if _match(batch.runs, known, shift=0):
        return 0
    # Among many shifts one may match by chance, so the smaller set must be evidence.
    if len(known.runs) <= len(batch.runs):
        is_evidence = bool(known.seed) or is_telling(known)
    else:
        is_evidence = is_telling(batch)
    if is_evidence:
        for shift in _possible_shifts(batch.runs, known.runs):
            if _match(batch.runs, known, shift):
                return shift
    return None


def is_telling(batch: Batch) -> bool:
    """Tell whether the errors are varied enough that no other runs would have them."""
    unsolved = set()
    for errors in batch.runs.values():
        for error in errors.values():
            if abs(error) > 0 and not batch.is_solved(error):
                unsolved.add(error)
    return len(unsolved) > 1


def _possible_shifts(runs: Runs, known: Runs) -> Iterable[int]:
    """Return the shifts that put one range of numbers within the other."""
    firsts_aligned = min(runs) - min(known)
    lasts_aligned = max(runs) - max(known)
    lowest, highest = sorted([firsts_aligned, lasts_aligned])
    if highest - lowest > len(runs) + len(known):  # numbers with wide gaps
        return [lowest, highest]
    return range(lowest, highest + 1)


def _match(runs: Runs, known: Batch, shift: int) -> bool:
    """Tell whether there are errors to compare at this shift, and all are the same."""
    pairs = _pairs(runs, known.runs, shift)
    comparisons = (_is_same_error(*pair, known) for pair in pairs)
    first_is_same = next(comparisons, False)
    return first_is_same and all(comparisons)


def _pairs(runs: Runs, known: Runs, shift: int) -> Iterator[tuple[float, float]]:
    """Yield the two errors at each checkpoint that both sets have.

    Run `n` of `runs` is paired with run `n - shift` of `known`.
    """
    numbers: Iterable[int] = runs
    if len(known) < len(runs):  # going through the smaller set is quicker
        numbers = (number + shift for number in known)
    for number in numbers:
        if number in runs and number - shift in known:
            yield from _run_pairs(runs[number], known[number - shift])


def _run_pairs(errors: Errors, known: Errors) -> Iterator[tuple[float, float]]:
    """Yield the errors of two runs at each checkpoint that both have."""
    if AT_THE_END in errors or AT_THE_END in known:
        yield errors[max(errors)], known[max(known)]
    else:
        for fes in errors.keys() & known.keys():
            yield errors[fes], known[fes]


def _is_same_error(first: float, second: float, batch: Batch) -> bool:
    """Tell whether two errors on a batch's problem differ only as files write them."""
    if math.isnan(first) and math.isnan(second):
        return True
    if 0 in (first, second) and batch.is_solved(first + second):  # as contests write it
        return True
    return math.isclose(first, second, rel_tol=1e-14)  # spreadsheets keep 15 digits
