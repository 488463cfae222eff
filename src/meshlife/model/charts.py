"""The data of a figure, apart from how it is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from meshlife.model.json_types import FromJson


def _values(listed: list[Any] | None) -> Any:
    if listed is None or any(isinstance(value, str) for value in listed):
        return listed
    return np.array(listed, float)


Values = Annotated[Any, FromJson(list[float | str | None] | None, _values)]  # an array or a list
Style = Literal["line", "dashed", "step", "points", "bars", "ground", "clutter", "tiles"]
YAxis = Literal["linear", "log", "time", "share"]


@dataclass(frozen=True)
class Series:
    """One curve, or one set of points or bars, with an optional band."""

    label: str
    x: Values  # numbers, or for bars their labels
    y: Values
    low: Values = None
    high: Values = None
    style: Style = "line"


@dataclass(frozen=True)
class Chart:
    """The data of a figure. A "time" axis holds seconds, and is drawn in days or years.

    A "calendar" axis holds the days since 1 January. As "tiles", each series is a row, which is
    shaded by its values: hours of a day.
    """

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_axis: Literal["linear", "log", "time", "share", "category", "calendar"] = "linear"
    y_axis: YAxis = "linear"
    caption: str = ""
