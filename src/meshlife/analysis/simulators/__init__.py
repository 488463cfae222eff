"""One interface to the engines, and the choice among the simulators that offer it."""

from __future__ import annotations

from meshlife.analysis.simulators.base import Simulator, needs_routes
from meshlife.analysis.simulators.hardware import HardwareSimulator
from meshlife.model.network import Network
from meshlife.model.outages import for_visits
from meshlife.model.policies import RoutingLike


def simulator_for(network: Network, routing: RoutingLike = None) -> Simulator:
    """Return the simulator that suits a network whose requirement is settled.

    `routing` replaces the scenario's policy. A simulator's engines are imported when it is chosen.
    """
    if network.maintenance is not None:
        from meshlife.analysis.simulators.maintained import MaintainedSimulator

        return MaintainedSimulator(for_visits(network), routing)
    if needs_routes(network, routing):
        from meshlife.analysis.simulators.battery import BatterySimulator

        return BatterySimulator(network, routing)
    return HardwareSimulator(network)
