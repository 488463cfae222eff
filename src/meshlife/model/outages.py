"""A fit of presence in use: its outages as shocks, and what the nodes' `up` rests on.

`Network.node_values` reads the nodes' shares from the calibration itself, so that they are never
mistaken for values that the user stated.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Bools
from meshlife.model.calibration.presence import PresenceFit
from meshlife.model.network import SINK, Network, Outage, Shock, is_stated
from meshlife.model.notes import Note, listed, noted


class Basis(NamedTuple):
    """How many nodes, sinks aside, have their `up` from each source."""

    measured: int
    fitted: int
    stated: int
    preset: int


def presence_of(network: Network) -> PresenceFit | None:
    """Return the network's fit of presence, if it has one."""
    return None if network.calibration is None else network.calibration.presence


def with_outages(network: Network) -> Network:
    """Give a network the shocks of its calibration, in place of those of any earlier one.

    A shock that the user gave the same name stands, and so does one that a what-if let strike.
    """
    stated = tuple(s for s in network.shocks if not isinstance(s, Outage) or s.up == 0)
    names = {shock.name for shock in stated}
    fitted = (shock for shock in _shocks(network) if shock.name not in names)
    return replace(network, shocks=(*stated, *fitted))


def without_presence(network: Network) -> Network:
    """Return the network without its passing outages, whether of one node or of many."""
    if network.calibration is None:
        return network
    return with_outages(replace(network, calibration=replace(network.calibration, presence=None)))


def for_visits(network: Network) -> Network:
    """Leave out the outages of a network that is visited, and warn of it.

    A crew would replace every node that they took down, and so seem to end them for good.
    """
    if presence_of(network) is None or network.maintenance is None:
        return network
    text = (
        "The measured outages are left out, since they pass without a visit: the network works "
        "less of the time. Assess it without [maintenance] to see how much they take."
    )
    return without_presence(network).with_notes(Note("warning", text))


def stated_shocks(network: Network) -> list[Shock]:
    """Return the shocks that the calibration would not make anew."""
    fitted = _shocks(network)
    return [shock for shock in network.shocks if shock not in fitted]


def basis(network: Network) -> Basis:
    """Count the nodes by what their `up` rests on."""
    others = network.roles != SINK
    stated = int((others & is_stated(network, "up")).sum())
    rest = int(others.sum()) - stated
    if (fit := presence_of(network)) is None:
        return Basis(0, 0, stated, rest)
    measured = int((_measured(network, fit) & ~is_stated(network, "up")).sum())
    return Basis(measured, rest - measured, stated, 0)


def presence_notes(network: Network) -> list[Note]:
    """Say what the shares of time up rest on, and which measurements the user's values hide."""
    if (fit := presence_of(network)) is None:
        return []
    counts = basis(network)
    shocks = [
        f"{s.name} ({1 - s.up:.1%} of the time)" for s in network.shocks if isinstance(s, Outage)
    ]
    text = (
        f"Nodes' shares of time up: {counts.measured:,} measured, {counts.fitted:,} fitted (the "
        f"site's {fit.pooled_up:.1%}) and {counts.stated:,} stated."
    )
    if shocks:
        text += f" Measured shocks: {listed(shocks)}."
    # A node that is down for certain is a what-if, and no rival of its measurement.
    hidden = _measured(network, fit) & is_stated(network, "up") & (network.node_values("up") > 0)
    taken = {shock.name for shock in network.shocks if not isinstance(shock, Outage)}
    replaced = [outage.name for outage in fit.outages if outage.name in taken]
    return [
        Note("assumption", text),
        *noted(
            "warning",
            hidden.sum(),
            "A stated 'up' hides the measured share of {node}: {}. Leave it out to use {it|them}.",
            listed(network.names[hidden].tolist(), 3, quote=True),
        ),
        *noted(
            "warning",
            len(replaced),
            "{stated shock} {hides|hide} the measured outage of the same name: {}.",
            listed(replaced, quote=True),
        ),
    ]


def _measured(network: Network, fit: PresenceFit) -> Bools:
    listed_there = np.array([node in fit.measured for node in network.ids.tolist()], bool)
    return listed_there & (network.roles != SINK)


def _shocks(network: Network) -> list[Outage]:
    if (fit := presence_of(network)) is None:
        return []
    ids = network.ids.tolist()
    unmeasured = set(network.ids[~_measured(network, fit) & (network.roles != SINK)].tolist())
    shocks = []
    for outage in fit.outages:
        struck = set(ids if outage.nodes is None else outage.nodes)
        if outage.strikes_unmeasured:
            struck |= unmeasured
        if members := [node for node in ids if node in struck]:
            strikes_new = outage.nodes is None or outage.strikes_unmeasured
            shocks.append(Outage(outage.name, members, outage.up, strikes_new_nodes=strikes_new))
    return shocks
