"""From `run_study`'s arguments to checked cells, each with its key in the store."""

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

# In the stored form, the tables, and the copies made between them.
_BYTES_PER_TRACE_POINT = 400


class Planned(NamedTuple):
    """An entry of a plan: a cell, and how many of its runs are wanted."""

    cell: Cell
    description: Description
    runs: int
    traces: bool = True  # if not, the errors at the checkpoints will do

    def merged_with(self, other: "Planned") -> "Planned":
        """Return this entry, asking also for all that another of its cell does."""
        runs = max(self.runs, other.runs)
        return self._replace(runs=runs, traces=self.traces or other.traces)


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
    """Check the arguments, and return an entry for each algorithm on each problem.

    The arguments are `run_study`'s. `is_stored` says whether it was given a store.
    """
    runs = checks.whole("runs", runs)
    seed = checks.whole("seed", seed, 0, 2**128)
    if max_evals is not None:
        max_evals = checks.whole("max_evals", max_evals)
    chosen = checked_algorithms(algorithms)
    named_suite = suites.named(suite)
    problems = _checked_problems(functions, dims, named_suite)
    budgets = {
        problem: max_evals or named_suite.budget(problem.dim) for problem in problems
    }
    _refuse_too_large(budgets, runs_per_problem=len(chosen) * runs)

    planned = []
    fingerprints = []
    edits: dict[tuple[str, ...], str] = {}  # many cells depend on the same files
    for algorithm in chosen:
        for problem, budget in budgets.items():
            resolved = algorithm.resolved(problem.traits)
            if isinstance(resolved, Algorithm):
                pop_size = checked_population(resolved, problem.dim, budget)
                problem.warn_of_mix_ups(pop_size, stacklevel=3)
            cell = Cell(resolved, problem, budget, seed)
            fingerprint = fingerprint_of(cell)
            if fingerprint:
                fingerprints.append(fingerprint)
                if fingerprint.warn_if_outdated(stacklevel=3):
                    cell = dataclasses.replace(cell, stays_here=True)

            files = _library_files(cell, fingerprint)
            if files not in edits:
                edits[files] = _edits_digest(files, is_stored)
            code = _code_digest(algorithm.label, cell, fingerprint, is_stored)
            description = _describe(algorithm.label, cell, code + edits[files])
            planned.append(Planned(cell, description, runs))
    if fingerprints:
        from vdelib.study.edits import refuse_edited_modules

        refuse_edited_modules(fingerprints)
    return planned


def largest_population(
    algorithms: object, functions: object, dims: object, suite: str
) -> int:
    """Return the largest population of any of the algorithms on any of the problems."""
    chosen = checked_algorithms(algorithms)
    problems = _checked_problems(functions, dims, suites.named(suite))
    return max(
        algorithm.resolved(problem.traits).pop_size or 0
        for algorithm in chosen
        for problem in problems
    )


def checked_algorithms(algorithms: object) -> list[Algorithm | External]:
    """Return an algorithm for each entry, and one for each point of a sweep."""
    entries = with_rules_wrapped(_listed("algorithms", algorithms))
    texts = [entry for entry in entries if isinstance(entry, str)]
    refuse_too_many(sum(len(name_and_settings(text)[1]) for text in texts))

    groups = [_algorithms_in(entry) for entry in entries]
    singles = [group[0] for group in groups if len(group) == 1]
    by_label = {algorithm.label: algorithm for algorithm in singles}
    chosen = []
    for group in groups:
        is_sweep = len(group) > 1
        for algorithm in group:
            # A sweep may pass through a point that is there already.
            if not is_sweep or by_label.get(algorithm.label) != algorithm:
                chosen.append(algorithm)
        by_label |= {algorithm.label: algorithm for algorithm in group}

    labels = [algorithm.label for algorithm in chosen]
    _refuse_repeats("algorithms", labels, "give each its own name=")
    return chosen


def with_rules_wrapped(entries: list[object]) -> list[object]:
    """Return the entries with each bare rule wrapped in a `CustomDE`."""
    rules = [entry for entry in entries if hasattr(entry, "propose")]
    if all(is_built_in(rule) for rule in rules):
        return entries
    from vdelib.algorithms.own import as_algorithm, told_apart

    wrapped: list[object] = []
    for entry in entries:
        is_bare_rule = hasattr(entry, "propose") and not hasattr(entry, "resolved")
        wrapped.append(as_algorithm(entry, {}) if is_bare_rule else entry)
    return told_apart(wrapped)


def _algorithms_in(entry: object) -> Sequence[Algorithm | External]:
    """Return the algorithms that an entry stands for: one, or those of a sweep."""
    if isinstance(entry, External):
        return [entry]
    if callable(entry) and not isinstance(entry, type):
        return [External(entry)]
    return swept(entry)


