"""What a drain run adds to an assessment: figures per node and policy, and what they rest on."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from meshlife.analysis.findings import Findings, drained_nodes
from meshlife.engines.drain.delivery import delivered_shares
from meshlife.engines.drain.jobs import DrainJob, DrainSums, PolicySums
from meshlife.engines.drain.lp_bound import first_death_bound
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.tally import Sampled, as_exact
from meshlife.model.arrays import Bools
from meshlife.model.charts import Chart, Series
from meshlife.model.energy import COSTLY_PACKET
from meshlife.model.estimate import Z95, Estimate
from meshlife.model.laws import FIXED
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.names import labels
from meshlife.model.network import Network
from meshlife.model.notes import listed, noted
from meshlife.model.part_table import Column
from meshlife.model.policies import POLICIES, RoutingPolicy
from meshlife.model.units import format_duration
from meshlife.results.assessment import Sections
from meshlife.results.sections import PolicyFigures


def battery_findings(
    network: Network,
    job: DrainJob,
    sums: DrainSums,
    sampled: Sampled,
    named: Collection[RoutingPolicy],
    exact: Collection[RoutingPolicy],
    effort: Effort,
) -> Findings:
    """Return the findings of a finished run.

    The user `named` some of the job's policies. Under the `exact` ones, all replications agree.
    After a stop, the bound on the first flat cell is left out.
    """
    drain = job.drain
    columns = _columns(network, job, sums, effort, exact=job.policies[0] in exact)
    rows = [
        _policy_row(job, sums, place, sampled, named, exact) for place in range(len(job.policies))
    ]
    sections: Sections = {
        "first_death_s": rows[0]["first_death_s"],
        "half_dead_s": rows[0]["half_dead_s"],
        "routing": rows,
    }
    if drain.energy.on_battery.any():
        sections["first_death_bound_s"] = None
        if not (effort.headlines_only or is_lorawan(network)):
            with effort.until_stopped():
                effort.poll()
                sections["first_death_bound_s"] = _bound(job)
        sections["replace_first"] = drained_nodes.replace_first(network, drain, columns)
    return Findings(
        sections=sections,
        node_columns=columns,
        assumptions=[*_on_routing(network, job), *_on_cells(network, job)],
        warnings=_warnings(network, job, sums, columns),
        charts=_charts(job, sums, sampled, exact),
    )


def _columns(
    network: Network, job: DrainJob, sums: DrainSums, effort: Effort, *, exact: bool
) -> dict[str, Column]:
    """The answer needs them, so they begin again after Ctrl-C."""
    with effort.until_stopped():
        return drained_nodes.columns(network, job, sums, exact=exact)
    return drained_nodes.columns(network, job, sums, exact=exact)


def _policy_row(
    job: DrainJob,
    sums: DrainSums,
    place: int,
    sampled: Sampled,
    named: Collection[RoutingPolicy],
    exact: Collection[RoutingPolicy],
) -> PolicyFigures:
    policy, totals, ceiling = job.policies[place], sums.policies[place], sampled.mttf_ceiling.value
    life, gain = sampled.mttf, None
    if place:
        life, gain = totals.life.mean(ceiling if 0 < ceiling < math.inf else 1.0), _gain(totals)
    first_death, half_dead = totals.first_death.mean(), totals.half_dead.mean()
    if policy in exact:
        life, first_death, half_dead = map(as_exact, (life, first_death, half_dead))
        if gain is not None and job.policies[0] in exact:
            gain = as_exact(gain)
    return {
        "policy": policy.name,
        "named": policy in named,
        "mttf_s": life,
        "mttf_gain_s": gain,
        "first_death_s": first_death,
        "half_dead_s": half_dead,
    }


def _gain(sums: PolicySums) -> Estimate | None:
    """Return the mean life less that under the main policy, if both always end."""
    runs = sums.gain.runs
    if runs != sums.life.runs or runs < 2:
        return None
    stderr = math.sqrt(float(sums.gain.spread) / (runs - 1) / runs)
    unseen = Z95 * sums.life.span[1] / (2 * runs)  # all runs may agree by luck
    return Estimate.from_mean(float(sums.gain.total) / runs, stderr or unseen)


def _bound(job: DrainJob) -> Estimate | None:
    """Return the bound for routings that deliver as much as the worst of the policies."""
    drain, rate = job.drain, job.drain.energy.rate
    named = [policy for policy in job.policies if not policy.floods and policy.function is None]
    if not drain.problem.has_sink or job.policies[0].floods:
        return None
    delivered = 0.0
    if rate.any() and (drain.arcs["delivers"] < 1).any():
        shares = (
            np.nan_to_num(delivered_shares(drain, policy).value)
            for policy in named or [POLICIES["min_hop"]]
        )
        delivered = min(float(share @ rate / rate.sum()) for share in shares)
    bound = first_death_bound(drain, delivered)
    return None if bound is None else Estimate(bound, 0.0, bound, "bound")


def _on_routing(network: Network, job: DrainJob) -> list[str]:
    """Return the assumptions about routes, of which LoRaWAN has none."""
    if is_lorawan(network):
        return []
    drain, policy = job.drain, job.policies[0]
    lossy = bool(((drain.arcs["attempts"] > 1) | (drain.arcs["delivers"] < 1)).any())
    text = f"Routing is {policy.name}"
    if policy.description:
        text += f": {policy.description}"
    if lossy and policy.floods:
        text += ", and no frame is taken to be lost, so loads are at their highest"
    elif lossy:
        text += f", with {network.routing.retries} retries"
    sentences = [f"{text}."]
    by_quality = not policy.by_hops and policy.function is None
    if drain.problem.criterion.max_hops and lossy and by_quality:
        sentences.append("Once a route would break max_hops, fewer hops come before better links.")
    return sentences


def _on_cells(network: Network, job: DrainJob) -> list[str]:
    """Return the assumptions about how cells drain."""
    energy, policy = job.drain.energy, job.policies[0]
    if not energy.on_battery.any():
        return []
    sentences = list(energy.assumptions)
    draining = "Cells drain at mean power"
    if not policy.floods and (energy.search == energy.idle)[energy.on_battery].all():
        draining += ", and only idle once cut off"
    left_out = "Collisions, congestion, temperature and rerouting time"
    if is_lorawan(network):
        left_out = "Temperature, and the cost of retries after a collision,"
    sentences.append(
        f"{draining}. {left_out} are left out. "
        "The manual's validation page sets forecast currents beside measured ones."
    )
    if (energy.capacity["kind"][energy.on_battery] == FIXED).all():
        sentences.append(
            "Each cell holds exactly its rating; a battery such as 'gamma(ls14500, 0.05)' varies."
        )
    return sentences


def _warnings(
    network: Network, job: DrainJob, sums: DrainSums, columns: dict[str, Any]
) -> list[str]:
    drain, energy = job.drain, job.drain.energy
    cells = energy.on_battery

    def about(nodes: Bools, template: str, *values: object) -> list[str]:
        rows = drain.problem.node_rows[nodes]
        some = listed(labels(network, rows[:3]), 3, rows.size, quote=True)
        return [note.text for note in noted("warning", nodes.sum(), template, some, *values)]

    busy = sums.nodes.frames / np.maximum(sums.nodes.started, 1) * energy.airtime
    packet = energy.transmit + np.maximum(energy.sense, energy.receive)
    warnings = about(
        busy > 1,
        "{node} ({}) would need more airtime than exists, up to {} times as much. Report less "
        "often, or add sinks: these lives cannot be trusted.",
        f"{busy.max():.2g}" if busy.max() < 99 else f"{busy.max():,.0f}",
    )
    warnings += about(
        cells
        & (sums.nodes.frames > 0)
        & (packet > COSTLY_PACKET * energy.mean_capacity * energy.usable),
        "One packet costs over 0.1% of the battery of {node} ({}). Mean power misleads there: "
        "real lives vary more.",
    )
    if not cells.any():
        return warnings
    warnings += energy.warnings
    stale = cells & (columns["life_s"].value > energy.shelf_life)
    if stale.any():
        warnings += about(
            stale,
            "On paper, {node} ({}) would outlast {its|their} cell's shelf life of {}; do not plan "
            "on that.",
            format_duration(float(energy.shelf_life[stale].min())),
        )
    if not energy.rate.any():
        warnings.append("Only idling drains: no node says how often it reports (--report-every).")
    elif not drain.problem.has_sink and not job.policies[0].floods:
        warnings.append("Without a sink nothing is relayed: name a sink, or use --routing flood.")
    else:
        silent = network.senses[drain.problem.node_rows] & (energy.rate == 0) & cells
        warnings += about(
            silent, "{sensing node} ({}) {has|have} no report_every and {sends|send} nothing."
        )
    return warnings


def _charts(
    job: DrainJob, sums: DrainSums, sampled: Sampled, exact: Collection[RoutingPolicy]
) -> list[Chart]:
    if len(job.policies) < 2 or not sampled.curve_times[-1]:
        return []
    times = max((totals.life.curve_times() for totals in sums.policies), key=lambda t: t[-1])
    series = []
    for policy, totals in zip(job.policies, sums.policies, strict=True):
        curve = totals.life.survival(times)
        if policy in exact:
            series.append(Series(policy.name, times, curve.value))
        else:
            series.append(Series(policy.name, times, curve.value, curve.low, curve.high))
    title = "Life under each routing policy"
    return [Chart(title, "time", "chance of no failure yet", series, "time", "share")]
