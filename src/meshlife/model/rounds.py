"""A network that runs in rounds: what it must state, and what it states in vain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from meshlife.model import today
from meshlife.model.columns import is_set
from meshlife.model.energy import on_batteries
from meshlife.model.errors import InputError, LimitError, quoted
from meshlife.model.first_order import FIRST_ORDER_KEYS, FirstOrderRadio
from meshlife.model.network import LEAF, SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.policies import ROUND_POLICIES, RoutingPolicy
from meshlife.model.solar import is_solar
from meshlife.model.units import YEAR

MOST_NODES = 5000
_LEAST_ROUND_S, _MOST_ROUND_S = 1e-6, YEAR
_MOST_JOULES_A_BIT = 1e-3
_ROUND_KEYS = ("heads", "advanced", "extra_energy", "count_electronics")
_IDLE_NODE_KEYS = (
    *("range", "tx_power", "antenna_gain", "mast", "protocol", "report_every", "parents"),
    *("idle_power", "search_power", "harvest_power", "send_energy", "relay_energy"),
    *("self_discharge", "shelf_life"),
)
_LINK_KEYS = ("up", "pdr")
_IDLE_LINK_KEYS = ("life", "up_states", "pdr_back")
_SET_A_ROUND = 'Give --round "1 s", or round = "1 s" under [routing].'
_POLICY_NAMES = ", ".join(ROUND_POLICIES)


class RoundOptions(NamedTuple):
    """The keys of `[routing]` and `[defaults.link]`, with the usual values of one policy."""

    round_s: float
    heads: float  # LEACH's P
    advanced: float  # SEP's m
    extra_energy: float  # SEP's alpha
    weights_heads: bool  # whether the advanced nodes lead more often
    count_electronics: bool
    link_up: float
    pdr: float
    retries: int

    @classmethod
    def of(cls, network: Network, policy: RoutingPolicy) -> RoundOptions:
        """Return the options of a network that runs in rounds."""
        routing, links = network.routing, network.defaults.get("link", {})
        usual = {"heads": 0.1, "advanced": 0.1} if policy.weights_heads else {}
        values = {"heads": 0.05, "advanced": 0.0, "extra_energy": 1.0} | usual | routing.stated()
        return cls(
            round_s=values["round"],
            heads=values["heads"],
            advanced=values["advanced"],
            extra_energy=values["extra_energy"],
            weights_heads=policy.weights_heads,
            count_electronics=bool(routing.count_electronics) and not policy.fuses,
            link_up=links.get("up", 1.0),
            pdr=links.get("pdr", 1.0),
            retries=routing.retries,
        )

    @property
    def is_lossy(self) -> bool:
        """Whether a message can be lost on its way."""
        return self.pdr < 1 or self.link_up < 1

    @property
    def epochs(self) -> tuple[int, int]:
        """The rounds in which a usual node is a head once, and those for an advanced one."""
        extra = self.extra_energy if self.weights_heads else 0.0
        chance = self.heads / (1 + extra * self.advanced)
        usual, advanced = (math.floor(1 / p + 0.5) for p in (chance, chance * (1 + extra)))
        return usual, max(advanced, 1)


def check_without_rounds(network: Network, policies: Sequence[RoutingPolicy]) -> None:
    """Refuse whatever needs rounds, in a network that has none."""
    needs = [f"the policy {one.name}" for one in policies if one.plans]
    for table, keys in (("routing", _ROUND_KEYS), ("radio", FIRST_ORDER_KEYS)):
        needs += [f"{table}.{key}" for key in keys if key in network.settings.get(table, {})]
    if network.first_order is not None:
        needs.append("the first-order radio")
    if needs:
        raise InputError(f"{needs[0]} is for rounds, and none is stated", _SET_A_ROUND)


def check_rounds(network: Network, policies: Sequence[RoutingPolicy]) -> None:
    """Refuse a network that lacks what rounds need, or has what they cannot follow."""
    if network.first_order is None:
        raise InputError("rounds need the first-order radio", "Give --radio first-order.")
    if not all(one.plans or one.function for one in policies):
        raise InputError(
            "rounds need a policy that plans them",
            f"Give --routing, or policy under [routing]: {_POLICY_NAMES}.",
        )
    if not network.sinks:
        raise InputError("rounds need a sink", "Name one with --sink.")
    if len(network) > MOST_NODES:
        raise LimitError(
            f"rounds are simulated for up to {MOST_NODES:,} nodes", "Study a smaller network."
        )
    _check_sizes(network.first_order, network.routing.stated()["round"])
    is_node = network.roles != SINK
    lacking = {
        "position": (~network.placed, "Give it one: distance sets the price of a message."),
        "battery": (is_node & ~on_batteries(network), "Give each one, as in --battery '0.5 J'."),
    }
    for what, (nodes, remedy) in lacking.items():
        if nodes.any():
            name = quoted(network.names[nodes][0])
            raise InputError(f"in rounds every node needs a {what}, and {name} has none", remedy)
    for what in _foreign(network):
        raise InputError(f"rounds cannot be simulated with {what}", "Leave one of the two out.")


def _check_sizes(radio: FirstOrderRadio, round_s: float) -> None:
    if not _LEAST_ROUND_S <= round_s <= _MOST_ROUND_S:
        cause = f"{round_s:g} s is out of range"
        raise InputError(cause, "Give 1 µs to 1 year.", place="routing.round")
    for key in ("electronics", "amplifier", "far_amplifier", "aggregation"):
        if (joules := getattr(radio, key)) > _MOST_JOULES_A_BIT:
            remedy = "Give up to 1 mJ, with its unit, as in '50 nJ' or '100 pJ'."
            raise InputError(f"{joules:g} J is too much for a bit", remedy, place=f"radio.{key}")


def _foreign(network: Network) -> Iterator[str]:
    """Yield the features that have no meaning in rounds."""
    requirement = network.requirement
    features = {
        "[maintenance]": "maintenance" in network.settings,
        "solar panels": is_solar(network),
        "a calibration": network.calibration is not None,
        "a requirement on delivery": requirement.delivery is not None,
        "design rules": network.rules is not None,
        "a hop limit": requirement.max_hops is not None,
        "a requirement on clusters of links": requirement.kind in {"cluster", "connect"},
        "live = 'connected'": requirement.live == "connected",
        "a life of links": "life" in network.defaults.get("link", {}),
        "a date as a cell's charge": bool((today.charges(network).in_use > 0).any()),
    }
    yield from (what for what, is_stated in features.items() if is_stated)


def rounds_notes(network: Network) -> list[Note]:
    """Warn of what is stated, and has no effect in rounds."""
    if not network.in_rounds:
        return []
    idle = [key for key in _IDLE_NODE_KEYS if is_set(network.node_values(key)).any()]
    of_radio = network.settings.get("radio", {}).keys() - {"preset", "packet_size"}
    idle += [f"radio.{key}" for key in sorted(of_radio - {*FIRST_ORDER_KEYS})]
    idle += [f"a link's own {key}" for key in _LINK_KEYS if network.links.given(key).any()]
    stated = network.defaults.get("link", {})
    idle += [
        f"a link's {k}" for k in _IDLE_LINK_KEYS if k in stated or network.links.given(k).any()
    ]
    if (on_batteries(network) & (network.roles == SINK)).any():
        idle.append("a sink's battery")
    said = "In rounds a message costs by its distance alone, so {key} {has|have} no effect: {}."
    notes = noted("warning", len(idle), said, listed(idle, 6))
    said = "In rounds every node reports and may relay: so {does|do} {leaf or relay node} here."
    special = (network.roles == LEAF) | ((network.roles != SINK) & ~network.senses)
    notes += noted("warning", special.sum(), said)
    said = (
        "In rounds any node reaches any other, so {recorded link} {is|are} not used. "
        "[defaults.link] up and pdr hold for every pair."
    )
    return notes + noted("warning", (network.link_values("derived") != 1).sum(), said)
