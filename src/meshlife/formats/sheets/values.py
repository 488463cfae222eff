"""The cells of a column as the stored values of a key."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from meshlife.formats.sheets.sheet import NUMERIC, Sheet, plain_form
from meshlife.model.arrays import Array, Floats
from meshlife.model.columns import blank, cell
from meshlife.model.errors import InputError, quoted
from meshlife.model.keys import NODE_KEYS, Key
from meshlife.model.network import LEAF, ROUTER, SINK
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import parse_quantity, unit_size

_NUMBER = r"([-+]?\d+(?:\.\d+)?)"
#: "51.5, -0.12", or "POINT (-0.12 51.5)" with the longitude first.
PAIR = re.compile(
    rf"(?i)(point ?z? ?)?[(\[]? ?{_NUMBER}(?: ?[,;] ?| ){_NUMBER}(?:,? {_NUMBER})? ?[)\]]?"
)
#: In the brackets of a heading, the other order of such a pair.
LONGITUDE_FIRST = re.compile(r"(?:lon|lng)[a-z]*\W*lat[a-z]*")

#: Words that do not say whether the node forwards. They are read as routers, with a warning.
_VAGUE_ROLES = frozenset({"sensor", "node", "mote", "sensornode", "device", "client", "tracker"})
#: With CLIENT, ROUTER, REPEATER, TRACKER and SENSOR, the 13 of `Config.DeviceConfig.Role` in
#: Meshtastic's firmware (src/mesh/generated/meshtastic/config.pb.h). Only CLIENT_MUTE never relays.
_MESHTASTIC_ROLES = {
    "clientmute": LEAF,
    **dict.fromkeys(("clientbase", "clienthidden", "routerclient", "routerlate"), ROUTER),
    **dict.fromkeys(("tak", "taktracker", "lostandfound"), ROUTER),
}
_ROLES = {
    **dict.fromkeys(("sink", "gateway", "gw", "coordinator", "basestation", "base"), SINK),
    **dict.fromkeys(("root", "borderrouter", "accesspoint", "collector"), SINK),
    **dict.fromkeys(("router", "relay", "repeater", "ffd", *_VAGUE_ROLES), ROUTER),
    **dict.fromkeys(("leaf", "enddevice", "endnode", "rfd"), LEAF),
    **_MESHTASTIC_ROLES,
}
#: Everyday words, which are no sinks in "lamp base" or "dust collector".
_EVERYDAY_SINKS = frozenset({"base", "root", "collector"})
_OTHER_SINKS = re.compile(r"(?i)(?:heat|kitchen|bathroom)[ _-]sink|sink[ _-]sensor")
#: Words that leave a sink a sink.
_QUALIFIERS = {
    *("zigbee", "thread", "openthread", "lora", "lorawan", "wirelesshart", "hart", "rpl", "dodag"),
    *("dag", "pan", "mesh", "network", "wireless", "radio", "data", "smart", "iot", "mqtt"),
    *("main", "primary", "secondary", "central", "the", "node", "mote", "device", "wsn", "tree"),
}
_RELATIONS = {"no", "non", "not", "to", "of"}
#: What follows one of these is about something else: "sensor near gateway" is a sensor.
_PREPOSITIONS = {"via", "near", "behind", "from", "without"}


class _Phrase(NamedTuple):
    word: str  # the key of `_ROLES` that it ends in, or ""
    plain: bool  # its other words, if any, do not change the meaning


def role_code(text: str) -> int | None:
    """Return the role that a word, or the end of a phrase ("Zigbee end device"), stands for."""
    phrase = _phrase(text)
    everyday = phrase.word in _EVERYDAY_SINKS or _OTHER_SINKS.search(text[:200])
    return None if everyday and may_be_sink(text) else _ROLES.get(phrase.word)


def is_vague(text: str) -> bool:
    """Return whether a role is only a word such as "sensor"."""
    return _phrase(text).word in _VAGUE_ROLES


def is_meshtastic_role(text: str) -> bool:
    """Return whether a role is surely Meshtastic's, whose clients and sensors do relay."""
    return text == "CLIENT" or _phrase(text).word in _MESHTASTIC_ROLES


def may_be_sink(text: str) -> bool:
    """Return whether only a part of a phrase names a sink, as in "spare gateway"."""
    phrase = _phrase(text)
    return _ROLES.get(phrase.word) == SINK and not phrase.plain


def _phrase(text: str) -> _Phrase:
    words = re.findall(r"[^\W_]+", re.sub(r"\(.*", "", plain_form(text[:200]).casefold()))
    if not _RELATIONS.isdisjoint(words):
        return _Phrase("", plain=False)
    words = list(itertools.takewhile(lambda word: word not in _PREPOSITIONS, words))
    stops = [len(words), len(words) - 1] if words and words[-1] in _VAGUE_ROLES else [len(words)]
    endings = [  # "gateway node" is a gateway, and "sensor node" only a node
        _Phrase(ending, _QUALIFIERS.issuperset(words[:start] + words[stop:]))
        for stop in stops
        for start in range(stop)
        if (ending := "".join(words[start:stop])) in _ROLES
    ]
    return min(endings, key=lambda e: e.word in _VAGUE_ROLES, default=_Phrase("", plain=False))


