"""The plausible ranges of one network, and which measurement would narrow them most."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.guesses import primary_cells
from meshlife.analysis.plausible.exploring import CostlyRangesError, Explorer, explorers
from meshlife.analysis.plausible.members import Members, plausible
from meshlife.analysis.plausible.notes import idle_warnings, method_sentence
from meshlife.analysis.plausible.outlays import MOST_RANGED_VISITS, with_ranges
from meshlife.analysis.plausible.shares import input_shares
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.energy import energy_of, has_batteries
from meshlife.model.unsure.base import UnsureInput
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.results.assessment import Sections
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plausible import Doubt, Plausible, PlausibleAnswer

_SHORTEST_LIFE = 0.01  # of the longest: on a log scale, lives near 0 would be all that counts
_CURVE_POINTS = 61
_MOST_MIDDLES = 5  # on the time axis: a few failures may leave the upper end thousands of years out


class Figure(NamedTuple):
    """The figure that leads an answer, by its key. `time_index` is that of a chance or a share."""

    name: str
    time_index: int | None = None

    @classmethod
    def leading(cls, simulator: Simulator, members: Members, *, lives: bool = True) -> Figure:
        """Return the availability, or else the mean life, or else the most open chance."""
        if simulator.renewal_period is not None:
            return cls("availability")
        if lives and simulator.ages and np.isfinite(members.mttf).all() and members.mttf.any():
            return cls("mttf_s")
        return cls("works", int(np.argmax(members.fails.std(axis=0))))

    def values(self, members: Members) -> Floats:
        """Return this figure for each member. More is better."""
        if self.name == "delivery":
            return members.delivery[:, self.time_index]
        if self.time_index is not None:
            return 1 - members.fails[:, self.time_index]
        return members.mttf if self.name == "mttf_s" else 1 - members.outage

    def spread(self, members: Members) -> Floats:
        """Return the values on the scale on which their spread is shared out: a life's is log."""
        values = self.values(members)
        if self.name != "mttf_s":
            return values
        return np.log(np.maximum(values, _SHORTEST_LIFE * np.median(values[values > 0])))


INTERRUPTED = "Interrupted: there are no plausible ranges, and the inputs count as stated."


def stopped_findings(simulator: Simulator) -> Findings:
    """Return what is said in place of the ranges, if the call was stopped before them."""
    return Findings(warnings=[INTERRUPTED] if any(unsure_inputs([simulator.network])) else [])


def plausible_findings(
    simulator: Simulator,
    found: Evaluation,
    times: Sequence[float],
    effort: Effort,
    *,
    lives: bool,
    delivery: Sequence[float] = (),
    budget: MaintenanceFigures | None = None,
) -> Findings:
    """Return the section `plausible`, if any input is unsure. `lives` says that they count.

    `delivery` is the share of reports that arrive at each time, if the result tells it. A `budget`
    comes back as the section `maintenance`, with its ranges.
    """
    try:
        prepared = explorers(
            [simulator],
            [found],
            times,
            effort.seed,
            ranking=True,
            delivery=bool(delivery),
            asked=effort,
        )
    except CostlyRangesError as error:
        return Findings(warnings=[error.warning])
    if not prepared:
        return Findings()
    [explorer] = prepared
    total, warnings = budget.total if budget else None, []
    if total and total.visits > MOST_RANGED_VISITS:
        warnings.append(
            "The budget and its spares take the unsure inputs as stated, so they may be too low. "
            f"For a range, give a `horizon` that holds at most {MOST_RANGED_VISITS:,} visits."
        )
    elif total:
        explorer = replace(explorer, budget_until=total.until_s)
    members = explorer.members(effort).anchored(found, delivery)
    figure = Figure.leading(simulator, members, lives=lives)
    if not np.ptp(figure.values(members)) and np.ptp(members.delivery, axis=0).any():
        figure = Figure("delivery", int(np.argmax(members.delivery.std(axis=0))))
    inputs = explorer.ensemble.inputs
    shares = _shares(explorer, figure, members)
    order = np.argsort(-shares, kind="stable").tolist()
    narrowed = None
    if len(inputs) > 1:
        narrowed = _narrowed(explorer, figure, inputs[order[0]], found, delivery, effort)
    answer = PlausibleAnswer(
        **vars(members.figures(lives=lives)),
        inputs=tuple(doubt_of(explorer, place, float(shares[place])) for place in order),
        figure=figure.name,
        time_index=figure.time_index,
        narrowed=narrowed,
        fails_from_start=float(np.mean(members.median == 0)),
        shelf_life_s=_shelf_life(simulator),
        members=explorer.ensemble.size,
        runs=explorer.runs,
    )
    charts = [_band(members)] if figure.name == "mttf_s" else []
    if len(inputs) > 1:
        charts.append(_bars(answer))
    sections = Sections(plausible=answer)
    if budget and explorer.budget_until:
        sections["maintenance"] = with_ranges(budget, members, explorer.ensemble)
    return Findings(
        sections=sections,
        assumptions=[method_sentence(explorer)],
        warnings=[*warnings, *idle_warnings([explorer], effort)],
        charts=charts,
    )


