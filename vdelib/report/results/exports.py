"""A study's results in the forms that other tools take."""

import os
from pathlib import Path

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results import markup
from vdelib.report.results.checking import each_run_once
from vdelib.report.results.names import title
from vdelib.study import Study, suites
from vdelib.study.identity import may_pace_itself
from vdelib.study.tables import KEYS
from vdelib.support.files import write_together, write_whole

_IOH_COLUMNS = ["fes", "error", "function", "algorithm", "dim", "run"]


def write_contest_files(study: Study, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the result files that the CEC 2017 contest asks for, and return their paths.

    Each is named `Algorithm_F_D.txt`. It has a row for each of the 14 checkpoints, and a column for each run.

    study: one on the suite "cec2017", with 10,000 evaluations for each variable.
    folder: where the files go.
    """
    cec = suites.named("cec2017")
    texts: dict[str, str] = {}
    cells = each_run_once(study.errors, along="fes").groupby(KEYS[:3], sort=False)
    for (algorithm, function, dim), rows in cells:
        suite, number = suites.parsed(function)
        errors = rows.pivot(index="fes", columns="run", values="error")
        if suite != "cec2017" or not set(cec.checkpoints(dim)) <= set(errors.index):
            given = f"{function!r} in {dim}-D with {errors.index.max():,}"
            raise ValueError(
                f"contest files need suite='cec2017' with 10,000·D evaluations, not {given}"
            )
        made = study.settings.set_index(KEYS[:3]).loc[algorithm, function, dim]
        budget = int(made[made.index.isin(["max_evals", "cut_from"])].dropna().max())
        if budget > cec.budget(dim) and may_pace_itself(made):
            raise ValueError(
                f"contest files need runs of {algorithm} with max_evals={cec.budget(dim):,} in {dim}-D, not "
                f"{budget:,}: it may pace itself by its budget, so a longer run has other errors on the way"
            )
        name = f"{markup.file_name(title(algorithm))}_{number}_{dim}.txt"
        if name.lower() in map(str.lower, texts):
            raise ValueError(
                f"{algorithm!r} and another algorithm would share {name}; rename one of them"
            )
        errors = errors.loc[cec.checkpoints(dim)]
        texts[name] = errors.mask(errors <= SOLVED, 0).to_csv(
            sep=" ", header=False, index=False
        )
    write_together({Path(folder, name): text for name, text in texts.items()})
    return [Path(folder, name) for name in texts]


def write_ioh_csv(study: Study, path: str | os.PathLike[str]) -> None:
    """Write a study as one CSV file that the tool IOHanalyzer can read as a custom upload.

    The file has each run's error so far against its evaluations. Where a run reaches an error target, the
    error is given as that target, so the running times to the targets are exact. IOHanalyzer misreads gaps,
    so each run also has rows at the evaluations of the other runs.

    study: what `run_study` returned.
    path: the file to write.
    """
    ends = study.runs.rename(columns={"nfev": "fes"})
    hits = study.targets.dropna().rename(columns={"target": "error"})
    rows = pd.concat([study.traces[study.traces["running"]], ends, hits])[
        [*KEYS, "fes", "error"]
    ]
    names = {"fes": "evaluations", "error": "raw_y", "dim": "dimension"}
    texts: list[str] = []
    for (algorithm, function, dim), found in rows.astype({"fes": int}).groupby(
        KEYS[:3], sort=False
    ):
        # Of the first few evaluations, only those are known at which every run has met a target.
        errors = (
            found.groupby(["fes", "run"])["error"]
            .min()
            .unstack()
            .ffill()
            .dropna()
            .cummin()
        )
        table = errors.unstack().rename("error").reset_index()
        table = table.assign(function=str(function), algorithm=algorithm, dim=dim)
        text = markup.to_csv(table[_IOH_COLUMNS].rename(columns=names))
        texts.append(text.partition("\n")[2] if texts else text)
    write_whole(Path(path), "".join(texts))
