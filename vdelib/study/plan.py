"""From `run_study`'s arguments to checked cells, each with the key that it is stored under."""

import dataclasses
import hashlib
import json
import uuid
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from vdelib.algorithms import is_built_in, swept
from vdelib.algorithms.text import name_and_settings, refuse_too_many
from vdelib.engine.problem import AnyProblem, Suite
from vdelib.engine.run import checked_population
from vdelib.engine.steps.base import Algorithm
from vdelib.study import cell as cells
from vdelib.study import suites
from vdelib.study.cell import Cell, trace_points
from vdelib.study.external import External
from vdelib.study.identity import Description
from vdelib.support import checks, sources
from vdelib.support.memory import fits_in_memory

if TYPE_CHECKING:
    from vdelib.usercode.fingerprint import Fingerprint

_BYTES_PER_TRACE_POINT = (
    400  # in the stored form, the tables, and the copies made between them
)


class Planned(NamedTuple):
    cell: Cell
    description: Description
    runs: int
    traces: bool = True  # if not, the errors at the checkpoints will do


def _listed(name: str, given: object) -> list[object]:
    entries = (
        list(given)
        if isinstance(given, Iterable) and not isinstance(given, str)
        else [given]
    )
    if not entries:
        raise ValueError(f"{name} must have at least one entry, not {given!r}")
    return entries


def _refuse_repeats(name: str, labels: Iterable[object], advice: str) -> None:
    for label, count in Counter(labels).items():
        if count > 1:
            raise ValueError(f"{name} has {label} {count} times; {advice}")


def with_rules_wrapped(entries: list[object]) -> list[object]:
    """A bare rule gets its `CustomDE`."""
    if not any(
        hasattr(entry, "propose") and not is_built_in(entry) for entry in entries
    ):
        return entries
    from vdelib.algorithms.own import as_algorithm, told_apart

    is_bare = [hasattr(e, "propose") and not hasattr(e, "resolved") for e in entries]
    return told_apart(
        [
            as_algorithm(e, {}) if bare else e
            for e, bare in zip(entries, is_bare, strict=True)
        ]
    )


def checked_algorithms(algorithms: object) -> list[Algorithm | External]:
    def checked(entry: object) -> Sequence[Algorithm | External]:
        if isinstance(entry, External):
            return [entry]
        return (
            [External(entry)]
            if callable(entry) and not isinstance(entry, type)
            else swept(entry)
        )

    entries = with_rules_wrapped(_listed("algorithms", algorithms))
    refuse_too_many(
        sum(len(name_and_settings(e)[1]) if isinstance(e, str) else 0 for e in entries)
    )
    groups = [checked(entry) for entry in entries]
    known = {group[0].label: group[0] for group in groups if len(group) == 1}
    chosen: list[Algorithm | External] = []
    for group in groups:  # a sweep may pass through a point that is there already
        chosen += [
            entry
            for entry in group
            if len(group) == 1 or known.get(entry.label) != entry
        ]
        known |= {entry.label: entry for entry in group}
    _refuse_repeats(
        "algorithms", (entry.label for entry in chosen), "give each its own name="
    )
    return chosen


def _problems(functions: object, dims: object, suite: Suite) -> list[AnyProblem]:
    checked_dims = [suite.checked_dim(dim) for dim in _listed("dims", dims)]
    _refuse_repeats("dims", checked_dims, "list each once")
    problems: list[AnyProblem] = []
    for entry in _listed(
        "functions", suite.numbers if functions is None else functions
    ):
        if isinstance(entry, AnyProblem) and entry.users_code:
            problems.append(entry)
        elif callable(entry):
            raise ValueError(
                f"a function must be a number in the suite or a vdelib.Problem, not {entry!r}"
            )
        else:
            problems += [
                suite.problem(suite.checked_number(entry), dim) for dim in checked_dims
            ]
    names = (
        p.function if isinstance(p.function, str) else f"F{p.function}"
        for p in problems
    )
    labels = (f"{name} in {p.dim}-D" for name, p in zip(names, problems, strict=True))
    _refuse_repeats(
        "functions", labels, "list each once, and give each Problem its own name"
    )
    return problems


