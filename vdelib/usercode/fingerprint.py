"""A digest of what a user's code does, so that an edit never brings back the old code's results.

It follows code, defaults, closures, the globals and imports that the code names, classes and attributes,
all as they are in memory. Installed packages count by their version, or else by their files. It cannot see
what the code reads from files or the network.
"""

import copyreg
import functools
import hashlib
import sys
import types
import warnings
from collections.abc import Iterable

import numpy as np

from vdelib.usercode import frozen, modules
from vdelib.usercode.modules import (
    file_digest,
    file_of,
    installed_version,
    is_users,
    names_in,
)
from vdelib.usercode.noise import is_generator

_ATOMS = (
    type(None),
    bool,
    int,
    float,
    complex,
    str,
    bytes,
    range,
    type(...),
    type(NotImplemented),
)
# These reach code by a name that is known only when they run.
_DYNAMIC_BUILTINS = {"__import__", "eval", "exec", "globals"}
_WRAPPERS = ("builtins", "functools", "numba")
_DYNAMIC_IMPORTS = {"import_module", "exec_module", "run_module", "run_path"}


def own_attributes(owner: object) -> dict[str, object]:
    """Of a class or module, without the interpreter's bookkeeping."""
    members, hidden = vars(owner).items(), ("__", "_abc_", "@")
    return {
        key: v
        for key, v in members
        if isinstance(v, types.FunctionType) or not key.startswith(hidden)
    }


def _if_compiled(module: str) -> list[str]:
    """A user's extension module shows no code in memory, so its file stands for it."""
    path = file_of(module)
    return [file_digest(path)] if path and path.suffix in (".so", ".pyd") else []


