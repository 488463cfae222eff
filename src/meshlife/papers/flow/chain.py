"""A flow reduced to what decides its life: packet budgets, hop losses and events."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.papers.flow import links
from meshlife.papers.flow.counts import Events, events_of
from meshlife.papers.flow.parameters import FlowParameters


def _written(number: float) -> Fraction:
    """Return the decimal that was written: 0.003 J holds 500 packets of 6 uJ, not 499."""
    return Fraction(repr(float(number)))


@dataclass(frozen=True, eq=False)
class Chain:
    """Nodes 0 to N. Hop n leaves node n."""

    powers: Floats
    log_loss: Floats  # of one copy
    copies: int
    spare: tuple[Fraction, ...]  # joules above the threshold
    costs: tuple[Fraction, ...]  # joules per packet (eq. 2, 5 and 6)
    sensing: Fraction  # watts at the source (eq. 1)
    events: Events

    @classmethod
    def of(cls, flow: FlowParameters) -> Chain:
        """Return the chain of a flow."""
        written, powers = functools.cache(_written), links.transmit_powers(flow)
        airtime = flow.copies * written(flow.packet_bits) / written(flow.bit_rate)
        energies = zip(flow.each("initial_energy"), flow.each("threshold_energy"), strict=True)
        draws = enumerate(zip(flow.each("circuit_power"), powers, strict=True))
        return cls(
            powers,
            links.log_loss(flow, powers, flow.distances),
            flow.copies,
            tuple(written(stored) - written(least) for stored, least in energies),
            tuple(
                ((2 if node else 1) * written(circuit) + written(power)) * airtime
                for node, (circuit, power) in draws
            ),
            written(flow.duty_cycle) * written(flow.sensing_power),
            events_of(flow.event_rate, flow.event_rate_shape),
        )

    @cached_property
    def passes(self) -> Floats:
        """The reliability of each hop (eq. 13)."""
        return links.arrival(self.log_loss, self.copies)

    @cached_property
    def loses(self) -> Floats:
        """The complement of `passes`."""
        return np.exp(self.copies * self.log_loss)

    @cached_property
    def reach(self) -> Floats:
        """The chance that a packet gets to each node."""
        return np.concatenate([[1.0], np.cumprod(self.passes[:-1])])

    @property
    def link_reliability(self) -> float:
        """The chance that a packet gets to the sink (eq. 14)."""
        return float(self.passes.prod())

    @cached_property
    def budgets(self) -> tuple[int, ...]:
        """The packets that each node can pay for at the start (eq. 18, corrected, and 26)."""
        return tuple(spare // cost for spare, cost in zip(self.spare, self.costs, strict=True))

    @property
    def scaled_budgets(self) -> Floats:
        """The relays' budgets in packets that leave the source (eq. 31)."""
        pairs = zip(self.spare[1:], self.costs[1:], self.reach[1:].tolist(), strict=True)
        return np.array([float(s // (c * Fraction(max(q, 1e-100)))) for s, c, q in pairs])

    def source_budget(self, time: float) -> int:
        """Return the packets that the source can have paid for, after sensing until `time`."""
        return (self.spare[0] - self.sensing * _written(time)) // self.costs[0]

    @cached_property
    def _source_line(self) -> tuple[float, float]:
        return float(self.spare[0] / self.costs[0]), float(self.sensing / self.costs[0])

    def source_room(self, time: Any) -> Any:
        """Return `source_budget` before rounding down."""
        start, fall = self._source_line
        return start - fall * time

    def deadlines(self, packets: Floats) -> Floats:
        """Return the last time at which the source can have paid for so many packets."""
        start, fall = self._source_line
        if fall == 0:
            return np.where(packets <= float(self.budgets[0]), math.inf, 0.0)
        return np.maximum(start - packets, 0) / fall
