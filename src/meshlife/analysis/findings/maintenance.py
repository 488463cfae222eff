"""What visits add to an assessment: the section `maintenance`, its charts, and its caveats."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.engines.maintenance.site import Site
from meshlife.engines.maintenance.steady_state import Window
from meshlife.engines.maintenance.transient import Transient, TransientSums
from meshlife.model.arrays import Array
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates
from meshlife.model.network import SINK
from meshlife.model.policies import POLICIES
from meshlife.model.units import format_duration
from meshlife.results.designs import MaintenanceFigures


def maintenance_findings(
    job: Transient,
    window: Window,
    sums: TransientSums,
    means: MaintenanceFigures,
    curve: Estimates,
    *,
    guessed: bool,
    exact: bool,
) -> Findings:
    """Return the findings. `curve` is the availability as periods x `job.tooth`.

    `guessed` says that the time to the first outage reaches past the time followed, and `exact`
    that all replications were sure to agree.
    """
    site, worst = job.site, int(np.argmin(curve.value[:, -1].round(12)))
    at = (worst + 1) * site.schedule.every
    lowest = curve.item(worst, job.tooth.size - 1)
    means = replace(means, lowest=lowest, lowest_at_s=at, outlasted=sums.outage.open_share)
    cautions, facts = list(_warnings(site, window)), [_what_a_visit_does(site)]
    past_the_horizon = bool(window.horizon and sums.outage.until >= window.horizon)
    if guessed and exact:
        facts.append(f"It was followed for {format_duration(sums.outage.until)}, with no outage.")
    elif guessed and sums.outage.open_share > 0.05 and not past_the_horizon:
        cautions.append(_unfinished(sums))
    elif guessed:
        facts.append(_unfinished(sums))
    facts.append(
        "Life is the time to the first outage. A time that falls on a visit is just before it."
    )
    if site.drain is not None:
        facts.extend(site.drain.energy.assumptions)
        cautions.extend(site.drain.energy.warnings)
        facts.append("Leave [maintenance] out for each node's drain, or to compare policies.")
    return Findings(
        sections={"maintenance": means},
        assumptions=facts,
        warnings=cautions,
        charts=list(_charts(job, sums, curve, exact=exact)),
    )


def _what_a_visit_does(site: Site) -> str:
    """Return what a visit is taken to do."""
    problem, sinks = site.problem, site.problem.roles == SINK
    sentences = ["A visit takes no time, and replaces every dead node by a new one of its kind."]
    if problem.nodes.can_fail[sinks].any():
        sentences.append("That includes sinks.")
    if (problem.nodes.up * problem.nodes.down).any():
        sentences.append("A new node may not be up, and then waits for the next visit.")
    if len(problem.shocks):
        sentences.append("Nodes that a shock took down are replaced, and it can strike again.")
    if not site.replaceable.all():
        sentences.append("A node that is sure to be down stays down, and uses no parts.")
    if problem.links.can_fail.any():
        sentences.append("Links are not repaired.")
    if site.has_cells:
        below = site.schedule.cells_below
        spent = f"A cell below {100 * below:g}%" if below else "A flat cell"
        sentences.append(f"A new node brings its own cell. {spent} in a sound node is changed.")
    if site.drain is not None and problem.has_sink:
        name = site.policy.name if site.policy in POLICIES.values() else "your function"
        sentences.append(f"Routes ({name}) start afresh at each visit.")
    return " ".join(sentences)


def _warnings(site: Site, window: Window) -> Iterator[str]:
    """Yield what makes the long-run figures less than they seem."""
    if window.horizon and not site.schedule.horizon and site.problem.links.ages.any():
        yield (
            "Links fail and visits do not repair them, so there is no steady state. The means are "
            f"over the first {format_duration(window.horizon)}: set `horizon` in [maintenance]."
        )
    if site.schedule.cells_below and not site.has_cells:
        yield "No node has a battery, so `cells_below` changes nothing."
    if window.short:
        yield (
            "Visits are so frequent that the simulation covers few waves of replacements. The "
            "long-run figures may be off by more than their intervals."
        )


def means_method(site: Site, window: Window, runs: int) -> str:
    """Return how the long-run figures were found. No `runs` means exactly."""
    how = f"come from {runs:,} runs of their own" if runs else "are exact"
    if window.horizon or not window.cycle:
        return f"The means over visits {how}."
    span = format_duration(window.periods.size * site.schedule.every, 2)
    return f"The means over visits {how}, and span {span}, since replacements may come in waves."


def _unfinished(sums: TransientSums) -> str:
    outage = sums.outage
    until, share = format_duration(outage.until), outage.open_share
    lead = "No simulated life had an" if share == 1 else f"{100 * share:.2g}% of the lives had no"
    if not outage.goes_on:
        return f"{lead} outage in {until}, which is as far as they were followed."
    return (
        f"{lead} outage in {until}. Past that, the time to the first outage takes the rate of "
        "outages to stay as it was in the later half of that time."
    )


def _charts(
    job: Transient, sums: TransientSums, curve: Estimates, *, exact: bool
) -> Iterator[Chart]:
    every, periods = job.site.schedule.every, np.arange(job.shown)
    sensing = max(int(job.site.problem.senses.sum()), 1)
    edges = sums.outage.times.curve_times(sums.outage.until)
    reporting = sums.reporting.estimates(most=sensing)

    def chart(title: str, times: Array, figures: Estimates, whole: int = 1) -> Chart:
        if exact:
            figures = Estimates.exact(figures.value)
        label = "Chance" if whole == 1 else "Share"
        return Chart(title, "Time", label, [_series(times, figures, whole)], "time", "share")

    yield chart("Availability over time", (periods[:, None] + job.tooth) * every, curve)
    yield chart("Chance of no outage so far", edges, sums.outage.times.survival(edges))
    title = "Share of sensing nodes reporting just before each visit"
    yield chart(title, (periods + 1) * every, reporting, sensing)


def _series(times: Array, figures: Estimates, whole: int) -> Series:
    value, low, high = (row.ravel() / whole for row in (figures.value, figures.low, figures.high))
    if (low == high).all():
        return Series("exact", times.ravel(), value)
    return Series("simulated, with 95% band", times.ravel(), value, low, high)
