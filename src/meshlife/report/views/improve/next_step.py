"""The one thing to do with a plan: test what it guessed, buy, or look elsewhere."""

from __future__ import annotations

from meshlife.report.document import Data
from meshlife.report.views.improve.phrases import (
    advised,
    fails_from_the_start,
    noise_may_hide_a_gain,
    only_upgrades,
)
from meshlife.report.wording import listed

_STATE_A_LIFE = (
    "Say how long the nodes last with --node-life. 'meshlife fit' finds that from records."
)
_FOR_A_LIMIT = {
    "nodes": "Try better nodes (--upgrade), or visits (--visits).",
    "budget": "Leave --budget out to learn what the target would cost.",
    "count": "Allow more changes, or other kinds.",
    "moves": "Allow other kinds of change (--add-sinks, --upgrade), or other --sites.",
}


def next_step(data: Data) -> str:
    """Return the first piece of advice that applies."""
    target, good = data["target"], advised(data)
    if target and data["invented_life"]:
        return _STATE_A_LIFE
    if target and target["verdict"] == "unsure":
        return "Run it again with more --runs."
    if data["search"]["removing"]:
        return _for_a_removal(data, good)
    if target and target["verdict"] == "missed":
        return _FOR_A_LIMIT[target["limited_by"]]
    if good:
        return _before_buying(data, good[0])
    if data.get("worthwhile"):
        return "Buy all of it or nothing. --out plan.toml writes it for 'meshlife compare'."
    if target and not data["changes"]:
        return "Leave the network as it is."
    return _without_a_purchase(data)


def _for_a_removal(data: Data, good: list[Data]) -> str:
    if good:
        return (
            f"Switch {listed([good[0]['name']])} off, and see that all report before you take it."
        )
    if data["target"]["verdict"] == "met":
        return "Keep the relays."
    return "Keep the relays. Without --remove, 'meshlife improve' finds what meets the target."


def _before_buying(data: Data, step: Data) -> str:
    guessed = {guess["kind"] for guess in data.get("guesses", ())}
    number, topology = data["changes"].index(step) + 1, step.get("topology")
    if "unseen_links" in guessed and topology and topology["bypassed"]["count"]:
        vital, other = (listed(topology[key]["names"][:1]) for key in ("bypassed", "secured"))
        return f"Before you buy, switch {vital} off and see whether {other} finds another way."
    if "unseen_links" in guessed and topology and topology["connected"]["count"]:
        other = listed(topology["connected"]["names"][:1])
        return f"Before you buy, see whether {other} reports. If so, the scan missed a link."
    if step["kind"] not in {"relay", "sink"} or step["beside"] is not None:
        return f"Start with step {number}. --out plan.toml writes the plan for 'meshlife assess'."
    hears = f"hears {listed(step['neighbours'][:1])}" if step["neighbours"] else "is heard"
    if step["site"] is None:
        return (
            f"Go to the spot of step {number}: see that a node can be mounted there, and {hears}."
        )
    return f"Before you buy, test that a node at {listed([step['site']])} {hears}."


def _without_a_purchase(data: Data) -> str:
    if data["search"]["fails_outright"] or fails_from_the_start(data):
        return "Allow more changes, other kinds (--add-sinks, --upgrade) or other --sites."
    if data["invented_life"] and only_upgrades(data):
        return _STATE_A_LIFE
    if data["invented_life"]:
        return "Nothing. To weigh several failures at once, give --node-life."
    if noise_may_hide_a_gain(data):
        return "Keep the money. More --runs would tell whether noise hides a gain."
    if "upgrade" not in data["search"]["candidates"]:
        return "Keep the layout. For better nodes, try --upgrade; for repairs, --visits."
    return "Keep the network as it is. 'meshlife assess' tells what limits it."
