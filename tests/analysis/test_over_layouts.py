"""`--layouts`, against one node that is uniform on a line and in range with chance 0.6."""

import math
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife import InputError, LimitError, Network
from meshlife.analysis.layouts import intervals
from meshlife.analysis.layouts.sampling import Layouts
from meshlife.analysis.study import Study
from meshlife.model.layouts import ONE_LAYOUT
from meshlife.model.units import YEAR

LINE = Network.build([]).with_settings("layout", nodes=1, area=[100, 0], sink=(0, 0))
WEARING = LINE.with_defaults(node={"life": "exponential(1 year)"}).with_range(60)
IN_ROUNDS = (
    LINE.with_defaults(node={"battery": "0.05 J"})
    .with_settings("radio", preset="first-order")
    .with_settings("routing", round="1 s", policy="direct")
    .relinked()
)


def distances(count, seed=0):
    return np.array([LINE.layout.positions(seed, number)[1, 0] for number in range(count)])


def spread(result, name):
    return next(one for one in result.layouts.figures if one.name == name)


def is_near(estimate, truth):
    return abs(estimate.value - truth) < 5 * estimate.stderr


def test_figures_and_the_share_of_variance_agree_with_the_closed_form():
    result = meshlife.assess(WEARING, layouts=400, runs=32, at=[0, YEAR])
    linked = distances(400) <= 60
    assert np.array_equal(spread(result, "works").means, linked)
    assert is_near(result.mttf_s, 0.6 * YEAR)
    assert is_near(result.median_s, math.log(1.2) * YEAR)
    assert is_near(result.works[1], 0.6 / math.e)
    assert is_near(result.cut_off[1], 0.4 / math.e)
    # Between layouts the variance is p(1 - p), and within them p. One life has p(2 - p).
    assert result.mttf_s.stderr == pytest.approx(YEAR * math.sqrt((0.24 + 0.6 / 32) / 400), rel=0.1)
    assert spread(result, "mttf_s").between_share == pytest.approx(0.24 / 0.84, abs=0.05)
    assert spread(result, "works").between_share == 1
    assert (spread(result, "mttf_s").low, len(result.nodes)) == (0, 0)
    assert ONE_LAYOUT.text not in result.warnings
    curve = result.charts[0].series[0]
    assert np.abs(curve.y - linked.mean() * np.exp(-curve.x / YEAR)).max() < 0.02


@pytest.mark.parametrize(("count", "chance"), [(8, 0.6), (40, 0.6), (40, 0.97)])
def test_intervals_cover_the_truth(count, chance):
    rng, covered = np.random.default_rng(1), []
    for _ in range(300):
        places, lives = rng.random((count, 1)), rng.exponential(size=(count, 16))
        own, other = (places < chance) * lives, (places < chance - 0.3) * lives
        start = intervals.bounded_means((own > 0).mean(axis=1, keepdims=True)).item(0)
        later = intervals.bounded_means((own > 1).mean(axis=1, keepdims=True)).item(0)
        cases = [
            (intervals.mean_of(own.mean(axis=1)), chance),
            (start, chance),
            (later, chance / math.e),
            (intervals.quantile_of(own, 0.5), math.log(2 * chance)),
            (intervals.gain_of((own - other).mean(axis=1), 1.0), 0.3),
        ]
        covered.append([found.low <= truth <= found.high for found, truth in cases])
    assert np.mean(covered, axis=0).min() > 0.9  # 95%, less four standard errors


@pytest.mark.parametrize("count", [20, 100])
def test_a_chance_near_one_is_covered_where_layouts_hardly_differ(count):
    found = intervals.bounded_means(np.random.default_rng(1).binomial(64, 0.99, (count, 2000)) / 64)
    assert np.mean((found.low <= 0.99) & (found.high >= 0.99)) > 0.93  # 95%, less four errors


