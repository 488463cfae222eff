"""The results of `improve`: a plan of changes, or a time between visits."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NotRequired

from typing_extensions import TypedDict

from meshlife.formats.writers import as_text
from meshlife.model.charts import Chart
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number, Unbounded
from meshlife.model.network import Network
from meshlife.model.notes import Guess, interruptions
from meshlife.results.base import Result
from meshlife.results.cheapest import CheapestVisits
from meshlife.results.designs import AnyDesign, MaintainedDesign, MaintenanceFigures
from meshlife.results.facts import Provenance
from meshlife.results.nodes import Graph, NodeTable, SomeNodes
from meshlife.results.plausible_plan import PlausiblePlan, PlausibleVisits

MoveKind = Literal["relay", "sink", "upgrade", "link", "remove"]
Weakness = Literal["single_points", "failing_nodes", "failing_sinks", "replayed_links"]
Verdict = Literal["met", "unsure", "missed"]


@dataclass(frozen=True)
class Goal:
    """What a plan is for: "works", "mttf", "b10", "cut_off", "reporting" or "delivery".

    "reporting" counts the sensing nodes that reach. It stands in for "cut_off" where a change bears
    on which nodes live, since a node that dies sooner is cut off less. For a life, `time_s` is when
    the nodes that benefit are counted. A delivery counts without the `spare` sinks missed most.
    With `single_points`, the nodes that outlive the loss of any one router come before the figure.
    """

    figure: str
    time_s: Unbounded
    target: float | None
    spare: int = 0
    single_points: bool = False

    @property
    def is_life(self) -> bool:
        """Whether the figure is a time."""
        return self.figure in {"mttf", "b10"}

    @property
    def is_share(self) -> bool:
        """Whether the figure lies between 0 and 1."""
        return self.figure in {"works", "delivery"}

    def reached_by(self, value: float) -> bool:
        """Return whether a value of the figure meets the target."""
        assert self.target is not None
        slack = 1e-13 * self.target
        if self.figure == "cut_off":
            return value <= self.target + slack
        return value >= self.target - slack

    def verdict(self, estimate: Estimate, caution: float = 1.0) -> Verdict:
        """Return "met", "missed", or "unsure" if the interval times `caution` holds the target."""
        value = estimate.value
        if estimate.method == "exact" or estimate.unbounded:
            return "met" if self.reached_by(value) else "missed"
        ends = (value + caution * (end - value) for end in (estimate.low, estimate.high))
        reached = [self.reached_by(end) for end in ends]
        if all(reached):
            return "met"
        return "unsure" if any(reached) else "missed"


class Benefit(TypedDict):
    """A node that gains by a change, and by how much its `reach` rises, or what `arrives`."""

    id: str
    name: str
    reach_gain: Number


class Topology(TypedDict):
    """What changes do to the map alone, whatever the nodes' lives."""

    connected: SomeNodes  # sensing nodes that had no path, and get one
    secured: SomeNodes  # those that no longer go dark when one of the `bypassed` fails
    bypassed: SomeNodes
    single_points_before: int
    single_points_after: int


class Advice(TypedDict):
    """What the worthwhile steps of a plan achieve without the others."""

    gain: Estimate
    topology: Topology


@dataclass(frozen=True, kw_only=True)
class Change:
    """One step of a plan. Its `gain` is in the goal's figure, on top of the steps before it."""

    kind: MoveKind
    id: str  # of the node; for a link, those of its ends, joined by " - "
    name: str
    position: list[Number] | None  # x, y or longitude, latitude, then any height
    site: str | None  # its id among the user's sites
    beside: str | None  # the id of the node whose neighbours it shares
    ends: list[str] | None
    length_m: float | None
    values: dict[str, Any]  # what an upgrade sets, as a scenario spells it
    neighbours: list[str]  # names of the nearest nodes that a new one has links to
    cost: float | None
    gain: Estimate
    within_noise: bool
    needs_later: bool  # it gains nothing until a later change is made
    benefits: list[Benefit]  # of those who gain most
    benefit_count: int
    worthwhile: bool | None = None  # None only in a result that was saved without it
    topology: Topology | None = None
    ground_m: float | None = None  # over terrain: its height above the sea, at `position`
    mast_m: float | None = None  # and that of the antenna above it, after the change


class TargetReport(TypedDict):
    """Whether a plan meets its target. The keys after `limited_by` are there if it does not."""

    verdict: Verdict
    reached: Estimate
    limited_by: Literal["nodes", "budget", "count", "moves"] | None
    ceiling: NotRequired[Estimate | None]
    dark: NotRequired[SomeNodes]
    single_points: NotRequired[SomeNodes]


class WorstLoss(TypedDict):
    """The share of reports that arrive without the goal's `spare` sinks that are missed most."""

    before: Estimate
    after: Estimate
    sinks: list[str]  # the names of those, after the plan


class SinglePoints(TypedDict):
    """The routers on which others hang: now, and after the worthwhile steps."""

    before: SomeNodes
    after: SomeNodes
    unreached: SomeNodes  # sensing nodes that then have no path at all
    on_likely_links: bool  # links that are more likely down than up are left out


class SiteCounts(TypedDict):
    """The sites whose paths over terrain were traced, and those of them that the search weighed."""

    traced: int
    shortlisted: int


