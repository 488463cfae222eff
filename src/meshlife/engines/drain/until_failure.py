"""Lives that end when the requirement first fails, for callers that ask nothing of the rest."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.records import Mesh, RouteRules
from meshlife.engines.drain.traffic import ParentPlan
from meshlife.model.arrays import Bools
from meshlife.model.policies import RoutingPolicy


@dataclass(frozen=True, eq=False)
class _UntilFailure(Drain):
    """A life ends once fewer than `needed` of the `counted` nodes reach. No later death comes.

    Where clusters decide, it ends once fewer are alive, which may be after the failure.
    """

    counted: Bools = field(kw_only=True)
    needed: int = field(kw_only=True)

    def prepare(
        self, policy: RoutingPolicy, plan: ParentPlan | None, *, one_step: bool = False
    ) -> tuple[Mesh, RouteRules]:
        mesh, rules = super().prepare(policy, plan, one_step=one_step)
        mesh.nodes["counts"] = self.counted
        if self.problem.on_clusters:
            return mesh, rules._replace(least_living=self.needed)
        return mesh, rules._replace(least_reaching=self.needed)

    def suits_lanes(self, policy: RoutingPolicy) -> bool:
        return False


def until_failure(drain: Drain, policy: RoutingPolicy) -> Drain:
    """Return the fastest drain with the same lives of the network, and the same first loads.

    Its nodes may be in another order.
    """
    if policy.function is not None:
        return drain
    packed = drain.packed
    problem, criterion = packed.problem, packed.problem.criterion
    if not packed.is_packed or packed.suits_lanes(policy):
        return packed
    if criterion.kind in {"at_least", "cluster"}:
        counted, needed = problem.senses, criterion.count
    elif criterion.kind in {"reach", "connect"}:
        counted, needed = criterion.terminals, int(criterion.terminals.sum())
    else:
        return packed
    given = {one.name: getattr(packed, one.name) for one in fields(packed)}
    return _UntilFailure(**given, counted=counted, needed=needed)
