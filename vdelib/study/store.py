"""Finished runs on disk: Parquet files that are written whole and never changed.

Each file holds some runs of one cell. Its name comes from its content, so two writers
that share a name write the same bytes, and need no lock.
"""

import contextlib
import hashlib
import json
import os
import re
import uuid
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vdelib.study.cell import TARGETS
from vdelib.study.identity import Description
from vdelib.support.files import patiently, write_whole

FORMAT = 1
_COUNT, _NUMBER = pa.int64(), pa.float64()
_COUNTS, _NUMBERS = pa.list_(_COUNT), pa.list_(_NUMBER)
SCHEMA = pa.schema(
    {
        "run": _COUNT,
        "pop_size": _COUNT,
        "nfev": _COUNT,
        "error": _NUMBER,
        "success_fes": _COUNT,
        "target_fes": _COUNTS,
        "trace_fes": _COUNTS,
        "trace_best": _NUMBERS,
        "trace_F": _NUMBERS,
        "trace_CR": _NUMBERS,
        "trace_F_ema": _NUMBERS,
        "trace_CR_ema": _NUMBERS,
        "trace_c": _NUMBERS,
    }
)
TRACE_COLUMNS = [name for name in SCHEMA.names if name.startswith("trace_")]

_MARKER = "vdelib-store.json"  # the file that says which format a store has
_MARKER_OF_FORMAT_1 = b'{"format": 1}\n'
_FILE_NAME = re.compile(r"(?P<key>[0-9a-f]{24})-[0-9a-f]+\.parquet")
_CHECKSUM_DIGITS = 32
_REWRITES = 100  # an array of jobs may start all at once
# What reading a damaged file can raise.
_DAMAGE = (pa.ArrowException, OSError, ValueError, LookupError, TypeError)


class NewerFormat(ValueError):
    """A store was written by a later vdelib, in a format that this one cannot read."""


class _Damaged(Exception):
    """A file is not as it was written."""


def checksum(content: bytes) -> str:
    """Return the digits that end the name of a file with this content."""
    return hashlib.sha256(content).hexdigest()[:_CHECKSUM_DIGITS]


def in_order(table: pa.Table) -> pa.Table:
    """Return the runs sorted by number, and each once: two writers may store one."""
    row_of_run = {run: row for row, run in enumerate(table["run"].to_pylist())}
    rows = [row_of_run[run] for run in sorted(row_of_run)]
    return table.take(pa.array(rows, pa.int64()))


class Store:
    """A folder of finished runs, which need not exist yet.

    `files` has the names of each key's files, as they were when the object was made.
    """

    def __init__(self, folder: object) -> None:
        if not isinstance(folder, str | os.PathLike) or not str(folder).strip():
            raise ValueError(f"store must be a folder's path or None, not {folder!r}")
        self.folder = Path(folder).expanduser().absolute()
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"store must be a folder, but {self.folder} is a file")
        self._runs_folder = self.folder / "runs"
        self._has_marker = self._check_marker()
        self.files = _file_names_by_key(self._runs_folder)

    def load(
        self, key: str, repair: bool = True
    ) -> tuple[Description | None, pa.Table]:
        """Return a cell's description and its runs in order, or None and no runs.

        A damaged file is left out with a warning. With `repair` it is also set aside.
        """
        description = None
        tables = [SCHEMA.empty_table()]
        for name in self.files.get(key, []):
            path = self._runs_folder / name
            try:
                description, table = self._read(path, key)
            except FileNotFoundError:
                continue  # another process has just set it aside
            except _Damaged as reason:
                outcome = _set_aside(path) if repair else "It is left out."
                warnings.warn(f"{path} is damaged ({reason}). {outcome}", stacklevel=4)
            else:
                tables.append(table)
        return description, in_order(pa.concat_tables(tables))

    def prepare(self) -> None:
        """Make the folder. Fail now, and not after the first runs, if it is full."""
        with self._writing():
            self._runs_folder.mkdir(parents=True, exist_ok=True)
            probe = self._runs_folder / f"{uuid.uuid4().hex}.probe"
            _write_until_whole(probe, bytes(4096))
            patiently(Path.unlink, probe)
            if not self._has_marker:
                marker = json.dumps({"format": FORMAT}) + "\n"
                write_whole(self.folder / _MARKER, marker.encode())

    def save(self, description: Description, table: pa.Table) -> None:
        """Write some runs of a cell to a new file."""
        header = {"format": FORMAT, "cell": description._asdict(), "runs": len(table)}
        buffer = pa.BufferOutputStream()
        pq.write_table(
            table.replace_schema_metadata({"vdelib": json.dumps(header)}),
            buffer,
            compression="zstd",
            write_page_checksum=True,
            use_dictionary=False,
        )
        content = buffer.getvalue().to_pybytes()
        name = f"{description.key}-{checksum(content)}.parquet"
        with self._writing():
            _write_until_whole(self._runs_folder / name, content)

    def remove_partial_files(self) -> None:
        """Remove what killed jobs left half written. A living one writes it again."""
        for path in list(self._runs_folder.glob(".*.partial")):
            with contextlib.suppress(OSError):  # the store may be read-only
                path.unlink()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """Reword an OSError so that it names the store, and says what to do."""
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to the store {self.folder}: {error.strerror}. What it "
                "holds is safe. Make room or allow writing and call again, or choose "
                "another store.",
            ) from error

    def _check_marker(self) -> bool:
        """Refuse a store of a newer format, and tell whether it has a sound marker."""
        path = self.folder / _MARKER
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            return False
        store_format = _format_in_marker(content)
        if store_format is None:
            warnings.warn(
                f"{path} is damaged; the format noted in each file is used instead.",
                stacklevel=4,
            )
            return False
        self._refuse_newer(store_format)
        return True

    def _refuse_newer(self, store_format: float) -> None:
        """Raise NewerFormat if this vdelib cannot read that format."""
        if store_format > FORMAT:
            raise NewerFormat(
                f"The store {self.folder} has format {store_format}, but this vdelib "
                f"reads formats up to {FORMAT}. Upgrade vdelib, or use another folder."
            )

    def _read(self, path: Path, key: str) -> tuple[Description, pa.Table]:
        """Return a file's description and its runs, or raise _Damaged."""
        content = path.read_bytes()
        _, _, name_ending = path.stem.partition("-")
        try:
            return self._parse(content, key, name_ending)
        except NewerFormat:
            raise
        except _DAMAGE as error:
            raise _Damaged(str(error).strip()) from None

    def _parse(
        self, content: bytes, key: str, name_ending: str
    ) -> tuple[Description, pa.Table]:
        """Return a file's description and runs, after checking its content."""
        # The names of some files of vdelib 1.0 end in 16 random digits.
        has_checksum = len(name_ending) == _CHECKSUM_DIGITS
        if has_checksum and name_ending != checksum(content):
            raise ValueError("its checksum is wrong")

        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        header_text = file.metadata.metadata[b"vdelib"]
        if header_text != file.schema_arrow.metadata[b"vdelib"]:
            raise ValueError("the two copies of its description differ")
        header = json.loads(header_text)
        self._refuse_newer(header["format"])
        description = Description(**header["cell"])

        table = file.read(use_threads=False)
        if table.schema.types != SCHEMA.types:
            raise ValueError("its columns have the wrong types")
        table = table.cast(SCHEMA)
        if description.key != key or len(table) != header["runs"]:
            raise ValueError("its content does not match its name")
        if not has_checksum:
            _check_consistency(table, description.max_evals)
        return description, table


