"""The figures by which designs can be ranked, and how each is put in words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from meshlife.model.units import time_unit
from meshlife.report.document import Data
from meshlife.report.views import solar
from meshlife.report.views.unknowns import ROUGH_DIGITS
from meshlife.report.views.upkeep import availability, long_run, share_of_time
from meshlife.report.wording import (
    amount,
    amount_with_error,
    chance,
    chance_with_error,
    duration,
    duration_with_error,
    gain_with_error,
    is_noise,
    points,
    works_with_error,
)

_NO_CELL: Data = {"battery_b10_s": {"value": None, "low": None, "high": None}, "replace_s": None}


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One figure of every design."""

    name: str  # as a sentence calls it
    heading: str
    values: Sequence[Data]
    cells: Sequence[str]  # the values with their intervals
    show: Callable[[float], str]
    say: Callable[[Data], str]  # a value without its interval, in a first line
    remarks: Sequence[str] = ()  # what a first line must add to each value
    sign: int = 1  # -1 where less is better
    gains: Sequence[Data] = ()  # over the first design, of each of the others
    show_gain: Callable[[Data], str] = str
    unrounded: Sequence[Data] = ()  # the values, had the required share not been rounded

    @property
    def ends(self) -> tuple[int, int]:
        """The places of the lowest value and of the highest."""
        values = [estimate["value"] for estimate in self.values]
        return values.index(min(values)), values.index(max(values))

    @property
    def is_flat(self) -> bool:
        """Whether all the values read the same."""
        return len({self._said(end) for end in self.ends}) == 1

    @property
    def differs(self) -> bool:
        """Whether the lowest and the highest value lie apart beyond their intervals."""
        lowest, highest = (self.values[end] for end in self.ends)
        return not self.is_flat and lowest["high"] < highest["low"]

    def span(self, names: Sequence[str]) -> str:
        """Return a clause that gives the lowest value and the highest."""
        low, high = map(self._said, self.ends)
        if self.is_flat:
            return f"{self.name} is {low} throughout"
        lowest, highest = (
            names[end] + (self.remarks[end] if self.remarks else "") for end in self.ends
        )
        return f"{self.name} runs from {low} ({lowest}) to {high} ({highest})"

    def _said(self, design: int) -> str:
        return self.say(self.values[design])


def at_time(data: Data, place: int) -> str:
    """Return " at 2 years", or nothing for the start or where nothing ages."""
    time = data["times_s"][place]
    return f" at {duration(time)}" if data["ages"] and time else ""


def measures_of(data: Data, place: int) -> list[Measure]:
    """Return the figures that every design has, led by the one that answers the question.

    That is the chance to work at a time that was asked for, or else the share of the time that a
    visited or solar network works, or else the mean life unless one is endless.
    """
    if solar.is_solar(data):
        instants = instants_at(data, place)
        return [*instants[:1], *_availability(data), *_outages(data), *instants[1:]]
    over_time = [*_availability(data), *_mean_life(data)]
    works = works_at(data, place)
    endless = over_time and any(math.isinf(figure["value"]) for figure in over_time[0].values)
    leading = [works, *over_time] if data.get("times_asked") or endless else [*over_time, works]
    second = [*_first_flat(data), *_cost(data)]
    return [leading[0], *second, *leading[1:], cut_off_at(data, place), *_cells(data)]


def instants_at(data: Data, place: int) -> list[Measure]:
    """Return the chance to work and the nodes cut off at one of the times, if those are shown."""
    return [works_at(data, place), cut_off_at(data, place)] if solar.tells_instants(data) else []


def _gains(data: Data) -> list[Data]:
    return [design["gain"] for design in data["designs"][1:] if design["gain"]]


def _say_time(data: Data, time: Data) -> str:
    """Return a time with no more digits than a guessed input allows."""
    if data.get("guesses") and 0 < time["value"] < math.inf:
        return f"about {duration(time['value'], ROUGH_DIGITS)}"
    return duration(time["value"])


def _say_share(show: Callable[[float], str], share: Data) -> str:
    """Return a share. What all runs or none showed is a bound, and no certainty."""
    return chance_with_error(share) if share["value"] in {0, 1} else show(share["value"])


def _say_nodes(count: Data) -> str:
    return _nodes(count["value"])


