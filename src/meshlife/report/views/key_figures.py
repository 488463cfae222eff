"""The one to four figures that lead an assessment, each with the wider of its two ranges."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from meshlife.model.units import time_unit
from meshlife.report.document import Data
from meshlife.report.views import upkeep
from meshlife.report.views.assess import delivery, plausible, sections
from meshlife.report.views.ranges import chance_range, is_wider, life_digits, life_range
from meshlife.report.views.rounds import figures as rounds
from meshlife.report.views.shares import MOST_SHARE, arriving, arriving_range, arriving_with_error
from meshlife.report.views.unknowns import ROUGH_DIGITS
from meshlife.report.wording import amount, chance, chance_with_error, counted, duration, listed

Kind = Literal["life", "availability", "works", "delivery", "rounds", "map", "other"]

AS_STATED = "with the unsure inputs as stated"
_MOST = 4
#: In place of a first look's interval, which would seem to stand for the plausible range.
TO_COME = "as stated; the plausible range is to come"
_NEARLY_ALL = 0.99  # of the packets: a few lives cannot count the nines beyond it
_PLAUSIBLE = "plausible range"
_ROUNDED = "rounded, since it rests on a guess"
_NEARLY_SURE = 0.999  # no rough chance has more nines
_NARROW = 0.05  # of a life: a wider interval leaves no third digit


class KeyFigure(NamedTuple):
    """A figure as finished text. Its `kind` and time say what to compare between two designs."""

    kind: Kind
    label: str
    value: str
    range: str
    stated: str = ""  # the figure with the inputs as stated, if the value is a plausible range
    time_s: float = 0.0


def key_figures(data: Data) -> list[KeyFigure]:
    """Return them, led by that of the first line. An invented life gives none over time."""
    if "rounds" in data:
        return list(_in_rounds(data))
    points, arrivals = _single_points(data), list(_arrivals(data))
    leads = delivery.leads(data)
    if data["summary"]["invented_life"]:
        main, others = _cut_off(data) if sections.never_works(data) else points, []
        leads = leads or "delivery" in data["requirement"]
    else:
        main, *others = _with_outages(data) if upkeep.long_run(data) else _until_it_fails(data)
    first, *rest = [*arrivals, main, *others] if leads else [main, *arrivals, *others]
    rest = [one for one in rest if one.kind != "map"]  # the weak points stand beside them
    rest = [one._replace(range="as stated") if one.range == TO_COME else one for one in rest]
    if points.range and points is not first:  # but those lack the ones that its range adds
        rest.append(points)
    return [first, *rest][:_MOST]


def _until_it_fails(data: Data) -> Iterator[KeyFigure]:
    mttf, times = data["mttf_s"], data["times_s"]
    if mttf is None or not data["summary"]["ages"]:
        yield _works(data, 0)
    elif mttf["value"] is None:
        yield _works(data, len(times) - 1)
    elif data["median_s"]["value"] == 0 and mttf["value"] and not plausible.leads(data):
        yield _works(data, 0)  # a mean of many zeros and a few long lives would mislead
    else:
        yield _life(data, "life", "Mean life", "mttf_s")
        if mttf["value"] and not sections.is_certain(data):
            yield _life(data, "other", "One network in ten fails within", "b10_s")


def _with_outages(data: Data) -> Iterator[KeyFigure]:
    figures, span = upkeep.long_run(data), _span(data, "availability")
    share, show = figures["availability"], upkeep.share_of_time
    yield KeyFigure("availability", "Share of the time it works", *_chance(data, share, span, show))
    if is_wider(span, share) or data.get("lacks_ranges"):
        return  # the others have no plausible range, and would belie this one
    if "before_visit" in figures:
        before = _chance(data, figures["before_visit"], None, show)
        yield KeyFigure("other", "Chance it works just before a visit", *before)
    else:
        yearly = _chance(data, figures["outage_in_a_year"], None)
        yield KeyFigure("other", "Years with an outage", *yearly)


def _span(data: Data, key: str) -> Data | None:
    span: Data | None = data["plausible"][key] if plausible.leads(data) else None
    return span


def _life(data: Data, kind: Kind, label: str, key: str) -> KeyFigure:
    life, span = data[key], _span(data, key)
    if span and is_wider(span, life):
        stated = duration(life["value"], life_digits(span))
        return KeyFigure(kind, label, life_span(span), _PLAUSIBLE, stated)
    if data.get("lacks_ranges"):
        ends = TO_COME
    elif life["method"] == "exact" and life["value"] and data.get("guesses"):
        ends = _ROUNDED
    else:
        ends = interval(life, between_times)
    return KeyFigure(kind, label, life_value(data, life), ends)


def life_span(span: Data) -> str:
    """Return a range of lives. Standing alone, "up to 3 years" would read as a promise."""
    return life_range(span).replace("up to ", "0 to ")


def life_value(data: Data, life: Data) -> str:
    """Return a life with no more digits than its interval and the guesses of a result allow."""
    value, low, high = life["value"], life["low"], life["high"]
    is_guessed = data.get("guesses") or data.get("lacks_ranges")
    if value and (is_guessed or high is None or high - low > _NARROW * value):
        return f"about {duration(value, ROUGH_DIGITS)}"
    return duration(value)


def between_times(life: Data) -> str:
    """Return the ends of a time's interval.

    >>> between_times({"low": 3.9e7, "high": 4.1e7}), between_times({"low": 4e7, "high": None})
    ('1.24 to 1.3 years', '1.27 years or more')
    """
    if life["high"] is None:
        return f"{duration(life['low'])} or more"
    low, high = life["low"], life["high"]
    unit, size = time_unit(high)
    return (
        f"{amount(low / size) if time_unit(low)[0] == unit else duration(low)} to {duration(high)}"
    )


def interval(estimate: Data, between: Callable[[Data], str]) -> str:
    """Return an estimate's interval under its name, with the ends as `between` gives them."""
    if estimate["method"] == "exact":
        return "exact for these inputs"
    name = "95% interval" if estimate["method"] == "simulated" else "bounds"
    low, _, high = (ends := between(estimate)).partition(" to ")
    return f"{name} {'within the last digit' if low == high else ends}"


