"""What each node stores and spends, from its own keys or from presets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshlife.model import presets
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.battery import MAINS, Battery
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.laws import LAW_DTYPE, NEVER, Law
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.notes import listed, noted
from meshlife.model.policies import POLICIES, RoutingLike, RoutingPolicy, parse_policies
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
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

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


def routing_policies(network: Network, given: RoutingLike = None) -> list[RoutingPolicy]:
    """Return the policies to simulate, the main one first.

    They are those `given`, or else the scenario's, or else that of the nodes' protocol, or else
    `min_etx`.
    """
    if listed := parse_policies(given):
        return listed
    if network.routing.policy is not None:
        return [POLICIES[network.routing.policy]]
    usual = {PROTOCOLS[name].policy for name in set(network.node_values("protocol")) - {None}}
    return [POLICIES[usual.pop() if len(usual) == 1 else "min_etx"]]


def energy_of(network: Network, rows: Ints) -> Energy:
    """Return the stores and costs of the nodes in these rows.

    `send_energy` and `relay_energy` are costs over a link that loses nothing. The smaller of the
    two is taken as the cost of one transmission, which each retry pays again.
    """
    with located(file=network.origin.path):
        return _Reader(network, rows).energy()


class _Reader:
    """Gathers the energy keys of some nodes, and says what is missing."""

    def __init__(self, network: Network, rows: Ints) -> None:
        self.network, self.rows = network, rows
        self.roles = network.roles[rows]
        self.radio = network.radio or RadioSettings()
        self.notes: list[str] = []

    def values(self, key: str, otherwise: Floats | float = np.nan) -> Floats:
        column = self.network.node_values(key)[self.rows]
        return np.where(np.isnan(column), otherwise, column)

    def refuse(self, nodes: Bools, cause: str, remedy: str) -> None:
        if count := int(nodes.sum()):
            first = quoted(self.network.names[self.rows[nodes][0]])
            who = f"node {first} has" if count == 1 else f"{count:,} nodes, such as {first}, have"
            raise InputError(f"{who} {cause}", remedy)

    def energy(self) -> Energy:
        kinds, which = _distinct(self.network.node_values("battery")[self.rows])
        batteries: list[Battery] = [kind or MAINS for kind in kinds]
        cells = [CELLS.get(battery.measure) for battery in batteries]
        stated = np.array([battery.voltage or np.nan for battery in batteries])[which]
        stated = np.where(np.isnan(stated), self.values("voltage"), stated)
        laws, means = self.capacities(batteries, which, stated)
        of_cell = np.array([max(cell.voltage if cell else 0, _USUAL_SUPPLY) for cell in cells])
        supply = np.where(np.isnan(stated), of_cell[which], stated)
        size = self.radio.packet_bytes
        preset = preset_costs(self.network, self.rows)
        self.notes += preset.notes
        idle, send, relay = (supply * cost for cost in (preset.idle, preset.send, preset.relay))
        idle = self.values("idle_power", idle)
        send, relay = self.values("send_energy", send), self.values("relay_energy", relay)
        rate = self.rates()
        self.check_load(laws["kind"] != NEVER, idle, send, relay, rate)
        search, factor = self.values("search_power", idle), self.values("current_factor")
        idle, search, send, relay = (factor * cost for cost in (idle, search, send, relay))
        transmit = np.nan_to_num(np.fmin(send, np.where(self.roles == ROUTER, relay, np.nan)))
        leak = np.array([cell.self_discharge / YEAR if cell else 0.0 for cell in cells])
        shelf = np.array([cell.shelf_life if cell else presets.USUAL_SHELF_LIFE for cell in cells])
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
            airtime=np.nan_to_num(preset.airtime, nan=RADIOS["cc2538"].airtime(size)),
            shelf_life=self.values("shelf_life", shelf[which]),
            assumptions=tuple(self.notes),
            warnings=self.wakeful(laws["kind"] != NEVER),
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
