"""What goes into a page, checked without a browser."""

import json
import re
from html import unescape

import numpy as np
import pytest

import meshlife
from meshlife.model.part_table import PartTable
from meshlife.report.document import describe
from meshlife.report.page import render


def map_data(html):
    """Return the keys of a page's scene and figures."""
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])
    return data["scene"] | data["figures"]


def test_the_answer_comes_first_and_provenance_last(assessed):
    data = assessed.to_dict()
    data["provenance"]["input"] = "/home/someone/site.toml"
    html = render(data).partition("<body>")[2]
    order = ["The network lasts", "What it hangs on", ">Map<", "<figure>", ">Nodes<", "Assumptions"]
    places = [html.index(text) for text in [*order, "<footer>"]]
    assert places == sorted(places)
    assert "site.toml" in html
    assert "someone" not in html


def test_a_large_network_is_aggregated_from_its_columns(large, monkeypatch):
    saved = render(large.to_dict())
    monkeypatch.delattr(PartTable, "to_dict")
    html = render(large._for_page())
    assert html == saved
    assert len(html) < 1_000_000
    drawn = map_data(html)
    cells, texts = drawn["cells"], drawn["reach"][1]["text"][len(drawn["ids"]) :]
    assert sum(cells["counts"]) == 10_201
    means = [float(text.rstrip("%")) / 100 for text in texts]
    expected = large.nodes.columns["reach"].value[:, 1].mean()
    assert np.average(means, weights=cells["counts"]) == pytest.approx(expected, abs=5e-4)


def test_ten_thousand_nodes_without_positions_are_aggregated_too(large):
    data = large._for_page()
    drawn = map_data(render(data | {"graph": {**data["graph"], "positions_m": None}}))
    assert drawn["space"] == "hops"
    assert sum(drawn["cells"]["counts"]) == 10_201


def test_times_are_sorted_and_a_timeless_network_has_one(small_network):
    quick = {"runs": 64, "method": "simulate"}
    result = meshlife.assess(small_network, at=["2 years", 0], **quick)
    assert map_data(render(result._for_page()))["times"] == ["the start", "2 years"]
    result = meshlife.assess(small_network.with_defaults(node={"up": 0.9}), **quick)
    assert len(map_data(render(result._for_page()))["times"]) == 1


def test_causes_of_loss_are_drawn_for_batteries(assessed):
    data = assessed.to_dict()
    assert 'id="causes"' not in render(data)
    for figures in data["nodes"].values():
        figures |= {"cause_battery": 0.7, "cause_hardware": 0.05, "cause_cut_off": 0.25}
        figures |= {"life_s": data["mttf_s"], "cause": "battery"}
    titles = re.findall(r'title="([a-z ]+: [\d.]+)%"', render(data))
    assert titles[:3] == ["battery: 70.0", "hardware: 5.0", "cut off: 25.0"]


def cells_of(data, node):
    drawn = map_data(render(data))
    return {column["key"]: column["text"][drawn["ids"].index(node)] for column in drawn["columns"]}


def test_the_table_has_each_nodes_cell_date_relaying_and_route(with_cells):
    router, leaf, sink = (cells_of(with_cells, node) for node in ("a", "leaf", "gw"))
    assert (router["battery"], router["relaying"], router["route_hops"]) == ("cr2032", "38%", "2.3")
    assert (leaf["relaying"], sink["battery"], sink["replace_s"]) == ("0%", "", "")
    assert "hops" not in router
    assert router["replace_s"].startswith("2030-01-11")
    assert ["lost sooner" in node["replace_s"] for node in (router, leaf)] == [False, True]


@pytest.mark.parametrize(("value", "high"), [(0.0004, 0.002), (0.6, 1.4)])
def test_a_loss_that_its_error_swamps_is_a_bound(assessed, value, high):
    data = assessed.to_dict()
    data["nodes"]["a"]["loss"] |= {"value": value, "low": 0.0, "high": high}
    assert high <= float(cells_of(data, "a")["loss"].removeprefix("under ")) < 2 * high


def test_the_page_and_the_notebook_give_the_next_step(assessed):
    step = describe(assessed.to_dict()).next_step
    for html in (render(assessed.to_dict()), assessed._repr_html_()):
        assert step in unescape(html)
        assert "Next:" in html


def test_the_notebook_view_is_light_and_inert(assessed):
    html = assessed._repr_html_()
    assert "The network lasts" in html
    assert "&lt;!--&lt;script&gt;" in html
    assert "mathjax_ignore" in html
    assert not re.search("<script|<style|<b>", html)
    assert len(html) < 10_000
