"""Plausible ranges against closed forms, separate runs and made-up truths."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import meshlife
from meshlife import Network
from meshlife.analysis.plausible.shares import variance_shares
from meshlife.model.estimate import Z95
from meshlife.model.units import YEAR
from meshlife.model.unsure.ensemble import Ensemble, stratified_normals, unsure_inputs


def unsure(network, **ranges):
    return network.with_settings("unsure", **{k.replace("__", "."): v for k, v in ranges.items()})


def chain(length):
    ids = ["gw", *(f"n{place}" for place in range(length))]
    network = Network.from_links(itertools.pairwise(ids), sinks=["gw"])
    return network.with_requirement("reach=all")


def ends(span):
    return span.low, span.high


def variant(network, normal):
    [inputs] = unsure_inputs([network])
    return Ensemble(network, inputs, 20, 0).variant([np.array([normal]) for _ in inputs])


def test_one_unsure_life_agrees_with_the_closed_form():
    network = chain(3).with_defaults(node={"life": "exponential(5 years)"})
    result = meshlife.assess(unsure(network, node__life="2 years..18 years"), at="1 year")
    found = result.plausible
    assert ends(found.mttf_s) == pytest.approx((2 * YEAR / 3, 6 * YEAR), rel=1e-4)
    assert ends(found.median_s) == pytest.approx(
        np.array([2 / 3, 6]) * YEAR * math.log(2), rel=1e-3
    )
    assert ends(found.works[0]) == pytest.approx((math.exp(-3 / 2), math.exp(-3 / 18)))
    assert result.mttf_s.value == pytest.approx(5 * YEAR / 3)  # the stated life still decides this


def test_the_range_of_a_life_is_that_of_its_mean_whatever_the_shape():
    network = chain(1).with_defaults(node={"life": "weibull(3 years, 0.7)"})
    found = meshlife.assess(unsure(network, node__life="2..18 years")).plausible
    assert ends(found.mttf_s) == pytest.approx((2 * YEAR, 18 * YEAR), rel=1e-3)


def test_sampled_members_agree_with_the_closed_form_too():
    network = unsure(chain(3), node__life="2..18 years")
    found = meshlife.assess(network, at="1 year", method="simulate").plausible
    assert ends(found.mttf_s) == pytest.approx((2 * YEAR / 3, 6 * YEAR), rel=0.02)
    assert ends(found.works[0]) == pytest.approx((math.exp(-3 / 2), math.exp(-3 / 18)), abs=0.02)


def test_a_network_that_seldom_starts_has_the_range_of_the_closed_form():
    network = chain(3).with_defaults(link={"up": 0.3})
    result = meshlife.assess(unsure(network, node__life="2..18 years"), at=0, method="exact")
    assert result.median_s.value == 0
    expected = 0.3**3 * np.array([2, 18]) * YEAR / 3
    assert ends(result.plausible.mttf_s) == pytest.approx(expected, rel=1e-3)
    assert result.plausible.fails_from_start == 1


def test_a_quantile_next_to_the_lives_of_zero_does_not_correct_other_members():
    """As stated, 9.99% fail from the start. At the good end, 0.1% do."""
    network = chain(1).with_defaults(node={"life": "exponential(1 year)"}, link={"up": 0.9001})
    for seed in range(3):
        found = meshlife.assess(unsure(network, link__up="0.8..0.999"), at=0, seed=seed).plausible
        assert found.b10_s.high == pytest.approx(math.log(0.999 / 0.9) * YEAR, rel=0.1)


def test_nodes_with_lives_of_their_own_agree_with_the_closed_form():
    """In series, Weibull lives of one shape give another, whose scale^-shape is the sum."""
    network = chain(2).with_defaults(node={"life": "weibull(4 years, 2)"})
    network = unsure(network.with_nodes(["n1"], life="weibull(8 years, 2)"), node__life="2..18 y")
    found = meshlife.assess(network, at="1 year", method="simulate").plausible
    assert ends(found.mttf_s) == pytest.approx(np.array([2, 18]) * YEAR / 1.25**0.5, rel=0.02)


def test_an_input_is_not_called_idle_because_the_middle_of_another_never_works():
    pair = Network.build("ab", positions=[(0, 0), (10, 0)]).with_sinks(["a"]).with_range("11 m")
    result = meshlife.assess(unsure(pair, range="5..12 m", node__life="2..18 years"), runs=256)
    assert result.plausible.median_s.middle == 0
    assert not any("node.life" in text for text in result.warnings)


def test_a_member_that_never_works_has_a_chance_of_exactly_zero():
    pair = Network.build("ab", positions=[(0, 0), (10, 0)]).with_sinks(["a"]).with_range("11 m")
    network = unsure(pair.with_defaults(node={"life": "exponential(3 years)"}), range="8..16 m")
    times = [f"{months * 30} days" for months in range(1, 25)]
    found = meshlife.assess(network, at=times, method="simulate", runs=500).plausible
    assert {span.low for span in found.works} == {0}


def test_cells_that_carry_nothing_do_not_stretch_the_first_flat_cell():
    pair = Network.build("ab", positions=[(0, 0), (10, 0)]).with_sinks(["a"]).with_range("11 m")
    cell = {"battery": "1000 J", "idle_power": "1 uW", "send_energy": "9 uJ", "report_every": "1 s"}
    network = pair.with_defaults(node=cell)
    result = meshlife.assess(unsure(network, range="8..16 m"), runs=64)
    assert 0.1 < result.plausible.fails_from_start < 0.4
    assert ends(result.plausible.first_flat_s) == pytest.approx([result.mttf_s.value] * 2)


def test_a_routing_function_is_called_only_a_few_times_as_often():
    calls = []

    def straight(state):
        calls.append(1)
        return {"n0": "gw", "n1": "n0"}

    network = chain(2).with_defaults(node={"life": "exponential(6 years)"})
    counts = []
    for tried in (network, unsure(network, node__life="2..18 years")):
        meshlife.assess(tried, routing=straight, runs=32, threads=1)
        counts.append(len(calls))
        calls.clear()
    assert counts[0] < counts[1] <= 5 * counts[0]


def test_ranges_change_no_other_figure():
    network = chain(3).with_defaults(node={"life": "weibull(6 years, 1.5)"}, link={"up": 0.9})
    plain, ranged = (
        meshlife.assess(one, method="simulate", runs=500).to_dict()
        for one in (network, unsure(network, node__life="2..18 years", link__up="0.8..0.99"))
    )
    changed = {key for key in ranged if ranged[key] != plain.get(key)}
    assert changed == {"plausible", "assumptions", "charts"}


def test_a_rare_failure_keeps_its_digits():
    twice = Network.from_links([("gw", "a")] * 3, sinks=["gw"])
    found = meshlife.assess(unsure(twice, link__up="0.99..0.9999"), at=0).plausible
    assert ends(found.fails[0]) == pytest.approx((1e-12, 1e-6), rel=1e-6)


def test_an_unsure_exponent_gives_what_runs_at_its_ends_give():
    spots = np.random.default_rng(1).uniform(0, 150, (30, 2))
    site = Network.build(range(30), positions=spots).with_sinks(["0"])
    site = site.with_settings("radio", preset="cc2538", environment="office").relinked()
    site = site.with_defaults(node={"life": "exponential(5 years)"}).with_requirement("at_least=20")
    found = meshlife.assess(unsure(site, radio__exponent="3.2..3.9"), at="1 year").plausible
    worst, best = (
        meshlife.assess(
            site.with_settings("radio", exponent=n).relinked(), at="1 year", runs=20_000
        )
        for n in (3.9, 3.2)
    )
    assert [one.name for one in found.inputs] == ["radio.exponent"]  # in place of the preset's
    assert best.mttf_s.value > 1.3 * worst.mttf_s.value
    assert ends(found.mttf_s) == pytest.approx((worst.mttf_s.value, best.mttf_s.value), rel=0.04)
    assert ends(found.works[0]) == pytest.approx(
        (worst.works[0].value, best.works[0].value), abs=0.03
    )


def test_the_range_holds_made_up_truths_as_often_as_it_claims():
    """A chain of three has the mean life up_node³ up_link³ life / 3."""
    network = unsure(chain(3), node__life="2..18 years", node__up="0.9..0.99", link__up="0.7..0.98")
    rng, held = np.random.default_rng(0), []
    for seed in range(4):
        normals = rng.standard_normal((3, 5000)) / Z95

        def chance(low, high, normal):
            low, high = math.log(low / (1 - low)), math.log(high / (1 - high))
            return 1 / (1 + np.exp(-(low + high) / 2 - normal * (high - low) / 2))

        up = chance(0.9, 0.99, normals[1]) * chance(0.7, 0.98, normals[2])
        truths = up**3 * 6 * YEAR * 3 ** normals[0] / 3
        low, high = ends(meshlife.assess(network, at=0, seed=seed).plausible.mttf_s)
        held.append(np.mean((low <= truths) & (truths <= high)))
    assert 0.9 < min(held) <= max(held) < 0.99


def test_shares_agree_with_a_variance_that_splits_in_closed_form():
    """The log of a cell's life is that of its capacity less that of its load."""
    network = chain(1).with_defaults(node={"battery": "2000 J", "idle_power": "20 uW"})
    network = unsure(network, node__battery="1000..4000 J", node__idle_power="5..80 uW")
    found = meshlife.assess(network).plausible
    assert [one.name for one in found.inputs] == ["node.idle_power", "node.battery"]
    assert [one.share for one in found.inputs] == pytest.approx([0.8, 0.2], abs=0.005)
    assert ends(found.narrowed) == pytest.approx((5e7, 2e8), rel=1e-6)
    assert ends(found.first_flat_s) == pytest.approx(ends(found.mttf_s))


