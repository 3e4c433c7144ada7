"""Code on its way to a worker, and its exceptions on their way back."""

import contextlib
import functools
import io
import pickle
import sys
import uuid
from collections.abc import Callable, Collection, Iterator

import cloudpickle
from numba.core.dispatcher import Dispatcher

from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.modules import is_users


def _cached(function: Callable[..., object], parameters: dict) -> Callable[..., object]:
    return functools.lru_cache(**parameters)(function)


def _compiled(kind: type[Dispatcher], states: dict[str, object]) -> Dispatcher:
    return kind._rebuild(**states)  # type: ignore[attr-defined]


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> object:
        # A worker that knows a Numba function's id runs the code that it has, whatever the globals are now.
        if isinstance(value, Dispatcher):
            states = value._reduce_states()  # type: ignore[attr-defined]
            states["uuid"] += Fingerprint(value).digest or uuid.uuid4().hex
            return _compiled, (type(value), states)
        # A function under functools.cache would travel by its name, which a worker may not know.
        if isinstance(value, functools._lru_cache_wrapper) and is_users(
            name := value.__module__
        ):
            is_importable = (
                getattr(sys.modules.get(name), value.__qualname__, None) is value
            )  # type: ignore[attr-defined]
            if not is_importable or name in {
                "__main__",
                *cloudpickle.list_registry_pickle_by_value(),
            }:
                return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def parcel(subject: object, advice: str, modules: Collection[str] = ()) -> bytes:
    """`subject` pickled, with `modules` in it as they are in memory: a worker may lack their files."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for name in (sys.modules.keys() & modules) - registered - {"__main__"}:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        content = io.BytesIO()
        try:
            _Pickler(content).dump(subject)
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise ValueError(
                f"Your code cannot be sent to workers ({error}). {advice}"
            ) from error
        return content.getvalue()


def _rebuilt(
    kind: type[Exception], args: tuple[object, ...], attributes: dict[str, object]
) -> Exception:
    error = kind.__new__(kind)  # its __init__ may want other arguments
    error.args = args
    vars(error).update(attributes)
    return error


class _StandIn(Exception):
    """Arrives as the exception that it was made from."""

    def __reduce__(self) -> tuple[Callable[..., Exception], tuple[object, ...]]:
        return _rebuilt, self.args


def _copy(value: object) -> object:
    with contextlib.suppress(
        Exception
    ):  # an object's own __reduce__ may raise anything
        return pickle.loads(cloudpickle.dumps(value))
    return None


@contextlib.contextmanager
def exceptions_kept() -> Iterator[None]:
    """In a worker: an exception that pickling would break or reword keeps its message, and its type too."""
    try:
        yield
    except Exception as error:
        attributes = {name: _copy(value) for name, value in vars(error).items()}
        stand_ins = (
            _StandIn(type(error), args, attributes)
            for args in (error.args, (str(error),))
        )
        for form in (error, *stand_ins):
            with contextlib.suppress(Exception):
                if type(copy := _copy(form)) is type(error) and str(copy) == str(error):
                    break
        else:
            form = RuntimeError(f"{type(error).__name__}: {error}")
        if form is error:
            raise
        raise form from error
