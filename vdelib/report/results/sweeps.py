"""The settings in which a study's algorithms differ."""

import copy
import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from vdelib.algorithms import is_built_in
from vdelib.algorithms.text import as_text, name_and_settings
from vdelib.engine.steps.base import Algorithm
from vdelib.study.external import External
from vdelib.study.plan import checked_algorithms


class _Point(NamedTuple):
    """An algorithm's place on a line, along which only one setting changes."""

    setting: str
    line: str
    value: object
    algorithm: str


def sweeps(algorithms: Iterable[object]) -> pd.DataFrame:
    """The lines along which algorithms differ in one setting alone.

    algorithms: as `run_study` takes them. Your own count by the settings in their
        labels.

    A row has the `setting`, its `value`, the `algorithm`'s label, and as its `line` the
    label of what the algorithms on that line have in common.
    """
    points: list[_Point] = []
    users_algorithms = []
    for algorithm in checked_algorithms(algorithms):
        if isinstance(algorithm, Algorithm) and is_built_in(algorithm):
            points.extend(_points_by_fields(algorithm))
        else:
            users_algorithms.append(algorithm)
    points.extend(_points_by_labels(users_algorithms))

    lines = defaultdict(list)
    for point in points:
        lines[point.setting, point.line].append(point)
    rows = []
    for line in lines.values():
        values = {point.value for point in line}
        if len(values) > 1:
            rows += sorted(line, key=_numbers_first)
    return pd.DataFrame(rows, columns=list(_Point._fields), dtype=object)


def _points_by_fields(algorithm: Algorithm) -> Iterator[_Point]:
    """Yield a point for each setting that one of the library's algorithms has."""
    for field in dataclasses.fields(algorithm):
        value = getattr(algorithm, field.name)
        if field.name == "name" or value is None:
            continue
        # Only the label is needed, so this need not pass the checks of `replace`.
        without_setting = copy.copy(algorithm)
        vars(without_setting).update({field.name: field.default, "name": None})
        yield _Point(field.name, without_setting.label, value, algorithm.label)


def _points_by_labels(algorithms: list[Algorithm | External]) -> Iterator[_Point]:
    """Yield the points of users' algorithms, for each setting that a label shows.

    Where a namesake's label does not show that setting, its rule's attribute counts.
    """
    parsed = [_parsed_label(algorithm.label) for algorithm in algorithms]
    shown = [(name, setting) for name, settings in parsed for setting in settings]
    for swept_name, setting in dict.fromkeys(shown):
        for algorithm, (name, settings) in zip(algorithms, parsed, strict=True):
            if name != swept_name:
                continue
            rule = getattr(algorithm, "rule", None)
            other_settings = dict(settings)
            value = other_settings.pop(setting, getattr(rule, setting, None))
            if value is not None:
                line = as_text(name, other_settings)
                yield _Point(setting, line, value, algorithm.label)


def _parsed_label(label: str) -> tuple[str, dict[str, object]]:
    """Split a label such as "mine(k=3)" into its name and any settings."""
    try:
        name, (settings,) = name_and_settings(label)
    except ValueError:
        return label, {}
    return name, settings


def _numbers_first(point: _Point) -> tuple[bool, object, str]:
    """Order points by value, with texts and tuples after the numbers."""
    is_no_number = type(point.value) in (str, tuple)
    return is_no_number, point.value, point.algorithm
