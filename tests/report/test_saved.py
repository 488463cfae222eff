"""`meshlife report`."""

import copy
import json
import random
from pathlib import Path

import pytest

from meshlife.formats.base import limits

QUICK = ["--runs", "64", "--method", "simulate"]


@pytest.mark.parametrize(
    "command",
    [
        ["assess", "site.toml", *QUICK],
        ["assess", "plant.toml", "--runs", "64"],
        ["compare", "home.json", "hart.toml", *QUICK],
        ["fit", "failures.csv"],
        ["ring"],
        ["quorum"],
    ],
    ids=" ".join,
)
def test_a_saved_result_gives_the_same_outputs(cli, command):
    cli("example", "all")
    first = cli(*command, "--json", "r.json", "--html", "1.html", "--csv", "1.csv")
    again = cli("report", "r.json", "--html", "2.html", "--csv", "2.csv")
    assert (again.code, again.out) == (0, first.out)
    for kind in ("html", "csv"):
        assert Path(f"2.{kind}").read_bytes() == Path(f"1.{kind}").read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("id,x,y\n1,2,3\n", "not a saved result"),
        ("[1]", "not a saved result"),
        ('{"nodes": []}', "not a saved result"),
        ('{"format": 1, "kind": "ass', "not valid JSON"),
        ('{"format": 2, "kind": "assess"}', "Upgrade meshlife"),
        ('{"format": true, "kind": "assess"}', "damaged (its format is True)"),
        ('{"format": 1, "kind": []}', "damaged (its kind is [])"),
        ('{"format": 1, "kind": "asses"}', "Did you mean 'assess'?"),
        ('{"format": 1, "kind": "assess"}', "damaged (it lacks '"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(cli, text, message):
    Path("r.json").write_text(text)
    run = cli("report", "r.json", "--html", "page.html")
    assert run.code == 2
    assert run.err.startswith("meshlife: r.json")
    assert message in run.err
    assert not Path("page.html").exists()


def test_limits_and_overwriting_are_refused(cli, assessed, monkeypatch):
    assessed.save("r.json")
    assert "this is an input" in cli("report", "r.json", "--html", "r.json").err
    monkeypatch.setattr(limits, "MAX_TREE_BYTES", 1000)
    run = cli("report", "r.json")
    assert run.code == 3
    assert "the command that made it" in run.err


def test_damage_anywhere_gives_a_page_or_a_clear_error(cli, assessed):
    rng, whole, refused = random.Random(0), assessed.to_dict(), 0
    for _ in range(80):
        value = data = copy.deepcopy(whole)
        while isinstance(value, dict | list) and value and (value is data or rng.random() < 0.75):
            holder = value
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            value = holder[key]
        holder[key] = rng.choice([None, "x", -1, 1e308, 10**30, float("nan"), [], {}, [[1]], True])
        Path("r.json").write_text(json.dumps(data))
        run = cli("report", "r.json", "--html", "page.html", "--csv", "table.csv")
        assert run.code == 0 or (run.code == 2 and run.err.startswith("meshlife: r.json"))
        refused += run.code == 2
    assert refused > 10
