"""The generated reference is current, and what the commands write fits the published schemas."""

import json
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest

from meshlife.formats.scenario.examples import EXAMPLES

from scripts import reference


def _schema(name):
    return json.loads((reference.DOCS / "schemas" / f"{name}.json").read_text(encoding="utf-8"))


def test_the_generated_pages_are_current():
    for path, text in reference.pages().items():
        if not path.startswith("schemas/"):  # pydantic's versions word them differently; see below
            current = (reference.DOCS / path).read_text(encoding="utf-8")
            assert current == text, "run: python -m scripts.reference"


@pytest.mark.parametrize("name", ["scenario", "result"])
def test_the_published_schema_has_every_key(name):
    def keys(schema):
        tables = {"": schema, **schema["$defs"]}
        return {title: set(table["properties"]) for title, table in tables.items()}

    assert keys(_schema(name)) == keys(getattr(reference, f"{name}_schema")())


OTHERS = (
    "improve site.toml --add-relays 1",
    "compare site.toml hart.toml",
    "sweep hart.toml --vary link.up=0.8,0.9",
    "assess site.toml --without yard-01 --method simulate",
    "inspect home.json",
    "reproduce sleep",
    "presets",
)


@pytest.mark.parametrize("command", [*(example.command for example in EXAMPLES.values()), *OTHERS])
def test_results_fit_the_schema_and_can_be_redrawn(cli, command):
    cli("example", "all")
    if command.startswith("assess") and not {"--runs", "--layouts"} & set(command.split()):
        command += " --runs 64"  # the manual's pages run them in full
    first = cli(*shlex.split(command), "--json", "saved.json")
    assert first.code == 0, first.err
    jsonschema.validate(json.loads(Path("saved.json").read_text()), _schema("result"))
    shown, again = first.out, cli("report", "saved.json").out
    if command.startswith("calibrate"):  # whose next step names --out, which is no part of a result
        shown, again = (text.partition("Next:")[0] for text in (shown, again))
    assert again == shown


def test_the_schema_refuses_a_damaged_result(cli):
    data = cli("quorum", "--json", "-").json
    data["works"][0]["method"] = "guessed"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, _schema("result"))


def test_shipped_and_written_scenarios_fit_the_schema(cli):
    cli("example", "all")
    cli("init", "home.json", "--out", "started.toml")
    cli("convert", "plant.toml", "converted.toml")
    for name in ("site", "plant", "hart", "pallet", "started", "converted"):
        text = Path(f"{name}.toml").read_text(encoding="utf-8")
        jsonschema.validate(tomllib.loads(text), _schema("scenario"))
