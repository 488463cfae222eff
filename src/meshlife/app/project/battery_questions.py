"""What the form asks once a node has a battery: without a load, a cell has no life."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.app.project.question import Choice, Question
from meshlife.model.calibrated_costs import drain_fit
from meshlife.model.columns import is_set
from meshlife.model.energy import has_batteries, on_batteries
from meshlife.model.keys import NODE_KEYS
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import Network
from meshlife.model.presets import PROTOCOLS


def about(network: Network) -> Iterator[Question]:
    """Yield the questions on what drains the cells. In rounds, the first-order radio does."""
    if not has_batteries(network) or network.in_rounds:
        return
    shared = network.defaults.get("node", {})
    yield Question(
        "protocol",
        "The protocol",
        "It says how much a radio listens, which drains most cells. It is for the nodes that have "
        "none of their own, and for a sink that has a cell.",
        [Choice(name, name, f"With it, {one.listening}.") for name, one in PROTOCOLS.items()],
        value=shared.get("protocol", ""),
        lacking=_lacks_protocol(network),
    )
    every = shared.get("report_every")
    yield Question(
        "report_every",
        "The time between two reports of a node",
        "Sending and relaying them drain the cells too. If it is empty, only listening counts.",
        example="5 min",
        value="" if every is None else NODE_KEYS["report_every"].spell(every),
    )


def _lacks_protocol(network: Network) -> bool:
    if is_lorawan(network) or drain_fit(network) is not None:
        return False
    has_load = is_set(network.node_values("protocol")) | is_set(network.node_values("idle_power"))
    return bool((on_batteries(network) & ~has_load).any())
