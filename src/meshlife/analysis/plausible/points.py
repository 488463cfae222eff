"""The plausible ranges of a sweep's points, within one budget of work for them all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from meshlife.analysis.plausible.answer import INTERRUPTED, Figure
from meshlife.analysis.plausible.designs import Ranged, leading_figure, ranged_designs
from meshlife.analysis.plausible.exploring import budget_of_many
from meshlife.analysis.plausible.scores import as_stated
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import listed
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.results.designs import Design

_MOST_KEPT_PARTS = 4_000_000  # nodes and links, of all the points that are in memory at once
_POINT_WORK = 1.5e7  # of reading a point's files, of its map and of its notes
_LEAST_POINTS = 4  # the first, the worst, the best and the next best


class UnsurePoints:
    """Takes in the points of a sweep one at a time, and then finds their ranges."""

    def __init__(self, varied: Iterable[str]) -> None:
        self._varied = {"range" if key == "node.range" else key for key in varied}
        if "unsure" in self._varied:
            raise InputError(
                "all points share their unsure inputs, so those cannot be varied",
                "Give --unsure beside --vary, or vary the unsure key itself.",
                place="--vary unsure",
            )
        self._set_aside: set[str] = set()
        self._kept: dict[int, tuple[Simulator, Evaluation]] = {}
        self._largest: Simulator | None = None  # of the points that have an unsure input
        self._runs: list[int] = []
        self._ages = False

    def without_varied(self, network: Network) -> Network:
        """Return a point's network without the range of any varied key, whose value is known."""
        if not (both := self._varied & network.unsure.ranges.keys()):
            return network
        self._set_aside |= both
        unsure = {
            key: given for key, given in network.settings["unsure"].items() if key not in both
        }
        return replace(network, settings={**network.settings, "unsure": unsure})

    def set_aside(self) -> Iterator[str]:
        """Yield a warning if a key is both varied and unsure."""
        if self._set_aside:
            keys = listed(sorted(self._set_aside))
            yield f"{keys} is varied, so its unsure range is set aside: each value counts as known."

    def add(self, simulator: Simulator, found: Evaluation) -> None:
        """Take in the next point."""
        if any(unsure_inputs([simulator.network])):
            if self._largest is None or simulator.parts > self._largest.parts:
                self._largest = simulator
            if len(self._kept) * self._largest.parts < _MOST_KEPT_PARTS:
                self._kept[len(self._runs)] = simulator, found
        self._runs.append(found.sampled.runs)
        self._ages = self._ages or simulator.ages

    def ranged(
        self,
        designs: Sequence[Design],
        simulator_at: Callable[[int], Simulator],
        times: Sequence[float],
        effort: Effort,
        method: Method,
        *,
        times_asked: bool,
    ) -> Ranged:
        """Return the points, with ranges for as many as the budget allows."""
        if self._largest is None:
            return Ranged(tuple(designs))
        runs = int(np.mean(self._runs))
        work, most = budget_of_many(self._largest, times, runs, len(designs), _POINT_WORK)
        most = max(_LEAST_POINTS, min(most, _MOST_KEPT_PARTS // self._largest.parts))
        figure = leading_figure(designs, len(times) - 1, ages=self._ages, times_asked=times_asked)
        stated = [as_stated(figure, design) for design in designs]
        is_level = max(one.low for one in stated) <= min(one.high for one in stated)
        if is_level and all(design.delivery for design in designs):
            stated = [as_stated(Figure("delivery", len(times) - 1), design) for design in designs]
        rows = _chosen([one.value for one in stated], most)
        with effort.until_stopped():
            for row in sorted(set(rows) - self._kept.keys()):
                effort.poll()
                simulator = simulator_at(row)
                self._kept[row] = simulator, simulator.evaluate(times, effort, method=method)
        if effort.stop.is_set():
            return Ranged(tuple(designs), warnings=(INTERRUPTED,))
        simulators, found = zip(*(self._kept[row] for row in rows), strict=True)
        some = ranged_designs(
            [designs[row] for row in rows],
            simulators,
            found,
            times,
            effort,
            times_asked=times_asked,
            of_sweep=True,
            least_work=work,
        )
        return _among_all(some, rows, designs)


def _chosen(values: Sequence[float], most: int) -> list[int]:
    """Return the places of the first point, the worst, the best few and an even spread.

    >>> _chosen([3, 1, 4, 9, 8, 7, 2, 5, 6, 5], 5)
    [0, 1, 3, 4, 9]
    """
    ranked = np.argsort(-np.array(values), kind="stable").tolist()
    spread = np.linspace(0, len(values) - 1, most // 2).round().astype(int).tolist()
    wanted = dict.fromkeys([0, ranked[-1], *ranked[:2], *spread, *ranked])
    return sorted(list(wanted)[:most])


def _among_all(some: Ranged, rows: Sequence[int], designs: Sequence[Design]) -> Ranged:
    """Return all the points, with those in `rows` taken from `some`."""
    if some.ranking is None:
        return replace(some, designs=tuple(designs))
    if len(rows) == len(designs):
        return some
    ranged, rival = dict(zip(rows, some.designs, strict=True)), some.ranking.rival
    warning = (
        f"To save time, only {len(rows):,} of the {len(designs):,} points have plausible ranges. "
        "They are the best, the worst and an even spread. Vary fewer values to have them all."
    )
    return replace(
        some,
        designs=tuple(ranged.get(row, design) for row, design in enumerate(designs)),
        ranking=replace(
            some.ranking, best=rows[some.ranking.best], rival=None if rival is None else rows[rival]
        ),
        warnings=(warning, *some.warnings),
    )
