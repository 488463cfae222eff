"""The figures of designs in tidy form: one observation to a row."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from meshlife.model.errors import InputError
from meshlife.report.document import Data
from meshlife.report.views.rounds import figures as of_rounds
from meshlife.report.views.upkeep import long_run

_LIVES = ("mttf_s", "b10_s", "median_s")
_LONG_RUN = {
    "availability": "share",
    "before_visit": "share",
    "nodes_per_visit": "nodes",
    "cells_per_visit": "cells",
    "outage_in_a_year": "share",
    "longest_outage_s": "s",
}
_INVENTED = "invented node life"


class Observation(NamedTuple):
    """One figure of one design. The estimates are in JSON form, with times in seconds."""

    key: str
    unit: str
    estimate: Data
    gain: Data | None
    time_s: float | None = None
    size: float = 1.0  # of the unit

    @property
    def name(self) -> str:
        """The key without its unit."""
        return self.key.removesuffix("_s")

    def in_unit(self, figure: Data | None) -> list[float | None]:
        """Return the value and the ends of its estimate or its gain."""
        if figure is None:
            return [None, None, None]
        return [self.scaled(figure[end]) for end in ("value", "low", "high")]

    def scaled(self, value: float | None) -> float:
        """Return a number of the JSON form, in which None is infinite, in the unit."""
        return math.inf if value is None else value / self.size


def designs_of(data: Data, flag: str) -> list[Data]:
    """Return the designs of a comparison or a sweep, and refuse any other result."""
    if data["kind"] not in {"compare", "sweep"}:
        raise InputError(
            f"a result of {data['kind']} has no designs", "Use compare or sweep.", place=flag
        )
    return list(data["designs"])


def observations(data: Data, design: Data) -> Iterator[Observation]:
    """Yield a design's figures, the telling ones first."""
    gain, in_rounds = design["gain"] or {}, of_rounds.runs_in_rounds(data)
    round_s = of_rounds.shared_round(data["designs"]) if in_rounds else None
    unit, size = ("rounds", round_s) if round_s else ("s", 1.0)
    if rounds := design.get("rounds"):
        gains = gain.get("rounds") or {}
        for key, _ in of_rounds.DEATHS:
            yield Observation(key, unit, rounds[key], gains.get(key), size=size)
        for key in ("readings", "messages"):
            yield Observation(key, key, rounds[key], gains.get(key))
    for key, own_unit in _LONG_RUN.items():
        if estimate := long_run(design).get(key):
            yield Observation(key, own_unit, estimate, gain.get(key))
    for key in _LIVES if data["ages"] else ():
        yield Observation(key, unit, design[key], gain.get(key), size=size)
    if data.get("times_asked") or not in_rounds:
        yield from _timed(data, design)


def _timed(data: Data, design: Data) -> Iterator[Observation]:
    def by_time(figures: Data, key: str) -> list[Data] | None:
        found = figures.get(key)
        return found["share"] if found and key == "delivery" else found

    times = data["times_s"] if data["ages"] else data["times_s"][:1]
    for key, unit in (("works", "share"), ("delivery", "share"), ("cut_off", "nodes")):
        values, gains = by_time(design, key), by_time(design["gain"] or {}, key)
        for place, time in enumerate(times):
            if values:
                yield Observation(key, unit, values[place], gains[place] if gains else None, time)


def _labels(data: Data) -> tuple[list[str], list[list[str]]]:
    """Return the columns that tell the designs apart: the name, and any values of a sweep."""
    points = data.get("points") or [{} for _ in data["designs"]]
    pairs = zip(data["designs"], points, strict=True)
    return ["design", *points[0]], [[one["name"], *point.values()] for one, point in pairs]


def _note(data: Data, one: Observation) -> str:
    return _INVENTED if data["invented_life"] and one.time_s != 0 else ""


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return a row for each design and figure, with its difference from the first design."""
    designs = designs_of(data, "--tidy")
    columns, labels = _labels(data)
    columns += ["figure", "time_s", "unit", "value", "low", "high", "method", "baseline"]
    columns += ["difference", "difference_low", "difference_high", "note"]
    rows = [
        [
            *(*label, one.name, one.time_s, one.unit),
            *(*one.in_unit(one.estimate), one.estimate["method"]),
            *(designs[0]["name"] if one.gain else None, *one.in_unit(one.gain), _note(data, one)),
        ]
        for label, design in zip(labels, designs, strict=True)
        for one in observations(data, design)
    ]
    return columns, rows


def by_layout(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return a row for each design, figure and layout: the mean of that layout's lives."""
    designs = designs_of(data, "--tidy-layouts")
    if not designs[0].get("layouts"):
        raise InputError("this result is of one layout", "Give --layouts.", place="--tidy-layouts")
    (columns, labels), base = _labels(data), _means(designs[0])
    columns += ["layout", "figure", "time_s", "unit", "value", "difference", "note"]
    rows = []
    for place, (label, design) in enumerate(zip(labels, designs, strict=True)):
        means = _means(design)
        for one in observations(data, design):
            firsts = base.get((one.key, one.time_s)) if place else None
            for number, mean in enumerate(means.get((one.key, one.time_s), ())):
                value = one.scaled(mean)
                gain = value - one.scaled(firsts[number]) if firsts else math.nan
                figures = value, None if math.isnan(gain) else gain, _note(data, one)
                rows.append([*label, number, one.name, one.time_s, one.unit, *figures])
    return columns, rows


def _means(design: Data) -> dict[tuple[str, float | None], list[float | None]]:
    return {(one["name"], one["time_s"]): one["means"] for one in design["layouts"]["figures"]}
