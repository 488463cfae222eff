"""LoRaWAN against closed forms and a plain packet-by-packet simulation."""

import heapq
import math

import numpy as np
import pytest

import meshlife
from meshlife.analysis.study import Study
from meshlife.cli.main import main
from meshlife.model.errors import InputError

SF7, SF12 = 0.061696, 1.482752  # seconds of 23 bytes
AIRTIME = {7: SF7, 8: 0.113152, 9: 0.205824, 10: 0.370688, 11: 0.823296, 12: SF12}
QUICK = {"at": 0, "runs": 64, "threads": 1}


def site(gateways, nodes, *, node=None, retries=0, **radio):
    """With these settings the margin at SF12 is 111 dB less 30 dB for each tenfold distance."""
    ids = [*(f"g{i}" for i in range(len(gateways))), *(f"n{i}" for i in range(len(nodes)))]
    roles = ["sink"] * len(gateways) + ["router"] * len(nodes)
    network = meshlife.Network.build(ids, positions=np.array([*gateways, *nodes]), roles=roles)
    path = {"exponent": 3, "loss_at_1m": "40 dB", "shadowing": "0 dB"}
    radio = {"preset": "lorawan-eu868", "packet_size": "23 bytes", **path, **radio}
    network = network.with_settings("radio", **radio).with_settings("routing", retries=retries)
    return network.with_defaults(node={"up": 1, **(node or {})}).relinked()


def carried(network, runs=1):
    simulator = Study.of(network).simulator
    return simulator.carrier, simulator.states([0.0], runs, 1)[0]


def simulated(gateways, nodes, every, channels, capture, fading, packets=3000):
    """Send every frame, and look at every frame that overlaps it."""
    rng = np.random.default_rng(5)
    margin = 111 - 30 * np.log10(np.linalg.norm(nodes[:, None] - gateways, axis=2))
    sf = np.full(len(nodes), 12)
    for node, best in enumerate(margin.max(axis=1)):
        while sf[node] > 7 and best - 2.5 * (12 - sf[node]) - 10 >= 3:
            sf[node] -= 1
    level = np.where(margin >= 0, 10 ** ((margin - 2.5 * (12 - sf[:, None])) / 10), 0)
    arrived, sent = np.zeros(len(nodes)), np.zeros(len(nodes))
    for factor in set(sf):
        members = np.flatnonzero(sf == factor)
        sender = rng.choice(members, packets * members.size)
        start = np.sort(rng.uniform(0, packets * every, sender.size))
        channel = rng.integers(channels, size=sender.size)
        power = level[sender] * (rng.exponential(size=level[sender].shape) if fading else 1)
        other, lag = np.zeros_like(power), 1
        while (near := start[lag:] - start[:-lag] < AIRTIME[factor]).any():
            near &= (channel[lag:] == channel[:-lag]) & (sender[lag:] != sender[:-lag])
            first = np.flatnonzero(near)
            other[first] = np.maximum(other[first], power[first + lag])
            other[first + lag] = np.maximum(other[first + lag], power[first])
            lag += 1
        clear = power >= 10**0.6 * other if capture else other == 0
        np.add.at(arrived, sender, (clear & (power >= 1)).any(axis=1))
        np.add.at(sent, sender, 1)
    return arrived / sent


@pytest.mark.parametrize("fading", [True, False])
@pytest.mark.parametrize("capture", ["6 dB", False])
@pytest.mark.parametrize("count", [1, 4])
def test_collisions_match_a_packet_simulation(count, capture, fading):
    gateways = np.array([(0, 0), (3000, 0), (0, 3000), (3000, 3000)], float)[:count]
    nodes = np.random.default_rng(2).uniform(-1500, 4500, (30, 2))
    radio = {"channels": 2, "capture": capture, "fading": fading}
    carrier, states = carried(site(gateways, nodes, node={"report_every": "6 s"}, **radio), 8)
    ours = carrier.arrivals(states).mean(axis=0)[count:]
    theirs = simulated(gateways, nodes, 6, 2, capture, fading, packets=8000)
    assert abs(ours.mean() - theirs.mean()) < 0.005
    assert abs(ours - theirs).max() < 0.03  # five standard errors of one node's 8,000 frames
    assert (carrier.shares(carrier.frames(states, 0.0))[0, count:] - ours).mean() > 0.03


