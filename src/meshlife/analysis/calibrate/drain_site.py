"""What a network says of its nodes before their drain is calibrated: loads, costs and cells."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.calibrate.drain_currents import Cells
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.mean_loads import mean_loads
from meshlife.engines.problem import Problem, settled_requirement
from meshlife.model.arrays import Bools, Floats
from meshlife.model.calibrated_costs import COST_KEYS, without_drain_fit
from meshlife.model.calibration.drain import Costs
from meshlife.model.energy import energy_of, node_costs, routing_policies, supply_voltage
from meshlife.model.network import LEAF, ROLES, ROUTER, SINK, Network
from meshlife.model.preset_costs import preset_costs
from meshlife.model.today import as_new

_LEAST_IDLE = 1e-9  # amperes: a fit scales the costs, and could not scale 0


@dataclass(frozen=True, eq=False)
class Group:
    """Nodes that share their terms."""

    protocol: str | None
    roles: tuple[str, ...]
    members: Bools
    preset: Costs | None  # None if nothing says what they draw
    airtime: float | None

    @property
    def name(self) -> str:
        """Such as "tsch" or "zigbee leaf"."""
        role = self.roles[0] if len(self.roles) == 1 else None
        return " ".join(filter(None, [self.protocol, role])) or "node"


@dataclass(frozen=True, eq=False)
class Site:
    """One row per node of a network without a calibration of drain."""

    network: Network
    rate: Floats  # own packets per second
    sent: Floats  # frames per second; NaN where the network cannot tell
    received: Floats
    costs: Floats  # nodes x the fields of `Costs`, from keys and presets; NaN where none says
    cells: Cells

    @classmethod
    def of(cls, network: Network, seed: int) -> Site:
        """Route the packets as `assess` does at the start, but with no node down or flat."""
        network, rows = _sinks_apart(without_drain_fit(network)), np.arange(len(network))
        # Any costs will do for the loads, and with some the network need not name a protocol.
        costed = replace(
            network, nodes=network.nodes.put(dict.fromkeys(COST_KEYS, np.ones(rows.size)))
        )
        costed = costed.with_nodes(costed.ids.tolist(), **as_new(network))
        loads = np.full((2, rows.size), np.nan)
        if len(network.ends):
            problem = Problem.of(replace(costed, requirement=settled_requirement(costed)))
            drain = Drain.of(costed, problem)
            loads[:, problem.node_rows] = mean_loads(drain, routing_policies(network)[0], seed)
        energy, volts = energy_of(costed, rows), supply_voltage(network, rows)
        only_drains = energy.on_battery & (energy.harvest == 0)
        full = np.where(only_drains, energy.mean_capacity / volts, np.nan)
        idle, send, relay, _ = (cost / volts for cost in node_costs(network, rows))
        transmit = np.fmin(send, relay)
        costs = np.column_stack([idle, transmit, np.nan_to_num(relay - transmit)])
        cells = Cells(full * energy.usable, full * energy.leak)
        return cls(network, energy.rate, loads[0], loads[1], costs, cells)

    @property
    def has_load(self) -> Bools:
        """Whose load the network can tell."""
        return ~np.isnan(self.sent)

    def mostly_loaded(self, nodes: Bools) -> bool:
        """Return whether half of these nodes have a load. If not, the links must be wrong."""
        return bool(self.has_load[nodes].mean() >= 0.5)

    def uncalibrated(self) -> Floats:
        """Return the amperes that the keys and presets give, NaN where they give none."""
        idle, send, receive = self.costs.T
        sent = np.where(self.has_load, self.sent, self.rate)
        return np.asarray(
            idle + np.nan_to_num(send * sent) + np.nan_to_num(receive * self.received)
        )

    def groups(self) -> Iterator[Group]:
        """Yield the nodes of each protocol and role. Routers and leaves that cost alike are one."""
        network = self.network
        protocols = network.node_values("protocol")
        airtime = preset_costs(network, np.arange(len(network))).airtime
        for protocol in dict.fromkeys(protocols.tolist()):
            under_it = protocols == protocol
            kinds = [[ROUTER], [LEAF], [SINK]]
            if protocol is not None and self._roles_cost_alike(int(under_it.argmax())):
                kinds = [[ROUTER, LEAF], [SINK]]
            for roles in kinds:
                members = under_it & np.isin(network.roles, roles)
                if members.any():
                    frame = float(np.nan_to_num(airtime[members][0])) or None
                    names = tuple(ROLES[role] for role in roles)
                    yield Group(protocol, names, members, self._typical(members), frame)

    def _roles_cost_alike(self, row: int) -> bool:
        """Ask what a node would cost in either role, since the network may have only one."""
        network, rows = self.network, np.array([row])
        protocol = network.nodes.put({"protocol": network.node_values("protocol")[row]})
        router, leaf = (
            node_costs(
                replace(network, nodes=protocol, roles=np.full_like(network.roles, role)), rows
            )
            for role in (ROUTER, LEAF)
        )
        return bool(np.allclose(router.idle_power, leaf.idle_power, rtol=0.2, atol=0))

    def _typical(self, members: Bools) -> Costs | None:
        costs = self.costs[members & ~np.isnan(self.costs[:, 0])]
        if not len(costs):
            return None
        idle, send, receive = np.median(np.nan_to_num(costs), axis=0).tolist()
        return Costs(max(idle, _LEAST_IDLE), send, receive)


def _sinks_apart(network: Network) -> Network:
    """Keep the nodes' protocol from the sinks, whose readings may include a modem's current."""
    shared = dict(network.defaults.get("node", {}))
    if (protocol := shared.pop("protocol", None)) is None:
        return network
    by_role = {
        role: {"protocol": protocol, **network.defaults.get(role, {})}
        for role in ("router", "leaf")
    }
    return replace(network, defaults={**network.defaults, "node": shared, **by_role})
