"""Sites and masts over terrain, outlines, and the goal of outliving any one router."""

import itertools
import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import meshlife
from meshlife.analysis.improve import terrain_sites
from meshlife.analysis.improve.high_points import high_points
from meshlife.cli.main import main
from meshlife.engines import sampling
from meshlife.engines.problem import Problem
from meshlife.formats.graphs.outline import read_outline
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import LEAF
from meshlife.model.requirement import Requirement
from tests.terrain_cases import hgt, hill, level, on_terrain

QUICK = {"runs": 512, "threads": 1}
LIFE = "weibull(8 years, 1.5)"


def stated(network, life=LIFE):
    """Return the network with a life, and without a plausible range to explore."""
    network = network.with_defaults(node={"life": life}) if life else network
    return network.with_settings("unsure", sources=False)


def scattered(count, seed):
    return np.random.default_rng(seed).uniform((7.3, 46.3), (7.6, 46.5), (count, 2)).round(5)


def square(west, south, side):
    east, north = west + side, south + side
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(path, *rings):
    path.write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    return path


def kml(path, outer, *holes):
    def ring(corners):
        listed = "\n".join(f"{x}, {y},0" for x, y in corners)
        return f"<LinearRing><coordinates>{listed}</coordinates></LinearRing>"

    inner = "".join(f"<innerBoundaryIs>{ring(hole)}</innerBoundaryIs>" for hole in holes)
    path.write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><MultiGeometry><Polygon>'
        f"<outerBoundaryIs>{ring(outer)}</outerBoundaryIs>{inner}</Polygon>"
        "<Point><coordinates>7,46</coordinates></Point></MultiGeometry></Placemark></kml>"
    )
    return path


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(1201, 1201)), 12)
    return hgt(tmp_path_factory.mktemp("hills"), lambda x, y: 900 + 120 * noise / noise.std())


@pytest.fixture(scope="module")
def parted(tmp_path_factory):
    """A sink, and three nodes on the other side of a round hill."""
    tile = hgt(tmp_path_factory.mktemp("hill"), hill(7.5, 46.5, 500, 0.02))
    places = [(7.42, 46.5), (7.58, 46.5), (7.585, 46.505), (7.585, 46.495)]
    return stated(on_terrain(tile, places, mast=[8, 3, 5, 6]))


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("valley"))
        main(["example", "valley"])
    return folder / "valley.toml"


@pytest.fixture
def short_list(monkeypatch):
    """Have the search score only a few of the sites, which is most of its time."""
    monkeypatch.setattr(terrain_sites, "FEW_SITES", 0)
    for name, few in {"_BEST": 2, "_APART": 4, "_HIGH": 2, "_CHAINS": 2}.items():
        monkeypatch.setattr(f"meshlife.analysis.improve.site_shortlist.{name}", few)


def test_the_relay_goes_on_the_hill_between(parted):
    plan = meshlife.improve(parted, add_relays=1, **QUICK)
    [change] = plan.changes
    assert change.position == pytest.approx([7.5, 46.5], abs=0.01)
    assert change.ground_m == pytest.approx(hill(7.5, 46.5, 500, 0.02)(*change.position), abs=2)
    assert change.mast_m == 5  # the routers' median
    assert plan.search["sites"]["traced"] > 3000 > 300 > plan.search["sites"]["shortlisted"]
    assert plan.single_points["after"]["names"] == [change.name]


def test_a_new_node_has_its_sites_mast_or_else_the_default(parted):
    tall = parted.with_defaults(router={"mast": 7})
    assert meshlife.improve(tall, sites=[(7.5, 46.5)], **QUICK).changes[0].mast_m == 7
    tower = meshlife.Network.build(["t"], positions=[(7.5, 46.5)], geographic=True)
    plan = meshlife.improve(tall, sites=tower.with_nodes(["t"], mast=30), **QUICK)
    assert plan.changes[0].mast_m == plan.to_network().node_values("mast")[-1] == 30


