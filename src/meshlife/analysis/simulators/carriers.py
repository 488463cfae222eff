"""Which carrier takes a network's packets."""

from __future__ import annotations

from meshlife.engines.delivery.carrier import Carrier
from meshlife.engines.problem import Problem
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import Network
from meshlife.model.policies import RoutingPolicy


def carrier_for(network: Network, problem: Problem, policy: RoutingPolicy) -> Carrier | None:
    """Return the carrier, or None without a sink or under a routing function."""
    if not problem.has_sink or policy.function is not None:
        return None
    if is_lorawan(network):
        from meshlife.engines.delivery.lorawan import AnyGateway

        return AnyGateway.of(network, problem)
    if policy.floods:
        from meshlife.engines.delivery.flood import Flood

        return Flood.of(network, problem)
    from meshlife.engines.delivery.routed import Routed

    return Routed.of(network, problem, policy)