def test_shares_of_a_product_leave_its_interaction_unexplained():
    first, second = (stratified_normals(name, 2000, 0)[:, None] for name in "ab")
    values = (2 * first + second**2 + first * second)[:, 0]  # variances 4, 2 and 1
    assert variance_shares([first, second], values) == pytest.approx([4 / 7, 2 / 7], abs=0.04)


def test_availability_has_a_range_that_runs_at_the_ends_confirm():
    visited = chain(2).with_settings("maintenance", every="1 year")
    found = meshlife.assess(unsure(visited, node__life="2..18 years")).plausible
    expected = [life / 2 * -math.expm1(-2 / life) for life in (2, 18)]
    assert ends(found.availability) == pytest.approx(expected, rel=1e-3)
    assert found.mttf_s is None


def test_own_values_and_those_of_roles_move_with_the_default():
    network = chain(3).with_nodes(["n2"], role="leaf").with_nodes(["n0"], life="weibull(1 y, 2)")
    network = network.with_defaults(
        node={"life": "exponential(4 years)"},
        leaf={"life": "exponential(8 years)"},
        sink={"life": "exponential(7 years)"},
    )
    lives = variant(unsure(network, node__life="2..12 years"), Z95).node_values("life")
    assert lives["scale"] / YEAR == pytest.approx([7, 3, 12, 24])
    assert lives["shape"].tolist() == [1, 2, 1, 1]


