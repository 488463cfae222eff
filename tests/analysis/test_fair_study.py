"""A study over layouts claims what its figures show, and tells of an unfair or absurd setting."""

import numba
import numpy as np
import pytest

import meshlife
from meshlife import Network
from meshlife.analysis.layouts import intervals
from meshlife.report.paper_figure import _in_words
from meshlife.report.views.rounds.figures import shown

FIELD = (
    Network.build([])
    .with_settings("layout", nodes=20, area=[50, 50], corner=[-25, 100], sink=(0, 0))
    .with_defaults(node={"battery": "0.05 J"})
    .with_settings("radio", preset="first-order")
    .with_settings("routing", round="20 s", policy="leach")
    .relinked()
)
LINE = (
    Network.build([])
    .with_settings("layout", nodes=1, area=[100, 0], sink=(0, 0))
    .with_defaults(node={"life": "exponential(1 year)"})
    .with_range(60)
)


def words(result):
    return " ".join(str(result).split())


def to_a_silent_head(state):
    head = np.flatnonzero(state.alive)[0]
    parents = np.full(state.alive.size, head)
    parents[head] = -1
    return parents


def test_a_count_that_is_seldom_above_zero_is_covered():
    counts = np.random.default_rng(1).poisson(0.046, (50, 2000))
    found = intervals.bounded_means(counts, most=60)
    assert np.mean(found.low > 0.046) < 0.04  # 2.5%, and four standard errors


def test_a_design_that_never_works_lives_shorter_beyond_noise():
    said = words(meshlife.sweep(LINE, vary={"range": ["1 mm", "200 m"]}, layouts=20))
    assert "from 0 " in said
    assert "noise" not in said


def test_unlike_shares_of_heads_are_warned_of():
    def warnings(**routing):
        network = FIELD.with_settings("routing", advanced=0.1, **routing)
        return meshlife.compare(network, routing="leach,direct,sep", layouts=2).warnings

    assert any("5% in leach, 10% in sep" in text for text in warnings())
    assert not any("heads" in text for text in warnings(heads=0.05))


def test_layouts_that_agree_allow_for_one_round():
    spot = FIELD.with_settings("layout", area=["1 mm", "1 mm"])
    death = meshlife.assess(spot, routing="direct", layouts=4).first_death_s
    assert death.value == 20 * np.ceil(0.05 / (2000 * (50e-9 + 100e-12 * (25**2 + 100**2))))
    assert 0 < death.high - death.value < 20


@pytest.mark.parametrize("effort", [{"layouts": 20}, {"runs": 20}])
def test_equal_designs_differ_by_less_than_a_round(effort):
    result = meshlife.compare(FIELD, routing={"a": "leach", "b": "leach"}, **effort)
    gain = result.designs[1].gain.rounds
    assert (gain.last_death_s.high, gain.readings.high) == pytest.approx((3, 3))  # 3 in 20, of 20
    assert ("identical in all 20 layouts" in words(result)) == ("layouts" in effort)


@pytest.mark.parametrize("effort", [{"layouts": 3}, {"runs": 2}])
def test_a_long_life_without_deliveries_is_flagged(effort):
    result = meshlife.compare(FIELD, routing={"base": "direct", "mute": to_a_silent_head}, **effort)
    base, mute = (design.rounds for design in result.designs)
    lost_in_death = 20  # each node's last reading
    assert base.delivered_share == pytest.approx(1 / (1 + lost_in_death / base.readings.value))
    assert mute.delivered_share == 0
    assert "under mute only 0%" in words(result)
    assert "Only 0%" in words(meshlife.assess(FIELD, routing=to_a_silent_head, **effort))
    assert " only " not in words(meshlife.compare(FIELD, routing="leach,direct", **effort))


@pytest.mark.parametrize(
    ("node", "is_hinted"),
    [({"battery": "0.5 mJ"}, True), ({}, False), ({"life": "exponential(20 s)"}, False)],
)
def test_batteries_that_are_flat_at_once_get_a_hint_at_units(node, is_hinted):
    result = meshlife.assess(FIELD.with_defaults(node=node), layouts=3)
    assert any("units" in text for text in result.warnings) == is_hinted


@pytest.mark.parametrize("value", [3.4, -3.4, 3.07, 3.0, 40.0])
def test_rounding_does_not_move_zero_into_an_interval(value):
    gain = {"value": value, "low": value - 3.06, "high": value + 3.06}
    for said in (_in_words([*gain.values()]), shown({**gain, "method": "simulated"}, signed=True)):
        middle, error = map(float, said.replace("−", "-").split("±"))
        assert (abs(middle) > error) == (abs(value) > 3.06)


def test_methods_tell_of_losses_and_of_the_range():
    lossy = FIELD.with_defaults(link={"pdr": 0.8})
    methods = meshlife.compare(lossy, routing="leach,direct", layouts=2).methods
    assert "chance 0.8" in methods
    assert not any(text in methods for text in ("Links never", "chance 1", "0 retries"))
    assert "75 m" in meshlife.compare([LINE, LINE.with_range(75)], layouts=2).methods


def test_a_compiled_scheme_is_told_that_the_state_is_read_only():
    @numba.njit
    def spends(state):
        state.energy[1] = 0.0
        return state.sink.copy()

    with pytest.raises(meshlife.InputError, match="read-only"):
        meshlife.assess(FIELD, routing=spends)


def test_many_designs_keep_their_readings_on_the_screen():
    result = meshlife.compare(FIELD, routing="leach,direct,min_energy,sep,pegasis", layouts=3)
    assert f"{result.designs[-1].rounds.readings.value:,.0f} ±" in words(result)


@pytest.mark.parametrize("effort", [{"layouts": 16}, {"runs": 16}])
def test_a_gain_allows_for_a_failure_that_no_run_showed(effort):
    def gain(network):
        result = meshlife.compare(network, routing="direct,min_energy", **effort)
        return result.designs[1].gain.rounds.first_death_s

    grid = FIELD.with_settings("layout", kind="grid", jitter=0)
    large = grid.with_defaults(node={"battery": "0.5 J"})
    sure, found = gain(large).value, gain(large.with_defaults(node={"up": 0.9995}))
    assert found.value == sure
    assert found.low < sure * 0.9995**20 < found.high  # no gain if a node is down from the start


def test_the_energy_at_the_start_is_that_of_the_charge():
    result = meshlife.assess(FIELD.with_defaults(node={"charge": "50%"}), runs=2)
    assert result.rounds.energy_j == pytest.approx(20 * 0.05 / 2)


def test_quantiles_of_a_life_are_whole_rounds():
    result = meshlife.assess(FIELD, runs=20)
    with pytest.warns(UserWarning, match="one random layout"):
        lives = meshlife.lifetimes(FIELD, runs=20)
    expected = np.quantile(lives, [0.1, 0.5], method="inverted_cdf")
    assert [result.b10_s.value, result.median_s.value] == expected.tolist()


def test_a_removed_node_is_counted_only_in_the_network_as_it_is():
    assert "As it is: 20 nodes" in words(meshlife.assess(FIELD, without=["n3"], runs=2))


def test_layouts_are_not_advised_where_they_would_be_refused():
    warnings = meshlife.assess(FIELD.without_nodes(["n3"]), runs=2).warnings
    assert any("one random layout" in text for text in warnings)
    assert not any("--layouts" in text for text in warnings)


@pytest.mark.parametrize("command", ["assess", "calibrate", "sleep"])
def test_a_round_is_not_offered_to_calibrate_or_sleep(cli, command):
    assert ("--round " in cli(command, "--help").out) == (command == "assess")
