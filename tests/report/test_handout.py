"""The handout tells a result's verdicts and figures honestly, and nothing that needs a terminal."""

import math
import re
from pathlib import Path

import pytest

import meshlife
from meshlife.model.errors import InputError
from meshlife.report.document import Table
from meshlife.report.page.handout import render
from meshlife.report.views import handout
from meshlife.report.views.handout import budget, figures, odds

CHAIN = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
AGEING = CHAIN.with_defaults(node={"life": "exponential(8 years)"})


def tables(data):
    return [block for block in handout.describe(data).blocks if isinstance(block, Table)]


def prose(data):
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", render(data, None), flags=re.DOTALL)


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def test_each_requirement_and_rule_has_a_verdict_in_words(running):
    required, rules, *_ = tables(running.to_dict())
    verdicts = {row[1].partition(":")[0]: row[0] for row in required.rows}
    assert verdicts == {"strict": "FAIL", "<b>lax": "PASS", "open": "No target"}
    passed = [check["passed"] for check in running.rules["checks"]]
    assert set(passed) == {True, False}
    assert [row[0] for row in rules.rows] == ["PASS" if ok else "FAIL" for ok in passed]


@pytest.mark.parametrize(
    ("target", "word"),
    [
        ({"verdict": "met", "holds_across_range": False, "holds_in": 0.6}, "PASS only as stated"),
        ({"verdict": "missed", "holds_in": 0.3}, "FAIL as stated"),
        ({"verdict": "unsure"}, "UNSURE"),
    ],
)
def test_a_doubtful_verdict_is_neither_pass_nor_fail(running, target, word):
    data = running.to_dict()
    [one] = data["requirements"] = data["requirements"][:1]
    one["target"] |= target
    assert tables(data)[0].rows[0][0] == word
    assert prose(data).count(word) == 2  # and once more to explain it


def test_the_budget_is_that_of_the_closed_form():
    network = AGEING.with_settings("maintenance", every="1 year").with_today("2027-03-31")
    result = meshlife.assess(network.with_settings("costs", node=1000, visit=100), runs=64)
    *years, total = tables(result.to_dict())[-1].rows
    yearly = 100 + 1000 * 2 * (1 - math.exp(-1 / 8))
    assert [row[0] for row in years] == [f"31 Mar {year}" for year in range(2028, 2038)]
    assert [number(row[-2]) for row in years] == pytest.approx([yearly] * 10, abs=0.5)
    assert number(total[-2]) == pytest.approx(10 * yearly, abs=5)
    assert number(total[3]) == result.maintenance.total.spare_nodes


def test_a_missing_price_is_owned_up_to(running):
    assert running.maintenance.total.prices == {"visit": 400, "node": 250}
    [prices] = [text for text in handout.describe(running.to_dict()).assumptions if "250" in text]
    assert "battery" in prices


def test_without_visits_the_odds_are_those_of_the_closed_form():
    data = meshlife.assess(AGEING, require="reach=b", at="4 years", runs=64).to_dict()
    _, chances = tables(data)
    assert number(chances.rows[-1][1]) == pytest.approx(100 / math.e, abs=0.05)
    assert odds.chart(data) is not None


def test_an_invented_life_gives_no_figure():
    network = CHAIN.with_settings("maintenance", every="1 year").with_settings("costs", visit=777)
    data = meshlife.assess(network, require="all: reach=all target=90%", runs=128).to_dict()
    [required] = tables(data)
    assert required.rows[0][0] == "NOT JUDGED"
    assert odds.chart(data) is None
    assert re.findall(r"[\d.]+%|7,?770?\b", prose(data)) == ["90%"]


def test_a_what_if_is_named_in_the_answer():
    data = meshlife.assess(AGEING, without=["a"], runs=64).to_dict()
    assert handout.describe(data).headline.startswith("Without a,")


def test_every_warning_is_shown_without_its_remedy(running):
    gists = [*(f"It rains on day {day}." for day in range(7)), "[costs] lacks `cell`."]
    data = running.to_dict() | {"warnings": [f"{gist} Try --hat." for gist in gists]}
    assert handout.describe(data).warnings == gists
    assert not re.search(r"--\w|\b(node|sink|cell)s?\b", prose(data | {"warnings": []}))


