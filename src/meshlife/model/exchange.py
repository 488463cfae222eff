"""A network to and from NetworkX graphs and pandas frames. Values are spelled as in a scenario."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from meshlife.model import state_keys
from meshlife.model.attribute_names import OTHER_NAMES, unused_attribute_notes
from meshlife.model.columns import Columns
from meshlife.model.energy import with_plain_costs
from meshlife.model.errors import InputError, located
from meshlife.model.extras import extra
from meshlife.model.keys import LINK_KEYS, NODE_KEYS, STATE_KEYS, Key
from meshlife.model.network import MEASURED_UP, ROLES, Network, checked_positions
from meshlife.model.notes import listed, noted
from meshlife.model.outages import presence_of
from meshlife.model.requirement import Requirement
from meshlife.model.settings import TABLES
from meshlife.model.today import install_dates
from meshlife.model.units import parse_number

Record = Mapping[str, Any]

_AXES = {False: ("x", "y", "z"), True: ("longitude", "latitude", "z")}
_OF_GRAPH = {
    *("defaults", "shocks", "require", "requirements", "settings", "today"),
    *("node_default", "edge_default"),
}
_DEGREES = {"latitude": 90, "longitude": 360}
_KEY_OF = {
    name: key
    for key in (*OTHER_NAMES, "one_way")
    for name in (key.replace("_", ""), *OTHER_NAMES.get(key, ()))
}


def to_networkx(network: Network) -> Any:
    """Return a MultiGraph. A one-way link has `one_way=True` and its sender as `source`."""
    network = with_plain_costs(network)
    graph = extra("networkx", "frames").MultiGraph(
        defaults={
            scope: {
                name: (LINK_KEYS if scope == "link" else NODE_KEYS)[name].spell(value)
                for name, value in values.items()
            }
            for scope, values in network.defaults.items()
        },
        shocks=[
            {"name": s.name, "nodes": list(s.nodes), "up": s.up, "life": str(s.life)}
            for s in network.shocks
        ],
        require=network.requirement.to_dict(),
        settings={name: dict(table) for name, table in network.tables.items()},
    )
    if network.requirements:
        graph.graph["requirements"] = {n: one.to_dict() for n, one in network.requirements.items()}
    if network.origin.today is not None:
        graph.graph["today"] = str(network.origin.today)
    for node in node_records(network, _with_shares(network, network.nodes)):
        graph.add_node(node.pop("id"), **node)
    one_way = network.link_values("one_way") == 1
    for row, link in enumerate(link_records(network, network.links)):
        source, target = link.pop("source"), link.pop("target")
        if one_way[row] or "pdr_back" in link:
            link["source"] = source
        graph.add_edge(source, target, **link)
    return graph


def from_networkx(graph: Any, today: date | str | None = None) -> Network:
    """Return the network of any NetworkX graph. The edges of a directed graph are one-way links."""
    # `read_graphml` keeps the defaults of a file's attributes under these two names.
    of_nodes, of_edges = (
        given if isinstance(given := graph.graph.get(name), Mapping) else {}
        for name in ("node_default", "edge_default")
    )
    nodes = [{**of_nodes, **values, "id": node} for node, values in graph.nodes(data=True)]
    links = []
    for first, second, values in graph.edges(data=True):
        if not graph.is_directed() and str(values.get("source")) == str(second):
            first, second = second, first
        direction = {"one_way": True} if graph.is_directed() else {}
        links.append({**direction, **of_edges, **values, "source": first, "target": second})
    others = _names([graph.graph]) - _OF_GRAPH
    network = _from_records(nodes, links, today or graph.graph.get("today"), others)
    network = network.with_defaults(**graph.graph.get("defaults", {}))
    for shock in graph.graph.get("shocks", ()):
        network = network.with_shock(**shock)
    named = graph.graph.get("requirements")
    if isinstance(named, Mapping) and all(isinstance(one, Mapping) for one in named.values()):
        network = network.with_requirement(named)
    requirement = Requirement.parse(graph.graph.get("require", {}))
    return _with_settings(replace(network, requirement=requirement), graph.graph.get("settings"))


def _with_settings(network: Network, settings: object) -> Network:
    """Take our own tables from a graph's `settings`, a name that other programs use too."""
    unused = []
    for table, values in settings.items() if isinstance(settings, Mapping) else ():
        if isinstance(values, Mapping) and (
            table in TABLES or (table, values) == ("read", MEASURED_UP)
        ):
            network = network.with_settings(table, **values)
        else:
            unused.append(str(table))
    said = "Left out {setting} of the graph that {means|mean} nothing here: {}."
    return network.with_notes(*noted("warning", len(unused), said, listed(unused, quote=True)))