def vague_role_notes(count: int) -> list[Note]:
    """Return the warning about the nodes whose role does not say whether they forward."""
    said = "{node} with a role such as 'sensor' {is|are} taken to relay. If not, write 'leaf'."
    return noted("warning", count, said)


def partial_sink_notes(roles: Iterable[str]) -> list[Note]:
    """Return the warning about the roles, such as "spare gateway", that were read as a sink."""
    partly = [role for role in roles if role_code(role) == SINK and may_be_sink(role)]
    said = "{role} {was|were} read as a sink, which never fails and collects the data: {}. {}"
    remedy = "Write 'sink' or 'router' to be sure."
    return noted("warning", len(partly), said, listed(partly, 3, quote=True), remedy)


def key_values(sheet: Sheet, column: int, key: Key, unit: str) -> Array:
    """Return a column as `key` stores it. `unit`, from the heading, serves the bare numbers."""
    plain = key.storage == "number" and key.dimension in {None, "probability", "length"}
    if plain and (not unit or unit == "%") and (numbers := sheet.plain_numbers(column)) is not None:
        if unit and 0 < np.fmax.reduce(numbers, initial=0) <= 1:
            raise sheet.error(
                None,
                column,
                "the heading says %, but no value is above 1",
                "Take the % out of the heading if 0.87 means 87%, or else write it in each cell.",
            )
        numbers = numbers / 100 if unit and key.dimension == "probability" else numbers
        if not ((numbers < key.bounds[0]) | (numbers > key.bounds[1])).any():
            return numbers
    suffix = "" if key.dimension in {None, "truth"} and key.storage == "number" else unit
    suffix = "" if key.dimension == "probability" and unit != "%" else suffix

    def parse(text: str) -> object:
        if key is NODE_KEYS["battery"] and text.casefold() == "battery":  # which one is left open
            return None
        bare = suffix and NUMERIC.fullmatch(text) and not text.endswith("%")
        return key.parse(f"{text} {suffix}" if bare else text)

    values, which = sheet.parsed(column, parse, small=key.dimension == "probability")
    if key.storage == "number":
        return np.array([np.nan if value is None else value for value in values], float)[which]
    stored = blank(key, len(values))
    for index, value in enumerate(values):
        if value is not None:
            stored[index : index + 1] = cell(key, value)
    return stored[which]


def metres(sheet: Sheet, column: int, unit: str) -> Floats:
    """Return a column of coordinates in metres, NaN where there is none."""
    size = unit_size(unit, "length") if unit else 1.0
    if size is None:
        raise sheet.error(
            None,
            column,
            f"{quoted(unit)} is no unit of length",
            "Give positions in m, km or ft, or head the columns latitude and longitude.",
        )
    if (numbers := sheet.plain_numbers(column)) is not None:
        return numbers * size

    def parse(text: str) -> float:
        if NUMERIC.fullmatch(text) and not text.endswith("%") and text.count(".") < 2:
            return float(text) * size
        return parse_quantity(text, "length", signed=True)

    values, which = sheet.parsed(column, parse)
    return np.array([np.nan if value is None else value for value in values], float)[which]


def degrees(sheet: Sheet, column: int) -> Floats:
    """Return a column of angles, written as -0.12, 0.12° W or 0°7'12"W."""
    if (numbers := sheet.plain_numbers(column)) is not None:
        return numbers
    values, which = sheet.parsed(column, _angle, verbatim=True)
    return np.array([np.nan if value is None else value for value in values], float)[which]


def _angle(text: str) -> float:
    part = r"(\d+(?:\.\d+)?(?:e[-+]?\d\d?)?)"
    seconds = rf"""(?:{part} ?(?:"|′′|'')?)?"""
    minutes = rf"(?:{part}(?: ?['′] ?| |(?=[nsew]?$)){seconds})?"
    form = rf"([-+nsew]?) ?{part}(?:(?: ?° ?| ){minutes})? ?([nsew]?)"
    match = re.fullmatch(form, plain_form(text[:100]).lower().replace(",", "."))
    if match is None or (match[1] and match[5]) or max(float(match[i] or 0) for i in (3, 4)) > 60:
        raise InputError(f"{quoted(text)} is not an angle", "Write degrees, such as -37.81.")
    size = sum(float(match[2 + index] or 0) / 60**index for index in range(3))
    return -size if match[1] + match[5] in {"-", "s", "w"} else size


def coordinate_pair(text: str) -> tuple[float, float]:
    """Return the longitude and latitude in "latitude, longitude" or in a WKT point."""
    if (match := PAIR.fullmatch(text)) is None:
        raise InputError(f"{quoted(text)} is not a position", "Write it as '-37.81, 144.96'.")
    first, second = float(match[2]), float(match[3])
    return (first, second) if match[1] else (second, first)
