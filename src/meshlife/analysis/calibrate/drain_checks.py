"""What is wrong with measurements of drain, or missing from the network in which they were made."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from meshlife.analysis.calibrate.drain_currents import Log
from meshlife.analysis.calibrate.drain_findings import amperes
from meshlife.analysis.calibrate.drain_site import Group, Site
from meshlife.engines.fitting.mean_currents import LEAST_FALL
from meshlife.formats.measurements.drain import Readings
from meshlife.model.arrays import Bools, Floats
from meshlife.model.energy import has_batteries, on_batteries, routing_policies
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import SINK
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.units import format_duration

LEAST_NODES = 3
_POSSIBLE = (1e-7, 5.0)  # amperes
#: Measured over preset. Whole devices draw up to some tens of times what their radios do, and a
#: wrong prefix is a factor of a thousand.
_CREDIBLE, _USUAL = (1 / 30, 300.0), (1 / 3, 30.0)
_ODD_NODE = 30.0  # times the median of its group, or as many times less
_OTHER_RATE = 1.5
_MANY_DROPPED = 0.1
_UNITS = "Check the unit of the column: µA against mA, mC against mAh, seconds against hours."


def _names(site: Site, nodes: Bools) -> str:
    return listed(site.network.names[nodes][:3].tolist(), 3, int(nodes.sum()), quote=True)


def check_enough(site: Site, log: Log, current: Floats) -> None:
    """Refuse measurements that are too few or all alike."""
    found = current[~np.isnan(current)]
    if found.size >= LEAST_NODES:
        if np.ptp(found) > 1e-9 * found.max():
            return
        raise InputError(
            f"every node has the same current, {amperes(found[0])}, which no measurement gives",
            "Check that the column holds readings. Give a datasheet's figure as idle_power.",
        )
    levels = log.has_rows(["battery"])
    if (levels & np.isnan(site.cells.charge)).any():
        raise InputError(
            "a level gives a current only for a node that has a battery and no harvest",
            "Say what 100% is, as in --battery '2 x aa-lithium'.",
        )
    remedy = f"Measure {LEAST_NODES} nodes or more. For a single one, set its current_factor."
    if levels.sum() >= LEAST_NODES:
        remedy = f"Wait until the levels have fallen by {LEAST_FALL:.0%} more than self-discharge."
    elif log.has_rows().sum() >= LEAST_NODES:
        remedy = "Each needs a current or charge above zero, or two readings of a rising counter."
    cause = f"the readings give the current of {counted(found.size, 'node')}, which is too few"
    raise InputError(cause, remedy)


def check_size(site: Site, groups: Sequence[Group], current: Floats) -> list[Note]:
    """Refuse currents that must be in a wrong unit, and warn of those that may be."""
    if (impossible := (current < _POSSIBLE[0]) | (current > _POSSIBLE[1])).any():
        row = int(impossible.argmax())
        name = quoted(str(site.network.names[row]))
        raise InputError(f"{name} would draw {amperes(current[row])}, as no node does", _UNITS)
    notes, preset = [], site.uncalibrated()
    for group in groups:
        nodes = group.members & ~np.isnan(current)
        typical = float(np.median(current[nodes]))
        odd = nodes & (np.abs(np.log(current / typical)) > np.log(_ODD_NODE))
        said = (
            "The current of {node} ({}) is far from the usual {}. Check {its|their} unit and role."
        )
        notes += noted("warning", odd.sum(), said, _names(site, odd), amperes(typical))
        if not (nodes := nodes & (preset > 0)).any():
            continue
        ratio = np.median(current[nodes] / preset[nodes])
        said = (
            f"a typical node ({group.name}) would draw {amperes(typical)}, where the network "
            f"gives {amperes(float(np.median(preset[nodes])))}"
        )
        if not _CREDIBLE[0] < ratio < _CREDIBLE[1]:
            remedy = f"{_UNITS} If it is right, check the protocol and roles, or set idle_power."
            raise InputError(said, remedy)
        if not _USUAL[0] < ratio < _USUAL[1]:
            notes.append(Note("warning", f"Check the unit, protocol and roles: {said}."))
    return notes


def load_notes(
    site: Site, groups: Sequence[Group], current: Floats, tables: Sequence[Readings]
) -> list[Note]:
    """Say what to add to the network if the currents cannot follow its traffic."""
    network, measured = site.network, ~np.isnan(current)
    interval = _report_interval(tables)
    every = (
        f"--report-every {quoted(format_duration(interval, 2))}" if interval else "--report-every"
    )
    lacks = {
        "--protocol": any(g.preset is None and g.roles != ("sink",) for g in groups),
        "links (or --range)": not len(network.ends),
        "--sink": not network.sinks and not routing_policies(network)[0].floods,
        every: not site.rate.any(),
    }
    if missing := [name for name, is_missing in lacks.items() if is_missing]:
        said = f"The calibrated currents will not follow traffic: add {listed(missing)}."
        return [Note("warning", said)]
    adrift = measured & ~site.has_load
    said = "{measured node} ({}) {has|have} no route here, so {its|their} current follows no load."
    if not all(site.mostly_loaded(group.members & measured) for group in groups):
        said = (
            "The calibrated currents will not follow traffic: {measured node} ({}) {has|have} no "
            "route. Give the links that the nodes had, or a longer range."
        )
    notes = noted("warning", adrift.sum(), said, _names(site, adrift))
    rates = site.rate[measured & (site.rate > 0)]
    stated = 1 / float(np.median(rates)) if rates.size else None
    if interval and stated and not 1 / _OTHER_RATE < interval / stated < _OTHER_RATE:
        text = (
            f"The nodes sent a packet every {format_duration(interval, 2)}, but the network says "
            f"{format_duration(stated, 2)}. Calibrate with the rate that was measured."
        )
        notes.append(Note("warning", text))
    return notes


def _report_interval(tables: Sequence[Readings]) -> float | None:
    """Return the median seconds between a node's own packets, if the tables count them."""
    packets = np.concatenate([table.packets for table in tables])
    seconds = np.concatenate([table.seconds for table in tables])
    known = (packets > 0) & (seconds > 0)
    return float(np.median(seconds[known] / packets[known])) if known.any() else None