def to_frames(network: Network) -> tuple[Any, Any]:
    """Return one row per node and one per link. Shocks and the requirement are not in them."""
    pandas, network = extra("pandas", "frames"), with_plain_costs(network)
    filled = []
    for columns, values in (
        (network.nodes, network.node_values),
        (network.links, network.link_values),
    ):
        scopes = (
            v for k, v in network.defaults.items() if (k == "link") == (columns.part == "link")
        )
        names = dict.fromkeys([*columns.arrays, *(name for scope in scopes for name in scope)])
        arrays = {name: values(name) for name in names}
        if "installed" in arrays:
            arrays["installed"] = install_dates(network)
        filled.append(replace(columns, arrays=arrays))
    nodes = pandas.DataFrame(node_records(network, _with_shares(network, filled[0])))
    if network.origin.today is not None:
        nodes.attrs["today"] = str(network.origin.today)
    return nodes, pandas.DataFrame(link_records(network, filled[1]) or {"source": [], "target": []})


def _with_shares(network: Network, nodes: Columns) -> Columns:
    """Return the nodes' columns with the `up` that a calibration of presence gives them."""
    if presence_of(network) is None:
        return nodes
    return replace(nodes, arrays={**nodes.arrays, "up": network.node_values("up")})


def from_frames(nodes: Any, links: Any, today: date | str | None = None) -> Network:
    """Return the network of a frame with `id`, a frame with `source` and `target`, or both."""
    listed_links = _frame_records(links, "links", ("source", "target"))
    if nodes is not None:
        today = today or nodes.attrs.get("today")
        return _from_records(_frame_records(nodes, "nodes", ("id",)), listed_links, today)
    ids = dict.fromkeys(str(link[end]) for link in listed_links for end in ("source", "target"))
    return _from_records([{"id": node} for node in ids], listed_links, today)


def _frame_records(frame: Any, name: str, needed: Sequence[str]) -> list[Record]:
    if frame is None:
        return []
    for column in needed:
        if column not in frame.columns or frame[column].isna().any():
            raise InputError(
                f"the frame of {name} lacks {column!r} in some or all rows",
                f"Give every row {' and '.join(needed)}.",
            )
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def node_records(network: Network, columns: Columns) -> list[dict[str, Any]]:
    """Return each node's id, name, role, position and `columns`, spelled as a user would."""
    records = []
    for row, (node, name) in enumerate(
        zip(network.ids.tolist(), network.names.tolist(), strict=True)
    ):
        place = zip(_AXES[network.geographic], network.positions[row].tolist(), strict=True)
        records.append(
            {"id": node, "name": name, "role": ROLES[network.roles[row]]}
            | {axis: value for axis, value in place if not math.isnan(value)}
            | columns.spelled(row)
        )
    return records


def link_records(network: Network, columns: Columns) -> list[dict[str, Any]]:
    """Return each link's ends and `columns`, spelled as a user would."""
    return [
        {"source": source, "target": target, **columns.spelled(row)}
        for row, (source, target) in enumerate(network.ids[network.ends].tolist())
    ]


