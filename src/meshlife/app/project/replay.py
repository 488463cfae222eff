"""The design that a list of edits makes of a network.

Edits are applied one after another, and the links are made once, at the end. So a design does not
depend on the way to it, and a long list costs little more than a short one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from meshlife.app.project.edits import Edit
from meshlife.app.project.linking import linked
from meshlife.app.project.new_nodes import NewNodes
from meshlife.app.project.references import with_what_still_holds
from meshlife.model.errors import MeshlifeError
from meshlife.model.network import Network

_KEPT_STEPS = 32  # the latest, for drags and for undo


@dataclass(frozen=True)
class Outcome:
    """A network after some edits, and why any of them did not fit."""

    network: Network
    new_nodes: NewNodes
    misfits: tuple[tuple[Edit, MeshlifeError], ...] = ()


class Replay:
    """Remembers the steps of the latest list, so that a list which starts alike is quick."""

    def __init__(self, base: Network, folder: str) -> None:
        self._base, self._folder = base, folder
        self._unedited = Outcome(base, NewNodes.of(base))
        self._edits: list[Edit] = []
        self._steps: dict[int, Outcome] = {}  # by the number of edits, not yet linked

    def after(self, edits: Sequence[Edit]) -> Outcome:
        """Return the design after all the edits that fit."""
        unlinked = self._unlinked(edits, link_each=False)
        try:
            return self._finished(unlinked)
        except MeshlifeError:  # as when a node now stands off the terrain: find the edit to blame
            self._steps.clear()
            return self._finished(self._unlinked(edits, link_each=True))

    def after_new(self, edits: Sequence[Edit]) -> Outcome:
        """Do as `after`, but refuse the last edit if it does not fit."""
        before = self._unlinked(edits[:-1], link_each=False)
        step = self._next(before, edits[-1])
        outcome = self._finished(step)
        self._edits, self._steps[len(edits)] = list(edits), step
        return outcome

    def _next(self, step: Outcome, edit: Edit) -> Outcome:
        edited = edit.applied(step.network, self._folder)
        new_nodes, network = step.new_nodes.following(edit, edited)
        return replace(step, network=network, new_nodes=new_nodes)

    def _finished(self, step: Outcome) -> Outcome:
        if step.network is self._base:
            return step
        network = with_what_still_holds(linked(step.network))
        return replace(step, network=step.new_nodes.declared(network))

    def _unlinked(self, edits: Sequence[Edit], *, link_each: bool) -> Outcome:
        pairs = enumerate(zip(edits, self._edits, strict=False))
        same = next((n for n, (a, b) in pairs if a is not b), min(len(edits), len(self._edits)))
        wanted = range(len(edits) - _KEPT_STEPS, len(edits) + 1)
        start = max((count for count in self._steps if count <= same), default=0)
        step = self._steps.get(start, self._unedited)
        self._steps = {n: one for n, one in self._steps.items() if n <= same and n in wanted}
        self._edits = list(edits)
        for count, edit in enumerate(edits[start:], start + 1):
            try:
                following = self._next(step, edit)
                if link_each:
                    linked(following.network)
                step = following
            except MeshlifeError as error:
                step = replace(step, misfits=(*step.misfits, (edit, error)))
            if count in wanted:
                self._steps[count] = step
        return step
