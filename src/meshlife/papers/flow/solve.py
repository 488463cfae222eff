"""Solving one flow: the exact values, the paper's beside them, and the paper's kinds of figure."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import MeshlifeError
from meshlife.model.notes import listed
from meshlife.model.units import time_unit
from meshlife.papers.batteries import shelf_life_guesses
from meshlife.papers.flow import counts, links, published
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.joint import Joint, delivered_packets
from meshlife.papers.flow.parameters import FlowParameters, node_name
from meshlife.papers.flow.result import FlowResult
from meshlife.papers.inputs import example_guesses, round_step
from meshlife.results.facts import provenance

_LINK_RELIABILITIES = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.99)


def solve(flow: FlowParameters) -> FlowResult:
    """Return everything about one flow."""
    chain = Chain.of(flow)
    joint, paying = Joint(chain), Joint(chain, reserve=1)
    mttf = joint.mean_time()
    fall = _fall(joint)
    times = _round_times(*fall) if flow.times is None else np.array(flow.times)
    source = published.source_budgets(chain, times)
    marginals = published.marginals(chain, times, source)
    scaled = published.scaled_marginals(chain, times, source)
    product_mttf, approximate_mttf = published.mean_times(chain, joint.span)
    return FlowResult(
        relays=flow.relays,
        copies=flow.copies,
        hop_distances_m=flow.distances,
        transmit_power_W=chain.powers,
        copy_success=links.arrival(chain.log_loss),
        hop_reliability=chain.passes,
        link_reliability=chain.link_reliability,
        packet_budgets_at_t0=chain.budgets,
        node_median_life_s=_median_lives(chain),
        times_s=times,
        node_energy_marginals=marginals,
        all_have_energy=_bounded(joint, times, marginals),
        delivery=chain.link_reliability * np.array([paying.at(time) for time in times]),
        mttf_s=mttf,
        delivered_packets=chain.link_reliability * paying.mean_events(),
        product_eq34=marginals.prod(axis=1),
        approximation_eq36=scaled.prod(axis=1),
        marginals_eq30=scaled,
        marginals_eq21_eq32=published.normal_marginals(chain, times, source),
        mttf_product_eq37_s=product_mttf,
        mttf_approximation_eq38_s=approximate_mttf,
        optimum=None,
        guesses=(*example_guesses(flow._origin), *shelf_life_guesses(mttf)),
        charts=(_energy_chart(joint, *fall), *_power_charts(flow)),
        assumptions=_assumptions(flow),
        warnings=_warnings(flow, chain),
        provenance=provenance(flow._origin),
        _origin=flow._origin,
    )


def _bounded(joint: Joint, times: Floats, marginals: Floats) -> Floats:
    """Return the joint chance, with its rounding kept inside the two proven bounds."""
    chances = np.array([joint.at(time) for time in times])
    kept = np.clip(chances, marginals.prod(axis=1), marginals.min(axis=1))
    return np.where(np.abs(kept - chances) < 1e-11, kept, chances)


def _fall(joint: Joint) -> tuple[float, float]:
    """Return roughly when the chance falls through 99% and through 1%."""
    early, late = joint.span
    if math.isinf(late):  # the events stop, and nothing else drains
        return 0.0, float(joint.chain.events.starts[-1]) or 1.0
    times = np.linspace(early, late, 17)
    for _ in range(2):
        chances = np.array([joint.at(time) for time in times])
        first = max(int((chances > 0.99).sum()) - 1, 0)
        last = min(int((chances > 0.01).sum()), times.size - 1)
        times = np.linspace(times[first], times[last], times.size)
    return float(times[0]), float(times[-1])


def _round_times(early: float, late: float) -> Floats:
    _, unit = time_unit(early if early > late / 10 else late / 10)
    step = round_step(max(late - early, 1e-9 * late) / 6 / unit) * unit
    return step * np.arange(round(early / step), round(late / step) + 1, dtype=np.float64)


def _median_lives(chain: Chain) -> Floats:
    from scipy.special import gammainccinv

    def source_is_out(time: float) -> bool:
        return bool(counts.poisson_cdf(chain.source_budget(time), chain.events.count(time)) < 0.5)

    arrivals = gammainccinv(np.array(chain.budgets[1:], float) + 1, 0.5)
    with np.errstate(divide="ignore", over="ignore"):
        relays = chain.events.time_of(arrivals / chain.reach[1:])
    return np.concatenate([[counts.first_time(source_is_out)], relays])


def energy_series(joint: Joint, times: Floats, suffix: str = "") -> list[Series]:
    """Return the curves of the true chance, the paper's product and its approximation."""
    chain = joint.chain
    source = published.source_budgets(chain, times)
    product = published.marginals(chain, times, source).prod(axis=1)
    approximation = published.scaled_marginals(chain, times, source).prod(axis=1)
    return [
        Series(f"exact{suffix}", times, np.array([joint.at(time) for time in times])),
        Series(f"product, eq. 34{suffix}", times, product, style="dashed"),
        Series(f"approximation, eq. 36{suffix}", times, approximation, style="dashed"),
    ]


