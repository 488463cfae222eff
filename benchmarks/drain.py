"""The drain engine against the same fluid model written with SciPy's shortest paths."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import meshlife
from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_network
from meshlife.analysis.simulators.battery import BatterySimulator
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.records import LOW_BITS, NO_ROUTE
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats, grouped
from meshlife.model.network import Network
from meshlife.model.policies import POLICIES

BATTERY = "gamma(6480 J, 0.3)"
LOADS = {
    "relaying": {
        "idle_power": "15 uW",
        "report_every": "100 s",
        "send_energy": "0.468 mJ",
        "relay_energy": "0.672 mJ",
    },
    "listening": {"protocol": "tsch", "report_every": "1 h"},
}
LINKS = {"perfect": False, "pdr 70-100%": True}
NETWORKS = 5  # of each size: how many nodes must die depends much on the sink's surroundings
RUNS = {  # on each network: ours, and SciPy's
    "relaying": {100: (4000, 100), 1000: (1000, 40), 10_000: (64, 4)},
    "listening": {100: (4000, 40), 1000: (200, 5), 10_000: (32, 2)},
}


def network_of(nodes: int, load: str, lossy: bool, seed: int = 0) -> Network:
    network = geometric_network(nodes, seed=seed).with_requirement("at_least=1")
    network = network.with_defaults(node={"battery": BATTERY, **LOADS[load]})
    if lossy:
        pdr = np.random.default_rng(0).uniform(0.7, 1, len(network.ends))
        network = network.with_links(slice(None), pdr=pdr)
    return network


class ScipyFluid:
    """One call of Dijkstra's algorithm for each death, on a matrix that is changed in place."""

    def __init__(self, drain: Drain) -> None:
        arcs = drain.arcs[drain.arcs["cost"] < NO_ROUTE]
        self.arcs = arcs = arcs[np.lexsort([arcs["sender"], arcs["receiver"]])]
        self.energy, self.size = drain.energy, drain.problem.size
        self.costs = (arcs["cost"] >> LOW_BITS).astype(float)
        self.pairs = arcs["receiver"].astype(np.int64) * self.size + arcs["sender"]
        self.graph = csr_array((self.costs, (arcs["receiver"], arcs["sender"])), (self.size,) * 2)
        starts, order = grouped(arcs["sender"], self.size)
        self.into = np.split(order, starts[1:-1])
        self.attempts, self.copies = arcs["attempts"].copy(), arcs["copies"].copy()
        self.delivers = arcs["delivers"].copy()
        self.lossy = bool((self.attempts > 1).any())

    def power(self, routed: Floats, parents: Floats) -> Floats:
        """Sum the traffic up the tree by pointer doubling. Node 0 is the sink."""
        energy, size = self.energy, self.size
        above, offered = np.maximum(parents, 0), energy.rate * routed
        attempts = copies = 1.0
        passed, jump = np.ones(size), above
        if self.lossy:
            arc = np.searchsorted(self.pairs, above * size + np.arange(size)) % self.pairs.size
            attempts, copies, passed = self.attempts[arc], self.copies[arc], self.delivers[arc]
        while jump.any():
            offered = offered + np.bincount(jump, offered * passed, size)
            passed, jump = passed * passed[jump] if self.lossy else passed, jump[jump]
        heard = np.bincount(above, offered * copies, size)
        return energy.idle + offered * attempts * energy.transmit + heard * energy.receive

    def life(self, charge: Floats, rng: np.random.Generator) -> float:
        """Return the time until no node reaches. Noise far below one step of cost breaks ties."""
        self.graph.data[:] = self.costs + rng.random(self.costs.size) * 1e-4
        now, charge = 0.0, charge.copy()
        while True:
            _, parents = dijkstra(self.graph, indices=0, return_predecessors=True)
            routed = parents >= 0
            if not routed.any():
                return now
            power = self.power(routed, parents)
            left = np.divide(charge, power, out=np.full(self.size, np.inf), where=routed)
            dying = left.argmin()
            now += left[dying]
            charge -= power * left[dying]
            self.graph.data[self.into[dying]] = np.inf

    def lives(self, runs: int) -> Floats:
        rng = np.random.default_rng(0)
        charges = rng.gamma(0.3**-2, 6480 * 0.3**2, (runs, self.size))
        return np.array([self.life(charge, rng) for charge in charges])


def check_equal(drain: Drain) -> None:
    """With the same cells, and costs that leave no ties, both must give the same lives."""
    arcs, rng = drain.arcs.copy(), np.random.default_rng(1)
    allowed = arcs["cost"] < NO_ROUTE
    arcs["cost"][allowed] = rng.integers(2**24, 2**25, allowed.sum()) << LOW_BITS
    drain = replace(drain, arcs=arcs)
    lives, peer = drain.draw(0, 0, 3), ScipyFluid(drain)
    ours = drain.run(POLICIES["min_etx"], lives, 0).lost[:, 1:].max(axis=1)
    np.testing.assert_allclose([peer.life(charge, rng) for charge in lives.charge], ours, 1e-9)


