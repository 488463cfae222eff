"""ZHA's database: every schema version, a database in use, and damaged ones."""

import contextlib
import gzip
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from unittest.mock import Mock

import numpy as np
import pytest

import meshlife
from meshlife import InputError, LimitError
from meshlife.formats.base import limits
from meshlife.model.clocks import newest_time
from meshlife.model.network import LEAF, ROLES

from zigpy_cases import BULB, BUTTON, DOOR, HUB, KEY, PAIRS, PLUG, write


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a #1%").mkdir()  # each of these means something in a URI
    return tmp_path / "a #1%" / "zigbee.db"


def pairs(network):
    return {tuple(sorted(pair)) for pair in network.ids[network.ends].tolist()}


def folder(path):
    return {
        file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in path.parent.iterdir()
    }


@contextlib.contextmanager
def in_use(path, script):
    """Keep the database open in another process, which has run `script`."""
    code = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.executescript(sys.argv[2]); "
    command = [sys.executable, "-c", code + "print(flush=True); sys.stdin.read()", path, script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline()
        yield


@pytest.mark.parametrize("version", [*range(17), 40])
def test_every_schema_version(path, version):
    network = meshlife.read(write(path, version))
    assert network.origin.format == "zigpy"
    assert pairs(network) == PAIRS
    if version:  # the first has no node descriptors
        assert [ROLES[code] for code in network.roles] == ["sink", *["router"] * 2, *["leaf"] * 2]
    assert network.names[1:].tolist() == ["(0a:01) Acme Plug", "(0a:02) Bulb", DOOR, BUTTON]
    scan = network.origin.scan
    assert scan.batteries == {DOOR: 0.155}
    assert scan.asked == {HUB, PLUG, BULB}
    assert newest_time(network) == (1.7e9 if version >= 8 else None)
    assert np.isnan(network.node_values("last_seen")).sum() == (4 if version >= 8 else 5)


@pytest.mark.parametrize(("old", "new"), [(3, 4), (4, 5), (9, 10), (13, 16)])
def test_tables_that_a_migration_left_behind_are_not_read(path, old, new):
    write(path, old, heard=[(HUB, BUTTON, 1, 99)])
    assert pairs(meshlife.read(write(path, new))) == PAIRS


def test_only_an_active_route_makes_a_weak_link_a_used_one(path):
    def warnings(*statements):
        notes = meshlife.read(write(path, 14, *statements)).origin.notes
        return [note for note in notes if note.kind == "warning"]

    assert len(warnings()) == 1
    assert not warnings("UPDATE routes_v14 SET route_status = 0")


def test_devices_that_would_share_a_name_get_their_whole_address(path):
    twin = "02:00:00:00:00:07:0a:02"
    added = (
        f"INSERT INTO devices_v7 VALUES ('{twin}', 9)",
        f"INSERT INTO attributes_cache_v7 VALUES ('{twin}', 1, 0, 5, 'Bulb')",
    )
    names = meshlife.read(write(path, 7, *added)).names.tolist()
    assert {f"({twin}) Bulb", f"({BULB}) Bulb", "(0a:01) Acme Plug"} <= set(names)


LOGGED = "PRAGMA journal_mode = WAL; DELETE FROM neighbors_v14 WHERE lqi = 90; "
UNCOMMITTED = "PRAGMA cache_size = 1; BEGIN; DELETE FROM neighbors_v14; "
UNCOMMITTED += "CREATE TABLE spill AS SELECT zeroblob(200000)"


@pytest.mark.parametrize("script", [LOGGED, LOGGED + UNCOMMITTED], ids=["idle", "writing"])
@pytest.mark.parametrize("copied", [None, ("", "-wal"), ("", "-wal", "-shm")])
def test_the_committed_part_of_the_log_is_seen_and_no_file_changes(path, tmp_path, script, copied):
    with in_use(write(path), script):
        if copied:
            (tmp_path / "copy").mkdir()
            for end in copied:
                shutil.copy(f"{path}{end}", tmp_path / "copy")
            path = tmp_path / "copy" / path.name
        before = folder(path)
        assert pairs(meshlife.read(path)) == PAIRS - {(BULB, DOOR)}
        assert folder(path) == before


def test_a_torn_end_of_the_log_is_left_out(path, tmp_path):
    with in_use(write(path), LOGGED + "DELETE FROM neighbors_v14"):
        shutil.copy(path, tmp_path)
        log = path.with_name("zigbee.db-wal").read_bytes()
    (tmp_path / "zigbee.db-wal").write_bytes(log[:-1] + bytes([log[-1] ^ 1]))
    assert pairs(meshlife.read(tmp_path / "zigbee.db")) == PAIRS - {(BULB, DOOR)}


@pytest.mark.parametrize(
    ("size", "has_index"), [(0, False), (32, False), (-9, False), (0, True), (-9, True)]
)
def test_a_log_without_a_commit_stays_as_it_is(path, tmp_path, size, has_index):
    """SQLite deletes such a log on closing, if it takes itself for the only user."""
    with in_use(write(tmp_path / path.name), LOGGED):
        for end in ("", "-shm") if has_index else ("",):
            shutil.copy(tmp_path / f"{path.name}{end}", path.parent)
        log = (tmp_path / "zigbee.db-wal").read_bytes()
    path.with_name("zigbee.db-wal").write_bytes(log[:size])
    before = folder(path)
    assert pairs(meshlife.read(path)) == PAIRS
    assert folder(path) == before


def test_a_log_that_does_not_fit_its_index_is_not_taken_for_a_lock(path, monkeypatch):
    """SQLite gives this error for a log that is cut after its header, but only after 10 s."""
    write(path)
    error = sqlite3.OperationalError("locking protocol")
    error.sqlite_errorname = "SQLITE_PROTOCOL"
    monkeypatch.setattr(sqlite3, "connect", Mock(side_effect=error))
    with pytest.raises(InputError, match="cut short"):
        meshlife.read(path)


def test_frames_from_before_a_checkpoint_are_left_out(path, tmp_path):
    grown = "CREATE TABLE spill AS SELECT zeroblob(200000); UPDATE neighbors_v14 SET lqi = 1; "
    again = "PRAGMA wal_checkpoint(RESTART); UPDATE neighbors_v14 SET lqi = 2"
    with in_use(write(path), LOGGED + grown + again):
        for end in ("", "-wal"):
            shutil.copy(f"{path}{end}", tmp_path)
    assert set(meshlife.read(tmp_path / path.name).links.own("lqi")) == {2}


def test_an_error_about_the_log_names_the_log(path, monkeypatch):
    write(path, 14, "PRAGMA journal_mode = WAL")
    monkeypatch.setattr(limits, "MAX_BYTES", path.stat().st_size)
    path.with_name("zigbee.db-wal").write_bytes(bytes(limits.MAX_BYTES + 1))
    with pytest.raises(LimitError) as caught:
        meshlife.read(path)
    assert caught.value.file.endswith("-wal")


def test_a_copy_from_the_middle_of_a_write_is_refused_and_not_repaired(path, tmp_path):
    with in_use(write(tmp_path / path.name), UNCOMMITTED):
        for end in ("", "-journal"):
            shutil.copy(tmp_path / f"{path.name}{end}", path.parent)
    before = folder(path)
    with pytest.raises(InputError, match="middle of a write"):
        meshlife.read(path)
    assert folder(path) == before


@pytest.mark.parametrize("mode", ["WAL", "DELETE"])
@pytest.mark.parametrize("permissions", [0o755, 0o555])
def test_a_closed_database_gets_no_file_beside_it(path, mode, permissions):
    before = folder(write(path, 14, f"PRAGMA journal_mode = {mode}"))
    path.parent.chmod(permissions)
    assert pairs(meshlife.read(path)) == PAIRS
    assert folder(path) == before


def test_a_gzipped_database_and_a_stated_format(path):
    assert pairs(meshlife.read(write(path), format="zigpy")) == PAIRS
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert pairs(meshlife.read(path)) == PAIRS


def test_a_locked_database_is_refused_soon(path):
    with in_use(write(path), "BEGIN EXCLUSIVE"):
        start = time.monotonic()
        with pytest.raises(InputError, match="locked"):
            meshlife.read(path)
        assert time.monotonic() - start < 10


@pytest.mark.parametrize("mode", ["WAL", "DELETE"])
@pytest.mark.parametrize("size", [16, 100, 4096, 8192, -1, -4096])
def test_a_cut_off_database(path, mode, size):
    path.write_bytes(write(path, 14, f"PRAGMA journal_mode = {mode}").read_bytes()[:size])
    with pytest.raises(InputError, match="cut short"):
        meshlife.read(path)


@pytest.mark.parametrize(
    ("statement", "word"),
    [
        ("DELETE FROM neighbors_v40", "no links"),
        ("DROP TABLE neighbors_v40", "no links"),
        ("DROP TABLE devices_v40", "devices"),
        ("ALTER TABLE neighbors_v40 RENAME lqi TO quality", "'lqi'"),
        ("UPDATE neighbors_v40 SET lqi = 'good'", "LQI"),
        ("UPDATE devices_v40 SET ieee = 7", "address"),
    ],
)
def test_tables_that_do_not_fit(path, statement, word):
    with pytest.raises(InputError) as caught:
        meshlife.read(write(path, 40, statement))
    assert word in caught.value.cause and caught.value.remedy


def test_random_damage_gives_a_network_or_our_error(path):
    whole, draws = write(path).read_bytes(), random.Random(1)
    filled = [place for place, byte in enumerate(whole) if byte and place > 16]
    for _ in range(200):
        content = bytearray(whole)
        for place in draws.sample(filled, 3):
            content[place] = draws.randrange(256)
        path.write_bytes(content)
        with contextlib.suppress(InputError):
            meshlife.read(path)


def test_the_network_key_reaches_no_output(cli, path, tmp_path):
    assert KEY.encode() in write(path).read_bytes()
    for run in (
        cli("inspect", path, "--json", "-"),
        cli("convert", path, "out.graphml"),
        cli("check", path, "--json", "out.json", "--html", "out.html"),
    ):
        assert run.code == 0 and KEY not in run.out + run.err
    for name in ("out.graphml", "out.json", "out.html"):
        assert KEY.encode() not in (tmp_path / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "roles", "links", "attached"),
    [
        ("scans/home_c_2022-05-27.zigbee.db", [1, 23, 27], 213, 24),
        ("zha/home_d_v14.zigbee.db", [1, 9, 12], 47, 7),
    ],
)
def test_real_homes(data, name, roles, links, attached):
    network = meshlife.read(data / name)
    assert (np.bincount(network.roles).tolist(), len(network.ends)) == (roles, links)
    assert (network.roles[np.unique(network.ends)] == LEAF).sum() == attached
    assert min(network.origin.scan.batteries.values()) > 0


def test_real_names_differ_and_last_from_scan_to_scan(data):
    networks = [meshlife.read(path) for path in sorted(data.glob("scans/*.db"))]
    named = {pair for n in networks for pair in zip(n.ids.tolist(), n.names.tolist(), strict=True)}
    assert len(named) == len(dict(named)) == len({name for _, name in named})
