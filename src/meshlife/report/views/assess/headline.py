"""The first line of an assessment: the answer, under the guesses that decide it."""

from __future__ import annotations

from meshlife.report.document import Data
from meshlife.report.views import compare, upkeep, visits
from meshlife.report.views.assess import delivery, plausible, sun
from meshlife.report.views.assess.sections import (
    is_certain,
    is_rough,
    moment,
    never_works,
    newly_cut_off,
    node_name,
    required,
    single_point_sinks,
    worst_point,
)
from meshlife.report.views.unknowns import ROUGH_DIGITS
from meshlife.report.wording import (
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    provided,
    with_error,
    works_with_error,
)


def headline(data: Data) -> str:
    """Return the answer in a sentence or two."""
    if "what_if" in data:
        return f"{by_requirement(data)} {delivery.change(data)}".strip()
    if not delivery.leads(data):
        return by_requirement(data)
    if "delivery" in data["requirement"]:
        short = counted(delivery.falls_short(data)["count"], "node falls", "nodes fall")
        late = ", counting late ones" if "within" in data["requirement"] else ""
        said = f"{delivery.claim(data)}{late}. {short} short, and {_claim(data)}"
        return provided(delivery.conditions(data), said)
    return provided(delivery.conditions(data), f"{delivery.claim(data)}.")


def beside_delivery(data: Data) -> str:
    """Return what the paths alone say, if delivery has taken their place in the first line."""
    if "what_if" in data or "delivery" in data["requirement"] or not delivery.leads(data):
        return ""
    said = delivery.conditions(data)["guesses"]
    rest = [guess for guess in data.get("guesses", ()) if guess not in said]
    sentence = by_requirement({**data, "guesses": rest})
    return f"Paths alone: {sentence[0].lower()}{sentence[1:]}"


def by_requirement(data: Data) -> str:
    """Return how the network meets its requirement."""
    if plausible.leads(data) and "what_if" not in data:
        return provided(plausible.conditions(data), f"{plausible.claim(data, _hangs(data))}.")
    return provided(data, _after_the_change(data) if "what_if" in data else _claim(data))


def _claim(data: Data) -> str:
    summary, mttf = data["summary"], data["mttf_s"]
    if never_works(data):
        surely = all(works["high"] == 0 for works in data["works"])
        verdict = "fails from the start" if surely else "never worked in any simulated life"
        because = f"{dark}, and " if "what_if" not in data and (dark := _cut_off(data)) else ""
        return f"{because}this network {verdict}. Required: {required(data)}."
    if summary["invented_life"]:
        return _when_new(data) if "delivery" in data["requirement"] else _structure(data)
    if "maintenance" in data:
        return visits.claim(data["maintenance"])
    if "sun" in data:
        return f"{sun.claim(data['sun'])}{_hangs(data)}."
    if mttf is None or not summary["ages"]:
        works, fails = data["works"][0], data["fails"][0]
        when = f" at {moment(data['times_s'][0])}" if summary["ages"] else ""
        if works["value"] > 0.999 and fails["value"] > 0:
            odds = with_error(fails, lambda value: f"{value:.3g}")
            return f"the network fails with probability {odds}{when}. Required: {required(data)}."
        return f"the chance that {required(data)} is {chance_with_error(works)}{when}."
    if mttf["value"] is None:
        last = f"{chance_with_error(data['works'][-1])} at {moment(data['times_s'][-1])}"
        return f"the network may last for ever. The chance that {required(data)} is {last}."
    if data["median_s"]["value"] == 0:  # a mean of many zeros and a few long lives would mislead
        starts = [w for w, time in zip(data["works"], data["times_s"], strict=True) if not time]
        odds = (
            f": the chance that it works then is {chance_with_error(starts[0])}" if starts else ""
        )
        return f"the network is more likely than not to fail from the start{odds}."
    average = "" if is_certain(data) else " on average"
    return f"the network lasts {_mean_life(data)}{average}{_hangs(data)}."