def test_the_middle_of_the_layouts_leaves_chance_out():
    rng = np.random.default_rng(2)
    lives = rng.normal(100, 1, (4000, 1)) + rng.normal(0, 4, (4000, 8))
    found = intervals.spread_of(lives.mean(axis=1), lives.var(axis=1, ddof=1), 8)
    assert found.between_share == pytest.approx(1 / 17, abs=0.015)
    assert (found.low, found.high) == pytest.approx((98.04, 101.96), abs=0.4)


def test_layouts_that_all_agree_prove_no_certainty():
    result = meshlife.assess(WEARING.with_range(200), layouts=20, at=0)
    assert (result.works[0].value, result.works[0].method) == (1, "simulated")
    assert result.works[0].low == pytest.approx(20 / (20 + 1.96**2), abs=1e-3)
    never = meshlife.assess(WEARING.with_range("1 mm"), layouts=20)
    assert (never.mttf_s.value, never.mttf_s.high) == (0, math.inf)


def test_endless_lives_have_no_mean_and_no_gain():
    lasting = LINE.with_defaults(node={"up": 0.5})
    result = meshlife.compare([lasting.with_range(60), lasting.with_range(90)], layouts=100)
    assert result.designs[0].mttf_s.unbounded
    assert spread(result.designs[0], "mttf_s").between_share is None
    assert result.designs[1].gain.mttf_s is None
    assert is_near(result.designs[1].gain.works[0], 0.15)


def test_gains_are_the_paired_t_test_of_shared_layouts_and_lives():
    result = meshlife.compare([WEARING, WEARING.with_range(80)], layouts=40, runs=8, seed=3)
    near, far = (spread(design, "mttf_s").means for design in result.designs)
    places = distances(40, seed=3)
    assert np.array_equal(far != near, (places > 60) & (places <= 80))
    assert len(set(near[near > 0])) == np.count_nonzero(near)  # each layout has its own lives
    gain, test = result.designs[1].gain.mttf_s, stats.ttest_rel(far, near)
    assert (gain.low, gain.high) == pytest.approx(test.confidence_interval(), rel=1e-3)


def test_rounds_agree_with_the_hand_calculation_in_every_layout():
    result = meshlife.compare(IN_ROUNDS, routing=["direct", "leach"], layouts=20)
    direct, leach = result.designs
    rounds = np.ceil(0.05 / (2000 * (50e-9 + 100e-12 * distances(20) ** 2)))
    assert np.array_equal(spread(direct, "first_death_s").means, rounds)
    assert direct.rounds.last_death_s.value == pytest.approx(rounds.mean())
    assert leach.gain.rounds.last_death_s.value == 0  # a lone head has nothing to fuse
    shares = [spread(design, "first_death_s").between_share for design in result.designs]
    assert (direct.layouts.runs, shares) == (1, [1, None])
    live = result.charts[0].series[0]
    assert live.y == pytest.approx([(rounds > number).mean() for number in live.x])


def test_a_scheme_in_python_sees_each_layout_on_one_thread():
    threads = set()

    def straight(state):
        threads.add(threading.get_ident())
        return np.full(len(state.alive), state.sink)

    direct = meshlife.assess(IN_ROUNDS, layouts=40, at=0)
    layouts = meshlife.assess(IN_ROUNDS, layouts=40, at=0, routing=straight, threads=4)
    assert layouts.first_death_s == direct.first_death_s
    assert len(threads) <= 3  # the caller's, the layouts', and the example's


CELL = {"battery": "1 J", "idle_power": "1 mW"}
SUNLIT = {"panel": "10 W", "battery": "100 Wh", "idle_power": "1 mW"}


def test_batteries_run_flat_whether_linked_or_not():
    result = meshlife.assess(LINE.with_defaults(node=CELL).with_range(60), layouts=10, runs=2)
    assert result.first_death_s.value == pytest.approx(1000, rel=1e-3)
    assert result.mttf_s.value == pytest.approx(1000 * (distances(10) <= 60).mean(), rel=1e-3)


