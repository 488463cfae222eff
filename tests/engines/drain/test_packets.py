"""The fluid model against a simulation of single packets that shares no code with it."""

import math
import random

import networkx as nx
import numpy as np
import simpy
from engines.drain.drain_cases import drain_of

from meshlife.analysis.findings.delivery import delivery
from meshlife.analysis.simulators.battery import BatterySimulator
from meshlife.model.network import Network
from meshlife.model.policies import POLICIES

PDR = {
    ("gw", "a"): 0.9,
    ("gw", "b"): 0.7,
    ("a", "b"): 0.8,
    ("a", "c"): 0.75,
    ("b", "d"): 0.85,
    ("c", "d"): 0.65,
    ("c", "e"): 0.6,
    ("d", "e"): 0.95,
}
JOULES = {"a": 3.0, "b": 6.0, "c": 5.0, "d": 5.0, "e": 1.2}
IDLE, TRANSMIT, RECEIVE, RETRIES = 2e-4, 1e-3, 6e-4, 1


class PacketMesh:
    """Each node reports about once a second, tries each hop twice, and reroutes after a death."""

    def __init__(self, seed):
        self.rng, self.env = random.Random(seed), simpy.Environment()
        self.graph = nx.Graph((a, b, {"pdr": p, "etx": p**-2}) for (a, b), p in PDR.items())
        self.spent, self.lost = dict.fromkeys(self.graph, 0.0), {}
        self.made, self.arrived = dict.fromkeys(JOULES, 0), dict.fromkeys(JOULES, 0)
        self.reroute()
        for node in JOULES:
            self.env.process(self.report(node))
        self.env.run()

    def reroute(self):
        paths = nx.single_source_dijkstra_path(self.graph, "gw", weight="etx")
        self.parent = {node: path[-2] for node, path in paths.items() if node != "gw"}
        self.lost = dict.fromkeys(JOULES.keys() - self.parent.keys(), self.env.now) | self.lost

    def pay(self, node, joules):
        self.spent[node] += joules
        if node in self.graph and self.spent[node] + IDLE * self.env.now > JOULES.get(
            node, math.inf
        ):
            self.graph.remove_node(node)
            self.reroute()

    def hop(self, node):
        """Return the parent if it got the packet."""
        parent, got = self.parent[node], False
        pdr = self.graph[node][parent]["pdr"]
        for _ in range(RETRIES + 1):
            self.pay(node, TRANSMIT)
            if self.rng.random() < pdr:
                got = True
                self.pay(parent, RECEIVE)
                if self.rng.random() < pdr:
                    break
        return parent if got else None

    def report(self, source):
        while source in self.parent:
            node, intact = source, not self.lost
            while node in self.parent:
                node = self.hop(node)
            self.made[source] += intact
            self.arrived[source] += intact and node == "gw"
            yield self.env.timeout(self.rng.expovariate(1.0))


def test_single_packets_give_the_same_lives_and_delivery():
    network = Network.from_links(PDR, sinks=["gw"], pdr=list(PDR.values())).with_nodes(
        JOULES,
        battery=[f"{joules} J" for joules in JOULES.values()],
        idle_power=f"{IDLE} W",
        report_every="1 s",
        send_energy=f"{TRANSMIT} J",
        relay_energy=f"{TRANSMIT + RECEIVE} J",
    )
    network = network.with_settings("routing", retries=RETRIES)
    drain, rows = drain_of(network), network.rows(JOULES)
    fluid = drain.run(POLICIES["min_etx"], drain.draw(0, 0, 1), 0).lost[0, rows]
    meshes = [PacketMesh(seed) for seed in range(40)]
    lives = np.array([[mesh.lost[node] for node in JOULES] for mesh in meshes])
    assert len(set(fluid.round())) >= 3  # so routes were repaired on the way
    # One packet is 0.1% of a cell, and 40 runs leave a standard error of up to 0.6%.
    assert np.abs(lives.mean(axis=0) / fluid - 1).max() < 0.025

    shares = delivery(BatterySimulator(network)).value[rows]
    for node, share in zip(JOULES, shares, strict=True):
        made, arrived = (
            sum(getattr(m, name)[node] for m in meshes) for name in ("made", "arrived")
        )
        assert abs(arrived / made - share) < 5 * math.sqrt(share * (1 - share) / made)
