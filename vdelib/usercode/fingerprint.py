"""A digest of what a user's code does, so that an edit never brings back old results.

It follows code, defaults, closures, the globals and imports that the code names,
classes and attributes, all as they are in memory. Installed packages count by their
version, or else by their files. It cannot see what the code reads from files or the
network.

Each object is taken apart, and its parts in turn, down to numbers and strings, which
are hashed. A change to the parts or to their order changes the keys of stored runs.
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
from vdelib.usercode.noise import (
    global_name,
    is_generator,
    is_torch_generator,
    is_unseeded,
)

# Values of these types have no parts.
_ATOMS = (
    types.NoneType,
    bool,
    int,
    float,
    complex,
    str,
    bytes,
    range,
    types.EllipsisType,
    types.NotImplementedType,
)
# These reach code by a name that is known only when they run.
_DYNAMIC_BUILTINS = {"__import__", "eval", "exec", "globals"}
_DYNAMIC_IMPORTS = {"import_module", "exec_module", "run_module", "run_path"}
# The packages of static and class methods, and of cached and compiled functions.
_WRAPPERS = ("builtins", "functools", "numba")
# How the names start that the interpreter and its tools add to a class or module.
_BOOKKEEPING = ("__", "_abc_", "@")
# From Python 3.14 on, these functions compute a class's or module's annotations.
_ANNOTATORS = ("__annotate__", "__annotate_func__")
# Change it when the same code of a user's gives other runs, so that none are reused.
_EDITION = b"every generator is seeded from the run"


class Fingerprint:
    """The digest of `subject` and of all that it reaches.

    digest: None if something cannot be followed; `obstacle` then says what.
    modules: the names of the user's modules that it needs.
    libraries: the names of the other modules that it needs.
    generators: its sources of random numbers.
    """

    def __init__(self, subject: object) -> None:
        self.modules: set[str] = set()
        self.libraries: set[str] = set()
        self.generators: list[object] = []
        self.obstacle = ""
        self.reached: list[object] = []  # keeps them alive, so that no id is reused
        self._place_by_id: dict[int, int] = {}  # in `reached`
        self._numba_functions: list[object] = []
        self._imports_when_called = False
        self._hash = hashlib.sha256()
        self._add(subject)
        if self._imports_when_called:
            # A worker reads the files, which may be newer than what is in memory.
            names = sorted(self.modules - {"__main__"})
            self._add([file_digest(file_of(name)) for name in names])
        digest = hashlib.sha256(_EDITION + self._hash.digest()).hexdigest()
        self.digest = None if self.obstacle else digest

    @property
    def noise_digest(self) -> str | None:
        """The digest of the generators' states alone. Seeded results depend on it."""
        states = Fingerprint(self.generators)
        return None if states.obstacle else states._hash.hexdigest()

    def warn_if_outdated(self, stacklevel: int) -> bool:
        """Warn and return True if a Numba function in it was compiled with old globals.

        It then runs other code than the digest describes, and than a worker would run.
        """
        digests = {
            function: Fingerprint(function).digest for function in self._numba_functions
        }
        name = frozen.first_outdated(digests)
        if name is None:
            return False
        warnings.warn(
            f"{name} was compiled before a global that it reads was changed, and Numba "
            "keeps the old value. It runs as it was compiled, in this process alone, "
            "and its runs are never reused. To use the present value, define it again.",
            stacklevel=stacklevel + 1,
        )
        return True

    def _add(self, value: object) -> None:
        """Hash a value. One that was met before counts by its place, to end cycles."""
        self._hash.update(f"<{type(value).__name__}".encode())
        if type(value) in _ATOMS:
            self._hash.update(ascii(value).encode())
        elif id(value) in self._place_by_id:
            place = self._place_by_id[id(value)]
            self._hash.update(str(place).encode())
        else:
            # Whether equal tuples are one object is the compiler's whim.
            if type(value) is not tuple:
                self._place_by_id[id(value)] = len(self.reached)
                self.reached.append(value)
            if is_generator(value, self.generators):
                self.generators.append(value)
            # Go on after an obstacle, as there may be generators beyond it.
            try:
                for part in self._parts(value):
                    self._add(part)
            except Exception as error:  # an object's own __reduce__ may raise anything
                self.obstacle = self.obstacle or str(error) or repr(error)
        self._hash.update(b">")

    def _parts(self, value: object) -> Iterable[object]:
        """Return the parts of any value that is no atom."""
        if type(value) is tuple or type(value) is list:
            return value
        if type(value) is dict or isinstance(value, types.MappingProxyType):
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).digest()
            return str(value.dtype), value.shape, content
        if isinstance(value, types.CodeType):
            return _code_parts(value)
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._namespace_parts(
                value, value.__module__, value.__qualname__, value.__bases__
            )
        if isinstance(value, types.ModuleType):
            return self._namespace_parts(value, value.__name__, name="", bases=())
        return self._instance_parts(value)

    def _function_parts(self, function: types.FunctionType) -> Iterable[object]:
        """Return a library function's name and version, or all that a user's uses."""
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        module = function.__globals__.get("__name__")
        if not is_users(module):
            self.libraries.add(str(module))
            version = installed_version(str(module))
            # The closure of a library's decorator may hold the user's function.
            return module, function.__qualname__, version, closure

        self.modules.add(str(module))
        used_globals = self._globals_used_by(function)
        imported = self._modules_imported_by(function)
        defaults = (function.__defaults__, function.__kwdefaults__)
        attributes = vars(function)
        return function.__code__, defaults, closure, used_globals, imported, attributes

    def _globals_used_by(self, function: types.FunctionType) -> dict[str, object]:
        """Return the globals that a function names. Note an `eval` or the like."""
        code = function.__code__
        namespace = function.__globals__
        names = names_in(code, "LOAD_GLOBAL", "LOAD_NAME")
        attribute_names = names_in(code, "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")

        builtin_names = {name for name in names if name not in namespace}
        dynamic = builtin_names & _DYNAMIC_BUILTINS
        dynamic |= (names | attribute_names) & _DYNAMIC_IMPORTS
        if dynamic:
            self.obstacle = f"{function.__name__} uses {min(dynamic)}"
        return {name: namespace[name] for name in sorted(names - builtin_names)}

    def _modules_imported_by(
        self, function: types.FunctionType
    ) -> list[types.ModuleType]:
        """Return the modules that a function's body imports. Note any failure."""
        imported = []
        try:
            for module in modules.imported_in_body(function):
                imported.append(module)
        except ImportError as error:
            self.obstacle = (
                f"an import in {function.__name__} fails before it runs: {error}"
            )
        if any(is_users(module.__name__) for module in imported):
            self._imports_when_called = True
        return imported

    def _namespace_parts(
        self, namespace: object, module: str, name: str, bases: tuple[type, ...]
    ) -> Iterable[object]:
        """Return a class's or module's name and version, or a user's one's content."""
        if not is_users(module):
            self.libraries.add(module)
            return module, name, installed_version(module)
        self.modules.add(module)
        return name, bases, defined_attributes(namespace), *_extension_parts(module)

    def _instance_parts(self, value: object) -> Iterable[object]:
        """Return the parts of an object, which are mostly those of its pickle."""
        if global_name(value) or is_unseeded(value):
            return []  # its state is chance, and no run starts from it
        if is_torch_generator(value):
            # Its pickle holds an address, which differs each time.
            state = value.get_state()  # type: ignore[attr-defined]
            return [bytes(state.tolist())]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        is_slot = isinstance(value, types.MemberDescriptorType)
        is_field_of_named_tuple = type(value).__name__ == "_tuplegetter"
        if is_slot or is_field_of_named_tuple:
            return []
        is_wrapper = type(value).__module__.startswith(_WRAPPERS)
        if is_wrapper and hasattr(value, "__wrapped__"):
            function = value.__wrapped__
            if frozen.is_compiled(value) and is_users(function.__module__):
                self._numba_functions.append(value)
                return [function, frozen.options(value)]
            return [function]
        return _pickled_parts(value)


