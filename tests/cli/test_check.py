"""`meshlife check`: its screen, files and exit codes, and a live scan."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import jinja2
import pytest
import yaml

import meshlife

from mqtt_rig import fake_bridge, mosquitto
from scan_cases import address, meshcore, zigbee

RING = "C-R1 C-R2 R1-R3 R2-R3"


@pytest.mark.parametrize(
    ("last", "found"),
    [
        (f"{RING} e1>R2", []),
        (f"{RING} R3-R4 e1>R1", ["single-point"]),
        (RING, ["gone"]),
        (f"{RING} e1>R1:9", ["weak"]),
        ("C-R1 C-R2 e1>R1 e2>R3", ["no-path"]),
    ],
)
def test_the_exit_code_follows_what_was_asked_for(cli, last, found):
    zigbee("scans/1.json", f"{RING} e1>R1")
    zigbee("scans/2.json", last)
    assert cli("check", "scans", "--json", "-").json["found"] == found
    words = ["single-point", "gone", "weak", "battery", "no-path", "unheard"]
    assert [word for word in words if cli("check", "scans", "--fail-on", word).code == 1] == found
    assert cli("check", "scans", "--fail-on", ",".join(words)).code == len(found)


def test_wrong_flags_and_outputs_over_a_scan_are_refused(cli):
    scan = zigbee("scans/1.json", RING)
    before = scan.read_bytes()
    for flags in (("--fail-on", "fire"), ("--keep", "kept"), ("--json", scan), ("--max-hops", "x")):
        assert cli("check", "scans", *flags).code == 2
    assert scan.read_bytes() == before
    assert not Path("kept").exists()


def test_a_mesh_with_every_kind_of_finding_fits_one_screen(cli):
    chain = " ".join(f"R{n}-R{n + 1}:{20 if n % 3 else 200}" for n in range(1, 30))
    zigbee("scans/1.json", f"C-R1 {chain} R99-C " + " ".join(f"e{n}>R{n}" for n in range(1, 30)))
    zigbee("scans/2.json", f"C-R1:9 {chain} " + " ".join(f"e{n}>R5" for n in range(3, 40)))
    lines = cli("check", "scans").out.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100


@pytest.mark.parametrize("sinkless", [False, True])
def test_a_saved_check_shows_and_saves_like_the_first(cli, sinkless):
    rows = [("a", "b", 5, "neighbors"), ("c", "b", -9, "neighbors")]
    path = meshcore("map.json", rows) if sinkless else zigbee("map.json", f"{RING} e1>R1")
    first = cli("check", path, "--full", "--json", "r.json", "--csv", "r.csv", "--html", "r.html")
    assert cli("report", "r.json", "--full", "--html", "again.html").out == first.out
    assert Path("again.html").read_text() == Path("r.html").read_text()
    loaded = meshlife.load_result("r.json")
    assert isinstance(loaded, meshlife.Check)
    assert loaded.to_dict() == json.loads(Path("r.json").read_text())
    assert [row["id"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())] == [
        *loaded.nodes
    ]


def test_its_own_table_lends_names_in_any_case_and_says_which_rows_match_nothing(cli):
    zigbee("map.json", f"{RING} e1>R1 Rj-C")
    cli("check", "map.json", "--csv", "names.csv")
    table = Path("names.csv").read_text().replace(",Rj,", ",Porch,").replace("526a", "526A")
    Path("names.csv").write_text(table)
    found = cli("check", "map.json", "names.csv", "--json", "-").json
    assert found["nodes"][address("Rj")]["name"] == "Porch"
    assert (len(found["scans"]), found["warnings"]) == (1, [])
    Path("names.csv").write_text(table.replace("526A", "ffff"))
    assert len(cli("check", "map.json", "names.csv", "--json", "-").json["warnings"]) == 1


def test_nothing_compiled_or_heavy_is_loaded(tmp_path):
    rows = [("a", "b", 5, "neighbors"), ("c", "b", -9, "neighbors")]
    files = [str(zigbee(tmp_path / "z.json", RING)), str(meshcore(tmp_path / "m.json", rows))]
    script = (
        "import sys; from meshlife.cli.main import main\n"
        f"assert [main(['check', file]) for file in {files!r}] == [0, 0]\n"
        "sys.exit(' '.join({'numba', 'scipy', 'matplotlib', 'paho'} & set(sys.modules)) or None)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_live_scans_that_are_kept_make_a_history(cli, tmp_path):
    maps = [json.loads(zigbee("map.json", f"{RING} e1>R{n}").read_text()) for n in (1, 2)]
    with mosquitto(tmp_path) as broker, fake_bridge(broker, topology=maps[0]) as bridge:
        assert cli("check", broker.address, "--json", "-").json["network"]["nodes"] == 5
        assert cli("check", broker.address, "--keep", "kept", "--wait", "1min").code == 0
        bridge.topology = maps[1]
        found = cli("check", broker.address, "--keep", "kept", "--json", "-").json
    assert len(found["scans"]) == len(list(Path("kept").iterdir())) == 2
    assert [moved["name"] for moved in found["changes"]["moved"]] == ["e1"]


def test_the_sensors_for_home_assistant_give_their_states(cli):
    cli("example", "scans")
    problem, count = yaml.safe_load(Path("home-assistant.yaml").read_text())["command_line"]

    def run(sensor):
        command = sensor["command"].replace("/config/zigbee.db", "home.json").partition(">")[0]
        return cli(*command.split()[1:])

    assert str(run(problem["binary_sensor"]).code) == problem["binary_sensor"]["payload_on"]
    found = run(count["sensor"]).json
    assert jinja2.Template(count["sensor"]["value_template"]).render(value_json=found) == "1"
    assert found.keys() >= set(count["sensor"]["json_attributes"])


def test_an_empty_list_of_findings_is_refused_since_it_could_never_fail(cli):
    assert cli("check", zigbee("map.json", "C-R1 R1-R2"), "--fail-on", "").code == 2


def test_beside_one_of_several_sinks_a_router_would_not_help(cli):
    Path("links.csv").write_text("source,target\ng1,a\ng2,b\n")
    out = cli("check", "links.csv", "--sink", "g1", "--sink", "g2").out
    assert "2 sinks" in out and "second sink" in out and "second router" not in out


def test_the_screen_names_the_other_part_of_a_mesh_without_a_sink(cli):
    Path("links.csv").write_text("source,target\na,b\nb,c\nc,a\nisland,islet\n")
    assert "island" in cli("check", "links.csv").out


def test_long_names_of_changed_devices_are_cut(cli):
    gone, new, moved = (f"e{letter * 300}" for letter in "gnm")
    for number, leaves in enumerate(["eg>R1 em>R1", "en>R1 em>R2"]):
        scan = zigbee(f"scans/{number}.json", f"{RING} {leaves}")
        for name in (gone, new, moved):
            scan.write_text(scan.read_text().replace(f'"{name[:2]}"', f'"{name}"'))
    out = cli("check", "scans").out
    assert all(name[:20] in out and name[:60] not in out for name in (gone, new, moved))


def test_a_device_that_is_unavailable_is_not_said_to_be_unheard_for_a_minute(cli):
    found = cli("check", zigbee("map.json", RING), "--json", "-").json
    found["health"]["unheard"] = [address("R1")]
    found["nodes"][address("R1")]["unheard_s"] = 60.0
    Path("r.json").write_text(json.dumps(found))
    assert "R1 (unavailable)" in cli("report", "r.json").out


def test_the_map_says_when_it_counts_only_some_of_those_that_are_cut_off(cli):
    for routers, is_said in ((100, False), (101, True)):
        links = " ".join(f"R0-R{n + 1}" for n in range(routers))
        cli("check", zigbee("map.json", f"C-R0 {links}"), "--html", "r.html")
        assert ("only the first 100" in Path("r.html").read_text()) == is_said
