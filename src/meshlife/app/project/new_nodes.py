"""The links of nodes that are put on a map whose own links were recorded.

A range or a radio would link the old nodes too, and so hide the weak points that were seen. Here
only a new node is linked, to all within its reach. Its links are listed like recorded ones, so they
can be removed by hand, and a saved scenario has them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.findings.checks import lacks_range
from meshlife.app.project import limits
from meshlife.app.project.edits import Add, Delete, Edit, Link, Move, Set, Settings
from meshlife.app.project.options import REACH
from meshlife.app.project.question import Question
from meshlife.formats.registry import format_of
from meshlife.model import geometry
from meshlife.model.arrays import Ints
from meshlife.model.errors import located
from meshlife.model.network import Network, pair_codes
from meshlife.model.notes import Guess, listed, noted
from meshlife.model.units import format_length, parse_quantity, spell_quantity

Pair = frozenset[str]


@dataclass(frozen=True)
class NewNodes:
    """The nodes that were put on the map by hand, and those of their links that are guesses."""

    usual_reach: float | None  # None if this network's new nodes get no such links
    stated_reach: float | None = None
    ids: frozenset[str] = frozenset()
    guessed: frozenset[Pair] = frozenset()

    @classmethod
    def of(cls, read: Network) -> NewNodes:
        """Start from a network as its files have it."""
        return cls(_usual_reach(read))

    @property
    def reach(self) -> float:
        """The metres within which a new node is linked."""
        return (self.usual_reach or 0.0) if self.stated_reach is None else self.stated_reach

    def following(self, edit: Edit, network: Network) -> tuple[NewNodes, Network]:
        """Link anew the nodes that an edit has put somewhere. `network` has the edit already."""
        if self.usual_reach is None or network.link_model is not None:
            return self, network
        new, moved = self, set[str]()
        for change in edit.changes:
            if isinstance(change, Add) and change.point is not None and not change.planned:
                new = replace(new, ids=new.ids | {change.node})
                moved.add(change.node)
            elif isinstance(change, Move):
                moved.update(change.points)
            elif isinstance(change, Set) and "height" in change.values:
                moved.update(change.nodes)
            elif isinstance(change, Delete):
                kept = frozenset(pair for pair in new.guessed if pair.isdisjoint(change.nodes))
                new = replace(new, ids=new.ids - set(change.nodes), guessed=kept)
            elif isinstance(change, Link):
                new = replace(new, guessed=new.guessed - {frozenset(change.ends)})
            elif isinstance(change, Settings) and REACH in change.options:
                new = replace(new, stated_reach=_metres(change.options[REACH]))
                moved.update(new.ids)
        return new._relinked(network, moved) if moved and new.ids else (new, network)

    def declared(self, network: Network) -> Network:
        """Return the network with what its results must say of the guess."""
        if not self.ids:
            return network
        names = network.names[np.isin(network.ids, list(self.ids))].tolist()
        reach = format_length(self.reach)
        why = "the median of the recorded links" if self.stated_reach is None else "as you stated"
        said = (
            "The links of {} are a guess: {it reaches|each reaches} every node within {}, {}. "
            "Change that in Settings, or link and unlink by hand."
        )
        notes = noted("warning", len(names), said, listed(names, 3, quote=True), reach, why)
        guesses = (Guess("range", f"new nodes reach {reach}"),)
        return replace(network, origin=replace(network.origin, guesses=guesses)).with_notes(*notes)

    def question(self) -> Question | None:
        """Return the form's field for the reach, if it has a say."""
        if self.usual_reach is None:
            return None
        return Question(
            REACH,
            "The reach of a new node",
            "A node that you add is linked to every node within this distance, again when you move "
            "it. Hills and walls do not count, and the recorded links stay. If it is empty, their "
            f"median length serves: {format_length(self.usual_reach)}.",
            example=format_length(self.usual_reach),
            value="" if self.stated_reach is None else spell_quantity(self.stated_reach, "length"),
        )

    def _relinked(self, network: Network, moved: set[str]) -> tuple[NewNodes, Network]:
        stale = {pair for pair in self.guessed if pair & moved}
        pairs = map(frozenset, network.ids[network.ends].tolist())
        network = network.without_links(np.array([pair in stale for pair in pairs], bool))
        fresh = network.ids[self._within_reach(network, moved)].tolist()
        limits.check_links(len(network.ends) + len(fresh))
        if fresh:
            network = network.add_links(fresh, **_usual_values(network))
        return replace(self, guessed=self.guessed - stale | set(map(frozenset, fresh))), network

    def _within_reach(self, network: Network, moved: set[str]) -> Ints:
        """Return the unlinked pairs in reach that have a new node and a moved one."""
        has_moved, found = np.isin(network.ids, list(moved)), []
        for row in np.flatnonzero(np.isin(network.ids, list(self.ids))):
            is_near = np.linalg.norm(network.points - network.points[row], axis=1) < self.reach
            others = np.flatnonzero(is_near & (has_moved | has_moved[row]))
            found += [sorted((row, other)) for other in others if other != row]
        pairs = np.unique(np.array(found, np.int64).reshape(-1, 2), axis=0)
        return pairs[~np.isin(pair_codes(pairs), pair_codes(network.ends))]


def _usual_reach(network: Network) -> float | None:
    """Return the median length of the recorded radio links, unless positions make links."""
    if network.link_model is not None or lacks_range(network) or format_of(network).wired:
        return None
    lengths = geometry.lengths(network.points, network.ends)
    lengths = lengths[lengths > 0]
    return float(f"{np.median(lengths):.2g}") if lengths.size else None


def _usual_values(network: Network) -> dict[str, float]:
    """Return the median link's values, where no default says what a new link has."""
    values = {}
    for key in ("up", "pdr"):
        if network.links.given(key).any() and key not in network.defaults.get("link", {}):
            values[key] = float(f"{np.nanmedian(network.link_values(key)):.6g}")
    return values


def _metres(answer: object) -> float | None:
    with located(place="the reach of a new node"):
        return parse_quantity(answer, "length") if answer else None
