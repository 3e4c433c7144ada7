"""Which runs a notebook used, and where they came from."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from vdelib.study.gathering import COMPUTED, SHIPPED, STORED
from vdelib.study.plan import Planned
from vdelib.study.shipped import Shipped, same_runs
from vdelib.study.store import Store


class Entry(NamedTuple):
    """One use of the runs of one algorithm on one problem."""

    chapter: str
    key: str
    traces: bool
    origins: list[str]  # of runs 1, 2, …


def entry_for(
    chapter: str, planned: Planned, origins: Mapping[tuple[str, int], str]
) -> Entry:
    """Return the entry for planned runs, given the origin of each key and run."""
    key = planned.description.key
    numbers = range(1, planned.runs + 1)
    return Entry(chapter, key, planned.traces, [origins[key, run] for run in numbers])


def summary(entries: Iterable[Entry]) -> str:
    """Count the runs by origin. Each counts once, and as computed if it ever was."""
    origins: dict[tuple[str, int], str] = {}
    for entry in entries:
        for run, origin in enumerate(entry.origins):
            if origin == COMPUTED or (entry.key, run) not in origins:
                origins[entry.key, run] = origin
    counts = Counter(origins.values())
    shipped = counts[SHIPPED]
    stored = counts[STORED]
    return (
        f"Runs: {shipped + stored:,} read ({shipped:,} shipped, "
        f"{stored:,} from the store), {counts[COMPUTED]:,} computed."
    )


class Agreement(NamedTuple):
    """How many computed runs equal the shipped ones."""

    equal: int
    different: int
    not_shipped: int

    def __str__(self) -> str:
        compared = self.equal + self.different
        if not compared and not self.not_shipped:
            return "There are no runs to compare with the shipped ones."
        if not compared:
            return (
                f"None of the {self.not_shipped:,} runs has a shipped one "
                "to be compared with."
            )
        text = (
            f"{self.equal:,} of {compared:,} runs equal the shipped ones in every digit"
        )
        if self.not_shipped:
            text += f"; {self.not_shipped:,} more have no shipped one"
        if self.different:
            text += ". Another kind of processor may round differently"
        return text + "."


def beside_shipped(entries: Iterable[Entry], store: Path) -> Agreement:
    """Compare these runs, which are in `store`, with the shipped ones."""
    run_counts: Counter[str] = Counter()
    for entry in entries:
        run_counts[entry.key] = max(run_counts[entry.key], len(entry.origins))
    disk = Store(store)
    shipped = Shipped()
    is_equal: list[bool] = []
    for key, count in run_counts.items():
        description, runs = disk.load(key, repair=False)
        if not description:
            continue
        if shipped_runs := shipped.load(description.unedited.key):
            is_equal += same_runs(description, runs.slice(0, count), shipped_runs)
    equal = sum(is_equal)
    return Agreement(equal, len(is_equal) - equal, run_counts.total() - len(is_equal))
