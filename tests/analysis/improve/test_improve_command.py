"""`meshlife improve`, as a user meets it."""

import json
from pathlib import Path

import pytest

SITES = "id,x,y\nlamp-1,41,15\nlamp-2,5,5\nlamp-3,900,900\n"


@pytest.fixture
def site(cli):
    cli("example", "all")
    Path("lamps.csv").write_text(SITES)
    return cli


def test_assess_reproduces_the_plan(site):
    flags = "--add-relays", 1, "--sites", "lamps.csv", "--cost", "relay=40", "--out", "plan.toml"
    plan = site("improve", "site.toml", *flags, "--csv", "plan.csv", "--json", "-").json
    again = site("assess", "plan.toml", "--json", "-").json
    [change] = plan["changes"]
    assert (change["site"], change["position"], change["cost"]) == ("lamp-1", [41, 15], 40)
    assert plan["added"] == [change["id"]]
    assert plan["graph"]["ids"] == list(plan["nodes"]) == list(again["nodes"])
    assert again["requirement"] == {"at_least": 23}
    assert again["mttf_s"]["value"] == pytest.approx(plan["after"]["mttf_s"]["value"])
    for ours, theirs in zip(plan["after"]["works"], again["works"], strict=True):
        assert ours["value"] == pytest.approx(theirs["value"])
    assert "lamp-1" in Path("plan.csv").read_text()


def test_no_flag_on_a_zigbee_map(site):
    run = site("improve", "home.json", "--runs", 512, "--html", "plan.html")
    assert "A second router beside" in run.out
    assert "year" not in run.out
    assert len(run.out.splitlines()) <= 24


def test_a_missed_target_exits_1(site):
    run = site("improve", "home.json", "--add-relays", 1, "--target", "50 years", "--runs", 512)
    assert run.code == 1
    assert "out of reach" in " ".join(run.out.split())


def test_costs_come_from_the_scenario(site):
    Path("priced.toml").write_text('source = "home.json"\n[costs]\nrelay = 12.5\n')
    plan = site("improve", "priced.toml", "--budget", 30, "--runs", 512, "--json", "-").json
    assert plan["cost"] == 25
    Path("priced.toml").write_text('source = "home.json"\n[costs]\nrealy = 12.5\n')
    assert "Did you mean 'relay'?" in site("assess", "priced.toml").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("site.toml --budget 100", "nothing says what one relay costs"),
        ("site.toml --budget -1 --cost relay=1", "below zero"),
        ("site.toml --cost relay", "KEY=VALUE"),
        ("site.toml --budget 10 --cost relay=40", "the cheapest change costs 40"),
        ("site.toml --out plan.json", "or use --json"),
        ("site.toml --cost relay=nan", "--cost relay"),
        ("site.toml --target works=2", "not a probability"),
        ("site.toml --target mttf=5", "--target"),
        ("site.toml --target mtf=5y", "Did you mean 'mttf'?"),
        ("site.toml --goal b10 --target works=0.9", "Leave --goal out"),
        ("site.toml --goal best", "unknown goal"),
        ("site.toml --remove", "Add a target"),
        ("site.toml --remove --target 0.9", "every router senses"),
        ("site.toml --remove --target 0.9 --add-relays 1", "both add and remove"),
        ("site.toml --upgrade 1 --upgrade-to battery=mains", "no node has a battery"),
        ("site.toml --add-relays 1 --upgrade-to up=1", "Add --upgrade N"),
        ("site.toml --add-relays 5000", "at most 200"),
        ("site.toml --out motes.csv", "this is an input"),
        ("site.toml --sites lamps.csv --out lamps.csv", "this is an input"),
        ("site.toml --out a --json a", "same place"),
        ("site.toml --sites home.json", "no site has a position"),
        ("home.json --sites lamps.csv", "which nodes a site would reach"),
        ("home.json --node-up 0.9 --goal mttf", "may last for ever"),
    ],
)
def test_bad_input_is_refused(site, flags, words):
    run = site("improve", *flags.split())
    assert run.code == 2
    assert words in " ".join(run.err.split())


GAP = "gap.csv --sink gw --range 10m --node-life exponential(10years) --runs 512"


@pytest.mark.parametrize(
    ("flags", "sentences"),
    [
        (
            "--require reach=all --add-relays 1",
            [
                "the requirement fails from the start",
                "Still cut off from the start: b and c. The narrowest gap is 27 m, from a to b. "
                "That takes 2 relays in a row",
            ],
        ),
        (
            "--add-relays 4",
            ["at x 8 m, y 0 m", " also at x", "No requirement is stated"],
        ),
        ("--range 50m", ["there is nothing to gain", "try --upgrade"]),
        ("--range 50m --target WORKS>=50%", ["already met", "judged at 1 year"]),
    ],
)
def test_the_advice_says_what_to_do_next(cli, flags, sentences):
    Path("gap.csv").write_text("id,x,y\ngw,0,0\na,8,0\nb,35,0\nc,40,3\n")
    given = GAP.replace("--range 10m", "") if "--range" in flags else GAP
    said = " ".join(cli("improve", *given.split(), *flags.split(), "--full").out.split())
    assert [sentence for sentence in sentences if sentence not in said] == []


def test_a_missed_target_buys_no_relay_for_a_trifle(site):
    flags = "--require", "reach=Attic smoke alarm", "--node-up", 0.98, "--target", 0.99
    plan = json.loads(site("improve", "home.json", *flags, "--runs", 512, "--json", "-").out)
    assert plan["target"]["limited_by"] == "nodes"
    assert plan["changes"][0]["name"] == "relay beside Landing bulb"
    assert min(change["gain"]["value"] for change in plan["changes"]) > 1e-4


def test_assess_reproduces_a_plan_of_visits(site):
    Path("plans").mkdir()
    flags = "--runs", 512, "--json", "-"
    plan = site(
        "improve", "visits.toml", "--visits", "--target", "99%", "--out", "plans/p.toml", *flags
    ).json
    again = site("assess", "plans/p.toml", *flags).json
    for key in ("works", "mttf_s", "maintenance"):
        assert again[key] == plan["after"][key]
    assert {one["method"] for one in again["nodes"]["gateway"]["reach"]} == {"exact"}
