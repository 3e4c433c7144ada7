"""Keeps what a rule learns in one run out of the next, where a copy of the rule is not enough."""

import contextlib
import copy
import enum
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from vdelib.usercode.fingerprint import Fingerprint, own_attributes
from vdelib.usercode.modules import is_users

_refused: set[type] = (
    set()
)  # for good, since their globals are no longer as they were written


def _data_of(kind: type) -> dict[str, object]:
    members = own_attributes(kind).items()
    return {
        n: value
        for n, value in members
        if not (callable(value) or hasattr(value, "__get__"))
    }


@contextlib.contextmanager
def _fresh_classes(reached: list[object]) -> Iterator[None]:
    """Each of the user's classes has copies of its attributes, and gets the old ones back afterwards."""
    kinds = [
        kind
        for kind in reached
        if isinstance(kind, type) and not isinstance(kind, enum.EnumMeta)
    ]
    saved = {kind: _data_of(kind) for kind in kinds if is_users(kind.__module__)}
    try:
        for kind, data in saved.items():
            for name, value in data.items():
                with contextlib.suppress(Exception):  # such as a lock
                    setattr(kind, name, copy.deepcopy(value))
        yield
    finally:
        for kind, data in saved.items():
            for name in _data_of(kind).keys() - data.keys():
                delattr(kind, name)
            for name, value in data.items():
                with contextlib.suppress(TypeError):  # an extension's class
                    setattr(kind, name, value)


def independently(rule: object, compute: Callable[[], dict]) -> dict:
    """A run that changes a global is made twice. If that alters its result, the rule is refused."""
    before = Fingerprint(rule)
    with _fresh_classes(before.reached):
        row = compute()
    if (after := Fingerprint(rule)).digest != before.digest:
        logs: list[Any] = [
            (each, copy.copy(each))
            for each in after.reached
            if type(each) in (list, dict)
        ]
        with _fresh_classes(after.reached):
            if not np.array_equal(
                compute()["trace_best"], row["trace_best"], equal_nan=True
            ):
                _refused.add(type(rule))
        for log, entries in logs:  # what a rule merely notes, it has noted once
            log.clear()
            (log.extend if type(log) is list else log.update)(entries)
    if type(rule) in _refused:
        raise ValueError(
            f"{type(rule).__name__} changes something outside itself, such as a global or a default "
            "argument, so one run would affect the next. Keep its state in self, and use generation.rng."
        )
    return row