@pytest.mark.parametrize("gateways", [1, 3])
def test_pure_aloha_counts_the_other_nodes(gateways):
    node = {"report_every": "20 s", "sf": 12}
    places = [(0, 10 * i) for i in range(gateways)]
    network = site(places, [(100, 0)] * 10, node=node, channels=1, capture=False, fading=False)
    result = meshlife.assess(network, **QUICK)
    assert result.delivery["share"][0].value == pytest.approx(math.exp(-2 * 9 * SF12 / 20))


def test_room_for_more_nodes_follows_pure_aloha():
    node = {"report_every": "10 min", "sf": 7}
    network = site([(0, 0)], [(100, 0)] * 10, node=node, channels=1, capture=False, fading=False)
    most = 1 - math.log(0.95) * 600 / (2 * SF7)
    assert meshlife.assess(network, **QUICK).lorawan["more_nodes"] == pytest.approx(most - 10, 0.01)


def recorded(pdr=0.7):
    links = [("s", "g1"), ("g2", "s"), ("s", "g3"), ("t", "s")]
    network = meshlife.Network.from_links(links, sinks=["g1", "g2", "g3"], pdr=pdr, up=1)
    return network.with_defaults(node={"protocol": "lorawan", "sf": 7})


def test_any_gateway_receives_and_no_node_relays():
    result = meshlife.assess(recorded(), require="reach=t", **QUICK)
    assert result.nodes["s"]["arrives"][0].value == pytest.approx(1 - 0.3**3)
    assert result.nodes["s"]["delivered"].value == pytest.approx(1 - 0.3**3)
    assert result.works[0].value == result.nodes["t"]["arrives"][0].value == 0
    assert result.nodes["s"]["strands"] == 0


def test_retries_take_time():
    network = recorded(0.5).with_settings("routing", retries=2)
    carrier, states = carried(network.with_settings("radio", packet_size="23 bytes"))
    in_time = [carrier.arrivals(states, within)[0, 0] for within in (0.06, SF7, 5.5, math.inf)]
    assert in_time == pytest.approx([0, 1 - 0.5**3, 1 - 0.5**6, 1 - 0.5**9])
    median, p99 = carrier.latencies(states)
    assert median[0] == pytest.approx(SF7)
    # Of the third attempts, this share is within the 99%. Two waits add up to a triangular law.
    third = (0.99 * (1 - 0.5**9) - (1 - 0.5**6)) / (0.5**6 - 0.5**9)
    assert p99[0] == pytest.approx(3 * SF7 + 6 + 2 * math.sqrt(2 * third), abs=0.07)


def test_adr_chooses_anew_when_a_gateway_is_lost():
    network = site([(0, 0), (4000, 0)], [(100, 0), (150, 0)], fading=False)
    assert len(network.ends) == 4
    near = meshlife.assess(network, **QUICK).nodes["n0"]
    far = meshlife.assess(network, without=["g0"], **QUICK).nodes["n0"]
    assert (near["sf"], far["sf"]) == (7, 12)
    assert (near["airtime_s"], far["airtime_s"]) == pytest.approx((SF7, SF12), abs=1e-12)
    carrier, states = carried(network.with_nodes(["g0"], life="fixed(1 day)"))
    assert [carrier.frames(states.at(t)).factor[0, 2] for t in (0, 1e6)] == [7, 12]


def test_a_nodes_own_factor_power_and_gain_set_its_margin():
    network = site([(0, 0)], [(1000, 0)]).with_nodes(["n0"], sf=9, tx_power="2 dBm")
    network = network.with_nodes(["g0"], antenna_gain="6 dB", tx_power="-30 dBm").relinked()
    carrier, states = carried(network)
    margin = 21 - 7.5 - 12 + 6
    assert carrier.arrivals(states)[0, 1] == pytest.approx(math.exp(-(10 ** (-margin / 10))))


def test_adr_follows_the_shadowing_as_energy_expects():
    from meshlife.model.lorawan.uplinks import Uplinks, factor_chances

    network = site([(0, 0), (3000, 0)], [(1500, 500)], shadowing="8 dB")
    carrier, states = carried(network, 4096)
    factors = carrier.frames(states).factor[:, 2]
    seen = np.bincount(factors[factors > 0], minlength=13) / (factors > 0).sum()
    assert seen == pytest.approx(factor_chances(network, Uplinks.of(network))[2], abs=0.035)


