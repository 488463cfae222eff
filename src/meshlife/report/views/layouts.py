"""Figures over many layouts: a whole assessment, and what `compare` and `sweep` add."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from meshlife.report.dates import with_date
from meshlife.report.document import Block, Data, Document, Heading, Table, Text, says
from meshlife.report.views.unknowns import INVENTED_LIFE, STATE_A_LIFE, step_for_a_guess
from meshlife.report.views.upkeep import availability, long_run, share_of_time
from meshlife.report.wording import (
    amount,
    chance,
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    provided,
    requirement_clause,
    with_error,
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


def _amount(value: float) -> str:
    return amount(value if value >= 1 else round(value, 2))


def _count(label: str) -> _Kind:
    return _Kind(label, partial(with_error, show=_amount), _amount)


_KINDS = {
    "availability": _Kind("Share of time it works", availability, share_of_time),
    "before_visit": _Kind("Works before a visit", availability, share_of_time),
    "nodes_per_visit": _count("Nodes used per visit"),
    "cells_per_visit": _count("Cells used per visit"),
    "cost_per_year": _count("Cost a year"),
    "outage_in_a_year": _Kind("Years with an outage", chance_with_error, chance),
    "longest_outage_s": _time("Longest outage"),
    "first_death_s": _time("First death"),
    "half_dead_s": _time("Half dead"),
    "mttf_s": _time("Life"),
    "works": _Kind("Works", chance_with_error, chance),
    "delivery": _Kind("Delivered", chance_with_error, chance),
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
    return replace(
        document,
        blocks=[sample, *document.blocks, *_leading_spreads(data)],
        brief=[sample, *(document.brief or ()), *_shares_due(data)],
        next_step=document.next_step.replace("--runs", "--layouts"),
    )


def _leading_spreads(data: Data) -> Iterator[Block]:
    """Yield a table for each figure that leads in some design."""
    rows: dict[str, list[list[str]]] = {}
    for design in data["designs"]:
        label, *cells = _row(data, design, _in_order(data, design)[0])
        rows.setdefault(label, []).append([design["name"], *cells])
    for label, own in rows.items():
        yield Heading(f"From layout to layout: {label.lower()}")
        yield Table(["Design", *_COLUMNS], own)
    yield legend(data["designs"][0]["layouts"])


def _shares_due(data: Data) -> Iterator[Text]:
    leads = [_in_order(data, design)[0] for design in data["designs"]]
    shares = [lead["between_share"] for lead in leads if lead["between_share"] is not None]
    if len(shares) < len(leads) and data["designs"][0]["layouts"]["runs"] == 1:
        yield Text(_ONE_LIFE, aside=True)
    elif shares and len({lead["name"] for lead in leads}) == 1:
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
        label = _KINDS[leads[0]["name"]].label
        yield Text(f"{label}: {span} of the variance lies between layouts.", aside=True)


def _sample(layouts: Data) -> str:
    return f"{layouts['count']:,} random layouts, {counted(layouts['runs'], 'life', 'lives')} each"


def _in_order(data: Data, design: Data) -> list[Data]:
    """Return the spreads worth showing, the telling ones first."""
    ages = says(data, "ages")
    spreads = [
        one
        for name in _KINDS
        for one in design["layouts"]["figures"]
        if one["name"] == name and one["low"] is not None and _estimate(data, design, one)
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


def _kind(design: Data, name: str) -> _Kind:
    """Return how a design's figure is shown."""
    if name == "mttf_s" and long_run(design):
        return _time("First outage")
    return _KINDS[name]


def _when(data: Data, time: float | None) -> str:
    if time is None or not says(data, "ages"):
        return ""
    return f" at {with_date(data, time, duration(time)) if time else 'the start'}"


def _row(data: Data, design: Data, spread: Data) -> list[str]:
    kind, share = _kind(design, spread["name"]), spread["between_share"]
    return [
        kind.label + _when(data, spread["time_s"]),
        kind.with_error(_estimate(data, design, spread)),
        " to ".join(dict.fromkeys(map(kind.show, (spread["low"], spread["high"])))),
        "" if share is None else f"{share:.0%}",
    ]


def _table(data: Data, spreads: Sequence[Data]) -> Iterator[Block]:
    yield Table(["", *_COLUMNS], [_row(data, data, spread) for spread in spreads])
    yield legend(data["layouts"])


def legend(layouts: Data) -> Text:
    """Return what "Due to layout" means, or why it is not known."""
    is_untold = all(one["between_share"] is None for one in layouts["figures"])
    return Text(_ONE_LIFE if layouts["runs"] == 1 and is_untold else _LEGEND, aside=True)


def _quantiles(data: Data) -> Iterator[Text]:
    if says(data, "ages"):
        kind = _kind(data, "mttf_s")
        b10, median = (kind.with_error(data[key]) for key in ("b10_s", "median_s"))
        yield Text(f"{kind.label}: a tenth of all come to {b10} or less, and half to {median}.")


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
