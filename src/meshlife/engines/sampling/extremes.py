"""What the structure says of a life, whatever a sample happens to hold.

The luckiest and the unluckiest lives are put through the same kernels as drawn ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.simd import aligned
from meshlife.engines.sampling.lifetimes import FOREVER, PartDraws, Ticks
from meshlife.engines.sampling.sampler import Course, Sampler
from meshlife.model.arrays import Bools
from meshlife.model.laws import FIXED

_LUCKY, _UNLUCKY = 0, 4  # lanes; those between them vary the first
_LATE = FOREVER - 1


class Extremes(NamedTuple):
    """What is proven. Where the requirement is monotone, False is proven too."""

    can_last: bool  # it has some chance of working for ever
    ceiling_can_last: bool
    never_works: bool
    never_fails: bool


def extremes(sampler: Sampler) -> Extremes:
    """Return what holds of every life.

    For a monotone requirement, one best and one worst case settle it. Otherwise a life is also
    tried in which the nodes that may be down are so, and both with nodes that die before shocks
    strike and after. (Nodes that die together there can as well die from the outside inwards.)
    """
    links = sampler.problem.links
    found = _extremes(sampler, links.up > 0)
    if found.can_last and links.states is not None:  # no one state need have all those links
        lasts = (_extremes(sampler, possible).can_last for possible in links.each_possible())
        return found._replace(can_last=any(lasts))
    return found


def _extremes(sampler: Sampler, lucky: Bools) -> Extremes:
    """Return the extremes if the `lucky` links are all that can be up."""
    draws, width = sampler.draws, sampler.life_width
    relays = ~sampler.renumbering.sinks
    nodes = _lives(draws.nodes, width, np.where(relays, 1, _LATE))
    nodes[0, :, 2:_UNLUCKY][nodes[0, :, 2:_UNLUCKY] == 1] = _LATE - 1
    nodes[0, relays & (draws.nodes.parts.down > 0), 1:_UNLUCKY:2] = 0
    draws.strike(nodes, _lives(draws.shocks, width, 2 + np.arange(len(draws.shocks.parts))))
    if draws.links.ages:
        links = _lives(draws.links, width, _LATE)
        links[:, ~lucky] = 0
    else:
        unlucky = ~draws.links.parts.can_fail
        links = (lucky * np.uint64(2**_UNLUCKY - 1) + unlucky * np.uint64(2**_UNLUCKY))[None]
    monotone = sampler.problem.monotone
    course = Course(sampler, nodes, links, range(_UNLUCKY + 1))
    life = course.life()
    return Extremes(
        can_last=bool(np.isinf(life[:_UNLUCKY]).any()),
        ceiling_can_last=math.isinf(course.ceiling()[_LUCKY]),
        never_works=monotone and bool(life[_LUCKY] == 0),
        never_fails=monotone and math.isinf(life[_UNLUCKY]),
    )


def _lives(draws: PartDraws, width: int, mortal: Ticks | int) -> Ticks:
    """Return lucky lives, in which parts with a random life die at `mortal`, and an unlucky one."""
    parts = draws.parts
    lucky = np.where(parts.ages & (parts.life["kind"] != FIXED), mortal, draws.settled)
    ticks = aligned((1, len(parts), width), np.uint32)
    ticks[0] = np.where(parts.up > 0, lucky, 0).astype(np.uint32)[:, None]
    ticks[0, parts.can_fail, _UNLUCKY] = 0
    return ticks
