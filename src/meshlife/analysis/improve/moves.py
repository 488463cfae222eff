"""The changes on offer, and the network that any choice of them gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.engines.problem import Parts, Problem
from meshlife.model.arrays import Bools, Ints, complement, frozen, grouped
from meshlife.model.network import Network, pair_codes, with_link_rows
from meshlife.model.notes import Guess
from meshlife.model.today import as_new
from meshlife.results.plan import MoveKind, SiteCounts

Choice = tuple[int, ...]  # places in `Catalogue.moves`, rising

NEW_NODES: tuple[MoveKind, ...] = ("relay", "sink")


@dataclass(frozen=True)
class Move:
    """One change. `node` and `link` are rows of the catalogue's whole network."""

    kind: MoveKind
    cost: float | None
    node: int = -1
    link: int = -1
    values: Mapping[str, Any] = field(default_factory=dict)  # the node's new keys, parsed
    site: str | None = None  # its id in the user's file of sites
    beside: int = -1  # the node whose links a new one shares
    spare_of: int = -1  # a node with the same neighbours, which is offered first

    @property
    def raises_a_mast(self) -> bool:
        """Whether it is the one upgrade that changes links."""
        return "mast" in self.values


def joined(choice: Iterable[int], more: Iterable[int] = (), less: Iterable[int] = ()) -> Choice:
    """Return a choice with some moves more, and some less."""
    return tuple(sorted({*choice, *more} - {*less}))