def test_level_ground_has_sites_all_over_and_the_sea_none(tmp_path):
    tile = hgt(tmp_path, lambda x, y: np.where(x < 7.45, 0, level(x, y)))
    nodes = np.array([(7.46, 46.3), (7.6, 46.5)])
    sites = high_points(on_terrain(tile, nodes).surroundings.terrain, nodes, None, 2000)
    assert 500 < len(sites) <= 2100
    assert sites[:, 0].min() >= 7.449
    assert np.histogram2d(*sites.T, 8, [(7.46, 7.6), (46.3, 46.5)])[0].min() > 0


def test_two_relays_that_each_see_one_side_are_found(tmp_path):
    def ridges(x, y):
        return 100 + sum(600 * np.exp(-(((x - at) / 0.01) ** 2)) for at in (7.4, 7.55))

    network = on_terrain(
        hgt(tmp_path, ridges), [(7.35, 46.5), (7.6, 46.5)], preset="lora-shortfast"
    )
    network = stated(network.with_requirement("reach=n1"))
    one, two = (meshlife.improve(network, add_relays=n, at="1 day", **QUICK) for n in (1, 2))
    assert one.after.works[-1].value < 0.7 < 0.95 < two.after.works[-1].value
    assert sorted(c.position[0] for c in two.changes) == pytest.approx([7.4, 7.55], abs=0.003)


@pytest.mark.parametrize(("seed", "hops"), [(1, 0), (2, 3)])
def test_the_best_site_and_pair_of_all_are_matched(hills, short_list, seed, hops):
    """Every site and every pair is sampled in full, while the search sees a short list."""
    network = on_terrain(hills, scattered(12, seed), preset="lora-shortfast")
    network = stated(network.with_requirement({"at_least": 6, "max_hops": hops or None}))
    sites, year = scattered(70, seed + 10), 365.25 * 86400
    ids = [f"relay-{number}" for number in range(1, len(sites) + 1)]
    whole = network.add_nodes(ids, role="router", senses=False, position=sites).relinked()

    def cut_off(chosen, runs):
        problem = Problem.of(whole.without_nodes(sorted(set(ids) - set(chosen))))
        return sampling.outcomes(problem, year, runs, 7).cut_off.mean()

    for count in (1, 2):
        rough = sorted(itertools.combinations(ids, count), key=lambda c: cut_off(c, 256))
        best, now = min(cut_off(c, 16_384) for c in rough[:20]), cut_off((), 16_384)
        plan = meshlife.improve(
            network, add_relays=count, sites=sites, goal="cut_off", at=year, **QUICK
        )
        assert plan.search["sites"]["shortlisted"] < len(sites) / 2
        assert now - cut_off(plan.added, 16_384) >= 0.95 * (now - best) > 0.3


def test_sites_outside_the_data_or_beyond_a_gap_are_left_out(tmp_path):
    def ground(x, y):
        return np.where((abs(y - 46.6) < 0.02), np.nan, hill(7.5, 46.5, 500, 0.02)(x, y))

    network = stated(on_terrain(hgt(tmp_path, ground), [(7.42, 46.5), (7.58, 46.5)]))
    plan = meshlife.improve(network, sites=[(9.5, 46.5), (7.5, 46.7), (7.5, 46.5)], **QUICK)
    assert [change.site for change in plan.changes] == ["3"]
    assert plan.search["sites"] == {"traced": 2, "shortlisted": 1}
    assert len(plan.warnings) == 2 + len(meshlife.improve(network, sites=[(7.5, 46.5)]).warnings)
    for sites in ([(9.5, 46.5)], [(7.5, 46.7)]):
        with pytest.raises(InputError, match="every site"):
            meshlife.improve(network, sites=sites)


def test_a_gap_between_two_sites_does_not_stop_the_search(tmp_path):
    def ground(x, y):
        return np.where(np.hypot(x - 7.5, y - 46.6) < 0.02, np.nan, level(x, y))

    network = stated(on_terrain(hgt(tmp_path, ground), [(7.45, 46.5), (7.55, 46.5)]))
    plan = meshlife.improve(network, sites=[(7.4, 46.6), (7.6, 46.6)], **QUICK)
    assert plan.search["sites"] == {"traced": 2, "shortlisted": 1}


