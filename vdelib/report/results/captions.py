"""The sentences that let a table or a figure stand alone in a paper."""

from collections import Counter
from collections.abc import Iterable
from typing import cast

import pandas as pd

from vdelib.engine.landscapes.problem import SuiteProblem
from vdelib.report.results.checking import with_columns
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.names import titles
from vdelib.study import suites
from vdelib.study.tables import CELL


def listed(words: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    *first, last = words
    if not first:
        return last
    return f"{', '.join(first)} and {last}"


def tested_on(errors: pd.DataFrame) -> str:
    """Say which problems, runs and budget a table of errors has.

    The first algorithm sets the size. Each that differs gets a sentence of its own.
    """
    with_columns(errors, "run", "fes")
    if errors.empty:
        raise ValueError("a caption needs a table with at least one run, not none")
    sizes = {}
    problem_counts = {}
    for label, rows in errors.groupby("algorithm", sort=False):
        sizes[label] = _runs_and_budget(rows)
        problem_counts[label] = len(rows.drop_duplicates(PROBLEM))

    first = errors["algorithm"].iloc[0]
    dims = listed(f"{dim}-D" for dim in sorted(errors["dim"].unique()))
    sentences = [f"Tested on {_functions(errors)} in {dims}, with {sizes[first]} each."]
    for label, name in titles(sizes).items():
        count = problem_counts[label]
        if sizes[label] != sizes[first] or count != problem_counts[first]:
            sentences.append(f"{name} has {sizes[label]} on {count} of the problems.")
    return " ".join(sentences)


def _functions(errors: pd.DataFrame) -> str:
    """Count the functions of each suite, and name the user's problems."""
    counts = Counter[str]()
    users_problems = []
    for function, dim in errors.drop_duplicates("function")[PROBLEM].to_numpy(object):
        suite_name, _ = suites.parsed(function)
        if suite_name:
            suite = suites.named(suite_name)
            problem = cast(SuiteProblem, suite.problem(suite.numbers[0], dim))
            counts[problem.suite_title] += 1
        else:
            users_problems.append(f"the problem {function}")
    of_suites = []
    for suite_title, count in counts.items():
        noun = "function" if count == 1 else "functions"
        of_suites.append(f"{count} {noun} of {suite_title}")
    return listed(of_suites + users_problems)


def _runs_and_budget(errors: pd.DataFrame) -> str:
    """Describe one algorithm's rows, as in "20 to 25 runs of 1,000 evaluations"."""
    counts = errors.groupby(CELL, sort=False)["run"].nunique()
    fewest = counts.min()
    most = counts.max()
    if fewest < most:
        runs = f"{fewest} to {most} runs"
    elif most == 1:
        runs = "1 run"
    else:
        runs = f"{most} runs"
    return f"{runs} of {errors['fes'].max():,} evaluations"
