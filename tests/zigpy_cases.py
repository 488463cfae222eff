"""A small made-up home, in a database of any of zigpy's schema versions."""

import contextlib
import sqlite3

KEY = "c9cacbcccdcecfd0"
HUB, PLUG, BULB, DOOR, BUTTON = (f"02:00:00:00:00:00:0a:0{number}" for number in range(5))
DEVICES = [HUB, PLUG, BULB, DOOR, BUTTON]  # the place is the 16-bit address
TYPES = {HUB: 0, PLUG: 1, BULB: 1, DOOR: 2, BUTTON: 2}
#: The listener, the sender, their relationship and the LQI.
TABLES = [
    *((HUB, PLUG, 2, 200), (PLUG, HUB, 0, 180), (PLUG, BULB, 2, 150), (BULB, HUB, 2, 10)),
    *((BULB, DOOR, 1, 90), (HUB, DOOR, 4, 50)),
]
#: The device, endpoint, cluster, attribute and value.
ATTRIBUTES = [
    *((PLUG, 1, 0, 4, "Acme"), (PLUG, 1, 0, 5, b"Plug\0\xff"), (BULB, 1, 0, 5, "Bulb")),
    *((DOOR, 2, 1, 33, 0), (DOOR, 1, 1, 33, 31), (BUTTON, 1, 1, 33, 255), (BUTTON, 1, 6, 33, 9)),
]
PAIRS = {(HUB, PLUG), (HUB, BULB), (PLUG, BULB), (BULB, DOOR)}


def tables_of(version, heard):
    """Return each table's columns and rows, for as much of the schema as bears on a network."""
    suffix = f"_v{version}" if version >= 5 else ""
    seen = {PLUG: 1_700_000_000_000 if version == 8 else 1.7e9}
    devices = [{"ieee": d, "nwk": short} for short, d in enumerate(DEVICES)]
    if version >= 8:
        devices = [{**row, "last_seen": seen.get(row["ieee"], 0)} for row in devices]
    cluster = ("cluster_id", "attr_id") if version >= 13 else ("cluster", "attrid")
    names = ("ieee", "endpoint_id", *cluster, "value")
    cached = [dict(zip(names, row, strict=True)) for row in ATTRIBUTES]
    if version >= 14:
        cached = [{**row, "cluster_type": 0, "manufacturer_code": None} for row in cached]
        decoy = {**cached[4], "endpoint_id": 0, "value": 2}
        cached += [{**decoy, "cluster_type": 1}, {**decoy, "manufacturer_code": 7}]
        cached += [{**decoy, "value": None}]
    rows = [
        {"device_ieee": a, "ieee": b, "nwk": DEVICES.index(b), "lqi": lqi}
        | (
            {"device_type": TYPES[b], "relationship": relation}
            if version >= 4
            else {"struct": relation << 4 | 0b100 | TYPES[b]}
        )
        for a, b, relation, lqi in heard
    ]
    found = {f"devices{suffix}": devices}
    found[f"attributes_cache{suffix}" if suffix else "attributes"] = cached
    if version >= 4:
        types = [{"ieee": d, "logical_type": code} for d, code in TYPES.items()]
        found |= {f"neighbors_v{version}": rows, f"node_descriptors_v{version}": types}
    else:
        found["neighbors"] = rows
    if 1 <= version <= 3:
        packed = [{"ieee": d, "value": bytes([0x10 | code] * 13)} for d, code in TYPES.items()]
        found["node_descriptors"] = packed
    if version >= 10:
        found[f"network_backups{suffix}"] = [{"backup_json": f'{{"network_key": "{KEY}"}}'}]
    if version >= 11:
        route = {"device_ieee": BULB, "dst_nwk": 0, "route_status": 0, "next_hop": 1}
        found[f"routes{suffix}"] = [route, {**route, "route_status": 2, "next_hop": 0}]
    return found


def write(path, version=14, *statements, heard=TABLES):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        for name, rows in tables_of(version, heard).items():
            connection.execute(f"DROP TABLE IF EXISTS {name}")
            connection.execute(f"CREATE TABLE {name} ({', '.join(rows[0])})")
            marks = ", ".join(f":{column}" for column in rows[0])
            connection.executemany(f"INSERT INTO {name} VALUES ({marks})", rows)
        connection.executescript(";".join([f"PRAGMA user_version = {version}", *statements]))
    return path
