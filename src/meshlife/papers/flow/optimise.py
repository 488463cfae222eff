"""Choosing relays, copies and transmit power for the most packets at a required reliability.

A long life is the wrong aim: it drives the power to zero. For every count of relays and copies, a
fine scale of powers is scored as if each node got exactly its mean load. Chance only lowers that
score (or nearly so, when the event rate changes), so designs are solved exactly in its order until
none is left that could win.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.notes import counted
from meshlife.model.units import parse_count, parse_probability
from meshlife.papers import inputs
from meshlife.papers.batteries import MAINS
from meshlife.papers.flow import links
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.joint import delivered_packets
from meshlife.papers.flow.parameters import MOST_COPIES, FlowParameters, parse_power
from meshlife.papers.flow.result import FlowDesign, FlowResult, Optimum
from meshlife.papers.flow.solve import solve
from meshlife.papers.inputs import within

_POWERS = 1000
_CLOSE_ENOUGH = 1e-4
_TRIES_PER_COUNT, _TRIES_FOR_BEST = 6, 150
_MOST_RELAYS = 200


@dataclass(frozen=True)
class DesignSpace:
    """What a design must reach, and may use."""

    target: Any
    max_relays: int
    max_copies: int
    max_power: Any

    def __post_init__(self) -> None:
        parsers = {
            "target": within(parse_probability, 1e-9, 1),
            "max_relays": within(parse_count, 0, _MOST_RELAYS),
            "max_copies": within(parse_count, 1, MOST_COPIES),
            "max_power": parse_power,
        }
        inputs.settle(self, parsers, "option")


def optimise(flow: FlowParameters, search: DesignSpace) -> FlowResult:
    """Return the solved best design, with the search's findings in `optimum`."""
    _check_relays_alike(flow)
    if flow.each("initial_energy")[0] == MAINS.scale:
        raise InputError(
            "the source is on the mains, so with no relay it would deliver without end",
            "Give it a battery for the search.",
            place="key 'initial_energy'",
        )
    given = Chain.of(flow)
    target = search.target or flow.link_reliability or given.link_reliability
    if target < 1e-9:
        raise InputError("the flow as given delivers nothing", "Give a target, such as 0.9.")
    search = replace(search, target=target)
    queues = [_Queue(flow, search, relays) for relays in range(search.max_relays + 1)]
    for queue in queues:
        for _ in range(_TRIES_PER_COUNT):
            if queue.promise > queue.packets * (1 + _CLOSE_ENOUGH):
                queue.solve_next()
    for _ in range(_TRIES_FOR_BEST):
        queue = max(queues, key=lambda queue: queue.promise)
        if queue.promise <= max(q.packets for q in queues) * (1 + _CLOSE_ENOUGH):
            break
        queue.solve_next()
    designs = tuple(queue.best for queue in queues if queue.best)
    if not designs:
        raise _out_of_reach(flow, search)
    best = _fewest_relays(designs, 1 - _CLOSE_ENOUGH)
    result = solve(_built(flow, best.relays, best.copies, best.transmit_power_W))
    optimum = Optimum(
        **asdict(best),
        target=target,
        given_delivered_packets=delivered_packets(given),
        within_5_percent=_fewest_relays(designs, 0.95),
        by_relays=designs,
        given_link_reliability=given.link_reliability,
    )
    return replace(
        result,
        optimum=optimum,
        charts=(_chart(designs), *result.charts),
        assumptions=(
            *result.assumptions,
            _scope(search, max(max(q.promise, q.packets) for q in queues), best),
        ),
        warnings=(*result.warnings, *_warnings(best, search)),
    )


def _fewest_relays(designs: tuple[FlowDesign, ...], share: float) -> FlowDesign:
    """Return the first design that delivers this share of what the best one does."""
    most = max(design.delivered_packets for design in designs)
    return next(design for design in designs if design.delivered_packets >= share * most)


_PER_RELAY = ("initial_energy", "threshold_energy", "circuit_power")


