"""What every question about a network checks and settles first."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from meshlife.engines.problem import settled_requirement
from meshlife.model.columns import is_set
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.requirement import Requirement
from meshlife.model.units import to_si

INVENTED_LIFE = "exponential(10 years)"

RequirementLike = Requirement | Mapping[str, Any] | str
Times = Iterable[float | str] | float | str


def checked(network: Network) -> Network:
    """Return the argument, if it is a network."""
    if not isinstance(network, Network):
        raise InputError(
            f"{quoted(network)} is not a Network",
            "Make one with meshlife.read(path) or Network.from_networkx(graph).",
        )
    return network


def prepared(network: Network, require: RequirementLike | None = None) -> Network:
    """Return a network that the engines can take, with its requirement settled.

    If nothing is said of failures, the nodes get INVENTED_LIFE: ask `says_nothing_of_failure`
    first, and tell the user.
    """
    with located(file=checked(network).origin.path):
        _check_links(network)
    if require is not None:
        network = network.with_requirement(require)
    if says_nothing_of_failure(network):
        network = network.with_defaults(node={"life": INVENTED_LIFE})
    return replace(network, requirement=settled_requirement(network))


def says_nothing_of_failure(network: Network) -> bool:
    """Return whether no part has an `up`, a `life` or a battery."""
    stated = any(
        columns.given(key).any() or any(key in scope for scope in network.defaults.values())
        for columns in (network.nodes, network.links)
        for key in ("up", "life")
    )
    shocks = any(shock.up < 1 or shock.life.name != "never" for shock in network.shocks)
    return not (stated or shocks or has_batteries(network))


def _check_links(network: Network) -> None:
    by_position = "radio" in network.settings or is_set(network.node_values("range")).any()
    if len(network.ends) or len(network) == 1 or (by_position and network.placed.any()):
        return
    if "pdr" in network.links.arrays:
        return  # all links were measured as too weak: the answer is that, and the notes say why
    if network.placed.any():
        raise InputError(
            "the nodes have positions, but there are no links and no range",
            "Add the distance that a radio bridges, as in --range 8m, or name one with --radio.",
        )
    raise InputError(
        "there are no links and no positions",
        "Give a file of links as well, or add x and y to the nodes and give --range.",
    )


def times_of(at: Times) -> tuple[float, ...]:
    """Return one time or several, given as seconds or as text with a unit, in seconds."""
    given = list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    # A comma after a unit parts two times. One after a digit may mark decimals, and is refused.
    lists = (re.split(r"(?<=[A-Za-z]) *,", t) if isinstance(t, str) else [t] for t in given)
    with located(place="--at"):
        return tuple(to_si(time, "time") for times in lists for time in times)