def test_visits_give_the_availability_of_all_layouts():
    visited = WEARING.with_settings("maintenance", every="1 year")
    result = meshlife.assess(visited.with_settings("costs", node=100, visit=7), layouts=12)
    expected = (distances(12) <= 60).mean() * (1 - 1 / math.e)
    assert result.maintenance.availability.value == pytest.approx(expected, abs=0.04)
    assert result.maintenance.nodes_per_visit.value == pytest.approx(1 - 1 / math.e, abs=0.06)
    nodes, cost = result.maintenance.nodes_per_visit, result.maintenance.cost_per_year
    assert (cost.value, cost.stderr) == pytest.approx((7 + 100 * nodes.value, 100 * nodes.stderr))


def test_lives_that_outlast_the_visits_followed_give_a_lower_bound():
    lasting = LINE.with_defaults(node={"life": "fixed(1e6 years)"}).with_range(60)
    result = meshlife.assess(
        lasting.with_settings("maintenance", every="1 year", horizon="2 years"), layouts=6, runs=2
    )
    assert result.maintenance.outlasted == pytest.approx((distances(6) <= 60).mean())
    assert result.mttf_s.high == math.inf


def test_the_horizon_of_an_aged_point_holds_for_the_whole_sweep():
    worn = WEARING.with_defaults(node={"life": "weibull(6 years, 2)"})
    visited, ages = worn.with_settings("maintenance", every="1 year"), ["0 s", "3 years"]
    result = meshlife.sweep(visited, vary={"node.age": ages}, layouts=2, runs=2, at=0)
    assert [one.maintenance.horizon_s for one in result.designs] == [10 * YEAR] * 2


def test_solar_lives_that_outlast_the_weather_give_a_lower_bound():
    sunlit = LINE.with_defaults(node=SUNLIT).with_settings("weather", latitude=0, years=1)
    result = meshlife.assess(sunlit.with_range(60), layouts=6, runs=2)
    linked = (distances(6) <= 60).mean()
    assert result.sun.availability.value == pytest.approx(linked)
    assert result.sun.by_month == pytest.approx([linked] * 12)
    assert result.mttf_s.low <= 2 * YEAR * linked
    assert result.mttf_s.high == math.inf


@pytest.mark.parametrize(("need", "works"), [("delivery=40%", 1), ("delivery=60%", 0)])
def test_delivery_and_its_requirement_follow_each_layout(need, works):
    lossy = WEARING.with_defaults(link={"pdr": 0.5}).with_settings("routing", retries=0)
    result = meshlife.assess(lossy, require=need, layouts=6, runs=2, at=0)
    linked = (distances(6) <= 60).mean()
    assert result.delivery["share"][0].value == pytest.approx(0.5 * linked)
    assert result.works[0].value == pytest.approx(works * linked)


@pytest.mark.parametrize("preset", ["cc2538", "lorawan-eu868"])
def test_a_member_has_the_links_of_its_own_places(preset):
    side = 20_000 if "lorawan" in preset else 200
    field = WEARING.with_range(side).with_settings("layout", nodes=8, area=side)
    field = field.with_settings("radio", preset=preset, environment="rooftop").relinked()
    layouts = pickle.loads(pickle.dumps(Layouts.of(Study.of(field).simulator, 5, seed=1)))
    member = layouts.simulator(4).network
    fresh = field.with_nodes(field.layout.ids, position=field.layout.positions(1, 4)).relinked()
    assert np.array_equal(member.ends, fresh.ends)
    assert np.array_equal(member.link_values("up"), fresh.link_values("up"))
    assert not np.array_equal(member.positions, field.positions)


def test_numbers_do_not_depend_on_threads_or_on_later_layouts():
    one, three = (meshlife.assess(WEARING, layouts=50, runs=4, threads=n) for n in (1, 3))
    assert one.to_dict() == three.to_dict()
    fewer = meshlife.assess(WEARING, layouts=7, runs=4)
    assert np.array_equal(spread(fewer, "mttf_s").means, spread(one, "mttf_s").means[:7])


