"""Split the silences of a record into outages that nodes share, and each node's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from meshlife.engines.fitting.attendance import Attendance
from meshlife.engines.fitting.open_paths import Paths
from meshlife.model.arrays import Array, Bools, Floats
from meshlife.model.calibration.presence import MOST_OUTAGES, MOST_SPREAD
from meshlife.model.estimate import Z95

_BLOCKS = 10
_FEWEST_MEMBERS = 3
_FEWEST_SILENCES = 6  # members times spells: three nodes may overlap once by chance
_CORRELATED, _FAINTLY_CORRELATED = 0.3, 0.1
_OFTEN = 20  # slots in which both of a pair are silent
_MOST_BY_CHANCE = 0.1  # of the slots that count as struck, if a stricter rule can achieve it
_BEYOND_CHANCE = 2.0  # times as often as independent nodes would be silent together
_PRIOR_SLOTS = 2  # of the pooled share in each node's, so that none is up for certain


class Share(NamedTuple):
    """A share of time, its 95% interval, and the standard error of its log odds."""

    value: float
    low: float
    high: float
    spread: float


@dataclass(frozen=True, eq=False)
class Group:
    """Nodes that fall silent together."""

    members: Bools
    struck: Bools  # by slot
    up: Share
    whole_site: bool = False

    @property
    def spells(self) -> int:
        """How many times it struck."""
        return spells_in(self.struck)

    @property
    def takes_most(self) -> bool:
        """Whether it strikes most nodes, and so may be expected to strike others too."""
        return bool(self.members.mean() > 0.5)


@dataclass(frozen=True, eq=False)
class Outages:
    """What a record shows."""

    groups: list[Group]
    own: list[Share | None]  # None for a node that was never in view
    pooled: Share
    hidden: int  # silences, of one node in one slot, that a silent relay explains
    gates: Bools  # the nodes that have a path even while all are silent

    @property
    def up(self) -> Floats:
        """Each node's own share, or else the pooled one."""
        return np.array([(share or self.pooled).value for share in self.own])


def fit_outages(record: Attendance, paths: Paths) -> Outages:
    """Find the silence of the whole site, then groups, and leave the rest to single nodes.

    A node is judged only in the slots in which it had a path and none of its groups was struck.
    """
    present, expected = record.reporting, record.expected
    in_view = expected & paths.open(present | ~expected, present)
    nobody = np.zeros((1, present.shape[1]), bool)
    gates = paths.open(nobody, nobody)[0]
    groups = []
    if (site := _whole_site(present, expected, gates)) is not None:
        groups.append(site)
        expected, in_view = (table & ~site.struck[:, None] for table in (expected, in_view))
    hidden = int((expected & ~in_view & ~present).sum())
    # An unmeasured node may belong to any small group, so their outages stay in the pooled share.
    for_pool = in_view.copy()
    while len(groups) < MOST_OUTAGES and (group := _next_group(present, in_view)) is not None:
        groups.append(group)
        in_view[np.ix_(group.struck, group.members)] = False
        if group.takes_most:
            for_pool[np.ix_(group.struck, group.members)] = False
    pooled = share_of((present & for_pool).sum(axis=1), for_pool.sum(axis=1))
    own = [
        share_of(up & seen, seen, pooled.value) if seen.any() else None
        for up, seen in zip(present.T, in_view.T, strict=True)
    ]
    return Outages(groups, own, pooled, hidden, gates)


def share_of(hits: Array, trials: Array, prior: float | None = None) -> Share:
    """Return the share of hits among trials, both counted by slot, when outages last many slots.

    The scatter among ten stretches of time (batch means) gives the number of independent trials
    that the record is worth, and that gives a Clopper-Pearson interval.
    """
    hits, trials = hits[trials > 0].astype(float), trials[trials > 0].astype(float)
    total = trials.sum()
    if prior is None:  # what was never seen gets half a trial
        value = np.clip(hits.sum(), 0.5, total - 0.5) / total if total else 0.5
    else:
        value = (hits.sum() + _PRIOR_SLOTS * prior) / (total + _PRIOR_SLOTS)
    blocks = min(_BLOCKS, trials.size)
    if blocks < 2:
        return Share(float(value), 0.0, 1.0, MOST_SPREAD)
    starts = np.arange(blocks) * trials.size // blocks
    errors = np.add.reduceat(hits - trials * hits.sum() / total, starts)
    variance = blocks / (blocks - 1) * np.square(errors).sum() / total**2
    worth = min(total, value * (1 - value) / variance) if variance else total
    worth *= (Z95 / special.stdtrit(blocks - 1, 0.975)) ** 2  # the variance is itself an estimate
    up, down = worth * value, worth * (1 - value)
    low, high = special.betaincinv([up, up + 1], [down + 1, down], [0.025, 0.975])
    # Of the two ends, that of the rarer state can lie at no odds at all, so the other one counts.
    end = low if value > 0.5 else high
    spread = abs(special.logit(value) - special.logit(end)) / Z95
    return Share(float(value), float(low), float(high), min(float(spread), MOST_SPREAD))


