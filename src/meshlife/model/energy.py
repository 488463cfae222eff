"""What each node stores and spends, from its own keys, a calibration or presets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from meshlife.model import presets, today
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.battery import MAINS, Battery
from meshlife.model.calibrated_costs import (
    basis_note,
    calibrated_costs,
    departures,
    drain_fit,
    without_drain_fit,
)
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.laws import LAW_DTYPE, NEVER, Law
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import LEAF, ROUTER, SINK, Network, acting_roles
from meshlife.model.notes import Note, listed, noted
from meshlife.model.policies import (
    ALL_POLICIES,
    POLICIES,
    RoutingLike,
    RoutingPolicy,
    parse_policies,
)
from meshlife.model.preset_costs import preset_costs
from meshlife.model.presets import CELLS, PROTOCOLS, RADIOS
from meshlife.model.settings import RadioSettings
from meshlife.model.units import YEAR

COSTLY_PACKET = 1e-3  # of a battery: beyond this, mean power misleads
_USUAL_SUPPLY = 3.0  # volts, at which the presets' currents hold


@dataclass(frozen=True, eq=False)
class Energy:
    """One row per node, in SI units. A node on the mains has the law `never`."""

    capacity: Array  # LAW_DTYPE: joules when new
    mean_capacity: Floats
    usable: Floats  # share of the capacity that can be drawn
    leak: Floats  # share of the capacity lost per second
    idle: Floats  # watts while the node has a route
    search: Floats  # watts while it has none
    harvest: Floats
    rate: Floats  # own packets per second
    sense: Floats  # joules per own packet, beside sending it
    transmit: Floats  # joules per attempt
    receive: Floats  # joules per frame that arrives
    airtime: Floats  # seconds per frame; those of IEEE 802.15.4 if no radio is named
    shelf_life: Floats
    calibrated: Bools  # whose costs are measured or fitted
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    send_charge: Floats | None = None  # the preset's coulombs behind `transmit`, or else NaN
    #: The state of today, each None unless some cell has it.
    level: Floats | None = None  # the share of the usable energy that is left; 1 if not stated
    in_use: Floats | None = None  # the seconds since the cell was new; 0 if not stated

    @property
    def on_battery(self) -> Bools:
        """Which nodes can run flat."""
        return self.capacity["kind"] != NEVER

    def take(self, rows: Ints) -> Energy:
        """Return these rows."""
        arrays = {key: value for key, value in vars(self).items() if isinstance(value, np.ndarray)}
        taken: dict[str, Any] = {key: array[rows] for key, array in arrays.items()}
        return replace(self, **taken)


def _distinct(column: Array) -> tuple[list[Any], Ints]:
    """Return the different objects of a column, and each row's place among them."""
    places: dict[object, int] = {}
    by_identity = {id(item): item for item in column.tolist()}
    codes = {key: places.setdefault(item, len(places)) for key, item in by_identity.items()}
    return list(places), np.array([codes[id(item)] for item in column.tolist()], np.int64)


def has_batteries(network: Network) -> bool:
    """Return whether any node can run flat."""
    in_defaults = any("battery" in values for values in network.defaults.values())
    if not in_defaults and "battery" not in network.nodes.arrays:
        return False
    return any(item and not item.mains for item in _distinct(network.node_values("battery"))[0])


def on_batteries(network: Network) -> Bools:
    """Return which nodes can run flat."""
    kinds, which = _distinct(network.node_values("battery"))
    return np.array([bool(kind and not kind.mains) for kind in kinds], bool)[which]


def routing_policies(network: Network, given: RoutingLike = None) -> list[RoutingPolicy]:
    """Return the policies to simulate, the main one first.

    They are those `given`, or else the scenario's, or else that of the nodes' protocol, or else
    `min_etx`.
    """
    if listed := parse_policies(given):
        return listed
    if network.routing.policy is not None:
        return [ALL_POLICIES[network.routing.policy]]
    usual = {PROTOCOLS[name].policy for name in set(network.node_values("protocol")) - {None}}
    return [POLICIES[usual.pop() if len(usual) == 1 else "min_etx"]]


def energy_of(network: Network, rows: Ints) -> Energy:
    """Return the stores and costs of the nodes in these rows.

    `send_energy` and `relay_energy` are costs over a link that loses nothing. The smaller of the
    two is taken as the cost of one transmission, which each retry pays again.
    """
    with located(file=network.origin.path):
        return _Reader(network, rows).energy()


class NodeCosts(NamedTuple):
    """The node keys of these names for some nodes, before `current_factor`. NaN if unknown."""

    idle_power: Floats
    send_energy: Floats
    relay_energy: Floats
    search_power: Floats


