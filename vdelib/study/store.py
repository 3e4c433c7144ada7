"""Finished runs on disk: a folder of Parquet files that are written whole and never changed.

Each file holds some runs of one cell. Writers never share a file, so they need no lock.
"""

import contextlib
import json
import os
import re
import uuid
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from vdelib.study.plan import Description

FORMAT = 1
SCHEMA = pa.schema(
    [
        *((name, pa.int64()) for name in ("run", "pop_size", "nfev")),
        ("error", pa.float64()),
        ("success_fes", pa.int64()),
        *((name, pa.list_(pa.int64())) for name in ("target_fes", "trace_fes")),
        *((f"trace_{name}", pa.list_(pa.float64())) for name in ("best", "F", "CR", "F_ema", "CR_ema", "c")),
    ]
)
_MARKER = "vdelib-store.json"
_FILE_NAME = re.compile(r"([0-9a-f]{24})-[0-9a-f]+\.parquet")


class Store:
    def __init__(self, folder: object) -> None:
        if not isinstance(folder, str | os.PathLike) or not str(folder).strip():
            raise ValueError(f"store must be a folder's path or None, not {folder!r}")
        self.folder = Path(folder).expanduser().absolute()
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"store must be a folder, but {self.folder} is a file")
        self._has_marker = self._read_marker()
        self.files: dict[str, list[Path]] = defaultdict(list)
        for path in sorted(self.folder.glob("runs/*.parquet")):
            if match := _FILE_NAME.fullmatch(path.name):
                self.files[match[1]].append(path)

    def _read_marker(self) -> bool:
        path = self.folder / _MARKER
        try:
            self._refuse_newer(json.loads(path.read_bytes())["format"])
        except FileNotFoundError:
            return False
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            warnings.warn(f"{path} is damaged; the format noted in each file is used instead.", stacklevel=4)
            return False
        return True

    def _refuse_newer(self, found: int) -> None:
        if found > FORMAT:
            raise NewerFormat(
                f"The store {self.folder} has format {found}, but this vdelib reads formats up to {FORMAT}. "
                "Upgrade vdelib, or use another folder."
            )

    def load(self, key: str, repair: bool = True) -> tuple[Description | None, pa.Table]:
        """A cell's stored runs, each once and in order. With `repair`, damaged files are set aside."""
        description, tables = None, [SCHEMA.empty_table()]
        for path in self.files.get(key, []):
            try:
                description, table = self._parse(path.read_bytes(), key)
            except FileNotFoundError:
                continue  # another process has just set it aside
            except _Damaged as reason:
                outcome = self._set_aside(path) if repair else "It is left out."
                warnings.warn(f"{path} is damaged ({reason}). {outcome}", stacklevel=4)
            else:
                tables.append(table)
        return description, in_order(pa.concat_tables(tables))

    def _parse(self, content: bytes, key: str) -> tuple[Description, pa.Table]:
        try:
            file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
            noted = json.loads(file.metadata.metadata[b"vdelib"])
            self._refuse_newer(noted["format"])
            description, table = Description(**noted["cell"]), file.read(use_threads=False).cast(SCHEMA)
            if description.key != key or len(table) != noted["runs"]:
                raise ValueError("its content does not match its name")
        except NewerFormat:
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
            raise _Damaged(str(error).strip()) from None
        return description, table

    def _set_aside(self, path: Path) -> str:
        with contextlib.suppress(OSError):
            path.rename(path.with_suffix(".damaged"))
            return f"It is set aside as {path.stem}.damaged, and its runs are computed again."
        return "Its runs are computed again."

    def prepare(self) -> None:
        """Fail now, and not after the first runs, if nothing can be written."""
        with self._writing():
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
            probe = self.folder / "runs" / f"{uuid.uuid4().hex}.probe"
            _write_whole(probe, bytes(4096))
            probe.unlink()
            if not self._has_marker:
                _write_whole(self.folder / _MARKER, json.dumps({"format": FORMAT}).encode() + b"\n")

    def save(self, description: Description, table: pa.Table) -> None:
        noted = json.dumps({"format": FORMAT, "cell": description._asdict(), "runs": len(table)})
        content = pa.BufferOutputStream()
        options = {"compression": "zstd", "write_page_checksum": True, "use_dictionary": False}
        pq.write_table(table.replace_schema_metadata({"vdelib": noted}), content, **options)
        with self._writing():
            name = f"{description.key}-{uuid.uuid4().hex[:16]}.parquet"
            _write_whole(self.folder / "runs" / name, content.getvalue().to_pybytes())

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to the store {self.folder}: {error.strerror}. What it holds is safe. "
                "Make room or allow writing and call again, or choose another store.",
            ) from error


class NewerFormat(ValueError):
    pass


class _Damaged(Exception):
    pass


def in_order(table: pa.Table) -> pa.Table:
    """Sorted by run. Two writers may both have stored a run; it counts once."""
    places = {run: place for place, run in enumerate(table["run"].to_pylist())}
    return table.take(pa.array([places[run] for run in sorted(places)], pa.int64()))


def _write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
