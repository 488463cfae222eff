import json
import math
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import meshlife
from meshlife import InputError, Network
from meshlife.engines.problem import Problem
from meshlife.model.units import YEAR

import oracle


def chain(life="exponential(2 years)"):
    network = Network.from_links([("gw", "a"), ("a", "b"), ("b", "c")], sinks=["gw"])
    return network.with_defaults(node={"life": life}) if life else network


def close(estimate, truth):
    """Exact values agree to rounding, and sampled ones within 5 standard errors."""
    slack = 5 * (estimate.high - estimate.low) / (2 * 1.96) if estimate.stderr is not None else 0
    return abs(estimate.value - truth) <= slack + 1e-10


@pytest.mark.parametrize("method", ["auto", "simulate"])
@pytest.mark.parametrize("kind", oracle.KINDS)
def test_every_figure_agrees_with_brute_force(kind, method):
    rng = np.random.default_rng([oracle.KINDS.index(kind), len(method)])
    for _ in range(4):
        network = oracle.random_network(rng, kind=kind, most_fallible=7)
        result = meshlife.assess(network, at=[0, YEAR], method=method, runs=4000)
        problem = Problem.of(network)
        for place, time in enumerate(result.times_s):
            truth = oracle.brute_force(problem, time, loss=place == 1)
            assert close(result.works[place], truth.works)
            assert close(result.fails[place], truth.fails)
            assert close(result.cut_off[place], truth.cut_off)
            for node, row in enumerate(problem.node_rows):
                figures = result.nodes[network.ids[row]]
                assert close(figures["reach"][place], truth.reach[node])
                assert place == 0 or close(figures["loss"], truth.loss[node])
        assert json.loads("".join(result._json_chunks())) == result.to_dict()
        assert str(result)


def test_a_chain_matches_its_closed_form():
    result = meshlife.assess(chain(), require="reach=all")
    assert result.mttf_s.method == "exact"
    assert result.mttf_s.value == pytest.approx(2 * YEAR / 3, rel=1e-7)
    assert result.median_s.value == pytest.approx(2 * YEAR / 3 * math.log(2), rel=1e-7)
    assert result.b10_s.value == pytest.approx(-2 * YEAR / 3 * math.log(0.9), rel=1e-7)
    assert result.loss_time_s == result.median_s.value
    assert [result.nodes[node]["strands"] for node in "abc"] == [2, 1, 0]
    assert [result.nodes[node]["hops"] for node in "abc"] == [1, 2, 3]


def test_default_times_suit_a_short_life():
    assert meshlife.assess(chain("exponential(20 years)")).times_s[-1] == 10 * YEAR
    brief = meshlife.assess(chain("exponential(30 days)"))
    assert brief.times_s[1] < brief.median_s.value < brief.times_s[-1] < YEAR / 2


def test_an_invented_life_is_marked_and_comes_last():
    text = meshlife.assess(chain(None)).to_text(full=True)
    assert text.startswith("2 nodes are single points of failure. Without a, 2 others go dark.")
    assert text.index("What it hangs on") < text.index("INVENTED") < text.index("--node-life")
    assert "INVENTED" not in meshlife.assess(chain()).to_text(full=True)


def test_a_life_without_end_is_null_and_unbounded():
    data = meshlife.assess(chain(None).with_defaults(link={"up": 0.9})).to_dict()
    assert data["mttf_s"]["value"] is None
    assert data["mttf_s"]["unbounded"]
    assert data["b10_s"]["value"] == 0
    assert data["loss_time_s"] == 0


def test_a_network_that_fails_from_the_start_says_who_is_cut_off():
    result = meshlife.assess(chain().without_links([1]))
    assert result.mttf_s.value == 0
    assert "fails from the start" in str(result).splitlines()[0]
    assert "lack a path to a sink: b and c" in result.to_text(full=True)


def test_a_rare_failure_is_never_a_bare_zero():
    grid = Network.from_networkx(nx.convert_node_labels_to_integers(nx.grid_2d_graph(16, 16)))
    network = grid.with_sinks([0]).with_defaults(link={"up": 0.999999})
    [fails] = meshlife.assess(network, require="reach=255", at=0, precision="10%").fails
    assert fails.method == "simulated"
    assert fails.value == pytest.approx(2e-12, rel=0.25)  # two links at either corner


