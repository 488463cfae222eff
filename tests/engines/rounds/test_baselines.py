"""The policies of rounds against plain Python and hand calculations."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife import InputError, LimitError, Network
from meshlife.model.first_order import FirstOrderRadio
from meshlife.model.policies import ROUND_POLICIES
from tests.engines.rounds import plain
from tests.engines.rounds.plain import Plain, engine, field

POLICIES = {
    "direct": ({}, lambda: plain.direct),
    "min_energy": ({}, plain.min_energy),
    "min_energy with electronics": ({"count_electronics": True}, lambda: plain.min_energy(2e-4)),
    "static_clusters": ({"heads": 0.15}, lambda: plain.static_clusters(3)),
    "leach": ({"heads": 0.15}, lambda: plain.rotating_heads(7)),
    "leach with advanced nodes": ({"advanced": 0.2}, lambda: plain.rotating_heads(20)),
    "sep": ({"advanced": 0.2, "extra_energy": 3}, lambda: plain.rotating_heads(16, 4)),
    "pegasis": ({}, lambda: plain.pegasis),
}


def line(*metres, battery="0.01 J", **routing):
    network = Network.build(
        ["sink", *"abc"[: len(metres)]], positions=[(x, 0) for x in (0, *metres)]
    ).with_sinks(["sink"])
    network = network.with_settings("radio", preset="first-order")
    network = network.with_settings("routing", **{"round": "1 s", "policy": "direct", **routing})
    return network.with_defaults(node={"battery": battery})


@pytest.mark.parametrize("radio", ["first-order", "first-order-d4"])
@pytest.mark.parametrize("name", POLICIES)
def test_each_policy_agrees_with_plain_python_and_balances_each_round(name, radio):
    keys, plan = POLICIES[name]
    policy = name.split()[0]
    network = field(radio=radio, policy=policy, **keys)
    expected = Plain(network, 3, 2, d4=radio.endswith("d4"))
    expected.live(plan(), fuses=policy != "min_energy")
    found = engine(network).lives(3, 2, 1)
    assert found.lost[0, 1:].tolist() == [expected.lost[v] for v in range(1, 21)]
    assert (found.messages[0], found.readings[0]) == (expected.messages, expected.readings)
    rounds = min(len(expected.left), 256)
    assert found.energy_left[0, :rounds] == approx(expected.left[:rounds], abs=1e-12)


@pytest.mark.parametrize("down", [{"up": 0}, {"down": True}, {"charge": "0%"}])
def test_a_node_that_cannot_start_is_left_out_of_the_deaths(down):
    found = meshlife.assess(line(50, 100, 70, battery="0.42 J").with_nodes(["b"], **down))
    deaths = found.first_death_s, found.half_dead_s, found.last_death_s
    assert [one.value for one in deaths] == [389, 389, 700]


def test_direct_agrees_with_the_hand_calculation_to_the_round():
    # 50 m cost 0.6 mJ and 100 m 2.1 mJ, which 0.42 J pay exactly 700 and 200 times.
    found = meshlife.assess(line(50, 100, 70, battery="0.42 J", round="2 s"))
    assert [found.nodes[node]["life_s"].value for node in "abc"] == [1400, 400, 2 * 389]
    deaths = found.first_death_s, found.half_dead_s, found.last_death_s
    assert [(one.value, one.method) for one in deaths] == [(t, "exact") for t in (400, 778, 1400)]
    assert found.rounds.messages.value == found.rounds.readings.value == 699 + 199 + 388
    nodes, energy = (chart.series[0] for chart in found.charts[-2:])
    assert nodes.y[[0, 199, 200, -1]].tolist() == [3, 3, 2, 0]
    assert energy.y[[0, 100, -1]] == approx([1.26, 1.26 - 0.06 - 0.21 - 0.108, 0])


def test_sep_without_extra_energy_is_leach_draw_for_draw():
    sep = engine(field(policy="sep", extra_energy=0)).lives(0, 0, 4)
    assert np.array_equal(sep.lost, engine(field(policy="leach", heads=0.1)).lives(0, 0, 4).lost)


def test_members_of_a_dead_head_are_cut_off_with_their_energy():
    found = engine(field(policy="static_clusters")).lives(0, 0, 1)
    assert np.isfinite(found.dead).sum() == 1 and len(set(found.lost[0, 1:])) == 1
    assert found.energy_left[0, -1] > 0.3


def test_the_two_terms_of_the_amplifier_meet_at_the_crossover():
    def radio(**keys):
        return line(1).with_settings("radio", **keys).first_order

    assert radio(preset="first-order-d4").crossover == approx(87.7, abs=0.01)
    assert radio(crossover="50 m").far_amplifier == approx(100e-12 / 2500)
    assert radio(far_amplifier="0.01 pJ").crossover == approx(100)
    own = radio(electronics="1 nJ", amplifier="2 nJ", aggregation="3 nJ", packet_size="1 byte")
    assert own == FirstOrderRadio(1e-9, 2e-9, 0, math.inf, approx(3e-9), 8, own.paper, own.source)


def test_hardware_ends_a_node_before_its_cell_does():
    network = line(50, battery="0.06 J").with_nodes(["a"], life="exponential(100 s)")
    found = meshlife.assess(network, runs=2000).last_death_s
    assert abs(found.value - 100 * -math.expm1(-1)) < 5 * found.stderr


def test_nodes_turn_to_the_next_sink_and_are_cut_off_after_the_last():
    network = line(50, battery="0.42 J").add_nodes(["far"], role="sink", position=(150, 0))
    network = network.with_nodes(["sink"], life="fixed(350.5 s)")
    assert meshlife.assess(network).last_death_s.value == 350 + 100
    found = meshlife.assess(network.with_nodes(["far"], life="fixed(400.5 s)"), at="399 s")
    assert (found.last_death_s.value, found.nodes["far"]["loss"].value) == (400.5, 1)


@pytest.mark.parametrize(("retries", "attempts", "arrives"), [(0, 1, 0.5), (1, 1.5, 0.75)])
def test_a_lossy_hop_costs_its_attempts(retries, attempts, arrives):
    network = line(50, battery="0.6 J", retries=retries).with_defaults(link={"pdr": 0.5})
    found = meshlife.assess(network, runs=128).rounds
    assert found.last_death_s.value == approx(1000 / attempts, rel=0.01)
    assert found.messages.value == approx(arrives * 1000 / attempts, rel=0.02)


def test_a_pair_is_up_or_down_for_a_whole_life():
    lives = engine(line(50, battery="0.06 J").with_defaults(link={"up": 0.7})).lives(0, 0, 500)
    assert set(lives.messages) == {0, 99}
    assert (lives.messages > 0).mean() == approx(0.7, abs=5 * math.sqrt(0.21 / 500))


def test_charge_and_current_factor_scale_a_life():
    network = line(50, battery="0.6 J").with_nodes(["a"], charge=0.3, current_factor=2)
    assert meshlife.assess(network).last_death_s.value == 150


def test_threads_and_pickling_change_no_number():
    network = field(policy="leach", battery="gamma(0.02 J, 0.1)")
    one, two = (meshlife.assess(network, runs=200, threads=count) for count in (1, 2))
    assert (one.rounds, one.works) == (two.rounds, two.works)
    rounds = engine(network)
    lost = rounds.lives(0, 5, 2).lost
    assert np.array_equal(pickle.loads(pickle.dumps(rounds)).lives(0, 5, 2).lost, lost)


@pytest.mark.parametrize(
    "network",
    [
        line(9).without_settings("radio").with_range(10),
        line(9).without_settings("routing").relinked(),
        line(9).without_settings("routing").with_settings("routing", policy="leach").relinked(),
        line(9, policy="min_etx"),
        line(9, battery="mains"),
        line(9).add_nodes(["lost"]),
        line(9).with_sinks([]),
        line(9).with_settings("maintenance", every="1 day"),
        line(9).with_settings("rules", preset="thread"),
        line(9).with_requirement("max_hops=2"),
        line(9).with_requirement("delivery=90%"),
        line(9).with_defaults(link={"life": "exponential(1 day)"}),
    ],
)
def test_what_rounds_lack_or_cannot_follow_is_refused(network):
    with pytest.raises(InputError, match="round"):
        meshlife.assess(network)


def test_a_cell_that_would_last_too_many_rounds_is_refused_at_once():
    with pytest.raises(LimitError):
        meshlife.assess(line(9, battery="ls33600"))


def test_keys_without_effect_are_warned_of():
    assert not meshlife.assess(line(9)).warnings
    idle = line(9, 8).with_nodes(["a"], idle_power="1 mW", role="leaf").add_links(["ab"])
    assert len(meshlife.assess(idle).warnings) == 3


def test_what_one_link_or_a_sink_states_in_vain_is_warned_of():
    assert not meshlife.assess(line(9).with_defaults(link={"up": 0.9, "pdr": 0.9})).warnings
    for idle in (
        line(9).relinked().with_links([("a", "sink")], up=0),
        line(9).with_defaults(link={"pdr_back": 0.5}),
        line(9).with_nodes(["sink"], battery="1 J"),
    ):
        assert len(meshlife.assess(idle).warnings) == 1


@pytest.mark.parametrize(
    "network",
    [
        line(9, round="1e300 s"),
        line(9, round="1e-9 s"),
        line(9).with_settings("radio", amplifier="100 J"),
    ],
)
def test_a_number_past_its_limit_is_refused(network):
    with pytest.raises(InputError):
        meshlife.assess(network)


def test_a_round_of_a_tenth_of_a_second_ends_on_time():
    found = meshlife.assess(line(50, battery="0.0018 J", round="0.1 s"), at=[0.2, 0.3])
    assert found.last_death_s.value == 0.3
    assert [one.value for one in found.works] == [1, 0]


def test_a_node_at_the_sink_lives_as_long_as_the_ceiling():
    found = meshlife.assess(line(0))
    assert found.mttf_s.value == found.mttf_ceiling_s.value == 100


def test_runs_that_agree_by_luck_leave_an_interval():
    found = meshlife.assess(line(50).with_nodes(["a"], up=0.95), runs=4)
    assert found.last_death_s.value == 17
    for figure in (found.last_death_s, found.rounds.messages, found.nodes["a"]["life_s"]):
        assert figure.low < 0.95 * figure.value


@pytest.mark.parametrize("policy", ROUND_POLICIES)
def test_each_policy_follows_failing_sinks_and_nodes_that_never_start(policy):
    def life(network):
        return engine(network).lives(0, 0, 1)

    network = line(50, 50, 50, battery="0.06 J", policy=policy, advanced=0, heads=1)
    assert not life(network.with_nodes([*"abc"], up=0)).lost[0, 1:].any()
    alone = network.with_nodes(["b"], up=0).with_nodes(["c"], charge=0)
    alone = alone.with_nodes(["sink"], life="fixed(30.5 s)")
    assert life(alone).lost[0, 1:].tolist() == [30.5, 0, 0]
    found = life(alone.add_nodes(["far"], role="sink", position=(150, 0)))
    assert (found.lost[0, 1], found.readings[0]) == (30 + 20, 49)


def test_lossless_clusters_are_billed_as_lossy_ones_that_lose_nothing():
    network = field(policy="sep", heads=0.2).add_nodes(["twin", "twin too"], position=(0, 60))
    nearly = network.with_defaults(link={"pdr": 1 - 1e-15})
    assert all(map(np.array_equal, *(engine(one).lives(0, 0, 8) for one in (network, nearly))))


@pytest.mark.parametrize("policy", ROUND_POLICIES)
def test_the_pauses_for_ctrl_c_change_no_number(policy, monkeypatch):
    whole = engine(field(policy=policy)).lives(0, 0, 1)
    monkeypatch.setattr("meshlife.engines.rounds.engine.BLOCK_WORK", 1.0)
    assert all(map(np.array_equal, whole, engine(field(policy=policy)).lives(0, 0, 1)))


def test_degrees_are_priced_as_metres():
    network = Network.build(["sink", "a"], positions=[(8, 0), (8.001, 0)], geographic=True)
    network = network.with_sinks(["sink"]).with_settings("radio", preset="first-order")
    network = network.with_settings("routing", round="1 s").with_defaults(node={"battery": "1 J"})
    bill = 2000 * (50e-9 + 100e-12 * 111.3195**2)  # a thousandth of a degree on the equator
    assert meshlife.assess(network, routing="direct").last_death_s.value == math.ceil(1 / bill)


def test_copies_of_the_one_possible_life_are_not_announced_as_long_work(caplog):
    caplog.set_level("INFO", "meshlife")
    meshlife.assess(field(size=300, battery="0.5 J"), routing="min_energy", runs=3000)
    assert not [record for record in caplog.records if hasattr(record, "work")]
