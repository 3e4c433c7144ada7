"""Files that are written whole or not at all."""

import contextlib
import errno
import os
import uuid
from collections.abc import Mapping
from pathlib import Path


def write_whole(path: Path, content: bytes | str) -> None:
    write_together({path: content})


def write_together(contents: Mapping[Path, bytes | str]) -> None:
    """None takes its name before all are on the disk, so a full disk leaves the earlier files in step."""
    real = {Path(os.path.realpath(path)): content for path, content in contents.items()}
    encoded = {path: c.encode() if isinstance(c, str) else c for path, c in real.items()}
    partials = {path: path.with_name(f".{uuid.uuid4().hex}.partial") for path in encoded}
    try:
        for path, partial in partials.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(partial, encoded[path])
        for path, partial in partials.items():
            try:
                partial.replace(path)
            except (PermissionError, FileExistsError):  # Windows cannot replace a file that is open
                if not path.exists() or path.read_bytes() != encoded[path]:
                    raise
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def _write(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:  # some network and FUSE file systems have none
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
                raise
