"""The figures and notes behind what a screen says of delivery and LoRaWAN."""

import pytest

import meshlife
from meshlife.engines.delivery import flood
from meshlife.report.views.shares import arriving_range, arriving_with_error

QUICK = {"at": 0, "runs": 64, "threads": 1}


@pytest.fixture
def nodes(tmp_path):
    path = tmp_path / "nodes.csv"
    path.write_text("id,x,y,role,sf\ngw,0,0,gateway,\na,100,0,sensor,7\nb,900,0,sensor,9\n")
    return path


def test_only_a_mesh_is_warned_that_sensors_relay(nodes):
    mesh, star = meshlife.read(nodes), meshlife.read(nodes, radio="lorawan-eu868")
    [warning] = [note for note in meshlife.inspect(mesh).notes if note.kind == "warning"]
    assert warning.count == 2
    assert warning not in meshlife.inspect(star).notes


def test_nodes_with_a_spreading_factor_lack_a_radio(nodes):
    assert meshlife.inspect(meshlife.read(nodes)).missing == ("--radio",)


@pytest.mark.parametrize(("region", "allowed_s"), [("eu868", 0.6), ("us915", 0.4)])
def test_the_limit_used_is_that_of_the_longest_frame(nodes, region, allowed_s):
    network = meshlife.read(nodes, radio=f"lorawan-{region}")
    result = meshlife.assess(network.with_defaults(node={"report_every": "1 min"}), **QUICK)
    used = result.nodes["b"]["airtime_s"] / allowed_s
    assert result.lorawan["limit_used"] == pytest.approx(used)


@pytest.mark.parametrize(("limit", "is_timed"), [(12, True), (11, False)])
def test_a_flood_is_timed_up_to_a_limit_on_nodes_times_hops(monkeypatch, limit, is_timed):
    monkeypatch.setattr(flood, "MOST_NODE_HOPS", limit)
    links = [("a", "gw"), ("b", "a"), ("c", "b")]
    network = meshlife.Network.from_links(links, sinks=["gw"], pdr=[0.9] * 3)
    network = network.with_defaults(node={"protocol": "zigbee"})
    result = meshlife.assess(network, routing="flood", **QUICK)
    assert ("latency_median_s" in result.nodes["c"]) == is_timed


@pytest.mark.parametrize("low", [0.0, 0.999, 0.9999999])
def test_no_share_has_over_five_nines(low):
    share = {"value": 0.99999995, "low": low, "high": 0.99999999, "method": "simulated"}
    assert "99.9999" not in arriving_with_error(share) + arriving_range(share)
