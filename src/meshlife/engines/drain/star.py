"""Batteries under LoRaWAN, where no node's load depends on another node.

A node drains at the spreading factor that ADR gives it in that replication, and at a new one
whenever it loses its best gateway.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meshlife.engines.delivery.aloha import Star, adr_steps, level_of, passes
from meshlife.engines.delivery.lorawan import SHADOWED_RUNS, AnyGateway
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.events import DrainDraws, History
from meshlife.engines.kernels.jit import kernel, outer
from meshlife.model.arrays import Floats, Ints
from meshlife.model.lorawan.plan import FramePlan
from meshlife.model.network import SINK, Network
from meshlife.model.policies import RoutingPolicy


class _Loads(NamedTuple):
    """Watts for each node, but for the last three."""

    idle: Floats  # while a gateway hears it, with what its readings cost
    search: Floats
    harvest: Floats
    sending: Floats  # nodes x spreading factors, at one frame for each packet
    leak_rate: Floats
    rate: Floats
    retries: int


@dataclass(frozen=True, eq=False)
class StarDrain(Drain):
    """Whole lives follow ADR. Runs between visits are `Drain`'s, at a frame's mean cost."""

    carrier: AnyGateway = field(kw_only=True)
    sending: Floats = field(kw_only=True)  # joules of a frame, as nodes x spreading factors
    least_runs = SHADOWED_RUNS

    @classmethod
    def from_drain(cls, network: Network, drain: Drain, carrier: AnyGateway) -> Drain:
        """Return the drain of a LoRaWAN network, or `drain` itself if a gateway can run flat."""
        problem, energy = drain.problem, drain.energy
        if energy.send_charge is None or energy.on_battery[problem.roles == SINK].any():
            return drain
        charges = FramePlan.of(network.radio).charges
        scale = np.nan_to_num(charges / energy.send_charge[:, None], nan=1.0)
        sending = energy.transmit[:, None] * scale
        return cls(
            problem, drain.ids, energy, drain.arcs, drain.plan, carrier=carrier, sending=sending
        )

    @property
    def packed(self) -> Drain:
        return self

    @property
    def own_draw(self) -> Floats:
        energy, fastest = self.energy, self.carrier.star.fastest
        least = self.sending[np.arange(fastest.size), fastest]
        return energy.idle + energy.rate * (energy.sense + least)

    def suits_lanes(self, policy: RoutingPolicy) -> bool:
        return False

    def work(self, policy: RoutingPolicy, until: float = math.inf) -> float:
        return 30.0 * self.problem.size + 40.0 * len(self.problem.links) + 1000

    def run_drawn(
        self,
        policy: RoutingPolicy,
        lives: DrainDraws,
        seed: int,
        first: int,
        until: float = math.inf,
    ) -> History:
        energy, carrier = self.energy, self.carrier
        loads = _Loads(
            idle=energy.idle + energy.rate * energy.sense,
            search=energy.search,
            harvest=energy.harvest,
            sending=energy.rate[:, None] * self.sending,
            leak_rate=self.leak_rate,
            rate=energy.rate,
            retries=carrier.retries,
        )
        history = History.empty(lives.hardware.shape)
        history.arc[:] = -1  # there are no routes
        margins = carrier.shadowed(seed, first + np.arange(len(lives.hardware)))
        uplinks = carrier.links, carrier.receivers
        ends = np.empty(carrier.links.size)
        _live(carrier.star, loads, *uplinks, margins, lives, float(until), ends, history)
        sinks = self.problem.roles == SINK
        history.lost[:, sinks] = history.dead[:, sinks]
        return history


@outer
def _live(
    star: Star,
    loads: _Loads,
    links: Ints,
    receivers: Ints,
    margins: Floats,
    lives: DrainDraws,
    until: float,
    ends: Floats,
    history: History,
) -> None:
    """Take each node from one loss of its best uplink to the next, until it dies.

    `ends` is working space, for when each uplink stops being usable.
    """
    for run in range(len(lives.hardware)):
        hardware, link_lives = lives.hardware[run], lives.links[min(run, len(lives.links) - 1)]
        margin = margins[run]
        for link in range(links.size):
            ends[link] = min(link_lives[links[link]], hardware[receivers[link]])
        for node in range(hardware.size):
            charge, now, lost, dead = lives.charge[run, node], 0.0, np.inf, 0.0
            leak = lives.capacity[run, node] * loads.leak_rate[node] if loads.leak_rate[node] else 0
            history.draw[run, node] = history.frames[run, node] = 0.0
            while hardware[node] > 0 and charge > 0:
                factor, attempts, change = _setting(star, node, margin, ends, now, loads.retries)
                draw = loads.idle[node] + attempts * loads.sending[node, factor]
                if not factor:
                    draw, lost = loads.search[node], now
                if now == 0:
                    history.draw[run, node] = draw
                    history.frames[run, node] = attempts * loads.rate[node]
                power = draw + leak - loads.harvest[node]
                flat = now + charge / power if power > 0 else np.inf
                dead = min(flat, hardware[node])
                stop = min(dead, change, until)
                if stop == flat and flat < np.inf:
                    charge = 0.0
                elif power and charge < np.inf:
                    charge = min(charge - power * (stop - now), lives.capacity[run, node])
                if dead <= change or change > until:
                    break
                now = change
            history.dead[run, node] = dead if dead <= until else np.inf
            history.lost[run, node] = min(lost, history.dead[run, node])
            history.charge[run, node] = charge


@kernel(inline="always")
def _setting(
    star: Star, node: int, margins: Floats, ends: Floats, now: float, retries: int
) -> tuple[int, float, float]:
    """Return a node's factor (0 if nobody hears it), its frames per packet, and when that ends."""
    first, stop = star.starts[node], star.starts[node + 1]
    best, change, last = -np.inf, np.inf, now
    for link in range(first, stop):
        last = max(last, ends[link])
        if margins[link] > best and ends[link] > now and star.adapts[link]:
            best, change = margins[link], ends[link]
    if last == now:
        return 0, 0.0, np.inf
    steps, attempts = adr_steps(star, node, best), 1.0
    if retries:
        lost = 1.0
        for link in range(first, stop):
            if ends[link] > now:
                lost *= 1 - passes(star, level_of(star, link, margins[link], steps))
                change = min(change, ends[link])
        attempts = (1 - lost ** (retries + 1)) / (1 - lost) if lost < 1 else retries + 1.0
    return star.slowest[node] - steps, attempts, min(change, last)
