"""Apply the tables of a checked scenario to the network of its source, if it has one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.scenario import records
from meshlife.formats.tables.links import match_rows
from meshlife.model import settings
from meshlife.model.arrays import Ints, frozen, text_array
from meshlife.model.columns import Columns, cell
from meshlife.model.errors import InputError, blamed, check_keys, located, quoted
from meshlife.model.layouts import Layout, has_a_position
from meshlife.model.named_requirements import with_named
from meshlife.model.network import ROLES, Network, pair_codes, with_link_rows
from meshlife.model.notes import listed, noted
from meshlife.model.units import parse_number, parse_quantity

Table = Mapping[str, Any]
_SWAPPED = {"pdr": "pdr_back", "pdr_back": "pdr"}


def amend(base: Network | None, document: Table, fitted: records.Fitted) -> Network:
    """Return the network that a scenario describes. Links from positions are not made yet."""
    nodes, links = document.get("nodes", {}), document.get("links", [])
    limits.check_counts(len(nodes), len(links))
    for number, link in enumerate(links, 1):
        if len(link["ends"]) != 2:
            cause = f"{quoted(link['ends'])} are not two nodes"
            raise InputError(cause, 'Write ends = ["a", "b"].', place=f"links no. {number}")
    network = _bare(document) if base is None else base
    if "layout" in document:  # first, so that [nodes] and the rest can name the nodes that it adds
        network = network.with_settings("layout", **document["layout"])
    _check_placed_once(network, nodes)
    network = _with_nodes(network, nodes, amending=base is not None)
    network = _with_links(network, links, amending=base is not None)
    if "range" in document:
        with located(place="range"):
            if "range" in document.get("defaults", {}).get("node", {}):
                raise InputError("it is also set in [defaults.node]", "Keep one of the two.")
            parse_quantity(document["range"], "length", positive=True)
        network = network.with_defaults(node={"range": document["range"]})
    network = records.with_defaults(network, document.get("defaults", {}), fitted)
    for number, shock in enumerate(document.get("shocks", []), 1):
        with located(place=f"shocks no. {number}"):
            network = network.with_shock(**shock)
    with located(place="[require]"):
        network = network.with_requirement(document.get("require", {}))
    for name, table in document.get("requirements", {}).items():
        with blamed("[requirements]"):
            network = with_named(network, name, table)
    for name in settings.TABLES:
        if name in document and name != "layout":
            network = network.with_settings(name, **document[name])
    if "today" in document:
        with located(place="today"):
            network = network.with_today(document["today"])
    rejoin = document.get("leaves_rejoin", network.origin.leaves_rejoin)
    return replace(network, origin=replace(network.origin, leaves_rejoin=rejoin))


def _bare(document: Table) -> Network:
    """Return the nodes that a scenario lists, or else those of its links, but for a layout's."""
    links, layout = document.get("links", []), Layout.of(document.get("layout"))
    ids = document.get("nodes") or dict.fromkeys(str(end) for k in links for end in k["ends"])
    laid_out = set(layout.ids if layout else ())
    return Network.build(node for node in ids if node not in laid_out)


def _check_placed_once(network: Network, entries: Table) -> None:
    for node in network.layout.ids if network.layout else ():
        if entries.get(node, {}).keys() & {"position", "latitude", "longitude", "height"}:
            with located(place=f"nodes.{node}"):
                raise has_a_position(node)


def _with_nodes(network: Network, entries: Table, *, amending: bool) -> Network:
    if not entries:
        return network
    rows = match_rows(network, list(entries))
    new = [text for text, row in zip(entries, rows, strict=True) if row < 0]
    for text in new:
        if not entries[text].get("new"):
            _refuse(network, text, f"nodes.{text}", "To add a node, write new = true.")
    for text, row in zip(entries, rows, strict=True):
        if amending and row >= 0 and entries[text].get("new"):
            cause = "it is marked as new, but the source has it"
            raise InputError(cause, "Choose another id, or remove new.", place=f"nodes.{text}")
    rows[rows < 0] = len(network) + np.arange(len(new))
    geographic = network.geographic if network.placed.any() else None
    network = network.add_nodes(new) if new else network
    names, roles, positions = network.names.tolist(), network.roles.copy(), network.positions.copy()
    for row, (text, entry) in zip(rows, entries.items(), strict=True):
        with located(place=f"nodes.{text}"):
            names[row] = entry.get("name", names[row])
            if "role" in entry:
                check_keys([role := str(entry["role"]).lower()], ROLES, "role")
                roles[row] = ROLES.index(role)
            if entry.keys() & {"position", "latitude", "longitude", "height"}:
                geographic = "position" not in entry if geographic is None else geographic
                positions[row] = _position(entry, geographic, positions[row])
    places = [f"nodes.{text}" for text in entries]
    return replace(
        network,
        names=frozen(text_array(names)),
        roles=frozen(roles),
        positions=frozen(positions),
        geographic=bool(geographic),
        nodes=_put(network.nodes, list(zip(rows, entries.values(), places, strict=True))),
    )