class Fingerprint:
    """`digest` is None if something in `subject` cannot be followed; `obstacle` then says what.

    `modules` are the user's that it needs, `libraries` the others, and `generators` its sources of random
    numbers.
    """

    def __init__(self, subject: object) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[
            int, tuple[int, object]
        ] = {}  # keeps each object alive, so that no id is reused
        self._imports_late = False
        self.modules: set[str] = set()
        self.libraries: set[str] = set()
        self.generators: list[object] = []
        self._compiled: list[object] = []
        self.obstacle = ""
        try:
            self._add(subject)
            if (
                self._imports_late
            ):  # a worker reads the files, which may be newer than what is in memory
                self._add(
                    [
                        file_digest(file_of(m))
                        for m in sorted(self.modules - {"__main__"})
                    ]
                )
        except Exception as error:  # an object's own __reduce__ may raise anything
            self.obstacle = str(error) or repr(error)
        self.digest = None if self.obstacle else self._hash.hexdigest()

    @property
    def reached(self) -> list[object]:
        return [value for _, value in self._seen.values()]

    @property
    def noise_digest(self) -> str | None:
        """Of the generators' states alone."""
        return Fingerprint(self.generators).digest

    def warn_if_outdated(self, stacklevel: int) -> bool:
        """True if a Numba function in it runs other code than the digest describes, and a worker would."""
        name = frozen.first_outdated(
            [(each, Fingerprint(each).digest) for each in self._compiled]
        )
        if name:
            warnings.warn(
                f"{name} was compiled before a global that it reads was changed, and Numba keeps the old "
                "value. It runs as it was compiled, in this process alone, and its runs are never reused. "
                "To use the present value, define it again.",
                stacklevel=stacklevel + 1,
            )
        return bool(name)

    def _add(self, value: object) -> None:
        self._hash.update(f"<{type(value).__name__}".encode())
        if type(value) in _ATOMS:
            self._hash.update(ascii(value).encode())
        elif id(value) in self._seen:
            self._hash.update(str(self._seen[id(value)][0]).encode())
        else:
            if (
                type(value) is not tuple
            ):  # whether equal tuples are one object is the compiler's whim
                self._seen[id(value)] = len(self._seen), value
            if is_generator(value, self.generators):
                self.generators.append(value)
            for part in self._parts(value):
                self._add(part)
        self._hash.update(b">")

    def _parts(self, value: object) -> Iterable[object]:
        if type(value) is tuple or type(value) is list:
            return value
        if type(value) is dict or isinstance(value, types.MappingProxyType):
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return (
                str(value.dtype),
                value.shape,
                hashlib.sha256(value.tobytes()).digest(),
            )
        if isinstance(value, types.CodeType):
            signature = (
                value.co_argcount,
                value.co_kwonlyargcount,
                value.co_varnames,
                value.co_freevars,
            )
            return (
                value.co_code,
                value.co_consts,
                value.co_names,
                value.co_exceptiontable,
                signature,
            )
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._named_parts(
                value.__module__, value.__qualname__, value, value.__bases__
            )
        if isinstance(value, types.ModuleType):
            return self._named_parts(value.__name__, "", value, ())
        return self._instance_parts(value)

    def _function_parts(self, function: types.FunctionType) -> Iterable[object]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        module = function.__globals__.get("__name__")
        if not is_users(
            module
        ):  # a library's decorator may still hold the user's function
            self.libraries.add(str(module))
            return (
                module,
                function.__qualname__,
                installed_version(str(module)),
                closure,
            )
        self.modules.add(str(module))
        code = function.__code__
        names = names_in(code, "LOAD_GLOBAL", "LOAD_NAME")
        used = {
            name: function.__globals__[name]
            for name in sorted(names)
            if name in function.__globals__
        }
        every_name = names | names_in(code, "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")
        if (
            dynamic := (names - used.keys()) & _DYNAMIC_BUILTINS
            | every_name & _DYNAMIC_IMPORTS
        ):
            self.obstacle = f"{function.__name__} uses {min(dynamic)}"
        imported: list[types.ModuleType] = []
        try:
            imported += modules.imported_in_body(function)
        except ImportError as error:
            self.obstacle = (
                f"an import in {function.__name__} fails before it runs: {error}"
            )
        self._imports_late |= any(is_users(found.__name__) for found in imported)
        return (
            code,
            (function.__defaults__, function.__kwdefaults__),
            closure,
            used,
            imported,
            vars(function),
        )

    def _named_parts(
        self, module: str, name: str, owner: object, bases: tuple
    ) -> Iterable[object]:
        if not is_users(module):
            self.libraries.add(module)
            return module, name, installed_version(module)
        self.modules.add(module)
        return name, bases, own_attributes(owner), *_if_compiled(module)

    def _instance_parts(self, value: object) -> Iterable[object]:
        if isinstance(value, getattr(sys.modules.get("torch"), "Generator", ())):
            # Its pickle holds an address, which differs each time.
            return (bytes(value.get_state().tolist()),)  # type: ignore[attr-defined]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, functools.cached_property):
            return (value.func,)
        if isinstance(value, types.MethodType):
            return value.__func__, value.__self__
        if (
            isinstance(value, types.MemberDescriptorType)
            or type(value).__name__ == "_tuplegetter"
        ):
            return ()
        if frozen.is_compiled(value) and is_users(value.__wrapped__.__module__):  # type: ignore[attr-defined]
            self._compiled.append(value)
            return value.__wrapped__, frozen.options(value)  # type: ignore[attr-defined]
        if hasattr(value, "__wrapped__") and type(value).__module__.startswith(
            _WRAPPERS
        ):
            return (
                value.__wrapped__,
            )  # a static or class method, or a cached or compiled function
        reducer = copyreg.dispatch_table.get(type(value))
        state = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(state, str):
            module = getattr(value, "__module__", None)
            if (
                module in sys.modules
                and not is_users(module)
                and installed_version(module)
            ):
                return module, state, installed_version(module)
            return module, state, *_if_compiled(module or "")
        return *state[:3], *(list(entries or ()) for entries in state[3:5])
