"""How functions are compiled, and where the machine code is kept."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

from vdelib import sources

Function = TypeVar("Function", bound=Callable[..., object])
Record = TypeVar("Record")

# Compiled code never allocates, so reference counting (_nrt) would only slow each call down.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NEVER_COMPILED = {"report", "study", "usercode", "cli.py"}


def inline(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def routine(function: Function) -> Function:
    """A helper too long to copy into each of its callers."""
    return register_jitable(**_OPTIONS)(function)


class _ForgivingCache(FunctionCache):
    """A damaged file or a full disk costs a compilation, and nothing more."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        # The folder's name vouches for the sources, so each copy of them can share it, whatever its dates.
        name = f"{function.__module__}.{self._impl.filename_base}"
        self._cache_file = IndexDataCacheFile(_cache_folder(), name, source_stamp=0)
        self._files = f"{name}.*"

    def load_overload(self, signature: object, context: object) -> object:
        with contextlib.suppress(Exception):  # unpickling may raise anything
            return super().load_overload(signature, context)
        self._forget()
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)
            return
        self._forget()

    def _forget(self) -> None:
        """All of this function's files: an index and its data must not get out of step."""
        for path in Path(self.cache_path).parent.glob(self._files):
            with contextlib.suppress(OSError):
                path.unlink()


class _Refusal:
    def __call__(self, *_: object) -> None:
        raise RuntimeError(
            "vdelib's runs need Numba's compiler, which NUMBA_DISABLE_JIT switches off. Unset it."
        )

    overloads = property(__call__)


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled at its first call and kept on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return cast(Function, _Refusal())
    compiled, folder = numba.njit(nogil=True, **_OPTIONS)(function), _cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder  # type: ignore[attr-defined]
    try:
        if folder:
            with contextlib.suppress(RuntimeError):  # the folder can no longer be written to
                compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    return cast(Function, compiled)


def specialise(template: Function, suffix: str, **callees: object) -> Function:
    """A copy of `template` that calls `callees`. Numba cannot cache a function that takes functions."""
    name = f"{template.__name__}_{suffix}"
    copy = FunctionType(template.__code__, template.__globals__ | callees, name)
    copy.__qualname__ = name
    return cast(Function, copy)


def record(layout: type[Record], **values: float) -> Record:
    """Named scalars that kernels can change, laid out as the annotations of `layout`; 0 unless given."""
    return cast(
        Record, pack({name: kind(values.get(name, 0)) for name, kind in layout.__annotations__.items()})
    )


def pack(values: dict[str, float]) -> np.record:
    """The values as one record, which a kernel reads by attribute."""
    dtype = _dtype(tuple((name, type(value).__name__) for name, value in values.items()))
    return np.array([tuple(values.values())], dtype)[0]


@functools.cache  # Numba recognises a dtype quickly only if it has seen that very object
def _dtype(fields: tuple[tuple[str, str], ...]) -> np.dtype:
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


@functools.cache
def _cache_folder() -> str:
    """A writable folder named after all compiled sources, as Numba misses edits to a callee's file."""
    versions = f"{numba.__version__} {np.__version__} {numba.config.BOUNDSCHECK}"  # type: ignore[attr-defined]
    digest = hashlib.sha256(versions.encode())
    for name, content in sources.LOADED.items():
        if name.endswith(".py") and name.partition("/")[0] not in _NEVER_COMPILED:
            digest.update(content)
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so another user's folder will not do.
            if hasattr(os, "geteuid") and root.lstat().st_uid != os.geteuid():
                continue
            folder = root / digest.hexdigest()[:16]
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


def _cache_roots() -> Iterator[Path]:
    for root in (os.getenv("NUMBA_CACHE_DIR"), os.getenv("XDG_CACHE_HOME"), os.path.expanduser("~/.cache")):
        if root and not root.startswith("~"):
            yield Path(root, "vdelib")
    try:
        temporary = tempfile.gettempdir()
    except OSError:
        return
    yield Path(temporary, f"vdelib-{os.geteuid()}" if hasattr(os, "geteuid") else "vdelib")


class _CompilingNote(event.Listener):
    """Explains the first wait in a process."""

    said = False

    def on_start(self, started: event.Event) -> None:
        function = started.data["dispatcher"]
        is_kernel = "_nrt" in function.targetoptions and str(function.py_func.__module__).startswith(
            "vdelib."
        )
        if is_kernel and not self.said:
            self.said = True
            kept = "once for each algorithm" if _cache_folder() else "no writable folder can keep the result"
            print(f"vdelib is compiling, which takes some seconds ({kept}).", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingNote())
