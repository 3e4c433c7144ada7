"""A user's `numba.njit` objective, inside the compiled loop."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.errors import NumbaError
from numba.core.typing import Signature

from vdelib.engine.native.calls import address_of, emit_call, handle_signals, second
from vdelib.engine.native.compiler import inline
from vdelib.engine.native.lanes import Array, Typed, Values, intrinsic
from vdelib.engine.problem import Compiled
from vdelib.optimize.objective import Objective

_REAL = types.Float | types.Integer | types.Boolean


@inline
def _let_ctrl_c_in(last_second: Array) -> None:
    """Handle signals once a second, as an objective may turn slow at any point."""
    now = second()
    if now != last_second[0]:
        last_second[0] = now
        handle_signals()


@functools.cache
def _evaluator(
    return_type: types.Type, argument_types: tuple[types.Type, ...], vectorized: bool
) -> Callable[..., int]:
    """Return the compiled `evaluate` that serves all objectives of one signature.

    It calls the objective by its address, so it runs the very code that Python would.
    """

    @intrinsic
    def objective(typer: object, address: types.Type, given: types.Tuple) -> Typed:
        def emit(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Values
        ) -> ir.Value:
            callee, packed = values
            unpacked = cgutils.unpack_tuple(builder, packed)
            casts = zip(unpacked, given.types, argument_types, strict=True)
            arguments = [context.cast(builder, *cast) for cast in casts]
            return emit_call(
                context, builder, callee, return_type, argument_types, arguments
            )

        return return_type(types.intp, given), emit

    def one_by_one(
        data: tuple[Any, ...], points: Array, count: int, errors: Array
    ) -> int:
        address, args, dim, minimum, evaluated, last_second = data
        batch = np.empty((count, dim))  # the objective may change or keep its argument
        for i in range(count):
            for j in range(dim):
                batch[i, j] = points[i, j]
        for i in range(count):
            _let_ctrl_c_in(last_second)
            value = objective(address, (batch[i],) + args)
            errors[i] = np.float64(value) - minimum
            evaluated[0] = i + 1
        evaluated[0] = 0
        return count

    def all_at_once(
        data: tuple[Any, ...], points: Array, count: int, errors: Array
    ) -> int:
        address, args, dim, minimum, _, last_second = data
        _let_ctrl_c_in(last_second)
        batch = points[:count, :dim].copy()
        values = objective(address, (batch,) + args)
        if len(values) != count:
            raise TypeError(
                "a vectorized objective must return one real number for each row"
            )
        for i in range(count):
            errors[i] = np.float64(values[i]) - minimum
        return count

    return numba.njit(all_at_once if vectorized else one_by_one)


def _compiled_signature(objective: Objective) -> Signature | None:
    """Compile the objective for its arguments. None if that gives no machine code."""
    func: Any = objective.func
    points_type = types.Array(types.float64, 2 if objective.vectorized else 1, "C")
    try:
        given = (points_type, *map(numba.typeof, objective.args))
        signature = func.typingctx.resolve_function_type(numba.typeof(func), given, {})
    except (NumbaError, ValueError, TypeError):
        return None
    if signature is None:
        return None
    overload = func.overloads.get(signature.args)
    if overload is None or overload.objectmode:
        return None
    return signature


def _returns_real_values(return_type: types.Type, vectorized: bool) -> bool:
    """Tell whether this is a real number or, if vectorized, a vector of them."""
    if not vectorized:
        return isinstance(return_type, _REAL)
    if not isinstance(return_type, types.Array):
        return False
    return return_type.ndim == 1 and isinstance(return_type.dtype, _REAL)


def jitted(objective: Objective, dim: int, minimum: float) -> Compiled | None:
    """Return the objective as the compiled loop calls it.

    None if it must be called from Python, which also reports what is wrong with it.
    """
    func: Any = objective.func
    if not numba.extending.is_jitted(func):
        return None
    if any(isinstance(arg, list | set) for arg in objective.args):
        return None  # Numba converts a list at each call
    signature = _compiled_signature(objective)
    if signature is None or inspect.getfullargspec(func.py_func).varargs:
        return None
    if not _returns_real_values(signature.return_type, objective.vectorized):
        return None
    count = 1 + len(objective.args)
    passed = signature.args[:count]
    defaults = signature.args[count:]  # the machine code takes nothing for these
    are_omitted = all(isinstance(default, types.Omitted) for default in defaults)
    if len(passed) < count or not are_omitted:
        return None

    evaluate = _evaluator(signature.return_type, passed, objective.vectorized)
    address = address_of(func, *signature.args)
    evaluated = np.zeros(1)
    last_second = np.zeros(1)
    data = address, objective.args, dim, minimum, evaluated, last_second
    return Compiled(evaluate, data, evaluated)
