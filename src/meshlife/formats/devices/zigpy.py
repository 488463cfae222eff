"""zigpy's database, which Home Assistant's ZHA keeps as `zigbee.db`.

Sources, in zigpy/zigpy: `zigpy/appdb_schemas/` (versions 0 to 16), `zigpy/appdb.py` (migrations)
and `zigpy/zdo/types.py` (the codes). No column that holds a key is ever queried.
"""

from __future__ import annotations

import math
import re
import sqlite3
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from meshlife.formats.base import database, limits
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee
from meshlife.formats.devices.zigbee import Device, Heard
from meshlife.model.errors import InputError, located
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links",)
_NEWEST = 16  # the last schema version that this reader was checked against
_VERSIONED = re.compile(r"(?:devices|neighbors|node_descriptors)_v([0-9]{1,4})")
_RELATIONS = {code: zigbee.relation_of(code) for code in range(8)}
_MAKER, _MODEL, _BATTERY = (0, 4), (0, 5), (1, 33)  # the cluster and the attribute
_AS_BYTES = "CAST(value AS BLOB)"  # zigpy has kept strings both as text and as bytes
_FULL_BATTERY = 200  # half per cent. 255 is unknown
_NO_ROUTES: frozenset[int | None] = frozenset()
_SCAN = (
    "In Home Assistant, open ZHA's network visualization, refresh the topology, wait some "
    "minutes, and try again. Beside a copy, keep the file that ends in -wal."
)
_OTHER_WAY = "Save Home Assistant's answer to the websocket command zha/devices, and give that."


class _Tables:
    """The tables of the newest schema version in a database. Migrations leave older ones behind."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._names = database.table_names(connection)
        suffixes = filter(None, map(_VERSIONED.fullmatch, self._names))
        self.version = max((int(suffix[1]) for suffix in suffixes), default=0)  # 0 to 3 have none

    def name(self, table: str) -> str:
        """Return what a table is called in this version."""
        if self.version >= 5 or (self.version == 4 and table in {"neighbors", "node_descriptors"}):
            return f"{table}_v{self.version}"
        return "attributes" if table == "attributes_cache" else table

    def columns(self, table: str) -> set[str]:
        """Return the columns of a table, or none if this version lacks it."""
        name = self.name(table)
        return database.column_names(self._connection, name) if name in self._names else set()

    def rows(self, table: str, *columns: str, clause: str = "") -> list[Any]:
        """Return these columns of a table, or no rows if this version lacks it."""
        if not self.columns(table):
            return []
        name = self.name(table)
        (count,) = self._connection.execute(f"SELECT count(*) FROM {name}").fetchone()
        limits.check_size(count, limits.MAX_ROWS, f"rows in {name}")
        query = f"SELECT {', '.join(columns)} FROM {name} {clause}"
        try:
            return self._connection.execute(query).fetchall()
        except sqlite3.OperationalError as error:
            if not (missing := re.fullmatch(r"no such column: (\w+)", str(error))):
                raise
            cause = f"it lacks the column {missing[1]!r}, so its schema is not a known one"
            raise InputError(cause, _OTHER_WAY, place=f"table {name}") from None


def sniff(source: Source) -> bool:
    """Return whether this database lists devices as zigpy does."""
    with database.opened(source) as connection:
        tables = _Tables(connection)
        if tables.version and tables.columns("node_descriptors"):
            return True
        return {"ieee", "nwk"} <= tables.columns("devices")


def read(source: Source, options: ReadOptions) -> Network:
    """Return the devices under their makers and models, and the links of their neighbour tables."""
    if not source.is_database:
        raise InputError("this is not an SQLite database", "Leave --format out.")
    with database.opened(source) as connection:
        tables = _Tables(connection)
        if not tables.columns("devices"):
            raise InputError("this database has no table of devices", "Give ZHA's zigbee.db.")
        if zigbee.wants_outline(options) and tables.version >= 4:
            return _outline(tables)
        devices, rows = _devices(tables), _neighbours(tables)
        notes = _notes(tables)
    if not rows:
        raise InputError("no device has a neighbour table, so it shows no links", _SCAN)
    return zigbee.network_of(devices, rows, options).with_notes(*notes)


def _outline(tables: _Tables) -> Network:
    """Let SQLite leave out the rows between two relays, which are most of them."""
    relays = f"SELECT ieee FROM {tables.name('node_descriptors')} WHERE logical_type < 2"
    clause = (
        f"WHERE relationship IS NOT {zigbee.FORMER_CHILD} "
        f"AND NOT (ieee IN ({relays}) AND device_ieee IN ({relays}))"
    )
    columns = ("ieee", "nwk", "device_ieee", "relationship", "device_type")
    rows = tables.rows("neighbors", *columns, clause=clause)
    if not all(isinstance(row[0], str) and isinstance(row[2], str) for row in rows):
        raise InputError("a row lacks an address", _SCAN, place=f"table {tables.name('neighbors')}")
    found, roles = _listed(tables), _roles(tables)
    addresses = [str(row[0]) for row in found]
    return zigbee.outline_of(
        addresses,
        rows,
        shorts=[row[1] for row in found],
        roles=list(map(roles.get, addresses)),
        last_seen=np.array([row[2] for row in found], float),
        models=_texts(tables, _MODEL),
    )


def _listed(tables: _Tables) -> list[Any]:
    """Return each device's two addresses, and when it was last seen in Unix seconds."""
    last_seen = "CAST(last_seen AS REAL)" if "last_seen" in tables.columns("devices") else "0"
    per_second = 1000 if tables.version == 8 else 1
    return tables.rows("devices", "ieee", "nwk", f"{last_seen} / {per_second}")


