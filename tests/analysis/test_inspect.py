from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife.analysis.findings.checks import notes_on
from meshlife.model.network import Network
from meshlife.results.inspection import Agreement

SAMPLES = Path(__file__).parents[1] / "formats" / "samples"


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.stem)
def test_any_file_is_inspected_without_a_flag_and_ends_with_the_next_command(cli, path):
    run = cli("inspect", path)
    assert run.code == 0
    assert "meshlife assess" in run.out.rpartition("\nNext\n")[2]
    assert cli("inspect", path, "--json", "-").json["file_format"] == path.stem


def test_the_shipped_home(cli):
    found = cli("inspect", resources.files("meshlife") / "examples/home.json", "--json", "-").json
    assert (found["network"]["nodes"], found["network"]["pairs"]) == (13, 15)
    assert found["roles"] == {"sink": 1, "router": 5, "leaf": 7}
    assert found["warnings"] == found["missing"] == []


def test_the_next_command_keeps_the_flags_given_and_asks_for_the_rest(cli):
    Path("my site.csv").write_text("id,x,y\na,0,0\nb,3,4\nc,3,14\n")
    found = cli("inspect", "my site.csv", "--json", "-").json
    assert found["next_command"] == "meshlife assess 'my site.csv' --range DISTANCE --sink ID"
    assert (found["positions"]["nearest_m"], found["positions"]["extent_m"]) == (5, [3, 14])
    found = cli("inspect", "my site.csv", "--range", "6 m", "--sink", "a", "--json", "-").json
    assert found["next_command"] == "meshlife assess 'my site.csv' --sink a --range '6 m'"
    assert found["parts"] == [2, 1]


@pytest.mark.parametrize(
    ("metres", "expected"),
    [(500, (0, 0, 0, 3)), (1100, (2, 0, 0, 1)), (2100, (1, 2, 0, 0))],
)
def test_agreement_of_a_range_with_hops_away(metres, expected):
    """Three nodes stand in a line 1, 2 and 3 km away, seen at 0, 1 and 2. The second is mute."""
    check = meshlife.inspect(meshlife.read(SAMPLES / "meshtastic.txt", range=metres)).hops_away
    assert check.given == Agreement(metres, *expected)
    assert (check.compared, check.best.same) == (3, 2)


def test_checks_count_what_is_suspicious():
    network = Network.build(
        "abcde",
        [(0, 2), (0, 1)],
        positions=np.array([[0.0, 0], [-0.0, 0], [300e3, 0], [np.nan, np.nan], [5, 5]]),
        nodes={"last_seen": np.array([8.0, 1.0, 0.9, np.nan, 8.0]) * 86400},
        links={"pdr": 0.9},
    )
    silent, missing, shared, long = notes_on(network)
    assert (silent.kind, silent.count, "'c'" in silent.text) == ("warning", 1, True)
    assert (missing.count, shared.count) == (1, 1)
    assert (long.kind, long.count, "300 km" in long.text) == ("warning", 1, True)
    assert notes_on(Network.from_links([("a", "b")])) == []
