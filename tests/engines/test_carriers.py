"""Routed and flooded packets, against closed forms and a simulation of single packets."""

import heapq
import itertools
import math
import pickle
import random

import numpy as np
import pytest

import meshlife
from meshlife import Network
from meshlife.analysis.simulators.carriers import carrier_for
from meshlife.engines.delivery import flood
from meshlife.engines.delivery.carrier import States
from meshlife.engines.drain.engine import Drain
from meshlife.engines.problem import Problem
from meshlife.model.errors import InputError
from meshlife.model.policies import POLICIES
from meshlife.report.views import latency as view
from validation.delivery import source_shares

PACKETS = 40_000  # a point is then at least four standard errors
DIAMOND = {("a", "gw"): 0.9, ("b", "gw"): 0.6, ("s", "a"): 0.7, ("s", "b"): 0.8, ("a", "b"): 0.5}
LADDER = DIAMOND | {("t", "s"): 0.8, ("t", "b"): 0.3, ("u", "t"): 0.9, ("u", "a"): 0.2}


def scenario(folder, links, *lines, one_way=()):
    text = ['nodes.gw.role = "sink"', *lines]
    names = sorted({name for ends in links for name in ends} - {"gw"})
    text += [f"nodes.{name}.senses = true" for name in names]
    for ends, pdr in links.items():
        text += ["[[links]]", f"ends = {list(ends)}", f"pdr = {pdr}"]
        if ends in one_way:
            text.append("one_way = true")
    (folder / "net.toml").write_text("\n".join(text))
    return meshlife.read(folder / "net.toml")


class Case:
    def __init__(self, network: Network, policy="min_etx"):
        self.problem = Problem.of(network)
        self.ids = network.ids[self.problem.node_rows].tolist()
        self.carrier = carrier_for(network, self.problem, POLICIES[policy])

    def states(self, runs=1, dead=(), seed=0, first=0):
        """Return states at 2 s, in which the `dead` died at 1 s."""
        lives = np.tile([1.0 if name in dead else np.inf for name in self.ids], (runs, 1))
        links = np.full((1, len(self.problem.links)), np.inf)
        return States.at_start(lives, links, seed, first).at(2.0)

    def arrives(self, node, within=math.inf, **state):
        return self.carrier.arrivals(self.states(**state), within)[:, self.ids.index(node)].mean()

    def check_against(self, node, delays, runs=1):
        """Compare with simulated delays, which are infinite for lost packets."""
        arrived = delays[np.isfinite(delays)]
        assert self.arrives(node, runs=runs) == pytest.approx(arrived.size / delays.size, abs=0.01)
        for within in np.quantile(arrived, [0.2, 0.6, 0.95]):
            timely = self.arrives(node, within, runs=runs)
            assert timely == pytest.approx((delays <= within).mean(), abs=0.01)
        found, row = self.carrier.latencies(self.states(runs=8)), self.ids.index(node)
        assert (arrived <= found.median[row]).mean() == pytest.approx(0.5, abs=0.02)
        assert (arrived <= found.p99[row]).mean() == pytest.approx(0.99, abs=0.004)


def pdr_of(links, one, other):
    return links.get((one, other)) or links[other, one]


@pytest.mark.parametrize("retries", [0, 1, 3])
def test_a_chain_with_retries_has_its_closed_form(tmp_path, retries):
    links = {("a", "gw"): 0.9, ("b", "a"): 0.6, ("c", "b"): 0.3}
    lines = f"routing.retries = {retries}", 'defaults.node.protocol = "tsch"'
    case = Case(scenario(tmp_path, links, *lines))
    expected = math.prod(1 - (1 - pdr) ** (retries + 1) for pdr in links.values())
    assert case.arrives("c") == pytest.approx(expected, rel=1e-12)
    assert case.arrives("c", 1000.0) == pytest.approx(expected, rel=1e-12)
    assert case.arrives("a", 1.01) == pytest.approx(0.9)  # only the first attempt is in time
    assert case.arrives("b", 1.02) == pytest.approx(0.9 * 0.6 / 2, abs=1e-6)
    assert case.arrives("gw", 0.001) == 1


def csma_hop(rng, pdr, is_relay):
    time = 544e-6 if is_relay else 0.0
    for _ in range(3):
        time += rng.uniform(0, 7 * 320e-6) + 320e-6 + 56 * 32e-6
        if rng.random() < pdr:
            return time
        time += 864e-6
    return math.inf


