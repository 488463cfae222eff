"""The chart of the reports that arrive in each of some designs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates
from meshlife.results.designs import Design

_TITLE = "Share of reports that arrive"


def delivery_charts(
    designs: Sequence[Design], times: Sequence[float], *, ages: bool
) -> Iterator[Chart]:
    """Yield a curve for each design that has a delivery or, if there is one time only, a bar."""
    shares = {design.name: design.delivery["share"] for design in designs if design.delivery}
    if not shares:
        return
    instants, places = np.unique(times, return_index=True)
    if not ages or instants.size == 1:
        y = Estimates.gather([share[0] for share in shares.values()])
        bars = Series("Share", list(shares), y.value, y.low, y.high, "bars")
        yield Chart(_TITLE, "Design", "Share", [bars], "category", "share")
        return
    curves = []
    for name, share in shares.items():
        y = Estimates.gather([share[place] for place in places])
        curves.append(Series(name, instants, y.value, y.low, y.high))
    yield Chart(_TITLE, "Time", "Share", curves, "time", "share")
