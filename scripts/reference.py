"""Write the parts of the manual that follow from the code: the API, commands and schemas.

Run it as `python -m scripts.reference`.
"""

from __future__ import annotations

import importlib
import json
from pathlib import Path
from typing import Any

import click
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from meshlife.analysis.load import RESULT_CLASSES, json_form
from meshlife.cli.main import COMMANDS
from meshlife.formats.scenario.schema import scenario_schema
from meshlife.model.version import RESULT_FORMAT

from scripts.api_page import api_page

DOCS = Path(__file__).parents[1] / "docs"


class _PlainSchema(GenerateJsonSchema):
    """Leaves out the titles that only repeat a key."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def result_schema() -> dict[str, Any]:
    """Return the JSON Schema of every result, from the types of their fields."""
    forms = [(result, "validation", json_form(result)) for result in RESULT_CLASSES]
    references, shared = TypeAdapter.json_schemas(forms, schema_generator=_PlainSchema)
    kinds: dict[str, list[Any]] = {}
    for (result, _), reference in references.items():
        kinds.setdefault(result.kind, []).append(reference)
    estimate = shared["$defs"]["Estimate"]
    estimate["properties"]["unbounded"] = {"const": True}  # written for readers, and never read
    estimate["if"] = {"properties": {"method": {"const": "simulated"}}}
    estimate["then"] = {"required": ["stderr"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A result of meshlife",
        "type": "object",
        "required": ["format", "kind"],
        "properties": {"format": {"const": RESULT_FORMAT}, "kind": {"enum": list(kinds)}},
        "allOf": [
            {"if": {"properties": {"kind": {"const": kind}}}, "then": {"anyOf": references}}
            for kind, references in kinds.items()
        ],
        **shared,
    }


def commands() -> dict[str, click.Command]:
    """Return every command, by name."""
    names = (name for group in COMMANDS.values() for name in group)
    return {name: importlib.import_module(f"meshlife.cli.{name}").command for name in names}


def _flag_rows(command: click.Command) -> list[str]:
    context = click.Context(command)
    records = (flag.get_help_record(context) for flag in command.params)
    cells = ([text.replace("|", r"\|") for text in record] for record in records if record)
    return [f"| `{flag}` | {' '.join(meaning.split())} |" for flag, meaning in cells]


def commands_page() -> str:
    """Return the reference of the commands. Flags that several share stand once."""
    from meshlife.cli.effort import effort_options
    from meshlife.cli.reading import network_options

    head = ["| Flag | Meaning |", "|---|---|"]
    shared = {
        title: _flag_rows(click.command()(options(lambda: None)))
        for title, options in (("Reading", network_options), ("Effort", effort_options))
    }
    lines = ["# Commands", "", "`meshlife COMMAND --help` says the same as this page."]
    for name, command in commands().items():
        rows = _flag_rows(command)
        usage = " ".join(command.collect_usage_pieces(click.Context(command))[1:])
        about = " ".join((command.help or "").replace("\b", "").split())
        lines += ["", f"## {name}", "", f"`{f'meshlife {name} {usage}'.strip()}`", "", about]
        groups = [title for title, common in shared.items() if set(common) <= set(rows)]
        if own := [row for row in rows if not any(row in shared[title] for title in groups)]:
            lines += ["", *head, *own]
        if groups:
            links = " and ".join(f"[{title.lower()}](#{title.lower()})" for title in groups)
            lines += ["", f"It also takes the flags of {links}."]
    for title, rows in shared.items():
        lines += ["", f"## {title}", "", *head, *rows]
    return "\n".join(lines) + "\n"


def pages() -> dict[str, str]:
    """Return the text of each generated file, by its path in the manual."""
    return {
        "api.md": api_page(),
        "commands.md": commands_page(),
        "schemas/result.json": json.dumps(result_schema(), indent=1) + "\n",
        "schemas/scenario.json": json.dumps(scenario_schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for path, text in pages().items():
        (DOCS / path).write_text(text, encoding="utf-8")
