"""A fitted life warns where the network lies beyond its records, or has lost them."""

import json
from pathlib import Path

import pytest

import meshlife
from meshlife.model.fit_notes import age_notes, listed_law_notes
from meshlife.model.units import DAY

TODAY = "2027-01-01"


def plant(recorded, *, watched="", listed="2020-01-01"):
    nodes = "".join(f"n{n},router,{n + 1},0,{listed}\n" for n in range(6))
    Path("list.csv").write_text(f"tag,role,x,y,installed\ngw,gateway,0,0,{listed}\n{nodes}")
    ends = ["2026-04-01", "2026-08-01", "2026-12-01", "", "", ""]
    rows = "".join(f"n{n},{recorded},{end},{watched or recorded}\n" for n, end in enumerate(ends))
    Path("log.csv").write_text(f"tag,installed,failed_on,observed_from\n{rows}")
    return meshlife.read("list.csv", node_life="fit:log.csv", today=TODAY, range=50)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_nodes_far_older_than_the_records_get_the_first_warning():
    network = plant("2026-01-01").with_nodes({"n0": {"life": "exponential(9 years)"}})
    [note] = age_notes(network)
    assert note.count == 5  # neither the sink nor the node with its own life
    assert "'n1'" in note.text and "observed_from" in note.text
    assert meshlife.assess(network, runs=16).warnings[0] == note.text


def test_the_remedy_ends_the_warning():
    assert not list(age_notes(plant("2020-01-01", watched="2026-01-01")))


def test_only_a_later_date_in_the_records_is_a_mismatch():
    [note] = age_notes(plant("2021-01-01"))
    assert note.count == 6
    assert not list(age_notes(plant("2019-01-01")))


def test_a_saved_fit_keeps_a_caution():
    network = plant("2020-01-01", watched="2026-01-01")
    assert not listed_law_notes(network)
    meshlife.write(network, "saved.toml")
    saved = meshlife.read("saved.toml")
    [note] = listed_law_notes(saved)
    assert note in meshlife.inspect(saved).notes


def test_fit_takes_today_as_a_network_does(cli):
    network = plant("2026-01-01")
    found = json.loads(cli("fit", "log.csv", "--today", TODAY, "--json", "-").out)
    assert found["records"]["oldest_s"] == 365 * DAY
    assert found["node_life"] == network.origin.fits["node"].law
    assert found["read_options"]["today"] == TODAY
