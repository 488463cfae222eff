"""Delivery as a figure of `compare` and `sweep`, against closed forms."""

import csv
import math

import pytest

import meshlife
from meshlife.model.units import YEAR


def one_hop(tmp_path, name, pdr, **reading):
    path = tmp_path / f"{name}.csv"
    path.write_text(f"source,target,pdr\ns,gw,{pdr}\n")
    return meshlife.read(path, sink="gw", **reading)


def first_line(result):
    return " ".join(str(result).split("\n\n")[0].split())


def test_each_design_has_its_delivery_and_the_gain(tmp_path):
    life = "exponential(20 years)"
    designs = [one_hop(tmp_path, n, p, node_life=life) for n, p in (("old", 0.6), ("new", 0.99))]
    result = meshlife.compare(designs, runs=4096)
    old, new = result.designs
    assessed = meshlife.assess(designs[0], at=result.times_s, runs=4096)
    assert old.delivery["share"] == assessed.delivery["share"]
    for time, gain in zip(result.times_s, new.gain.delivery["share"], strict=True):
        exact = (0.4**4 - 0.01**4) * math.exp(-time / (20 * YEAR))
        assert gain.value == pytest.approx(exact, abs=1e-3)
        assert gain.low > 0.01  # unpaired, the later times would be within noise
    assert first_line(result).startswith("new.csv")
    result.save(tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[0]["delivery"]) == pytest.approx(1 - 0.4**4)
    assert float(rows[5]["delivery_gain"]) == pytest.approx(0.4**4 - 0.01**4)


def test_life_and_delivery_that_disagree_are_both_told(tmp_path):
    lasting = one_hop(tmp_path, "lasting", 0.6, node_life="exponential(20 years)")
    clear = one_hop(tmp_path, "clear", 0.99, node_life="exponential(10 years)")
    life, delivery = first_line(meshlife.compare([lasting, clear], runs=512)).split(" But ")
    assert life.startswith("lasting.csv")
    assert delivery.startswith("clear.csv")


def test_across_the_range_the_verdict_is_about_what_differs(tmp_path):
    unsure = {"node.life": "2..18 years"}
    networks = [
        one_hop(tmp_path, name, pdr, node_life="exponential(6 years)")
        for name, pdr in (("a", 0.6), ("b", 0.9))
    ]
    result = meshlife.compare([one.with_settings("unsure", **unsure) for one in networks], runs=256)
    assert (result.plausible.figure, result.plausible.best) == ("delivery", 1)
    assert result.designs[1].plausible.verdict.better == 1
    assert result.designs[1].plausible.verdict.gain.middle == pytest.approx(0.4**4 - 0.1**4)
    assert first_line(result).startswith("b.csv")


def test_a_sweep_gives_the_delivery_of_each_point_at_the_start_of_an_invented_life(tmp_path):
    path = one_hop(tmp_path, "hop", 0.6).origin.path
    result = meshlife.sweep(path, sink="gw", vary={"routing.retries": "0,3,7"}, runs=256)
    found = [design.delivery["at_start"].value for design in result.designs]
    assert found == pytest.approx([1 - 0.4 ** (retries + 1) for retries in (0, 3, 7)])
    assert "60.0%" in first_line(result)


def test_a_what_if_has_the_delivery_that_is_lost():
    links = [("gw", "a"), ("gw", "b")]
    star = meshlife.Network.from_links(links, sinks=["gw"], up=1, pdr=0.5)
    result = meshlife.assess(star, without=["a"], at=0)
    after = result.what_if["designs"][1]
    assert after.gain.delivery["share"][0].value == pytest.approx(-(1 - 0.5**4) / 2)
    assert "46.9%" in str(result)


def test_a_design_without_a_pdr_has_no_delivery(tmp_path):
    plain = meshlife.Network.from_links([("gw", "s")], sinks=["gw"], up=1)
    result = meshlife.compare([one_hop(tmp_path, "a", 0.6, node_up=1), plain], at=0)
    assert result.designs[1].delivery is None
    assert result.designs[1].gain.delivery is None
    assert "97.4%" not in first_line(result)


def test_a_sweep_whose_cases_differ_in_delivery_is_not_said_to_change_nothing(tmp_path):
    path = tmp_path / "far.csv"
    path.write_text("id,x,y,role\ngw,0,0,gateway\ns,1321,0,end device\n")
    vary = {"routing.retries": "0,2"}
    result = meshlife.sweep(path, radio="lorawan-eu868,built-up", vary=vary, runs=64, threads=1)
    assert result.plausible.figure == "delivery"
    assert "Vary something else" not in str(result)
