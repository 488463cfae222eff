"""Each step of a plan, measured on random numbers that the search never saw."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from meshlife.analysis.gains import difference, paired_gain, share_gain
from meshlife.analysis.improve.delivered import affordable_runs, delivered
from meshlife.analysis.improve.goals import figure_of
from meshlife.analysis.improve.moves import NEW_NODES, Catalogue, Move, free_id
from meshlife.analysis.improve.scoring import Scorer, life_figure
from meshlife.analysis.improve.site_paths import heeded_surroundings, terrain_of
from meshlife.analysis.improve.topology import Dependence, topology
from meshlife.analysis.improve.work import (
    FEWEST_RUNS,
    after_a_stop,
    run_work,
    sample_work,
    stage_work,
)
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines import sampling
from meshlife.engines.montecarlo.budget import (
    BLOCK_WORK,
    SIDE_WORK,
    STOPPED_WORK,
    USUAL_WORK,
    runs_within,
)
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import block_size, run
from meshlife.engines.structure import LIKELY
from meshlife.model import geometry
from meshlife.model.arrays import Floats, frozen, text_array
from meshlife.model.estimate import Estimate
from meshlife.model.keys import NODE_KEYS
from meshlife.model.names import told_apart
from meshlife.model.network import Network
from meshlife.model.surroundings import antennas_of
from meshlife.results.plan import Benefit, Change, Goal

_MORE_RUNS, _MOST_RUNS = 4, 65_536  # times those of one score; in all
_RARE_MORE_RUNS, _RARE_MOST_RUNS = 32, 1 << 20
_DELIVERY_WORK = USUAL_WORK / 100  # of one stage
_BLOCK_RUNS = 64, 16_384  # fewer would leave lanes empty
_RESAMPLES = 200
_MOST_NAMES = 8
_REACH_RUNS, _COSTLY_REACH_RUNS = 4096, 256  # the latter with batteries or visits
_LEAST_BENEFIT = 0.1  # of the largest


def with_final_ids(catalogue: Catalogue, order: list[int]) -> Catalogue:
    """Return a catalogue of these moves alone, whose nodes at proposed sites are numbered."""
    whole, moves = catalogue.whole, [catalogue.moves[move] for move in order]
    ids, names = whole.ids.tolist(), whole.names.tolist()
    taken = set(ids)
    for kind in NEW_NODES:
        proposed = [m.node for m in moves if m.kind == kind and m.site is None and m.beside < 0]
        labels = (label for n in range(1, len(ids) + 2) if (label := f"{kind}-{n}") not in taken)
        for row, label in zip(proposed, labels, strict=False):
            ids[row] = names[row] = free_id(label, taken)
    distinct = told_apart(names, ids)
    for move in moves:
        if move.beside >= 0:
            names[move.node] = f"{move.kind} beside {distinct[move.beside]}"
    named = replace(whole, ids=frozen(text_array(ids)), names=frozen(text_array(names)))
    final = dict(zip(whole.ids.tolist(), ids, strict=True))
    shocks = tuple(replace(s, nodes=[final[node] for node in s.nodes]) for s in whole.shocks)
    return replace(catalogue, whole=replace(named, shocks=shocks))


def with_distinct_names(network: Network) -> Network:
    """Return the network as a summary names it."""
    names = told_apart(network.names.tolist(), network.ids.tolist())
    return replace(network, names=frozen(text_array(names)))


@dataclass(frozen=True, eq=False)
class Stage:
    """What was seen of the network after some of the steps."""

    samples: Floats  # by run: the goal's figure, with a sign that makes more better
    reach: dict[str, Floats]  # of each sensing node, at a few telling times; or what arrives
    dependence: Dependence
    certain: bool  # nothing is random, so each sample is the figure itself
    unpaired: Estimate | None = None  # the figure by the best method, which may be exact


def samples_of(goal: Goal, simulator: Simulator, runs: int, seed: int) -> Floats:
    """Return the goal's figure in each run, with a sign that makes more better."""
    if goal.figure == "delivery":
        return delivered(simulator, goal, runs, seed).samples
    return _Samples(goal, simulator, seed).tally(0, runs)[0]


