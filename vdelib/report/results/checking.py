"""The one way in for a table of results: known names, each run once, one checkpoint and one budget."""

import contextlib
import functools
import itertools
import json
import re
from collections.abc import Iterable

import pandas as pd

from vdelib.algorithms import configured
from vdelib.engine.problem import SOLVED
from vdelib.report.results.missing import PROBLEM, warn
from vdelib.report.results.names import function_title, title, titles
from vdelib.study.tables import BUDGETS, KEYS

_MEASURED = ("fes", "target", "error", "nfev", "success_fes")


def _plain(name: str) -> str:
    return re.sub(r"(?<=[^\W\d])[–-]|[\s_]", "", name).lower()


def matching(name: object, labels: Iterable[str]) -> list[str]:
    """The labels that `name` may mean: itself, else those that are printed or configured so."""
    known, text = list(dict.fromkeys(labels)), getattr(name, "label", name)
    if text in known:
        return [known[known.index(text)]]
    if apart := [k for k, printed in titles(known).items() if printed == text]:
        return apart
    spellings = {_plain(str(text))}
    with contextlib.suppress(ValueError):
        spellings.add(_plain(configured(text).label))
    return [
        k
        for k in known
        if spellings & {_plain(str(k)), _plain(title(str(k), marked=True))}
    ]


def known_label(name: object, labels: Iterable[str]) -> str:
    known = list(dict.fromkeys(labels))
    if len(found := matching(name, known)) != 1:
        those = ", ".join(map(str, known))
        raise ValueError(
            f"an algorithm must be one of those with results ({those}), not {name!r}"
        )
    return found[0]


def with_columns(table: pd.DataFrame, *needed: str) -> pd.DataFrame:
    columns = [*KEYS[:3], *needed]
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        given = (
            f"one with {', '.join(map(str, table))}"
            if isinstance(table, pd.DataFrame)
            else repr(table)
        )
        raise ValueError(
            f"this takes a table with the columns {', '.join(columns)}, not {given}"
        )
    return table


def or_else(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """With these values for the columns that it lacks."""
    lacking = values.keys() - set(table) if isinstance(table, pd.DataFrame) else set()
    return (
        table.assign(**{name: values[name] for name in lacking}) if lacking else table
    )


def each_run_once(
    table: pd.DataFrame, *needed: str, along: str | None = None
) -> pd.DataFrame:
    """Without the second copy of a run. Runs that only share a number, as with another seed, get their own.

    The table must have the `needed` columns. `along` is the one that tells a run's rows apart.
    """
    place = [*KEYS, *filter(None, [along])]
    with_columns(table, *needed, *place[4:])
    if "run" not in table or not table.duplicated(place).any():
        return table
    table = table.reset_index(drop=True)
    layer = table.groupby(place, sort=False).cumcount()
    is_equal = table.duplicated([*KEYS, *table.columns.intersection(_MEASURED)])
    is_copy = is_equal.groupby(
        [*(table[key] for key in KEYS), layer], sort=False
    ).transform("all")
    repeats = is_copy[layer > 0].groupby([table[key] for key in KEYS[:3]], sort=False)
    if (repeats.nunique() > 1).any():
        warn(
            "Some runs have the same number and the same result, and count once. If they are of different "
            "seeds, join their studies with report.joined, which knows the seeds."
        )
    step = table["run"].max() - table["run"].min() + 1
    return table.assign(run=table["run"] + layer * step)[~is_copy]


def comparable(results: pd.DataFrame, *names: object) -> tuple[pd.DataFrame, list[str]]:
    """A row for each run of the named algorithms, or of all; and their labels."""
    has_checkpoints = "fes" in with_columns(results, "error")
    labels = [known_label(name, results["algorithm"].unique()) for name in names]
    results = results[results["algorithm"].isin(labels)] if names else results
    results = each_run_once(results, along="fes" if has_checkpoints else None)
    if (
        has_checkpoints
        and (results.groupby(KEYS[:3], sort=False)["fes"].nunique() > 1).any()
    ):
        found = sorted(set(results["fes"].dropna()))
        raise ValueError(
            f"results must be of one checkpoint, not of fes = {', '.join(map(str, found))}. Choose one, as "
            f'in errors.query("fes == {found[-1]}"), or pass a study\'s runs for the final errors.'
        )
    warn_of_unequal_budgets(results)
    return results, labels


@functools.lru_cache(16)
def _noted_budgets(noted: str) -> dict[tuple[object, ...], int]:
    return {tuple(cell): budget for *cell, budget in json.loads(noted)}


def _budgets(results: pd.DataFrame) -> pd.Series:
    """Each row's, where it is known. A table that was put together by hand lacks its study's note."""
    if "fes" in results:
        return results["fes"].astype(float)
    noted = _noted_budgets(results.attrs.get(BUDGETS, "[]"))
    cells = zip(*(results[key].tolist() for key in KEYS[:3]), strict=True)
    budgets = pd.Series([noted.get(cell) for cell in cells], results.index, float)
    if not {"nfev", "pop_size", "error", "success_fes"} <= set(results):
        return budgets
    # Unless they solve a problem, our own algorithms spend all that they may.
    is_spent = results["pop_size"].notna() & (
        (results["error"] > SOLVED) | results["success_fes"].isna()
    )
    return results["nfev"].astype(float).where(is_spent, budgets)


def warn_of_unequal_budgets(results: pd.DataFrame, up_to: float = float("inf")) -> None:
    """Evaluations beyond `up_to` do not count."""
    results = results.reset_index(drop=True)
    budgets = _budgets(results)
    used = budgets.fillna(results.get("nfev", 0))
    rows = results.assign(budget=budgets.clip(upper=up_to), used=used.clip(upper=up_to))
    problems = rows.groupby(PROBLEM, sort=False)
    uneven = rows[
        problems["budget"].transform("min") < problems["used"].transform("max")
    ]
    for (function, dim), found in itertools.islice(
        uneven.groupby(PROBLEM, sort=False), 1
    ):
        known = found.dropna(subset="budget").drop_duplicates(["algorithm", "budget"])
        least = (
            found[~found["algorithm"].isin(known["algorithm"])]
            .groupby("algorithm")["used"]
            .max()
        )
        parts = [
            f"{label} had {budget:,.0f}"
            for label, budget in known[["algorithm", "budget"]].to_numpy()
        ]
        parts += [f"{label} had at least {used:,.0f}" for label, used in least.items()]
        warn(
            f"The budgets differ, so this comparison is not fair: on {function_title(function)} in {dim}-D, "
            f"{', '.join(parts)} evaluations. Compare at one checkpoint, with report.cut(study, dim, budget)."
        )
