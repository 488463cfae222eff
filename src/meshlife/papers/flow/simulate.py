"""A packet-by-packet simulation of a flow, like the paper's. It uses nothing of `joint`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.papers.flow import links
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.parameters import FlowParameters

_DRAWS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class FlowRuns:
    """What each run gave."""

    failure_s: Floats  # when a node first went below its threshold
    delivered: Floats


def crossings(
    flow: FlowParameters, margin_db: float, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Return for each packet whether a copy of it crosses a hop, drawing a fade for every copy."""
    fades = rng.standard_normal((flow.copies, *shape), dtype=np.float32).min(axis=0)
    return flow.shadow_sigma * fades <= margin_db


def simulate(flow: FlowParameters, runs: int, seed: int) -> FlowRuns:
    """Return so many lives. Memory and time grow with the source's budget: keep it small."""
    chain, rng = Chain.of(flow), np.random.default_rng(seed)
    batch = max(1, _DRAWS_AT_ONCE // (chain.budgets[0] + 1))
    sizes = [min(batch, runs - done) for done in range(0, runs, batch)]
    return FlowRuns(*np.concatenate([_batch(flow, chain, size, rng) for size in sizes], axis=1))


def _batch(flow: FlowParameters, chain: Chain, runs: int, rng: np.random.Generator) -> Floats:
    shape = (runs, chain.budgets[0] + 1)  # the last of these events empties the source
    times = chain.events.time_of(rng.standard_exponential(shape).cumsum(axis=1))
    packets = np.arange(shape[1], dtype=float)
    since = np.pad(times[:, :-1], ((0, 0), (1, 0)))  # when the source had sent so many packets
    failure = np.maximum(chain.deadlines(packets), since).min(axis=1)
    payable = times <= chain.deadlines(packets + 1)
    held, overdrawn = np.ones(shape, bool), np.zeros(shape, bool)
    margins = links.margin_db(flow, chain.powers, flow.distances)
    for margin, budget in zip(margins.tolist(), chain.budgets, strict=True):
        handled = held.cumsum(axis=1, dtype=np.int32)
        overdrawn |= handled > budget
        payable &= handled - held < budget
        held &= crossings(flow, margin, shape, rng)
    failure = np.minimum(failure, np.where(overdrawn, times, math.inf).min(axis=1))
    return np.array([failure, (held & payable & np.isfinite(times)).sum(axis=1)])
