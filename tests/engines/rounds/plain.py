"""The policies and the bill once more, in plain Python, to check the kernels by."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np

from meshlife import Network
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo import draws
from meshlife.engines.rounds.records import ELECTION

SINK = 0
BITS = 2000


def field(size=20, seed=1, battery="0.02 J", radio="first-order", **routing):
    points = np.random.default_rng(seed).uniform([-40, 40], [40, 120], (size, 2))
    network = Network.build(
        ["sink", *range(1, size + 1)], positions=np.vstack([[0, 0], points])
    ).with_sinks(["sink"])
    network = network.with_settings("radio", preset=radio, packet_size=f"{BITS} bits")
    network = network.with_settings("routing", round="1 s", **routing)
    return network.with_defaults(node={"battery": battery}).relinked()


def engine(network, routing=None):
    return Study.of(network, routing=routing).simulator.rounds


class Plain:
    """One life. `plan` gives each living node's parent, or leaves it out if it is cut off."""

    def __init__(self, network, seed, run, *, d4=False):
        self.rounds, self.d4 = engine(network), d4
        self.points = network.positions.tolist()
        self.source = int(draws.stream(seed, run, ELECTION))
        joules = self.rounds.energy.mean_capacity
        extra = self.rounds.options.extra_energy * self.rounds.is_advanced
        self.energy = {v: joules[v] * (1 + extra[v]) for v in range(1, len(network))}
        self.alive, self.lost = sorted(self.energy), {}
        self.left, self.messages, self.readings = [sum(self.energy.values())], 0, 0

    def draw(self, v, number):
        word = np.uint64((self.source + number * int(draws.GOLDEN)) % 2**64)
        return draws.uniform(np.uint64(draws.scramble(word)), self.rounds.problem.nodes.keys[v])

    def distance(self, a, b):
        return math.dist(self.points[a], self.points[b])

    def amplifier(self, a, b):
        d = self.distance(a, b)
        if not self.d4:
            return BITS * 100e-12 * d**2
        return BITS * (10e-12 * d**2 if d < math.sqrt(10 / 0.0013) else 0.0013e-12 * d**4)

    def nearest(self, v, others):
        return min(sorted(others), key=lambda other: self.distance(v, other))

    def clusters(self, heads):
        return {v: SINK if v in heads or not heads else self.nearest(v, heads) for v in self.alive}

    def live(self, plan, *, fuses=True):
        number = 0
        while parents := plan(self, number):
            self.lost |= dict.fromkeys(set(self.alive) - set(parents), number)
            number += 1
            self.bill(parents, number, fuses)
        self.lost |= dict.fromkeys(self.alive, number)
        return self

    def bill(self, parents, number, fuses):
        paths = {}
        for v in parents:
            paths[v] = [v]
            while parents[paths[v][-1]] != SINK:
                paths[v].append(parents[paths[v][-1]])
        for v, parent in parents.items():
            children = list(parents.values()).count(v)
            behind = sum(v in path for path in paths.values()) - 1
            send = BITS * 50e-9 + self.amplifier(v, parent)
            if fuses:
                fusing = (children + 1) * BITS * 5e-9 if children else 0
                cost = children * BITS * 50e-9 + fusing + send
            else:
                cost = behind * BITS * 50e-9 + (behind + 1) * send
            self.energy[v] -= min(cost, self.energy[v])
        self.alive = [v for v in sorted(parents) if self.energy[v] > 0]
        self.lost |= dict.fromkeys(set(parents) - set(self.alive), number)
        arrived = [path for path in paths.values() if set(path) <= set(self.alive)]
        self.readings += len(arrived)
        self.messages += len({path[-1] for path in arrived}) if fuses else len(arrived)
        self.left.append(sum(self.energy.values()))


def direct(life, _):
    return dict.fromkeys(life.alive, SINK)


def min_energy(hop=0.0):
    def plan(life, _):
        graph = nx.complete_graph([SINK, *life.alive])
        paths = nx.shortest_path(graph, SINK, weight=lambda a, b, _: hop + life.amplifier(a, b))
        return {v: paths[v][-2] for v in life.alive}

    return plan


def static_clusters(count):
    first = {}

    def spread(life, heads):
        return sum(life.distance(v, life.nearest(v, heads)) ** 2 for v in life.alive)

    def plan(life, number):
        if number == 0:
            heads = set(sorted(life.alive, key=lambda v: life.draw(v, 0))[:count])
            while True:
                swaps = [heads - {old} | {new} for old in heads for new in set(life.alive) - heads]
                best = min(swaps, key=lambda swapped: spread(life, swapped))
                if spread(life, best) >= spread(life, heads):
                    break
                heads = best
            first.update(life.clusters(heads))
        return {v: first[v] for v in life.alive if first[v] in {SINK, *life.alive}}

    return plan


def rotating_heads(epoch, advanced_epoch=None):
    has_led = {}  # the number of the epoch in which each node last did

    def plan(life, number):
        heads = set()
        for v in life.alive:
            length = advanced_epoch if advanced_epoch and life.rounds.is_advanced[v] else epoch
            may_lead = has_led.get(v) != number // length
            if may_lead and life.draw(v, number) < 1 / (length - number % length):
                heads.add(v)
                has_led[v] = number // length
        return life.clusters(heads)

    return plan


def pegasis(life, number):
    if not life.alive:
        return {}
    chain = [max(life.alive, key=lambda v: life.distance(v, SINK))]
    while rest := set(life.alive) - set(chain):
        chain.append(life.nearest(chain[-1], rest))
    leader = chain.index(life.alive[number % len(chain)])
    halves = [*pairwise(chain[: leader + 1]), *pairwise(chain[leader:][::-1])]
    return dict(halves) | {chain[leader]: SINK}