def works_at(data: Data, place: int) -> Measure:
    """Return the chance to work at one of the times."""
    designs, when = data["designs"], at_time(data, place)
    return Measure(
        name=f"the chance to work{when}",
        heading=f"Works{when}",
        values=[design["works"][place] for design in designs],
        cells=[works_with_error(d["works"][place], d["fails"][place]) for d in designs],
        show=chance,
        say=partial(_say_share, chance),
        gains=[gain["works"][place] for gain in _gains(data)],
        show_gain=partial(gain_with_error, show=points),
        unrounded=[figures["works"][place] for figures in data.get("unrounded", ())],
    )


def cut_off_at(data: Data, place: int) -> Measure:
    """Return the mean number of working nodes without a path at one of the times."""
    values, when = [design["cut_off"][place] for design in data["designs"]], at_time(data, place)
    return Measure(
        name=f"the number of working nodes cut off{when}",
        heading=f"Cut off{when}",
        values=values,
        cells=[amount_with_error(value) for value in values],
        show=_nodes,
        say=_say_nodes,
        sign=-1,
        gains=[gain["cut_off"][place] for gain in _gains(data)],
        show_gain=_change_in_nodes,
    )


def delivery_place(data: Data) -> int:
    """Return the place in `times_s` at which delivery is shown.

    That is a sweep's last time, the asked one at which designs differ most, or else the start.
    """
    ranking = data.get("plausible")
    if ranking and ranking["figure"] == "delivery":
        return int(ranking["time_index"])
    if data.get("kind") == "sweep":  # a what-if has no kind
        return -1
    gains = [gain["delivery"]["share"] for gain in _gains(data) if gain.get("delivery")]
    spreads = [sum(abs(one["value"]) for one in at) for at in zip(*gains, strict=True)]
    return spreads.index(max(spreads)) if spreads and data.get("times_asked") else 0


def availability_of(data: Data) -> Measure | None:
    """Return the share of the time in which each design works, if every one has it."""
    return next(_availability(data), None)


def delivery_of(data: Data) -> Measure | None:
    """Return the share of reports that arrive, if every design has one.

    Where the life is invented, it is that at the start.
    """
    figures = [design.get("delivery") for design in data["designs"]]
    if not all(figures):
        return None
    place, at_start = delivery_place(data), all("at_start" in one for one in figures)

    def pick(delivery: Data) -> Data:
        return dict(delivery["at_start"] if at_start else delivery["share"][place])

    is_later = not at_start and data["times_s"][place] > 0
    when = at_time(data, place) if is_later else " at the start" * data["ages"]
    values = list(map(pick, figures))
    return Measure(
        name=f"the share of reports that arrive{when}",
        heading=f"Reports that arrive{when}",
        values=values,
        cells=[chance_with_error(value) for value in values],
        show=chance,
        say=partial(_say_share, chance),
        gains=[pick(gain["delivery"]) for gain in _gains(data)],
        show_gain=partial(gain_with_error, show=points),
    )


def _outages(data: Data) -> Iterator[Measure]:
    """Yield how often solar designs have an outage, and how long it lasts."""
    suns = [design["sun"] for design in data["designs"]]
    chances = [sun["outage_in_a_year"] for sun in suns]
    yield Measure(
        name="the chance of an outage in a year",
        heading="Years with outage",
        values=chances,
        cells=[chance_with_error(value) for value in chances],
        show=chance,
        say=partial(_say_share, chance),
        sign=-1,
    )
    yield Measure(
        name="the longest outage",
        heading="Longest outage",
        values=[_with_infinity(sun["longest_outage_s"]) for sun in suns],
        cells=list(map(solar.longest, suns)),
        show=duration,
        say=partial(_say_time, data),
        sign=-1,
    )


def _availability(data: Data) -> Iterator[Measure]:
    if not all(map(long_run, data["designs"])):
        return
    values = [long_run(design)["availability"] for design in data["designs"]]
    yield Measure(
        name="the share of the time that it works",
        heading="Share of time it works",
        values=values,
        cells=[availability(value) for value in values],
        show=share_of_time,
        say=partial(_say_share, share_of_time),
        gains=[gain["availability"] for gain in _gains(data) if gain.get("availability")],
        show_gain=partial(gain_with_error, show=points),
        unrounded=[figures["availability"] for figures in data.get("unrounded", ())],
    )


