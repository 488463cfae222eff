"""Annotations for the fields of results whose JSON form is not their Python form.

JSON has no infinity, no NaN and no arrays of NumPy. To a type checker these aliases are the plain
types. To pydantic they say how to read a saved result back, and what its schema is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from meshlife.model.arrays import Array, Floats, Ints, text_array


@dataclass(frozen=True)
class FromJson:
    """In JSON the value has the type `form`, from which `load` makes the annotated type."""

    form: Any
    load: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, _: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        def checked_and_loaded(value: Any, check: Callable[[Any], Any]) -> Any:
            check(value)
            return self.load(value)

        form = handler.generate_schema(self.form)
        return core_schema.no_info_wrap_validator_function(checked_and_loaded, form)


def _number(value: float | None, null: float) -> float:
    return null if value is None else float(value)


def _floats(values: list[Any], null: float) -> Floats:
    array = np.array(values, float)
    return np.where(np.isnan(array), null, array)


def _pairs(values: list[Any]) -> Ints:
    return np.array(values, int).reshape(-1, 2)


_CELLS = list[float | None]
_ROWS = _CELLS | list[_CELLS]

#: Null stands for infinity: a time that never comes, or an amount without limit.
Unbounded = Annotated[float, FromJson(float | None, partial(_number, null=math.inf))]
#: Null stands for NaN: a figure that is undefined.
Number = Annotated[float, FromJson(float | None, partial(_number, null=math.nan))]
UnboundedArray = Annotated[Floats, FromJson(_ROWS, partial(_floats, null=math.inf))]
NumberArray = Annotated[Floats, FromJson(_ROWS, partial(_floats, null=math.nan))]
IntArray = Annotated[Ints, FromJson(list[int], partial(np.array, dtype=int))]
PairArray = Annotated[Ints, FromJson(list[tuple[int, int]], _pairs)]
TextArray = Annotated[Array, FromJson(list[str], text_array)]
#: Left out where there is none, so that null stands for infinity.
StandardError = Annotated[float | None, FromJson(float | None, partial(_number, null=math.inf))]
