"""The one thing to do after an assessment: test what it guessed, or else mend its weakest point."""

from __future__ import annotations

from meshlife.report.document import Data
from meshlife.report.views import batteries
from meshlife.report.views.assess import delivery, plausible, sun
from meshlife.report.views.assess.sections import (
    NEAR_THE_CEILING,
    common_cause,
    never_works,
    newly_cut_off,
    node_name,
    worst_point,
)
from meshlife.report.views.unknowns import guessed_kinds, step_for_a_guess
from meshlife.report.wording import counted, listed

_HEED_THE_WARNINGS = "Look into the warnings: the answer holds only if the input is right."


def next_step(data: Data) -> str:
    """Return the first piece of advice that applies."""
    guessed = guessed_kinds(data)
    summary = data["summary"]
    if "what_if" in data and newly_cut_off(data)["count"]:
        return _for_a_change(data, guessed)
    if never_works(data) and summary["cut_off_already"]["count"]:
        return _for_the_cut_off(data, guessed)
    if step := delivery.next_step(data):
        return step
    if never_works(data) and "what_if" in data:
        return "Check the requirement (--require): it stays that of the whole network."
    if step := batteries.step_for_a_weak_link(data):
        return step
    if step := step_for_a_guess(data, ("harvest", "clear_sky", "hop_limit"), ages=summary["ages"]):
        return step
    for check in data.get("rules", {}).get("checks", []):
        if "remedy" in check:
            return str(check["remedy"])
    breaks_rules = "rules" in data and not data["rules"]["passed"]
    is_broken = breaks_rules or summary["cut_off_already"]["count"]
    if not is_broken and "sun" in data and not never_works(data):
        return _for_solar_nodes(data, guessed)
    if not is_broken and plausible.fails_throughout(data):
        return "Mend it first, as it fails across the range: 'meshlife improve' finds what helps."
    if not is_broken and plausible.is_worth_measuring(data):
        return plausible.measurement(data)
    if step := step_for_a_guess(data, ("hardware",), ages=summary["ages"]):
        return step
    if breaks_rules:
        return "Mend the rules that fail. The JSON lists the nodes that break each."
    if summary["cut_off_already"]["count"]:
        return _for_the_cut_off(data, guessed)
    if not summary["invented_life"] and (part := common_cause(data)):
        return _for_a_common_cause(part)
    is_in_doubt = summary["invented_life"] or "unseen_links" in guessed
    may_pay = is_in_doubt or not _is_near_the_ceiling(data)
    if may_pay and (worst := worst_point(data)):
        return _for_a_weak_point(data, worst, guessed)
    if may_pay and (points := delivery.single_points(data))["count"]:
        who = node_name({"name": points["names"][0]})
        if "lorawan" in data:
            return f"Only {who} hears some nodes well enough: try 'meshlife improve --add-sinks 1'."
        return f"The nodes behind {who} lack a second route that is good enough. Add a relay there."
    return batteries.next_step(data) or _for_a_sound_layout(data, guessed)


def _for_solar_nodes(data: Data, guessed: set[str]) -> str:
    """Mend the larger cause of the outage first, unless a measurement may change what that is."""
    if step := sun.step_for_other_causes(data):
        return step
    if plausible.is_worth_measuring(data) and not plausible.fails_throughout(data):
        return plausible.measurement(data)
    if step := sun.step_for_the_weather(data):
        return step
    if data["sun"]["variation"] == "none":
        return "Leave out vary = false in [weather], to try winters worse than the file's."
    if step := step_for_a_guess(data, ("hardware",), ages=True):
        return step
    worst = worst_point(data)
    return _for_a_weak_point(data, worst, guessed) if worst else sun.TRY_SMALLER


def _is_near_the_ceiling(data: Data) -> bool:
    summary = data["summary"]
    is_a_life = summary["ages"] and "maintenance" not in data
    return bool(is_a_life and (summary["share_of_ceiling"] or 0) >= NEAR_THE_CEILING)


def _for_a_common_cause(part: Data) -> str:
    name = listed([part["name"]])
    if "shock" in part:
        return f"Protect or move the nodes that the shock {name} takes."
    return f"Make the sink {name} more reliable, or try 'meshlife improve --add-sinks 1'."


def _for_a_change(data: Data, guessed: set[str]) -> str:
    who = node_name({"name": newly_cut_off(data)["names"][0]})
    change = data["what_if"]["designs"][1]["name"]
    if guessed & {"unseen_links", "range"}:
        return f"Before you buy anything, test on site whether {who} gets through {change}."
    return f"Give {who} a path that still works {change}."


def _for_the_cut_off(data: Data, guessed: set[str]) -> str:
    dark = data["summary"]["cut_off_already"]
    who = node_name({"name": dark["names"][0]})
    if "unseen_links" in guessed:
        return f"See whether {who} still reports. If it does, the scan missed a link: scan again."
    if guessed & {"range", "presets"}:
        return f"Test on site whom {who} can hear, since no link here was measured for it."
    if data["warnings"] and not data["network"]["links"]:
        return _HEED_THE_WARNINGS
    if hops := data["requirement"].get("max_hops"):
        return f"Check the links of {who}, and the limit of {counted(hops, 'hop')} (--max-hops)."
    return f"Check that the input has the links of {who}. 'meshlife improve' finds new ones."


def _for_a_weak_point(data: Data, point: Data, guessed: set[str]) -> str:
    who, other = node_name(point), listed(point["stranded"][:1])
    if "unseen_links" in guessed:
        return (
            f"Before you buy anything, switch {who} off and see whether {other} finds another way."
        )
    if "range" in guessed and data["summary"]["invented_life"]:
        return f"Test on site whether {other} gets through without {who}. The range is a guess."
    second = "sink" if point["role"] == "sink" else "path"
    return f"The nodes behind {who} lack a second {second}. 'meshlife improve' tells if one pays."


def _for_a_sound_layout(data: Data, guessed: set[str]) -> str:
    summary = data["summary"]
    if never_works(data):
        return "Check the requirement (--require) against the nodes that there are."
    if summary["invented_life"]:
        return _for_a_sound_map(data, guessed)
    if "maintenance" in data:
        return "'meshlife improve --visits --target SHARE' finds how seldom you may come."
    if _is_near_the_ceiling(data):
        more = "more gateways" if "lorawan" in data else "relays"
        return f"Buy no {more} for a longer life. Look to better nodes or sinks, or to visits."
    if "lorawan" in data:
        return "'meshlife improve --add-sinks 1' tells whether another gateway is worth buying."
    return "'meshlife improve' tells whether more relays or links are worth buying."


def _for_a_sound_map(data: Data, guessed: set[str]) -> str:
    if guessed & {"range", "presets"}:
        return "Test the longest links on site, since none of them was measured."
    if not data["network"]["sinks"]:
        return "If one node collects the data, name it with --sink. For a life, give --node-life."
    if data["warnings"]:
        return _HEED_THE_WARNINGS
    return "Nothing, for any one failure. To learn how long it lasts, give --node-life."
