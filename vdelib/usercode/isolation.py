"""Keeps the runs of users' code apart: their random numbers, and what a rule learns.

Each run has its own copy of the rule, but that does not copy its class or its globals.
"""

import contextlib
import copy
import enum
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from vdelib.usercode.fingerprint import Fingerprint, GeneratorSearch, defined_attributes
from vdelib.usercode.modules import is_users
from vdelib.usercode.noise import seeded

# Classes of rules. They stay refused, as their globals are no longer as written.
_refused: set[type] = set()
# Threads, as in a Dask worker, share the global generators and the user's classes.
ONE_RUN_AT_A_TIME = threading.RLock()


@contextlib.contextmanager
def generators_seeded(
    users_code: list[object], rule: object, identity: object
) -> Iterator[None]:
    """Seed all generators that the code reaches from a run's identity, for a block.

    rule: the part of the code that is a rule, or None.

    The seeds that the user gave to generators count too, except for the rule's.
    """
    in_rule = GeneratorSearch(rule)
    elsewhere = GeneratorSearch([part for part in users_code if part is not rule])
    users_seeds = elsewhere.noise_digest
    with (
        seeded(in_rule.generators, identity, "rule"),
        seeded(elsewhere.generators, identity, users_seeds),
    ):
        yield


def independently(rule: object, compute: Callable[[], dict]) -> dict:
    """Return the run that `compute` makes, or refuse a rule whose runs affect others.

    A run that changes a global is made twice. If both give the same, the global is only
    a record, and does no harm.
    """
    before = Fingerprint(rule)
    with _class_data_restored(before.reached):
        row = compute()

    after = Fingerprint(rule)
    if after.digest != before.digest:
        second_row = compute_unrecorded(compute, after.reached)
        errors, second_errors = row["trace_best"], second_row["trace_best"]
        if not np.array_equal(errors, second_errors, equal_nan=True):
            _refused.add(type(rule))

    if type(rule) in _refused:
        raise ValueError(
            f"{type(rule).__name__} changes something outside itself, such as a global "
            "or a default argument, so one run would affect the next. Keep its state "
            "in self."
        )
    return row


def compute_unrecorded(compute: Callable[[], dict], reached: list[object]) -> dict:
    """Make a run, and undo what it did to the lists and dicts among `reached`."""
    records: list[Any] = [value for value in reached if type(value) in (list, dict)]
    contents = [copy.copy(record) for record in records]
    with _class_data_restored(reached):
        row = compute()
    for record, content in zip(records, contents, strict=True):
        record.clear()
        if type(record) is list:
            record.extend(content)
        else:
            record.update(content)
    return row


@contextlib.contextmanager
def _class_data_restored(reached: list[object]) -> Iterator[None]:
    """Give the user's classes copies of their data, until the block ends."""
    originals = {kind: _class_data(kind) for kind in _users_classes(reached)}
    try:
        for kind, data in originals.items():
            for name, value in data.items():
                with contextlib.suppress(Exception):  # a lock, say, cannot be copied
                    setattr(kind, name, copy.deepcopy(value))
        yield
    finally:
        for kind, data in originals.items():
            added_names = _class_data(kind).keys() - data.keys()
            for name in added_names:
                delattr(kind, name)
            for name, value in data.items():
                with contextlib.suppress(TypeError):  # an extension's class is fixed
                    setattr(kind, name, value)


def _users_classes(reached: list[object]) -> Iterator[type]:
    """Yield the user's classes, except enumerations, which cannot change."""
    for value in reached:
        if isinstance(value, enum.EnumMeta):
            continue
        if isinstance(value, type) and is_users(value.__module__):
            yield value


def _class_data(kind: type) -> dict[str, object]:
    """Return a class's attributes that are no methods, properties or the like."""
    data = {}
    for name, value in defined_attributes(kind).items():
        if not callable(value) and not hasattr(value, "__get__"):
            data[name] = value
    return data
