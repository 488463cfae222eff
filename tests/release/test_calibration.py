"""A calibration of format 1 opens in every release, and its keys keep their meaning.

The file was made from the example `survey`, with all three kinds of measurement, and
`--absent unheard --protocol smartmesh --report-every 30s`. It is never made again.
"""

import math
import tomllib
from importlib import resources
from pathlib import Path
from statistics import NormalDist

import pytest

import meshlife

PATH = Path(__file__).with_name("format-1-calibration.toml")
SAVED = tomllib.loads(PATH.read_text(encoding="utf-8"))
NODES = resources.files("meshlife") / "examples" / "survey-nodes.csv"
CELLS = {"battery": "2400 mAh at 3 V", "protocol": "smartmesh", "report_every": "30 s"}


@pytest.fixture(scope="module")
def site():
    return meshlife.read(NODES, calibration=PATH, **CELLS)


def test_measured_links_keep_their_ratios(site):
    measured = SAVED["links"]["measured"]
    names = measured["nodes"]
    ratios = {
        (names[first], names[second]): pdr
        for first, second, pdr in zip(*map(measured.get, ("first", "second", "pdr")), strict=True)
    }
    links = dict(zip(map(tuple, site.ids[site.ends]), site.link_values("pdr"), strict=True))
    good = {pair: pdr for pair, pdr in ratios.items() if pdr > 0.7}
    assert len(good) > 50
    assert {pair: links[pair] for pair in good} == pytest.approx(good)


def test_other_nodes_link_by_the_path_loss(tmp_path):
    fit, path = SAVED["links"]["path_loss"], tmp_path / "others.csv"
    path.write_text("id,x,y\np,30,20\nq,55,20")
    margin = fit["margin_dB"] - 10 * fit["exponent"] * math.log10(25 / fit["reference_m"])
    [up] = meshlife.read(path, calibration=PATH).link_values("up")
    assert up == pytest.approx(NormalDist().cdf(margin / fit["shadowing_dB"]), abs=0.02)


def test_nodes_are_up_for_their_shares_and_outages_are_shocks(site):
    presence = SAVED["presence"]
    up = dict(zip(site.ids.tolist(), site.node_values("up"), strict=True))
    assert [up[node] for node in presence["nodes"]] == pytest.approx(presence["up"])
    assert [shock.up for shock in site.shocks] == [one["up"] for one in presence["outages"]]


def test_the_hungriest_node_runs_flat_at_its_measured_current(site):
    most = max(node["current_A"] for node in SAVED["drain"]["nodes"].values())
    result = meshlife.assess(site, runs=256, threads=1)
    assert result.first_death_s.value == pytest.approx(2.4 * 3600 / most, rel=0.2)
    assert result.basis["currents"]["measured"] == len(SAVED["drain"]["nodes"])
    assert {"calibration"} <= {one.source for one in result.plausible.inputs}
