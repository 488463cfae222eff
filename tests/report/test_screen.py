"""One screen: it always fits, loses nothing in silence, and claims no more than its inputs."""

import json
import random
import re
from pathlib import Path

import pytest
from rich.cells import cell_len

import meshlife
from meshlife.report import screen, terminal
from meshlife.report.document import Document, Heading, Table, Text, describe
from meshlife.report.views.assess import budget, sections, work_order
from meshlife.report.views.ranges import chance_range
from meshlife.report.wording import amount_with_error, duration

YEARS = re.compile(r"\d years?\b")


def fits(text):
    lines = text.splitlines()
    return len(lines) <= 24 and max(map(len, lines)) <= 100


def kinds(result):
    return [guess.kind for guess in result.guesses]


def placed(tmp_path, **reading):
    path = tmp_path / "nodes.csv"
    path.write_text("id,x,y\ngw,0,0\na,10,0\nb,20,0\n", encoding="utf-8")
    return meshlife.read(path, **{"sink": "gw"} | reading)


@pytest.mark.parametrize("seed", range(12))
def test_any_document_fits_and_counts_what_it_leaves_out(seed):
    rng = random.Random(seed)

    def sentences():
        return " ".join("Word " + "word " * rng.randrange(25) + "end." for _ in range(1, 4))

    def block():
        rows = [["a", str(row)] for row in range(rng.randrange(1, 60))]
        return rng.choice([Heading("Title"), Text(sentences()), Table(["x", "y"], rows)])

    whole = Document(
        "The answer.",
        [block() for _ in range(rng.randrange(8))],
        [sentences() for _ in range(rng.randrange(1, 12))],
        [sentences() for _ in range(rng.randrange(12))],
        next_step="Do this.",
    )
    shown, footer = screen.fitted(whole, terminal._height)
    assert terminal._height(shown, footer) <= 24
    assert (shown.headline, shown.next_step) == (whole.headline, whole.next_step)
    assert shown.warnings
    assert all(map(str.startswith, whole.warnings, shown.warnings))
    lacking = [len(getattr(whole, k)) - len(getattr(shown, k)) for k in ("warnings", "assumptions")]
    assert [int(number) for number in re.findall(r"\d+", footer)] == [n for n in lacking if n]
    for kept, given in zip(shown.blocks, whole.blocks, strict=False):
        if isinstance(kept, Table):
            assert len(kept.rows) + kept.omitted == len(given.rows)


def test_a_short_document_is_left_whole():
    whole = Document("The answer.", [Text("Why.")], ["Beware."], ["Given."])
    shown, footer = screen.fitted(whole, terminal._height)
    assert (list(shown.blocks), list(shown.assumptions), footer) == ([Text("Why.")], ["Given."], "")


@pytest.mark.parametrize("more", [{}, {"without": ["a"]}, {"at": "3 years"}])
def test_an_invented_life_gives_years_only_in_full(tmp_path, more):
    result = meshlife.assess(placed(tmp_path, range="12 m"), runs=64, **more)
    assert not YEARS.search(str(result))
    assert YEARS.search(result.to_text(full=True))
    assert result.summary["invented_life"]


def test_full_prints_every_assumption(cli):
    cli("example", "site")
    quick = "assess", "site.toml", "--runs", "64"
    full = " ".join(cli(*quick, "--full").out.split())
    assert all(text in full for text in cli(*quick, "--json", "-").json["assumptions"])
    assert fits(cli(*quick).out)


def test_stated_links_and_lives_are_no_guess():
    chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
    result = meshlife.assess(chain.with_defaults(node={"life": "exponential(2 years)"}), runs=64)
    assert kinds(result) == []
    assert kinds(meshlife.assess(chain.with_defaults(link={"up": 0.9}), runs=64)) == ["hardware"]
    one_life = chain.with_nodes(["a"], life="exponential(2 years)")
    assert kinds(meshlife.assess(one_life, runs=64)) == []