@dataclass(frozen=True, eq=False)
class Catalogue:
    """`whole` is `base`, followed by every node and link that a move would add.

    A network that is to get its first sink holds a dead one at the row `stand_in`, so that nothing
    reaches until then.
    """

    base: Network
    whole: Network
    moves: tuple[Move, ...] = ()
    assumptions: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by kind of move
    stand_in: int = -1
    files: tuple[str, ...] = ()  # that were read for the sites
    warnings: tuple[str, ...] = ()  # on those files
    guesses: tuple[Guess, ...] = ()  # on which the new nodes' links rest, and the old ones do not
    sites: SiteCounts | None = None  # over terrain

    def offering(self, whole: Network, moves: Sequence[Move], *assumptions: str) -> Catalogue:
        """Return this catalogue with more moves, all of one kind."""
        said: dict[str, Sequence[str]] = {moves[0].kind: assumptions} if moves else {}
        return replace(
            self, whole=whole, moves=(*self.moves, *moves), assumptions={**self.assumptions, **said}
        )

    def cost(self, choice: Iterable[int]) -> float:
        """Return the cost of some moves. One without a stated cost counts as 1."""
        return sum(1.0 if (cost := self.moves[m].cost) is None else cost for m in choice)

    def around(self, move: int, most: int) -> list[int]:
        """Return the moves that would add the same kind of node nearest to this one's site."""
        own = self.moves[move]
        if own.kind not in NEW_NODES or own.beside >= 0:
            return []
        others = [m for m, it in enumerate(self.moves) if it.kind == own.kind and it.spare_of < 0]
        points = self.whole.points
        offsets = points[[self.moves[m].node for m in others]] - points[own.node]
        return [others[i] for i in np.argsort((offsets**2).sum(axis=1), kind="stable")[: most + 1]]

    def network(self, choice: Iterable[int]) -> Network:
        """Return the network after these moves."""
        moves, whole = [self.moves[m] for m in choice], self.whole
        nodes, links = self._present(moves)
        if self.stand_in >= 0 and any(move.kind == "sink" for move in moves):
            nodes[self.stand_in] = False
        linked = replace(whole, ends=frozen(whole.ends[links]), links=whole.links.take(links))
        network = linked.without_nodes(whole.ids[~nodes].tolist())
        for move in moves:
            if move.values:
                values = {**move.values, **renewed(whole, move.values)}
                network = network.with_nodes([whole.ids[move.node]], **values)
        if raised := [whole.ids[move.node] for move in moves if move.raises_a_mast]:
            return relinked_at(network, network.rows(raised))
        return network

    def with_masts(self, choice: Iterable[int]) -> Catalogue:
        """Return the catalogue whose whole network has the chosen masts, and their links."""
        raised = [self.moves[m] for m in choice if self.moves[m].raises_a_mast]
        if not raised:
            return self
        rows, masts = np.array([m.node for m in raised]), [m.values["mast"] for m in raised]
        whole = self.whole.with_nodes(self.whole.ids[rows].tolist(), mast=masts)
        number = (np.cumsum(~_derived_at(whole, rows)) - 1).tolist()
        moves = (m if m.link < 0 else replace(m, link=number[m.link]) for m in self.moves)
        return replace(self, whole=relinked_at(whole, rows), moves=tuple(moves))

    def _present(self, moves: Sequence[Move]) -> tuple[Bools, Ints]:
        """Return which nodes are there after these moves, and the rows of the links that are.

        The sites may have a million links among them, of which only the chosen sites' are read.
        """
        nodes, (starts, order) = np.arange(len(self.whole)) < len(self.base), self._by_later_end
        groups = [order[: starts[len(self.base)]]]
        for move in moves:
            if move.kind != "link":
                nodes[move.node] = move.kind != "remove"
            if move.kind in NEW_NODES:
                groups.append(order[starts[move.node] : starts[move.node + 1]])
        links = np.concatenate(groups)
        added = np.array([move.link for move in moves if move.kind == "link"], links.dtype)
        links = np.sort(np.concatenate([links[~self._optional_links[links]], added]))
        return nodes, links[at_both_ends(nodes, self.whole.ends.take(links, axis=0))]

    @cached_property
    def _by_later_end(self) -> tuple[Ints, Ints]:
        return grouped(np.maximum(*self.whole.ends.T), len(self.whole))

    @cached_property
    def _optional_links(self) -> Bools:
        optional = np.zeros(len(self.whole.ends), bool)
        optional[[move.link for move in self.moves if move.kind == "link"]] = True
        return optional

    @cached_property
    def everything(self) -> Problem:
        """The problem of the whole network."""
        return Problem.of(self.whole)

    @cached_property
    def parts(self) -> tuple[Ints, Ints]:
        """Each move's node and link in `everything`, or -1."""
        nodes, links = np.array([(m.node, m.link) for m in self.moves], int).reshape(-1, 2).T
        return (
            np.where(nodes < 0, -1, np.searchsorted(self.everything.node_rows, nodes)),
            np.where(links < 0, -1, np.searchsorted(self.everything.link_rows, links)),
        )

    def state(self, choice: Iterable[int]) -> tuple[Problem, Bools, Bools]:
        """Return `everything` after the chosen upgrades, and which nodes and links are there.

        Masts are left as they are: see `with_masts`.
        """
        choice, problem = list(choice), self.everything
        nodes, links = self._present([self.moves[m] for m in choice])
        upgrades = [(self.parts[0][m], self.moves[m].values) for m in choice]
        problem = replace(problem, nodes=upgraded(problem.nodes, upgrades))
        is_there = np.zeros(len(self.whole.ends), bool)
        is_there[links] = True
        return problem, nodes[problem.node_rows], is_there[problem.link_rows]

    def problem(self, choice: Iterable[int]) -> Problem:
        """Return what `Problem.of(self.network(choice))` would be judged as, far sooner."""
        choice = list(choice)
        if any(self.moves[m].raises_a_mast for m in choice):
            return Problem.of(self.network(choice))
        problem, nodes, links = self.state(choice)
        kept = nodes | (problem.node_rows < len(self.base))  # the cells of a cover name these rows
        number = (np.cumsum(kept) - 1).astype(np.int32)
        members = kept[problem.shock_members]
        problem = with_links(problem, links)
        return replace(
            problem,
            roles=problem.roles[kept],
            senses=problem.senses[kept],
            ends=number[problem.ends],
            nodes=problem.nodes.switched_off(~nodes).take(kept),
            shock_starts=np.concatenate([[0], np.cumsum(members)])[problem.shock_starts],
            shock_members=number[problem.shock_members[members]],
            criterion=replace(problem.criterion, terminals=problem.criterion.terminals[kept]),
            node_rows=problem.node_rows[kept],
        )


