"""The answer for a flow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from meshlife.model.charts import Chart
from meshlife.model.json_types import Number, NumberArray, Unbounded, UnboundedArray
from meshlife.model.notes import Guess
from meshlife.results.base import Result
from meshlife.results.facts import Provenance


@dataclass(frozen=True)
class FlowDesign:
    """Evenly spaced relays with one transmit power, and what they deliver."""

    relays: int
    copies: int
    transmit_power_W: Number
    link_reliability: Number
    delivered_packets: Number


@dataclass(frozen=True)
class Optimum(FlowDesign):
    """The best design that was found, and what it was chosen from."""

    target: Number  # the least link reliability allowed
    given_delivered_packets: Number  # by the flow as it was given
    within_5_percent: FlowDesign  # the one with the fewest relays that delivers 95% of the most
    by_relays: tuple[FlowDesign, ...]  # the best for each number of relays that meets the target
    given_link_reliability: float | None = None  # below `target`, the given flow is no rival


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FlowResult(Result):
    """How long a flow has energy, and what it delivers.

    Lists over nodes or hops start at the source. Tables have a row for each of `times_s` and a
    column for each node. A field named after an equation is the paper's formula, and not the truth.
    A time that may never come is infinite.
    """

    kind: ClassVar[str] = "flow"

    relays: int
    copies: int
    hop_distances_m: NumberArray
    transmit_power_W: NumberArray
    copy_success: NumberArray
    hop_reliability: NumberArray
    link_reliability: Number  # the chance that a packet crosses all hops
    packet_budgets_at_t0: tuple[int, ...]
    node_median_life_s: UnboundedArray  # of each node, if the others went on for ever
    times_s: UnboundedArray
    node_energy_marginals: NumberArray
    all_have_energy: NumberArray
    delivery: NumberArray  # an event at that time arrives, and every node can pay for it in full
    mttf_s: Unbounded  # the mean time until a node is out of energy
    delivered_packets: Number
    product_eq34: NumberArray  # a lower bound on all_have_energy
    approximation_eq36: NumberArray
    marginals_eq30: NumberArray
    marginals_eq21_eq32: NumberArray
    mttf_product_eq37_s: Unbounded
    mttf_approximation_eq38_s: Unbounded
    optimum: Optimum | None
    guesses: tuple[Guess, ...] = ()  # what decides the answer and was not measured
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
