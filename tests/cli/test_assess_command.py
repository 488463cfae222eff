import csv
import io
import json
import logging
import os
import subprocess
import sys
from unittest.mock import Mock

import pytest

from meshlife.cli import warming
from meshlife.formats.base.output import write_whole
from meshlife.model.units import YEAR

NODES = "id,x,y\ngw,0,0\na,5,0\nb,10,0\n"
PLACED = "nodes.csv", "--sink", "gw", "--range", "6m"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    return tmp_path


def test_json_keeps_the_contract(cli, folder):
    run = cli("assess", *PLACED, "--node-up", "0.9", "--at", "1 year", "--at", "0", "--json", "-")
    data = run.json
    assert data["format"] == 1
    assert data["network"].items() >= {"nodes": 3, "links": 2, "sinks": ["gw"], "leaves": 0}.items()
    assert data["requirement"] == {"at_least": 2}
    assert data["times_s"] == [YEAR, 0]
    assert [works["value"] for works in data["works"]] == pytest.approx([0.81, 0.81])
    assert data["nodes"]["a"]["strands"] == 1
    assert len(data["provenance"]["input_sha256"]) == 64
    assert run.err == ""


@pytest.mark.parametrize(
    ("target", "code"),
    [
        ("works=0.36", 0),
        ("works=37%", 1),
        ("mttf=0.9 years", 0),
        ("mttf=13 months", 1),
        ("b10=1 year", 1),
    ],
)
def test_fail_under_sets_the_exit_code(cli, folder, target, code):
    life = "--node-life", "exponential(2 years)", "--at", "1 year"
    run = cli("assess", *PLACED, *life, "--fail-under", target)
    assert (run.code, "target missed" in run.err) == (code, code == 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv"], "missing.csv"),
        (["nodes.csv", "--sink", "gw"], "--range 8m"),
        (["nodes.csv", "--range", "6m", "--sink", "gww"], "Did you mean 'gw'"),
        ([*PLACED, "--node-up", "1.5"], "not a probability"),
        ([*PLACED, "--link-up", "nan"], "not a probability"),
        ([*PLACED, "--at", "5"], "no unit"),
        ([*PLACED, "--require", "at_least=3"], "Ask for at most 2"),
        ([*PLACED, "--require", "at_lest=1"], "Did you mean 'at_least'"),
        ([*PLACED, "--fail-under", "mtff=1 year"], "Did you mean 'mttf'"),
        ([*PLACED, "--runs", "many"], "--runs"),
        ([*PLACED, "--precision", "0"], "such as 1%"),
        ([*PLACED, "--csv", "./nodes.csv"], "this is an input"),
        ([*PLACED, "--json", "nowhere/out.json"], "folder does not exist"),
        ([*PLACED, "--json", "-", "--csv", "-"], "same place"),
    ],
)
def test_bad_input_gets_one_message(cli, folder, arguments, words):
    run = cli("assess", *arguments)
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err
    assert os.listdir(folder) == ["nodes.csv"]
    assert (folder / "nodes.csv").read_text() == NODES


def test_a_scenarios_source_is_never_replaced(cli, folder):
    (folder / "site.toml").write_text('source = "nodes.csv"\nrange = "6 m"\n')
    assert cli("assess", "site.toml", "--csv", "nodes.csv").code == 2
    assert cli("sweep", "site.toml", "--vary", "range=6,7", "--csv", "nodes.csv").code == 2
    assert (folder / "nodes.csv").read_text() == NODES


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    (target := tmp_path / "out.json").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_whole(target, pieces())
    assert (os.listdir(tmp_path), target.read_text()) == (["out.json"], "old")


