"""Packets that follow routes, and are resent on each hop until they are acknowledged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.engines.delivery.carrier import Latencies, States
from meshlife.engines.delivery.latency import Chain, Layer, arrived_by, layers, quantiles
from meshlife.engines.delivery.route_lives import route_lives
from meshlife.engines.drain.delivery import RouteFinder
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.steps import Followed, Given
from meshlife.engines.drain.traffic import link_pdr
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats
from meshlife.model.energy import has_batteries
from meshlife.model.network import SINK, Network
from meshlife.model.policies import RoutingPolicy
from meshlife.model.timing import HopTiming, hop_timing, untimed

_STEPS_AT_ONCE = 50_000
_MOST_LOAD_HOPS = 1000  # of packets that go round a loop of `parents`
_LAYER_WORK = 8e4  # of one hop of all the states that are taken at once


@dataclass(frozen=True, eq=False)
class Routed:
    """The carrier of a routing policy.

    Ties fall as in the drain engine's replication of the same number. A policy that splits traffic
    by charge takes every living node's cell as full.
    """

    network: Network
    finder: RouteFinder
    pdr: Floats  # of each of the finder's arcs
    timing: HopTiming | None
    is_exact = True

    @classmethod
    def of(cls, network: Network, problem: Problem, policy: RoutingPolicy) -> Routed:
        """Return the carrier of a network whose problem this is."""
        weighs_cells = policy.splits and has_batteries(network)
        finder = RouteFinder(Drain.of(network, problem, on_mains=not weighs_cells), policy)
        pdr = link_pdr(network, problem)[finder.links].ravel()
        return cls(network, finder, pdr, hop_timing(network))

    @property
    def problem(self) -> Problem:
        """The nodes and links."""
        return self.finder.drain.problem

    @property
    def work(self) -> float:
        """The counted work of one state, with its latency if the requirement bounds that."""
        work = 300 + 40.0 * self.problem.size + 16.0 * self.finder.links.size
        if self.network.requirement.within is None:
            return work
        return work + self.timing_work

    @property
    def timing_work(self) -> float:
        """The counted work of timing the packets of one state, which goes hop by hop."""
        steps = self.finder.most_steps
        each_hop = (5 + _LAYER_WORK / _STEPS_AT_ONCE) * steps
        return 150.0 * self.problem.size + 30.0 * steps + self._depth * each_hop

    @cached_property
    def _depth(self) -> int:
        """The most hops of a route while every part works."""
        nodes, links = (np.full((1, size), np.inf) for size in self._sizes)
        found = self.finder.follow(self._given(States.at_start(nodes, links, 0, 0)))
        return max(int(found.most_hops[0]), 0)

    @property
    def _sizes(self) -> tuple[int, int]:
        return self.problem.size, len(self.problem.links)

    @property
    def keeps_routes(self) -> bool:
        """Whether a node keeps its routes until a part of them fails.

        `parents` are given up all at once, and so is the least cost if a route gets too long.
        """
        is_limited = self.problem.criterion.max_hops and not self.finder.policy.by_hops
        return self.finder.drain.plan is None and not is_limited

    def arrivals_until(self, states: States, within: float) -> tuple[Floats, Floats]:
        """Return `arrivals`, and when the first part of each node's routes fails."""
        shares, ends = [], []
        for some in self._pieces(states):
            given = self._given(some)
            found = self.finder.follow(given, keep_steps=True)
            shares.append(self._in_time(found, within))
            ends.append(route_lives(given, found, self.finder.links))
        return np.concatenate(shares), np.concatenate(ends)

    def arrivals(self, states: States, within: float = math.inf) -> Floats:
        """Return the share of each node's packets that arrive in time, as states x nodes."""
        if within == math.inf:
            return np.nan_to_num(self.finder.follow(self._given(states)).shares)
        return np.concatenate([self._in_time(found, within) for found in self._followed(states)])

    def latencies(self, states: States) -> Latencies | None:
        """Return quantiles of each node's latency, over these states together."""
        if self.timing is None:
            return None
        pooled = [
            self._pooled(layer) for found in self._followed(states) for layer in self._layers(found)
        ]
        return quantiles(self.timing, pooled, self.problem.size)

    def busy(self, states: States, rates: Floats) -> Floats:
        """Return the mean share of each node's time or slots that these packets per second take."""
        assert self.timing is not None
        arcs, size = self.finder.arcs, self.problem.size
        packets = sum(self._packets(found, rates) for found in self._followed(states)) / len(states)
        attempts = packets * arcs["attempts"]
        sent, heard = (np.bincount(arcs[end], attempts, size) for end in ("sender", "receiver"))
        return np.maximum((sent + heard) * self.timing.frame, sent * self.timing.slotframe)

    def _given(self, states: States) -> Given:
        links = states.link_lives
        if not links.strides[0]:  # one row serves all
            links = links[:1]
        charge = self.finder.drain.energy.mean_capacity[None]
        return Given(states.dead, links, charge, states.time, states.seed, states.numbers)

    def _pieces(self, states: States) -> Iterator[States]:
        """Yield so few states at a time that their steps can be kept."""
        runs = max(_STEPS_AT_ONCE // self.finder.most_steps, 1)
        for first in range(0, len(states), runs):
            yield states.take(slice(first, first + runs))  # type: ignore[arg-type]  # copies nothing

    def _followed(self, states: States) -> Iterator[Followed]:
        for some in self._pieces(states):
            yield self.finder.follow(self._given(some), keep_steps=True)

    def _chain(self, found: Followed) -> Chain:
        places, runs = self.finder.places, len(found.counts)
        listed = np.arange(found.steps.shape[1]) < found.counts[:, None]
        steps, offsets = found.steps[listed], np.repeat(places * np.arange(runs), found.counts)
        here, onward = steps["here"] + offsets, steps["onward"] + offsets
        order = np.argsort(here, kind="stable")
        order = order[steps["share"][order] > 0]
        sinks = places * np.arange(runs)[:, None] + np.flatnonzero(self.problem.roles == SINK)
        share, arc = steps["share"][order], steps["arc"][order]
        return Chain(here[order], onward[order], share, arc, sinks.ravel(), places * runs)

    def _layers(self, found: Followed) -> Iterator[Layer]:
        return layers(self._chain(found), self.pdr, self.network.routing.retries)

    def _in_time(self, found: Followed, within: float) -> Floats:
        shares, hops = np.nan_to_num(found.shares), int(found.most_hops.max())
        if within == math.inf:
            return shares
        if (timing := self.timing) is None:
            raise untimed(self.network)
        slowest = timing.longest(hops, hops * self.network.routing.retries)
        if found.most_hops.min() >= 0 and slowest <= within:
            return shares
        timely = np.zeros((len(shares), self.finder.places))
        for layer in self._layers(found):
            if timing.fixed(layer.hops, 0) > within:
                break
            timely.ravel()[layer.places] += arrived_by(timing, layer, np.array([within]))[:, 0]
        timely = np.minimum(timely[:, : self.problem.size], shares)
        return np.where(self.problem.roles == SINK, shares, timely)

    def _pooled(self, layer: Layer) -> Layer:
        """Add up the states of a layer, so that its places are nodes."""
        places = layer.places % self.finder.places
        own = places < self.problem.size
        nodes, rows = np.unique(places[own], return_inverse=True)
        chances = np.zeros((nodes.size, layer.chances.shape[1]))
        np.add.at(chances, rows, layer.chances[own])
        return Layer(layer.hops, nodes, chances)

    def _packets(self, found: Followed, rates: Floats) -> Floats:
        """Return the packets per second that are offered to each arc, summed over the states."""
        chain, arcs = self._chain(found), self.finder.arcs
        held = np.tile(np.pad(rates, (0, self.finder.places - rates.size)), len(found.counts))
        offered, delivers = np.zeros(chain.arc.size), arcs["delivers"][chain.arc]
        for _ in range(max(_MOST_LOAD_HOPS, found.most_hops.max())):
            moving = held[chain.here] * chain.share
            if not moving.any():
                break
            offered += moving
            held = np.bincount(chain.onward, moving * delivers, chain.places).astype(float)
        return np.bincount(chain.arc, offered, arcs.size).astype(float)
