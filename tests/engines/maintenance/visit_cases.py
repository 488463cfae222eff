"""Small maintained networks, and a simulation of them that shares no code with the engine."""

import math
import random

import numpy as np

from meshlife import Network
from meshlife.model.laws import Law
from meshlife.model.units import YEAR

from oracle import holds, reaching


def star(count, needed, every="1 year", table=None, **values):
    ids = [f"n{i}" for i in range(count)]
    network = Network.from_links([("gw", node) for node in ids], sinks=["gw"])
    network = network.with_nodes(ids, **values).with_requirement({"at_least": needed})
    return network.with_settings("maintenance", every=every, **(table or {}))


def agrees(estimate, truth, stderr=0.0):
    """Exact to 1e-8, or within five standard errors."""
    if estimate.method == "exact" and not stderr:
        return math.isclose(estimate.value, truth, rel_tol=1e-8, abs_tol=1e-14)
    return abs(estimate.value - truth) <= 5 * math.hypot(estimate.stderr or 0.0, stderr) + 1e-7


def _life(rng, parts, row):
    law = Law.from_record(parts.life[row])
    if rng.random() >= parts.up[row]:
        return 0.0
    if law.name in {"exponential", "weibull"}:
        return rng.weibullvariate(law.scale, law.shape)
    if law.name == "lognormal":
        return law.scale * rng.lognormvariate(0, law.shape)
    if law.name == "gamma":
        return rng.gammavariate(law.shape**-2, law.scale * law.shape**2)
    return law.scale if law.name == "fixed" else math.inf


def _one_life(rng, problem, every, periods):
    members = np.split(problem.shock_members, problem.shock_starts[1:-1])
    nodes, links, shocks = (
        [_life(rng, parts, row) for row in range(len(parts))]
        for parts in (problem.nodes, problem.links, problem.shocks)
    )
    up_time, found, used, outage = 0.0, 0, 0, math.inf
    for period in range(periods):
        start, end = period * every, (period + 1) * every
        dies = [
            min([own, *(at for at, hit in zip(shocks, members, strict=False) if node in hit)])
            for node, own in enumerate(nodes)
        ]
        events = sorted({start, end, *(t for t in dies + links if start < t < end)})
        for now, following in zip(events, [*events[1:], end], strict=True):
            state = [t > now for t in dies], [t > now for t in links]
            works = holds(problem, *state)
            up_time += works * (following - now)
            outage = outage if works else min(outage, now)
        found += works
        used += sum(t <= end for t in dies)
        nodes = [
            end + _life(rng, problem.nodes, v) if dies[v] <= end else t for v, t in enumerate(nodes)
        ]
        shocks = [
            end + _life(rng, problem.shocks, s) if t <= end else t for s, t in enumerate(shocks)
        ]
    reached = reaching(problem, *state)
    means = [up_time / (periods * every), found / periods, used / periods]
    return [
        *means,
        works,
        min(outage, periods * every) / YEAR,
        *(v in reached for v in range(problem.size)),
    ]


def by_events(problem, every, periods, runs):
    """Return means and standard errors of: availability, the same before visits, nodes used,
    working at the end, years to the first outage or the end, and each node's reaching then.
    """
    rng = random.Random(1)
    table = np.array([_one_life(rng, problem, every, periods) for _ in range(runs)], float)
    return table.mean(axis=0), np.hypot(table.std(axis=0) / math.sqrt(runs), 1 / runs)
