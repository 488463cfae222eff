"""The first line of a comparison, and the one thing to do after it."""

from __future__ import annotations

import math
from typing import NamedTuple

from meshlife.report.document import Data
from meshlife.report.views import delivering, designs, doubts, maps, unsure_verdict
from meshlife.report.views.measures import Measure, measures_of
from meshlife.report.wording import is_noise, listed

_NOTABLE_SHARE = 0.25  # of a gain; if rounding makes more of it, the first line says so


class Verdict(NamedTuple):
    """A claim that starts in lower case or with a design's name, and what to do about it."""

    claim: str
    next_step: str


def verdict(data: Data, place: int) -> Verdict:
    """Return the verdict of the first figure that tells the designs apart beyond noise."""
    if maps.only_the_map_speaks(data):
        pair = len(data["designs"]) == 2
        claim = maps.claim_of_two(data) if pair else maps.claim_of_many(data, "design")
        return Verdict(delivering.before_the_map(data, claim), designs.step_for_guesses(data))
    measures = measures_of(data, place)
    measure = _telling(measures)
    by_delivery = None if measure else delivering.claim(data)
    if by_delivery:
        claim, step = by_delivery
        if other := next((m for m in measures if not m.gains and m.differs), None):
            claim += f" Beside that, {other.span([design['name'] for design in data['designs']])}."
    elif measure is None:
        claim, step = _no_winner(data, measures)
    elif _rests_on_rounding(measure):
        claim, step = _only_by_rounding(data, measure)
    else:
        claim, step = _winner(data, measure)
        if measure is not measures[0] and measures[0].gains:
            claim = f"{measures[0].name} shows no clear gain, but {claim}"
    row = _challenger(measure or measures[0]) if (measure or measures[0]).gains else 1
    winner = _winning(measure) if measure and not _rests_on_rounding(measure) else None
    is_told = by_delivery is not None
    if doubts.lead(data) and not (measure and _rests_on_rounding(measure)):
        is_told = doubts.is_delivery(data)
        as_stated = delivering.telling(data) if is_told else measure
        claim, step = _across_the_range(data, as_stated, step)
        if is_told and measure:
            claim += f" As stated, {_winner(data, measure).claim}"
        row = unsure_verdict.challenger(data)
    if winner is not None and delivering.disagrees(data, winner):
        step = "To weigh both in one figure, add a delivery to --require, and compare again."
    sentences = [
        claim,
        "" if is_told else delivering.beside(data, winner),
        _single_points(data, row),
    ]
    return Verdict(" ".join(filter(None, sentences)), designs.step_for_guesses(data) or step)


def is_won_by_rounding(data: Data, place: int) -> bool:
    """Return whether the verdict sets a lead aside, as due to rounding the required share."""
    measure = _telling(measures_of(data, place))
    return measure is not None and _rests_on_rounding(measure)


def _telling(measures: list[Measure]) -> Measure | None:
    telling = (m for m in measures if m.gains and not is_noise(m.gains[_challenger(m) - 1]))
    return next(telling, None)


def _across_the_range(data: Data, measure: Measure | None, step: str) -> Verdict:
    """Return the verdict where inputs are unsure. `measure` tells the designs apart as stated."""
    is_level = unsure_verdict.is_level(data)
    if measure is None and is_level:
        return Verdict(unsure_verdict.level_claim(data, "design"), step)
    if measure and (is_level or unsure_verdict.is_unclear(data, _winning(measure))):
        winner = data["designs"][_winning(measure)]["name"]
        return Verdict(unsure_verdict.close_claim(data, winner, measure.name), step)
    claim = unsure_verdict.claim_of_comparison(data) + (_rounding_note(measure) if measure else "")
    advice = unsure_verdict.step_to_settle(data) or unsure_verdict.step_to_narrow(data)
    return Verdict(claim, advice or step)


def _challenger(measure: Measure) -> int:
    """Return the place of the best design after the first."""
    gains = [measure.sign * gain["value"] for gain in measure.gains]
    return 1 + gains.index(max(gains))


def _winning(measure: Measure) -> int:
    challenger = _challenger(measure)
    return challenger if measure.sign * measure.gains[challenger - 1]["value"] > 0 else 0


