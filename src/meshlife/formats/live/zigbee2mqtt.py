"""Asking Zigbee2MQTT for its network map, over MQTT.

Sources, in Koenkk/zigbee2mqtt, versions 1 and 2: `lib/extension/networkMap.ts` (the request),
`getResponse` in `lib/util/utils.ts` (the transaction and errors) and `lib/mqtt.ts` (the state).
"""

from __future__ import annotations

import json
import logging
import re
import secrets
import time
from typing import TYPE_CHECKING

from meshlife.formats.base.source import Source
from meshlife.formats.live.address import parse_address
from meshlife.formats.live.response import source_of
from meshlife.model.errors import InputError, located
from meshlife.model.units import format_duration

if TYPE_CHECKING:
    from meshlife.formats.live.mqtt import Connection

DEFAULT_BASE = "zigbee2mqtt"
PROGRESS_EVERY = 30.0  # seconds
STATE_WITHIN = 3.0  # seconds, after which a retained state would have come

#: Version 1 may send the bare word.
_OFFLINE = re.compile(rb'^offline$|"state"\s*:\s*"offline"')
_CHECK_BASE = "See that it runs, and end the address with its base_topic: mqtt://HOST/BASE."
_log = logging.getLogger("meshlife")


def fetch(address: str, *, wait: float) -> Source:
    """Have Zigbee2MQTT scan its mesh, and return the map as JSON that holds no secret.

    Parameters
    ----------
    address : str
        `mqtt://HOST[:PORT][/BASE]`, or `mqtts://` for TLS. The login is in the environment.
    wait : float
        The seconds to wait for the map.

    Returns
    -------
    Source
        The bridge's response, with the address as its path.

    Raises
    ------
    InputError
        If the address, the broker or the bridge gives no map.
    LimitError
        If the response is too large.
    """
    from meshlife.formats.live.mqtt import connected

    broker = parse_address(address)
    with located(file=address):
        with connected(broker) as connection:
            request = _MapRequest(connection, broker.base or DEFAULT_BASE)
            request.send()
            _log.info(
                "Asked %s for its map. A scan takes minutes; waiting up to %s.",
                address,
                format_duration(wait),
            )
            payload = request.response(wait)
        return source_of(payload, address)


class _MapRequest:
    """One request for a map, and what has been heard of the bridge since."""

    def __init__(self, connection: Connection, base: str) -> None:
        self._connection = connection
        self._base = base
        self._state_topic = f"{base}/bridge/state"
        self._request_topic = f"{base}/bridge/request/networkmap"
        self._response_topic = f"{base}/bridge/response/networkmap"
        self._transaction = f"meshlife-{secrets.token_hex(8)}"
        self._is_announced = False

    def send(self) -> None:
        """Ask for the map, unless the bridge is known to be offline."""
        self._connection.subscribe(self._state_topic)
        self._connection.subscribe(self._response_topic)
        self._listen()
        # Routing tables would double the requests that the mesh must carry.
        request = {"type": "raw", "routes": False, "transaction": self._transaction}
        if not self._connection.publish(self._request_topic, json.dumps(request)):
            raise InputError(f"no Zigbee2MQTT listens under {self._base!r}", _CHECK_BASE)

    def response(self, wait: float) -> bytes:
        """Wait for the response, and log the progress."""
        start = time.monotonic()
        next_progress, has_doubted = PROGRESS_EVERY, False
        while (payload := self._listen()) is None:
            waited = time.monotonic() - start
            if waited >= wait:
                raise self._unanswered(wait)
            if waited >= STATE_WITHIN and not (self._is_announced or has_doubted):
                # No reason to give up: a bridge with force_disable_retain leaves no state.
                said = "No sign of Zigbee2MQTT under %r, but it may yet answer. %s"
                _log.warning(said, self._base, _CHECK_BASE)
                has_doubted = True
            if waited >= next_progress:
                _log.info("Waited %s for the map.", format_duration(waited, digits=2))
                next_progress = waited + PROGRESS_EVERY
        return payload

    def _listen(self) -> bytes | None:
        """Take in what has come, and return the response if that is among it."""
        for message in self._connection.receive():
            if message.topic == self._response_topic:
                if self._transaction.encode() in message.payload:  # others' are not even parsed
                    return bytes(message.payload)
            elif _OFFLINE.search(message.payload):
                raise InputError(
                    f"Zigbee2MQTT is offline, says {self._state_topic!r}",
                    "Start it, or see its log. If it does run, clear that retained message.",
                )
            else:
                self._is_announced = True
        return None

    def _unanswered(self, wait: float) -> InputError:
        within = f"within {format_duration(wait)}"
        if not self._is_announced:
            return InputError(f"no sign of Zigbee2MQTT under {self._base!r} {within}", _CHECK_BASE)
        return InputError(
            f"Zigbee2MQTT sent no map {within}",
            "A large mesh may need a longer --wait. If its log shows no scan under way, see that "
            f"this user may write to {self._request_topic!r} and read {self._response_topic!r}.",
        )
