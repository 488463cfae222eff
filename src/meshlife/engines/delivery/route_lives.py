"""How long routes last: until the first node or link on them fails."""

from __future__ import annotations

import numpy as np

from meshlife.engines.drain.steps import Followed, Given
from meshlife.engines.kernels.jit import outer
from meshlife.model.arrays import Array, Floats, Ints


def route_lives(given: Given, found: Followed, links: Ints) -> Floats:
    """Return the times, as states x nodes. `links` are the rows of those that the steps number.

    The steps must all have been kept, and lead from node to node without a loop.
    """
    ends = np.array(given.dead, float, order="C")
    link_lives = np.require(given.link_lives, float, ["C", "W"])
    _pass_outwards(found.steps, found.counts, links, link_lives, ends)
    return ends


@outer
def _pass_outwards(
    steps: Array, counts: Ints, links: Ints, link_lives: Floats, ends: Floats
) -> None:
    for run in range(counts.size):
        end, link_life = ends[run], link_lives[min(run, len(link_lives) - 1)]
        for step in steps[run, : counts[run]]:  # those nearest a sink come first
            end[step.here] = min(end[step.here], end[step.onward], link_life[links[step.arc >> 1]])