def _checked_problems(
    functions: object, dims: object, suite: Suite
) -> list[AnyProblem]:
    """Return the user's problems, and each function of the suite in each dimension."""
    checked_dims = [suite.checked_dim(dim) for dim in _listed("dims", dims)]
    _refuse_repeats("dims", checked_dims, "list each once")
    if functions is None:
        functions = suite.numbers

    problems: list[AnyProblem] = []
    for entry in _listed("functions", functions):
        if isinstance(entry, AnyProblem) and entry.users_code:
            problems.append(entry)
        elif callable(entry):
            raise ValueError(
                "a function must be a number in the suite or a vdelib.Problem, "
                f"not {entry!r}"
            )
        else:
            number = suite.checked_number(entry)
            problems += [suite.problem(number, dim) for dim in checked_dims]

    labels = [_problem_label(problem) for problem in problems]
    advice = "list each once, and give each Problem its own name"
    _refuse_repeats("functions", labels, advice)
    return problems


def _problem_label(problem: AnyProblem) -> str:
    """Return what a message calls the problem, such as "F9 in 10-D"."""
    function = problem.function
    name = function if isinstance(function, str) else f"F{function}"
    return f"{name} in {problem.dim}-D"


def _listed(name: str, given: object) -> list[object]:
    """Return an argument's entries, or its single value, as a list."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    entries = list(given)
    if not entries:
        raise ValueError(f"{name} must have at least one entry, not {given!r}")
    return entries


def _refuse_repeats(name: str, labels: Iterable[object], advice: str) -> None:
    """Raise a ValueError if a label occurs more than once."""
    for label, count in Counter(labels).items():
        if count > 1:
            raise ValueError(f"{name} has {label} {count} times; {advice}")


def _refuse_too_large(budgets: dict[AnyProblem, int], runs_per_problem: int) -> None:
    """Raise an error if the study's tables would not fit in memory."""
    points = 0
    for problem, budget in budgets.items():
        points += runs_per_problem * len(trace_points(problem, budget))
    runs = runs_per_problem * len(budgets)
    fits_in_memory(f"the tables of {runs:,} runs", points * _BYTES_PER_TRACE_POINT)


def _describe(label: str, cell: Cell, code: str) -> Description:
    """Return the description that a cell's runs are stored with."""
    problem = cell.problem
    return Description(
        algorithm=label,
        settings=cell.settings,
        function=problem.function,
        dim=problem.dim,
        max_evals=cell.max_evals,
        seed=cell.seed,
        numerics=cells.NUMERICS,
        code=code,
    )


def fingerprint_of(cell: Cell) -> "Fingerprint | None":
    """Return the fingerprint of the user's code in a cell, or None if it has none."""
    if is_built_in(cell.algorithm) and not cell.users_code:
        return None
    from vdelib.usercode.fingerprint import Fingerprint
    from vdelib.usercode.modules import is_users

    code = list(cell.users_code)
    kind = type(cell.algorithm)
    # A user's subclass has its parent's key and settings, but not its results.
    if is_users(kind.__module__):
        code.append(kind)
    # A store may hold runs of the same rule whose traces lack its averages.
    if getattr(cell.algorithm, "has_averages", False):
        code.append("with its averages traced")
    return Fingerprint(code) if code else None


def _library_files(cell: Cell, fingerprint: "Fingerprint | None") -> tuple[str, ...]:
    """Return the files of the library whose edits can change a cell's runs."""
    files = set(cell.sources)
    if fingerprint:
        # A user's code may live in a new file of the library, or call one that no
        # other run does.
        files.update(sources.reached_from(*sorted(fingerprint.libraries)))
    return tuple(sorted(files))


def _code_digest(
    label: str, cell: Cell, fingerprint: "Fingerprint | None", is_stored: bool
) -> str:
    """Return the part of a description's `code` that stands for the user's code."""
    if fingerprint is None:
        return ""
    if cell.stays_here:
        return _unique_digest()
    if not is_stored:
        # Each gets a key of its own. The part before the ~ lets `report.joined` know
        # the same code again.
        return f"{fingerprint.digest or _unique_digest()}~{_unique_digest()}"
    if fingerprint.digest:
        return fingerprint.digest
    warnings.warn(
        f"The runs of {label} will be stored but never reused: an edit of the code "
        f"could go unseen ({fingerprint.obstacle}).",
        stacklevel=4,
    )
    return _unique_digest()


def _edits_digest(files: tuple[str, ...], is_stored: bool) -> str:
    """Return the part of a description's `code` that stands for edits to the files."""
    changed = sources.changed_since_import(files) if is_stored else []
    if changed:
        warnings.warn(
            f"vdelib's {', '.join(changed)} changed after it was imported, so these "
            "runs may be of either version and will never be reused. Restart Python "
            "to run the new code.",
            stacklevel=4,
        )
        return f"+{_unique_digest()}"
    edited = sources.edited(files)
    if not edited:
        return ""
    digest = hashlib.sha256(json.dumps(edited).encode()).hexdigest()
    return f"+{digest[:16]}"


def _unique_digest() -> str:
    """Return a digest that equals no other, for runs that must never be reused."""
    return uuid.uuid4().hex
