"""Settings are checked when they are set, parsed once, and make the same links by every way in."""

import inspect
import math
from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife import InputError, Network
from meshlife.formats.base.options import FLAGS, READ_KEYS, ReadOptions
from meshlife.model.overrides import override
from meshlife.model.units import YEAR, parse_assignments

RADIO = '[radio]\npreset = "cc2538"\ntx_power = "-15 dBm"\n'
OFFICE = RADIO + 'environment = "office"\n'


@pytest.fixture
def read(cli):
    cli("example", "site")

    def with_table(table, **flags):
        Path("radio.toml").write_text(f'source = "motes.csv"\n{table}')
        return meshlife.read("radio.toml", **flags)

    return with_table


def links_of(network):
    values = [np.nan_to_num(network.link_values(key), nan=-1).tolist() for key in ("up", "pdr")]
    return network.ends.tolist(), values


@pytest.mark.parametrize(
    ("table", "values", "message"),
    [
        ("maintenence", {"every": "1 year"}, "Did you mean 'maintenance'"),
        ("maintenance", {"evry": "1 year"}, "Did you mean 'every'"),
        ("maintenance", {"every": 3}, "maintenance.every"),
        ("radio", {"preset": "cc2538,offise"}, "radio.environment"),
        ("routing", {"retries": 256}, "routing.retries"),
        ("rules", {"capacity": 4}, "rules.capacity"),
        ("costs", {"relay": -1}, "costs.relay"),
    ],
)
def test_a_wrong_setting_is_refused_at_once(table, values, message):
    with pytest.raises(InputError, match=message):
        Network.from_links(["ga"]).with_settings(table, **values)


def test_a_missing_key_is_refused_on_use():
    network = Network.from_links(["ga"]).with_settings("maintenance", cells_below="20%")
    with pytest.raises(InputError, match="time between visits"):
        meshlife.assess(network)
    schedule = network.with_settings("maintenance", every="6 months").maintenance
    assert (schedule.every, schedule.cells_below, schedule.horizon) == (YEAR / 2, 0.2, None)


@pytest.mark.parametrize("table", [RADIO, OFFICE])
def test_the_library_makes_the_links_that_reading_does(read, table):
    from_file = read(table)
    built = meshlife.read("motes.csv").with_settings("radio", **from_file.settings["radio"])
    assert len(from_file.ends) > 0
    assert links_of(built.relinked()) == links_of(from_file)
    for network in (from_file, built):
        assert links_of(network.with_range("10 m")) == links_of(read(table, range="10 m"))


def test_a_note_goes_with_the_model_that_it_is_about(read):
    [guess] = [note for note in read(RADIO).origin.notes if note.kind == "warning"]
    assert guess not in read(RADIO).with_range("10 m").origin.notes
    assert read(RADIO).with_range("10 m").origin.notes == read(RADIO, range="10 m").origin.notes
    named = read(RADIO).with_settings("radio", environment="office").relinked()
    assert named.origin.notes == read(OFFICE).origin.notes


@pytest.mark.parametrize("table", [OFFICE, 'range = "10 m"\n'])
def test_links_keep_their_values_until_an_input_changes(read, table):
    linked = read(table)
    recorded = linked.without_links([1]).add_links([linked.ids[linked.ends[1]]], up=0.5)
    edited = recorded.with_links([0], up=0.125)
    assert links_of(edited.relinked()) == links_of(edited)
    assert sorted(edited.without_links([5]).relinked().link_values("up")) == sorted(
        edited.link_values("up")
    )
    moved = edited.with_nodes(["gateway"], position=(20, 10)).relinked()
    assert 0.125 not in moved.link_values("up")
    assert 0.5 in moved.link_values("up")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("radio.tx_power", "-25 dBm"),
        ("radio.exponent", 4),
        ("range", "7 m"),
        ("nodes.gateway.range", "6 m"),
        ("nodes.gateway.position", [20, 10]),
    ],
)
def test_an_override_makes_the_links_anew(read, key, value):
    changed = override(read(OFFICE), key, value)
    assert links_of(changed) == links_of(read(OFFICE, overrides={key: value}))
    assert links_of(changed) != links_of(read(OFFICE))


