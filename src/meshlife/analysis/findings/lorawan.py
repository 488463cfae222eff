"""Airtime, legal limits and spare capacity of LoRa networks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.airtime import duty_notes, dwell_notes
from meshlife.analysis.simulators.base import Simulator
from meshlife.model.arrays import Floats
from meshlife.model.columns import is_set
from meshlife.model.lorawan import regions
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.lorawan.uplinks import Uplinks, factor_chances, usual_factors
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, noted
from meshlife.model.presets import RADIOS
from meshlife.model.settings import RadioSettings
from meshlife.results.sections import LoRaWanFigures

if TYPE_CHECKING:
    from meshlife.engines.delivery.lorawan import AnyGateway


def lorawan_findings(simulator: Simulator, seed: int) -> Findings:
    """Return what there is to say, which may be nothing."""
    network, rows = simulator.network, simulator.problem.node_rows
    if not is_lorawan(network):
        return _plain_findings(simulator)
    from meshlife.analysis.capacity import capacity
    from meshlife.engines.delivery.lorawan import AnyGateway

    carrier, uplinks = simulator.carrier, Uplinks.of(network)
    assert isinstance(carrier, AnyGateway)
    plan, gateways = uplinks.plan, network.roles == SINK
    factors = usual_factors(factor_chances(network, uplinks))
    airtimes = np.where(gateways, np.nan, plan.airtimes[factors])
    room = capacity(simulator, carrier, seed)
    kinds, counts = np.unique(factors[rows][~gateways[rows]], return_counts=True)
    figures = LoRaWanFigures(
        region=plan.region.name,
        channels=(network.radio and network.radio.channels) or plan.region.channels,
        nodes_by_sf=dict(zip(map(str, kinds.tolist()), counts.tolist(), strict=True)),
        limit_used=_limit_used(network, uplinks, airtimes),
        collided=room and room.collided,
        more_nodes=room and room.more_nodes,
        least_share=room and room.least_share,
    )
    notes = [
        *dwell_notes(network, airtimes, plan.region),
        *_gaps(network, uplinks),
        *_assumptions(uplinks, carrier, figures["channels"]),
    ]
    if plan.region.duty_cycle < 1:
        notes += duty_notes(
            network, np.nan_to_num(airtimes * uplinks.rates), plan.region.duty_cycle
        )
    return Findings(
        sections={"lorawan": figures},
        node_columns={
            "sf": np.ma.MaskedArray(factors, mask=gateways)[rows],
            "airtime_s": airtimes[rows],
        },
        assumptions=[note.text for note in notes if note.kind == "assumption"],
        warnings=[note.text for note in notes if note.kind == "warning"],
    )


def _limit_used(network: Network, uplinks: Uplinks, airtimes: Floats) -> float | None:
    """Return the most that a node uses of its region's limit, or None for want of report rates."""
    region, nodes = uplinks.plan.region, network.roles != SINK
    if math.isfinite(region.dwell_time):
        return float(airtimes[nodes].max(initial=0.0)) / region.dwell_time
    if not uplinks.rates.any() or not uplinks.rates[network.senses & nodes].all():
        return None
    return float((airtimes * uplinks.rates)[nodes].max(initial=0.0)) / region.duty_cycle


