"""The state of Zigbee2MQTT's frontend, zha-toolkit's tables, and the state in ZHA's list."""

import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import pytest

import meshlife
from meshlife import InputError, LimitError
from meshlife.formats import registry
from meshlife.formats.base import limits
from meshlife.formats.base.source import Source
from meshlife.model.clocks import newest_time
from meshlife.model.network import ROLES

SAMPLES = Path(__file__).parent / "samples"
STATE = (SAMPLES / "zigbee2mqtt-state.json").read_text(encoding="utf-8")
TOOLKIT = (SAMPLES / "zha-toolkit.json").read_text(encoding="utf-8")
DOOR = "0x0200000000000003"


def zipped(content, *others, name="state.json", method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        archive.writestr(name, content)
        for other in others:
            archive.writestr(other, "")
    return data.getvalue()


def stating(archive, size):
    """Return the archive with a false size in its directory."""
    place = archive.rindex(b"PK\x01\x02") + 24
    return archive[:place] + size.to_bytes(4, "little") + archive[place + 4 :]


def state(**changes):
    return json.dumps({**json.loads(STATE), **changes})


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return meshlife.read(tmp_path / "input")

    return read


def warnings(network):
    return [note.text for note in network.origin.notes if note.kind == "warning"]


@pytest.mark.parametrize(
    "content",
    [
        STATE.replace('"battery": 12', '"battery": "12"'),
        zipped(STATE),
        zipped(STATE, "__MACOSX/._state.json", name="saved/state.json"),
        json.dumps({key: value["0"] for key, value in json.loads(STATE).items()}),
    ],
    ids=["unzipped", "zipped", "zipped again", "one bridge"],
)
def test_the_state_adds_to_its_map(read, content):
    network = read(content)
    assert network.origin.format == "zigbee2mqtt-state"
    assert network.names.tolist() == ["Coordinator", "Küche plug", "Back door"]
    assert network.links.own("lqi").tolist() == [90, 70]
    assert network.node_values("last_seen")[1:].tolist() == [1_700_000_000, 1_700_000_010]
    scan = network.origin.scan
    assert (scan.batteries, scan.unavailable) == ({DOOR: 0.12}, {DOOR})
    assert newest_time(network) == 1_700_000_010
    assert len(warnings(network)) == 1


def test_the_states_are_those_of_the_bridge_that_has_the_map(read):
    moved = {key: {"0": None, "1": value["0"]} for key, value in json.loads(STATE).items()}
    assert read(json.dumps(moved)).origin.scan.batteries == {DOOR: 0.12}
    moved["networkMap"]["2"] = moved["networkMap"]["1"]
    assert len(warnings(read(json.dumps(moved)))) == 2


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"battery": 12', '"battery_low": true', "Back door"),
        ('"0": [', '"0": [{"ieee_address": "0x09", "friendly_name": "Shed"},', "Shed"),
        ('"devices"', '"active": false, "devices"', "active"),
    ],
)
def test_what_the_state_holds_beyond_the_network_is_said(read, old, new, named):
    [added] = set(warnings(read(STATE.replace(old, new)))) - set(warnings(read(STATE)))
    assert named in added


REFUSED = [
    ("requested", state(networkMap={})),
    ("requested", '{"deviceStates": {}, "bridgeInfo": {}}'),
    ("finished", state(networkMap={}, networkMapIsLoading={"0": True})),
    ("drawing", state(networkMap={"0": {"type": "graphviz", "value": "digraph G {}"}})),
    ("older frontend", state(networkGraph={"nodes": [], "links": []})),
    ("not the state", zipped('{"0x01": {"battery": 3}}')),
    ("valid JSON", STATE.replace('4711"', "4711")),
    ("cut short", zipped(STATE)[:300]),
    ("packed", zipped(STATE, method=zipfile.ZIP_BZIP2)),
    ("backup", zipped(STATE, "coordinator_backup.json")),
]


@pytest.mark.parametrize(("word", "content"), REFUSED, ids=[word for word, _ in REFUSED])
def test_a_state_without_a_usable_map(read, word, content):
    with pytest.raises(InputError) as caught:
        read(content)
    assert word in caught.value.cause and caught.value.remedy


@pytest.mark.parametrize(
    ("size", "error"), [(limits.MAX_TREE_BYTES + 1, LimitError), (1000, InputError)]
)
def test_a_large_archive_is_refused_without_unzipping_it(read, size, error):
    archive = stating(zipped(b" " * 30_000_000), size)
    read(zipped(STATE))  # imports take memory too
    tracemalloc.start()
    with pytest.raises(error):
        read(archive)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000


@pytest.mark.parametrize(("other", "name"), [("doc.kml", "kml"), ("xl/workbook.xml", "workbook")])
def test_other_archives_keep_their_readers(other, name):
    assert registry.detect(Source("input", zipped(STATE, other))) == name


def test_no_secret_reaches_the_screen_or_a_file(cli, tmp_path):
    (tmp_path / "out").mkdir()
    shown = []
    recoded = STATE.replace("ü", "u").encode("cp1252")
    for content in (zipped(STATE), recoded, *(content for _, content in REFUSED)):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        for run in (
            cli("inspect", "input"),
            cli("inspect", "input", "--json", "-"),
            cli("convert", "input", f"out/{len(shown)}.toml"),
            cli("check", "input", "--json", "-", "--html", f"out/{len(shown)}.html"),
        ):
            shown += [run.out, run.err]
    written = [path.read_text(encoding="utf-8") for path in (tmp_path / "out").iterdir()]
    assert len(written) == 4
    for secret in ("sésame", "me-4711", "201, 202", "network_key"):
        assert not any(secret in text for text in shown + written)


@pytest.mark.parametrize("wrap", ["{}", '{{"ieee": null, "result": {}}}'])
def test_zha_toolkit(read, wrap):
    network = read(wrap.format(TOOLKIT))
    assert network.origin.format == "zha-toolkit"
    assert [ROLES[code] for code in network.roles] == ["sink", "router", "router", "leaf"]
    assert network.ends.tolist() == [[0, 1], [2, 0], [2, 1], [3, 1]]
    assert network.links.own("lqi").tolist() == [120, 20, 99, 200]
    assert network.origin.scan.asked == set(network.ids[:2])
    assert any("00:09" in text for text in warnings(network))  # the router that has left
    assert not any("not used" in text for text in warnings(network))


def test_zha_toolkit_keeps_a_coordinator_that_only_others_list(read):
    tables = json.loads(TOOLKIT)
    del tables["02:00:00:00:00:00:00:01"]
    assert read(json.dumps(tables)).sinks == ["02:00:00:00:00:00:00:01"]


def test_the_tables_of_one_device_are_refused(read):
    with pytest.raises(InputError, match="one device"):
        read(json.dumps(json.loads(TOOLKIT)["02:00:00:00:00:00:00:02"]))


def test_zha_marks_unavailable_devices(read):
    text = (SAMPLES / "zha.json").read_text(encoding="utf-8")
    text = text.replace('"available": false', '"available": true')
    assert not read(text).origin.scan.unavailable
    marked = read(text.replace('"available": true', '"available": false', 1))
    assert len(marked.origin.scan.unavailable) == 1
