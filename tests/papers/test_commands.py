"""What the commands of the published models have in common."""

import hashlib

import pytest

from meshlife.formats.scenario.examples import example_path

MODELS = ["ring", "flow", "field", "quorum", "sleep"]


@pytest.mark.parametrize("model", MODELS)
def test_a_result_names_the_file_that_it_came_from(cli, model):
    path = example_path(f"{model}.toml")
    provenance = cli(model, path, "--json", "-").json["provenance"]
    assert provenance["input_sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert (provenance["input"], provenance["seed"], provenance["runs"]) == (str(path), 0, 0)


@pytest.mark.parametrize("model", MODELS[:-1])
def test_a_scenario_is_sent_to_assess(cli, model):
    run = cli(model, example_path("pallet.toml"))
    assert run.code == 2
    assert "meshlife assess" in run.err


@pytest.mark.parametrize("model", ["ring", "field", "sleep"])
def test_runs_that_change_nothing_get_a_warning(cli, model):
    warnings = cli(model, "--runs", 100, "--json", "-").json["warnings"]
    assert any("Nothing was simulated" in warning for warning in warnings)


def test_a_field_of_perfect_sensors_is_certainly_connected(cli):
    said = cli("field", "--shape", "hexagon:9", "--failure", 0).out
    assert "connected with probability 100%." in " ".join(said.split())
