"""The nodes and links of a map, in one form for an assessment, a plan, an outline and a check."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meshlife.model.arrays import Array, Floats, Ints, text_array
from meshlife.model.jsonable import plain
from meshlife.model.network import ROLES
from meshlife.report.document import Data
from meshlife.report.node_columns import node_columns
from meshlife.report.page.figures import numbers


def _none() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Topology:
    """Nodes are given by their rows. Node i strands `stranded[stranded_from[i]:][:strands[i]]`."""

    ids: Array
    names: Array
    roles: Array  # as words
    positions: Floats  # NaN where there is none
    geographic: bool
    floors: Floats | None = None  # if there are several
    hops: Floats  # as the result has them, NaN for none
    links: Ints
    links_left_out: int = 0
    one_way: Ints = field(default_factory=_none)  # of links, as are the doubtful
    doubtful: Ints
    doubtful_label: str
    unknown: Ints
    down: Ints = field(default_factory=_none)
    uncounted: bool = False  # if who is dark for want of those is not known
    cut_off: Ints
    no_path_label: str = "no path"
    single_points: Ints  # the worst first
    strands: Ints
    stranded: Ints
    stranded_from: Ints
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not np.isin(self.roles, text_array(ROLES)).all():
            raise ValueError("a node has a role that does not exist")

    def __len__(self) -> int:
        return self.ids.size


def topology(data: Data) -> Topology:
    """Return that of a result's data, or of an outline."""
    return _of_check(data) if data["kind"] == "check" else _of_graph(data)


def _of_graph(data: Data) -> Topology:
    graph, nodes = data["graph"], node_columns(data)
    size, roles = len(nodes), np.asarray(nodes.columns["role"])
    links = _indices(graph["links"], size).reshape(-1, 2)
    geographic = graph.get("positions_deg") is not None
    floors = graph.get("node_floors")
    strands = np.nan_to_num(numbers(nodes, "strands")).astype(np.int64)
    is_lone_sink = (roles == "sink") & (np.count_nonzero(roles == "sink") == 1)
    points = np.flatnonzero((strands > 0) & ~is_lone_sink)
    unknown = numbers(nodes, "unknown") == 1
    down = _indices(graph.get("down", np.flatnonzero(numbers(nodes, "down") == 1)), size)
    no_path = np.isnan(numbers(nodes, "hops")) & ~unknown & (roles == "sink").any()
    no_path[down] = False
    uncounted = down.size > 0 and "stranded_by_down" not in graph

    stranded = _indices(graph["stranded"], size)
    starts = np.where(strands > 0, np.asarray(graph["stranded_from"], np.int64), 0)
    _indices([starts, starts + strands], stranded.size + 1)
    wanting = _indices(graph.get("stranded_by_down", ()), size).reshape(-1, 2)
    wanting = wanting[np.argsort(wanting[:, 0], kind="stable")]
    wanted, firsts, counts = np.unique(wanting[:, 0], return_index=True, return_counts=True)
    single_points = points[np.argsort(-strands[points], kind="stable")]
    strands[wanted], starts[wanted] = counts, stranded.size + firsts
    return Topology(
        ids=nodes.ids,
        names=np.asarray(nodes.columns["name"]),
        roles=roles,
        positions=_positions(graph["positions_deg" if geographic else "positions_m"], size),
        geographic=geographic,
        floors=None if floors is None else np.asarray(floors, float).reshape(size),
        hops=numbers(nodes, "hops"),
        links=links,
        links_left_out=int(graph["links_left_out"]),
        one_way=_indices(graph["one_way"], len(links)),
        doubtful=_indices(graph.get("mostly_down", ()), len(links)),
        doubtful_label="link more often down than up",
        unknown=np.flatnonzero(unknown),
        down=down,
        uncounted=uncounted,
        cut_off=_indices(graph.get("cut_off", np.flatnonzero(no_path)), size),
        single_points=single_points,
        strands=strands,
        stranded=np.concatenate([stranded, wanting[:, 1]]),
        stranded_from=starts,
        notes=list(_notes_on_graph(graph, uncounted=uncounted)),
    )


