"""Rewrite the shipped runs in data/runs, and the record of the sources that they come from.

It runs the notebooks, which compute what the store lacks, and packs the runs that they used.
"""

import argparse
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from vdelib import sources, suites
from vdelib.algorithms import BY_NAME
from vdelib.lab import ledger, notebooks
from vdelib.resources import ROOT, SHIPPED
from vdelib.study.cell import all_sources
from vdelib.study.gathering import Gathering
from vdelib.study.plan import Description, Planned, plan
from vdelib.study.shipped import Shipped, same_runs, without_traces
from vdelib.study.store import Store, checksum, write_whole
from vdelib.study.tables import StoredCell

# A run goes to the first file whose notebooks use it.
FILES = {
    "thesis": ("05",),
    "conclusions": ("06",),
    "chapters": ("00", "01", "02", "03", "04"),
    "validation": ("07",),
    "variants": ("08",),
    "modern": ("11",),
    "auto": ("12",),
}
# Runs of Python code have keys that depend on Python's and numpy's versions, so they change more often.
OF_CODE = "code"
RAISE_NUMERICS = "An edit that changes results must raise NUMERICS in vdelib/study/cell.py. Then: make runs"


def planned_again(described: Description) -> Planned:
    """The first run of a cell that has no user's code."""
    settings = dict(described.settings)
    suite, kind = str(settings.pop("suite", suites.DEFAULT)), BY_NAME[str(settings.pop("kind"))]
    number = suites.parsed(described.function)[1]
    arguments = [number], [described.dim], 1, described.max_evals, described.seed
    return plan([kind(**settings)], *arguments, is_stored=False, suite=suite)[0]


def differing(shipped: Shipped, keys: list[str], n_jobs: int = -1) -> list[Description]:
    """Those cells whose first run the present code does not repeat."""
    again = {key: planned_again(shipped.description(key)) for key in keys}
    gathering = Gathering(list(again.values()), store=None)
    gathering.compute(n_jobs, client=None, progress=True)
    return [
        shipped.description(key)
        for key, entry in again.items()
        if entry.description.unedited.key != key
        or same_runs(*gathering.runs_of(entry), shipped.load(key)) != [True]
    ]


def check() -> None:
    shipped, edited = Shipped(), sources.edited(all_sources()).keys()
    cells = {key: shipped.description(key) for key in shipped.places}
    keys = [k for k, cell in cells.items() if not cell.code and edited & {*planned_again(cell).cell.sources}]
    if found := differing(shipped, keys):
        sys.exit(
            f"{len(found)} of {len(keys)} runs differ, such as {found[0].algorithm} on {found[0].function}. "
            + RAISE_NUMERICS
        )
    print(f"All {len(keys):,} runs that were computed again are the same.")


def write_shipped(folder: Path, name: str, cells: Sequence[StoredCell]) -> Path:
    """Replace the file of this name. The same runs give the same bytes."""
    table = pa.concat_tables(
        runs.add_column(0, "key", pa.repeat(description.key, len(runs))).add_column(
            1, "cell", pa.repeat(json.dumps(description._asdict()), len(runs))
        )
        for description, runs in cells
    )
    stream = pa.BufferOutputStream()
    options = {"compression": "zstd", "compression_level": 19, "data_page_size": 2**24}
    pq.write_table(
        table.combine_chunks(), stream, use_dictionary=False, max_rows_per_page=len(table), **options
    )
    content = stream.getvalue().to_pybytes()
    path = folder / f"{name}-{checksum(content)}.parquet"
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
    for earlier in set(folder.glob(f"{name}-*.parquet")) - {path}:
        earlier.unlink()
    return path


def rewrite(store: Path) -> None:
    with notebooks.own_kernel() as notes, tempfile.TemporaryDirectory() as output:
        given = {"recompute": True, "store": str(store), "output": output}
        chosen = [path for path in notebooks.all_notebooks() if path.name.startswith(sum(FILES.values(), ()))]
        for source in notebooks.side_by_side(chosen, Path(output), given, workers=1):
            print(source.stem, flush=True)
        entries = list(ledger.entries_in(notes))
    print(agreement := ledger.beside_shipped(entries, store))
    if agreement.different and sources.edited(all_sources()):
        sys.exit(f"Nothing was rewritten. {RAISE_NUMERICS}")
    uses = defaultdict(list)
    for entry in entries:
        uses[entry.key].append(entry)
    disk, files = Store(store), defaultdict(list)
    for name, chapters in FILES.items():
        for key in dict.fromkeys(e.key for e in entries if e.chapter.startswith(chapters) and e.key in uses):
            (description, table), wanted = disk.load(key), uses.pop(key)
            table = table.slice(0, max(len(entry.origins) for entry in wanted))
            if not any(entry.traces for entry in wanted):
                table = without_traces(description, table)
            # Without its label, which depends on who stored it first.
            description = description.unedited._replace(algorithm=description.settings["kind"])
            files[OF_CODE if description.code else name].append((description, table))
    for name, cells in files.items():
        path = write_shipped(SHIPPED, name, cells)
        print(f"{name}: {sum(len(table) for _, table in cells):,} runs, {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--same", action="store_true", help="check that an edit changed no run, and record it"
    )
    parser.add_argument("--store", type=Path, default=ROOT / "store", help="default: the checkout's")
    options = parser.parse_args()
    check() if options.same else rewrite(options.store.resolve())
    sources.RECORD.write_text(json.dumps(sources.digests(all_sources()), indent=1) + "\n")