def test_ctrl_c_keeps_the_finished_layouts_paired():
    def interrupt(done, planned):
        raise KeyboardInterrupt

    result = meshlife.compare([WEARING, WEARING], layouts=500, runs=2, progress=interrupt)
    counts = {design.layouts.count for design in result.designs}
    assert len(counts) == 1
    assert 2 <= counts.pop() < 500
    assert "Interrupted" in result.warnings[0]


def test_what_is_not_used_is_named():
    unsure = WEARING.with_settings("unsure", **{"node.life": "1 year..2 years"})
    result = meshlife.assess(unsure, require="x: reach=all", layouts=2, runs=2)
    assert not hasattr(result, "plausible")
    assert all(part in result.warnings[0] for part in ("[unsure]", "named requirements"))


def test_links_changed_by_hand_are_made_anew_in_every_layout_with_a_warning():
    edited = WEARING.with_range(200).with_links([("sink", "n1")], up=0)
    result = meshlife.assess(edited, layouts=2, runs=2, at=0)
    assert result.works[0].value == 1
    assert "by hand" in result.warnings[0]


@pytest.mark.parametrize("flag", ["--handout", "--schedule", "--links-csv"])
def test_files_about_one_layout_are_refused_by_name(cli, flag):
    meshlife.write(WEARING, "line.toml")
    path = Path("out.html" if flag == "--handout" else "out.csv")
    run = cli("assess", "line.toml", "--layouts", "2", flag, str(path))
    assert (run.code, flag in run.err, path.exists()) == (2, True, False)


def test_times_have_their_dates_once_the_day_is_named():
    result = meshlife.assess(WEARING.with_today("2027-01-02"), layouts=2, runs=2, at="1 year")
    assert "2028-01-02" in str(result)


def test_a_result_over_layouts_has_no_handout(tmp_path):
    with pytest.raises(InputError, match="many layouts"):
        meshlife.assess(WEARING, layouts=2, runs=2).save_handout(tmp_path / "out.html")


@pytest.mark.parametrize(
    ("options", "error", "said"),
    [
        ({"layouts": 1}, InputError, "layouts"),
        ({"layouts": 10_001}, LimitError, "10,000"),
        ({"runs": 10**7}, LimitError, "runs"),
        ({"precision": "1%"}, InputError, "precision"),
        ({"method": "exact"}, InputError, "exact"),
        ({"without": ["n1"]}, InputError, "--without"),
        ({"routing": ["min_hop", "fixed"]}, InputError, "compare"),
        ({"network": WEARING.without_settings("layout")}, InputError, r"no \[layout\]"),
    ],
)
def test_what_cannot_be_done_is_refused(options, error, said):
    with pytest.raises(error, match=said):
        meshlife.assess(**{"network": WEARING, "layouts": 4, **options})


def test_the_commands_fit_a_screen_and_write_their_files(cli):
    meshlife.write(WEARING, "line.toml")
    sweep = "sweep", "line.toml", "--vary", "layout.sink=(0,0),(50,0)", "--vary", "layout.nodes=1,2"
    for command in (("assess", "line.toml"), ("compare", "line.toml", "line.toml"), sweep):
        name = command[0]
        files = "--json", f"{name}.json", "--csv", f"{name}.csv"
        run = cli(*command, "--layouts", "10", "--runs", "4", "--at", "0", *files)
        assert run.code == 0, run.err
        assert len(run.out.splitlines()) <= 24
    assert cli("report", "assess.json", "--html", "page.html").code == 0
    assert "10 random layouts" in Path("page.html").read_text(encoding="utf-8")
    table = np.genfromtxt("assess.csv", delimiter=",", names=True)
    assert np.array_equal(table["works_0"], distances(10) <= 60)
    points = meshlife.load_result("sweep.json").designs
    assert [one.network.nodes for one in points] == [2, 3, 2, 3]
    assert [one.works[0].value for one in points[::2]] == [table["works_0"].mean(), 1]
