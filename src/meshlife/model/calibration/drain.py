"""What the nodes of a site draw: terms for each kind of node, and each measured node's current."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from meshlife.model.arrays import Floats

Triple = tuple[float, float, float]

MOST_CURRENT = 100.0  # amperes; also coulombs per frame
MOST_SPREAD = 10.0  # of the standard deviation of a logarithm
_MOST_FRAMES = 1e9  # per second


class Costs(NamedTuple):
    """A node's current is `idle` + `send` x frames sent + `receive` x frames received a second."""

    idle: float  # amperes
    send: float  # coulombs
    receive: float

    def current(self, sent: Floats | float, received: Floats | float) -> Floats:
        """Return the amperes under a load in frames per second."""
        return np.asarray(self.idle + self.send * sent + self.receive * received)

    def times(self, factor: float) -> Costs:
        """Return costs in the same proportions."""
        return Costs(factor * self.idle, factor * self.send, factor * self.receive)

    def shifted(self, shift: Floats, sent: float, received: float) -> Costs:
        """Return the costs with three logarithms changed by `shift`.

        They are those of the current under this load, of (send + receive) / idle, and of
        send / receive. Measurements fix the first well and the last hardly at all, so their errors
        are much nearer to normal than those of the costs themselves.
        """
        level, traffic, split = np.exp(shift).tolist()
        send, receive = self.send * split, self.receive
        scale = traffic * (self.send + receive) / (send + receive) if send + receive else 0.0
        shaped = Costs(self.idle, scale * send, scale * receive)
        before, after = self.current(sent, received), shaped.current(sent, received)
        return shaped.times(level * float(before / after))


def _check(most: float, **values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 <= value <= most:
            raise ValueError(f"{name} must be from 0 to {most:g}")


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The costs of a typical node that has this protocol and one of these roles."""

    protocol: str | None = None  # None if the network named none: the terms then serve any
    roles: tuple[str, ...]
    idle_A: float
    send_C: float  # per frame. Both are 0 if the loads were not known
    receive_C: float
    airtime_s: float | None = None  # of the frames that were measured
    scatter: float  # between nodes: the standard deviation of the logarithm of their factors
    sent_per_s: float  # the mean load of the measured nodes
    received_per_s: float
    errors: tuple[Triple, Triple, Triple]  # Cholesky factor of the covariance of `Costs.shifted`

    def __post_init__(self) -> None:
        if not self.roles or not set(self.roles) <= {"sink", "router", "leaf"}:
            raise ValueError("roles must list sink, router or leaf")
        if not self.idle_A > 0:
            raise ValueError("idle_A must be above 0")
        _check(_MOST_FRAMES, sent_per_s=self.sent_per_s, received_per_s=self.received_per_s)
        _check(math.inf, idle_A=self.idle_A, send_C=self.send_C, receive_C=self.receive_C)
        _check(math.inf, airtime_s=self.airtime_s)
        _check(MOST_SPREAD, scatter=self.scatter, errors=float(np.abs(self.errors).max()))

    @property
    def costs(self) -> Costs:
        """The three terms."""
        return Costs(self.idle_A, self.send_C, self.receive_C)

    def varied(self, normals: Floats) -> Self:
        """Return other terms that the data allow, given three standard normal numbers."""
        if not normals.any():
            return self
        shift = np.array(self.errors) @ normals
        idle, send, receive = self.costs.shifted(shift, self.sent_per_s, self.received_per_s)
        return replace(self, idle_A=idle, send_C=send, receive_C=receive)


@dataclass(frozen=True, kw_only=True)
class MeasuredNode:
    """A node's lasting current, and the load that the routes gave it when it was calibrated."""

    terms: str  # a key of `DrainFit.terms`
    current_A: float
    sent_per_s: float | None = None  # None if not known: its current then follows no load
    received_per_s: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.current_A <= MOST_CURRENT:
            raise ValueError(f"current_A must be above 0, and at most {MOST_CURRENT:g}")
        if (self.sent_per_s is None) != (self.received_per_s is None):
            raise ValueError("sent_per_s and received_per_s go together")
        _check(_MOST_FRAMES, sent_per_s=self.sent_per_s, received_per_s=self.received_per_s)

    def costs(self, typical: Costs) -> Costs:
        """Return the typical costs times the factor that gives this node its measured current."""
        if self.sent_per_s is None or self.received_per_s is None:
            return Costs(self.current_A, 0.0, 0.0)
        expected = float(typical.current(self.sent_per_s, self.received_per_s))
        return typical.times(self.current_A / expected)


@dataclass(frozen=True, kw_only=True)
class DrainFit:
    """What the nodes of a site draw. Drifts are standard deviations of a current's logarithm."""

    dimensions: ClassVar[int] = 6

    drift: float  # of one node against the others, from one period to a later one
    shared_drift: float  # of all together
    deviates: Triple | None = None  # the normal numbers that `varied` leaves to `departure`
    terms: dict[str, Terms]
    nodes: dict[str, MeasuredNode] = field(default_factory=dict)  # by id

    def __post_init__(self) -> None:
        _check(MOST_SPREAD, drift=self.drift, shared_drift=self.shared_drift)
        _check(MOST_SPREAD, deviates=max(map(abs, self.deviates or [0.0])))
        if not self.terms:
            raise ValueError("there are no terms")
        if any(node.terms not in self.terms for node in self.nodes.values()):
            raise ValueError("a node names terms that are not there")

    def varied(self, normals: Floats) -> Self:
        """Return another fit that the data allow, given six independent standard normal numbers.

        Three vary the terms, which leaves a measured node its current under its measured load.
        One is the drift that all share, and two give each node a departure of its own.
        """
        terms = {name: terms.varied(normals[:3]) for name, terms in self.terms.items()}
        shared, first, second = np.clip(normals[3:], -MOST_SPREAD, MOST_SPREAD).tolist()
        deviates = (shared, first, second) if normals[3:].any() else None
        return replace(self, terms=terms, deviates=deviates)

    def departure(self, node: str, scatter: float) -> float:
        """Return the factor on a node's future current: 1, unless this fit was `varied`.

        Each node mixes two normal numbers at an angle that its id sets. That is again a standard
        normal number, and two nodes are uncorrelated on average.
        """
        if self.deviates is None:
            return 1.0
        shared, first, second = self.deviates
        angle = zlib.crc32(node.encode(errors="replace"))  # whole radians fall all round a circle
        own = first * math.cos(angle) + second * math.sin(angle)
        return math.exp(self.shared_drift * shared + math.hypot(self.drift, scatter) * own)
