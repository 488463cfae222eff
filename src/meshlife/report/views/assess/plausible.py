"""What an assessment says of its plausible range, and of what to measure to narrow it."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.dates import date_after, if_new
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views import cases, solar, upkeep, visits
from meshlife.report.views.assess import sun
from meshlife.report.views.assess.sections import moment, required
from meshlife.report.views.ranges import chance_range, is_wider, life_range, uncovered
from meshlife.report.views.shares import arriving_range
from meshlife.report.views.unknowns import ROUGH_DIGITS
from meshlife.report.wording import chance, duration, listed

_WORTH_MEASURING = 0.85  # the most that a range may keep of its width
_MUCH_CLOSER = 2  # the factor by which the ratio of a life's two ends must fall otherwise
_NARROW_LIFE = 0.1  # of its upper end: such a range is sure enough to plan by
_NEGLIGIBLE_SHARE = 0.02
_NEARLY_SURE = 0.99


def leads(data: Data) -> bool:
    """Return whether the inputs move the leading figure by more than its sampling noise."""
    if "plausible" not in data or data["summary"]["invented_life"]:
        return False
    if data["plausible"]["figure"] == "delivery":  # the inputs move nothing else
        return False
    is_moved = _has_spread(data) or _is_stated_outside(data)
    return is_moved and is_wider(_leading_range(data), _leading_estimate(data))


def _has_spread(data: Data) -> bool:
    """Return whether the members differ. If not, a range is only what their runs may miss."""
    return any(one["share"] for one in data["plausible"]["inputs"])


def _is_stated_outside(data: Data) -> bool:
    span, value = _leading_range(data), _leading_estimate(data)["value"]
    if value is None or span["high"] is None:
        return False
    return not span["low"] <= value <= span["high"]


def conditions(data: Data) -> Data:
    """Return the `guesses` on which the range rests. A range may end before the shelf life does."""
    plausible = data["plausible"]
    guesses = uncovered(data, plausible["inputs"])["guesses"]
    longest, shelf_life = (plausible["median_s"] or {}).get("high"), plausible["shelf_life_s"]
    if longest is not None and shelf_life is not None and longest <= shelf_life:
        guesses = [guess for guess in guesses if guess["kind"] != "shelf_life"]
    return {"guesses": guesses}


def _leading_range(data: Data) -> Data:
    plausible = data["plausible"]
    if plausible["figure"] == "delivery":
        return dict(plausible["delivery"]["share"][plausible["time_index"]])
    span: Data = plausible[plausible["figure"]]
    return span if plausible["time_index"] is None else span[plausible["time_index"]]


def _leading_estimate(data: Data) -> Data:
    figure, index = data["plausible"]["figure"], data["plausible"]["time_index"]
    if figure == "availability":
        return dict(upkeep.long_run(data)["availability"])
    if figure == "delivery":
        return dict(data["delivery"]["share"][index])
    return dict(data[figure] if index is None else data[figure][index])


def _is_a_life(data: Data) -> bool:
    return bool(data["plausible"]["figure"] == "mttf_s")


def _shown(data: Data, span: Data, *, rough: bool = False) -> str:
    return life_range(span, rough=rough) if _is_a_life(data) else chance_range(span)


def claim(data: Data, aside: str = "") -> str:
    """Return the answer as a range, starting in lower case and without a full stop.

    The `aside` follows a life, unless there is worse to say.
    """
    plausible, span = data["plausible"], _shown(data, _leading_range(data))
    if plausible["figure"] == "availability" and "sun" in data:
        return sun.claim(data["sun"], span) + aside
    if plausible["figure"] == "availability":
        return visits.claim(data["maintenance"], span).removesuffix(".")
    if _is_a_life(data) and plausible["mttf_s"]["high"] == 0:
        return "the network fails from the start in nearly all of the plausible cases"
    if _is_a_life(data):
        return f"the network lasts {span} on average{_false_starts(plausible) or aside}"
    when = (
        f" at {moment(data['times_s'][plausible['time_index']])}" if data["summary"]["ages"] else ""
    )
    return f"the chance that {required(data)} is {span}{when}"


def middle_case(plausible: Data) -> str:
    """Return the middle of a range of lives that starts at a false start, if that says more."""
    if plausible["median_s"]["low"] != 0 or plausible["median_s"]["middle"] == 0:
        return ""
    usual, most = (duration(plausible["mttf_s"][end], ROUGH_DIGITS) for end in ("middle", "high"))
    return "" if usual == most else usual


def _false_starts(plausible: Data) -> str:
    """Say how often the range's low end is a network that does not work even when new."""
    if plausible["median_s"]["low"] != 0:
        return ""
    middle = f" ({usual} in the middle case)" if (usual := middle_case(plausible)) else ""
    share = cases.share(plausible["fails_from_start"])
    return f"{middle}, but is likely to fail from the start in {share} of the plausible cases"


def chances(data: Data) -> list[str]:
    """Return the range of the chance of working, at each time."""
    return list(map(chance_range, data["plausible"]["works"]))


def why(data: Data) -> Text:
    """Return what the range allows for."""
    inputs = data["plausible"]["inputs"]
    main = [one for one in inputs if one["share"] >= _NEGLIGIBLE_SHARE][:2] or inputs[:1]
    main += [one for one in inputs if one["source"] == "preset" and one not in main][:1]
    return Text(cases.allowance_of(main, inputs) + _as_stated(data))


