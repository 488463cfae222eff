"""What visits use and cost: one by one, by year and in all."""

from __future__ import annotations

from dataclasses import dataclass, field

from meshlife.model.estimate import Estimate
from meshlife.results.plausible import Plausible


@dataclass(frozen=True, kw_only=True)
class PlausibleOutlay:
    """An `Outlay` across the unsure inputs.

    The ranges are those of its means. The spares and `cost_at_most` allow for both the unsure
    inputs and the luck of which parts fail.
    """

    nodes: Plausible
    cells: Plausible
    cost: Plausible | None
    spare_nodes: int
    spare_cells: int
    cost_at_most: float | None


@dataclass(frozen=True, kw_only=True)
class Outlay:
    """The mean parts and money that some visits take, for the inputs as they were stated.

    Each of the spares is enough, and `cost_at_most` is not exceeded, with the `spares_chance`.
    Costs are None without prices.
    """

    nodes: Estimate  # sinks included
    cells: Estimate  # beside those that come in new nodes
    cost: Estimate | None
    spare_nodes: int
    spare_cells: int
    cost_at_most: float | None
    plausible: PlausibleOutlay | None = None  # if an input is unsure; of the visits, the first's


@dataclass(frozen=True, kw_only=True)
class VisitOutlay(Outlay):
    """One visit. It has a `date` if the day of the start was named."""

    time_s: float
    date: str | None


@dataclass(frozen=True, kw_only=True)
class YearOutlay(Outlay):
    """The visits in one year from the start. A visit on an anniversary closes its year."""

    year: int  # from 1
    first_date: str | None
    last_date: str | None
    visits: int


@dataclass(frozen=True, kw_only=True)
class TotalOutlay(Outlay):
    """All the visits up to `until_s`, and the chance for which every outlay's spares are held."""

    until_s: float
    visits: int
    spares_chance: float
    most_unsure: str | None = None  # the input that causes most of the plausible range
    prices: dict[str, float] = field(default_factory=dict)  # the stated ones, by key of [costs]
