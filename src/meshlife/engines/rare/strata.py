"""Stratification: bottlenecks that get their own sampler, if the requirement counts nodes or area.

While failures are frequent, such a requirement fails by scattered losses. When they are rare, it
fails at a bottleneck, perhaps with a few scattered losses on top. A population cannot cross from
the one to the other, so a bottleneck gets a ladder on which the parts near it fail the most often.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.problem import Criterion, Problem
from meshlife.engines.rare.bottlenecks import Bottleneck
from meshlife.engines.rare.cuts import Cut, Cuts
from meshlife.engines.rare.lanes import States
from meshlife.engines.rare.structure_function import ALL, NONE
from meshlife.engines.rare.system import System
from meshlife.model.arrays import Bools, Floats

MINOR = 6.0  # a bottleneck this far below the rest, in natural logs, gets no sampler
_SHARES = (1.0, 0.5, 0.25)  # of what can be spared, by which bottlenecks are classed
_LISTED_SEEDS = 64
_NEAR_CHANCE = 0.3
_POWERS = np.geomspace(1, 0.01, 100).tolist()


@dataclass(frozen=True)
class BottleneckEvent:
    """The states in which the parts `near` a bottleneck do much harm all by themselves."""

    near: Bools
    harmed: System  # fails on much harm
    powers: Floats  # of the parts' chances, at the top of the ladder

    def holds(self, down: States) -> States:
        """Return the lanes that are in such a state."""
        return self.harmed.fails(down & np.where(self.near, ALL, NONE))


def spare_nodes(problem: Problem) -> int | None:
    """Return about how many sensing nodes may be lost, or None unless the requirement counts."""
    criterion, sensing = problem.criterion, int(problem.senses.sum())
    if not problem.monotone or criterion.kind not in {"at_least", "cluster", "cover"}:
        return None
    if cover := criterion.cover:
        return int(sensing * (1 - cover.needed / cover.weights.sum()))
    return sensing - criterion.count


def bottleneck_events(
    system: System, bottlenecks: set[Bottleneck], cuts: Cuts, log_rough: float
) -> Iterator[BottleneckEvent]:
    """Yield separate bottlenecks, likeliest first, that matter beside a chance exp(`log_rough`)."""
    if not (spare := spare_nodes(system.problem)):
        return
    listed = [tuple(cuts[row].tolist()) for row in range(min(len(cuts), _LISTED_SEEDS))]
    seeds = {*bottlenecks, *_shocks(system), *(Bottleneck(cut, spare + 1) for cut in listed)}
    usual = _usual_loss(system, 1.0)
    ranked = sorted(
        (system.cost_of(cut) + _cost_of_losing(spare + 1 - lost, usual), cut, lost)
        for cut, lost in seeds
        if cut and lost >= spare * _SHARES[-1] and not _scattered(system, cut, lost)
    )
    covered = np.zeros(system.size, bool)
    for cost, cut, lost in ranked:
        if cost > min(-log_rough, ranked[0][0]) + MINOR:
            return
        if covered[list(cut)].mean() < 0.75 and (harmed := _half_as_harmed(system, cut)):
            near = _near(system, cut, spare)
            for other in listed:
                near[list(other)] |= near[list(other)].sum() > len(other) / 2
            covered |= near
            yield BottleneckEvent(near, harmed, _powers(system, cut, near, spare + 0.5 - lost))


def _powers(system: System, cut: Cut, near: Bools, short: float) -> Floats:
    """Take the cut down, parts near it often, and the rest enough to lose `short` more nodes."""
    scattered = next((p for p in _POWERS if _usual_loss(system, p) > 1.2 * short), 0.0)
    powers = np.minimum(np.where(near, math.log(_NEAR_CHANCE) / system.log_down, 1.0), scattered)
    powers[list(cut)] = 0.0
    return powers


def _scattered(system: System, cut: Cut, lost: int) -> bool:
    """Return whether the nodes lost with a cut are mostly its own, so that it is no bottleneck."""
    parts = system.structure.fallible[list(cut)]
    return bool(system.problem.senses[parts[parts < system.problem.size]].sum() > 0.75 * lost)


def _shocks(system: System) -> Iterator[Bottleneck]:
    problem = system.problem
    sizes = np.diff(problem.shock_starts)
    shocks = system.structure.fallible - problem.size - len(problem.links)
    return (
        Bottleneck((part,), int(sizes[shocks[part]]))
        for part in np.flatnonzero(shocks >= 0).tolist()
    )


def _usual_loss(system: System, power: float) -> float:
    """Return about how many sensing nodes are down, or have all their links down, at this power."""
    problem, structure = system.problem, system.structure
    log_down = np.where(structure.fixed_up > 0, -np.inf, 0.0)
    log_down[structure.fallible] = power * system.log_down
    of_links = np.repeat(log_down[problem.size :][: len(problem.links)], 2)
    alone = np.bincount(problem.ends.ravel(), of_links, problem.size)
    return float(np.exp(np.maximum(log_down[: problem.size], alone))[problem.senses].sum())


def _cost_of_losing(count: int, usual: float) -> float:
    """Return minus the log of Chernoff's bound on a Poisson number reaching `count`."""
    return count * math.log(count / max(usual, 1e-300)) - count + usual if count > usual else 0.0


def _half_as_harmed(system: System, cut: Cut) -> System | None:
    """Return a system that fails on about half the harm of this cut; None if that is little."""
    down = np.zeros((1, system.size), np.uint64)
    down[0, list(cut)] = ALL
    for share in _SHARES:
        if system.asking(_sparing(system.problem, share)).fails(down)[0]:
            return system.asking(_sparing(system.problem, share / 2))
    return None


def _sparing(problem: Problem, share: float) -> Criterion:
    """Return the criterion that can spare only a share of what the real one can."""
    criterion = problem.criterion
    if cover := criterion.cover:
        whole = int(cover.weights.sum())
        needed = whole - int(share * (whole - cover.needed))
        return replace(criterion, cover=replace(cover, needed=needed))
    whole = int(problem.senses.sum())
    return replace(criterion, count=whole - int(share * (whole - criterion.count)))


def _near(system: System, cut: Cut, spare: int) -> Bools:
    """Return the parts within a hop of the cut, but too few nodes for their own loss to matter."""
    size, (first, second) = system.problem.size, system.places
    hops = system.hops(system.nodes_of(cut))
    near = (np.maximum(hops[first], hops[second]) <= 1) & (first < size)
    nodes = np.flatnonzero(near & (first == second))
    likeliest = nodes[np.argsort(-system.log_down[nodes], kind="stable")]
    near[likeliest[max(spare // 2, len(cut)) :]] = False
    near[list(cut)] = True
    return near
