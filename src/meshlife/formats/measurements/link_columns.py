"""The columns of a table of link measurements, and the ratios and levels in them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.formats.sheets import headings
from meshlife.formats.sheets.sheet import Sheet, split_heading
from meshlife.formats.sheets.values import key_values
from meshlife.model import units
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError
from meshlife.model.keys import LINK_KEYS
from meshlife.model.notes import Note
from meshlife.model.unused import unused_notes

_RSSI = "rssi meanrssi avgrssi averagerssi rssimean rssiavg rss rxrssi signal signalstrength level"
#: Beyond the headings that tables of nodes and links have. Of two for one key, the earlier is used.
_NAMES = {
    "target": "peer peerid neighbor neighbour neighborid neighbourid",
    "rssi": " ".join(f"{name} {name}dbm" for name in _RSSI.split()),
    "overheard_rssi": "discoveredrssi discoveredrssidbm",
    "snr": "snr snrdb meansnr avgsnr rxsnr lorasnr lsnr",
    "sent": "sent txframes framessent packetssent txcount txpackets numtx attempts",
    "failed": "failed txfailures failures framesfailed lost packetslost",
    "received": "received framesreceived packetsreceived rxcount acked numtxack",
    "pdr": "pdr meanpdr",
    "walk": "walk walkid track trip route session run",
    "distance": "distance distancem distancekm dist",
}
_OWN = {
    name: (key, rank) for key, names in _NAMES.items() for rank, name in enumerate(names.split())
}
_OF_LINKS = ("source", "target", "pdr", "time")
_OF_NODES = ("id", "x", "y", "z", "latitude", "longitude")
_SHORT = {"src": "source", "dst": "target", "lat": "latitude", "lon": "longitude", "node": "id"}
KEYS = tuple(dict.fromkeys([*_OF_LINKS, *_OF_NODES, *_NAMES, *_SHORT]))
_HARMLESS = {"day", "channel", "channelsheard", "rxframes", "sf", "temperature", "seq", "lqi"}
_LEVELS = {"rssi": ("dBm", -170, 0), "overheard_rssi": ("dBm", -170, 0), "snr": ("dB", -40, 120)}


def key_of(heading: str) -> tuple[str, int] | None:
    """Return the key that a heading means, and its rank."""
    for part, keys in (("link", _OF_LINKS), ("node", _OF_NODES)):
        if (known := headings.key_of(heading, part)) and known[0] in keys:
            return known
    own = _OWN.get(split_heading(heading)[0])
    return own and (own[0], 100 + own[1])


@dataclass(frozen=True, eq=False)
class LinkTable:
    """A sheet, with the columns that the user has named."""

    sheet: Sheet
    named: Mapping[str, str]

    @cached_property
    def chosen(self) -> dict[str, int]:
        """The column of each key that the user has named."""
        found = {key: self.sheet.find(text) for key, text in self.named.items() if key in KEYS}
        return {_SHORT.get(key, key): at for key, at in found.items() if at is not None}

    @cached_property
    def columns(self) -> dict[str, int]:
        """The column of each key."""
        columns = dict(self.chosen)
        known = [(key_of(text), at) for at, text in enumerate(self.sheet.header or ())]
        for (key, _), at in sorted((found, at) for found, at in known if found):
            if at not in self.chosen.values():
                columns.setdefault(key, at)
        if "target" in columns and "source" not in columns and "id" in columns:
            columns["source"] = columns.pop("id")
        return columns

    def has(self, *keys: str) -> bool:
        """Return whether there is a column for each of these keys."""
        return all(key in self.columns for key in keys)

    @property
    def measures(self) -> bool:
        """Whether a column says how good a link is."""
        counts = self.has("sent", "failed") or self.has("sent", "received")
        return counts or any(map(self.has, ("pdr", *_LEVELS)))

    def unit(self, key: str) -> str:
        """Return the unit in a key's heading, or ""."""
        heading = self.sheet.header[self.columns[key]] if self.sheet.header else ""
        if split_heading(heading)[0] == "distancekm":
            return "km"
        return headings.name_and_unit(heading)[1]

    def ratios(self) -> tuple[Floats, Floats]:
        """Return each row's delivery ratio or NaN, and the frames behind it, or else 1."""
        ones = np.ones(len(self.sheet))
        sent = self._counts("sent") if self.has("sent") else ones
        if self.has("pdr"):
            pdr = key_values(self.sheet, self.columns["pdr"], LINK_KEYS["pdr"], self.unit("pdr"))
            return np.where(sent == 0, np.nan, pdr), np.where(sent > 0, sent, 1.0)
        key = next((key for key in ("failed", "received") if self.has("sent", key)), None)
        if key is None:
            return ones * np.nan, ones
        part = self._counts(key)
        self._refuse(part > sent, key, "is more than were sent", "Check the two columns.")
        share = np.divide(part, sent, out=ones * np.nan, where=sent > 0)
        return 1 - share if key == "failed" else share, np.where(sent > 0, sent, 1.0)

    def levels(self, key: str) -> Floats:
        """Return a column of decibels, NaN where there is none."""
        if not self.has(key):
            return np.full(len(self.sheet), np.nan)
        (unit, low, high), column = _LEVELS[key], self.columns[key]
        remedy = f"Give {'SNR' if key == 'snr' else 'RSSI'} in {unit}, from {low} to {high}."
        if self.unit(key).casefold() not in {"", "db", unit.casefold()}:
            raise self.sheet.error(None, column, f"the unit is not {unit}", remedy)

        def parse(text: str) -> float:
            try:
                return units.parse_number(text.removesuffix(unit).strip())
            except InputError as error:
                raise InputError(error.cause, remedy) from None

        levels = self.sheet.plain_numbers(column)
        if levels is None:
            values, which = self.sheet.parsed(column, parse, small=True)
            levels = np.array([np.nan if v is None else v for v in values], float)[which]
        self._refuse((levels < low) | (levels > high), key, f"is no level in {unit}", remedy)
        if key == "snr":
            return levels
        if np.nanmin(levels, initial=0) > -10 and (levels < 0).any():
            raise self.sheet.error(None, column, "no level is below -10 dBm", remedy)
        return np.where(levels == 0, np.nan, levels)  # loggers write 0 for "none"

    def unused_notes(self, used: set[str]) -> list[Note]:
        """Account for the columns that serve none of these keys, nor a ratio or a level."""
        counts = ("sent",) if self.has("pdr") else ("sent", "failed", "received")
        keys = {*used, "pdr", *counts, *_LEVELS}
        taken = {at for key, at in self.columns.items() if key in keys}
        rest = [text for at, text in enumerate(self.sheet.header or ()) if text and at not in taken]
        idle = {"time", "id", "distance", "sent", "failed", "received"}
        harmless = {
            text
            for text in rest
            if split_heading(text)[0] in _HARMLESS or (key_of(text) or ("",))[0] in idle
        }
        remedy = "Name a column with --measured-column KEY=HEADING."
        return unused_notes(rest, "column", harmless=harmless, remedy=remedy)

    def _counts(self, key: str) -> Floats:
        counts = self.sheet.numbers(self.columns[key])
        self._refuse(counts < 0, key, "is below zero", "Give a count of frames.")
        return counts

    def _refuse(self, wrong: Bools, key: str, cause: str, remedy: str) -> None:
        if wrong.any():
            row, column = int(wrong.argmax()), self.columns[key]
            cell = str(self.sheet.columns[column][row])
            raise self.sheet.error(row, column, f"{cell!r} {cause}", remedy)
