"""Small made-up scans, written as their producers write them."""

import json
from pathlib import Path

DAY = 86_400
NOW = 1_780_000_000
_TYPES = {"C": "Coordinator", "R": "Router", "e": "EndDevice"}


def address(name):
    return f"0x{int.from_bytes(name.encode()):016x}"


def zigbee(path, links, *, alone="", seen=None):
    """Write a Zigbee2MQTT map. The first letter of a name is its type: C, R or e.

    "C-R1" is heard at both ends, and "R1>C" only at C. Either may end in an LQI, as in "C-R1:20".
    `seen` is one time for all, or those of some nodes, the others being heard `NOW`.
    """
    rows = []
    for link in links.split():
        ends, _, lqi = link.partition(":")
        a, b = ends.replace(">", "-").split("-")
        rows += [
            (*pair, int(lqi or 200)) for pair in ([(a, b)] if ">" in ends else [(a, b), (b, a)])
        ]
    names = dict.fromkeys([*(name for row in rows for name in row[:2]), *alone.split()])
    times = {n: seen.get(n, NOW) if isinstance(seen, dict) else seen for n in names}
    nodes = [
        {
            "ieeeAddr": address(name),
            "friendlyName": name,
            "type": _TYPES[name[0]],
            "lastSeen": times[name] and 1000 * times[name],
        }
        for name in names
    ]
    heard = [
        {"source": {"ieeeAddr": address(a)}, "target": {"ieeeAddr": address(b)}, "lqi": lqi}
        for a, b, lqi in rows
    ]
    return _write(path, {"nodes": nodes, "links": heard})


def meshcore(path, rows):
    """Write a MeshCore topology from rows (sender, listener, SNR, source) of one-letter names."""
    key = {name: 4 * f"{ord(name):02X}" for row in rows for name in row[:2]}
    nodes = {key[name]: {"name": name, "prefix": key[name]} for name in key}
    edges = [
        {"from": key[a], "to": key[b], "snr_db": snr, "source": source}
        for a, b, snr, source in rows
    ]
    return _write(path, {"timestamp": "2026-04-02T12:00:00", "nodes": nodes, "edges": edges})


def _write(path, document):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document))
    return path