class SearchReport(TypedDict):
    """How far the search went."""

    tried_all: bool
    plans: int
    candidates: dict[str, int]  # by kind of change
    most_changes: int | None
    budget: Unbounded
    method: Literal["exact", "simulated"]
    removing: bool
    fails_outright: bool
    sites: NotRequired[SiteCounts]
    cut_short: NotRequired[Literal["interrupted", "capped"]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Proposal(Result):
    """A result that proposes a changed network."""

    kind: ClassVar[str] = "improve"

    _network: Network | None = None  # None once it has been saved and loaded

    def to_network(self) -> Network:
        """Return the network after the changes, held to the same requirement.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the result was loaded from a file, which does not hold the network, or if its
            upgrades rest on an invented life.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
        >>> meshlife.improve(chain, add_links=1).to_network()
        <Network: 3 nodes, 3 links, 1 sink>
        """
        if self._network is None:
            raise InputError(
                "a saved plan does not hold its network",
                "Save that beside it, with --out plan.toml or save('plan.toml'), and read that.",
                self._origin.path,
            )
        return self._network

    def _scenario(self, folder: str = "") -> str:
        text, notes = as_text(self.to_network(), "scenario", folder)
        return "".join(f"# {line}\n" for line in (*self._preface(), *notes)) + text

    def _preface(self) -> Iterable[str]:
        """Return the comments that open the scenario."""
        return ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Proposal):
    """Changes in the order to make them, with the figures before and after: a result of `improve`.

    `to_network()` is the changed network, and `save("plan.toml")` writes it as a scenario. Both
    hold the best plan found, also where it or some of its changes are not `worthwhile`. So do
    `save("sites.geojson")` and `save("sites.kml")`, which write a point for each changed node.
    """

    _bulky = ("nodes", "graph")

    goal: Goal
    times_s: tuple[Unbounded, ...]
    before: AnyDesign
    after: AnyDesign
    gain: Estimate
    cost: float | None
    changes: tuple[Change, ...]
    target: TargetReport | None
    search: SearchReport
    ages: bool
    invented_life: bool
    geographic: bool
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
    charts: tuple[Chart, ...]
    added: tuple[str, ...]
    nodes: NodeTable
    graph: Graph
    worthwhile: bool | None = None  # None only in a result that was saved without it
    least_gain: float | None = None  # in the goal's figure; None where a target decides instead
    advice: Advice | None = None  # None if no step is worthwhile
    weaknesses: tuple[Weakness, ...] = ()  # of the unchanged network, which other moves may mend
    guesses: tuple[Guess, ...] = ()
    plausible: PlausiblePlan | None = None  # None if no input is unsure
    worst_loss: WorstLoss | None = None  # None unless the goal has `spare` sinks
    single_points: SinglePoints | None = None  # with terrain or walls, or if they are the goal

    def to_network(self) -> Network:
        if self.invented_life and any(change.values.keys() - {"mast"} for change in self.changes):
            raise InputError(
                "the upgrades rest on an invented life, which a scenario would state as fact",
                'Give the real one, as in --node-life "weibull(6 years, 1.5)".',
            )
        return super().to_network()

    def _sites(self, kind: str) -> str:
        from meshlife.formats.writers.sites import sites_text

        check_on_earth(geographic=self.geographic)
        points = [
            (change.position[:2], _properties(step, change))
            for step, change in enumerate(self.changes, 1)
            if change.position is not None
        ]
        return sites_text(points, kind)

    def _preface(self) -> Iterable[str]:
        yield "The network after the changes that meshlife improve proposed."
        yield from interruptions(self.warnings)
        for number, change in enumerate(self.changes, 1):
            mark = "" if change.worthwhile else " (not worthwhile)"
            yield f"{number}. {change.kind} {json.dumps(change.id)}{mark}"


def check_on_earth(*, geographic: bool) -> None:
    """Refuse to put on a map the sites of a network that is not in degrees."""
    if not geographic:
        raise InputError(
            "GeoJSON and KML need latitude and longitude, which the nodes do not have",
            "Use a .csv file (--csv) for the positions of the changes.",
        )


def _properties(step: int, change: Change) -> dict[str, Any]:
    known = {
        "id": change.id,
        "name": change.name,
        "step": step,
        "change": change.kind,
        "site": change.site,
        "ground_m": change.ground_m,
        "mast": None if change.mast_m is None else f"{change.mast_m:g} m",  # as `sites` reads it
        "cost": change.cost,
        "worthwhile": change.worthwhile,
    }
    return {key: value for key, value in known.items() if value is not None}


class VisitGoal(TypedDict):
    """What a plan of visits makes as large as it can."""

    figure: Literal["interval"]


class VisitChange(TypedDict):
    """The time between visits that was found."""

    kind: Literal["visits"]
    every_s: Unbounded
    worthwhile: NotRequired[bool]
    cells_below: NotRequired[Number]  # where prices let the plan choose it


class VisitTarget(TypedDict):
    """Whether the visits hold the least `value` of a figure and, if not, the `limit` in words."""

    figure: Literal["availability", "before_visit"]
    value: Number
    verdict: Verdict
    reached: Estimate
    any_interval: bool  # it held even at the longest interval that was tried
    limit: str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class VisitPlan(Proposal):
    """The longest time between visits that holds a target: the result of `improve(visits=True)`.

    With prices for visits it is the cheapest interval and threshold for cells: see `cheapest`.
    `to_network()` is the network with those visits, and `save("plan.toml")` writes its scenario.
    """

    goal: VisitGoal
    times_s: tuple[Unbounded, ...]
    before: AnyDesign
    after: MaintainedDesign
    changes: tuple[VisitChange, ...]
    target: VisitTarget
    invented_life: bool
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
    charts: tuple[Chart, ...]
    worthwhile: bool | None = None  # whether they hold the target; None if saved without it
    #: Visits that change cells sooner, if they hold the target at a much longer interval.
    better_schedule: MaintenanceFigures | None = None
    guesses: tuple[Guess, ...] = ()
    plausible: PlausibleVisits | None = None  # None if no input is unsure
    cheapest: CheapestVisits | None = None  # None without prices

    def _preface(self) -> Iterable[str]:
        return interruptions(self.warnings)
