"""What the flags of a command change in a network that was read, and in which order."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base.options import FLAGS, FROM_TRACE, READ_KEYS, ReadOptions, spelled
from meshlife.formats.registry import FORMATS
from meshlife.formats.scenario import records
from meshlife.model import units
from meshlife.model.arrays import Bools
from meshlife.model.clocks import with_plausible_times
from meshlife.model.columns import is_set
from meshlife.model.errors import blamed, check_keys, located
from meshlife.model.fitted import FittedLife
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import LEAF, ROLES, ROUTER, SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.overrides import with_value
from meshlife.model.presets import RADIOS, leaves_poll
from meshlife.model.ranges import Range
from meshlife.model.requirement import Requirement
from meshlife.model.settings import Unsure
from meshlife.model.timing import hop_timing


def read_options(given: Mapping[str, Any], place: Callable[[str], str] = spelled) -> ReadOptions:
    """Check the flags, or the keys of a `[read]` table, that bear on reading."""
    values = {}
    for name in READ_KEYS:
        if name in given:
            with blamed(place(name)):
                values[name] = FLAGS[name].parsed(given[name])
    if "format" in values:
        with blamed(place("format")):
            check_keys([values["format"]], FORMATS, "choice")
    if "column" in values:
        values["column"] = _by_known_key(values["column"])
    link_up = given.get("link_up")
    return ReadOptions(**values, measured_up=link_up == "measured", replay=link_up == "replay")


def _by_known_key(columns: Mapping[Any, Any]) -> dict[str, str]:
    """Return the columns under our own keys, where the user gave a usual heading for one."""
    from meshlife.formats.sheets.headings import key_of

    def key(text: str) -> str:
        known = key_of(text, "node") or key_of(text, "link")
        return known[0] if known else text

    return {key(str(name).strip()): str(wanted).strip() for name, wanted in columns.items()}


def apply(
    network: Network, flags: Mapping[str, Any], overrides: Mapping[str, Any], fitted: records.Fitted
) -> Network:
    """Apply the flags, and then the `overrides`, that do not bear on reading. Make no links."""
    if "sink" in flags:
        with blamed("--sink"):
            network = _with_sinks(network, flags["sink"])
    if "require" in flags:
        with blamed("--require"):
            network = network.with_requirement(flags["require"])
    settings = [_with_records_read(setting, fitted) for setting in _settings(flags, overrides)]
    network = _without_old_ranges(network, settings)
    changed = _with_settings(network, settings)
    if "battery" in flags and (on_mains := _routers_on_mains(changed)).any():
        changed = _with_cells_in_leaves(network, settings, on_mains)
    with located(place="--unsure"):
        return _with_unsure(changed, flags["unsure"]) if "unsure" in flags else changed


def _with_unsure(network: Network, given: Any) -> Network:
    if not isinstance(given, Mapping):
        texts = list(given) if isinstance(given, list | tuple) else [given]
        given = [text for text in texts if str(text).strip().lower() != "none"]
        if len(given) < len(texts):
            network = network.without_settings("unsure").with_settings("unsure", sources=False)
    ranges = units.parse_assignments(given, "'node.life=2 years..18 years', or none", once=True)
    return network.with_settings("unsure", **dict(ranges))


class _Setting(NamedTuple):
    label: str  # as the user gave it
    key: str  # as a scenario names it
    value: Any


def _settings(flags: Mapping[str, Any], overrides: Mapping[str, Any]) -> Iterator[_Setting]:
    """Yield the flags that stand for a scenario key, and then the overrides."""
    for name, value in flags.items():
        key = FLAGS[name].sets
        if key is not None and not (name == "link_up" and value in FROM_TRACE):
            yield _Setting(spelled(name), key, value)
    for key, value in overrides.items():
        yield _Setting(key, key, value)


def _with_records_read(setting: _Setting, fitted: records.Fitted) -> _Setting:
    if not records.sets_fit(setting.key, setting.value):
        return setting
    with located(place=setting.label):
        return setting._replace(value=fitted(setting.value))


def _without_old_ranges(network: Network, settings: list[_Setting]) -> Network:
    """Drop the scenario's range of each key that is now stated, since it would undo the value."""
    for setting in settings:
        for dotted in _keys_set_by(setting):
            if isinstance(old := network.unsure.ranges.get(dotted), Range):
                kept = {k: v for k, v in network.settings["unsure"].items() if k != dotted}
                network = replace(network, settings={**network.settings, "unsure": kept})
                text = (
                    f"The scenario's unsure {dotted} of {old.text} is set aside, since "
                    f"{setting.label} is given."
                )
                network = network.with_notes(Note("warning", text))
    return network


