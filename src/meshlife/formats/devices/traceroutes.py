"""A log of Meshtastic traceroutes: packets as JSON, or what `meshtastic --traceroute` prints.

Source of the text: `onResponseTraceRoute` in `meshtastic/mesh_interface.py` of meshtastic/python.
`traceroute_packets` names those of the packets.
"""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from meshlife.formats.base import limits
from meshlife.formats.base.documents import EXPORT_AGAIN, records
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.devices import embedded, lora_mesh, meshtastic, traceroute_packets
from meshlife.formats.devices.account import Account
from meshlife.formats.devices.lora_mesh import Heard, Node
from meshlife.formats.devices.meshtastic import DEFAULT_HOP_LIMIT, UNKNOWN_HOP
from meshlife.formats.devices.meshtastic_settings import MOST_HOPS
from meshlife.formats.devices.traceroute_packets import Path, Trace
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_FIRST_PACKET = re.compile(r"(?:\[\s*|[\w!-]+/[\w!/.-]+ +)?(?=\{)")  # in a list, or after a topic
_PRINTED = re.compile(r"^(?:Route traced[a-z ]*:|Sending traceroute request to )", re.MULTILINE)
_PRINTED_HOP = re.compile(r"(?:!?([0-9a-f]{8})|Unknown)(?: \((?:(-?\d{1,3}(?:\.\d+)?)|\?)dB\))?")


