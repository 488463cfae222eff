"""The one thing to do with a plan: test what it guessed, buy, or look elsewhere."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.notes import interruptions
from meshlife.report.document import Data
from meshlife.report.views.improve import plausible
from meshlife.report.views.improve.phrases import (
    advised,
    aims_at_single_points,
    fails_from_the_start,
    hardly_any_cut_off,
    has_single_points,
    judged_too_early,
    noise_may_hide_a_gain,
    only_upgrades,
    other_kinds,
)
from meshlife.report.views.unknowns import STATE_A_LIFE, guessed_kinds
from meshlife.report.wording import listed

_FOR_A_LIMIT = {
    "budget": "Leave --budget out to learn what the target would cost.",
    "count": "Allow more changes, or other kinds.",
    "moves": "Allow other kinds of change ({}), or other --sites.",
}
_COUNT_FLAGS = {
    "relay": "--add-relays",
    "sink": "--add-sinks",
    "link": "--add-links",
    "upgrade": "--upgrade",
}
_BETTER_PARTS = {"life": '"life=exponential(50 years)"', "up": "up=0.9999"}


def next_step(data: Data) -> str:
    """Return the first piece of advice that applies."""
    target, good = data["target"], advised(data)
    if interruptions(data["warnings"]):
        return "Run it again to its end before you act on it."
    if target and data["invented_life"]:
        return STATE_A_LIFE
    if aims_at_single_points(data) and not good:
        left = data["single_points"]
        if left["after"]["count"] or left["unreached"]["count"]:
            return "Allow more relays, a sink (--add-sinks 1) or other --sites."
        return "Keep the network as it is. 'meshlife assess' tells what limits it."
    if measurement := plausible.measurement(data):
        return measurement
    if target and target["verdict"] == "unsure":
        return "Run it again with more --runs."
    if data["search"]["removing"]:
        return _for_a_removal(data, good)
    if target and target["verdict"] == "missed":
        limit = target["limited_by"]
        if limit == "nodes":
            return _for_frail_nodes(data)
        return _FOR_A_LIMIT[limit].format(other_kinds(data))
    if good:
        return _before_buying(data, good[0])
    if data.get("worthwhile"):
        return "Buy all of it or nothing. --out plan.toml writes it for 'meshlife compare'."
    if target and not data["changes"]:
        return "Leave the network as it is."
    return _without_a_purchase(data)


def _counts(data: Data, steps: list[Data]) -> str:
    """Return the flags that allow just so many changes, of each kind that the plan has."""
    kinds, every = [step["kind"] for step in steps], (change["kind"] for change in data["changes"])
    return " ".join(f"{_COUNT_FLAGS[kind]} {kinds.count(kind)}" for kind in dict.fromkeys(every))


def _for_frail_nodes(data: Data) -> str:
    upgrades = [change for change in data["changes"] if change["kind"] == "upgrade"]
    if not upgrades:
        flags = f"{_counts(data, data['changes'])} --upgrade 3".lstrip()
        return f"Try better nodes, with {flags}."
    part = _BETTER_PARTS.get(next(iter(upgrades[0]["values"])), "battery=mains")
    if len(data["changes"]) == data["search"]["most_changes"]:
        return f"Allow more upgrades, or name a better part, as in --upgrade-to {part}."
    return f"Name a better part, as in --upgrade-to {part}."


def _for_a_removal(data: Data, good: list[Data]) -> str:
    if good:
        return (
            f"Switch {listed([good[0]['name']])} off, and see that all report before you take it."
        )
    if data["target"]["verdict"] == "met":
        return "Keep the relays."
    return "Keep the relays. Without --remove, 'meshlife improve' finds what meets the target."


def _before_buying(data: Data, step: Data) -> str:
    guessed = guessed_kinds(data)
    number, topology = data["changes"].index(step) + 1, step.get("topology")
    if "new_nodes" in guessed:
        return "Before you buy, state defaults for the new nodes, and run it again."
    if "unseen_links" in guessed and topology and topology["bypassed"]["count"]:
        vital, other = (listed(topology[key]["names"][:1]) for key in ("bypassed", "secured"))
        return f"Before you buy, switch {vital} off and see whether {other} finds another way."
    if "unseen_links" in guessed and topology and topology["connected"]["count"]:
        other = listed(topology["connected"]["names"][:1])
        return f"Before you buy, see whether {other} reports. If so, the scan missed a link."
    if step["kind"] not in {"relay", "sink"} or step["beside"] is not None:
        out = "--out plan.toml writes the plan for 'meshlife assess'."
        if len(good := advised(data)) < len(data["changes"]):
            out = f"{_counts(data, good)} --out plan.toml writes a plan of just that size."
        return f"Start with step {number}. {out}"
    near = step["neighbours"][:1]
    if data.get("single_points") and topology:  # a way round must not rest on the bypassed
        bypassed = topology["bypassed"]["names"]
        near = [name for name in step["neighbours"] if name not in bypassed][:3]
    hears = f"hears {listed(near)}" if near else "is heard"
    if step["kind"] == "sink" and step["benefits"]:  # those who gain may be far from the site
        hears = f"gets the reports of {listed([one['name'] for one in step['benefits'][:2]])}"
    if step["site"] is None:
        return (
            f"Go to the spot of step {number}: see that a node can be mounted there, and {hears}."
        )
    return f"Before you buy, test that a node at {listed([step['site']])} {hears}."


def _without_a_purchase(data: Data) -> str:
    if data["search"]["fails_outright"] or fails_from_the_start(data):
        return f"Allow more changes, other kinds ({other_kinds(data)}) or other --sites."
    if data["invented_life"] and only_upgrades(data):
        return STATE_A_LIFE
    if data["invented_life"] and has_single_points(data):
        if data.get("single_points"):  # where long shots would decide the nodes cut off
            return "To aim at single points of failure, add --goal single_points."
        return (
            "To aim at single points of failure, add --node-up 0.99 --goal cut_off --least-gain 0."
        )
    if data["invented_life"]:
        return "Nothing. To weigh several failures at once, give --node-life."
    if noise_may_hide_a_gain(data):
        return "Keep the money. More --runs would tell whether noise hides a gain."
    if judged_too_early(data):
        return "To aim at a longer life, run it with --goal mttf."
    if others := list(_other_moves(data)):
        return f"Try {', or '.join(others)}."
    return "Keep the network as it is. 'meshlife assess' tells what limits it."


def _other_moves(data: Data) -> Iterator[str]:
    """Yield what was not tried and may help, with flags that work as they stand."""
    tried, weak = data["search"]["candidates"], data.get("weaknesses", ())
    loses_links = "replayed_links" in weak and not hardly_any_cut_off(data)
    loses_sinks = "failing_sinks" in weak or data["goal"].get("spare")
    if (loses_sinks or loses_links) and "sink" not in tried:
        yield "one more sink (--add-sinks 1)"
    if "failing_nodes" in weak and "upgrade" not in tried:
        yield "better nodes (--upgrade 3)"
    if "failing_nodes" in weak and "upgrade" not in tried and data["ages"]:
        yield "visits alone (--visits --target 99%)"
