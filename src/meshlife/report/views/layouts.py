"""Figures over many layouts: a whole assessment, and what `compare` and `sweep` add."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from meshlife.report.document import Block, Data, Document, Heading, Table, Text, says
from meshlife.report.views.unknowns import INVENTED_LIFE, STATE_A_LIFE, step_for_a_guess
from meshlife.report.views.upkeep import availability, long_run, share_of_time
from meshlife.report.wording import (
    amount,
    amount_with_error,
    chance,
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    provided,
    requirement_clause,
)

_COLUMNS = ("Mean (95% interval)", "Middle 95% of layouts", "Due to layout")
_LEGEND = "Due to layout: the share of the variance that lies between layouts, not within them."
_ONE_LIFE = "One life a layout cannot tell the layout's part from chance. --runs 4 can."
_MOST_TIMES_ON_SCREEN = 5


class _Kind(NamedTuple):
    """How a figure is called and shown."""

    label: str
    with_error: Callable[[Data], str]
    show: Callable[[float], str]


def _time(label: str) -> _Kind:
    return _Kind(label, duration_with_error, duration)


def _count(label: str) -> _Kind:
    return _Kind(label, amount_with_error, amount)


_KINDS = {
    "availability": _Kind("Share of time it works", availability, share_of_time),
    "before_visit": _Kind("Works before a visit", availability, share_of_time),
    "nodes_per_visit": _count("Nodes used per visit"),
    "cells_per_visit": _count("Cells used per visit"),
    "outage_in_a_year": _Kind("Years with an outage", chance_with_error, chance),
    "longest_outage_s": _time("Longest outage"),
    "first_death_s": _time("First death"),
    "half_dead_s": _time("Half dead"),
    "mttf_s": _time("Life"),
    "works": _Kind("Works", chance_with_error, chance),
    "delivery": _Kind("Reports that arrive", chance_with_error, chance),
    "cut_off": _count("Cut off"),
}


def is_pooled(data: Data) -> bool:
    """Return whether a result's figures are over many layouts."""
    return bool(data.get("layouts") or any(one.get("layouts") for one in data.get("designs", ())))


def describe(data: Data) -> Document:
    """Return the document of an assessment over many layouts."""
    layouts, invented = data["layouts"], says(data, "invented_life")
    opening = [
        Text(f"{_sample(layouts)}: {layouts['description']}.", aside=True),
        Text(f"Required: {requirement_clause(data['requirement'], data['network'])}."),
    ]
    spreads = _in_order(data, data)
    brief = [one for one in spreads if _is_brief(data, one)]
    title = f"Over all layouts, on {INVENTED_LIFE}" if invented else "Over all layouts"
    return Document(
        provided(data, _claim(data)),
        [*opening, Heading(title), *_table(data, spreads), *_quantiles(data)],
        data["warnings"],
        data["assumptions"],
        brief=[*opening, *_table(data, brief)],
        next_step=_next_step(data),
    )


def beside_designs(document: Document, data: Data) -> Document:
    """Return the document of `compare` or `sweep`, with how each design varies between layouts."""
    if not is_pooled(data):
        return document
    designs = data["designs"]
    paired = ", so changes are paired by layout" if data["kind"] == "compare" else ""
    sample = Text(f"{_sample(designs[0]['layouts'])}, drawn alike for all{paired}.", aside=True)
    rows = [
        [design["name"], *_row(data, design, spread)]
        for design in designs
        for spread in _in_order(data, design)[:1]
    ]
    table = Table(["Design", "", *_COLUMNS], rows, "llrrr")
    spreads = [Heading("From layout to layout"), table, _legend(designs[0]["layouts"])]
    return replace(
        document,
        blocks=[sample, *document.blocks, *spreads],
        brief=[sample, *(document.brief or ()), *_shares_due(data)],
        next_step=document.next_step.replace("--runs", "--layouts"),
    )


def _shares_due(data: Data) -> Iterator[Text]:
    leads = [_in_order(data, design)[0] for design in data["designs"]]
    shares = [lead["between_share"] for lead in leads if lead["between_share"] is not None]
    if shares and len({lead["name"] for lead in leads}) == 1:
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
        label = _label(data, leads[0]).lower()
        yield Text(f"Of the variance in '{label}', {span} lies between layouts.", aside=True)


def _sample(layouts: Data) -> str:
    return f"{layouts['count']:,} random layouts, {counted(layouts['runs'], 'life', 'lives')} each"


