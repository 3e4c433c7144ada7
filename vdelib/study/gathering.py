"""The runs of a plan: take those that there are, compute the rest, and save as it goes.

A cell is one algorithm on one problem. It is known by its key, whatever its label, and
its runs are numbered from 1. A run's traces are its error, F and CR along the way. An
entry of the plan asks for so many runs of one cell, with or without traces.

Each run comes from the first source that has it:

1. the store, a folder with the runs of earlier calls;
2. the shipped runs, which come with the library and are never copied to the store;
3. `compute`, which adds what it computes to the store.
"""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from vdelib.study.cell import Row
from vdelib.study.claims import claims
from vdelib.study.execution import Job, Workers
from vdelib.study.plan import Planned
from vdelib.study.shipped import Shipped, has_traces, without_traces
from vdelib.study.store import SCHEMA, Store, in_order
from vdelib.study.tables import StoredCell
from vdelib.support import checks
from vdelib.support.progress import progress_bar

if TYPE_CHECKING:
    from distributed import Client

# Where a run came from.
STORED = "stored"
SHIPPED = "shipped"
COMPUTED = "computed"

_SAVE_EVERY = 1.5  # seconds, checked whenever runs finish
_ASK_AGAIN_AFTER = 0.3  # seconds, while other processes compute all that is missing
_GOLDEN_RATIO = 0.618  # its multiples, modulo 1, spread evenly


