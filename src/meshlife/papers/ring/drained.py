"""A ring with any law of battery, simulated by the drain engine."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.events import DrainDraws
from meshlife.engines.drain.jobs import block_runs
from meshlife.engines.montecarlo.budget import MOST_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.ranks import ranked_quantiles
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Estimates
from meshlife.model.policies import POLICIES
from meshlife.papers.ring import result
from meshlife.papers.ring.network import POLICY_OF, to_network
from meshlife.papers.ring.parameters import RING_PROTOCOLS, RingParameters, without_load
from meshlife.papers.ring.result import Performance, Solution

_USUAL_WORK, _USUAL_RUNS = USUAL_WORK / 4, (256, 2**18)
_LEAST_NODE_WORK = 1000.0  # of one node's life under the four protocols
_MOST_VALUES = 40_000_000  # times of loss that are kept


@dataclass(frozen=True, eq=False)
class _Sample:
    """Blocks of protocols x replications x (each reported node's loss, then the first death)."""

    blocks: list[Floats]
    dies_first: Ints  # protocols x nodes

    def __add__(self, other: _Sample) -> _Sample:
        return _Sample(self.blocks + other.blocks, self.dies_first + other.dies_first)


@dataclass(frozen=True, eq=False)
class _Job:
    drains: dict[str, Drain]  # by protocol; row 0 is the gateway
    nodes: Ints
    floods_on: bool
    seed: int

    @property
    def run_work(self) -> float:
        return sum(drain.work(POLICIES[POLICY_OF[name]]) for name, drain in self.drains.items())

    @property
    def block_runs(self) -> int:
        return max(block_runs(self.run_work), 2)  # a standard error takes two

    def tally(self, first: int, runs: int) -> _Sample:
        lives = next(iter(self.drains.values())).draw(self.seed, first, runs)
        times, dies_first = [], []
        for name in self.drains:
            dead, lost = self._dead_and_lost(name, lives, first)
            earliest = dead.min(axis=1, keepdims=True)
            times.append(np.hstack([lost[:, self.nodes], earliest]))
            dies_first.append(((dead == earliest) & (dead < np.inf))[:, 1:].sum(axis=0))
        return _Sample([np.array(times)], np.array(dies_first))

    def _dead_and_lost(self, name: str, lives: DrainDraws, first: int) -> tuple[Floats, Floats]:
        drain, two_stages = self.drains[name], name == "BID" and not self.floods_on
        early = drain.run(POLICIES[POLICY_OF[name]], lives, self.seed, first, one_step=two_stages)
        if not two_stages:
            return early.dead, early.lost
        late = drain.run(POLICIES["min_hop"], lives._replace(charge=early.charge), self.seed, first)
        broken = early.dead.min(axis=1, keepdims=True)
        return broken + late.dead, broken + late.lost


def solve(ring: RingParameters, effort: Effort, *, to_precision: bool) -> Solution:
    """Return the performance of every protocol, on the same batteries, drained at mean power.

    Without `effort.runs` it takes a few seconds' worth of replications, or `to_precision` as many
    as bring every duration of the ring's own protocol within `effort.precision`.
    """
    if not (np.any(ring.idle_power) or (np.any(ring.event_rate) and np.any(ring.packet_costs()))):
        raise without_load()
    names, nodes = ("line",) if ring.is_line else RING_PROTOCOLS, result.reported(ring)
    most = _MOST_VALUES // (len(names) * (nodes.size + 1))
    if (effort.runs or _USUAL_RUNS[0]) > most:
        raise LimitError(
            f"{effort.runs or _USUAL_RUNS[0]:,} runs are too many for {nodes.size:,} nodes",
            f"Ask for at most {most:,} runs, or report on fewer nodes with --node.",
        )
    if not ring.is_line:  # a huge ring is slow even to build
        _check_work(ring, effort, ring.n * _LEAST_NODE_WORK)
    networks = {
        name: to_network(replace(ring, protocol=name, flood_after_failure=True)) for name in names
    }
    drains = {name: Drain.of(network, Problem.of(network)) for name, network in networks.items()}
    job = _Job(drains, nodes, ring.flood_after_failure, effort.seed)
    _check_work(ring, effort, job.run_work)
    usual = runs_within(_USUAL_WORK, job.run_work, *_USUAL_RUNS)

    def precise(sample: _Sample) -> bool:
        own = np.concatenate([block[names.index(ring.protocol), :, :-1] for block in sample.blocks])
        with np.errstate(invalid="ignore"):
            return all(
                not (lasts.high - lasts.low > 2 * effort.precision * lasts.value).any()
                for lasts in _durations(ring, np.sort(own, axis=0))
            )

    if ring.has_fixed_batteries:  # every life is the same, and a tally needs two
        done = run(job, replace(effort, runs=2))
    elif to_precision:
        done = run(job, effort, precise, most)
    else:
        done = run(job, replace(effort, runs=effort.runs or min(usual, most)))
    ordered = dict(zip(names, np.concatenate(done.tally.blocks, axis=1), strict=True))
    for samples in ordered.values():
        samples.sort(axis=0)
    first_death = min(float(samples[:, -1].mean()) for samples in ordered.values())
    times = result.instants(ring, ordered[ring.protocol][:, :-1].mean(axis=0), first_death)
    performances = {
        name: _performance(ring, ordered[name], times, counts)
        for name, counts in zip(names, done.tally.dies_first, strict=True)
    }

    def curve(protocol: str, row: int, at: Floats) -> Floats:
        return _outliving(ordered[protocol][:, [row]], at).value[0]

    if ring.has_fixed_batteries:
        performances = {name: _without_error(found) for name, found in performances.items()}
        return Solution("exact", times, performances, curve, done.runs, effort.seed)
    return Solution(
        "simulated", times, performances, curve, done.runs, effort.seed, done.interrupted
    )


def _without_error(found: Performance) -> Performance:
    errors = found.standard_error or {}
    zeros: dict[str, Floats | float] = {
        key: np.zeros(np.shape(e)) if np.ndim(e) else 0.0 for key, e in errors.items()
    }
    return replace(found, standard_error=zeros)


def _check_work(ring: RingParameters, effort: Effort, run_work: float) -> None:
    if not effort.runs and _USUAL_RUNS[0] * run_work > MOST_WORK:
        raise LimitError(
            f"{_USUAL_RUNS[0]} lives of {ring.n:,} nodes would take minutes to simulate",
            "Give --runs to go ahead, or use meshlife.assess(ring.to_network()) for one protocol.",
        )


def _outliving(ordered: Floats, times: Floats) -> Estimates:
    ended = np.array([np.searchsorted(column, times, "right") for column in ordered.T])
    return Estimates.from_counts(len(ordered) - ended, len(ordered))


def _durations(ring: RingParameters, ordered: Floats) -> list[Estimates]:
    return [ranked_quantiles(ordered, 1 - level) for level in ring.levels]


def _performance(
    ring: RingParameters, ordered: Floats, times: Floats, dies_first: Ints
) -> Performance:
    runs, alive, durations = (
        len(ordered),
        _outliving(ordered, times),
        _durations(ring, ordered[:, :-1]),
    )
    with np.errstate(invalid="ignore"):
        means, errors = ordered.mean(axis=0), ordered.std(axis=0, ddof=1) / np.sqrt(runs)
    firsts = Estimates.from_counts(dies_first, runs)
    return Performance(
        availability=alive.value[:-1],
        duration_s=np.column_stack([lasts.value for lasts in durations]),
        mean_time_to_loss_s=means[:-1],
        all_alive=alive.value[-1],
        mean_time_to_first_death_s=float(means[-1]),
        dies_first=firsts.value,
        standard_error={
            "availability": alive.stderr[:-1],
            "duration_s": np.column_stack([lasts.stderr for lasts in durations]),
            "mean_time_to_loss_s": errors[:-1],
            "all_alive": alive.stderr[-1],
            "mean_time_to_first_death_s": errors[-1],
            "dies_first": firsts.stderr,
        },
    )
