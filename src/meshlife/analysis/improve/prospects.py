"""A rough gain for every one of many sites: the dark nodes that it would let reach.

The network's state is sampled, and a site's own links are not. The chance that it has a link to
one of a set of nodes is a product, so one multiplication of matrices scores all sites in a state.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from meshlife.engines.montecarlo.budget import USUAL_WORK, runs_within
from meshlife.engines.problem import Problem
from meshlife.engines.structure import LIKELY, structure
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.results.plan import Goal

_WORK = USUAL_WORK / 10  # over all states of all passes
_PAIR_WORK = 1.0  # of a site and a node, in one state and at one level of hops
_FAMILIES = 3
_FEWEST_STATES, _MOST_STATES = 16, 128  # in each family
_MOST_DARK = 24  # in one state; of more, a sample is looked at
_MOST_HOPS = 8  # a higher limit is taken for none
_HARSH_UP = 0.9, 0.1  # of a node, from the mildest of the harsh states to the worst
_HARSH_POWER = 3  # to which a link's chance is raised
_SUREST = 0.9999


class _State(NamedTuple):
    alive: Bools
    linked: Bools

    @classmethod
    def drawn(cls, up: Floats, link_up: Floats, rng: np.random.Generator) -> _State:
        return cls(rng.random(up.size) < up, rng.random(link_up.size) < link_up)


class Outlook(NamedTuple):
    """What the sites could do in a family of states. A level is a number of hops, from 0.

    Without a limit on hops, the levels are 0, 1 and 2, and a relay that reaches has the level 1.
    """

    entry: Array  # states x levels x sites: the chance that a relay there is at that level
    rescue: Array  # likewise: the dark nodes that would reach through a node at that level
    dark: Bools  # states x nodes

    @property
    def of_sinks(self) -> Floats:
        """The gain of a sink at each site."""
        return self.rescue[:, 0].mean(axis=0)

    @property
    def of_relays(self) -> Floats:
        """The gain of a relay at each site."""
        return np.einsum("slk,slk->k", self.entry, self.rescue) / len(self.entry)

    @property
    def beyond_reach(self) -> Floats:
        """What a relay at each site would gain, were it not cut off itself."""
        return self._unused(slice(None))[:, 1:2].sum(axis=(0, 1)) / len(self.entry)

    def of_chains(self, near: Ints | slice, far: Ints | slice) -> Floats:
        """Return what each far relay would gain by a sure link to each near one, as near x far."""
        entry, unused = self.entry[:, :-1, near], self._unused(far)
        return np.tensordot(entry, unused, ([0, 1], [0, 1])) / len(entry)

    def _unused(self, sites: Ints | slice) -> Array:
        """Return the rescue from the level 1 on, times the chance of not being so near a sink."""
        return (self.rescue[:, :, sites] * (1 - self.entry[:, :, sites].cumsum(axis=1)))[:, 1:]


@dataclass(frozen=True, eq=False)
class Prospects:
    """A network as far as the rough gains need it, and the chances of links from sites to it."""

    chances: Array  # sites x nodes
    roles: Array
    wanted: Bools  # the nodes that should reach
    up: Floats  # of each node, at the goal's time
    ends: Ints
    link_up: Floats
    one_way: Bools
    max_hops: int
    single_points: Ints
    loses_sinks: bool

    @classmethod
    def of(
        cls, network: Network, problem: Problem, goal: Goal, chances: Array, *, lossy: bool
    ) -> Prospects:
        """Return those of a network. If it is `lossy`, a link counts by the frames that cross."""
        criterion, strands = problem.criterion, structure(problem).strands
        strands = np.where(problem.roles == SINK, 0, strands)
        link_up = problem.links.chances(goal.time_s)[0][:, 0]
        if lossy:
            link_up *= np.nan_to_num(network.link_values("pdr")[problem.link_rows], nan=1.0)
        by_terminals = criterion.terminals.any() and (goal.is_life or goal.figure == "works")
        return cls(
            chances=chances,
            roles=problem.roles,
            wanted=criterion.terminals if by_terminals else problem.senses,
            up=problem.nodes.chances(goal.time_s)[0][:, 0],
            ends=problem.ends,
            link_up=link_up,
            one_way=problem.one_way,
            max_hops=criterion.max_hops if criterion.max_hops <= _MOST_HOPS else 0,
            single_points=np.argsort(-strands, kind="stable")[: np.count_nonzero(strands)],
            loses_sinks=goal.spare > 0,
        )

    def with_node(self, site: int, role: int, to_sites: Array) -> Prospects:
        """Return them with a new node at a site, from which `to_sites` are the chances."""
        size, others = self.roles.size, np.flatnonzero(self.chances[site])
        peers = self.up[(self.roles == role) & (self.up > 0)]
        return replace(
            self,
            chances=np.column_stack([self.chances, to_sites]),
            roles=np.append(self.roles, role),
            wanted=np.append(self.wanted, False),
            up=np.append(self.up, np.median(peers) if peers.size else 1.0),
            ends=np.concatenate([self.ends, np.column_stack([others, np.full_like(others, size)])]),
            link_up=np.append(self.link_up, self.chances[site, others]),
            one_way=np.append(self.one_way, np.zeros(others.size, bool)),
            single_points=np.append(self.single_points, [size] * (role == ROUTER)).astype(int),
        )

    def outlooks(self, seed: int, passes: int) -> Iterator[Outlook]:
        """Yield those of usual states, of harsh ones, and of the loss of each single point.

        The work is shared among so many `passes`.
        """
        state_work = _PAIR_WORK * self.chances.size * (self.max_hops or 1)
        count = runs_within(_WORK / (_FAMILIES * passes), state_work, _FEWEST_STATES, _MOST_STATES)
        misses = np.log1p(-np.minimum(self.chances, _SUREST))
        rng = np.random.default_rng(seed)
        usual = [_State.drawn(self.up, self.link_up, rng) for _ in range(count)]
        yield self._outlook(usual, misses)
        frail, weak = (self.roles != SINK) | self.loses_sinks, self.link_up**_HARSH_POWER
        harsh = [
            _State.drawn(np.where(frail, np.minimum(self.up, up), self.up), weak, rng)
            for up in np.linspace(*_HARSH_UP, count)
        ]
        yield self._outlook(harsh, misses, as_shares=True)
        losses = [
            _State((self.up > 0) & (np.arange(self.up.size) != lost), self.link_up >= LIKELY)
            for lost in [-1, *self.single_points[:count]]
        ]
        yield self._outlook(losses, misses * (self.chances >= LIKELY))

    def _outlook(self, states: list[_State], misses: Array, *, as_shares: bool = False) -> Outlook:
        """`misses` has the logarithm of the chance that a site has no link to a node.

        The rescue counts `as_shares` of the dark nodes where the worst states should not decide.
        """
        shape = len(states), self.max_hops or 3, len(misses)
        entries, rescues = np.zeros((2, *shape), np.float32)
        found = Outlook(entries, rescues, np.zeros((len(states), self.roles.size), bool))
        rng = np.random.default_rng(0)
        for state, entry, rescue, is_dark in zip(states, *found, strict=True):
            graph = self._graph(state)
            hops = self._hops(graph, state)
            is_dark[:] = state.alive & self.wanted & (hops > (self.max_hops or hops.size))
            if not (dark := np.flatnonzero(is_dark)).size:
                continue
            some = rng.permutation(dark)[:_MOST_DARK]
            away = dijkstra(graph, indices=some, unweighted=True).T
            hops[self.roles == LEAF] = np.inf
            if self.max_hops:
                levels = np.arange(self.max_hops)
                entry[:] = np.diff(_hears(misses, hops[:, None] < levels).T, axis=0, prepend=0)
                for level in levels:
                    rescue[level] = _hears(misses, away < self.max_hops - level).sum(axis=1)
            else:
                entry[1] = _hears(misses, np.isfinite(hops))
                rescue[:] = _hears(misses, np.isfinite(away)).sum(axis=1)
            rescue *= (1 if as_shares else dark.size) / some.size
        return found

    def _graph(self, state: _State) -> csr_array:
        """Return the arcs from each usable node to those that would pass its packets on."""
        usable = state.linked & state.alive[self.ends].all(axis=1)
        arcs = np.concatenate([self.ends[usable], self.ends[usable & ~self.one_way, ::-1]])
        arcs = arcs[self.roles[arcs[:, 1]] != LEAF].astype(np.int32)
        return csr_array((np.ones(len(arcs)), tuple(arcs.T)), (self.roles.size,) * 2)

    def _hops(self, graph: csr_array, state: _State) -> Floats:
        """Return the hops to a sink or, without one, to a router of the largest cluster."""
        sources = np.flatnonzero(state.alive & (self.roles == SINK))
        if not (self.roles == SINK).any():
            cluster = connected_components(graph, connection="strong")[1]
            routers = np.flatnonzero(state.alive & (self.roles == ROUTER))
            sizes = np.bincount(cluster)[cluster[routers]]
            sources = routers[np.argsort(-sizes, kind="stable")[:1]]
        if not sources.size:
            return np.full(self.roles.size, np.inf)
        return dijkstra(graph.T, indices=sources, unweighted=True, min_only=True)


def _hears(misses: Array, sets: Bools) -> Array:
    """Return the chance that each site has a link to some node of each column of `sets`."""
    return 1 - np.exp(misses @ sets.astype(np.float32))