def _works(data: Data, place: int) -> KeyFigure:
    time, works = data["times_s"][place], data["works"][place]
    when = f" at {sections.moment(time)}" if data["summary"]["ages"] else ""
    span = data["plausible"]["works"][place] if plausible.leads(data) else None
    return KeyFigure("works", f"Chance it works{when}", *_chance(data, works, span), time_s=time)


def chance_value(share: Data, show: Callable[[float], str] = chance) -> str:
    """Return a chance without its interval. What all runs or none showed is only a bound."""
    return chance_with_error(share) if share["value"] in {0, 1} else show(share["value"])


def _chance(
    data: Data, share: Data, span: Data | None, show: Callable[[float], str] = chance
) -> tuple[str, str, str]:
    """Return the value, the range and the stated value of a chance or a share."""
    if span and is_wider(span, share):
        has_nines = span["low"] > _NEARLY_SURE
        stated = chance_value(share, arriving) if has_nines else rough_chance(share, show)
        return chance_range(span), _PLAUSIBLE, stated
    if data.get("lacks_ranges"):
        about = "about " if 0 < share["value"] < 1 and share["low"] <= _NEARLY_SURE else ""
        return about + rough_chance(share, show), TO_COME, ""
    ends = interval(share, lambda ends: f"{show(ends['low'])} to {show(ends['high'])}")
    return chance_value(share, show), ends, ""


def rough_chance(share: Data, show: Callable[[float], str]) -> str:
    """Return a chance in whole per cent, unless it is near an end."""
    if _NEARLY_SURE < share["low"] < 1:
        return f"over {_NEARLY_SURE:.1%}"
    return f"{share['value']:.0%}" if 0.01 < share["value"] < 0.99 else chance_value(share, show)


def _arrivals(data: Data) -> Iterator[KeyFigure]:
    start = data.get("delivery", {}).get("start")
    if not start or not (start["lost_on_route"] or "delivery" in data["requirement"]):
        return
    label = f"Packets that arrive{' at the start' if data['summary']['ages'] else ''}"
    share, span = start["share"], delivery.span_at(data, 0)
    value, said, stated = _chance(data, share, span, arriving)
    if span:
        value = arriving_range(span)
    elif data.get("lacks_ranges") and share["value"] > _NEARLY_ALL:
        value = f"{'over' if share['low'] > _NEARLY_ALL else 'about'} {_NEARLY_ALL:.0%}"
    elif share["value"] > MOST_SHARE:
        value = arriving_with_error(share)
    yield KeyFigure("delivery", label, value, said, stated)


def _cut_off(data: Data) -> KeyFigure:
    dark = data["summary"]["cut_off_already"]
    names = listed(dark["names"], 2, dark["count"]) if dark["count"] else ""
    return KeyFigure("map", "Cut off already", counted(dark["count"], "node"), names)


def _single_points(data: Data) -> KeyFigure:
    count = f"{data['summary']['single_points']:,}"
    return KeyFigure("map", "Single points of failure", count, _other_single_points(data))


def _other_single_points(data: Data) -> str:
    """Return those that the first line counts as well."""
    others = []
    if sinks := sections.single_point_sinks(data):
        others.append(counted(sinks, "sink"))
    if nodes := delivery.single_points(data)["count"]:
        others.append(f"{counted(nodes, 'node')} on which the required delivery hangs")
    return f"besides {' and '.join(others)}" if others else ""


def _in_rounds(data: Data) -> Iterator[KeyFigure]:
    """These figures have no plausible range."""
    proviso = f", {AS_STATED}" if data.get("plausible") or data.get("lacks_ranges") else ""
    for figure in (*rounds.DEATHS, rounds.READINGS):
        mean = figure.of(data, data["rounds"]["round_s"])
        assert mean is not None
        value = rounds.shown(mean) if mean["high"] is None else rounds.plain(mean)
        label = f"{figure.label}, in round" if figure.is_time else f"{figure.label} delivered"
        yield KeyFigure("rounds", label, value, interval(mean, _between_counts) + proviso)


def _between_counts(mean: Data) -> str:
    if mean["high"] is None:
        return f"{mean['low']:,.0f} or more"
    return " to ".join(rounds.plain({**mean, "value": mean[end]}) for end in ("low", "high"))
