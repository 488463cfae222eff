"""The first line of `compare` and `sweep` where inputs are unsure, and what to do after it."""

from __future__ import annotations

import math

from meshlife.report.document import Data
from meshlife.report.views import doubts
from meshlife.report.views.cases import FEW, is_told, share
from meshlife.report.views.ranges import uncovered

_DECIDING_SHARE = 2 / 3  # of what the inputs explain of a verdict; under it, no one decides
_MUCH_OVERLAP = 0.5  # of what two ranges span together


def with_open_guesses(data: Data) -> Data:
    """Return the result without the guesses that its ranges stand for."""
    return {**data, **uncovered(data, data["plausible"]["inputs"])}


def _cases(part: float) -> str:
    return f"{share(part)} of the plausible cases"


def _is_sure(verdict: Data, side: str) -> bool:
    """Return whether a design is "better", or "worse", in every case in which either works."""
    return bool(verdict[side] and math.isclose(verdict[side] + verdict["both_fail"], 1))


def _name(data: Data, row: int) -> str:
    return str(data["designs"][row]["name"])


def challenger(data: Data) -> int:
    """Return the place of the design to hold against the first: the best, or else its rival."""
    ranking = data["plausible"]
    others = range(1, len(data["designs"]))
    nearest = max(others, key=lambda row: doubts.span_of(data, row)["middle"])
    return int(ranking["best"] or ranking["rival"] or nearest)


def is_level(data: Data) -> bool:
    """Return whether no design beats or loses to the one it is held against, in any case."""
    verdicts = [data["designs"][row]["plausible"]["verdict"] for row in doubts.ranged_rows(data)]
    return not any(one["better"] or one["worse"] for one in verdicts if one)


def _spanned(data: Data, rows: list[int]) -> str:
    """Return the range that holds the ranges of these designs."""
    spans = [doubts.span_of(data, row) for row in rows]
    low, high = min(span["low"] for span in spans), max(span["high"] for span in spans)
    return doubts.shown(data, {"low": low, "high": high})


def _openness(data: Data, rows: list[int]) -> str:
    """Return a clause that says how open the figure of two designs is, or "" if they lie apart."""
    lows, highs = ([doubts.span_of(data, row)[end] for row in rows] for end in ("low", "high"))
    if min(highs) - max(lows) < _MUCH_OVERLAP * (max(highs) - min(lows)):
        return ""
    if doubts.is_a_life(data):
        return f", although either may last {_spanned(data, rows)}"
    return f", although for either it may be {_spanned(data, rows)}"


def level_claim(data: Data, noun: str) -> str:
    """Return that the unsure inputs move all designs alike."""
    span = _spanned(data, doubts.ranged_rows(data))
    return (
        f"no {noun} is clearly ahead in any of the plausible cases: "
        f"{doubts.figure_name(data)} may be {span}."
    )


def is_unclear(data: Data, winner: int) -> bool:
    """Return whether noise hides most cases, and none speaks against the winner as stated."""
    row = challenger(data)
    verdict = data["designs"][row]["plausible"]["verdict"]
    won, lost = ("better", "worse") if winner else ("worse", "better")
    if winner not in {0, row} or verdict[lost] or data["plausible"]["stays_best"] < 1:
        return False
    working = 1 - verdict["both_fail"]
    return not (working and is_told({"holds": verdict[won] / working, "fails": 0}))


def close_claim(data: Data, winner: str, figure: str) -> str:
    """Return that a design is better in some figure as stated, though few cases show a winner."""
    span = _spanned(data, doubts.ranged_rows(data))
    return (
        f"{winner} is better in {figure} with the inputs as stated, and no plausible case shows "
        f"otherwise, though most are too close to call: {doubts.figure_name(data)} "
        f"may be {span}."
    )


def claim_of_comparison(data: Data) -> str:
    """Return how often the challenger beats the first design, and by how much."""
    row = challenger(data)
    verdict = data["designs"][row]["plausible"]["verdict"]
    (less, loser), (more, winner) = sorted([(verdict["worse"], 0), (verdict["better"], row)])
    names = _name(data, winner), _name(data, loser)
    if not more:
        span = _spanned(data, [0, row])
        claim = (
            f"{names[1]} is level with {names[0]} in all of the plausible cases: "
            f"{doubts.figure_name(data)} may be {span}."
        )
    elif more <= FEW:  # noise alone gives a lead in as many
        claim = (
            f"{names[1]} is level with {names[0]}, or too close to call, in "
            f"{_cases(1 - more - less)}: {doubts.figure_name(data)} may be "
            f"{_spanned(data, [0, row])}."
        )
    elif less > FEW:
        claim = (
            f"the verdict on {doubts.figure_name(data)} is open: {names[0]} is better in "
            f"{_cases(more)}, and {names[1]} in {share(less)}. {_decider(data)}"
        )
    else:
        claim = _clear_claim(data, row, winner, more) + _other_cases(verdict, names[1])
    if data["plausible"]["stays_best"] == 0:
        claim += (
            f" Only with the inputs as stated is {_name(data, data['plausible']['best'])} best."
        )
    return claim + _of_the_others(data, row)


