"""The sizes past which the app refuses. They keep an edit quick and the map smooth."""

from __future__ import annotations

import numpy as np

from meshlife.model.errors import LimitError
from meshlife.model.network import Network

MOST_NODES = 10_000
MOST_LINKS = 500_000
MOST_FILES = 1_000  # dropped into one project
MOST_PROJECT_BYTES = 20_000_000  # of the file that lists the edits
MOST_PIXELS = 50_000_000
MOST_PICTURE_BYTES = 30_000_000
LONGEST_NAME = 200  # characters

_SAMPLED_NODES = 100


def check_nodes(count: int) -> None:
    """Refuse too many nodes."""
    if count > MOST_NODES:
        raise LimitError(
            f"{count:,} nodes are more than the app's limit of {MOST_NODES:,}",
            "Plan a part of the site at a time.",
        )


def check_links(count: int) -> None:
    """Refuse too many links."""
    if count > MOST_LINKS:
        raise LimitError(
            f"about {count:,} links are more than the app's limit of {MOST_LINKS:,}",
            "Check the range and its unit, or plan a part of the site at a time.",
        )


def check_before_linking(network: Network) -> None:
    """Refuse too many nodes, and too many links as far as a sample of the nodes foretells them."""
    check_nodes(len(network))
    placed = np.flatnonzero(network.placed)
    if placed.size**2 / 2 <= MOST_LINKS or (inputs := network.link_inputs) is None:
        return
    if inputs.model.surroundings or inputs.ends.gateways is not None:
        return  # far from all pairs in reach get a link
    points, reach = network.points[placed], inputs.model.reach(inputs.ends)[placed]
    in_reach = [
        (np.linalg.norm(points - points[row], axis=1) <= np.minimum(reach, reach[row])).sum() - 1
        for row in range(0, placed.size, placed.size // _SAMPLED_NODES)
    ]
    check_links(round(float(np.mean(in_reach)) * placed.size / 2))
