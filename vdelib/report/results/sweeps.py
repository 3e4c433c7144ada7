"""The settings in which a study's algorithms differ."""

import contextlib
import copy
import dataclasses
import functools
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from vdelib.algorithms import is_built_in
from vdelib.algorithms.text import as_text, name_and_settings
from vdelib.study.plan import checked_algorithms


def _in_its_label(label: str) -> tuple[str, dict[str, object]]:
    with contextlib.suppress(ValueError):
        name, (settings,) = name_and_settings(label)
        return name, settings
    return label, {}


def sweeps(algorithms: Iterable[object]) -> pd.DataFrame:
    """The lines along which algorithms differ in one setting alone.

    algorithms: as `run_study` takes them. Your own count by the settings in their labels.

    A row has the `setting`, its `value`, the `algorithm`'s label, and as its `line` the label of what
    the algorithms on that line have in common.
    """
    lines, chosen = defaultdict(list), checked_algorithms(algorithms)
    for algorithm in chosen:
        for field in dataclasses.fields(algorithm) if is_built_in(algorithm) else ():  # type: ignore[arg-type]
            if (
                field.name != "name"
                and (value := getattr(algorithm, field.name)) is not None
            ):
                vars(shared := copy.copy(algorithm)).update(
                    {field.name: field.default, "name": None}
                )
                lines[field.name, shared.label].append((value, algorithm.label))
    own = [
        (algorithm, *_in_its_label(algorithm.label))
        for algorithm in chosen
        if not is_built_in(algorithm)
    ]
    for name, setting in dict.fromkeys(
        (name, key) for _, name, settings in own for key in settings
    ):
        for algorithm, _, settings in (entry for entry in own if entry[1] == name):
            default = getattr(getattr(algorithm, "rule", None), setting, None)
            if (value := settings.get(setting, default)) is not None:
                rest = {key: other for key, other in settings.items() if key != setting}
                lines[setting, as_text(name, rest)].append((value, algorithm.label))
    in_order = functools.partial(
        sorted, key=lambda point: (type(point[0]) in (str, tuple), point)
    )
    rows = [
        (*line, *p)
        for line, points in lines.items()
        if len(dict(points)) > 1
        for p in in_order(points)
    ]
    return pd.DataFrame(
        rows, columns=["setting", "line", "value", "algorithm"], dtype=object
    )
