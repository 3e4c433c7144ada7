"""Studies joined together, cut back to a smaller budget, or made compact for a file."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from vdelib.report.results.checking import each_run_once, refuse_all_but_a_study
from vdelib.report.results.missing import PROBLEM, warn
from vdelib.study import Study
from vdelib.study.identity import told_apart
from vdelib.study.tables import CELL, KEYS

_TABLES_OF_RUNS = ["runs", "errors", "traces", "targets"]


class _SeededRun(NamedTuple):
    """What identifies a run within an experiment: a seed, and its number under it."""

    seed: int
    number: int


def joined(studies: Iterable[Study]) -> Study:
    """Several studies as one, in which each run counts once.

    studies: what `run_study`, `read_store` or `cut` returned.

    Runs of another seed are further runs, and are numbered on; `seed` in the settings
    is then a tuple with that of each run. If one name stands for different budgets,
    settings or code, a warning says so, and the name is extended.
    """
    studies = list(studies)
    if not studies:
        raise ValueError("studies must hold at least one study, not none")
    for study in studies:
        refuse_all_but_a_study(study)
    tables = {name: _stacked(studies, name) for name in _TABLES_OF_RUNS}
    settings = _stacked(studies, "settings")
    if not settings.duplicated(CELL).any():
        tables["settings"] = settings
        return Study(
            **{name: rows.drop(columns="part") for name, rows in tables.items()}
        )

    settings["label"] = _labels_of_experiments(settings.drop(columns="part"))
    runs = tables["runs"][["part", *KEYS]]
    runs = runs.merge(settings[["part", *CELL, "label", "seed"]])
    runs = _renumbered(runs)
    for name, rows in tables.items():
        tables[name] = _rows_of_kept_runs(rows, runs)

    settings["algorithm"] = settings.pop("label")
    settings = settings.drop(columns="part").drop_duplicates(CELL, ignore_index=True)
    settings["seed"] = _seeds_of_cells(settings, runs)
    return Study(**tables, settings=settings)


def _stacked(studies: list[Study], name: str) -> pd.DataFrame:
    """Stack one table of each study. The column `part` says whose each row is."""
    tables = [getattr(study, name) for study in studies]
    stacked = pd.concat(tables, keys=range(len(tables)), names=["part", "row"])
    return stacked.reset_index("part").reset_index(drop=True)


def _labels_of_experiments(settings: pd.DataFrame) -> list[str]:
    """Return a label for each row, extended if its name has several experiments."""
    labels = list(told_apart(settings))
    extended = sorted(set(labels) - set(settings["algorithm"]))
    if extended:
        warn(
            "One name stands for different experiments. They are kept apart as "
            f"{'; '.join(extended)}."
        )
    return labels


def _renumbered(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each run once, with its own `seed` and its `number` in the whole study."""
    seeded_runs = list(map(_seeded_run, runs["seed"], runs["run"]))
    numbers = pd.Series(0, runs.index)
    for places in runs.groupby(["label", *PROBLEM], sort=False).indices.values():
        cell_runs = [seeded_runs[place] for place in places]
        number_of = _numbers_in_the_whole(cell_runs)
        numbers.iloc[places] = [number_of[run] for run in cell_runs]
    runs = runs.assign(number=numbers, seed=[run.seed for run in seeded_runs])
    return runs.drop_duplicates(["label", *PROBLEM, "number"])


def _seeded_run(seed: int | tuple[int, ...], run: int) -> _SeededRun:
    """Identify a run by its number and the `seed` in its study's settings."""
    if not isinstance(seed, tuple):
        return _SeededRun(int(seed), run)
    # That study was joined before, and has a seed for each run.
    seeds_so_far = seed[:run]
    run_seed = seed[run - 1]
    return _SeededRun(run_seed, seeds_so_far.count(run_seed))