class Gathering:
    """Collects the runs that a plan asks for.

    Making one reads the stored and the shipped runs. `compute` then makes those that
    are still `missing`, and `runs_of` hands out the runs of each entry of the plan.

    planned: the entries of the plan.
    store: the store's folder, or None to keep nothing on disk.
    shipped: the shipped runs, or None to leave them unread.

    `origins` has STORED, SHIPPED or COMPUTED for the key and number of each run so far.
    """

    def __init__(
        self, planned: Sequence[Planned], store: object, shipped: Shipped | None = None
    ) -> None:
        self._store = None if store is None else Store(store)
        self._wanted = _one_entry_per_cell(planned)
        self._tables: dict[str, list[pa.Table]] = defaultdict(list)  # by key
        self.origins: dict[tuple[str, int], str] = {}

        if self._store:
            self._store.remove_partial_files()
        for key, entry in self._wanted.items():
            if self._store and key in self._store.files:
                _, stored_runs = self._store.load(key)
                self._take(key, stored_runs, STORED)
            if shipped and self._missing_runs(key):
                shipped_runs = shipped.load(key)
                # Some are shipped without traces, and serve only those who need none.
                if not entry.traces or has_traces(entry.description, shipped_runs):
                    self._take(key, shipped_runs, SHIPPED)

    @property
    def missing(self) -> list[Job]:
        """The key and number of each run that has yet to be computed."""
        return [
            Job(key, run) for key in self._wanted for run in self._missing_runs(key)
        ]

    @property
    def most_evaluations(self) -> int:
        """The evaluations that the missing runs take if none of them ends early."""
        return sum(self._wanted[job.key].cell.max_evals for job in self.missing)

    def compute(
        self,
        n_jobs: object,
        client: "Client | None",
        progress: object,
        share_work: bool = False,
    ) -> None:
        """Compute the missing runs, and save them in the store if there is one.

        n_jobs, client, progress: as for `run_study`.
        share_work: leave a cell to another process that has begun it in the same
            store. Without a store it has no effect.
        """
        workers = Workers(n_jobs, client)
        shows_progress = checks.flag("progress", progress)
        if not self.missing:
            return
        if self._store:
            self._store.prepare()

        done = len(self.origins)
        total = done + len(self.missing)
        with progress_bar(total, "runs", done, shows_progress) as bar:
            if share_work and self._store:
                self._share_the_work(self._store.folder, workers, bar.update)
            else:
                self._compute_and_save(self.missing, workers, bar.update)

    def runs_of(self, entry: Planned) -> StoredCell:
        """Return an entry's description, and a table of the runs that it asked for."""
        tables = self._tables[entry.description.key]
        all_runs = in_order(pa.concat_tables([SCHEMA.empty_table(), *tables]))
        # Another entry of the same cell may have asked for more runs, or for traces.
        runs = all_runs.slice(0, entry.runs)
        if not entry.traces:
            runs = without_traces(entry.description, runs)
        return entry.description, runs

    def _missing_runs(self, key: str) -> list[int]:
        """Return the numbers of a cell's runs that are wanted and not yet here."""
        numbers = range(1, self._wanted[key].runs + 1)
        return [run for run in numbers if (key, run) not in self.origins]

    def _take(self, key: str, table: pa.Table, origin: str) -> int:
        """Keep those runs of `table` that the cell is missing, and return how many."""
        entry = self._wanted[key]
        missing = set(self._missing_runs(key))
        is_missing = [run in missing for run in table["run"].to_pylist()]
        if not all(is_missing):
            table = table.filter(pa.array(is_missing))
        if not entry.traces:
            table = without_traces(entry.description, table)  # to save memory
        self._tables[key].append(table)
        for run in table["run"].to_pylist():
            self.origins[key, run] = origin
        return len(table)

    def _share_the_work(
        self, folder: Path, workers: Workers, advance_bar: Callable[[int], object]
    ) -> None:
        """Compute the cells that no other process has claimed, and wait for the rest.

        A process holds its claims until it has saved those cells, or has died. So a
        cell that we get to claim is read from the store again before it is computed.
        """
        while self.missing:
            missing_keys = {job.key for job in self.missing}
            with claims(folder) as try_to_claim:
                claimed = {key for key in missing_keys if try_to_claim(key)}
                if not claimed:
                    time.sleep(_ASK_AGAIN_AFTER)
                    continue
                advance_bar(self._take_newly_stored(folder, claimed))
                jobs = [job for job in self.missing if job.key in claimed]
                if jobs:
                    self._compute_and_save(jobs, workers, advance_bar)

    def _take_newly_stored(self, folder: Path, keys: set[str]) -> int:
        """Take the runs of these cells that others have saved, and return how many."""
        store = Store(folder)  # a Store lists its files once, when it is made
        count = 0
        for key in keys & store.files.keys():
            _, stored_runs = store.load(key)
            count += self._take(key, stored_runs, STORED)
        return count

    def _compute_and_save(
        self, jobs: list[Job], workers: Workers, advance_bar: Callable[[int], object]
    ) -> None:
        """Compute the jobs. Save at intervals, and at the end, even after an error."""
        cells = {key: entry.cell for key, entry in self._wanted.items()}
        batches = workers.compute(cells, self._in_even_order(jobs))
        unsaved: dict[str, list[Row]] = defaultdict(list)  # by key
        saved_at = time.monotonic()
        try:
            with contextlib.closing(batches):  # closing stops the workers
                for batch in batches:
                    for finished in batch:
                        unsaved[finished.key].append(finished.row)
                    advance_bar(len(batch))
                    if time.monotonic() - saved_at > _SAVE_EVERY:
                        self._save(unsaved)
                        saved_at = time.monotonic()
        finally:
            self._save(unsaved)

    def _save(self, unsaved: dict[str, list[Row]]) -> None:
        """Move computed runs out of `unsaved`, into the store and this gathering."""
        for key in list(unsaved):
            table = pa.Table.from_pylist(unsaved[key], SCHEMA)
            if self._store:
                self._store.save(self._wanted[key].description, table)
            self._take(key, table, COMPUTED)
            del unsaved[key]

    def _in_even_order(self, jobs: list[Job]) -> list[Job]:
        """Sort the jobs by problem, with cheap and costly problems mixed.

        A suite has its costly functions last, and in that order the progress bar would
        promise too early an end. The order changes no result.
        """
        problem_numbers: dict[object, int] = {}
        positions = {}
        for key, entry in self._wanted.items():
            problem = (entry.description.function, entry.description.dim)
            number = problem_numbers.setdefault(problem, len(problem_numbers))
            positions[key] = number * _GOLDEN_RATIO % 1  # a fixed shuffle
        return sorted(jobs, key=lambda job: positions[job.key])


def _one_entry_per_cell(planned: Sequence[Planned]) -> dict[str, Planned]:
    """Merge the entries that have one key into one that asks for all that they do."""
    entries: dict[str, Planned] = {}
    for entry in planned:
        key = entry.description.key
        entries[key] = entries.get(key, entry).merged_with(entry)
    return entries
