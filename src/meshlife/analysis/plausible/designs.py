"""Designs side by side across their unsure inputs: their ranges, and whether the best stays so."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.plausible.answer import INTERRUPTED, Figure
from meshlife.analysis.plausible.exploring import LEAST_WORK, CostlyRangesError, Explorer, explorers
from meshlife.analysis.plausible.members import Members, plausible
from meshlife.analysis.plausible.notes import idle_warnings, method_sentence, moved_warnings
from meshlife.analysis.plausible.scores import Scores, as_stated, precise_figures
from meshlife.analysis.plausible.verdict import ranked_inputs, signs
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import LEAST_DELIVERY_GAIN
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.results.designs import Design, PlausibleDesign, PlausibleRanking, availability_of
from meshlife.results.plausible import Plausible

_CURVE_POINTS = 61
_BY_CHANCE = 0.05  # of the 95% intervals of equal designs miss 0
_TITLES = {
    "works": "Chance that it works",
    "availability": "Share of the time it works",
    "delivery": "Share of reports that arrive",
}
_SHARED = (
    "All designs meet the same draws, and in each a difference within sampling noise is a tie."
)


@dataclass(frozen=True)
class Ranged:
    """Designs with their plausible ranges, if they have any, and what a result says of those."""

    designs: tuple[Design, ...]
    ranking: PlausibleRanking | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    charts: tuple[Chart, ...] = ()


def ranged_designs(
    designs: Sequence[Design],
    simulators: Sequence[Simulator],
    found: Sequence[Evaluation],
    times: Sequence[float],
    effort: Effort,
    *,
    times_asked: bool,
    of_sweep: bool = False,
    least_work: float = LEAST_WORK,
) -> Ranged:
    """Return the designs with their ranges, and each with its verdict against the first.

    The points `of_sweep` are held against the best instead, and ranked at the last time.
    A stop leaves the designs as they were.
    """
    if not any(unsure_inputs([simulator.network for simulator in simulators])):
        return Ranged(tuple(designs))
    with effort.until_stopped():
        effort.poll()
        delivers = all(design.delivery for design in designs)
        try:
            prepared = explorers(
                simulators,
                found,
                times,
                effort.seed,
                delivery=delivers,
                peers=True,
                least_work=least_work,
                asked=effort,
            )
        except CostlyRangesError as error:
            return Ranged(tuple(designs), warnings=(error.warning,))
        return _explored(
            designs, prepared, found, effort, times_asked=times_asked, of_sweep=of_sweep
        )
    return Ranged(tuple(designs), warnings=(INTERRUPTED,))


def _explored(
    designs: Sequence[Design],
    prepared: Sequence[Explorer],
    found: Sequence[Evaluation],
    effort: Effort,
    *,
    times_asked: bool,
    of_sweep: bool,
) -> Ranged:
    delivers = prepared[0].delivery_runs > 0
    members = [
        explorer.members(effort).anchored(one, _shares(design) if delivers else ())
        for explorer, one, design in zip(prepared, found, designs, strict=True)
    ]
    ages = any(explorer.simulator.ages for explorer in prepared)
    place = len(prepared[0].times) - 1 if of_sweep else _telling_time(designs, members, ages=ages)
    figure = leading_figure(designs, place, ages=ages, times_asked=times_asked)
    if figure.name == "mttf_s" and not all(_has_lives(one) for one in members):
        figure = Figure("works", place)
    scores = _scores(figure, designs, members)
    if delivers and not _tells_apart(scores):
        place = place if of_sweep else _delivery_time(designs, times_asked=times_asked)
        by_delivery = _scores(Figure("delivery", place), designs, members)
        if _tells_apart(by_delivery, LEAST_DELIVERY_GAIN):
            figure, scores = Figure("delivery", place), by_delivery
    best = max(
        range(len(designs)),
        key=lambda row: (as_stated(figure, designs[row]).value, scores[row].values.mean()),
    )
    base = scores[best if of_sweep else 0]
    ranges = [
        PlausibleDesign(
            **vars(one.figures(lives=ages)),
            verdict=None if own is base else own.against(base),
            life_ratio=own.ratio(base) if figure.name == "mttf_s" and own is not base else None,
        )
        for one, own in zip(members, scores, strict=True)
    ]
    return Ranged(
        designs=tuple(replace(d, plausible=own) for d, own in zip(designs, ranges, strict=True)),
        ranking=_ranking(figure, prepared, scores, best),
        assumptions=(f"{method_sentence(prepared[0])} {_SHARED}",),
        warnings=(
            *moved_warnings([design.name for design in designs], prepared),
            *idle_warnings(prepared, effort),
        ),
        charts=() if of_sweep else (_chart(figure, designs, members),),
    )


def _shares(design: Design) -> list[float]:
    return [share.value for share in design.delivery["share"]] if design.delivery else []


def _scores(figure: Figure, designs: Sequence[Design], members: Sequence[Members]) -> list[Scores]:
    precise = precise_figures(figure, designs)
    return [Scores.of(figure, *pair) for pair in zip(members, precise, strict=True)]


def _tells_apart(scores: Sequence[Scores], least: float = 0.0) -> bool:
    """Return whether some design differs from the first in more members than noise explains."""
    for other in scores[1:]:
        gains = other.gains(scores[0])
        clear = [(one.low > 0 or one.high < 0) and abs(one.value) >= least for one in gains]
        if np.mean(clear) > _BY_CHANCE:
            return True
    return False


def _delivery_time(designs: Sequence[Design], *, times_asked: bool) -> int:
    """Return the place of the asked time at which deliveries differ most, or else of the start."""
    spreads = np.ptp([_shares(design) for design in designs], axis=0)
    return int(spreads.argmax()) if times_asked else 0


def leading_figure(
    designs: Sequence[Design], place: int, *, ages: bool, times_asked: bool
) -> Figure:
    """Return the figure that a summary leads with. A chance is that at the time in `place`."""
    recovers = [availability_of(design) is not None for design in designs]
    if not times_asked:
        if all(recovers):
            return Figure("availability")
        if ages and not any(recovers) and all(d.mttf_s.value < math.inf for d in designs):
            return Figure("mttf_s")
    return Figure("works", place)


def _has_lives(members: Members) -> bool:
    return bool(np.isfinite([*members.mttf, members.stated.mttf]).all())


def _telling_time(designs: Sequence[Design], members: Sequence[Members], *, ages: bool) -> int:
    """Return the place of the time at which the designs differ most, or else their members do."""
    gains = [[abs(one.value) for one in design.gain.works] for design in designs if design.gain]
    spreads = np.sum(gains, axis=0)
    if ages and spreads[-1] and any(math.isinf(design.mttf_s.value) for design in designs):
        return len(spreads) - 1  # an endless life shows its lead only late
    if not spreads.any():
        spreads = np.ptp([one.fails for one in members], axis=0).sum(axis=0)
    return int(spreads.argmax()) if spreads.any() else len(spreads) // 2


def _ranking(
    figure: Figure, prepared: Sequence[Explorer], scores: Sequence[Scores], best: int
) -> PlausibleRanking:
    beats = np.array(
        [signs(other.gains(scores[best])) > 0 for other in scores]
    )  # designs x members
    beaten = beats.any(axis=0)
    return PlausibleRanking(
        figure=figure.name,
        time_index=figure.time_index,
        best=best,
        stays_best=float(np.mean(~beaten)),
        rival=int(beats.sum(axis=1).argmax()) if beaten.any() else None,
        inputs=ranked_inputs(prepared, beaten.astype(float), scores[best].values),
        members=prepared[0].ensemble.size,
        runs=prepared[0].runs,
    )


def _chart(figure: Figure, designs: Sequence[Design], members: Sequence[Members]) -> Chart:
    """Return each design's survival curve in its band, or else a bar for its figure."""
    names = [design.name for design in designs]
    caption = (
        "The middle, and the plausible range around it. Ranges may overlap although one design "
        "always wins, since an input moves them all."
    )
    if figure.name != "mttf_s":
        spans = [plausible(figure.values(one)) for one in members]
        bars = Series("middle", names, *_middle_low_high(spans), style="bars")
        title = f"{_TITLES[figure.name]}, across the unsure inputs"
        return Chart(title, "Design", "Share", [bars], "category", "share", caption)
    longest = max(plausible(np.quantile(one.lives, 0.9, axis=1)).high for one in members)
    times, curves = np.linspace(0, longest, _CURVE_POINTS), []
    for name, one in zip(names, members, strict=True):
        spans = [plausible((one.lives > time).mean(axis=1)) for time in times]
        curves.append(Series(name, times, *_middle_low_high(spans)))
    title = "Chance that the requirement has held so far, across the unsure inputs"
    return Chart(title, "Time", "Chance", curves, "time", "share", caption)


def _middle_low_high(spans: Sequence[Plausible]) -> tuple[Floats, Floats, Floats]:
    middle, low, high = np.array([(one.middle, one.low, one.high) for one in spans]).T
    return middle, low, high
