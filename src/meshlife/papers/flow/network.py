"""A flow as a network for the general engines."""

from __future__ import annotations

import itertools

import numpy as np

from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.units import spell_quantity
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.parameters import FlowParameters


def to_network(flow: FlowParameters) -> Network:
    """Return the network of `flow`. A packet's copies count as one transmission, never retried."""
    if isinstance(flow.event_rate, tuple) or flow.event_rate_shape != 1:
        raise InputError(
            "a network's traffic cannot change with time", "Give one constant event_rate."
        )
    chain = Chain.of(flow)
    ids = ["source", *map(str, range(1, flow.hops)), "sink"]
    costs = np.array(chain.costs, float)
    along = np.concatenate([[0.0], np.cumsum(flow.distances)])
    network = Network.build(
        ids,
        list(itertools.pairwise(range(len(ids)))),
        roles=["leaf", *["router"] * flow.relays, "sink"],
        positions=np.column_stack([along, np.zeros(along.size)]),
        links={"pdr": chain.passes, "one_way": True},
    ).with_nodes(
        ids[:-1],
        senses=np.arange(flow.hops) == 0,
        battery=[spell_quantity(float(spare), "energy") for spare in chain.spare],
        idle_power=np.append(float(chain.sensing), np.zeros(flow.relays)),
        send_energy=costs,
        relay_energy=costs,
    )
    if flow.event_rate:
        network = network.with_nodes(["source"], report_every=np.array([1 / flow.event_rate]))
    return network.with_settings("routing", policy="fixed", retries=0).with_requirement(
        {"reach": ["source"]}
    )
