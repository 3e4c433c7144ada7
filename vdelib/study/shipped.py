"""The runs that come with the library: a few Parquet files, which only the notebooks read.

A file has the store's columns, after the `key` and the description (`cell`) that each run belongs to.
scripts/ship_runs.py writes them.
"""

import functools
import json
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vdelib.study import suites
from vdelib.study.identity import Description
from vdelib.study.store import SCHEMA, checksum
from vdelib.support import resources

_TRACES = [name for name in SCHEMA.names if name.startswith("trace_")]


def _checkpoints(description: Description) -> list[int]:
    return suites.checkpoints(
        description.settings.get("suite"), description.dim, description.max_evals
    )


def has_traces(description: Description, table: pa.Table) -> bool:
    return bool(table) and len(table["trace_fes"][0]) > len(_checkpoints(description))


def without_traces(description: Description, table: pa.Table) -> pa.Table:
    """With only the errors at the checkpoints, which take a twentieth of the room."""
    if not has_traces(description, table):
        return table
    wanted = _checkpoints(description)
    is_kept = np.isin(pc.list_flatten(table["trace_fes"]).to_numpy(), wanted)
    starts = pa.array(np.arange(len(table) + 1) * len(wanted), pa.int32())
    columns = {name: table[name] for name in SCHEMA.names}
    for name in _TRACES:
        values = pc.list_flatten(table[name]).to_numpy()[is_kept]
        is_parameter = name not in ("trace_fes", "trace_best")
        columns[name] = pa.ListArray.from_arrays(
            starts, values * np.nan if is_parameter else values
        )
    return pa.table(columns, SCHEMA)


def same_runs(
    description: Description, table: pa.Table, shipped: pa.Table
) -> list[bool]:
    """For each run that both have, whether every number that was shipped is equal."""
    if not has_traces(description, shipped):
        table = without_traces(description, table)
    theirs = {
        row["run"]: repr(row) for row in shipped.to_pylist()
    }  # as text, NaN equals NaN
    return [
        repr(row) == theirs[row["run"]]
        for row in table.to_pylist()
        if row["run"] in theirs
    ]


class Shipped:
    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or resources.SHIPPED
        self._tables: dict[Path, pa.Table] = {}

    @functools.cached_property
    def places(self) -> dict[str, tuple[Path, int, int]]:
        """For each key: its file, its first row, and its number of rows."""
        places = {}
        for path in sorted(self._folder.glob("*.parquet")):
            try:
                content = path.read_bytes()
                if checksum(content) != path.stem.rpartition("-")[2]:
                    raise ValueError("its checksum is wrong")
                keys = (
                    pq.ParquetFile(pa.BufferReader(content))
                    .read(["key"])["key"]
                    .to_numpy()
                )
            except (OSError, ValueError) as error:
                warnings.warn(
                    f"{path} is damaged ({error}), so its runs are computed.",
                    stacklevel=2,
                )
                continue
            for key, first, count in zip(
                *np.unique(keys, True, return_counts=True), strict=True
            ):
                places[key] = path, int(first), int(count)
        return places

    def _rows(self, key: str) -> pa.Table:
        path, first, count = self.places[key]
        if path not in self._tables:
            self._tables[path] = pq.ParquetFile(path).read()
        return self._tables[path].slice(first, count)

    def load(self, key: str) -> pa.Table:
        if key not in self.places:
            return SCHEMA.empty_table()
        return pa.table(self._rows(key).select(SCHEMA.names).columns, schema=SCHEMA)

    def description(self, key: str) -> Description:
        return Description(**json.loads(self._rows(key)["cell"][0].as_py()))