def _numbers_in_the_whole(runs: list[_SeededRun]) -> dict[_SeededRun, int]:
    """Give each distinct run of one experiment a number of its own.

    A seed's runs keep their numbers, unless an earlier seed has taken one of them. Then
    they all follow the highest number so far.
    """
    numbers_by_seed = defaultdict(set)
    for run in runs:
        numbers_by_seed[run.seed].add(run.number)
    number_of: dict[_SeededRun, int] = {}
    for seed, numbers in numbers_by_seed.items():
        taken = set(number_of.values())
        shift = max(taken) + 1 - min(numbers) if taken & numbers else 0
        for number in numbers:
            number_of[_SeededRun(seed, number)] = number + shift
    return number_of


def _rows_of_kept_runs(stacked: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that belong to these runs, under their new labels and numbers."""
    rows = stacked.merge(runs.drop(columns="seed"))
    rows = rows.assign(algorithm=rows["label"], run=rows["number"])
    return rows[stacked.columns.drop("part")]


def _seeds_of_cells(settings: pd.DataFrame, runs: pd.DataFrame) -> list[object]:
    """Return the seed for each row of settings; a tuple where its runs have several."""
    cells = runs.sort_values("number").groupby(["label", *PROBLEM], sort=False)
    seeds_by_cell = {cell: seeds.tolist() for cell, seeds in cells["seed"]}
    column: list[object] = []
    for cell in settings[CELL].itertuples(index=False):
        seeds = seeds_by_cell.get(cell, [None])
        column.append(tuple(seeds) if len(set(seeds)) > 1 else seeds[0])
    return column


def target_table(study: Study) -> pd.DataFrame:
    """When each run reached each target error, with a column for each target.

    study: what `run_study` returned.
    """
    refuse_all_but_a_study(study)
    targets = each_run_once(study.targets, along="target")
    wide = targets.set_index([*KEYS, "target"])["fes"].unstack(sort=False)
    return wide.rename(columns="{:g}".format).rename_axis(columns=None)


def cut(study: Study, dim: int, budget: int) -> Study:
    """One dimension of a study, as it stood after fewer evaluations.

    study: what `run_study` returned.
    dim: the dimension to keep.
    budget: a checkpoint: one of the `fes` in the study's `errors`. Runs with a smaller
        budget are left out. The runs' own budget is kept as `cut_from` in the
        `settings`.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> print(report.cut(study, 10, 1000).runs["nfev"].max())
    1000
    """
    refuse_all_but_a_study(study)
    at_budget = _errors_at(study.errors, dim, budget)
    cells = at_budget[CELL].drop_duplicates()

    runs = study.runs.merge(cells)
    last_rows = runs[KEYS].merge(at_budget.drop_duplicates(KEYS), how="left")
    runs["error"] = last_rows["error"].to_numpy()
    runs["nfev"] = runs["nfev"].clip(upper=budget)
    runs["success_fes"] = runs["success_fes"].where(runs["success_fes"] <= budget)

    errors = _up_to(study.errors.merge(cells), budget)
    traces = _up_to(study.traces.merge(cells), budget)
    targets = study.targets.merge(cells)
    targets["fes"] = targets["fes"].where(targets["fes"] <= budget)

    settings = study.settings.merge(cells)
    full_budget = settings["max_evals"]
    if "cut_from" in settings:  # some runs were cut before
        full_budget = settings["cut_from"].fillna(full_budget)
    settings = settings.assign(cut_from=full_budget, max_evals=budget)
    return Study(runs, errors, traces, targets, settings)


def _errors_at(errors: pd.DataFrame, dim: int, budget: int) -> pd.DataFrame:
    """Return the rows of one checkpoint, or raise a ValueError that lists them all."""
    rows = errors[(errors["dim"] == dim) & (errors["fes"] == budget)]
    if not rows.empty:
        return rows
    allowed = []
    for known_dim, checkpoints in errors.groupby("dim")["fes"].unique().items():
        listed = ", ".join(map(str, sorted(checkpoints)))
        allowed.append(f"{known_dim}-D: {listed}")
    raise ValueError(
        f"dim and budget must be a checkpoint ({'; '.join(allowed)}), "
        f"not {dim!r} and {budget!r}"
    )


def _up_to(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Return the rows whose `fes` is within the budget."""
    return rows[rows["fes"] <= budget].reset_index(drop=True)
