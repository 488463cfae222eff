"""A network from nodes and edges that carry free attributes, as graph and map files have them.

Attributes named like the scenario's keys are honoured, in any letter case. The rest are noted.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.documents import EXPORT_AGAIN, is_blank, is_missing, text_of, unix_time
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.graphs.positions import placement
from meshlife.formats.sheets.headings import DEGREES, advice_on, key_of, name_and_unit
from meshlife.formats.sheets.sheet import NUMERIC
from meshlife.formats.sheets.values import is_vague, partial_sink_notes, role_code, vague_role_notes
from meshlife.model import state_keys
from meshlife.model.arrays import Ints
from meshlife.model.attribute_names import unused_attribute_notes
from meshlife.model.columns import Columns
from meshlife.model.errors import InputError, quoted, suggest
from meshlife.model.keys import STATE_KEYS
from meshlife.model.network import ROLES, Network, pair_codes
from meshlife.model.notes import Note, listed, noted
from meshlife.model.unused import could_bear

#: The keys whose other headings are honoured too. Those of the rest mean too much else in graphs.
_AS_IN_TABLES = {
    *("latitude", "longitude", "up", "life", "range", "sensing_range", "mast"),
    *("pdr", "one_way"),
}
_NAMES = ("name", "label", "title")
_ENDS = ("id", "source", "target", "from", "to")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_ODDS = ("up", "life", "one_way", "pdr", "pdr_back")  # a fault in these is never passed over


class Node(NamedTuple):
    """A node as its file has it."""

    id: str
    attributes: Mapping[str, Any]


class Edge(NamedTuple):
    """An edge as its file has it."""

    source: str
    target: str
    attributes: Mapping[str, Any]
    directed: bool = False


def network_of(
    nodes: Sequence[Node],
    edges: Sequence[Edge],
    options: ReadOptions,
    *,
    on_earth: bool = False,
    others: Iterable[str] = (),
) -> Network:
    """Return the network. Parallel edges stay separate links, and a directed edge is one-way.

    `on_earth` vouches that longitudes and latitudes are such, and not the points of a drawing.
    `others` names all else that the file holds and its reader did not use.
    """
    if not nodes:
        raise InputError("it lists no node", EXPORT_AGAIN)
    limits.check_counts(len(nodes), len(edges))
    ids = [node.id for node in nodes]
    if not all(ids):
        raise InputError("it has no id", "Give each node one.", place=f"node {ids.index('') + 1}")
    table = [_tidied(node.attributes, options.column, "node") for node in nodes]
    undated = [] if options.today else _take_out_state(table, options.column)
    place = placement(ids, table, on_earth=on_earth)
    notes = [*place.notes, *state_keys.undated_notes(undated, "attribute", "--today")]
    roles, role_notes = _roles(ids, table)
    ends = _ends(ids, edges)
    if "id" in options.column and not on_earth:  # a map's links name the chosen ids already
        ids = [text_of(values.get("id")) or old for old, values in zip(ids, table, strict=True)]
    network = Network.build(
        ids,
        ends,
        names=[_name(values) or node_id for node_id, values in zip(ids, table, strict=True)],
        roles=roles,
        positions=place.positions,
        geographic=place.geographic,
    )
    link_table = [_tidied(edge.attributes, options.column, "link") for edge in edges]
    for edge, values in zip(edges, link_table, strict=True):
        if edge.directed:
            values.setdefault("one_way", True)
    _check_columns(options.column, nodes, edges)
    network = replace(
        network,
        nodes=_filled(network.nodes, table, lambda row: f"node {quoted(ids[row])}", notes),
        links=_filled(network.links, link_table, lambda row: _edge_place(edges[row]), notes),
    )
    loops = network.ends[:, 0] == network.ends[:, 1]
    notes += role_notes + noted("detail", loops.sum(), "Left out {link} from a node to itself.")
    network = _with_directions(
        network.without_links(loops), any(e.directed for e in edges), options
    )
    node_keys = {"id", *_NAMES, *place.keys, *network.nodes.keys}
    areas = [values["area"] for values in table if "area" in values]
    if "area" not in options.column and state_keys.are_sizes(areas):
        arrays = {key: column for key, column in network.nodes.arrays.items() if key != "area"}
        network = replace(network, nodes=replace(network.nodes, arrays=arrays))
        node_keys.remove("area")
    notes += unused_attribute_notes(
        _unused(nodes, table, node_keys, options.column) - _holding_ids(nodes),
        _unused(edges, link_table, {*_ENDS, *network.links.keys}, options.column),
        others,
        advice_on,
        "If one holds a key such as 'up', name it: --column up=NAME.",
    )
    return network.with_notes(*notes, *_parallel_notes(network))


def _take_out_state(table: list[dict[str, Any]], columns: Mapping[str, str]) -> list[str]:
    """Remove the attributes that count only on a stated day, and return their quoted names."""
    present = [key for key in STATE_KEYS if any(key in values for values in table)]
    for key in present:
        if columns.get(key):
            raise state_keys.needs_a_day(key)
        for values in table:
            values.pop(key, None)
    return list(map(quoted, present))


def _holding_ids(nodes: Sequence[Node]) -> set[str]:
    """Return the attributes that only repeat each node's id."""
    return {
        name
        for name in nodes[0].attributes
        if not could_bear(name) and all(text_of(n.attributes.get(name)) == n.id for n in nodes)
    }


