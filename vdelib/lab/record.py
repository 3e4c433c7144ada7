"""What a named study leaves in its folder: its runs, and all that repeats them."""

import functools
import importlib.metadata
import platform
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import llvmlite.binding
import pandas as pd
import yaml

from vdelib import __version__
from vdelib.engine.steps.base import Algorithm
from vdelib.lab.folder import EXPERIMENTS_TABLE, RUNS_TABLE, Files
from vdelib.lab.inputs import Inputs
from vdelib.lab.notes import edited_files
from vdelib.lab.planning import Part
from vdelib.lab.request import Request
from vdelib.report.results.markup import to_csv
from vdelib.study import Study
from vdelib.study.identity import told_apart, version_digest
from vdelib.study.store import checksum
from vdelib.study.tables import CELL, KEYS

EXPERIMENT = [*CELL, "seed", "runs", "max_evals", "made_from", "problem_from"]
# These say how and where a job runs, and so are no part of the study.
_OF_THE_JOB = (
    *("recompute", "store", "n_jobs", "scheduler"),
    *("output", "subfolder", "only", "parameter_files"),
)
_CHANGE_NO_RESULT = ("study_name", "style", "width", "stamp")


def versions() -> tuple[str, ...]:
    """Return the versions of Python and the main packages."""
    return (f"Python {platform.python_version()}", *package_versions())


@functools.cache
def package_versions() -> tuple[str, ...]:
    """Return the versions of vdelib and the main packages, such as "numpy 2.4.6"."""
    listed = [f"vdelib {__version__}"]
    for package in ("numpy", "numba", "scipy", "pandas", "matplotlib"):
        listed.append(f"{package} {importlib.metadata.version(package)}")
    return tuple(listed)


def machine() -> str:
    """Return the kind of system and processor, which decide a run's last digits."""
    processor = llvmlite.binding.get_host_cpu_name()
    return f"{platform.system()} {platform.machine()} {processor}"


def deciding_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a study's parameters that its numbers depend on."""
    return {
        name: value
        for name, value in parameters.items()
        if name not in _CHANGE_NO_RESULT
    }


class Record:
    """A study's parameters, inputs and runs, as the files of its folder.

    `parameters` has them as plain values, so that one study always has the same ones.
    """

    def __init__(
        self, chapter: str, request: Request, rival_files: Mapping[Path, list[Path]]
    ) -> None:
        self._chapter = chapter
        self._request = request
        self.inputs = Inputs(chapter)
        self._studies: list[tuple[pd.DataFrame, pd.DataFrame]] = []
        self._experiments: list[list[object]] = []
        self.parameters = {
            name: self._plain_value(name, rival_files)
            for name in request.given
            if name not in _OF_THE_JOB
        }

    def _plain_value(self, name: str, rival_files: Mapping[Path, list[Path]]) -> object:
        """Return a parameter as the YAML has it, with copies for the user's files."""
        value = getattr(self._request, name)
        if name in ("algorithms", "variants", "functions"):
            return list(dict.fromkeys(map(self.inputs.text_for, value)))
        if name == "style":
            return self.inputs.text_for_style(value)
        if name == "rivals":
            return [
                self.inputs.text_for_rival(path, files)
                for path, files in rival_files.items()
                if files
            ]
        return value

    @property
    def digest(self) -> str:
        """Text that is the same for two studies only if they have the same numbers."""
        identity = deciding_parameters(self.parameters), self._request.edited
        return checksum(repr(identity).encode())

    def add(self, studies: Iterable[Study], parts: Iterable[Part]) -> None:
        """Note the runs of some studies, and how they were planned."""
        self._studies += [(study.errors, study.settings) for study in studies]
        for part in parts:
            row = self._experiment_row(part)
            if row not in self._experiments:
                self._experiments.append(row)

    def _experiment_row(self, part: Part) -> list[object]:
        """Return how one algorithm and one problem are made, as in EXPERIMENT."""
        cell = part.planned.cell
        description = part.planned.description
        algorithm = cell.algorithm
        if isinstance(algorithm, Algorithm):
            algorithm = algorithm.unresolved()
        problem = cell.problem
        return [
            description.algorithm,
            description.function,
            description.dim,
            description.seed,
            part.planned.runs,
            part.cut_to or description.max_evals,
            self.inputs.text_for(algorithm),
            self.inputs.text_for(problem) if problem.users_code else "",
        ]

    def files(self) -> Files:
        """Return the YAML, the inputs, and the tables of the runs so far."""
        files: dict[str, bytes | str] = {f"{self._chapter}.yaml": self._as_yaml()}
        files.update(self.inputs.files)
        if self._studies:
            experiments = pd.DataFrame(self._experiments, columns=EXPERIMENT)
            files[self._chapter + RUNS_TABLE] = to_csv(runs_table(self._studies))
            files[self._chapter + EXPERIMENTS_TABLE] = to_csv(experiments)
        return files

    def _as_yaml(self) -> str:
        """Return the parameters, below comments on how to use them."""
        command = f"papermill {self._chapter}.ipynb out.ipynb -f THIS_FILE"
        comments = [
            f"To run this study again: {command}",
            "To check its runs: vdelib repeat THIS_FOLDER",
            *versions(),
            f"Machine: {machine()}",
        ]
        if self._request.edited:
            comments.append(f"Edited in vdelib: {edited_files(self._request)}")
        text = yaml.safe_dump(
            self.parameters, sort_keys=False, allow_unicode=True, width=10**6
        )
        return "".join(f"# {comment}\n" for comment in comments) + text


def runs_table(studies: Sequence[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """Join pairs of a study's `errors` and `settings` into the table of all runs.

    Its columns `seed` and `version` let `read_results` know a run again.
    """
    all_errors = []
    all_settings = []
    for errors, settings in studies:
        digests = [version_digest(row) for row in settings.to_dict("records")]
        settings = settings.assign(version=digests)
        all_settings.append(settings)
        all_errors.append(errors.merge(settings[[*CELL, "seed", "version"]]))
    runs = pd.concat(all_errors).drop_duplicates([*KEYS, "fes", "seed", "version"])

    # One label may stand for several experiments, and then says what differs.
    experiments = pd.concat(all_settings).drop_duplicates([*CELL, "version"])
    labels = experiments[[*CELL, "version"]].copy()
    labels["label"] = told_apart(experiments.drop(columns="version"))
    runs = runs.merge(labels)
    runs["algorithm"] = runs.pop("label")
    return runs
