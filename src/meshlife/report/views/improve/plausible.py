"""What a plan says across its unsure inputs: often the figures are open and the decision is not."""

from __future__ import annotations

import math
from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.cases import FEW, allowance, in_cases, inputs_table, is_told, share
from meshlife.report.views.improve.phrases import (
    SHARES,
    advised,
    by_the_map,
    figure_name,
    noise_may_hide_a_gain,
    purchase,
    target_value,
)
from meshlife.report.views.ranges import chance_range, life_range
from meshlife.report.wording import amount, duration

_OUTCOMES = {"met": "met", "unsure": "too close to call", "missed": "missed"}


def _decision(data: Data) -> Data | None:
    """Return the cases of what the first line is about: the target, or else the purchase."""
    plausible = data.get("plausible")
    if not plausible:
        return None
    cases: Data | None = plausible["target"] or _bought(data)["worthwhile"]
    return cases


def _bought(data: Data) -> Data:
    gain: Data = data["plausible"]["advice"] or data["plausible"]
    return gain


def _steps(data: Data) -> list[Data]:
    return advised(data) or list(data["changes"])


def _moves(data: Data) -> bool:
    """Return whether the unsure inputs move the goal's figure at all."""
    plausible = data.get("plausible")
    return bool(plausible and any(_is_open(plausible[side]) for side in ("before", "after")))


def _is_open(span: Data) -> bool:
    return bool(span["low"] != span["high"])


def leads(data: Data) -> bool:
    """Return whether the first line speaks of the range. With an invented life, the map speaks."""
    return _told(data) is not None and _moves(data) and not by_the_map(data)


def _told(data: Data) -> Data | None:
    """Return the cases of the decision, unless it is for more runs to settle and not the range."""
    cases = _decision(data)
    if cases is None or not is_told(cases):
        return None
    if not data["target"] and noise_may_hide_a_gain(data) and not cases["fails"]:
        return None
    return cases


def _range(data: Data, span: Data) -> str:
    if data["goal"]["figure"] in {"mttf", "b10"}:
        return life_range(span)
    if data["goal"]["figure"] in SHARES:
        return chance_range(span)
    width = span["high"] - span["low"]
    places = min(max(0, -math.floor(math.log10(width / 2))), 3) if width else 1
    low, high = (f"{span[end]:,.{places}f}" for end in ("low", "high"))
    return f"about {high}" if low == high else f"{low} to {high}"


def rough_gain(data: Data, gain: float | None) -> str:
    """Return a gain as the signed change of the goal's figure, to two digits."""
    figure = data["goal"]["figure"]
    if gain is None:
        return "without bound"
    if not gain:
        return "0"
    sign = "+" if (gain > 0) != (figure == "cut_off") else "-"
    if figure in {"mttf", "b10"}:
        return sign + duration(abs(gain), 2)
    return sign + (
        f"{amount(100 * abs(gain), 2)} points" if figure in SHARES else amount(abs(gain), 2)
    )


def _gain_range(data: Data, span: Data) -> str:
    low, high = (rough_gain(data, span[end]) for end in ("low", "high"))
    return low if low == high else f"{low} to {high}"


def claim(data: Data) -> str:
    """Return the verdict across the range, starting in lower case."""
    if data["target"]:
        return _on_the_target(data)
    cases, steps = _bought(data)["worthwhile"], purchase(data, _steps(data))
    now = f"{figure_name(data)} may be {_range(data, data['plausible']['before'])}"
    though = f", though before any change {now}" if _is_open(data["plausible"]["before"]) else ""
    if data["worthwhile"] and cases["fails"] <= FEW:
        return f"buy {steps}: worth it {in_cases(cases)}{though}."
    futile = _bought(data)["both_fail"]
    if data["worthwhile"] and round(cases["fails"] - futile, 9) <= FEW:
        return (
            f"buy {steps} if the network works at all: worth it {in_cases(cases)}. "
            f"In {share(futile)}, it fails either way."
        )
    if data["worthwhile"]:
        return f"measure before you buy: {steps} would be worth it {in_cases(cases)}."
    if cases["holds"] > FEW:
        return f"buy nothing yet, but measure: {steps} would be worth it {in_cases(cases)}."
    lead = "buy nothing yet" if data["search"]["fails_outright"] else "buy nothing"
    return f"{lead}: the best plan found, {steps}, is worth it {in_cases(cases)}{though}."


