"""A design's figures over all its layouts, and its gain over another on the same layouts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.layouts import intervals
from meshlife.analysis.layouts.sampling import Layouts, Sample
from meshlife.analysis.paired import design_of
from meshlife.analysis.paired_rounds import GAINED, figure_gain, round_steps
from meshlife.analysis.simulators.base import Evaluation
from meshlife.analysis.study import Study
from meshlife.engines.maintenance.outages import at_least
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.tally import TimeHistogram
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.layouts import checked_layout
from meshlife.results.assessment import Sections
from meshlife.results.designs import Design, DesignDelivery, Gain
from meshlife.results.layouts import LayoutFigures, LayoutSpread
from meshlife.results.rounds import RoundsGain

if TYPE_CHECKING:
    from meshlife.analysis.simulators.rounds import RoundsSimulator

_SHARES = ("availability", "before_visit", "outage_in_a_year")
_TIMED = ("works", "cut_off", "delivery")
_EXAMPLE_RUNS = 16


@dataclass(frozen=True, eq=False)
class Pooled:
    """A design's sample. Its `study` is of one layout, which shows what the figures assume."""

    study: Study
    sample: Sample
    times: tuple[float, ...]
    example: Evaluation  # of a few lives in that layout

    @classmethod
    def of(cls, study: Study, sample: Sample, times: tuple[float, ...], effort: Effort) -> Pooled:
        """Return the design of a sample that was drawn with this effort."""
        runs = min(max(sample.lives.shape[1], 2), _EXAMPLE_RUNS)
        few = replace(effort.wrapping_up(runs), progress=None)
        example = study.simulator.evaluate(times, few, method="simulate")
        warnings = example.findings.warnings
        if warnings:  # a second layout tells those that hold in general
            other = Layouts.of(study.simulator, 1, effort.seed).simulator(len(sample.lives))
            general = other.evaluate(times, few, method="simulate").findings.warnings
            warnings = [w if w in general else f"In one of the layouts: {w}" for w in warnings]
        findings = replace(example.findings, warnings=warnings)
        return cls(study, sample, times, replace(example, findings=findings))

    def design(self, name: str, first: Pooled | None = None) -> Design:
        """Return its figures, and any gain over the `first` design."""
        gain = None if first is None else self._gain(first)
        design = design_of(name, self.study.simulator, self.found, gain, self.delivery)
        return replace(design, first_cut_off_s=None, layouts=self.layouts)

    @cached_property
    def found(self) -> Evaluation:
        """The figures of the whole network over all layouts. It has none by node."""
        means, lives = self.sample.means, self.sample.lives
        curve_times = TimeHistogram.of(lives.ravel()).curve_times(max(self.times))
        curve_times = curve_times[curve_times < self.sample.followed]
        surviving = np.array([(lives > time).mean(axis=1) for time in curve_times])
        sampled = replace(
            self.example.sampled,
            runs=lives.size,
            interrupted=False,
            converged=True,
            works=intervals.bounded_means(means["works"]),
            fails=intervals.bounded_means(1 - means["works"]),
            cut_off=intervals.bounded_means(means["cut_off"], self._sensing),
            reach=self.example.sampled.reach[:0],
            mttf=self._mean_life(),
            b10=self._quantile(0.1),
            median=self._quantile(0.5),
            curve_times=curve_times,
            curve=intervals.bounded_means(surviving.reshape(-1, len(lives)).T),
        )
        example = self.example.findings
        findings = Findings(
            sections=self._sections(example.sections),
            assumptions=example.assumptions,
            warnings=example.warnings,
            charts=self._curves(),
        )
        found = Evaluation.from_sample(sampled, Effort(), findings)
        return replace(found, curve_caption=self.example.curve_caption)

    @cached_property
    def delivery(self) -> DesignDelivery | None:
        """The share of reports that arrive, if packets can be lost."""
        if "delivery" not in self.sample.means:
            return None
        return DesignDelivery(
            share=intervals.bounded_means(self.sample.means["delivery"]).to_tuple()
        )

    @cached_property
    def layouts(self) -> LayoutFigures:
        """How the figures vary from layout to layout."""
        count, runs = self.sample.lives.shape
        description = checked_layout(self.study.stated).describe()
        figures = tuple(self._spreads())
        return LayoutFigures(count=count, runs=runs, description=description, figures=figures)

    @property
    def _sensing(self) -> int:
        return max(int(self.study.simulator.problem.senses.sum()), 1)

    @cached_property
    def _steps(self) -> dict[str, float]:
        return round_steps(self.study.simulator)

    def _curves(self) -> list[Chart]:
        """Return the live nodes and the energy left, if it runs in rounds."""
        if not (curves := self.sample.curves):
            return []
        from meshlife.analysis.findings.rounds import curve_charts

        rounds = cast("RoundsSimulator", self.study.simulator).rounds
        return list(curve_charts(rounds, curves["live_nodes"], curves["energy_left"], exact=False))

    def _mean_life(self) -> Estimate:
        """Where some lives were given up before their first outage, the mean is a lower bound."""
        life = intervals.mean_of(self.sample.means["life_s"], self._steps.get("life_s"))
        if life.value == 0:  # nothing says how long a layout that works might last
            return at_least(life)
        if math.isinf(self.sample.followed):
            return life
        return at_least(replace(life, value=life.low))

    def _quantile(self, share: float) -> Estimate:
        life, followed = intervals.quantile_of(self.sample.lives, share), self.sample.followed
        if life.high < followed or math.isinf(followed):
            return life
        low = min(life.low, followed)
        return at_least(replace(life, value=life.value if life.value < followed else low, low=low))

    def _mean(self, name: str) -> Estimate:
        means = self.sample.means[name]
        if name in _SHARES:
            return intervals.bounded_means(means[:, None]).item(0)
        return intervals.mean_of(means, self._steps.get(name))

    def _pooled(self, figures: Any, **others: Any) -> Any:
        """Return a section in which every figure that the sample has is that of all layouts."""
        names = [one.name for one in fields(figures) if one.name not in others]
        pooled = {name: self._mean(name) for name in names if name in self.sample.means}
        return replace(figures, **pooled, **others)

    def _sections(self, example: Sections) -> Sections:
        means, sections = self.sample.means, Sections(layouts=self.layouts)
        if "first_death_s" in means:
            sections["first_death_s"] = self._mean("first_death_s")
            sections["half_dead_s"] = self._mean("half_dead_s")
        if "rounds" in example:
            from meshlife.analysis.findings.rounds import delivered_share

            share = delivered_share(means["readings"].mean(), self.sample.curves["live_nodes"])
            sections["rounds"] = self._pooled(example["rounds"], delivered_share=share)
            sections["last_death_s"] = self._mean("last_death_s")
        if "maintenance" in example:
            outlasted = float(self.sample.outlasted.mean())
            sections["maintenance"] = self._pooled(
                example["maintenance"], outlasted=outlasted, lowest=None, lowest_at_s=None
            )
        if "sun" in example:
            by_month = means["by_month"].mean(axis=0)
            sections["sun"] = self._pooled(
                example["sun"],
                by_month=tuple(by_month.tolist()),
                worst_month=int(by_month.argmin()) + 1 if by_month.min() < 1 else None,
                frost_share=None,
                weather_alone=None,
            )
        return sections

    def _spreads(self) -> Iterator[LayoutSpread]:
        for name, means in self.sample.means.items():
            variances = self.sample.variances[name]
            if name in _TIMED:
                for place, time in enumerate(self.times):
                    yield self._spread(name, time, means[:, place], variances[:, place])
            elif name == "life_s":
                if math.isinf(self.sample.followed):  # else these would be no means of lives
                    yield self._spread("mttf_s", None, means, variances)
            elif means.ndim == 1:
                yield self._spread(name, None, means, variances)

    def _spread(self, name: str, time: float | None, means: Floats, within: Floats) -> LayoutSpread:
        spread = intervals.spread_of(means, within, self.sample.lives.shape[1])
        return LayoutSpread(name=name, time_s=time, means=means, **spread._asdict())

    def _gain(self, first: Pooled) -> Gain:
        own, base = self.sample.means, first.sample.means

        def by_time(name: str, size: float, *, jumps: bool = False) -> tuple[Estimate, ...]:
            differences = (own[name] - base[name]).T
            return tuple(intervals.gain_of(one, size, jumps=jumps) for one in differences)

        has_lives = all(
            one.found.mttf.high < math.inf or _never_works(one) for one in (self, first)
        )
        delivers = "delivery" in own and "delivery" in base
        gain = Gain(
            works=by_time("works", 1.0, jumps=True),
            cut_off=by_time("cut_off", max(self._sensing, first._sensing), jumps=True),
            mttf_s=_gain_in("life_s", own, base) if has_lives else None,
            availability=_gain_in("availability", own, base),
            delivery=DesignDelivery(share=by_time("delivery", 1.0)) if delivers else None,
        )
        if not (self.found.rounds and first.found.rounds):
            return gain
        steps = round_steps(self.study.simulator, first.study.simulator)
        gains = {name: figure_gain(base[name], own[name], steps.get(name)) for name in GAINED}
        life = gain.mttf_s and figure_gain(base["life_s"], own["life_s"], steps.get("life_s"))
        return replace(gain, mttf_s=life, rounds=RoundsGain(**gains))


def _never_works(design: Pooled) -> bool:
    return not design.sample.lives.any()


def _gain_in(name: str, own: Mapping[str, Floats], base: Mapping[str, Floats]) -> Estimate | None:
    """Return the gain in a figure that both designs have, unless it is infinite or always 0."""
    if name not in own or name not in base:
        return None
    size = 1.0 if name in _SHARES else float(max(own[name].max(), base[name].max()))
    return intervals.gain_of(own[name] - base[name], size) if 0 < size < math.inf else None
