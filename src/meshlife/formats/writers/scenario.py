"""A whole network as a scenario that needs no other file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from meshlife.formats.base.output import seen_from
from meshlife.formats.writers.calibration import calibration_text
from meshlife.formats.writers.flat import Record, records
from meshlife.formats.writers.toml import key, table
from meshlife.model.arrays import Array
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.columns import is_set
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.layouts import SINK_ID, without_layout
from meshlife.model.network import Network, pair_codes, with_link_rows
from meshlife.model.notes import counted
from meshlife.model.outages import stated_shocks
from meshlife.model.settings import with_paths
from meshlife.model.version import SCENARIO_FORMAT

_NO_LONGER_RANDOM = "The nodes are listed in place of [layout], since some were moved or removed."


def scenario_text(network: Network, folder: str = "") -> tuple[str, tuple[str, ...]]:
    """Return TOML that reads back as this network, and sentences on what is put differently.

    Links that follow from positions are left to the range or the radio, so that both can be edited.
    """
    network, notes = _without_implied_links(network)
    if network.layout is not None and network.layout.rows_in(network) is None:
        network, notes = without_layout(network), (*notes, _NO_LONGER_RANDOM)
    nodes, links = records(network)
    top: dict[str, Any] = {"format": SCENARIO_FORMAT}
    if network.origin.today is not None:
        top["today"] = str(network.origin.today)
    if network.origin.leaves_rejoin:
        top["leaves_rejoin"] = True
    parts = [
        table("", top | shared_range(network)),
        *shared_tables(network, folder=folder).values(),
    ]
    for node, parents in zip(nodes, network.nodes.own("parents").tolist(), strict=True):
        if parents is not None and any(re.search("[{}=;,]", name) for name, _ in parents.shares):
            node["parents"] = dict(parents.shares)  # as text, such ids would be split
    parts += [table(f"[nodes.{key(node)}]", entry) for node, entry in _entries(network, nodes)]
    parts += [
        table("[[links]]", {"ends": [link.pop("source"), link.pop("target")], **link})
        for link in links
    ]
    parts += [
        table("[[shocks]]", {"name": s.name, "nodes": s.nodes, "up": s.up, "life": str(s.life)})
        for s in stated_shocks(network)
    ]
    if network.calibration is not None:
        parts.append(calibration_text(network.calibration, within=("calibration",)))
    return "\n".join(parts), notes


def shared_range(network: Network) -> dict[str, str]:
    """Return the top-level `range` entry, if the nodes share one."""
    value = network.defaults.get("node", {}).get("range")
    return {} if value is None else {"range": NODE_KEYS["range"].spell(value)}


def shared_tables(
    network: Network, lives: Mapping[str, str] | None = None, folder: str = ""
) -> dict[str, str]:
    """Return the text of each table of defaults, the requirement and the settings, by name.

    `lives` are written in place of the default lives of their scopes. Files are named as
    from `folder`.
    """
    tables: dict[str, Mapping[str, Any]] = {}
    for scope, values in network.defaults.items():
        keys = LINK_KEYS if scope == "link" else NODE_KEYS
        own = {k: keys[k].spell(v) for k, v in values.items() if (scope, k) != ("node", "range")}
        if lives and scope in lives:
            own["life"] = lives[scope]
        tables |= {f"defaults.{scope}": own} if own else {}
    if requirement := network.requirement.to_dict():
        tables["require"] = requirement
    for name, named in network.requirements.items():
        tables[f"requirements.{key(name)}"] = named.to_dict()
    for name, values in network.tables.items():
        tables[name] = with_paths(name, values, partial(seen_from, folder))
    return {name: table(f"[{name}]", values) for name, values in tables.items()}


def _entries(network: Network, nodes: list[Record]) -> Iterator[tuple[str, Record]]:
    """Yield each node's table. One that `[layout]` places has only what that does not say."""
    laid_out = set(network.layout.ids if network.layout else ())
    for record in nodes:
        if (node := record["id"]) not in laid_out:
            yield node, _node(record)
            continue
        entry = _node(record, "sink" if node == SINK_ID else "router")
        del entry["position"]
        if entry:
            yield node, entry


def _node(record: Record, usual_role: str = "router") -> Record:
    usual = {"id": record["id"], "name": record["id"], "role": usual_role}
    entry = {k: v for k, v in record.items() if k not in usual or usual[k] != v}
    position = [entry.pop(axis) for axis in "xyz" if axis in entry]
    return entry | {"position": position} if position else entry


def _without_implied_links(network: Network) -> tuple[Network, tuple[str, ...]]:
    """Drop the links that reading makes anew, and record those that it would make differently."""
    network = replace(network, linked_from=None)  # a file cannot say what made its links
    derived = network.link_values("derived") == 1
    inputs = network.link_inputs
    if inputs is not None and isinstance(inputs.model, CalibratedModel):
        links = inputs.model.emptied(inputs.ends, network.ends, network.links)
        network = replace(network, links=links)
    elif not network.has_range_or_radio:
        return network, ()
    fresh = network.without_links(derived).relinked()
    fresh = fresh.without_links(fresh.link_values("derived") != 1)
    codes, fresh_codes = pair_codes(network.ends), pair_codes(fresh.ends)
    _, rows, twins = np.intersect1d(np.where(derived, codes, -1), fresh_codes, return_indices=True)
    same = (network.ends[rows] == fresh.ends[twins]).all(axis=1)
    for name in {*network.links.arrays, *fresh.links.arrays}:
        own, made = network.links.own(name)[rows], fresh.links.own(name)[twins]
        if network.surroundings.terrain and own.dtype.kind == "f":
            # The last digits of a loss depend on how much of the terrain has been read.
            same &= np.isclose(own, made, rtol=1e-7, atol=0, equal_nan=True)
        else:
            same &= _equal(own, made)
    arrays = {name: column for name, column in network.links.arrays.items() if name != "derived"}
    recorded = replace(network, links=replace(network.links, arrays=arrays))
    removed = fresh.ends[~np.isin(fresh_codes, codes)]
    kept = with_link_rows(
        recorded.without_links(rows[same]), removed, {"up": 0} if removed.size else {}
    )
    if fresh.radio_makes_links and not kept.radio_makes_links:
        return recorded, ("All links are listed, since some differ from those the radio makes.",)
    said = f"Written with up = 0: {counted(len(removed), 'link')} in range that had been removed."
    return kept, (said,) if removed.size else ()


def _equal(first: Array, second: Array) -> Array:
    return (first == second) | (~is_set(first) & ~is_set(second))
