"""A plan: what to change, in order, and what each change gains."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from meshlife.model.units import time_unit
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views import visits
from meshlife.report.wording import (
    amount,
    amount_with_error,
    chance,
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    gain_with_error,
    is_noise,
    listed,
    points,
    requirement_clause,
    works_with_error,
)

_NOUNS = {"relay": "relay", "sink": "sink", "link": "link", "upgrade": "upgrade", "remove": "relay"}
_FIGURES = {
    "works": "the chance that it works",
    "mttf": "the mean life",
    "b10": "the B10 life",
    "cut_off": "the working nodes cut off",
    "reporting": "the nodes reporting",
}


def describe(data: Data) -> Document:
    """Return what the plan achieves, its steps, and the figures before and after."""
    if data["goal"]["figure"] == "interval":
        return visits.describe(data)
    after = data["after"]
    required = requirement_clause(after["requirement"], after["network"])
    blocks = [
        *_obstacle(data),
        *_why_none(data),
        *_steps(data),
        Heading("Before and after"),
        _figures(data),
        Text(f"It works while {required}.", aside=True),
    ]
    return Document(_headline(data), blocks, data["warnings"], data["assumptions"])


def _money(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00") if abs(cost) < 1000 else f"{cost:,.0f}"


def _place_in_times(data: Data) -> int:
    """Return which of the reported times is nearest to the goal's."""
    times, time = data["times_s"], data["goal"]["time_s"]
    return min(range(len(times)), key=lambda place: abs(times[place] - time))


def _when(data: Data, time: float) -> str:
    return "" if not data["ages"] else f" at {duration(time)}" if time else " at the start"


def _figure_name(data: Data) -> str:
    figure = data["goal"]["figure"]
    return _FIGURES[figure] + _when(data, data["goal"]["time_s"]) * (figure not in {"mttf", "b10"})


def _change(figure: str, change: Data) -> str:
    """Return a signed difference in a figure, with its error in the same unit."""
    value = change["value"]
    if value is None:
        return "without bound"
    if not value or (change["method"] == "exact" and is_noise(change)):
        return "none" if change["method"] == "exact" else "none seen"
    if figure == "works" and abs(value) < 1e-5:
        return gain_with_error(change, points)
    unit, size = ("points", 0.01) if figure == "works" else ("", 1.0)
    if figure in {"mttf", "b10"}:
        unit, size = time_unit(abs(value))
    scaled = {key: change[key] / size for key in ("value", "low", "high")}
    number = (
        amount(scaled["value"])
        if change["method"] == "exact"
        else amount_with_error(scaled, signed=True)
    )
    words = ["+" * (value > 0) + number, unit, "(within noise)" * is_noise(change)]
    return " ".join(filter(None, words))


def _gain(data: Data, gain: Data) -> str:
    if (figure := data["goal"]["figure"]) == "cut_off":  # a gain is a fall
        gain = {**gain, "value": -gain["value"], "low": -gain["high"], "high": -gain["low"]}
    return _change(figure, gain)


def _value(data: Data, design: Data) -> str:
    figure, place = data["goal"]["figure"], _place_in_times(data)
    if figure in {"mttf", "b10"}:
        return duration(design[f"{figure}_s"]["value"])
    if figure == "works":
        fails = design["fails"][place]["value"]
        return f"1 − {fails:.2g}" if 0 < fails < 1e-5 else chance(design["works"][place]["value"])
    cut_off = design["cut_off"][place]
    return amount(cut_off["value"], 2) if cut_off["value"] else amount_with_error(cut_off)


def _summary(data: Data) -> str:
    """Return the changes as a subject: "2 new relays and 1 upgrade, for 120,"."""
    kinds = [change["kind"] for change in data["changes"]]
    phrases = [
        counted(kinds.count(kind), "new " * (kind not in {"upgrade", "remove"}) + _NOUNS[kind])
        for kind in dict.fromkeys(kinds)
    ]
    cost = "" if data["cost"] is None else f" (cost {_money(data['cost'])})"
    return listed(phrases) + cost * (not data["search"]["removing"])


def _effect(data: Data) -> str:
    name, gain = _figure_name(data), data["gain"]
    if data["goal"]["figure"] == "reporting":
        more, when = _gain(data, gain), _when(data, data["goal"]["time_s"])
        if more.startswith("+") and not is_noise(gain):
            return f"on average {more[1:]} more nodes report{when}"
        return f"the change in {name} is {more}"
    before, after = (_value(data, data[side]) for side in ("before", "after"))
    goes = "go" if data["goal"]["figure"] == "cut_off" else "goes"
    if data["search"]["fails_outright"]:
        return f"more nodes reach, but the requirement still fails ({name} is {after})"
    if before == after:
        return f"{name} {'stay' if goes == 'go' else 'stays'} at about {after}"
    noise = ", which is within noise" * (gain["value"] is not None and is_noise(gain))
    after = after if gain["value"] is not None else "no bound at all"
    return f"{name} {goes} from {before} to {after}{noise}"


