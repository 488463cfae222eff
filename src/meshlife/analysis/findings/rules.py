"""A layout against its design rules."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Ints
from meshlife.model.energy import has_batteries, on_batteries
from meshlife.model.errors import InputError
from meshlife.model.names import labels
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.notes import counted, listed
from meshlife.model.settings import Rules
from meshlife.results.sections import RuleCheck

_NO_GATEWAY = "no gateway is up"


def rule_findings(network: Network, problem: Problem, rules: Rules) -> Findings:
    """Return the section `rules`. A neighbour has a two-way link that is more often up than not.

    A node that is sure to be down, as after a what-if, counts as absent.
    """
    if not problem.has_sink:
        raise InputError(
            "design rules need a gateway, and there is no sink",
            "Name it with --sink.",
            network.origin.path,
        )
    up = problem.can_start
    checks = [
        *_neighbour_checks(network, problem, rules, up),
        *_capacity_checks(network, problem, rules, up),
    ]
    if rules.has_limits:
        checks += _limit_checks(network, problem, rules, up)
    assumptions = []
    if (problem.links.up < 0.5).any():
        assumptions.append("For the rules, a link counts if it is up at least half the time.")
    if not up.all():
        assumptions.append("The rules judge the network without the nodes that are down.")
    if rules.max_friendships is not None and not has_batteries(network):
        assumptions.append("No node has a battery, so the rules take every leaf to need a friend.")
    return Findings(
        sections={"rules": {"passed": all(check["passed"] for check in checks), "checks": checks}},
        assumptions=assumptions,
    )


def _check(rule: str, passed: object, found: str, ids: Iterable[str] = ()) -> RuleCheck:
    return {"rule": rule, "passed": bool(passed), "found": found, "nodes": list(ids)}


def _neighbours(problem: Problem, up: Bools) -> tuple[Ints, Ints]:
    """Return each node beside each of its neighbours."""
    counts_as_link = ~problem.one_way & (problem.links.up >= 0.5) & up[problem.ends].all(axis=1)
    ends = problem.ends[counts_as_link].astype(np.int64)
    codes = np.unique(
        np.concatenate([ends[:, 0] << 32 | ends[:, 1], ends[:, 1] << 32 | ends[:, 0]])
    )
    return codes >> 32, codes & 0xFFFFFFFF


def _limit_checks(
    network: Network, problem: Problem, rules: Rules, up: Bools
) -> Iterator[RuleCheck]:
    from meshlife.analysis.findings.limits import limit_checks  # it loads SciPy
    from meshlife.engines.joining import Layout

    if rules.max_friendships is not None:  # a leaf can be the friend of another
        problem = Problem.of(network, every_link=True)
    sinks, routers, leaves = (up & (problem.roles == role) for role in (SINK, ROUTER, LEAF))
    layout = Layout(*_neighbours(problem, up), sinks, routers, leaves)
    on_battery = on_batteries(network)[problem.node_rows]
    return limit_checks(network, problem.node_rows, layout, rules, on_battery)


def _neighbour_checks(
    network: Network, problem: Problem, rules: Rules, up: Bools
) -> Iterator[RuleCheck]:
    node, neighbour = _neighbours(problem, up)
    sinks, is_device = up & (problem.roles == SINK), up & (problem.roles != SINK)
    ids = network.ids[problem.node_rows]
    devices, at_sink = int(is_device.sum()), sinks[node] & is_device[neighbour]
    if rules.sink_neighbours is not None:
        heard = np.bincount(node[at_sink], minlength=problem.size)[sinks]
        short = heard < min(rules.sink_neighbours, devices)
        rule = f"{counted(rules.sink_neighbours, 'device')} in a gateway's range"
        found = f"{heard.min()}" if heard.size else _NO_GATEWAY
        if heard.size > 1:
            found += " at the weakest gateway"
        yield _check(rule, heard.size and not short.any(), found, ids[sinks][short].tolist())
    if rules.sink_share is not None:
        near = np.unique(neighbour[at_sink]).size
        needed = math.ceil(Fraction(repr(rules.sink_share)) * devices)
        rule = f"{100 * rules.sink_share:.10g}% of all devices in a gateway's range"
        yield _check(rule, near >= needed, f"{near:,} of {devices:,}; it takes {needed:,}")
    if rules.neighbours is not None:
        counts = np.bincount(node[problem.roles[neighbour] != LEAF], minlength=problem.size)
        lonely = is_device & (counts < rules.neighbours)
        names = listed(labels(network, problem.node_rows[lonely][:4]), 4, int(lonely.sum()))
        found = (
            f"too few at {names}"
            if names
            else f"{counts[is_device].min(initial=len(node))} or more"
        )
        rule = f"{counted(rules.neighbours, 'neighbour')} for each device"
        yield _check(rule, not lonely.any(), found, ids[lonely].tolist())


def _capacity_checks(
    network: Network, problem: Problem, rules: Rules, up: Bools
) -> Iterator[RuleCheck]:
    """Each device takes its tier's share of a gateway. Between two tiers, the faster one counts."""
    if not rules.capacity:
        return
    periods, devices = np.array(rules.capacity).T
    rule, is_device = "the gateway's capacity", up & (problem.roles != SINK)
    gateways = np.count_nonzero(up & (problem.roles == SINK))
    if not gateways:
        yield _check(rule, False, _NO_GATEWAY)
        return
    every = network.node_values("report_every")[problem.node_rows][is_device]
    unstated = int((np.isnan(every) & network.senses[problem.node_rows][is_device]).sum())
    every = np.nan_to_num(every, nan=periods[-1])
    tier = np.maximum(np.searchsorted(periods, every, side="right") - 1, 0)
    gateways_needed = (np.maximum(periods[0] / every, 1.0) / devices[tier]).sum()
    load = gateways_needed / gateways
    guess = ""
    if unstated:
        guess = f", taking {periods[-1]:g} s for {unstated:,} without --report-every"
    yield _check(rule, load <= 1 + 1e-9, f"{load:.0%} used{guess}")
