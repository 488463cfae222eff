"""What the fit to one kind of measurement is given, and what it returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from meshlife.formats.base.options import ReadOptions
from meshlife.formats.measurements.kinds import Measured
from meshlife.model.charts import Chart
from meshlife.model.network import Network
from meshlife.model.notes import Note
from meshlife.results.calibration import Learnt

Fit = TypeVar("Fit")
Absent = Literal["unheard", "unmeasured"]


@dataclass(frozen=True, eq=False)
class Request:
    """A network, and all the tables of one kind that were measured in it."""

    network: Network  # under the fits that came before this one
    tables: Sequence[Measured]
    options: ReadOptions  # `column` names columns of the measurements
    absent: Absent | None  # what a pair without a row means
    skip_unknown: bool  # whether to leave out the nodes that the network lacks, or to refuse them
    seed: int  # of the choice of data to hold out


@dataclass(frozen=True, eq=False)
class Lesson(Generic[Fit]):
    """A fit, and what the report says of it."""

    fit: Fit
    learnt: Learnt
    notes: Sequence[Note] = ()
    charts: Sequence[Chart] = ()  # the first plots measured against predicted
