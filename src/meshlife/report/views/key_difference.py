"""How the second of two compared designs differs from the first, in one key figure."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from meshlife.model.errors import InputError
from meshlife.model.units import time_unit
from meshlife.report.document import Data
from meshlife.report.views import cases, doubts, maps, upkeep
from meshlife.report.views.compare import telling_time
from meshlife.report.views.key_figures import (
    AS_STATED,
    TO_COME,
    KeyFigure,
    chance_value,
    interval,
    life_span,
    life_value,
    rough_chance,
)
from meshlife.report.views.rounds import figures as rounds
from meshlife.report.views.shares import arriving
from meshlife.report.views.unknowns import ROUGH_DIGITS, guessed_kinds
from meshlife.report.views.verdict import is_won_by_rounding
from meshlife.report.wording import (
    amount,
    chance,
    counted,
    duration,
    is_noise,
    joined,
    requirement_clause,
)

Direction = Literal["better", "worse", "likely better", "likely worse", "same", "unclear"]

PIN_ANEW = "Pin this design, to compare the changes from here on."
_POINTS = "points", 0.01
_WAYS: tuple[Direction, ...] = ("better", "worse")
_NO_WAY = "clearly better or worse in none"
_VALUE_AND_ENDS = "value", "low", "high"
_NARROW = 0.1  # of a gain


class KeyDifference(NamedTuple):
    """A paired difference as finished text. `pinned` is the first design's own figure."""

    direction: Direction
    value: str
    interval: str
    pinned: str


class _Gain(NamedTuple):
    """The second design's gain with the inputs as stated, and the first one's own figure."""

    estimate: Data
    unit: str
    size: float  # of the unit
    pinned: str
    time_s: float = 0.0


def key_difference(data: Data, figure: KeyFigure, *, is_unsure: bool = False) -> KeyDifference:
    """Return the difference in a figure of the second design, or refuse if the first lacks it.

    It is better or worse only where the first line of `compare` would say so, and only likely so
    if its range passes zero. `is_unsure` says that some input of either design is.
    """
    if figure.kind == "delivery":
        gain = _in_delivery(data)
    elif figure.kind == "rounds":
        gain = _in_rounds(data)
    elif figure.kind == "map" or data["invented_life"]:
        return _on_the_map(data, figure)
    elif figure.kind == "availability":
        gain = _in_availability(data)
    elif figure.kind == "life":
        gain = _in_life(data)
    else:
        gain = _in_working(data, figure.time_s)
    if gain is None:
        raise InputError(
            f'the pinned design has no figure to set beside "{figure.label}"', PIN_ANEW
        )
    if figure.kind != "rounds" and data.get("lacks_ranges"):
        found = KeyDifference("unclear", _roughly(gain), TO_COME, f"{gain.pinned}, as stated")
    elif figure.kind != "rounds" and doubts.lead(data):
        found = _across_the_range(data, figure, gain)
    elif figure.kind == "delivery" and is_unsure:  # whose own range may be wide all the same
        pinned = f"{gain.pinned}, as stated"
        found = KeyDifference(_as_stated(gain).direction, _roughly(gain), AS_STATED, pinned)
    else:
        found = _as_stated(gain)
        if is_unsure:
            found = _noting(found, AS_STATED)
    if gain.time_s != figure.time_s:
        found = _noting(found, f"at {duration(gain.time_s)}")
    if figure.kind in {"delivery", "rounds"}:  # which no requirement bears on
        return found
    return _under_the_requirements(data, found)


def _noting(found: KeyDifference, note: str) -> KeyDifference:
    return found._replace(interval=f"{found.interval}; {note}")


def _sign(value: float) -> str:
    if value == 0:
        return ""
    return "-" if value < 0 else "+"


def _signed(value: float, digits: int) -> str:
    return _sign(value) + amount(abs(value), digits)


def _roughly(gain: _Gain) -> str:
    if is_noise(gain.estimate):
        return "none" if gain.estimate["method"] == "exact" else "none seen"
    return f"about {_signed(gain.estimate['value'] / gain.size, ROUGH_DIGITS)} {gain.unit}"


def _as_stated(gain: _Gain) -> KeyDifference:
    """Return a gain with its interval, and with a third digit if that leaves one."""
    estimate = gain.estimate
    digits = 3 if estimate["high"] - estimate["low"] < _NARROW * abs(estimate["value"]) else 2
    value, low, high = (_signed(estimate[key] / gain.size, digits) for key in _VALUE_AND_ENDS)
    value, ends = (
        f"{value} {gain.unit}",
        interval(estimate, lambda _: f"{low} to {high} {gain.unit}"),
    )
    if not is_noise(estimate):
        return KeyDifference(
            "better" if estimate["value"] > 0 else "worse", value, ends, gain.pinned
        )
    if estimate["method"] == "exact":
        return KeyDifference("same", "none", ends, gain.pinned)
    return KeyDifference("unclear", value if estimate["value"] else "none seen", ends, gain.pinned)