def _tidied(attributes: Mapping[str, Any], columns: Mapping[str, str], part: str) -> dict[str, Any]:
    """Return the attributes that hold a value, under the scenario's names.

    Of two that mean the same key, the one that is not used keeps its own name.
    """
    values: dict[str, Any] = {}
    renamed = {heading.lower(): key for key, heading in columns.items()}
    for name, value in attributes.items():
        key, unit = _meaning(name, part)
        if is_blank(value) or (is_missing(value) and key not in (*_NAMES, *_ENDS)):
            continue
        with_unit = f"{value} {unit}" if unit and NUMERIC.fullmatch(text_of(value)) else value
        if (plain := name.strip().lower()) in renamed:
            values[renamed[plain]] = with_unit
        elif key in columns:
            continue
        elif key == plain:
            values[key] = value
        elif key in values or any(_is_stated(key, *item) for item in attributes.items()):
            values[plain] = value
        else:
            values[key] = with_unit
    return values


def _is_stated(key: str, name: str, value: Any) -> bool:
    return name.strip().lower() == key and not is_missing(value)


@lru_cache(maxsize=4096)
def _meaning(name: str, part: str) -> tuple[str, str]:
    """Return the key that an attribute stands for, as it would in a table, and its unit."""
    known = key_of(name, part)
    if known and known[0] in _AS_IN_TABLES:
        unit = name_and_unit(name)[1]
        return known[0], "" if unit.lower() in DEGREES else unit
    plain = name.strip().lower()
    return "position" if plain == "pos" else plain, ""


def _check_columns(
    columns: Mapping[str, str], nodes: Sequence[Node], edges: Sequence[Edge]
) -> None:
    if columns:
        names = {name for node in nodes for name in node.attributes}
        names |= {name for edge in edges for name in edge.attributes}
        for heading in filter(None, columns.values()):
            if heading.lower() not in map(str.lower, names):
                raise InputError(
                    f"no attribute is named {quoted(heading)}", suggest(heading, sorted(names))
                )


def _name(values: Mapping[str, Any]) -> str:
    name = next((text for key in _NAMES if (text := text_of(values.get(key)))), "")
    return "" if name == "None" else name


def _edge_place(edge: Edge) -> str:
    return f"the link from {quoted(edge.source)} to {quoted(edge.target)}"


def _ends(ids: list[str], edges: Sequence[Edge]) -> list[int]:
    rows = {node_id: row for row, node_id in enumerate(ids)}
    for edge in edges:
        for end in (edge.source, edge.target):
            if end not in rows:
                raise InputError(
                    f"unknown node {quoted(end)}", suggest(end, ids), place=_edge_place(edge)
                )
    return [rows[end] for edge in edges for end in (edge.source, edge.target)]


def _filled(
    columns: Columns, table: list[dict[str, Any]], place: Callable[[int], str], notes: list[Note]
) -> Columns:
    for name in sorted(set().union(*table) & set(columns.keys)):
        values = [row.get(name) for row in table]
        parse = unix_time if name == "last_seen" else columns.keys[name].parse
        try:
            given = np.array([*map(parse, values)]) if name == "last_seen" else values
            columns = columns.put({name: given})
        except InputError as error:
            stated = [row for row, value in enumerate(values) if value is not None]
            wrong = [row for row in stated if not _parses(parse, values[row])]
            is_meant = len(wrong) < len(stated) or name in {*_ODDS, *STATE_KEYS}
            if name in STATE_KEYS:
                error.remedy += f" To ignore the attribute, give --column {name}=."
            if is_meant and not columns.keys[name].optional:
                error.place = f"{place((wrong or stated)[0])}, attribute {name!r}"
                raise
            text = f"Left out the attribute {name!r}, which means something else: {error.cause}."
            notes.append(Note("warning", text, len(wrong)))
    return columns