def simulate(
    up: Floats, groups: list[Group], paths: Paths, expected: Bools, rng: np.random.Generator
) -> Bools:
    """Draw who reports in each slot. Nodes that are not `expected` then relay, but do not count."""
    working = rng.random(expected.shape, np.float32) < up
    for group in groups:
        working[np.ix_(rng.random(len(expected)) >= group.up.value, group.members)] = False
    return working & expected & paths.open(working | ~expected, np.zeros_like(working))


def spells_in(struck: Bools) -> int:
    """Return the number of runs of true values."""
    return int((np.diff(struck.astype(int), prepend=0) > 0).sum())


def _whole_site(present: Bools, expected: Bools, gates: Bools) -> Group | None:
    """Return the silences of all, unless the nodes next to the sinks explain them by chance.

    A single such node cannot be told from the sink, and then the site takes the blame.
    """
    judged = expected.sum(axis=1) >= 2
    struck = judged & ~present.any(axis=1)
    if not struck.any():
        return None
    down = _silent_shares(present, expected)
    by_chance = np.exp((expected & gates)[judged] @ np.log(np.maximum(down, 1e-12))).sum()
    if gates.sum() > 1 and struck.sum() < _BEYOND_CHANCE * by_chance:
        return None
    return Group(np.ones_like(gates), struck, share_of(~struck & judged, judged), whole_site=True)


def _next_group(present: Bools, in_view: Bools) -> Group | None:
    """Grow a group around the node whose silences go with those of most others."""
    silent, down = in_view & ~present, _silent_shares(present, in_view)
    alike = _alike(silent, in_view)
    members = alike[alike.sum(axis=1).argmax()]
    struck, _ = _strikes(silent, in_view, members)
    members = 2 * silent[struck].sum(axis=0) > in_view[struck].sum(axis=0)
    members &= _silent_shares(present[struck], in_view[struck]) > down + _CORRELATED
    struck, by_chance = _strikes(silent, in_view, members)
    if members.sum() * spells_in(struck) < _FEWEST_SILENCES:
        return None
    if struck.sum() < _BEYOND_CHANCE * by_chance:
        return None
    judged = in_view[:, members].sum(axis=1) >= _FEWEST_MEMBERS
    return Group(members, struck, share_of(~struck & judged, judged))


def _alike(silent: Bools, in_view: Bools) -> Bools:
    """Return which pairs' silences correlate: strongly, or else often and beyond doubt.

    The standard error is Bartlett's, for two series that each remember their last slot.
    """
    centred = ((silent - _silent_shares(~silent, in_view)) * in_view).astype(np.float32)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-6)
    correlation = centred.T @ centred
    memory = np.clip(np.einsum("ij,ij->j", centred[1:], centred[:-1]), 0, 0.999)
    both = np.outer(memory, memory)
    error = np.sqrt((1 + both) / (1 - both) / len(centred))
    ones = silent.astype(np.float32)
    often = ones.T @ ones >= _OFTEN
    beyond_doubt = correlation > np.maximum(5 * error, _FAINTLY_CORRELATED)
    return (correlation > _CORRELATED) | (often & beyond_doubt)


def _strikes(silent: Bools, in_view: Bools, members: Bools) -> tuple[Bools, float]:
    """Return the slots in which a group is struck, and how many of them chance would give.

    That takes most members, or more of them where they are often silent by themselves.
    """
    count, seen = silent[:, members].sum(axis=1), in_view[:, members].sum(axis=1)
    judged, down = seen >= _FEWEST_MEMBERS, count.sum() / max(seen.sum(), 1)
    for needed in (seen // 2 + 1, 3 * seen // 4 + 1, seen):
        least = np.maximum(needed, _FEWEST_MEMBERS)
        struck = count >= least
        by_chance = float(special.bdtrc(least[judged] - 1, seen[judged], down).sum())
        if by_chance <= _MOST_BY_CHANCE * struck.sum():
            break
    return struck, by_chance


def _silent_shares(present: Bools, counted: Bools) -> Floats:
    return (counted & ~present).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