@dataclass(frozen=True, eq=False)
class _Samples:
    """The job of `samples_of`, for any goal but delivery. Its tally is a list of blocks."""

    goal: Goal
    simulator: Simulator
    seed: int

    @property
    def run_work(self) -> float:
        return run_work(self.simulator, self.goal)

    @property
    def block_runs(self) -> int:
        least, most = _BLOCK_RUNS
        least = runs_within(SIDE_WORK, self.run_work, 1, least)
        return block_size(BLOCK_WORK / self.run_work, least, most)

    def tally(self, first: int, runs: int) -> list[Floats]:
        goal = self.goal
        if goal.is_life:
            return [self.simulator.lives(runs, self.seed, first)]
        state = self.simulator.outcomes(goal.time_s, runs, self.seed, first)
        figures = {"works": state.works, "reporting": state.reaching, "cut_off": -state.cut_off}
        return [figures[goal.figure].astype(float)]


class Gauge:
    """Measures networks on the same runs. `after` has the figures of the later of the `ends`.

    After a stop it takes few runs. `is_capped` says that more were wanted than the work allows.
    """

    def __init__(
        self,
        scorer: Scorer,
        ends: tuple[Simulator, Simulator],
        after: Evaluation,
        effort: Effort,
        networks: int,
    ) -> None:
        goal, last, self._ends = scorer.goal, ends[1], ends
        each = fmean(run_work(one, goal) for one in ends)
        self._goal, self._times = goal, [goal.time_s]  # at which the nodes' reach is compared
        if goal.is_life and goal.time_s < after.median.value < math.inf:  # the time it gained
            self._times = np.linspace(goal.time_s, after.median.value, 4).tolist()
        self._has_unpaired = scorer.hardware_only and goal.figure in {"works", "mttf", "b10"}
        self._solves_each = self._has_unpaired and (scorer.exact or scorer.strain > 1)
        if goal.figure == "delivery":
            each = _DELIVERY_WORK / affordable_runs(last, goal, _DELIVERY_WORK, _MOST_RUNS)
        reach_work = SIDE_WORK / 4
        if effort.stop.is_set():
            effort = after_a_stop(effort, networks * each)
            self._solves_each &= scorer.exact  # which is quick, unlike a rare failure's estimate
            reach_work = STOPPED_WORK / networks
        wanted = effort.runs or _wanted_runs(scorer, last, after)
        work = stage_work(effort, hardware_only=scorer.hardware_only)
        self._runs = effort.runs or runs_within(work, each, min(scorer.runs, wanted), wanted)
        self._effort, self.is_capped = effort, self._runs < wanted
        self._reach_runs = min(self._runs, _REACH_RUNS)
        if not scorer.hardware_only:  # which takes whole lives
            most = min(self._runs, _COSTLY_REACH_RUNS)
            each = fmean(sample_work(one, self._times) for one in ends)
            self._reach_runs = runs_within(reach_work, each, FEWEST_RUNS, most)

    def stages(
        self,
        networks: Sequence[Network],
        ends: tuple[Evaluation, Evaluation],
        times: Sequence[float],
    ) -> list[Stage]:
        """Measure each network. `ends` has the figures of the first and the last, at `times`."""
        seen = list(map(self._observe, networks))
        if not self._has_unpaired:
            return seen
        for place, found in zip((0, -1), ends, strict=True):
            seen[place] = replace(seen[place], unpaired=_unpaired(self._goal, found, times))
        for place in range(1, len(networks) - 1):
            seen[place] = self._solved(seen[place], networks[place])
        return seen

    def stage(self, network: Network) -> Stage:
        """Measure one more network."""
        return self._solved(self._observe(network), network)

    def _observe(self, network: Network) -> Stage:
        known = (one for one in self._ends if one.network is network)
        simulator, goal = next(known, None) or simulator_for(network), self._goal
        problem, effort = simulator.problem, simulator.on_threads(self._effort)
        ids = network.ids[problem.node_rows[problem.senses]].tolist()
        effort.poll()
        if goal.figure == "delivery":
            found = delivered(simulator, goal, self._runs, effort.seed)
            arrives = dict(zip(ids, found.arrives[problem.senses, None], strict=True))
            return Stage(found.samples, arrives, Dependence.of(simulator), found.exact)
        done = run(_Samples(goal, simulator, effort.seed), replace(effort, runs=self._runs))
        effort.poll()
        samples = np.concatenate(done.tally)
        reach, is_whole = self._reach(simulator, samples, effort)
        certain = bool(simulator.certain_at([goal.time_s])[0])
        if goal.is_life:
            certain = simulator.is_deterministic and is_whole
        by_id = dict(zip(ids, reach[problem.senses], strict=True))
        return Stage(samples, by_id, Dependence.of(simulator), certain)

    def _reach(self, simulator: Simulator, samples: Floats, effort: Effort) -> tuple[Floats, bool]:
        """Return the reach as nodes x times, and whether the first sample is the mean life.

        Under visits, a sample may be a life that was given up before its end.
        """
        if simulator.hardware_only:
            runs, problem = self._reach_runs, simulator.problem
            counts = [sampling.reach_counts(problem, t, runs, effort.seed) for t in self._times]
            return np.transpose(counts) / runs, True
        sampled = simulator.sample(self._times, replace(effort, runs=self._reach_runs))
        effort.poll()
        return sampled.reach.value, math.isclose(samples[0], sampled.mttf.value)

    def _solved(self, stage: Stage, network: Network) -> Stage:
        if not self._solves_each:
            return stage
        times = [self._goal.time_s]
        found = simulator_for(network).evaluate(times, self._effort)
        self._effort.poll()
        return replace(stage, unpaired=_unpaired(self._goal, found, times))


