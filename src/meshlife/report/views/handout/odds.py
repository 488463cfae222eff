"""How likely the network is to work, and for how long."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.units import YEAR
from meshlife.report.document import Block, Data, Heading, Table, Text, says
from meshlife.report.views import cases, requirements, upkeep, visits
from meshlife.report.views.assess import sections
from meshlife.report.views.handout import figures, verdicts
from meshlife.report.views.handout.figures import Figure
from meshlife.report.views.shares import arriving
from meshlife.report.wording import counted, duration, listed

HEADING = Heading("The odds")
_MOST_TIMES = 6
_MOST_NAMED = 3


def _subjects(data: Data) -> list[Data]:
    """Return the assessment or, if its requirement is only the default, one for each named one."""
    if verdicts.has_own_main(data):
        return [data]
    return [_under(data, one) for one in verdicts.worst_first(data)[:_MOST_NAMED]]


def _under(data: Data, named: Data) -> Data:
    """Return an assessment with the figures of a named requirement in place of the main one's."""
    own = {**data, **named, "plausible": named["plausible"] or {}}
    own.pop("delivery", None)
    for key in data.keys() & {"maintenance", "sun"}:
        own[key] = {**data[key], "availability": named["availability"]}
    return own


def _ranges(data: Data) -> Data:
    ranges: Data = data.get("plausible", {})
    return ranges


def _availability(data: Data) -> Figure:
    return figures.share(upkeep.long_run(data)["availability"], _ranges(data).get("availability"))


def _outage(data: Data) -> Figure:
    share, span = upkeep.long_run(data)["availability"], _ranges(data).get("availability")
    return figures.life(_time_out(share), span and _time_out(span))


def _time_out(share: Data) -> Data:
    """Return the time in a year that a share of it leaves, with the ends of its range."""
    keys = {"value": "value", "low": "high", "high": "low"}
    return {key: (1 - share[other]) * YEAR for key, other in keys.items() if other in share}


def _life(data: Data, key: str) -> Figure:
    return figures.life(data[key], _ranges(data).get(key))


def _chance(data: Data, place: int) -> Figure:
    ranges = _ranges(data)
    return figures.share(data["works"][place], ranges["works"][place] if ranges else None)


def _has_a_life(data: Data) -> bool:
    return bool(requirements.main(data)["tells_life"])


def _period(data: Data) -> str:
    if "sun" in data:
        return f"over {counted(data['sun']['years'], 'year')}"
    horizon = data["maintenance"]["horizon_s"]
    return f"over {duration(horizon)}" if horizon else "in the long run"


def claim(data: Data) -> str:
    """Return the answer for a network without targets, as a clause."""
    first = _subjects(data)[0]
    return _claim(first) if first is data else f"for {_name(first)}, {_claim(first)}"


def _name(named: Data) -> str:
    return f"“{listed([named['name']])}”"


def _claim(data: Data) -> str:
    if sections.never_works(data):
        return "the network does not meet its requirement, even at the start"
    if data["summary"]["invented_life"]:
        return f"the network has {_single_points(data)}, and how long it lasts is not known"
    if upkeep.long_run(data):
        if (share := _availability(data).told) == figures.ANYTHING:
            return f"it is {share} how much of the time the network works {_period(data)}"
        return f"the network works {share} of the time {_period(data)}"
    if _has_a_life(data):
        may_not_start = _ranges(data).get("fails_from_start", 0) > cases.FEW
        but = ", but may not work even at the start" if may_not_start else ""
        return f"the network lasts {_life(data, 'mttf_s').told} on average{but}"
    place = -1 if data["median_s"] and data["median_s"]["value"] != 0 else 0
    moment = f" {figures.when(data, data['times_s'][place])}" if data["summary"]["ages"] else ""
    return f"the chance that the network works{moment} is {_chance(data, place).told}"


def _single_points(data: Data) -> str:
    count = data["summary"]["single_points"] + sections.single_point_sinks(data)
    said = counted(count, "single point") if count else "no single point"
    lone = " besides its gateway" if len(data["network"]["sinks"]) == 1 else ""
    return f"{said} of failure{lone}"