def _from_records(
    nodes: Sequence[Record],
    links: Sequence[Record],
    today: date | str | None,
    others: Iterable[str] = (),
) -> Network:
    nodes, links = _under_our_keys(nodes, NODE_KEYS), _under_our_keys(links, LINK_KEYS)
    geographic = any(node.get("latitude") is not None for node in nodes)
    undated = [] if today else sorted(_names(nodes) & STATE_KEYS.keys())
    keyed = {
        key: values
        for key, values in _by_key(nodes, NODE_KEYS).items()
        if key not in undated and _is_meant(key, [v for v in values if v is not None])
    }
    network = Network.build(
        [node["id"] for node in nodes],
        names=[str(node.get("name") or node["id"]) for node in nodes],
        roles=[node.get("role") or "router" for node in nodes],
        positions=np.array([_position(node, geographic) for node in nodes]),
        geographic=geographic,
        nodes=keyed,
    )
    with located(place="links"):
        pairs = [(link["source"], link["target"]) for link in links]
        network = network.add_links(pairs, **_by_key(links, LINK_KEYS))
    axes = {"pos", "position", *_AXES[geographic], *_AXES[False]}
    if today:
        with located(place="today"):
            network = network.with_today(today)
    return network.with_notes(
        *state_keys.undated_notes(list(map(repr, undated)), "attribute", "the argument today"),
        *unused_attribute_notes(
            _names(nodes) - {"id", "name", "role", *axes, *keyed, *undated},
            _names(links) - {"source", "target", *LINK_KEYS},
            others,
            remedy="Give one the name of a scenario's key to put it to use.",
        ),
    )


def _is_meant(key: str, values: list[Any]) -> bool:
    """Return whether a node attribute that has the name of a key also has its meaning."""
    if key == "area" and state_keys.are_sizes(values):
        return False
    return not NODE_KEYS[key].optional or _can_be(key, values, NODE_KEYS)


def _names(records: Sequence[Record]) -> set[str]:
    return {str(name) for record in records for name, value in record.items() if value is not None}


def _under_our_keys(records: Sequence[Record], keys: Mapping[str, Key]) -> list[Record]:
    """Rename the attributes that mean one of `keys` or degrees, if all their values can be so.

    NaN, which pandas leaves for a gap, becomes None.
    """
    records = [
        {name: None if isinstance(v, float) and math.isnan(v) else v for name, v in record.items()}
        for record in records
    ]
    present, renamed = _names(records), dict[str, str]()
    for name in sorted(present - set(keys)):
        key = _KEY_OF.get(re.sub(r"[\W_]", "", name).lower(), "")
        is_free = key not in present and key not in renamed.values()
        values = [value for record in records if (value := record.get(name)) is not None]
        if is_free and _can_be(key, values, keys):
            renamed[name] = key
    has_degrees = set(_DEGREES) <= {*present, *renamed.values()}
    if not has_degrees or present & {"x", "pos", "position"}:
        renamed = {name: key for name, key in renamed.items() if key not in _DEGREES}
    return [{renamed.get(name, name): v for name, v in record.items()} for record in records]


def _can_be(key: str, values: list[Any], keys: Mapping[str, Key]) -> bool:
    try:
        if key in _DEGREES and keys is NODE_KEYS:
            return all(abs(parse_number(value)) <= _DEGREES[key] for value in values)
        for value in values if key in keys else ():
            keys[key].parse(value)
    except InputError:
        return False
    return key in keys


def _by_key(records: Sequence[Record], keys: Iterable[str]) -> dict[str, list[Any]]:
    present = {key for record in records for key in record}
    return {key: [record.get(key) for record in records] for key in keys if key in present}


def _position(node: Record, geographic: bool) -> Any:
    given = node.get("position", node.get("pos"))
    if given is None:
        given = [node[axis] for axis in _AXES[geographic] if node.get(axis) is not None] or None
    with located(place=f"node {node['id']!r}"):
        return checked_positions(given, 1, geographic)[0]