def usual_runs(scorer: Scorer) -> int:
    """Return the runs of a stage, unless the assessment took more or the work allows fewer."""
    return min(_MORE_RUNS * scorer.fair_runs, _MOST_RUNS)


def _wanted_runs(scorer: Scorer, last: Simulator, after: Evaluation) -> int:
    """Return the runs of a stage: well above those on which the moves were chosen."""
    if scorer.goal.figure == "delivery":
        return max(affordable_runs(last, scorer.goal, _DELIVERY_WORK, _MOST_RUNS), scorer.runs)
    runs = max(after.sampled.runs, usual_runs(scorer))
    if scorer.strain > 1 and scorer.goal.figure != "works":
        return max(runs, min(_RARE_MORE_RUNS * scorer.fair_runs, _RARE_MOST_RUNS))
    return runs


def _unpaired(goal: Goal, found: Evaluation, times: Sequence[float]) -> Estimate:
    if goal.is_life:
        return figure_of(goal, found, times)
    fails = found.fails.item(times.index(goal.time_s))  # which keeps the small digits
    return difference(Estimate.exact(0.0), fails)


def gain(goal: Goal, before: Stage, after: Stage) -> Estimate:
    """Return how much better the goal's figure is, with the interval of the paired difference."""
    runs, step = before.samples.size, 1.0
    if goal.is_life:
        old, new = (life_figure(goal.figure, stage.samples) for stage in (before, after))
        if math.isinf(old) or math.isinf(new):
            return Estimate.exact(0.0 if old == new else new - old)
        step = max(old, new)
    if before.certain and after.certain:
        old, new = float(before.samples[0]), float(after.samples[0])
        return Estimate.exact(0.0 if math.isclose(old, new) else new - old)
    if goal.figure == "delivery":
        return share_gain(after.samples - before.samples, len(before.reach))
    if goal.figure == "b10":
        mean, stderr = new - old, _decile_error(before.samples, after.samples)
    else:
        differences = after.samples - before.samples
        mean, stderr = differences.mean(), differences.std(ddof=1) / math.sqrt(runs)
    unpaired = None
    if before.unpaired and after.unpaired and not after.unpaired.unbounded:
        unpaired = difference(after.unpaired, before.unpaired)
    return paired_gain(mean, stderr, runs=runs, step=step, unpaired=unpaired)


