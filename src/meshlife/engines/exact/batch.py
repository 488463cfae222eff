"""A batch of states: a table with a row for each field, which kernels handle as one vector."""

from __future__ import annotations

from typing import Any

from numba.core import types

from meshlife.engines.kernels.jit import intrinsic
from meshlife.engines.kernels.simd import Vector, broadcast

BATCH = 64
_ROW = Vector(types.int32, BATCH)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, args[0])
    rows = builder.bitcast(table.data, context.get_value_type(_ROW).as_pointer())
    return builder.gep(rows, [args[1]])


@intrinsic
def get(_: Any, table: Any, row: Any) -> Any:
    """Return a row of a table."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _ROW(table, types.int64), build


@intrinsic
def put(_: Any, table: Any, row: Any, values: Any) -> Any:
    """Set a row of a table to a vector, or to one number."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = broadcast(context, builder, args[2], values, _ROW)
        builder.store(vector, _address(context, builder, signature, args), align=4)

    return types.void(table, types.int64, values), build


@intrinsic
def choose(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Return a row that is chosen state by state. Either choice may be one number."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.select(
            args[0],
            broadcast(context, builder, args[1], chosen, _ROW),
            broadcast(context, builder, args[2], otherwise, _ROW),
        )

    return _ROW(condition, chosen, otherwise), build
