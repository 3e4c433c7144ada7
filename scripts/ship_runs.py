"""Rewrite the shipped runs in data/runs, and the record of the sources that they come from.

It runs the notebooks, which compute what is neither stored nor shipped, and packs the runs that they used.
"""

import argparse
import contextlib
import io
import itertools
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq

from vdelib.algorithms import BY_NAME
from vdelib.lab import ledger, notebooks
from vdelib.lab.chapter import ONLY, Lab, Plan
from vdelib.lab.index import Item
from vdelib.study import Study, suites
from vdelib.study.cell import all_sources
from vdelib.study.gathering import Gathering
from vdelib.study.identity import Description
from vdelib.study.plan import Planned, plan
from vdelib.study.shipped import Shipped, same_runs, without_traces
from vdelib.study.store import Store, checksum, in_order
from vdelib.study.tables import StoredCell
from vdelib.support import sources
from vdelib.support.files import write_whole
from vdelib.support.resources import ROOT, SHIPPED

# A run goes to the first file whose notebooks use it.
FILES = {
    "thesis": ("05",),
    "conclusions": ("06",),
    "chapters": ("00", "01", "02", "03", "04"),
    "validation": ("07",),
    "variants": ("08",),
    "modern": ("11",),
    "auto": ("12",),
    "sweep": ("13",),
}
# Runs of Python code have keys that depend on Python's and numpy's versions, so they change more often.
OF_CODE = "code"
RAISE_NUMERICS = "An edit that changes results must raise NUMERICS in vdelib/study/cell.py. Then: ./run runs"
OTHER_KEYS = "A default, a notebook's study, or the version of Python or numpy has changed. Run: ./run runs"


def planned_again(described: Description) -> Planned:
    """The first run of a cell that has no user's code."""
    settings = dict(described.settings)
    suite, kind = (
        str(settings.pop("suite", suites.DEFAULT)),
        BY_NAME[str(settings.pop("kind"))],
    )
    number = suites.parsed(described.function)[1]
    arguments = [number], [described.dim], 1, described.max_evals, described.seed
    return plan([kind(**settings)], *arguments, is_stored=False, suite=suite)[0]


def first_runs(planned: dict[str, Planned], n_jobs: int) -> dict[str, StoredCell]:
    gathering = Gathering(list(planned.values()), store=None)
    gathering.compute(n_jobs, client=None, progress=len(planned) > 1)
    return {key: gathering.runs_of(entry) for key, entry in planned.items()}


def differing(
    runs: dict[str, StoredCell], load: Callable[[str], pa.Table]
) -> list[str]:
    """The keys of those that are not what `load` has under that key."""
    return [
        key
        for key, (description, table) in runs.items()
        if description.unedited.key != key
        or same_runs(description, table, load(key)) != [True]
    ]


def in_this_process(path: Path, look: Callable[[Planned], None]) -> None:
    """Runs a notebook with the shipped runs, as if nothing were edited, and shows `look` its plans."""
    run = Lab.run

    def looking(lab: Lab, *plans: Plan, **options: object) -> list[Study]:
        for entry, _ in itertools.chain(*plans):
            look(entry)
        return run(lab, *plans, **options)

    with (
        tempfile.TemporaryDirectory() as output,
        mock.patch.object(sources, "edited", return_value={}),
        mock.patch.object(Lab, "run", looking),
    ):
        list(
            notebooks.cell_by_cell(
                path, {"output": output, ONLY: [Item("", "", "", "nothing")]}
            )
        )


def recorded_commit() -> str:
    """The last one that renewed the record of the sources, or the shipped runs; empty without git."""
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        log = [
            "git",
            "log",
            "-1",
            "--format=%h",
            "--diff-filter=AM",
            "-M",
            "--",
            "*sources.json",
            SHIPPED,
        ]
        return subprocess.check_output(
            log, cwd=ROOT, text=True, stderr=subprocess.DEVNULL
        ).strip()
    return ""


def compute_with(commit: str, keys: list[str], store: Path) -> None:
    """The first runs of these cells, as the code of `commit` computes them here."""
    archive = subprocess.check_output(
        ["git", "archive", commit, "--", ".", ":!figures"], cwd=ROOT
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(archive)) as files,
    ):
        files.extractall(folder, filter="data")
        places = os.pathsep.join([folder, os.path.join(folder, "scripts")])
        subprocess.run(
            [sys.executable, Path(__file__).with_name("first_runs.py"), store],
            input=json.dumps(keys).encode(),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": places, "PYTHONSAFEPATH": "1"},
            check=True,
        )


def refuse(described: Description, reason: str) -> None:
    where = f"{described.algorithm} on {described.function} in {described.dim}-D"
    sys.exit(f"The record is not renewed: the runs of {where} {reason}")


