"""Policies side by side, what a user sees of rounds, and the outputs that are meant for a paper."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife.analysis.study import Study

SCENARIO = """
format = 1
[layout]
kind = "uniform"
nodes = 20
area = ["50 m", "50 m"]
corner = ["-25 m", "100 m"]
sink = [0, 0]
[defaults.node]
battery = "0.05 J"
[radio]
preset = "first-order"
[routing]
round = "20 s"
policy = "leach"
"""
FIGURES = ("first_death_s", "half_dead_s", "last_death_s", "messages", "readings")


@pytest.fixture
def field(cli):
    Path("field.toml").write_text(SCENARIO)
    return meshlife.read("field.toml")


@pytest.fixture
def pair():
    line = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    return {"line": line, "=ring": line.add_links([("b", "gw")], up=0.9)}


def straight(state):
    return state.sink.copy()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("base", ["direct", "static_clusters"])
def test_gains_are_those_of_the_paired_t_test(field, base):
    result = meshlife.compare(field, routing=[base, "leach"], runs=24, seed=3)
    first, other = (Study.of(field, routing=p).simulator.per_run(24, 3) for p in (base, "leach"))
    for name in FIGURES:
        gain = getattr(result.designs[1].gain.rounds, name)
        interval = stats.ttest_rel(other[name], first[name]).confidence_interval()
        assert gain.value == pytest.approx(np.mean(other[name] - first[name]))
        assert gain.high - gain.low == pytest.approx(interval.high - interval.low, rel=0.01)


def test_an_exact_baseline_does_not_cut_the_runs_short(field):
    result = meshlife.compare(field, routing="direct,leach,static_clusters,pegasis")
    first, *others = result.designs
    assert result.provenance["runs"] >= 128
    for design in others:
        gap = design.rounds.last_death_s.value - first.rounds.last_death_s.value
        assert design.gain.rounds.last_death_s.value == pytest.approx(gap)
    assert [d.gain.rounds.readings.method for d in others] == ["simulated", "simulated", "exact"]


def test_a_function_that_copies_a_baseline_leads_in_nothing(field):
    result = meshlife.compare(field, routing={"base": "direct", "copy": straight}, runs=8)
    gain = result.designs[1].gain.rounds.half_dead_s
    assert [design.name for design in result.designs] == ["base", "copy"]
    assert gain.low < gain.value == 0 < gain.high
    assert "leads" not in repr(result)


def test_the_first_line_names_the_leader_of_each_figure(field):
    result = meshlife.compare(field, routing="min_energy,direct")
    relayed, direct = (design.rounds for design in result.designs)
    assert direct.first_death_s.value > relayed.first_death_s.value
    assert direct.last_death_s.value < relayed.last_death_s.value
    assert "direct leads in first death" in repr(result)
    assert "min_energy leads in last death" in repr(result)


def test_ordinary_policies_match_their_own_assessments(cli):
    cli("example", "site")
    site = meshlife.read("site.toml")
    result = meshlife.compare(site, routing=["min_hop", "fixed"], runs=64)
    alone = meshlife.assess(site, routing="fixed", runs=64)
    assert result.designs[1].mttf_s.value == pytest.approx(alone.mttf_s.value)
    assert result.designs[1].gain.mttf_s.high < 0
    assert result.designs[1].rounds is None


def test_one_policy_holds_for_all_networks(field):
    richer = field.with_defaults(node={"battery": "0.1 J"})
    result = meshlife.compare([field, richer], routing="direct")
    assert [design.rounds.policy for design in result.designs] == ["direct", "direct"]
    assert [design.rounds.energy_j for design in result.designs] == pytest.approx([1, 2])


@pytest.mark.parametrize("routing", ["leach", ["leach", "leach"], {"a": "leach", "b": 3}])
def test_too_few_policies_are_refused(field, routing):
    with pytest.raises(meshlife.InputError):
        meshlife.compare(field, routing=routing)


def test_unfair_starts_are_warned_of(field):
    def warns(of, designs, **options):
        return any(of in text for text in meshlife.compare(designs, runs=2, **options).warnings)

    assert warns("1.1 J in sep", field, routing="leach,sep")
    assert not warns("energy", field.with_settings("routing", advanced=0.1), routing="leach,sep")
    assert warns("differ in length", [field, field.with_settings("routing", round="1 s")])


def test_unlike_rounds_are_told_in_seconds(field):
    slower = field.with_settings("routing", round="40 s")
    result = meshlife.compare([field, slower], routing="direct")
    deaths = result.tidy().query("figure == 'first_death'")
    assert set(deaths["unit"]) == {"s"}
    assert deaths["difference"].iloc[1] == deaths["value"].iloc[0]
    assert "leads" not in repr(result)


def test_a_sweep_has_the_gains_of_a_comparison(field):
    swept = meshlife.sweep("field.toml", vary={"routing.policy": "direct,leach"}, runs=8)
    compared = meshlife.compare(field, routing="direct,leach", runs=8)
    assert swept.designs[1].gain.rounds == compared.designs[1].gain.rounds
    assert swept.tidy()["routing.policy"].unique().tolist() == ["direct", "leach"]
    assert len(swept.paper_figure().axes) == 5


def test_an_assessment_counts_rounds_as_by_hand(field, cli):
    bills = 2000 * (50e-9 + 100e-12 * (field.positions[1:] ** 2).sum(axis=1))
    deaths = np.sort(np.ceil(0.05 / bills)).astype(int)
    out = " ".join(cli("assess", "field.toml", "--routing", "direct").out.split())
    assert f"round {deaths[0]}, half are dead by round {deaths[9]} and all by {deaths[-1]}" in out
    assert f"Readings delivered {(deaths - 1).sum()} " in out
    assert not any(word in out for word in ("minutes", "hop", "links", "--node-life"))


@pytest.mark.parametrize(
    "arguments",
    [
        "assess --without n1 --at 100s",
        "assess --without sink",
        "assess --layouts 3 --runs 2",
        "assess --unsure node.battery=0.04..0.06J --require a:at_least=50% --runs 4",
        "compare --routing leach,direct,min_energy,static_clusters,sep,pegasis --layouts 3",
        "compare --routing leach,direct --unsure node.battery=0.04..0.06J --at 100s --runs 4",
        "sweep --vary routing.heads=5%:50%:16 --runs 2",
        "sweep --vary routing.heads=5% --runs 2",
    ],
)
def test_summaries_fit_a_screen_and_survive_saving(field, cli, arguments):
    command, *flags = arguments.split()
    run = cli(command, "field.toml", *flags, "--json", "saved.json")
    assert run.code == 0, run.err
    assert len(run.out.splitlines()) <= 24
    saved = meshlife.load_result("saved.json")
    assert str(saved).split() == run.out.split()
    assert "First death" in saved.to_text(full=True)
    assert ("no plausible range" in " ".join(run.out.split())) == ("--unsure" in flags)


@pytest.mark.parametrize(
    "arguments",
    [
        "assess --routing leach,direct",
        "assess --rules thread",
        "improve --add-sinks 1",
        "sleep",
        "calibrate --measured field.toml",
        "inspect --link n1 n2",
    ],
)
def test_what_has_no_meaning_in_rounds_is_refused_by_name(field, cli, arguments):
    command, *flags = arguments.split()
    run = cli(command, "field.toml", *flags)
    assert run.code == 2
    assert "rounds" in run.err


def test_the_tidy_table_by_layout_gives_the_pooled_one(field):
    result = meshlife.compare(field, routing="leach,pegasis", layouts=6)
    chosen = "design == 'pegasis' and figure == 'half_dead'"
    [pooled] = result.tidy().query(chosen).itertuples()
    layouts = result.tidy(by_layout=True).query(chosen)
    interval = stats.ttest_1samp(layouts["difference"], 0).confidence_interval()
    assert layouts["layout"].tolist() == list(range(6))
    assert (pooled.unit, pooled.baseline) == ("rounds", "leach")
    assert pooled.value * 20 == pytest.approx(result.designs[1].rounds.half_dead_s.value)
    assert pooled.value == pytest.approx(layouts["value"].mean())
    assert (pooled.difference_low, pooled.difference_high) == pytest.approx(interval, rel=0.01)


def test_the_tidy_table_has_the_numbers_of_the_json(field):
    result = meshlife.compare(field, routing="leach,sep", runs=8, at="400 s")
    design = result.to_dict()["designs"][1]
    own, gain = (
        one | one["rounds"] | {"works": one["works"][0], "cut_off": one["cut_off"][0]}
        for one in (design, design["gain"])
    )
    rows = list(result.tidy().query("design == 'sep'").itertuples())
    assert len(rows) == 10
    for row in rows:
        key, size = (f"{row.figure}_s", 20) if row.unit == "rounds" else (row.figure, 1)
        found = (
            row.value,
            row.low,
            row.high,
            row.difference,
            row.difference_low,
            row.difference_high,
        )
        ends = [
            one[key][end] if key in one else math.nan
            for one in (own, gain)
            for end in ("value", "low", "high")
        ]
        assert np.multiply(found, size) == pytest.approx(ends, nan_ok=True)


def test_the_figure_draws_the_differences_and_is_told_apart_in_grey(field):
    result = meshlife.compare(field, routing="leach,direct,pegasis", layouts=3)
    curves, first_death, *_ = result.paper_figure().axes
    assert len({(line.get_linestyle(), line.get_marker()) for line in curves.lines}) == 3
    assert [line.get_ydata()[0] for line in curves.lines] == [20, 20, 20]
    gains = [design.gain.rounds.first_death_s for design in result.designs[1:]]
    drawn = [segment[:, 0] for segment in first_death.collections[0].get_segments()]
    assert np.array(drawn) == pytest.approx(np.array([[g.low, g.high] for g in gains]) / 20)


def test_methods_state_what_it_takes_to_repeat(field):
    network = field.with_settings("routing", heads="15%").with_settings("radio", amplifier="80 pJ")
    methods = meshlife.compare(network, routing="leach,pegasis", layouts=3, seed=77).methods
    stated = [meshlife.__version__, "seed 77", "3 random layouts", "15%", "80 pJ", "18 of the 20"]
    assert [fact for fact in [*stated, "Lindsey", "(-25 m, 100 m)"] if fact not in methods] == []
    assert "Smaragdakis" not in methods
    assert "--" not in methods


def test_methods_tell_designs_apart_and_claim_no_layout_that_was_changed(field):
    fewer = meshlife.compare([field.without_nodes(["n3"])] * 2, runs=2).methods
    assert "20 nodes, 1 sink included" in fewer
    assert "uniform" not in fewer
    more = field.add_nodes(["relay"], position=(0, 50))
    assert "1 further node" in meshlife.compare([more, more], runs=2).methods
    Path("ranged.toml").write_text(SCENARIO.partition("[defaults.node]")[0])
    near, far = (meshlife.read("ranged.toml", range=metres) for metres in ("110 m", "130 m"))
    methods = meshlife.compare({"near": near, "far": far}, runs=64).methods
    assert "For near, the default range of a node is 110 m" in methods
    assert "For far, the default range of a node is 130 m" in methods


def test_a_life_is_played_twice_at_most_if_none_is_remembered(field, monkeypatch):
    monkeypatch.setattr("meshlife.engines.rounds.engine._REMEMBERED_BYTES", 0)
    started = []

    def counting(state):
        started.append(state.number == 0)
        return state.sink.copy()

    meshlife.compare(field, routing=[counting, "leach", "direct"], runs=20, at=["0 s", "100 s"])
    assert 20 <= sum(started) <= 2 * 20


@pytest.mark.parametrize("flags", [(), ("--layouts", "2")])
def test_a_handout_is_of_one_real_site(field, cli, flags):
    if flags:
        Path("field.toml").write_text(f'range = "110 m"{SCENARIO.partition("[defaults.node]")[0]}')
    run = cli("assess", "field.toml", *flags, "--handout", "h.html")
    assert (run.code, run.out) == (2, "")
    result = meshlife.assess(meshlife.read("field.toml"), layouts=2 if flags else None, runs=2)
    with pytest.raises(meshlife.InputError, match="layouts" if flags else "rounds"):
        result.save_handout("h.html")
    assert not Path("h.html").exists()


def test_rounds_are_offered_nothing_that_they_do_not_use(field, cli):
    meshlife.assess(field, runs=2).save("page.html")
    assert '"Expected loss' not in Path("page.html").read_text()
    template = cli("init", "field.toml", "-o", "-").out
    assert "#range" not in template
    assert "#[[links]]" not in template


def test_any_comparison_can_be_published_again_from_its_file(pair, cli):
    result = meshlife.compare(pair, require="reach=b")
    result.save("pair.json")
    flags = "--tidy", "-", "--methods", "m.txt", "--paper-figure", "f.svg", "--html", "p.html"
    rows = rows_of(cli("report", "pair.json", *flags).out)
    [ring] = [row for row in rows if row["figure"] == "works" and row["baseline"]]
    assert ring["design"] == "'=ring"
    assert float(ring["difference"]) == pytest.approx(1 - 0.1 * (1 - 0.81) - 0.81)
    assert Path("m.txt").read_text().strip() == result.methods
    assert "we compared 2 designs" in Path("p.html").read_text()
    assert "<svg" in Path("f.svg").read_text()


def test_an_invented_life_is_owned_up_to():
    line = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
    result = meshlife.compare([line, line.add_links([("b", "gw")])], runs=64)
    table = result.tidy()
    assert ((table["note"] == "") == (table["time_s"] == 0)).all()
    assert "invented" in result.methods
    assert "INVENTED" in result.paper_figure().get_suptitle()


def test_a_life_without_end_is_infinite_in_the_table(pair):
    ageing = pair["line"].with_nodes(["b"], life="exponential(1 year)")
    table = meshlife.compare([ageing, pair["line"]], require="reach=b", runs=64).tidy()
    assert table.query("figure == 'mttf'")["value"].iloc[1] == math.inf


@pytest.mark.parametrize("flag", ["--tidy", "--tidy-layouts", "--paper-figure", "--methods"])
def test_a_result_without_designs_writes_no_file(pair, cli, flag):
    meshlife.assess(pair["line"]).save("one.json")
    assert cli("report", "one.json", flag, "out.pdf").code == 2
    assert not Path("out.pdf").exists()


def test_rows_by_layout_take_layouts(field, cli):
    run = cli("compare", "field.toml", "--routing", "leach,direct", "--tidy-layouts", "t.csv")
    assert (run.code, run.out) == (2, "")


def test_presets_list_the_first_order_radios(cli):
    radios = cli("presets", "--json", "-").json["first_order_radios"]
    assert radios["first-order"]["amplifier_J"] == 100e-12
    assert radios["first-order-d4"]["source"].startswith("After")