def test_a_life_past_the_shelf_life_says_so_first(tmp_path):
    network = placed(
        tmp_path, radio="cc2652r,factory", protocol="tsch", battery="ls33600", report_every="1 h"
    )
    result = meshlife.assess(network, runs=64)
    assert result.median_s.value > 10 * 365.25 * 86400
    assert kinds(result) == ["hardware", "shelf_life", "presets"]
    as_stated = meshlife.assess(network.with_settings("unsure", sources=False), runs=64)
    ranged, plain = (" ".join(str(one).split("\n\n")[0].split()) for one in (result, as_stated))
    assert all(guess.condition in plain for guess in as_stated.guesses)
    # The range stands for the presets, and it passes the shelf life too.
    assert [guess.condition in ranged for guess in result.guesses] == [True, True, False]


def test_a_mean_harvest_is_the_first_guess(tmp_path):
    network = placed(tmp_path, range="12 m").with_defaults(
        node={"battery": "10 Wh", "idle_power": "40 mW", "harvest_power": "200 mW"}
    )
    assert kinds(meshlife.assess(network, runs=64))[0] == "harvest"


def test_a_hop_limit_that_does_not_count_is_a_guess(tmp_path):
    limited = {"range": "12 m", "max_hops": 1, "node_up": 0.9}
    assert kinds(meshlife.assess(placed(tmp_path, **limited), runs=64)) == ["range"]
    sinkless = placed(tmp_path, sink=(), **limited)
    assert kinds(meshlife.assess(sinkless, runs=64)) == ["range", "hop_limit"]


def test_an_assumption_is_given_once(tmp_path):
    network = placed(tmp_path, radio="cc2652r,factory", protocol="tsch", battery="ls14500")
    network = network.with_settings("radio", tx_power="8 dBm").with_nodes(["b"], protocol="zigbee")
    assumptions = meshlife.assess(network, runs=64).assumptions
    assert len(set(assumptions)) == len(assumptions)


@pytest.mark.parametrize(("value", "high"), [(0, 0.01), (0.4, 2.4), (0.0002, 0.002), (0.6, 2.0)])
def test_a_count_never_reads_as_negative(value, high):
    text = amount_with_error({"value": value, "low": 0.0, "high": high, "method": "simulated"})
    assert high <= float(text.removeprefix("under ")) <= 2 * high


def test_a_range_is_named_with_the_hop_counts_that_it_fits(cli, data):
    path = data / "meshtastic" / "nodes_in_mesh.json"
    out = cli("assess", path, "--range", "10km", "--runs", "64").out
    assert {"10", "km", "28%"} <= set(out.splitlines()[0].split())


@pytest.mark.parametrize("folder", ["zigbee2mqtt", "zha", "openthread", "cooja", "k7", "sndlib"])
def test_real_files_fit_one_screen_without_years(cli, data, folder):
    facts = json.loads((data / "facts.json").read_text(encoding="utf-8"))
    paths = [data / name for name in facts if name.startswith(f"{folder}/")]
    assert paths
    for path in paths:
        assert fits(cli("inspect", path).out), path
        out = cli("assess", path, "--runs", "64", "--method", "simulate").out
        assert fits(out) and not YEARS.search(out), out


def test_nodes_of_one_name_are_told_apart():
    network = meshlife.Network.build(
        ["gw", "r1", "r2", "a", "b"],
        [(0, 1), (0, 2), (1, 3), (2, 4)],
        names=["Hub", "Bulb", "Bulb", "Switch", "Door"],
        roles=["sink", "router", "router", "leaf", "leaf"],
    )
    result = meshlife.assess(network, runs=64)
    names = [point["name"] for point in result.summary["weak_points"] if point["strands"]]
    assert sorted(names) == ["Bulb (r1)", "Bulb (r2)"]
    assert result.nodes["r1"]["name"] == "Bulb"


def test_the_worst_single_point_is_named_where_others_lose_more_pairs():
    # The chain's inner nodes part many pairs, but only the clique is the largest cluster.
    clique = [(f"c{a}", f"c{b}") for a in range(20) for b in range(a)]
    chain = [(f"p{n}", f"p{n + 1}") for n in range(18)]
    result = meshlife.assess(meshlife.Network.from_links([*clique, *chain, ("c0", "end")]), runs=64)
    assert [p["id"] for p in result.summary["weak_points"] if p["strands"]] == ["c0"]
    assert "c0" in str(result)


def words(result):
    return " ".join(str(result).split())