def _gaps(network: Network, uplinks: Uplinks) -> Iterator[Note]:
    """Warn of what the input leaves open, and of what it states in vain."""
    nodes, plan = network.roles != SINK, uplinks.plan
    if nodes.sum() > 1:
        yield from noted(
            "warning",
            (network.senses & nodes & (uplinks.rates == 0)).sum(),
            "Collisions leave out {node} without a report rate (--report-every).",
        )
    yield from noted(
        "warning",
        nodes[network.ends].all(axis=1).sum(),
        "{link} between nodes {is|are} not used, since LoRaWAN nodes do not relay.",
    )
    blind = nodes & (uplinks.fastest < uplinks.slowest) & (uplinks.rates > 0)
    blind &= np.bincount(uplinks.nodes, minlength=len(network)) > 0
    blind[uplinks.nodes[uplinks.has_level]] = False
    yield from noted(
        "warning",
        blind.sum(),
        "{node} {is|are} taken to send at SF{}, for want of a signal level: give sf.",
        plan.slowest,
    )
    capture = (network.radio or RadioSettings()).capture
    if capture is not None and math.isfinite(capture) and not uplinks.has_level.any():
        said = "'capture' was not used: it needs signal levels, and these links have only a pdr."
        yield Note("warning", said)
    if "preset" not in network.settings.get("radio", {}):
        matters = uplinks.has_level.any() or uplinks.rates.any()
        said = "The region is taken to be EU868: --radio lorawan-us915 is the other."
        yield Note("warning" if matters else "assumption", said)


def _assumptions(uplinks: Uplinks, carrier: AnyGateway, channels: int) -> Iterator[Note]:
    plan, capture = uplinks.plan, carrier.star.capture
    resent = (
        f"it is sent up to {carrier.retries + 1} times" if carrier.retries else "none is resent"
    )
    sentences = [f"Any gateway may receive a frame, and {resent}."]
    if uplinks.has_level.any() and (uplinks.fastest < uplinks.slowest)[uplinks.nodes].any():
        sentences.append(
            f"ADR gives a node without an sf SF{plan.fastest} to SF{plan.slowest} for its "
            f"{plan.size:g} bytes, {regions.ADR_MARGIN:g} dB clear at its best working gateway."
        )
    if not uplinks.has_level.all():
        sentences.append("A recorded or calibrated link keeps its pdr at any spreading factor.")
    if uplinks.rates.any():
        survives = "neither survives"
        if math.isfinite(capture):
            survives = f"one survives if it is {10 * math.log10(capture):.3g} dB stronger"
        sentences.append(
            f"Frames start at random, on any of {channels} channels. Of two that overlap at one "
            f"spreading factor, {survives}. Downlinks and other networks are left out."
        )
    return (Note("assumption", sentence) for sentence in sentences)


def _plain_findings(simulator: Simulator) -> Findings:
    """Return the airtime and duty cycle of a LoRa radio, and warn of keys that need LoRaWAN."""
    network = simulator.network
    radio = network.radio or RadioSettings()
    idle: list[str] = [key for key in ("channels", "capture") if key in radio.stated()]
    if is_set(network.node_values("sf")).any():
        idle.append("sf")
    warnings = [
        f"'{key}' was not used: it needs LoRaWAN, as in --radio lorawan-eu868." for key in idle
    ]
    chip = RADIOS.get(radio.preset or "")
    if chip is None or not chip.spreading_factor:
        return Findings(warnings=warnings)
    airtime, frequency = chip.airtime(radio.packet_bytes), radio.frequency or chip.frequency
    region = regions.region_at(frequency)
    # Meshtastic's presets stand for any region, and in Europe use the band of 10%.
    is_meshtastic = chip.preamble != RADIOS[regions.USUAL_PRESET].preamble
    if region and region.duty_cycle < 1 and (radio.frequency or not is_meshtastic):
        low, high = regions.EU_WIDE_BAND
        is_wide = is_meshtastic or low <= frequency <= high
        limit = regions.EU_WIDE_DUTY_CYCLE if is_wide else region.duty_cycle
        sends = (network.senses | network.nodes.given("report_every")) & (network.roles != SINK)
        shares = np.where(sends, np.nan_to_num(airtime / network.node_values("report_every")), 0.0)
        warnings += [note.text for note in duty_notes(network, shares, limit)]
    airtimes = np.where(network.roles == SINK, np.nan, airtime)
    if region and not is_meshtastic:
        warnings += [note.text for note in dwell_notes(network, airtimes, region)]
    columns = {"airtime_s": airtimes[simulator.problem.node_rows]}
    return Findings(node_columns=columns, warnings=warnings)
