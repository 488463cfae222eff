"""The few moves worth scoring next, out of all: single ones, pairs and chains of new nodes."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from meshlife.analysis.improve.best_paths import BestPaths
from meshlife.analysis.improve.moves import (
    NEW_NODES,
    Choice,
    at_both_ends,
    upgraded,
    with_links,
)
from meshlife.analysis.improve.scoring import TIE_BREAK, Scorer
from meshlife.analysis.improve.topology import safety
from meshlife.engines.montecarlo.budget import USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.screening.passes import Offers, Screen, sources_of
from meshlife.model.arrays import Bools, Floats, Ints, grouped
from meshlife.model.energy import has_batteries, routing_policies
from meshlife.model.network import LEAF, pair_codes

_PASS_WORK, _MOST_WORK = USUAL_WORK / 200, USUAL_WORK / 10  # the most is spent for _FAIR_RUNS
_SET_UP, _LINK_SET_UP = 1e7, 250.0  # the work of `Openings`, and more for each link on offer
_FEWEST_RUNS = 8
_FAIR_RUNS = 1024  # for a network of a few thousand links
_MOST_RUNS = 2048
_MOST_RUNS_UNSURE = 256  # with batteries or visits, of which the screen knows little
_FEW_PAIRS, _MOST_PAIRS, _MOST_CHAINS = 150, 400, 50
_BATTERY_RUNS = 16
_GOOD_LINK = 0.3
_FAR = 1e6  # hops


class Openings:
    """What could follow one choice of moves, and how promising each is.

    There is `room` for so many more, but for none of the kinds that are `used_up`.
    """

    def __init__(
        self, scorer: Scorer, choice: Choice, room: int, used_up: Container[str] = ()
    ) -> None:
        if (catalogue := scorer.catalogue.with_masts(choice)) is not scorer.catalogue:
            scorer = replace(scorer, catalogue=catalogue)
        self._scorer, self._choice = scorer, choice
        self._problem, self._nodes, self._links = scorer.judged.state(choice)
        used = {-1, *(catalogue.moves[m].node for m in choice)}
        free = [m for m in range(len(catalogue.moves)) if m not in choice]
        free = [m for m in free if catalogue.moves[m].kind not in used_up]
        singles = [m for m in free if catalogue.moves[m].spare_of in used]
        self._move_at = np.full(self._problem.size, -1)  # the open move that adds each node
        adding = [m for m in singles if catalogue.moves[m].kind in NEW_NODES]
        self._move_at[catalogue.parts[0][adding]] = adding
        together: list[Choice] = []
        if room > 1 and adding and not scorer.places_sinks:
            arcs = self._good_arcs()
            together = [*self._pairs(arcs), *self._chains(arcs, room)]
        self.bundles: list[Choice] = [*((m,) for m in singles), *dict.fromkeys(together)]

    @staticmethod
    def set_up_work(scorer: Scorer) -> float:
        """Return the counted work of making one, and its screen."""
        return _SET_UP + _LINK_SET_UP * len(scorer.catalogue.whole.ends)

    def _good_arcs(self) -> Ints:
        """Return the good links among present and open nodes as arcs, from a node that relays."""
        problem, possible = self._problem, self._nodes | (self._move_at >= 0)
        possible &= problem.nodes.up > 0
        good = at_both_ends(possible, problem.ends) & (problem.links.up >= _GOOD_LINK)
        good &= self._links | ~at_both_ends(self._nodes, problem.ends)
        first, second = problem.ends.T.astype(np.int64)
        back = good & (problem.roles[second] != LEAF)
        forth = good & (problem.roles[first] != LEAF) & ~problem.one_way
        codes = np.concatenate([(second << 32 | first)[back], (first << 32 | second)[forth]])
        codes.sort()
        codes = codes[np.diff(codes, prepend=-1) > 0]  # of parallel links, one
        return np.array([codes >> 32, codes & 0xFFFFFFFF], np.int32).T

    def _distances(self, arcs: Ints, weights: Floats) -> tuple[Floats, Ints]:
        problem = self._problem
        present = replace(problem, nodes=problem.nodes.switched_off(~self._nodes))
        graph = coo_array((weights, tuple(arcs.T)), (problem.size,) * 2).tocsr()
        sources = np.flatnonzero(sources_of(present)[0] & (present.nodes.up > 0))
        if not sources.size:
            return np.full(problem.size, np.inf), np.full(problem.size, -1)
        return dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)[:2]

    def _pairs(self, arcs: Ints) -> list[Choice]:
        """Return new nodes in range of each other. Of many, those that join the farthest nodes."""
        size, (start, end) = self._problem.size, arcs.T
        from_new, to_new = ~self._nodes[start], ~self._nodes[end]
        pairs = arcs.compress(from_new & to_new & (start < end), axis=0)
        if len(pairs) > _FEW_PAIRS:
            old = arcs.compress(~from_new & ~to_new, axis=0)
            hops = np.minimum(self._distances(old, np.ones(len(old)))[0], _FAR)
            new, anchor = start[from_new & ~to_new], end[from_new & ~to_new]
            nearest, farthest = np.full(size, np.inf), np.full(size, -np.inf)
            np.minimum.at(nearest, new, hops[anchor])
            np.maximum.at(farthest, new, hops[anchor])
            pairs = without_common_neighbour(pairs, new, anchor)
            spared = (farthest[pairs] - nearest[pairs[:, ::-1]]).max(axis=1)
            order = np.argsort(-spared, kind="stable")
            pairs = pairs[order[np.isfinite(spared[order])][:_MOST_PAIRS]]
        return [tuple(sorted(pair)) for pair in self._move_at[pairs].tolist()]

    def _chains(self, arcs: Ints, room: int) -> Iterator[Choice]:
        """Yield the fewest new nodes that would let a dark node reach."""
        problem = self._problem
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

    def promise(self, value: float, effort: Effort, allowed: float) -> tuple[Floats, float]:
        """Return a few rows of rough gains, with a column for each bundle, and the work done.

        `value` is the goal's figure so far. The screen keeps within the `allowed` work.
        """
        if self._scorer.goal.single_points:
            return self._by_safety(*self._by_paths(value, effort, allowed))
        if not self._scorer.counts_delivery:
            return self._by_paths(value, effort, allowed)
        gains, work = BestPaths(self._scorer, self._choice).gains()
        rows = np.column_stack([gains[:, list(bundle)].max(axis=1) for bundle in self.bundles])
        if self._scorer.places_sinks:
            return rows, work
        by_paths, more_work = self._by_paths(value, effort, allowed)
        return np.concatenate([rows, by_paths]), work + more_work

    def _by_safety(self, gains: Floats, work: float) -> tuple[Floats, float]:
        catalogue = self._scorer.catalogue
        others = [m for m in self._choice if not catalogue.moves[m].raises_a_mast]  # which it has
        now, *after = (safety(catalogue.problem([*others, *b])) for b in [(), *self.bundles])
        ties = TIE_BREAK * gains[0] / (np.abs(gains[0]).max() or 1.0)
        work += len(after) * (1e6 + 30.0 * len(catalogue.whole.ends))
        return (np.array(after) - now + ties)[None], work

    def _by_paths(self, value: float, effort: Effort, allowed: float) -> tuple[Floats, float]:
        goal = self._scorer.goal
        job, burden = self.screen(value)
        fair = _FAIR_RUNS * min(self._links.sum() / 2000, 2)
        most = _MOST_RUNS if self._scorer.hardware_only else _MOST_RUNS_UNSURE
        work = min(max(_PASS_WORK, fair * job.run_work), _MOST_WORK, allowed)
        runs = runs_within(work, job.run_work, _FEWEST_RUNS, most)
        gains = run(job, Effort(runs, threads=effort.threads, stop=effort.stop)).tally
        rows = [gains[1]] if goal.figure in {"cut_off", "reporting", "delivery"} else [*gains]
        if burden.any():
            rows.append(self._relief(burden))
        return np.array(rows), runs * job.run_work + self._scorer.work  # for strain or loads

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
            link=np.where(links < 0, -1, np.append(0, np.cumsum(kept))[links]),
            parts=scorer.posed(replace(problem, nodes=better)).nodes,
            flat=flat[nodes] * longer,
            trials=self.bundles,
        )
        unused = ~self._links & at_both_ends(self._nodes, problem.ends)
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
        ends = nodes[np.array(pairs, int).reshape(-1, 2)]
        possible = at_both_ends(self._nodes | (self._move_at >= 0), problem.ends)
        in_play = possible & ~at_both_ends(~self._nodes, problem.ends)
        in_a_bundle = np.zeros(problem.size, bool)
        in_a_bundle[ends] = True
        rows = np.flatnonzero(possible & at_both_ends(in_a_bundle, problem.ends))
        in_play[rows] |= np.isin(pair_codes(problem.ends[rows]), pair_codes(ends))
        return in_play

    def _batteries(self) -> tuple[Floats, Floats]:
        """Return when each cell is spent under today's load, and how hard relaying bears on it."""
        catalogue, size = self._scorer.catalogue, self._problem.size
        flat, burden = np.full(size, np.inf), np.zeros(size)
        if not has_batteries(catalogue.base):
            return flat, burden
        from meshlife.engines.drain.engine import Drain

        network = catalogue.network(self._choice)
        drain, seed = Drain.of(network, Problem.of(network)), self._scorer.seed
        lives = drain.draw(seed, 0, min(_BATTERY_RUNS, self._scorer.runs))
        draw = drain.run(routing_policies(network)[0], lives, seed, until=0.0).draw
        rows = np.searchsorted(self._problem.node_rows, catalogue.whole.rows(drain.ids.tolist()))
        flat[rows] = np.median(drain.time_to_flat(lives, draw), axis=0)
        extra = np.maximum(1 - drain.own_draw / np.maximum(draw.mean(axis=0), 1e-30), 0)
        burden[rows] = extra / np.maximum(flat[rows], 1.0)
        return flat, burden

    def _relief(self, burden: Floats) -> Floats:
        """Return the burden on the nodes that each bundle stands near, or upgrades."""
        problem, nodes = self._problem, self._scorer.catalogue.parts[0]
        near = np.zeros(problem.size)
        for own, other in itertools.permutations(problem.ends.T):
            near += np.bincount(own, burden[other] * problem.links.up, problem.size)
        by_move = np.where(nodes < 0, 0.0, np.where(self._nodes, burden, near)[nodes])
        return np.array([by_move[list(bundle)].max() for bundle in self.bundles])


