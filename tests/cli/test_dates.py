"""Times as dates, and dates as times, once a day is named."""

import csv
import json
from datetime import date, timedelta
from pathlib import Path

import pytest

import meshlife
from meshlife import InputError, Network
from meshlife.cli.main import main
from meshlife.model.units import DAY
from meshlife.report.page.node_figures import node_figures

PAIR = Network.from_links([("gw", "a")], sinks=["gw"]).with_nodes(["a"], life="fixed(400 days)")
DATED = PAIR.with_today("2030-01-01")


@pytest.fixture
def pair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    meshlife.write(PAIR, "pair.toml")
    return "pair.toml"


def test_a_date_is_a_time_and_a_life_ends_in_a_month():
    result = meshlife.assess(DATED, at=["2030-01-31,2031-03-01", date(2030, 1, 2)])
    assert sorted(result.times_s) == [DAY, 30 * DAY, 424 * DAY]
    for text in (result.to_text(), result.to_text(full=True)):
        assert "2031-03-01" in text and "Feb 2031" in text
    assert "203" not in meshlife.assess(PAIR, at="30 days").to_text(full=True)


@pytest.mark.parametrize(
    ("network", "day"), [(PAIR, "2031-01-01"), (DATED, "2029-12-31"), (DATED, "30/06/2031")]
)
def test_a_date_that_is_no_time_is_refused(network, day):
    with pytest.raises(InputError) as caught:
        meshlife.assess(network, at=day)
    assert caught.value.place == "--at"


def test_designs_share_one_day(pair):
    longer = DATED.with_nodes(["a"], life="fixed(800 days)")
    text = meshlife.compare({"old": DATED, "new": longer}, at="2030-06-30").to_text()
    assert all(day in " ".join(text.split()) for day in ("2030-06-30", "Feb 2031", "Mar 2032"))
    with pytest.raises(InputError, match="different days"):
        meshlife.compare({"old": DATED, "new": longer.with_today("2031-01-01")})
    swept = meshlife.sweep(pair, vary={"link.up": [0.5, 1]}, today="2030-01-01", at="2030-01-11")
    assert swept.times_s == (10 * DAY,) and "2030-01-11" in swept.to_text()
    assert "today" not in meshlife.sweep(pair, vary={"today": "2030-01-01,2031-01-01"}).provenance


def test_a_cell_is_due_from_the_named_day_and_is_new_only_if_nothing_is_said(tmp_path):
    cell = DATED.with_nodes(
        ["a"], life="never", battery="cr2032", protocol="tsch", report_every="60 s"
    )
    assert "new today" in meshlife.assess(cell, runs=64).to_text(full=True)
    result = meshlife.assess(cell.with_nodes(["a"], charge="30%"), runs=64)
    assert "new today" not in result.to_text() + result.to_text(full=True)
    result.save(tmp_path / "nodes.csv")
    row = list(csv.DictReader((tmp_path / "nodes.csv").read_text().splitlines()))[1]
    days = (date.fromisoformat(row["replace_by"]) - date(2030, 1, 1)).days
    assert days == float(row["replace_s"]) // DAY


def test_the_table_and_the_page_have_the_safe_date_of_the_summary(tmp_path):
    cell = DATED.with_nodes(["a"], life="never", battery="cr2032", protocol="tsch")
    result = meshlife.assess(cell, runs=64)
    safe = str(date(2030, 1, 1) + timedelta(days=result.plausible.first_flat_s.low // DAY))
    result.save(tmp_path / "nodes.csv")
    result.save(tmp_path / "result.json")
    sink, row = csv.DictReader((tmp_path / "nodes.csv").read_text().splitlines())
    assert (sink["safe_until"], row["safe_until"]) == ("", safe)
    assert safe < row["replace_by"] and safe in result.to_text()
    saved = json.loads((tmp_path / "result.json").read_text())
    columns = {column["key"]: column["text"] for column in node_figures(saved)["columns"]}
    assert columns["safe_until"][1].startswith(safe)


def test_visits_and_prices_come_from_flags(pair):
    visits = ["--visit-every", "1 year", "--horizon", "3 years", "--runs", "64"]
    assert main(["assess", pair, *visits, "--cost", "node=100", "--json", "out.json"]) == 0
    assert json.loads(Path("out.json").read_text())["maintenance"]["horizon_s"] == 3 * 365.25 * DAY
    for wrong in (
        ["assess", pair, "--cost", "node=100"],
        ["assess", pair, *visits, "--cost", "nodes=100"],
        ["assess", pair, *visits, "--cost", "node=-1"],
        ["assess", pair, "--cells-below", "30%"],
        ["sleep", pair, "--visit-every", "1 year"],
    ):
        assert main(wrong) == 2
