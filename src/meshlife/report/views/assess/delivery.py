"""What an assessment says of the packets that arrive, and when that comes before the paths."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.assess import plausible
from meshlife.report.views.assess.sections import moment, never_works, node_name
from meshlife.report.views.ranges import is_wider, uncovered
from meshlife.report.views.shares import arriving, arriving_range, arriving_with_error
from meshlife.report.views.solar import tells_instants
from meshlife.report.views.unknowns import INVENTED_LIFE, guessed_kinds
from meshlife.report.wording import chance, counted, listed

_POOR = 0.8  # a share under this is the news, whatever loses the rest
#: The loss on working routes that comes before a chance of working, and before a life.
_NOTABLE_LOSS, _NOTABLE_BESIDE_A_LIFE = 0.01, 0.05
_ABOUT_LINKS = {"range", "replay", "presets", "unseen_links"}  # kinds of guess
_NOBODY: Data = {"count": 0, "names": []}


def _start(data: Data) -> Data:
    """Return the figures of the start. They are empty if the result tells no delivery."""
    start: Data = data.get("delivery", {}).get("start", {})
    return start


def falls_short(data: Data) -> Data:
    """Return the nodes that have a path, and miss the required delivery from the start."""
    nodes: Data = _start(data).get("falls_short", _NOBODY)
    return nodes


def single_points(data: Data) -> Data:
    """Return the nodes that strand nobody, but without which others miss the required delivery."""
    nodes: Data = _start(data).get("single_points", _NOBODY)
    return nodes


def leads(data: Data) -> bool:
    """Return whether the packets that are lost say more than the paths that hold.

    A requirement on delivery says for itself what is enough.
    """
    start = _start(data)
    if not start or not start["lost_on_route"]:
        return False
    if "delivery" in data["requirement"]:
        return never_works(data) and bool(falls_short(data)["count"])
    if never_works(data):
        return False
    share, on_route = start["share"]["value"], start["lost_on_route"]
    notable = _NOTABLE_BESIDE_A_LIFE if _has_a_life(data) else _NOTABLE_LOSS
    is_the_main_loss = on_route >= max(notable, (1 - share) / 2)
    return bool(is_the_main_loss or share < _POOR or _fails_a_required_node(data))


def _has_a_life(data: Data) -> bool:
    return bool(data["summary"]["ages"] and not data["summary"]["invented_life"])


def _fails_a_required_node(data: Data) -> bool:
    worst, required = _start(data)["worst"], data["requirement"].get("reach", ())
    is_required = worst and (required == "all" or worst["id"] in required)
    return bool(is_required and worst["arrives"]["value"] < _POOR)


def span_at(data: Data, time: float) -> Data | None:
    """Return the plausible range at a time, if there is one that says more than the interval."""
    ranges, times = data.get("plausible", {}).get("delivery"), data["times_s"]
    if not ranges or (time not in times and data["summary"]["ages"]):
        return None
    place = times.index(time) if time in times else 0
    span: Data = ranges["share"][place]
    return span if is_wider(span, data["delivery"]["share"][place]) else None


def _shown(data: Data, time: float) -> str:
    if span := span_at(data, time):
        return arriving_range(span)
    shares = dict(zip(data["times_s"], data["delivery"]["share"], strict=True))
    return arriving_with_error(shares[time] if time else _start(data)["share"])


def _when_new(data: Data) -> str:
    return " at the start" if data["summary"]["ages"] else ""


def conditions(data: Data) -> Data:
    """Return the `guesses` on which the delivery at the start rests."""
    guesses = uncovered(data, data["plausible"]["inputs"] if span_at(data, 0) else [])["guesses"]
    return {"guesses": [guess for guess in guesses if guess["kind"] in _ABOUT_LINKS]}


def claim(data: Data) -> str:
    """Return the share that arrives, starting in lower case and without a full stop."""
    start = _start(data)
    if span := span_at(data, 0):
        stated = start["share"]["value"]
        rough = f"{stated:.0%}" if 0.01 < stated < 0.99 else arriving(stated)
        said = (
            f"{rough} of packets arrive{_when_new(data)} with the inputs as stated, and plausibly "
            f"{arriving_range(span)}"
        )
    else:
        said = f"{_shown(data, 0)} of packets arrive{_when_new(data)}"
    if _fails_a_required_node(data) and start["share"]["value"] >= _POOR:
        worst = start["worst"]
        said += f", but only {arriving(worst['arrives']['value'])} of those of {node_name(worst)}"
    return said


def brief(data: Data) -> Iterator[Block]:
    """Yield who misses the requirement, the share that arrives, and the worst node."""
    if not _start(data):
        return
    yield from _shortfall(data)
    if (said := _line(data)) and not _compares(data):
        yield Text(said)
    if leads(data) and span_at(data, 0) and not plausible.leads(data):
        yield plausible.why(data)


def _line(data: Data) -> str:
    start, last = _start(data), max(data["times_s"])
    if not start["lost_on_route"] and "delivery" not in data["requirement"]:
        return ""
    is_said = bool(change(data)) if "what_if" in data else leads(data)  # in the first line
    first = [] if is_said else [f"{_shown(data, 0)} arrive"]
    at_start = "; ".join(filter(None, [*first, _worst(data)]))
    sentences = [f"Packets{_when_new(data)}: {at_start}."] if at_start else []
    if _has_a_life(data) and last and tells_instants(data):
        sentences.append(
            f"At {moment(last)}, {_shown(data, last)} {'' if at_start else 'of packets '}arrive."
        )
    return " ".join(sentences)


def _worst(data: Data) -> str:
    """Where a range is shown, the worst node's figure would claim digits beyond it."""
    worst = _start(data)["worst"]
    if not worst or worst["arrives"]["value"] == 1 or data["network"]["sensing"] == 1:
        return ""
    if span_at(data, 0):
        return f"the worst node is {listed([worst['name']])}"
    return f"the worst node, {listed([worst['name']])}, gets {arriving(worst['arrives']['value'])}"