def renewed(network: Network, upgrade: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that make new what an upgrade buys: a whole node, or its cell."""
    if upgrade.keys() & {"life", "up"}:
        return as_new(network)
    return as_new(network, cell_only=True) if "battery" in upgrade else {}


def relinked_at(network: Network, rows: Ints) -> Network:
    """Return the network with the links of these nodes made anew, and listed last."""
    inputs, everyone = network.link_inputs, np.arange(len(network))
    assert inputs is not None
    among = np.column_stack([np.repeat(rows, everyone.size), np.tile(everyone, rows.size)])
    codes = np.unique(pair_codes(among[among[:, 0] != among[:, 1]]))
    pairs, values = inputs.links(np.column_stack([codes >> 32, codes & 0xFFFFFFFF]))
    kept = network.without_links(_derived_at(network, rows))
    is_new = np.isin(pairs, rows).any(axis=1) & ~np.isin(pair_codes(pairs), pair_codes(kept.ends))
    values = {key: column[is_new] for key, column in values.items()}
    linked = with_link_rows(kept, pairs[is_new], {**values, "derived": True})
    return replace(linked, linked_from=inputs)


def _derived_at(network: Network, rows: Ints) -> Bools:
    return (network.link_values("derived") == 1) & np.isin(network.ends, rows).any(axis=1)


def with_new_nodes(network: Network, kind: MoveKind, labels: list[str], **values: Any) -> Network:
    """Return the network with more relays or sinks, whose ids end in these labels."""
    taken = set(network.ids.tolist())
    ids = [free_id(f"{kind}-{label}", taken) for label in labels]
    role = "sink" if kind == "sink" else "router"
    return network.add_nodes(ids, role=role, senses=False, **(values | as_new(network)))


def in_scenario_order(network: Network) -> Network:
    """Return the network with its links in the order that its scenario gives them when read.

    That is the recorded ones, and then those made from positions, by their ends. The method for
    rare failures draws by row, so only then does `assess` repeat a plan's figures to the digit.
    """
    derived = network.link_values("derived") == 1
    first, second = np.where(derived[:, None], np.sort(network.ends, axis=1), -1).T
    order = np.lexsort((second, first))
    return replace(network, ends=frozen(network.ends[order]), links=network.links.take(order))


def with_links(problem: Problem, kept: Bools) -> Problem:
    """Return a problem with only these links."""
    rows = np.flatnonzero(kept)
    return replace(
        problem,
        ends=problem.ends.take(rows, axis=0),
        one_way=problem.one_way[rows],
        links=problem.links.take(rows),
        link_rows=problem.link_rows[rows],
    )


def at_both_ends(nodes: Bools, ends: Ints) -> Bools:
    """Return which links have one of these nodes at each end."""
    return nodes[ends[:, 0]] & nodes[ends[:, 1]]


def upgraded(parts: Parts, upgrades: Iterable[tuple[int, Mapping[str, Any]]]) -> Parts:
    """Return the parts, with a new one of another `up` or `life` in some rows."""
    up, down, life = parts.up.copy(), parts.down.copy(), parts.life.copy()
    waiting = None if parts.awaits_visit is None else parts.awaits_visit.copy()
    for row, values in upgrades:
        if waiting is not None and values.keys() & {"life", "up"}:
            waiting[row] = False
        if "up" in values:
            up[row], down[row] = values["up"], complement(np.array([values["up"]]))[0]
            life["age"][row] = 0.0
        if "life" in values:
            life[row] = values["life"].record()
    return replace(parts, up=up, down=down, life=life, awaits_visit=waiting)


def free_id(wanted: str, taken_ids: set[str]) -> str:
    """Return an id like `wanted` that is not taken, and take it."""
    found, number = wanted, 1
    while found in taken_ids:
        number += 1
        found = f"{wanted}-{number}"
    taken_ids.add(found)
    return found