def test_names_stay_text(cli, folder):
    (folder / "site.toml").write_text(
        'source = "nodes.csv"\n[nodes.a]\nname = "[red]\\u001b[2J"\n[nodes.b]\nname = "=1+1"\n'
    )
    screen = cli("assess", "site.toml", *PLACED[1:]).out
    assert "\x1b" not in screen
    assert r"[red]\x1b[2J" in screen
    rows = list(
        csv.DictReader(io.StringIO(cli("assess", "site.toml", *PLACED[1:], "--csv", "-").out))
    )
    assert rows[2]["name"] == "'=1+1"


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from meshlife.cli.main import main, _NAMES\n"
        "assert not any(main([*name, '--help']) for name in [[], *zip(_NAMES)])\n"
        "sys.exit(str({'numba', 'scipy', 'pydantic', 'bokeh', 'numpy'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stderr.strip() == "set()"


def test_examples_never_replace_a_users_file(cli, tmp_path):
    (tmp_path / "motes.csv").write_text("mine")
    assert cli("example", "site").code == 2
    assert os.listdir(tmp_path) == ["motes.csv"]


def test_a_working_home(cli, data):
    result = cli("assess", data / "zigbee2mqtt" / "home_2021-06.json", "--json", "-").json
    assert (result["network"]["sensing"], len(result["network"]["unknown"])) == (20, 6)
    assert result["works"][0]["value"] == 1
    screen = cli("assess", data / "zigbee2mqtt" / "home_2021-06.json", "--full").out
    assert "loses its parent, and is dark until it rejoins" in " ".join(screen.split())


def test_strands_agree_with_the_independent_counts(cli, data):
    facts = json.loads((data / "facts.json").read_text())
    checked = 0
    for name, fact in facts.items():
        if name.startswith(("zigbee2mqtt", "cooja", "openthread")) and "single_points" in fact:
            quick = "--at", "0", "--runs", "64", "--method", "simulate", "--json", "-"
            nodes = cli("assess", data / name, *quick).json["nodes"]
            found = [n["strands"] for n in nodes.values() if n["strands"] and n["role"] != "sink"]
            assert sorted(found) == sorted(fact["single_points"].values()), name
            checked += 1
    assert checked == 11


def test_the_intel_lab(cli, data):
    lab = "assess", data / "intel-lab" / "mote_locs.txt", "--sink", "1", "--range", "8m"
    aged = cli(*lab, "--node-life", "weibull(6 years, 1.5)", "--json", "-").json
    assert (aged["network"]["links"], aged["requirement"]) == (153, {"at_least": 48})
    assert aged["mttf_s"]["value"] / YEAR == pytest.approx(1.416, abs=0.02)
    fails = cli(*lab, "--node-up", "0.95", "--method", "exact", "--json", "-").json["fails"][0]
    assert (fails["method"], fails["value"]) == ("exact", pytest.approx(0.050721, abs=1e-6))


def test_a_target_that_means_little_is_flagged(cli, folder):
    endless = cli("assess", *PLACED, "--node-up", "0.5", "--fail-under", "mttf=5 years")
    assert (endless.code, "meets every target" in endless.err) == (0, True)
    assert "invented" in cli("assess", *PLACED, "--fail-under", "b10=1 day").err


def test_a_reader_that_left_changes_neither_files_nor_the_exit_code(cli, folder, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w", encoding="ascii") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)  # in ASCII, which lacks the summary's plus-minus sign
        run = cli("assess", *PLACED, "--json", "out.json")
    assert (run.code, run.err) == (0, "")
    assert json.loads((folder / "out.json").read_text())["works"][0]["value"] == 1


def test_a_second_process_compiles_only_while_this_one_does(monkeypatch, caplog):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: started.append(Mock()) or started[-1])
    notices = logging.getLogger("meshlife")
    with caplog.at_level(logging.INFO, "meshlife"):
        for threads, extra in (2, {}), (1, {"compiling": True}), (2, {"compiling": True}):
            with warming.compiling_alongside(threads):
                notices.info("a notice", extra=extra)
    [process] = started
    process.kill.assert_called_once()
    warming.warm()  # what that process runs
