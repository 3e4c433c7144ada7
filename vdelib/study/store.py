"""Finished runs on disk: a folder of Parquet files that are written whole and never changed.

Each file holds some runs of one cell. Its name comes from its content, so two writers that share a name
write the same bytes, and need no lock.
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
SCHEMA = pa.schema(
    [
        *((name, pa.int64()) for name in ("run", "pop_size", "nfev")),
        ("error", pa.float64()),
        ("success_fes", pa.int64()),
        *((name, pa.list_(pa.int64())) for name in ("target_fes", "trace_fes")),
        *(
            (f"trace_{name}", pa.list_(pa.float64()))
            for name in ("best", "F", "CR", "F_ema", "CR_ema", "c")
        ),
    ]
)
_MARKER = "vdelib-store.json"
_FIRST_MARKER = b'{"format": 1}\n'
_FILE_NAME = re.compile(r"([0-9a-f]{24})-[0-9a-f]+\.parquet")


def checksum(content: bytes) -> str:
    """The end of a file's name. Files of vdelib 1.0 have 16 random digits there instead."""
    return hashlib.sha256(content).hexdigest()[:32]


class Store:
    def __init__(self, folder: object) -> None:
        if not isinstance(folder, str | os.PathLike) or not str(folder).strip():
            raise ValueError(f"store must be a folder's path or None, not {folder!r}")
        self.folder = Path(folder).expanduser().absolute()
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"store must be a folder, but {self.folder} is a file")
        self._has_marker = self._read_marker()
        self.files: dict[str, list[str]] = defaultdict(
            list
        )  # names, as thousands of Paths are slow to make
        runs = self.folder / "runs"
        for name in sorted(os.listdir(runs)) if runs.is_dir() else ():
            if match := _FILE_NAME.fullmatch(name):
                self.files[match[1]].append(name)

    def _read_marker(self) -> bool:
        path = self.folder / _MARKER
        try:
            content = path.read_bytes()
            if (
                int.from_bytes(content) ^ int.from_bytes(_FIRST_MARKER)
            ).bit_count() == 1:
                raise KeyError("one flipped bit makes 1 a 3, a 5 or a 9")
            self._refuse_newer(json.loads(content)["format"])
        except FileNotFoundError:
            return False
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            warnings.warn(
                f"{path} is damaged; the format noted in each file is used instead.",
                stacklevel=4,
            )
            return False
        return True

    def _refuse_newer(self, found: int) -> None:
        if found > FORMAT:
            raise NewerFormat(
                f"The store {self.folder} has format {found}, but this vdelib reads formats up to {FORMAT}. "
                "Upgrade vdelib, or use another folder."
            )

    def load(
        self, key: str, repair: bool = True
    ) -> tuple[Description | None, pa.Table]:
        """A cell's stored runs, each once and in order. With `repair`, damaged files are set aside."""
        description, tables = None, [SCHEMA.empty_table()]
        for path in (self.folder / "runs" / name for name in self.files.get(key, [])):
            try:
                description, table = self._parse(path, key)
            except FileNotFoundError:
                continue  # another process has just set it aside
            except _Damaged as reason:
                outcome = self._set_aside(path) if repair else "It is left out."
                warnings.warn(f"{path} is damaged ({reason}). {outcome}", stacklevel=4)
            else:
                tables.append(table)
        return description, in_order(pa.concat_tables(tables))

    def _parse(self, path: Path, key: str) -> tuple[Description, pa.Table]:
        content, ending = path.read_bytes(), path.stem.partition("-")[2]
        try:
            if len(ending) == 32 and ending != checksum(content):
                raise ValueError("its checksum is wrong")
            file = pq.ParquetFile(
                pa.BufferReader(content), page_checksum_verification=True
            )
            if (
                file.metadata.metadata[b"vdelib"]
                != file.schema_arrow.metadata[b"vdelib"]
            ):
                raise ValueError("the two copies of its description differ")
            noted = json.loads(file.metadata.metadata[b"vdelib"])
            self._refuse_newer(noted["format"])
            description, table = (
                Description(**noted["cell"]),
                file.read(use_threads=False),
            )
            if table.schema.types != SCHEMA.types:
                raise ValueError("its columns have the wrong types")
            table = table.cast(SCHEMA)
            if description.key != key or len(table) != noted["runs"]:
                raise ValueError("its content does not match its name")
            if len(ending) != 32:
                _check_without_checksum(description, table)
        except NewerFormat:
            raise
        except (
            pa.ArrowException,
            OSError,
            ValueError,
            LookupError,
            TypeError,
        ) as error:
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
            write_whole(probe, bytes(4096))
            patiently(Path.unlink, probe)
            if not self._has_marker:
                write_whole(
                    self.folder / _MARKER,
                    json.dumps({"format": FORMAT}).encode() + b"\n",
                )

    def save(self, description: Description, table: pa.Table) -> None:
        noted = json.dumps(
            {"format": FORMAT, "cell": description._asdict(), "runs": len(table)}
        )
        content = pa.BufferOutputStream()
        options = {
            "compression": "zstd",
            "write_page_checksum": True,
            "use_dictionary": False,
        }
        pq.write_table(
            table.replace_schema_metadata({"vdelib": noted}), content, **options
        )
        whole = content.getvalue().to_pybytes()
        with self._writing():
            write_whole(
                self.folder / "runs" / f"{description.key}-{checksum(whole)}.parquet",
                whole,
            )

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


def _check_without_checksum(description: Description, table: pa.Table) -> None:
    """Parquet's own checksums leave out the headers, where damage changes a type or drops values.

    Not by the footer's statistics: pyarrow aborts the process when it reads damaged ones.
    """
    lengths = {
        name: set(pc.list_value_length(table[name]).to_pylist())
        for name in SCHEMA.names[5:]
    }
    has_whole_targets = lengths.pop("target_fes") in ({0}, {len(TARGETS)})
    if not has_whole_targets or len(set().union(*lengths.values())) != 1:
        raise ValueError("its lists have the wrong lengths")
    for row in table.select(
        ["run", "nfev", "error", "trace_fes", "trace_best"]
    ).to_pylist():
        if (row["trace_fes"][-1], row["trace_best"][-1]) != (
            description.max_evals,
            row["error"],
        ):
            raise ValueError("its traces do not end as its runs do")
        if row["run"] < 1 or not 0 < row["nfev"] <= description.max_evals:
            raise ValueError("its counts are impossible")


def in_order(table: pa.Table) -> pa.Table:
    """Sorted by run. Two writers may both have stored a run; it counts once."""
    places = {run: place for place, run in enumerate(table["run"].to_pylist())}
    return table.take(pa.array([places[run] for run in sorted(places)], pa.int64()))
