"""One interface to the engines, and the choice among the simulators that offer it."""

from __future__ import annotations

from meshlife.analysis.simulators.base import Simulator, needs_routes
from meshlife.analysis.simulators.hardware import HardwareSimulator
from meshlife.analysis.simulators.passing_outages import PassingOutageSimulator
from meshlife.model.energy import routing_policies
from meshlife.model.errors import InputError, located
from meshlife.model.lorawan.checks import check_lorawan
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import Network
from meshlife.model.notes import Note
from meshlife.model.outages import for_visits, presence_of, without_presence
from meshlife.model.policies import RoutingLike
from meshlife.model.replay import is_replayed
from meshlife.model.rounds import check_rounds, check_without_rounds
from meshlife.model.solar import is_solar


def simulator_for(network: Network, routing: RoutingLike = None) -> Simulator:
    """Return the simulator that suits a network whose requirement is settled.

    `routing` replaces the scenario's policy. A simulator's engines are imported when it is chosen.
    """
    if network.in_rounds:
        return _in_rounds(network, routing)
    with located(file=network.origin.path):
        check_without_rounds(network, routing_policies(network, routing))
    if is_lorawan(network):
        with located(file=network.origin.path):
            check_lorawan(network, routing_policies(network, routing))
    if is_solar(network):
        return _solar(network, routing)
    simulator = _of_one_kind(network, routing)
    if presence_of(simulator.network) is None or not simulator.ages:
        return simulator
    lasting = _of_one_kind(without_presence(network), routing)
    return PassingOutageSimulator(network, routing, with_outages=simulator, without_outages=lasting)


def _in_rounds(network: Network, routing: RoutingLike) -> Simulator:
    from meshlife.analysis.simulators.rounds import RoundsSimulator

    with located(file=network.origin.path):
        check_rounds(network, policies := routing_policies(network, routing))
    if len(policies) > 1:
        names = ",".join(policy.name for policy in policies)
        raise InputError(
            "in rounds, an assessment follows one policy",
            f"Set them side by side with 'meshlife compare FILE --routing {names}'.",
        )
    if not len(network.ends):  # a program need not ask for links that no setting can change
        network = network.relinked()
    return RoundsSimulator(network, routing)


def _solar(network: Network, routing: RoutingLike) -> Simulator:
    from meshlife.analysis.simulators.solar import SolarSimulator

    if network.requirement.delivery is not None:
        raise InputError(
            "a requirement on delivery cannot be judged hour by hour, as solar nodes need",
            "Leave it out: the packets that arrive are still given at each time of --at.",
            network.origin.path,
        )
    if presence_of(network) is not None:
        said = "The measured outages are left out, since they cannot be told from dark hours."
        network = without_presence(network).with_notes(Note("warning", said))
    if len(policies := routing_policies(network, routing)) > 1:
        said = f"With solar nodes, policies are not compared: only {policies[0].name} is followed."
        network = network.with_notes(Note("warning", said))
    return SolarSimulator(network, routing)


def _of_one_kind(network: Network, routing: RoutingLike) -> Simulator:
    paths = _of_paths(network, routing)
    if network.requirement.delivery is None:
        return paths
    from meshlife.analysis.simulators.contract import ContractSimulator

    return ContractSimulator(paths.network, routing, paths=paths)


def _of_paths(network: Network, routing: RoutingLike) -> Simulator:
    """Return the simulator for which a node reaches while it has a route, however poor."""
    replayed = is_replayed(network)
    if replayed:
        _check_routes_can_be_replayed(network, routing)
    if network.maintenance is not None:
        from meshlife.analysis.simulators.maintained import MaintainedSimulator

        return MaintainedSimulator(for_visits(network), routing)
    if needs_routes(network, routing):
        from meshlife.analysis.simulators.battery import BatterySimulator

        return BatterySimulator(network, routing)
    if replayed:
        from meshlife.analysis.simulators.replay import ReplaySimulator

        return ReplaySimulator(network)
    return HardwareSimulator(network)


def _check_routes_can_be_replayed(network: Network, routing: RoutingLike) -> None:
    """A named parent is reached over one link, and a replayed pair has up to three."""
    in_python = any(policy.function is not None for policy in routing_policies(network, routing))
    if in_python or network.nodes.given("parents").any():
        what = "a routing function" if in_python else "the nodes' own 'parents'"
        raise InputError(
            f"--link-up replay cannot follow {what}",
            "Use --link-up measured, or let a policy such as min_etx choose the routes.",
        )
