"""What a node draws by a calibration, and what a report must say of that."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.calibration.drain import DrainFit
from meshlife.model.columns import is_set
from meshlife.model.network import ROLES, SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.policies import POLICIES
from meshlife.model.preset_costs import preset_costs
from meshlife.model.presets import PROTOCOLS

#: The node keys that a calibration fills, in the order of `CalibratedCosts`.
COST_KEYS = ("idle_power", "send_energy", "relay_energy")
BASES = ("measured", "fitted", "preset", "stated")


class CalibratedCosts(NamedTuple):
    """One row per node, NaN where the calibration says nothing."""

    idle: Floats  # amperes
    send: Floats  # coulombs per own packet, over a link that loses nothing
    relay: Floats  # coulombs to receive a packet and pass it on
    measured: Floats  # the node's own mean current
    airtime: Floats  # seconds per frame when it was calibrated

    @property
    def covered(self) -> Bools:
        """Which nodes are measured or fitted."""
        return ~np.isnan(self.idle)


def drain_fit(network: Network) -> DrainFit | None:
    """Return the network's calibration of drain, if it has one."""
    return network.calibration.drain if network.calibration else None


def without_drain_fit(network: Network) -> Network:
    """Return the network with the currents that it would have without a calibration."""
    if network.calibration is None:
        return network
    rest = replace(network.calibration, drain=None)
    has_other_fits = any(fit is not None for fit in (rest.links, rest.presence))
    return replace(network, calibration=rest if has_other_fits else None)


def calibrated_costs(network: Network, rows: Ints) -> CalibratedCosts:
    """Return the costs of the nodes in these rows."""
    costs = np.full((rows.size, len(CalibratedCosts._fields)), np.nan)
    if (fit := drain_fit(network)) is None:
        return CalibratedCosts(*costs.T)
    protocols = network.node_values("protocol")[rows].tolist()
    kinds = list(zip(protocols, network.roles[rows].tolist(), strict=True))
    names = {kind: _terms_name(fit, *kind) for kind in set(kinds)}
    for row, (node_id, kind) in enumerate(zip(network.ids[rows].tolist(), kinds, strict=True)):
        if (name := names[kind]) is None:
            continue
        terms, node = fit.terms[name], fit.nodes.get(node_id)
        if node is not None and node.terms == name:
            factor = fit.departure(node_id, 0.0)
            own, current = node.costs(terms.costs).times(factor), node.current_A * factor
        else:
            own, current = terms.costs.times(fit.departure(node_id, terms.scatter)), np.nan
        costs[row] = own.idle, own.send, own.send + own.receive, current, terms.airtime_s or np.nan
    return CalibratedCosts(*costs.T)


def _terms_name(fit: DrainFit, protocol: str | None, role: int) -> str | None:
    """Return the terms of a protocol and role. Where either side names no protocol, any fits."""
    for_role = {
        terms.protocol: name for name, terms in fit.terms.items() if ROLES[role] in terms.roles
    }
    if protocol is None and len(for_role) == 1:
        [(fitted, name)] = for_role.items()
        floods = fitted in PROTOCOLS and POLICIES[PROTOCOLS[fitted].policy].floods
        return None if floods else name  # without its protocol, the network would not flood
    return for_role.get(protocol, for_role.get(None))


def node_basis(network: Network, rows: Ints) -> Array:
    """Return what the current of each node in these rows rests on, as a word of `BASES`."""
    costs = calibrated_costs(network, rows)
    by_default = ~costs.covered & is_set(network.node_values("idle_power")[rows])
    stated = network.nodes.given("idle_power")[rows] | by_default
    conditions = [stated, ~np.isnan(costs.measured), costs.covered]
    return np.select(conditions, ["stated", "measured", "fitted"], "preset").astype(object)


def basis(network: Network) -> dict[str, int]:
    """Return how many nodes have each of `BASES`. A sink counts only if it is calibrated."""
    found = node_basis(network, np.arange(len(network)))
    counted = found[(network.roles != SINK) | (found == "measured") | (found == "fitted")]
    return {name: int((counted == name).sum()) for name in BASES}


def basis_note(network: Network) -> Note:
    """Say how many of a calibrated network's currents rest on what."""
    counts = [f"{name} for {count:,}" for name, count in basis(network).items() if count]
    return Note("assumption", f"Under the calibration, the nodes' currents are {listed(counts)}.")


def departures(network: Network, rows: Ints) -> list[Note]:
    """Warn where the nodes in these rows depart from their calibration, or it from their keys."""
    if (fit := drain_fit(network)) is None:
        return []
    costs, notes = calibrated_costs(network, rows), list[Note]()

    def about(nodes: Bools, template: str, *values: object) -> None:
        names = listed(network.names[rows[nodes][:2]].tolist(), 2, int(nodes.sum()), quote=True)
        notes.extend(noted("warning", nodes.sum(), template, names, *values))

    measured = ~np.isnan(costs.measured)
    was_measured = np.array([node in fit.nodes for node in network.ids[rows].tolist()], bool)
    about(
        ~costs.covered | (was_measured & ~measured),
        "The calibrated currents do not hold for {node} ({}), of another protocol or role than "
        "was measured: {}. Calibrate {it|them} too, or undo the change.",
        listed(list(fit.terms)),
    )
    own = [network.nodes.given(key)[rows] for key in COST_KEYS]
    about(
        measured & np.any(own, axis=0),
        "The measured current of {node} ({}) gives way to {its|their} own idle_power, send_energy "
        "or relay_energy. Remove those to use it.",
    )
    for key, has_own in zip(COST_KEYS, own, strict=True):
        about(
            costs.covered & ~has_own & is_set(network.node_values(key)[rows]),
            "For {node} ({}), the calibration replaces the default {}. To scale what "
            "{it draws|they draw}, set current_factor.",
            key,
        )
    about(
        costs.relay == 0,
        "The calibrated current of {node} ({}) does not follow traffic, since {its|their} load "
        "was not known. Calibrate with a protocol, links, a sink and report rates.",
    )
    about(
        (costs.relay > 0)
        & (np.abs(preset_costs(network, rows).airtime / costs.airtime - 1) > 0.01),
        "The calibrated charge per frame of {node} ({}) is for another radio or packet size. "
        "Measure again to see what the change does.",
    )
    return notes