def _notes_on_graph(graph: Data, *, uncounted: bool) -> Iterator[str]:
    if (floors := int(graph.get("floors", 1))) > 1:
        yield f"The nodes and walls of {floors:,} floors are drawn together, unless you choose one."
    if uncounted:
        yield "Who is dark for want of each node that is down was not worked out."


def _indices(values: Any, size: int) -> Ints:
    rows = np.asarray(values, np.int64)
    if rows.size and not 0 <= rows.min() <= rows.max() < size:
        raise ValueError("the graph refers to a part that it does not have")
    return rows


def _positions(values: Any, size: int) -> Floats:
    if values is None or not size:
        return np.full((size, 2), np.nan)
    return np.asarray(values, float).reshape(size, -1)[:, [0, 1]]


def _of_check(data: Data) -> Topology:
    nodes, links = list(data["nodes"].values()), plain(data["links"])
    row_of = {id_: row for row, id_ in enumerate(data["nodes"])}

    def rows(ids: Sequence[str]) -> Ints:
        return np.array([row_of[id_] for id_ in ids], np.int64)

    geographic = any(node.get("position_deg") for node in nodes)
    key, dark = "position_deg" if geographic else "position_m", _dark(data)
    strands = np.array([len(others) for others in dark.values()], np.int64)
    unknown = rows(data["network"]["unknown"])
    return Topology(
        ids=text_array(list(row_of)),
        names=text_array([node["name"] for node in nodes]),
        roles=text_array([node["role"] for node in nodes]),
        positions=_positions([node[key] or (None, None) for node in nodes], len(nodes)),
        geographic=geographic,
        hops=np.array([node["hops"] for node in nodes], float),
        links=rows([link[end] for link in links for end in ("source", "target")]).reshape(-1, 2),
        doubtful=np.flatnonzero([_is_doubtful(data, link) for link in links]),
        doubtful_label="weak, one-way or unconfirmed link",
        unknown=unknown,
        no_path_label="no recorded path",
        cut_off=np.setdiff1d(rows(without_a_path(data)), unknown),
        single_points=rows([point["id"] for point in data["backbone"]["single_points"]]),
        strands=strands,
        stranded=rows([other for others in dark.values() for other in others]),
        stranded_from=np.cumsum(strands) - strands,
        notes=list(_notes_on_check(data)),
    )


def without_a_path(data: Data) -> list[str]:
    """Return the nodes of a check that have no recorded path."""
    leaves = data["end_devices"] or defaultdict(list)
    lost = [*data["backbone"]["apart"], *leaves["no_parent"]]
    if data["network"]["sinks"]:
        lost += [id_ for id_, node in data["nodes"].items() if node["hops"] is None]
    return lost


def _is_doubtful(data: Data, link: Data) -> bool:
    """An end device is never asked, so its link is doubted only if it is weak."""
    of_leaf = any(data["nodes"][link[end]]["role"] == "leaf" for end in ("source", "target"))
    return link["weak"] or (link["evidence"] != "confirmed" and not of_leaf)


def _dark(data: Data) -> dict[str, list[str]]:
    """Return for each node the routers that it cuts off, and the leaves of no other parent."""
    children = defaultdict(list)
    for id_, node in data["nodes"].items():
        for parent in node["parents_seen"]:
            children[parent].append(id_)
    cut_off = {point["id"]: point["cuts_off"] for point in data["backbone"]["single_points"]}
    dark = {}
    for id_ in data["nodes"]:
        lost = {id_, *cut_off.get(id_, ())}
        leaves = {leaf for parent in lost for leaf in children[parent]}
        orphans = [leaf for leaf in leaves if lost.issuperset(data["nodes"][leaf]["parents_seen"])]
        dark[id_] = [*cut_off.get(id_, ()), *sorted(orphans)]
    if len(sinks := data["network"]["sinks"]) == 1:
        dark[sinks[0]] = [id_ for id_, node in data["nodes"].items() if node["hops"]]
    return dark


def _notes_on_check(data: Data) -> Iterator[str]:
    if data["end_devices"]:
        yield "An end device counts as dark if it was never seen under another parent."
    for point in data["backbone"]["single_points"]:
        if point["count"] > (listed := len(point["cuts_off"])):
            yield f"Of the routers that one cuts off, only the first {listed} are counted as dark."
            return
