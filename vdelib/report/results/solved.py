"""The column `solved`, for tables that were read from files or joined with rivals'."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED, AnyProblem
from vdelib.report.results.markup import unguarded
from vdelib.report.results.missing import PROBLEM
from vdelib.report.results.rounding import is_solved, on_a_suite

# The error that solves each of a user's problems, by its name and its dimension.
Levels: TypeAlias = Mapping[tuple[object, ...], float]
# How the table of a study's folder begins, if it has the column.
_HEADER = b"algorithm,function,dim,run,fes,error,solved,"


def levels_of(functions: Iterable[object]) -> Levels:
    """Return the levels of those functions that are a user's, and have a minimum."""
    levels: dict[tuple[object, ...], float] = {}
    for problem in functions:
        if not isinstance(problem, AnyProblem):
            continue  # a suite's number
        if problem.users_code and problem.minimum is not None:
            levels[problem.function, problem.dim] = min(SOLVED, problem.accuracy)
    return levels


def levels_in(rows: pd.DataFrame) -> Levels:
    """Return the highest error that a table shows as solved, on each user's problem."""
    solved = rows[is_solved(rows) & ~on_a_suite(rows)]
    return solved.groupby(PROBLEM, sort=False)["error"].max().to_dict()


def levels_in_files(files: Iterable[Path]) -> Levels:
    """Return `levels_in` the tables of studies' folders, and pass over other files."""
    tables = []
    for file in files:
        with file.open("rb") as stream:
            has_the_column = stream.read(len(_HEADER)) == _HEADER
        if has_the_column:
            names = {"function": unguarded}
            # pandas' own parser of numbers may miss the last digit.
            table = pd.read_csv(file, converters=names, dtype={"error": str})
            tables.append(table.astype({"error": float}))
    return levels_in(pd.concat(tables, ignore_index=True)) if tables else {}


def with_solved(errors: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Return the table with the column `solved`, or as it is if no level is known."""
    if not levels:
        return errors
    problems = errors[PROBLEM].itertuples(index=False, name=None)
    level = np.array([levels.get(problem, np.nan) for problem in problems])
    level[on_a_suite(errors)] = SOLVED
    return errors.assign(solved=errors["error"] <= level)
