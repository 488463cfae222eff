"""The settings of the Meshtastic radio that was asked, which `meshtastic --info` prints.

Sources: `showInfo` in `meshtastic/node.py` of meshtastic/python; in meshtastic/firmware,
`isRebroadcaster` in `src/mesh/FloodingRouter.cpp`, and `src/mesh/MeshRadio.h` for the modem.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from meshlife.formats.devices import embedded
from meshlife.model.errors import quoted
from meshlife.model.notes import Note
from meshlife.model.presets import MESHTASTIC_MODEMS

MUTE_ROLES = ("CLIENT_MUTE", "1")  # by name and by number; every other role relays
MOST_HOPS = 7
_START = re.compile(r'(?:^[ \t]*Preferences|"Preferences")\s*:\s*(?=\{)', re.MULTILINE)
_SETTING = re.compile(r'"(\w{1,40})"\s*:\s*"?([\w.]{1,40})')
_CHOOSY_MODES = ("LOCAL_ONLY", "KNOWN_ONLY")


class Settings(NamedTuple):
    """What the settings say that bears on an answer."""

    hop_limit: int | None
    relays: bool
    modem: str | None  # None for LONG_FAST, which the protocol's own radio stands for
    notes: list[Note]


def read_settings(text: str) -> Settings:
    """Return the settings in a whole output. Any may be missing, and its end may be cut off."""
    start = _START.search(text)
    block = embedded.object_at(text, start.end()) if start else ""
    values: dict[str, str] = {}
    for key, value in _SETTING.findall(block):
        values.setdefault(key.replace("_", "").lower(), value.upper())

    notes = []
    if values:
        said = "Of the radio's settings, only the hop limit, the modem and relaying are read."
        notes.append(Note("detail", said))
    if cause := _why_mute(values):
        notes.append(Note("assumption", f"The radio that was asked does not relay: {cause}."))
    elif (mode := values.get("rebroadcastmode")) in _CHOOSY_MODES:
        said = f"The radio that was asked relays only for some nodes ({mode}), yet counts for all."
        notes.append(Note("warning", said))
    modem = _modem(values)
    if modem is not None:
        notes.append(Note("detail", f"The radio's modem is set to {quoted(modem)}."))
    limit = values.get("hoplimit", "")
    hop_limit = int(limit) if re.fullmatch(f"[0-{MOST_HOPS}]", limit) else None
    return Settings(hop_limit, not cause, modem, notes)


def _why_mute(values: dict[str, str]) -> str | None:
    if values.get("role") in MUTE_ROLES:
        return "its role is CLIENT_MUTE"
    if values.get("rebroadcastmode") in {"NONE", "4"}:
        return "its rebroadcast mode is NONE"
    if values.get("txenabled") == "FALSE":
        return "its transmitter is off"
    return None


def _modem(values: dict[str, str]) -> str | None:
    """Return the preset's name, or a description of settings that are no preset."""
    name = values.get("modempreset", "LONG_FAST")
    if values.get("usepreset") == "FALSE":
        stated = [values.get(key, "0") for key in ("spreadfactor", "bandwidth", "codingrate")]
        name = "SF{}, {} kHz, 4/{}".format(*stated)
        for preset, modem in MESHTASTIC_MODEMS.items():
            if stated == [str(int(number)) for number in modem]:
                name = preset
                break
    if values.get("region") == "LORA_24":  # where each preset has a wider band
        return f"{name} at 2.4 GHz"
    return None if name == "LONG_FAST" else name
