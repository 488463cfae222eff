"""The search for likely cut sets: by maximum flows, and by repairing failed states part by part.

Repairs only ask whether states fail, so they serve every requirement, with hop limits and shocks.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from meshlife.engines.montecarlo.effort import Poll
from meshlife.engines.rare import lanes
from meshlife.engines.rare.bottlenecks import Bottleneck, Flows
from meshlife.engines.rare.cuts import NEGLIGIBLE, Cut, Cuts
from meshlife.engines.rare.lanes import LANES, States
from meshlife.engines.rare.system import Draws, System, pass_cost
from meshlife.model.arrays import Floats, Ints
from meshlife.model.network import SINK

_LEAST_TRIES, _MOST_TRIES = 16, 1024  # in one round
_MOST_CELLS = 1 << 22  # tries x parts held at once
_USUAL_PASSES = 150  # what one word of tries costs, sorting included
_MOST_PASSES = 600
_LEAST_VICTIMS, _MOST_VICTIMS = 16, 256
#: How much costlier than the likeliest cut a bottleneck may be, in natural logs.
_BOTTLENECK_MARGIN = 6.0
_SATURATED = 0.002


class CutSearch:
    """Repairs failed states part by part, in many orders, and keeps the cuts that remain."""

    def __init__(self, system: System, draws: Draws, budget: float, poll: Poll) -> None:
        self.poll = poll
        self.system, self.draws, self.generator = system, draws, draws.generator()
        self.limit = system.spent + budget
        affordable = LANES * max(int(budget / (4 * _USUAL_PASSES * system.word_cost)), 1)
        self.word_allowance = _USUAL_PASSES * pass_cost(1, system.word_cost)
        self.batch = max(_MOST_CELLS // system.size // LANES * LANES, _LEAST_TRIES)
        self.tries = min(affordable, _MOST_TRIES, 16 * self.batch, 16 * system.size)
        self.found: set[Cut] = set()
        self.least_cost = math.inf

    @property
    def cuts(self) -> Cuts:
        """The likeliest cuts found so far."""
        return Cuts.of(self.system, self.found)

    def at_bottlenecks(self, spare: int) -> set[Bottleneck]:
        """Look for bottlenecks that lose up to `spare` sensing nodes, or more. Return them all."""
        system, flows = self.system, Flows(self.system)
        halfway, bottlenecks = (system.spent + self.limit) / 2, set[Bottleneck]()
        for count, (sources, victims) in enumerate(self._sides(spare)):
            if count >= _MOST_VICTIMS or (count >= _LEAST_VICTIMS and system.spent > halfway):
                break
            self.poll()
            found = flows.bottlenecks(sources, victims, spare, self.least_cost + _BOTTLENECK_MARGIN)
            if found and found[-1] not in bottlenecks:
                down = np.zeros((1, system.size), np.uint64)
                down[0, list(found[-1].cut)] = 1
                self._keep(down, 1)
            bottlenecks.update(found)
        return bottlenecks

    def _sides(self, spare: int) -> Iterator[tuple[Ints, Ints]]:
        """Yield nodes that feed the network, and nodes to cut off from them in turn.

        Each first victim is the farthest from the earlier ones, so every large pocket soon has one.
        """
        system, problem = self.system, self.system.problem
        sinks, listed = system.structure.sinks, problem.criterion.terminals
        from_sinks = sinks.size and problem.criterion.kind != "connect"
        wanted = listed if listed.any() else problem.senses
        tiebreak = self.generator.random(problem.size)
        away = system.hops(sinks if from_sinks else np.flatnonzero(wanted)[:1])[:-1]
        for turn in range(int(wanted.sum())):
            centre = np.argmax(np.where(wanted, away + tiebreak, -1), keepdims=True)
            hops = system.hops(centre)[:-1]
            away = np.minimum(away, hops)
            order = np.argsort(hops + tiebreak)
            system.spent += system.sorting_cost
            farthest = order[wanted[order]][-1:] if listed.any() else order[problem.size // 2 :]
            if from_sinks:  # a cut around the sinks would hide every less likely one
                farthest = np.union1d(sinks, farthest) if turn % 4 and not listed.any() else sinks
            yield farthest, order if spare else centre

    def around_nodes(self) -> None:
        """Look for the cut nearest to each of many nodes."""
        centres = self._centres()
        self._try(self._ranks(centres[[row]]) for row in range(centres.size))

    def within(self, down: States) -> None:
        """Look for a cut among the parts that are down in each of these states."""
        states = (state for word in down for state in lanes.unpack(word).T)
        noise = (self._noise() * -self.system.log_down for _ in range(self.tries))
        self._try(
            np.where(state, ranks, np.inf) for state, ranks in zip(states, noise, strict=False)
        )

    def around_cuts(self, rounds: int) -> float:
        """Look beside the cuts found, and return the share of their chance that came last."""
        cuts, added = self.cuts, 1.0
        for _ in range(rounds if len(cuts) else 0):
            before = cuts.log_total
            self._try(self._beside(cuts[row]) for row in cuts.pick(self.tries, self.draws, 0.5))
            cuts = self.cuts
            added = max(-math.expm1(before - cuts.log_total), 0.0)
            if added < _SATURATED or self.system.spent > self.limit:
                break
        return added

    def _centres(self) -> Ints:
        """Sinks and required nodes first, the least linked of them foremost, then any others."""
        problem = self.system.problem
        links = np.diff(self.system.neighbours.starts) + self.generator.random(problem.size)
        required = problem.criterion.terminals | (not problem.monotone)
        sinks = problem.roles == SINK
        likely = np.lexsort((links, ~required, ~sinks))[: int((required | sinks).sum())]
        likely = likely[: self.tries * 3 // 4]
        others = np.resize(self.generator.permutation(problem.size), self.tries - likely.size)
        return np.concatenate([likely, others])

    def _noise(self) -> Floats:
        return 1 + self.generator.random(self.system.size)

    def _ranks(self, centres: Ints) -> Floats:
        """Rank the parts so that the far and the reliable ones are repaired first."""
        hops, (first, second) = self.system.hops(centres), self.system.places
        return (hops[first] + hops[second] + self._noise()) * -self.system.log_down

    def _beside(self, cut: Ints) -> Floats:
        """Rank the parts so as to keep much of a cut, and replace one or two of its parts."""
        ranks = self._ranks(self.system.nodes_of(cut))
        ranks[cut] = 0
        if cut.size:
            ranks[self.generator.choice(cut, self.generator.integers(1, 3))] = np.inf
        return ranks

    def _try(self, rankings: Iterable[Floats]) -> None:
        for orders, skipped in self._batches(rankings):
            self.system.spent += len(orders) * self.system.sorting_cost
            self._keep(self._repair(orders, skipped), len(orders))
            if self.system.spent > self.limit:
                return

    def _keep(self, down: States, count: int) -> None:
        """Record what is down in the first `count` lanes, where it is a cut and likely enough."""
        failing = lanes.unpack(self.system.fails(down)).ravel()
        for lane in np.flatnonzero(failing[:count]).tolist():
            cut = np.flatnonzero(down[lane // LANES] & np.uint64(1 << lane % LANES))
            cost = self.system.cost_of(cut)
            self.least_cost = min(self.least_cost, cost)
            if cost <= self.least_cost + NEGLIGIBLE:
                self.found.add(tuple(cut.tolist()))

    def _batches(self, rankings: Iterable[Floats]) -> Iterator[tuple[Ints, Ints]]:
        """Yield orders of repair, and how many parts at the head of each are up from the start."""
        orders, skipped = [], []
        for ranks in rankings:
            orders.append(np.argsort(-ranks).astype(np.int32))
            skipped.append(np.isinf(ranks).sum())
            if len(orders) == self.batch:
                yield np.array(orders), np.array(skipped)
                orders, skipped = [], []
        if orders:
            yield np.array(orders), np.array(skipped)

    def _repair(self, orders: Ints, done: Ints) -> States:
        """Make every repair that leaves a lane failed, and find the others by bisection."""
        system, (tries, size) = self.system, orders.shape
        down = lanes.repaired(system.all_down(-(-tries // LANES)), orders, 0 * done, done)
        too_far = np.full(tries, size)  # repairs up to here make it work; 0 if unknown
        stride, cost = np.ones(tries, np.int64), np.zeros(tries)
        stop = max(self.limit, system.spent + (len(down) + 1) * self.word_allowance)
        for _ in range(_MOST_PASSES):
            self.poll()
            needed = np.flatnonzero(too_far == done + 1)
            cost[needed] -= system.log_down[orders[needed, done[needed]]]
            done[needed] += 1
            too_far[needed], stride[needed] = 0, 1
            least = cost[done == size].min(initial=self.least_cost)
            going = (done < size) & (cost <= least + NEGLIGIBLE)
            if not going.any() or system.spent > stop:
                break
            goal = np.where(too_far, (done + too_far) // 2, np.minimum(done + stride, size))
            goal = np.where(going, goal, done)
            proposed = lanes.repaired(down, orders, done, goal)
            failed = system.fails(proposed)
            lanes.accept(down, proposed, failed)
            still = lanes.unpack(failed).ravel()[:tries]
            done, too_far = np.where(still, goal, done), np.where(still, too_far, goal)
            stride = np.minimum(3 * stride, size)
        return down