def _shortfall(data: Data) -> Iterator[Block]:
    has_room = not data["summary"]["single_points"]  # naming those matters more than good news
    if (short := falls_short(data))["count"]:
        names = listed(short["names"], 4, short["count"])
        nodes = counted(short["count"], "node")
        yield Text(f"At the start, the required delivery is not met by {nodes}: {names}.")
    elif "falls_short" in _start(data) and _start(data)["worst"] and has_room:
        yield Text("At the start, no node with a path is likely to miss the required delivery.")
    if (points := single_points(data))["count"] and not never_works(data):
        names, count = listed(points["names"], 4, points["count"]), points["count"]
        yield Text(
            f"Without {'any one of ' if count > 1 else ''}{names}, others keep a path but miss the "
            "required delivery."
        )


def change(data: Data) -> str:
    """Return a sentence on what a what-if does to the share that arrives, or ""."""
    designs, times = data["what_if"]["designs"], data["times_s"]
    place = times.index(min(times))
    is_invented = data["summary"]["invented_life"] and times[place]
    if is_invented or not all(design.get("delivery") for design in designs):
        return ""
    was, now = (arriving(design["delivery"]["share"][place]["value"]) for design in designs)
    when = f" at {moment(times[place])}" if data["what_if"]["ages"] else ""
    stated = ", with the inputs as stated" if span_at(data, times[place]) else ""
    moves = "stays at" if was == now else f"goes from {was} to"
    return f"The share of packets that arrive{when} {moves} {now}{stated}."


def _compares(data: Data) -> list[Data]:
    """Return the policies that tell their delivery, if there are several."""
    policies = [policy for policy in data.get("routing", []) if "delivery" in policy]
    return policies if len(policies) > 1 else []


