"""Each device by itself: its parents, its battery and when it was last heard."""

from __future__ import annotations

import math

import numpy as np

from meshlife.analysis.check.survey import Survey
from meshlife.model.arrays import Floats, Ints
from meshlife.model.clocks import newest_time
from meshlife.model.geometry import Plane
from meshlife.model.history import History
from meshlife.model.network import LEAF, ROLES, Network
from meshlife.results.check import CheckedNode, EndDevices, Health

LOW_BATTERY = 0.2


def has_parents(network: Network) -> bool:
    """Return whether the leaves of this mesh hang on parents, rather than talk to all they hear."""
    return network.origin.leaves_rejoin or bool(network.sinks)


def nodes_of(survey: Survey, history: History) -> dict[str, CheckedNode]:
    """Return every node of the last scan, by id."""
    network = survey.network
    now, ever = (_by_leaf(survey, rows) for rows in (history.parents[-1], history.parents_seen))
    unheard, places = _unheard_for(network).tolist(), _places(network).tolist()
    degrees = network.positions[:, :2].round(7).tolist()
    on_earth = network.placed & network.geographic
    return {
        node: CheckedNode(
            name=survey.names[row],
            role=ROLES[network.roles[row]],
            hops=survey.graph.hops.get(row),
            parents=now.get(row, []),
            parents_seen=ever.get(row, []),
            battery=survey.scan.batteries.get(node),
            unheard_s=None if math.isnan(unheard[row]) else unheard[row],
            position_m=None if math.isnan(places[row][0]) else tuple(places[row]),
            position_deg=tuple(degrees[row]) if on_earth[row] else None,
        )
        for row, node in enumerate(survey.ids)
    }


def end_devices(nodes: dict[str, CheckedNode]) -> EndDevices:
    """Return the leaves by the number of their parents."""
    counts = {id_: len(n.parents_seen) for id_, n in nodes.items() if n.role == ROLES[LEAF]}
    return EndDevices(
        several_parents=[node for node, count in counts.items() if count > 1],
        one_parent=[node for node, count in counts.items() if count == 1],
        no_parent=[node for node, count in counts.items() if count == 0],
    )


def health(survey: Survey) -> Health:
    """Return the devices that need a look."""
    graph, batteries = survey.graph, survey.scan.batteries
    # Zigbee's routers are on the mains, yet some report a battery that is empty.
    has_cell = ~graph.relays | (survey.scan.scale != "lqi")
    low = [
        node
        for node in survey.ids_of(np.flatnonzero(has_cell))
        if batteries.get(node, 1.0) <= LOW_BATTERY
    ]
    longest_first = np.argsort(-_unheard_for(survey.network), kind="stable")
    on_weak_links = graph.reaches & ~graph.thinned(~survey.weak).reaches
    return Health(
        low_battery=sorted(low, key=batteries.__getitem__),
        unheard=survey.ids_of(longest_first[survey.unheard[longest_first]]),
        weak=survey.ids_of(np.flatnonzero(on_weak_links)),
    )


def _by_leaf(survey: Survey, rows: Ints) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    if has_parents(survey.network):
        for leaf, parent in dict.fromkeys(map(tuple, rows.tolist())):
            found.setdefault(leaf, []).append(survey.ids[parent])
    return found


def _unheard_for(network: Network) -> Floats:
    return np.maximum((newest_time(network) or math.nan) - network.node_values("last_seen"), 0.0)


def _places(network: Network) -> Floats:
    """Return positions in metres, to a decimetre, with NaN where there is none."""
    places = np.full((len(network), 2), np.nan)
    if network.placed.any():
        placed = network.positions[network.placed]
        places[network.placed] = Plane.around(placed, geographic=network.geographic).flatten(placed)
    return places.round(1)
