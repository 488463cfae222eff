"""What changed between the last two scans."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from meshlife.analysis.check.devices import has_parents
from meshlife.analysis.check.survey import Survey, direction_codes
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.history import ABSENT, History, rows_in
from meshlife.model.network import LEAF, Network
from meshlife.model.scan import Scale
from meshlife.results.check import Changes, Moved, Named, Weaker

#: A link is much weaker if it lost so much. LQI and delivery ratio must have halved as well.
_LEAST_FALL: dict[Scale, float] = {"lqi": 50, "pdr": 0.2, "thread": 2, "snr": 10}


def changes_of(survey: Survey, history: History) -> Changes:
    """Return the changes. A node without a lasting address is neither new nor gone."""
    if len(history.scans) < 2:
        return Changes([], [], [], [], [])
    before, last = history.scans[-2:]  # `last` has the first rows of the network
    rows = rows_in(survey.network, before)
    roles = np.where(rows >= 0, survey.network.roles[rows.clip(0)], before.roles)
    before = replace(before, roles=roles)  # so that --sink and a list of nodes hold for both
    earlier = Survey(before)
    new = np.flatnonzero(rows_in(before, last) == ABSENT)
    gone = np.flatnonzero(rows_in(last, before) == ABSENT)
    return Changes(
        new=[_named(survey.network, row) for row in new.tolist()],
        gone=[_named(before, row) for row in gone.tolist()],
        cut_off=_cut_off(survey, earlier, rows),
        moved=_moved(survey.network, before, rows) if has_parents(survey.network) else [],
        weaker=_weaker(survey, earlier, rows),
    )


def _named(network: Network, row: int) -> Named:
    return Named(str(network.ids[row]), str(network.names[row]))


def _cut_off(survey: Survey, before: Survey, rows: Ints) -> list[Named]:
    """Return the routers that had a path, and are still listed without one."""
    graph = survey.graph
    had_path = np.sort(rows[before.graph.reaches & (rows >= 0)])
    lost = had_path[(graph.relays & ~graph.reaches)[had_path]]
    return [_named(survey.network, row) for row in lost.tolist()]


def _moved(network: Network, before: Network, rows: Ints) -> list[Moved]:
    """Return the leaves that have parents in both scans, and none of them in both."""
    now = _parents(network)
    moved = []
    for leaf, old in sorted(_parents(before).items()):
        new = now.get(int(rows[leaf]))
        if new and set(rows[old].tolist()).isdisjoint(new):
            who = _named(network, rows[leaf])
            is_listed = rows[old[0]] >= 0  # and so may have a newer name
            left = _named(network, rows[old[0]]) if is_listed else _named(before, old[0])
            moved.append(Moved(who.id, who.name, left, _named(network, new[0])))
    return moved


def _parents(network: Network) -> dict[int, list[int]]:
    both_ways = np.concatenate([network.ends, network.ends[:, ::-1]])
    is_leaf = network.roles == LEAF
    found = defaultdict(list)
    for leaf, parent in both_ways[is_leaf[both_ways[:, 0]] & ~is_leaf[both_ways[:, 1]]].tolist():
        found[leaf].append(parent)
    return found


def _weaker(survey: Survey, before: Survey, rows: Ints) -> list[Weaker]:
    """Compare each direction with itself, since each maker's radio has its own scale."""
    if before.scan.scale != survey.scan.scale:
        return []
    old_ends = rows[before.directions.ends]
    kept = (old_ends >= 0).all(axis=1)
    codes = direction_codes(old_ends[kept]), direction_codes(survey.directions.ends)
    _, then, now = np.intersect1d(*codes, return_indices=True)
    old, new = before.directions.quality[kept][then], survey.directions.quality[now]
    fallen = np.flatnonzero(_has_fallen(survey.scan.scale, old, new))
    by_pair: dict[frozenset[str], Weaker] = {}
    for place in fallen[np.argsort(new[fallen], kind="stable")]:
        source, target = survey.ids_of(survey.directions.ends[now[place]])
        weaker = Weaker(source, target, float(old[place]), float(new[place]))
        by_pair.setdefault(frozenset((source, target)), weaker)
    return list(by_pair.values())


def _has_fallen(scale: Scale, old: Floats, new: Floats) -> Bools:
    has_fallen = old - new >= _LEAST_FALL[scale]
    return has_fallen & (new <= old / 2) if scale in {"lqi", "pdr"} else has_fallen
