"""How a network fares against each of its named requirements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Unbounded
from meshlife.results.facts import NetworkFacts
from meshlife.results.nodes import ExposedNode, SomeNodes
from meshlife.results.plausible import Plausible, PlausibleFigures


@dataclass(frozen=True, kw_only=True)
class JudgedTarget:
    """The target of a named requirement, and whether it is met.

    The `verdict` is for the inputs as stated, and is "unsure" if the interval of `found` holds the
    target, or if it rests on an invented life. Where inputs are unsure,
    a pass is a plain one only if `holds_across_range` too.
    """

    figure: str  # "availability", "works", "mttf" or "b10"
    least: float  # a share, or seconds
    time_s: Unbounded | None  # at which "works" counts: the last of the result's times
    found: Estimate
    verdict: Literal["met", "missed", "unsure"]
    plausible: Plausible | None = None  # the range of that figure
    holds_in: float | None = None  # the share of the plausible cases that meet the target
    holds_across_range: bool | None = None  # even at its low end; None if no input is unsure


@dataclass(frozen=True, kw_only=True)
class RequirementFigures:
    """One named requirement's figures, with the meanings that they have in an assessment."""

    name: str
    requirement: dict[str, Any]  # as settled
    network: NetworkFacts  # `sensing` is the number of nodes that it counts
    works: tuple[Estimate, ...]
    fails: tuple[Estimate, ...]
    mttf_s: Estimate | None
    b10_s: Estimate | None
    median_s: Estimate | None
    availability: Estimate | None  # with visits or solar nodes
    target: JudgedTarget | None
    cut_off_already: SomeNodes  # of the nodes that it counts
    causes_time_s: Unbounded  # the one of the result's times that the next two are for
    exposed: tuple[ExposedNode, ...]  # those that are clearly less likely to reach than most
    cut_off_share: float | None  # of those that do not reach; the others are down themselves
    plausible: PlausibleFigures | None = None
