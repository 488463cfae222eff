"""SIMD for kernels: short vectors with the usual operators.

They are LLVM's portable vectors, which it splits to suit AVX-512, AVX2 or NEON. Numba's automatic
vectoriser makes the same loops two to ten times slower. Arithmetic is never fused or reordered,
so every machine gets the same bits.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.core.types.misc import unliteral
from numba.extending import lower_builtin, models, register_model, type_callable

from meshlife.engines.kernels.jit import intrinsic
from meshlife.model.arrays import Array

#: A vector inside a kernel. It cannot be passed in from Python, or returned.
Lanes = Any
#: A vector's length: a constant, or a tuple of that length, which Numba knows when it compiles.
Width = Any

_CACHE_LINE = 64


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return an uninitialised array that starts on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def width_of(rows: Array) -> Width:
    """Return the width of vectors that take in the whole of an array's last axis."""
    return (0,) * rows.shape[-1]


class Vector(types.Type):
    """Numba's type for `count` numbers of one type."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype} x {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]  # Numba is untyped here
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _count(width: Any) -> int | None:
    return width.count if isinstance(width, UniTuple) else getattr(width, "literal_value", None)


def broadcast(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    """Return `value` as `vector`: a number goes into every lane."""
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    number = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    return builder.shuffle_vector(first, empty, zeros)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return the address of `args[0][args[1]]`."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    given = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _define(function: Any, build: Callable[[Any, Any, Any, Any], Any], compares: bool) -> None:
    """Give vectors a binary operator. Its right side may be a number."""

    def _typer(_: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            if isinstance(left, Vector) and (right == left or isinstance(right, types.Number)):
                return Vector(types.boolean, left.count) if compares else left
            return None

        return result

    def _lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, given = signature.args
        return build(
            builder, vector.dtype, args[0], broadcast(context, builder, args[1], given, vector)
        )

    type_callable(function)(_typer)
    lower_builtin(function, Vector, types.Number)(_lower)
    lower_builtin(function, Vector, Vector)(_lower)


def _arithmetic(unsigned: str, signed: str, real: str, b: Any, dtype: Any, x: Any, y: Any) -> Any:
    name = real if isinstance(dtype, types.Float) else signed if _signed(dtype) else unsigned
    return getattr(b, name)(x, y)


def _compare(symbol: str, builder: Any, dtype: Any, x: Any, y: Any) -> Any:
    if isinstance(dtype, types.Float):
        return builder.fcmp_ordered(symbol, x, y)
    return (builder.icmp_signed if _signed(dtype) else builder.icmp_unsigned)(symbol, x, y)


def _signed(dtype: Any) -> bool:
    return getattr(dtype, "signed", False)


for _function, _names in {
    operator.add: ("add", "add", "fadd"),
    operator.sub: ("sub", "sub", "fsub"),
    operator.mul: ("mul", "mul", "fmul"),
    operator.truediv: ("", "", "fdiv"),
    operator.and_: ("and_", "and_", ""),
    operator.or_: ("or_", "or_", ""),
    operator.xor: ("xor", "xor", ""),
    operator.lshift: ("shl", "shl", ""),
    operator.rshift: ("lshr", "ashr", ""),
}.items():
    _define(_function, functools.partial(_arithmetic, *_names), compares=False)
for _function, _symbol in {
    operator.lt: "<",
    operator.gt: ">",
    operator.ge: ">=",
    operator.ne: "!=",
    operator.eq: "==",
}.items():
    _define(_function, functools.partial(_compare, _symbol), compares=True)


@intrinsic
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """Return `width` consecutive items, from `array[index]` on. The index is a tuple."""
    if not (count := _count(width)):
        return None
    vector = Vector(array.dtype, count)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = context.get_value_type(vector).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, args), pointer)
        return builder.load(address, align=1)

    return vector(array, index, width), build


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector to consecutive items, from `array[index]` on."""
    if vector.dtype != array.dtype:
        return None

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=1)

    return types.void(array, index, vector), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache. An index out of bounds does no harm."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])

    return types.void(array, index), build


@intrinsic
def splat(_: Any, number: Any, width: Any) -> Any:
    """Return a vector with `number` in every lane."""
    if not (count := _count(width)):
        return None
    vector = Vector(unliteral(number), count)
    return vector(number, width), lambda c, b, _, args: broadcast(c, b, args[0], number, vector)


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose lane by lane. The condition is a comparison, or a word with a bit for each lane."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        mask = args[0]
        if not isinstance(condition, Vector):
            mask = builder.trunc(mask, ir.IntType(chosen.count))
            mask = builder.bitcast(mask, ir.VectorType(ir.IntType(1), chosen.count))
        return builder.select(
            mask, args[1], broadcast(context, builder, args[2], otherwise, chosen)
        )

    return chosen(condition, chosen, otherwise), build


@intrinsic
def to_bits(_: Any, condition: Any) -> Any:
    """Return a comparison as a word with a bit for each lane."""

    def build(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(condition.count)), ir.IntType(64))

    return types.uint64(condition), build


@intrinsic
def view(_: Any, vector: Any, dtype: Any) -> Any:
    """Return the same bits as another type of the same size."""
    result = Vector(dtype.instance_type, vector.count)
    return result(vector, dtype), lambda c, b, _, args: b.bitcast(args[0], c.get_value_type(result))


@intrinsic
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """Return integers as floats, cut down to a narrower integer, or padded with zeros."""
    result = Vector(dtype.instance_type, vector.count)
    name = "trunc" if result.dtype.bitwidth < vector.dtype.bitwidth else "zext"
    if isinstance(result.dtype, types.Float):
        name = "sitofp" if _signed(vector.dtype) else "uitofp"

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return getattr(builder, name)(args[0], context.get_value_type(result))

    return result(vector, dtype), build


def _lattice(vector: Any, other: Any, bitwise: str, symbol: str) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        x, y = args[0], broadcast(context, builder, args[1], other, vector)
        if vector.dtype == types.uint64:
            return getattr(builder, bitwise)(x, y)
        return builder.select(_compare(symbol, builder, vector.dtype, x, y), x, y)

    return vector(vector, other), build


@intrinsic
def either(_: Any, vector: Any, other: Any) -> Any:
    """Return the greater of two numbers; for 64-bit words, which hold truths, their OR."""
    return _lattice(vector, other, "or_", ">")


@intrinsic
def both(_: Any, vector: Any, other: Any) -> Any:
    """Return the lesser of two numbers; for 64-bit words, which hold truths, their AND."""
    return _lattice(vector, other, "and_", "<")


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """Return the number of bits that are set in a 64-bit word."""
    return types.int64(word), lambda _, builder, __, args: builder.ctpop(args[0])
