"""`vdelib repeat`: computes a study's runs afresh, and compares them with its own."""

import atexit
import contextlib
import functools
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from vdelib.lab import agreement, copies, parameters, record
from vdelib.lab.folder import EXPERIMENTS_TABLE, RUNS_TABLE
from vdelib.lab.locating import confined_to
from vdelib.lab.own_files import no_exit
from vdelib.lab.references import origin_of
from vdelib.optimize import Problem
from vdelib.report.results.markup import unguarded
from vdelib.report.results.names import function_title
from vdelib.study import suites
from vdelib.study.gathering import Gathering
from vdelib.study.plan import Planned, checked_algorithms, plan
from vdelib.study.tables import build_study
from vdelib.usercode.fingerprint import Fingerprint

_UNUSED_FOLDERS = ["earlier", "figures", "notebooks", "store"]
_MACHINE = re.compile(r"(?m)^# Machine: (.*\S)")
_DESCRIPTIONS = {
    agreement.ROUNDED: "Equal to the digits that the file has",
    agreement.DIFFERENT: "Different",
    agreement.MISSING: "Missing from the file, in whole or in part",
    agreement.EXTRA: "With a row too many in the file",
}


def repeat(folder: Path) -> str:
    """Repeat the study in a folder, and return a text on how many runs are equal.

    Unless all are, that text is raised as a ValueError. The folder's code runs in a
    copy of the folder, so that it cannot change the study.
    """
    chapters = _chapters(folder)
    scratch = _scratch_copy(folder)
    with contextlib.chdir(scratch), confined_to(scratch), no_exit():
        try:
            outcomes = pd.concat([_repeat_chapter(chapter) for chapter in chapters])
        except (ImportError, FileNotFoundError) as error:
            reason = str(error).replace(str(scratch), str(folder))
            raise ValueError(
                f"{folder} lacks what its study needs: {reason}"
            ) from error

    lines = _summary(outcomes)
    failures = ~outcomes.isin([agreement.EQUAL, agreement.ROUNDED])
    if failures.any():
        verdict = f"{failures.sum():,} of {len(outcomes):,} runs differ."
        raise ValueError("\n".join([verdict, *lines, _on_machines(folder, chapters)]))
    return "\n".join(lines)


def _chapters(folder: Path) -> list[str]:
    """List the notebooks that have a table in the folder."""
    chapters = set()
    for ending in (RUNS_TABLE, EXPERIMENTS_TABLE):
        for path in folder.glob(f"[!.]*{ending}"):
            chapters.add(path.name.removesuffix(ending))
    if not chapters:
        raise ValueError(
            "FOLDER must be a study's, such as studies/alpha, "
            f"but {folder} has no *{RUNS_TABLE}"
        )
    return sorted(chapters)


def _scratch_copy(folder: Path) -> Path:
    """Copy what a repeat needs of a folder to a place that is removed at exit."""

    def left_out(parent: str, names: list[str]) -> list[str]:
        """Return the names in `parent` that are not copied."""
        litter = [name for name in names if name.startswith(("._", "__pycache__"))]
        return litter + _UNUSED_FOLDERS if Path(parent) == folder else litter

    # Not sooner: Windows cannot remove a folder while a worker started in it lives on.
    scratch = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    copy = Path(scratch, "study").resolve()
    shutil.copytree(folder, copy, ignore=left_out)
    copy.chmod(0o700)  # the folder may be read-only
    _bring_data_up(copy)
    return copy


def _bring_data_up(folder: Path) -> None:
    """Copy data that lies beside the code in inputs/ to where relative paths start."""
    code_folders = {path.parent for path in folder.glob("inputs/*/*.py")}
    for code_folder in sorted(code_folders):
        for path in code_folder.rglob("*"):
            target = folder / path.relative_to(code_folder)
            if path.is_file() and path.suffix != ".py" and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)


def _repeat_chapter(chapter: str) -> pd.Series:
    """Compute one notebook's runs again, and return the outcome for each run."""
    saved = agreement.read_saved(Path(chapter + RUNS_TABLE))
    planned = list(_planned(_experiments(chapter, saved)))
    # Only in this process can we see what code imports by a computed name.
    is_followed = all(Fingerprint(entry.cell.users_code).digest for entry in planned)
    gathering = Gathering(planned, store=None)
    with copies.imports_only_from(Path.cwd()):
        gathering.compute(-1 if is_followed else 1, client=None, progress=True)
    studies = (build_study([gathering.runs_of(entry)]) for entry in planned)
    repeated = record.runs_table([(study.errors, study.settings) for study in studies])
    return agreement.compared(saved, repeated)


def _experiments(chapter: str, saved_runs: pd.DataFrame) -> pd.DataFrame:
    """Return the folder's table of experiments, with every value as text."""
    path = Path(chapter + EXPERIMENTS_TABLE)
    if not path.exists():
        return _inferred_experiments(chapter, saved_runs)
    return pd.read_csv(path, dtype=str, keep_default_na=False).map(unguarded)


