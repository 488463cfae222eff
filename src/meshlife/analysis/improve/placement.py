"""Where several sinks might best stand together: facility location on the best paths.

Sinks that are added one by one stand badly, since the first takes the middle. So each number of
sinks is placed anew, by vertex substitution (Teitz and Bart, 1968) from a few starts.
"""

from __future__ import annotations

import itertools

import numpy as np

from meshlife.analysis.improve.best_paths import BestPaths, worst_case
from meshlife.analysis.improve.moves import Choice, joined
from meshlife.analysis.improve.scoring import Scorer
from meshlife.engines.montecarlo.budget import PILOT_WORK, runs_within
from meshlife.model.arrays import Floats
from meshlife.model.network import SINK

_MOST_STARTS = 8
_PAIR_WORK = 2.5  # of a site and a sender in one substitution, for both ways to combine paths
_USUAL_SWEEPS, _MOST_SWEEPS = 3, 6
_KEPT = 2  # plans for each way to combine paths
#: A sender misses all its sinks if each path fails by itself, or else if its best path does.
_COMBINATIONS = (np.multiply, np.minimum)


class Placement:
    """Proposes sets of sinks, from a catalogue that offers nothing else."""

    def __init__(self, scorer: Scorer) -> None:
        catalogue, paths = scorer.catalogue, BestPaths(scorer, ())
        problem, present, _ = catalogue.state(())
        old = np.flatnonzero(present & (problem.roles == SINK) & (problem.nodes.up > 0))
        self._old, self._sites = 1 - paths.to(old), 1 - paths.to(catalogue.parts[0])
        self._weights, self._spare = paths.weights, scorer.goal.spare

    def plans(self, count: int, fewer: Choice) -> list[Choice]:
        """Return a few good sets of `count` moves. One start is the best set of one `fewer`."""
        rng, plans = np.random.default_rng(count), []
        cases = (count + len(self._old)) ** self._spare
        start_work = _USUAL_SWEEPS * count * cases * self._sites.size * _PAIR_WORK
        others = runs_within(PILOT_WORK, start_work, 0, _MOST_STARTS)
        for combine in _COMBINATIONS:
            grown = [*fewer, int(self._missed(list(fewer), combine).argmin())]
            drawn = (rng.permutation(len(self._sites))[:count].tolist() for _ in range(others))
            found = dict(self._settled(start, combine) for start in (grown, *drawn))
            plans += [joined(grown), *sorted(found, key=found.__getitem__)[:_KEPT]]
        return list(dict.fromkeys(plans))

    def _settled(self, start: list[int], combine: np.ufunc) -> tuple[Choice, float]:
        """Move each sink in turn to its best site, until none moves."""
        chosen, least = list(start), np.inf
        for _ in range(_MOST_SWEEPS):
            before = joined(chosen)
            for _ in start:
                missed = self._missed(chosen[1:], combine)
                chosen, least = [*chosen[1:], int(missed.argmin())], missed.min()
            if joined(chosen) == before:
                break
        return joined(chosen), float(least)

    def _missed(self, chosen: list[int], combine: np.ufunc) -> Floats:
        """Return the rough share of reports lost with one more sink, at each site."""
        misses, shares = np.concatenate([self._old, self._sites[chosen]]), []
        new = len(misses)
        for lost in itertools.combinations(range(new + 1), min(self._spare, new)):
            rest = combine.reduce(misses[[s for s in range(new) if s not in lost]], initial=1.0)
            if new in lost:
                shares.append(np.full(len(self._sites), rest @ self._weights))
            else:
                shares.append(combine(self._sites, rest) @ self._weights)
        missed = -worst_case(-np.array(shares))
        missed[chosen] = np.inf
        return missed
