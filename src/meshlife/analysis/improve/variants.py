"""A planned network under one draw of the unsure inputs, with what its changes add kept intact."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meshlife.model.arrays import Ints, frozen
from meshlife.model.errors import InputError
from meshlife.model.laws import Law
from meshlife.model.network import Network, pair_codes
from meshlife.model.settings import Unsure
from meshlife.model.unsure.stated import stated_input


def without_ranges(network: Network, names: Sequence[str]) -> Network:
    """Return the network without these entries of its `[unsure]` table."""
    if not network.unsure.ranges.keys() & set(names):
        return network
    table = Unsure.expanded(network.settings["unsure"])
    kept = {name: given for name, given in table.items() if name not in names}
    return network.without_settings("unsure").with_settings("unsure", **kept)


def without_stale_ranges(network: Network) -> Network:
    """Return the network without the ranges of nodes that a plan has removed."""
    stale = []
    for name, given in network.unsure.ranges.items():
        try:
            stated_input(network, name, given)
        except InputError:
            stale.append(name)
    return without_ranges(network, stale)


def with_upgrades_kept(
    drawn: Network, drawn_before: Network, upgrades: Sequence[tuple[str, Law, Law]]
) -> Network:
    """Keep each upgraded life as many times its node's old one as it is stated to be.

    `upgrades` has each node's id with its stated laws, old and new. A law that is drawn from field
    records would pass an upgraded node by, or overwrite it.
    """
    for node, old, new in upgrades:
        now = Law.from_record(drawn_before.node_values("life")[drawn_before.rows([node])[0]])
        if not all(math.isfinite(law.mean) for law in (old, new, now)):
            continue
        if replace(old, scale=new.scale) == new:  # the same part made longer-lived: the drawn shape
            life = replace(now, scale=now.scale * new.scale / old.scale)
        else:
            life = replace(new, scale=new.scale * now.mean / old.mean)
        drawn = drawn.with_nodes([node], life=life)
    return drawn


def with_radio_links_kept(drawn: Network, drawn_before: Network) -> Network:
    """Restore the links from positions that were dropped for a new link between the same nodes."""
    lost = ~np.isin(pair_codes(drawn_before.ends), pair_codes(_derived_ends(drawn)))
    lost &= drawn_before.link_values("derived") == 1
    lost &= np.isin(pair_codes(drawn_before.ends), pair_codes(drawn.ends))
    ends = frozen(np.concatenate([drawn.ends, drawn_before.ends[lost]]))
    return replace(drawn, ends=ends, links=drawn.links.extend(drawn_before.links.take(lost)))


def _derived_ends(network: Network) -> Ints:
    return network.ends[network.link_values("derived") == 1]
