"""What a user allows to change, how much of it, and at what cost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from meshlife.analysis.improve.goals import Aim
from meshlife.analysis.improve.moves import Catalogue
from meshlife.analysis.improve.site_paths import terrain_of
from meshlife.analysis.improve.work import BEST_FEW
from meshlife.formats.registry import format_of
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, blamed, check_keys, located
from meshlife.model.keys import NODE_KEYS
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import LEAF, Network
from meshlife.model.settings import Costs, parse_amount
from meshlife.model.units import Assignments, parse_assignments, parse_count

FLAGS = {
    "relay": "--add-relays",
    "sink": "--add-sinks",
    "upgrade": "--upgrade",
    "link": "--add-links",
}
UPGRADES = ("life", "up", "battery", "report_every", "mast")
MOST_UNASKED = 20  # changes, if only a target or a budget limits them
MOST_CHANGES = 200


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
    costs: Costs
    upgrades: Mapping[str, Any]  # parsed node keys; each is a move of its own
    asked: bool  # whether the user named the kinds of move
    counts_delivery: bool = False  # whether lost frames bear on the goal
    raises_masts: bool = False  # whether that is among the upgrades
    masts_alone: bool = False  # whether no other is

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
        aim: Aim,
    ) -> Request:
        """Check the arguments, and choose the kinds of move if none is named."""
        prices = with_prices(network, costs).costs
        with located(place="--budget"):
            most = math.inf if budget is None else parse_amount(budget)
        upgrades, given = _upgrades(upgrade_to), _counts(counts)
        priced = {key.removesuffix("_per_km") for key in prices.stated()} & FLAGS.keys()
        by_cost = budget is not None or (has_target and bool(priced))
        useless = set() if can_relay(network) else {"relay", "link"}
        asked, total = bool(given), sum(given.values())
        over_terrain = terrain_of(network) is not None
        masts_alone = upgrades.keys() == {"mast"} or (aim.single_points and not upgrades)
        _check_aim(network, aim, upgrades, over_terrain=over_terrain)
        if not asked:
            total = MOST_UNASKED if has_target or by_cost else BEST_FEW
            kinds = _usual_kinds(network, upgrades=bool(upgrades), has_sites=has_sites)
            if aim.single_points:  # the question is where a router goes
                kinds = [kind for kind in kinds if kind != "sink"]
            if over_terrain and not (has_sites or by_cost or "upgrade" in kinds):
                kinds, masts_alone = [*kinds, "upgrade"], True
            needs_sinks = aim.spare > 0 or (aim.figure == "delivery" and not can_relay(network))
            if needs_sinks:
                kinds = ["sink", "upgrade"] if upgrades else ["sink"]
            if by_cost:
                kinds = sorted(priced - useless) or kinds
                total = MOST_CHANGES if budget is not None else total
            # One more gateway is advice. Five, at no stated price, are not.
            one_sink = not (by_cost or needs_sinks)
            given = {kind: 1 if kind == "sink" and one_sink else total for kind in kinds}
        if by_cost and (lacking := [kind for kind in given if given[kind] and kind not in priced]):
            raise InputError(
                f"plans are compared by cost, and nothing says what one {lacking[0]} costs",
                f"Add --cost {lacking[0]}=AMOUNT, or a [costs] table.",
            )
        if refused := [kind for kind in given if given[kind] and kind in useless]:
            raise InputError(
                "a LoRaWAN node does not relay, and sends straight to every gateway that hears it",
                "Add gateways, with --add-sinks N.",
                place=FLAGS[refused[0]],
            )
        if upgrades and "upgrade" not in given:
            raise InputError("no upgrade is allowed", "Add --upgrade N.", place="--upgrade-to")
        counts_delivery = aim.figure == "delivery" or network.requirement.delivery is not None
        raises_masts = over_terrain and (not upgrades or "mast" in upgrades)
        if aim.single_points and (upgrades or counts["upgrade"]) and not raises_masts:
            raise InputError(
                "no upgrade but a taller mast over terrain gives a way round a single point",
                "Use --add-relays N or --add-links N, or another --goal.",
                place="--upgrade-to" if upgrades else FLAGS["upgrade"],
            )
        limits = Limits(given, total, most)
        return cls(limits, prices, upgrades, asked, counts_delivery, raises_masts, masts_alone)

    def allows(self, kind: str) -> bool:
        """Return whether any move of this kind may be made."""
        return bool(self.limits.counts.get(kind))


def _check_aim(
    network: Network, aim: Aim, upgrades: Mapping[str, Any], *, over_terrain: bool
) -> None:
    if "mast" in upgrades and not over_terrain:
        raise InputError(
            "a mast changes nothing unless the links follow from terrain",
            "Add --terrain.",
            place="--upgrade-to",
        )
    if aim.single_points and not can_relay(network):
        raise InputError(
            "a LoRaWAN node does not relay, so none is a single point of failure",
            "To outlive the loss of a gateway, use --spare 1.",
            place="--goal",
        )


def _assignments(given: Assignments, example: str) -> dict[str, Any]:
    pairs = parse_assignments(given, example, once=True)
    return {str(key).replace("-", "_"): value for key, value in pairs}


def links_by_position(network: Network) -> bool:
    """Return whether a new node's position tells its links."""
    has_model = network.fit_makes_links or network.radio_makes_links or network.has_range
    return bool(network.placed.any()) and has_model


def can_relay(network: Network) -> bool:
    """Return whether a new router could pass packets on. Under LoRaWAN, no node does."""
    return not is_lorawan(network)


def with_prices(network: Network, given: Assignments) -> Network:
    """Return the network with the costs that are given, over those of the scenario."""
    with located(place="--cost"):
        stated = _assignments(given, "relay=40")
        check_keys(stated, Costs.keys(), "cost")
    for kind, amount in stated.items():
        with blamed(f"--cost {kind}"):
            network = network.with_settings("costs", **{kind: amount})
    return network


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
    with located(place="--upgrade-to"):
        values = _assignments(given, "battery=mains")
        check_keys(values, UPGRADES, "upgrade")
        return {key: NODE_KEYS[key].parse(value) for key, value in values.items()}


def _usual_kinds(network: Network, *, upgrades: bool, has_sites: bool) -> list[str]:
    """Return the moves that make sense for this kind of input."""
    new = "relay" if can_relay(network) else "sink"
    if has_sites:
        return [new, "upgrade"] if upgrades else [new]
    if upgrades:
        return ["upgrade"]
    cells = ["upgrade"] if has_batteries(network) else []
    if not can_relay(network):
        return ["sink", *cells]
    if links_by_position(network):
        more_sinks = network.sinks and not format_of(network).one_coordinator
        return ["relay", "sink", *cells] if more_sinks else ["relay", *cells]
    heard = any(network.links.given(key).any() for key in ("pdr", "lqi"))
    if heard or cells or network.origin.leaves_rejoin or (network.roles == LEAF).any():
        return ["relay", *cells]
    return ["link"] if format_of(network).wired else ["relay", "link"]