def _target_value(data: Data) -> str:
    figure, value = data["goal"]["figure"], data["goal"]["target"]
    if figure in {"mttf", "b10"}:
        return duration(value, 6)
    return f"{100 * value:.12g}%" if figure == "works" else f"{value:g}"


def _headline(data: Data) -> str:
    changes, target = data["changes"], data["target"]
    caveat = " That rests on an invented node life." * data["invented_life"]
    now = f"{_figure_name(data)} is {_value(data, data['before'])}"
    now = now.replace(" is ", " are ") if data["goal"]["figure"] == "cut_off" else now
    if target is None:
        if changes:
            return f"With {_summary(data)}, {_effect(data)}.{caveat}"
        return _no_change(data) + caveat
    aim, verdict = f"the target of {_target_value(data)}", target["verdict"]
    if data["search"]["removing"]:
        if not changes:
            why = f"while {aim} holds" if verdict == "met" else f"since {aim} is not surely met"
            return f"No relay can go, {why}: {now}.{caveat}"
        saved = "" if data["cost"] is None else f", which saves {_money(-data['cost'])}"
        holds = "still holds" if verdict == "met" else "is then too close to call"
        return f"{_summary(data)} can go{saved}, and {aim} {holds}: {_effect(data)}.{caveat}"
    if verdict == "met" and not changes:
        return f"{aim.capitalize()} is already met: {now}.{caveat}"
    effect = f"with {_summary(data)}, {_effect(data)}" if changes else f"with no change, {now}"
    outcome = {"met": "is met", "unsure": "is too close to call", "missed": "is out of reach"}
    best = "at best, " * (verdict == "missed" and bool(changes))
    return f"{aim.capitalize()} {outcome[verdict]}: {best}{effect}.{caveat}"


def _hardly_any_cut_off(data: Data) -> bool:
    return not data["before"]["cut_off"][_place_in_times(data)]["value"]


def _no_change(data: Data) -> str:
    figure, before = data["goal"]["figure"], data["before"]
    if figure != "cut_off" and before["mttf_s"]["value"] == 0:
        return "The requirement fails from the start, and no change on offer mends that."
    if figure != "cut_off":
        return f"No change on offer raises {_figure_name(data)}."
    when = _when(data, data["goal"]["time_s"])
    if _hardly_any_cut_off(data):
        return f"There is nothing to gain: no working node was seen cut off{when}."
    return f"No change on offer leaves fewer working nodes cut off{when}."


def _why_none(data: Data) -> Iterator[Block]:
    """Say what to try next, when there is neither a change nor a target."""
    if data["changes"] or data["target"]:
        return
    if not _hardly_any_cut_off(data):
        yield Text("Allow more changes, other kinds (--add-sinks, --upgrade) or other --sites.")
    elif "upgrade" not in data["search"]["candidates"]:
        yield Text("The layout is not what limits it. For better nodes, try --upgrade.")


def _obstacle(data: Data) -> Iterator[Block]:
    target = data["target"]
    if target is None or target["verdict"] == "met":
        return
    shows = {"works": chance_with_error, "cut_off": amount_with_error}
    show, search = shows.get(data["goal"]["figure"], duration_with_error), data["search"]
    if target["verdict"] == "unsure":
        yield Text(f"The plan gives {show(target['reached'])}. More --runs would tell.")
        return
    limit = target["limited_by"]
    if limit == "nodes":
        sentences = [
            f"The nodes themselves limit it: even each wired to a sink, they would give "
            f"{show(target['ceiling'])}. That takes better nodes (--upgrade)."
        ]
    elif limit == "budget":
        sentences = [f"The budget of {_money(search['budget'])} limits it."]
    elif limit == "count":
        most = counted(search["most_changes"], "change")
        sentences = [f"The limit of {most} holds it back: allow more, or other kinds."]
    elif search["removing"]:
        sentences = ["Leave --remove out to find what would meet it."]
    else:
        sentences = ["No other change on offer gains much: allow more, other kinds or other sites."]
    if (vital := target["single_points"])["count"] and limit != "nodes":
        sentences.append(f"Others still hang on: {listed(vital['names'], 4, vital['count'])}.")
    yield Text(" ".join(sentences))


def _position(data: Data, change: Data) -> str:
    first, second, *height = change["position"]
    up = f", height {height[0]:.6g}" if height else ""
    if data["geographic"]:
        return f"lat {second:.10g}, lon {first:.10g}"
    return f"x {first:.10g}, y {second:.10g}{up}"


