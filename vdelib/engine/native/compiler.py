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
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.extending import register_jitable

from vdelib.engine.native.identity import Identity
from vdelib.support import sources

Function = TypeVar("Function", bound=Callable[..., object])
Record = TypeVar("Record")

# Compiled code never allocates, so reference counting (_nrt) would only slow calls.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def inline(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    sources.note_import(function.__code__.co_filename)
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def routine(function: Function) -> Function:
    """A helper too long to copy into each of its callers."""
    sources.note_import(function.__code__.co_filename)
    return register_jitable(**_OPTIONS)(function)


@functools.cache
def _say_once(kept: str) -> None:
    """Explains the first wait in a process."""
    print(f"vdelib is compiling, which takes some seconds ({kept}).", file=sys.stderr)


class _NoCache(NullCache):
    def load_overload(self, signature: object, context: object) -> None:
        _say_once(
            "for this process alone"
            if _cache_folder()
            else "no writable folder can keep the result"
        )


class _ForgivingCache(FunctionCache):
    """A damaged file or a full disk costs a compilation, and nothing more."""

    def _can_serve(self, signature: object, codegen: object) -> bool:
        """Choose the entry, and say whether its name still fits the code in use."""
        # Numba numbers the entries of one index, so two writers could swap their code.
        # Each gets its own.
        code = Identity(self._py_func, signature)
        entry = hashlib.sha256(
            repr((self._index_key(signature, codegen), code.digest)).encode()
        ).hexdigest()
        self._entry = (
            f"{self._py_func.__module__}.{self._py_func.__qualname__}.{entry[:16]}"
        )
        # The names vouch for the code, so all its copies share them, whatever the date.
        self._cache_file = IndexDataCacheFile(
            _cache_folder(), self._entry, source_stamp=0
        )
        return code.is_current and not sources.changed_since_import(_native_sources())

    def load_overload(self, signature: object, context: Any) -> object:  # noqa: ANN401
        if not self._can_serve(signature, context.codegen()):
            _say_once(
                "for this process alone, as its sources changed after it was imported"
            )
            return None
        try:
            found = super().load_overload(signature, context)
        except Exception:  # unpickling may raise anything
            found = None
            self._forget()
        if found is None:
            _say_once("once for each algorithm")
        return found

    def save_overload(self, signature: object, compiled: Any) -> None:  # noqa: ANN401
        try:
            if self._can_serve(signature, compiled.codegen):
                super().save_overload(signature, compiled)
        except Exception:
            self._forget()

    def _forget(self) -> None:
        """The index too: it and its data must not get out of step."""
        for path in Path(_cache_folder()).glob(f"{self._entry}.*"):
            with contextlib.suppress(OSError):
                path.unlink()


class _Refusal:
    def __call__(self, *_: object) -> None:
        raise RuntimeError(
            "vdelib's runs need Numba's compiler, which NUMBA_DISABLE_JIT "
            "switches off. Unset it."
        )

    overloads = property(__call__)


def kernel(function: Function, is_kept: bool = True) -> Function:
    """A function that Python calls.

    It is compiled at its first call, and kept on disk if `is_kept`.
    """
    sources.note_import(function.__code__.co_filename)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return cast(Function, _Refusal())
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    compiled._cache = _NoCache()
    try:
        if folder and is_kept:
            with contextlib.suppress(RuntimeError):  # the folder is no longer writable
                compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    return cast(Function, compiled)


def specialise(template: Function, suffix: str, **callees: object) -> Function:
    """Return a copy of `template` that calls `callees`.

    Numba cannot cache a function that takes functions as arguments.
    """
    name = f"{template.__name__}_{suffix}"
    copy = FunctionType(template.__code__, template.__globals__ | callees, name)
    copy.__qualname__ = name
    return cast(Function, copy)


def record(layout: type[Record], **values: float) -> Record:
    """Return named scalars that kernels can change; each is 0 unless given.

    They are laid out as the annotations of `layout`.
    """
    fields = layout.__annotations__.items()
    return cast(
        Record, pack({name: kind(values.get(name, 0)) for name, kind in fields})
    )


def pack(values: dict[str, float]) -> np.record:
    """The values as one record, which a kernel reads by attribute."""
    dtype = _dtype(
        tuple((name, type(value).__name__) for name, value in values.items())
    )
    return np.array([tuple(values.values())], dtype)[0]


# Numba recognises a dtype quickly only if it has seen that very object.
@functools.cache
def _dtype(fields: tuple[tuple[str, str], ...]) -> np.dtype:
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


def _native_sources() -> list[str]:
    return [name for name in sources.LOADED if name.startswith("engine/native/")]


@functools.cache
def _cache_folder() -> str:
    """Return a writable folder named after what every kernel is built on, or "".

    `Identity` names the entries in it.
    """
    versions = (
        sys.version_info[:2],
        numba.__version__,
        np.__version__,
        numba.config.BOUNDSCHECK,  # type: ignore[attr-defined]
    )
    digest = hashlib.sha256(repr(versions).encode())
    for name in _native_sources():
        digest.update(sources.LOADED[name])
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
    for root in (
        os.getenv("NUMBA_CACHE_DIR"),
        os.getenv("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    ):
        if root and not root.startswith("~"):
            yield Path(root, "vdelib")
    try:
        temporary = tempfile.gettempdir()
    except OSError:
        return
    yield Path(
        temporary, f"vdelib-{os.geteuid()}" if hasattr(os, "geteuid") else "vdelib"
    )
