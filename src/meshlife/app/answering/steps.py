"""A call of `improve`, and its changes as edits that can be made one by one, in any order."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np

import meshlife
from meshlife.analysis.improve.moves import renewed
from meshlife.analysis.outline import outline
from meshlife.analysis.requirements import unjudged_warnings
from meshlife.app.answering import speech
from meshlife.app.answering.bare import check_answerable
from meshlife.app.answering.rejoining import BEFORE_BUYING, MAY_REJOIN, holding_only_leaves
from meshlife.app.messages import Message
from meshlife.engines.montecarlo.workers import available_cores
from meshlife.model.arrays import Bools
from meshlife.model.errors import InputError
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import ROLES, Network
from meshlife.model.solar import is_solar
from meshlife.report.document import Document, describe
from meshlife.report.page.scene import scene
from meshlife.report.views.improve.steps import step_words
from meshlife.results.plan import Change, Plan
from meshlife.results.sizing import Resize, SizingPlan

MOST_OF_A_KIND = 20
Count = Annotated[int, msgspec.Meta(ge=0, le=MOST_OF_A_KIND)]


class Wish(msgspec.Struct, frozen=True, rename="camel"):
    """The most changes of each kind. With none at all, `improve` chooses the kinds."""

    relays: Count = 0
    sinks: Count = 0
    links: Count = 0
    upgrades: Count = 0
    upgrade_to: Annotated[str, msgspec.Meta(max_length=200)] | None = None


class Proposal(NamedTuple):
    """What a search found. The steps do not say yet whether they were accepted."""

    report: Message
    steps: list[Message]


def proposal(network: Network, wish: Wish, progress: Callable[[int, int], None]) -> Proposal:
    """Search, on all cores but one, which is left to the answers."""
    _check_improvable(network, wish)
    threads = max(available_cores() - 1, 1)
    plan = meshlife.improve(
        network, **_arguments(network, wish), threads=threads, progress=progress
    )
    assert isinstance(plan, meshlife.Plan | meshlife.SizingPlan)
    data, search = plan._brief(), secrets.token_hex(8)
    pairs = zip(step_words(data), edits_of(plan, network), strict=True)
    steps = [
        {"id": f"step-{search}-{number}", **words._asdict(), "changes": changes}
        for number, (words, changes) in enumerate(pairs, 1)
    ]
    after = plan.to_network()
    steps = [step | {"links": _links_of_added(step["changes"], after)} for step in steps]
    document = _with_its_limits(describe(data), network, has_steps=bool(steps))
    return Proposal(
        speech.report(document, network.names.tolist()), _telling_of_leaves(steps, network)
    )


def _with_its_limits(document: Document, network: Network, *, has_steps: bool) -> Document:
    """Return a plan's document with what it leaves out of account in its first line."""
    unjudged = [text for text in unjudged_warnings(network) if text in document.warnings]
    rejoining = [BEFORE_BUYING] if has_steps and network.origin.leaves_rejoin else []
    return replace(
        document,
        headline=" ".join([document.headline, *unjudged, *rejoining]),
        warnings=[text for text in document.warnings if text not in unjudged],
    )


def _telling_of_leaves(steps: list[Message], network: Network) -> list[Message]:
    """Say of each spare for a router that holds only end devices that it does."""
    if not network.origin.leaves_rejoin:
        return steps
    drawn = scene(outline(network))
    holders = {drawn["ids"][node] for node in holding_only_leaves(network, drawn)}
    return [
        step | {"gain": f"{step['gain']}. That router holds only {MAY_REJOIN}"}
        if step["changes"][0].get("beside") in holders
        else step
        for step in steps
    ]


def _links_of_added(changes: list[Message], after: Network) -> list[list[str]]:
    """Return the ends of the links that the nodes which these changes add have in the plan."""
    rows = after.rows([change["node"] for change in changes if change["kind"] == "add"])
    return after.ids[after.ends[np.isin(after.ends, rows).any(axis=1)]].tolist()


def _check_improvable(network: Network, wish: Wish) -> None:
    check_answerable(network)
    if network.in_rounds:
        raise InputError(
            "in rounds any node reaches any other already, so no new path can help",
            "Pin this design, then move or add a sink, and see the difference.",
        )
    if is_lorawan(network) and (wish.relays or wish.links) and not is_solar(network):
        raise InputError(
            "a LoRaWAN node does not relay, and sends straight to every gateway that hears it",
            "Ask for sinks or upgrades only.",
        )


def _arguments(network: Network, wish: Wish) -> dict[str, Any]:
    if is_solar(network):  # for which `improve` sizes the boxes, and makes no moves
        return {}
    counts = {
        "add_relays": wish.relays,
        "add_sinks": wish.sinks,
        "add_links": wish.links,
        "upgrade": wish.upgrades,
    }
    upgrade_to = [wish.upgrade_to] if wish.upgrade_to and wish.upgrades else []
    return {name: count for name, count in counts.items() if count} | {"upgrade_to": upgrade_to}


def edits_of(plan: Plan | SizingPlan, before: Network) -> list[list[Message]]:
    """Return the `Change`s of protocol.js for each of a plan's. Together they give its network."""
    after = plan.to_network()
    held = _baseline(before, after)
    return [[*_changes(change, before, after), *held] for change in plan.changes]


def _baseline(before: Network, after: Network) -> list[Message]:
    """Return the change that states what the search held fixed, if there is any such thing."""
    held: Message = {}
    if (is_dated := after.nodes.given("past_power")).any():
        ids, watts = after.ids[is_dated], after.nodes.own("past_power")[is_dated]
        held["pastPower"] = dict(zip(ids.tolist(), watts.tolist(), strict=True))
    if before.maintenance and after.maintenance:
        old, new = before.maintenance.horizon, after.maintenance.horizon
        if new != old:
            held["horizon"] = new
    if after.requirement.connect != before.requirement.connect:
        held["connect"] = after.requirement.connect
    return [{"kind": "baseline", **held}] if held else []


def _changes(change: Change | Resize, before: Network, after: Network) -> list[Message]:
    if change.kind == "resize":
        return [{"kind": "set", "nodes": [change.id], "values": change.values}]
    if change.kind == "upgrade":
        values = change.values | renewed(before, change.values)
        return [{"kind": "set", "nodes": [change.id], "values": values}]
    if change.ends is not None:  # of the links between two nodes, the plan's is the last
        return _recorded_links(after, (after.ends == after.rows(change.ends)).all(axis=1))[-1:]
    # A link between two new nodes is in the steps of both, and the later one makes it.
    [row] = after.rows([change.id]).tolist()
    return [_addition(change, after, row), *_recorded_links(after, (after.ends == row).any(axis=1))]


def _addition(change: Change, after: Network, row: int) -> Message:
    values, point = after.nodes.spelled(row), None
    if after.names[row] != change.id:
        values["name"] = str(after.names[row])
    if after.placed[row]:
        *point, height = after.positions[row].tolist()
        values["height"] = f"{height!r} m"
    added = {"kind": "add", "node": change.id, "role": ROLES[after.roles[row]], "point": point}
    return (
        added
        | {"values": values, "planned": True}
        | ({"beside": change.beside} if change.beside else {})
    )


def _recorded_links(network: Network, among: Bools) -> list[Message]:
    """The others follow from the positions."""
    rows = (among & (network.link_values("derived") != 1)).nonzero()[0].tolist()
    return [
        {
            "kind": "link",
            "ends": network.ids[network.ends[row]].tolist(),
            "values": network.links.spelled(row),
            "planned": True,
        }
        for row in rows
    ]
