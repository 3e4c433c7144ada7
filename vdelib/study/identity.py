"""When two runs are the same run.

An experiment is what is run: the settings, the function, the dimension, the code, and
the budget where the algorithm paces itself by it. Its digest is its `version`. A run is
a version, a seed and a number, of which a foreign file has only the number. A label is
for display, and a budget is how far a run was observed.
"""

import hashlib
import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

import pandas as pd

# A longer run of these continues a shorter one. Others may be paced by their budget.
_UNPACED = {
    "de",
    "vde1",
    "vde2",
    "vde3",
    "fade",
    "sade",
    "jde",
    "jade",
    "code",
    "shade",
}


class Description(NamedTuple):
    """All that a cell's runs depend on, and the label that they are shown under.

    `code` has the fingerprint of the user's code, if there is any. If the library was
    edited, a + and a digest of the edits follow. Last comes an @ and a digest of how a
    run of the user's code starts, if that was looked at.
    """

    algorithm: str  # the label
    settings: dict[str, object]
    function: int | str
    dim: int
    max_evals: int
    seed: int
    numerics: int
    code: str

    @property
    def unedited(self) -> "Description":
        """The description that the cell would be shipped with: no edits, no start."""
        users_code = re.split("[+@]", self.code)[0]
        return self._replace(code=users_code)

    def with_start(self, start: str) -> "Description":
        """Return the description of the runs whose code gave this digest of a start."""
        # Labels show the end of `code`, so that stands for the rest of it too.
        digest = _digest({"code": _without_random_part(self.code), "start": start})
        return self._replace(code=f"{self.code}@{digest[:16]}")

    @property
    def row(self) -> dict[str, object]:
        """The cell's row in a study's `settings`, with a column for each setting."""
        fields = self._asdict()
        del fields["settings"]
        return fields | self.settings

    @property
    def key(self) -> str:
        """The digest that the runs are stored under, of all but the label."""
        unlabelled = self._replace(algorithm="")
        return _digest(unlabelled._asdict())[:24]


def _digest(values: dict[str, Any]) -> str:
    """Return the SHA-256 of named values, whatever their order."""
    text = json.dumps(values, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _without_random_part(code: str) -> str:
    """Return a description's `code` without what follows a ~ when there is no store."""
    return re.sub(r"~\w+", "", code)


def may_pace_itself(settings: "pd.Series | dict[str, Any]") -> bool:
    """Tell whether the budget may steer the runs of a row of a study's settings."""
    return settings["kind"] not in _UNPACED or bool(settings["code"])


def version_digest(row: dict[str, Any]) -> str:
    """Return the version of a row of a study's settings.

    It is the same for any label and seed, and for any budget that changes nothing.
    """
    experiment = _experiment(row)
    experiment.pop("algorithm", None)
    if not may_pace_itself(row):
        experiment.pop("max_evals", None)
    for name, value in experiment.items():
        if isinstance(value, int):  # in a table with gaps, it would be a float
            experiment[name] = float(value)
    return "v" + _digest(experiment)[:8]


def _experiment(row: dict[str, Any]) -> dict[str, Any]:
    """Return a row of a study's settings without its seed and its empty columns."""
    # For a list, isna gives an array and no truth value.
    experiment = {
        name: value for name, value in row.items() if pd.isna(value) is not True
    }
    experiment.pop("seed", None)
    experiment["code"] = _without_random_part(row["code"])
    # The budget that runs were cut from matters only if it paced them otherwise.
    is_whole = experiment.get("cut_from") == row["max_evals"]
    if is_whole or row["kind"] in _UNPACED:
        experiment.pop("cut_from", None)
    return experiment


def told_apart(settings: pd.DataFrame) -> list[str]:
    """Return a label for each row of a study's settings.

    A label that stands for several experiments on one problem is extended by what
    differs between them, as in "de [F=0.5]".
    """
    experiments = [_experiment(row) for row in settings.to_dict("records")]
    groups = settings.groupby(["algorithm", "function", "dim"], sort=False)
    differing: dict[str, set[str]] = defaultdict(set)  # columns, by label
    for (label, _, _), places in groups.indices.items():
        namesakes = [experiments[place] for place in places]
        differing[label] |= _differing_columns(namesakes)
    return [
        _extended_label(experiment, differing[experiment["algorithm"]])
        for experiment in experiments
    ]


def _differing_columns(experiments: list[dict[str, Any]]) -> set[str]:
    """Return the columns in which the experiments do not all have the same value."""
    columns = set()
    for experiment in experiments:
        for name, value in experiment.items():
            if any(value != other.get(name) for other in experiments):
                columns.add(name)
    return columns


def _extended_label(experiment: dict[str, Any], columns: set[str]) -> str:
    """Return an experiment's label, followed by its values in these columns."""
    label = experiment["algorithm"]
    if not columns:
        return label
    shown = experiment | {"code": experiment["code"][-8:]}
    note = ", ".join(f"{name}={shown.get(name)}" for name in sorted(columns))
    return f"{label} [{note}]"
