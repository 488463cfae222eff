"""Solar nodes whose links follow the ground, so that the sun is not all that fails them."""

from pathlib import Path

import pytest

import meshlife
from meshlife.model.errors import InputError

EXAMPLES = Path(meshlife.__file__).parent / "examples"
BARE = f"""
format = 1
source = '{EXAMPLES / "valley.csv"}'
[radio]
preset = "lora-mediumfast"
terrain = '{EXAMPLES / "valley.tif"}'
clutter = "5 m"
[weather]
file = '{EXAMPLES / "ridge.epw.gz"}'
years = 3
"""
BOXES = '[defaults.node]\nbattery = "Li-ion"\npanel = "2 W"\nidle_power = "60 mW"\n'


def valley(folder, boxes=BOXES):
    (folder / "valley.toml").write_text(BARE + boxes)
    return meshlife.read(folder / "valley.toml")


def test_the_advice_names_links_where_nothing_else_but_the_weather_fails(tmp_path):
    text = meshlife.assess(valley(tmp_path), runs=1024).to_text()
    assert "links" in text.partition("Next:")[2]


def test_other_cells_are_never_said_to_beat_boxes_that_are_never_dark(tmp_path):
    plan = meshlife.improve(valley(tmp_path), target="99%", runs=1024)
    assert plan.before.with_lto.value <= plan.target["ceiling"].value


def test_the_refusal_of_relays_names_a_way_to_a_site(tmp_path):
    with pytest.raises(InputError, match="no 'panel'"):
        meshlife.improve(valley(tmp_path), add_relays=1)
    assert meshlife.improve(valley(tmp_path, ""), add_relays=1, runs=64).changes


@pytest.mark.parametrize(("table", "key"), [("radio", 'mast = "9 m"'), ("weather", "tilt = 30")])
def test_a_key_of_nodes_in_another_table_is_shown_its_place(tmp_path, table, key):
    (tmp_path / "site.toml").write_text(f"format = 1\n[{table}]\n{key}\n")
    with pytest.raises(InputError, match=r"\[defaults\.node\]"):
        meshlife.read(tmp_path / "site.toml")