class GeneratorSearch(Fingerprint):
    """A walk that finds the same `generators`, in the same order, in any process.

    It skips data, to be quick, so its `digest` is of no use.
    """

    def _add(self, value: object) -> None:
        """Look for generators in a value, unless it is mere data."""
        is_data = type(value) is np.ndarray and not value.dtype.hasobject
        if type(value) not in _ATOMS and not is_data:
            super()._add(value)

    def _parts(self, value: object) -> Iterable[object]:
        """Return a value's parts. A class reaches a worker with its names sorted."""
        if isinstance(value, type) and is_users(value.__module__):
            attributes = defined_attributes(value)
            return value.__bases__, [attributes[name] for name in sorted(attributes)]
        return super()._parts(value)


def defined_attributes(namespace: object) -> dict[str, object]:
    """Return a class's or module's attributes, without Python's bookkeeping."""
    attributes = {}
    for name, value in vars(namespace).items():
        if name in _ANNOTATORS:
            continue
        if isinstance(value, types.FunctionType) or not name.startswith(_BOOKKEEPING):
            attributes[name] = value
    return attributes


def _code_parts(code: types.CodeType) -> Iterable[object]:
    """Return what bytecode does, without its file and its line numbers."""
    signature = (
        code.co_argcount,
        code.co_kwonlyargcount,
        code.co_varnames,
        code.co_freevars,
    )
    return (
        code.co_code,
        code.co_consts,
        code.co_names,
        code.co_exceptiontable,
        signature,
    )


def _extension_parts(module: str) -> list[str]:
    """Return the digest of an extension's file, since memory shows no code of it."""
    path = file_of(module)
    if path and path.suffix in (".so", ".pyd"):
        return [file_digest(path)]
    return []


def _pickled_parts(value: object) -> Iterable[object]:
    """Return what pickle would save of an object."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return _global_parts(getattr(value, "__module__", None), name=reduced)
    parts = list(reduced[:3])  # what makes the object, its arguments, and its state
    for iterator in reduced[3:5]:  # its items, if it is like a list or a dict
        parts.append(list(iterator or ()))
    return parts


def _global_parts(module: str | None, name: str) -> Iterable[object]:
    """Return the parts of an object that pickle saves by its name, such as np.sin."""
    if module in sys.modules and not is_users(module):
        version = installed_version(module)
        if version:
            return module, name, version
    return module, name, *_extension_parts(module or "")
