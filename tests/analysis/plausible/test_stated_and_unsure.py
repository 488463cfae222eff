"""Ranges beside stated values, flags and fits, and the advice that follows from them."""

import copy
from pathlib import Path

import pytest

import meshlife
from meshlife.model.units import YEAR
from meshlife.report.views import cases, visits
from meshlife.report.views.assess.next_step import next_step

LIFE = "node.life=2..18 years"
QUICK = {"runs": 200, "threads": 1}


@pytest.fixture(autouse=True)
def files(cli):
    Path("line.csv").write_text("id,x,y,role\ngw,0,0,sink\na,9,0,router\n")
    Path("three.csv").write_text("id,x,y,role\ngw,0,0,sink\na,9,0,router\nb,0,9,router\n")
    Path("records.csv").write_text("days,failed,count\n140,1,1\n390,1,1\n610,1,1\n730,0,22\n")
    Path("site.toml").write_text(
        'source = "line.csv"\nrange = "10 m"\n[defaults.node]\nlife = "exponential(6 years)"\n'
        '[unsure]\nrange = "9.5..12 m"\n"router.life" = "2..18 years"\n'
    )


def line(years=6, **options):
    options = {"range": "10 m", "node_life": f"exponential({years} years)", **options}
    return meshlife.read("line.csv", **options)


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"range": "8 m"}, {"router.life"}),
        ({"overrides": {"defaults.node.range": "8 m"}}, {"router.life"}),
        ({"node_life": "exponential(1 year)"}, {"range"}),
        ({"range": "8 m", "unsure": "range=7..9 m"}, {"range", "router.life"}),
    ],
)
def test_a_flag_replaces_the_scenarios_range_with_a_note(options, left):
    network = meshlife.read("site.toml", **options)
    assert network.unsure.ranges.keys() == left
    assert len(network.origin.notes) == len(meshlife.read("site.toml").origin.notes) + 1


@pytest.mark.parametrize(("years", "warnings"), [(1, 1), (2, 0), (18, 0), (19, 1)])
def test_a_value_outside_its_range_is_warned_of(years, warnings):
    assert len(meshlife.assess(line(years, unsure=LIFE), **QUICK).warnings) == warnings


def test_a_comparison_does_not_depend_on_the_order():
    designs = {"good": line(60, unsure=LIFE), "usual": line(6, unsure=LIFE)}
    for order in (designs, dict(reversed(designs.items()))):
        result = meshlife.compare(order, **QUICK)
        highs = {one.name: one.plausible.mttf_s.high / YEAR for one in result.designs}
        assert highs == pytest.approx({"usual": 18, "good": 180}, rel=1e-3)
        [warning] = result.warnings
        assert "good" in warning
        assert "either" not in str(result)  # the two ranges hardly overlap


def test_a_known_life_is_the_fitted_law():
    options = {"range": "10 m", "unsure": "link.up=0.98..0.99"}
    result = meshlife.assess(line(node_life="fit:records.csv", **options), **QUICK)
    law = meshlife.fit("records.csv").node_life
    known = meshlife.assess(line(node_life=law, **options), **QUICK).plausible.mttf_s
    assert result.plausible.narrowed.middle == pytest.approx(known.middle, rel=0.01)


def test_an_input_that_decides_the_start_is_the_next_step():
    network = line(unsure=[LIFE, "range=3..33 m"])
    data = meshlife.assess(network, **QUICK).to_dict()
    assert data["plausible"]["inputs"][0]["name"] == "range"
    assert "calibrate" in next_step(data)


def test_a_network_that_fails_throughout_is_mended_first():
    network = meshlife.read("line.csv", range="10 m", unsure="link.up=0.01..0.1")
    result = meshlife.assess(network, **QUICK)
    assert "meshlife improve" in next_step(result.to_dict())


def test_nodes_that_a_fit_passes_by_are_named():
    own = {"nodes.b.life": "exponential(1 year)"}
    network = meshlife.read("three.csv", range="10 m", node_life="fit:records.csv", overrides=own)
    assert [note.count for note in network.origin.notes if note.text.endswith(": b.")] == [1]


def test_a_saved_fit_is_still_a_guess(cli):
    cli(
        "convert", "line.csv", "--range", "10m", "--node-life", "fit:records.csv", "--out", "a.toml"
    )
    result = meshlife.assess(meshlife.read("a.toml"), **QUICK)
    assert "wear_out" in {guess.kind for guess in result.guesses}


def test_visits_lead_with_the_safe_interval_under_the_advised_rule_for_cells():
    plan = meshlife.improve(line(unsure=LIFE), visits=True, target=0.95, **QUICK)
    data = plan.to_dict()
    data["plausible"]["safe_every_s"] = 11 * 86_400
    upkeep = data["after"]["maintenance"]
    data["better_schedule"] = {**copy.deepcopy(upkeep), "cells_below": 0.3}
    upkeep["lowest"] = {**upkeep["lowest"], "value": 0.2, "low": 0.2, "high": 0.2}
    document = visits.describe(data)
    assert "11 days" in document.headline
    assert "30%" in document.headline
    assert any("20" in getattr(block, "text", "") for block in document.brief[1:])


def test_one_last_input_is_named():
    inputs = [{"span": name, "share": 0.3} for name in ("rain", "snow", "hail")]
    assert "hail" in cases.allowance(inputs, most=2)
    assert "snow" not in cases.allowance(inputs, most=1)


def test_a_bare_length_is_spoken_with_its_unit():
    assert line(unsure="range=8..12").unsure.ranges["range"].text == "8 to 12 m"


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"unsure": "node.idle_power=20..80 uA"}, "voltage"),
        ({"unsure": "current=20..80 uA"}, "node.current_factor"),
        ({"unsure": "radio.range=8..12 m"}, "'range="),
        ({"unsure": "exponent=2..3"}, "radio.exponent"),
        ({"node_life": "records.csv"}, "fit:"),
        ({"node_life": Path("records.csv")}, "fit:"),
    ],
)
def test_a_near_miss_is_told_what_to_write(options, hint):
    with pytest.raises(meshlife.InputError) as caught:
        line(**options)
    assert hint in caught.value.remedy


def test_a_fit_in_place_of_a_law_is_told_what_to_write():
    with pytest.raises(meshlife.InputError) as caught:
        line(node_life=meshlife.fit("records.csv"))
    assert "fit:" in caught.value.remedy
