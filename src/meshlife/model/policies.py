"""The routing policies, and the facts about each from which the engines choose their method."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from meshlife.model.errors import check_keys

#: A user's own policy: from an `engines.drain.custom.State` to each node's parents or, in
#: rounds, from an `engines.rounds.scheme.Round`.
PolicyFunction = Callable[..., Any]
#: What `routing=` takes: a policy's name, names with commas, a function, or a list of these.
RoutingLike = str | PolicyFunction | Iterable[str | PolicyFunction] | None


@dataclass(frozen=True)
class RoutingPolicy:
    """How nodes choose their routes, and what they do when one breaks."""

    name: str
    description: str  # completes "Routing is NAME: ..."; empty for a user's function
    repairs: bool = False  # routes are found anew at each failure
    by_hops: bool = False  # the best route has the fewest hops, not expected transmissions
    splits: bool = False  # traffic is shared among all the parents one hop nearer, by charge
    floods: bool = False  # there are no routes: every router repeats every packet
    function: PolicyFunction | None = None  # asked for the parents, in place of all the above
    # Of the policies for rounds:
    plans: bool = False  # it plans each round
    fuses: bool = True  # a node sends all that it has received as one message
    elects: bool = False  # heads are chosen, with some chance in it
    weights_heads: bool = False  # nodes that start with more energy lead more often
    source: str = ""  # the paper that it is after

    def __post_init__(self) -> None:
        has_own_rule = self.floods or self.function is not None
        if has_own_rule and (self.repairs or self.splits):
            raise ValueError(f"{self.name}: a flood or a function has no routes to repair or split")
        if self.splits and not (self.repairs and self.by_hops):
            raise ValueError(
                f"{self.name}: traffic is split only by hops, and anew at each failure"
            )

    @property
    def is_static(self) -> bool:
        """Whether the first routes are kept for good, so that a break cuts off all behind it."""
        return not (self.repairs or self.floods or self.function is not None)


POLICIES = {
    policy.name: policy
    for policy in (
        RoutingPolicy(
            "min_etx", "routes of the fewest expected transmissions, repaired at once", repairs=True
        ),
        RoutingPolicy(
            "min_hop", "routes of the fewest hops, repaired at once", repairs=True, by_hops=True
        ),
        RoutingPolicy("fixed", "the first routes, never repaired"),
        RoutingPolicy(
            "balanced",
            "traffic split by charge over the parents one hop nearer, anew at each death",
            repairs=True,
            by_hops=True,
            splits=True,
        ),
        RoutingPolicy("flood", "every router repeats every packet once", by_hops=True, floods=True),
    )
}
_HEINZELMAN = "Heinzelman, Chandrakasan and Balakrishnan (2000)"
ROUND_POLICIES = {
    policy.name: policy
    for policy in (
        RoutingPolicy(
            "direct", "each node sends straight to the sink", plans=True, source=_HEINZELMAN
        ),
        RoutingPolicy(
            "min_energy",
            "paths of the least amplifier energy, unfused",
            plans=True,
            fuses=False,
            source=_HEINZELMAN,
        ),
        RoutingPolicy(
            "static_clusters",
            "clusters that are chosen once",
            plans=True,
            elects=True,
            source=_HEINZELMAN,
        ),
        RoutingPolicy(
            "leach",
            "clusters whose heads rotate at random",
            plans=True,
            elects=True,
            source=_HEINZELMAN,
        ),
        RoutingPolicy(
            "sep",
            "LEACH in which advanced nodes lead more often",
            plans=True,
            elects=True,
            weights_heads=True,
            source="Smaragdakis, Matta and Bestavros (2004)",
        ),
        RoutingPolicy(
            "pegasis",
            "one greedy chain, whose leader rotates",
            plans=True,
            source="Lindsey and Raghavendra (2002)",
        ),
    )
}
ALL_POLICIES = POLICIES | ROUND_POLICIES


def parse_policies(given: RoutingLike) -> list[RoutingPolicy]:
    """Return the policies that a `routing=` argument lists, each once.

    >>> [policy.name for policy in parse_policies("fixed, flood, fixed")]
    ['fixed', 'flood']
    """
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",") if name.strip()]
    listed = [given] if callable(given) else given or ()
    return list(dict.fromkeys(map(_policy, listed)))


def _policy(given: str | PolicyFunction) -> RoutingPolicy:
    if callable(given):
        return RoutingPolicy(getattr(given, "__name__", "function"), "", function=given)
    check_keys([str(given)], ALL_POLICIES, "routing policy")
    return ALL_POLICIES[str(given)]
