"""What the form asks once a node has a battery: without a load, a cell has no life."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.app.project.question import Choice, Question
from meshlife.model.columns import is_set
from meshlife.model.energy import has_batteries
from meshlife.model.keys import NODE_KEYS
from meshlife.model.network import Network
from meshlife.model.presets import PROTOCOLS

_LOADS = ("protocol", "idle_power")


def about(network: Network) -> Iterator[Question]:
    """Yield the questions on what drains the cells. In rounds, the first-order radio does."""
    if not has_batteries(network) or network.in_rounds:
        return
    shared = network.defaults.get("node", {})
    has_load = any(is_set(network.node_values(key)).any() for key in _LOADS)
    yield Question(
        "protocol",
        "The protocol",
        "It says how much a radio listens, which drains most cells. It is for the nodes that have "
        "none of their own.",
        [Choice(name, name, f"With it, {one.listening}.") for name, one in PROTOCOLS.items()],
        value=shared.get("protocol", ""),
        lacking=not has_load,
    )
    every = shared.get("report_every")
    yield Question(
        "report_every",
        "The time between two reports of a node",
        "Sending and relaying them drain the cells too. If it is empty, only listening counts.",
        example="5 min",
        value="" if every is None else NODE_KEYS["report_every"].spell(every),
    )
