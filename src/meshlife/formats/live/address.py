"""The address of an MQTT broker. One that is refused is never repeated: it may hold a password."""

from __future__ import annotations

from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from meshlife.model.errors import InputError

USER = "MESHLIFE_MQTT_USER"
PASSWORD = "MESHLIFE_MQTT_PASSWORD"
CA = "MESHLIFE_MQTT_CA"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "Write it as mqtt://HOST[:PORT][/BASE], or with mqtts:// for TLS."
_LONGEST = 1000  # characters


class Address(NamedTuple):
    """Where a broker listens. `base` is the start of the topics, or "" if none was given."""

    host: str
    port: int
    tls: bool
    base: str


def parse_address(text: str) -> Address:
    """Return the parts of `mqtt://HOST[:PORT][/BASE]`, or of the same with `mqtts`.

    >>> parse_address("mqtts://broker.example/home/zigbee")
    Address(host='broker.example', port=8883, tls=True, base='home/zigbee')
    """
    if "@" in text or "?" in text:
        raise InputError(
            "an address may hold no user, password or options",
            f"Set {USER} and {PASSWORD} in the environment. In a base topic, write @ as %40.",
        )
    if len(text) > _LONGEST:
        raise InputError(f"the address is longer than {_LONGEST:,} characters", _FORM)
    try:
        parts = urlsplit(text)
        host, port = parts.hostname, parts.port
    except ValueError:
        raise InputError("the address has an impossible host or port", _FORM) from None
    if parts.scheme not in _PORTS:
        raise InputError("the address is not that of an MQTT broker", _FORM)
    if not host:
        raise InputError("the address names no host", _FORM)
    if port == 0:
        raise InputError("the address has the port 0", _FORM)
    base = unquote(parts.path).removeprefix("/").rstrip("/")
    if "#" in text + base or "+" in base or not base.isprintable():
        raise InputError(
            "a base topic may hold no wildcard (+ or #) or control character",
            "Give the base_topic of Zigbee2MQTT's MQTT settings.",
        )
    return Address(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts", base)