def test_energy_has_the_airtime_and_both_windows():
    node = {"battery": "ls14500", "report_every": "10 min", "sf": 12}
    result = meshlife.assess(site([(0, 0)], [(100, 0)], node=node), **QUICK)
    charge = SF12 * 45e-3 + 2 * 6 * 0.032768 * 4.6e-3
    assert result.nodes["n0"]["power_W"] == pytest.approx(3.6 * (1.6e-6 + charge / 600))


@pytest.mark.parametrize(
    ("preset", "sf", "size", "named"),
    [
        ("us915", 12, 23, "US915"),
        ("eu868", 13, 23, "13"),
        ("eu868", 12, 65, "64"),
        ("us915", 10, 25, "24.*400 ms"),
    ],
)
def test_a_frame_that_the_region_lacks_is_refused(preset, sf, size, named):
    radio = {"preset": f"lorawan-{preset}", "packet_size": f"{size} bytes"}
    with pytest.raises(InputError, match=named):
        meshlife.assess(site([(0, 0)], [(100, 0)], node={"sf": sf}, **radio), **QUICK)


@pytest.mark.parametrize(
    ("preset", "node", "figure"),
    [
        ("lorawan-eu868", {"sf": 12}, "7.7%"),
        ("lorawan-eu868", {"sf": 7}, None),
        ("lora-sf12", {}, "7.7%"),
        ("lorawan-us915", {}, None),
    ],
)
def test_legal_limits_are_warned_of(preset, node, figure):
    node = {"report_every": "30 s", **node}
    network = site([(0, 0)], [(2000, 0)], node=node, preset=preset, packet_size="50 bytes")
    warnings = meshlife.assess(network, **QUICK).warnings
    legal = [text for text in warnings if "duty cycle" in text or "dwell time" in text]
    assert [figure in text for text in legal] == ([True] if figure else [])


@pytest.mark.parametrize(
    "radio", [{"preset": "lorawan-us915"}, {"preset": "lora-sf10", "frequency": "915 MHz"}]
)
def test_the_dwell_time_is_warned_of(radio):
    network = meshlife.Network.from_links([("s", "g")], sinks=["g"], pdr=0.9, up=1)
    network = network.with_settings("radio", **radio).with_nodes(["s"], sf=10)
    assert any("616 ms" in text for text in meshlife.assess(network, **QUICK).warnings)


def test_a_capture_threshold_without_signal_levels_is_warned_of():
    network = recorded().with_settings("radio", capture="6 dB")
    assert any("'capture'" in text for text in meshlife.assess(network, **QUICK).warnings)


def test_gateways_on_one_mast_add_only_their_hardware():
    network = site([(0, 0)] * 3, [(4000, 0)])
    network = network.with_nodes(["g1"], antenna_gain="3 dB", life="fixed(1 day)").relinked()
    carrier, states = carried(network.with_nodes(["g0"], life="fixed(2 days)"))
    margin = 111 - 30 * math.log10(4000)
    expected = [math.exp(-(10 ** (-level / 10))) for level in (margin + 3, margin, margin)]
    found = [carrier.arrivals(states.at(time))[0, 3] for time in (0, 1e5, 1e6)]
    assert found == pytest.approx(expected)


def simulated_delays(count, every, level, channels, retries, packets=40_000):
    """Follow each packet at SF7 through its retries, without capture. A lost one takes for ever."""
    rng = np.random.default_rng(7)
    born = np.sort(rng.uniform(0, packets * every / count, packets))
    sender, delays = rng.integers(count, size=packets), np.full(packets, np.inf)
    events, on_air = [(time, "start", packet, 0) for packet, time in enumerate(born)], {}
    while events:
        time, what, packet, attempt = heapq.heappop(events)
        if what == "start":
            frame = {"channel": rng.integers(channels), "lost": rng.exponential(level) < 1}
            for other, theirs in on_air.items():
                if theirs["channel"] == frame["channel"] and sender[other] != sender[packet]:
                    theirs["lost"] = frame["lost"] = True
            on_air[packet] = frame
            heapq.heappush(events, (time + SF7, "end", packet, attempt))
        elif not on_air.pop(packet)["lost"]:
            delays[packet] = time - born[packet]
        elif attempt < retries:
            heapq.heappush(events, (time + rng.uniform(3, 5), "start", packet, attempt + 1))
    return delays