def _decile_error(before: Floats, after: Floats) -> float:
    """Return the standard error of a difference of first deciles, by resampling the pairs."""
    rng, gains = np.random.default_rng(0), []
    for _ in range(_RESAMPLES):
        rows = rng.integers(before.size, size=before.size)
        gains.append(life_figure("b10", after[rows]) - life_figure("b10", before[rows]))
    return float(np.std([g for g in gains if math.isfinite(g)] or [0.0]))


def is_noise(estimate: Estimate) -> bool:
    """Return whether a gain might as well be zero."""
    return estimate.low <= 0 <= estimate.high


def change_of(
    whole: Network,
    move: Move,
    goal: Goal,
    before: Stage,
    after: Stage,
    *,
    network: Network,
    waits: bool,
    worthwhile: bool,
    names: Mapping[str, str],
) -> Change:
    """Describe the step that leads to `network`. If it `waits`, it gains only with a later one."""
    step, is_link = gain(goal, before, after), move.kind == "link"
    rows = whole.ends[move.link] if is_link else np.array([move.node])
    ids = whole.ids[rows].tolist()
    length = geometry.lengths(whole.points, rows[None])[0] if is_link else math.nan
    benefits = _benefits(whole, before, after)
    ground, mast = _heights(whole, move)
    return Change(
        kind=move.kind,
        id=" - ".join(ids),
        name=" and ".join(whole.names[rows].tolist()),
        position=None if is_link else _position(whole, move.node),
        site=move.site,
        beside=whole.ids[move.beside] if move.beside >= 0 else None,
        ends=ids if is_link else None,
        length_m=None if math.isnan(length) else float(length),
        values={k: NODE_KEYS[k].spell(NODE_KEYS[k].parse(v)) for k, v in move.values.items()},
        neighbours=_neighbours(network, whole, move, names),
        cost=move.cost,
        gain=step,
        within_noise=is_noise(step) and step.method != "exact",
        needs_later=waits and (is_noise(step) or step.value == 0),
        benefits=benefits[:_MOST_NAMES],
        benefit_count=len(benefits),
        worthwhile=worthwhile,
        topology=topology(before.dependence, after.dependence, names),
        ground_m=ground,
        mast_m=mast,
    )


def _heights(network: Network, move: Move) -> tuple[float | None, float | None]:
    """Return those of the ground and of the mast at a move's node, if it stands on terrain."""
    terrain = terrain_of(network)
    if terrain is None or move.node < 0 or not network.placed[move.node]:
        return None, None
    antenna = antennas_of(network.positions, network.node_values("mast"))[[move.node]]
    return round(terrain.ground(antenna).item(), 1), move.values.get("mast", antenna[0, 2].item())


def _position(network: Network, row: int) -> list[float] | None:
    x, y, height = network.positions[row].tolist()
    if math.isnan(x):
        return None
    return [x, y, height] if height else [x, y]


def _benefits(whole: Network, before: Stage, after: Stage) -> list[Benefit]:
    gains = {node: float((reach - before.reach[node]).max()) for node, reach in after.reach.items()}
    least = max(_LEAST_BENEFIT * max(gains.values(), default=0.0), 1e-12)
    ids = sorted((node for node in gains if gains[node] >= least), key=lambda node: -gains[node])
    names = whole.names[whole.rows(ids)].tolist() if ids else []
    return [{"id": i, "name": n, "reach_gain": gains[i]} for i, n in zip(ids, names, strict=True)]


def _neighbours(
    network: Network, whole: Network, move: Move, names: Mapping[str, str]
) -> list[str]:
    if move.kind not in NEW_NODES:
        return []
    if move.beside >= 0:
        return [whole.names[move.beside]]
    [row] = network.rows([whole.ids[move.node]])
    is_own = (network.ends == row).any(axis=1)
    is_likely = is_own & (network.link_values("up") >= LIKELY)
    ends = network.ends[is_likely if heeded_surroundings(network) and is_likely.any() else is_own]
    lengths = geometry.lengths(network.points, ends)
    ends = ends[(lengths > 0) | network.senses[ends].any(axis=1)]  # not its own double
    nearest = np.argsort(geometry.lengths(network.points, ends), kind="stable")[:_MOST_NAMES]
    others = network.ids[ends[nearest].sum(axis=1) - row].tolist()
    return [names[node] for node in others]
