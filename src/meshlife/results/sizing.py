"""The result of `improve` for solar nodes: the size of each one's panel and cell."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from typing_extensions import TypedDict

from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.notes import Guess, interruptions
from meshlife.results.facts import NetworkFacts, Provenance
from meshlife.results.plan import Proposal, Verdict
from meshlife.results.sun import SunFigures

#: What keeps a target out of reach: parts that fail whatever the weather, or the weather itself.
Limit = Literal["failures", "weather"]


class SizingGoal(TypedDict):
    """What a sizing makes as small as it can."""

    figure: Literal["cost"]


class SizingTarget(TypedDict):
    """Whether the plan holds the least availability, `value`."""

    figure: Literal["availability"]
    value: float
    stated: bool  # or else it is the default
    verdict: Verdict
    reached: Estimate
    met_before: bool  # by the boxes as they are
    ceiling: Estimate  # the availability if no box were ever dark
    limit: Limit | None
    aim: float  # what the boxes were sized for: `value`, unless there is a limit


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The prices in use. `assumed` names those that were not stated."""

    panel_per_watt: float
    cell_per_watt_hour: float
    assumed: tuple[str, ...]


@dataclass(frozen=True)
class Box:
    """A panel's rating and a battery, with what they cost and the hours a year that it is dark."""

    panel_W: float
    battery: str
    battery_J: float
    cost: float
    dark_hours: Estimate


@dataclass(frozen=True)
class SizedNode:
    """A solar node, with its mean load."""

    id: str
    name: str
    power_W: float
    before: Box
    after: Box


@dataclass(frozen=True, kw_only=True)
class Resize:
    """A node that gets another panel or battery, and the cost of the two that it then has."""

    kind: Literal["resize"]
    id: str
    name: str
    values: dict[str, str]  # the `panel` and the `battery`, as a scenario spells them
    cost: float


@dataclass(frozen=True, kw_only=True)
class SizedDesign:
    """What all the panels and cells cost, and how the network fares with them."""

    cost: float
    sun: SunFigures
    #: The availability with LTO cells of the same energy. None unless frost stops these ones.
    with_lto: Estimate | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SizingPlan(Proposal):
    """The cheapest panels and cells that hold a target: the result of `improve` for solar nodes.

    `to_network()` is the network with those sizes, and `save("plan.toml")` writes its scenario.
    """

    goal: SizingGoal
    target: SizingTarget
    prices: Prices
    before: SizedDesign
    after: SizedDesign
    changes: tuple[Resize, ...]
    boxes: tuple[SizedNode, ...]  # of all solar nodes, changed or not
    network: NetworkFacts
    requirement: dict[str, Any]
    guesses: tuple[Guess, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
    charts: tuple[Chart, ...]

    def _preface(self) -> Iterable[str]:
        yield "The network with the panels and cells that meshlife improve proposed."
        yield from interruptions(self.warnings)