def _parses(parse: Callable[[Any], Any], value: Any) -> bool:
    try:
        parse(value)
    except InputError:
        return False
    return True


def _roles(ids: list[str], table: list[dict[str, Any]]) -> tuple[list[str], list[Note]]:
    """Go by `role`, or else by a `type` that names roles. `sink = true` makes a sink."""
    key = "role" if any("role" in values for values in table) else "type"
    given = [text_of(values.get(key)).lower() for values in table]
    words = {
        word: None if (code := role_code(word)) is None else ROLES[code] for word in set(given)
    }
    if key == "type" and not any(role and not is_vague(word) for word, role in words.items()):
        given, words = [""] * len(ids), {"": None}
    roles = [words[word] for word in given]
    foreign = [row for row, role in enumerate(roles) if given[row] and role is None]
    if foreign and any(roles) and key == "role":
        raise InputError(
            f"unknown role {quoted(given[foreign[0]])}",
            f"{suggest(given[foreign[0]], ROLES)} To ignore roles, give --column role=.",
            place=f"node {quoted(ids[foreign[0]])}",
        )
    for row, values in enumerate(table):
        if given[row]:
            del values[key]
        is_sink = _TRUTHS.get(str(values.get("sink")).lower().removesuffix(".0"))
        if is_sink is not None:  # any other value stays, and is reported as not used
            del values["sink"]
        if is_sink:
            roles[row] = "sink"
    text = "{node} {has|have} a role that is not sink, router or leaf, and {relays|relay}: {}."
    names = listed(sorted({given[row] for row in foreign}), 3, quote=True)
    vague = {word for word in words if is_vague(word)}
    notes = noted("warning", len(foreign), text, names) + partial_sink_notes(sorted(words))
    return [r or "router" for r in roles], notes + vague_role_notes(sum(w in vague for w in given))


def _arc_codes(ends: Ints) -> Ints:
    return ends[:, 0].astype(np.int64) << 32 | ends[:, 1]


def _with_directions(network: Network, directed: bool, options: ReadOptions) -> Network:
    """Apply --links: two opposite one-way links become one two-way link."""
    one_way = network.link_values("one_way") == 1
    if options.links in {None, "directed"}:
        text = "{directed edge} {is a one-way link|are one-way links} (--links either undoes that)."
        return network.with_notes(*noted("assumption", one_way.sum() * directed, text))
    ends = network.ends
    answered = one_way & np.isin(_arc_codes(ends[:, ::-1]), _arc_codes(ends[one_way]))
    dropped = answered & (ends[:, 0] > ends[:, 1])
    if options.links == "both":
        dropped |= one_way & ~answered
    text = "--links {} made {one-way link} into {} two-way."
    notes = noted("assumption", one_way.sum(), text, options.links, (one_way & ~dropped).sum())
    return network.with_links(one_way, one_way=False).without_links(dropped).with_notes(*notes)


def _parallel_notes(network: Network) -> list[Note]:
    one_way = network.link_values("one_way") == 1
    distinct = np.unique(pair_codes(network.ends[~one_way])).size
    distinct += np.unique(_arc_codes(network.ends[one_way])).size
    return noted(
        "assumption",
        len(network.ends) - distinct,
        "{link} {runs|run} parallel to another, and {fails|fail} independently of it.",
    )


def _unused(
    parts: Sequence[Node] | Sequence[Edge],
    table: list[dict[str, Any]],
    used: Collection[str],
    columns: Mapping[str, str],
) -> set[str]:
    """Return the attributes that are left in `table` and not `used`, as the file spells them."""
    left = set().union(*table) - set(used)
    spelled = {name.strip().lower(): name for part in parts for name in part.attributes}
    for name in list(spelled.values()):
        for kind in ("node", "link"):
            spelled.setdefault(_meaning(name, kind)[0], name)
    return {columns.get(key) or spelled.get(key, key) for key in left}
