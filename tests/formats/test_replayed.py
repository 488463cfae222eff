"""Traces and tables, read as whole states."""

import gzip

import numpy as np
import pytest

import meshlife
from meshlife.model import replay

NODES, CHANNELS = 5, 3
HEADING = "datetime,src,dst,channel,mean_rssi,pdr,tx_count"


def made_up(states=12):
    """Return ratios as states x sender x receiver, in which every sender is heard."""
    pdr = np.random.default_rng(0).choice([0, 0.2, 0.5, 1], (states, NODES, NODES))
    pdr[:, np.arange(NODES), np.roll(np.arange(NODES), 1)] = 0.9
    return pdr * ~np.eye(NODES, dtype=bool)


def rows_of(pdr, channels=CHANNELS, turns=tuple(range(NODES)), by_sender=False):
    rows = []
    for state, sender, receiver in zip(*np.nonzero(pdr), strict=True):
        lap, channel = divmod(state, channels)
        turn = turns.index(sender)
        slot = turn * channels + channel if by_sender else channel * NODES + turn
        time = np.datetime64("2024-01-01T00:00:00") + 3 * (lap * channels * NODES + slot)
        rows.append(
            f"{time},{sender},{receiver},{9 + channel},-70,{pdr[state, sender, receiver]},9"
        )
    return sorted(rows)


def trace(tmp_path, rows, header='{"location": "hall"}'):
    path = tmp_path / "trace.k7"
    path.write_text("\n".join([header, HEADING, *rows]))
    return path


def directions(network, nodes=NODES):
    states = replay.states_of(network)
    up = np.zeros((len(states), nodes, nodes), int)
    ends, one_way = network.ids.astype(int)[network.ends], network.link_values("one_way")
    for (first, second), alone, column in zip(ends, one_way, states.T, strict=True):
        up[:, first, second] += column
        up[:, second, first] += column & (not alone)
    return up


@pytest.mark.parametrize(
    "layout", [{}, {"channels": 1}, {"by_sender": True}, {"turns": (3, 0, 4, 2, 1)}]
)
def test_sweeps_are_found_in_shuffled_rows_with_unheard_senders(tmp_path, layout):
    pdr = made_up()
    pdr[5, 0] = pdr[7, 2] = 0
    rows = np.random.default_rng(0).permutation(rows_of(pdr, **layout))
    found = directions(meshlife.read(trace(tmp_path, rows), link_up="replay"))
    assert sorted(found.tolist()) == sorted((pdr >= 0.5).tolist())


def test_sweeps_that_are_cut_short_are_left_out(tmp_path):
    pdr = made_up()
    network = meshlife.read(trace(tmp_path, rows_of(pdr)[6:-6]), link_up="replay", min_pdr=0.2)
    assert np.array_equal(directions(network), pdr[1:-1] >= 0.2)


def test_a_silent_sweep_is_a_state(tmp_path):
    pdr = made_up()
    pdr[4] = 0
    network = meshlife.read(trace(tmp_path, rows_of(pdr)), link_up="replay")
    assert np.array_equal(directions(network), pdr >= 0.5)
    assert [note.count for note in network.origin.notes if note.kind == "warning"] == [1]


def test_repeated_rows_of_losses_and_unheard_channels(tmp_path):
    pdr, header = made_up(), '{"channels": [9, 10, 11, 12, 13]}'
    losses = [f"2024-01-01T00:00:00,{node},0,9,,0.0," for node in (1, 1, 1, 4)]
    network = meshlife.read(trace(tmp_path, losses + rows_of(pdr), header), link_up="replay")
    assert np.array_equal(directions(network), pdr >= 0.5)
    assert [note.count for note in network.origin.notes if note.kind == "warning"] == [2]


def test_a_node_that_loses_its_links_still_counts(tmp_path):
    pdr = made_up()
    pdr[:, 0, 1] = pdr[:, 1, 0] = 0
    network = meshlife.read(trace(tmp_path, rows_of(pdr)), link_up="replay")
    assert not network.without_nodes(["2", "3", "4"]).unknown.any()


def test_a_table_has_a_state_for_each_time(tmp_path):
    pdr, path = made_up(), tmp_path / "links.csv"
    rows = [(s, a, b, pdr[s, a, b]) for s, a, b in zip(*np.nonzero(pdr), strict=True)]
    text = "".join(f"2024-01-{s + 13},{a},{b},{ratio}\n" for s, a, b, ratio in rows)
    path.write_text("time,source,target,pdr\n" + text)
    assert np.array_equal(directions(meshlife.read(path, link_up="replay")), pdr >= 0.5)
    text = "".join(f"2024-01-{s + 13} 0{a}:00,{a},{b},{ratio}\n" for s, a, b, ratio in rows)
    path.write_text("time,source,target,pdr\n" + text)
    with pytest.raises(meshlife.InputError) as refusal:
        meshlife.read(path, link_up="replay")
    assert refusal.value.place == "--link-up replay"


@pytest.mark.parametrize("ending", ["toml", "csv", "graphml", "geojson"])
def test_every_format_holds_the_states(tmp_path, ending):
    network = meshlife.read(trace(tmp_path, rows_of(made_up())), link_up="replay", sink="0")
    meshlife.write(network, tmp_path / f"copy.{ending}")
    copy = meshlife.read(tmp_path / f"copy.{ending}")
    assert np.array_equal(directions(copy), directions(network))
    assert meshlife.assess(copy).works == meshlife.assess(network).works


def test_init_keeps_the_flag_and_a_flag_replaces_it(tmp_path, cli):
    path = trace(tmp_path, rows_of(made_up()))
    assert cli("init", path, "--link-up", "replay", "--out", "site.toml").code == 0
    assert np.array_equal(directions(meshlife.read("site.toml")), made_up() >= 0.5)
    assert not replay.is_replayed(meshlife.read("site.toml", link_up="measured"))


def test_what_has_no_states_is_refused(tmp_path):
    rows, table = rows_of(made_up()), tmp_path / "links.csv"
    table.write_text("source,target\na,b\n")
    for path in (
        lambda: trace(tmp_path, rows, '{"type": "SmartMesh IP"}'),
        lambda: trace(tmp_path, rows_of(made_up(1))),
        lambda: trace(tmp_path, rows_of(made_up() / 100)),
        lambda: table,
    ):
        with pytest.raises(meshlife.InputError) as refusal:
            meshlife.read(path(), link_up="replay")
        assert refusal.value.place == "--link-up replay"
    with pytest.raises(meshlife.InputError, match="two files"):
        meshlife.read(trace(tmp_path, rows), trace(tmp_path, rows), link_up="replay")


def test_too_many_states_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "MOST_STATES", 11)
    with pytest.raises(meshlife.LimitError):
        meshlife.read(trace(tmp_path, rows_of(made_up())), link_up="replay")


def test_a_real_trace_has_its_sweeps(data):
    path, truth, channel = data / "field/grenoble_3.k7.gz", [], None
    for line in gzip.decompress(path.read_bytes()).decode().splitlines()[2:]:
        _, sender, receiver, now, _, pdr, _ = line.split(",")
        if now != channel:
            truth.append(np.zeros((50, 50), bool))
        truth[-1][int(sender), int(receiver)], channel = float(pdr) >= 0.5, now
    assert len(truth) == 160
    assert np.array_equal(directions(meshlife.read(path, link_up="replay"), 50), truth)
