"""Write the parts of the manual that follow from the code: the commands and the JSON Schemas."""

from __future__ import annotations

import dataclasses
import importlib
import json
import pkgutil
import types
import typing
from collections import abc
from pathlib import Path
from typing import Any

import click
import numpy as np

import meshlife
from meshlife.cli.main import COMMANDS
from meshlife.formats.scenario.schema import scenario_schema
from meshlife.model.estimate import METHODS, Estimate, Estimates
from meshlife.model.network import ROLES
from meshlife.model.part_table import PartTable
from meshlife.model.version import RESULT_FORMAT
from meshlife.results.base import Result

DOCS = Path(__file__).parents[1] / "docs"

_NUMBER = {"type": ["number", "null"]}  # null stands for a figure that is infinite or undefined
_E = {"$ref": "#/$defs/Estimate"}
_SIMPLE = {
    float: _NUMBER,
    int: {"type": "integer"},
    str: {"type": "string"},
    bool: {"type": "boolean"},
}
_ESTIMATE = {
    "type": "object",
    "required": ["value", "low", "high", "method"],
    "properties": {
        **dict.fromkeys(("value", "low", "high", "stderr"), _NUMBER),
        "method": {"enum": list(METHODS)},
        "unbounded": {"const": True},
    },
    "if": {"properties": {"method": {"const": "simulated"}}},
    "then": {"required": ["stderr"]},
}
_NODE = {
    "type": "object",
    "required": ["name", "role", "strands", "hops", "reach"],
    "properties": {
        "name": {"type": "string"},
        "role": {"enum": list(ROLES)},
        "strands": {"type": "integer", "minimum": 0},
        "reach": {"type": ["array", "null"], "items": _E},
        **{key: {"type": "boolean"} for key in ("senses", "unknown", "silent")},
        **{key: {"type": ["integer", "null"]} for key in ("hops", "pairs_lost")},
        **{key: {"anyOf": [_E, {"type": "null"}]} for key in ("loss", "life_s", "delivered")},
        **dict.fromkeys(("birnbaum", "criticality", "power_W"), _NUMBER),
    },
}


def result_classes() -> list[type[Result]]:
    """Return every kind of result."""
    for module in pkgutil.walk_packages(meshlife.__path__, "meshlife."):
        if module.name.split(".")[1] in {"results", "analysis", "papers"}:
            importlib.import_module(module.name)
    made = (result for result in Result.__subclasses__() if dataclasses.is_dataclass(result))
    return sorted(made, key=lambda result: (result.kind, result.__name__))


def _schema_of(hint: Any, known: dict[str, Any]) -> dict[str, Any]:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is Estimate:
        return _E
    if hint is PartTable:
        return {"type": "object", "additionalProperties": {"$ref": "#/$defs/Node"}}
    if hint is Estimates or origin is np.ndarray:
        return {"type": "array"}
    if origin in {typing.Union, types.UnionType}:
        return {"anyOf": [_schema_of(argument, known) for argument in arguments]}
    if origin is typing.Literal:
        return {"enum": list(arguments)}
    if origin in {dict, abc.Mapping}:
        return {"type": "object", "additionalProperties": _schema_of(arguments[1], known)}
    if origin in {list, tuple, abc.Sequence}:
        alike = origin is not tuple or arguments[-1] is ...
        return {"type": "array", "items": _schema_of(arguments[0], known) if alike else {}}
    if dataclasses.is_dataclass(hint) and (
        issubclass(hint, Result) or not hasattr(hint, "to_dict")
    ):
        hints = typing.get_type_hints(hint)
        names = [field.name for field in dataclasses.fields(hint) if field.name[0] != "_"]
        properties = {name: _schema_of(hints[name], known) for name in names}
        schema = {"type": "object", "required": names, "properties": properties}
        if known.setdefault(hint.__name__, schema) != schema:
            return schema  # two classes share a name
        return {"$ref": f"#/$defs/{hint.__name__}"}
    return {"type": "null"} if hint is type(None) else _SIMPLE.get(hint, {})


def result_schema() -> dict[str, Any]:
    """Return the JSON Schema of every result, from the types of their fields."""
    known: dict[str, Any] = {"Estimate": _ESTIMATE, "Node": _NODE}
    kinds: dict[str, dict[str, Any]] = {}
    for result in result_classes():
        kinds.setdefault(result.kind, {"anyOf": []})["anyOf"].append(_schema_of(result, known))
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A result of meshlife",
        "type": "object",
        "required": ["format", "kind"],
        "properties": {"format": {"const": RESULT_FORMAT}, "kind": {"enum": list(kinds)}},
        "allOf": [
            {"if": {"properties": {"kind": {"const": kind}}}, "then": schema}
            for kind, schema in kinds.items()
        ],
        "$defs": known,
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
        "commands.md": commands_page(),
        "schemas/result.json": json.dumps(result_schema(), indent=1) + "\n",
        "schemas/scenario.json": json.dumps(scenario_schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for path, text in pages().items():
        (DOCS / path).write_text(text, encoding="utf-8")
