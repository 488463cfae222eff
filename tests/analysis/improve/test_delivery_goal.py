"""`improve` for delivery, against closed forms and brute force."""

import itertools

import numpy as np
import pytest

import meshlife
from meshlife import InputError, LimitError, Network


def chain(*pdrs):
    ids = ["gw", *(f"n{place}" for place in range(len(pdrs)))]
    network = Network.from_links(itertools.pairwise(ids), sinks=["gw"], up=1, pdr=list(pdrs))
    return network.with_settings("routing", retries=0)


def field(seed):
    """Return 24 leaves without a sink, 12 sites, and which site hears which leaf."""
    rng = np.random.default_rng(seed)
    leaves = rng.uniform(0, 100, (24, 2)).round(1)
    sites = (
        np.array([*itertools.product((12, 37, 62, 87), (17, 50, 83))]) + rng.normal(0, 6, (12, 2))
    ).round(1)
    network = Network.build([f"s{i}" for i in range(24)], positions=leaves)
    network = network.with_nodes(network.ids.tolist(), role="leaf")
    network = network.with_defaults(node={"range": "45 m"}, link={"pdr": 0.99})
    hears = np.linalg.norm(sites[:, None] - leaves, axis=2) <= 45
    return network.with_settings("routing", retries=0).relinked(), sites, hears


def brute_force(hears, count, spare):
    return max(
        min(
            0.99 * hears[list(rest)].any(axis=0).mean()
            for rest in itertools.combinations(chosen, count - spare)
        )
        for chosen in itertools.combinations(range(len(hears)), count)
    )


@pytest.mark.parametrize(("seed", "spare"), [(1, 0), (2, 0), (4, 1)])
def test_the_fewest_sinks_are_those_of_brute_force(seed, spare):
    network, sites, hears = field(seed)
    fewest = next(n for n in range(1 + spare, 13) if brute_force(hears, n, spare) >= 0.98)
    plan = meshlife.improve(
        network,
        add_sinks=10,
        sites=sites,
        target="delivery=98%",
        spare=spare,
        exhaustive=False,
        threads=1,
    )
    assert (len(plan.changes), plan.target["verdict"]) == (fewest, "met")
    assert plan.target["reached"].value == pytest.approx(0.99)


def test_too_few_sinks_miss_the_target_and_give_the_best_there_is():
    network, sites, hears = field(3)
    plan = meshlife.improve(network, add_sinks=3, sites=sites, target="98%", spare=1, threads=1)
    assert (plan.target["verdict"], plan.target["limited_by"]) == ("missed", "count")
    assert plan.worst_loss["after"].value == pytest.approx(brute_force(hears, 3, 1))
    assert plan.after.delivery["share"][0].value > plan.worst_loss["after"].value


def test_an_old_sink_may_be_the_worst_to_lose():
    plan = meshlife.improve(chain(0.9, 0.8), add_sinks=1, spare=1)
    assert plan.worst_loss["before"].value == 0
    assert plan.worst_loss["after"].value == pytest.approx((0.9 + 0.72) / 2)  # without the new one
    assert plan.worst_loss["sinks"] == [plan.changes[0].name]


def test_a_new_link_has_the_median_pdr():
    plan = meshlife.improve(chain(0.9, 0.5, 0.8), add_links=1, goal="delivery")
    assert plan.after.delivery["share"][0].value == pytest.approx((0.9 + 0.8 * 0.8 + 0.8) / 3)
    assert plan.gain.value == pytest.approx((0.64 + 0.8 - 0.45 - 0.36) / 3)


@pytest.mark.parametrize("aim", [{"goal": "delivery"}, {"require": "delivery=90%"}])
def test_the_screen_finds_a_move_that_changes_no_reach(aim):
    links = [("gw", f"n{i}") for i in range(40)]
    star = Network.from_links(links, sinks=["gw"], up=1, pdr=[0.99] * 33 + [0.5] + [0.99] * 6)
    star = star.with_settings("routing", retries=0)
    plan = meshlife.improve(star, add_links=1, exhaustive=False, threads=1, runs=64, **aim)
    assert "n33" in plan.changes[0].ends
    assert plan.worthwhile


def test_an_upgrade_raises_delivery_at_a_later_time():
    network = chain(0.9, 0.9).with_defaults(router={"life": "exponential(1 year)"})
    plan = meshlife.improve(network, upgrade=1, goal="delivery", at="1 year", threads=1)
    exact = (np.exp(-0.5) - np.exp(-1)) * (0.9 + 0.81 * np.exp(-1)) / 2
    assert plan.changes[0].id == "n0"
    assert abs(plan.gain.value - exact) < 5 * plan.gain.stderr