def _check_relays_alike(flow: FlowParameters) -> None:
    for key in _PER_RELAY:
        if np.unique(flow.each(key)[1:]).size > 1:
            raise InputError(
                "the relays differ, so their number cannot be chosen",
                "Give all relays the same value; the source may have its own.",
                place=f"key {key!r}",
            )


def _built(flow: FlowParameters, relays: int, copies: int, power: float) -> FlowParameters:
    nodes: dict[str, Any] = {
        key: [flow.each(key)[0], *[flow.each(key)[-1]] * relays] for key in _PER_RELAY
    }
    return replace(
        flow,
        relays=relays,
        copies=copies,
        transmit_power=power,
        link_reliability=None,
        hop_distances=None,
        length=_length(flow),
        **nodes,
    )


def _length(flow: FlowParameters) -> float:
    return flow.length or float(flow.distances.sum())


def _four_digits(powers: Floats, rounding: Any) -> Floats:
    """Round powers so that the user can copy them."""
    unit = 10.0 ** (np.floor(np.log10(powers)) - 3)
    return rounding(powers / unit) * unit


@dataclass(frozen=True)
class _Ends:
    """The source's and a relay's joules to spend and circuit watts, for one number of copies."""

    spare: Floats
    circuit: Floats
    airtime: float

    @classmethod
    def of(cls, flow: FlowParameters, copies: int) -> _Ends:
        spare = flow.each("initial_energy") - flow.each("threshold_energy")
        circuit = flow.each("circuit_power")[[0, -1]] * [1, 2]
        return cls(spare[[0, -1]], circuit, copies * flow.packet_bits / flow.bit_rate)

    def budgets(self, powers: Floats) -> Floats:
        """Return the source's (row 0) and a relay's packets at each power."""
        costs = (self.circuit[:, None] + powers) * self.airtime
        return np.floor(self.spare[:, None] / costs * (1 + 1e-12))

    def power_at(self, budgets: Floats) -> Floats:
        """Return the most power at which the source and a relay still have these budgets."""
        return self.spare[:, None] / np.maximum(budgets, 1) / self.airtime - self.circuit[:, None]


def _powers(flow: FlowParameters, search: DesignSpace, relays: int, copies: int) -> Floats:
    """Return the powers worth trying: the least allowed, and the most for each budget."""
    hop, ends = _length(flow) / (relays + 1), _Ends.of(flow, copies)
    lowest, ample = (
        links.power_for_hops(flow, target, hop, relays + 1, copies)
        for target in (search.target, max(search.target, 1 - 1e-7))
    )
    highest = search.max_power or math.inf
    scale = np.geomspace(lowest, ample, _POWERS)
    edges = ends.power_at(ends.budgets(scale))[: 2 if relays else 1].min(axis=0)
    edges = _four_digits(np.clip(edges, lowest, min(ample, highest)), np.floor)
    powers = np.unique(np.append(edges, _four_digits(scale[[0, -1]], np.ceil)))
    return powers[(powers >= lowest) & (powers <= highest)]


def _scores(flow: FlowParameters, relays: int, copies: int, powers: Floats) -> Floats:
    """Return the packets delivered if every node got exactly its mean load."""
    ends = _Ends.of(flow, copies)
    passes = links.arrival(links.log_loss(flow, powers, _length(flow) / (relays + 1)), copies)
    source, relay = ends.budgets(powers)
    chain = Chain.of(flow)
    if sensing := float(chain.sensing):
        costs = (ends.circuit[0] + powers) * ends.airtime
        early, late = np.zeros(powers.size), np.full(powers.size, ends.spare[0] / sensing)
        for _ in range(50):
            middle = (early + late) / 2
            spent = sensing * middle + costs * chain.events.count(middle) > ends.spare[0]
            early, late = np.where(spent, early, middle), np.where(spent, middle, late)
        source = np.minimum(source, chain.events.count(late))
    sent = np.minimum(source, chain.events.count(math.inf))
    return passes**relays * np.minimum(sent * passes, relay if relays else math.inf)


