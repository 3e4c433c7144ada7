"""The runs that come with the library: Parquet files for notebooks and `load_study`.

A file has the store's columns, after the `key` and the description (`cell`) that each
run belongs to. The runs of a cell are adjacent. scripts/ship_runs.py writes them.
"""

import functools
import json
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vdelib.study.identity import Description
from vdelib.study.store import SCHEMA, TRACE_COLUMNS, checksum
from vdelib.study.tables import checkpoints_of
from vdelib.support import resources


def has_traces(description: Description, table: pa.Table) -> bool:
    """Tell whether a cell's runs were recorded at more than its checkpoints."""
    if len(table) == 0:
        return False
    return len(table["trace_fes"][0]) > len(checkpoints_of(description))


def without_traces(description: Description, table: pa.Table) -> pa.Table:
    """Keep only the errors at the checkpoints, which take a twentieth of the room."""
    if not has_traces(description, table):
        return table
    checkpoints = checkpoints_of(description)
    all_fes = pc.list_flatten(table["trace_fes"]).to_numpy()
    is_checkpoint = np.isin(all_fes, checkpoints)
    run_starts = np.arange(len(table) + 1) * len(checkpoints)
    offsets = pa.array(run_starts, pa.int32())

    columns = {name: table[name] for name in SCHEMA.names}
    for name in TRACE_COLUMNS:
        values = pc.list_flatten(table[name]).to_numpy()[is_checkpoint]
        if name not in ("trace_fes", "trace_best"):
            values = values * np.nan  # F, CR and the other parameters are blanked
        columns[name] = pa.ListArray.from_arrays(offsets, values)
    return pa.table(columns, SCHEMA)


def same_runs(
    description: Description, table: pa.Table, shipped: pa.Table
) -> list[bool]:
    """Tell for each run that both tables have whether every shipped number is equal."""
    if not has_traces(description, shipped):
        table = without_traces(description, table)
    shipped_rows = {row["run"]: row for row in shipped.to_pylist()}
    are_same = []
    for row in table.to_pylist():
        if row["run"] in shipped_rows:
            # As text, NaN equals NaN.
            are_same.append(repr(row) == repr(shipped_rows[row["run"]]))
    return are_same


class Place(NamedTuple):
    """Where the runs of a cell lie among the shipped files."""

    path: Path
    first_row: int
    runs: int


class Shipped:
    """The shipped runs in a folder. A file's runs are read when one is first needed."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or resources.SHIPPED
        self._tables: dict[Path, pa.Table] = {}

    @functools.cached_property
    def places(self) -> dict[str, Place]:
        """The place of each key. A damaged file is left out, with a warning."""
        places = {}
        for path in sorted(self._folder.glob("*.parquet")):
            try:
                places.update(_places_in(path))
            except (OSError, ValueError) as error:
                warnings.warn(
                    f"{path} is damaged ({error}), so its runs are computed.",
                    stacklevel=2,
                )
        return places

    def load(self, key: str) -> pa.Table:
        """Return a cell's runs as the store would, or no runs if none are shipped."""
        if key not in self.places:
            return SCHEMA.empty_table()
        columns = self._rows(key).select(SCHEMA.names).columns
        return pa.table(columns, schema=SCHEMA)

    def description(self, key: str) -> Description:
        """Return the description of a cell that is shipped."""
        text = self._rows(key)["cell"][0].as_py()
        return Description(**json.loads(text))

    def _rows(self, key: str) -> pa.Table:
        """Return a cell's rows, with all the columns of their file."""
        place = self.places[key]
        if place.path not in self._tables:
            self._tables[place.path] = pq.ParquetFile(place.path).read()
        return self._tables[place.path].slice(place.first_row, place.runs)


def _places_in(path: Path) -> dict[str, Place]:
    """Return the place of each key in a file, or raise an error if it is damaged."""
    content = path.read_bytes()
    _, _, name_ending = path.stem.rpartition("-")
    if checksum(content) != name_ending:
        raise ValueError("its checksum is wrong")
    file = pq.ParquetFile(pa.BufferReader(content))
    key_of_row = file.read(["key"])["key"].to_numpy()
    keys, first_rows, counts = np.unique(
        key_of_row, return_index=True, return_counts=True
    )
    places = {}
    for key, first_row, count in zip(keys, first_rows, counts, strict=True):
        places[key] = Place(path, int(first_row), int(count))
    return places
