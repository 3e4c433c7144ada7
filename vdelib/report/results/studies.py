"""Studies joined together, cut back to a smaller budget, or made compact for a file."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd

from vdelib.report.results.checking import each_run_once, warn
from vdelib.study import Study
from vdelib.study.tables import KEYS

# A longer run of these continues a shorter one. Any other may pace itself by its budget.
_UNPACED = {"de", "vde1", "vde2", "vde3", "fade", "sade", "jde", "jade", "code", "shade"}


def may_pace_itself(settings: "pd.Series | dict[str, Any]") -> bool:
    return settings["kind"] not in _UNPACED or bool(settings["code"])


def _version(row: dict[str, Any]) -> dict[str, Any]:
    """All that must agree for two sets of runs to be of one experiment."""
    version = {name: value for name, value in row.items() if name != "seed" and pd.isna(value) is not True}
    version["code"] = re.sub(r"~\w+", "", row["code"])
    if version.get("cut_from") == row["max_evals"] or row["kind"] in _UNPACED:
        version.pop("cut_from", None)
    return version


def version_digest(row: dict[str, Any]) -> str:
    """Of a row of a study's settings: the same for any seed, and for any budget that changes nothing."""
    ignored = {"algorithm", *(() if may_pace_itself(row) else ["max_evals"])}
    # In a table with gaps, a whole number turns into a float.
    values = {n: float(v) if isinstance(v, int) else v for n, v in _version(row).items() if n not in ignored}
    return "v" + hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:8]


def told_apart(settings: pd.DataFrame) -> list[str]:
    """A label for each row, extended by what differs where one stands for several versions."""
    rows = [_version(row) for row in settings.to_dict("records")]
    names: dict[str, set[str]] = defaultdict(set)
    for (label, *_), places in settings.groupby(KEYS[:3], sort=False).indices.items():
        versions = [rows[place] for place in places]
        names[label] |= {n for v in versions for n in v if any(v[n] != other.get(n) for other in versions)}
    labels = []
    for row in rows:
        note = ", ".join(
            f"{n}={str(row.get(n))[-8:] if n == 'code' else row.get(n)}"
            for n in sorted(names[row["algorithm"]])
        )
        labels.append(f"{row['algorithm']} [{note}]" if note else row["algorithm"])
    return labels


def joined(studies: Iterable[Study]) -> Study:
    """Several studies as one, in which each run counts once.

    studies: what `run_study`, `read_store` or `cut` returned.

    Runs of another seed are further runs, and are numbered on; `seed` in the settings is then a tuple with
    that of each run. If one name stands for different budgets, settings or code, a warning says so, and
    the name is extended.
    """
    parts = [vars(study) for study in studies]
    if not parts:
        raise ValueError("studies must hold at least one study, not none")
    tables = {
        name: pd.concat([part[name] for part in parts], keys=range(len(parts)), names=["part", "row"])
        for name in parts[0]
    }
    if not tables["settings"].duplicated(KEYS[:3]).any():
        return Study(*(table.reset_index(drop=True) for table in tables.values()))
    settings = tables.pop("settings").reset_index("part")
    settings["label"] = told_apart(settings.drop(columns="part"))
    if renamed := sorted(set(settings["label"]) - set(settings["algorithm"])):
        warn(f"One name stands for different experiments. They are kept apart as {'; '.join(renamed)}.")
    runs = (
        tables["runs"]
        .reset_index("part")[["part", *KEYS]]
        .merge(settings[["part", *KEYS[:3], "label", "seed"]])
    )
    seeds: dict[tuple[object, ...], list[int]] = defaultdict(list)  # of runs 1, 2, … of the whole
    numbers = []
    for *cell, run, seed in runs[["label", "function", "dim", "run", "seed"]].itertuples(index=False):
        if isinstance(seed, tuple):  # it has been joined before
            seed, run = seed[run - 1], seed[:run].count(seed[run - 1])
        known = seeds[tuple(cell)]
        known += [seed] * (run - known.count(seed))
        numbers.append([place for place, each in enumerate(known, 1) if each == seed][run - 1])
    kept = (
        runs.assign(number=numbers)
        .drop_duplicates(["label", "function", "dim", "number"])
        .drop(columns="seed")
    )
    for name, table in tables.items():
        rows = table.reset_index("part").merge(kept)
        tables[name] = rows.assign(algorithm=rows["label"], run=rows["number"])[table.columns]
    settings = (
        settings.assign(algorithm=settings["label"]).drop(columns=["part", "label"]).drop_duplicates(KEYS[:3])
    )
    each = [seeds[cell] for cell in settings[KEYS[:3]].itertuples(index=False)]
    settings["seed"] = [tuple(known) if len(set(known)) > 1 else next(iter(known), None) for known in each]
    return Study(**tables, settings=settings.reset_index(drop=True))


def target_table(study: Study) -> pd.DataFrame:
    """When each run reached each target error, with a row for each run and a column for each target.

    study: what `run_study` returned.
    """
    targets = each_run_once(study.targets, along="target")
    wide = targets.set_index([*KEYS, "target"])["fes"].unstack(sort=False)
    return wide.rename(columns="{:g}".format).rename_axis(columns=None)


def cut(study: Study, dim: int, budget: int) -> Study:
    """One dimension of a study, as it stood after fewer evaluations.

    study: what `run_study` returned.
    dim: the dimension to keep.
    budget: a checkpoint: one of the `fes` in the study's `errors`. Runs with a smaller budget are left out.
        The runs' own budget is kept as `cut_from` in the `settings`.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> print(report.cut(study, 10, 1000).runs["nfev"].max())
    1000
    """
    then = study.errors[(study.errors["dim"] == dim) & (study.errors["fes"] == budget)]
    if then.empty:
        known = study.errors.groupby("dim")["fes"].unique()
        allowed = "; ".join(f"{d}-D: {', '.join(map(str, sorted(fes)))}" for d, fes in known.items())
        raise ValueError(f"dim and budget must be a checkpoint ({allowed}), not {dim!r} and {budget!r}")
    cells = then[KEYS[:3]].drop_duplicates()
    runs, errors, traces, targets, settings = (table.merge(cells) for table in vars(study).values())
    runs = runs.assign(
        nfev=runs["nfev"].clip(upper=budget),
        error=runs[KEYS].merge(then.drop_duplicates(KEYS), how="left")["error"].to_numpy(),
        success_fes=runs["success_fes"].where(runs["success_fes"] <= budget),
    )
    errors, traces = (table[table["fes"] <= budget].reset_index(drop=True) for table in (errors, traces))
    targets = targets.assign(fes=targets["fes"].where(targets["fes"] <= budget))
    settings = settings.assign(
        cut_from=settings.get("cut_from", settings["max_evals"]).fillna(settings["max_evals"]),
        max_evals=budget,
    )
    return Study(runs, errors, traces, targets, settings)
