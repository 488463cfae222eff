"""The charts of a sweep: each figure against the first varied key."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from meshlife.analysis.paired_rounds import rounds_charts
from meshlife.analysis.simulators.base import Evaluation
from meshlife.model.charts import Chart, Series, YAxis
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.units import format_duration
from meshlife.results.designs import SolarDesign, Sweep, availability_of
from meshlife.results.plausible import Plausible

NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*([^0-9,].*)?")
MOST_CURVES = 8
_DEATHS = {"first_death_s": "First death", "half_dead_s": "Half dead", "last_death_s": "Last death"}


def sweep_charts(sweep: Sweep, found: Sequence[Evaluation] = ()) -> Iterator[Chart]:
    """Yield a chart for each figure that every point has. In rounds, `found` has their curves."""
    if all(design.rounds for design in sweep.designs):
        if len(found) <= MOST_CURVES:
            yield from rounds_charts([design.name for design in sweep.designs], found)
        yield from _rounds_charts(sweep)
        return
    points, designs, time = sweep.points, sweep.designs, sweep.times_s[-1]
    when = f" at {format_duration(time)}" if sweep.ages and time else ""
    works, cut_off = [d.works[-1] for d in designs], [d.cut_off[-1] for d in designs]
    if _tells_instants(sweep):
        yield _chart(points, f"Chance that it works{when}", "Chance", "share", works)
        yield _chart(points, f"Working nodes cut off{when}", "Nodes", "linear", cut_off)
    shares = [share for design in designs if (share := availability_of(design))]
    suns = [design.sun for design in designs if isinstance(design, SolarDesign)]
    recovers, solar = len(shares) == len(designs), len(suns) == len(designs)
    if sweep.ages and not solar and not any(design.mttf_s.unbounded for design in designs):
        title = "Mean time to the first outage" if recovers else "Mean life"
        yield _chart(points, title, "Mean life", "time", [design.mttf_s for design in designs])
    if recovers:
        yield _chart(points, "Share of the time it works", "Share", "share", shares)
    if solar:
        chances = [sun.outage_in_a_year for sun in suns]
        yield _chart(points, "Chance of an outage in a year", "Chance", "share", chances)
        yield _chart(points, "Longest outage", "Time", "time", [s.longest_outage_s for s in suns])
    flat = [cell.battery_b10_s for cell in sweep.first_flat if cell]
    if len(flat) == len(designs) and not any(life.unbounded for life in flat):
        yield _chart(points, "First flat cell", "Time", "time", flat)
    arriving = [design.delivery["share"][-1] for design in designs if design.delivery]
    if len(arriving) == len(designs):
        yield _chart(points, f"Share of reports that arrive{when}", "Share", "share", arriving)
    yield from _plausible_charts(sweep, when)


def _rounds_charts(sweep: Sweep) -> Iterator[Chart]:
    figures = [design.rounds for design in sweep.designs if design.rounds]
    for key, title in _DEATHS.items():
        deaths = [_in_rounds(getattr(one, key), one.round_s) for one in figures]
        yield _chart(sweep.points, title, "Round", "linear", deaths)
    readings = [one.readings for one in figures]
    yield _chart(sweep.points, "Readings delivered", "Readings", "linear", readings)


def _in_rounds(time: Estimate, round_s: float) -> Estimate:
    return Estimate(time.value / round_s, time.low / round_s, time.high / round_s, time.method)


def _tells_instants(sweep: Sweep) -> bool:
    """Of solar networks, one hour that nobody asked for says little."""
    return sweep.times_asked or not all(isinstance(one, SolarDesign) for one in sweep.designs)


def _plausible_charts(sweep: Sweep, when: str) -> Iterator[Chart]:
    """Yield each figure in the band of its plausible range, at the points that have one."""
    points = [point for point, d in zip(sweep.points, sweep.designs, strict=True) if d.plausible]
    ranges = [design.plausible for design in sweep.designs if design.plausible]
    arriving = [one.delivery.share[-1] if one.delivery else None for one in ranges]
    figures: list[tuple[str, str, YAxis, list[Plausible | None]]] = [
        ("Mean life", "Mean life", "time", [one.mttf_s for one in ranges]),
        ("Share of the time it works", "Share", "share", [one.availability for one in ranges]),
        (f"Chance that it works{when}", "Chance", "share", [one.works[-1] for one in ranges]),
        ("First flat cell", "Time", "time", [one.first_flat_s for one in ranges]),
        (f"Share of reports that arrive{when}", "Share", "share", arriving),
    ]
    for title, y_label, y_axis, spans in figures if _tells_instants(sweep) else figures[:2]:
        bands = [
            Estimate(s.middle, s.low, s.high, "bound") for s in spans if s and s.high < math.inf
        ]
        if bands and len(bands) == len(points):
            chart = _chart(points, f"{title}, across the unsure inputs", y_label, y_axis, bands)
            yield replace(chart, caption="The middle, and the plausible range around it.")


def _chart(
    points: Sequence[Mapping[str, str]],
    title: str,
    y_label: str,
    y_axis: YAxis,
    figures: Sequence[Estimate],
) -> Chart:
    """Return a figure against the first key, with a curve for each combination of the others."""
    key, *others = points[0]
    matches = [NUMBER_AND_UNIT.fullmatch(point[key]) for point in points]
    units = {match[2] if match else "?" for match in matches}
    numeric = len(units) == 1 and all(matches)
    x = [float(m[1]) if numeric and m else p[key] for m, p in zip(matches, points, strict=True)]
    labels = [", ".join(f"{other}={point[other]}" for other in others) for point in points]
    series = []
    for label in dict.fromkeys(labels):
        rows = [row for row, own in enumerate(labels) if own == label]
        if numeric:  # in the order given, a line would fold back
            rows.sort(key=lambda row: x[row])
        y, places = Estimates.gather([figures[row] for row in rows]), [x[row] for row in rows]
        series.append(
            Series(label or y_label, places, y.value, y.low, y.high, "line" if numeric else "bars")
        )
    unit = units.pop() if numeric else None
    x_label = f"{key} ({unit})" if unit else key
    return Chart(title, x_label, y_label, series, "linear" if numeric else "category", y_axis)
