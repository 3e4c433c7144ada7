"""A study's results in the forms that other tools take."""

import os
from pathlib import Path

import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results import markup
from vdelib.report.results.checking import each_run_once, refuse_all_but_a_study
from vdelib.report.results.names import title
from vdelib.study import Study, suites
from vdelib.study.identity import may_pace_itself
from vdelib.study.tables import CELL, KEYS
from vdelib.support.files import write_together, write_whole

_CONTEST = "cec2017"
_IOH_COLUMNS = ["fes", "error", "function", "algorithm", "dim", "run"]
_IOH_HEADINGS = {"fes": "evaluations", "error": "raw_y", "dim": "dimension"}


def write_contest_files(study: Study, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the files that the CEC 2017 contest asks for, and return their paths.

    Each is named `Algorithm_F_D.txt`. It has a row for each of the 14 checkpoints, and
    a column for each run.

    study: one on the suite "cec2017", with 10,000 evaluations for each variable.
    folder: where the files go.
    """
    refuse_all_but_a_study(study)
    settings = study.settings.set_index(CELL)
    cells = each_run_once(study.errors, along="fes").groupby(CELL, sort=False)
    texts: dict[Path, str] = {}
    taken_names = set()  # in lower case, as some file systems ignore case
    for (algorithm, function, dim), rows in cells:
        errors = _at_contest_checkpoints(rows, function, dim)
        _refuse_longer_paced_runs(
            settings.loc[algorithm, function, dim], algorithm, dim
        )
        _, number = suites.parsed(function)
        name = f"{markup.file_name(title(algorithm))}_{number}_{dim}.txt"
        if name.lower() in taken_names:
            raise ValueError(
                f"{algorithm!r} and another algorithm would share {name}; "
                "rename one of them"
            )
        taken_names.add(name.lower())
        errors = errors.mask(errors <= SOLVED, 0)
        texts[Path(folder, name)] = errors.to_csv(sep=" ", header=False, index=False)
    write_together(texts)
    return list(texts)


def _at_contest_checkpoints(
    rows: pd.DataFrame, function: int | str, dim: int
) -> pd.DataFrame:
    """Return a cell's errors: a row for each checkpoint, a column for each run."""
    suite, _ = suites.parsed(function)
    errors = rows.pivot(index="fes", columns="run", values="error")
    checkpoints = suites.named(_CONTEST).checkpoints(dim)
    if suite != _CONTEST or not set(checkpoints) <= set(errors.index):
        raise ValueError(
            "contest files need suite='cec2017' with 10,000·D evaluations, "
            f"not {function!r} in {dim}-D with {errors.index.max():,}"
        )
    return errors.loc[checkpoints]


def _refuse_longer_paced_runs(settings: pd.Series, algorithm: str, dim: int) -> None:
    """Raise a ValueError if a budget above the contest's may have changed the runs."""
    budgets = settings.reindex(["max_evals", "cut_from"]).dropna()
    budget = int(budgets.max())
    contest_budget = suites.named(_CONTEST).budget(dim)
    if budget > contest_budget and may_pace_itself(settings):
        raise ValueError(
            f"contest files need runs of {algorithm} with max_evals={contest_budget:,} "
            f"in {dim}-D, not {budget:,}: it may pace itself by its budget, so a "
            "longer run has other errors on the way"
        )


def write_ioh_csv(study: Study, path: str | os.PathLike[str]) -> None:
    """Write a study as one CSV file that the tool IOHanalyzer takes as a custom upload.

    The file has each run's error so far against its evaluations. Where a run reaches
    an error target, the error is given as that target, so the running times to the
    targets are exact. IOHanalyzer misreads gaps, so each run also has rows at the
    evaluations of the other runs.

    study: what `run_study` returned.
    path: the file to write.
    """
    refuse_all_but_a_study(study)
    traces = study.traces[study.traces["running"]]
    ends = study.runs.rename(columns={"nfev": "fes"})
    hits = study.targets.dropna().rename(columns={"target": "error"})
    points = pd.concat([traces, ends, hits])[[*KEYS, "fes", "error"]]
    points = points.astype({"fes": int})
    texts: list[str] = []
    for (algorithm, function, dim), cell_points in points.groupby(CELL, sort=False):
        table = _without_gaps(cell_points)
        table = table.assign(function=str(function), algorithm=algorithm, dim=dim)
        text = markup.to_csv(table[_IOH_COLUMNS].rename(columns=_IOH_HEADINGS))
        if texts:  # only the first cell keeps its header
            _, _, text = text.partition("\n")
        texts.append(text)
    write_whole(Path(path), "".join(texts))


def _without_gaps(points: pd.DataFrame) -> pd.DataFrame:
    """Give every run of a cell its error so far at each `fes` that any of them has."""
    column_for_each_run = points.groupby(["fes", "run"])["error"].min().unstack()
    # This drops the first few evaluations, at which some run has no error yet.
    filled = column_for_each_run.ffill().dropna()
    best_so_far = filled.cummin()
    return best_so_far.unstack().rename("error").reset_index()
