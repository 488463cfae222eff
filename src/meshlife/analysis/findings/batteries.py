"""What a drain run adds to an assessment: figures per node and policy, and what they rest on."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.engines.drain.delivery import delivered_shares
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.jobs import CAUSES, DrainJob, DrainSums, PolicySums
from meshlife.engines.drain.lp_bound import first_death_bound
from meshlife.engines.montecarlo.ranks import ranked_quantiles
from meshlife.engines.montecarlo.tally import Sampled
from meshlife.model.arrays import Array, Bools
from meshlife.model.charts import Chart, Series
from meshlife.model.energy import COSTLY_PACKET
from meshlife.model.estimate import Z95, Estimate, Estimates
from meshlife.model.laws import FIXED
from meshlife.model.network import Network
from meshlife.model.notes import listed, noted
from meshlife.model.part_table import Column
from meshlife.model.policies import POLICIES, RoutingPolicy
from meshlife.model.units import format_duration
from meshlife.results.assessment import Sections
from meshlife.results.sections import DueCell, PolicyFigures

REPLACE_SHARE = 0.1  # a cell is due when this share of its kind would be flat
_LISTED = 20


def battery_findings(
    network: Network, job: DrainJob, sums: DrainSums, sampled: Sampled
) -> Findings:
    """Return the findings of a finished run."""
    drain, main = job.drain, sums.policies[0]
    columns, names = _node_columns(drain, sums), network.names[drain.problem.node_rows]
    sections: Sections = {
        "first_death_s": main.first_death.mean(),
        "half_dead_s": main.half_dead.mean(),
        "routing": [
            _policy_row(policy, totals, sampled, is_main=totals is main)
            for policy, totals in zip(job.policies, sums.policies, strict=True)
        ],
    }
    if drain.energy.on_battery.any():
        sections["first_death_bound_s"] = _bound(job)
        sections["replace_first"] = _replace_first(drain, names, columns)
    return Findings(
        sections=sections,
        node_columns=columns,
        assumptions=_assumptions(job, network.routing.retries),
        warnings=_warnings(job, sums, columns, names),
        charts=_charts(job, sums, sampled),
    )


def _policy_row(
    policy: RoutingPolicy, sums: PolicySums, sampled: Sampled, *, is_main: bool
) -> PolicyFigures:
    gain, runs = None, sums.gain.runs
    ceiling = sampled.mttf_ceiling.value
    other = sums.life.mean(ceiling if 0 < ceiling < math.inf else 1.0)
    if not is_main and runs == sums.life.runs and runs > 1:
        stderr = math.sqrt(float(sums.gain.spread) / (runs - 1) / runs)
        unseen = Z95 * sums.life.span[1] / (2 * runs)  # all runs may agree by luck
        gain = Estimate.from_mean(float(sums.gain.total) / runs, stderr or unseen)
    return {
        "policy": policy.name,
        "mttf_s": sampled.mttf if is_main else other,
        "mttf_gain_s": gain,
        "first_death_s": sums.first_death.mean(),
        "half_dead_s": sums.half_dead.mean(),
    }


def _node_columns(drain: Drain, sums: DrainSums) -> dict[str, Column]:
    nodes, runs = sums.nodes, sums.tally.life.runs
    ended = nodes.causes.sum(axis=0)
    unseen: Any = np.where(nodes.lost.total > 0, nodes.lost.total / runs, 1.0)
    life = nodes.lost.estimates(step=unseen)
    endless = np.flatnonzero(ended < runs)
    columns: dict[str, Column] = {
        "life_s": life.put(endless, Estimates.exact(np.full(endless.size, np.inf))),
        "cause": np.array([*CAUSES, None])[np.where(ended > 0, nodes.causes.argmax(axis=0), -1)],
        **{f"cause_{name}": count / runs for name, count in zip(CAUSES, nodes.causes, strict=True)},
    }
    if not drain.energy.on_battery.any():
        return columns
    power = nodes.draw / np.maximum(nodes.started, 1)
    known = (nodes.started > 0) & (drain.energy.on_battery | (drain.energy.idle > 0) | (power > 0))
    lasts = np.concatenate([cell_lives for _, _, cell_lives in sums.kept])
    lasts[:, ~drain.energy.on_battery] = np.nan
    flat = ranked_quantiles(np.sort(lasts, axis=0), REPLACE_SHARE)
    return {
        "power_W": np.where(known, power, np.nan),
        **columns,
        "battery_b10_s": flat,
        "replace_s": np.minimum(flat.value, drain.energy.shelf_life),
    }


def _replace_first(drain: Drain, names: Array, columns: dict[str, Any]) -> list[DueCell]:
    due, flat = columns["replace_s"], columns["battery_b10_s"]
    order = np.lexsort([flat.value, due])[: min(_LISTED, np.count_nonzero(~np.isnan(due)))]
    return [
        {
            "id": str(drain.ids[row]),
            "name": str(names[row]),
            "replace_s": due[row],
            "battery_b10_s": flat.item(row),
            "power_W": columns["power_W"][row],
            "relaying": max(1 - drain.own_draw[row] / (columns["power_W"][row] or math.inf), 0.0),
            "life_s": columns["life_s"].item(row),
            "cause": columns["cause"][row],
        }
        for row in order.tolist()
    ]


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


def _assumptions(job: DrainJob, retries: int) -> list[str]:
    drain, policy = job.drain, job.policies[0]
    energy, lossy = drain.energy, bool((drain.arcs["attempts"] > 1).any())
    text = f"Routing is {policy.name}"
    if policy.description:
        text += f": {policy.description}"
    if lossy and policy.floods:
        text += ", and no frame is taken to be lost, so loads are at their highest"
    elif lossy:
        text += f", with {retries} retries"
    sentences = [f"{text}."]
    by_quality = not policy.by_hops and policy.function is None
    if drain.problem.criterion.max_hops and lossy and by_quality:
        sentences.append("Once a route would break max_hops, fewer hops come before better links.")
    if not energy.on_battery.any():
        return sentences
    sentences += energy.assumptions
    draining = "Cells drain at mean power"
    if not policy.floods and (energy.search == energy.idle)[energy.on_battery].all():
        draining += ", and only idle once cut off"
    sentences.append(
        f"{draining}. Collisions, congestion, temperature and rerouting time are left out. "
        "No lifetime was checked in the field."
    )
    if (energy.capacity["kind"][energy.on_battery] == FIXED).all():
        sentences.append(
            "Each cell holds exactly its rating; a battery such as 'gamma(ls14500, 0.05)' varies."
        )
    return sentences


def _warnings(job: DrainJob, sums: DrainSums, columns: dict[str, Any], names: Array) -> list[str]:
    drain, energy = job.drain, job.drain.energy
    cells = energy.on_battery

    def about(nodes: Bools, template: str, *values: object) -> list[str]:
        some = listed(names[nodes].tolist(), 3, quote=True)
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
            "{node} ({}) would outlast {its|their} cell's shelf life of {}; do not plan on that.",
            format_duration(float(energy.shelf_life[stale].min())),
        )
    if not energy.rate.any():
        warnings.append("No node has a report_every, so only idling drains: add --report-every.")
    elif not drain.problem.has_sink and not job.policies[0].floods:
        warnings.append("Without a sink nothing is relayed: name a sink, or use --routing flood.")
    else:
        silent = drain.problem.senses & (energy.rate == 0) & cells
        warnings += about(
            silent, "{sensing node} ({}) {has|have} no report_every and {sends|send} nothing."
        )
    return warnings


def _charts(job: DrainJob, sums: DrainSums, sampled: Sampled) -> list[Chart]:
    if len(job.policies) < 2 or not sampled.curve_times[-1]:
        return []
    times = max((totals.life.curve_times() for totals in sums.policies), key=lambda t: t[-1])
    series = []
    for policy, totals in zip(job.policies, sums.policies, strict=True):
        curve = totals.life.survival(times)
        series.append(Series(policy.name, times, curve.value, curve.low, curve.high))
    title = "Life under each routing policy"
    return [Chart(title, "time", "chance of no failure yet", series, "time", "share")]
