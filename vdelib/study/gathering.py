"""The runs of a plan: take those that there are, compute the rest, and save as it goes."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from vdelib.study.cell import Row
from vdelib.study.claims import claims
from vdelib.study.execution import Finished, Job, finished_runs
from vdelib.study.plan import Planned
from vdelib.study.shipped import Shipped, has_traces, without_traces
from vdelib.study.store import SCHEMA, Store, in_order
from vdelib.study.tables import StoredCell
from vdelib.support import checks
from vdelib.support.progress import progress_bar
from vdelib.support.workers import worker_count

if TYPE_CHECKING:
    from distributed import Client

_SAVE_EVERY = 1.5  # seconds: the most finished work that a crash can lose
STORED, SHIPPED, COMPUTED = "stored", "shipped", "computed"


class Gathering:
    """Each run comes from the store, else from `shipped`, else from `compute`. `origins` says which."""

    def __init__(
        self, planned: Sequence[Planned], store: object, shipped: Shipped | None = None
    ) -> None:
        self._disk = None if store is None else Store(store)
        self._wanted: dict[str, Planned] = {}  # each cell once, whatever labels it has
        for entry in planned:
            first = self._wanted.get(key := entry.description.key, entry)
            runs, traces = max(first.runs, entry.runs), first.traces or entry.traces
            self._wanted[key] = first._replace(runs=runs, traces=traces)
        self._parts: dict[str, list[pa.Table]] = {
            key: [SCHEMA.empty_table()] for key in self._wanted
        }
        self.origins: dict[tuple[str, int], str] = {}  # by key and run
        for key, entry in self._wanted.items():
            if self._disk and key in self._disk.files:
                self._take(key, self._disk.load(key)[1], STORED)
            if shipped and self._lacking(key):
                table = shipped.load(key)
                if not entry.traces or has_traces(entry.description, table):
                    self._take(key, table, SHIPPED)

    @property
    def missing(self) -> list[tuple[str, int]]:
        return [(key, run) for key in self._wanted for run in self._lacking(key)]

    def _lacking(self, key: str) -> list[int]:
        return [
            run
            for run in range(1, self._wanted[key].runs + 1)
            if (key, run) not in self.origins
        ]

    def _take(self, key: str, table: pa.Table, origin: str) -> None:
        entry, lacking, runs = (
            self._wanted[key],
            set(self._lacking(key)),
            table["run"].to_pylist(),
        )
        if not lacking.issuperset(runs):
            table = table.filter(pa.array([run in lacking for run in runs]))
        self._parts[key].append(
            table if entry.traces else without_traces(entry.description, table)
        )
        self.origins.update({(key, run): origin for run in lacking.intersection(runs)})

    @property
    def most_evaluations(self) -> int:
        """That the missing runs can take."""
        return sum(self._wanted[key].cell.max_evals for key, _ in self.missing)

    def compute(
        self,
        n_jobs: object,
        client: "Client | None",
        progress: object,
        shares: bool = False,
    ) -> None:
        """If it `shares`, a cell that another such process is computing into the store is left to that."""
        workers, shown = (
            worker_count("n_jobs", n_jobs),
            checks.flag("progress", progress),
        )
        if client is not None and not hasattr(client, "get_executor"):
            raise ValueError(
                f"client must be a dask.distributed.Client or None, not {client!r}"
            )
        if not self.missing:
            return
        if self._disk:
            self._disk.prepare()
        cells = [entry.cell for entry in self._wanted.values()]
        with progress_bar(
            len(self.origins) + len(self.missing), "runs", len(self.origins), shown
        ) as bar:
            while keys := {key for key, _ in self.missing}:
                shared = self._disk if shares else None
                with (
                    claims(shared.folder)
                    if shared
                    else contextlib.nullcontext(bool) as claim
                ):
                    if not (mine := set(filter(claim, keys))):
                        time.sleep(0.3)
                    elif self._disk and shares:
                        bar.update(self._take_new(Store(self._disk.folder), mine))
                    if jobs := self._jobs(mine):
                        self._collect(
                            finished_runs(cells, jobs, workers, client), bar.update
                        )

    def _take_new(self, disk: Store, keys: set[str]) -> int:
        before = len(self.origins)
        for key in keys & disk.files.keys():
            self._take(key, disk.load(key)[1], STORED)
        return len(self.origins) - before

    def _jobs(self, keys: set[str]) -> list[Job]:
        """Problem by problem, cheap and dear ones mixed, so that the progress bar keeps an even pace."""
        turns: dict[object, int] = {}
        turn = [
            turns.setdefault((d.function, d.dim), len(turns))
            for _, d, *_ in self._wanted.values()
        ]
        places = {key: place for place, key in enumerate(self._wanted)}
        jobs = [(places[key], run) for key, run in self.missing if key in keys]
        return sorted(jobs, key=lambda job: turn[job[0]] * 0.618 % 1)

    def _collect(
        self, finished: Finished, count_finished: Callable[[int], object]
    ) -> None:
        keys = list(self._wanted)
        unsaved: dict[str, list[Row]] = defaultdict(list)

        def save() -> None:
            for key in list(unsaved):
                table = pa.Table.from_pylist(unsaved[key], SCHEMA)
                if self._disk:
                    self._disk.save(self._wanted[key].description, table)
                self._take(key, table, COMPUTED)
                del unsaved[key]

        saved_at = time.monotonic()
        try:
            with contextlib.closing(finished):
                for batch in finished:
                    for place, row in batch:
                        unsaved[keys[place]].append(row)
                    count_finished(len(batch))
                    if time.monotonic() - saved_at > _SAVE_EVERY:
                        save()
                        saved_at = time.monotonic()
        finally:
            save()

    def runs_of(self, entry: Planned) -> StoredCell:
        table = in_order(pa.concat_tables(self._parts[entry.description.key])).slice(
            0, entry.runs
        )
        return entry.description, table if entry.traces else without_traces(
            entry.description, table
        )