def sniff(source: Source) -> bool:
    """Return whether this starts with a Meshtastic packet, or is a printed traceroute."""
    start = _FIRST_PACKET.match(source.head)
    if start and '"from' in source.head:
        with suppress(InputError):
            first = parse_json(embedded.object_at(source.head, start.end()))
            return traceroute_packets.is_packet(first)
    return bool(_PRINTED.search(source.head)) and "Nodes in mesh" not in source.head


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes that sent, relayed or received a traceroute, and the hops between them."""
    limits.check_size(len(source.data), limits.MAX_TREE_BYTES, "bytes of traceroutes")
    names: dict[str, str] = {}
    if _PRINTED.search(source.head):
        traces, notes = _printed(source.text)
    else:
        traces, names, notes = _logged(source)
    if not traces:
        raise InputError(
            "it holds no traceroute that shows a route",
            "Save the output of: meshtastic --traceroute '!1234abcd', for some nodes that answer.",
        )
    rows, row_notes = _rows(traces)
    time = lora_mesh.newest(trace.time for trace in traces)
    network = lora_mesh.network_of(_nodes(traces, names), rows, options, time=time)
    roles = Note("assumption", "Traceroutes show no roles, so every node is taken to relay.")
    return _with_hop_limit(network.with_notes(*notes, *row_notes, roles), traces)


def _printed(text: str) -> tuple[list[Trace], list[Note]]:
    """Return a trace for each printed route. A request that got no answer shows nothing."""
    traces = []
    for number, line in enumerate(text.split("\n"), 1):
        if "-->" in line:
            with located(place=f"line {number}"):
                nodes, snrs = zip(*map(_printed_hop, line.split("-->")), strict=True)
            traces.append(Trace([Path(list(nodes), list(snrs[1:]))]))
    answered = len(re.findall("Route traced(?: towards destination)?:", text))
    unanswered = max(text.count("Sending traceroute request") - answered, 0)
    return traces, noted("detail", unanswered, "Left out {request} that got no answer.")


def _printed_hop(text: str) -> tuple[str, float]:
    if not (hop := _PRINTED_HOP.fullmatch(text.strip())):
        raise InputError(f"{quoted(text.strip())} is not a node with its SNR", EXPORT_AGAIN)
    return f"!{hop[1]}" if hop[1] else UNKNOWN_HOP, float(hop[2] or math.nan)


def _logged(source: Source) -> tuple[list[Trace], dict[str, str], list[Note]]:
    """Return the traceroutes among the packets, and the names that they show, by id."""
    packets, notes = _packets(source)
    account, traces, named = Account(), [], []
    for place, packet in packets:
        with located(place=place):
            if trace := traceroute_packets.trace_in(packet, account):
                traces.append(trace)
            named += traceroute_packets.names_in(packet)
    notes += noted("detail", len(packets) - len(traces), "Left out {packet} of other kinds.")
    traces, name_notes = _identified(traces, named)
    return traces, dict(named), [*notes, *name_notes, *account.notes()]


def _packets(source: Source) -> tuple[list[tuple[str, dict[str, Any]]], list[Note]]:
    """Return each object and its place: in a list, or one after another amid other text."""
    if source.head.startswith("["):
        packets = records(source.json(), "packets")
        return [(f"packet {number}", packet) for number, packet in enumerate(packets, 1)], []
    text, found, notes = source.text.rstrip(), [], []
    end, line, others = 0, 1, 0
    while (start := text.find("{", end)) >= 0:
        between = text[end:start].split("\n")
        others += sum(bool(other.strip()) for other in between[:-1])
        line += len(between) - 1
        printed = embedded.object_at(text, start)
        end = start + len(printed)
        try:
            found.append((f"line {line}", parse_json(printed)))
        except InputError as error:
            if not found or "\n" in text[start:]:
                error.place = f"line {line}"
                raise
            notes.append(Note("warning", f"Left out the last line, {line}: cut off or damaged.", 1))
        line += printed.count("\n")
    others += sum(bool(other.strip()) for other in text[end:].split("\n"))
    return found, notes + noted("detail", others, "Left out {other line} of the log.")


def _identified(
    traces: list[Trace], named: list[tuple[str, str]]
) -> tuple[list[Trace], list[Note]]:
    """Put ids in place of the names of relays. A name that several nodes have is an unknown hop."""
    bearers = defaultdict(set)
    for node, name in named:
        bearers[name].add(node)
    ids = {name: min(nodes) if len(nodes) == 1 else UNKNOWN_HOP for name, nodes in bearers.items()}
    used = {n for trace in traces if trace.by_name for path in trace.paths for n in path.nodes}
    shared = sorted(name for name in used if ids.get(name) == UNKNOWN_HOP)
    bare = sorted(name for name in used if name not in ids and not name.startswith("!"))
    notes = [
        *noted(
            "warning",
            len(shared),
            "{name} in the routes {fits|fit} several nodes, and so {links|link} nothing: {}.",
            listed(shared, 3, quote=True),
        ),
        *noted(
            "assumption",
            len(bare),
            "{relay} {is|are} known by name only, as the log has no id for {it|them}: {}.",
            listed(bare, 3, quote=True),
        ),
    ]
    return [_renamed(trace, ids) if trace.by_name else trace for trace in traces], notes


def _renamed(trace: Trace, ids: Mapping[str, str]) -> Trace:
    paths = [Path([ids.get(node, node) for node in path.nodes], path.snrs) for path in trace.paths]
    return trace._replace(paths=paths)


def _nodes(traces: list[Trace], names: Mapping[str, str]) -> list[Node]:
    seen = defaultdict(list)
    for trace in traces:
        for path in trace.paths:
            for node in path.nodes:
                seen[node].append(trace.time)
    return [
        Node(node, names.get(node, ""), last_seen=lora_mesh.newest(times) or math.nan)
        for node, times in seen.items()
        if node != UNKNOWN_HOP
    ]


def _rows(traces: list[Trace]) -> tuple[list[Heard], list[Note]]:
    """Return the hops by radio between known nodes. A hop over the internet has an SNR of 0."""
    rows, unknown, wired = [], 0, 0
    for trace in traces:
        for path in trace.paths:
            for (sender, listener), snr in zip(pairwise(path.nodes), path.snrs, strict=True):
                if UNKNOWN_HOP in (sender, listener):
                    unknown += 1
                elif trace.via_mqtt and snr == 0:
                    wired += 1
                else:
                    rows.append(Heard(sender, listener, snr))
    pairs = {frozenset((row.sender, row.listener)) for row in rows}
    by_radio = {frozenset((row.sender, row.listener)) for row in rows if row.snr != 0}
    by_radio |= {frozenset(trace.paths[-1].nodes[-2:]) for trace in traces if trace.gateway_added}
    return rows, [
        *noted("detail", unknown, "Left out {hop} to or from an unknown relay."),
        *noted("detail", wired, "Left out {hop} over MQTT."),
        *noted(
            "warning",
            len(pairs - by_radio),
            "{link} {has|have} no SNR but 0, and so may run over the internet, not by radio.",
        ),
        *noted(
            "assumption",
            sum(trace.gateway_added for trace in traces),
            "{packet} that a gateway heard by radio {is|are} taken to come from the route's end.",
        ),
    ]


def _with_hop_limit(network: Network, traces: list[Trace]) -> Network:
    """Take the commonest limit of the requests, and raise it to allow the paths that were seen."""
    stated = Counter(int(t.hop_limit) for t in traces if 0 < t.hop_limit <= MOST_HOPS)
    limit = max(stated, key=lambda value: (stated[value], value), default=DEFAULT_HOP_LIMIT)
    relays = [len(path.nodes) - 2 for trace in traces for path in trace.paths]
    beyond = [min(count, MOST_HOPS) for count in relays if min(count, MOST_HOPS) > limit]
    if beyond:
        said = (
            "{route} {is|are} longer than a hop limit of {} allows, so paths to a sink get {} "
            "({} links) by default (--max-hops). Each sender has its own, and hops between "
            "favourite routers are free."
        )
        raised = max(beyond)
        notes = noted("warning", len(beyond), said, limit, raised, raised + 1)
        return meshtastic.with_hop_limit(
            network.with_notes(*notes), raised, "raised to fit the routes"
        )
    if stated:
        return meshtastic.with_hop_limit(network, limit, "the commonest among the requests")
    return meshtastic.with_default_hop_limit(network)
