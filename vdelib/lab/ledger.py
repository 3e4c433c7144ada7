"""Which runs a notebook used and where they came from, for its reader and for the command that ran it."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from vdelib.study.gathering import COMPUTED, SHIPPED, STORED
from vdelib.study.plan import Planned
from vdelib.study.shipped import Shipped, same_runs
from vdelib.study.store import Store
from vdelib.support.files import write_whole

FOLDER = "VDELIB_LEDGER"  # a command sets this for its kernels


class Entry(NamedTuple):
    chapter: str
    key: str
    traces: bool
    origins: list[str]  # of runs 1, 2, …


class Ledger:
    def __init__(self, chapter: str) -> None:
        self._chapter = chapter
        self.entries: list[Entry] = []

    def add(
        self, planned: Iterable[Planned], origins: Mapping[tuple[str, int], str]
    ) -> None:
        for _, description, runs, traces in planned:
            key = description.key
            whence = [origins[key, run] for run in range(1, runs + 1)]
            self.entries.append(Entry(self._chapter, key, traces, whence))
        if folder := os.getenv(FOLDER):
            write_whole(
                Path(folder, f"{self._chapter}-{os.getpid()}.json"),
                json.dumps(self.entries),
            )


def entries_in(folder: Path) -> Iterator[Entry]:
    for path in sorted(folder.glob("*.json")):
        yield from (Entry(*entry) for entry in json.loads(path.read_text()))


def summary(entries: Iterable[Entry]) -> str:
    """A run that was used twice counts once, and as computed if it ever was."""
    origins: dict[tuple[str, int], str] = {}
    for entry in entries:
        for run, origin in enumerate(entry.origins):
            if origin == COMPUTED or (entry.key, run) not in origins:
                origins[entry.key, run] = origin
    counts = Counter(origins.values())
    return (
        f"Runs: {counts[SHIPPED] + counts[STORED]:,} read ({counts[SHIPPED]:,} shipped, {counts[STORED]:,} "
        f"from the store), {counts[COMPUTED]:,} computed."
    )


class Agreement(NamedTuple):
    equal: int
    different: int
    not_shipped: int

    def __str__(self) -> str:
        if not any(self):
            return "There are no runs to compare with the shipped ones."
        if not self.equal + self.different:
            return f"None of the {self.not_shipped:,} runs has a shipped one to be compared with."
        return (
            f"{self.equal:,} of {self.equal + self.different:,} runs equal the shipped ones in every digit"
            + (
                f"; {self.not_shipped:,} more have no shipped one."
                if self.not_shipped
                else "."
            )
            + " Another kind of processor may round differently." * bool(self.different)
        )


def beside_shipped(entries: Iterable[Entry], store: Path) -> Agreement:
    """Compares these runs, which are in `store`, with the shipped ones."""
    counts: dict[str, int] = {}
    for entry in entries:
        counts[entry.key] = max(len(entry.origins), counts.get(entry.key, 0))
    disk, shipped, equal = Store(store), Shipped(), []
    for key, count in counts.items():
        description, table = disk.load(key, repair=False)
        if description and (theirs := shipped.load(description.unedited.key)):
            equal += same_runs(description, table.slice(0, count), theirs)
    return Agreement(
        sum(equal), len(equal) - sum(equal), sum(counts.values()) - len(equal)
    )