def _when_new(data: Data) -> str:
    """Say what needs no life of a requirement on delivery, which the map alone cannot judge."""
    if 0 not in data["times_s"]:
        return f"{delivery.claim(data)}." if "delivery" in data else _structure(data)
    works = data["works"][data["times_s"].index(0)]
    if works["low"] == 1:
        return f"the network meets its requirement at the start{_hangs(data)}."
    odds = chance_with_error(works)
    return f"the chance that the network meets its requirement at the start is {odds}."


def _hangs(data: Data) -> str:
    sinks = single_point_sinks(data)
    points = data["summary"]["single_points"] + sinks + delivery.single_points(data)["count"]
    hangs = f", and has {counted(points, 'single point')} of failure" if points else ""
    return f"{hangs}, counting {counted(sinks, 'sink')}" if sinks else hangs


def _cut_off(data: Data) -> str:
    count = data["summary"]["cut_off_already"]["count"]
    return f"{counted(count, 'node is', 'nodes are')} cut off already" if count else ""


def _mean_life(data: Data) -> str:
    if is_rough(data):
        return f"about {duration(data['mttf_s']['value'], ROUGH_DIGITS)}"
    return duration_with_error(data["mttf_s"])


def _after_the_change(data: Data) -> str:
    """Say who has no path after the change, and what becomes of the network."""
    before, after = data["what_if"]["designs"]
    dark = newly_cut_off(data)["count"]
    who = (
        f"{dark:,} working nodes are" if dark > 1 else f"{'one' if dark else 'no'} working node is"
    )
    old = data["summary"]["cut_off_already"]["count"] - dark
    beside = f", beside {old:,} cut off already" if old else ""
    state = "left with no path" if "delivery" in data["requirement"] else "cut off"
    lead = f"{who} {state} at once {after['name']}{beside}."
    if not dark and (nearly := data["what_if"].get("on_unlikely_paths")):
        who = f"{nearly['count']:,} nodes are" if nearly["count"] > 1 else "one node is"
        lead = f"{who} left with only an unlikely path {after['name']}{beside}."
    if data["summary"]["invented_life"] and not never_works(data):
        return lead
    if plausible.leads(data):
        return f"{lead} Then {plausible.claim(data)}."
    if never_works(data) or upkeep.long_run(data):
        return f"{lead} {provided({}, _claim(data))}"
    if after["gain"]["mttf_s"] and data["what_if"]["ages"]:
        figure = "Mean life"
        was, now = (duration(design["mttf_s"]["value"]) for design in (before, after))
    else:
        place = compare.telling_time(data["what_if"])
        when = f" at {moment(data['times_s'][place])}" if data["what_if"]["ages"] else ""
        figure = f"The chance that it works{when}"
        was, now = (works_with_error(d["works"][place], d["fails"][place]) for d in (before, after))
    return f"{lead} {figure} {'stays at' if was == now else f'goes from {was} to'} {now}."


def _structure(data: Data) -> str:
    """Say what the map alone can tell. A lone sink goes without saying."""
    summary, sinks = data["summary"], len(data["network"]["sinks"])
    already = f" {dark}." if (dark := _cut_off(data)) else ""
    if (worst := worst_point(data)) is None:
        but = ", but for the sink" if sinks == 1 else ""
        return f"no single node's failure cuts off another{but}.{already}"
    count = summary["single_points"]
    others = "another goes" if worst["strands"] == 1 else f"{worst['strands']:,} others go"
    if not count:
        lead = "only sinks are single points of failure"
    else:
        lead = "one node is a single point" if count == 1 else f"{count:,} nodes are single points"
        lead += " of failure"
    if count and (also := single_point_sinks(data)):
        lead += f", and so {'is one' if also == 1 else f'are {also}'} of the {sinks:,} sinks"
    return f"{lead}. Without {node_name(worst)}, {others} dark.{already}"