def _mean_life(data: Data) -> Iterator[Measure]:
    values = [design["mttf_s"] for design in data["designs"]]
    if not data["ages"] or all(life["value"] is None for life in values):
        return
    recovers = all(map(long_run, data["designs"])) or solar.has_solar(data)
    gains = [gain["mttf_s"] for gain in _gains(data)]
    unrounded = [figures["mttf_s"] for figures in data.get("unrounded", ())]
    if any(life["value"] is None for life in unrounded):
        return  # one node more to lose would make a life endless, so it ranks nothing
    yield Measure(
        name="the mean time to the first outage" if recovers else "mean life",
        heading="First outage after" if recovers else "Mean life",
        values=_ranked_lives(data["designs"]),
        cells=[duration_with_error(life) for life in values],
        show=duration,
        say=partial(_say_time, data),
        gains=gains if all(gains) else (),
        show_gain=change_in_time,
        unrounded=[_with_infinity(life) for life in unrounded],
    )


def _ranked_lives(designs: Sequence[Data]) -> list[Data]:
    """Return the mean lives. That of a design which worked in no layout has no upper end.

    It gets one here: the three layouts in N that may work unseen last as long as the best design.
    """
    lives = [_with_infinity(design["mttf_s"]) for design in designs]
    longest = max(life["value"] for life in lives)
    return [
        {**life, "high": 3 / design["layouts"]["count"] * longest}
        if design.get("layouts") and life["value"] == 0
        else life
        for design, life in zip(designs, lives, strict=True)
    ]


def _first_flat(data: Data) -> Iterator[Measure]:
    if any(map(long_run, data["designs"])):
        return
    cells = [cell or _NO_CELL for cell in data.get("first_flat", ())]
    values = [_with_infinity(cell["battery_b10_s"]) for cell in cells]
    if all(math.isinf(life["value"]) for life in values):
        return
    stale = [
        cell["replace_s"] is not None and cell["replace_s"] < life["value"]
        for cell, life in zip(cells, values, strict=True)
    ]
    yield Measure(
        name="the time to the first flat cell",
        heading="First flat cell",
        values=values,
        cells=[
            duration(life["value"]) + (" (past shelf life)" if is_stale else "")
            for life, is_stale in zip(values, stale, strict=True)
        ],
        show=duration,
        say=partial(_say_time, data),
        remarks=[", past its shelf life" if is_stale else "" for is_stale in stale],
    )


def _with_infinity(time: Data) -> Data:
    """Return a time that can be ranked: JSON has null for one that never comes."""
    return {**time, **{end: math.inf for end in ("value", "low", "high") if time[end] is None}}


def _cells(data: Data) -> Iterator[Measure]:
    values = [(d.get("maintenance") or {}).get("cells_per_visit") for d in data["designs"]]
    if all(values):
        yield Measure(
            name="the number of cells changed per visit",
            heading="Cells per visit",
            values=[value for value in values if value],
            cells=[amount_with_error(value) for value in values if value],
            show=_nodes,
            say=_say_nodes,
            sign=-1,
        )


def _cost(data: Data) -> Iterator[Measure]:
    values = [(d.get("maintenance") or {}).get("cost_per_year") for d in data["designs"]]
    if all(values):
        yield Measure(
            name="the cost of upkeep in a year",
            heading="Cost a year",
            values=[value for value in values if value],
            cells=[amount_with_error(value) for value in values if value],
            show=amount,
            say=lambda cost: amount(cost["value"]),
            sign=-1,
        )


def _nodes(count: float) -> str:
    return amount(count, 2)


def _change_in_nodes(gain: Data) -> str:
    """Return a signed difference of two counts, to the digits that its error leaves."""
    if gain["method"] == "exact" or is_noise(gain):
        return gain_with_error(gain, _nodes)
    return "+" * (gain["value"] > 0) + amount_with_error(gain, signed=True)


def change_in_time(gain: Data) -> str:
    """Return a signed difference of two times, with its error in the same unit.

    >>> change_in_time({"value": 2.54e6, "low": 2.39e6, "high": 2.69e6, "method": "simulated"})
    '+29.4 days ±1.7 days'
    """
    if gain["method"] == "exact":
        return gain_with_error(gain, duration)
    half = (gain["high"] - gain["low"]) / 2
    name, size = time_unit(max(abs(gain["value"]), half))
    places = 1 - math.floor(math.log10(half / size)) if half else 3  # two digits of the error

    def show(seconds: float) -> str:
        number = amount(round(seconds / size, places))
        return f"{number} {name.removesuffix('s') if number == '1' else name}"

    return gain_with_error(gain, show)
