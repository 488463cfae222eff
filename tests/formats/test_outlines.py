"""An outline has the ids, roles, times and parents that the full reader finds."""

import json
from pathlib import Path

import pytest

from meshlife import InputError
from meshlife.formats import registry
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.model.clocks import newest_time
from meshlife.model.network import LEAF

from zigpy_cases import BULB, BUTTON, DOOR, PLUG, TABLES, write

MAP = (Path(__file__).parent / "samples/zigbee2mqtt.json").read_text(encoding="utf-8")
HUB_, PLUG_, DOOR_, LOST_ = (f"0x020000000000000{number}" for number in range(1, 5))


def facts(network):
    ends = network.ends[(network.roles[network.ends] == LEAF).any(axis=1)]
    return {
        "ids": network.ids.tolist(),
        "roles": network.roles.tolist(),
        "time": network.origin.scan.time or newest_time(network),
        "parents": {frozenset(pair) for pair in network.ids[ends].tolist() if len(set(pair)) > 1},
        "models": network.origin.scan.models,
    }


def is_outlined(source, **options):
    """Assert that both ways of reading agree, and return whether an outline was made."""
    read = registry.reader(registry.detect(source)).read
    outline = read(source, ReadOptions(outline=True, **options))
    assert facts(outline) == facts(read(source, ReadOptions(**options)))
    return outline.origin.scan.is_outline


def raw_map(*rows, text=MAP):
    """Return the sample with further rows: a sender, a listener and any other keys."""
    topology = json.loads(text)
    topology["nodes"][2]["networkAddress"] = 3
    del topology["links"][2]  # it is in the oldest layout
    for sender, listener, more in rows:
        ends = {"source": {"ieeeAddr": sender}, "target": {"ieeeAddr": listener}}
        topology["links"].append(ends | {"lqi": 99} | more)
    return Source("map.json", json.dumps(topology).encode())


UNNAMED = {"source": {"ieeeAddr": "0xffffffffffffffff", "networkAddress": 3}}
ROWS = {
    "a child": [(DOOR_, PLUG_, {"relationship": 1})],
    "by its 16-bit address": [("", PLUG_, UNNAMED)],
    "in capitals": [(DOOR_.upper(), PLUG_.upper(), {})],
    "an end device names its parent": [(PLUG_, DOOR_, {"relationship": 0})],
    "untyped and a child": [(LOST_, PLUG_, {"relationship": 1})],
    "untyped with a child": [(DOOR_, LOST_, {})],
    "untyped with two neighbours": [(PLUG_, LOST_, {}), (HUB_, LOST_, {})],
    "untyped and listed as a router": [(LOST_, PLUG_, {"deviceType": 1})],
    "untyped and listed as a parent": [(LOST_, PLUG_, {"relationship": 0})],
}


@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_a_raw_map(rows):
    assert is_outlined(raw_map(*rows))


def test_what_an_outline_cannot_follow_is_read_in_full():
    assert not is_outlined(Source("map.json", MAP.encode()))
    assert not is_outlined(raw_map(text=MAP.replace("1700000000000", "1700000000")))
    assert not is_outlined(raw_map(*ROWS["a child"]), links="both")


@pytest.mark.parametrize("version", [4, 8, 16])
@pytest.mark.parametrize("untyped", [None, PLUG, BULB, DOOR])
def test_a_database(tmp_path, version, untyped):
    untype = f"DELETE FROM node_descriptors_v{version} WHERE ieee = '{untyped}'"
    path = write(tmp_path / "db", version, untype, heard=[*TABLES, (BUTTON, PLUG, 0, 70)])
    assert is_outlined(Source.open(path))
    assert not is_outlined(Source.open(path), links="both")


@pytest.mark.parametrize(
    "pattern", ["scans/*.db", "zha/*.db", "zigbee2mqtt/*.json", "meshcore/*.json"]
)
def test_real_scans(data, pattern):
    assert sum(is_outlined(Source.open(path)) for path in data.glob(pattern))


@pytest.mark.parametrize("column", ["ieee", "device_ieee"])
def test_a_row_without_an_address_is_refused_as_in_full(tmp_path, column):
    source = Source.open(write(tmp_path / "db", 14, f"UPDATE neighbors_v14 SET {column} = 7"))
    with pytest.raises(InputError, match="address"):
        registry.reader("zigpy").read(source, ReadOptions(outline=True))
