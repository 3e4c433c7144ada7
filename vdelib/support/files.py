"""Files that are written whole or not at all, on any system."""

import contextlib
import errno
import os
import re
import stat
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path

# Seconds before each try, three in all. A virus scanner lets go sooner.
_PAUSES = (0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_DEVICE = re.compile(r"(?i)^(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?= *(\.|$))")


def no_device(name: str) -> str:
    """Turn a name that Windows keeps for a device, such as aux, into aux_.

    That is done on every system, so that a folder can travel.
    """
    return _DEVICE.sub(r"\1_", name)


def patiently(change: Callable[..., object], *paths: Path) -> None:
    """Call `change(*paths)`, and try again for some seconds while it is denied.

    Windows cannot replace, move or remove a file that another program has open. If
    that lasts, the error names the last of the paths.
    """
    for pause in _PAUSES:
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            change(*paths)
            return
    advice = (
        "Nothing is lost. Close this file wherever it is open, or allow writing, "
        "and try again"
    )
    raise PermissionError(errno.EACCES, advice, str(paths[-1]))


def write_whole(path: Path, content: bytes | str) -> None:
    """Write a file, so that no reader ever sees a part of it."""
    write_together({path: content})


def write_together(
    contents: Mapping[Path, bytes | str], modes_from: Mapping[Path, Path] | None = None
) -> None:
    """Write several files, and replace none before all can be replaced.

    So a full disk or an open file leaves the earlier files in step with each other.

    modes_from: for some paths, the file whose permissions they get. Any other that is
        replaced keeps its own.
    """
    encoded = {}
    models = {}
    for path, content in contents.items():
        target = Path(os.path.realpath(path))  # a link stays a link
        encoded[target] = content.encode() if isinstance(content, str) else content
        models[target] = (modes_from or {}).get(path, target)
    partials = {}
    try:
        for path, content in encoded.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            partials[path] = path.with_name(f".{uuid.uuid4().hex}.partial")
            _write(partials[path], content, models[path])
        changed = [path for path in encoded if not _holds(path, encoded[path])]
        # Moved onto itself, a file shows whether it is open. The first needs no such
        # trial, as nothing has been replaced if it fails.
        for path in changed[1:]:
            if path.exists():
                patiently(Path.replace, path, path)
        for path in changed:
            patiently(Path.replace, partials[path], path)
    except OSError as error:
        # Name the user's file, and not the partial one.
        reason = error.strerror or str(error)
        raise type(error)(error.errno, reason, str(path)) from error
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def _holds(path: Path, content: bytes) -> bool:
    """Tell whether the file is there with this very content."""
    with contextlib.suppress(OSError):
        return path.read_bytes() == content
    return False


def _write(path: Path, content: bytes, model: Path) -> None:
    """Write a new file with the mode of `model`, and wait until it is on the disk."""
    with path.open("xb") as file:
        # There may be no model, and some file systems have no modes.
        with contextlib.suppress(OSError):
            path.chmod(stat.S_IMODE(model.stat().st_mode) | stat.S_IWUSR)
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:  # some network and FUSE file systems have none
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
                raise
