"""Studies joined together, cut back to a smaller budget, or made compact for a file."""

from collections.abc import Iterable

import pandas as pd

from vdelib.study import Study
from vdelib.study.tables import KEYS


def joined(studies: Iterable[Study]) -> Study:
    """The tables of several studies, one after another."""
    parts = zip(*(vars(study).values() for study in studies), strict=True)
    return Study(*(pd.concat(tables, ignore_index=True) for tables in parts))


def target_table(study: Study) -> pd.DataFrame:
    """A study's `targets` with a row for each run and a column for each target."""
    wide = study.targets.set_index([*KEYS, "target"])["fes"].unstack(sort=False)
    return wide.rename(columns="{:g}".format).rename_axis(columns=None)


def cut(study: Study, dim: int, budget: int) -> Study:
    """One dimension of a study, as it stood at a checkpoint. Runs with a smaller budget are left out."""
    then = study.errors[(study.errors["dim"] == dim) & (study.errors["fes"] == budget)]
    if then.empty:
        known = study.errors.groupby("dim")["fes"].unique()
        allowed = "; ".join(f"{d}-D: {', '.join(map(str, sorted(fes)))}" for d, fes in known.items())
        raise ValueError(f"dim and budget must be a checkpoint ({allowed}), not {dim!r} and {budget!r}")
    cells = then[KEYS[:3]].drop_duplicates()
    runs, errors, traces, targets, settings = (table.merge(cells) for table in vars(study).values())
    runs = runs.assign(
        nfev=runs["nfev"].clip(upper=budget),
        error=then["error"].to_numpy(),
        success_fes=runs["success_fes"].where(runs["success_fes"] <= budget),
    )
    errors, traces = (table[table["fes"] <= budget].reset_index(drop=True) for table in (errors, traces))
    targets = targets.assign(fes=targets["fes"].where(targets["fes"] <= budget))
    settings = settings.assign(cut_from=settings.get("cut_from", settings["max_evals"]), max_evals=budget)
    return Study(runs, errors, traces, targets, settings)
