"""Put together the networks of several files."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.tables.links import match_rows
from meshlife.model.arrays import Bools, frozen
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError
from meshlife.model.network import ROUTER, Network
from meshlife.model.notes import listed, noted


def join(base: Network | None, more: Network, has_role: Bools | None = None) -> Network:
    """Return `base` with the nodes and links of `more`, whose values replace those of `base`.

    Nodes match by id, or by a name that only one node of `base` has.
    """
    if base is None:
        return more
    if base.placed.any() and more.placed.any() and base.geographic != more.geographic:
        raise InputError(
            "one file gives positions in degrees, and another in metres", "Use one kind in all."
        )
    geographic = more.geographic if more.placed.any() else base.geographic
    rows = match_rows(base, more.ids.tolist())
    renamed = more.names != more.ids
    new = more.ids[rows < 0].tolist()
    said = "{node} of a later table {is|are} not in the first, and {was|were} added: {}."
    notes = noted("warning", len(new), said, listed(new, 3, quote=True))
    rows[rows < 0] = len(base) + np.arange(len(new))
    base = base.add_nodes(new) if new else base
    names, roles, positions = base.names.copy(), base.roles.copy(), base.positions.copy()
    has_role = more.roles != ROUTER if has_role is None else has_role
    names[rows[renamed]] = more.names[renamed]
    roles[rows[has_role]] = more.roles[has_role]
    positions[rows[more.placed]] = more.positions[more.placed]
    arrays = dict(base.nodes.arrays)
    for name, given in more.nodes.arrays.items():
        column = base.nodes.own(name)
        column[rows[is_set(given)]] = given[is_set(given)]
        arrays[name] = frozen(column)
    return replace(
        base,
        names=frozen(names),
        roles=frozen(roles),
        positions=frozen(positions),
        geographic=geographic,
        ends=frozen(np.concatenate([base.ends, rows[more.ends].astype(np.int32)])),
        nodes=replace(base.nodes, arrays=arrays),
        links=base.links.extend(more.links),
        defaults={**base.defaults, **more.defaults},
        settings={**base.settings, **more.settings},
        origin=replace(base.origin, measured_up=base.origin.measured_up or more.origin.measured_up),
        requirement=more.requirement.over(base.requirement),
    ).with_notes(*more.origin.notes, *notes)
