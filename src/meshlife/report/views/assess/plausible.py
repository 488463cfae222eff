"""What an assessment says of its plausible range, and of what to measure to narrow it."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views import visits
from meshlife.report.views.assess.sections import moment, required
from meshlife.report.views.ranges import chance_range, is_wider, life_range
from meshlife.report.views.unknowns import ROUGH_DIGITS
from meshlife.report.wording import duration, listed

_WORTH_MEASURING = 0.85  # the most that a range may keep of its width
_NEGLIGIBLE_SHARE = 0.02


def leads(data: Data) -> bool:
    """Return whether the leading figure's range is wider than its sampling noise."""
    if "plausible" not in data or data["summary"]["invented_life"]:
        return False
    return is_wider(_leading_range(data), _leading_estimate(data))


def _leading_range(data: Data) -> Data:
    plausible = data["plausible"]
    span: Data = plausible[plausible["figure"]]
    return span if plausible["time_index"] is None else span[plausible["time_index"]]


def _leading_estimate(data: Data) -> Data:
    figure, index = data["plausible"]["figure"], data["plausible"]["time_index"]
    if figure == "availability":
        return dict(data["maintenance"]["availability"])
    return dict(data[figure] if index is None else data[figure][index])


def _is_a_life(data: Data) -> bool:
    return bool(data["plausible"]["figure"] == "mttf_s")


def _shown(data: Data, span: Data) -> str:
    return life_range(span) if _is_a_life(data) else chance_range(span)


def claim(data: Data) -> str:
    """Return the answer as a range, starting in lower case and without a full stop."""
    plausible, span = data["plausible"], _shown(data, _leading_range(data))
    if plausible["figure"] == "availability":
        return visits.claim(data["maintenance"], span).removesuffix(".")
    if _is_a_life(data):
        may_fail = plausible["median_s"]["low"] == 0
        return (
            f"the network lasts {span} on average{', or fails from the start' if may_fail else ''}"
        )
    when = (
        f" at {moment(data['times_s'][plausible['time_index']])}" if data["summary"]["ages"] else ""
    )
    return f"the chance that {required(data)} is {span}{when}"


def chances(data: Data) -> list[str]:
    """Return the range of the chance of working, at each time."""
    return list(map(chance_range, data["plausible"]["works"]))


def why(data: Data) -> Iterator[Block]:
    """Yield what the range allows for, and the measurement that would narrow it most."""
    inputs = data["plausible"]["inputs"]
    main = [one for one in inputs if one["share"] >= _NEGLIGIBLE_SHARE][:2] or inputs[:1]
    main += [one for one in inputs if one["source"] == "preset" and one not in main][:1]
    spans = " and for ".join(one["span"] for one in main)
    others = ", among other things" if len(inputs) > len(main) else ""
    yield Text(f"The range allows for {spans}{others}.{_as_stated(data)}")
    yield Text(_measurement(data))


def _as_stated(data: Data) -> str:
    """Say so if the inputs, taken at their word, give a figure outside the range."""
    span, value = _leading_range(data), _leading_estimate(data)["value"]
    if value is None or span["high"] is None or span["low"] <= value <= span["high"]:
        return ""
    figure = duration(value, ROUGH_DIGITS) if _is_a_life(data) else f"{value:.0%}"
    is_preset = any(one["source"] == "preset" for one in data["plausible"]["inputs"])
    return f" {'The presets alone' if is_preset else 'The values as stated'} would say {figure}."


def _measurement(data: Data) -> str:
    plausible = data["plausible"]
    first, narrowed, whole = plausible["inputs"][0], plausible["narrowed"], _leading_range(data)
    action = f"To narrow it, {first['action']}"
    if narrowed is None:
        return f"{action}."
    if _width(data, narrowed) > _WORTH_MEASURING * _width(data, whole):
        return f"No one measurement narrows it much. Start here: {first['action']}."
    shrunk = _shown(data, narrowed).removeprefix("about ")
    return f"{action}: a middling result would shrink it to {shrunk}."


def _width(data: Data, span: Data) -> float:
    """Return a range's width. That of a life is relative, since half of it may lie near 0."""
    width: float = span["high"] - span["low"]
    return width / span["high"] if _is_a_life(data) and span["high"] else width


def blocks(data: Data) -> Iterator[Block]:
    """Yield every range, and the unsure inputs by their share of the spread."""
    if "plausible" not in data:
        return
    plausible = data["plausible"]
    yield Heading("The plausible range: what the unsure inputs leave open")
    if not any(one["share"] for one in plausible["inputs"]) and not leads(data):
        names = listed([one["name"] for one in plausible["inputs"]], 3)
        yield Text(f"Nothing: the answer hardly moves with {names}.")
        return
    yield Table(["", ""], list(_rows(data)))
    rows = [[one["span"], f"{one['share']:.0%}", one["action"]] for one in plausible["inputs"]]
    yield Table(["It allows for", "Share", "To learn it"], rows, "lrl")
    yield Text(
        f"{_measurement(data)} All other figures take the inputs as stated, and their intervals "
        "show sampling noise alone."
    )


def _rows(data: Data) -> Iterator[tuple[str, str]]:
    plausible, ages = data["plausible"], data["summary"]["ages"]
    if plausible["availability"]:
        yield "Share of the time it works", chance_range(plausible["availability"])
    lives = {
        "mttf_s": "Mean life",
        "b10_s": "One in ten fails within",
        "first_flat_s": "The first cell may be flat after",
    }
    for key, label in lives.items():
        if ages and plausible[key]:
            yield label, life_range(plausible[key])
    times = data["times_s"] if ages else data["times_s"][:1]
    for time, span in zip(times, chances(data), strict=False):
        yield f"Chance it works{f' at {moment(time)}' if ages else ''}", span


def cells(data: Data) -> Iterator[Block]:
    """Yield which cells run flat first, with a range in place of their dates."""
    nodes, span = data.get("replace_first"), data["plausible"]["first_flat_s"]
    if nodes and span:
        names = listed([node["name"] for node in nodes[:3]])
        yield Text(f"Cells due first: {names}. The first may be flat after {life_range(span)}.")