def test_a_what_if_is_not_blamed_for_nodes_that_were_cut_off_already():
    links = [("gw", "a"), ("a", "behind"), ("gw", "spare"), ("isle1", "isle2")]
    network = meshlife.Network.from_links(links, sinks=["gw"]).with_requirement("at_least=1")
    harmless = meshlife.assess(network, without=["spare"], runs=64)
    assert harmless.what_if["newly_cut_off"] == {"count": 0, "names": []}
    harmful = meshlife.assess(network, without=["a"], runs=64)
    assert harmful.what_if["newly_cut_off"] == {"count": 1, "names": ["behind"]}
    assert harmful.summary["cut_off_already"]["count"] == 3
    shown = describe(harmful.to_dict())
    assert "3" not in shown.headline and "behind" in shown.next_step

    released = harmful.to_dict()
    del released["what_if"]["newly_cut_off"], released["summary"]["single_point_sinks"]
    assert "3" in describe(released).headline


@pytest.mark.parametrize("node", [{}, {"life": "exponential(2 years)"}])
def test_sinks_are_counted_past_the_list_of_weak_points(node):
    links = [(f"g{n}", f"n{n}") for n in range(17)] + [("n0", "end")]
    network = meshlife.Network.from_links(links, sinks=[f"g{n}" for n in range(17)])
    result = meshlife.assess(network.with_defaults(node=node), runs=64)
    assert (result.summary["single_points"], result.summary["single_point_sinks"]) == (1, 17)
    shown = describe(result.to_dict())
    [table] = [block for block in shown.brief if isinstance(block, Table)]
    assert len(table.rows) + table.omitted == 18
    assert re.search(r"\b18\b|17 of the 17", shown.headline)


@pytest.mark.parametrize("example", ["site", "visits"])
def test_every_time_that_was_asked_for_is_on_the_screen(cli, example):
    cli("example", example)
    days = [9000, 7000, 8000, *range(11, 20)]
    times = [f"{day} days" for day in days]
    result = meshlife.assess(meshlife.read(f"{example}.toml"), at=times, runs=64)
    assert all(duration(day * 86400) in words(result) for day in days)


def test_a_long_polynomial_leaves_room_for_the_weak_points():
    links = [(f"r{n}", f"r{(n + 1) % 150}") for n in range(150)] + [("r9", "spur")]
    ring = meshlife.Network.from_links(links, sinks=["r0"]).with_requirement("reach=r70")
    result = meshlife.assess(ring.with_defaults(link={"up": 0.99}), polynomial="links", runs=64)
    assert "spur" in str(result) and fits(str(result))


def test_a_stated_requirement_is_on_the_screen_without_a_life(tmp_path):
    network = placed(tmp_path, range="25 m", max_hops=7)
    assert "7 hops" in words(meshlife.assess(network, runs=64))


@pytest.mark.parametrize("letter", ["温", "\u202e"])
def test_names_of_any_width_fit(letter):
    ids = [f"n{n}" for n in range(12)]
    links = [(n, n + 1) for n in range(11)]
    names = [name + letter * 90 for name in ids]
    network = meshlife.Network.build(ids, links, names=names, roles=["sink"] + ["router"] * 11)
    result = meshlife.assess(network, require="reach=n1,n2,n3,n4", without=ids[2:10:2], runs=64)
    lines = str(result).splitlines()
    assert len(lines) <= 24 and max(map(cell_len, lines)) <= 100


def test_only_its_own_range_is_no_guess_in_a_simulation(data):
    path = data / "cooja" / "old_sics_rss2-rpl-udp.csc"
    assert kinds(meshlife.assess(meshlife.read(path), runs=64)) == []
    assert kinds(meshlife.assess(meshlife.read(path, range="30 m"), runs=64)) == ["range"]


def test_a_scenario_that_names_a_sink_still_takes_whole_numbers_as_positions(tmp_path):
    (tmp_path / "xy.txt").write_text("1 1\n2 1\n3 1\n4 1\n", encoding="utf-8")
    scenario = tmp_path / "site.toml"
    text = 'source = "xy.txt"\nrange = "1 m"\n[nodes.1]\nrole = "sink"\n'
    scenario.write_text(text, encoding="utf-8")
    assert meshlife.read(scenario).positions[:, 0].tolist() == [1, 2, 3, 4]


