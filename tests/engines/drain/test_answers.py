"""What users are told: delivery, the bound, policies side by side, dates and warnings."""

import csv
import datetime
import io
from importlib import resources

import numpy as np
import pytest
from engines.drain.drain_cases import diamond, drain_of, line, with_random_batteries

import meshlife
from meshlife.analysis.findings.delivery import delivery
from meshlife.analysis.simulators.battery import BatterySimulator
from meshlife.engines import sampling
from meshlife.engines.drain.lp_bound import first_death_bound
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.jsonable import plain
from meshlife.model.network import Network
from meshlife.model.units import YEAR

import oracle

EXAMPLES = resources.files("meshlife") / "examples"


def evaluated(network, routing=None, times=(0.0,), **effort):
    effort = Effort(**{"runs": 64, **effort})
    found = BatterySimulator(network, routing).evaluate(times, effort)
    return found.sampled, found.findings


def delivered(network, routing=None):
    shares = delivery(BatterySimulator(network, routing)).value
    return dict(zip(network.ids.tolist(), shares, strict=True))


def test_six_hops_with_one_retry_deliver_83_percent():
    chains, rng = 1000, np.random.default_rng(0)
    links = [(f"{c}.{h}", f"{c}.{h - 1}" if h else "gw") for c in range(chains) for h in range(6)]
    network = Network.from_links(links, sinks=["gw"], pdr=rng.uniform(0.7, 1, len(links)))
    shares = delivered(network.with_settings("routing", retries=1))
    far = np.array([shares[f"{c}.5"] for c in range(chains)])
    assert abs(far.mean() - 0.97**6) < 5 * far.std() / chains**0.5


def test_delivery_follows_the_policy_and_is_apart_from_reach():
    network = diamond().with_links(slice(None), pdr=[0.9, 0.5, 0.8, 1.0]).add_nodes(["alone"])
    network = network.with_nodes(["b"], battery="300 J").with_settings("routing", retries=0)
    assert delivered(network)["c"] == pytest.approx(0.72)
    assert delivered(network, "balanced")["c"] == pytest.approx(0.25 * 0.72 + 0.75 * 0.5)
    planned = network.with_nodes(["b", "c"], parents=["gw", {"a": 0.4, "b": 0.6}])
    assert delivered(planned)["c"] == pytest.approx(0.4 * 0.72 + 0.6 * 0.5)
    assert delivered(network.with_nodes(["c"], up=0.5))["c"] == pytest.approx(0.72)
    assert np.isnan(delivered(network)["alone"])
    assert delivery(BatterySimulator(line())) is None


def test_the_bound_is_met_where_the_best_routing_is_known():
    assert first_death_bound(drain_of(line())) == pytest.approx(100 / 9e-3, rel=1e-5)
    assert first_death_bound(drain_of(diamond())) == pytest.approx(100 / 4.5e-3, rel=1e-5)
    assert first_death_bound(drain_of(line(harvest_power="1 W"))) == np.inf
    _, lossy = evaluated(line().with_defaults(link={"pdr": 0.6}))
    bound, first = (lossy.sections[key].value for key in ("first_death_bound_s", "first_death_s"))
    assert first <= bound < 1.001 * first


def test_no_policy_beats_the_bound():
    rng = np.random.default_rng(0)
    for _ in range(6):
        network = Network.build(range(14), positions=rng.random((14, 2)) * 20).with_sinks([0])
        network = with_random_batteries(rng, network.with_range(9))
        _, found = evaluated(network, ["min_etx", "min_hop", "balanced"], runs=256)
        for policy in found.sections["routing"]:
            assert policy["first_death_s"].low <= found.sections["first_death_bound_s"].value


def test_a_line_gives_the_figures_of_hand_arithmetic():
    network, first = line().with_requirement("reach=all"), 100 / 9e-3
    sampled, found = evaluated(network, times=[0.99 * first, 1.01 * first])
    assert sampled.works.value.tolist() == [1, 0]
    assert sampled.cut_off.value.tolist() == [0, 2]
    assert sampled.mttf_ceiling.value == pytest.approx(100 / 3e-3)
    for figure in (sampled.mttf, sampled.first_cut_off, found.sections["first_death_s"]):
        assert figure.value == pytest.approx(first)
    assert found.sections["half_dead_s"].value == pytest.approx(4 * first)
    rows, columns = network.rows(["n1", "n2", "n3"]), found.node_columns
    assert columns["power_W"][rows] == pytest.approx([9e-3, 6e-3, 3e-3])
    assert columns["life_s"].value[rows] == pytest.approx([first] * 3)
    assert columns["replace_s"][rows] == pytest.approx([first, 1.5 * first, 3 * first])
    assert columns["cause"][rows].tolist() == ["battery", "cut_off", "cut_off"]
    assert [node["id"] for node in found.sections["replace_first"]] == ["n1", "n2", "n3"]