def _write_until_whole(path: Path, content: bytes) -> None:
    """Write a file, and again if a job that starts removes it while it is partial."""
    for _ in range(_REWRITES):
        with contextlib.suppress(FileNotFoundError):
            write_whole(path, content)
            return
    write_whole(path, content)


def _file_names_by_key(runs_folder: Path) -> dict[str, list[str]]:
    """List a store's files by name, since thousands of Paths are slow to make."""
    names: dict[str, list[str]] = defaultdict(list)
    if runs_folder.is_dir():
        for name in sorted(os.listdir(runs_folder)):
            if match := _FILE_NAME.fullmatch(name):
                names[match["key"]].append(name)
    return names


def _format_in_marker(content: bytes) -> float | None:
    """Return the format that a marker gives, or None if the marker is damaged."""
    flipped_bits = int.from_bytes(content) ^ int.from_bytes(_MARKER_OF_FORMAT_1)
    if flipped_bits.bit_count() == 1:  # which can make the 1 a 3, a 5 or a 9
        return None
    try:
        store_format = json.loads(content)["format"]
    except (ValueError, KeyError, TypeError):
        return None
    return store_format if isinstance(store_format, int | float) else None


def _set_aside(path: Path) -> str:
    """Rename a damaged file if that is allowed, and return a sentence about it."""
    try:
        path.rename(path.with_suffix(".damaged"))
    except OSError:
        return "Its runs are computed again."
    return f"It is set aside as {path.stem}.damaged, and its runs are computed again."


def _check_consistency(table: pa.Table, max_evals: int) -> None:
    """Raise a ValueError if the runs of a file without a checksum cannot be right.

    Parquet's own checksums leave out the headers, where damage changes a type or drops
    values. The footer's statistics are no help: damaged ones make pyarrow abort.
    """
    trace_lengths: set[int] = set()
    for name in TRACE_COLUMNS:
        trace_lengths |= _list_lengths(table[name])
    has_whole_targets = _list_lengths(table["target_fes"]) in ({0}, {len(TARGETS)})
    if not has_whole_targets or len(trace_lengths) != 1:
        raise ValueError("its lists have the wrong lengths")

    columns = ["run", "nfev", "error", "trace_fes", "trace_best"]
    for row in table.select(columns).to_pylist():
        last_fes = row["trace_fes"][-1]
        last_error = row["trace_best"][-1]
        if last_fes != max_evals or last_error != row["error"]:
            raise ValueError("its traces do not end as its runs do")
        if row["run"] < 1 or not 0 < row["nfev"] <= max_evals:
            raise ValueError("its counts are impossible")


def _list_lengths(column: pa.ChunkedArray) -> set[int]:
    """Return the lengths that the lists in a column have."""
    return set(pc.list_value_length(column).to_pylist())