def coverage_notes(
    site: Site, groups: Sequence[Group], log: Log, current: Floats, dropped: int
) -> list[Note]:
    """Say which readings were of no use, and which nodes the fit does not serve as it stands."""
    network, measured = site.network, ~np.isnan(current)
    useless = log.has_rows() & ~measured
    uncovered = ~np.any([group.members for group in groups], axis=0) & (network.roles != SINK)
    if has_batteries(network):  # what the others draw cannot matter
        uncovered &= on_batteries(network)
    scaled = measured & (network.node_values("current_factor") != 1)
    own = measured & network.nodes.given("idle_power")
    templates = [
        (useless, "The readings of {node} ({}) give no current: too few, or too little change."),
        (uncovered, "{node} ({}) {stays|stay} uncalibrated: none of that role was measured."),
        (scaled, "Remove the current_factor of {node} ({}): it multiplies measured currents too."),
        (own, "Remove the idle_power of {node} ({}): it stands in place of the measurement."),
    ]
    notes = [
        note
        for nodes, template in templates
        for note in noted("warning", nodes.sum(), template, _names(site, nodes))
    ]
    notes += noted(
        "warning" if dropped > _MANY_DROPPED * len(log) else "assumption",
        dropped,
        "Left out {reading} of drain, at resets, changed cells, jumps or stalls.",
    )
    said = (
        "The current of {node} rests on battery levels, taken as linear in the charge left. Many "
    )
    said += "gauges only convert a voltage, and are not."
    return notes + noted("warning", (measured & log.has_rows(["battery"])).sum(), said)