def seconds_per_life(network: Network, runs: int, policy: str) -> tuple[float, Floats]:
    simulator = BatterySimulator(network, policy)
    simulator.lives(min(runs, 32), 0)
    seconds, lives = timed(lambda: simulator.lives(runs, 0), 2)
    return seconds / runs, lives


def race(network: Network, runs: int, peer_runs: int) -> tuple[float, float, float]:
    """Return the seconds that one life takes us and the peer, and its deaths that move routes."""
    drain = Drain.of(network, Problem.of(network))
    check_equal(drain)
    peer = ScipyFluid(drain)
    cost, ours = seconds_per_life(network, runs, "min_etx")
    seconds, theirs = timed(lambda: peer.lives(peer_runs), 2)
    error = np.concatenate([ours, theirs]).std() * math.sqrt(1 / runs + 1 / peer_runs)
    assert abs(ours.mean() - theirs.mean()) < 5 * error
    history = drain.run(POLICIES["min_etx"], drain.draw(0, 0, 32), 0)
    return cost, seconds / peer_runs, (history.dead == history.lost)[:, 1:].sum() / 32


def against_scipy() -> tuple[Section, Section]:
    rows, growth = [], []
    for load, (links, lossy) in itertools.product(LOADS, LINKS.items()):
        costs = {}
        for nodes, runs in RUNS[load].items():
            races = [race(network_of(nodes, load, lossy, seed), *runs) for seed in range(NETWORKS)]
            costs[nodes], theirs, deaths = np.mean(races, axis=0)
            ratio = theirs / costs[nodes]
            rates = f"{1 / costs[nodes]:,.0f}", f"{1 / theirs:,.1f}", f"{ratio:,.1f}"
            rows.append([load, f"{nodes:,}", links, f"{deaths:,.0f}", *rates])
        for small, large in ((100, 1000), (1000, 10_000)):
            ratio = costs[large] / costs[small]
            step = f"{small:,} to {large:,}"
            growth.append([load, step, links, f"{ratio:.1f}"])
    method = (
        "Whole lives under `min_etx` until no node reaches, draws included, on one core. Five "
        "random geometric networks of mean degree 10, with a central sink and batteries of "
        f"`{BATTERY}`. Under *relaying* (15 µW idle, a packet every 100 s) a few nodes by the sink "
        "die, and each death moves many routes. Under *listening* (`tsch`, a packet an hour) nodes "
        "die all over the field, though at 10,000 nodes relaying rules again.\n\n"
        "The peer calls `scipy.sparse.csgraph.dijkstra` at each death of a node that reaches, and "
        "sums traffic by pointer doubling. With equal cells and no ties both give the same lives "
        "to 9 digits, and the timed means agree."
    )
    speeds = "meshlife, lives/s", "SciPy, lives/s"
    columns = ["Load", "Nodes", "Links", "Deaths", *speeds, "Ratio"]
    return (
        Section("Batteries: against SciPy", method, columns, rows),
        Section(
            "Batteries: ten times the nodes",
            "The cost of one life, as above.",
            ["Load", "Nodes", "Links", "Times the cost"],
            growth,
        ),
    )


def policies() -> Section:
    runs = {"min_etx": 1000, "min_hop": 1000, "fixed": 1000, "balanced": 200, "flood": 40}
    rows = [
        [
            f"`{policy}`",
            *(
                f"{1 / seconds_per_life(network, count * 1000 // len(network), policy)[0]:,.0f}"
                for network in (network_of(nodes, "relaying", True) for nodes in (100, 1000))
            ),
        ]
        for policy, count in runs.items()
    ]
    method = "Lives a second on one core, on the networks above: relaying, with lossy links."
    return Section("Batteries: the policies", method, ["Policy", "100 nodes", "1,000 nodes"], rows)


def whole_assessment() -> Section:
    rows = []
    for load, (links, lossy) in itertools.product(LOADS, LINKS.items()):
        network = network_of(1000, load, lossy)
        meshlife.assess(network, runs=32, threads=1)
        seconds, _ = timed(lambda: meshlife.assess(network, runs=1000, threads=1))  # noqa: B023
        rows.append([load, links, f"{seconds:.1f}"])
    method = (
        "`assess(network, runs=1000)` on 1,000 nodes and one core: `min_etx`, `fixed` beside it, "
        "each node's loss and the linear programme."
    )
    columns = ["Load", "Links", "Seconds"]
    return Section("Batteries: 1,000 whole lives", method, columns, rows)


def measure() -> list[Section]:
    return [*against_scipy(), policies(), whole_assessment()]