def _clear_claim(data: Data, row: int, winner: int, part: float) -> str:
    """Return that one of two designs wins in this share of the cases, and loses in hardly any."""
    loser = _name(data, 0 if winner else row)
    if doubts.is_delivery(data):
        more, less = (_spanned(data, [one]) for one in (winner, row - winner))
        return (
            f"{_name(data, winner)} delivers more in {_cases(part)}, by "
            f"{_margin(data, row, winner)}: {doubts.figure_name(data)} may be {more}, against "
            f"{less} with {loser}."
        )
    if doubts.is_a_life(data):
        beats = "lasts longer" if len(data["designs"]) == 2 else f"lasts longer than {loser}"
    else:
        beats = f"is ahead of {loser} in {doubts.figure_name(data)}"
    by = f", by {margin}" if (margin := _margin(data, row, winner)) else ""
    return f"{_name(data, winner)} {beats} in {_cases(part)}{by}{_openness(data, [0, row])}."


def _other_cases(verdict: Data, loser: str) -> str:
    """Return sentences on the cases that the winner does not win."""
    rest = ""
    if lost := min(verdict["better"], verdict["worse"]):
        rest += f" In {share(lost)}, {loser} is ahead."
    if verdict["both_fail"]:
        rest += f" In {share(verdict['both_fail'])}, both fail."
    if not math.isclose(verdict["better"] + verdict["worse"] + verdict["both_fail"], 1):
        rest += " The other cases are too close to call."
    return rest


def _margin(data: Data, row: int, winner: int) -> str:
    """Return by how much the winner leads, of the first design and the one in `row`."""
    ranges = data["designs"][row]["plausible"]
    if ratio := ranges["life_ratio"]:
        low, high = (math.inf if ratio[end] is None else ratio[end] for end in ("low", "high"))
        if winner == 0:
            low, high = (1 / end if end else math.inf for end in (high, low))
        return doubts.ratio_range(low, high)
    low, high = ranges["verdict"]["gain"]["low"], ranges["verdict"]["gain"]["high"]
    return doubts.points_range(low, high) if winner else doubts.points_range(-high, -low)


def _of_the_others(data: Data, row: int) -> str:
    """Return a sentence on whether the best of three designs or more stays best."""
    ranking = data["plausible"]
    best, rival = ranking["best"], ranking["rival"]
    if len(data["designs"]) == 2 or {best, rival} == {0, row}:
        return ""
    if rival is None:
        return f" No design beats {_name(data, best)} in any."
    beaten = 1 - ranking["stays_best"]
    return f" But {_name(data, best)} is beaten in {share(beaten)}, mostly by {_name(data, rival)}."


def claim_of_sweep(data: Data) -> str:
    """Return whether the best setting stays best, and its range beside that of the worst."""
    ranking, rows = data["plausible"], doubts.ranged_rows(data)
    best, figure = _name(data, ranking["best"]), doubts.figure_name(data)
    span = _spanned(data, [ranking["best"]])
    if ranking["rival"] is not None:
        beaten, rival = _cases(1 - ranking["stays_best"]), _name(data, ranking["rival"])
        by = "mostly by" if len(rows) > 2 else "by"
        return (
            f"{best} is best as stated, where {figure} may be {span}, but is beaten in {beaten}, "
            f"{by} {rival}. {_decider(data)}"
        ).rstrip()
    others = [row for row in rows if row != ranking["best"]]
    worst = min(others, key=lambda row: doubts.span_of(data, row)["middle"])
    verdicts = [data["designs"][row]["plausible"]["verdict"] for row in others]
    holds = f"no setting clearly beats {best} in any of the plausible cases"
    if all(_is_sure(verdict, "worse") for verdict in verdicts):
        holds = f"{best} is best in all of the plausible cases"
        holds += " in which it works" if any(one["both_fail"] for one in verdicts) else ""
    return (
        f"{holds}: there {figure} may be {span}, against "
        f"{_spanned(data, [worst])} with {_name(data, worst)}."
    )


def _decider(data: Data) -> str:
    if not 0 < data["plausible"]["stays_best"] < 1:
        return ""
    inputs = data["plausible"]["inputs"]
    first = inputs[0]
    if first["share"] > _DECIDING_SHARE * sum(one["share"] for one in inputs):
        return f"That turns on {first['name']}."
    return f"That turns on several inputs, most of all on {first['name']}."


def step_to_settle(data: Data) -> str:
    """Return what to measure if the best design does not stay best, or else ""."""
    if data["plausible"]["stays_best"] >= 1 - FEW:
        return ""
    return f"Before you choose, {data['plausible']['inputs'][0]['action']}."


def step_to_narrow(data: Data) -> str:
    """Return what would narrow the figure if the verdict holds in every case, or else ""."""
    ranking, verdict = data["plausible"], data["designs"][challenger(data)]["plausible"]["verdict"]
    if ranking["stays_best"] < 1 or not (_is_sure(verdict, "better") or _is_sure(verdict, "worse")):
        return ""
    return (
        f"Choosing {_name(data, ranking['best'])} needs no measurement. "
        f"To narrow the range, {ranking['inputs'][0]['action']}."
    )
