"""End devices that may find another parent. A forecast takes them to stay, and `check` does not."""

from __future__ import annotations

from meshlife.app.messages import Message
from meshlife.model.network import Network

MAY_REJOIN = "end devices, which may find another parent"
BEFORE_BUYING = (
    "End devices are taken to stay with their known parents. Check does not assume that, and may "
    "advise less: before you buy, switch a router off and see."
)


def holding_only_leaves(network: Network, scene: Message) -> list[int]:
    """Return the single points of a scene that cut off no router, if its leaves can rejoin."""
    if not network.origin.leaves_rejoin or scene["cells"]:
        return []
    roles, stranded, spans = scene["roles"], scene["stranded"], scene["strandedSpan"]
    return [
        node
        for node in scene["singlePoints"]
        if all(roles[dark] == "leaf" for dark in stranded[slice(*spans[node])])
    ]
