"""Lists of nodes by their own names, as long as a screen or the full summary allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from meshlife.report.document import Data
from meshlife.report.wording import listed

Row = tuple[str, str]  # a label, and its text; "" leaves the row out
_MOST_IN_FULL = 12


@dataclass(frozen=True)
class Names:
    """The names of a result's nodes."""

    data: Data
    full: bool = False

    def one(self, node: str) -> str:
        """Return the name of a node."""
        return listed([self.data["nodes"][node]["name"]])

    def of(self, nodes: Sequence[str], room: int = 50, total: int | None = None) -> str:
        """Return the names of some nodes as a phrase."""
        names = [self.one(node) for node in nodes[:_MOST_IN_FULL]]
        return self.fitted(names, room, total or len(nodes))

    def fitted(self, items: Sequence[str], room: int, total: int | None = None) -> str:
        """Return as many items as fit in `room` characters, at least one, and count the rest."""
        total = total or len(items)
        for count in range(min(len(items), _MOST_IN_FULL), 0, -1):
            shown = [*items[:count], *([f"{total - count:,} more"] if total > count else [])]
            phrase = " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
            if self.full or len(phrase) <= room or count == 1:
                return phrase
        return ""

    def kind(self, nodes: Sequence[str]) -> str:
        """Return the word for some nodes of the backbone. One of several sinks may be a cut too."""
        roles = {self.data["nodes"][node]["role"] for node in nodes}
        if "sink" not in roles:
            return self.router
        return "sink" if len(roles) == 1 else "node"

    @property
    def sink(self) -> str:
        """What the routers must reach."""
        sinks = self.data["network"]["sinks"]
        if not sinks:
            return "the largest cluster"
        return self.one(sinks[0]) if len(sinks) == 1 else "a sink"

    @property
    def router(self) -> str:
        """The word for a node that relays."""
        return "repeater" if self.is_flat else "router"

    @property
    def is_flat(self) -> bool:
        """Whether the mesh has neither a sink nor parents, as a LoRa mesh has not."""
        return "talk" in self.data and self.data["end_devices"] is None


def verb(count: int, one: str, many: str) -> str:
    """Return the form of a word that goes with a count."""
    return one if count == 1 else many
