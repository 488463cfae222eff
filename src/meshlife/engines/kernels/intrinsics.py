"""Intrinsics that the kernels need and Numba lacks: a few instructions, and aligned memory."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from meshlife.engines.kernels.jit import intrinsic
from meshlife.model.arrays import Array

LANES = 8  # doubles that `blend` handles at once


def aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.zeros(size + 64, np.uint8)
    return space[-space.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading item `index` of a contiguous array into the cache."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        address = _address(context, builder, signature.args[0], *given)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [builder.bitcast(address, cgutils.voidptr_t), word(0), word(3), word(1)])

    return types.void(array, types.int64), write


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, rounded once."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.fma(*given)

    return types.float64(types.float64, types.float64, types.float64), write


@intrinsic
def blend(_: Any, out: Any, row: Any, values: Any, low: Any, high: Any, chances: Any) -> Any:
    """Set `out[row] = chances[0] * values[low] + chances[1] * values[high]`, on rows of LANES."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES).as_pointer()

        def address(argument: int, index: Any) -> Any:
            first = builder.mul(index, index.type(LANES))
            item = _address(context, builder, signature.args[argument], given[argument], first)
            return builder.bitcast(item, vector)

        terms = [
            builder.fmul(
                builder.load(address(2, given[3 + side]), align=8),
                builder.load(address(5, given[1].type(side)), align=8),
            )
            for side in range(2)
        ]
        builder.store(builder.fadd(*terms), address(0, given[1]), align=8)

    return types.void(out, types.int64, values, types.int64, types.int64, chances), write
