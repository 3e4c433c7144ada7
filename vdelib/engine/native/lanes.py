"""Eight numbers that compiled code treats as one, with the usual operators.

LLVM turns each operation into one AVX-512 instruction, two with AVX2, or four with NEON
or SSE. Unlike auto-vectorised loops this has no scalar remainders, which dominate in
small populations.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel.manager import DataModelManager
from numba.core.registry import cpu_target
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8
TILE_ROWS = 100
# AVX-512's registers hold 32 values of eight numbers. AVX2's and NEON's hold 8.
MANY_REGISTERS = "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2]
Array: TypeAlias = NDArray[np.float64]
Lanes: TypeAlias = (
    Array  # in annotations: such a value behaves like an array of LANES numbers
)
Values: TypeAlias = list[ir.Value]
Typed: TypeAlias = tuple[Signature, Callable[..., ir.Value]]
# Callers pass numbers, where the definitions below take their Numba types.
intrinsic: Callable[[Callable[..., Typed]], Callable[..., Any]] = extending.intrinsic


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(rows: int, columns: int) -> Array:
    """A matrix whose rows start on a cache line and are padded to whole lanes."""
    size = rows * padded(columns)
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data % (8 * LANES) // 8
    return memory[start : start + size].reshape(rows, padded(columns))


class LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes: LanesType) -> None:
        super().__init__(
            manager,
            lanes,
            ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES),
        )


REAL, BITS, MASK = (
    LanesType(types.float64),
    LanesType(types.uint64),
    LanesType(types.boolean),
)
_REAL_IR = ir.VectorType(ir.DoubleType(), LANES)


def _spread(
    context: BaseContext,
    builder: ir.IRBuilder,
    value: ir.Value,
    kind: types.Type,
    to: LanesType,
) -> ir.Value:
    """A scalar copied to every lane; lanes as they are."""
    if kind == to:
        return value
    empty = context.get_value_type(to)(ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, to.dtype), cgutils.int32_t(0)
    )
    return builder.shuffle_vector(
        first, empty, ir.VectorType(cgutils.int32_t, LANES)(None)
    )


# For each operator, the LLVM instruction (or comparison) for each kind of lanes that
# has it.
_OPERATORS: dict[str, dict[LanesType, str]] = {
    "add": {REAL: "fadd", BITS: "add"},
    "iadd": {REAL: "fadd"},
    "sub": {REAL: "fsub"},
    "mul": {REAL: "fmul", BITS: "mul"},
    "imul": {REAL: "fmul"},
    "truediv": {REAL: "fdiv"},
    "lt": {REAL: "<"},
    "le": {REAL: "<="},
    "eq": {REAL: "=="},
    "ge": {REAL: ">="},
    "gt": {REAL: ">"},
    "or_": {MASK: "or_"},
    "and_": {MASK: "and_"},
    "xor": {BITS: "xor"},
    "lshift": {BITS: "shl"},
    "rshift": {BITS: "lshr"},
}


def _define(
    operation: Callable[..., object], instructions: dict[LanesType, str]
) -> None:
    def typer(left: types.Type, right: types.Type) -> types.Type | None:
        lanes = left if left in instructions else right
        if lanes in instructions and all(
            k == lanes or isinstance(k, types.Number) for k in (left, right)
        ):
            return lanes if instructions[lanes].isidentifier() else MASK
        return None

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        lanes = next(kind for kind in signature.args if kind in instructions)
        a, b = (
            _spread(context, builder, v, k, lanes)
            for v, k in zip(values, signature.args, strict=True)
        )
        if not instructions[lanes].isidentifier():
            return builder.fcmp_ordered(instructions[lanes], a, b)
        # "contract" allows fused multiply-add, and no other fast-math.
        return getattr(builder, instructions[lanes])(
            a, b, flags=["contract"] if lanes == REAL else []
        )

    type_callable(operation)(lambda context: typer)
    for pair in (
        (LanesType, LanesType),
        (LanesType, types.Number),
        (types.Number, LanesType),
    ):
        lower_builtin(operation, *pair)(lower)


for _name, _instructions in _OPERATORS.items():
    _define(getattr(operator, _name), _instructions)


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
) -> ir.Value:
    """Return the address of matrix[row, column], given as the first three arguments.

    The bounds are checked only on request.
    """
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    checked = bool(context.enable_boundscheck)
    return cgutils.get_item_pointer(
        context, builder, signature.args[0], matrix, values[1:3], boundscheck=checked
    )


@intrinsic
def load(
    typer: object, matrix: types.Array, row: types.Type, column: types.Type
) -> Typed:
    """matrix[row, column:column + LANES]"""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(
            builder.bitcast(_address(context, builder, signature, values), pointer),
            align=8,
        )

    return LanesType(matrix.dtype)(matrix, types.intp, types.intp), emit


@intrinsic
def load_two_columns(
    typer: object, matrix: types.Array, row: types.Type, column: types.Type
) -> Typed:
    """Load matrix[row:row + LANES, column] and the next column.

    Past the end, the last row repeats.
    """

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        def picked(a: ir.Value, b: ir.Value, places: Sequence[int]) -> ir.Value:
            return builder.shuffle_vector(
                a, b, ir.VectorType(cgutils.int32_t, len(places))(list(places))
            )

        rows = builder.extract_value(
            context.make_array(matrix)(context, builder, values[0]).shape, 0
        )
        last, pairs = builder.sub(rows, cgutils.intp_t(1)), []
        for lane in range(LANES):
            wanted = builder.add(values[1], cgutils.intp_t(lane))
            there = builder.select(builder.icmp_signed("<", wanted, last), wanted, last)
            address = _address(
                context, builder, signature, [values[0], there, values[2]]
            )
            pair = builder.bitcast(
                address, ir.VectorType(ir.DoubleType(), 2).as_pointer()
            )
            pairs.append(builder.load(pair, align=8))
        # Joining pairs is free as they are loaded,
        # and the last step stays within 128 bits.
        even, odd = (
            picked(picked(a, b, range(4)), picked(c, d, range(4)), range(8))
            for a, b, c, d in (pairs[::2], pairs[1::2])
        )
        columns = [
            picked(even, odd, [k + s + t for s in (0, 2, 4, 6) for t in (0, 8)])
            for k in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(REAL, 2)(matrix, types.intp, types.intp), emit


@intrinsic
def tile(typer: object) -> Typed:
    """Work space on the stack: TILE_ROWS rows of LANES numbers, not cleared."""
    kind = types.float64[:, ::1]

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        with builder.goto_entry_block():
            memory = builder.alloca(ir.DoubleType(), TILE_ROWS * LANES)
        memory.align = 8 * LANES
        array = context.make_array(kind)(context, builder)
        shape, strides = (
            map(cgutils.intp_t, (TILE_ROWS, LANES)),
            map(cgutils.intp_t, (8 * LANES, 8)),
        )
        context.populate_array(
            array,
            data=memory,
            shape=[*shape],
            strides=[*strides],
            itemsize=8,
            meminfo=None,
        )
        return array._getvalue()

    return kind(), emit


@intrinsic
def load_one(
    typer: object, matrix: types.Array, row: types.Type, column: types.Type
) -> Typed:
    """matrix[row, column], without the cost of allowing negative indices."""
    return types.float64(matrix, types.intp, types.intp), lambda c, b, s, v: b.load(
        _address(c, b, s, v)
    )


@intrinsic
def store(
    typer: object,
    matrix: types.Array,
    row: types.Type,
    column: types.Type,
    value: LanesType,
) -> Typed:
    """matrix[row, column:column + LANES] = value"""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        address = builder.bitcast(
            _address(context, builder, signature, values), _REAL_IR.as_pointer()
        )
        builder.store(values[3], address, align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, REAL), emit


@intrinsic
def full(typer: object, value: types.Type) -> Typed:
    """The same number in every lane."""
    return REAL(value), lambda context, builder, _, values: _spread(
        context, builder, values[0], value, REAL
    )


@intrinsic
def where(
    typer: object, mask: LanesType, chosen: LanesType, otherwise: LanesType
) -> Typed:
    return REAL(MASK, REAL, REAL), lambda context, builder, _, values: builder.select(
        *values
    )


@intrinsic
def any_lane(typer: object, mask: LanesType) -> Typed:
    bits = ir.IntType(LANES)
    return types.boolean(MASK), lambda c, b, s, v: b.icmp_unsigned(
        "!=", b.bitcast(v[0], bits), bits(0)
    )


@intrinsic
def lane_sum(typer: object, value: LanesType) -> Typed:
    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        each = (
            builder.extract_element(values[0], cgutils.int32_t(lane))
            for lane in range(LANES)
        )
        return functools.reduce(builder.fadd, each)

    return types.float64(REAL), emit


@intrinsic
def reinterpret(typer: object, value: LanesType) -> Typed:
    """The bits of floats as integers, or the reverse."""
    result = BITS if value == REAL else REAL
    return result(value), lambda c, b, s, v: b.bitcast(v[0], c.get_value_type(result))


def _from_llvm(name: str) -> Callable[[Lanes], Lanes]:
    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        kind = ir.FunctionType(_REAL_IR, [_REAL_IR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64"),
            values,
        )

    return intrinsic(lambda typer, value: (REAL(REAL), emit))


absolute, rint, sqrt, trunc = (
    _from_llvm(name) for name in ("fabs", "rint", "sqrt", "trunc")
)
