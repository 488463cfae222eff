"""What a sizing is asked for: the target and the prices, and what it cannot be combined with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from meshlife.analysis.improve.goals import Target
from meshlife.model.errors import InputError, blamed, check_keys, located
from meshlife.model.network import Network
from meshlife.model.targets import target_assignments
from meshlife.model.units import Assignments, parse_assignments, parse_probability
from meshlife.results.sizing import Prices

USUAL_TARGET = 0.999
USUAL_PRICES = {"panel_per_watt": 2.0, "cell_per_watt_hour": 0.5}

_COMPARE = "Make the change in a copy of the file, and weigh the two with 'meshlife compare'."
_REMEDIES = {
    "--visits": "Weigh some intervals with 'meshlife sweep' over maintenance.every, or two files "
    "with 'meshlife compare'.",
    "--remove": "Leave a relay out of a copy of the file, and weigh the two with 'meshlife "
    "compare'. A relay that nothing needs gets the smallest box here.",
    **dict.fromkeys(
        ("--add-relays", "--add-sinks", "--sites", "--within"),
        "Find the sites in a copy of the file that has no 'panel' and no 'battery'. Then add them "
        "to this one, and size its boxes.",
    ),
    **dict.fromkeys(
        ("--goal", "--at", "--budget", "--least-gain", "--spare", "exhaustive"),
        "Leave it out, and give the share of the time that the network must work, as in --target "
        "99.9%. 'meshlife compare' gives other figures for designs of your own.",
    ),
}


@dataclass(frozen=True)
class Request:
    """The least availability, and the prices."""

    target: float
    is_stated: bool
    prices: Prices

    @classmethod
    def of(cls, network: Network, target: Target | None, costs: Assignments) -> Request:
        """Check `--target` and `--cost`."""
        least = USUAL_TARGET if target is None else _availability(target)
        return cls(least, target is not None, _prices(network, costs))


def refuse_others(given: Mapping[str, object]) -> None:
    """Refuse the first of these flags that has a value."""
    for flag, value in given.items():
        if value is not None:
            raise InputError(
                "with solar nodes, improve only sizes their panels and cells",
                _REMEDIES.get(flag, _COMPARE),
                place=flag,
            )


def _availability(target: Target) -> float:
    with located(place="--target"):
        stated = target_assignments(target, "availability")
        try:
            if list(stated) != ["availability"]:
                raise InputError("solar nodes are sized for their availability alone", "")
            least = parse_probability(stated["availability"])
            if not 0 < least < 1:
                raise InputError(f"a target of {least:.0%} cannot be aimed at", "")
        except InputError as error:
            error.remedy = "Give the share of the time that the network must work, such as 99.9%."
            raise
    return least


def _prices(network: Network, given: Assignments) -> Prices:
    with located(place="--cost"):
        pairs = parse_assignments(given, "panel_per_watt=2", once=True)
        flags = {str(key).replace("-", "_"): amount for key, amount in pairs}
        check_keys(flags, USUAL_PRICES, "cost of a solar box")
    for key, amount in flags.items():
        with blamed(f"--cost {key}"):
            network = network.with_settings("costs", **{key: amount})
    stated = {key: price for key, price in network.costs.stated().items() if key in USUAL_PRICES}
    if free := [key for key, price in stated.items() if price == 0]:
        raise InputError(f"{free[0]} is 0, so no size is the cheapest", "Give a price above 0.")
    prices = USUAL_PRICES | stated
    return Prices(
        panel_per_watt=prices["panel_per_watt"],
        cell_per_watt_hour=prices["cell_per_watt_hour"],
        assumed=tuple(key for key in USUAL_PRICES if key not in stated),
    )
