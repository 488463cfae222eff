"""Packets that go straight to any gateway, and may collide on the way."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from meshlife.engines.delivery import aloha
from meshlife.engines.delivery.carrier import Latencies, States
from meshlife.engines.delivery.latency import in_time
from meshlife.engines.montecarlo.shadowing import shadowing
from meshlife.engines.problem import Parts, Problem
from meshlife.model.arrays import Bools, Floats, Ints, grouped
from meshlife.model.errors import LimitError
from meshlife.model.lorawan import regions
from meshlife.model.lorawan.plan import adr_margin
from meshlife.model.lorawan.uplinks import Uplinks
from meshlife.model.network import SINK, Network
from meshlife.model.settings import RadioSettings
from meshlife.model.timing import HopTiming

MOST_OVERLAPS = 10_000  # frames that overlap one frame, on average
SHADOWED_RUNS = 16  # replications whose shadowing is drawn together, at the least
_RETRY_ROUNDS = 6  # of the fixed point between lost frames and the load of their retries
_COMPARISONS, _FEWEST_SAMPLES = 5e7, 256  # uplinks times samples, in one state
_SURE_DB = 300.0
_DELAYS = 256  # among which the quantiles of a retried packet are sought
_ROUNDING = 1e-12  # seconds: a bound of exactly the airtime is met


class Frames(NamedTuple):
    """What becomes of one frame, as states x nodes."""

    chance: Floats
    factor: Ints  # 0 if no gateway hears the node


class _Drawn(NamedTuple):
    numbers: range
    margins: Floats


@dataclass(frozen=True, eq=False)
class AnyGateway:
    """The carrier of LoRaWAN. Its arrays of uplinks are in the order of `star`."""

    problem: Problem
    star: aloha.Star
    links: Ints  # each uplink's row in the problem, and those of its ends
    senders: Ints
    receivers: Ints
    paths: Ints | None  # None if each uplink has its own
    margins: Floats  # mean dB
    shadowing: float  # dB
    rates: Floats  # each node's reports per second
    airtimes: Floats  # by spreading factor
    retries: int

    @classmethod
    def of(cls, network: Network, problem: Problem) -> AnyGateway:
        """Return the carrier of a network whose problem this is."""
        uplinks, radio = Uplinks.of(network), network.radio or RadioSettings()
        rows, has_level = problem.node_rows, uplinks.has_level
        renumber = np.zeros(len(network), np.int64)
        renumber[rows] = np.arange(rows.size)
        starts, order = grouped(renumber[uplinks.nodes], problem.size)
        receivers = renumber[uplinks.gateways[order]]
        is_sink = problem.roles == SINK
        capture = regions.CAPTURE if radio.capture is None else radio.capture
        airtimes = np.nan_to_num(uplinks.plan.airtimes)
        star = aloha.Star(
            starts=starts,
            gateways=(np.cumsum(is_sink) - 1)[receivers],
            gateway_count=int(is_sink.sum()),
            adapts=has_level[order],
            fastest=uplinks.fastest[rows],
            slowest=uplinks.slowest[rows],
            adr_margins=np.array([adr_margin(steps) for steps in range(len(regions.FACTORS))]),
            db_per_factor=regions.DB_PER_FACTOR,
            exposure=2 * airtimes / (radio.channels or uplinks.plan.region.channels),
            capture=10 ** (capture / 10) if has_level.any() else math.inf,
            fading=bool(radio.fading or not has_level.all()),
            most_samples=int(max(_COMPARISONS / max(order.size, 1), _FEWEST_SAMPLES)),
        )
        margins = uplinks.margin.copy()
        margins[~has_level] = _rayleigh_margin(uplinks.pdr[~has_level])
        carrier = cls(
            problem=problem,
            star=star,
            links=np.searchsorted(problem.link_rows, uplinks.rows)[order],
            senders=renumber[uplinks.nodes[order]],
            receivers=receivers,
            paths=uplinks.paths[order] if uplinks.shares_paths else None,
            margins=margins[order],
            shadowing=uplinks.shadowing,
            rates=uplinks.rates[rows],
            airtimes=airtimes,
            retries=network.routing.retries,
        )
        if carrier.overlaps > MOST_OVERLAPS:
            raise LimitError(
                f"up to {carrier.overlaps:,.0f} frames would overlap each frame, and the limit is "
                f"{MOST_OVERLAPS:,}",
                "Check report_every and its unit, or assess a part of the site.",
            )
        return carrier

    @property
    def overlaps(self) -> float:
        """The most frames that can overlap one, on average."""
        return float(self.rates @ self.star.exposure[self.star.slowest]) * (self.retries + 1)

    @property
    def is_exact(self) -> bool:
        """Whether no overlap needs to be sampled: there is none, or each destroys the frame."""
        one_gateway = self.star.gateway_count == 1
        return not self._can_collide or (one_gateway and math.isinf(self.star.capture))

    @property
    def _can_collide(self) -> bool:
        return bool(self.rates.any()) and int((self.problem.roles != SINK).sum()) > 1

    @cached_property
    def work(self) -> float:
        """The counted work of one state, at the spreading factors of one in which all is usable."""
        star, links = self.star, self.links.size
        if not self._can_collide:
            return 300 + 60.0 * links
        first, silent = np.zeros(1, np.int64), np.zeros((1, self.rates.size))
        margins = np.ascontiguousarray(self.shadowed(0, first))
        [factors] = aloha.frame_chances(star, margins, silent, 0, first)[1]
        uplinks = np.bincount(factors, np.diff(star.starts))
        overlaps = np.bincount(factors, self.rates * star.exposure[factors])
        samples = np.maximum(aloha.SAMPLES * -np.expm1(-overlaps), aloha.LEAST_SAMPLES)
        each = 15 * (star.gateway_count + 5) * (1 + overlaps) + uplinks / 8
        sampling = float(np.minimum(samples, star.most_samples) @ np.where(overlaps > 0, each, 0))
        return (_RETRY_ROUNDS if self.retries else 1) * (300 + 60.0 * links + sampling)

    def shadowed(self, seed: int, numbers: Ints) -> Floats:
        """Return each uplink's dB in these replications. It means nothing if the link is down."""
        if not self.shadowing:
            return np.tile(self.margins, (numbers.size, 1))
        first, last = int(numbers.min()), int(numbers.max())
        drawn = self._drawn.get(seed)
        if drawn is None or first not in drawn.numbers or last not in drawn.numbers:
            step = SHADOWED_RUNS if first else 1  # many callers want the first few alone
            span = range(first - first % step, last - last % step + step)
            margins = shadowing(self._uplinks, seed, np.array(span))
            margins *= -self.shadowing * self.star.adapts
            margins += self.margins
            np.maximum(margins, np.where(self.star.adapts, 0.0, -np.inf), out=margins)
            self._drawn.clear()
            drawn = self._drawn[seed] = _Drawn(span, margins)
        if np.array_equal(numbers, drawn.numbers):
            return drawn.margins
        return drawn.margins.take(numbers - drawn.numbers.start, axis=0)

    @cached_property
    def _uplinks(self) -> Parts:
        return self.problem.links.take(self.links)

    @cached_property
    def _drawn(self) -> dict[int, _Drawn]:
        """The last draw, by its seed. The same replications are asked for at each time."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def frames(self, states: States, load: float = 1.0) -> Frames:
        """Return what becomes of one frame, under `load` times the traffic."""
        margins = self.shadowed(states.seed, states.numbers)
        nodes = states.nodes
        usable = states.links.take(self.links, axis=1)
        usable &= nodes.take(self.senders, axis=1) & nodes.take(self.receivers, axis=1)
        margins = np.ascontiguousarray(np.where(usable, margins, -np.inf))
        if self.paths is not None:  # a frame fades alike at the gateways of one mast
            margins[self._behind_a_better(usable, self.paths)] = -np.inf
        numbers, attempts = np.array(states.numbers, np.int64), np.ones(nodes.shape)
        for _ in range(_RETRY_ROUNDS if self.retries and self._can_collide else 1):
            rates = load * self.rates * attempts
            found = Frames(*aloha.frame_chances(self.star, margins, rates, states.seed, numbers))
            chance = np.maximum(found.chance, 1e-9)
            attempts = (1 - (1 - chance) ** (self.retries + 1)) / chance
        return found

    def _behind_a_better(self, usable: Bools, paths: Ints) -> Bools:
        """Return which uplinks share their path with a usable one that is at least as strong."""
        order = np.lexsort((self.receivers, -self.margins, paths))
        best_of_path = np.searchsorted(paths[order], paths[order])
        usable_before: Ints = np.cumsum(usable[:, order], axis=1) - usable[:, order]
        behind = np.empty_like(usable)
        behind[:, order] = usable_before > usable_before[:, best_of_path]
        return behind

    def arrivals(self, states: States, within: float = math.inf) -> Floats:
        """Return the share of each node's packets that arrive in time, as states x nodes."""
        shares = self.shares(self.frames(states), within)
        return np.where(self.problem.roles == SINK, states.nodes, shares)

    def shares(self, frames: Frames, within: float = math.inf) -> Floats:
        """Return the share of packets of which some attempt arrives in time."""
        missed = 1 - frames.chance
        if math.isinf(within):
            return 1 - missed ** (self.retries + 1)
        timely = self._in_time(np.array([within + _ROUNDING]))[:, :, 0]
        shares = np.zeros(missed.shape)
        for retry in np.flatnonzero(timely.any(axis=1)):
            shares += frames.chance * missed**retry * timely[retry, frames.factor]
        return shares

    def _in_time(self, times: Floats) -> Floats:
        """Return the chance that a packet's frame has ended, as retries x factors x times."""
        ended = np.zeros((self.retries + 1, self.airtimes.size, times.size))
        for factor in regions.FACTORS:
            timing = _timing(self.airtimes[factor])
            ended[:, factor] = [in_time(timing, 1, retry, times) for retry in range(len(ended))]
        return ended

    def latencies(self, states: States) -> Latencies | None:
        """Return quantiles of the time from a packet's first frame to the end of the one heard."""
        frames, size = self.frames(states), self.problem.size
        times = self.airtimes[regions.FACTORS]
        if self.retries:
            longest = _timing(times[-1]).longest(1, self.retries)
            times = np.union1d(times, np.geomspace(regions.RETRY_WAIT, longest, _DELAYS))
        so_far = np.zeros((size, times.size))
        for retry, ended in enumerate(self._in_time(times)):
            heard = frames.chance * (1 - frames.chance) ** retry
            by_factor = [heard.sum(axis=0, where=frames.factor == one) for one in regions.FACTORS]
            so_far += np.transpose(by_factor) @ ended[regions.FACTORS]

        def quantile(share: float) -> Floats:
            found = times[(so_far >= share * so_far[:, -1:]).argmax(axis=1)]
            found[so_far[:, -1] == 0] = np.nan
            return np.where(self.problem.roles == SINK, 0.0, found)

        return Latencies(quantile(0.5), quantile(0.99))


def _timing(airtime: float) -> HopTiming:
    """Return the timing of the one hop: a node sends at once, and waits before each retry."""
    return HopTiming(
        first=airtime,
        relayed=airtime,
        retry=regions.RETRY_WAIT + airtime,
        window=regions.RETRY_WINDOW,
        frame=airtime,
        description="a retry waits for the receive windows, and then at random",
        source_waits=False,
    )


def _rayleigh_margin(pdr: Floats) -> Floats:
    """Return the dB above the sensitivity at which Rayleigh fading passes this share of frames."""
    with np.errstate(divide="ignore"):
        return np.minimum(-10 * np.log10(np.abs(np.log(pdr))), _SURE_DB)
