"""How the second of two compared designs differs from the first, in one key figure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from meshlife.model.errors import InputError
from meshlife.model.units import time_unit
from meshlife.report.document import Data
from meshlife.report.views import cases, maps, upkeep
from meshlife.report.views.key_figures import KeyFigure, chance_value, interval, life_value
from meshlife.report.views.rounds import figures as rounds
from meshlife.report.views.shares import arriving
from meshlife.report.views.unknowns import guessed_kinds
from meshlife.report.wording import (
    amount,
    counted,
    duration,
    is_noise,
    joined,
    requirement_clause,
)

Direction = Literal["better", "worse", "same", "unclear"]

PIN_ANEW = "Pin this design, to compare the changes from here on."
_POINTS = "points", 0.01
_NARROW = 0.1  # of a gain


class KeyDifference(NamedTuple):
    """A paired difference as finished text. `pinned` is the first design's own figure."""

    direction: Direction
    value: str
    interval: str
    pinned: str


def key_difference(data: Data, figure: KeyFigure) -> KeyDifference:
    """Return the difference in a figure of the second design, or refuse if the first lacks it."""
    if figure.kind == "delivery":
        found = _in_delivery(data)
    elif figure.kind == "rounds":
        found = _in_rounds(data)
    elif figure.kind == "map" or data["invented_life"]:
        return _on_the_map(data, figure)
    elif figure.kind == "availability":
        found = _in_availability(data)
    elif figure.kind == "life":
        found = _in_life(data)
    else:
        found = _in_working(data, figure.time_s)
    if found is None:
        raise InputError(
            f'the pinned design has no figure to set beside "{figure.label}"', PIN_ANEW
        )
    return found._replace(interval="; ".join([found.interval, *_provisos(data, figure)]))


def _provisos(data: Data, figure: KeyFigure) -> Iterator[str]:
    if data.get("plausible") or data.get("lacks_ranges"):
        yield "with the unsure inputs as stated"
    ranked_by = (data.get("plausible") or {}).get("figure")
    if ranked_by == {"life": "mttf_s"}.get(figure.kind, figure.kind):
        verdict = data["designs"][1]["plausible"]["verdict"]
        if ways := [way for way in ("better", "worse") if verdict[way]]:
            shares = joined([f"{way} in {cases.share(verdict[way])}" for way in ways])
            yield f"{shares} of the plausible cases"
    if figure.kind in {"delivery", "rounds"}:  # which no requirement bears on
        return
    if "requirements" in guessed_kinds(data) or data.get("unrounded"):
        old, new = (requirement_clause(d["requirement"], d["network"]) for d in data["designs"])
        yield f"the requirement was that {old}, and is now that {new}"


def _of_gain(gain: Data, unit: str, size: float, pinned: str) -> KeyDifference:
    """Return a gain in a unit of this `size`, with a third digit if its interval leaves one."""
    digits = 3 if gain["high"] - gain["low"] < _NARROW * abs(gain["value"]) else 2

    def signed(value: float) -> str:
        return f"{'-' if value < 0 else '+'}{amount(abs(value) / size, digits)}"

    value = f"{signed(gain['value'])} {unit}"
    ends = interval(gain, lambda ends: f"{signed(ends['low'])} to {signed(ends['high'])} {unit}")
    if not is_noise(gain):
        return KeyDifference("better" if gain["value"] > 0 else "worse", value, ends, pinned)
    if gain["method"] == "exact":
        return KeyDifference("same", "none", ends, pinned)
    return KeyDifference("unclear", value if gain["value"] else "none seen", ends, pinned)


def _in_life(data: Data) -> KeyDifference | None:
    first, second = data["designs"]
    gain = second["gain"]["mttf_s"]
    if gain is None or upkeep.long_run(first):  # whose life ends at an outage that passes
        return None
    unit, size = time_unit(max(abs(gain["low"]), abs(gain["high"])))
    return _of_gain(gain, unit, size, life_value(data, first["mttf_s"]))


def _in_availability(data: Data) -> KeyDifference | None:
    first, second = data["designs"]
    if (gain := second["gain"].get("availability")) is None:
        return None
    own = chance_value(upkeep.long_run(first)["availability"], upkeep.share_of_time)
    return _of_gain(gain, *_POINTS, own)


def _in_working(data: Data, time: float) -> KeyDifference:
    (first, second), times = data["designs"], data["times_s"]
    place = min(range(len(times)), key=lambda place: abs(times[place] - time))
    own = chance_value(first["works"][place])
    found = _of_gain(second["gain"]["works"][place], *_POINTS, own)
    if times[place] == time:
        return found
    return found._replace(interval=f"{found.interval}; at {duration(times[place])}")


def _in_delivery(data: Data) -> KeyDifference | None:
    first, second = data["designs"]
    if (gain := second["gain"].get("delivery")) is None:
        return None
    own = chance_value(first["delivery"]["share"][0], arriving)
    return _of_gain(gain["share"][0], *_POINTS, own)


def _in_rounds(data: Data) -> KeyDifference | None:
    first, second = data["designs"]
    if not rounds.runs_in_rounds(data) or not (round_s := rounds.shared_round(data["designs"])):
        return None
    own, gain = (rounds.DEATHS[0].of(one, round_s) for one in (first, second["gain"]))
    if own is None or gain is None or gain["value"] is None:
        return None
    return _of_gain(gain, "rounds", 1, f"round {rounds.shown(own)}")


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
