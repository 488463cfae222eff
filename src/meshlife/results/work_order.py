"""The work order of an assessment: what to change at the next visit."""

from __future__ import annotations

from typing_extensions import TypedDict

from meshlife.model.errors import InputError
from meshlife.model.json_types import Unbounded
from meshlife.report.document import Data

_Labels = TypedDict("_Labels", {"area": str | None, "id": str, "name": str, "class": str | None})


class OrderedNode(_Labels):
    """A node that the visit attends to. `strands` and `cut_off` are as after the visit."""

    battery: str | None
    strands: int
    cut_off: bool  # more likely than not, it has no route
    new_cell_too_small: bool  # even a new cell would be due within one interval


class OrderedCell(OrderedNode):
    """A cell, and what becomes of it unless it is changed. Times count from today."""

    level: float | None  # as stated, or as follows from the day of its last change
    power_W: float
    power_after_W: float
    flat_s: Unbounded  # the median
    earliest_flat_s: Unbounded  # the first decile
    chance_flat: float  # by the visit after the next
    flat_before_visit: bool  # `earliest_flat_s` comes before the next visit


class DoubtfulCell(OrderedCell):
    """A cell that lasts only if its stated level is about right."""

    lowest_level: float


class WorkOrder(TypedDict):
    """The work of the next visit. Each list is sorted by area, then by urgency."""

    today: str  # the day from which its times count
    visit_s: float
    visit_after_s: float
    come_by_s: float | None  # if a cell may be flat before the visit: the earliest such time
    cells: list[OrderedCell]
    nodes: list[OrderedNode]  # down now, and to be replaced
    check: list[DoubtfulCell]  # not part of the order
    taken_as_full: int  # the cells of which no charge is stated
    cells_by_rule: float  # how many `cells_below` would change at this visit if no node failed
    notes: list[str]


def order_of(data: Data) -> Data:
    """Return a result's work order."""
    if "work_order" not in data:
        raise InputError(
            "this result has no work order",
            "Assess a network that has [maintenance] and batteries with --today or --work-order; "
            "in Python, with work_order=True.",
        )
    order: Data = data["work_order"]
    return order
