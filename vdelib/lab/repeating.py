"""`vdelib repeat`: a study's runs computed afresh from its folder, and set beside those in the folder."""

import atexit
import contextlib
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

_RUN, _UNUSED = [*KEYS, "seed"], ("earlier", "figures", "notebooks", "store")
_WORDS = {
    "rounded": "Equal to six digits",
    "strayed": "Begun alike but ended elsewhere, as another processor's rounding can cause",
    "different": "Missing, or different by more than rounding explains",
}


def _experiments(chapter: str, runs: pd.DataFrame) -> pd.DataFrame:
    """A folder of version 1.2 has no such table, but its runs and its YAML tell most of it."""
    if (path := Path(f"{chapter}_experiments.csv")).exists():
        return pd.read_csv(path, dtype=str, keep_default_na=False).map(unguarded)
    given = yaml.safe_load(Path(f"{chapter}.yaml").read_bytes())
    table = runs.groupby([*KEYS[:3], "seed"], sort=False).agg(
        runs=("run", "max"), max_evals=("fes", "max")
    )
    table = table.reset_index().astype(str)
    texts = {name: str(given.get(name)) for name in ("algorithms", "functions")}
    made_from = (
        texts["algorithms"] if ".py" in texts["algorithms"] else table["algorithm"]
    )
    return table.assign(made_from=made_from, problem_from=texts["functions"])


def _planned(experiments: pd.DataFrame) -> Iterator[Planned]:
    made: dict[tuple[str, str], dict[object, Any]] = {}

    def named(parameter: str, text: str, name: str) -> object:
        if (parameter, text) not in made:
            found = parameters.read({parameter: text})[parameter]
            found = checked_algorithms(found) if parameter == "algorithms" else found
            made[parameter, text] = {
                getattr(f, "label", getattr(f, "name", f)): f for f in found
            }
        if name not in made[parameter, text]:
            raise ValueError(
                f"the folder does not say how {name} is made: it is not in {text}"
            )
        return made[parameter, text][name]

    for row in experiments.itertuples():
        suite, number = suites.parsed(
            int(row.function) if row.function.isdecimal() else row.function
        )
        problem = number or named("functions", row.problem_from, row.function)
        size = (
            [int(row.dim)] if number else [10],
            int(row.runs),
            int(row.max_evals),
            int(row.seed),
        )
        algorithm = named("algorithms", row.made_from, row.algorithm)
        yield from plan(
            [algorithm],
            [problem],
            *size,
            is_stored=False,
            suite=suite or suites.DEFAULT,
        )


def _repeated(chapter: str) -> pd.Series:
    theirs = parsing.read_table(Path(f"{chapter}_runs.csv"), suites.DEFAULT).astype(
        {"function": object}
    )
    gathering = Gathering(
        planned := list(_planned(_experiments(chapter, theirs))), store=None
    )
    gathering.compute(n_jobs=-1, client=None, progress=True)
    studies = (build_study([gathering.runs_of(entry)]) for entry in planned)
    return compared(
        theirs, runs_table([(study.errors, study.settings) for study in studies])
    )


def compared(theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.Series:
    """For each run: "equal", "rounded", "strayed" or "different".

    Another processor changes last digits, and now and then a run strays because of one. So such a run begins
    as before, other errors on its problem differ in their last digits, and it ends as often better as worse.
    """
    ours = ours.astype({"seed": str, "function": object})
    both = theirs.merge(ours, "outer", [*_RUN, "fes"], indicator=True).sort_values(
        "fes"
    )
    old, new, is_there = (
        both["error_x"].astype(float),
        both["error_y"],
        both["_merge"].eq("both"),
    )
    for name, rtol, atol in [
        ("equal", 0, 0),
        ("as_saved", 1e-14, 0),
        ("close", 1e-6, 1e-8),
    ]:
        both[name] = is_there & np.isclose(old, new, rtol, atol, equal_nan=True)
    both = both.assign(
        rounds=both["close"] & ~both["as_saved"], lower=new < old, is_there=is_there
    )
    by_run = both.groupby(_RUN, sort=False)
    runs = by_run[["equal", "close", "is_there"]].all()
    lower = by_run["lower"].last()[~by_run["close"].last()]
    rounds = (
        by_run["rounds"].any().groupby(["function", "dim"], sort=False).transform("any")
    )
    is_even = (
        lower.empty or scipy.stats.binomtest(lower.sum(), len(lower)).pvalue > 0.001
    )
    tests = [
        runs["equal"],
        runs["close"],
        runs["is_there"] & by_run["close"].first() & rounds & is_even,
    ]
    return pd.Series(
        np.select(tests, ["equal", "rounded", "strayed"], "different"), runs.index
    )


def repeat(folder: Path) -> str:
    """Says how many runs are equal, or raises an error. The folder's code runs in a copy of the folder."""
    if not (
        chapters := sorted(
            path.name.removesuffix("_runs.csv") for path in folder.glob("*_runs.csv")
        )
    ):
        raise ValueError(
            f"FOLDER must be a study's, such as studies/alpha, but {folder} has no *_runs.csv"
        )
    # Windows cannot remove a folder while a helper process that was started in it lives on.
    atexit.register(shutil.rmtree, scratch := tempfile.mkdtemp(), ignore_errors=True)
    shutil.copytree(
        folder, f"{scratch}/study", ignore=lambda at, _: _UNUSED * (Path(at) == folder)
    )
    with contextlib.chdir(f"{scratch}/study"), no_exit():
        outcomes = pd.concat(map(_repeated, chapters))
    text = f"{sum(outcomes == 'equal'):,} of {len(outcomes):,} runs are equal in every digit."
    for outcome, words in _WORDS.items():
        for label, function, dim, run, _ in outcomes.index[outcomes == outcome][:1]:
            first = f"run {run} of {label} on {function_title(function)} in {dim}-D"
            text += f"\n{words}: {sum(outcomes == outcome):,}, such as {first}."
    if "different" in outcomes.to_numpy():
        raise ValueError(text)
    return text
