"""Setting any one value of a network by its dotted scenario key."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from meshlife.model.errors import InputError, check_keys
from meshlife.model.named_requirements import with_named
from meshlife.model.network import DEFAULT_SCOPES, ROLES, Network
from meshlife.model.settings import TABLES


def override(network: Network, dotted_key: str, value: Any) -> Network:
    """Return the network with one value set, and linked anew if its links follow from that value.

    >>> line = Network.build("abc", positions=[(0, 0), (5, 0), (10, 0)]).with_range("6 m")
    >>> override(line, "range", "10 m"), override(line, "nodes.c.position", [20, 0])
    (<Network: 3 nodes, 3 links, 0 sinks>, <Network: 3 nodes, 1 link, 0 sinks>)
    """
    changed = with_value(network, dotted_key, value)
    return changed if changed.link_inputs == network.link_inputs else changed.relinked()


def with_value(network: Network, dotted_key: str, value: Any) -> Network:
    """Set one value and leave the links, for a caller that sets several and then relinks once."""
    head, _, rest = dotted_key.removeprefix("defaults.").partition(".")
    name, _, key = rest.rpartition(".")
    if dotted_key == "range":
        if not network.placed.any():
            raise InputError(
                "no node has a position",
                "Leave the range out, or give positions. In a table, --column x=HEADING and "
                "--column y=HEADING name them; without a header, --column x=1 --column y=2.",
            )
        return _with_node_default(network, "range", value, ROLES)
    if dotted_key == "today":
        return network.with_today(value)
    if head == "node":
        return _with_node_default(network, rest, value, ("router", "leaf"))
    if head in DEFAULT_SCOPES:
        return network.with_defaults(**{head: {rest: value}})
    if head == "unsure" and rest:
        return network.with_settings(head, **{rest: value})
    if head == "require":
        return network.with_requirement({rest: value})
    if head == "requirements" and name:
        if not network.requirements:
            raise InputError("no requirement has a name", "Add [requirements.NAME] first.")
        check_keys([name], network.requirements, "requirement")
        return with_named(network, name, {key: value})
    if head == "nodes" and name:
        return network.with_nodes([name], **{key: value})
    if head == "shocks" and name:
        return _with_shock_value(network, name, key, value)
    if head in TABLES and name:  # an entry of a table within the table, as of rules.capacity
        inner = network.settings.get(head, {}).get(name, {})
        if not isinstance(inner, Mapping):
            raise InputError(f"{head}.{name} is one value, not a table", f"Write {head}.{name}.")
        return network.with_settings(head, **{name: {**inner, key: value}})
    if head in TABLES and key:
        return network.with_settings(head, **{key: value})
    known = ["range", "today", *DEFAULT_SCOPES, "nodes", "shocks", "require", "read", *TABLES]
    check_keys([head], [*known, "requirements"])
    raise InputError("this names no single value", "Write, say, link.up or nodes.ID.life.")


def _with_node_default(network: Network, key: str, value: Any, roles: Iterable[str]) -> Network:
    """Set `defaults.node`, and the defaults of those `roles` that would otherwise hide it."""
    hiding = [role for role in roles if key in network.defaults.get(role, {})]
    return network.with_defaults(**{scope: {key: value} for scope in ("node", *hiding)})


def _with_shock_value(network: Network, name: str, key: str, value: Any) -> Network:
    check_keys([name], [shock.name for shock in network.shocks], "shock")
    check_keys([key], ["up", "life"])
    shocks = (replace(s, **{key: value}) if s.name == name else s for s in network.shocks)
    return replace(network, shocks=tuple(shocks))