def _across_the_range(data: Data, figure: KeyFigure, gain: _Gain) -> KeyDifference:
    """Return a gain under the verdict of the plausible cases, which may be on another figure."""
    ranges = data["designs"][1]["plausible"]
    shares = {way: ranges["verdict"][way] for way in _WAYS if ranges["verdict"][way]}
    counts = joined([f"{way} in {cases.share(part)}" for way, part in shares.items()] or [_NO_WAY])
    verdict = f"{doubts.figure_name(data)} is {counts} of the plausible cases"
    stated = _as_stated(gain).direction
    clear = [way for way in _WAYS if shares.get(way, 0) > cases.FEW]
    direction = stated if set(clear) <= {stated} else "unclear"
    if not shares or not _ranks_the_designs(data, figure, gain):
        pinned = f"{gain.pinned}, as stated"
        return KeyDifference(direction, _roughly(gain), f"{AS_STATED}; {verdict}", pinned)
    gains = ranges["verdict"]["gain"]
    if len(clear) == 1 and (gains["low"] > 0 or gains["high"] < 0):  # whatever holds as stated
        direction = clear[0]
    elif direction == "better" and gains["low"] < 0:
        direction = "likely better"
    elif direction == "worse" and gains["high"] > 0:
        direction = "likely worse"
    span = doubts.span_of(data, 0)
    return KeyDifference(
        direction,
        _between(gains, figure),
        f"plausible range; {_roughly(gain)} as stated; {verdict}",
        life_span(span) if doubts.is_a_life(data) else doubts.shown(data, span),
    )


def _between(span: Data, figure: KeyFigure) -> str:
    """Return a gain's range. That of a ratio would be led by the cases with hardly any life."""
    ends = span["low"], span["high"]
    if figure.kind == "life":
        low, high = (_sign(end) + duration(abs(end), ROUGH_DIGITS) for end in ends)
        return f"about {high}" if low == high else f"{low} to {high}"
    low, high = (_signed(100 * end, ROUGH_DIGITS) for end in ends)
    return f"about {high} points" if low == high else f"{low} to {high} points"


def _ranks_the_designs(data: Data, figure: KeyFigure, gain: _Gain) -> bool:
    ranked_by, place = data["plausible"]["figure"], data["plausible"]["time_index"]
    is_then = place is None or not data["ages"] or data["times_s"][place] == gain.time_s
    return is_then and ranked_by == {"life": "mttf_s"}.get(figure.kind, figure.kind)


def _under_the_requirements(data: Data, found: KeyDifference) -> KeyDifference:
    if data.get("unrounded") and is_won_by_rounding(data, telling_time(data)):
        found = _noting(found, "that rests on rounding the required share to whole nodes")
        found = found._replace(direction="unclear")
    if "requirements" in guessed_kinds(data) or data.get("unrounded"):
        old, new = (requirement_clause(d["requirement"], d["network"]) for d in data["designs"])
        return _noting(found, f"the requirement was that {old}, and is now that {new}")
    return found


def _own_share(data: Data, share: Data, show: Callable[[float], str]) -> str:
    is_rough = data.get("lacks_ranges") or doubts.lead(data)
    return rough_chance(share, show) if is_rough else chance_value(share, show)


def _in_life(data: Data) -> _Gain | None:
    first, second = data["designs"]
    gain = second["gain"]["mttf_s"]
    if gain is None or upkeep.long_run(first):  # whose life ends at an outage that passes
        return None
    unit, size = time_unit(max(abs(gain["low"]), abs(gain["high"])))
    return _Gain(gain, unit, size, life_value(data, first["mttf_s"]))


def _in_availability(data: Data) -> _Gain | None:
    first, second = data["designs"]
    if (gain := second["gain"].get("availability")) is None:
        return None
    own = _own_share(data, upkeep.long_run(first)["availability"], upkeep.share_of_time)
    return _Gain(gain, *_POINTS, own)


def _in_working(data: Data, time: float) -> _Gain:
    (first, second), times = data["designs"], data["times_s"]
    place = min(range(len(times)), key=lambda place: abs(times[place] - time))
    own = _own_share(data, first["works"][place], chance)
    return _Gain(second["gain"]["works"][place], *_POINTS, own, times[place])


def _in_delivery(data: Data) -> _Gain | None:
    first, second = data["designs"]
    if (gain := second["gain"].get("delivery")) is None:
        return None
    own = _own_share(data, first["delivery"]["share"][0], arriving)
    return _Gain(gain["share"][0], *_POINTS, own)


def _in_rounds(data: Data) -> _Gain | None:
    first, second = data["designs"]
    if not rounds.runs_in_rounds(data) or not (round_s := rounds.shared_round(data["designs"])):
        return None
    own, gain = (rounds.DEATHS[0].of(one, round_s) for one in (first, second["gain"]))
    if own is None or gain is None or gain["value"] is None:
        return None
    return _Gain(gain, "rounds", 1, f"round {rounds.shown(own)}")


def _on_the_map(data: Data, figure: KeyFigure) -> KeyDifference:
    """Cutting nodes off is no way to remove a single point, so those who are come first."""
    counts = [
        {
            ("node cut off", "nodes cut off"): one["cut_off"]["count"],
            ("single point", "single points"): one["single_points"]["count"],
            ("node behind a single point", "nodes behind a single point"): one["stranded"],
        }
        for one in data["maps"]
    ]
    old, new = counts
    changed = [noun for noun in old if old[noun] != new[noun]]
    said = "on the map alone"
    if figure.kind != "map":
        said += ", since the pinned design states no life"
    if change := maps.change_of(data, 1, 2):
        said += f"; it {change}"
    if not changed:
        points = "single point", "single points"
        return KeyDifference("same", "none", said, counted(old[points], *points))
    noun = changed[0]
    more = new[noun] - old[noun]
    value = f"{'+' if more > 0 else '-'}{counted(abs(more), *noun)}"
    return KeyDifference("worse" if more > 0 else "better", value, said, counted(old[noun], *noun))