def _half(estimate: Data) -> float:
    return math.inf if estimate["high"] is None else (estimate["high"] - estimate["low"]) / 2


def _lead(measure: Measure, ahead: int, behind: int) -> tuple[float, float]:
    """Return by how much one design leads another, and the half-width of that."""
    gains = [{"value": 0.0, "low": 0.0, "high": 0.0}, *measure.gains]
    lead = measure.sign * (gains[ahead]["value"] - gains[behind]["value"])
    return lead, math.hypot(_half(gains[ahead]), _half(gains[behind]))


def _from_rounding(measure: Measure, ahead: int, behind: int) -> float:
    """Return how much of one design's lead over another comes from rounding."""
    loss = [measure.unrounded[d]["value"] - measure.values[d]["value"] for d in (ahead, behind)]
    return loss[1] - loss[0]


def _rests_on_rounding(measure: Measure) -> bool:
    """Return whether the winner owes a clear lead, or over half of one, to the rounding."""
    if not measure.unrounded:
        return False
    winner = _winning(measure)
    for other in range(len(measure.values)):
        lead, noise = _lead(measure, winner, other)
        if lead <= noise:
            continue  # nothing is claimed of these two
        unearned = _from_rounding(measure, winner, other)
        unsure = math.hypot(_half(measure.unrounded[winner]), _half(measure.unrounded[other]))
        if lead - unearned <= max(noise, min(unearned, unsure), lead / 2):
            return True
    return False


def _only_by_rounding(data: Data, measure: Measure) -> Verdict:
    name = data["designs"][_winning(measure)]["name"]
    return Verdict(
        f"no design is clearly ahead: the lead of {name} in {measure.name} rests on rounding the "
        "required share to whole nodes.",
        "Say which nodes must report, as in --require reach=all, and compare again.",
    )


def _winner(data: Data, measure: Measure) -> Verdict:
    names = [design["name"] for design in data["designs"]]
    challenger, winner = _challenger(measure), _winning(measure)
    change = f"{measure.name} changes by {measure.show_gain(measure.gains[challenger - 1])}"
    leads = {other: _lead(measure, winner, other) for other in range(len(names))}
    close = [names[d] for d, (lead, noise) in leads.items() if d != winner and lead <= noise]
    rank = "best" if len(names) > 2 and not close else "better"
    claim = f"{names[winner]} is {rank}: from {names[0]} to {names[challenger]}, {change}."
    claim += _rounding_note(measure)
    if close:
        claim += f" It is level with {listed(close, 2)}."
    if winner == 0:
        return Verdict(
            claim, f"Keep {names[0]}, unless another design has merits that are not modelled."
        )
    return Verdict(claim, f"Assess {names[winner]}, to see what it still hangs on.")


def _rounding_note(measure: Measure) -> str:
    """Return a sentence to append if the winner owes much of its lead to the rounding."""
    if not measure.unrounded:
        return ""
    winner = _winning(measure)
    other = 0 if winner else _challenger(measure)
    share = _from_rounding(measure, winner, other) / _lead(measure, winner, other)[0]
    if share <= _NOTABLE_SHARE:
        return ""
    return f" Rounding the required share to whole nodes makes {share:.0%} of that."


def _no_winner(data: Data, measures: list[Measure]) -> Verdict:
    names = [design["name"] for design in data["designs"]]
    claim = f"no design is clearly better than {names[0]}."
    if other := next((m for m in measures if not m.gains and m.differs), None):
        claim = f"no design is clearly better in {measures[0].name}, but {other.span(names)}."
    unsure = any(gain["method"] != "exact" and gain["value"] for gain in measures[0].gains)
    if unsure:
        return Verdict(claim, "Choose by cost. More --runs would show a smaller difference.")
    return Verdict(claim, "Choose by cost and upkeep.")


def _single_points(data: Data, row: int) -> str:
    """Return a sentence on the single points that a later design adds or removes."""
    if not data.get("maps") or not (predicate := maps.change_of(data, row, 2)):
        return ""
    return f"Against the first, {data['designs'][row]['name']} {predicate}."
