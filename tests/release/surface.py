"""Everything that is promised to users, as a flat list of names.

`python -m tests.release.surface` adds what is new to promised.txt. Lines are never removed.
"""

import inspect
from pathlib import Path

import meshlife

from scripts import api_page, reference

PROMISED = Path(__file__).with_name("promised.txt")


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        by_place = argument.kind <= argument.VAR_POSITIONAL
        if not argument.name.startswith("_"):
            yield f"argument {name}({argument.name})" + f" at {place}" * by_place


def _library():
    for name in meshlife.__all__:
        for label, thing in api_page.members(name):
            yield f"name {label}"
            if callable(thing) and thing is not meshlife.Network and not api_page.is_result(thing):
                yield from _arguments(label, thing)


def _keys(schema, path, known):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        schema = {} if name in {"Estimate", "Chart"} and path.count(".") else known[name]
    for key, inner in schema.get("properties", {}).items():
        yield f"key {path}.{key}"
        yield from _keys(inner, f"{path}.{key}", known)
    for inner in (
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from _keys(inner, path, known)


def surface():
    lines = set(_library())
    for name, command in reference.commands().items():
        lines |= {f"flag {name} {o}" for p in command.params for o in p.opts if o.startswith("-")}
    results, scenario = reference.result_schema(), reference.scenario_schema()
    for case in results["allOf"]:
        lines |= set(
            _keys(case["then"], case["if"]["properties"]["kind"]["const"], results["$defs"])
        )
    lines |= set(_keys(results["$defs"]["Estimate"], "E", {}))
    return lines | set(_keys(scenario, "scenario", scenario["$defs"]))


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    PROMISED.write_text("\n".join(sorted(promised() | surface())) + "\n", encoding="utf-8")
