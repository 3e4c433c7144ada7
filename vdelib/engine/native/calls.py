"""Compiled functions that call each other by address.

That way, neither is compiled again for the other.
"""

import ctypes
import sys
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import _dispatcher, typeof, types  # type: ignore[attr-defined]
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.registry import cpu_target
from numba.core.typing import Signature

from vdelib.engine.native.lanes import Typed, Values, intrinsic

_KINDS: dict[bytes, types.Type] = {}
_TIME = (
    ctypes.cdll.msvcrt._time64 if sys.platform == "win32" else ctypes.CDLL(None).time
)
_CLOCK = ctypes.cast(_TIME, ctypes.c_void_p).value


def kind_of(value: tuple[Any, ...]) -> types.Type:
    """Return `numba.typeof`, remembered as Numba's own calls remember it.

    Working it out takes a millisecond for a run's records.
    """
    try:
        key = _dispatcher.compute_fingerprint(value)
    except (NotImplementedError, ValueError):
        return typeof(value)
    if key not in _KINDS:
        _KINDS[key] = typeof(value)
    return _KINDS[key]


def address_of(function: Any, *kinds: types.Type) -> int:  # noqa: ANN401
    """Return the address of a Numba function, compiled for these kinds of argument.

    It is not cached, as a user may recompile their function.
    """
    if kinds not in function.overloads:
        function.compile(kinds)
    compiled = function.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def words_for(kind: types.Type) -> int:
    """The length of a `room` that holds such a value."""
    context = cpu_target.target_context
    return context.get_abi_sizeof(context.get_value_type(kind)) // 8 + 1


def emit_call(
    context: BaseContext,
    builder: ir.IRBuilder,
    address: ir.Value,
    result: types.Type,
    kinds: Sequence[types.Type],
    values: Values,
) -> ir.Value:
    """As Numba calls its own functions, so an exception passes through."""
    convention = context.call_conv  # type: ignore[attr-defined]
    callee = builder.inttoptr(
        address, convention.get_function_type(result, kinds).as_pointer()
    )
    status, value = convention.call_function(builder, callee, result, kinds, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value


@intrinsic
def call(typer: object, address: types.Type, arguments: types.Tuple) -> Typed:
    """Call the function at `address`.

    It must take exactly these kinds of argument, and return an int.
    """

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        each = cgutils.unpack_tuple(builder, values[1])
        return emit_call(context, builder, values[0], types.intp, arguments.types, each)

    return types.intp(types.intp, arguments), emit


@intrinsic
def second(typer: object) -> Typed:
    """Read the clock in whole seconds, which takes only nanoseconds.

    This is not for code that is kept on disk.
    """

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        kind = ir.FunctionType(ir.IntType(64), [cgutils.voidptr_t])
        clock = builder.inttoptr(cgutils.intp_t(_CLOCK), kind.as_pointer())
        return builder.call(clock, [cgutils.voidptr_t(None)])

    return types.int64(), emit


@intrinsic
def handle_signals(typer: object) -> Typed:
    """Run Python's signal handlers, and pass on what they raise, as for Ctrl-C."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        failed = builder.call(
            python._get_function(
                ir.FunctionType(cgutils.int32_t, []), "PyErr_CheckSignals"
            ),
            [],
        )
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, failed)):
            context.call_conv.return_exc(builder)  # type: ignore[attr-defined]
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def pack_at(typer: object, room: types.Array, value: types.Type) -> Typed:
    """Leave `value` in `room`, and return its address.

    Arrays and records in it are not copied.
    """

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        start = context.make_array(room)(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(start, values[1].type.as_pointer()))
        return builder.ptrtoint(start, cgutils.intp_t)

    return types.intp(room, value), emit


@intrinsic
def unpack(typer: object, address: types.Type, kind: types.TypeRef) -> Typed:
    """What `pack_at` left there."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        pointer = context.get_value_type(kind.instance_type).as_pointer()
        return builder.load(builder.inttoptr(values[0], pointer))

    return kind.instance_type(types.intp, kind), emit