def tsch_hop(rng, pdr, is_relay):
    for lost in range(3):
        if rng.random() < pdr:
            return rng.uniform(0.01, 1.01) + 1.01 * lost
    return math.inf


def routed_delay(rng, hop, parents):
    node, came_from, time = "s", None, 0.0
    while node != "gw" and time < math.inf:
        choices = {name: share for name, share in parents[node].items() if name != came_from}
        (parent,) = rng.choices(list(choices), list(choices.values()))
        time += hop(rng, pdr_of(DIAMOND, node, parent), came_from is not None)
        node, came_from = parent, node
    return time


OWN = {"s": {"a": 0.3, "b": 0.7}, "a": {"gw": 0.5, "b": 0.5}, "b": {"gw": 0.4, "a": 0.6}}


@pytest.mark.parametrize(("protocol", "hop"), [("thread", csma_hop), ("tsch", tsch_hop)])
@pytest.mark.parametrize(
    ("policy", "parents"),
    [
        ("min_etx", {"s": {"a": 1}, "a": {"gw": 1}}),
        ("balanced", {"s": {"a": 1, "b": 1}, "a": {"gw": 1}, "b": {"gw": 1}}),
        ("fixed", OWN),
    ],
)
def test_routes_agree_with_single_packets(tmp_path, protocol, hop, policy, parents):
    lines = ["routing.retries = 2", f'defaults.node.protocol = "{protocol}"']
    if parents is OWN:
        lines += [f"nodes.{v}.parents.{u} = {OWN[v][u]}" for v in OWN for u in OWN[v]]
    rng = random.Random(1)
    delays = np.array([routed_delay(rng, hop, parents) for _ in range(PACKETS)])
    Case(scenario(tmp_path, DIAMOND, *lines), policy).check_against("s", delays)


def test_fixed_routes_lose_all_behind_a_break(tmp_path):
    network = scenario(tmp_path, DIAMOND, "routing.retries = 0")
    assert Case(network, "fixed").arrives("s") == pytest.approx(0.63)
    assert Case(network, "fixed").arrives("s", dead=["a"]) == 0
    assert Case(network, "fixed").arrives("gw", dead=["gw"]) == 0
    assert Case(network).arrives("s", dead=["a"]) == pytest.approx(0.48)


def test_ties_fall_as_in_the_drain_engine(tmp_path):
    network = scenario(tmp_path, DIAMOND, "routing.retries = 0")
    case = Case(network, "min_hop")
    drain, row = Drain.of(network, case.problem), case.ids.index("s")
    arcs = drain.run(POLICIES["min_hop"], drain.draw(7, 100, 32), 7, 100).arc[:, row]
    expected = np.where(drain.arcs["receiver"][arcs] == case.ids.index("a"), 0.63, 0.48)
    carrier = pickle.loads(pickle.dumps(case.carrier))
    assert len(set(expected)) == 2
    assert carrier.arrivals(case.states(32, seed=7, first=100))[:, row] == pytest.approx(expected)


@pytest.mark.parametrize("policy", ["min_etx", "flood"])
def test_hop_limits_and_one_way_links_hold(tmp_path, policy):
    links = {("a", "gw"): 0.9, ("b", "a"): 0.8, ("c", "b"): 0.7, ("a", "d"): 1}
    lines = "routing.retries = 0", "require.max_hops = 2"
    case = Case(scenario(tmp_path, links, *lines, one_way=[("b", "a"), ("a", "d")]), policy)
    assert [case.arrives(node) for node in "abcd"] == pytest.approx([0.9, 0.72, 0, 0])


def flooded_delay(rng, neighbours):
    """Flood one packet forwards from u, with the timing of Meshtastic's LongFast."""
    symbol = 2**11 / 250e3
    airtime, slot = 78.25 * symbol, 2.5 * symbol + 7.6e-3
    frames, had = [(7 * slot + airtime, "u")], {"u"}
    while frames:
        time, sender = heapq.heappop(frames)
        for other, pdr in neighbours[sender]:
            if other not in had and rng.random() < pdr:
                if other == "gw":
                    return time
                had.add(other)
                heapq.heappush(frames, (time + rng.uniform(16, 47) * slot + airtime, other))
    return math.inf