def test_no_warning_of_visits_gives_years_of_an_invented_life():
    star = meshlife.Network.from_links([("gw", f"n{n}") for n in range(6)], sinks=["gw"])
    visited = star.with_requirement("at_least=1").with_settings("maintenance", every="6 months")
    result = meshlife.assess(visited, method="simulate", runs=64)
    assert result.maintenance.outlasted == 1
    assert not YEARS.search(str(result))
    assert any("outage in" in text for text in result.assumptions)


def star(**defaults):
    network = meshlife.Network.from_links([("hub", leaf) for leaf in "abc"], sinks=["hub"])
    return network.with_defaults(**defaults)


def test_a_sink_that_sets_the_life_is_named_as_the_cause():
    lasting = {"life": "exponential(50 years)"}
    weak = meshlife.assess(star(node=lasting, sink={"life": "exponential(1 year)"}), runs=64)
    assert sections.common_cause(weak.to_dict())["node"] == "hub"
    assert "hub" in describe(weak.to_dict()).next_step
    assert sections.common_cause(meshlife.assess(star(node=lasting), runs=64).to_dict()) is None


@pytest.mark.parametrize(("battery", "stale"), [("1000 J", False), ("100000 J", True)])
def test_cells_that_visits_seldom_change_pass_their_shelf_life(battery, stale):
    network = star(node={"battery": battery, "idle_power": "0.1 mW"})  # 116 days, or 32 years
    result = meshlife.assess(network.with_settings("maintenance", every="1 year"), runs=64)
    assert ("shelf_life" in kinds(result)) == stale


def test_a_scenario_written_from_a_scan_is_still_a_scan(tmp_path):
    scan = meshlife.read(Path(__file__).parents[1] / "formats" / "samples" / "zigbee2mqtt.json")
    meshlife.write(scan, tmp_path / "home.toml")
    assert kinds(meshlife.assess(meshlife.read(tmp_path / "home.toml"), runs=64)) == [
        "unseen_links"
    ]


def test_a_design_that_never_ages_wins_only_on_a_guess():
    designs = {"a": star(node={"up": 0.9}), "b": star(node={"life": "exponential(5 years)"})}
    assert kinds(meshlife.compare(designs, runs=64)) == ["hardware"]


def test_an_endless_life_is_judged_late():
    lives = {"short": "fixed(200 days)", "long": "fixed(6 years)", "endless": "never"}
    result = meshlife.compare({name: star(node={"life": law}) for name, law in lives.items()})
    assert "endless is best" in describe(result.to_dict()).headline


def test_essential_blocks_outlast_other_blocks_and_all_warnings_but_the_first():
    asked = [Text(f"Verdict {n}.", essential=True) for n in range(16)]
    blocks = [Text("Size."), *asked[:8], Heading("More"), Text("Why."), *asked[8:]]
    warnings = [f"Warning {n}." for n in range(8)]
    shown, footer = screen.fitted(Document("The answer.", blocks, warnings), terminal._height)
    assert terminal._height(shown, footer) == 24
    assert (list(shown.blocks), list(shown.warnings)) == (asked, warnings[:2])


@pytest.mark.parametrize("more", [0, 9])
def test_warnings_leave_room_for_each_verdict_the_budget_and_the_next_visit(running, more):
    data = running.to_dict()
    data["warnings"] = [f"Warning {n} is {'very ' * 25}long." for n in range(9)]
    data["requirements"] += [data["requirements"][1] | {"name": f"area{n}"} for n in range(more)]
    text = terminal.as_text(data)
    assert fits(text) and "strict" in text.splitlines()[0] and "Warning 0" in text
    upkeep, said = data["maintenance"], " ".join(text.split())
    assert all(one["name"] in said.partition(".")[2] for one in data["requirements"])
    assert budget.enough(upkeep["total"], "cost_at_most") in said
    assert work_order.gist(data["work_order"]) in said
    assert said.count(upkeep["schedule"][0]["date"]) == 2


def test_a_range_that_leads_replaces_the_figures_as_stated():
    network = star(node={"life": "exponential(5 years)"})
    result = meshlife.assess(network.with_settings("unsure", **{"node.life": "2 years..12 years"}))
    assert result.plausible.inputs[0].span in words(result)
    assert chance_range(result.to_dict()["plausible"]["works"][1]) in words(result)