def _on_the_target(data: Data) -> str:
    plausible, changes = data["plausible"], data["changes"]
    plan = "with no change"
    is_met = data["target"]["verdict"] == "met" and plausible["target"]["fails"] <= FEW
    if is_met and not changes and not data["search"]["removing"]:
        plan = "buy nothing: as it is"
    if changes and data["search"]["removing"]:
        plan = f"without {purchase(data, changes)}"
    elif changes:
        plan = f"{'with' if data['worthwhile'] else 'even with'} {purchase(data, changes)}"
    outcome = f"met {in_cases(plausible['target'])}"
    if _is_met_only_in_cases(data):  # the exit code goes by the stated inputs
        outcome = f"{_OUTCOMES[data['target']['verdict']]} on the stated inputs, and {outcome}"
    return (
        f"{plan}, the target of {target_value(data)} is {outcome}: "
        f"{figure_name(data)} may {'then ' * bool(changes)}be {_range(data, plausible['after'])}."
    )


def _is_met_only_in_cases(data: Data) -> bool:
    """Return whether the target is met in some plausible cases, but not on the stated inputs."""
    return bool(data["target"]["verdict"] != "met" and data["plausible"]["target"]["holds"])


def brief(data: Data) -> Iterator[Block]:
    """Yield what the first line leaves out: the gain, the inputs, and the stated verdict."""
    if not _moves(data):
        return
    plausible, cases = data["plausible"], _decision(data)
    sentences = [allowance(plausible["inputs"])]
    if cases is not None and not leads(data):
        what = "The target is met" if data["target"] else "The best plan is worth it"
        what = "The plan is worth it" if advised(data) and not data["target"] else what
        sentences.append(f"{what} {in_cases(cases)}.")
    if not by_the_map(data):
        sentences += _on_the_figures(data)
    yield Text(" ".join(sentences))


def _on_the_figures(data: Data) -> Iterator[str]:
    plausible = data["plausible"]
    if not leads(data):
        yield f"Across it, {figure_name(data)} may now be {_range(data, plausible['before'])}."
    elif data["changes"]:
        gain = (plausible if data["target"] else _bought(data))["gain"]
        yield f"Across it, the effect on {figure_name(data)} is {_gain_range(data, gain)}."
    if data["target"] and leads(data) and not _is_met_only_in_cases(data):
        yield f"On the stated inputs, the target is {_OUTCOMES[data['target']['verdict']]}."
    elif not data["changes"] and not data["target"]:
        yield "Changes were tried on the stated inputs alone."


def measurement(data: Data) -> str:
    """Return what to measure if the range could overturn the stated verdict, and else ""."""
    cases = _told(data)
    if cases is None:
        return ""
    is_yes = data["target"]["verdict"] == "met" if data["target"] else data["worthwhile"]
    if cases["fails" if is_yes else "holds"] <= FEW:
        return ""
    when = "buy" if advised(data) and not data["search"]["removing"] else "decide"
    return f"Before you {when}, {data['plausible']['inputs'][0]['action']}."


def blocks(data: Data) -> Iterator[Block]:
    """Yield every range and share, and the unsure inputs."""
    if not (plausible := data.get("plausible")):
        return
    yield Heading("The plausible range: what the unsure inputs leave open")
    name = figure_name(data)
    rows = [(f"{name[0].upper()}{name[1:]}, now", _range(data, plausible["before"]))]
    if data["changes"]:
        rows.append(("After the whole plan", _range(data, plausible["after"])))
        for label, part in (
            ("the whole plan", plausible),
            ("the advised steps", plausible["advice"]),
        ):
            if part:
                rows.append((f"Effect of {label}", _gain_range(data, part["gain"])))
                rows.append(("  A gain", f"in {share(part['better'])} of the plausible cases"))
            if part and part["worthwhile"]:
                rows.append(("  Worthwhile", in_cases(part["worthwhile"])))
    if plausible["target"]:
        rows.append(("The target is met", in_cases(plausible["target"])))
    yield Table(["", ""], rows, "ll")
    yield inputs_table(plausible["inputs"])
    yield Text("The other figures take the inputs as stated, and show sampling noise alone.", True)
