"""Studies joined together, cut back to a smaller budget, or made compact for a file."""

from collections.abc import Iterable

import pandas as pd

from vdelib.report.results.checking import each_run_once, warn
from vdelib.study import Study
from vdelib.study.identity import Batch, reconciled, told_apart
from vdelib.study.tables import KEYS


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
    stacked = {"keys": range(len(parts)), "names": ["part", "row"]}
    tables = {
        name: pd.concat([part[name] for part in parts], **stacked) for name in parts[0]
    }
    if not tables["settings"].duplicated(KEYS[:3]).any():
        return Study(*(table.reset_index(drop=True) for table in tables.values()))
    settings = tables.pop("settings").reset_index("part")
    settings["label"] = told_apart(settings.drop(columns="part"))
    if renamed := sorted(set(settings["label"]) - set(settings["algorithm"])):
        warn(
            f"One name stands for different experiments. They are kept apart as {'; '.join(renamed)}."
        )
    runs = tables["runs"].reset_index("part")[["part", *KEYS]]
    runs = runs.merge(settings[["part", *KEYS[:3], "label", "seed"]])
    numbers, seeds = (
        pd.Series(0, runs.index),
        {},
    )  # the seeds of runs 1, 2, … of the whole
    for cell, rows in runs.groupby(["label", "function", "dim"], sort=False):
        pairs = zip(
            rows["seed"], rows["run"], strict=True
        )  # a joined study has a seed for each run
        own = [
            (s[n - 1], s[:n].count(s[n - 1])) if type(s) is tuple else (s, n)
            for s, n in pairs
        ]
        whole = reconciled(
            [Batch("", cell[1:], str(seed), "", {run: {}}) for seed, run in own]
        )
        found = {
            (batch.seed, run): number
            for batch, each in whole
            for run, number in each.items()
        }
        numbers[rows.index] = [found[str(seed), run] for seed, run in own]
        seeds[cell] = [int(seed) for seed, _ in sorted(found, key=found.__getitem__)]
    kept = runs.assign(number=numbers).drop_duplicates(
        ["label", "function", "dim", "number"]
    )
    kept = kept.drop(columns="seed")
    for name, table in tables.items():
        rows = table.reset_index("part").merge(kept)
        tables[name] = rows.assign(algorithm=rows["label"], run=rows["number"])[
            table.columns
        ]
    settings = (
        settings.assign(algorithm=settings.pop("label"))
        .drop(columns="part")
        .drop_duplicates(KEYS[:3])
    )
    lists = [seeds.get(cell, []) for cell in settings[KEYS[:3]].itertuples(index=False)]
    settings["seed"] = [
        tuple(known) if len(set(known)) > 1 else next(iter(known), None)
        for known in lists
    ]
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
        allowed = "; ".join(
            f"{d}-D: {', '.join(map(str, sorted(fes)))}" for d, fes in known.items()
        )
        raise ValueError(
            f"dim and budget must be a checkpoint ({allowed}), not {dim!r} and {budget!r}"
        )
    cells = then[KEYS[:3]].drop_duplicates()
    runs, errors, traces, targets, settings = (
        table.merge(cells) for table in vars(study).values()
    )
    runs["error"] = (
        runs[KEYS].merge(then.drop_duplicates(KEYS), how="left")["error"].to_numpy()
    )
    runs["nfev"] = runs["nfev"].clip(upper=budget)
    runs["success_fes"] = runs["success_fes"].where(runs["success_fes"] <= budget)
    errors, traces = (
        table[table["fes"] <= budget].reset_index(drop=True)
        for table in (errors, traces)
    )
    targets = targets.assign(fes=targets["fes"].where(targets["fes"] <= budget))
    cut_from = settings.get("cut_from", settings["max_evals"]).fillna(
        settings["max_evals"]
    )
    settings = settings.assign(cut_from=cut_from, max_evals=budget)
    return Study(runs, errors, traces, targets, settings)
