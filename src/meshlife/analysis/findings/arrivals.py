"""The share of reports that arrive over time, as parts fail and frames are lost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from meshlife.analysis.delivery import delivery, loses_frames
from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.summary import some_nodes
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.delivery.means import Delivery
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.structure import structure
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates
from meshlife.model.names import labels
from meshlife.model.network import SINK
from meshlife.results.assessment import Sections
from meshlife.results.sections import DeliveryAtStart, PolicyFigures, WorstNode

_NO_PDR = (
    "No link has a pdr, so every packet is taken to arrive if its node has a route. Give the links "
    "a pdr, or name a radio with --radio."
)
_COUNTED = (
    "Packets that arrive are a share of all the reports that are due: those of a node that is dead "
    "or has no route count as lost. A link without a pdr loses no frame."
)


def arrival_findings(
    simulator: Simulator, found: Evaluation, times: Sequence[float], effort: Effort
) -> Findings:
    """Return the section `delivery`, the column `arrives`, and each named policy's delivery."""
    arrived = delivery(simulator, [*times, 0.0], effort)
    share, start = arrived.share[:-1], _at_start(simulator, arrived)
    sections: Sections = {"delivery": {"share": share.to_tuple(), "start": start}}
    with effort.until_stopped():
        if simulator.network.requirement.delivery is not None:
            _add_shortfall(start, simulator, arrived.arrives[:, -1], effort)
        if len(simulator.policies) > 1 and "routing" in found.findings.sections:
            rows = found.findings.sections["routing"]
            sections["routing"] = [
                _with_delivery(row, simulator, arrived, times, effort) for row in rows
            ]
    return Findings(
        sections=sections,
        node_columns={"arrives": arrived.arrives[:, :-1]},
        assumptions=[_COUNTED],
        warnings=[] if loses_frames(simulator.network) else [_NO_PDR],
        charts=[*_charts(simulator, times, share)],
    )


def _at_start(simulator: Simulator, arrived: Delivery) -> DeliveryAtStart:
    """Return the figures of the last of the times, which is the start."""
    return {
        "share": arrived.share[-1:].item(0),
        "lost_on_route": float(arrived.lost_on_route[-1]),
        "worst": _worst(simulator, arrived.arrives[:, -1]),
    }


def _worst(simulator: Simulator, arrives: Estimates) -> WorstNode | None:
    """Return the sensing node that gets the least through, of those that have a path at all."""
    network, problem = simulator.network, simulator.problem
    nodes = np.flatnonzero(problem.senses & structure(problem).reaches)
    if not nodes.size:
        return None
    node = int(nodes[arrives.value[nodes].argmin()])
    rows = problem.node_rows[[node]]
    return {
        "id": str(network.ids[rows[0]]),
        "name": labels(network, rows)[0],
        "arrives": arrives.item(node),
    }


def _add_shortfall(
    start: DeliveryAtStart, simulator: Simulator, arrives: Estimates, effort: Effort
) -> None:
    """Add what the requirement finds beyond the paths: more nodes cut off, more single points."""
    from meshlife.analysis.shortfall import delivery_loss, short_at_start

    network, problem, layout = simulator.network, simulator.problem, structure(simulator.problem)
    chances = short_at_start(simulator, effort)
    short = np.flatnonzero(problem.senses & layout.reaches & (chances > 0.5))
    short = short[np.argsort(arrives.value[short], kind="stable")]
    start["falls_short"] = some_nodes(network, problem.node_rows[short])
    if (loss := delivery_loss(simulator, 0.0, effort)) is not None:
        is_lone_sink = (problem.roles == SINK) & (len(network.sinks) == 1)
        others = layout.usable & (layout.strands == 0) & ~is_lone_sink
        points = np.flatnonzero(others & (loss.value > 0.5))
        points = points[np.argsort(-loss.value[points], kind="stable")]
        start["single_points"] = some_nodes(network, problem.node_rows[points])


def _with_delivery(
    row: PolicyFigures, main: Simulator, arrived: Delivery, times: Sequence[float], effort: Effort
) -> PolicyFigures:
    """Return a policy's row with its delivery, if the user named it and it is no function."""
    policy = next((one for one in main.policies if one.name == row["policy"]), None)
    if policy is None or policy.function is not None:
        return row
    if policy != main.policies[0]:
        effort.poll()
        arrived = delivery(simulator_for(main.network, policy.name), [*times, 0.0], effort)
    share = arrived.share[:-1].to_tuple()
    return {**row, "delivery": {"share": share, "start": _at_start(main, arrived)}}


def _charts(simulator: Simulator, times: Sequence[float], share: Estimates) -> Iterator[Chart]:
    instants, places = np.unique(times, return_index=True)
    if simulator.ages and simulator.renewal_period is None and instants.size > 2:
        share = share[places]
        series = Series("mean, with 95% band", instants, share.value, share.low, share.high)
        caption = "It is worked out only at the times of the table, which --at sets."
        title = "Share of reports that arrive"
        yield Chart(title, "Time", "Share", [series], "time", "share", caption)