def test_floods_agree_with_single_packets(tmp_path):
    neighbours, rng = {}, random.Random(2)
    for ends, pdr in LADDER.items():
        for one, other in itertools.permutations(ends):
            neighbours.setdefault(one, []).append((other, pdr))
    delays = np.array([flooded_delay(rng, neighbours) for _ in range(PACKETS)])
    network = scenario(tmp_path, LADDER, 'defaults.node.protocol = "meshtastic"')
    Case(network, "flood").check_against("u", delays, runs=256)


@pytest.mark.parametrize("max_hops", [2, 3, 9])
def test_sampled_floods_agree_with_exact_ones(tmp_path, monkeypatch, max_hops):
    lines = f"require.max_hops = {max_hops}", 'nodes.u.role = "leaf"'
    case = Case(scenario(tmp_path, LADDER, *lines), "flood")
    for dead in [(), ("a",), ("gw",)]:
        exact = case.carrier.arrivals(case.states(dead=dead))[0]
        with monkeypatch.context() as patch:
            patch.setattr(flood, "MOST_EXACT_RELAYS", 0)
            assert not case.carrier.is_exact
            sampled = case.carrier.arrivals(case.states(1024, dead)).mean(axis=0)
        assert sampled == pytest.approx(exact, abs=0.005)  # five standard errors


@pytest.mark.parametrize("policy", ["min_etx", "flood"])
@pytest.mark.parametrize(
    "lines",
    [
        [],
        ['nodes.a.protocol = "tsch"', 'nodes.b.protocol = "zigbee"'],
        ['nodes.a.protocol = "zigbee"', 'radio.preset = "lora-sf7"'],
    ],
)
def test_a_latency_bound_needs_one_timing(tmp_path, policy, lines):
    case = Case(scenario(tmp_path, DIAMOND, *lines), policy)
    assert case.arrives("s") > 0.6
    assert case.carrier.latencies(case.states()) is None
    with pytest.raises(InputError) as refusal:
        case.arrives("s", 3.0)
    assert "within" in refusal.value.place


def assessed(network):
    return meshlife.assess(network.with_defaults(node={"up": 1}), runs=64, threads=1)


def test_an_assessment_has_latencies_and_warns_of_a_busy_relay(tmp_path):
    links, protocol = {("a", "gw"): 1, ("b", "a"): 1}, 'defaults.node.protocol = "tsch"'
    quiet, busy = (
        assessed(scenario(tmp_path, links, protocol, f'defaults.node.report_every = "{period}"'))
        for period in ("60 s", "4 s")
    )
    assert quiet.nodes["a"]["latency_median_s"] == pytest.approx(0.51, rel=1e-3)
    assert quiet.nodes["b"]["latency_p99_s"] == pytest.approx(2.02 - math.sqrt(0.02), rel=1e-3)
    assert quiet.nodes["gw"]["latency_median_s"] is None
    assert quiet.slowest["id"] == "b"
    assert len(busy.warnings) == len(quiet.warnings) + 1
    (line,) = view.brief(quiet.to_dict())
    assert "(b)" in line.text and "1.9 s" in line.text


def test_a_sampled_flood_warns_where_its_noise_decides(tmp_path):
    names = ["gw", *"abcdefghijk"]
    links = dict.fromkeys(itertools.pairwise(names), 0.99)
    near, far = (
        assessed(
            scenario(tmp_path, links, 'routing.policy = "flood"', f"require.delivery = {share}")
        )
        for share in (0.99**11, 0.5)
    )
    assert len(near.warnings) == len(far.warnings) + 1


def test_blind_routes_of_the_cooja_case_have_their_closed_form():
    shares = source_shares("min_hop", draws=100)
    assert abs(shares.mean() - 0.97**6) < 5 * shares.std() / 10


def test_wrong_parents_cost_only_the_latencies_if_nothing_else_needs_routes():
    chain = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    chain = chain.with_defaults(node={"protocol": "zigbee"})
    right, wrong = (
        meshlife.assess(chain.with_nodes(["b"], parents=[parent]), at=0) for parent in ("a", "gw")
    )
    assert wrong.works == right.works
    assert len(wrong.warnings) == len(right.warnings) + 1


def test_a_what_if_shows_its_delivery():
    ring = Network.from_links([("gw", "a"), ("a", "b"), ("b", "gw")], sinks=["gw"], pdr=0.5)
    result = meshlife.assess(ring.with_settings("routing", retries=0), without=["a"], at=0)
    assert "25" in str(result)  # half of b's reports, and none of a's