class _Queue:
    """The designs with one number of relays, by falling score, and the best one solved so far."""

    def __init__(self, flow: FlowParameters, search: DesignSpace, relays: int) -> None:
        self.flow, self.relays = flow, relays
        self.best: FlowDesign | None = None
        self.waiting: list[tuple[float, int, float]] = []  # a minus puts the lesser of equals first
        for copies in range(1, search.max_copies + 1):
            powers = _powers(flow, search, relays, copies)
            scores = _scores(flow, relays, copies, powers).tolist()
            self.waiting += [(s, -copies, -p) for s, p in zip(scores, powers.tolist(), strict=True)]
        self.waiting = sorted(self.waiting)[-_TRIES_PER_COUNT - _TRIES_FOR_BEST - 1 :]

    @property
    def promise(self) -> float:
        return self.waiting[-1][0] if self.waiting else 0.0

    @property
    def packets(self) -> float:
        return self.best.delivered_packets if self.best else 0.0

    def solve_next(self) -> None:
        _, copies, power = self.waiting.pop()
        copies, power = -copies, float(f"{-power:.4g}")
        chain = Chain.of(_built(self.flow, self.relays, copies, power))
        if (packets := delivered_packets(chain)) > self.packets:
            self.best = FlowDesign(self.relays, copies, power, chain.link_reliability, packets)


def _out_of_reach(flow: FlowParameters, search: DesignSpace) -> InputError:
    """Return the error that names the highest reliability that any allowed design has."""
    if not Chain.of(flow).events.count(math.inf):
        return InputError("no event ever happens", "Give an event_rate above zero.")
    best = (0.0, 0, 1)
    for copies in range(1, search.max_copies + 1):
        source, relay = _Ends.of(flow, copies).power_at(np.ones((2, 1))).ravel()
        for relays in range(search.max_relays + 1):
            power = min(source, relay if relays else math.inf, search.max_power or math.inf)
            if power > 0:
                loss = links.log_loss(flow, power, _length(flow) / (relays + 1))
                best = max(
                    best, (float(links.arrival(loss, copies)) ** (relays + 1), relays, copies)
                )
    reliability, relays, copies = best
    nearest = (
        f"The most is {math.floor(reliability * 1e6) / 1e6:g}, with {counted(relays, 'relay')} and "
        f"{counted(copies, 'copy', 'copies')}. Ask for less, or allow"
        if reliability >= 1e-6
        else "Next to nothing arrives. Allow"
    )
    limit = "the power allowed" if search.max_power else "a power that the batteries can pay once"
    return InputError(
        f"no design reaches a delivery probability of {search.target:g} within {limit}",
        f"{nearest} more relays, copies or {'power' if search.max_power else 'energy'}.",
    )


def _chart(designs: tuple[FlowDesign, ...]) -> Chart:
    relays, packets = [d.relays for d in designs], [d.delivered_packets for d in designs]
    best = [Series("best power and copies", relays, packets, style="points")]
    return Chart("Packets delivered by number of relays", "Relays", "Packets", best)


def _scope(search: DesignSpace, promise: float, best: FlowDesign) -> str:
    gap = max(promise / best.delivered_packets - 1, _CLOSE_ENOUGH)
    return (
        f"The search covered 0 to {search.max_relays} evenly spaced relays, 1 to "
        f"{search.max_copies} copies and {_POWERS:,} powers for each; no other design "
        f"promises over {100 * gap:.2g}% more. Any power can be set."
    )


def _warnings(best: FlowDesign, search: DesignSpace) -> list[str]:
    said = []
    if best.relays == search.max_relays > 0:
        said.append(
            "The best design has the most relays allowed, as is usual, since the model charges "
            "nothing for them. Set --max-relays to what you would buy."
        )
    if best.copies == search.max_copies > 1:
        said.append("The best design has the most copies allowed, so more may do better.")
    return said