def test_a_recorded_link_does_not_switch_off_a_radio_that_has_made_the_others(read, tmp_path):
    wired = read(RADIO).add_nodes(["meter"]).add_links([("gateway", "meter")])
    moved = wired.with_nodes(["gateway"], position=(1e5, 0)).relinked()
    assert moved.to_networkx().degree["gateway"] == 1
    meshlife.write(moved, tmp_path / "moved.toml")
    assert len(meshlife.read(tmp_path / "moved.toml").ends) == len(moved.ends)


@pytest.mark.parametrize("foreign", [{"dpi": 300}, {"author": {"name": "x"}}, "dark", None])
def test_another_programs_settings_of_a_graph_are_left_out(foreign):
    graph = Network.from_links(["ga"]).to_networkx()
    graph.graph["settings"] = foreign
    network = Network.from_networkx(graph)
    assert (network.settings, len(network.origin.notes)) == ({}, isinstance(foreign, dict))


def test_a_key_within_a_single_value_is_refused(read):
    with pytest.raises(InputError, match="not a table"):
        read(OFFICE, overrides={"radio.tx_power.x": 1})


@pytest.mark.parametrize(
    ("table", "change"),
    [
        (OFFICE, lambda network: network.with_settings("radio", tx_power="-25 dBm")),
        (OFFICE, lambda network: network.with_nodes(["gateway"], position=(20, 10))),
        ('range = "10 m"', lambda network: network.with_defaults(node={"range": "5 m"})),
        ('range = "10 m"', lambda network: network.with_settings("radio", preset="cc2538,office")),
        ("", lambda network: network.with_settings("radio", preset="cc2538,office")),
    ],
)
def test_links_that_are_out_of_date_are_warned_of(read, table, change):
    stale = change(read(table))
    [warning] = set(meshlife.inspect(stale).warnings) - set(meshlife.inspect(read(table)).warnings)
    assert warning not in meshlife.inspect(stale.relinked()).warnings
    assert warning in meshlife.write(stale, "stale.toml")


def test_a_table_that_could_not_be_read_again_is_not_written(tmp_path):
    network = Network.from_links(["ga"]).with_settings("maintenance", cells_below="20%")
    with pytest.raises(InputError, match="time between visits"):
        meshlife.write(network, tmp_path / "x.toml")


def test_any_other_override_leaves_the_links(read):
    cut = read(OFFICE).without_links([0])
    assert links_of(override(cut, "node.up", 0.9)) == links_of(cut)


def test_a_budget_can_be_asked_of_any_pair():
    table = {"tx_power": "0 dBm", "sensitivity": "-90 dBm", "exponent": 3, "loss_at_1m": "30 dB"}
    network = Network.build("abc", positions=[(0, 0), (10, 0), (100, 0)])
    model, ends = network.with_settings("radio", **table, shadowing="6 dB").link_inputs
    budget = model.budget(ends, np.array([[0, 2], [0, 1]]))
    assert sum(budget.losses.values()) == pytest.approx([90, 60])
    assert budget.margin == pytest.approx([0, 30])
    assert budget.up == pytest.approx([0.5, (1 + math.erf(5 / math.sqrt(2))) / 2])
    assert network.link_model is None


def test_links_measured_over_a_trace_stay_so_in_a_scenario_and_a_graph(tmp_path):
    trace = meshlife.read(Path(__file__).parents[1] / "formats/samples/k7.k7", link_up="measured")
    meshlife.write(trace, tmp_path / "trace.toml")
    for again in (
        meshlife.read(tmp_path / "trace.toml"),
        Network.from_networkx(trace.to_networkx()),
    ):
        assert meshlife.assess(again, runs=64).mttf_s is None


def test_each_reading_flag_is_an_argument_of_read():
    arguments = inspect.signature(meshlife.read).parameters.keys()
    assert arguments - {"path", "more", "overrides"} == FLAGS.keys()
    assert set(READ_KEYS) <= vars(ReadOptions()).keys()


def test_assignments_need_a_key_and_may_be_held_to_one_value():
    assert parse_assignments(["a=1", "a=2"], "a=1") == [("a", "1"), ("a", "2")]
    for texts in (["a=1", "a=2"], ["a"]):
        with pytest.raises(InputError):
            parse_assignments(texts, "a=1", once=True)