def node_costs(network: Network, rows: Ints) -> NodeCosts:
    """Return each cost from the node itself, or else a calibration, a default or a preset."""
    return _Reader(network, rows).costs()


def supply_voltage(network: Network, rows: Ints) -> Floats:
    """Return the volts at which the nodes in these rows draw their currents."""
    return _Reader(network, rows).supply()


def with_plain_costs(network: Network) -> Network:
    """Return a network that draws the same, with node keys in place of its calibration of drain."""
    if drain_fit(network) is None:
        return network
    rows = np.arange(len(network))
    rows = rows[calibrated_costs(network, rows).covered]
    nodes = network.nodes.put(node_costs(network, rows)._asdict(), rows)
    return without_drain_fit(replace(network, nodes=nodes))


def calibration_notes(network: Network) -> list[Note]:
    """Say what calibrated currents rest on, and warn of doubts on nodes that can run flat."""
    if drain_fit(network) is None:
        return []
    return [basis_note(network), *departures(network, np.flatnonzero(on_batteries(network)))]


def _or_else(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


class _Reader:
    """Gathers the energy keys of some nodes, and says what is missing."""

    def __init__(self, network: Network, rows: Ints) -> None:
        self.network, self.rows = network, rows
        self.roles = acting_roles(network)[rows]
        self.radio = network.radio or RadioSettings()
        kinds, self.which = _distinct(network.node_values("battery")[rows])
        self.batteries: list[Battery] = [kind or MAINS for kind in kinds]
        self.cells = [CELLS.get(battery.measure) for battery in self.batteries]
        self.preset, self.fitted = preset_costs(network, rows), calibrated_costs(network, rows)

    def values(self, key: str, otherwise: Floats | float = np.nan) -> Floats:
        return _or_else(self.network.node_values(key)[self.rows], otherwise)

    def refuse(self, nodes: Bools, cause: str, remedy: str) -> None:
        if count := int(nodes.sum()):
            first = quoted(self.network.names[self.rows[nodes][0]])
            who = f"node {first} has" if count == 1 else f"{count:,} nodes, such as {first}, have"
            raise InputError(f"{who} {cause}", remedy)

    def stated_voltage(self) -> Floats:
        of_battery = np.array([battery.voltage or np.nan for battery in self.batteries])
        return _or_else(of_battery[self.which], self.values("voltage"))

    def supply(self) -> Floats:
        of_cell = np.array([max(cell.voltage if cell else 0, _USUAL_SUPPLY) for cell in self.cells])
        return _or_else(self.stated_voltage(), of_cell[self.which])

    def costs(self) -> NodeCosts:
        supply, preset, fitted = self.supply(), self.preset, self.fitted

        def cost(key: str, by_fit: Floats, by_preset: Floats) -> Floats:
            calibrated = fitted.covered & ~self.network.nodes.given(key)[self.rows]
            return np.where(calibrated, supply * by_fit, self.values(key, supply * by_preset))

        idle = search = cost("idle_power", fitted.idle, preset.idle)
        if fitted.covered.any() and not routing_policies(self.network)[0].floods:
            # A measured mean includes whatever time the node spent without a route.
            search = cost("idle_power", _or_else(fitted.measured, fitted.idle), preset.idle)
        return NodeCosts(
            idle_power=idle,
            send_energy=cost("send_energy", fitted.send, preset.send),
            relay_energy=cost("relay_energy", fitted.relay, preset.relay),
            search_power=self.values("search_power", search),
        )

    def preset_notes(self) -> list[str]:
        """Only the presets that are in use are described."""
        if self.fitted.covered.any():
            return preset_costs(self.network, self.rows[~self.fitted.covered]).notes
        return self.preset.notes

    def energy(self) -> Energy:
        cells, which, size = self.cells, self.which, self.radio.packet_bytes
        laws, means = self.capacities(self.batteries, which, self.stated_voltage())
        on_battery, rate = laws["kind"] != NEVER, self.rates()
        idle, send, relay, search = self.costs()
        if not self.network.in_rounds:  # whose loads are the radio's alone
            self.check_load(on_battery, idle, send, relay, rate)
        factor = self.values("current_factor")
        idle, search, send, relay = (factor * cost for cost in (idle, search, send, relay))
        transmit = np.nan_to_num(np.fmin(send, np.where(self.roles == ROUTER, relay, np.nan)))
        leak = np.array([cell.self_discharge / YEAR if cell else 0.0 for cell in cells])
        shelf = np.array([cell.shelf_life if cell else presets.USUAL_SHELF_LIFE for cell in cells])
        by_preset = np.isnan(self.values("send_energy")) & ~self.fitted.covered
        level, in_use = (column[self.rows] for column in today.charges(self.network))
        return Energy(
            capacity=laws,
            mean_capacity=means,
            usable=self.values("usable_share", 1.0),
            leak=self.values("self_discharge", leak[which]),
            idle=np.nan_to_num(idle),
            search=np.nan_to_num(search),
            harvest=self.values("harvest_power", 0.0),
            rate=rate,
            sense=np.nan_to_num(send - transmit),
            transmit=transmit,
            receive=np.maximum(np.nan_to_num(relay - transmit), 0),
            airtime=_or_else(self.preset.airtime, RADIOS["cc2538"].airtime(size)),
            shelf_life=self.values("shelf_life", shelf[which]),
            calibrated=self.fitted.covered,
            assumptions=tuple(self.preset_notes()),
            warnings=self.wakeful(on_battery),
            send_charge=np.where(by_preset, self.preset.send, np.nan),
            level=None if np.isnan(level).all() else _or_else(level, 1.0),
            in_use=_or_else(in_use, 0.0) if (in_use > 0).any() else None,
        )

    def capacities(self, kinds: list[Battery], which: Ints, volts: Floats) -> tuple[Array, Floats]:
        in_charge = np.array([kind.measure == "charge" for kind in kinds])[which]
        self.refuse(
            in_charge & np.isnan(volts),
            "a battery in mAh and no voltage",
            "Write the battery as '2400 mAh at 3 V', or add the key voltage = \"3 V\".",
        )
        cells = [CELLS.get(kind.measure) for kind in kinds]
        joules = np.array([3.6 * c.milliamp_hours * c.voltage if c else 1.0 for c in cells])
        factor = np.where(in_charge, volts, joules[which])
        laws = np.array([Law.record(kind.law) for kind in kinds], LAW_DTYPE)[which]
        laws["scale"] *= factor
        return laws, np.array([kind.law.mean for kind in kinds])[which] * factor

    def rates(self) -> Floats:
        """A node that does not sense sends nothing, unless it has a `report_every` of its own."""
        sends = self.network.senses | self.network.nodes.given("report_every")
        sends = sends[self.rows] & (self.roles != SINK)
        return np.where(sends, 1 / self.values("report_every", np.inf), 0.0)

    def wakeful(self, cells: Bools) -> tuple[str, ...]:
        """A default gives every node a battery, and Zigbee or Thread routers seldom have one."""
        protocols = self.network.node_values("protocol")[self.rows]
        polled = presets.leaves_poll(protocols)
        nodes = cells & polled & (self.roles == ROUTER) & np.isnan(self.values("idle_power"))
        kinds = " or ".join(sorted({name.title() for name in protocols[nodes]}))
        template = (
            f"{{{kinds} router}} "
            "({}) always {listens|listen}, on a battery. If that is wrong, write "
            'battery = "mains" under [defaults.router] in a scenario.'
        )
        names = listed(self.network.names[self.rows[nodes]].tolist(), 3, quote=True)
        return tuple(note.text for note in noted("warning", nodes.sum(), template, names))

    def check_load(
        self, cells: Bools, idle: Floats, send: Floats, relay: Floats, rate: Floats
    ) -> None:
        self.refuse(
            cells & np.isnan(idle) & (self.roles == SINK) & is_lorawan(self.network),
            "a battery, but no preset says what a LoRaWAN gateway draws",
            "Give it an idle_power, such as '2 W', or put it on the mains.",
        )
        self.refuse(
            cells & np.isnan(idle),
            "a battery, but nothing says how much the radio listens",
            "Add --protocol tsch, smartmesh, zigbee or another that 'meshlife presets' lists, or "
            "give idle_power (0 if it draws none).",
        )
        remedy = "Add --radio or --protocol, or give {} per packet, such as '0.2 mJ'."
        self.refuse(
            cells & (rate > 0) & np.isnan(send),
            "a battery and report_every, but no cost of sending",
            remedy.format("send_energy"),
        )
        senders = np.count_nonzero(rate)
        others_send = np.where(rate > 0, senders > 1, senders > 0)
        self.refuse(
            cells & (self.roles == ROUTER) & others_send & np.isnan(relay),
            "a battery and packets to relay, but no cost of relaying",
            remedy.format("relay_energy"),
        )
        relays = (self.roles != LEAF) & others_send & (relay > 0)
        self.refuse(
            cells
            & (idle == 0)
            & ~(rate * send > 0)
            & ~relays
            & ~(self.values("self_discharge") > 0),
            "a battery and no load",
            'Add idle_power, or report_every and send_energy; or write battery = "mains".',
        )