def test_importances_and_cuts_carry_names():
    bridge = Network.from_links(["sa", "sb", "ab", "at", "bt"], sinks=["s"], up=0.9)
    data = meshlife.assess(bridge, require="reach=t", at=0, polynomial="links").to_dict()
    assert data["works"][0]["value"] == pytest.approx(0.97848)
    assert data["links"][2]["ends"] == ["a", "b"]
    assert data["links"][2]["birnbaum"] == pytest.approx(2 * 0.9**2 * 0.1**2)
    assert data["polynomial"]["counts"] == [0, 0, 2, 8, 5, 1]
    cuts = {frozenset(part["name"] for part in cut) for cut in data["smallest_cuts"]["sets"]}
    assert cuts == {frozenset({"s–a", "s–b"}), frozenset({"a–t", "b–t"})}


def test_the_same_seed_gives_the_same_json_on_any_threads():
    network = Network.from_networkx(nx.random_geometric_graph(150, 0.16, seed=1)).with_sinks([0])
    network = network.with_defaults(node={"life": "weibull(6 years, 1.5)"}, link={"up": 0.8})
    with ThreadPoolExecutor(3) as pool:
        efforts = {"threads": 1}, {"threads": 2}, {"executor": pool}, {"seed": 1}
        one, two, pooled, other = (meshlife.assess(network, **e).to_dict() for e in efforts)
    assert one == two == pooled
    assert one["mttf_s"] != other["mttf_s"]


def test_a_precision_in_time_sets_the_runs_by_equation_15():
    result = meshlife.assess(
        chain(), require="reach=a", method="simulate", precision="0.05 years", confidence="99%"
    )
    assert result.provenance["runs"] == pytest.approx((2 * 2.5758 / 0.05) ** 2, rel=0.1)


def test_ctrl_c_gives_the_result_so_far():
    calls = []

    def interrupt(done, planned):
        calls.append(done)
        if len(calls) == 2:
            raise KeyboardInterrupt

    result = meshlife.assess(chain(), method="simulate", runs=10**9, progress=interrupt)
    assert result.provenance["runs"] == calls[1]
    assert result.warnings[0].startswith("Interrupted after")


def test_a_what_if_keeps_the_count_of_the_whole_network():
    star = Network.from_links(["ga", "gb", "gc"], sinks=["g"]).with_defaults(node={"up": 0.9})
    star = star.with_shock("fuse", ["a", "b"], up=1).with_requirement("at_least=60%")
    result = meshlife.assess(star, without=["a"], at=0)
    assert result.requirement == {"at_least": 2}
    assert result.works[0].value == pytest.approx(0.81)
    assert result.what_if["designs"][1].gain.works[0].value == pytest.approx(0.81 - 0.972)
    assert "What changes without a" in result.to_text(full=True)
    assert meshlife.assess(star, shock=["fuse"], at=0).works[0].value == 0
    with pytest.raises(InputError, match="Did you mean 'fuse'"):
        meshlife.assess(star, shock=["fuze"])


def test_unknown_nodes_are_listed_and_left_out():
    network = chain().add_nodes(["ghost"], unknown=True)
    data = meshlife.assess(network, require="at_least=100%", at=0).to_dict()
    assert (data["network"]["nodes"], data["network"]["unknown"]) == (5, ["ghost"])
    assert data["requirement"] == {"at_least": 3}
    assert data["nodes"]["ghost"]["reach"] is None
    assert data["works"][0] == {"value": 1, "low": 1, "high": 1, "method": "exact"}


def test_a_result_becomes_a_frame():
    frame = meshlife.assess(chain(), at=["1 year"]).to_frame().set_index("id")
    assert frame.loc["b", "reach_at_1_year"] == pytest.approx(math.exp(-1))


def test_a_proven_failure_from_the_start_is_exact_under_simulation():
    result = meshlife.assess(chain().without_links([1]), method="simulate")
    assert set(result.works) == {meshlife.Estimate(0, 0, 0, "exact")}
    assert "More links would not help" in str(meshlife.assess(chain("fixed(0)")))


def test_a_network_that_seldom_starts_is_not_summed_up_by_its_mean():
    network = chain().with_defaults(node={"up": 0.5})
    assert repr(meshlife.assess(network)).endswith("the chance that it works then is 12.5%.>")


def test_a_loss_that_is_certain_is_exact():
    assert meshlife.assess(chain(), at=0).nodes["a"]["loss"] == meshlife.Estimate(2, 2, 2, "exact")