def _devices(tables: _Tables) -> list[Device]:
    found = _listed(tables)
    roles, batteries = _roles(tables), _attribute(tables, *_BATTERY, "value")
    makers, models = _texts(tables, _MAKER), _texts(tables, _MODEL)
    with located(place=f"table {tables.name('devices')}"):
        addresses = [zigbee.ieee_address(row[0], _OTHER_WAY) for row in found]
        names = _names(addresses, makers, models)
        return [
            Device(
                address=address,
                name=names.get(address) or zigbee.default_name(address, roles.get(address)),
                role=roles.get(address),
                last_seen=seen if seen and math.isfinite(seen) else math.nan,
                short=short,
                battery=zigbee.battery_share(batteries.get(address), _FULL_BATTERY),
                model=models.get(address, ""),
            )
            for address, (_, short, seen) in zip(addresses, found, strict=True)
        ]


def _roles(tables: _Tables) -> dict[str, str | None]:
    if tables.version >= 4:
        found = tables.rows("node_descriptors", "ieee", "logical_type")
        return {address: zigbee.TYPES.get(code) for address, code in found}
    return {  # the descriptor is kept as it was sent, with the type in its lowest three bits
        address: zigbee.TYPES.get(packed[0] & 0b111)
        for address, packed in tables.rows("node_descriptors", "ieee", "value")
        if isinstance(packed, bytes) and packed
    }


def _attribute(tables: _Tables, cluster: int, number: int, value: str) -> dict[str, Any]:
    """Return an attribute by address, from each device's lowest endpoint that has it.

    Switches of several buttons report a battery of 0 on their further endpoints.
    """
    columns = tables.columns("attributes_cache")
    keys = ("cluster", "attrid") if "attrid" in columns else ("cluster_id", "attr_id")
    conditions = [f"{keys[0]} = {cluster}", f"{keys[1]} = {number}", "value IS NOT NULL"]
    if "cluster_type" in columns:
        conditions.append("cluster_type = 0")  # the server's side
    if "manufacturer_code" in columns:
        conditions.append("ifnull(manufacturer_code, -1) < 0")  # not a maker's own attribute
    clause = f"WHERE {' AND '.join(conditions)} ORDER BY endpoint_id DESC"
    return dict(tables.rows("attributes_cache", "ieee", value, clause=clause))


def _texts(tables: _Tables, attribute: tuple[int, int]) -> dict[str, str]:
    found = _attribute(tables, *attribute, _AS_BYTES)
    texts = {value: _text(value) for value in set(found.values())}
    return {address: texts[value] for address, value in found.items() if texts[value]}


def _names(addresses: list[str], makers: dict[str, str], models: dict[str, str]) -> dict[str, str]:
    """Name each device that has a maker or a model, as in "(4e:1f) LUMI lumi.plug".

    The end of the address comes first, so that it survives where a long name is cut. Devices that
    would share a name get their whole address.
    """
    labels = {a: f"{makers.get(a, '')} {models.get(a, '')}".strip() for a in addresses}
    holders = Counter((address[-5:], label) for address, label in labels.items())
    names = {}
    for address, label in labels.items():
        if label:
            is_shared = holders[address[-5:], label] > 1
            names[address] = f"({address if is_shared else address[-5:]}) {label}"
    return names


def _text(value: bytes) -> str:
    """Devices pad their strings with NUL, and some go on with bytes that are no text."""
    text = value.partition(b"\0")[0].decode(errors="replace")
    return "".join(filter(str.isprintable, text)).strip()


def _neighbours(tables: _Tables) -> list[Heard]:
    ends = ("ieee", "device_ieee", "lqi", "nwk")
    if tables.version >= 4:
        found = tables.rows("neighbors", *ends, "relationship", "device_type")
    else:
        found = [
            (*row[:-1], *_unpacked(row[-1])) for row in tables.rows("neighbors", *ends, "struct")
        ]
    for sender, listener, lqi, *_ in found:
        if not (isinstance(sender, str) and isinstance(listener, str) and isinstance(lqi, int)):
            cause = "a row lacks an address or a whole number for its LQI"
            raise InputError(cause, _SCAN, place=f"table {tables.name('neighbors')}")
    routes = _routes(tables)
    return [
        Heard(
            sender,
            listener,
            lqi,
            _RELATIONS.get(relationship),
            short,
            zigbee.TYPES.get(device_type),
            routes.get((listener, short), _NO_ROUTES),
        )
        for sender, listener, lqi, short, relationship, device_type in found
    ]


def _unpacked(flags: Any) -> tuple[int | None, int | None]:
    """Return the relationship and the device type, which share a byte up to version 3."""
    return (flags >> 4 & 0b111, flags & 0b11) if isinstance(flags, int) else (None, None)


def _routes(tables: _Tables) -> dict[tuple[str, int], frozenset[int | None]]:
    """Return the destinations of the active routes, by device and next hop."""
    targets = defaultdict(set)
    found = tables.rows("routes", "device_ieee", "next_hop", "dst_nwk", "route_status")
    for address, hop, destination, status in found:
        if status == 0:
            targets[address, hop].add(destination)
    return {way: frozenset(destinations) for way, destinations in targets.items()}


def _notes(tables: _Tables) -> list[Note]:
    notes = noted(
        "detail",
        len(tables.rows("gp_devices", "ieee")),
        "Left out {Green Power device}, which {joins|join} no parent and {relays|relay} nothing.",
    )
    if tables.version > _NEWEST:
        said = f"Its schema, version {tables.version}, is read as version {_NEWEST} is."
        notes.append(Note("assumption", said))
    return notes
