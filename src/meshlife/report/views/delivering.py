"""What `compare` and `sweep` say of the reports that arrive in each design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from meshlife.model.estimate import LEAST_DELIVERY_GAIN
from meshlife.report.document import Data
from meshlife.report.views.maps import Column
from meshlife.report.views.measures import Measure, delivery_of
from meshlife.report.wording import is_noise

_NOTABLE_GAIN = 0.01  # of a design that wins anyway


class Lead(NamedTuple):
    """Of two designs, by their places, the one that delivers more and the other."""

    ahead: int
    behind: int
    size: float


def telling(data: Data) -> Measure | None:
    """Return the delivery, if it tells some designs apart beyond noise."""
    measure = delivery_of(data)
    if measure is None:
        return None
    if measure.gains:
        differs = any(
            abs(g["value"]) >= LEAST_DELIVERY_GAIN and not is_noise(g) for g in measure.gains
        )
        return measure if differs else None
    return measure if _lead(measure, *reversed(measure.ends)) else None


def columns(data: Data) -> Iterator[Column]:
    """Yield the delivery of each design, if all have one."""
    if measure := delivery_of(data):
        yield measure.heading, measure.cells


def _lead(measure: Measure, ahead: int, behind: int) -> Lead | None:
    """Return the lead of one design over another, if it is beyond noise."""
    if measure.gains and 0 in {ahead, behind} and ahead != behind:
        gain = measure.gains[ahead + behind - 1]
        size, is_clear = gain["value"] if ahead else -gain["value"], not is_noise(gain)
    else:
        more, less = measure.values[ahead], measure.values[behind]
        size, is_clear = more["value"] - less["value"], more["low"] > less["high"]
    return Lead(ahead, behind, size) if is_clear and size >= LEAST_DELIVERY_GAIN else None


def _greatest_lead(measure: Measure, winner: int | None) -> Lead | None:
    """Return the greatest lead over the winner or, if there is none, of any design."""
    rows = range(len(measure.values))
    for losers in ([] if winner is None else [winner], [0, measure.ends[0]]):
        leads = [lead for a in rows for b in losers if (lead := _lead(measure, a, b))]
        if leads:
            return max(leads, key=lambda lead: lead.size)
    return None


def _clause(data: Data, measure: Measure, lead: Lead, adverb: str = "") -> str:
    ahead, behind = (data["designs"][row]["name"] for row in lead[:2])
    more, less = (measure.say(measure.values[row]) for row in lead[:2])
    return f"{ahead} {adverb}delivers more: {measure.name} is {more}, against {less} with {behind}."


def claim(data: Data) -> tuple[str, str] | None:
    """Return which design of a comparison delivers most and what to do, if one clearly does."""
    measure = telling(data)
    if measure is None or (lead := _greatest_lead(measure, 0)) is None:
        return None
    name = data["designs"][lead.ahead]["name"]
    step = f"Assess {name}, to see whose reports it still loses."
    if lead.ahead == 0:
        step = f"Keep {name}, unless another design has merits that are not modelled."
    return _clause(data, measure, lead), step


def beside(data: Data, winner: int | None) -> str:
    """Return a sentence to follow the verdict of another figure, if delivery adds to that."""
    measure = telling(data)
    if measure is None or (lead := _greatest_lead(measure, winner)) is None:
        return ""
    stated = "as stated, " if data.get("plausible") else ""
    if lead.behind == winner:
        return f"But {stated}{_clause(data, measure, lead)}"
    if winner is not None and lead.size < _NOTABLE_GAIN:
        return ""
    return stated.capitalize() + _clause(
        data, measure, lead, "also " if lead.ahead == winner else ""
    )


def disagrees(data: Data, winner: int) -> bool:
    """Return whether some design delivers clearly more than the winner by another figure."""
    measure = telling(data)
    return measure is not None and any(
        _lead(measure, row, winner) for row in range(len(measure.values))
    )


def before_the_map(data: Data, of_maps: str) -> str:
    """Return the claim of the maps alone, led by delivery at the start if that differs."""
    measure = telling(data)
    if measure is None:
        return of_maps
    if data["kind"] == "compare" and (found := claim(data)):
        return f"{found[0]} On the map, {of_maps}"
    names = [design["name"] for design in data["designs"]]
    return f"{measure.span(names)}. On the map, {of_maps}"
