"""How long each node's packets take at the start, and what the carrier of packets assumes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.delivery.carrier import Latencies, States
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.names import labels
from meshlife.model.network import SINK
from meshlife.model.notes import counted, listed
from meshlife.model.requirement import deadline
from meshlife.model.timing import stated_protocols
from meshlife.results.assessment import Sections
from meshlife.results.sections import SlowestNode

if TYPE_CHECKING:
    from meshlife.engines.delivery.flood import Flood

_WORK, _RUNS = SIDE_WORK / 2, (2, 64)
#: At this load a quarter of all packets find the node busy, which moves the 99th percentile.
_BUSY = 0.25


def latency_findings(simulator: Simulator, seed: int) -> Findings:
    """Return each node's median and 99th percentile, if a protocol says how long a hop takes."""
    network, problem = simulator.network, simulator.problem
    is_asked = stated_protocols(network) or network.requirement.delivery is not None
    if not is_asked:
        return Findings()
    try:
        carrier = simulator.carrier
    except InputError as error:  # such as wrong `parents`, which no other figure has needed
        return Findings(warnings=[f"No latency is given: {error.cause}. {error.remedy}"])
    if carrier is None:
        return Findings()
    from meshlife.engines.delivery.flood import MOST_NODE_HOPS, Flood
    from meshlife.engines.delivery.routed import Routed

    work = 100.0 * simulator.parts
    if isinstance(carrier, Routed):
        work += 2 * carrier.timing_work
    # No battery is flat at the start, so no life need be simulated.
    runs = runs_within(_WORK, work, *_RUNS)
    (states,) = Simulator.states(simulator, [0.0], runs, seed)
    assumptions: list[str] = []
    warnings: list[str] = []
    if isinstance(carrier, Flood) and not carrier.is_exact:
        warnings += _too_close_to_call(simulator, carrier, states)
    if isinstance(carrier, Flood) and carrier.timing and carrier.node_hops > MOST_NODE_HOPS:
        assumptions.append(
            f"No latency is given: a flood is timed only up to {MOST_NODE_HOPS:,} nodes times "
            f"hops, and this has {carrier.node_hops:,}. Give --max-hops, or assess a part."
        )
        return Findings(assumptions=assumptions, warnings=warnings)
    found = carrier.latencies(states)
    if found is None:
        if protocols := stated_protocols(network):
            assumptions.append(f"No latency is given: no one timing fits {listed(protocols)} here.")
        return Findings(assumptions=assumptions, warnings=warnings)
    if isinstance(carrier, Routed | Flood) and carrier.timing is not None:
        assumptions.append(
            f"Latency: {carrier.timing.description}. Queueing, collisions and the time to repair a "
            "route are left out."
        )
        if (rates := _rates(simulator)).any():
            busy = carrier.busy(states, rates)
            warnings += _queueing(simulator, busy, slotted=carrier.timing.slotframe > 0)
    median, p99 = (np.where(problem.roles == SINK, np.nan, column) for column in found)
    return Findings(
        sections=_slowest(simulator, Latencies(median, p99)),
        node_columns={"latency_median_s": median, "latency_p99_s": p99},
        assumptions=assumptions,
        warnings=warnings,
    )


def _slowest(simulator: Simulator, found: Latencies) -> Sections:
    network, problem = simulator.network, simulator.problem
    rows = np.flatnonzero(problem.senses & ~np.isnan(found.p99))
    if not rows.size:
        return {}
    row = rows[found.p99[rows].argmax()]
    slowest = SlowestNode(
        id=str(network.ids[problem.node_rows[row]]),
        name=labels(network, problem.node_rows[[row]])[0],
        latency_median_s=float(found.median[row]),
        latency_p99_s=float(found.p99[row]),
    )
    return {"slowest": slowest}


def _rates(simulator: Simulator) -> Floats:
    """Return each node's own packets per second."""
    network = simulator.network
    sends = (network.senses | network.nodes.given("report_every")) & (network.roles != SINK)
    rates = np.where(sends, np.nan_to_num(1 / network.node_values("report_every")), 0.0)
    return rates[simulator.problem.node_rows]


def _queueing(simulator: Simulator, busy: Floats, *, slotted: bool) -> Iterator[str]:
    rows = np.flatnonzero(busy > _BUSY)
    if not rows.size:
        return
    worst = labels(simulator.network, simulator.problem.node_rows[[busy.argmax()]])[0]
    what, remedy = "its airtime", "Report less often, or add a sink."
    if slotted:
        what, remedy = "its slots", "Report less often, or see that the schedule gives it more."
    others = f" Over {_BUSY:.0%} is needed at {rows.size:,} nodes." if rows.size > 1 else ""
    yield (
        f"Queueing is left out, but node {quoted(worst)} needs {busy.max():,.0%} of {what}, so "
        f"packets will be later than stated, or lost.{others} {remedy}"
    )


def _too_close_to_call(simulator: Simulator, flood: Flood, states: States) -> Iterator[str]:
    """Warn if the noise of a sampled flood may decide whether nodes meet the requirement."""
    requirement = simulator.network.requirement
    if requirement.delivery is None:
        return
    within = deadline(requirement)
    required, senses = float(requirement.delivery), simulator.problem.senses
    states = states.take(np.arange(_RUNS[0]))
    shares = flood.arrivals(states, within)[:, senses]
    some_are_late = (shares < flood.arrivals(states)[:, senses]).any()
    packets = flood.timed_packets if some_are_late else flood.packets
    noise = 2 * math.sqrt(max(required * (1 - required), 1 / packets) / packets)
    if close := int((abs(shares - required) < noise).any(axis=0).sum()):
        yield (
            f"For {counted(close, 'node')}, the flood's delivery is too near the requirement to "
            f"tell which side it is on. Each state is judged on {packets:,} sampled packets, good "
            f"to {100 * noise:.2g} points. Try a requirement a little higher and a little lower."
        )
