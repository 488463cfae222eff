"""What a network's variants must share with it, if they start from the state of today."""

from __future__ import annotations

from dataclasses import replace

from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.study import Study
from meshlife.model import today
from meshlife.model.network import Network


def baseline(simulator: Simulator) -> Network:
    """Return the network to vary: no change to it alters its cells' past, or its horizon."""
    return _with_horizon(_with_past_power(simulator), horizon_from_today(simulator))


def horizon_from_today(*simulators: Simulator) -> float | None:
    """Return the horizon that the state of today gives any of these, in place of the long run."""
    for simulator in simulators:
        schedule = simulator.network.maintenance
        if schedule and schedule.horizon is None and today.states(simulator.network):
            from meshlife.analysis.simulators.maintained import MaintainedSimulator

            if isinstance(simulator, MaintainedSimulator) and not simulator.site.starts_new:
                return simulator.window.horizon
    return None


def over_horizon(study: Study, horizon: float | None) -> Study:
    """Return the study with this horizon, if it has visits and none of its own."""
    network = _with_horizon(study.simulator.network, horizon)
    return study if network is study.simulator.network else study.about(network)


def _with_horizon(network: Network, horizon: float | None) -> Network:
    if horizon is None or network.maintenance is None or network.maintenance.horizon is not None:
        return network
    return network.with_settings("maintenance", horizon=f"{horizon!r} s")


def _with_past_power(simulator: Simulator) -> Network:
    network, rows = simulator.network, simulator.problem.node_rows
    is_dated = today.charges(network).in_use[rows] > 0
    if not is_dated.any():
        return network
    from meshlife.engines.drain.engine import Drain

    watts = Drain.of(network, simulator.problem).past_power(network)
    watts = watts / network.node_values("current_factor")[rows]
    pinned = network.nodes.put({"past_power": watts[is_dated]}, rows[is_dated])
    return replace(network, nodes=pinned)
