"""Replications of a maintained network, taken from visit to visit.

The first parts are the draws of every other engine. A replacement's draws depend on the seed, the
replication, the node's id and how many came before it, so designs and intervals share them.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshlife.engines.maintenance.site import Period, Site, by_links, link_lanes, within_period
from meshlife.engines.montecarlo.draws import GOLDEN, part_lives
from meshlife.model.arrays import Array, Bools, Floats, Ints, mix
from meshlife.model.laws import life_at_survival, survival_and_failure
from meshlife.model.network import SINK

if TYPE_CHECKING:
    from meshlife.engines.drain.events import DrainDraws, History

_LIFE, _UP, _CELL, _AGE, _REST = range(5)  # what a draw is for
_PURPOSES = 8
_MOST_DISTINCT_PERIODS = 256
_SAME_INSTANT = 1 + 1e-9


@dataclass
class _Cells:
    capacity: Floats
    charge: Floats
    fitted: Ints  # how many cells each node has had

    def __getitem__(self, rows: Bools) -> _Cells:
        return _Cells(self.capacity[rows], self.charge[rows], self.fitted[rows])


class Used(NamedTuple):
    """The parts that one visit took, in each replication."""

    nodes: Ints  # sinks included
    sinks: Ints
    cells: Ints  # in sound nodes


class Fleet:
    """The state of some replications, today's at first. Call `period` and `visit` in turn.

    `rest` is what is left of each renewed part's life, in periods.
    """

    def __init__(self, site: Site, seed: int, first: int, runs: int) -> None:
        self.site, self._seed, self._first = site, seed, first
        self.rows = np.arange(runs)
        origin = mix(np.array([seed], np.uint64) + GOLDEN)
        self._sources = mix(origin + (first + self.rows).astype(np.uint64) * GOLDEN)
        self.rest = part_lives(site.first_parts, seed, first, runs)
        self._fitted = np.zeros(self.rest.shape, np.int64)
        links = site.parts[1]
        self.links = part_lives(links, seed, first, runs if links.can_fail.any() else 1)
        self._lanes: Array | None = None  # this and the next follow from the links
        self._link_phases: Floats | None = None
        self._cells: list[_Cells] = []  # the real ones, and those of nodes wired to a sink
        self.dead = self._nodes = site.struck(self.rest)
        if site.drain is not None:
            drawn = site.drain.draw(seed, first, runs)
            none = np.zeros(drawn.charge.shape, np.int64)
            self._cells = [
                _Cells(drawn.capacity.copy(), drawn.charge.copy(), none.copy()) for _ in range(2)
            ]

    def keep(self, kept: Bools) -> None:
        """Go on with only these replications."""
        self.rows, self._sources = self.rows[kept], self._sources[kept]
        self.rest, self._fitted, self._nodes = (
            self.rest[kept],
            self._fitted[kept],
            self._nodes[kept],
        )
        self._set_links(self.links[kept] if len(self.links) == kept.size else self.links)
        self._cells = [cells[kept] for cells in self._cells]

    def _set_links(self, lives: Floats) -> None:
        self.links, self._lanes, self._link_phases = lives, None, None

    def _uniform(self, runs: Ints, parts: Ints, turn: Ints | int, purpose: int) -> Floats:
        counter = np.atleast_1d((turn + 1) * _PURPOSES + purpose).astype(np.uint64)
        bits = mix(mix(self._sources[runs] + counter * GOLDEN) + self.site.renewed.keys[parts])
        return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52

    def settle(self) -> None:
        """Give the parts the ages that they have after many visits, but for those in step."""
        ages, runs = np.zeros(self.rest.shape), self.rows[:, None]
        for renewal, parts in self.site.renewals:
            if not renewal.ages:
                self.rest[:, parts] = np.inf if renewal.up else 0.0
            elif not renewal.in_step:
                age = ages[:, parts] = renewal.settled_ages(self._uniform(runs, parts, 0, _AGE))
                share = survival_and_failure(renewal.law, age)[0]
                life = life_at_survival(renewal.law, share * self._uniform(runs, parts, 0, _REST))
                self.rest[:, parts] = np.where(age > 0, life - age, self.rest[:, parts])
        self._nodes = self.site.struck(self.rest)
        if self.site.has_cells:  # a cell is about as far into its cycle as its node's age implies
            cells, lasts = self._cells[0], self.cell_lives()
            cycle = np.minimum(cell_cycles(self.site, lasts), 2.0**52)
            cells.charge *= 1 - ages[:, : lasts.shape[1]] % cycle / lasts

    def cell_lives(self) -> Floats:
        """Return the periods that each new cell would last if no part ever failed."""
        drain, full = self.site.drain, self._cells[0].capacity
        assert drain is not None
        hardware = np.broadcast_to(np.where(self.site.replaceable, np.inf, 0.0), full.shape)
        lives = drain.given(hardware, np.where(self.links > 0, np.inf, 0.0), full, full)
        draw = drain.run(self.site.policy, lives, self._seed, self._first, until=0.0).draw
        return drain.time_to_flat(lives, draw) / self.site.schedule.every

    def period(self, phases: Floats, *, whole: bool = False) -> Period:
        """Go on to the next visit. Unless it is `whole`, only `outage` and `works` are sure.

        The `ceiling` is sure only if every period so far was whole.
        """
        phases = within_period(phases).astype(float)
        if self.site.drain is not None:
            return self._drained(phases, whole)
        if self._lanes is None:
            self._lanes = link_lanes(self.site, self.links, self.rows.size)
        self.dead = self._nodes
        return by_links(self.site, self._nodes, self._lanes, phases, whole=whole)

    def run_down(self) -> None:
        """Go on to the next visit in place of `period`, if the requirement is of no interest."""
        del self._cells[1:]
        if self.site.has_cells:
            self._drain_cells()

    def _drain_cells(self) -> tuple[DrainDraws, History]:
        site, drain, every = self.site, self.site.drain, self.site.schedule.every
        assert drain is not None
        real = self._cells[0]
        lives = drain.given(self._nodes * every, self.links * every, real.capacity, real.charge)
        history = drain.run(site.policy, lives, self._seed, self._first, until=every)
        real.charge = history.charge
        return lives, history

    def _drained(self, phases: Floats, whole: bool) -> Period:
        from meshlife.engines.drain.requirement import evaluate_requirement

        site, every = self.site, self.site.schedule.every
        lives, history = self._drain_cells()
        self.dead, lost = (
            within_period(times / every).astype(float) for times in (history.dead, history.lost)
        )
        if self._link_phases is None:
            self._link_phases = within_period(self.links).astype(float)
        asked = phases if whole or not site.problem.monotone else phases[:0]
        found = evaluate_requirement(site.problem, self.dead, lost, self._link_phases, asked)
        if not whole:
            del self._cells[1:]
        return Period(
            found.life,
            found.first_cut_off,
            self._ceiling(lives) if self._cells[1:] else found.life,
            found.works if asked is phases else found.life > phases[:, None],
            *(found.cut_off, found.reaching, found.reach),
        )

    def _ceiling(self, lives: DrainDraws) -> Floats:
        """Run down the cells of nodes that are wired to a sink, and return their network's life."""
        from meshlife.engines.drain.requirement import ceiling_life

        site, drain, wired = self.site, self.site.drain, self._cells[1]
        assert drain is not None
        lives = lives._replace(capacity=wired.capacity, charge=wired.charge)
        flat = drain.time_to_flat(lives, drain.own_draw) / site.schedule.every
        wired.charge = np.where(flat > _SAME_INSTANT, wired.charge, 0.0) * (
            1 - 1 / np.maximum(flat, 1.0)
        )
        alone = within_period(np.minimum(self._nodes, flat)).astype(float)
        return ceiling_life(site.problem, alone)

    def visit(self) -> Used:
        """Replace what is dead or low."""
        site, renewed = self.site, self.site.renewed
        ended = self.rest <= 1
        ended[:, : site.problem.size] = broken = self._nodes <= 1
        self.rest -= 1
        runs, parts = np.nonzero(ended)
        turn = self._fitted[runs, parts]
        self._fitted[runs, parts] += 1
        life = life_at_survival(renewed.life[parts], self._uniform(runs, parts, turn, _LIFE))
        if renewed.down.any():
            life[self._uniform(runs, parts, turn, _UP) < renewed.down[parts]] = 0.0
        self.rest[runs, parts] = life
        self._nodes = site.struck(self.rest)
        if site.problem.links.ages.any():
            self._set_links(np.maximum(self.links - 1, 0.0))
        changed = [self._change(cells, broken) for cells in self._cells]
        replaced = broken & site.replaceable
        nodes, sinks = replaced.sum(axis=1), replaced[:, site.problem.roles == SINK].sum(axis=1)
        return Used(nodes, sinks, changed[0] if changed else np.zeros_like(nodes))

    def fingerprint(self) -> bytes:
        """Return a hash of what is left of each part and cell in the first replication."""
        charges = (cells.charge[0] for cells in self._cells[:1])
        state = np.concatenate([self.rest[0], self.links[0], *charges])
        return hashlib.sha256(state.tobytes()).digest()

    def distinct_periods(self) -> Iterator[tuple[Floats, Floats] | None]:
        """Yield when the first replication's nodes and links end in each period, until one repeats.

        None comes last if there are too many.
        """
        seen: set[bytes] = set()
        while len(seen) < _MOST_DISTINCT_PERIODS:
            if (state := self.fingerprint()) in seen:
                return
            seen.add(state)
            self.period(np.zeros(0))
            yield self.dead[0], within_period(self.links[0]).astype(float)
            self.visit()
        yield None

    def _change(self, cells: _Cells, broken: Bools) -> Ints:
        assert self.site.drain is not None
        energy, share = self.site.drain.energy, self.site.schedule.cells_below
        left = np.divide(
            cells.charge, cells.capacity, out=np.ones(broken.shape), where=energy.on_battery
        )
        low = is_low(left, share)
        runs, nodes = np.nonzero((low | broken) & energy.on_battery)
        chances = self._uniform(runs, nodes, cells.fitted[runs, nodes], _CELL)
        full = life_at_survival(energy.capacity[nodes], chances) * energy.usable[nodes]
        cells.capacity[runs, nodes] = cells.charge[runs, nodes] = full
        cells.fitted[runs, nodes] += 1
        return (low & ~broken).sum(axis=1)


def is_low(left: Floats, cells_below: float) -> Bools:
    """Return which cells a visit changes, from the share of its energy that each has left."""
    return (left <= _SAME_INSTANT - 1) | (left * _SAME_INSTANT < cells_below)


def cell_cycles(site: Site, lasts: Floats) -> Floats:
    """Return after how many visits cells that last so many periods are changed."""
    share = site.schedule.cells_below
    with np.errstate(invalid="ignore"):
        low = np.floor((1 - share) * lasts * _SAME_INSTANT) + 1
    return np.maximum(np.fmin(low, np.ceil(lasts / _SAME_INSTANT)), 1.0)