def blocks(data: Data) -> Iterator[Block]:
    """Yield the odds of the user's requirements, and the weakest point."""
    yield HEADING
    if data["summary"]["invented_life"]:
        yield Text("Nothing was stated of how long the devices last, so no odds can be given.")
    elif not verdicts.has_own_main(data):
        named = _subjects(data)
        if len(named) < len(data["requirements"]):
            yield Text(f"These are for the first {len(named)} requirements above.")
        rows = [
            (f"{listed([one['name']])}: {label[0].lower()}{label[1:]}", figure)
            for one in named
            for label, figure in _rows(one, _MOST_TIMES // len(named))
        ]
        yield from _table(data, rows)
    elif sections.never_works(data):
        yield Text(f"In no case that was examined is it true that {figures.condition(data)}.")
    else:
        yield Text(f"Here the network counts as working while {figures.condition(data)}.")
        yield from _table(data, list(_rows(data, _MOST_TIMES)))
    yield from _weak_points(data)


def _table(data: Data, rows: list[tuple[str, Figure]]) -> Iterator[Block]:
    cells = [[label, *figure] for label, figure in (*rows, *_arrivals(data))]
    yield figures.without_empty_columns(Table(["", *figures.columns(data)], cells, "lrr"))
    if "plausible" in data:
        yield Text(
            "As stated: with every input as it was given. Plausible range: where the figure "
            "lies in 19 of 20 cases, given what is not known.",
            aside=True,
        )


def _rows(data: Data, most_times: int) -> Iterator[tuple[str, Figure]]:
    ages, times = data["summary"]["ages"], data["times_s"]
    places = list(range(len(times) if ages else 1))
    if upkeep.long_run(data):
        yield f"Uptime {_period(data)}", _availability(data)
        yield "Outage in an average year", _outage(data)
        if not says(data, "times_asked"):  # of the usual times, only the next visit's is of use
            places = [p for p in places if times[p] == data.get("maintenance", {}).get("every_s")]
    elif _has_a_life(data):
        yield "Average life", _life(data, "mttf_s")
        yield "9 in 10 such networks last", _life(data, "b10_s")
    for place in places[:most_times]:
        yield f"Chance it works {_moment(data, times[place]) if ages else ''}", _chance(data, place)


def _arrivals(data: Data) -> Iterator[tuple[str, Figure]]:
    ages, times = data["summary"]["ages"], data["times_s"]
    if "delivery" in data:
        ranges, share = _ranges(data).get("delivery"), data["delivery"]["share"][0]
        span = figures.share(share, ranges["share"][0] if ranges else None).span
        label = f"Readings that arrive {_moment(data, times[0]) if ages else ''}"
        yield label, Figure(arriving(share["value"]), span)


def _moment(data: Data, time: float) -> str:
    before = "maintenance" in data and visits.is_at_a_visit(time, data["maintenance"])
    return (
        f"just before the visit {figures.when(data, time)}" if before else figures.when(data, time)
    )


def _weak_points(data: Data) -> Iterator[Text]:
    less = ", less the devices that are out of order," if figures.some_are_down(data) else ""
    said = f"The layout{less} has {_single_points(data)}."
    if worst := sections.worst_point(data):
        others = counted(worst["strands"], "other device loses its", "other devices lose their")
        said += f" Without {listed([worst['name']])}, {others} connection."
    yield Text(said)


def chart(data: Data) -> Data | None:
    """Return the one chart: the assessment's first, or the band of a life across its range."""
    if data["summary"]["invented_life"] or sections.never_works(data):
        return None
    if not verdicts.has_own_main(data):  # only the main requirement has a curve
        return None
    caption = "With the inputs as stated." if "plausible" in data else ""
    if "sun" in data:
        first = next((one for one in data["charts"] if one["x_axis"] == "calendar"), None)
        return first and {**first, "caption": caption}
    if not (curves := [one for one in data["charts"] if one["x_axis"] == "time"]):
        return None
    title = "Chance that it works" if "maintenance" in data else "Chance of no failure so far"
    if _ranges(data).get("figure") == "mttf_s":
        series, caption = curves[-1]["series"][0], "The band is the plausible range."
    else:  # a band of sampling noise would pass for that range
        series = {**curves[0]["series"][0], "low": None, "high": None}
    only = [{**series, "label": curves[0]["y_label"]}]
    return {**curves[0], "title": title, "caption": caption, "series": only}
