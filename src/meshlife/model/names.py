"""Display names that tell nodes apart, though their owner gave several the same."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from meshlife.model.arrays import Ints
from meshlife.model.network import Network

_LONGEST = 48  # characters: `listed` cuts a longer name, and would lose its end
_WHOLE_ID, _LEAST_ENDING = 10, 5  # characters


def told_apart(names: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Return the names, each that is shared with the end of its node's id.

    Give those of the whole network, so that a node has the same label wherever it is named.

    >>> told_apart(["bulb", "plug", "bulb"], ["00:0d:6f:1a:02", "7", "00:0d:6f:1a:03"])
    ['bulb (…1a:02)', 'plug', 'bulb (…1a:03)']
    """
    counts, distinct = Counter(names), list(names)
    namesakes = defaultdict(list)
    for row, name in enumerate(names):
        if counts[name] > 1:
            namesakes[name].append(row)
    for name, rows in namesakes.items():
        for row, ending in zip(rows, _endings([ids[row] for row in rows]), strict=True):
            room = max(_LONGEST - len(f" ({ending})"), _LEAST_ENDING)
            shown = name if len(name) <= room else f"{name[: room - 1]}…"
            distinct[row] = f"{shown} ({ending})"
    return distinct


def labels(network: Network, rows: Ints) -> list[str]:
    """Return what `told_apart` calls a few nodes, without labelling the whole network."""
    shares_a_name = np.zeros(len(network), bool)
    for name in set(network.names[rows].tolist()):
        shares_a_name |= network.names == name
    kin = np.flatnonzero(shares_a_name)
    distinct = told_apart(network.names[kin].tolist(), network.ids[kin].tolist())
    return [distinct[place] for place in np.searchsorted(kin, rows)]


def _endings(ids: list[str]) -> list[str]:
    """Return short ids whole, and of long ones the shortest endings that differ."""
    longest = max(map(len, ids))
    if longest > _WHOLE_ID:
        for size in range(_LEAST_ENDING, min(longest, _LONGEST)):
            if len({id_[-size:] for id_ in ids}) == len(ids):
                return [id_ if len(id_) <= size else f"…{id_[-size:]}" for id_ in ids]
    return ids
