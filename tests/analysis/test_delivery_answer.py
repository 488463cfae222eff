"""Delivery as an answer and as a requirement of `assess`, against closed forms and brute force."""

import itertools
import json
import math
import pickle
from concurrent.futures import Future

import numpy as np
import pytest

import meshlife
from meshlife.analysis.study import Study
from meshlife.cli.main import main
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.presence import PresenceFit
from meshlife.model.calibration.whole import Calibration
from meshlife.model.errors import InputError, LimitError
from meshlife.model.units import YEAR

LIFE = "exponential(10 years)"
TRIANGLE = {("s", "gw"): 0.55, ("s", "r"): 0.99, ("r", "gw"): 0.99}
CHAIN = {("a", "gw"): 0.9, ("b", "a"): 0.6}
TWO_SINKS = {
    ("a", "gw"): 0.97,
    ("b", "gw2"): 0.93,
    ("c", "a"): 0.96,
    ("c", "b"): 0.91,
    ("c", "gw"): 0.41,
    ("d", "c"): 0.95,
    ("d", "b"): 0.62,
}


@pytest.fixture
def scenario(tmp_path):
    """Return a function that writes a scenario without retries, and returns its path."""

    def write(links, more="", routing=""):
        rows = "".join(f"{a},{b},{pdr},1\n" for (a, b), pdr in links.items())
        (tmp_path / "links.csv").write_text(f"source,target,pdr,up\n{rows}")
        sinks = sorted({end for ends in links for end in ends if end.startswith("gw")})
        roles = "".join(f'[nodes.{sink}]\nrole = "sink"\n' for sink in sinks)
        text = f'source = "links.csv"\n{roles}[routing]\nretries = 0\n{routing}\n{more}\n'
        (tmp_path / "net.toml").write_text(text)
        return str(tmp_path / "net.toml")

    return write


@pytest.fixture
def net(scenario):
    return lambda links, more="", **node: meshlife.read(scenario(links, more)).with_defaults(
        node=node
    )


def assess(network, **options):
    return meshlife.assess(network, **{"runs": 4000, "threads": 1, **options})


def agrees(estimate, exact):
    """Five standard errors: a false alarm in under one seed of a million."""
    return abs(estimate.value - exact) <= 5 * (estimate.stderr or 0) + 1e-9


def best_shares(links, usable):
    """Return what arrives along the routes of least ETX, by Bellman and Ford."""
    best = {node: (0.0, 1.0) for node in usable if node.startswith("gw")}
    for _, ((one, other), pdr) in itertools.product(usable, links.items()):
        for sender, receiver in ((one, other), (other, one)):
            if sender in usable and receiver in best:
                route = best[receiver][0] + 1 / pdr**2, best[receiver][1] * pdr
                best[sender] = min(best.get(sender, route), route)
    return {node: share for node, (_, share) in best.items()}


def each_state(up):
    for flags in itertools.product([False, True], repeat=4):
        usable = {"gw", "gw2", *itertools.compress("abcd", flags)}
        yield usable, math.prod(up if flag else 1 - up for flag in flags)


def served(usable, target=0.85):
    shares = best_shares(TWO_SINKS, usable)
    return {node for node in "abcd" if shares.get(node, 0) >= target}


def test_dead_nodes_count_as_lost_and_rates_weigh(net):
    network = net(CHAIN, life=LIFE, report_every="60 s").with_nodes(["b"], report_every="20 s")
    result, alive = assess(network, at=[0, "5 years"]), math.exp(-0.5)
    start, later = result.delivery["share"]
    assert (start.method, start.value) == ("exact", pytest.approx((0.9 + 3 * 0.54) / 4))
    assert agrees(later, (0.9 * alive + 3 * 0.54 * alive**2) / 4)
    assert agrees(result.nodes["b"]["arrives"][1], 0.54 * alive**2)
    assert result.nodes["b"]["delivered"].value == pytest.approx(0.54)


def test_a_shock_takes_its_nodes_together(net):
    network = net(CHAIN, '[[shocks]]\nname = "fire"\nnodes = ["a", "b"]\nup = 0.7', up=1)
    assert agrees(assess(network, at=0).nodes["b"]["arrives"][0], 0.7 * 0.54)


