"""What a named study leaves in its folder: its runs, and the parameters that repeat it."""

import dataclasses
import importlib.metadata
import platform
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import yaml

from vdelib import __version__
from vdelib.algorithms import is_built_in
from vdelib.lab.parameters import OF_THE_MACHINE
from vdelib.report.results.studies import told_apart, version_digest
from vdelib.study.tables import KEYS


def versions() -> list[str]:
    packages = ("numpy", "numba", "scipy", "pandas", "matplotlib")
    ours = f"Python {platform.python_version()}", f"vdelib {__version__}"
    return [*ours, *(f"{name} {importlib.metadata.version(name)}" for name in packages)]


def _plain(value: object) -> object:
    if isinstance(value, list | tuple | range):
        return [_plain(entry) for entry in value]
    if is_built_in(value):
        return dataclasses.replace(value, name=None).label  # type: ignore[type-var, attr-defined]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else str(value)


def as_yaml(chapter: str, given: Mapping[str, object], edited: str) -> str:
    lines = [
        f"To repeat this study: papermill {chapter}.ipynb out.ipynb -f THIS_FILE",
        "Give the command in the same folder as before, if a parameter names a file.",
        *[f"Edited in vdelib: {edited}"] * bool(edited),
        *versions(),
    ]
    values = {name: _plain(value) for name, value in given.items() if name not in OF_THE_MACHINE}
    return "".join(f"# {line}\n" for line in lines) + yaml.safe_dump(
        values, sort_keys=False, allow_unicode=True, width=10**6
    )


def runs_table(studies: Sequence[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """From pairs of `errors` and `settings`. `seed` and `version` let `read_results` know a run again."""
    tables, cells = [], []
    for errors, settings in studies:
        digests = [version_digest(row) for row in settings.to_dict("records")]
        cells.append(settings.assign(version=digests))
        tables.append(errors.merge(cells[-1][[*KEYS[:3], "seed", "version"]]))
    each = pd.concat(cells).drop_duplicates([*KEYS[:3], "version"])
    labels = each[[*KEYS[:3], "version"]].assign(label=told_apart(each.drop(columns="version")))
    table = pd.concat(tables).drop_duplicates([*KEYS, "fes", "seed", "version"]).merge(labels)
    return table.assign(algorithm=table.pop("label"))
