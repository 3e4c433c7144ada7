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
    """An objective may turn slow at any point, so no count of evaluations is safe between two returns."""
    now = second()
    if now != last_second[0]:
        last_second[0] = now
        handle_signals()


@functools.cache
def _evaluator(
    result: types.Type, kinds: tuple[types.Type, ...], vectorized: bool
) -> Callable[..., int]:
    """For all objectives of one signature. A call by address runs the very code that Python's call does."""

    @intrinsic
    def objective(typer: object, address: types.Type, given: types.Tuple) -> Typed:
        def emit(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Values
        ) -> ir.Value:
            each = zip(
                cgutils.unpack_tuple(builder, values[1]),
                given.types,
                kinds,
                strict=True,
            )
            return emit_call(
                context,
                builder,
                values[0],
                result,
                kinds,
                [context.cast(builder, *e) for e in each],
            )

        return result(types.intp, given), emit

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
            errors[i] = np.float64(objective(address, (batch[i],) + args)) - minimum
            evaluated[0] = i + 1
        evaluated[0] = 0
        return count

    def all_at_once(
        data: tuple[Any, ...], points: Array, count: int, errors: Array
    ) -> int:
        address, args, dim, minimum, _, last_second = data
        _let_ctrl_c_in(last_second)
        values = objective(address, (points[:count, :dim].copy(),) + args)
        if len(values) != count:
            raise TypeError(
                "a vectorized objective must return one real number for each row"
            )
        for i in range(count):
            errors[i] = np.float64(values[i]) - minimum
        return count

    return numba.njit(all_at_once if vectorized else one_by_one)


def jitted(objective: Objective, dim: int, minimum: float) -> Compiled | None:
    """None if `objective` must be called from Python, which also reports what is wrong with it."""
    func: Any = objective.func
    args, vectorized = objective.args, objective.vectorized
    if not numba.extending.is_jitted(func) or any(
        isinstance(arg, list | set) for arg in args
    ):
        return None  # Numba converts a list at each call
    try:
        given = (
            types.Array(types.float64, 1 + vectorized, "C"),
            *map(numba.typeof, args),
        )
        signature = func.typingctx.resolve_function_type(numba.typeof(func), given, {})
    except (NumbaError, ValueError, TypeError):
        return None
    code: Any = func.overloads.get(signature.args) if signature else None
    if code is None or code.objectmode:
        return None
    result, kinds = signature.return_type, signature.args[: len(given)]
    is_vector = isinstance(result, types.Array) and result.ndim == 1
    is_plain = (
        len(kinds) == len(given)
        and not inspect.getfullargspec(func.py_func).varargs
        and all(
            isinstance(kind, types.Omitted) for kind in signature.args[len(given) :]
        )  # passed as nothing
    )
    is_real = is_plain and isinstance(result.dtype if is_vector else result, _REAL)
    if not is_real or is_vector != vectorized:
        return None
    evaluated = np.zeros(1)
    data = address_of(func, *signature.args), args, dim, minimum, evaluated, np.zeros(1)
    return Compiled(_evaluator(result, kinds, vectorized), data, evaluated)
