"""A digest of what a user's code does, so that an edit never brings back the old code's results.

It follows code, defaults, closures, the globals that the code names, classes and attributes, all as
they are in memory. Installed packages count by their version and source file. It cannot see what the
code reads from files or the network.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import io
import site
import sys
import sysconfig
import types
from collections.abc import Iterable
from pathlib import Path

import cloudpickle
import numpy as np

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, type(...), type(NotImplemented))
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def _is_users(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    path = getattr(module, "__file__", None)
    if not path or module.__name__.partition(".")[0] == "vdelib":
        return module.__name__.partition(".")[0] not in ("vdelib", *sys.stdlib_module_names)
    return not any(Path(path).is_relative_to(folder) for folder in _INSTALLED)


@functools.cache
def _installed_version(module_name: str) -> str:
    package = sys.modules[module_name.partition(".")[0]]
    if package.__name__ in ("vdelib", *sys.stdlib_module_names):
        return ""
    path = Path(getattr(sys.modules[module_name], "__file__", None) or "")
    source = path.read_bytes() if path.suffix == ".py" and path.is_file() else b""
    return f"{getattr(package, '__version__', '')} {hashlib.sha256(source).hexdigest()}"


def _names_in(code: types.CodeType) -> set[str]:
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    lookups = ("LOAD_GLOBAL", "LOAD_NAME", "IMPORT_NAME")
    return {step.argval for step in dis.get_instructions(code) if step.opname in lookups}.union(*inner)


def _own_attributes(owner: object) -> dict[str, object]:
    """Of a class or module, without the interpreter's bookkeeping."""
    return {
        name: value
        for name, value in vars(owner).items()
        if isinstance(value, types.FunctionType) or not name.startswith(("__", "_abc_", "@"))
    }


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> object:
        """A function under functools.cache would travel by its name, which a worker does not know."""
        if isinstance(value, functools._lru_cache_wrapper) and _is_users(value.__module__):
            return functools.lru_cache, (value.__wrapped__, value.cache_parameters()["typed"])
        return super().reducer_override(value)


class Fingerprint:
    """`digest` is None if something in `subject` cannot be examined; `obstacle` then says what."""

    def __init__(self, subject: object) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}  # keeps each object alive, so that no id is reused
        self._modules: set[str] = set()
        self.digest: str | None = None
        self.obstacle = ""
        try:
            self._add(subject)
            self.digest = self._hash.hexdigest()
        except Exception as error:  # an object's own __reduce__ may raise anything
            self.obstacle = str(error)

    def pickled(self, holder: object) -> bytes:
        """What holds the subject, with the user's modules in it: a worker may lack their files."""
        registered = cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack:
            for name in (self._modules & sys.modules.keys()) - registered - {"__main__"}:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            content = io.BytesIO()
            _Pickler(content).dump(holder)
            return content.getvalue()

    def _add(self, value: object) -> None:
        self._hash.update(f"<{type(value).__name__}".encode())
        if type(value) in _ATOMS:
            self._hash.update(ascii(value).encode())
        elif id(value) in self._seen:
            self._hash.update(str(self._seen[id(value)][0]).encode())
        else:
            if type(value) is not tuple:  # whether equal tuples are one object is the compiler's whim
                self._seen[id(value)] = len(self._seen), value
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
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, types.CodeType):
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, signature
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._named_parts(value.__module__, value.__qualname__, value, value.__bases__)
        if isinstance(value, types.ModuleType):
            return self._named_parts(value.__name__, "", value, ())
        return self._instance_parts(value)

    def _function_parts(self, function: types.FunctionType) -> Iterable[object]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        module = function.__globals__.get("__name__")
        if not _is_users(module):  # a library's decorator may still hold the user's function
            return module, function.__qualname__, _installed_version(str(module)), closure
        self._modules.add(str(module))
        names = sorted(_names_in(function.__code__))
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        imported = [sys.modules[name] for name in names if name in sys.modules and name not in used]
        used_modules = [module for module in imported if _is_users(module.__name__)]  # imports in its body
        defaults = function.__defaults__, function.__kwdefaults__
        return function.__code__, defaults, closure, used, used_modules, vars(function)

    def _named_parts(
        self, module: str, name: str, owner: object, bases: tuple[type, ...]
    ) -> Iterable[object]:
        if not _is_users(module):
            return module, name, _installed_version(module)
        self._modules.add(module)
        return name, bases, _own_attributes(owner)

    def _instance_parts(self, value: object) -> Iterable[object]:
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, functools.cached_property):
            return (value.func,)
        if isinstance(value, types.MethodType):
            return value.__func__, value.__self__
        if isinstance(value, types.MemberDescriptorType) or type(value).__name__ == "_tuplegetter":
            return ()
        if hasattr(value, "__wrapped__") and type(value).__module__.startswith(
            ("builtins", "functools", "numba")
        ):
            return (value.__wrapped__,)  # a static or class method, or a cached or compiled function
        reducer = copyreg.dispatch_table.get(type(value))
        state = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(state, str):
            return getattr(value, "__module__", None), state
        return *state[:3], *(list(entries or ()) for entries in state[3:5])