def test_replayed_links_fail_together():
    ways = {"up_states": ["uuud", None, "uuud"], "pdr": [0.9, 0.9, 0.9]}
    network = meshlife.Network.from_links(
        [("a", "gw"), ("a", "b"), ("b", "gw")], sinks=["gw"], **ways
    )
    network = network.with_settings("routing", retries=0)
    result = assess(network, require={"reach": "a", "delivery": 0.8}, at=0)
    assert agrees(result.works[0], 0.75)
    assert agrees(result.nodes["a"]["arrives"][0], 0.75 * 0.9)


def test_measured_outages_lose_reports_and_shorten_no_life(net):
    network = with_calibration(net(CHAIN, life=LIFE), Calibration(presence=PresenceFit(0.8, 0.1)))
    result = assess(network, require={"reach": "b", "delivery": 0.5}, at=0)
    assert agrees(result.works[0], 0.8**2)
    assert agrees(result.nodes["b"]["arrives"][0], 0.8**2 * 0.54)
    assert agrees(result.mttf_s, 5 * YEAR)


def test_a_flat_cell_ends_delivery_and_the_ceiling_relays_nothing(net):
    cells = {"battery": "1000 J", "idle_power": "1 uW", "report_every": "100 s"}
    network = net(CHAIN, **cells, send_energy="1 mJ", relay_energy="1 mJ")
    paths = assess(network, require="reach=b", runs=64)
    life = paths.mttf_s.value
    held = assess(network, require={"reach": "b", "delivery": 0.5}, at=[0.99 * life, 1.01 * life])
    assert [share.value for share in held.delivery["share"]] == pytest.approx([0.72, 0])
    assert (held.mttf_s.method, held.mttf_s.value) == ("exact", pytest.approx(life))
    assert held.mttf_ceiling_s.value == pytest.approx(paths.mttf_ceiling_s.value)
    assert held.mttf_ceiling_s.value > 1.2 * life


def test_visits_restore_delivery_and_refuse_the_requirement(net):
    network = net(CHAIN, '[maintenance]\nevery = "2 years"', life=LIFE)
    result = assess(network, at="5 years", runs=2000)
    assert agrees(result.nodes["b"]["arrives"][0], 0.54 * math.exp(-0.2))
    with pytest.raises(InputError, match="maintenance"):
        assess(network, require="delivery=50%")


@pytest.mark.parametrize(
    ("require", "holds"),
    [
        ({"at_least": 3}, lambda usable, good: len(good) >= 3),
        ({"reach": ["c", "d"]}, lambda usable, good: {"c", "d"} <= good),
        ({"reach": "all"}, lambda usable, good: len(good) == 4),
        ({"live": "reach"}, lambda usable, good: usable - {"gw", "gw2"} == good),
    ],
)
def test_each_requirement_matches_brute_force(net, require, holds):
    result = assess(net(TWO_SINKS, up=0.8), require={**require, "delivery": 0.85}, at=0)
    states = list(each_state(0.8))
    assert agrees(result.works[0], sum(p for usable, p in states if holds(usable, served(usable))))
    assert agrees(result.cut_off[0], sum(p * (len(u) - 2 - len(served(u))) for u, p in states))
    for node in "abcd":
        figures = result.nodes[node]
        assert agrees(figures["reach"][0], sum(p for u, p in states if node in served(u)))
        arrives = sum(p * best_shares(TWO_SINKS, u).get(node, 0) for u, p in states)
        assert agrees(figures["arrives"][0], arrives)
        loss = sum(p * len(served(u | {node}) - served(u - {node}) - {node}) for u, p in states)
        assert agrees(figures["loss"], loss)


def test_only_nodes_that_deliver_cover_the_area():
    network = meshlife.Network.build(["gw", "a", "b"], positions=[(50, 0), (0, 0), (100, 0)])
    network = network.with_sinks(["gw"]).with_defaults(node={"up": 1, "sensing_range": "20 m"})
    network = network.add_links(list(CHAIN), pdr=list(CHAIN.values()), up=1)
    network = network.with_settings("routing", retries=0)
    require = {"cover": 0.3, "area": [[0, -1], [100, -1], [100, 1], [0, 1]]}
    works = [assess(network, require={**require, "delivery": d}).works[0].value for d in (0.5, 0.6)]
    assert works == [1, 0]


