"""A digest of all that goes into a kernel's machine code.

That is its code, its callees and the constants that they read. Numba looks only at the
kernel's own file. The digest is of what is in memory, as that is what gets compiled.
"""

import enum
import hashlib
import sys
import weakref
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

# These count by their versions, and this package by its files, since Numba finds its
# code by type.
_FIXED = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_first_seen: "weakref.WeakKeyDictionary[FunctionType, str]" = (
    weakref.WeakKeyDictionary()
)


def _is_fixed(module: str) -> bool:
    return module.partition(".")[0] in _FIXED or module.startswith(f"{__package__}.")


def _all_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_code(constant)


class Identity:
    """The `digest` of a kernel, and the `functions` that were followed to make it.

    Unless `is_current`, one of them has changed since it was first seen. Numba compiles
    a callee once in a process, so it might then link the earlier code into a new
    kernel.
    """

    def __init__(self, kernel: FunctionType, signature: object) -> None:
        self.functions: list[FunctionType] = []
        self.is_current = True
        parts = [self._outline(kernel, ()), self._outline(signature, ())]
        for function in self.functions:  # it grows
            parts.append(own := repr(self._of_function(function)))
            self.is_current &= _first_seen.setdefault(function, own) == own
        self.digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def _of_function(self, function: FunctionType) -> object:
        codes = list(_all_code(function.__code__))
        names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
        docstring = function.__doc__ or object()
        steps = [(code.co_code, code.co_names, code.co_varnames) for code in codes]
        constants = [
            [k for k in code.co_consts if k is not docstring] for code in codes
        ]
        used = {
            name: function.__globals__[name]
            for name in names
            if name in function.__globals__
        }
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        return self._outline(
            [
                steps,
                constants,
                used,
                closure,
                function.__defaults__,
                function.__kwdefaults__,
            ],
            names,
        )

    def _outline(self, value: object, names: tuple[str, ...]) -> object:
        """Return plain data that stand for `value`.

        Of a module, only the members with these `names` count.
        """
        value = value.py_func if isinstance(value, Dispatcher) else value
        if isinstance(value, FunctionType):
            if not _is_fixed(str(value.__module__)) and value not in self.functions:
                self.functions.append(value)
            return value.__module__, value.__qualname__
        if isinstance(value, ModuleType) and not _is_fixed(value.__name__):
            members = {name: vars(value)[name] for name in names if name in vars(value)}
            return [
                (n, self._outline(v, tuple(k for k in names if k != n)))
                for n, v in members.items()
            ]
        if isinstance(value, numba.types.BaseTuple):
            # Its name leaves out the names of its fields.
            return self._outline(
                [getattr(value, "instance_class", None), *value.types],  # type: ignore[attr-defined]
                names,
            )
        if isinstance(value, enum.EnumMeta):
            return repr(value.__members__)
        if isinstance(value, type):
            fields = [
                getattr(value, name, None) for name in ("_fields", "_field_defaults")
            ]
            return value.__module__, value.__qualname__, fields
        if isinstance(value, np.ndarray):
            return (
                str(value.dtype),
                value.shape,
                hashlib.sha256(value.tobytes()).hexdigest(),
            )
        if isinstance(value, tuple | list | dict):
            entries = value.items() if isinstance(value, dict) else value
            return self._outline(type(value), ()), [
                self._outline(entry, names) for entry in entries
            ]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        return (
            getattr(value, "__name__", None)
            or getattr(value, "co_name", None)
            or repr(value)
        )
