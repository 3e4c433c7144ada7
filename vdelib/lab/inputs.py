"""Copies of the user's files in a study's inputs/, and the text that names each."""

import base64
import contextlib
import dataclasses
import hashlib
import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vdelib.algorithms import configured, is_built_in
from vdelib.algorithms.text import as_text, name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.lab.folder import without_pickle
from vdelib.lab.references import origin_of
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.shipping import parcel

_UNPICKLING = '''\
"""An object that was given in a cell, with its code. Its fingerprint is {digest}."""
import base64, pickle, sys
if sys.version_info[:2] != {python}:
    raise RuntimeError("code from a cell runs only in its own version of Python, \
{python}")
PICKLE = {content}
given = pickle.loads(base64.b64decode(PICKLE))
'''


class Inputs:
    """Collects the copies.

    files: their contents, by their paths in the folder.
    originals: the user's files, by the same paths.
    names: what was copied, as the user knows it.
    """

    def __init__(self, chapter: str) -> None:
        self._chapter = chapter
        self.files: dict[str, bytes] = {}
        self.originals: dict[str, Path] = {}
        self.names: list[str] = []

    def text_for(self, entry: Any) -> object:  # noqa: ANN401
        """Return what gives this algorithm or problem back, as a parameter's value."""
        if isinstance(entry, str | int):
            return entry
        if is_built_in(entry) and (text := _typed_form(entry)):
            return text
        origin = origin_of(entry)
        if not origin:
            return self._pickled(entry)
        file, expression = origin
        contents = {name: source.content for name, source in file.sources.items()}
        originals = {name: source.path for name, source in file.sources.items()}
        self.names += contents
        return f"{self._copy(contents, originals)}/{file.path.name}:{expression}"

    def text_for_style(self, style: str | None) -> str | None:
        """Return a style's name, or the path of its file's copy."""
        if not style or not Path(style).is_absolute():
            return style
        path = Path(style)
        self.names.append(path.name)
        folder = self._copy({path.name: path.read_bytes()}, {path.name: path})
        return f"{folder}/{path.name}"

    def text_for_rival(self, path: Path, files: list[Path]) -> str:
        """Copy a rival's files, in a folder of the same name: it may be the rival's."""
        path = Path(os.path.abspath(path))
        folder = path if path.is_dir() else path.parent
        originals = {file.relative_to(folder.parent).as_posix(): file for file in files}
        contents = {name: file.read_bytes() for name, file in originals.items()}
        self.names.append(path.name)
        place = path.relative_to(folder.parent).as_posix()
        return f"{self._copy(contents, originals)}/{place}"

    def _pickled(self, entry: Any) -> str:  # noqa: ANN401
        """Keep an object from a cell as a Python file that unpickles it."""
        if isinstance(entry, Algorithm):  # or it would get the name of the variable
            entry = dataclasses.replace(entry, name=entry.label)
        fingerprint = Fingerprint(entry)
        try:
            content = base64.b64encode(parcel(entry, "", fingerprint.modules))
        except ValueError as error:
            warnings.warn(
                f"The study's folder cannot repeat the runs of {entry.name}. {error}",
                stacklevel=5,
            )
            return entry.name
        source = _UNPICKLING.format(
            digest=fingerprint.digest or hash(content),
            python=sys.version_info[:2],
            content=content,
        )
        self.names.append(f"the code of {entry.name}")
        folder = self._copy({"cell.py": source.encode()}, {})
        return f"{folder}/cell.py:given"

    def _copy(
        self, contents: Mapping[str, bytes], originals: Mapping[str, Path]
    ) -> str:
        """Add files, and return their folder, which is named after their content."""
        stable = sorted((name, without_pickle(each)) for name, each in contents.items())
        digest = hashlib.sha256(repr([self._chapter, stable]).encode()).hexdigest()
        folder = f"inputs/{digest[:10]}"
        for name, content in contents.items():
            self.files[f"{folder}/{name}"] = content
        for name, original in originals.items():
            self.originals[f"{folder}/{name}"] = original
        return folder


def _typed_form(algorithm: Algorithm) -> str | None:
    """Return one of our algorithms as text, or None if its name cannot be typed."""
    label = dataclasses.replace(algorithm, name=None).label
    title, (settings,) = name_and_settings(label)
    if algorithm.name:
        settings["name"] = algorithm.name
    text = as_text(title, settings)
    with contextlib.suppress(ValueError):
        if configured(text) == algorithm:
            return text
    return None