def test_lives_match_a_walk_through_the_deaths(net):
    require = {"at_least": 2, "delivery": 0.85}
    simulator = Study.of(net(TWO_SINKS, life=LIFE), require=require).simulator
    [states] = simulator.states([0.0], 100, seed=3)
    ids = simulator.network.ids[simulator.problem.node_rows].tolist()
    lives, cuts = simulator.lives(100, seed=3), simulator.contract.first_cut_off(states).times
    for dead, life, cut in zip(states.dead, lives, cuts, strict=True):
        left = {time: set(itertools.compress(ids, dead > time)) for time in np.unique(dead)[:-1]}
        assert life == min(time for time, usable in left.items() if len(served(usable)) < 2)
        short = [t for t, usable in left.items() if served(set(ids)) & usable - served(usable)]
        assert cut == min(short, default=math.inf)


def test_a_relay_that_only_delivery_needs_is_found(net):
    result = assess(net(TRIANGLE, life=LIFE), require={"reach": "s", "delivery": 0.9}, at=0)
    assert agrees(result.mttf_s, 5 * YEAR)
    assert agrees(result.mttf_ceiling_s, 10 * YEAR)
    assert (result.nodes["r"]["strands"], result.nodes["r"]["loss"].value) == (0, 1)
    assert result.delivery["start"]["single_points"]["names"] == ["r"]
    assert "90%" in result.to_text()


def test_every_policy_is_held_to_the_requirement(net):
    require = {"reach": "s", "delivery": 0.9}
    result = assess(net(TRIANGLE, life=LIFE), require=require, routing=["min_hop", "min_etx"], at=0)
    hops, etx = result.routing[:2]
    assert hops["mttf_s"] == result.mttf_s == meshlife.Estimate.exact(0.0)
    assert agrees(etx["mttf_s"], 5 * YEAR)
    assert agrees(etx["mttf_gain_s"], 5 * YEAR)
    shares = [row["delivery"]["share"][0].value for row in (hops, etx)]
    assert shares == pytest.approx([(0.55 + 0.99) / 2, (0.99**2 + 0.99) / 2])
    assert result.delivery["start"]["falls_short"]["names"] == ["s"]


def test_exact_only_if_no_tie_decides(net):
    require = {"reach": "s", "delivery": 0.7}
    fixed = assess(net(TRIANGLE, life="fixed(3 years)"), require=require, method="exact")
    assert fixed.mttf_s == meshlife.Estimate.exact(3 * YEAR)
    # Two routes of two hops, which deliver 0.64 and 0.7
    tied = {("s", "a"): 0.8, ("a", "gw"): 0.8, ("s", "b"): 1, ("b", "gw"): 0.7}
    result = assess(net(tied, up=1), require={"reach": "s", "delivery": 0.66}, routing="min_hop")
    assert result.works[0].method == result.delivery["share"][0].method == "simulated"
    assert agrees(result.works[0], 0.5)


def test_without_a_pdr_nothing_is_told_unless_it_is_required():
    chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    plain, held = (assess(chain, require={"reach": "b", **d}) for d in ({}, {"delivery": 0.99}))
    assert not hasattr(plain, "delivery")
    assert agrees(held.works[0], 0.81)
    assert len(held.warnings) == len(plain.warnings) + 1


def test_what_cannot_be_held_to_it_is_refused(net):
    with pytest.raises(InputError, match="sink"):
        assess(net(CHAIN, up=1), require={"connect": "all", "delivery": 0.5})
    star = meshlife.Network.from_links([("gw", f"n{i}") for i in range(8000)], sinks=["gw"])
    with pytest.raises(LimitError):  # under a hop limit, any failure may change all routes
        assess(star, require={"delivery": 0.99, "max_hops": 2})


