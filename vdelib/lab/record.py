"""What a named study leaves in its folder: its runs, and all that repeats them."""

import base64
import contextlib
import dataclasses
import hashlib
import importlib.metadata
import os
import platform
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from vdelib import __version__
from vdelib.algorithms import configured, is_built_in
from vdelib.algorithms.text import as_text, name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.lab.folder import GROWING, gist
from vdelib.lab.parameters import OF_THE_MACHINE
from vdelib.lab.references import origin_of
from vdelib.report.results.markup import to_csv
from vdelib.study import Study
from vdelib.study.identity import told_apart, version_digest
from vdelib.study.plan import Planned
from vdelib.study.tables import KEYS
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.shipping import parcel

EXPERIMENT = [
    "algorithm",
    "function",
    "dim",
    "seed",
    "runs",
    "max_evals",
    "made_from",
    "problem_from",
]
_UNPICKLING = '''"""An object that was given in a cell, with its code. Its fingerprint is {0}."""
import base64, pickle, sys
if sys.version_info[:2] != {1}:
    raise RuntimeError("code from a cell runs only in its own version of Python, {1}")
PICKLE = {2}
given = pickle.loads(base64.b64decode(PICKLE))
'''


def versions() -> list[str]:
    packages = ("numpy", "numba", "scipy", "pandas", "matplotlib")
    ours = f"Python {platform.python_version()}", f"vdelib {__version__}"
    return [*ours, *(f"{name} {importlib.metadata.version(name)}" for name in packages)]


class Record:
    """`inputs` has copies of the user's files, by their places in the study's folder."""

    def __init__(self, chapter: str) -> None:
        self._chapter = chapter
        self.inputs: dict[str, bytes] = {}
        self._used: list[tuple[pd.DataFrame, pd.DataFrame]] = []
        self._experiments: dict[tuple[object, ...], None] = {}

    def _copied(self, files: Mapping[str, bytes]) -> str:
        """Their folder, which is named after them."""
        whole = repr(
            [
                self._chapter,
                sorted((name, gist(content)) for name, content in files.items()),
            ]
        )
        folder = f"inputs/{hashlib.sha256(whole.encode()).hexdigest()[:10]}"
        self.inputs |= {f"{folder}/{name}": content for name, content in files.items()}
        return folder

    def _as_text(self, thing: Any) -> object:  # noqa: ANN401
        """What gives this algorithm or problem back, in a parameter."""
        if isinstance(thing, str | int):
            return thing
        if is_built_in(thing):
            title, (settings,) = name_and_settings(
                dataclasses.replace(thing, name=None).label
            )
            text = as_text(
                title, settings | ({"name": thing.name} if thing.name else {})
            )
            with contextlib.suppress(ValueError):  # some names cannot be typed
                if configured(text) == thing:
                    return text
        if not (origin := origin_of(thing)):
            return self._pickled(thing)
        sources = {name: content for name, (_, content) in origin[0].sources.items()}
        return f"{self._copied(sources)}/{origin[0].path.name}:{origin[1]}"

    def _pickled(self, thing: Any) -> str:  # noqa: ANN401
        if isinstance(thing, Algorithm):  # or it would get the name of the variable
            thing = dataclasses.replace(thing, name=thing.label)
        try:
            content = base64.b64encode(
                parcel(thing, "", (found := Fingerprint(thing)).modules)
            )
        except ValueError as error:
            warnings.warn(
                f"The study's folder cannot repeat the runs of {thing.name}. {error}",
                stacklevel=5,
            )
            return thing.name
        source = _UNPICKLING.format(
            found.digest or hash(content), sys.version_info[:2], content
        )
        return f"{self._copied({'cell.py': source.encode()})}/cell.py:given"

    def _rival(self, path: Path, files: list[Path]) -> str:
        """With its folder's name, which may be an algorithm's."""
        above = (
            (path := Path(os.path.abspath(path))).parent
            if path.is_dir()
            else path.parent.parent
        )
        copied = self._copied(
            {file.relative_to(above).as_posix(): file.read_bytes() for file in files}
        )
        return f"{copied}/{path.relative_to(above).as_posix()}"

    def parameters(self, values: Mapping[str, Any], edited: str) -> str:
        """As YAML, in their standard form, so that one study always has one text."""
        plain = {
            name: value for name, value in values.items() if name not in OF_THE_MACHINE
        }
        for name in plain.keys() & {"algorithms", "variants", "functions"}:
            plain[name] = list(dict.fromkeys(map(self._as_text, values[name])))
        if plain.get("rivals"):
            plain["rivals"] = [
                self._rival(path, files)
                for path, files in values["rivals"].items()
                if files
            ]
        if (style := Path(plain.get("style") or "")).is_absolute():
            plain["style"] = (
                f"{self._copied({style.name: style.read_bytes()})}/{style.name}"
            )
        lines = [
            f"To run this study again: papermill {self._chapter}.ipynb out.ipynb -f THIS_FILE"
        ]
        lines += ["To check its runs: vdelib repeat THIS_FOLDER", *versions()]
        lines += [f"Edited in vdelib: {edited}"] * bool(edited)
        text = yaml.safe_dump(plain, sort_keys=False, allow_unicode=True, width=10**6)
        return "".join(f"# {line}\n" for line in lines) + text

    def tables(
        self, studies: Iterable[Study], planned: Iterable[tuple[Planned, Any]]
    ) -> dict[str, str]:
        """With these added: every run, and how each algorithm and problem is made."""
        self._used += [(study.errors, study.settings) for study in studies]
        for (cell, d, runs, _), cut_to in planned:
            given = (
                cell.algorithm.unresolved()
                if isinstance(cell.algorithm, Algorithm)
                else cell.algorithm
            )
            made = [
                self._as_text(given),
                self._as_text(cell.problem) if cell.problem.users_code else "",
            ]
            budget = cut_to[1] if cut_to else d.max_evals
            self._experiments[
                d.algorithm, d.function, d.dim, d.seed, runs, budget, *made
            ] = None
        experiments = pd.DataFrame(list(self._experiments), columns=EXPERIMENT)
        both = zip(GROWING, [runs_table(self._used), experiments], strict=True)
        return {self._chapter + ending: to_csv(table) for ending, table in both}


def runs_table(studies: Sequence[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """From pairs of `errors` and `settings`. `seed` and `version` let `read_results` know a run again."""
    tables, cells = [], []
    for errors, settings in studies:
        digests = [version_digest(row) for row in settings.to_dict("records")]
        cells.append(settings.assign(version=digests))
        tables.append(errors.merge(cells[-1][[*KEYS[:3], "seed", "version"]]))
    each = pd.concat(cells).drop_duplicates([*KEYS[:3], "version"])
    labels = each[[*KEYS[:3], "version"]].assign(
        label=told_apart(each.drop(columns="version"))
    )
    table = (
        pd.concat(tables)
        .drop_duplicates([*KEYS, "fes", "seed", "version"])
        .merge(labels)
    )
    return table.assign(algorithm=table.pop("label"))
