"""Node lists of the Meshtasticator simulator: YAML, with each node under its number.

Source: `from_gen_scenario_output` and `MeshNode` in `lib/node.py` of meshtastic/Meshtasticator.
"""

from __future__ import annotations

import itertools
import math
import re
from typing import Any

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import meshtastic
from meshlife.formats.devices.account import Account, Keys
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted
from meshlife.model.units import parse_count, parse_truth

MAX_YAML_VALUES = 1_000_000  # with every alias counted as what it stands for
_NUMBERED = re.compile(r"""^ *["']?\d+["']?:""", re.MULTILINE)
_KEYS = re.compile(r"\b(isRouter|isRepeater|isClientMute|hopLimit|antennaGain): ")
_ENVELOPE = Keys("nodes", "origin")
_NODE = Keys(
    "x y z isClientMute isRepeater hopLimit antennaGain",
    "isRouter neighborInfo antennaHeight absoluteAltitude simRole",  # simRole is a fork's label
)


def sniff(source: Source) -> bool:
    """Return whether this is YAML with numbered nodes that have the simulator's keys."""
    return bool(_NUMBERED.search(source.head) and _KEYS.search(source.head))


def read(source: Source, options: ReadOptions) -> Network:
    """Return positions in metres. Only `isClientMute` stops a node from relaying."""
    document = _load(source.text)
    listing = inner(document, "nodes") or document
    if not isinstance(listing, dict) or not listing:
        raise InputError("it lists no nodes under their numbers", EXPORT_AGAIN)
    account = Account()
    if listing is not document:
        account.add(document, _ENVELOPE)
    nodes = records(list(listing.values()), "nodes")
    positions, roles, hop_limits = [], [], []
    for key, node in zip(listing, nodes, strict=True):
        with located(place=f"node {quoted(key)}"):
            account.add(node, _NODE)
            positions.append([number_in(node, axis) for axis in "xyz"])
            if math.isnan(sum(positions[-1][:2])):
                raise InputError("'x' or 'y' is missing", "Give both, in metres.")
            roles.append("leaf" if parse_truth(node.get("isClientMute", False)) else "router")
            hop_limits.append(parse_count(node.get("hopLimit", meshtastic.DEFAULT_HOP_LIMIT)))
    network = Network.build(map(text_of, listing), roles=roles, positions=np.array(positions))
    network = network.with_notes(*_notes(nodes, hop_limits), *account.notes())
    whose = "as in the file" if len(set(hop_limits)) == 1 else "the lowest in the file"
    return meshtastic.with_hop_limit(network, min(hop_limits), whose)


def _notes(nodes: list[dict[str, Any]], hop_limits: list[int]) -> list[Note]:
    """Return what differs between the nodes in the simulator, and not here."""
    lowest = min(hop_limits)
    gains = [text_of(node.get("antennaGain")) or "0" for node in nodes]
    return [
        *noted(
            "warning",
            sum(limit > lowest for limit in hop_limits),
            "{node} {has|have} a higher hop limit than the {} that is used for all (--max-hops).",
            lowest,
        ),
        *noted(
            "warning" if len(set(gains)) > 1 else "assumption",
            sum(gain != "0" for gain in gains),
            "The 'antennaGain' of {node} is not used: all nodes are taken to reach equally far.",
        ),
        *noted(
            "assumption",
            sum(node.get("isRepeater") is True for node in nodes),
            "{repeater} {sends|send} nothing of {its|their} own, yet {counts|count} as sensing.",
        ),
    ]


def _load(text: str) -> Any:
    """Return plain data: no tag builds an object, and no alias makes it larger than the limit."""
    import yaml

    limits.check_size(len(text), limits.MAX_TREE_BYTES, "bytes of YAML")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        _check_events(yaml.parse(text, loader))
        return yaml.load(text, loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:  # ValueError: a date or number out of range
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"this is not valid YAML ({quoted(getattr(error, 'problem', None) or str(error), 90)})",
            EXPORT_AGAIN,
            place=f"line {mark.line + 1}" if mark else None,
        ) from None


def _check_events(events: Any) -> None:
    """Refuse tags, a key given twice, deep nesting and aliases that multiply."""
    import yaml

    total = 0
    sizes: dict[str | None, int] = {}
    open_: list[tuple[Any, int, list[str | None]]] = []  # start event, total there, items so far
    for event in events:
        place = f"line {event.start_mark.line + 1}"
        if getattr(event, "tag", None):
            raise InputError(f"the tag {quoted(event.tag)} is refused", "Remove it.", place=place)
        if isinstance(event, yaml.NodeEvent):
            total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
            limits.check_size(total, MAX_YAML_VALUES, "YAML values")
            if open_:
                open_[-1][2].append(getattr(event, "value", None))
        if isinstance(event, yaml.CollectionStartEvent):
            open_.append((event, total, []))
            limits.check_depth(len(open_))
        elif isinstance(event, yaml.CollectionEndEvent):
            start, before, items = open_.pop()
            sizes[start.anchor] = total - before + 1
            keys = sorted(key for key in items[::2] if key)
            twice = next((a for a, b in itertools.pairwise(keys) if a == b), None)
            if twice and isinstance(start, yaml.MappingStartEvent):
                raise InputError(f"the key {quoted(twice)} is used twice", "Keep one of the two.")