def _what(data: Data, change: Data) -> str:
    kind, name = change["kind"], listed([change["name"]])
    if kind == "link":
        length = change["length_m"] or 0
        span = f"{amount(length / 1000)} km" if length >= 1000 else f"{amount(length)} m"
        return f"Link {change['name']}" + f" ({span})" * bool(length)
    if kind == "upgrade":
        values = (f"{key.replace('_', ' ')} {value}" for key, value in change["values"].items())
        return f"{name}: {', '.join(values)}"
    if kind == "remove":
        return f"Remove {name}"
    if change["beside"] is not None:
        second = "A second router" if kind == "relay" else "A sink"
        return f"{second} beside {listed(change['neighbours'][:1])}"
    site = "" if change["site"] is None else f"site {listed([change['site']])}, "
    near = f", near {listed(change['neighbours'][:1])}" * bool(change["neighbours"])
    earlier = data["changes"][: data["changes"].index(change)]
    again = any((c["kind"], c["position"]) == (kind, change["position"]) for c in earlier)
    what = f"Another {kind}" if again else kind.capitalize()
    return f"{what} at {site}{_position(data, change)}{near}"


def _step_effect(data: Data, change: Data) -> str:
    if change["needs_later"]:
        return "with a later one"
    if data["search"]["fails_outright"] and change["benefit_count"]:
        return "more nodes reach"
    return _gain(data, change["gain"])


def _who(change: Data) -> str:
    count = change["benefit_count"]
    return listed([node["name"] for node in change["benefits"]], 3 if count == 3 else 2, count)


def _steps(data: Data) -> Iterator[Block]:
    changes, search = data["changes"], data["search"]
    if changes:
        yield Heading("In this order")
        columns = {
            "": [str(number) for number in range(1, len(changes) + 1)],
            "Change": [_what(data, change) for change in changes],
            "Cost": ["" if c["cost"] is None else _money(c["cost"]) for c in changes],
            "Effect": [_step_effect(data, change) for change in changes],
            "Who benefits": [_who(change) for change in changes],
        }
        shown = {title: cells for title, cells in columns.items() if any(cells)}
        align = "".join("r" if title in {"", "Cost"} else "l" for title in shown)
        yield Table(list(shown), list(zip(*shown.values(), strict=True)), align)
    elif data["target"] and data["target"]["verdict"] == "met" and not search["removing"]:
        return
    offered = counted(sum(search["candidates"].values()), "possible change")
    if search["tried_all"]:
        noise = " (on simulated lives)" * (search["method"] != "exact")
        how = f"Every plan from {offered} was tried{noise}."
    else:
        how = f"Best found, from {offered}: not every plan was tried."
    effect = f"Effect: on {_figure_name(data)}, after the changes above it. " * bool(changes)
    few = 0 < len(changes) < (search["most_changes"] or 0) <= 10 and not data["target"]
    more = " No other change on offer adds much." * (few and search["budget"] is None)
    yield Text(effect + how + more, aside=True)


def _figures(data: Data) -> Table:
    place, sides = _place_in_times(data), (data["before"], data["after"])
    when, gain = _when(data, data["times_s"][place]), data["after"]["gain"]
    own = {data["goal"]["figure"]: _gain(data, data["gain"])}

    def change(figure: str, estimate: Data | None) -> str:
        if not data["changes"]:
            return "none"
        if figure in own or estimate is None:
            return own.get(figure, "")
        noise = is_noise(estimate) and estimate["method"] != "exact"
        return "within noise" if noise else _change(figure, estimate)

    rows = [
        [
            f"Nodes cut off{when}",
            *(amount_with_error(side["cut_off"][place]) for side in sides),
            change("cut_off", gain["cut_off"][place]),
        ],
        [
            f"Works{when}",
            *(works_with_error(side["works"][place], side["fails"][place]) for side in sides),
            change("works", gain["works"][place]),
        ],
    ]
    if data["ages"]:
        lives = (duration_with_error(side["mttf_s"]) for side in sides)
        mark = " (invented)" * data["invented_life"]
        rows.append([f"Mean life{mark}", *lives, change("mttf", gain["mttf_s"])])
    if "b10" in own:
        rows.append(["B10 life", *(duration_with_error(s["b10_s"]) for s in sides), own["b10"]])
    return Table(["", "Before", "After", "Change"], rows, "lrrl")


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes: a row for each change."""
    if data["goal"]["figure"] == "interval":
        return visits.table(data)
    axes = ["longitude", "latitude", "height"] if data["geographic"] else ["x", "y", "z"]
    keys = ["kind", "id", "name", "site", "beside", "length_m", "cost"]
    rows = [
        [
            *(step, *(change[key] for key in keys)),
            *[*(change["position"] or ()), None, None, None][:3],
            "; ".join(f"{key}={value}" for key, value in change["values"].items()),
            data["goal"]["figure"],
            *(change["gain"][part] for part in ("value", "low", "high")),
            "; ".join(node["name"] for node in change["benefits"]),
        ]
        for step, change in enumerate(data["changes"], 1)
    ]
    more = ["values", "figure", "gain", "gain_low", "gain_high", "benefits"]
    return ["step", *keys, *axes, *more], rows
