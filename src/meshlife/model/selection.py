"""Which nodes and links a caller means, and the values that go with each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.model.arrays import Array, Ints, frozen
from meshlife.model.columns import Columns
from meshlife.model.errors import InputError, quoted

if TYPE_CHECKING:
    from meshlife.model.network import Network

_DIRECTIONAL = {"one_way", "pdr", "pdr_back"}
_NAME_LINKS = 'Give a list of pairs such as [("a", "b")], a list of row numbers, or a mask.'


def values_by_node(ids: object, values: Mapping[str, Any]) -> Mapping[Any, Mapping[str, Any]]:
    """Return each node's own values, if `ids` is a mapping that gives them, and else nothing.

    Beside keyword `values`, any mapping but a plain dictionary, such as `graph.nodes`, is ids.
    """
    if not isinstance(ids, dict if values else Mapping):
        return {}
    assert isinstance(ids, Mapping)
    if all(isinstance(own, Mapping) for own in ids.values()):
        return {node: {str(key): v for key, v in own.items()} for node, own in ids.items()}
    if not values:
        raise InputError("no key is named for the values", 'Write, say, {"a": {"up": 0.9}}.')
    return {}


def in_order_of(ids: Array, names: Array, given: Any) -> Any:
    """Return the values of a pandas Series for these nodes: by its index, if that names them."""
    if not hasattr(given, "to_numpy") or np.ndim(given) != 1 or not hasattr(given, "iloc"):
        return given
    places = {str(label): place for place, label in enumerate(given.index)}
    for labels in (ids.tolist(), names.tolist()):
        if len(places) == len(given) and all(label in places for label in labels):
            return given.iloc[[places[label] for label in labels]]
    if given.index.dtype.kind not in "iu":
        lacking = [node for node in ids.tolist() if node not in places]
        raise InputError(
            f"the Series has no value for {quoted(lacking[0])}" if lacking else "its index repeats",
            "Index it by the nodes' ids, or give a list in their order.",
        )
    return given


def link_rows(network: Network, given: Any) -> Ints:
    """Return the rows of the links that pairs of ends, row numbers or a mask name."""
    given = _listed(given)
    pairs = _pairs(network, given)
    return _numbered(network, given) if pairs is None else _between(network, pairs)[0]


def with_link_values(network: Network, given: Any, values: Mapping[str, Any]) -> Network:
    """Set values on the links that `given` names. A pair's first end is the sender."""
    given = _listed(given)
    pairs = _pairs(network, given)
    if pairs is None:
        return replace(network, links=network.links.put(values, _numbered(network, given)))
    rows, which = _between(network, pairs)
    if _DIRECTIONAL & values.keys():
        network = turned(network, rows[network.ends[rows, 0] != pairs[which, 0]])
    arrays = dict(network.links.arrays)
    for name, per_pair in Columns("link", len(pairs)).put(values).arrays.items():
        column = network.links.own(name)
        column[rows] = per_pair[which]
        arrays[name] = frozen(column)
    return replace(network, links=replace(network.links, arrays=arrays))


def turned(network: Network, rows: Ints) -> Network:
    """Return the same network, with the ends of these two-way links in the other order."""
    ends = network.ends.copy()
    ends[rows] = ends[rows, ::-1]
    uneven = rows[~np.isnan(network.link_values("pdr_back")[rows])]
    swapped = {
        "pdr": network.link_values("pdr_back")[uneven],
        "pdr_back": network.link_values("pdr")[uneven],
    }
    links = network.links.put(swapped, uneven) if uneven.size else network.links
    return replace(network, ends=frozen(ends), links=links)


def _listed(given: Any) -> Any:
    """Return a list for what may be iterated only once, or is no sequence."""
    is_plain = isinstance(given, str | tuple | list) or hasattr(given, "__array__")
    return list(given) if isinstance(given, Iterable) and not is_plain else given


def _pairs(network: Network, given: Any) -> Ints | None:
    """Return the rows of the nodes at the ends, or None if `given` does not hold pairs."""
    if isinstance(given, tuple) and len(given) == 2 and all(map(np.isscalar, given)):
        given = [given]
    elif hasattr(given, "__array__") and np.ndim(given) == 2 and np.shape(given)[1] == 2:
        given = np.asarray(given).tolist()
    if not isinstance(given, list | tuple) or not given:
        return None
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in given):
        return None
    return network.rows([end for pair in given for end in pair]).reshape(-1, 2)


def _between(network: Network, pairs: Ints) -> tuple[Ints, Ints]:
    """Return the rows of all links from each pair's first node to its second, and their pairs."""
    two_way = network.link_values("one_way") != 1
    found: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(np.isin(network.ends, pairs).all(axis=1)).tolist():
        first, second = network.ends[row].tolist()
        found.setdefault((first, second), []).append(row)
        if two_way[row] and first != second:
            found.setdefault((second, first), []).append(row)
    rows, which = [], []
    for place, (first, second) in enumerate(pairs.tolist()):
        if (first, second) not in found:
            remedy = "to_frames() lists the links, and add_links makes one."
            if (second, first) in found:
                remedy = "A one-way link leads the other way: name its sender first."
            ends = f"{quoted(network.ids[first])} to {quoted(network.ids[second])}"
            raise InputError(f"no link leads from {ends}", remedy)
        rows += found[first, second]
        which += [place] * len(found[first, second])
    return np.array(rows), np.array(which)


def _numbered(network: Network, given: Any) -> Ints:
    count = len(network.ends)
    if isinstance(given, tuple) and len(given) == 1:  # as np.nonzero returns it
        [given] = given
    try:
        chosen = given if isinstance(given, slice) else np.asarray(given)
        if isinstance(chosen, np.ndarray) and chosen.size == 0:
            return np.zeros(0, np.int64)
        if isinstance(chosen, slice) or chosen.shape[1:] in {(), (1,)}:
            return np.arange(count)[chosen].ravel()
    except (IndexError, ValueError):
        pass
    raise InputError(f"{quoted(given)} does not name links among these {count:,}", _NAME_LINKS)
