"""Renew the shipped runs in data/runs, and the record of the sources behind them.

The notebooks say which runs to ship, and compute those that are not shipped yet. Of
each shipped cell that an edit of the library reaches, one run is computed again. If
one differs, nothing is written.
"""

import argparse
import functools
import itertools
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vdelib.lab import notebooks
from vdelib.lab.chapter import Lab
from vdelib.lab.planning import Plan
from vdelib.study import Study
from vdelib.study.cell import all_sources
from vdelib.study.gathering import Gathering
from vdelib.study.identity import Description
from vdelib.study.plan import Planned
from vdelib.study.shipped import Shipped, has_traces, without_traces
from vdelib.study.store import checksum
from vdelib.study.tables import StoredCell
from vdelib.support import sources
from vdelib.support.files import write_whole
from vdelib.support.resources import ROOT, SHIPPED

# Each file, with its chapters. A cell goes to the first file whose notebooks use it.
FILES = {
    "thesis": ("05",),
    "conclusions": ("06_conclusions", "06_parameters"),
    "population": ("06_population",),
    "chapters": ("00", "01", "02", "03", "04"),
    "validation": ("07",),
    "variants": ("08",),
    "modern": ("11",),
    "auto": ("12",),
    "sweep": ("13",),
}
# Runs of Python code have their own file, as their keys change with Python and numpy.
CODE_FILE = "code"
_ROUNDING = 1e-12  # the largest relative difference that counts as rounding
RAISE_NUMERICS = (
    "An edit that changes results must raise NUMERICS in vdelib/study/cell.py. "
    "If they differ without your edit too, this processor rounds differently."
)
OTHER_KEYS = (
    "A default, a notebook's study, or the version of Python or numpy has changed. "
    "Run: ./run runs"
)


def refuse(description: Description, reason: str) -> NoReturn:
    """End the script with a message about the runs of one cell."""
    cell = f"{description.algorithm} on {description.function} in {description.dim}-D"
    sys.exit(f"Nothing was renewed: the runs of {cell} {reason}")


def run_notebook(path: Path, store: Path, note: Callable[[Planned], None]) -> None:
    """Run a notebook as if nothing were edited, and pass each of its cells to `note`.

    Its runs so get the keys that they will have once the record is renewed.
    """
    plain_run = Lab.run

    def noting_run(lab: Lab, *plans: Plan, **options: object) -> list[Study]:
        """Note what is planned, and then run it."""
        for part in itertools.chain(*plans):
            note(part.planned)
        return plain_run(lab, *plans, **options)

    with (
        tempfile.TemporaryDirectory() as output,
        mock.patch.object(sources, "edited", return_value={}),
        mock.patch.object(Lab, "run", noting_run),
    ):
        parameters = {"store": str(store), "output": output, "only": ["nothing"]}
        for _ in notebooks.cell_by_cell(path, parameters):
            pass


def first_runs(entries: Sequence[Planned], n_jobs: int) -> list[StoredCell]:
    """Compute the first run of each of these cells, with its traces."""
    firsts = [entry._replace(runs=1, traces=True) for entry in entries]
    gathering = Gathering(firsts, store=None)
    gathering.compute(n_jobs, client=None, progress=len(firsts) > 1)
    return [gathering.runs_of(entry) for entry in firsts]


def is_like_shipped(description: Description, run: pa.Table, shipped: Shipped) -> bool:
    """Tell whether a cell's first run equals the shipped one, but for rounding.

    The shipped runs come from two kinds of processor, whose last digits differ.
    """
    shipped_run = shipped.load(description.key).slice(0, 1)
    if len(shipped_run) == 0:
        return False
    if not has_traces(description, shipped_run):
        run = without_traces(description, run)
    (computed,) = run.to_pylist()
    (expected,) = shipped_run.to_pylist()
    for column in expected:
        new = np.array(computed[column], dtype=float)  # None becomes NaN
        old = np.array(expected[column], dtype=float)
        if new.shape != old.shape:
            return False
        if not np.allclose(new, old, rtol=_ROUNDING, atol=0, equal_nan=True):
            return False
    return True


def differing(cells: Sequence[StoredCell], shipped: Shipped) -> list[Description]:
    """Return those cells whose one run is not the shipped one."""
    return [
        description
        for description, run in cells
        if not is_like_shipped(description, run, shipped)
    ]


def refuse_changed_runs(cells: Sequence[StoredCell], shipped: Shipped) -> None:
    """End the script unless these first runs equal the shipped ones."""
    if changed := differing(cells, shipped):
        count = f"{len(changed):,} of the {len(cells):,} computed again"
        refuse(changed[0], f"differ from the shipped ones ({count}). {RAISE_NUMERICS}")


