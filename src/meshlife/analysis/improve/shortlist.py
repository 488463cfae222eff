"""The few moves worth scoring next, out of all: single ones, pairs and chains of new nodes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from meshlife.analysis.improve.best_paths import BestPaths
from meshlife.analysis.improve.moves import (
    NEW_NODES,
    Choice,
    upgraded,
    with_links,
)
from meshlife.analysis.improve.scoring import TIE_BREAK, Scorer
from meshlife.analysis.improve.topology import safety
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.screening.passes import Offers, Screen, sources_of
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.energy import has_batteries, routing_policies
from meshlife.model.network import LEAF, pair_codes

_USUAL_WORK, _MOST_WORK = 1e8, 1e9  # of a pass; the most is spent for the sake of _FAIR_RUNS
_FAIR_RUNS = 1024  # for a network of a few thousand links
_MOST_RUNS = 2048
_MOST_RUNS_UNSURE = 256  # with batteries or visits, of which the screen knows little
_FEW_PAIRS, _MOST_PAIRS, _MOST_CHAINS = 150, 400, 50
_BATTERY_RUNS = 16
_GOOD_LINK = 0.3
_FAR = 1e6  # hops


class Openings:
    """What could follow one choice of moves, and how promising each is."""

    def __init__(self, scorer: Scorer, choice: Choice, room: int) -> None:
        if (catalogue := scorer.catalogue.with_masts(choice)) is not scorer.catalogue:
            scorer = replace(scorer, catalogue=catalogue)
        self._scorer, self._choice = scorer, choice
        self._problem, self._nodes, self._links = scorer.judged.state(choice)
        used = {-1, *(catalogue.moves[m].node for m in choice)}
        free = [m for m in range(len(catalogue.moves)) if m not in choice]
        singles = [m for m in free if catalogue.moves[m].spare_of in used]
        self._move_at = np.full(self._problem.size, -1)  # the open move that adds each node
        adding = [m for m in singles if catalogue.moves[m].kind in NEW_NODES]
        self._move_at[catalogue.parts[0][adding]] = adding
        in_bundles = room > 1 and adding and not scorer.places_sinks
        together = [*self._pairs(), *self._chains(room)] if in_bundles else []
        self.bundles: list[Choice] = [*((m,) for m in singles), *dict.fromkeys(together)]

    @cached_property
    def _arcs(self) -> Ints:
        """The good links among present and open nodes, both ways round, from a node that relays."""
        problem, possible = self._problem, self._nodes | (self._move_at >= 0)
        possible &= problem.nodes.up > 0
        good = possible[problem.ends].all(axis=1) & (problem.links.up >= _GOOD_LINK)
        good &= self._links | ~self._nodes[problem.ends].all(axis=1)
        arcs = np.concatenate([problem.ends[good, ::-1], problem.ends[good & ~problem.one_way]])
        return np.unique(arcs[problem.roles[arcs[:, 0]] != LEAF], axis=0)

    def _distances(self, arcs: Ints, weights: Floats) -> tuple[Floats, Ints]:
        problem = self._problem
        present = replace(problem, nodes=problem.nodes.switched_off(~self._nodes))
        graph = coo_array((weights, tuple(arcs.T)), (problem.size,) * 2).tocsr()
        sources = np.flatnonzero(sources_of(present)[0] & (present.nodes.up > 0))
        if not sources.size:
            return np.full(problem.size, np.inf), np.full(problem.size, -1)
        return dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)[:2]

    def _pairs(self) -> list[Choice]:
        """Return new nodes in range of each other. Of many, those that join the farthest nodes."""
        arcs, there, size = self._arcs, self._nodes, self._problem.size
        pairs = arcs[~there[arcs].any(axis=1) & (arcs[:, 0] < arcs[:, 1])]
        if len(pairs) > _FEW_PAIRS:
            old = arcs[there[arcs].all(axis=1)]
            hops = np.minimum(self._distances(old, np.ones(len(old)))[0], _FAR)
            new, anchor = arcs[~there[arcs[:, 0]] & there[arcs[:, 1]]].T
            nearest, farthest = np.full(size, np.inf), np.full(size, -np.inf)
            np.minimum.at(nearest, new, hops[anchor])
            np.maximum.at(farthest, new, hops[anchor])
            anchors = csr_array((np.ones(new.size), (new, anchor)), (size, size))
            apart = (anchors[pairs[:, 0]] * anchors[pairs[:, 1]]).sum(axis=1) == 0
            spared = (farthest[pairs] - nearest[pairs[:, ::-1]]).max(axis=1)
            order = np.argsort(-spared, kind="stable")
            pairs = pairs[order[(apart & np.isfinite(spared))[order]][:_MOST_PAIRS]]
        return [tuple(sorted(pair)) for pair in self._move_at[pairs].tolist()]

    def _chains(self, room: int) -> Iterator[Choice]:
        """Yield the fewest new nodes that would let a dark node reach."""
        arcs, problem = self._arcs, self._problem
        needed, parent = self._distances(
            arcs, np.where(self._nodes[arcs[:, 1]], 1 / _FAR, 1 + 1 / _FAR)
        )
        dark = np.flatnonzero(self._nodes & (needed >= 2) & (needed < room + 1))
        dark = dark[~self._nodes[parent[dark]]]  # the first of each cluster
        wanted = problem.criterion.terminals[dark]
        for node in dark[np.lexsort((needed[dark], ~wanted))][:_MOST_CHAINS]:
            chain, step = [], node
            while (step := parent[step]) >= 0:
                if not self._nodes[step]:
                    chain.append(int(self._move_at[step]))
            yield tuple(sorted(chain))

    def promise(self, value: float, effort: Effort) -> tuple[Floats, float]:
        """Return a few rows of rough gains, with a column for each bundle, and the work done.

        `value` is the goal's figure so far.
        """
        if self._scorer.goal.single_points:
            return self._by_safety(value, effort)
        if not self._scorer.counts_delivery:
            return self._by_paths(value, effort)
        gains, work = BestPaths(self._scorer, self._choice).gains()
        rows = np.column_stack([gains[:, list(bundle)].max(axis=1) for bundle in self.bundles])
        if self._scorer.places_sinks:
            return rows, work
        by_paths, more_work = self._by_paths(value, effort)
        return np.concatenate([rows, by_paths]), work + more_work

    def _by_safety(self, value: float, effort: Effort) -> tuple[Floats, float]:
        gains, work = self._by_paths(value, effort)
        catalogue = self._scorer.catalogue
        others = [m for m in self._choice if not catalogue.moves[m].raises_a_mast]  # which it has
        now, *after = (safety(catalogue.problem([*others, *b])) for b in [(), *self.bundles])
        ties = TIE_BREAK * gains[0] / (np.abs(gains[0]).max() or 1.0)
        work += len(after) * (1e6 + 30.0 * len(catalogue.whole.ends))
        return (np.array(after) - now + ties)[None], work

    def _by_paths(self, value: float, effort: Effort) -> tuple[Floats, float]:
        goal = self._scorer.goal
        job, burden = self.screen(value)
        fair = min(_MOST_WORK / job.run_work, _FAIR_RUNS * min(self._links.sum() / 2000, 2))
        most = _MOST_RUNS if self._scorer.hardware_only else _MOST_RUNS_UNSURE
        runs = int(min(max(_USUAL_WORK / job.run_work, fair, 16), most))
        gains = run(job, Effort(runs, threads=effort.threads, stop=effort.stop)).tally
        rows = [gains[1]] if goal.figure in {"cut_off", "reporting", "delivery"} else [*gains]
        if burden.any():
            rows.append(self._relief(burden))
        return np.array(rows), runs * job.run_work

    def screen(self, value: float) -> tuple[Screen, Floats]:
        """Return the job that scores all bundles, and the burden on each node's battery."""
        scorer = replace(self._scorer, runs=min(self._scorer.runs, _FAIR_RUNS))
        scorer = scorer.strained_for(scorer.catalogue.problem(self._choice))
        goal, problem = scorer.goal, self._problem
        moves, (nodes, links) = scorer.catalogue.moves, scorer.catalogue.parts
        kept = self._links_in_play()
        flat, burden = self._batteries()
        better = _either(problem.nodes.take(nodes), problem.links, links)
        better = upgraded(better, enumerate(move.values for move in moves))
        longer = np.array([2.0 if {*m.values} - {"life", "up"} else 1.0 for m in moves])
        offers = Offers(
            node=nodes,
            link=np.where(links < 0, -1, np.cumsum([0, *kept])[links]),
            parts=scorer.posed(replace(problem, nodes=better)).nodes,
            flat=flat[nodes] * longer,
            trials=self.bundles,
        )
        unused = ~self._links & self._nodes[problem.ends].all(axis=1)
        now = replace(
            problem,
            nodes=problem.nodes.switched_off(~self._nodes),
            links=problem.links.switched_off(unused),
        )
        horizon = goal.time_s
        if goal.is_life:
            horizon = (2.5 if goal.figure == "mttf" else 1.5) * (value or goal.time_s or 1.0)
        now = scorer.posed(with_links(now, kept))
        return Screen(now, flat, offers, min(horizon, 1e18), not goal.is_life, scorer.seed), burden

    def _links_in_play(self) -> Bools:
        """Leave out the links between two absent nodes, unless a bundle adds both."""
        problem, nodes = self._problem, self._scorer.catalogue.parts[0]
        pairs = [pair for bundle in self.bundles for pair in itertools.combinations(bundle, 2)]
        inner = pair_codes(nodes[np.array(pairs, int).reshape(-1, 2)])
        possible = (self._nodes | (self._move_at >= 0))[problem.ends].all(axis=1)
        anchored = self._nodes[problem.ends].any(axis=1)
        return possible & (anchored | np.isin(pair_codes(problem.ends), inner))

    def _batteries(self) -> tuple[Floats, Floats]:
        """Return when each cell is spent under today's load, and how hard relaying bears on it."""
        catalogue, size = self._scorer.catalogue, self._problem.size
        flat, burden = np.full(size, np.inf), np.zeros(size)
        if not has_batteries(catalogue.base):
            return flat, burden
        from meshlife.engines.drain.engine import Drain

        network = catalogue.network(self._choice)
        drain, seed = Drain.of(network, Problem.of(network)), self._scorer.seed
        lives = drain.draw(seed, 0, _BATTERY_RUNS)
        draw = drain.run(routing_policies(network)[0], lives, seed).draw
        rows = np.searchsorted(self._problem.node_rows, catalogue.whole.rows(drain.ids.tolist()))
        flat[rows] = np.median(drain.time_to_flat(lives, draw), axis=0)
        extra = np.maximum(1 - drain.own_draw / np.maximum(draw.mean(axis=0), 1e-30), 0)
        burden[rows] = extra / np.maximum(flat[rows], 1.0)
        return flat, burden

    def _relief(self, burden: Floats) -> Floats:
        """Return the burden on the nodes that each bundle stands near, or upgrades."""
        problem, nodes = self._problem, self._scorer.catalogue.parts[0]
        weights = burden[problem.ends[:, ::-1]] * problem.links.up[:, None]
        near = np.bincount(problem.ends.ravel(), weights.ravel(), problem.size)
        by_move = np.where(nodes < 0, 0.0, np.where(self._nodes, burden, near)[nodes])
        return np.array([by_move[list(bundle)].max() for bundle in self.bundles])


def _either(nodes: Parts, links: Parts, rows: Ints) -> Parts:
    """Return `nodes`, but for a link wherever `rows` names one."""
    at = np.flatnonzero(rows >= 0)
    for name in ("up", "down", "life", "keys"):
        getattr(nodes, name)[at] = getattr(links, name)[rows[at]]
    return nodes
