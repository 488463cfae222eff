"""`--unsure` and `[unsure]` as a user meets them."""

import re
from pathlib import Path

import pytest

import meshlife
from meshlife.model.units import YEAR
from meshlife.report.views.ranges import chance_range, life_range

LIFE = "node.life=2 years..18 years"


@pytest.fixture
def line(cli):
    Path("line.csv").write_text("source,target\ngw,a\n")
    return lambda *more: cli("assess", "line.csv", "--sink", "gw", *more)


def test_a_range_alone_states_the_life(line):
    result = line("--unsure", LIFE, "--json", "-").json
    assert not result["summary"]["invented_life"]
    assert result["mttf_s"]["value"] == pytest.approx(6 * YEAR)
    assert result["plausible"]["mttf_s"]["high"] == pytest.approx(18 * YEAR, rel=1e-4)
    assert len(result["plausible"]["works"]) == len(result["works"])


def test_the_summary_leads_with_the_range_and_has_no_finer_digit(line):
    screen = line("--unsure", LIFE).out
    assert "2 to 18 years" in screen.splitlines()[0]
    assert not re.search(r"\d\.\d+%|±", screen)


def test_the_next_step_is_the_measurement_with_its_gain(line):
    screen = line("--unsure", LIFE, "--unsure", "link.up=0.9..0.99").out
    step = " ".join(screen.partition("Next:")[2].split())
    assert "node.life" in step
    assert re.search(r"from [\d.]+-1\d years to about 5\.\d(-[\d.]+)? years", step)
    assert screen.count("meshlife fit") == 1


def test_what_is_broken_comes_before_a_measurement(cli):
    Path("two.csv").write_text("source,target\ngw,a\nb,c\n")
    flags = "--sink", "gw", "--require", "at_least=1", "--unsure", LIFE
    before, step = cli("assess", "two.csv", *flags).out.split("Next:")
    assert "meshlife fit" in before
    assert "meshlife fit" not in step


def test_a_range_that_is_only_the_limit_of_the_runs_does_not_lead(cli):
    Path("many.csv").write_text("source,target\n" + "".join(f"gw,n{n}\n" for n in range(9)))
    flags = "--sink", "gw", "--require", "at_least=1", "--method", "simulate", "--runs", 200_000
    run = cli("assess", "many.csv", *flags, "--unsure", "link.up=0.9..0.99", "--json", "r.json")
    found = meshlife.load_result("r.json")
    assert found.plausible.works[0].low < found.works[0].low
    assert "The range allows" not in run.out


def test_a_saved_result_keeps_its_range_and_band(line, cli):
    screen = line("--unsure", LIFE, "--json", "r.json").out
    assert cli("report", "r.json").out == screen
    loaded = meshlife.load_result("r.json")
    assert loaded.plausible.mttf_s.low == pytest.approx(2 * YEAR, rel=1e-4)
    [band] = [s for chart in loaded.charts for s in chart.series if "plausible" in s.label]
    assert band.low[10] == pytest.approx(2.718 ** (-band.x[10] / (2 * YEAR)), abs=0.03)
    assert band.high[10] == pytest.approx(2.718 ** (-band.x[10] / (18 * YEAR)), abs=0.03)


@pytest.mark.parametrize(
    "entry",
    [
        '"node.life" = "2 years..18 years"',
        'node.life = "2..18 years"',
        'defaults.node.life = ["2 years", "18 years"]',
        '"node.life" = "2 to 18 y"',
    ],
)
def test_a_scenario_may_spell_a_range_in_several_ways(line, cli, entry):
    Path("s.toml").write_text(f'source = "line.csv"\n[unsure]\n{entry}\n')
    assert cli("convert", "s.toml", "--sink", "gw", "--out", "whole.toml").code == 0
    found = cli("assess", "whole.toml", "--json", "-").json["plausible"]["mttf_s"]
    assert (found["low"], found["high"]) == pytest.approx((2 * YEAR, 18 * YEAR), rel=1e-4)
    assert "plausible" not in cli("assess", "whole.toml", "--unsure", "none", "--json", "-").json


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ("node.life=18 years..2 years", "reversed"),
        ("node.life=2 years..2 years", "same"),
        ("node.life=0 years..2 years", "zero"),
        ("node.life=2..18", "unit"),
        ("node.life=2...18 years", "range"),
        ("node.life=weibull(1 y, 2)..weibull(3 y, 2)", "mean"),
        ("node.lief=2..18 years", "'life'"),
        ("nodes.b.life=2..18 years", "'b'"),
        ("shocks.storm.up=0.5..0.9", "'storm'"),
        ("link.up=0.5..1.2", "1.2"),
        ("link.up=0.5..1", "0 or 1"),
        ("link.one_way=0..1", "number"),
        ("node.idle_power=0..3 uW", "above 0"),
        ("node.battery=1000 J..2400 mAh", "kinds"),
        ("radio.exponent=0.5..3", "1 to 10"),
        ("radio.exponent=2..3", "changes nothing"),
        ("maintenance.every=1..2 years", "changes nothing"),
        ("costs.relay=10..20", "changes nothing"),
        ("range=5..9 m", "position"),
        ("life", "KEY=VALUE"),
    ],
)
def test_a_wrong_range_is_refused_by_name(line, given, named):
    run = line("--unsure", given)
    assert run.code == 2
    assert named in run.err
    assert "unsure" in run.err


def test_too_many_ranges_are_refused(line):
    flags = [word for n in range(17) for word in ("--unsure", f"nodes.n{n}.up=0.5..0.9")]
    assert line(*flags).code == 3


def test_a_key_that_changes_nothing_is_warned_of(line):
    warnings = line("--unsure", LIFE, "--unsure", "node.idle_power=1..9 uW", "--json", "-").json[
        "warnings"
    ]
    assert ["node.idle_power" in text for text in warnings] == [True]


def test_a_target_keeps_its_meaning_and_the_range_adds_a_warning(line):
    run = line("--unsure", LIFE, "--fail-under", "mttf=5 years")
    assert run.code == 0
    assert "plausible" in run.err
    assert not line("--unsure", LIFE, "--fail-under", "mttf=1 year").err


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        (0, 1, "0 to 100%"),
        (1, 1, "100%"),
        (0.5, 0.5, "50%"),
        (0.999, 1, "over 99.9%"),
        (0, 1e-16, "under 1%"),
    ],
)
def test_a_range_of_chances_is_rounded_outwards(low, high, shown):
    assert chance_range({"low": low, "high": high}) == shown


def test_a_range_of_lives_has_digits_enough_to_tell_its_ends_apart():
    assert life_range({"low": 6.13 * YEAR, "high": 6.24 * YEAR}) == "6.13 to 6.24 years"
    assert life_range({"low": 0.5 * YEAR, "high": 6.24 * YEAR}) == "180 days to 6.2 years"
    assert life_range({"low": 5.12 * YEAR, "high": 5.121 * YEAR}) == "about 5.1 years"