def _as_stated(data: Data) -> str:
    """Say so if the inputs, taken at their word, give a figure outside the range."""
    if not _is_stated_outside(data) or "sun" in data:  # whose summary has that figure anyway
        return ""
    value = _leading_estimate(data)["value"]
    figure = duration(value, ROUGH_DIGITS) if _is_a_life(data) else _roughly(value)
    is_preset = all(one["source"] == "preset" for one in data["plausible"]["inputs"])
    return f" {'The presets alone' if is_preset else 'The values as stated'} would say {figure}."


def _roughly(share: float) -> str:
    return chance(share) if share > _NEARLY_SURE else f"{share:.0%}"


def is_worth_measuring(data: Data) -> bool:
    """Return whether the range leads, and one measurement would narrow it enough to matter."""
    if not leads(data) or (_is_a_life(data) and _width(data, _leading_range(data)) < _NARROW_LIFE):
        return False
    return _narrows(data)


def fails_throughout(data: Data) -> bool:
    """Return whether the range leads, and even its good end is more likely to fail than not."""
    if not leads(data):
        return False
    plausible = data["plausible"]
    if _is_a_life(data):
        return bool(plausible["median_s"]["high"] == 0)
    spans = plausible["works"] if plausible["figure"] == "works" else [_leading_range(data)]
    return all(span["high"] < 0.5 for span in spans)


def _narrows(data: Data) -> bool:
    narrowed, whole = data["plausible"]["narrowed"], _leading_range(data)
    if narrowed is None or _width(data, narrowed) <= _WORTH_MEASURING * _width(data, whole):
        return True
    # The width of a life hardly shows that its low end has risen from near 0.
    return _is_a_life(data) and 1 - _width(data, narrowed) > _MUCH_CLOSER * (
        1 - _width(data, whole)
    )


def beside_the_step(data: Data) -> str:
    """Return what a measurement is worth where the next step is another."""
    if not _narrows(data):
        return "No one measurement narrows the range much."
    return f"The range can be narrowed later: {data['plausible']['inputs'][0]['action']}."


def measurement(data: Data) -> str:
    """Return what to measure first, and what that would do to the range."""
    action, narrowed = data["plausible"]["inputs"][0]["action"], data["plausible"]["narrowed"]
    action, whole = action[0].upper() + action[1:], _dashed(data, _leading_range(data))
    if narrowed is None:
        return f"{action}: the whole range ({whole}) is due to that."
    if _is_a_life(data) and not narrowed["high"]:
        return f"{action}: with a middling result, the network would not work at all."
    shrunk = _dashed(data, narrowed)
    about = "about " if shrunk[0].isdigit() else ""
    return f"{action}: a middling result could shrink the range from {whole} to {about}{shrunk}."


def _dashed(data: Data, span: Data) -> str:
    """Return a range as "3-11 years", which may stand between "from" and "to"."""
    return _shown(data, span, rough=True).replace("up to ", "0 to ").replace(" to ", "-")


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
    if not _has_spread(data) and not leads(data):
        names = listed([one["name"] for one in plausible["inputs"]], 3)
        yield Text(f"Nothing: the answer hardly moves with {names}.")
        return
    yield Table(["", ""], list(_rows(data)))
    yield from cells(data)
    rows = [[one["span"], f"{one['share']:.0%}", one["action"]] for one in plausible["inputs"]]
    yield Table(["It allows for", "Share", "To learn it"], rows, "lrl")
    yield Text(
        "All other figures take the inputs as stated, and their intervals show sampling "
        "noise alone."
    )


def _rows(data: Data) -> Iterator[tuple[str, str]]:
    plausible, ages = data["plausible"], data["summary"]["ages"]
    if plausible["availability"]:
        yield "Share of the time it works", chance_range(plausible["availability"])
    lives = {
        "mttf_s": "Mean life",
        "b10_s": "One network in ten fails within",
        "first_flat_s": "The first cell may be flat after",
    }
    for key, label in lives.items():
        if ages and plausible[key]:
            yield label, life_range(plausible[key])
    times = data["times_s"] if ages else data["times_s"][:1]
    if solar.tells_instants(data):
        for time, span in zip(times, chances(data), strict=False):
            yield f"Chance it works{_at(data, time)}", span
    else:
        times = times[:1]
    if delivery := plausible.get("delivery"):
        for time, share in zip(times, delivery["share"], strict=False):
            yield f"Packets that arrive{_at(data, time)}", arriving_range(share)


def _at(data: Data, time: float) -> str:
    if "maintenance" in data and visits.is_at_a_visit(time, data["maintenance"]):
        return f" just before the visit at {moment(time)}"
    return f" at {moment(time)}" if data["summary"]["ages"] else ""


def cells(data: Data) -> Iterator[Block]:
    """Yield which cells run flat first, with a range in place of their dates."""
    nodes, span = data.get("replace_first"), data["plausible"]["first_flat_s"]
    if nodes and span:
        names = listed([node["name"] for node in nodes[:3]])
        safe = min(time for time in (span["low"], nodes[0]["replace_s"]) if time is not None)
        yield Text(
            f"Cells due first: {names}. The first may be flat after {life_range(span)}: to be "
            f"safe, replace it by {date_after(data, safe)}{if_new(data)}."
        )
