"""Whether and how long the requirement holds, given when each node died and stopped reaching.

All arrays of times are replications x nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.network import SINK


class RunFigures(NamedTuple):
    """The figures of some replications."""

    life: Floats
    first_cut_off: Floats
    works: Bools  # times x replications, as are the next two
    cut_off: Ints
    reaching: Ints
    reach: Ints  # nodes x times, summed over the replications


def _kth_largest(times: Floats, k: int) -> Floats:
    return np.sort(times, axis=1)[:, -k]  # many are equal, which makes `partition` slower


def _cover_life(problem: Problem, lost: Floats) -> Floats:
    cover, life = problem.criterion.cover, np.zeros(len(lost))
    if cover is None or cover.weights.sum() < cover.needed:
        return life
    for run, until in enumerate(lost):
        seen = np.maximum.reduceat(until[cover.nodes], cover.starts[:-1])
        order = np.argsort(-seen)
        life[run] = seen[order[np.searchsorted(np.cumsum(cover.weights[order]), cover.needed)]]
    return life


def life_by_reach(problem: Problem, dead: Floats, lost: Floats) -> Floats:
    """Return the network's life if the nodes that reach are all that counts."""
    criterion = problem.criterion
    if criterion.kind in {"at_least", "cluster"}:
        return _kth_largest(lost.compress(problem.senses, axis=1), criterion.count)
    if criterion.kind in {"reach", "connect"}:
        return lost[:, criterion.terminals].min(axis=1)
    if criterion.kind == "cover":
        return _cover_life(problem, lost)
    others = problem.roles != SINK
    parted = np.where(lost < dead, lost, np.inf)[:, others].min(axis=1, initial=np.inf)
    return np.minimum(parted, dead[:, others].max(axis=1, initial=0.0))


def ceiling_life(problem: Problem, alone: Floats) -> Floats:
    """Return the life of a network whose nodes die at these times, each wired to every sink."""
    kind, sinks = problem.criterion.kind, problem.roles == SINK
    if not sinks.any() or kind in {"connect", "live_connected"}:
        return life_by_reach(problem, alone, alone)
    return life_by_reach(problem, alone, np.minimum(alone, alone[:, sinks].max(axis=1)[:, None]))


def evaluate_requirement(
    problem: Problem, dead: Floats, lost: Floats, links: Floats, times: Floats
) -> RunFigures:
    """Return the figures. Clusters are a matter of links alone, whatever the routes."""
    if not problem.has_sink:
        return _by_clusters(problem, dead, links, times)
    reaches = [lost > time for time in times]
    alive = [dead > time for time in times]
    shape = len(times), len(dead)

    def count(masks: list[Bools], among: Bools) -> Ints:
        return np.array([np.count_nonzero(m & among, axis=1) for m in masks], int).reshape(shape)

    if problem.asks_for_cluster:
        life, _, works, *_ = _by_clusters(problem, dead, links, times)
    else:
        life = life_by_reach(problem, dead, lost)
        works = life > times[:, None]
    if problem.criterion.kind == "live_reach":
        living = count(alive, problem.roles != SINK)
        works = living == count(reaches, problem.roles != SINK)
        works &= (living > 0) | problem.criterion.empty_ok
    reaching = count(reaches, problem.senses)
    parted = (lost < dead) & (lost > 0) & problem.senses
    return RunFigures(
        life=life,
        first_cut_off=lost.min(axis=1, where=parted, initial=np.inf),
        works=works,
        cut_off=count(alive, problem.senses) - reaching,
        reaching=reaching,
        reach=np.array([mask.sum(axis=0) for mask in reaches], int).reshape(-1, problem.size).T,
    )


def _by_clusters(problem: Problem, dead: Floats, links: Floats, times: Floats) -> RunFigures:
    """Hand the deaths to the sampling engine. Who reaches is told only if there is no sink."""
    from meshlife.engines.sampling.counts import count_runs
    from meshlife.engines.sampling.lifetimes import as_ticks, in_lanes, later_than
    from meshlife.engines.sampling.sampler import Sampler

    sampler, runs = Sampler.of(problem), len(dead)
    renumbering = sampler.renumbering
    nodes, link_ticks = (
        in_lanes(dead[:, renumbering.nodes], runs),
        in_lanes(links[:, renumbering.links], runs),
    )
    if not problem.links.ages.any():
        link_ticks = later_than(link_ticks, 0)[:, :, 0]
    found = sampler.union_find.evaluate(
        nodes, link_ticks, range(runs), as_ticks(times), by_node=True
    )
    living = (as_ticks(dead[:, problem.senses]) > as_ticks(times)[:, None, None]).sum(axis=2)
    reach = np.array([count_runs(masks, runs) for masks in found.reach], int)
    return RunFigures(
        life=found.life.view(np.float32).astype(float),
        first_cut_off=found.first_cut_off.view(np.float32).astype(float),
        works=found.works,
        cut_off=living - found.reaching,
        reaching=found.reaching,
        reach=renumbering.restored(reach.reshape(-1, problem.size).T),
    )
