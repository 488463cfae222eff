"""The shape of a scenario, made from the tables of keys: for checking, and as a JSON Schema."""

from __future__ import annotations

import typing
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, ValidationError, WithJsonSchema, create_model

from meshlife.formats.base.options import FLAGS, FROM_TRACE, READ_KEYS
from meshlife.formats.registry import FORMATS
from meshlife.formats.scenario import calibration
from meshlife.model import settings
from meshlife.model.errors import InputError, quoted, suggest
from meshlife.model.keys import LINK_KEYS, NODE_KEYS, Key
from meshlife.model.network import DEFAULT_SCOPES, ROLES
from meshlife.model.requirement import KEYS as REQUIRE_KEYS
from meshlife.model.version import SCENARIO_FORMAT

_EXPECTED = {"dict": "a table", "model": "a table", "list": "a list", "bool": "true or false"}
_STARTS = {
    "nodes": "Start each node with [nodes.ID].",
    "links": "Start each link with [[links]].",
    "shocks": "Start each shock with [[shocks]].",
}


def _value(*types: str, **more: Any) -> Any:
    """Return the type of a value that its own parser checks, with a better message than ours."""
    return Annotated[Any, WithJsonSchema({"type": list(types), **more})]


def _flag_value(choices: tuple[str, ...]) -> Any:
    return _value("string", enum=list(choices)) if choices else _value("number", "string")


def _keyed(keys: Mapping[str, Key]) -> dict[str, Any]:
    return {name: _value(*_types(key)) for name, key in keys.items()}


def _types(key: Key) -> tuple[str, ...]:
    if key.storage == "law" or key.dimension == "text":
        return ("string",)
    if key.storage == "object" and key.dimension is None:
        return ("string", "object", "array")
    if key.dimension == "pair":
        return ("array", "number", "string")
    if key.may_be_false:
        return ("number", "string", "boolean")
    return ("boolean",) if key.dimension == "truth" else ("number", "string")


def _table(title: str, fields: Mapping[str, Any], required: tuple[str, ...] = ()) -> Any:
    config = ConfigDict(extra="forbid", strict=True, protected_namespaces=())
    spec: Any = {name: (kind, ... if name in required else None) for name, kind in fields.items()}
    return create_model(title, __config__=config, **spec)


@cache
def _model() -> type[BaseModel]:
    amount, text = _value("number", "string"), str
    ids = list[Annotated[Any, WithJsonSchema({"type": ["string", "integer"]})]]
    node_keys, link_keys = _keyed(NODE_KEYS), _keyed(LINK_KEYS)
    node = {
        "name": text,
        "role": _value("string", enum=list(ROLES)),
        "position": list[amount],  # type: ignore[valid-type]
        **dict.fromkeys(("latitude", "longitude", "height"), amount),
        "new": bool,
    }
    node_defaults = _table("NodeDefaults", node_keys)
    defaults = dict.fromkeys(DEFAULT_SCOPES, node_defaults) | {
        "link": _table("LinkDefaults", link_keys)
    }
    shock = {"name": text, "nodes": ids, "up": amount, "life": link_keys["life"]}
    anything = _value("string", "number", "boolean", "array")
    reading = {
        **{name: _flag_value(FLAGS[name].choices) for name in READ_KEYS},
        "format": _flag_value(tuple(FORMATS)),
        "link_up": _value("string", enum=list(FROM_TRACE)),
        "column": dict[str, _value("string", "integer")],  # type: ignore[misc]
    }
    one_node = _table("Node", node | node_keys)
    one_link = _table("Link", {"ends": ids, "new": bool} | link_keys, ("ends",))
    one_named = _table("Named", dict.fromkeys(REQUIRE_KEYS, anything) | {"target": amount})
    one_shock = _table("Shock", shock, ("name", "nodes"))
    return _table(
        "Scenario",
        {
            "format": _value("integer", enum=[SCENARIO_FORMAT]),
            "source": _value("string", "array", items={"type": "string"}),
            "calibration": _value("string", "object"),
            "range": amount,
            "today": _value("string"),
            "leaves_rejoin": bool,
            "read": _table("Read", reading),
            "defaults": _table("Defaults", defaults),
            "nodes": dict[str, one_node],  # type: ignore[valid-type]
            "links": list[one_link],  # type: ignore[valid-type]
            "shocks": list[one_shock],  # type: ignore[valid-type]
            "require": _table("Require", dict.fromkeys(REQUIRE_KEYS, anything)),
            "requirements": dict[str, one_named],  # type: ignore[valid-type]
            **{
                name: _table(name.title(), _keyed(table.keys()))
                for name, table in settings.TABLES.items()
            },
            "unsure": dict[str, _value("string", "boolean", "array", "object")],  # type: ignore[misc]
        },
    )


def scenario_schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario, for editors and validators."""
    schema = _model().model_json_schema()
    for table in (schema, *schema["$defs"].values()):
        for entry in table["properties"].values():
            entry.pop("default", None)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def check_shape(document: Mapping[str, Any]) -> None:
    """Refuse a later format, an unknown key, and a table or list where none belongs."""
    calibration.refuse_as_network(document)
    version = document.get("format", SCENARIO_FORMAT)
    if str(version) not in {f"{SCENARIO_FORMAT}", f"{SCENARIO_FORMAT}.0"}:
        later = isinstance(version, int) and version > SCENARIO_FORMAT
        raise InputError(
            f"the scenario has format {quoted(version)}, and this release reads "
            f"format {SCENARIO_FORMAT}",
            "Upgrade meshlife." if later else f"Write format = {SCENARIO_FORMAT}.",
        )
    try:
        _model().model_validate(document)
    except ValidationError as error:
        faults = error.errors(include_url=False)
        raise _explained(min(faults, key=lambda f: f["type"] != "extra_forbidden")) from None


def _explained(fault: Mapping[str, Any]) -> InputError:
    *path, last = fault["loc"]
    if fault["type"] == "extra_forbidden":
        known = _keys_at(path)
        remedy = suggest(last, known)
        if path and last in _keys_at([]) and last not in known:
            remedy = "Move it above the first [table]: a key belongs to the table above it."
        elif path == ["require"] and (last == "target" or isinstance(fault["input"], dict)):
            remedy = "A requirement with a name or a target is a table [requirements.NAME]."
        elif path[:1] == ["nodes"] and isinstance(fault["input"], dict):
            remedy = f'Put an id with a dot in quotation marks: [nodes."{path[1]}.{last}"].'
        elif path[:1] == ["nodes"] and last in {"x", "y", "z"}:
            remedy = "Write position = [x, y]."
        elif path in ([], ["radio"], ["weather"]) and last in NODE_KEYS:
            remedy = "Put it under [defaults.node], or under a node."
        return InputError(f"unknown key {quoted(last)}", remedy, place=_place(path))
    if fault["type"] == "missing":
        return InputError(f"{quoted(last)} is missing", "Add it.", place=_place(path))
    expected = _EXPECTED.get(fault["type"].partition("_")[0], "text in quotation marks")
    return InputError(
        f"{quoted(fault['input'])} is not {expected}",
        f"Write {expected}." if path else _STARTS.get(last, f"Write {expected}."),
        place=_place([*path, last]),
    )


def _keys_at(path: list[Any]) -> list[str]:
    kind: Any = _model()
    for step in path:
        inner = typing.get_args(kind)
        kind = inner[-1] if inner else kind.model_fields[step].annotation
    return list(kind.model_fields)


def _place(path: list[Any]) -> str | None:
    steps = (f" no. {step + 1}" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(steps).removeprefix(".") or None