def fingerprint_of(cell: Cell) -> "Fingerprint | None":
    if is_built_in(cell.algorithm) and not cell.users_code:
        return None
    from vdelib.usercode.fingerprint import Fingerprint
    from vdelib.usercode.modules import is_users

    kind = type(
        cell.algorithm
    )  # a subclass has its parent's key and settings, but not its results
    code = cell.users_code + [kind] * is_users(kind.__module__)
    code += ["with its averages traced"] * getattr(
        cell.algorithm, "has_averages", False
    )  # unlike in 1.1
    return Fingerprint(code) if code else None


def _code_digest(
    label: str, cell: Cell, fingerprint: "Fingerprint | None", is_stored: bool
) -> str:
    if fingerprint is None:
        return ""
    if cell.stays_here:
        return uuid.uuid4().hex
    if (
        not is_stored
    ):  # a key of its own, but `report.joined` must know the same code again
        return f"{fingerprint.digest or uuid.uuid4().hex}~{uuid.uuid4().hex}"
    if fingerprint.digest:
        return fingerprint.digest
    why = f"an edit of the code could go unseen ({fingerprint.obstacle})"
    warnings.warn(
        f"The runs of {label} will be stored but never reused: {why}.", stacklevel=4
    )
    return uuid.uuid4().hex


def _edits_digest(names: tuple[str, ...], is_stored: bool) -> str:
    """Of what was edited in these files of the library."""
    if is_stored and (changed := sources.changed_since_import(names)):
        warnings.warn(
            f"vdelib's {', '.join(changed)} changed after it was imported, so these runs may be of either "
            "version and will never be reused. Restart Python to run the new code.",
            stacklevel=4,
        )
        return f"+{uuid.uuid4().hex}"
    edited = sources.edited(names)
    return (
        f"+{hashlib.sha256(json.dumps(edited).encode()).hexdigest()[:16]}"
        if edited
        else ""
    )


def largest_population(
    algorithms: object, functions: object, dims: object, suite: str
) -> int:
    chosen, tasks = (
        checked_algorithms(algorithms),
        _problems(functions, dims, suites.named(suite)),
    )
    return max(
        algorithm.resolved(task.traits).pop_size or 0
        for algorithm in chosen
        for task in tasks
    )


def plan(
    algorithms: object,
    functions: object,
    dims: object,
    runs: int,
    max_evals: int | None,
    seed: int,
    is_stored: bool,
    suite: str = suites.DEFAULT,
) -> list[Planned]:
    runs, seed = checks.whole("runs", runs), checks.whole("seed", seed, 0, 2**128)
    max_evals = None if max_evals is None else checks.whole("max_evals", max_evals)
    chosen, problems = (
        checked_algorithms(algorithms),
        _problems(functions, dims, suites.named(suite)),
    )
    budgets = {
        task: max_evals or suites.named(suite).budget(task.dim) for task in problems
    }
    points = (
        len(chosen) * runs * sum(len(trace_points(*pair)) for pair in budgets.items())
    )
    count = len(chosen) * len(problems) * runs
    fits_in_memory(f"the tables of {count:,} runs", points * _BYTES_PER_TRACE_POINT)
    planned: list[Planned] = []
    edits: dict[tuple[str, ...], str] = {}
    for algorithm in chosen:
        for task, budget in budgets.items():
            resolved = algorithm.resolved(task.traits)
            if isinstance(resolved, Algorithm):
                task.warn_of_mix_ups(
                    checked_population(resolved, task.dim, budget), stacklevel=3
                )
            cell, label = Cell(resolved, task, budget, seed), algorithm.label
            if (fingerprint := fingerprint_of(cell)) and fingerprint.warn_if_outdated(
                stacklevel=3
            ):
                cell = dataclasses.replace(cell, stays_here=True)
            # A user's code may live in a new file of the library, or call one that no other run does.
            called = (
                sources.reached_from(*sorted(fingerprint.libraries))
                if fingerprint
                else ()
            )
            if (names := tuple(sorted({*cell.sources, *called}))) not in edits:
                edits[names] = _edits_digest(names, is_stored)
            code = _code_digest(label, cell, fingerprint, is_stored) + edits[names]
            experiment = (
                cell.settings,
                task.function,
                task.dim,
                budget,
                seed,
                cells.NUMERICS,
                code,
            )
            planned.append(Planned(cell, Description(label, *experiment), runs))
    return planned