class Pickling:
    """An executor that does its work on copies, as another process would."""

    def submit(self, function, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_workers_do_not_change_the_numbers(net):
    network, results = net(TWO_SINKS, life=LIFE), []
    for where in ({}, {"threads": 2}, {"executor": Pickling()}):
        result = assess(network, require={"at_least": 2, "delivery": 0.85}, runs=3000, **where)
        results.append((result.mttf_s, result.works, result.delivery))
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("calls", [1, 2, 3, 4])
def test_ctrl_c_keeps_what_is_known(net, calls):
    count = itertools.count(1)

    def press(done, planned):
        if next(count) == calls:
            raise KeyboardInterrupt

    network = net(TWO_SINKS, life=LIFE)
    result = assess(network, require={"at_least": 2, "delivery": 0.85}, runs=3000, progress=press)
    assert result.mttf_s.value > 0
    assert any("Interrupted" in warning for warning in result.warnings)
    assert result.to_text()


def test_the_plausible_range_follows_an_input_that_moves_delivery_alone(scenario, capsys):
    path = scenario({("s", "gw"): 0.5})
    flags = ["--node-up", "1", "--unsure", "routing.retries=1..3", "--at", "0"]
    assert main(["assess", path, *flags, "--json", "-"]) == 0
    ranges = json.loads(capsys.readouterr().out)["plausible"]
    [span] = ranges["delivery"]["share"]
    assert (span["low"], span["high"]) == pytest.approx((1 - 0.5**2, 1 - 0.5**4))
    assert ranges["figure"] == "delivery"


@pytest.mark.parametrize("node", [{"up": 1}, {"life": LIFE}, {}])
def test_the_summary_leads_with_delivery_only_if_that_fails(net, node):
    poor, good = (assess(net({("s", "gw"): pdr}, **node)).to_text() for pdr in (0.078, 0.997))
    assert poor.startswith("7.8%")
    assert "99.7%" in good
    assert "99.7%" not in good.split("\n\n")[0]
    assert node or "year" not in poor + good


def test_the_command_tests_and_saves_it(scenario, tmp_path):
    command = ["assess", scenario(CHAIN), "--node-up", "1", "--at", "0"]
    table, page = tmp_path / "nodes.csv", tmp_path / "page.html"
    assert main([*command, "--fail-under", "delivery=73%"]) == 1
    saving = ["--csv", str(table), "--html", str(page)]
    assert main([*command, "--fail-under", "delivery=71%", *saving]) == 0
    assert "arrives_at_0" in table.read_text()
    assert "54.0%" in page.read_text()


def test_a_what_if_shows_the_delivery_of_both_assessments(net):
    network, options = net(TRIANGLE, life=LIFE), {"require": "reach=s", "at": [0, YEAR]}
    whole, result = assess(network, **options), assess(network, without=["r"], **options)
    before, after = (
        design["delivery"]["share"] for design in result.to_dict()["what_if"]["designs"]
    )
    assert before == whole.to_dict()["delivery"]["share"]
    assert after == result.to_dict()["delivery"]["share"]
    assert "27.5%" in result.to_text().split("\n\n")[0]  # 55% of the reports of one node in two
    assert result.to_text(full=True).count("27.5%") > 1


def test_lorawan_is_not_said_to_have_routes(net):
    network = net({("s", "gw"): 0.7}, protocol="lorawan", battery="ls14500", report_every="1 h")
    text = assess(network, runs=32).to_text(full=True)
    assert "min_etx" not in text
    assert "--add-sinks" in text


def test_a_protocol_that_gives_a_latency_is_not_called_idle(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("source,target\ns,gw\n")
    timed, no_sink = (meshlife.read(path, protocol="tsch", sink=sink) for sink in ("gw", None))
    assert not [note for note in timed.origin.notes if "--protocol" in note.text]
    assert [note for note in no_sink.origin.notes if "--protocol" in note.text]


def test_no_measurement_is_advised_for_a_delivery_that_is_poor_across_its_range(scenario, capsys):
    for pdr, is_poor in ((0.02, True), (0.5, False)):
        flags = ["--node-up", "1", "--unsure", "routing.retries=1..3", "--at", "0"]
        assert main(["assess", scenario({("s", "gw"): pdr}), *flags]) == 0
        assert ("--goal delivery" in capsys.readouterr().out) == is_poor


@pytest.mark.parametrize(
    ("routing", "both", "without_r"),
    [("flood", 1 - 0.45 * (1 - 0.99**2), 0.55), ("fixed", 0.99**2, 0), ("min_etx", 0.99**2, 0.55)],
)
def test_each_carrier_is_held_to_the_requirement(net, routing, both, without_r):
    alive, require = math.exp(-0.5), {"reach": "s", "delivery": "50%"}
    result = assess(net(TRIANGLE, life=LIFE), routing=routing, require=require, at=5 * YEAR)
    assert agrees(result.nodes["s"]["arrives"][0], alive * (alive * both + (1 - alive) * without_r))
    assert agrees(result.works[0], alive if without_r else alive**2)


def test_lorawan_is_held_to_the_requirement_in_time(net):
    links = {("s", "gw"): 0.7, ("s", "gw2"): 0.7}
    network = net(links, protocol="lorawan", sf=12, life=LIFE).with_settings("routing", retries=1)

    def works(**require):
        return assess(network, require=require, at=0, runs=64).works[0].value

    assert works(delivery="99%") == 1  # 1 - 0.3^4, with the retry
    assert works(delivery="99%", within="3 s") == 0  # 1 - 0.3^2: the retry comes too late
    assert works(delivery="90%", within="3 s") == 1
