"""`vdelib repeat`: computes a study's runs afresh, and compares them with its own."""

import atexit
import contextlib
import functools
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which loads `stats` at first use
import yaml

from vdelib.lab import parameters
from vdelib.lab.own_files import no_exit
from vdelib.lab.record import runs_table
from vdelib.report.results import parsing
from vdelib.report.results.markup import unguarded
from vdelib.report.results.names import function_title
from vdelib.study import suites
from vdelib.study.gathering import Gathering
from vdelib.study.plan import Planned, checked_algorithms, plan
from vdelib.study.tables import KEYS, build_study

_RUN = [*KEYS, "seed"]
_UNUSED_FOLDERS = ["earlier", "figures", "notebooks", "store"]
_OUTCOMES = {
    "rounded": "Equal to six digits",
    "strayed": "Begun alike but ended elsewhere, "
    "as another processor's rounding can cause",
    "different": "Missing, or different by more than rounding explains",
}


def repeat(folder: Path) -> str:
    """Repeat the study in a folder, and return a text on how many runs are equal.

    If any run is different, that text is raised as a ValueError. The folder's code
    runs in a copy of the folder, so that it cannot change the study.
    """
    names = [path.name for path in folder.glob("*_runs.csv")]
    chapters = sorted(name.removesuffix("_runs.csv") for name in names)
    if not chapters:
        raise ValueError(
            "FOLDER must be a study's, such as studies/alpha, "
            f"but {folder} has no *_runs.csv"
        )
    with contextlib.chdir(_scratch_copy(folder)), no_exit():
        outcomes = pd.concat([_repeat_chapter(chapter) for chapter in chapters])
    summary = _summary(outcomes)
    if outcomes.eq("different").any():
        raise ValueError(summary)
    return summary


def _scratch_copy(folder: Path) -> Path:
    """Copy what a repeat needs of a folder to a place that is removed at exit."""

    def left_out(parent: str, _: list[str]) -> list[str]:
        """Return the names in `parent` that are not copied."""
        return _UNUSED_FOLDERS if Path(parent) == folder else []

    # Not sooner: Windows cannot remove a folder while a worker started in it lives on.
    scratch = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    copy = Path(scratch, "study")
    shutil.copytree(folder, copy, ignore=left_out)
    return copy


def _repeat_chapter(chapter: str) -> pd.Series:
    """Compute one notebook's runs again, and return the outcome for each run."""
    saved = parsing.read_table(Path(f"{chapter}_runs.csv"), suites.DEFAULT)
    saved = saved.astype({"function": object})
    planned = list(_planned(_experiments(chapter, saved)))
    gathering = Gathering(planned, store=None)
    gathering.compute(n_jobs=-1, client=None, progress=True)
    studies = (build_study([gathering.runs_of(entry)]) for entry in planned)
    repeated = runs_table([(study.errors, study.settings) for study in studies])
    return compared(saved, repeated)


def _experiments(chapter: str, saved_runs: pd.DataFrame) -> pd.DataFrame:
    """Return the folder's table of experiments, with every value as text."""
    path = Path(f"{chapter}_experiments.csv")
    if not path.exists():
        return _inferred_experiments(chapter, saved_runs)
    return pd.read_csv(path, dtype=str, keep_default_na=False).map(unguarded)


def _inferred_experiments(chapter: str, saved_runs: pd.DataFrame) -> pd.DataFrame:
    """Make that table from the runs and the YAML, as the oldest folders lack it."""
    given = yaml.safe_load(Path(f"{chapter}.yaml").read_bytes())
    experiment = ["algorithm", "function", "dim", "seed"]
    grouped = saved_runs.groupby(experiment, sort=False)
    sizes = grouped.agg(runs=("run", "max"), max_evals=("fes", "max"))
    table = sizes.reset_index().astype(str)
    algorithms = str(given.get("algorithms"))
    table["made_from"] = algorithms if ".py" in algorithms else table["algorithm"]
    table["problem_from"] = str(given.get("functions"))
    return table