def test_intervals_keep_a_width_and_stay_within_reason():
    sturdy = chain(None).with_defaults(link={"up": 0.999999}).add_links([("gw", "c")] * 3)
    sturdy = sturdy.with_defaults(link={"up": 0.999999})
    result = meshlife.assess(sturdy, require="reach=c", at=0, method="simulate", runs=1000)
    assert result.fails[0].value == pytest.approx(3e-24, rel=0.1, abs=0)
    assert result.works[0].low < result.works[0].high == 1
    assert max(e.high for e in meshlife.assess(chain(), method="simulate", runs=2).cut_off) <= 3


def test_importances_under_live_are_taken_at_the_loss_time():
    result = meshlife.assess(chain(), require="live=reach")
    up = math.exp(-result.loss_time_s / (2 * YEAR))
    # With a down, it holds only if b and c are; with a up, it fails only if c lives and b does not.
    assert result.nodes["a"]["birnbaum"] == pytest.approx(1 - (1 - up) ** 2 - up * (1 - up))


def test_a_self_loop_keeps_its_place_among_the_links():
    network = Network.from_links(["ga", "aa", "ab"], sinks=["g"], up=0.9)
    result = meshlife.assess(network, require="reach=b", at=0)
    assert [link["birnbaum"] for link in result.links] == pytest.approx([0.9, 0, 0.9])
    assert "would end: link g–a 47.4%, link a–b 47.4%" in str(result)  # 0.09 of 0.19


def test_a_precision_out_of_reach_is_given_up_early():
    network = chain().with_defaults(node={"up": 0.03})  # 1% would take 3e9 runs
    result = meshlife.assess(network, at=0, method="simulate")
    assert result.provenance["runs"] <= 2**20
    assert close(result.mttf_s, 0.03**3 * 2 * YEAR / 3)
    assert "--precision" in result.warnings[0]
    timed = meshlife.assess(network, at=0, method="simulate", precision="1e-6 s")
    assert "--precision" in timed.warnings[0]


def test_ctrl_c_in_a_later_stage_keeps_the_result():
    sturdy = chain(None).with_defaults(link={"up": 0.999999})
    for options in ({"method": "simulate"}, {"without": ["c"]}):
        calls = []

        def interrupt(done, planned, calls=calls):
            calls.append(done)
            if len(calls) == 2:  # the first is for the 1,000 plain runs
                raise KeyboardInterrupt

        result = meshlife.assess(sturdy, at=0, runs=1000, progress=interrupt, **options)
        assert result.warnings[0].startswith("Interrupted after 1,000 runs")


def test_a_what_if_leads_with_the_change():
    result = meshlife.assess(chain(), require="at_least=1", without=["b"])
    assert str(result).startswith(
        "One working node is cut off at once without b. Mean life stays at 2 y"
    )


def test_the_library_takes_what_the_flags_take():
    result = meshlife.assess(chain(), max_memory="1 GB", rules="WirelessHART", without=None)
    assert not result.rules["passed"]
    with pytest.raises(InputError, match="is not a time"):
        meshlife.assess(chain(), at=object())


def test_a_certain_instant_is_right_beside_bounds():
    grid = Network.from_networkx(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)))
    times = [0, 5 * YEAR, 9 * YEAR]
    result = meshlife.assess(
        grid, require="connect=0,63", at=times, method="exact", max_memory=1e3, runs=256
    )
    assert result.works[0] == meshlife.Estimate(1, 1, 1, "exact")
    truth = meshlife.assess(grid, require="connect=0,63", at=times, method="exact", runs=256)
    bound = result.works[1]
    assert (bound.method, bound.low <= truth.works[1].value <= bound.high) == ("bound", True)
    assert "no importances" in result.assumptions[-1]


def test_a_part_that_is_never_up_has_no_share_in_failures():
    network = chain(None).with_nodes(["c"], up=0).with_nodes(["b"], up=0.5)
    result = meshlife.assess(network, require="live=reach", at=0)
    assert (result.fails[0].value, result.summary["critical"]) == (0, [])


def test_the_requirement_names_nodes_as_their_owner_does():
    result = meshlife.assess(chain().with_nodes(["c"], name="Attic"), require="reach=Attic", at=0)
    assert result.requirement == {"reach": ["c"]}
    assert "node Attic reaches the sink" in str(result)


def test_times_may_share_one_text_but_a_decimal_comma_is_refused():
    assert meshlife.assess(chain(), at="1 year, 3 years").times_s == (YEAR, 3 * YEAR)
    with pytest.raises(InputError, match="comma"):
        meshlife.assess(chain(), at="1,5 years")
