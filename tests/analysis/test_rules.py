import networkx as nx
import pytest

import meshlife
from meshlife import Network


def verdicts(network, **options):
    checks = meshlife.assess(network, at=0, runs=64, method="simulate", **options).rules["checks"]
    return [check["passed"] for check in checks]


def test_the_example_passes_the_rules_yet_hangs_on_one_node(cli):
    cli("example", "hart")
    data = cli("assess", "hart.toml", "--json", "-").json
    assert data["rules"]["passed"]
    assert data["nodes"]["PT-150"]["strands"] == 5
    assert "still hangs on 1 single node" in cli("assess", "hart.toml", "--full").out


def test_a_chain_breaks_every_rule_on_neighbours():
    chain = Network.from_links(nx.path_graph(9).edges, sinks=[0])
    assert verdicts(chain, rules="wirelesshart") == [False, False, False, True]
    assert verdicts(chain.with_settings("rules", neighbours=1)) == [True]


@pytest.mark.parametrize(
    ("every", "most"), [("1 s", 12), ("2 s", 25), ("3 s", 25), ("4 s", 50), ("1 min", 100)]
)
def test_the_gateway_takes_just_so_many_devices(every, most):
    for devices in (most, most + 1):
        star = Network.from_links(nx.star_graph(devices).edges, sinks=[0])
        star = star.with_defaults(node={"report_every": every})
        assert verdicts(star, rules="wirelesshart")[-1] == (devices == most)


def two_gateways():
    links = [(gateway, f"t{v}") for gateway in ("g1", "g2") for v in range(120)]
    network = Network.from_links(links, sinks=["g1", "g2"]).with_shock("power", ["g1"], up=0.9)
    return network.with_defaults(node={"report_every": "8 s"}).with_settings(
        "rules", preset="wirelesshart", neighbours=2
    )


def test_the_rules_judge_the_network_after_a_what_if():
    network = two_gateways()
    assert verdicts(network) == [True] * 4
    assert verdicts(network, without=["g1"]) == [True, True, False, False]
    assert verdicts(network, shock=["power"]) == [True, True, False, False]
    assert verdicts(network, without=["g1", "g2"]) == [False] * 4


def test_a_device_that_is_down_takes_no_capacity_and_needs_no_neighbours():
    down = [f"t{v}" for v in range(20)]
    assert verdicts(two_gateways().with_nodes(["g1", *down], up=0))[-1]
    spare = two_gateways().add_nodes(["spare"]).add_links([("spare", "g1")])
    assert not verdicts(spare)[2]
    assert verdicts(spare, without=["spare"])[2]