def test_a_chance_moves_by_its_odds_and_a_certainty_stays():
    network = chain(3).with_defaults(link={"up": 0.5}).with_links([0, 1], up=[0.75, 1])
    assert variant(unsure(network, link__up="0.2..0.8"), Z95).link_values("up") == pytest.approx(
        [12 / 13, 1, 0.8]
    )
    certain = unsure(chain(1).with_defaults(link={"up": 1}), link__up="0.2..0.8")
    assert variant(certain, -Z95).link_values("up") == pytest.approx([0.2])


def test_single_nodes_shocks_and_tables_can_be_unsure():
    network = chain(2).with_shock("storm", ["n0"], up=0.9).with_settings("maintenance", every="1 y")
    network = network.with_nodes(["n1"], life="exponential(3 years)")
    ranges = {
        "nodes.n1.life": "1..5 y",
        "shocks.storm.up": "60..95%",
        "maintenance.every": "1..2 y",
    }
    drawn = variant(network.with_settings("unsure", **ranges, **{"routing.retries": "1..7"}), Z95)
    assert drawn.node_values("life")["scale"][2] == pytest.approx(5 * YEAR)
    assert drawn.shocks[0].up == pytest.approx(0.95)
    assert (drawn.maintenance.every, drawn.routing.retries) == (pytest.approx(2 * YEAR), 7)


def test_links_follow_an_unsure_range():
    line = Network.build("abc", positions=[(0, 0), (5, 0), (10, 0)]).with_range("6 m")
    line = unsure(line, range="4..11 m")
    assert [len(variant(line, normal).ends) for normal in (-Z95, 0, Z95)] == [0, 2, 3]


def test_a_large_member_keeps_its_shortest_links_and_those_to_the_sink():
    spots = np.random.default_rng(0).uniform(0, 100, (400, 2))
    site = Network.build(range(400), positions=spots).with_sinks(["0"]).with_range("5 m")
    member = variant(unsure(site, range="5..200 m"), Z95)
    degrees = np.bincount(member.ends.ravel())
    assert degrees[0] == 399
    assert 25 <= degrees[1:].min() <= degrees[1:].max() < 100


def test_draws_are_stratified_and_keyed_by_name_and_seed():
    first = stratified_normals("a", 100, 0)
    assert np.sort(first)[[2, 97]] == pytest.approx([-Z95, Z95])
    for other in (stratified_normals("b", 100, 0), stratified_normals("a", 100, 1)):
        assert np.array_equal(np.sort(first), np.sort(other))
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.35


def test_designs_that_share_a_range_keep_their_difference():
    cheap, dear = (chain(1).with_defaults(node={"life": f"exponential({n} years)"}) for n in (4, 6))
    designs = [unsure(cheap, node__life="2..8 years"), dear]
    lives = [
        Ensemble(design, inputs, 20, 0).member(3).node_values("life")["scale"][1]
        for design, inputs in zip(designs, unsure_inputs(designs), strict=True)
    ]
    assert lives[0] != 4 * YEAR
    assert lives[1] / lives[0] == pytest.approx(1.5)


def test_threads_and_an_executor_give_the_same_numbers():
    network = unsure(chain(4), node__life="2..18 years", link__up="0.8..0.99")
    alone = meshlife.assess(network, method="simulate", threads=1).plausible
    with ThreadPoolExecutor(3) as pool:
        assert meshlife.assess(network, method="simulate", executor=pool).plausible == alone
