"""The manual's API page, made from the numpydoc docstrings of the public names."""

from __future__ import annotations

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any

import docstring_parser
from docstring_parser import Docstring

import meshlife

#: The public methods of the public classes. Their other methods are internal.
METHODS = {
    "Network": "build from_links from_networkx from_frames to_networkx to_frames with_defaults "
    "with_nodes with_links with_sinks with_range with_requirement with_shock with_settings "
    "with_today add_nodes add_links without_nodes without_links relinked",
    "Law": "parse survival",
    "Estimate": "to_dict",
    "Requirement": "parse to_dict",
    "Ring": "read example solve to_network",
    "Flow": "read example solve optimise to_network",
    "Field": "read example solve to_network",
    "Quorum": "read example solve to_network",
    "Sleep": "example solve to_network",
    "Result": "to_dict to_frame plot save",
    "Assessment": "save_work_order save_handout",
    "Comparison": "tidy paper_figure",
    "Sweep": "tidy paper_figure",
    "Plan": "to_network",
    "VisitPlan": "to_network",
    "SizingPlan": "to_network",
    "CalibrationReport": "apply",
}
_GROUPS = {
    "Functions": "read write inspect check assess improve compare sweep fit calibrate reproduce "
    "lifetimes load_result",
    "Networks": "Network Requirement Law",
    "Results": "Estimate Result Check Assessment Plan VisitPlan SizingPlan Comparison "
    "Sweep Fit Inspection "
    "CalibrationReport PresetList ReproductionResult RingResult FlowResult FieldResult "
    "SleepResult QuorumResult",
    "Published models": "Ring Flow Field Sleep Quorum",
    "Errors": "MeshlifeError InputError LimitError",
}


def is_result(thing: Any) -> bool:
    """Return whether this is a class of result, whose constructor is not public."""
    return inspect.isclass(thing) and issubclass(thing, meshlife.Result)


def members(name: str) -> Iterator[tuple[str, Any]]:
    """Yield a public name and its public methods, each with its object."""
    thing = getattr(meshlife, name)
    yield name, thing
    for method in METHODS.get(name, "").split():
        yield f"{name}.{method}", getattr(thing, method)


def docstring_of(thing: Any) -> Docstring:
    """Return an object's docstring, parsed."""
    style = docstring_parser.DocstringStyle.NUMPYDOC
    return docstring_parser.parse(inspect.getdoc(thing) or "", style)


def api_page() -> str:
    """Return the page, as Markdown."""
    blocks = [
        "# API",
        "Every public name, as `help()` describes it. [The library](library.md) says what is "
        "promised.\nThe examples run after `import meshlife`, in a folder where `meshlife example "
        "all` was run.",
    ]
    for title, names in _GROUPS.items():
        blocks.append(f"## {title}")
        for name in names.split():
            for label, thing in members(name):
                blocks += [f"{'###' if label == name else '####'} {label}", *_entry(thing)]
    return "\n\n".join(blocks) + "\n"


def _entry(thing: Any) -> Iterator[str]:
    text, doc = inspect.getdoc(thing) or "", docstring_of(thing)
    if inspect.isroutine(thing):
        yield f"`{_signature(thing)}`"
    yield (doc.description or "").strip()
    if is_result(thing) and thing is not meshlife.Result:
        fields = (field.name for field in dataclasses.fields(thing) if field.name[0] != "_")
        yield f"Fields: {', '.join(f'`{name}`' for name in fields)}."
    if doc.params:
        rows = [("Name", "Type", "Meaning"), ("---",) * 3]
        rows += [(f"`{p.arg_name}`", _type_of(p, text), p.description or "") for p in doc.params]
        yield "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)
    if doc.returns:
        yield _cell(f"Returns `{doc.returns.type_name}`. {doc.returns.description or ''}")
    for error in doc.raises:
        yield _cell(f"Raises `{error.type_name}`. {error.description or ''}")
    _, heading, example = text.partition("Examples\n--------\n")
    if heading:
        yield f"```pycon\n{example.strip()}\n```"


def _signature(function: Any) -> str:
    """Return how a function is called, without types and defaults."""
    bare = [
        parameter.replace(annotation=parameter.empty, default=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{function.__name__}{inspect.Signature(bare)}"


def _type_of(parameter: Any, text: str) -> str:
    """Return a parameter's type as it is written, with the default that the parser takes off."""
    written = re.search(rf"^{re.escape(parameter.arg_name)} : (.*)", text, re.MULTILINE)
    return written[1] if written else ""


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")