def _in_order(data: Data, design: Data) -> list[Data]:
    """Return the spreads worth showing, the telling ones first."""
    ages = says(data, "ages")
    spreads = [
        one
        for name in _KINDS
        for one in design["layouts"]["figures"]
        if one["name"] == name and one["low"] is not None
    ]
    if not ages:  # then every time has the same figures, and there is no life to tell of
        return [one for one in spreads if one["time_s"] == data["times_s"][0]]
    if not long_run(design):
        spreads.sort(key=lambda one: one["name"] != "mttf_s")
    return spreads


def _is_brief(data: Data, spread: Data) -> bool:
    """An invented life leaves only the start. Else one screen has the chances, and one cut-off."""
    time, times = spread["time_s"], data["times_s"]
    if says(data, "invented_life") and 0 in times:
        return bool(time == 0)
    if time is None:
        return True
    if spread["name"] == "works" and (says(data, "times_asked") or not long_run(data)):
        return time in times[:_MOST_TIMES_ON_SCREEN]
    return bool(time == times[0])


def _estimate(data: Data, design: Data, spread: Data) -> Data:
    name = spread["name"]
    if spread["time_s"] is None:
        return dict(long_run(design).get(name) or design.get(name) or {})
    by_time = design["delivery"]["share"] if name == "delivery" else design[name]
    return dict(by_time[data["times_s"].index(spread["time_s"])])


def _label(data: Data, spread: Data) -> str:
    label, time = _KINDS[spread["name"]].label, spread["time_s"]
    if time is None or not says(data, "ages"):
        return label
    return f"{label} at {duration(time) if time else 'the start'}"


def _row(data: Data, design: Data, spread: Data) -> list[str]:
    kind, share = _KINDS[spread["name"]], spread["between_share"]
    label = _label(data, spread)
    if spread["name"] == "mttf_s" and long_run(design):
        label = "First outage"
    estimate = _estimate(data, design, spread)
    return [
        label,
        kind.with_error(estimate) if estimate else "",
        " to ".join(dict.fromkeys(map(kind.show, (spread["low"], spread["high"])))),
        "" if share is None else f"{share:.0%}",
    ]


def _table(data: Data, spreads: Sequence[Data]) -> Iterator[Block]:
    yield Table(["", *_COLUMNS], [_row(data, data, spread) for spread in spreads])
    yield _legend(data["layouts"])


def _legend(layouts: Data) -> Text:
    is_untold = all(one["between_share"] is None for one in layouts["figures"])
    return Text(_ONE_LIFE if layouts["runs"] == 1 and is_untold else _LEGEND, aside=True)


def _quantiles(data: Data) -> Iterator[Text]:
    if says(data, "ages"):
        b10, median = (duration_with_error(data[key]) for key in ("b10_s", "median_s"))
        yield Text(f"Of all lives, a tenth have ended by {b10}, and half by {median}.")


def _claim(data: Data) -> str:
    over, life = f"over {data['layouts']['count']:,} random layouts", data["mttf_s"]
    times, works = data["times_s"], data["works"]
    start = chance_with_error(works[times.index(0)]) if 0 in times else ""
    if not says(data, "ages"):
        return f"{over}, the chance that the network works is {chance_with_error(works[0])}."
    if says(data, "invented_life") and start:
        return f"{over}, the chance that the network works at the start is {start}."
    if says(data, "invented_life"):
        over += f" and on {INVENTED_LIFE}"
    if figures := long_run(data):
        return f"{over}, the network works {availability(figures['availability'])} of the time."
    if life["value"] is None:
        last = f"{chance_with_error(works[-1])} at {duration(times[-1])}"
        return f"{over}, the network may last for ever. The chance that it works is {last}."
    if life["value"] == 0:
        return f"the network worked in none of {data['layouts']['count']:,} random layouts."
    if data["median_s"]["value"] == 0:
        odds = f": the chance that it works then is {start}" if start else ""
        return f"{over}, the network is more likely than not to fail from the start{odds}."
    return f"{over}, the network lasts {duration_with_error(life)} on average."


def _next_step(data: Data) -> str:
    if says(data, "invented_life"):
        return STATE_A_LIFE
    return step_for_a_guess(data, ("harvest", "clear_sky", "hop_limit"), ages=True) or (
        "Set a change beside it, on the same layouts, with 'meshlife compare' or 'meshlife sweep'."
    )
