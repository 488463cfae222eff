"""The result of `assess`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, ClassVar, TypedDict

from meshlife.formats.base.output import check_overwrite, kind_of, write_whole
from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Unbounded
from meshlife.model.notes import Guess, Note
from meshlife.report.document import HANDOUT_KINDS, WORK_ORDER_KINDS
from meshlife.results import tabular
from meshlife.results.base import Result, Section
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.facts import NetworkFacts, Provenance
from meshlife.results.nodes import Graph, NodeTable
from meshlife.results.plausible import PlausibleAnswer
from meshlife.results.requirements import RequirementFigures
from meshlife.results.sections import (
    Basis,
    DeliveryFigures,
    DueCell,
    LeastDelivered,
    LinkImportance,
    LoRaWanFigures,
    PolicyFigures,
    Polynomial,
    RuleChecks,
    ShockImportance,
    SlowestNode,
    SmallestCuts,
    Summary,
    WhatIf,
)
from meshlife.results.sun import SunFigures
from meshlife.results.work_order import WorkOrder


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Assessment(Result):
    """How long a network keeps delivering, and where it breaks: the result of `assess`.

    `nodes["s1"]` gives one node's figures. The fields from `first_death_s` to `plausible` are
    sections that only some networks have: reading an absent one raises `AttributeError`.
    """

    kind: ClassVar[str] = "assess"
    _bulky = ("nodes", "links", "graph")

    network: NetworkFacts
    requirement: dict[str, Any]
    times_s: tuple[Unbounded, ...]
    works: tuple[Estimate, ...]
    fails: tuple[Estimate, ...]
    cut_off: tuple[Estimate, ...]
    mttf_s: Estimate | None
    b10_s: Estimate | None
    median_s: Estimate | None
    mttf_ceiling_s: Estimate | None
    first_cut_off_s: Estimate | None
    loss_time_s: Unbounded
    summary: Summary
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[Note, ...]
    provenance: Provenance
    charts: tuple[Chart, ...]
    guesses: tuple[Guess, ...] = ()

    first_death_s: Section[Estimate] = Section()
    half_dead_s: Section[Estimate] = Section()
    routing: Section[list[PolicyFigures]] = Section()
    first_death_bound_s: Section[Estimate | None] = Section()
    replace_first: Section[list[DueCell]] = Section()
    maintenance: Section[MaintenanceFigures] = Section()
    sun: Section[SunFigures] = Section()
    work_order: Section[WorkOrder] = Section()
    smallest_cuts: Section[SmallestCuts] = Section()
    shocks: Section[tuple[ShockImportance, ...]] = Section()
    polynomial: Section[Polynomial] = Section()
    lorawan: Section[LoRaWanFigures] = Section()
    rules: Section[RuleChecks] = Section()
    slowest: Section[SlowestNode] = Section()
    least_delivered: Section[LeastDelivered] = Section()
    delivery: Section[DeliveryFigures] = Section()
    what_if: Section[WhatIf] = Section()
    basis: Section[Basis] = Section()
    requirements: Section[tuple[RequirementFigures, ...]] = Section()
    plausible: Section[PlausibleAnswer] = Section()

    nodes: NodeTable
    links: tuple[LinkImportance, ...] = ()
    graph: Graph

    def save_work_order(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the work of the next visit to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, ending in .csv or .xlsx.
        overwrite : bool, default False
            Whether to replace a file that the result was made from. Any other file is replaced.

        Raises
        ------
        InputError
            If the result has no `work_order`, or as in `save`.

        Examples
        --------
        >>> network = meshlife.read("plant.toml").with_settings("maintenance", every="1 year")
        >>> meshlife.assess(network, work_order=True, runs=16).save_work_order("order.xlsx")
        """
        check_overwrite(path, self._origin, overwrite=overwrite)
        write_whole(path, self._content(f"work-order.{kind_of(path, WORK_ORDER_KINDS)}"))

    def save_handout(
        self, path: str | os.PathLike[str], *, title: str | None = None, overwrite: bool = False
    ) -> None:
        """Write a page in everyday words, which prints on one or two sheets.

        Parameters
        ----------
        path : str or path
            The file, ending in .html.
        title : str, optional
            Its title, of up to 120 characters.
        overwrite : bool, default False
            Whether to replace a file that the result was made from. Any other file is replaced.

        Raises
        ------
        InputError
            If the title is blank or too long, or as in `save`.

        Examples
        --------
        >>> result = meshlife.assess(meshlife.read("visits.toml"), runs=64)
        >>> result.save_handout("handout.html", title="Upkeep of the north site")
        """
        check_overwrite(path, self._origin, overwrite=overwrite)
        write_whole(path, self._content(f"handout.{kind_of(path, HANDOUT_KINDS)}", title=title))

    def _table(self) -> tabular.Rows:
        return tabular.of_nodes(self.nodes, self.times_s, self.provenance)


class Sections(TypedDict, total=False):
    """The optional fields of an `Assessment`, as the analyses that find them hand them on."""

    first_death_s: Estimate
    half_dead_s: Estimate
    routing: list[PolicyFigures]
    first_death_bound_s: Estimate | None
    replace_first: list[DueCell]
    maintenance: MaintenanceFigures
    sun: SunFigures
    work_order: WorkOrder
    smallest_cuts: SmallestCuts
    shocks: tuple[ShockImportance, ...]
    polynomial: Polynomial
    lorawan: LoRaWanFigures
    rules: RuleChecks
    slowest: SlowestNode
    least_delivered: LeastDelivered
    delivery: DeliveryFigures
    what_if: WhatIf
    basis: Basis
    requirements: tuple[RequirementFigures, ...]
    plausible: PlausibleAnswer
    links: tuple[LinkImportance, ...]
