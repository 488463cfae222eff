"""The chance that a field splits as its tiles empty, by each of the three methods."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from meshlife.engines.montecarlo.budget import MOST_WORK, USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Estimate
from meshlife.papers.field import counts, cuts
from meshlife.papers.field.region import Region
from meshlife.papers.roots import edge

if TYPE_CHECKING:
    from meshlife.model.arrays import Ints

_USUAL_WORK = 0.4 * USUAL_WORK
_SCAN = np.concatenate([np.geomspace(1e-30, 1e-3, 10), np.geomspace(2e-3, 1, 160)])
_ALMOST_ALL = 1 - 1e-9


@dataclass(frozen=True)
class Curve:
    """`split(q)` holds for tiles that are empty with a chance q of up to `reach`."""

    split: Callable[[float], Estimate]
    reach: float
    method: str  # a sentence
    runs: int = 0
    warnings: tuple[str, ...] = ()
    proven: Curve | None = None  # a bound that holds for small q, and is sharper there

    def tolerable(self, allowed: float) -> Estimate:
        """Return the largest q up to which the chance of a split stays within `allowed`."""
        if self.proven:
            return self.proven.tolerable(allowed)
        split = functools.cache(self.split)
        value = first_crossing(lambda q: split(q).value, allowed, self.reach)
        low = first_crossing(lambda q: split(q).high, allowed, self.reach)
        high = first_crossing(lambda q: split(q).low, allowed, self.reach)
        return Estimate(value, low, 1.0 if high == self.reach else high, split(value).method)


def first_crossing(split: Callable[[float], float], allowed: float, reach: float = 1.0) -> float:
    """Return where `split` first exceeds `allowed`, coming from 0, or else `reach`.

    It may fall again: a field with hardly any survivor counts as connected.
    """
    last = 0.0
    for q in [*_SCAN[reach > _SCAN].tolist(), min(reach, _ALMOST_ALL)]:
        if split(q) > allowed:
            return edge(lambda x: split(x) - allowed, last, q)
        last = q
    return reach


def exact(region: Region) -> Curve:
    """Return the exact curve of a small region."""
    if not counts.countable(region):
        raise LimitError(
            f"a field of {len(region):,} tiles is too large or too spread out to count exactly",
            f"The limit is {counts.MAX_EXACT_TILES} tiles. Leave --method out.",
        )
    ways = counts.connected_counts(region)
    return Curve(
        lambda q: Estimate.exact(counts.split_chance(ways, q)),
        1.0,
        "Exact: every pattern of empty tiles is counted.",
    )


def bounded(region: Region) -> Curve:
    """Return proven limits. The value is the cut bound, which is close while splits are rare."""
    above, below = cuts.CutBound.of(region), cuts.IsolationBound.of(region)

    def split(q: float) -> Estimate:
        most = above.most_split(q)
        return Estimate(most, min(below.least_split(q), most), most, "bound")

    return Curve(
        split,
        cuts.MAX_EMPTY * _ALMOST_ALL,
        "Proven bound, from the smallest sets of tiles whose loss splits the field.",
    )


def simulated(
    region: Region,
    q: float,
    allowed: float,
    effort: Effort,
    *,
    patient: bool,
    proven: Curve | None = None,
) -> Curve:
    """Return a simulated curve that reaches both `q` and the chance at which `allowed` is passed.

    Unless `patient`, the run ends after a few seconds' worth of counted work.
    """
    from meshlife.papers.field.simulation import Emptying

    reach = first_crossing(cuts.IsolationBound.of(region).least_split, allowed)
    pilot = Emptying.of(region, reach, effort.seed)
    few = min(affordable_runs(pilot, _USUAL_WORK / 16), 1 + (effort.runs or 2**18) // 16)
    sums = run(pilot, replace(effort, runs=few, progress=None)).tally
    passed = first_crossing(lambda x: pilot.split(sums, x).low, allowed, reach)
    reach = max(q, min(1.1 * reach, 1.1 * passed, 1.0))
    job = Emptying.of(region, reach, effort.seed)

    def precise(sums: Ints) -> bool:
        return all(
            (found.high - found.low) / 2 <= effort.precision * max(found.value, allowed)
            for found in (job.split(sums, min(x, _ALMOST_ALL)) for x in (q, passed))
        )

    done = run(job, effort, precise, affordable_runs(job, MOST_WORK if patient else _USUAL_WORK))
    warnings = []
    if done.interrupted:
        warnings.append(f"The simulation was interrupted after {done.runs:,} fields.")
    elif patient and not done.converged and not effort.runs:
        warnings.append("The cap on work came before that precision. Go further with --runs.")
    if done.runs * allowed < 20 and not proven:
        warnings.append(
            f"{done.runs:,} simulated fields are few for so high a target, so the answer is more "
            f"cautious than need be. Try --runs {round(200 / allowed)}."
        )
    return Curve(
        lambda x: job.split(done.tally, min(x, _ALMOST_ALL)) if x < 1 else Estimate.exact(0.0),
        reach,
        f"Simulated: {done.runs:,} fields, with 95% intervals.",
        done.runs,
        tuple(warnings),
        proven,
    )
