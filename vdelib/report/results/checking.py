"""The one way in for a table of results.

It checks for known names, each run once, one checkpoint and one budget.
"""

import contextlib
import re
from collections.abc import Iterable

import pandas as pd

from vdelib.algorithms import configured
from vdelib.report.results.budgets import warn_of_unequal_budgets
from vdelib.report.results.missing import warn
from vdelib.report.results.names import title, titles
from vdelib.study.tables import CELL, KEYS, Study

_MEASURED = ("fes", "target", "error", "nfev", "success_fes")
_DASH_AFTER_A_LETTER = re.compile(r"(?<=[^\W\d])[–-]")  # any other may be a minus
_SPACE_OR_UNDERSCORE = re.compile(r"[\s_]")


def comparable(results: pd.DataFrame, *names: object) -> tuple[pd.DataFrame, list[str]]:
    """Return a checked table with one row for each run, and the labels for `names`.

    If algorithms are named, only their runs are kept.
    """
    with_columns(results, "error")
    labels = [known_label(name, results["algorithm"].unique()) for name in names]
    if labels:
        results = results[results["algorithm"].isin(labels)]
    if "fes" in results:
        results = each_run_once(results, along="fes")
        _refuse_several_checkpoints(results)
    else:
        results = each_run_once(results)
    warn_of_unequal_budgets(results)
    return results, labels


def _refuse_several_checkpoints(results: pd.DataFrame) -> None:
    """Raise a ValueError if an algorithm has several checkpoints on one problem."""
    counts = results.groupby(CELL, sort=False)["fes"].nunique()
    if (counts > 1).any():
        checkpoints = sorted(set(results["fes"].dropna()))
        listed = ", ".join(map(str, checkpoints))
        raise ValueError(
            f"results must be of one checkpoint, not of fes = {listed}. Choose one, "
            f'as in errors.query("fes == {checkpoints[-1]}"), or pass a study\'s '
            "runs for the final errors."
        )


def with_columns(table: pd.DataFrame, *needed: str) -> pd.DataFrame:
    """Return the table, if it has algorithm, function, dim and the needed columns."""
    columns = [*CELL, *needed]
    if not isinstance(table, pd.DataFrame):
        given = repr(table)
    elif set(columns) <= set(table):
        return table
    else:
        given = "one with " + ", ".join(map(str, table.columns))
    raise ValueError(
        f"this takes a table with the columns {', '.join(columns)}, not {given}"
    )


def refuse_all_but_a_study(study: object) -> None:
    """Raise a ValueError for anything but a Study, such as one of its tables."""
    if not isinstance(study, Study):
        raise ValueError(
            "this takes a whole Study, as run_study returns it, "
            f"not a {type(study).__name__}"
        )


def or_else(table: pd.DataFrame, **defaults: object) -> pd.DataFrame:
    """Return the table with a default value in each of these columns that it lacks."""
    if not isinstance(table, pd.DataFrame):
        return table  # `with_columns` says what is wrong with it
    absent = {name: value for name, value in defaults.items() if name not in table}
    return table.assign(**absent) if absent else table


def each_run_once(
    table: pd.DataFrame, *needed: str, along: str | None = None
) -> pd.DataFrame:
    """Drop the copies of a run, which arise when tables are stacked by hand.

    A run that repeats another's number with other results, as with another seed, is
    no copy. It gets a new number.

    The table must have the `needed` columns. If a run has several rows, `along` is the
    column that tells them apart.
    """
    within_run = [along] if along else []
    with_columns(table, *needed, *within_run)
    row_key = [*KEYS, *within_run]
    if "run" not in table or not table.duplicated(row_key).any():
        return table
    table = table.reset_index(drop=True)
    # This is 0 for the first run that has a number, 1 for the second, and so on.
    occurrence = table.groupby(row_key, sort=False).cumcount()
    is_copy = _is_copy(table, occurrence)
    _warn_of_doubtful_copies(table[occurrence > 0], is_copy[occurrence > 0])
    span = table["run"].max() - table["run"].min() + 1
    renumbered = table.assign(run=table["run"] + occurrence * span)
    return renumbered[~is_copy]


def _is_copy(table: pd.DataFrame, occurrence: pd.Series) -> pd.Series:
    """Mark the runs in which every row repeats an earlier row of that run's number."""
    measured = table.columns.intersection(_MEASURED)
    is_repeated_row = table.duplicated([*KEYS, *measured])
    run_key = [table[name] for name in KEYS] + [occurrence]
    return is_repeated_row.groupby(run_key, sort=False).transform("all")


def _warn_of_doubtful_copies(repeats: pd.DataFrame, is_copy: pd.Series) -> None:
    """Warn if only some of a cell's repeated runs are copies, which may be chance."""
    cells = is_copy.groupby([repeats[name] for name in CELL], sort=False)
    if (cells.nunique() > 1).any():
        warn(
            "Some runs have the same number and the same result, and count once. If "
            "they are of different seeds, join their studies with report.joined, "
            "which knows the seeds."
        )


def known_label(name: object, labels: Iterable[str]) -> str:
    """Return the one label that `name` means, or raise a ValueError that lists them."""
    labels = list(dict.fromkeys(labels))
    matches = matching(name, labels)
    if len(matches) != 1:
        listed = ", ".join(map(str, labels))
        raise ValueError(
            f"an algorithm must be one of those with results ({listed}), not {name!r}"
        )
    return matches[0]


def matching(name: object, labels: Iterable[str]) -> list[str]:
    """Return the labels that a name, or an algorithm's object, may mean.

    An exact label goes first, then an exact printed name, then a loose spelling.
    """
    labels = list(dict.fromkeys(labels))
    text = getattr(name, "label", name)
    if text in labels:
        return [label for label in labels if label == text]
    printed_so = [label for label, printed in titles(labels).items() if printed == text]
    if printed_so:
        return printed_so
    spellings = {_loosely(str(text))}
    with contextlib.suppress(ValueError):  # it need not be an algorithm of the library
        spellings.add(_loosely(configured(text).label))
    return [label for label in labels if spellings & _spellings_of(str(label))]


def _spellings_of(label: str) -> set[str]:
    """Return the loose spellings of a label and of its printed name."""
    return {_loosely(label), _loosely(title(label, marked=True))}


def _loosely(name: str) -> str:
    """Spell a name so that "VDE-3", "vde 3" and "vde_3" are all "vde3"."""
    name = _DASH_AFTER_A_LETTER.sub("", name)
    return _SPACE_OR_UNDERSCORE.sub("", name).lower()
