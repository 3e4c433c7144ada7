"""What a comparison must allow for: missing runs, missing values, and errors too small to tell apart."""

import itertools
import sys
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.study import suites

PROBLEM = ["function", "dim"]
_REPORT = Path(__file__).parents[1]


def warn(text: str) -> None:
    """At the caller's own line, however deep in `report` this is."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    files = (Path(frame.f_code.co_filename) for frame in frames)
    depth = sum(
        1 for _ in itertools.takewhile(lambda file: file.is_relative_to(_REPORT), files)
    )
    warnings.warn(text, stacklevel=depth + 1)


def say_what_is_shared(has_runs: pd.DataFrame) -> pd.Series:
    """From a row for each problem and a column for each algorithm: the problems that all of them have."""
    is_shared = has_runs.all(axis=1)
    if not is_shared.all():
        lacking = ", ".join(
            f"{label} lacks {count}"
            for label, count in (~has_runs).sum().items()
            if count
        )
        warn(
            f"Only the {is_shared.sum()} of {len(is_shared)} problems that all have run count: {lacking}."
        )
    return is_shared


def on_shared_problems(rows: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """The rows of these algorithms, on the problems that all of them have run."""
    rows = rows[rows["algorithm"].isin(labels)]
    counts = (
        rows.groupby([*PROBLEM, "algorithm"], sort=False).size().unstack(sort=False)
    )
    is_shared = say_what_is_shared(
        counts.reindex(columns=list(dict.fromkeys(labels))).notna()
    )
    return rows[
        pd.MultiIndex.from_frame(rows[PROBLEM]).isin(is_shared.index[is_shared])
    ]


def worst_if_missing(results: pd.DataFrame) -> pd.DataFrame:
    """A run without an error ranks last, as NaN does within a run."""
    return results.assign(error=results["error"].astype(float).fillna(np.inf))


def warn_of_false_ties(results: pd.DataFrame, digits: int | None = None) -> None:
    """CEC's resolution suits CEC's functions. On a user's, it may be coarser than all that was found."""
    own = results[
        results["function"]
        .map(lambda function: suites.parsed(function)[0] is None)
        .astype(bool)
    ]
    if {"success_fes", "pop_size"} <= set(
        own
    ):  # a run that worked its way down to the minimum is solved
        own = own[
            ~(own["success_fes"] > own["pop_size"].fillna(1)).fillna(False).astype(bool)
        ]
    for (function, _), errors in own.groupby(PROBLEM, sort=False)["error"]:
        if (
            digits
            and errors.map(f"{{:.{digits - 1}e}}".format).nunique()
            == 1
            < errors.round(8).nunique()
        ):
            warn(
                f"Errors count to {digits} digits, so all runs on {function} are ties at {errors.max():.3g}. "
                "If their differences matter, give the Problem its minimum, or subtract a constant."
            )
        tiny = errors[errors.abs() < 1000 * SOLVED]
        rounded = tiny.mask(tiny.abs() <= SOLVED, 0).round(8)
        if 2 * len(tiny) > len(errors) and rounded.nunique() < tiny.nunique():
            warn(
                f"Errors count to {SOLVED:g}, so different errors on {function}, of at most "
                f"{tiny.abs().max():.1g}, are ties. If they matter, scale the objective up."
            )
