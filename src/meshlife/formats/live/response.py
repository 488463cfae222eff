"""Zigbee2MQTT's response, rebuilt from an allow-list, so that no secret in it goes further.

The keys are those of `lib/extension/networkMap.ts` in Koenkk/zigbee2mqtt, versions 1 and 2.
"""

from __future__ import annotations

import json
import os
import re
from typing import Any

from meshlife.formats.base import limits
from meshlife.formats.base.documents import inner, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.devices import zigbee2mqtt
from meshlife.formats.live.address import PASSWORD
from meshlife.model.errors import InputError, LimitError, quoted

_SEE_LOG = "See Zigbee2MQTT's log, and try again."
#: As long as a 16-byte key, written in hexadecimal or as a list of numbers.
_LIKE_A_KEY = re.compile(r"[0-9a-fx,:\s-]{31,}", re.IGNORECASE)


def _scalars(keys: str) -> dict[str, Any]:
    return dict.fromkeys(keys.split())


# A shape is None for a scalar, a list with the shape of its items, or a dictionary of shapes.
_END = _scalars("ieeeAddr networkAddress")
_NODE = {
    **_scalars("ieeeAddr friendlyName type networkAddress manufacturerName modelID lastSeen"),
    "failed": [None],
    "definition": _scalars("model vendor description"),
}
_LINK = {
    **_scalars("sourceIeeeAddr targetIeeeAddr sourceNwkAddr linkquality lqi relationship"),
    **_scalars("depth deviceType rxOnWhenIdle permitJoining"),
    "source": _END,
    "target": _END,
    "routes": [_scalars("destinationAddress status nextHop nextHopAddress")],
}
_RESPONSE = {
    "status": None,
    "data": {"type": None, "routes": None, "value": {"nodes": [_NODE], "links": [_LINK]}},
}


def source_of(payload: bytes, address: str) -> Source:
    """Return the map in a response. One that cannot be read is refused here, before it is kept."""
    if len(payload) > limits.MAX_TREE_BYTES:
        raise LimitError(
            f"the response has more than the limit of {limits.MAX_TREE_BYTES:,} bytes",
            "No Zigbee map is that large: see what answers under this base topic.",
        )
    try:
        response = parse_json(payload.decode(errors="replace"))
    except InputError:
        raise InputError("Zigbee2MQTT's response is not JSON", _SEE_LOG) from None
    if inner(response, "status") == "error":
        said = quoted(_masked(text_of(response.get("error"))), 200)
        raise InputError(f"Zigbee2MQTT answered with an error: {said}", _SEE_LOG)
    source = Source(address, json.dumps(_allowed(response, _RESPONSE)).encode() + b"\n")
    try:
        zigbee2mqtt.read(source, ReadOptions())
    except InputError as error:
        cause = f"Zigbee2MQTT's response is no usable map: {error.cause}"
        raise InputError(cause, _SEE_LOG, place=error.place) from None
    return source


def _allowed(value: Any, shape: Any) -> Any:
    """Return the part of `value` that `shape` names. What has another shape becomes None."""
    if isinstance(value, dict) and isinstance(shape, dict):
        return {key: _allowed(value[key], shape[key]) for key in shape if key in value}
    if isinstance(value, list) and isinstance(shape, list):
        return [_allowed(item, shape[0]) for item in value]
    return value if shape is None and not isinstance(value, dict | list) else None


def _masked(text: str) -> str:
    """Return free text without the broker's password, or anything that looks like a key."""
    if password := os.environ.get(PASSWORD):
        text = text.replace(password, "…")
    return _LIKE_A_KEY.sub("…", text)