def test_the_causes_have_the_shares_of_competing_risks():
    network = line(1, "exponential(3 J)", life="exponential(3000 s)")  # the cell lasts 1000 s
    runs, row = 4000, network.rows(["n1"])[0]
    columns = evaluated(network, runs=runs)[1].node_columns
    assert abs(columns["cause_battery"][row] - 0.75) < 5 * (0.75 * 0.25 / runs) ** 0.5
    assert abs(columns["life_s"].value[row] - 750) < 5 * 750 / runs**0.5
    b10 = columns["battery_b10_s"].item(row)
    assert abs(b10.value + 1000 * np.log(0.9)) < 5 * b10.stderr < 40


def test_neither_repaired_nor_fixed_routes_bound_the_other():
    def gain_of_fixed(network):
        rows = evaluated(network)[1].sections["routing"]
        assert [row["policy"] for row in rows] == ["min_etx", "fixed"]
        return rows[1]["mttf_gain_s"]

    network = diamond().with_nodes(["a"], battery="30 J").with_nodes(["c"], parents="a")
    assert gain_of_fixed(network.with_requirement("reach=c")).high < 0
    assert gain_of_fixed(network.with_requirement("reach=b")).low > 0  # b is spared c's packets


def test_results_do_not_dependon_threads_or_on_the_other_policies():
    network = diamond().with_defaults(node={"battery": "gamma(100 J, 0.3)"})
    one, two = (evaluated(network, runs=3000, threads=threads)[1] for threads in (1, 2))
    assert plain(one.sections) == plain(two.sections)
    other = evaluated(network, "balanced,min_etx", runs=3000)[1].sections["routing"][1]
    assert other["mttf_s"].value == pytest.approx(one.sections["routing"][0]["mttf_s"].value)


def test_without_batteries_repaired_routes_give_the_lives_of_plain_sampling():
    rng = np.random.default_rng(4)
    for kind in ("reach", "at_least", "cluster", "connect", "live") * 3:
        network = oracle.random_network(rng, kind=kind)
        problem = Problem.of(network)
        ours, theirs = BatterySimulator(network).lives(70, 5, 3), sampling.lives(problem, 70, 5, 3)
        assert ours == pytest.approx(theirs, rel=1e-4)
        ours = BatterySimulator(network).outcomes(1.3 * YEAR, 70, 5, 3)
        assert np.array_equal(ours, sampling.outcomes(problem, 1.3 * YEAR, 70, 5, 3))


def test_loss_is_taken_on_the_state_at_its_instant():
    network = diamond().with_nodes(["a"], battery="3 J").with_nodes(["c"], parents="a")

    def loss(time, policy):
        found = BatterySimulator(network, policy).loss(time, Effort(runs=8))
        return found.value[network.rows(["a", "b"])].tolist()

    assert loss(0.0, "min_etx") == [0, 0]
    assert loss(1000.0, "min_etx") == [0, 1]
    assert loss(0.0, "fixed") == loss(1000.0, "fixed") == [1, 0]


def test_a_network_that_never_works_is_not_simulated_to_the_cap():
    sampled, _ = evaluated(line(battery="gamma(100 J, 0.1)").with_nodes(["n1"], up=0), runs=None)
    assert sampled.runs <= 2048
    assert sampled.mttf.value == 0 < sampled.mttf.high