def _narrowed(
    explorer: Explorer,
    figure: Figure,
    known: UnsureInput,
    found: Evaluation,
    delivery: Sequence[float],
    effort: Effort,
) -> Plausible:
    """Return the range of the leading figure if one input is known."""
    explorer = replace(explorer, budget_until=0.0)
    if figure.name != "delivery":
        explorer, delivery = replace(explorer, delivery_runs=0), ()
    if figure.name == "availability":  # no life need be followed to the times
        explorer = replace(explorer, times=(0.0,) * len(explorer.times))
    return plausible(figure.values(explorer.members(effort, known=known).anchored(found, delivery)))


def _shares(explorer: Explorer, figure: Figure, members: Members) -> Floats:
    """Return each input's share of a figure's spread. All are 0 if the inputs do not move it."""
    ensemble, ends = explorer.ensemble, plausible(figure.values(members))
    if ends.low == ends.high:
        return np.zeros(len(ensemble.inputs))
    return input_shares(ensemble, figure.spread(members))


def _shelf_life(simulator: Simulator) -> float | None:
    if not has_batteries(simulator.network):
        return None
    energy = energy_of(simulator.network, simulator.problem.node_rows)
    lives = energy.shelf_life[primary_cells(simulator, energy)]
    return float(lives.min()) if lives.size else None


def doubt_of(explorer: Explorer, place: int, share: float) -> Doubt:
    """Return what a result says of one of an explorer's inputs."""
    one = explorer.ensemble.inputs[place]
    return Doubt(name=one.name, source=one.source, span=one.span, action=one.action, share=share)


def _band(members: Members) -> Chart:
    """Return the survival curve of the middle member at each time, in the band of them all."""
    ends = plausible(np.quantile(members.lives, 0.9, axis=1))
    end = min(ends.high, _MOST_MIDDLES * ends.middle) or ends.high
    times = np.linspace(0, end, _CURVE_POINTS)
    survival = (members.lives[:, :, None] > times).mean(axis=1)
    ranges = [plausible(column) for column in survival.T]
    low, middle, high = np.array([(one.low, one.middle, one.high) for one in ranges]).T
    return Chart(
        "Chance that the requirement has held so far, across the unsure inputs",
        "Time",
        "Chance",
        [Series("middle, with the plausible range", times, middle, low, high)],
        "time",
        "share",
        "The band holds 95% of the curves that the unsure inputs allow.",
    )


def _bars(answer: PlausibleAnswer) -> Chart:
    names, shares = zip(*((one.name, one.share) for one in answer.inputs), strict=True)
    bars = Series("share", list(names), np.array(shares), style="bars")
    return Chart("What the range is due to", "Input", "Share", [bars], "category", "share")
