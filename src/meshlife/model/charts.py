"""The data of a figure, apart from how it is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Series:
    """One curve, or one set of points or bars, with an optional band."""

    label: str
    x: Any  # numbers, or for bars their labels
    y: Any
    low: Any = None
    high: Any = None
    style: Literal["line", "dashed", "step", "points", "bars"] = "line"


@dataclass(frozen=True)
class Chart:
    """The data of a figure. A "time" axis holds seconds, and is drawn in days or years."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_axis: Literal["linear", "log", "time", "category"] = "linear"
    y_axis: Literal["linear", "log", "time", "share"] = "linear"
    caption: str = ""
