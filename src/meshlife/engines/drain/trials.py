"""The work of a life, from the steps that trial lives count. No size foretells it."""

from __future__ import annotations

from collections.abc import Iterable

from meshlife.engines.drain import events
from meshlife.engines.drain.events import DrainDraws, History
from meshlife.engines.drain.records import BALANCED, FLOOD, Mesh, RouteRules
from meshlife.engines.montecarlo.budget import BLOCK_WORK, PILOT_WORK

_ENOUGH_WORK = BLOCK_WORK / 8  # after which no further life is tried
_MOST_TRIAL_WORK = 8 * PILOT_WORK


def mean_work(mesh: Mesh, rules: RouteRules, trials: Iterable[DrainDraws], until: float) -> float:
    """Return the mean work of the first few of these single lives, each followed up to `until`."""
    works = []
    for life in trials:
        works.append(_work_of(mesh, rules, life, until))
        if sum(works) > _ENOUGH_WORK:
            break
    return sum(works) / len(works)


def _work_of(mesh: Mesh, rules: RouteRules, life: DrainDraws, until: float) -> float:
    """Return the work of one life. That of a long one is guessed, if each death costs much.

    The guess may be far too high, since most lives end in a collapse.
    """
    history = History.empty(life.hardware.shape)
    for work in events.pauses(mesh, rules, 0, 0, life, 0.0, until, history):
        if work > _MOST_TRIAL_WORK and rules.policy in {BALANCED, FLOOD}:
            return work / _share_done(mesh, life, history)
    return float(mesh.progress["work"][0])


def _share_done(mesh: Mesh, life: DrainDraws, history: History) -> float:
    """All parts are taken to fail, and each failure to cost in proportion to those left."""
    links, failed_links = life.link_order.size, int(mesh.progress["place"][0])
    at_start = int((history.dead > 0).sum()) + links
    left = int(mesh.nodes["alive"].sum()) + links - failed_links
    return 1 - (min(left, at_start - 1) / at_start) ** 2
