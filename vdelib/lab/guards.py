"""Refusals that keep a named study's folder to one study. They precede any write."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from vdelib.lab.folder import RUNS_TABLE
from vdelib.lab.locating import shortest_path
from vdelib.lab.record import Record, deciding_parameters
from vdelib.lab.request import Request, destination
from vdelib.study.tables import KEYS

_RUN_IT_WHOLE = (
    "A single figure would not fit the others. Leave out --only, to run the whole "
    "study again; its earlier files are kept."
)


def _parameters_in(path: Path) -> dict[str, Any]:
    """Return the parameters in a study's YAML; none if that is missing or damaged."""
    try:
        return dict(yaml.safe_load(path.read_bytes()))
    except (OSError, ValueError, TypeError, yaml.YAMLError):
        return {}


def _differences(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """Return the names of the parameters that make these two studies."""
    first = deciding_parameters(first)
    second = deciding_parameters(second)
    return [name for name in first | second if first.get(name) != second.get(name)]


def refuse_yaml_of_another_folder(request: Request, record: Record) -> None:
    """Raise a ValueError if a study's YAML would lead into another study's folder.

    The YAML has the name that its study had. Since then its folder may have been
    renamed, or sent to someone who has a study of that name.
    """
    folder = destination(request).resolve()
    for file in request.parameter_files:
        home = file.resolve().parent
        is_a_record = (home / (file.stem + RUNS_TABLE)).exists()
        if not is_a_record or home.is_relative_to(folder):
            continue
        parameters = _parameters_in(file)
        if str(parameters.get("study_name")) != request.study_name:
            continue  # the user has chosen another name
        present = _parameters_in(folder / file.name)
        is_taken = (
            any(folder.glob(f"*{RUNS_TABLE}"))
            and _differences(present, parameters)
            and _differences(present, record.parameters)
        )
        is_renamed = home.is_relative_to(folder.parent)
        if is_taken or is_renamed:
            raise ValueError(
                f"{shortest_path(file)} has the study_name {request.study_name!r}, but "
                f"{shortest_path(folder)} is not its folder. Say where the files go "
                "with -p study_name NAME, and a name other than that."
            )


def refuse_other_parameters(path: Path, record: Record) -> None:
    """Raise a ValueError unless this YAML is of the study that is asked for."""
    if differing := _differences(_parameters_in(path), record.parameters):
        raise ValueError(
            f"{shortest_path(path.parent)} holds a study with other "
            f"{', '.join(differing)}, or with other code for them. {_RUN_IT_WHOLE}"
        )


def refuse_other_runs(path: Path, saved: pd.DataFrame, runs: pd.DataFrame) -> None:
    """Raise a ValueError if the runs `saved` in `path` have other errors than these."""
    key = [*KEYS, "fes"]
    saved = saved.astype({"function": str})
    both = saved.merge(runs.astype({"function": str}), on=key, suffixes=("", "_now"))
    # Six digits allow for a spreadsheet, and for another processor's last digits.
    differs = (both["error"] - both["error_now"]).abs() > 1e-6 * both["error"].abs()
    has_match = (~differs).groupby([both[column] for column in key]).any()
    if not has_match.all():
        raise ValueError(
            f"The runs no longer give the errors in {shortest_path(path)}. "
            + _RUN_IT_WHOLE
        )
