"""The columns of a table of drain, and the units in their headings."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from meshlife.formats.sheets.headings import ALIASES, spelled_unit
from meshlife.formats.sheets.sheet import Sheet, plain_form, split_heading
from meshlife.model.units import unit_size

#: Of two headings for one key, the earlier is used.
_NAMES = {
    "node": f"node id {ALIASES['id']} name {ALIASES['name']} entityid",
    "time": "time timestamp datetime day date days hour hours week month lastchanged",
    "seconds": "seconds duration interval period elapsed covered secs",
    "charge": "charge chargeused usedcharge chargeconsumed consumedcharge consumption "
    "consumed used",
    "counter": "counter chargecounter totalcharge chargetotal cumulativecharge lifetimecharge",
    "current": "current meancurrent averagecurrent avgcurrent currentmean currentavg currentdraw "
    "draw drain iavg imean i",
    "battery": "batterylevel batterypercent batterypercentage batterypct soc stateofcharge battery "
    "batt bat level",
    "voltage": "voltage batteryvoltage vbat vbatt volts",
    "packets": "packetssent",
}
_KEY_OF = {
    name: (key, rank) for key, names in _NAMES.items() for rank, name in enumerate(names.split())
}
#: Without a unit that says so, these are as likely to be about something else.
_VAGUE = frozenset({"counter", "consumption", "consumed", "used", "draw", "i", "level"})
_BARE_UNITS = frozenset({"uA", "μA", "mA"})  # as a whole heading. "A" may be a node
_JOINED_UNIT = re.compile(r"(charge|counter|current)([mu](?:c|ah|a))")
_LAST_WORD = re.compile(r"(?:(.*?)(?:[ _]+in)?[ _/]+)?([^ _/]+)")


class Column(NamedTuple):
    """Where a key stands in a table, and the unit of its heading or ""."""

    place: int
    unit: str


def _name_and_unit(heading: str) -> tuple[str, str]:
    """The unit may be in brackets, be the last word, or be run together with the name."""
    name, unit = split_heading(heading)
    if name.endswith(("pct", "percent", "percentage")) and name in _KEY_OF:
        return name, "%"
    if unit or name in _KEY_OF:
        return name, spelled_unit(unit.removeprefix("in ")) or unit
    words = _LAST_WORD.fullmatch(plain_form(heading[:100]))
    for match in (_JOINED_UNIT.fullmatch(name), words):
        if match and match[2].lower() in {"pct", "percent"}:
            return split_heading(match[1] or "")[0], "%"
        if match and (spelled := spelled_unit(match[2])):
            return split_heading(match[1] or "")[0], spelled
    return name, ""


def key_of(heading: str) -> tuple[str, int] | None:
    """Return the key that a heading means, and its rank. The unit may decide.

    >>> [key_of(heading)[0] for heading in ("counter_mC", "battery_mV", "Battery (%)", "µA")]
    ['counter', 'voltage', 'battery', 'current']
    """
    name, unit = _name_and_unit(heading)
    key, rank = _KEY_OF.get(name, (None, 0))
    if key in {"charge", "current", "battery"} or (not name and unit in _BARE_UNITS):
        if unit_size(unit, "voltage"):
            return "voltage", rank
        if unit_size(unit, "current"):
            return "current", rank
        if unit == "%" and key != "current":
            return "battery", rank
    if key is None or (name in _VAGUE and not unit_size(unit, "charge")):
        return None
    return key, rank


def columns_of(sheet: Sheet, named: Mapping[str, str]) -> dict[str, Column]:
    """Return the column of each key that a table has. Those that the user `named` come first."""
    header = sheet.header or ("",) * len(sheet.columns)
    found = {key: sheet.find(heading) for key, heading in named.items() if key in _NAMES}
    places = {key: index for key, index in found.items() if index is not None}
    known = [(match, index) for index, text in enumerate(header) if (match := key_of(text))]
    for (key, _), index in sorted(known):
        if index not in places.values():
            places.setdefault(key, index)
    return {key: Column(index, _name_and_unit(header[index])[1]) for key, index in places.items()}
