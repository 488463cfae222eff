"""Zigbee2MQTT's raw network map, as `lib/extension/networkMap.ts` writes it.

It comes bare, under `data.value` of the bridge's response, or there as a JSON string.
"""

from __future__ import annotations

import re
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.devices import zigbee
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network

USES = ("links",)
#: What `mosquitto_sub -v`, or Zigbee2MQTT's own log, prints before the message.
_TOPIC = re.compile(r"[^{\n]{1,300}/networkmap\S{0,20} +(?:payload ')?(?=\{)")
_ASK = "Publish 'raw' to zigbee2mqtt/bridge/request/networkmap, and save the response."
_FORMER_CHILD = "4"


def sniff(source: Source) -> bool:
    """Return whether this is a raw map, or another response to the request for one."""
    if not (source.head.startswith("{") or _TOPIC.match(source.head)):
        return False
    is_response = re.search(r'"status"\s*:\s*"(ok|error)"', source.text) and '"data"' in source.head
    if is_response and ("@startuml" in source.head or '"error"' in source.head[:200]):
        return "ieeeAddr" in source.head or "@startuml" in source.head or len(source.text) < 1000
    return re.search(r'"ieeeAddr\\?"\s*:|"(source|target)IeeeAddr\\?"', source.head) is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return the devices under their friendly names, and the links in their neighbour tables."""
    topology = unwrapped(source)
    if isinstance(topology, str):
        if not topology.lstrip().startswith("{"):
            raise InputError("this map is a drawing, and lacks the devices' types", _ASK)
        topology = parse_json(topology)
    devices, rows = [], []
    for number, node in enumerate(records(inner(topology, "nodes"), "nodes"), 1):
        with documents.entry("node", number):
            devices.append(_device(node))
    for number, link in enumerate(records(inner(topology, "links"), "links"), 1):
        with documents.entry("link", number):
            rows.append(_row(link))
    return zigbee.network_of(devices, rows, options)


def unwrapped(source: Source) -> Any:
    """Return the map inside the bridge's response, or the whole document if it is bare."""
    topic = _TOPIC.match(source.head)
    document = (
        parse_json(source.text.strip()[topic.end() :].rstrip("'")) if topic else source.json()
    )
    # The web front end and a Home Assistant sensor wrap it once more.
    document = inner(document, "payload") or inner(document, "attributes") or document
    if inner(document, "status") == "error":
        raise InputError(
            f"it holds an error, not a map: {quoted(document.get('error'), 120)}", _ASK
        )
    return inner(document, "data", "value") or inner(document, "value") or document


def _device(node: dict[str, Any]) -> zigbee.Device:
    failed = node.get("failed")
    return zigbee.Device(
        address=documents.required_text(node, "ieeeAddr"),
        name=text_of(node.get("friendlyName")),
        role=zigbee.role_of(text_of(node.get("type"))),
        last_seen=documents.unix_time(node.get("lastSeen")),
        table_failed=isinstance(failed, list) and "lqi" in failed,
    )


def _row(link: dict[str, Any]) -> zigbee.Heard:
    """A link is a row of the target's table: the target heard the source."""
    sender, listener = (
        text_of(inner(link, end, "ieeeAddr")) or documents.required_text(link, f"{end}IeeeAddr")
        for end in ("source", "target")
    )
    lqi = number_in(link, "linkquality", number_in(link, "lqi"))
    return zigbee.Heard(sender, listener, lqi, text_of(link.get("relationship")) == _FORMER_CHILD)
