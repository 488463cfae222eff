"""The targets that the cheapest visits must hold, and the prices at which they are judged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from meshlife.analysis.improve.bisection import VisitAim
from meshlife.analysis.improve.goals import Target
from meshlife.analysis.improve.request import with_prices
from meshlife.engines.problem import settled_requirement
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.estimate import Estimate
from meshlife.model.named_requirements import under
from meshlife.model.network import Network
from meshlife.model.requirement import Requirement
from meshlife.model.targets import target_assignments
from meshlife.model.units import Assignments, dimension_of, parse_assignments
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plan import Verdict

_PRICES = {"visit", "node", "cell", "sink"}


@dataclass(frozen=True, eq=False)
class Aim:
    """A settled requirement with its target. The main one has no `name`."""

    name: str | None
    requirement: Requirement
    target: VisitAim

    def outage(self, figures: MaintenanceFigures) -> float:
        """Return the outage as a multiple of what the target allows."""
        reached = self.reached(figures)
        return self.outage_at(reached.low if reached.method == "exact" else reached.value)

    def outage_at(self, share: float) -> float:
        """Return the same for a share of the time in which the requirement holds."""
        return (1 - share) / (1 - self.target.least)

    def reached(self, figures: MaintenanceFigures) -> Estimate:
        """Return the figure that the target is about."""
        return self.target.figure_of(figures)

    def verdict(self, figures: MaintenanceFigures) -> Verdict:
        """Return whether these figures meet the target."""
        return self.target.verdict(self.reached(figures))

    def is_unseen(self, figures: MaintenanceFigures) -> bool:
        """Return whether no run had an outage, but they were too few to show the target."""
        return self.reached(figures).value == 1 and self.verdict(figures) != "met"

    def imposed_on(self, network: Network) -> Network:
        """Return the network with this requirement as its only one."""
        return replace(network, requirement=self.requirement, requirements={})


def priced_for_visits(network: Network, costs: Assignments) -> Network | None:
    """Return the network with these costs, if they are all of upkeep and visits have a price."""
    priced = with_prices(network, costs)
    kinds = {str(kind) for kind, _ in parse_assignments(costs, "visit=2500")}
    return priced if priced.costs.prices_visits and kinds <= _PRICES else None


def is_availability(target: Target | None) -> bool:
    """Return whether a target is a bare share, or names the availability."""
    if target is None or dimension_of(target) == "time":
        return False
    with located(place="--target"):
        return target_assignments(target, "availability").keys() == {"availability"}


def aims_of(network: Network, target: Target | None) -> list[Aim]:
    """Return `target` for the main requirement, which is settled, and those of the named ones."""
    aims = list(_named_aims(network))
    if target is not None or not aims:
        aims.insert(0, Aim(None, network.requirement, VisitAim.parse(target)))
    if any(aim.requirement.delivery is not None for aim in aims):
        raise InputError(
            "a requirement on delivery cannot be combined with visits",
            "Leave 'delivery' out of the requirement to plan the visits.",
            network.origin.path,
        )
    return aims


def _named_aims(network: Network) -> Iterator[Aim]:
    for name, named in network.requirements.items():
        if named.target is None or named.target.is_life:
            continue
        if named.target.value == 1:
            raise InputError(
                "no visits can be shown to hold a target of 100%",
                "Give a share below that, such as 99.9%.",
                network.origin.path,
                place=f"requirement {quoted(name)}",
            )
        at_visit = named.target.figure == "works"
        target = VisitAim("before_visit" if at_visit else "availability", named.target.value)
        yield Aim(name, settled_requirement(under(network, name)), target)


def left_out(network: Network) -> Iterator[str]:
    """Yield a warning for each target that is not held, and for the prices that are missing."""
    for name, named in network.requirements.items():
        if named.target is not None and named.target.is_life:
            yield f"The plan is not held to {named.target} of {quoted(name)}, which is a life."
    needed = ("visit", "node", "cell") if has_batteries(network) else ("visit", "node")
    if missing := [kind for kind in needed if network.costs.of(kind) is None]:
        yield (
            f"Nothing says what a {' or a '.join(missing)} costs, so the plan takes that as free. "
            f"Add --cost {missing[0]}=AMOUNT."
        )
