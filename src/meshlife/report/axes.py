"""The kinds of axis: the unit, limits and ticks of each. To add one, list its class in `AXES`."""

from __future__ import annotations

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis as DrawnAxis

from meshlife.model.arrays import Bools, Floats
from meshlife.model.sun import DAYS, MONTH_DAYS
from meshlife.model.units import time_unit
from meshlife.report.colours import GRID
from meshlife.report.limits import given
from meshlife.report.wording import MONTHS, amount, chance

_LARGEST = 1e200  # Matplotlib's arithmetic overflows near the largest float
_MARGIN = 0.015  # of the span, so that a mark at the end is not cut in half


class Axis:
    """A linear axis for these values. The other kinds change what differs from it."""

    scale = "linear"
    may_count = True  # whether whole values get whole ticks
    zero_below = 0.5  # a y axis starts at 0 if its lowest value is under this share of its highest

    def __init__(self, label: str, values: Floats) -> None:
        self.label = label
        self.unit = 1.0  # how many of the data's units make one of the label's
        self.whole = self.may_count and bool((values == values.round()).all())

    @classmethod
    def shows(cls, values: Floats) -> Bools:
        """Return which values have a place on such an axis."""
        return np.abs(values) < _LARGEST

    def text(self, value: float) -> str:
        """Return a value, given in the label's unit, as a reader would say it."""
        return amount(value)

    def formatter(self, low: float, high: float) -> ticker.Formatter:
        """Return what writes the ticks between these limits."""
        if 1e3 <= high < 1e6 and high - low >= 10:
            return ticker.StrMethodFormatter("{x:,.0f}")
        largest = max(abs(low), abs(high))
        if not 1e-4 <= largest < 1e6:  # a common factor in the corner is easily missed
            digits = 3 + math.ceil(math.log10(largest / (high - low)))  # that tell ticks apart
            return ticker.StrMethodFormatter(f"{{x:.{digits}g}}")
        return ticker.ScalarFormatter(useOffset=False)

    def place_ticks(self, drawn: DrawnAxis, is_y: bool, steps: int) -> tuple[float, float]:
        """Place ticks for about this many steps. Return limits that hold what is drawn."""
        low, high = drawn.get_data_interval()
        if not low <= high or low == high == 0:
            low, high = 0.0, 1.0
        is_flat = math.isclose(low, high, rel_tol=1e-12)
        if is_flat or 0 < low < high * (self.zero_below if is_y else 0.1):
            low, high = min(low, 0.0), max(high, 0.0)
        locator = ticker.MaxNLocator(steps, steps=[1, 2, 5, 10], integer=self.whole)
        drawn.set_major_locator(locator)
        if is_y:  # it runs from tick to tick
            slack = 1e-6 * (high - low)  # 100.00000001% needs no further tick
            ticks = locator.tick_values(low + slack, high - slack)
            drawn.set_major_locator(ticker.FixedLocator(ticks))
            low, high = min(low, ticks[0]), max(high, ticks[-1])
        margin = _MARGIN * (high - low)
        return (0.0 if low == 0 else low - margin), high + margin

    def fit(self, drawn: DrawnAxis, is_y: bool, steps: int = 6) -> tuple[float, float]:
        """Set the ticks and grid, once the series are drawn. Return the limits to set."""
        low, high = self.place_ticks(drawn, is_y, steps)
        drawn.set_minor_locator(ticker.NullLocator())
        drawn.set_major_formatter(self.formatter(low, high))
        drawn.grid(color=GRID)
        return low, high


class ShareAxis(Axis):
    """Chances and shares, written in percent."""

    may_count = False
    zero_below = 0.8

    def text(self, value: float) -> str:
        return chance(value) if 0 <= value <= 1 else f"{value:.1%}"

    def formatter(self, low: float, high: float) -> ticker.Formatter:
        return ticker.FuncFormatter(lambda share, _: given(share))


class TimeAxis(Axis):
    """Seconds, drawn in the unit that suits the longest."""

    may_count = False

    def __init__(self, label: str, values: Floats) -> None:
        name, unit = time_unit(float(np.abs(values).max(initial=0)))
        super().__init__(f"{label[:1].upper()}{label[1:]} ({name})", values)
        self.unit = unit


class CalendarAxis(Axis):
    """Days since 1 January, with a line between the months and the initial of each."""

    def fit(self, drawn: DrawnAxis, is_y: bool, steps: int = 6) -> tuple[float, float]:
        ends = np.cumsum(MONTH_DAYS)
        drawn.set_ticks(ends - np.array(MONTH_DAYS) / 2, [month[0] for month in MONTHS])
        drawn.set_ticks(ends, minor=True)
        drawn.set_tick_params(which="both", length=0)
        drawn.grid(color=GRID, which="minor")
        return 0.0, DAYS


class LogAxis(Axis):
    """Positive values, between powers of ten."""

    scale = "log"

    @classmethod
    def shows(cls, values: Floats) -> Bools:
        return (values > 1 / _LARGEST) & (values < _LARGEST)

    def formatter(self, low: float, high: float) -> ticker.Formatter:
        return ticker.FuncFormatter(lambda value, _: _power_of_ten(value))

    def place_ticks(self, drawn: DrawnAxis, is_y: bool, steps: int) -> tuple[float, float]:
        drawn.set_major_locator(ticker.LogLocator(numticks=steps + 1))
        low, high = drawn.get_minpos(), drawn.get_data_interval()[1]
        if not low <= high:
            return 1.0, 10.0
        first = math.floor(math.log10(low) + 1e-9)
        last = max(math.ceil(math.log10(high) - 1e-9), first + 1)
        return 10.0**first, 10.0**last


def _power_of_ten(value: float) -> str:
    exponent = str(round(math.log10(value)))
    return "10" + exponent.translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


AXES: dict[str, type[Axis]] = {
    "linear": Axis,
    "share": ShareAxis,
    "time": TimeAxis,
    "log": LogAxis,
    "calendar": CalendarAxis,
}
