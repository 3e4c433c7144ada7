"""The settings in which a study's algorithms differ."""

import copy
import dataclasses
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from vdelib.algorithms import is_built_in
from vdelib.study.plan import checked_algorithms


def sweeps(algorithms: Iterable[object]) -> pd.DataFrame:
    """The lines along which built-in algorithms differ in one setting alone.

    algorithms: as `run_study` takes them.

    A row has the `setting`, its `value`, the `algorithm`'s label, and as its `line` the label of what
    the algorithms on that line have in common.
    """
    lines = defaultdict(list)
    for algorithm in checked_algorithms(algorithms):
        for field in dataclasses.fields(algorithm) if is_built_in(algorithm) else ():  # type: ignore[arg-type]
            if field.name != "name" and (value := getattr(algorithm, field.name)) is not None:
                vars(shared := copy.copy(algorithm)).update({field.name: field.default, "name": None})
                lines[field.name, shared.label].append((value, algorithm.label))
    rows = [
        (*line, *point) for line, points in lines.items() if len(dict(points)) > 1 for point in sorted(points)
    ]
    return pd.DataFrame(rows, columns=["setting", "line", "value", "algorithm"], dtype=object)
