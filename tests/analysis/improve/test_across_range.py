"""Plans across their unsure inputs, against closed forms and against runs at the range's ends."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import pytest

import meshlife
from meshlife.analysis.improve import across_range, visits_across_range
from meshlife.analysis.improve.variants import with_radio_links_kept
from meshlife.analysis.plausible.exploring import explorers
from meshlife.analysis.plausible.readings import Reading
from meshlife.model.estimate import Z95, Estimate
from meshlife.model.units import YEAR

QUICK = {"runs": 2048, "threads": 1}
LIFE = {"node.life": "2..18 years"}
LOG_LIFE = NormalDist(math.log(6), math.log(3) / Z95)  # of that range, in years
STRATUM = 0.051  # the share of one member in the smallest ensemble


@pytest.fixture(autouse=True)
def _few_members(monkeypatch):
    for module in (across_range, visits_across_range):
        monkeypatch.setattr(module, "explorers", partial(explorers, least_work=1e8))


def chain(unsure, nodes="a"):
    """A sink, and a row of nodes of a mean life of 6 years that must all reach it."""
    ids = ["gw", *nodes]
    network = meshlife.Network.from_links(pairwise(ids), sinks=["gw"])
    network = network.with_defaults(node={"life": "exponential(6 years)"})
    return network.with_requirement("reach=all").with_settings("unsure", **unsure)


def years(span):
    return span.low / YEAR, span.high / YEAR


def test_an_upgrade_doubles_every_plausible_life():
    plan = meshlife.improve(chain(LIFE), upgrade=1, **QUICK)
    found = plan.plausible
    assert years(found.before) == pytest.approx((2, 18), rel=1e-3)
    assert years(found.after) == pytest.approx((4, 36), rel=1e-3)
    assert years(found.gain) == pytest.approx((2, 18), rel=1e-3)
    assert (found.worthwhile.holds, found.better, found.worse) == (1, 1, 0)
    assert "2 to 18 years" in " ".join(plan.to_text().split("\n\n")[0].split())


def test_the_plan_is_that_of_the_stated_inputs():
    plain, unsure = (
        meshlife.improve(chain(ranges, "ab"), add_relays=1, **QUICK).to_dict()
        for ranges in ({}, LIFE)
    )
    assert plain["plausible"] is None
    for key in ("changes", "before", "after", "gain", "worthwhile", "least_gain"):
        assert plain[key] == unsure[key]


@pytest.mark.parametrize(("least", "as_stated"), [(4, True), (9, False)])
def test_a_least_gain_is_reached_by_the_lives_that_are_as_long(least, as_stated):
    plan = meshlife.improve(chain(LIFE), upgrade=1, least_gain=f"{least} years", **QUICK)
    cases, exact = plan.plausible.worthwhile, 1 - LOG_LIFE.cdf(math.log(least))
    assert plan.worthwhile is as_stated
    assert (cases.holds, cases.fails) == pytest.approx((exact, 1 - exact), abs=STRATUM)
    assert plan.plausible.inputs[0].action in " ".join(plan.to_text().split())


def test_buying_nothing_stays_right_where_the_gain_is_the_same_share():
    plan = meshlife.improve(chain(LIFE), upgrade=1, least_gain="150%", **QUICK)
    assert (plan.worthwhile, plan.plausible.worthwhile.fails) == (False, 1)


def test_a_target_is_met_by_the_lives_that_are_half_as_long():
    plan = meshlife.improve(chain(LIFE), upgrade=1, target="mttf=8 years", **QUICK)
    assert plan.plausible.worthwhile is None
    assert plan.plausible.target.holds == pytest.approx(1 - LOG_LIFE.cdf(math.log(4)), abs=STRATUM)


def test_advised_steps_have_a_range_of_their_own():
    network = chain(LIFE, "ab").with_nodes(["b"], life="exponential(600 years)")
    plan = meshlife.improve(network, upgrade=2, least_gain="20%", **QUICK)
    assert [change.worthwhile for change in plan.changes] == [True, False]
    gain = 1 / (1 / 12 + 1 / 600) - 1 / (1 / 6 + 1 / 600)
    assert years(plan.plausible.advice.gain) == pytest.approx((gain / 3, gain * 3), rel=1e-3)


@pytest.mark.parametrize("key", ["node.life", "nodes.a.life"])
def test_an_upgrade_keeps_its_advantage_over_laws_from_records(key):
    laws = ["exponential(1 year)", "exponential(30 years)"]
    found = meshlife.improve(chain({key: laws}), upgrade=1, **QUICK).plausible
    assert years(found.before) == pytest.approx((1, 30), rel=1e-3)
    assert years(found.after) == pytest.approx((2, 60), rel=1e-3)


def test_a_new_link_is_as_unsure_as_the_others():
    network = meshlife.Network.from_links([("gw", "a")], sinks=["gw"], up=0.9)
    network = network.with_settings("unsure", **{"link.up": "0.8..0.999"})
    found = meshlife.improve(network, add_links=1, require="reach=a", **QUICK).plausible
    assert (found.before.low, found.before.high) == pytest.approx((0.8, 0.999))
    assert (found.after.low, found.after.high) == pytest.approx((1 - 0.2**2, 1 - 0.001**2))


def test_nodes_cut_off_fall_as_the_closed_form_says():
    network = meshlife.Network.from_links([("gw", "a")], sinks=["gw"], up=0.7)
    network = network.with_settings("unsure", **{"link.up": "0.5..0.9"})
    found = meshlife.improve(network, add_links=1, goal="cut_off", **QUICK).plausible
    error = 5 * 0.5 / math.sqrt(min(found.runs, QUICK["runs"]))
    assert (found.before.low, found.before.high) == pytest.approx((0.1, 0.5), abs=error)
    assert (found.after.low, found.after.high) == pytest.approx((0.01, 0.25), abs=error)
    assert found.worthwhile.holds == 1


def test_a_new_relay_helps_only_at_the_ranges_that_need_it_and_reach_it():
    line = meshlife.Network.build(["gw", "a"], positions=[(0, 0), (16, 0)]).with_sinks(["gw"])
    network = line.with_range("10 m").with_defaults(link={"up": 1}, node={"up": 0.9})
    network = network.with_settings("unsure", range="5..20 m")
    plan = meshlife.improve(network, add_relays=1, sites=[(8, 0)], require="reach=a", **QUICK)
    reach = NormalDist(math.log(10), math.log(2) / Z95)
    exact = reach.cdf(math.log(16)) - reach.cdf(math.log(8))
    assert plan.plausible.worthwhile.holds == pytest.approx(exact, abs=STRATUM)


def test_a_new_link_stands_beside_that_of_a_changed_range():
    before = meshlife.Network.build("abc", positions=[(0, 0), (5, 0), (9, 0)]).with_range("6 m")
    after = before.add_links([("a", "b")])
    drawn = [one.with_range("10 m") for one in (after, before)]
    assert len(with_radio_links_kept(*drawn).ends) == len(drawn[1].ends) + 1


def test_a_scenario_keeps_the_ranges_of_what_is_left(tmp_path):
    links = [("gw", "r"), ("r", "a"), ("gw", "a")]
    network = meshlife.Network.from_links(links, sinks=["gw"]).with_nodes(["r"], senses=False)
    network = network.with_defaults(node={"life": "exponential(6 years)"})
    network = network.with_settings("unsure", **LIFE, **{"nodes.r.life": "1..3 years"})
    plan = meshlife.improve(network, remove=True, target="mttf=1 year", require="reach=a", **QUICK)
    assert (len(plan.changes), plan.plausible.target.holds) == (1, 1)
    plan.save(tmp_path / "plan.toml")
    assert list(meshlife.read(tmp_path / "plan.toml").unsure.ranges) == ["node.life"]


def test_a_range_that_changes_nothing_is_warned_of():
    plan = meshlife.improve(chain(LIFE | {"node.report_every": "1..5 min"}), upgrade=1, **QUICK)
    assert [("node.report_every" in text, "node.life" in text) for text in plan.warnings] == [
        (True, False)
    ]


def test_noise_that_hides_a_gain_is_not_taken_for_none():
    unseen = Reading(0.0, np.zeros(64), unseen=3 / 64)
    assert unseen.estimate(unseen, Estimate.exact(0.001)).high == pytest.approx(3 / 64, rel=1e-3)


def availability(life, every):
    """Of one exponential node, which each visit replaces if it is dead."""
    return -math.expm1(-every / life) * life / every


def test_visits_meet_their_target_for_the_lives_that_are_no_shorter_than_stated():
    network = chain(LIFE | {"maintenance.every": "1..2 years"})
    network = network.with_settings("maintenance", every="1 year")
    plan = meshlife.improve(network, visits=True, target="95%", **QUICK)
    found, every = plan.plausible, plan.changes[0]["every_s"]
    ends = [availability(life * YEAR, every) for life in (2, 18)]
    assert [found.availability.low, found.availability.high] == pytest.approx(ends, rel=1e-4)
    assert found.target.holds == pytest.approx(0.5, abs=STRATUM)
    assert availability(2 * YEAR, found.safe_every_s) >= 0.95
    assert availability(2 * YEAR, 1.1 * found.safe_every_s) < 0.95
    assert list(plan.to_network().unsure.ranges) == ["node.life"]


def test_no_safe_interval_is_sought_for_a_network_that_fails_when_new(monkeypatch):
    monkeypatch.delattr(visits_across_range, "Bisection")
    line = meshlife.Network.build(["gw", "a"], positions=[(0, 0), (8, 0)]).with_sinks(["gw"])
    network = line.with_range("10 m").with_settings("unsure", range="5..20 m")
    network = network.with_defaults(link={"up": 1}, node={"life": "exponential(6 years)"})
    found = meshlife.improve(network, visits=True, target="95%", **QUICK).plausible
    assert (found.availability.low, found.safe_every_s) == (0, None)


MODES = [{"add_relays": 1, "goal": "b10"}, {"visits": True, "target": "95%"}]


@pytest.mark.parametrize("mode", MODES)
def test_threads_and_an_executor_agree(mode):
    network = chain(LIFE, "ab")
    alone = meshlife.improve(network, **mode, **QUICK).plausible
    assert meshlife.improve(network, **mode, **QUICK | {"threads": 2}).plausible == alone
    with ThreadPoolExecutor(2) as executor:
        assert meshlife.improve(network, **mode, **QUICK, executor=executor).plausible == alone


@pytest.mark.parametrize("mode", MODES)
def test_ctrl_c_keeps_the_plain_plan(mode, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    whole = meshlife.improve(chain(LIFE, "ab"), **mode, **QUICK).to_dict()
    for module in (across_range, visits_across_range):
        monkeypatch.setattr(module, "idle_warnings", interrupt)
    cut = meshlife.improve(chain(LIFE, "ab"), **mode, **QUICK).to_dict()
    assert (cut["plausible"], cut["changes"]) == (None, whole["changes"])
    assert len(cut["warnings"]) == len(whole["warnings"]) + 1


def test_a_network_with_the_range_of_a_quantity_can_be_sent_to_a_process():
    network = chain({"node.idle_power": "30..200 uW"})
    ranges = network.unsure.ranges
    assert pickle.loads(pickle.dumps(network)).unsure.ranges == ranges


def test_the_first_line_does_not_hide_that_a_target_is_missed_as_stated():
    plan = meshlife.improve(chain(LIFE), upgrade=1, target="mttf=14 years", **QUICK)
    assert plan.target["verdict"] == "missed"
    assert plan.plausible.target.holds > 0.3
    assert "missed" in str(plan).split("\n\n")[0]
