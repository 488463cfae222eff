"""A layout against the limits of its protocol: routers, children, hops and addresses."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.joining import Layout, least_room, match, spare_routers
from meshlife.model.arrays import Bools, Ints
from meshlife.model.names import labels
from meshlife.model.network import Network
from meshlife.model.notes import counted, listed
from meshlife.model.rule_sets import RULE_SETS
from meshlife.model.settings import Rules
from meshlife.results.sections import RuleCheck

_NAMES_SHOWN = 3


def limit_checks(
    network: Network, rows: Ints, layout: Layout, rules: Rules, on_battery: Bools
) -> Iterator[RuleCheck]:
    """Yield a check for each limit that is stated. `rows` places the layout's nodes in the network.

    Routers past `max_routers` are end devices, so the later checks take them as leaves.
    """
    site = _Site(network, rows, layout, rules)
    if rules.max_routers is not None:
        spare = spare_routers(layout, rules.max_routers, rules.max_children)
        yield _routers(site, rules.max_routers, spare)
        site = replace(site, layout=layout.with_leaves(spare), has_spares=bool(spare.any()))
    if rules.max_children is not None:
        yield _children(site, rules.max_children)
    if rules.max_friendships is not None:
        yield _friends(site, rules.max_friendships, on_battery)
    if rules.max_hops is not None:
        yield _hops(site, rules.max_hops)
    if rules.max_sink_devices is not None:
        yield _sink_devices(site, rules.max_sink_devices)
    if rules.max_nodes is not None:
        yield _nodes(site, rules.max_nodes)


@dataclass(frozen=True)
class _Site:
    """A layout, with what it takes to word a verdict on it."""

    network: Network
    rows: Ints
    layout: Layout
    rules: Rules
    has_spares: bool = False  # some routers were made leaves, by a choice that may not be the best

    def names(self, nodes: Bools) -> str:
        first = labels(self.network, self.rows[nodes][:_NAMES_SHOWN])
        return listed(first, _NAMES_SHOWN, int(nodes.sum()))

    def failed(self, rule: str, found: str, nodes: Bools, remedy: str) -> RuleCheck:
        ids = self.network.ids[self.rows[nodes]].tolist()
        if self.has_spares:
            found = f"with the routers chosen here, {found}"
        return {"rule": rule, "passed": False, "found": found, "nodes": ids, "remedy": remedy}

    def has_room_for_routers(self, more: int) -> bool:
        most = self.rules.max_routers
        return most is None or self.layout.partition_sizes.max() + more <= most

    def or_raise(self, key: str) -> str:
        """Return the advice to raise a limit, unless the standard sets it."""
        limit = RULE_SETS.get(self.rules.preset or "", {}).get(key)
        if limit is not None and limit.hard:
            return ""
        return f" If your devices allow more, raise {key} in [rules]."


def _passed(rule: str, found: str) -> RuleCheck:
    return {"rule": rule, "passed": True, "found": found, "nodes": []}


def _routers(site: _Site, most: int, spare: Bools) -> RuleCheck:
    rule = f"at most {counted(most, 'router')}"
    largest = int(site.layout.partition_sizes.max())
    if largest <= most:
        return _passed(rule, f"{largest:,}, gateways included")
    found = f"{largest:,} can route, gateways included; the figures here let them all relay"
    fewer = site.layout.with_leaves(spare)
    arcs = fewer.arcs(fewer.leaves, fewer.parents)
    joined = fewer.leaves & np.isfinite(site.layout.hops)
    stranded = match(arcs, joined, fewer.parents, site.rules.max_children or fewer.size).left_over
    if stranded.any() or fewer.partition_sizes.max() > most:
        remedy = (
            f"Split the network, with a gateway for each part: no {most:,} routers were found "
            "that serve every device."
        )
    else:
        remedy = (
            f"Give {site.names(spare)} the role leaf, and assess again: the other routers can "
            "serve every device."
        )
    return site.failed(rule, found, spare, remedy)


def _children(site: _Site, most: int) -> RuleCheck:
    rule = f"at most {counted(most, 'child', 'children')} for each router"
    layout = site.layout
    return _hosts(site, rule, "parent", "max_children", most, layout.leaves, layout.parents)


def _friends(site: _Site, most: int, on_battery: Bools) -> RuleCheck:
    """A leaf on the mains listens all the time, so it needs no friend and can be one."""
    rule = f"at most {counted(most, 'low-power node')} for each friend"
    layout = site.layout
    low_power = layout.leaves & on_battery if on_battery.any() else layout.leaves
    friends = np.isfinite(layout.hops) & ~low_power
    return _hosts(site, rule, "friend", "max_friendships", most, low_power, friends)


def _hosts(
    site: _Site, rule: str, host: str, key: str, room: int, guests: Bools, hosts: Bools
) -> RuleCheck:
    """Check that each guest can have a neighbour with room as its `host`: a parent or a friend."""
    arcs = site.layout.arcs(guests, hosts)
    left_over, full = match(arcs, guests, hosts, room)
    if not left_over.any():
        needed = least_room(arcs, guests, hosts, room)
        return _passed(rule, f"at best, the busiest has {needed:,}")
    out_of_range = guests & (arcs.sum(axis=1) == 0)
    crowded_out = left_over & ~out_of_range
    found = []
    if out_of_range.any():
        found.append(f"no {host} in range of {site.names(out_of_range)}")
    if crowded_out.any():
        found.append(f"no room for {site.names(crowded_out)}; full: {site.names(full)}")
    more = math.ceil(left_over.sum() / room)
    remedy = f"Add at least {counted(more, 'router')}, near {site.names(left_over)}."
    if not site.has_room_for_routers(more):
        remedy = f"Split the network: {counted(more, 'more router')} would break the limit on them."
        if guests.sum() <= room * hosts.sum():
            remedy += f" Or move routers nearer to {site.names(left_over)}."
    if crowded_out.any():
        remedy += site.or_raise(key)
    return site.failed(rule, "; ".join(found), left_over, remedy)


def _hops(site: _Site, most: int) -> RuleCheck:
    rule = f"at most {counted(most, 'hop')} to a gateway"
    hops, devices = site.layout.hops, site.layout.devices
    cut_off = devices & np.isinf(hops)
    too_far = devices & ~cut_off & (hops > most)
    longest = int(hops[devices & ~cut_off].max(initial=0))
    if not (cut_off | too_far).any():
        return _passed(rule, f"{longest:,} at most")
    found, remedy = [], []
    if too_far.any():
        found.append(f"up to {longest:,}; too far: {site.names(too_far)}")
        farthest = site.names(too_far & (hops == longest))
        remedy.append(f"Add a gateway nearer to {farthest}.{site.or_raise('max_hops')}")
    if cut_off.any():
        found.append(f"no path from {site.names(cut_off)}")
        remedy.append(f"Put a router or gateway in range of {site.names(cut_off)}.")
    return site.failed(rule, "; ".join(found), cut_off | too_far, " ".join(remedy))


def _sink_devices(site: _Site, most: int) -> RuleCheck:
    """A device may join any gateway to which it has a path. One without is a matter for `_hops`."""
    rule = f"at most {counted(most, 'device')} for each gateway"
    layout = site.layout
    joining = layout.devices & np.isfinite(layout.hops)
    arcs = layout.arcs(joining, layout.parents)
    left_over, full = match(arcs, joining, layout.sinks, most)
    if not left_over.any():
        gateways = counted(int(layout.sinks.sum()), "gateway")
        return _passed(rule, f"{joining.sum():,} on {gateways}")
    found = f"no room for {counted(int(left_over.sum()), 'device')}; full: {site.names(full)}"
    more = counted(math.ceil(left_over.sum() / most), "gateway")
    remedy = f"Add at least {more}, near {site.names(left_over)}."
    return site.failed(rule, found, left_over, remedy + site.or_raise("max_sink_devices"))


def _nodes(site: _Site, most: int) -> RuleCheck:
    rule = f"at most {counted(most, 'node')}"
    count = np.count_nonzero(site.layout.sinks | site.layout.devices)
    if count <= most:
        return _passed(rule, f"{count:,}")
    nobody = np.zeros(site.layout.size, bool)
    return site.failed(
        rule, f"{count:,}", nobody, f"Split the network.{site.or_raise('max_nodes')}"
    )