def _energy_chart(joint: Joint, early: float, late: float) -> Chart:
    margin = (late - early) / 3
    times = np.linspace(max(early - margin, 0), late + margin, 81)
    return Chart(
        "All nodes have energy",
        "Time",
        "Chance",
        energy_series(joint, times),
        "time",
        "share",
        "The paper's product takes the nodes to be independent, and is only a lower bound.",
    )


def _power_charts(flow: FlowParameters) -> tuple[Chart, ...]:
    """Return what other transmit powers, the same at all nodes, would give."""
    rows = []
    for target in _LINK_RELIABILITIES if flow.shadow_sigma else ():
        with contextlib.suppress(MeshlifeError):  # a point past a limit is left off the figure
            chain = Chain.of(replace(flow, transmit_power=None, link_reliability=target))
            life = Joint(chain).mean_time()
            rows.append((chain.powers[0], target, life, delivered_packets(chain)))
    if len(rows) < 2:
        return ()
    powers, targets, lives, packets = np.array(rows).T
    sweep = np.geomspace(powers[0] / 2, powers[-1] * 2, 61)
    crossing = [Series("all hops", 1e3 * sweep, links.link_reliability(flow, sweep))]
    life_line, packet_line = [Series("exact", targets, lives)], [Series("exact", targets, packets)]
    caption = "All nodes transmit at the same power."
    link = "Link reliability"
    return (
        Chart(link, "Transmit power, mW", link, crossing, "log", "share", caption),
        Chart("Mean time to failure", link, "MTTF", life_line, "share", "time", caption),
        Chart("Packets delivered", link, "Packets", packet_line, "share", caption=caption),
    )


def _assumptions(flow: FlowParameters) -> tuple[str, ...]:
    said = [
        "Relays draw nothing between packets, and only batteries fail. The flow ends when the "
        "first node is out of energy."
    ]
    if flow.shadow_sigma:
        copies = " If a fade outlasts a packet's copies, they gain nothing." * (flow.copies > 1)
        said.append(
            f"Every copy meets a new fade, with a standard deviation of {flow.shadow_sigma:.3g} dB."
            + copies
        )
    return tuple(said)


def _warnings(flow: FlowParameters, chain: Chain) -> tuple[str, ...]:
    said = []
    if broke := [node for node, budget in enumerate(chain.budgets) if budget == 0]:
        needed = max(float(chain.costs[node]) for node in broke)
        said.append(
            f"Nothing is delivered: {listed([node_name(node) for node in broke])} cannot pay for "
            f"one packet, which takes {needed:.3g} J above the threshold."
        )
    if chain.link_reliability < 0.01:
        node = int(chain.passes.argmin())
        said.append(
            f"Almost no packet arrives: the worst hop leaves {node_name(node)}. A long life then "
            "means only that the relays have nothing to do. Raise the power, or add relays."
        )
    if (shortest := flow.distances.min()) < flow.reference_distance:
        said.append(
            f"A hop of {shortest:.3g} m is shorter than the reference distance of "
            f"{flow.reference_distance:g} m, below which the law of path loss does not hold."
        )
    busy = 2 * flow.copies * flow.packet_bits / flow.bit_rate
    if isinstance(chain.events, counts.SteppedEvents) and chain.events.rates.max() * busy > 1:
        said.append(
            f"Events come faster than the {1 / busy:.3g} a second that a relay has airtime for. "
            "The model knows no queues or collisions."
        )
    return tuple(said)