def without_common_neighbour(pairs: Ints, nodes: Ints, neighbours: Ints) -> Ints:
    """Return the pairs whose two ends share no neighbour. `neighbours[i]` is one of `nodes[i]`.

    The neighbours are held as sets of bits, 64 at a time, and a pair is dropped at the first that
    it shares: in a dense network that is nearly all of them, at once.
    """
    size = max(pairs.max(initial=0), nodes.max(initial=0)) + 1
    words, bits = np.divmod(np.unique(neighbours, return_inverse=True)[1], 64)
    starts, order = grouped(words, words.max(initial=0) + 1)
    first, second = pairs.T
    for start, stop in itertools.pairwise(starts):
        sets, some = np.zeros(size, np.int64), order[start:stop]
        np.bitwise_or.at(sets, nodes[some], 1 << bits[some])
        apart = sets[first] & sets[second] == 0
        first, second = first[apart], second[apart]
    return np.column_stack([first, second])


def _either(nodes: Parts, links: Parts, rows: Ints) -> Parts:
    """Return `nodes`, but for a link wherever `rows` names one."""
    at = np.flatnonzero(rows >= 0)
    for name in ("up", "down", "life", "keys"):
        getattr(nodes, name)[at] = getattr(links, name)[rows[at]]
    return nodes
