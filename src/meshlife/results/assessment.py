"""The result of `assess`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypedDict

from meshlife.formats.base.output import check_overwrite, kind_of, write_whole
from meshlife.model.charts import Chart
from meshlife.model.errors import InputError, check_keys
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Unbounded
from meshlife.model.notes import Guess, Note
from meshlife.report.document import HANDOUT_KINDS, WORK_ORDER_KINDS
from meshlife.results import tabular
from meshlife.results.base import Result, Section
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.facts import NetworkFacts, Provenance
from meshlife.results.layouts import LayoutFigures
from meshlife.results.nodes import Graph, NodeTable
from meshlife.results.plausible import PlausibleAnswer
from meshlife.results.requirements import RequirementFigures
from meshlife.results.rounds import RoundsFigures
from meshlife.results.sections import (
    Basis,
    DeliveryFigures,
    DueCell,
    ImportantPart,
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
    last_death_s: Section[Estimate] = Section()
    rounds: Section[RoundsFigures] = Section()
    routing: Section[list[PolicyFigures]] = Section()
    first_death_bound_s: Section[Estimate | None] = Section()
    replace_first: Section[list[DueCell]] = Section()
    maintenance: Section[MaintenanceFigures] = Section()
    sun: Section[SunFigures] = Section()
    work_order: Section[WorkOrder] = Section()
    smallest_cuts: Section[SmallestCuts] = Section()
    shocks: Section[tuple[ShockImportance, ...]] = Section()
    most_important: Section[list[ImportantPart]] = Section()
    polynomial: Section[Polynomial] = Section()
    lorawan: Section[LoRaWanFigures] = Section()
    rules: Section[RuleChecks] = Section()
    slowest: Section[SlowestNode] = Section()
    least_delivered: Section[LeastDelivered] = Section()
    delivery: Section[DeliveryFigures] = Section()
    what_if: Section[WhatIf] = Section()
    basis: Section[Basis] = Section()
    layouts: Section[LayoutFigures] = Section()
    requirements: Section[tuple[RequirementFigures, ...]] = Section()
    plausible: Section[PlausibleAnswer] = Section()

    nodes: NodeTable
    links: tuple[LinkImportance, ...] = ()
    graph: Graph

    def to_frame(self, parts: Literal["nodes", "links"] = "nodes") -> Any:
        """Return the table that `--csv` writes, or that of `--links-csv`.

        Parameters
        ----------
        parts : {"nodes", "links"}, default "nodes"
            A row for each node with its figures, or for each link with its importances.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If the links have no importances, or the `frames` extra is not installed.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
        >>> links = meshlife.assess(chain, at=0).to_frame("links")
        >>> links["target"].tolist(), links["birnbaum"].round(3).tolist()
        (['a', 'b'], [0.9, 0.9])
        """
        check_keys([parts], ("nodes", "links"), "table")
        if parts == "nodes":
            return super().to_frame()
        links = tabular.frame(self._link_table())
        return links.astype(dict.fromkeys(links.columns[2:], float))  # also where all are None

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

    def _content(
        self, kind: str, folder: str = "", title: str | None = None
    ) -> str | bytes | Iterable[str]:
        if kind == "links-csv":
            return tabular.csv_chunks(self._link_table())
        return super()._content(kind, folder, title)

    def _link_table(self) -> tabular.Rows:
        if self.network.links and not self.links:
            remedy = "Assess with importance=True (--importance), which simulates them if need be."
            if hasattr(self, "rounds") or hasattr(self, "layouts"):
                remedy = "They are not given for rounds, or over many layouts."
            raise InputError("this result has no importances of links", remedy)
        return tabular.of_links(self.links)

    def _table(self) -> tabular.Rows:
        if hasattr(self, "layouts"):
            return tabular.of_layouts(self._brief())
        plausible = self._brief().get("plausible")
        return tabular.of_nodes(self.nodes, self.times_s, self.provenance, plausible)


class Sections(TypedDict, total=False):
    """The optional fields of an `Assessment`, as the analyses that find them hand them on."""

    first_death_s: Estimate
    half_dead_s: Estimate
    last_death_s: Estimate
    rounds: RoundsFigures
    routing: list[PolicyFigures]
    first_death_bound_s: Estimate | None
    replace_first: list[DueCell]
    maintenance: MaintenanceFigures
    sun: SunFigures
    work_order: WorkOrder
    smallest_cuts: SmallestCuts
    shocks: tuple[ShockImportance, ...]
    most_important: list[ImportantPart]
    polynomial: Polynomial
    lorawan: LoRaWanFigures
    rules: RuleChecks
    slowest: SlowestNode
    least_delivered: LeastDelivered
    delivery: DeliveryFigures
    what_if: WhatIf
    basis: Basis
    layouts: LayoutFigures
    requirements: tuple[RequirementFigures, ...]
    plausible: PlausibleAnswer
    links: tuple[LinkImportance, ...]
