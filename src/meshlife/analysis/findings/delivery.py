"""The column `delivered`: what arrives while a node has a route. `arrivals` counts every loss."""

from __future__ import annotations

import numpy as np

from meshlife.analysis.delivery import loses_frames
from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator
from meshlife.model.estimate import Estimates
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.names import labels
from meshlife.model.policies import POLICIES
from meshlife.results.sections import LeastDelivered


def delivery(simulator: Simulator) -> Estimates | None:
    """Return the share of each node's packets that arrive along its first routes.

    It counts lost frames alone: it is taken while the node has a route, and is NaN if it never has
    one. For a flood it is that of the best single path, without retries, which is a lower bound.
    The result is None if no link has a `pdr`, there is no sink or the policy is a function.
    """
    network, problem, policy = simulator.network, simulator.problem, simulator.policies[0]
    if is_lorawan(network):
        from meshlife.analysis.capacity import delivered_while_heard

        return delivered_while_heard(simulator)
    if not loses_frames(network) or not problem.has_sink or policy.function is not None:
        return None
    from meshlife.engines.drain.delivery import delivered_shares
    from meshlife.engines.drain.engine import Drain

    if policy.floods:
        return delivered_shares(Drain.of(network, problem, retries=0), POLICIES["min_etx"])
    return delivered_shares(Drain.of(network, problem), policy)


def delivery_findings(simulator: Simulator) -> Findings:
    """Return `delivery` as a column, and the sensing node that gets the fewest packets through."""
    network, problem, shares = simulator.network, simulator.problem, delivery(simulator)
    if shares is None:
        return Findings()
    rows = np.flatnonzero(problem.senses & ~np.isnan(shares.value))
    if not rows.size or simulator.policies[0].floods:
        return Findings(node_columns={"delivered": shares})
    row = int(rows[shares.value[rows].argmin()])
    node = problem.node_rows[row]
    least = LeastDelivered(
        id=str(network.ids[node]),
        name=labels(network, problem.node_rows[[row]])[0],
        delivered=shares.item(row),
        retries=network.routing.retries,
    )
    return Findings(sections={"least_delivered": least}, node_columns={"delivered": shares})
