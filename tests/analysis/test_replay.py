"""Replayed links against a brute force over the states, and against one network for each state."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import meshlife
from meshlife.analysis.study import Study
from meshlife.engines import exact, sampling
from meshlife.engines.montecarlo.draws import drawn_states, part_lives
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.engines.rare import estimate_failure
from meshlife.engines.sampling.lifetimes import Clock, PartDraws, Span
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.replayed import with_replayed_links
from meshlife.model.replay import resampled, states_of

NODES, STATES = 6, 70
_RNG = np.random.default_rng(1)
#: states x sender x receiver. Some states are good for all links, and some bad.
UP = _RNG.random((STATES, NODES, NODES)) < _RNG.uniform(0.2, 0.9, (STATES, 1, 1))
UP &= ~np.eye(NODES, dtype=bool)


def replayed(up=UP, sinks=("0",), links=None):
    state, *ends = np.nonzero(up)
    rows = np.column_stack(ends), np.ones(state.size), state, len(up)
    nodes = meshlife.Network.build(range(NODES))
    return with_replayed_links(nodes, *rows, ReadOptions(links=links)).with_sinks(sinks)


def reaching(up, hops=NODES, alive=(True,) * NODES):
    """Return who reaches node 0, as states x nodes."""
    reach = np.zeros(up.shape[:2], bool)
    reach[:, 0] = True
    for _ in range(hops):
        reach = reach | ((up & reach[:, None, :]).any(axis=2) & alive)
    return reach


def assert_near(estimate, truth):
    assert estimate.method == "simulated"
    assert abs(estimate.value - truth) < 5 * estimate.stderr


def pair():
    """Two ways to the sink, which are always down together: 0.75, and 0.9375 if independent."""
    ways = [("a", "gw"), ("a", "b"), ("b", "gw")]
    network = meshlife.Network.from_links(ways, sinks=["gw"], up_states=["uuud", None, "uuud"])
    return network.with_requirement("reach=a")


@pytest.mark.parametrize("hops", [1, 2, 5])
def test_the_states_are_enumerated(hops):
    result = meshlife.assess(replayed(), require={"reach": "all", "max_hops": hops})
    reach = reaching(UP, hops)
    assert result.works[0] == meshlife.Estimate.exact(reach.all(axis=1).mean())
    assert result.cut_off[0].value == pytest.approx((~reach).sum(axis=1).mean())
    by_node = [result.nodes[str(node)]["reach"][0].value for node in range(NODES)]
    assert by_node == pytest.approx(reach.mean(axis=0))
    assert result.mttf_s is None
    assert "replay" in {guess.kind for guess in result.guesses}


@pytest.mark.parametrize(("rule", "merge"), [("both", np.logical_and), ("either", np.logical_or)])
def test_the_rule_for_links_holds_in_each_state(rule, merge):
    result = meshlife.assess(replayed(links=rule), require="reach=all")
    assert result.works[0].value == reaching(merge(UP, UP.swapaxes(1, 2))).all(axis=1).mean()


def test_a_cluster_needs_both_directions():
    result = meshlife.assess(replayed(sinks=()), require="connect=all")
    assert result.works[0].value == reaching(UP & UP.swapaxes(1, 2)).all(axis=1).mean()


@pytest.mark.parametrize("failing", [{"up": np.exp(-0.25)}, {"life": "exponential(4 years)"}])
def test_nodes_and_shocks_fail_beside_the_states(failing):
    network = replayed().with_defaults(node=failing).with_shock("cut", ["0"], up=0.9)
    chance, truth = np.exp(-0.25), 0.0
    for alive in itertools.product([False, True], repeat=NODES - 1):
        enough = reaching(UP, alive=(True, *alive))[:, 1:].sum(axis=1) >= 3
        truth += 0.9 * enough.mean() * np.where(alive, chance, 1 - chance).prod()
    result = meshlife.assess(network, require="at_least=3", at="1 year", runs=20_000)
    assert_near(result.works[0], truth)
    with pytest.raises(meshlife.InputError, match="replay"):
        meshlife.assess(network, at="1 year", method="exact")


def test_a_link_has_its_own_chance_as_well():
    network = pair().with_links([("a", "gw"), ("b", "gw")], up=0.5)
    assert_near(meshlife.assess(network, runs=20_000).works[0], 0.75 * 0.75)


def test_engines_for_independent_parts_decline():
    problem = Problem.of(pair())
    assert exact.build(problem) is None
    assert exact.solve(problem, [0.0]) is None
    assert not exact.node_reach(problem, [0.0])[0].any()
    assert estimate_failure(problem, 0.0, Effort()) is None
    with pytest.raises(meshlife.LimitError):
        exact.solve(problem, [0.0], insist=True)
    with pytest.raises(meshlife.InputError, match="replay"):
        meshlife.assess(pair(), polynomial="nodes")
    assert meshlife.assess(pair(), method="exact").works[0].value == 0.75


@pytest.mark.parametrize("width", [16, 64, 512])
def test_masks_and_lives_have_the_same_draws(width):
    problem = Problem.of(replayed().with_defaults(link={"up": 0.8}))
    masks = PartDraws(problem.links, Clock.of(problem)).up(Span(3, 2 * width, 3, width))
    bits = masks[..., None] >> np.arange(min(width, 64), dtype=np.uint64) & np.uint64(1)
    up = bits.transpose(0, 2, 3, 1).reshape(3 * width, -1) == 1
    assert np.array_equal(up, part_lives(problem.links, 3, 2 * width, 3 * width) > 0)


def test_each_run_is_one_state_on_any_threads():
    network = replayed().with_requirement("reach=all")
    works = sampling.outcomes(Problem.of(network), 0.0, 500, seed=2, first=7).works
    assert np.array_equal(works, reaching(UP).all(axis=1)[drawn_states(STATES, 2, 7, 500)])
    options = {"method": "simulate", "runs": 150_000}
    with ThreadPoolExecutor(2) as pool:
        shared = meshlife.assess(network, executor=pool, **options)
    assert shared.works == meshlife.assess(network, threads=1, **options).works


@pytest.mark.parametrize("visits", [False, True])
def test_a_run_with_batteries_is_that_of_its_state(visits):
    cells = {"battery": "200 mAh at 3 V", "protocol": "tsch", "report_every": "10 s"}
    network = replayed(UP[:4]).with_defaults(node=cells).with_requirement("at_least=2")
    if visits:
        network = network.with_settings("maintenance", every="20 years")
    lives = Study.of(network).simulator.lives(32, seed=0)
    chosen = drawn_states(4, 0, 0, 32)
    for state, up in enumerate(states_of(network)):
        frozen = network.with_links(slice(None), up_states=None, up=up.astype(float))
        alone = Study.of(frozen).simulator.lives(32, seed=0)
        assert lives[chosen == state] == pytest.approx(alone[chosen == state])
    assert np.unique(lives).size > 2


def test_visits_keep_the_links_together():
    network = pair().with_settings("maintenance", every="1 year")
    assert_near(meshlife.assess(network, runs=4000).maintenance.availability, 0.75)


@pytest.mark.parametrize("routing", [None, "min_etx"])
def test_links_that_are_never_up_together_give_no_life(routing):
    chain = meshlife.Network.from_links([("a", "b"), ("b", "gw"), ("c", "gw")], sinks=["gw"])
    chain = chain.with_nodes(["c"], life="exponential(1 year)").with_requirement("reach=a")
    for states, life in (("du", 0.0), ("ud", np.inf)):
        network = chain.with_links([0, 1], up_states=["ud", states])
        assert meshlife.assess(network, routing=routing, runs=64).mttf_s.value == life


def test_named_parents_are_refused():
    with pytest.raises(meshlife.InputError, match="replay"):
        meshlife.assess(pair().with_nodes(["a"], parents="gw"))


def test_what_ifs_and_comparisons_keep_the_states():
    network, others = replayed().with_requirement("reach=1,2"), np.arange(NODES) != 3
    truth = reaching(UP, alive=others)[:, 1:3].all(axis=1).mean()
    assert meshlife.assess(network, without=["3"]).works[0].value == truth
    _, smaller = meshlife.compare([network, network.without_nodes(["3"])], at=0).designs
    whole = reaching(UP)[:, 1:3].all(axis=1).mean()
    assert smaller.gain.works[0].value == pytest.approx(truth - whole)


def test_links_must_have_equally_many_states():
    with pytest.raises(meshlife.InputError, match="up_states"):
        meshlife.assess(pair().with_links([("a", "b")], up_states="ud"))
    with pytest.raises(meshlife.InputError):
        pair().with_links([("a", "b")], up_states="0110")


def test_resampling_draws_whole_states_evenly():
    network, rng = replayed(), np.random.default_rng(0)
    states = states_of(network)
    numbers = {row.tobytes(): number for number, row in enumerate(states)}
    drawn = [[numbers[r.tobytes()] for r in states_of(resampled(network, rng))] for _ in range(200)]
    shares = reaching(UP).all(axis=1)[drawn].mean(axis=1)
    share = reaching(UP).all(axis=1).mean()
    spread = np.sqrt(share * (1 - share) / STATES)  # since these states are independent
    assert abs(shares.mean() - share) < 5 * spread / np.sqrt(200)
    assert 0.6 < shares.std() / spread < 1.4


def test_the_range_admits_outages_that_no_state_shows():
    network = pair().with_links(slice(None), up_states="u" * 50)
    result = meshlife.assess(network)
    assert result.works[0].value == 1
    assert result.plausible.works[0].low == pytest.approx(1 - 3 / 50)
    unranged = meshlife.assess(network.with_settings("unsure", sources=False))
    assert len(unranged.warnings) == len(result.warnings) + 1


def test_a_new_link_is_like_a_whole_pair_and_not_its_one_way_parts():
    ways = [("a", "gw"), ("a", "gw"), ("gw", "a")]
    states = ["uuuuuuuudd", "ddddddddud", "dddddddddu"]
    network = meshlife.Network.from_links(
        ways, sinks=["gw"], up_states=states, one_way=[False, True, True]
    )
    plan = meshlife.improve(network.with_requirement("reach=a"), add_links=1, runs=2000)
    assert plan.to_network().link_values("up")[-1] == pytest.approx(0.8)


def test_a_calibration_does_not_count_the_outages_of_a_trace_again(tmp_path):
    rows = [
        f"2024-01-01 {state // 60:02}:{state % 60:02},{a},{b},{0.9 if up else 0.1}"
        for (state, a, b), up in np.ndenumerate(UP)
        if a != b
    ]
    path = tmp_path / "trace.csv"
    path.write_text("\n".join(["time,src,dst,pdr", *rows]))
    network = meshlife.read(path, link_up="replay", sink="0", require="reach=all")
    calibrated = meshlife.calibrate(network, path).apply(network)
    assert meshlife.assess(calibrated).works[0].value == reaching(UP).all(axis=1).mean()
