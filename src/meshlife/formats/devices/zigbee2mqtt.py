"""Zigbee2MQTT's raw network map.

It comes bare, under `data.value` of the bridge's response, or there as a JSON string. Sources, in
Koenkk/zigbee2mqtt: `lib/extension/networkMap.ts` (the map) and `lib/mqtt.ts` (its line in the log).
"""

from __future__ import annotations

import re
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.devices import embedded, zigbee
from meshlife.formats.devices.account import Account, Keys
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links",)
#: What `mosquitto_sub -v`, or Zigbee2MQTT's own log, prints before the message.
_TOPIC = re.compile(
    r"^[^{\n]{1,300}(?<!/request)/networkmap\S{0,20} +(?:payload ')?(?=\{)", re.MULTILINE
)
_LOG_LINE = re.compile(r"MQTT publish: topic '|Starting network scan \(includeRoutes")
_ADDRESS_KEY = re.compile(r'"ieeeAddr\\?"\s*:|"(source|target)IeeeAddr\\?"')
_DRAWING = re.compile(r'"value"\s*:\s*"\s*digraph')
_STATUS = re.compile(r'"status"\s*:\s*"(ok|error)"')
ASK = "Publish 'raw' to zigbee2mqtt/bridge/request/networkmap, and save the response."
_ROUTER = "1"  # as a row's `deviceType`

#: The bridge's response, and what the web front end or a Home Assistant sensor puts round it.
_ENVELOPE = Keys(
    "data value type routes status topic payload attributes state nodes links",
    "transaction entity_id friendly_name last_changed last_updated last_reported context",
)
_NODE = Keys(
    "ieeeAddr friendlyName type networkAddress failed lastSeen",
    "manufacturerName modelID definition",
)
_LINK = Keys(
    "source target sourceIeeeAddr targetIeeeAddr sourceNwkAddr linkquality lqi relationship "
    "routes deviceType",
    "depth rxOnWhenIdle permitJoining",
)
_END = Keys("ieeeAddr networkAddress")


def sniff(source: Source) -> bool:
    """Return whether this is a raw map, another response to the request for one, or the log."""
    if starts := _messages(source):
        return not _DRAWING.search(embedded.object_at(source.text, starts[-1]))
    if not source.head.startswith("{"):
        return _LOG_LINE.search(source.head) is not None
    is_no_map = "@startuml" in source.head or '"error"' in source.head[:200]
    if is_no_map and '"data"' in source.head and _STATUS.search(source.text):
        return "ieeeAddr" in source.head or "@startuml" in source.head or len(source.text) < 1000
    return _ADDRESS_KEY.search(source.head) is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return the devices under their friendly names, and the links in their neighbour tables."""
    if zigbee.wants_outline(options):
        from meshlife.formats.devices.outlines import zigbee2mqtt_outline

        if (outline := zigbee2mqtt_outline(source)) is not None:
            return outline
    account = Account()
    topology = unwrapped(source, account)
    if isinstance(topology, str):
        if not topology.lstrip().startswith("{"):
            raise InputError("this map is a drawing, and lacks the devices' types", ASK)
        topology = parse_json(topology)
    network = zigbee.network_of(*parse_map(topology, account), options)
    return network.with_notes(*log_notes(source), *account.notes())


def parse_map(topology: Any, account: Account) -> tuple[list[zigbee.Device], list[zigbee.Heard]]:
    """Return the devices of a bare map, and the rows of their neighbour tables."""
    account.add(topology, _ENVELOPE)
    devices, rows = [], []
    for number, node in enumerate(records(inner(topology, "nodes"), "nodes"), 1):
        with documents.entry("node", number):
            account.add(node, _NODE)
            devices.append(_device(node))
    for number, link in enumerate(records(inner(topology, "links"), "links"), 1):
        with documents.entry("link", number):
            account.add(link, _LINK)
            account.add(link.get("source"), _END)
            account.add(link.get("target"), _END)
            rows.append(_row(link))
    return devices, rows


def has_drawing(source: Source) -> bool:
    """Return whether a response, alone or in a log, holds a Graphviz map."""
    return bool(_DRAWING.search(source.text if _messages(source) else source.head))


def unwrapped(source: Source, account: Account) -> Any:
    """Return the map inside the bridge's response, or the whole document if it is bare."""
    if starts := _messages(source):
        document = parse_json(embedded.in_place(source.text, starts[-1]))
    elif not source.head.startswith("{") and _LOG_LINE.search(source.head):
        raise InputError("this is Zigbee2MQTT's log, and it holds no network map", ASK)
    else:
        document = source.json()
    account.add(document, _ENVELOPE)
    document = inner(document, "payload") or inner(document, "attributes") or document
    if inner(document, "status") == "error":
        raise InputError(f"it holds an error, not a map: {quoted(document.get('error'), 120)}", ASK)
    account.add(document, _ENVELOPE)
    account.add(inner(document, "data"), _ENVELOPE)
    return inner(document, "data", "value") or inner(document, "value") or document


def log_notes(source: Source) -> list[Note]:
    """Return what a log held beside the map that was read."""
    if not (starts := _messages(source)):
        return []
    text = source.text.replace(embedded.object_at(source.text, starts[-1]), "")
    lines = sum(bool(line.strip()) for line in text.split("\n"))
    return [
        *noted("warning", len(starts) - 1, "The last map is read, and {earlier one} left out."),
        *noted("detail", lines - len(starts), "Left out {other line} of the log."),
    ]


def _messages(source: Source) -> list[int]:
    """Return where the messages on the map's topic start: those with a map, if there are any."""
    if "/networkmap" not in source.head and b"/networkmap" not in source.data:
        return []
    starts = [match.end() for match in _TOPIC.finditer(source.text)]
    if not starts:
        return []
    spans = zip(starts, [*starts[1:], len(source.text)], strict=True)
    messages = {start: embedded.object_at(source.text[start:end], 0) for start, end in spans}
    maps = [s for s, text in messages.items() if _ADDRESS_KEY.search(text) or _DRAWING.search(text)]
    return maps or starts


def _device(node: dict[str, Any]) -> zigbee.Device:
    failed = node.get("failed")
    return zigbee.Device(
        address=documents.required_text(node, "ieeeAddr"),
        name=text_of(node.get("friendlyName")),
        role=zigbee.role_of(text_of(node.get("type"))),
        last_seen=documents.unix_time(node.get("lastSeen")),
        table_failed=isinstance(failed, list) and "lqi" in failed,
        short=zigbee.short_address(node.get("networkAddress")),
        model=text_of(node.get("modelID")),
    )


def _row(link: dict[str, Any]) -> zigbee.Heard:
    """A link is a row of the target's table: the target heard the source."""
    sender, listener = (
        text_of(inner(link, end, "ieeeAddr")) or documents.required_text(link, f"{end}IeeeAddr")
        for end in ("source", "target")
    )
    short = text_of(inner(link, "source", "networkAddress")) or link.get("sourceNwkAddr")
    routes = link.get("routes")
    return zigbee.Heard(
        sender=sender,
        listener=listener,
        lqi=number_in(link, "linkquality", number_in(link, "lqi")),
        relation=zigbee.relation_of(link.get("relationship")),
        sender_short=zigbee.short_address(short),
        sender_role="router" if text_of(link.get("deviceType")) == _ROUTER else None,
        routes_to=frozenset(
            zigbee.short_address(route.get("destinationAddress"))
            for route in (routes if isinstance(routes, list) else [])
            if inner(route, "status") == "ACTIVE"  # newer versions list the others too
        ),
    )
