"""Files that are written whole or not at all, on any system."""

import contextlib
import errno
import os
import re
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds; a virus scanner lets go sooner
_DEVICE = re.compile(r"(?i)^(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?= *(\.|$))")


def no_device(name: str) -> str:
    """aux_ for aux, which Windows keeps for a device. On every system, so that a folder can travel."""
    return _DEVICE.sub(r"\1_", name)


def patiently(change: Callable[..., object], *paths: Path) -> None:
    """Windows cannot replace, move or remove a file while another program has it open. It comes last."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            change(*paths)
            return
        time.sleep(pause)
    advice = "Nothing is lost. Close this file wherever it is open, or allow writing, and try again"
    raise PermissionError(errno.EACCES, advice, str(paths[-1]))


def write_whole(path: Path, content: bytes | str) -> None:
    write_together({path: content})


def write_together(contents: Mapping[Path, bytes | str]) -> None:
    """None takes its name before all can, so a full disk or an open file leaves the earlier ones in step."""
    real = {Path(os.path.realpath(path)): content for path, content in contents.items()}
    encoded = {
        path: c.encode() if isinstance(c, str) else c for path, c in real.items()
    }
    partials = {
        path: path.with_name(f".{uuid.uuid4().hex}.partial") for path in encoded
    }
    try:
        for path, partial in partials.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(partial, encoded[path])
        new = [path for path in partials if not _holds(path, encoded[path])]
        for path in filter(
            Path.exists, new[1:]
        ):  # moved onto itself, a file shows whether it is open
            patiently(Path.replace, path, path)
        for path in new:
            patiently(Path.replace, partials[path], path)
    except OSError as error:
        raise type(error)(
            error.errno, error.strerror or str(error), str(path)
        ) from error
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def _holds(path: Path, content: bytes) -> bool:
    with contextlib.suppress(OSError):
        return path.read_bytes() == content
    return False


def _write(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:  # some network and FUSE file systems have none
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
                raise
