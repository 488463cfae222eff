"""What a sweep starts from: files or a `Network`, and the routing of all its points."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from meshlife.analysis.read import amended, read
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.policies import RoutingLike, parse_policies


def source_of(
    first: str | os.PathLike[str] | Network, more: Sequence[str | os.PathLike[str]]
) -> Callable[..., Network]:
    """Return what makes the network of a point, from the keyword arguments of `read`."""
    if isinstance(first, Network) and not more:
        return partial(amended, first)
    return partial(read, *map(_path, (first, *more)))


def _path(given: object) -> str | os.PathLike[str]:
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"sweep takes files or one Network, and was given {quoted(given)}",
            "To set several networks side by side, use meshlife.compare.",
        )
    return given


def one_policy(routing: RoutingLike, varied: Iterable[str]) -> RoutingLike:
    """Return the routing of every point. Refuse several, and one that would hide a varied key."""
    if isinstance(routing, Iterator):
        routing = list(routing)
    policies = parse_policies(routing)
    if len(policies) > 1:
        raise InputError(
            "a sweep follows one policy at each point",
            "Give one, or vary them: routing.policy=min_hop,min_etx.",
            place="routing",
        )
    if policies and "routing.policy" in varied:
        raise InputError(
            "it would take the place of every routing.policy that is varied",
            "Leave one of the two out.",
            place="routing",
        )
    return routing
