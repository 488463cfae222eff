"""What fails apart from the sun: hardware, links, shocks and primary cells, as spells of hours.

The engine of visits follows these, with the solar nodes as if on the mains.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from meshlife.engines.maintenance.fleet import Fleet
from meshlife.engines.maintenance.site import Site
from meshlife.engines.problem import Parts
from meshlife.engines.structure import LIKELY
from meshlife.engines.sun.boxes import HOUR
from meshlife.engines.sun.spells import Spells
from meshlife.model.arrays import Bools, Floats
from meshlife.model.laws import LAW_DTYPE, Law

_NO_PHASES = np.zeros(0)


def can_fail(site: Site) -> bool:
    """Return whether anything but the sun can take a part down."""
    return site.has_cells or any(parts.can_fail.any() for parts in site.parts)


def may_break(site: Site) -> bool:
    """Return the same, leaving out the parts that are never up, as in a what-if."""
    return site.has_cells or any(map(breaks, site.parts))


def breaks(parts: Parts) -> bool:
    """Return whether any of these parts is sometimes usable, and sometimes not."""
    return bool((parts.can_fail & (parts.up > 0)).any())


def without_failures(site: Site) -> Site:
    """Return the site in which nothing breaks or runs flat.

    A link that is likelier up than down is always up. The others keep their chance, so that no
    life has fewer links than it really has.
    """

    def lasting(parts: Parts, sure: Bools) -> Parts:
        return replace(
            parts,
            up=np.where(sure, 1.0, parts.up),
            down=np.where(sure, 0.0, parts.down),
            life=np.full(len(parts), Law("never").record(), LAW_DTYPE),
            states=None if parts.states is None else parts.states | sure,
            awaits_visit=None,
        )

    problem = site.problem
    problem = replace(
        problem,
        nodes=lasting(problem.nodes, problem.nodes.up > 0),
        links=lasting(problem.links, problem.links.up >= LIKELY),
        shocks=lasting(problem.shocks, problem.shocks.up > 0),
    )
    return Site(problem, site.schedule)


def failures(site: Site, hours: int, seed: int, first: int, runs: int) -> tuple[Spells, Spells]:
    """Return the spells of the nodes, which a visit ends, and those of the links."""
    if not can_fail(site):
        return Spells.joined([]), Spells.joined([])
    fleet, every = Fleet(site, seed, first, runs), site.schedule.every / HOUR
    links = _until(np.broadcast_to(fleet.links, (runs, fleet.links.shape[1])) * every, hours)
    nodes = []
    for period in range(math.ceil(hours / every)):
        visit = min(math.floor((period + 1) * every), hours)
        nodes.append(_until((period + _deaths(fleet)) * every, visit))
        fleet.visit()
    return Spells.joined(nodes), links


def _deaths(fleet: Fleet) -> Floats:
    """Go on to the next visit, and return when each node ends, in periods from the last."""
    if fleet.site.drain is None:
        return fleet.site.struck(fleet.rest)
    fleet.period(_NO_PHASES)
    return fleet.dead


def _until(ends: Floats, hour: int) -> Spells:
    """Return the spells from the end of each part's life, in hours, up to `hour`."""
    life, part = np.nonzero(ends < hour)
    return Spells(part, life, ends[life, part].astype(np.int64), np.full(life.size, hour))