def test_nodes_that_die_limit_a_target():
    network = chain(0.9).with_defaults(router={"life": "exponential(1 year)"})
    plan = meshlife.improve(network, add_sinks=1, target="delivery=90%", at="1 year", runs=512)
    assert plan.target["limited_by"] == "nodes"


@pytest.mark.parametrize(("pdr", "warned"), [(0.6, True), (0.999, False)])
def test_the_default_goal_stays_and_names_the_other(pdr, warned):
    plan = meshlife.improve(chain(pdr, pdr), add_links=1)
    assert plan.goal.figure == "cut_off"
    assert any("--goal delivery" in warning for warning in plan.warnings) == warned


def test_what_cannot_be_judged_is_refused():
    with pytest.raises(InputError, match="--spare"):
        meshlife.improve(chain(0.9), spare=1, target="works=0.9")
    with pytest.raises(LimitError):
        meshlife.improve(chain(0.9), spare=3)
    with pytest.raises(InputError, match="sink"):
        meshlife.improve(Network.from_links([("a", "b")], pdr=0.9), goal="delivery")


@pytest.mark.parametrize(
    ("words", "most"),
    [
        ("--add-sinks links.csv", 20),
        ("links.csv --add-sinks", 20),
        ("--add-sinks --runs 64 links.csv", 20),
        ("--add-sinks 1 links.csv", 1),
        ("--add-sinks=2 links.csv", 2),
    ],
)
def test_the_number_of_sinks_may_be_left_out(cli, tmp_path, words, most):
    (tmp_path / "links.csv").write_text("source,target,pdr\ngw,a,0.5\n")
    run = cli("improve", "--sink", "gw", "--goal", "delivery", "--json", "-", *words.split())
    assert run.json["search"]["most_changes"] == most


@pytest.mark.parametrize("count", ["-1", "1.5"])
def test_a_wrong_number_of_sinks_is_not_taken_for_a_file(cli, count):
    run = cli("improve", "links.csv", "--add-sinks", count)
    assert run.code == 2
    assert "--add-sinks" in run.err


def test_a_price_for_relays_does_not_stop_a_plan_for_gateways():
    star = chain(0.5).with_defaults(node={"protocol": "lorawan"})
    costs = {"relay": 40, "sink": 500}
    plan = meshlife.improve(star, costs=costs, target="delivery=70%", runs=64)
    assert set(plan.search["candidates"]) == {"sink"}


@pytest.mark.parametrize("move", ["add_relays", "add_links"])
def test_lorawan_takes_no_relay_and_no_link(move):
    star = chain(0.5).with_defaults(node={"protocol": "lorawan"})
    with pytest.raises(InputError, match="--add-sinks"):
        meshlife.improve(star, goal="delivery", **{move: 1})


@pytest.mark.parametrize(
    ("site", "gains", "warned"), [(0, 0, 0), (1, 0, 0), (60, 1, 1), (2642, 1, 0)]
)
def test_a_sink_next_to_another_is_no_second_chance(tmp_path, site, gains, warned):
    path = tmp_path / "mast.csv"
    path.write_text("id,x,y,role\ngw,0,0,gateway\ns,1321,0,end device\n")
    network = meshlife.read(path, radio="lora-sf12,built-up", unsure="none")
    plan = meshlife.improve(network, add_sinks=1, sites=[[site, 0]], goal="delivery", runs=512)
    assert len(plan.changes) == gains
    assert sum("shadow_distance" in warning for warning in plan.warnings) == warned


def test_only_a_gateway_without_a_place_is_said_to_stand_beside_another(tmp_path):
    path = tmp_path / "mast.csv"
    path.write_text("id,x,y,role\ngw,0,0,gateway\ns,1321,0,end device\n")
    placed = meshlife.read(path, radio="lorawan-eu868,built-up", unsure="none")
    unplaced = chain(0.5).with_defaults(node={"protocol": "lorawan"})
    for network, sites, warned in ((placed, [[1400, 0]], False), (unplaced, None, True)):
        plan = meshlife.improve(network, add_sinks=1, sites=sites, goal="delivery", runs=256)
        assert len(plan.changes) == 1
        assert any("one mast" in warning for warning in plan.warnings) == warned
