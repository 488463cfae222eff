"""What a user allows to change, how much of it, and at what cost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from meshlife.analysis.improve.moves import Catalogue
from meshlife.model import costs as cost_table
from meshlife.model import radio
from meshlife.model.columns import is_set
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.keys import NODE_KEYS
from meshlife.model.network import LEAF, Network
from meshlife.model.units import parse_count

Assignments = Mapping[str, Any] | Iterable[str] | str

FLAGS = {"relay": "--add-relays", "sink": "--add-sinks", "upgrade": "--upgrade"}
FLAGS["link"] = "--add-links"
UPGRADES = ("life", "up", "battery", "report_every")
BEST_FEW = 5
MOST_UNASKED = 20  # changes, if only a target or a budget limits them
MOST_CHANGES = 200

_WIRED = ("gml", "graphml", "sndlib", "relnet")
ONE_COORDINATOR = ("zigbee2mqtt", "zigbee2mqtt_dot", "zha")


@dataclass(frozen=True)
class Limits:
    """The most changes of each kind and in all, and the most that they may cost."""

    counts: Mapping[str, int]
    total: int
    budget: float = math.inf

    def allow(self, catalogue: Catalogue, choice: Iterable[int]) -> bool:
        """Return whether these moves lie within the limits."""
        choice = list(choice)
        if len(choice) > self.total or catalogue.cost(choice) > self.budget * (1 + 1e-12):
            return False
        kinds = Counter(catalogue.moves[move].kind for move in choice)
        return all(count <= self.counts[kind] for kind, count in kinds.items())

    def check_budget(self, catalogue: Catalogue) -> None:
        """Refuse a budget that buys nothing, lest it seem that no change would help."""
        cheapest = min((move.cost or 0.0 for move in catalogue.moves), default=0.0)
        if cheapest > self.budget * (1 + 1e-12):
            raise InputError(
                f"{self.budget:,.10g} buys nothing: the cheapest change costs {cheapest:,.10g}",
                "Raise it, or give a cheaper kind of change a --cost.",
                place="--budget",
            )


@dataclass(frozen=True)
class Request:
    """The checked arguments of `improve` that concern the moves."""

    limits: Limits
    costs: Mapping[str, float]
    upgrades: Mapping[str, Any]  # parsed node keys; each is a move of its own
    asked: bool  # whether the user named the kinds of move

    @classmethod
    def of(
        cls,
        network: Network,
        counts: Mapping[str, int | None],
        *,
        upgrade_to: Assignments,
        costs: Assignments,
        budget: float | str | None,
        has_sites: bool,
        has_target: bool,
    ) -> Request:
        """Check the arguments, and choose the kinds of move if none is named."""
        with located(file=network.origin.path):
            prices = cost_table.parsed(network.settings.get("costs", {}))
        prices |= cost_table.parsed(assignments(costs, "--cost", "relay=40"), "--cost ")
        with located(place="--budget"):
            most = math.inf if budget is None else cost_table.parse_cost(budget)
        upgrades, given = _upgrades(upgrade_to), _counts(counts)
        priced = {key.removesuffix("_per_km") for key in prices}
        by_cost = budget is not None or (has_target and bool(prices))
        asked, total = bool(given), sum(given.values())
        if not asked:
            total = MOST_UNASKED if has_target or by_cost else BEST_FEW
            kinds = _usual_kinds(network, upgrades=bool(upgrades), has_sites=has_sites)
            if by_cost:
                kinds = sorted(priced) or kinds
                total = MOST_CHANGES if budget is not None else total
            # One more gateway is advice. Five, at no stated price, are not.
            given = {kind: 1 if kind == "sink" and not by_cost else total for kind in kinds}
        if by_cost and (lacking := [kind for kind in given if given[kind] and kind not in priced]):
            raise InputError(
                f"plans are compared by cost, and nothing says what one {lacking[0]} costs",
                f"Add --cost {lacking[0]}=AMOUNT, or a [costs] table.",
            )
        if upgrades and "upgrade" not in given:
            raise InputError("no upgrade is allowed", "Add --upgrade N.", place="--upgrade-to")
        return cls(Limits(given, total, most), prices, upgrades, asked)


def assignments(given: Assignments, flag: str, example: str) -> dict[str, Any]:
    """Return a mapping, or texts of the form KEY=VALUE, as a dictionary."""
    if isinstance(given, Mapping):
        return dict(given)
    found: dict[str, Any] = {}
    for text in [given] if isinstance(given, str) else given:
        key, equals, value = (part.strip() for part in str(text).partition("="))
        if not equals:
            raise InputError(
                f"{quoted(text)} is not KEY=VALUE", f"Write, say, {example}.", place=flag
            )
        if (key := key.replace("-", "_")) in found:
            raise InputError(f"{quoted(key)} is given twice", "Keep one value.", place=flag)
        found[key] = value
    return found


def links_by_position(network: Network) -> bool:
    """Return whether a new node's position tells its links."""
    reach = radio.makes_links(network) or is_set(network.node_values("range")).any()
    return bool(reach and network.placed.any())


def _counts(counts: Mapping[str, int | None]) -> dict[str, int]:
    given = {}
    for kind, count in counts.items():
        if count is not None:
            with located(place=FLAGS[kind]):
                given[kind] = parse_count(count)
                if given[kind] > MOST_CHANGES:
                    raise InputError(
                        f"{given[kind]:,} changes are more than one search can weigh",
                        f"Ask for at most {MOST_CHANGES}, and go on from the plan that gives.",
                    )
    return given


def _upgrades(given: Assignments) -> dict[str, Any]:
    values = assignments(given, "--upgrade-to", "battery=mains")
    with located(place="--upgrade-to"):
        check_keys(values, UPGRADES, "upgrade")
        return {key: NODE_KEYS[key].parse(value) for key, value in values.items()}


def _usual_kinds(network: Network, *, upgrades: bool, has_sites: bool) -> list[str]:
    """Return the moves that make sense for this kind of input."""
    if has_sites:
        return ["relay", *["upgrade"] * upgrades]
    if upgrades:
        return ["upgrade"]
    cells = ["upgrade"] * has_batteries(network)
    if links_by_position(network):
        sinks = bool(network.sinks) and network.origin.format not in ONE_COORDINATOR
        return ["relay", *["sink"] * sinks, *cells]
    heard = any(network.links.given(key).any() for key in ("pdr", "lqi"))
    if heard or cells or network.origin.leaves_rejoin or (network.roles == LEAF).any():
        return ["relay", *cells]
    return ["link"] if network.origin.format in _WIRED else ["relay", "link"]
