"""A commented scenario that takes its network from a file, for a user to edit."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from meshlife.formats.base.options import READ_KEYS
from meshlife.formats.scenario.flags import read_options
from meshlife.formats.writers.scenario import shared_range, shared_tables
from meshlife.formats.writers.toml import key, table, value
from meshlife.model.fitted import FIT
from meshlife.model.network import ROLES, SINK, Network
from meshlife.model.notes import counted
from meshlife.model.version import SCENARIO_FORMAT

_HINTS: dict[str, tuple[str, dict[str, Any]]] = {
    "defaults.node": (
        "For every node but the sinks; also [defaults.router], [defaults.leaf] and "
        "[defaults.sink]. `meshlife fit` finds a law in your field records.",
        {"life": "weibull(6 years, 1.5)", "up": 0.99},
    ),
    "defaults.link": ("`up` is the chance that a link is usable at all.", {"up": 0.95}),
    "require": (
        'What counts as working. Or one of: reach = "all", cluster = "90%", connect = "all", '
        'live = "connected", cover = "95%". `max_hops = 4` limits the links on a path.',
        {"at_least": "90%"},
    ),
}


def template(
    network: Network,
    sources: Sequence[str],
    reading: Mapping[str, Any],
    former_sinks: Sequence[str],
    records: Mapping[str, str],
    folder: str = "",
) -> str:
    """Return a scenario that gives `network` as it stands, with suggestions as comments.

    `sources` are its files, relative to its `folder`. `reading` holds the options that it was read
    with, and `former_sinks` the sinks of those files themselves. `records` are the files to which
    default lives were fitted, by scope.
    """
    size = f"{counted(len(network), 'node')}, {counted(len(network.ends), 'link')}"
    intro = (
        f"A scenario for meshlife: {size}. Remove the '#' before a setting to use it. The values "
        "behind a '#' are examples, not facts about your network."
    )
    top = {"format": SCENARIO_FORMAT, "source": sources[0] if len(sources) == 1 else list(sources)}
    if network.origin.today is not None:
        top["today"] = str(network.origin.today)
    if "calibration" in reading:
        top["calibration"] = reading["calibration"]
    parts = [_comment(intro) + table("", top | shared_range(network))]
    if network.placed.any() and not (shared_range(network) or network.in_rounds):
        needed = "" if len(network.ends) else " The file has no links, so this is needed."
        example = "100 m" if network.geographic else "8 m"
        parts.append(
            _hint(f"Links the nodes within this distance.{needed}", "", {"range": example})
        )
    if options := _read_table(reading):
        parts.append(_comment("How the source is read.") + table("[read]", options))
    lives = {scope: FIT + path for scope, path in records.items()}
    stated = shared_tables(network.without_fits(records), lives, folder)
    for name, (text, example_values) in _HINTS.items():
        if name == "require" and not network.sinks:
            example_values = {"cluster": "90%"}
        own = stated.pop(name, None)
        parts.append(_comment(text) + own if own else _hint(text, f"[{name}]", example_values))
    return "\n".join([*parts, *stated.values(), *_nodes(network, former_sinks)])


def _read_table(reading: Mapping[str, Any]) -> dict[str, Any]:
    entries = {k: reading[k] for k in READ_KEYS if k in reading and k != "column"}
    options = read_options(reading)
    entries |= {"link_up": reading["link_up"]} if options.measured_up or options.replay else {}
    return entries | {"column": options.column} if options.column else entries


def _nodes(network: Network, former_sinks: Sequence[str]) -> list[str]:
    ids = network.ids.tolist()
    changed = sorted(set(ids) & (set(network.sinks) ^ set(former_sinks)))
    parts = [
        table(f"[nodes.{key(node)}]", {"role": ROLES[network.roles[row]]})
        for node, row in zip(changed, network.rows(changed), strict=True)
    ]
    free = [row for row in range(min(len(ids), 100)) if network.roles[row] != SINK]
    free = [row for row in free if ids[row] not in changed][:2]
    if not free:
        return parts
    if not network.sinks:
        text = "No node is a sink. Name the one that collects the data."
        parts.append(_hint(text, f"[nodes.{key(ids[free[0]])}]", {"role": "sink"}))
    if len(free) == 2 or network.sinks:
        name = network.names[free[-1]]
        called = f" This one is {value(name)}." if name != ids[free[-1]] else ""
        text = f"One node, by id or by name.{called} A node that the source lacks needs new = true."
        parts.append(_hint(text, f"[nodes.{key(ids[free[-1]])}]", {"life": "exponential(2 years)"}))
    if len(network.ends) and not network.in_rounds:
        ends = network.ids[network.ends[0]].tolist()
        parts.append(_hint("One link.", "[[links]]", {"ends": ends, "up": 0.8}))
    shock = {"name": "power circuit", "nodes": [ids[row] for row in free], "up": 0.98}
    text = "A common cause that takes its nodes down. `up` is the chance that it does not strike."
    return [*parts, _hint(text, "[[shocks]]", shock)]


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 96))


def _hint(text: str, heading: str, values: Mapping[str, Any]) -> str:
    """Return settings behind a '#' with no blank, which tells them from the prose."""
    return _comment(text) + "".join(
        f"#{line}\n" for line in table(heading, values).split("\n")[:-1]
    )
