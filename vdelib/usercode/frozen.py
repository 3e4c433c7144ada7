"""Whether a user's Numba function still does what its source says.

Numba copies the globals that a function reads into its machine code, and never looks at them again. A
fingerprint, and a worker that compiles the function anew, see their present values instead.
"""

import contextlib
import re
import warnings
import weakref
from collections.abc import Sequence
from types import FunctionType
from typing import Any, TypeAlias

Numba: TypeAlias = Any  # its classes share no base

# Instructions, and constants such as arrays; without the names, which differ between two compilations.
_CODE = re.compile(r"^(?:  .*|@(?!.*(?:pickle|NumbaEnv)).* constant .*)$", re.M)
_NAMES = re.compile(r'(c"[^"]*")|[@%](?:"[^"]*"|[\w.$-]+)|[#!]\d+')
_confirmed: "weakref.WeakKeyDictionary[Any, str | None]" = (
    weakref.WeakKeyDictionary()
)  # by library


def is_compiled(value: object) -> bool:
    """Under `njit`, `vectorize`, `guvectorize` or `cfunc`."""
    return type(value).__module__.startswith("numba") and hasattr(value, "__wrapped__")


def _compiler(function: Numba) -> Numba:
    if hasattr(function, "gufunc_builder"):
        return function.gufunc_builder.nb_func
    return (
        function._compiler
        if _is_cfunc(function)
        else getattr(function, "_dispatcher", function)
    )


def _is_cfunc(function: Numba) -> bool:
    return hasattr(function, "_sig")


def _libraries(function: Numba) -> dict[Any, Any]:
    """Its machine code, by signature."""
    if _is_cfunc(function):
        return {function._sig: function._library}
    return {
        found.signature: found.library
        for found in _compiler(function).overloads.values()
    }


def options(function: Numba) -> list[object]:
    """All that decides the machine code, besides the source."""
    compiler = _compiler(function)
    is_open = getattr(function, "_can_compile", None) or not getattr(
        function, "_frozen", True
    )
    return [
        sorted(getattr(compiler, "targetoptions", {}).items()),
        sorted(
            f"{name}: {kind}" for name, kind in getattr(compiler, "locals", {}).items()
        ),
        None
        if is_open or not hasattr(compiler, "locals")
        else list(map(str, _libraries(function))),
    ]


def _machine_code(library: Numba) -> list[str]:
    return [
        _NAMES.sub(r"\1", line)
        for line in _CODE.findall(str(library._get_module_for_linking()))
    ]


def _compiled_afresh(function: Numba, signature: Numba) -> Numba:
    old = _compiler(function)
    if _is_cfunc(function):
        copy = type(function)(
            old.py_func,
            (signature.args, signature.return_type),
            old.locals,
            old.targetoptions,
        )
        copy.compile()
        return copy._library
    source, names = old.py_func, dict(old.py_func.__globals__)
    twin = FunctionType(
        source.__code__, names, source.__name__, source.__defaults__, source.__closure__
    )
    copy = type(old)(twin, locals=old.locals, targetoptions=old.targetoptions)
    names.update(
        {name: copy for name, value in names.items() if value is old}
    )  # it may call itself
    copy.compile(signature)
    return next(iter(copy.overloads.values())).library


def first_outdated(functions: Sequence[tuple[Numba, str | None]]) -> str | None:
    """The name of one whose source now compiles to other code. Each comes with its fingerprint."""
    checked = {}
    for function, digest in functions:
        if not hasattr(
            _compiler(function), "locals"
        ):  # a stencil, say, which is compiled into its callers
            continue
        for signature, library in _libraries(function).items():
            if digest and _confirmed.get(library) == digest:
                continue
            # The source may no longer compile at all. The user has seen Numba's warnings already.
            with (
                contextlib.suppress(Exception),
                warnings.catch_warnings(action="ignore"),
            ):
                if _machine_code(library) == _machine_code(
                    _compiled_afresh(function, signature)
                ):
                    checked[library] = digest
                    continue
            return str(function.__wrapped__.__name__)
    _confirmed.update(
        checked
    )  # only now: a caller that matches may hold an outdated callee
    return None