def test_too_many_sites_are_refused(parted):
    with pytest.raises(LimitError, match="50,000"):
        meshlife.improve(parted, sites=scattered(50_001, 1))


@pytest.mark.parametrize("write", [geojson, kml])
def test_an_outline_with_a_hole_keeps_the_relay_off_the_summit(parted, short_list, tmp_path, write):
    path = write(tmp_path / "land", square(7.45, 46.45, 0.1), square(7.49, 46.49, 0.02))
    inside = read_outline(path).holds(np.array([(7.46, 46.46), (7.5, 46.5), (7.4, 46.5)]))
    assert inside.tolist() == [True, False, False]
    for sites in (None, [(7.5, 46.5), (7.5, 46.512), (7.5, 46.56)]):
        plan = meshlife.improve(parted, add_relays=1, sites=sites, within=path, **QUICK)
        off = np.abs(np.subtract(plan.changes[0].position, (7.5, 46.5))).max()
        assert 0.00999 <= off <= 0.05


def test_a_plot_smaller_than_a_cell_has_a_site(parted, tmp_path):
    plot = geojson(tmp_path / "plot.geojson", square(7.5002, 46.5002, 0.0002))
    plan = meshlife.improve(parted, add_relays=1, within=plot, **QUICK)
    assert plan.changes[0].position == pytest.approx([7.5003, 46.5003])


def test_an_outline_needs_no_terrain(tmp_path):
    places = [(7.0, 46.0), (7.002, 46.0)]
    network = meshlife.Network.build(["a", "b"], positions=places, geographic=True)
    network = stated(network.with_sinks(["a"]).with_range("100 m"))
    plot = geojson(tmp_path / "plot.geojson", square(7.00095, 46.0003, 0.0001))
    [change] = meshlife.improve(network, add_relays=1, within=plot, **QUICK).changes
    assert read_outline(plot).holds(np.array([change.position])).all()
    assert change.ground_m is None


def test_an_outline_that_cannot_serve_is_refused(parted, tmp_path):
    far = geojson(tmp_path / "far.geojson", square(46.4, 7.4, 0.1))
    in_metres = meshlife.Network.build("ab", positions=[(0, 0), (9, 0)]).with_range("5 m")
    by_range = parted.without_settings("radio").with_range("1 km")
    cases = [(parted, {}), (parted, {"sites": [(7.5, 46.5)]}), (parted, {"upgrade": 1})]
    for network, options in [*cases, (in_metres, {}), (by_range, {})]:
        with pytest.raises(InputError, match="--within"):
            meshlife.improve(network, within=far, **options)


@pytest.mark.parametrize("relays", [0, 1])
def test_a_plan_with_masts_is_what_its_scenario_gives(hills, tmp_path, relays):
    network = on_terrain(hills, scattered(20, 3), preset="lora-shortfast")
    network = stated(network.with_requirement("at_least=50%"))
    options = {"upgrade": 2, "upgrade_to": {"mast": "25 m"}, "add_relays": relays, "at": "2 years"}
    plan = meshlife.improve(network, **options, **QUICK)
    assert [change.mast_m for change in plan.changes if change.kind == "upgrade"] == [25, 25]
    assert plan.gain.low > 0
    plan.save(tmp_path / "plan.toml")
    assert "[[links]]" not in (tmp_path / "plan.toml").read_text()
    again = meshlife.assess(meshlife.read(tmp_path / "plan.toml"), at="2 years", **QUICK)
    assert again.works[-1].value == plan.after.works[-1].value


def test_the_best_mast_of_all_is_offered(hills):
    network = stated(on_terrain(hills, scattered(30, 4), preset="lora-shortfast"))

    def cut_off(one):
        return sampling.outcomes(Problem.of(one), 0.0, 8192, 7).cut_off.mean()

    gains = {
        node: cut_off(network) - cut_off(network.with_nodes([node], mast=20).relinked())
        for node in network.ids.tolist()
    }
    plan = meshlife.improve(network, upgrade=1, upgrade_to=["mast=20m"], at=0, **QUICK)
    assert plan.search["candidates"]["upgrade"] == 12
    assert any("30" in said and "12" in said and "masts" in said for said in plan.assumptions)
    assert gains[plan.changes[0].id] >= 0.9 * max(gains.values())