def _made_by(parameter: str, text: str) -> dict[object, Any]:
    """Return by label the algorithms or problems that a parameter's text makes."""
    entries = parameters.read({parameter: text})[parameter]
    if parameter == "algorithms":
        return {entry.label: entry for entry in checked_algorithms(entries)}
    return {getattr(entry, "name", entry): entry for entry in entries}


def _planned(experiments: pd.DataFrame) -> Iterator[Planned]:
    """Yield the plan of each row in a table of experiments."""
    made_by = functools.cache(_made_by)  # many rows have the same text

    def make(parameter: str, text: str, label: str) -> object:
        """Return the algorithm or problem of this label that the text makes."""
        entries = made_by(parameter, text)
        if label not in entries:
            raise ValueError(
                f"the folder does not say how {label} is made: it is not in {text}"
            )
        return entries[label]

    for row in experiments.itertuples():
        function = int(row.function) if row.function.isdecimal() else row.function
        suite, number = suites.parsed(function)
        problem: object
        if number:
            problem = number
            dim = int(row.dim)
        else:
            problem = make("functions", row.problem_from, row.function)
            dim = 10  # unused, as a user's problem has its own dimension
        algorithm = make("algorithms", row.made_from, row.algorithm)
        yield from plan(
            [algorithm],
            [problem],
            [dim],
            int(row.runs),
            int(row.max_evals),
            int(row.seed),
            is_stored=False,
            suite=suite or suites.DEFAULT,
        )


def compared(saved: pd.DataFrame, repeated: pd.DataFrame) -> pd.Series:
    """Return for each run "equal", "rounded", "strayed" or "different".

    Another processor changes last digits, and now and then a run strays because of one.
    So such a run begins as before, other errors on its problem differ in their last
    digits, and it ends as often better as worse.
    """
    repeated = repeated.astype({"seed": str, "function": object})
    rows = saved.merge(repeated, "outer", [*_RUN, "fes"], indicator=True)
    rows = rows.sort_values("fes")
    old = rows["error_x"].astype(float)
    new = rows["error_y"]
    rows["in_both"] = rows["_merge"].eq("both")

    def agree(rtol: float, atol: float) -> pd.Series:
        """Tell for each row whether both errors are there, within this tolerance."""
        return rows["in_both"] & np.isclose(old, new, rtol, atol, equal_nan=True)

    rows["equal"] = agree(0, 0)
    rows["close"] = agree(1e-6, 1e-8)
    rows["shows_rounding"] = rows["close"] & ~agree(1e-14, 0)
    rows["is_lower"] = new < old

    by_run = rows.groupby(_RUN, sort=False)
    runs = by_run[["equal", "close", "in_both"]].all()
    begins_alike = by_run["close"].first()
    ends_alike = by_run["close"].last()
    ends_lower = by_run["is_lower"].last()[~ends_alike]
    shows_rounding = by_run["shows_rounding"].any()
    by_problem = shows_rounding.groupby(["function", "dim"], sort=False)
    has_strayed = runs["in_both"] & begins_alike & by_problem.transform("any")
    has_strayed &= _could_be_coin_tosses(ends_lower)

    conditions = [runs["equal"], runs["close"], has_strayed]
    outcomes = np.select(conditions, ["equal", "rounded", "strayed"], "different")
    return pd.Series(outcomes, runs.index)


def _could_be_coin_tosses(flags: pd.Series) -> bool:
    """Tell whether a fair coin could well have given these truth values."""
    return flags.empty or scipy.stats.binomtest(flags.sum(), len(flags)).pvalue > 0.001


def _summary(outcomes: pd.Series) -> str:
    """Return a line for each outcome, with its count and an example."""
    equal = outcomes.eq("equal").sum()
    lines = [f"{equal:,} of {len(outcomes):,} runs are equal in every digit."]
    for outcome, description in _OUTCOMES.items():
        runs = outcomes.index[outcomes == outcome]
        if runs.empty:
            continue
        label, function, dim, run, _ = runs[0]
        example = f"run {run} of {label} on {function_title(function)} in {dim}-D"
        lines.append(f"{description}: {len(runs):,}, such as {example}.")
    return "\n".join(lines)