def check() -> None:
    """The notebooks must ask for exactly the shipped runs, and those that an edit reaches must repeat.

    Processors round differently. So a run that is unlike the shipped one is compared with what the recorded
    code gives on this machine.
    """
    shipped, edited = Shipped(), sources.edited(all_sources()).keys()
    asked: dict[str, Planned] = {}
    again: dict[str, StoredCell] = {}

    def look(entry: Planned) -> None:
        if (key := entry.description.key) not in shipped.places:
            refuse(
                entry.description,
                f"have another key than the shipped ones. {OTHER_KEYS}",
            )
        # A notebook's own code exists only while the notebook runs.
        if entry.description.code and key not in asked:
            again.update(
                first_runs({key: entry._replace(runs=1, traces=True)}, n_jobs=1)
            )
        asked[key] = entry

    for path in with_shipped_runs():
        print(path.stem, flush=True)
        in_this_process(path, look)
    keys = [
        key
        for key, entry in asked.items()
        if key not in again and edited & {*entry.cell.sources}
    ]
    again |= first_runs(
        {key: planned_again(shipped.description(key)) for key in keys}, n_jobs=-1
    )
    unlike, against = differing(again, shipped.load), "the shipped ones"
    print(
        f"{len(again) - len(unlike):,} of the {len(again):,} runs computed again equal {against}."
    )
    if unlike and (commit := recorded_commit()):
        print(
            f"Computing the other {len(unlike):,} with the code of {commit}.",
            flush=True,
        )
        with tempfile.TemporaryDirectory() as store:
            compute_with(commit, unlike, Path(store))
            old, against = Store(store), f"those that {commit} gives on this machine"
            unlike = differing(
                {key: again[key] for key in unlike}, lambda key: old.load(key)[1]
            )
    for key in unlike:
        refuse(
            asked[key].description,
            f"differ from {against}, as do {len(unlike) - 1} more. {RAISE_NUMERICS}",
        )
    for key in shipped.places.keys() - asked.keys():
        refuse(
            shipped.description(key),
            f"are shipped, but no notebook asks for them. {OTHER_KEYS}",
        )
    print("No run has changed.")


def with_shipped_runs() -> list[Path]:
    return [
        path
        for path in notebooks.all_notebooks()
        if path.name.startswith(sum(FILES.values(), ()))
    ]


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
        table.combine_chunks(),
        stream,
        use_dictionary=False,
        max_rows_per_page=len(table),
        **options,
    )
    content = stream.getvalue().to_pybytes()
    path = folder / f"{name}-{checksum(content)}.parquet"
    write_whole(path, content)
    for earlier in set(folder.glob(f"{name}-*.parquet")) - {path}:
        earlier.unlink()
    return path


def rewrite(store: Path) -> None:
    with notebooks.own_kernel() as notes, tempfile.TemporaryDirectory() as output:
        given = {"store": str(store), "output": output}
        for source in notebooks.side_by_side(
            with_shipped_runs(), Path(output), given, workers=1
        ):
            print(source.stem, flush=True)
        entries = list(ledger.entries_in(notes))
    print(agreement := ledger.beside_shipped(entries, store))
    if agreement.different and sources.edited(all_sources()):
        sys.exit(f"Nothing was rewritten. {RAISE_NUMERICS}")
    uses = defaultdict(list)
    for entry in entries:
        uses[entry.key].append(entry)
    disk, shipped, files = Store(store), Shipped(), defaultdict(list)
    for name, chapters in FILES.items():
        for key in dict.fromkeys(
            e.key for e in entries if e.chapter.startswith(chapters) and e.key in uses
        ):
            (description, table), wanted = disk.load(key), uses.pop(key)
            description, tables = (
                description or shipped.description(key),
                [shipped.load(key), table],
            )
            if not any(entry.traces for entry in wanted):
                tables = [without_traces(description, table) for table in tables]
            table = in_order(pa.concat_tables(tables)).slice(
                0, max(len(entry.origins) for entry in wanted)
            )
            # Without its label, which depends on who stored it first.
            description = description.unedited._replace(
                algorithm=description.settings["kind"]
            )
            files[OF_CODE if description.code else name].append((description, table))
    for name, cells in files.items():
        path = write_shipped(SHIPPED, name, cells)
        print(
            f"{name}: {sum(len(table) for _, table in cells):,} runs, {path.stat().st_size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--same",
        action="store_true",
        help="check that an edit changed no run, and record it",
    )
    parser.add_argument(
        "--store", type=Path, default=ROOT / "store", help="default: the checkout's"
    )
    options = parser.parse_args()
    check() if options.same else rewrite(options.store.resolve())
    write_whole(
        sources.RECORD, json.dumps(sources.digests(all_sources()), indent=1) + "\n"
    )