def test_masts_are_offered_unasked_and_need_terrain(parted, short_list):
    plan = meshlife.improve(parted, **QUICK)
    assert plan.search["candidates"]["upgrade"] == 4
    assert plan.goal.figure == "cut_off"
    with pytest.raises(InputError, match="--terrain"):
        meshlife.improve(parted.without_settings("radio"), upgrade_to={"mast": 10})


@pytest.mark.parametrize("sinks", [["town-hall"], []])
def test_one_hilltop_lets_the_valley_outlive_any_router(valley, sinks):
    network = meshlife.read(valley, unsure="none")
    if not sinks:
        network = replace(
            network.with_nodes(["town-hall"], role="router"), requirement=Requirement()
        )
    plan = meshlife.improve(network, goal="single_points", add_relays=3, **QUICK)
    assert plan.single_points["before"]["names"] == ["north-peak"]
    assert plan.single_points["after"]["count"] == plan.single_points["unreached"]["count"] == 0
    assert [change.worthwhile for change in plan.changes] == [True]
    after = plan.to_network()
    likely = nx.Graph(after.ends[after.link_values("up") >= 0.5].tolist())
    routers = set(np.flatnonzero(after.roles != LEAF).tolist())
    assert nx.is_biconnected(likely.subgraph(routers))
    assert all(len(routers & set(likely[leaf])) > 1 for leaf in set(likely) - routers)
    assert "north-peak" in plan.to_text()


def test_single_points_are_a_goal_without_terrain_too(tmp_path):
    links = [("gw", "a"), ("a", "b"), ("b", "c")]
    chain = meshlife.Network.from_links(links, sinks=["gw"], up=0.9)
    plan = meshlife.improve(chain, goal="single_points", add_links=3)
    assert [change.ends for change in plan.changes] == [["gw", "c"]]
    plan.save(tmp_path / "plan.json")
    assert meshlife.load_result(tmp_path / "plan.json").to_text() == plan.to_text()
    safe = meshlife.improve(plan.to_network(), goal="single_points", add_links=3)
    assert not safe.changes


@pytest.mark.parametrize("upgrade", [{"upgrade": 1}, {"upgrade_to": {"up": 0.99}}])
def test_an_upgrade_that_cannot_bypass_a_single_point_is_refused(upgrade):
    chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    with pytest.raises(InputError, match="--add-relays"):
        meshlife.improve(chain, goal="single_points", **upgrade)


def test_a_gateway_goes_on_the_hill(parted):
    network = parted.with_settings("radio", preset="lorawan-eu868").relinked()
    plan = meshlife.improve(network, add_sinks=1, goal="delivery", **QUICK)
    assert plan.changes[0].mast_m == 8  # as the present gateway
    assert plan.before.delivery["share"][0].value < 0.5 < plan.after.delivery["share"][0].value
    with pytest.raises(InputError, match="--spare"):
        meshlife.improve(network, goal="single_points")


@pytest.mark.parametrize("ending", ["geojson", "kml"])
def test_sites_are_written_for_a_map(parted, tmp_path, ending):
    name = "<b>top</b> & 'co'"
    site = meshlife.Network.build([name], positions=[(7.5, 46.5)], geographic=True)
    meshlife.improve(parted, sites=site, **QUICK).save(path := tmp_path / f"sites.{ending}")
    back = meshlife.read(path)
    assert back.ids.tolist() == [f"relay-{name}"]
    assert back.positions.tolist() == [[7.5, 46.5, 0]]
    assert back.node_values("mast").tolist() == [5]


def test_out_writes_sites_by_its_ending(valley, tmp_path):
    out = tmp_path / "sites.geojson"
    flags = ["--add-relays", "1", "--unsure", "none", "--runs", "256", "--out", str(out)]
    assert main(["improve", str(valley), *flags]) == 0
    [feature] = json.loads(out.read_text())["features"]
    assert feature["properties"]["ground_m"] > 800
    chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    with pytest.raises(InputError, match="latitude"):
        meshlife.improve(chain, add_links=1).save(out)
