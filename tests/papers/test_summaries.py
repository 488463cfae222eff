"""One screen for each published model, its page, and batteries written as in a scenario."""

from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from meshlife import Field, Flow, Quorum, Ring, Sleep
from meshlife.formats.scenario.examples import example_path
from meshlife.model.errors import InputError
from meshlife.report import screen, terminal
from meshlife.report.document import describe

CELL_J = 2600 * 3.6 * 3.6


@pytest.mark.parametrize(
    "command",
    [
        "fit " + str(example_path("failures.csv")),
        "ring",
        "ring --node 1 --node 5 --node 25",
        "flow",
        "flow --optimise --target 99% --max-relays 6 --max-copies 2",
        "field",
        "sleep",
        "sleep --per-node",
        "quorum --precision 5%",
        "presets",
        "reproduce sleep",
    ],
)
def test_the_brief_fits_uncut_with_one_next_step(cli, command):
    arguments = command.split(maxsplit=1) if command.startswith("fit") else command.split()
    whole = describe(cli(*arguments, "--json", "-").json)
    shown, _ = screen.fitted(whole, terminal._height)
    assert (list(shown.blocks), list(shown.warnings)) == (whole.brief, list(whole.warnings))
    assert whole.next_step


def kinds(result):
    return [guess.kind for guess in result.guesses]


def test_the_first_line_names_what_nobody_measured():
    ring = Ring.example().solve()
    assert kinds(ring) == ["example", "battery_law"]
    assert all(guess.condition in repr(ring) for guess in ring.guesses)
    assert kinds(Field.example().solve()) == ["example", "tile_side"]
    assert kinds(Quorum(nodes=3, need=2, node_life="exponential(1 year)").solve()) == []
    slow = replace(Flow.example(), event_rate="1 /year", sensing_power=0)
    assert kinds(slow.solve()) == ["example", "shelf_life"]


@pytest.mark.parametrize("model", ["ring", "flow", "field", "sleep", "quorum"])
def test_a_page_names_its_input_and_a_file_may_state_its_format(cli, model):
    text = example_path(f"{model}.toml").read_text(encoding="utf-8")
    stated = text if "\nformat = 1" in f"\n{text}" else f"format = 1\n{text}"
    Path("mine.toml").write_text(stated, encoding="utf-8")
    data = cli(model, "mine.toml", "--json", "-", "--html", "page.html").json
    assert "mine.toml</title>" in Path("page.html").read_text(encoding="utf-8")
    assert "example" not in [guess["kind"] for guess in data["guesses"]]
    Path("mine.toml").write_text(stated.replace("format = 1", "format = 2"), encoding="utf-8")
    assert cli(model, "mine.toml").code == 2


def test_every_axis_of_chances_is_in_per_cent():
    models = Ring.example(), Flow.example(), Field.example(), Sleep(chain=3), Quorum.example()
    axes = {
        (label, axis)
        for model in models
        for chart in model.solve().charts
        for label, axis in ((chart.x_label, chart.x_axis), (chart.y_label, chart.y_axis))
        if any(word in label.lower() for word in ("chance", "share", "reliability"))
    }
    assert {axis for _, axis in axes} == {"share"}


@pytest.mark.parametrize(
    "battery", ["ls14500", "2600 mAh at 3.6 V", "2 x 1300 mAh at 3.6 V", "9.36 Wh", CELL_J]
)
def test_a_battery_is_written_as_in_a_scenario(battery):
    ring = Ring.example()
    assert replace(Flow.example(), initial_energy=battery).initial_energy == approx(CELL_J)
    assert replace(ring, battery_mean=battery).battery_mean == approx(CELL_J)
    law = replace(ring, battery_mean=None, battery=battery).batteries[0]
    assert (law.name, law.mean) == ("fixed", approx(CELL_J))


def test_a_ring_takes_a_law_of_cells_and_nodes_on_the_mains():
    batteries = ["mains", "exponential(ls14500)", "exponential(2600 mAh) at 3.6 V"]
    ring = replace(Ring.example(), n=3, nodes=None, battery_mean=None, battery=batteries)

    assert [law.mean for law in ring.batteries[1:]] == approx([CELL_J] * 2)
    assert ring.solve().dies_first[0] < 1e-9


@pytest.mark.parametrize("battery", ["2600 mAh", "gamma(ls14500, 0.1)", "ls145", "6480"])
def test_a_battery_that_a_flow_cannot_use_is_refused(battery):
    with pytest.raises(InputError) as caught:
        replace(Flow.example(), initial_energy=battery)
    assert "initial_energy" in caught.value.place


def test_a_search_says_that_the_given_design_misses_the_target():
    search = {"max_relays": 3, "max_copies": 2}
    missed = Flow.example().optimise(target="99%", **search)
    assert missed.optimum.given_link_reliability == approx(0.7)
    assert missed.optimum.delivered_packets < missed.optimum.given_delivered_packets
    assert "misses" in repr(missed)
    assert "misses" not in repr(Flow.example().optimise(**search))


def test_a_ring_of_fixed_cells_has_no_error():
    cells = {"battery_mean": None, "battery": ["mains", "1 J", "2 J"], "idle_power": "1 mW"}
    result = replace(Ring.example(), n=3, nodes=[2], event_rate=0, **cells).solve(runs=32)
    assert (result.method, result.warnings) == ("exact", ())
    assert result.duration_s[0] == approx([1000] * 3)
    assert not result.standard_error["duration_s"].any()
    assert "16.7 minutes" in repr(result)


@pytest.mark.parametrize("floods_on", [True, False])
def test_nothing_in_a_ring_of_fixed_cells_and_mains_is_drawn(floods_on):
    cells = ["mains", "cr2032", "ls14500", "ls14500", "cr2032"]
    ring = replace(Ring.example(), n=5, nodes=None, battery_mean=None, battery=cells)
    ring = replace(ring, flood_after_failure=floods_on)
    first, *others = (
        ring.solve(method="exact", seed=seed).to_dict()["protocols"] for seed in range(4)
    )
    assert others == [first] * 3
    on_mains = ring.solve(nodes=1)
    assert on_mains.mean_time_to_loss_s[0] == float("inf")
    assert "shelf_life" not in kinds(on_mains)


def test_a_ring_needs_a_battery():
    with pytest.raises(InputError):
        replace(Ring.example(), battery_mean=None, battery="mains")


def test_meshtastics_modem_presets_are_folded_on_one_screen(cli):
    assert "lora-tinyslow" not in cli("presets").out
    assert "lora-tinyslow" in cli("presets", "--full").out


def test_a_search_needs_a_source_that_runs_out():
    flow = Flow.example()
    flow = replace(flow, initial_energy=["mains", *["1 J"] * flow.relays])
    with pytest.raises(InputError) as caught:
        flow.optimise(max_relays=1)
    assert "initial_energy" in caught.value.place