def test_gateways_that_never_fail_are_owned_up_to():
    mortal = AGEING.with_defaults(sink={"life": "exponential(9 years)"})
    pages = [prose(meshlife.assess(network, runs=16).to_dict()) for network in (AGEING, mortal)]
    assert ["never to break down" in page for page in pages] == [True, False]


def test_the_work_order_the_rule_and_the_stock_are_told_apart(running):
    data = running.to_dict()
    data["work_order"] |= {"cells": data["work_order"]["cells"][:1] * 77, "cells_by_rule": 54.2}
    data["maintenance"]["schedule"][0] |= {"plausible": None, "spare_cells": 63}
    work, rule, stock = (block.text for block in list(budget.blocks(data))[-3:])
    counts = [re.findall(r"\b(?:77|54|63)\b", text) for text in (work, rule, stock)]
    assert counts == [["77"], ["54"], ["63", "77"]]


def test_the_odds_are_those_of_the_named_requirements_unless_a_main_one_is_stated():
    named = ["near: reach=a", "far: reach=b"]
    data = meshlife.assess(AGEING, require=named, at="4 years", runs=64).to_dict()
    chances = [number(row[1]) for row in tables(data)[1].rows if "chance" in row[0]]
    assert chances == pytest.approx([100 * math.exp(-0.5), 100 / math.e], abs=0.05)
    assert odds.chart(data) is None
    assert "near" in handout.describe(data).headline
    data = meshlife.assess(AGEING, require=[*named, "reach=a"], at="4 years", runs=64).to_dict()
    assert odds.chart(data) is not None


def test_a_range_of_everything_is_said_in_words():
    figure = figures.share({"value": 0.9, "low": 0.9, "high": 0.9}, {"low": 0.001, "high": 1})
    assert figure.told == figures.ANYTHING


def test_a_saved_result_and_the_library_give_the_page_of_the_command(cli):
    meshlife.write(AGEING, "chain.toml")
    named = "--title", "Süd & <Nord>"
    run = cli(
        "assess", "chain.toml", "--seed", "41", "--json", "r.json", "--handout", "a.html", *named
    )
    assert run.code == 0
    result = meshlife.load_result("r.json")
    result.save_handout("b.html", title=named[1])
    page = Path("a.html").read_text(encoding="utf-8")
    assert page == Path("b.html").read_text(encoding="utf-8")
    assert page == cli("report", "r.json", "--handout", "-", *named).out
    assert "Süd &amp; &lt;Nord&gt;" in page and "<script" not in page
    assert "seed 41" in page and result.provenance["input_sha256"] in page


@pytest.mark.parametrize(
    "flags",
    [
        ("--handout", "a.html", "--title", "x" * 121),
        ("--handout", "a.html", "--title", " "),
        ("--handout", "a.pdf"),
        ("--html", "a.html", "--title", "Mine"),
    ],
)
def test_a_wrong_title_or_ending_is_refused_and_nothing_is_written(cli, flags):
    meshlife.write(AGEING, "chain.toml")
    run = cli("assess", "chain.toml", *flags)
    assert (run.code, run.out, list(Path().glob("a.*"))) == (2, "", [])


def test_only_an_assessment_has_a_handout(cli, running):
    cli("quorum", "--json", "q.json")
    run = cli("report", "q.json", "--handout", "a.html")
    assert (run.code, run.out) == (2, "")
    with pytest.raises(InputError):
        running.save_handout("a.html", title=7)
    assert not Path("a.html").exists()


@pytest.mark.parametrize("down", [True, False])
def test_only_a_device_that_is_down_qualifies_the_start_and_the_layout(down):
    data = meshlife.assess(AGEING.with_nodes(["a"], down=down), runs=64).to_dict()
    assert data["summary"]["state_keys"] == (["down"] if down else [])
    assert prose(data).count("out of order") == (2 if down else 0)
    assert "all else works" not in prose(data)