def policies(data: Data) -> Iterator[Block]:
    """Yield what arrives under each routing policy that was named."""
    rows, last = [], data["times_s"].index(max(data["times_s"]))
    is_later = _has_a_life(data) and bool(data["times_s"][last])
    for policy in _compares(data):
        start = policy["delivery"]["start"]
        row = [policy["policy"], arriving_with_error(start["share"])]
        if is_later:
            row.append(arriving_with_error(policy["delivery"]["share"][last]))
        worst = start["worst"]
        named = (
            f"{listed([worst['name']])} ({arriving(worst['arrives']['value'])})" if worst else ""
        )
        rows.append([*row, named])
    if rows:
        later = [f"At {moment(data['times_s'][last])}"] if is_later else []
        columns = ["Routing", f"Packets that arrive{_when_new(data)}", *later, "Worst node"]
        yield Table(columns, rows, "l" + "r" * (len(columns) - 2) + "l")


def blocks(data: Data) -> Iterator[Block]:
    """Yield the share at each time, where the rest is lost, and what routing changes."""
    if not (start := _start(data)):
        return
    invented = f", on {INVENTED_LIFE}" if data["summary"]["invented_life"] else ""
    yield Heading(f"Packets that arrive{invented}")
    yield from _shortfall(data)
    if data["summary"]["ages"] and tells_instants(data):
        shares = zip(data["times_s"], data["delivery"]["share"], strict=True)
        rows = [[moment(time).removeprefix("the "), arriving_with_error(s)] for time, s in shares]
        yield Table(["At", "Share of all reports"], rows)
    yield Text(" ".join(_at_the_start(data, start)))
    yield from policies(data)


def _at_the_start(data: Data, start: Data) -> Iterator[str]:
    share, on_route = start["share"], start["lost_on_route"]
    yield f"Of all reports{_when_new(data)}, {arriving_with_error(share)} arrive."
    if on_route and (unrouted := round(1 - share["value"] - on_route, 9)) > 0:
        lost, dark = "on their route", "has no route"
        if "lorawan" in data:
            lost, dark = "on the air", "that no gateway hears"
        yield (
            f"{chance(on_route)} are lost {lost}, and {chance(unrouted)} come from a node "
            f"that is down or {dark}."
        )
    if (worst := start["worst"]) and worst["arrives"]["value"] < 1:
        arrives = arriving_with_error(worst["arrives"])
        yield f"The worst node, {listed([worst['name']])}, gets {arrives} through."
    if least := data.get("least_delivered"):
        yield f"Each hop has {counted(least['retries'] + 1, 'attempt')}."


def next_step(data: Data) -> str:
    """Return what to do if delivery is what fails, or else ""."""
    short, start = falls_short(data), _start(data)
    if not (leads(data) or short["count"]) or not start["worst"]:
        return ""
    best = max(_compares(data), key=lambda p: p["delivery"]["start"]["share"]["low"], default=None)
    if best and (share := best["delivery"]["start"]["share"])["low"] > start["share"]["high"]:
        return f"Route by {best['policy']}: then {arriving(share['value'])} of packets arrive."
    who = node_name({"name": short["names"][0]} if short["count"] else start["worst"])
    if _may_be_sound(data):
        if plausible.is_worth_measuring(data) or data["plausible"]["figure"] == "delivery":
            return plausible.measurement(data)
        if guessed_kinds(data) & {"range", "presets"}:
            return f"Test on site how many packets of {who} arrive: its links were not measured."
    required = data["requirement"]
    if "within" in required and start["worst"]["arrives"]["value"] >= required["delivery"]:
        remedy = "Put a gateway nearer" if "lorawan" in data else "Shorten its route"
        return f"Enough packets of {who} arrive, but late. {remedy}, or allow more time."
    if not short["count"] and 2 * start["lost_on_route"] < 1 - start["share"]["value"]:
        return ""  # nodes that are down or have no route lose more
    if "lorawan" in data:
        return (
            f"Put a gateway nearer to {who}: try 'meshlife improve --goal delivery --add-sinks 1'."
        )
    return f"Give {who} a better route. 'meshlife improve --goal delivery' finds what helps most."


def _may_be_sound(data: Data) -> bool:
    """Return whether delivery has a range, with a good end that a measurement could confirm."""
    span = span_at(data, 0)
    return span is not None and span["high"] >= _POOR and not plausible.fails_throughout(data)