def _keys_set_by(setting: _Setting) -> list[str]:
    """Return the keys as `[unsure]` spells them. A default of all nodes sets the roles' too."""
    [dotted] = Unsure.expanded({setting.key: None})
    if dotted == "range":
        return [dotted, *(f"{role}.range" for role in ROLES)]
    scope, _, key = dotted.partition(".")
    return [dotted, f"router.{key}", f"leaf.{key}"] if scope == "node" else [dotted]


def _with_settings(network: Network, settings: list[_Setting]) -> Network:
    for setting in settings:
        with blamed(setting.label):
            put = records.with_life if isinstance(setting.value, FittedLife) else with_value
            network = put(network, setting.key, setting.value)
    return network


def _routers_on_mains(network: Network) -> Bools:
    """Return the routers that have a cell by default, although those of their kind are plugged in.

    A Zigbee or Thread map tells them from end devices. So do their protocols, given roles.
    """
    routers = (network.roles == ROUTER) & ~network.nodes.given("battery")
    polled = leaves_poll(network.node_values("protocol")[routers])
    told = network.origin.leaves_rejoin or (polled.all() and (network.roles == LEAF).any())
    battery = network.defaults.get("node", {}).get("battery")
    return routers & bool(told and battery and not battery.mains)


def _with_cells_in_leaves(network: Network, settings: list[_Setting], routers: Bools) -> Network:
    """Apply the settings, with --battery for the leaves alone."""
    flag = spelled("battery")
    narrowed = [s._replace(key="leaf.battery") if s.label == flag else s for s in settings]
    network = _with_settings(network, narrowed)
    if not ((network.roles == LEAF) & ~network.nodes.given("battery")).any():
        said = "--battery changes nothing: it serves end devices here, and none lacks a battery."
        return network.with_notes(Note("warning", said))
    said = (
        "--battery serves the end devices. {router} {is|are} taken to be on the mains: "
        "[defaults.router] in a scenario changes that."
    )
    on_mains = routers & ~is_set(network.node_values("battery"))
    return network.with_notes(*noted("assumption", on_mains.sum(), said))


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


def idle_flags(
    network: Network, flags: Mapping[str, Any], overrides: Mapping[str, Any]
) -> list[Note]:
    """Return a warning for each flag or override that changes nothing in the finished network."""
    return [
        Note("warning", f"{setting.label} changes nothing: {why}.")
        for setting in _settings(flags, overrides)
        if (why := _why_idle(network, setting.key.removeprefix("defaults.")))
    ]


def _why_idle(network: Network, dotted: str) -> str | None:
    scope, _, key = dotted.partition(".")
    if dotted == "range" and network.nodes.given("range")[network.placed].all():
        return "every node has a range of its own"
    if scope == "link" and key in LINK_KEYS and network.links.given(key).all():
        return f"every link has its own {key!r}" if len(network.ends) else "there is no link"
    if scope != "node" or key not in NODE_KEYS:
        return None
    if key == "mast":  # which the sinks take too
        return "every node has its own 'mast'" if network.nodes.given(key).all() else None
    served = (network.roles != SINK) | (network.sinks_lacking_load & (key == "protocol"))
    if network.nodes.given(key)[served].all():
        return f"every node but the sinks has its own {key!r}"
    if key == "sensing_range" and all(one.kind != "cover" for one in _requirements(network)):
        return "only the requirement 'cover' uses it"
    if key in {"report_every", "protocol"} and not _traffic_matters(network):
        return "no node has a battery"
    return None


def _requirements(network: Network) -> list[Requirement]:
    return [network.requirement, *(named.requirement for named in network.requirements.values())]


def _traffic_matters(network: Network) -> bool:
    """Return whether packets count: for cells, routes, LoRa's airtime or the latency."""
    if is_set(network.node_values("battery")).any() or "routing" in network.settings:
        return True
    chip = RADIOS.get((network.radio and network.radio.preset) or "")
    if is_lorawan(network) or (chip is not None and chip.spreading_factor):
        return True
    return bool(network.sinks) and hop_timing(network) is not None


def without_stale(network: Network, span: float) -> Network:
    """Drop the nodes last seen more than `span` seconds before the newest. Sinks stay."""
    network = with_plausible_times(network)
    seen = network.node_values("last_seen")
    stale = (seen < np.nanmax(seen) - span) & (network.roles != SINK)
    said = "Left out {node} not seen within {} of the newest time (--seen-within): {}."
    names = listed(network.names[stale].tolist(), 3, quote=True)
    notes = noted("assumption", stale.sum(), said, units.format_duration(span), names)
    untimed = (np.isnan(seen) & (network.roles != SINK)).sum()
    notes += noted("assumption", untimed, "Kept {node} without a time (--seen-within).")
    return network.without_nodes(network.ids[stale].tolist()).with_notes(*notes)
