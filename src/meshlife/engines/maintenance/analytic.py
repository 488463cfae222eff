"""Exact availability: an independent renewal process at each place, put through one diagram."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshlife.engines import exact
from meshlife.engines.maintenance.renewal import Renewal
from meshlife.engines.maintenance.site import Site
from meshlife.engines.maintenance.steady_state import Window
from meshlife.model.arrays import Floats, Ints
from meshlife.model.estimate import Estimate
from meshlife.model.laws import life_at_survival
from meshlife.model.network import SINK
from meshlife.model.settings import Costs
from meshlife.model.units import YEAR

_POINTS = 600  # phases that an integral takes, roughly
_MOST_WORK = 1.5e9
_TERM_WORK, _PART_WORK, _LAW_WORK = 60, 30, 10_000
_MOST_CELLS = 4_000_000
_MOST_TERMS = 40_000  # ages in one sum
_TOLERANCE = 1e-9
_ROUNDS, _MOST_PANELS = 12, 64
_SURVIVALS = np.array([1 - 1e-9, 0.99, 0.5, 0.01, 1e-9])


@dataclass(frozen=True, eq=False)
class Analytic:
    """A site whose parts are independent, with the diagram of its requirement."""

    site: Site
    diagram: exact.Diagram

    def work(self, window: Window) -> float:
        """Return the counted work of `means`."""
        periods = self._periods(window)
        terms = sum(one.terms(self._seen(one, window)) for one, _ in self.site.renewals)
        each = self.diagram.states + _PART_WORK * self.diagram.circuit.signals + terms / 4
        each += self.site.not_new.size * (3 * _TERM_WORK + periods.size / 2)
        return _POINTS * (
            periods.size * each + _TERM_WORK * terms + _LAW_WORK * len(self.site.renewals)
        )

    def is_cheap(self, window: Window, patience: float = 1.0) -> bool:
        """Return whether `means` takes at most about `patience` seconds, and fits in memory."""
        terms = max(
            (one.terms(self._seen(one, window)) for one, _ in self.site.renewals), default=0
        )
        return self.work(window) <= _MOST_WORK * patience and terms <= _MOST_TERMS

    def _periods(self, window: Window) -> Ints:
        return window.periods if window.horizon or window.cycle else window.periods[:1]

    def _seen(self, renewal: Renewal, window: Window) -> Ints | None:
        return window.periods if window.horizon or renewal.in_step else None

    def _chances(self, periods: Ints, phases: Floats, *, settled: bool) -> Floats:
        """Return up and down, each as parts x periods x phases."""
        size, links = self.site.problem.size, self.site.parts[1]
        renewed = self.site.chances(periods, phases, settled=settled)
        times = (periods[:, None] + phases).ravel() if links.ages.any() else 0.0
        shape = (periods.size, phases.size) if links.ages.any() else (1, 1)
        of_links = np.reshape(links.chances(times), (2, len(links), *shape))
        of_links = np.broadcast_to(of_links, (2, len(links), periods.size, phases.size))
        return np.concatenate([renewed[:, :size], of_links, renewed[:, size:]], axis=1)

    def at(self, periods: Ints, phases: Floats, *, settled: bool = False) -> Floats:
        """Return the chances of working and of failing, each as periods x phases."""
        step = int(np.clip(_MOST_CELLS // (periods.size * self.diagram.circuit.parts), 1, 128))
        pieces = [
            self.diagram.evaluate(*self._chances(periods, phases[at : at + step], settled=settled))
            for at in range(0, phases.size, step)
        ]
        return np.concatenate(pieces, axis=-1)

    def means(self, window: Window, costs: Costs) -> tuple[Estimate, Estimate, Estimate, Estimate]:
        """Return the shares of time and of visits in outage, the nodes a visit, the cost a year."""
        periods, settled = self._periods(window), window.horizon is None
        several = periods.size == window.periods.size
        of_time = window.time_weights if several else np.ones(1)
        of_visit = window.visit_weights if several else np.ones(1)
        ends = window.ends[-periods.size :, None]

        def outage(phases: Floats) -> Floats:
            return of_time @ (self.at(periods, phases, settled=settled)[1] * (phases < ends))

        site, dead = self.site, self.site.found_dead(periods, settled=settled)
        nodes, sinks = dead.sum(axis=0), dead[site.problem.roles == SINK].sum(axis=0)
        every = site.schedule.every
        of_year = window.yearly_weights(every) if several else np.array([YEAR / every])
        return (
            _integral(outage, self._edges(window.last_phase)),
            Estimate.exact(
                float(of_visit @ self.at(periods, np.ones(1), settled=settled)[1, :, 0])
            ),
            Estimate.exact(nodes @ of_visit),
            Estimate.exact(float(costs.of_visit(nodes, sinks, np.zeros_like(nodes)) @ of_year)),
        )

    def _edges(self, cut: float) -> Floats:
        """Return the phases between which the chances are smooth."""
        groups = *self.site.parts, self.site.renewed
        laws = np.unique(np.concatenate([parts.life[parts.ages] for parts in groups]))
        lives = life_at_survival(laws[:, None], _SURVIVALS)
        sudden = lives[lives[:, 3] - lives[:, 1] < 0.5] % 1
        early = 16.0 ** -np.arange(6)
        return np.unique([0.0, cut, *early, *sudden.ravel()])

    @property
    def starts_afresh(self) -> bool:
        """Whether every visit leaves the network as it was at the start, with nothing to chance."""
        links, problem = self.site.parts[1], self.site.problem
        sure = not links.ages.any() and not (links.up * links.down).any()
        forgets = self.site.starts_new and all(one.memoryless for one, _ in self.site.renewals)
        return sure and problem.monotone and forgets

    def first_outage(self) -> tuple[Estimate, Estimate, Estimate]:
        """Return the mean, B10 and median seconds to the first outage, if it `starts_afresh`.

        Each period is then an independent trial.
        """
        every, first = self.site.schedule.every, np.zeros(1, np.int64)
        fails = min(self.at(first, np.ones(1))[1].item(), 1.0)
        if fails == 0:
            return (Estimate.exact(math.inf),) * 3
        kept = math.log1p(-fails) if fails < 1 else -math.inf

        def quantile(share: float) -> Estimate:
            whole = max(math.ceil(math.log1p(-share) / kept) - 1, 0)
            left = -math.expm1(math.log1p(-share) - whole * kept) if whole else share
            low, high = 0.0, 1.0
            for _ in range(8):
                phases = np.linspace(low, high, 33)
                place = min(int(np.searchsorted(self.at(first, phases)[1, 0], left)), 32)
                low, high = phases[max(place - 1, 0)], phases[place]
            return Estimate.exact((whole + high) * every, (high - low) * every)

        held = _integral(lambda phases: self.at(first, phases)[0, 0], self._edges(1.0))
        mean = Estimate.exact(held.value * every / fails, (held.high - held.value) * every / fails)
        return mean, quantile(0.1), quantile(0.5)


def _integral(function: Callable[[Floats], Floats], edges: Floats) -> Estimate:
    """Integrate by Gauss's rule, halving the panels on which two orders disagree."""
    (coarse, few), (fine, many) = (np.polynomial.legendre.leggauss(order) for order in (6, 10))
    starts, widths, total, error = edges[:-1], np.diff(edges), 0.0, 0.0
    for left in range(_ROUNDS, -1, -1):
        phases = starts[:, None] + widths[:, None] * (np.append(coarse, fine) + 1) / 2
        values = function(phases.ravel()).reshape(phases.shape) * widths[:, None] / 2
        sums = values[:, few.size :] @ many
        gaps = np.abs(sums - values[:, : few.size] @ few)
        rough = gaps > _TOLERANCE * (total + sums.sum())
        rough &= left > 0 and rough.sum() <= _MOST_PANELS
        total, error = total + sums[~rough].sum(), error + gaps[~rough].sum()
        if not rough.any():
            break
        halves = widths[rough] / 2
        starts, widths = np.append(starts[rough], starts[rough] + halves), np.tile(halves, 2)
    return Estimate.exact(total, error)