class Demand:
    """The cells that the notebooks ask for, by key, and the file that each goes to."""

    def __init__(self, shipped: Shipped, allows_new: bool) -> None:
        """Start with no cells. Unless it `allows_new`, each must be shipped."""
        self.entries: dict[str, Planned] = {}
        self.keys_by_file: dict[str, list[str]] = defaultdict(list)
        self._shipped = shipped
        self._allows_new = allows_new

    def add(self, file: str, entry: Planned) -> None:
        """Note a cell, with the most runs and traces that any notebook wants of it."""
        key = entry.description.key
        if key not in self.entries:
            self._check(entry)
            self.entries[key] = entry
            self.keys_by_file[CODE_FILE if entry.description.code else file].append(key)
        self.entries[key] = self.entries[key].merged_with(entry)

    def _check(self, entry: Planned) -> None:
        """Make the checks that cannot wait for the end of the notebook."""
        description = entry.description
        is_shipped = description.key in self._shipped.places
        if not is_shipped and not self._allows_new:
            refuse(description, f"have another key than the shipped ones. {OTHER_KEYS}")
        if is_shipped and description.code:  # which works only while its notebook runs
            refuse_changed_runs(first_runs([entry], n_jobs=1), self._shipped)


def ask_notebooks(demand: Demand, store: Path) -> None:
    """Run the notebooks whose runs are shipped, and add their cells to `demand`."""
    for file, chapters in FILES.items():
        for path in sorted(notebooks.all_notebooks()):
            if path.name.startswith(chapters):
                print(path.stem, flush=True)
                run_notebook(path, store, functools.partial(demand.add, file))


def check_edits(demand: Demand, shipped: Shipped) -> None:
    """Compute a run of each shipped cell that an edit reaches, and compare it."""
    edited_files = set(sources.edited(all_sources()))
    reached = []
    for key, entry in demand.entries.items():
        is_unchecked = key in shipped.places and not entry.description.code
        if is_unchecked and edited_files.intersection(entry.cell.sources):
            reached.append(entry)
    refuse_changed_runs(first_runs(reached, n_jobs=-1), shipped)
    print(f"The edits reach {len(reached):,} shipped cells, and changed none.")


def refuse_unused_runs(demand: Demand, shipped: Shipped) -> None:
    """End the script if a cell is shipped that no notebook asks for."""
    unused = shipped.places.keys() - demand.entries.keys()
    if unused:
        description = shipped.description(min(unused))
        refuse(description, f"are shipped, but no notebook asks for them. {OTHER_KEYS}")


def with_identity(description: Description, runs: pa.Table) -> pa.Table:
    """Return the runs behind two columns that hold their cell's key and description."""
    keys = pa.repeat(description.key, len(runs))
    descriptions = pa.repeat(json.dumps(description._asdict()), len(runs))
    return runs.add_column(0, "key", keys).add_column(1, "cell", descriptions)


def write_shipped(folder: Path, name: str, cells: Sequence[StoredCell]) -> Path:
    """Replace the file of this name. The same runs give the same bytes."""
    table = pa.concat_tables(with_identity(*cell) for cell in cells)
    stream = pa.BufferOutputStream()
    pq.write_table(
        table.combine_chunks(),
        stream,
        use_dictionary=False,
        compression="zstd",
        compression_level=19,
        data_page_size=2**24,
        max_rows_per_page=len(table),
    )
    content = stream.getvalue().to_pybytes()
    path = folder / f"{name}-{checksum(content)}.parquet"
    write_whole(path, content)
    for earlier in folder.glob(f"{name}-*.parquet"):
        if earlier != path:
            earlier.unlink()
    return path


def cells_to_ship(
    entries: Sequence[Planned], shipped: Shipped, store: Path
) -> list[StoredCell]:
    """Return the runs of these cells: the shipped ones, and the new in `store`."""
    gathering = Gathering(entries, store, shipped)
    gathering.compute(n_jobs=-1, client=None, progress=True)
    cells = []
    for entry in entries:
        description, runs = gathering.runs_of(entry)
        if description.key in shipped.places:
            description = shipped.description(description.key)
        # Without its label, which depends on the notebook that asked first.
        unlabelled = description._replace(algorithm=description.settings["kind"])
        cells.append((unlabelled, runs))
    return cells


def rewrite_files(demand: Demand, shipped: Shipped, store: Path) -> None:
    """Replace the shipped files with the runs that the notebooks ask for."""
    # All are read before any is written, as a cell may move to another file.
    cells_by_file = {}
    for name, keys in demand.keys_by_file.items():
        entries = [demand.entries[key] for key in keys]
        cells_by_file[name] = cells_to_ship(entries, shipped, store)
    for name, cells in cells_by_file.items():
        path = write_shipped(SHIPPED, name, cells)
        count = sum(len(runs) for _, runs in cells)
        print(f"{name}: {count:,} runs, {path.stat().st_size / 1e6:.1f} MB")


def main() -> None:
    """Check the shipped runs, rewrite them unless --same, and renew the record."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--same",
        action="store_true",
        help="renew only the record; the notebooks must ask for just the shipped runs",
    )
    parser.add_argument(
        "--store", type=Path, default=ROOT / "store", help="default: the checkout's"
    )
    options = parser.parse_args()
    record = json.dumps(sources.digests(all_sources()), indent=1) + "\n"
    # The new runs' keys do not show the edits, so each state of the code has a store.
    store = options.store.resolve() / f"to-ship-{checksum(record.encode())}"

    shipped = Shipped()
    demand = Demand(shipped, allows_new=not options.same)
    ask_notebooks(demand, store)
    check_edits(demand, shipped)
    if options.same:
        refuse_unused_runs(demand, shipped)
    else:
        rewrite_files(demand, shipped, store)
    write_whole(sources.RECORD, record)


if __name__ == "__main__":
    main()