def test_a_life_without_bound_is_told_from_the_structure():
    network = line(1, "mains").with_links([0], up=1e-9).with_settings("routing", policy="fixed")
    assert evaluated(network)[0].mttf.unbounded
    assert evaluated(line(harvest_power="10 mW"))[0].mttf.unbounded
    assert not evaluated(line(harvest_power="8 mW"))[0].mttf.unbounded


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({}, None),
        ({"battery": "2 J"}, "One packet costs over 0.1% of the battery of 3 nodes"),
        (
            {"report_every": "5 ms"},
            "3 nodes ('n1', 'gw' and 'n2') would need more airtime than exists",
        ),
        ({"battery": "5 MJ"}, "shelf life of 10 years"),
        ({"shelf_life": "1 h"}, "shelf life of 60 minutes"),
    ],
)
def test_warnings(keys, warning):
    warnings = evaluated(line(**keys))[1].warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_a_python_policy_is_compared_with_a_named_one():
    def fullest_nearer(state):
        return {"a": "gw", "b": "gw", "c": max("ab", key=lambda v: state.charge.get(v, 0))}

    network = diamond().with_nodes(["b"], battery="200 J").with_requirement("reach=all")
    result = meshlife.assess(network, routing=[fullest_nearer, "min_hop"], runs=32)
    assert result.mttf_s.value == pytest.approx(100 / 3e-3)
    assert [row["policy"] for row in result.routing] == ["fullest_nearer", "min_hop"]
    assert result.routing[1]["mttf_gain_s"].high < 0


def test_an_instrument_list_gives_replacement_dates_in_one_command(cli):
    flags = "--protocol", "tsch", "--radio", "cc2652r,obstructed-factory", "--runs", 256
    run = cli("assess", EXAMPLES / "plant.csv", *flags, "--unsure", "none")
    rows = list(
        csv.DictReader(io.StringIO(cli("assess", EXAMPLES / "plant.csv", *flags, "--csv", "-").out))
    )
    first = min((row for row in rows if row["replace_s"]), key=lambda row: float(row["replace_s"]))
    due = datetime.date.today() + datetime.timedelta(seconds=float(first["replace_s"]))
    assert [first["id"], due.isoformat()] in [text.split()[:2] for text in run.out.splitlines()]


def test_presets_are_listed_with_their_sources(cli):
    data = cli("presets", "--json", "-").json
    kinds = "radios", "environments", "protocols", "cells"
    assert all(row["source"] for kind in kinds for row in data[kind].values())
    assert all(name in cli("presets").out for name in ("lora-sf12", "tsch", "office", "cr2032"))


def test_delivery_is_exact_unless_a_draw_changes_it():
    network = diamond().with_links(slice(None), pdr=[0.9, 0.5, 0.8, 1.0])
    network = network.with_settings("routing", retries=0)
    result = meshlife.assess(network, runs=32)
    assert result.nodes["c"]["delivered"].method == "exact"
    assert result.least_delivered["delivered"].value == pytest.approx(0.72)  # b goes by c and a
    tied = meshlife.assess(network, runs=32, routing="min_hop").nodes["c"]["delivered"]
    assert tied.stderr == pytest.approx(0.11 / 32, rel=0.05)  # 0.72 or 0.5, in 1,024 draws
    assert abs(tied.value - 0.61) < 5 * tied.stderr
    assert tied.low < tied.value < tied.high


def test_policies_get_a_table_only_if_they_differ():
    text = " ".join(meshlife.assess(line(), runs=32).to_text(full=True).split())
    assert "What routing changes" not in text
    assert "The first node dies after 3.09 hours on average" in text  # 100 J at 9 mW
    assert "the same under min_etx and fixed" in text
    uneven = diamond().with_nodes(["a"], battery="30 J").with_requirement("reach=c")
    assert "What routing changes" in meshlife.assess(uneven, runs=32).to_text(full=True)


def test_nodes_go_by_their_names_and_long_ones_keep_to_one_row(cli, tmp_path):
    name = "Cooling tower 3, north bearing vibration VT-3107"
    (tmp_path / "site.csv").write_text(
        "id,name,x,y,role,battery,update rate\n"
        "g,Gateway,0,0,gateway,mains,\n"
        f'7,"{name}",10,0,router,ls33600,1 min\n'
    )
    flags = "--range", 12, "--protocol", "tsch", "--unsure", "none"
    out = cli("assess", tmp_path / "site.csv", *flags).out
    [row] = [text for text in out.splitlines() if "(shelf life)" in text]
    assert "Cooling tow…tion VT-3107" in row
    assert row.endswith("years")
    assert "1 node ('Cooling tower 3" in out