def _inferred_experiments(chapter: str, saved_runs: pd.DataFrame) -> pd.DataFrame:
    """Make that table from the runs and the YAML, as the oldest folders lack it."""
    given = yaml.safe_load(Path(f"{chapter}.yaml").read_bytes())
    experiment = ["algorithm", "function", "dim", "seed"]
    grouped = saved_runs.groupby(experiment, sort=False)
    sizes = grouped.agg(runs=("run", "max"), max_evals=("fes", "max"))
    if "runs" in given:
        sizes["runs"] = parameters.read({"runs": given["runs"]})["runs"]
    _refuse_lost_experiments(given, saved_runs)
    table = sizes.reset_index().astype(str)
    algorithms = str(given.get("algorithms"))
    table["made_from"] = algorithms if ".py" in algorithms else table["algorithm"]
    table["problem_from"] = str(given.get("functions"))
    return table


def _refuse_lost_experiments(given: dict[str, Any], saved_runs: pd.DataFrame) -> None:
    """Raise a ValueError if the YAML names what the table of runs has nothing of."""
    problems = set(zip(saved_runs["function"], saved_runs["dim"], strict=True))
    names = given.keys() & {"algorithms", "functions", "dims"}
    asked = parameters.read({name: given[name] for name in names})
    in_table = {(suites.parsed(name)[1] or name, dim) for name, dim in problems}
    for function in asked.get("functions", []):
        wanted: set[tuple[object, int]]
        if isinstance(function, Problem):
            wanted = {(function.name, function.dim)}
        else:
            dims = asked.get("dims", {dim for _, dim in problems})
            wanted = {(suites.parsed(function)[1], dim) for dim in dims}
        if not wanted <= in_table:
            raise ValueError(f"runs on function {function} are missing from the table")
    if "algorithms" not in asked:
        return
    for algorithm in checked_algorithms(asked["algorithms"]):
        label = algorithm.label
        runs = saved_runs[saved_runs["algorithm"] == label]
        if set(zip(runs["function"], runs["dim"], strict=True)) != problems:
            raise ValueError(f"runs of {label} are missing from the table")


def _made_by(parameter: str, text: str) -> dict[tuple[object, int | None], Any]:
    """Return what a parameter's text makes, by label and, for a problem, dimension."""
    entries = parameters.read({parameter: text})[parameter]
    if parameter == "algorithms":
        return {(entry.label, None): entry for entry in checked_algorithms(entries)}
    problems = [entry for entry in entries if isinstance(entry, Problem)]
    return {(problem.name, problem.dim): problem for problem in problems}


def _planned(experiments: pd.DataFrame) -> Iterator[Planned]:
    """Yield the plan of each row in a table of experiments."""
    made_by = functools.cache(_made_by)  # many rows have the same text
    files = {}

    def make(parameter: str, text: str, label: str, dim: int | None = None) -> object:
        """Return the algorithm or problem of this label that the text makes."""
        entries = made_by(parameter, text)
        if (label, dim) not in entries:
            raise ValueError(
                f"the folder does not say how {label} is made: it is not in {text}"
            )
        if origin := origin_of(entries[label, dim]):
            files[origin.file.path] = origin.file
        return entries[label, dim]

    for row in experiments.itertuples():
        function = int(row.function) if row.function.isdecimal() else row.function
        suite, number = suites.parsed(function)
        problem: object
        if number:
            problem = number
            dim = int(row.dim)
        else:
            problem = make("functions", row.problem_from, row.function, int(row.dim))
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
    for file in files.values():
        file.refuse_other_modules()


def _summary(outcomes: pd.Series) -> list[str]:
    """Return a line for each outcome, with its count and an example."""
    equal = outcomes.eq(agreement.EQUAL).sum()
    lines = [f"{equal:,} of {len(outcomes):,} runs are equal in every digit."]
    for outcome, description in _DESCRIPTIONS.items():
        runs = outcomes.index[outcomes == outcome]
        if runs.empty:
            continue
        label, function, dim, run, _ = runs[0]
        example = f"run {run} of {label} on {function_title(function)} in {dim}-D"
        lines.append(f"{description}: {len(runs):,}, such as {example}.")
    return lines


def _on_machines(folder: Path, chapters: list[str]) -> str:
    """Say whether the folder came from another kind of machine than this one."""
    machines = set()
    for chapter in chapters:
        path = folder / f"{chapter}.yaml"
        if path.exists():
            machines.update(_MACHINE.findall(path.read_text("utf-8", "replace")))
    this_machine = record.machine()
    if not machines:
        return "The folder does not tell what kind of machine it came from."
    if machines == {this_machine}:
        return (
            f"The folder came from the same kind of machine: {this_machine}. If its "
            "code reads data files, see that their copies in the folder are up to date."
        )
    others = " and ".join(sorted(machines - {this_machine}))
    return (
        f"The folder came from another kind of machine: {others}, and this is "
        f"{this_machine}. That can change last digits, and with them a run's course."
    )
