"""Code on its way to a worker, and its exceptions on their way back."""

import contextlib
import functools
import io
import pickle
import pkgutil
import sys
import uuid
from collections.abc import Callable, Collection, Iterator

import cloudpickle
from numba.core.dispatcher import Dispatcher

from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.modules import is_users
from vdelib.usercode.noise import global_name


def parcel(subject: object, advice: str, modules: Collection[str] = ()) -> bytes:
    """Return `subject` pickled, or raise a ValueError that ends with `advice`.

    The `modules` go into the pickle as they are in memory: a worker may lack the files.
    """
    content = io.BytesIO()
    with _pickled_by_value(modules):
        try:
            _Pickler(content).dump(subject)
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise ValueError(
                f"Your code cannot be sent to workers ({error}). {advice}"
            ) from error
    return content.getvalue()


def _modules_sent_by_value() -> set[str]:
    """Return the modules whose code cloudpickle sends, where it would send a name."""
    return {"__main__", *cloudpickle.list_registry_pickle_by_value()}


@contextlib.contextmanager
def _pickled_by_value(modules: Collection[str]) -> Iterator[None]:
    """Have cloudpickle send the code of these modules, until the block ends."""
    imported = sys.modules.keys() & modules
    with contextlib.ExitStack() as stack:
        for name in imported - _modules_sent_by_value():
            module = sys.modules[name]
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class _Pickler(cloudpickle.Pickler):
    """A pickler that also sends compiled and cached functions as they are now."""

    def reducer_override(self, value: object) -> object:
        """Return how to rebuild a value, as `__reduce__` does."""
        # scipy's distributions hold numpy's global generator. A copy would be another.
        generator_name = global_name(value)
        if generator_name:
            return pkgutil.resolve_name, (generator_name,)
        if isinstance(value, Dispatcher):
            # A worker that knows a Numba function's id runs the code that it has,
            # whatever the globals are now. So the id must change with them.
            states = value._reduce_states()  # type: ignore[attr-defined]
            states["uuid"] += Fingerprint(value).digest or uuid.uuid4().hex
            return _compiled, (type(value), states)
        # A function under functools.cache would travel by its name alone.
        is_cached = isinstance(value, functools._lru_cache_wrapper)
        if is_cached and not _worker_can_import(value):
            parameters = value.cache_parameters()  # type: ignore[attr-defined]
            return _cached, (value.__wrapped__, parameters)  # type: ignore[attr-defined]
        return super().reducer_override(value)


def _worker_can_import(function: object) -> bool:
    """Tell whether a function's name is enough for a worker to find it."""
    module = function.__module__
    if not is_users(module):
        return True
    if module in _modules_sent_by_value():
        return False
    name = function.__qualname__  # type: ignore[attr-defined]
    return getattr(sys.modules.get(module), name, None) is function


# Pickles in studies' folders name the next two functions, so both keep their names.
def _cached(function: Callable[..., object], parameters: dict) -> Callable[..., object]:
    """Rebuild a cached function from its pickle."""
    return functools.lru_cache(**parameters)(function)


def _compiled(kind: type[Dispatcher], states: dict[str, object]) -> Dispatcher:
    """Rebuild a Numba function from its pickle."""
    return kind._rebuild(**states)  # type: ignore[attr-defined]


@contextlib.contextmanager
def exceptions_kept() -> Iterator[None]:
    """In a worker, raise each exception in a form that pickling does not spoil."""
    try:
        yield
    except Exception as error:
        if _arrives_as(error, error):
            raise
        raise _substitute_for(error) from error


def _substitute_for(error: Exception) -> Exception:
    """Return an exception that arrives with this one's message, and its type if it can.

    An attribute that cannot be pickled arrives as None.
    """
    attributes = {name: _after_pickling(value) for name, value in vars(error).items()}
    only_the_message = (str(error),)
    for args in (error.args, only_the_message):
        stand_in = _StandIn(type(error), args, attributes)
        if _arrives_as(stand_in, error):
            return stand_in
    return RuntimeError(f"{type(error).__name__}: {error}")


def _arrives_as(sent: Exception, error: Exception) -> bool:
    """Tell whether `sent` has the type and the message of `error` after pickling."""
    arrived = _after_pickling(sent)
    try:
        return type(arrived) is type(error) and str(arrived) == str(error)
    except Exception:  # its __str__ may need an attribute that was lost
        return False


def _after_pickling(value: object) -> object:
    """Return a value as another process would get it, or None if it cannot be sent."""
    try:
        return pickle.loads(cloudpickle.dumps(value))
    except Exception:  # an object's own __reduce__ may raise anything
        return None


class _StandIn(Exception):
    """Is unpickled as another exception. Its arguments are those of `_rebuilt`."""

    def __reduce__(self) -> tuple[Callable[..., Exception], tuple[object, ...]]:
        return _rebuilt, self.args


def _rebuilt(
    kind: type[Exception], args: tuple[object, ...], attributes: dict[str, object]
) -> Exception:
    """Make an exception without its `__init__`, which may want other arguments."""
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error
