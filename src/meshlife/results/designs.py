"""A network's figures as one design among others, and the results of `compare` and `sweep`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NotRequired

from typing_extensions import TypedDict

from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number, Unbounded
from meshlife.model.notes import Guess
from meshlife.results.budget import TotalOutlay, VisitOutlay, YearOutlay
from meshlife.results.facts import NetworkFacts, Provenance
from meshlife.results.layouts import LayoutFigures
from meshlife.results.nodes import SomeNodes
from meshlife.results.plausible import Doubt, Plausible, PlausibleFigures
from meshlife.results.publishing import Publishable
from meshlife.results.requirements import RequirementFigures
from meshlife.results.rounds import RoundsFigures, RoundsGain
from meshlife.results.sun import SunFigures
from meshlife.results.verdict import Verdict


class DesignDelivery(TypedDict):
    """The share of all reports that arrive at each time, or a gain in it."""

    share: tuple[Estimate, ...]
    at_start: NotRequired[Estimate]  # where the life is invented, on which later times rest


@dataclass(frozen=True)
class Gain:
    """A design's figures less those of the first. `mttf_s` is None if either has no bound."""

    works: tuple[Estimate, ...]
    cut_off: tuple[Estimate, ...]
    mttf_s: Estimate | None
    availability: Estimate | None = None  # if both are visited or have solar nodes
    delivery: DesignDelivery | None = None  # if both have one
    rounds: RoundsGain | None = None  # if both run in rounds


@dataclass(frozen=True, kw_only=True)
class PlausibleDesign(PlausibleFigures):
    """A design's plausible ranges, and how it fares on the same draws against another.

    That other is the first design of a comparison, or the best point of a sweep, and has None here.
    """

    verdict: Verdict | None
    life_ratio: Plausible | None  # its mean life over the other's, if the verdict is about that


@dataclass(frozen=True, kw_only=True)
class PlausibleRanking:
    """Whether the design that is best as stated stays so across the unsure inputs.

    Designs are ranked by one `figure`: "mttf_s", "availability", or "works" or "delivery" at
    `times_s[time_index]`. If the best is beaten in only some draws, the `inputs` have their shares
    in deciding that, and else their shares of the spread of its figure.
    """

    figure: str
    time_index: int | None
    best: int  # a place in `designs`
    stays_best: float  # the share of the draws in which no design beats it beyond noise
    rival: int | None  # the design that beats it most often
    inputs: tuple[Doubt, ...]
    members: int  # the draws
    runs: int  # the lives of each design in each


@dataclass(frozen=True, kw_only=True)
class Design:
    """One network's figures, with the meanings that they have in an assessment."""

    name: str
    network: NetworkFacts
    requirement: dict[str, Any]
    works: tuple[Estimate, ...]
    fails: tuple[Estimate, ...]
    cut_off: tuple[Estimate, ...]
    mttf_s: Estimate
    b10_s: Estimate
    median_s: Estimate
    first_cut_off_s: Estimate | None  # None over many layouts
    gain: Gain | None
    delivery: DesignDelivery | None = None  # where an assessment has one
    plausible: PlausibleDesign | None = None  # in `compare` and `sweep`, if an input is unsure
    requirements: tuple[RequirementFigures, ...] = ()  # the named ones, in `compare` and `sweep`
    rounds: RoundsFigures | None = None  # if it runs in rounds
    layouts: LayoutFigures | None = None  # if the figures are over many layouts


@dataclass(frozen=True, kw_only=True)
class MaintenanceFigures:
    """What visits achieve and cost, in the long run or, with a `horizon_s`, up to that time."""

    every_s: Unbounded
    cells_below: Number
    horizon_s: float | None
    availability: Estimate  # the share of the time in which the requirement holds
    before_visit: Estimate  # the chance that it holds when a visit comes
    nodes_per_visit: Estimate
    cells_per_visit: Estimate | None  # beside those that come in new nodes; None without batteries
    lowest: Estimate | None = None  # the worst chance before any one of the early visits
    lowest_at_s: float | None = None
    outlasted: Number = 0.0  # the share of simulated lives that were given up before any outage
    # The budget, which only an assessment with prices, a day or a `spares_chance` has.
    schedule: tuple[VisitOutlay, ...] = ()
    years: tuple[YearOutlay, ...] = ()
    total: TotalOutlay | None = None


@dataclass(frozen=True, kw_only=True)
class MaintainedDesign(Design):
    """A design that is visited. Its life figures are the time to the first outage."""

    maintenance: MaintenanceFigures


@dataclass(frozen=True, kw_only=True)
class SolarDesign(Design):
    """A design with solar nodes. Its life figures are the time to the first outage."""

    sun: SunFigures


AnyDesign = MaintainedDesign | SolarDesign | Design


def availability_of(design: Design) -> Estimate | None:
    """Return the share of the time in which a design works, if its outages end."""
    if isinstance(design, MaintainedDesign):
        return design.maintenance.availability
    return design.sun.availability if isinstance(design, SolarDesign) else None


@dataclass(frozen=True, kw_only=True)
class MapFigures:
    """What a design's links alone tell, whatever the lives. Sinks are no single points here."""

    cut_off: SomeNodes  # sensing nodes with no path even while all else works
    single_points: SomeNodes  # those that strand most come first
    most_stranded: int  # by the first of those
    stranded: int  # the nodes that some single point would cut off
    on_one_sink: int  # the nodes that the failure of some one sink would cut off
    added: SomeNodes  # single points that the first design lacks, by id
    removed: SomeNodes  # single points of the first design that this one lacks


@dataclass(frozen=True, kw_only=True)
class FlatCell:
    """The cell that is flat first, with the meanings of an assessment's `replace_first`."""

    name: str
    battery_b10_s: Estimate
    replace_s: Unbounded


@dataclass(frozen=True, kw_only=True)
class Unrounded:
    """A design's figures if its required share were not rounded up to whole nodes.

    90% of 19 nodes is 17.1, so these lie nine tenths of the way from the figures for 18 to those
    for 17.
    """

    works: tuple[Estimate, ...]
    mttf_s: Estimate
    availability: Estimate | None


class ComparisonProvenance(Provenance):
    """The provenance of the first design, and the digest of every design's files."""

    inputs_sha256: list[str | None]


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Publishable):
    """Designs side by side: the result of `compare`. Each but the first has its `gain` over it."""

    kind: ClassVar[str] = "compare"

    times_s: tuple[Unbounded, ...]
    ages: bool
    invented_life: bool
    designs: tuple[AnyDesign, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: ComparisonProvenance
    charts: tuple[Chart, ...]
    guesses: tuple[Guess, ...] = ()
    times_asked: bool = False
    plausible: PlausibleRanking | None = None
    # Each of these has an entry for every design, or is empty.
    maps: tuple[MapFigures, ...] = ()
    first_flat: tuple[FlatCell | None, ...] = ()
    unrounded: tuple[Unrounded, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Publishable):
    """The result of `sweep`: `designs[i]` is the network with the values `points[i]`."""

    kind: ClassVar[str] = "sweep"

    times_s: tuple[Unbounded, ...]
    ages: bool
    invented_life: bool
    points: tuple[dict[str, str], ...]
    designs: tuple[AnyDesign, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
    charts: tuple[Chart, ...]
    guesses: tuple[Guess, ...] = ()
    times_asked: bool = False
    plausible: PlausibleRanking | None = None
    # Each of these has an entry for every design, or is empty.
    maps: tuple[MapFigures, ...] = ()
    first_flat: tuple[FlatCell | None, ...] = ()
    unrounded: tuple[Unrounded, ...] = ()
