"""What the flags of a command change in a network that was read, and in which order."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from meshlife.formats.base.options import CHOICES, ReadOptions
from meshlife.model import settings, units
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError, MeshlifeError, check_keys, quoted
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.network import DEFAULT_SCOPES, ROLES, SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.requirement import Requirement

#: The flags that give a default, and the scenario key of each.
DEFAULT_FLAGS = {
    "node_up": "node.up",
    "node_life": "node.life",
    "sensing_range": "node.sensing_range",
    "battery": "node.battery",
    "report_every": "node.report_every",
    "protocol": "node.protocol",
    "link_up": "link.up",
}
#: The flags that a `[read]` table holds under the same name, with the same value.
READ_KEYS = ("format", "min_pdr", "seen_within", *CHOICES)


def flag(name: str) -> str:
    """Return how the command line spells a keyword argument."""
    names = {"columns": "column", "measured_up": "link-up measured"}
    return "--" + names.get(name, name.replace("_", "-"))


@contextmanager
def blamed(place: str) -> Iterator[None]:
    """Make `place` the only place of the errors raised inside the block."""
    try:
        yield
    except MeshlifeError as error:
        error.place = place
        raise


def read_options(given: Mapping[str, Any], spell: Any = flag) -> ReadOptions:
    """Check the flags, or the keys of a `[read]` table, that bear on reading."""
    from meshlife.formats.registry import FORMATS

    def choice(choices: Iterable[str]) -> Any:
        return lambda value: check_keys([str(value)], choices, "choice") or value  # type: ignore[func-returns-value]

    parsers = {
        "format": choice(FORMATS),
        **{name: choice(words) for name, words in CHOICES.items()},
        "min_pdr": units.parse_probability,
        "seen_within": lambda value: units.parse_quantity(value, "time"),
        "column": _columns,
    }
    values: dict[str, Any] = {}
    for name, parse in parsers.items():
        if name in given:
            with blamed(spell(name)):
                values["columns" if name == "column" else name] = parse(given[name])
    return ReadOptions(**values, measured_up=given.get("link_up") == "measured")


def _columns(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        texts = [given] if isinstance(given, str) else list(given)
        for text in texts:
            if "=" not in text:
                raise InputError(f"{quoted(text)} is not KEY=HEADING", "Write, say, id=KerbsideID.")
        given = dict(text.split("=", 1) for text in texts)
    from meshlife.formats.sheets.headings import key_of

    def key(text: str) -> str:
        known = key_of(text, "node") or key_of(text, "link")
        return known[0] if known else text

    return {key(str(name).strip()): str(wanted).strip() for name, wanted in given.items()}


def apply(network: Network, flags: Mapping[str, Any], overrides: Mapping[str, Any]) -> Network:
    """Apply the flags, and then the `overrides`, that do not bear on reading."""
    if "sink" in flags:
        with blamed("--sink"):
            network = _with_sinks(network, flags["sink"])
    for name, value in flags.items():
        with blamed(flag(name)):
            if name in {"range", *DEFAULT_FLAGS} and (name, value) != ("link_up", "measured"):
                network = _override(network, DEFAULT_FLAGS.get(name, name), value)
            elif name == "require":
                network = network.with_requirement(Requirement.parse(value))
            elif name == "radio":
                network = _override(network, "radio.preset", value)
    if "max_hops" in flags:
        with blamed("--max-hops"):
            network = network.with_requirement({"max_hops": flags["max_hops"]})
    for key, value in overrides.items():
        with blamed(key):
            network = _override(network, key, value)
    return network


def _with_sinks(network: Network, given: Any) -> Network:
    ids = [str(given)] if isinstance(given, str | int | os.PathLike) else list(map(str, given))
    if (
        len(ids) == 1
        and "," in ids[0]
        and ids[0] not in {*network.ids.tolist(), *network.names.tolist()}
    ):
        ids = [text.strip() for text in ids[0].split(",")]
    changed = network.with_sinks(ids)
    former = network.names[(network.roles == SINK) & (changed.roles != SINK)].tolist()
    said = "--sink turns the file's {sink} into {a router|routers}: {}."
    return changed.with_notes(
        *noted("assumption", len(former), said, listed(former, 3, quote=True))
    )


def _override(network: Network, dotted: str, value: Any) -> Network:
    """Set one value, named as in a scenario."""
    head, _, rest = dotted.removeprefix("defaults.").partition(".")
    name, _, key = rest.rpartition(".")
    if dotted == "range":
        if not network.placed.any():
            raise InputError(
                "no node has a position",
                "Leave the range out, or give positions. In a table, --column x=HEADING and "
                "--column y=HEADING name them; without a header, --column x=1 --column y=2.",
            )
        return network.with_defaults(
            **{scope: {"range": value} for scope in _scopes(network, "range", ROLES)}
        )
    if head == "node":
        return network.with_defaults(
            **{s: {rest: value} for s in _scopes(network, rest, ROLES[1:])}
        )
    if head in DEFAULT_SCOPES:
        return network.with_defaults(**{head: {rest: value}})
    if head == "require":
        return network.with_requirement({rest: value})
    if head == "nodes" and name:
        return network.with_nodes([name], **{key: value})
    if head == "shocks" and name:
        check_keys([name], [shock.name for shock in network.shocks], "shock")
        check_keys([key], ["up", "life"])
        shocks = (replace(s, **{key: value}) if s.name == name else s for s in network.shocks)
        return replace(network, shocks=tuple(shocks))
    if head in settings.TABLES and rest:
        inner = network.settings.get(head, {}).get(name, {})
        network = network.with_settings(
            head, **({name: {**inner, key: value}} if name else {key: value})
        )
        settings.check({head: network.settings[head]})
        return network
    known = ["range", *DEFAULT_SCOPES, "nodes", "shocks", "require", "read", *settings.TABLES]
    check_keys([head], known)
    raise InputError("this names no single value", "Write, say, link.up or nodes.ID.life.")


def _scopes(network: Network, key: str, roles: Iterable[str]) -> list[str]:
    """Return `node`, and those of `roles` whose own default would otherwise hide it."""
    return ["node", *(role for role in roles if key in network.defaults.get(role, {}))]


def idle_flags(network: Network, flags: Mapping[str, Any], overrides: Iterable[str]) -> list[Note]:
    """Return a warning for each flag or override that changes nothing in the finished network."""
    asked = {flag(n): DEFAULT_FLAGS.get(n, n) for n, value in flags.items() if value != "measured"}
    asked |= {key: key.removeprefix("defaults.") for key in overrides}
    reasons = {label: _why_idle(network, key) for label, key in asked.items()}
    return [Note("warning", f"{k} changes nothing: {why}.") for k, why in reasons.items() if why]


def _why_idle(network: Network, dotted: str) -> str | None:
    scope, _, key = dotted.partition(".")
    if dotted == "range" and network.nodes.given("range")[network.placed].all():
        return "every node has a range of its own"
    if scope == "link" and key in LINK_KEYS and network.links.given(key).all():
        return f"every link has its own {key!r}" if len(network.ends) else "there is no link"
    if scope != "node" or key not in NODE_KEYS:
        return None
    if network.nodes.given(key)[network.roles != SINK].all():
        return f"every node but the sinks has its own {key!r}"
    if key == "sensing_range" and network.requirement.kind != "cover":
        return "only the requirement 'cover' uses it"
    if key in {"report_every", "protocol"} and not is_set(network.node_values("battery")).any():
        return None if "routing" in network.settings else "no node has a battery"
    return None


def without_stale(network: Network, span: float) -> Network:
    """Drop the nodes last seen more than `span` seconds before the newest. Sinks stay."""
    seen = network.node_values("last_seen")
    stale = (seen < np.nanmax(seen) - span) & (network.roles != SINK)
    said = "Left out {node} not seen within {} of the newest time (--seen-within): {}."
    names = listed(network.names[stale].tolist(), 3, quote=True)
    notes = noted("assumption", stale.sum(), said, units.format_duration(span), names)
    untimed = (np.isnan(seen) & (network.roles != SINK)).sum()
    notes += noted("assumption", untimed, "Kept {node} without a time (--seen-within).")
    return network.without_nodes(network.ids[stale].tolist()).with_notes(*notes)
