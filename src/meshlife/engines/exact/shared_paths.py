"""Exact figures for a small network in which some links share the shadowing of one path.

Such a link is up only if the next stronger one on its path is. Given that, it has a chance of its
own, which is independent of all others.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.engines.exact import enumeration
from meshlife.engines.exact.diagram import Diagram, can_fail
from meshlife.engines.problem import Problem


def enumerate_shared(problem: Problem, budget: float) -> tuple[Problem, Diagram] | None:
    """Return the problem with those conditional chances, and the diagram to evaluate at them.

    Return None if no path is shared, parts are many, or links are replayed, correlated or age.
    """
    links = problem.links
    if links.paths is None or not links.share_shadowing or links.paths.correlated.any():
        return None
    if problem.is_replayed or links.ages.any():
        return None
    order = np.lexsort((links.down, links.up_keys))
    follows = (np.diff(links.up_keys[order]) == 0) & (links.up[order[:-1]] > 0)
    weaker, stronger = order[1:][follows], order[:-1][follows]
    up, down = links.up.copy(), links.down.copy()
    up[weaker] /= links.up[stronger]
    down[weaker] = (links.down[weaker] - links.down[stronger]) / links.up[stronger]
    conditional = replace(problem, links=replace(links, up=up, down=down, paths=None))
    variable = can_fail(conditional)
    if enumeration.cost(conditional, variable) > budget:
        return None
    tables = enumeration.TruthTables(conditional, variable)
    for link, needed in zip(weaker.tolist(), stronger.tolist(), strict=True):
        tables.links[link] &= tables.links[needed]
    return conditional, tables.diagram(tables.holds())