def _refuse(network: Network, text: str, place: str, advice: str) -> None:
    try:
        network.rows([text])
    except InputError as error:
        raise InputError(error.cause, f"{error.remedy} {advice}".strip(), place=place) from None


def _position(entry: Table, geographic: bool, old: Any) -> list[float]:
    if not geographic:
        if entry.keys() & {"latitude", "longitude", "height"}:
            raise InputError(
                "other positions are in metres", "Write position = [x, y] or [x, y, z]."
            )
        if len(given := entry["position"]) not in {2, 3}:
            raise InputError(f"{quoted(given)} is not a position", "Write [x, y] or [x, y, z].")
        place = [parse_quantity(value, "length", signed=True) for value in [*given, 0][:3]]
    elif "position" in entry:
        raise InputError("other positions are in degrees", "Give latitude and longitude.")
    else:
        place = np.array(old).tolist()
        place[2] = parse_quantity(entry.get("height", np.nan_to_num(old[2])), "length", signed=True)
        for axis, key in enumerate(("longitude", "latitude")):
            place[axis] = parse_number(entry[key]) if key in entry else place[axis]
    if not (np.abs(place) <= ((360, 90, 1e12) if geographic else 1e12)).all():
        raise InputError(
            "the position is incomplete or out of range",
            "Give a latitude within ±90 and a longitude." if geographic else "Give it in metres.",
        )
    return place


def _put(columns: Columns, entries: list[tuple[Any, Table, str]]) -> Columns:
    """Fill in the keys of each (rows, entry, place), copying each column only once."""
    arrays: dict[str, Any] = {}
    for rows, entry, place in entries:
        for name, value in entry.items():
            if (key := columns.keys.get(name)) is not None:
                if name not in arrays:
                    arrays[name] = columns.own(name)
                with located(place=f"{place}.{name}"):
                    arrays[name][np.atleast_1d(rows)] = cell(key, key.parse(value))
    return replace(columns, arrays={**columns.arrays, **{n: frozen(a) for n, a in arrays.items()}})


def _with_links(network: Network, entries: list[Table], *, amending: bool) -> Network:
    if not entries:
        return network
    texts = [str(end) for entry in entries for end in entry["ends"]]
    pairs = match_rows(network, texts).reshape(-1, 2)
    for index in np.flatnonzero(pairs < 0)[:1]:
        advice = f"To add it, write [nodes.{texts[index]}]" + " with new = true" * amending
        _refuse(network, texts[index], f"links no. {index // 2 + 1}", f"{advice}.")
    recorded = _recorded(network, pairs)
    one_way, ends = network.link_values("one_way") == 1, network.ends.copy()
    changes: list[tuple[Any, Table, str]] = []
    added: list[Ints] = []
    unasked = []
    for index, (entry, pair, code) in enumerate(
        zip(entries, pairs, pair_codes(pairs), strict=True)
    ):
        place = f"links no. {index + 1}"
        rows = [] if entry.get("new") else recorded[code]
        rows = [row for row in rows if not one_way[row] or ends[row, 0] == pair[0]] or rows
        if not rows:
            changes.append((len(ends) + len(added), entry, place))
            added.append(pair)
            if len(ends) and not entry.get("new"):
                unasked.append(" – ".join(map(str, entry["ends"])))
        for row in rows:
            turned = ends[row, 0] != pair[0]
            if turned and entry.get("one_way"):
                network, ends[row], turned = _turned(network, row), pair, False
            keys = {_SWAPPED.get(k, k): v for k, v in entry.items()} if turned else entry
            changes.append(
                (
                    row,
                    {"derived": False, **keys} if "derived" in network.links.arrays else keys,
                    place,
                )
            )
    network = with_link_rows(replace(network, ends=frozen(ends)), added, {})
    said = "The scenario adds {link} that its source lacks: {}. Write new = true if that is meant."
    notes = noted("warning", len(unasked), said, listed(unasked, 3, quote=True))
    loops = network.ids[pairs[pairs[:, 0] == pairs[:, 1], 0]].tolist()
    said = "{link} {joins|join} a node to itself, and {does|do} nothing: {}."
    notes += noted("warning", len(loops), said, listed(loops, 3, quote=True))
    return replace(network, links=_put(network.links, changes)).with_notes(*notes)


def _recorded(network: Network, pairs: Ints) -> dict[int, list[int]]:
    """Return the rows of the network's links between each of these pairs, by pair code."""
    codes, found = pair_codes(network.ends), defaultdict(list)
    for row in np.flatnonzero(np.isin(codes, pair_codes(pairs))):
        found[codes[row]].append(int(row))
    return found


def _turned(network: Network, row: int) -> Network:
    """Swap the two delivery ratios of a link whose ends change places."""
    forth, back = (network.links.own(name)[row : row + 1] for name in ("pdr", "pdr_back"))
    return network if np.isnan(back[0]) else network.with_links([row], pdr=back, pdr_back=forth)