def test_retries_and_their_latency_match_a_packet_simulation():
    node = {"report_every": "10 s", "sf": 7}
    network = site([(0, 0)], [(1000, 0)] * 60, node=node, retries=2, channels=4, capture=False)
    carrier, states = carried(network)
    delays = simulated_delays(60, 10, 10 ** ((21 - 12.5) / 10), channels=4, retries=2)
    for within in (1, 3.5, 4.5, 8, 60):
        ours = carrier.arrivals(states, within)[0, 1:].mean()
        assert ours == pytest.approx((delays <= within).mean(), abs=0.01)
    median, p99 = carrier.latencies(states)
    theirs = np.quantile(delays[np.isfinite(delays)], [0.5, 0.99])
    assert median[1] == pytest.approx(theirs[0])
    assert p99[1] == pytest.approx(theirs[1], abs=0.15)


def test_the_protocol_alone_serves_with_a_calibration(tmp_path):
    rng = np.random.default_rng(1)
    places = rng.uniform(100, 3000, 30)
    rows = [f"n{i},{x},0,end device,LoRaWAN" for i, x in enumerate(places)]
    nodes, links, fit = (tmp_path / name for name in ("nodes.csv", "links.csv", "fit.toml"))
    nodes.write_text("\n".join(["id,x,y,role,protocol", "g,0,0,gateway,", *rows]))
    ratios = np.exp(-((places / 2000) ** 3) * rng.lognormal(0, 1, 30))
    links.write_text("src,dst,pdr\n" + "".join(f"n{i},g,{r:.2f}\n" for i, r in enumerate(ratios)))
    survey = ["--measured", str(links), "--absent", "unmeasured", "--out", str(fit)]
    assert main(["calibrate", str(nodes), *survey]) == 0
    quick = ["--at", "0", "--runs", "64", "--unsure", "none"]
    assert main(["assess", str(nodes), "--calibration", str(fit), *quick]) == 0


def test_a_cell_drains_faster_once_the_near_gateway_is_lost():
    node = {"battery": "1000 J", "voltage": "3 V", "report_every": "10 min", "idle_power": "0 W"}
    network = site([(0, 0), (4000, 0)], [(100, 0)], node=node)
    result = meshlife.assess(network.with_nodes(["g0"], life="fixed(100 days)"), **QUICK)
    fast = 3 * (SF7 * 45e-3 + (24 * 0.001024 + 6 * 0.032768) * 4.6e-3) / 600
    slow = 3 * (SF12 * 45e-3 + 12 * 0.032768 * 4.6e-3) / 600
    assert result.mttf_s.value == pytest.approx(8.64e6 + (1000 - fast * 8.64e6) / slow)


@pytest.mark.parametrize("until", [3e7, math.inf])
def test_the_star_drains_as_the_general_engine_does_at_a_fixed_factor(until):
    node = {"battery": "gamma(cr2032, 0.2)", "report_every": "10 min", "sf": 9, "up": 0.9}
    places = np.random.default_rng(1).uniform(0, 4000, (20, 2))
    network = site(places[:3], places[3:], node=node, shadowing="8 dB")
    life = {"life": "exponential(2 years)"}
    simulator = Study.of(network.with_defaults(node=life, sink=life, link=life)).simulator
    drain, policy = simulator.drain, simulator.policies[0]
    lives = drain.draw(3, 5, 20)
    ours = drain.run_drawn(policy, lives, 3, 5, until)
    theirs = drain.run(policy, lives, 3, 5, until=until)
    for column in ("dead", "lost", "draw", "charge"):
        assert getattr(ours, column) == pytest.approx(getattr(theirs, column), 1e-9, 1e-9)


@pytest.mark.parametrize(("heading", "cell"), [("sf", "SF9"), ("Spreading factor", "SF9BW125")])
def test_a_table_gives_the_protocol_and_each_nodes_factor(tmp_path, heading, cell):
    path = tmp_path / "site.csv"
    rows = ["g,0,0,gateway,,", f"a,100,0,end device,LoRaWAN,{cell}", "b,110,0,router,LoRaWAN,"]
    path.write_text("\n".join([f"id,x,y,role,protocol,{heading}", *rows]))
    network = meshlife.read(path)
    assert network.ends.tolist() == [[0, 1], [0, 2]]
    nodes = meshlife.assess(network.with_settings("unsure", sources=False), **QUICK).nodes
    assert [nodes[name]["sf"] for name in "gab"] == [None, 9, 7]


def test_work_is_counted_at_the_factors_that_adr_gives():
    def work(distance):
        nodes = [(distance, k) for k in range(200)]
        return carried(site([(0, 0)], nodes, node={"report_every": "15 min"}))[0].work

    assert work(100) < work(4000) / 5  # at SF7, few frames overlap
