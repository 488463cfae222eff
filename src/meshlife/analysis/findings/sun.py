"""What the sun adds to an assessment: the section `sun`, each node's dark hours, and charts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.sun_charts import sun_charts
from meshlife.analysis.findings.sun_notes import sun_notes
from meshlife.engines.maintenance.steady_state import complement
from meshlife.engines.montecarlo.budget import SIDE_WORK, STOPPED_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments
from meshlife.engines.sun.boxes import HOUR
from meshlife.engines.sun.course import UNSEEN_WINTER, YEAR_HOURS, SolarSite
from meshlife.engines.sun.failures import may_break, without_failures
from meshlife.engines.sun.lives import Lives, Sums
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network
from meshlife.model.part_table import Column, spread
from meshlife.model.solar import first_day
from meshlife.model.sun import MONTH_DAYS
from meshlife.results.sun import SunFigures

_SIDE_RUNS = 128  # for the causes of outages


def sun_findings(
    network: Network, solar: SolarSite, sums: Sums, effort: Effort, exact: bool
) -> Findings:
    """Return the findings. `exact` says that all lives were sure to agree."""

    def mean(moments: Moments, step: float = 1.0, most: float = np.inf) -> Estimates:
        found = moments.estimates(step, most)
        return Estimates.exact(found.value) if exact else found

    side = _side_effort(solar, effort, sums.outage.runs)
    frost_share, dark_by_frost = _due_to_frost(solar, sums, side)
    months = np.add.reduceat(sums.by_day.total, np.cumsum((0, *MONTH_DAYS[:-1])))
    months /= sums.by_day.runs * np.array(MONTH_DAYS)
    unseen, span = solar.unseen_outage, solar.years * YEAR_HOURS * HOUR
    figures = SunFigures(
        availability=complement(outage_share(solar, sums.outage, exact=exact)),
        outage_in_a_year=mean(sums.bad_years, max(unseen, 1 / solar.years), 1).item(0),
        outages_per_year=mean(sums.outages).item(0),
        longest_outage_s=mean(sums.longest, unseen * span, span).item(0),
        by_month=tuple((1 - months).clip(0, 1).tolist()),
        worst_month=int(months.argmax()) + 1 if months.any() else None,
        frost_share=frost_share,
        weather_alone=_by_weather_alone(solar, side),
        years=solar.years,
        start=str(first_day(network) or "--01-01"),
        weather=solar.sky.weather.path,
        variation=solar.sky.variation,
    )
    dark, boxes = mean(sums.dark, UNSEEN_WINTER * YEAR_HOURS / solar.years, YEAR_HOURS), solar.boxes
    columns: dict[str, Column] = {
        "dark_hours": dark[boxes.of_nodes],
        "frost_share": np.ma.masked_invalid(dark_by_frost[boxes.of_nodes]),
        "power_W": boxes.records["load"].astype(str).astype(float)[boxes.of_nodes],  # short digits
    }
    size, notes = solar.site.problem.size, list(sun_notes(network, solar))
    return Findings(
        sections={"sun": figures},
        node_columns={key: spread(column, solar.solar, size) for key, column in columns.items()},
        assumptions=[note.text for note in notes if note.kind != "warning"],
        warnings=[note.text for note in notes if note.kind == "warning"],
        charts=list(sun_charts(network, solar, sums, effort.seed)),
    )


def outage_share(solar: SolarSite, shares: Moments, *, exact: bool) -> Estimate:
    """Return the mean share of the time in outage."""
    found = shares.estimates(solar.unseen_outage, 1.0).item(0)
    return Estimate.exact(found.value) if exact else found


def _side_effort(solar: SolarSite, effort: Effort, runs: int) -> Effort | None:
    """Return the effort for the causes of outages, or None if a stop leaves no time for them."""
    job = Lives(solar, effort.seed)
    if effort.hurried and job.block_runs * job.run_work > STOPPED_WORK:
        return None
    affordable = affordable_runs(job, SIDE_WORK, _SIDE_RUNS)
    return replace(effort, runs=min(runs, effort.runs or runs, affordable), progress=None)


def _due_to_frost(
    solar: SolarSite, sums: Sums, effort: Effort | None
) -> tuple[float | None, Floats]:
    """Return the shares of the outage, and of each box's dark hours, that are due to frost."""
    if effort is None or not sums.dark.total.any():
        return None, np.full(len(solar.boxes), np.nan)
    if effort.runs != sums.outage.runs:  # both need the same lives
        sums = run(Lives(solar, effort.seed), effort).tally
    thawed = replace(solar, boxes=solar.boxes.charging_in_frost())
    warm = run(Lives(thawed, effort.seed), effort).tally

    def share(frozen: Moments, charging: Moments) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = (charging.total / charging.runs) / (frozen.total / frozen.runs)
        return np.where(frozen.total > 0, (1 - ratio).clip(0, 1).round(3), np.nan)

    of_network = float(share(sums.outage, warm.outage))
    return None if np.isnan(of_network) else of_network, share(sums.dark, warm.dark)


def _by_weather_alone(solar: SolarSite, effort: Effort | None) -> Estimate | None:
    if effort is None or not may_break(solar.site):
        return None
    alone = replace(solar, site=without_failures(solar.site))
    shares = run(Lives(alone, effort.seed), effort).tally.outage
    is_still = solar.sky.variation == "none" and solar.boxes.are_fixed
    exact = is_still and alone.site.problem.is_deterministic
    return complement(outage_share(alone, shares, exact=exact))
