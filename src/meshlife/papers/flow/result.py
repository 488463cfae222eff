"""The answer for a flow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart
from meshlife.results.base import Result


@dataclass(frozen=True)
class FlowDesign:
    """Evenly spaced relays with one transmit power, and what they deliver."""

    relays: int
    copies: int
    transmit_power_W: float
    link_reliability: float
    delivered_packets: float


@dataclass(frozen=True)
class Optimum(FlowDesign):
    """The best design that was found, and what it was chosen from."""

    target: float  # the least link reliability allowed
    given_delivered_packets: float  # by the flow as it was given
    within_5_percent: FlowDesign  # the one with the fewest relays that delivers 95% of the most
    by_relays: tuple[FlowDesign, ...]  # the best for each number of relays that meets the target


@dataclass(frozen=True, repr=False, eq=False)
class FlowResult(Result):
    """How long a flow has energy, and what it delivers.

    Lists over nodes or hops start at the source. Tables have a row for each of `times_s` and a
    column for each node. A field named after an equation is the paper's formula, and not the truth.
    A time that may never come is infinite.
    """

    kind: ClassVar[str] = "flow"

    relays: int
    copies: int
    hop_distances_m: Floats
    transmit_power_W: Floats
    copy_success: Floats
    hop_reliability: Floats
    link_reliability: float  # the chance that a packet crosses all hops
    packet_budgets_at_t0: tuple[int, ...]
    node_median_life_s: Floats  # of each node, if the others went on for ever
    times_s: Floats
    node_energy_marginals: Floats
    all_have_energy: Floats
    delivery: Floats  # an event at that time arrives, and every node can pay for it in full
    mttf_s: float  # the mean time until a node is out of energy
    delivered_packets: float
    product_eq34: Floats  # a lower bound on all_have_energy
    approximation_eq36: Floats
    marginals_eq30: Floats
    marginals_eq21_eq32: Floats
    mttf_product_eq37_s: float
    mttf_approximation_eq38_s: float
    optimum: Optimum | None
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, object]
