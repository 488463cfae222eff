"""Chooses the method for a field, and gathers the answer."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.engines.montecarlo.effort import EffortOptions, effort_from
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimates, opposite
from meshlife.model.notes import Guess, noted
from meshlife.model.units import format_length
from meshlife.papers.chances import allowed_by
from meshlife.papers.field import counts, curves, cuts
from meshlife.papers.field.curves import Curve, first_crossing
from meshlife.papers.field.parameters import MOST_PER_TILE, FieldParameters
from meshlife.papers.field.published import PublishedBound
from meshlife.papers.field.region import tile_area
from meshlife.papers.field.result import Choice, FieldResult, PublishedField
from meshlife.papers.inputs import example_guesses, unused_effort
from meshlife.results.facts import provenance


def answer(field: FieldParameters, method: str, effort: EffortOptions) -> FieldResult:
    """Return the result of `Field.solve`."""
    region, side, failure = field._region, field._side, field.failure
    allowed = allowed_by(field.target)
    curve = _curve(field, method, allowed, effort)
    bearable = curve.tolerable(allowed)
    least = None if failure is None else _least_per_tile(failure, bearable.low)
    per_tile = field.per_tile or _affordable(least, bearable.low)
    empty = None if failure is None else failure**per_tile
    split = None if empty is None else curve.split(empty)
    root = 1 / per_tile
    tolerable = replace(
        bearable, value=bearable.value**root, low=bearable.low**root, high=bearable.high**root
    )
    paper = _paper_bound(field)
    paper_bearable = first_crossing(paper.split, allowed)
    published = PublishedField(
        connected=None if empty is None else 1 - paper.split(empty),
        tolerable_failure=paper_bearable**root,
        per_tile=None if failure is None else _least_per_tile(failure, paper_bearable),
        level=paper.level,
        polyhexes=paper.polyhexes,
    )
    nearby = {*range(max(per_tile - 1, 1), per_tile + 3), least or per_tile}
    result = FieldResult(
        region=field.shape or (os.path.basename(field.outline) if field.outline else "round"),
        tiles=len(region),
        tile_side_m=side,
        area_m2=side and len(region) * tile_area(side),
        per_tile=per_tile,
        nodes=per_tile * len(region),
        failure=failure,
        target=field.target,
        empty_tile=empty,
        connected=split and opposite(split),
        split=split,
        tolerable_failure=tolerable.value,
        tolerable_failure_interval=tolerable,
        least_per_tile=least,
        choices=tuple(
            Choice(d, d * len(region), bearable.value ** (1 / d)) for d in sorted(nearby)
        ),
        published=published,
        guesses=(*example_guesses(field._source), *_guesses(field)),
        charts=(
            _connectivity_chart(curve, paper, per_tile, max(bearable.value, empty or 0.0)),
            _density_chart(bearable.value, paper_bearable, per_tile),
        ),
        assumptions=(curve.method, *_assumptions(field)),
        warnings=curve.warnings,
        provenance=provenance(field._source, effort.get("seed", 0), curve.runs),
        _origin=field._source,
    )
    return replace(result, warnings=(*result.warnings, *_warnings(field, result)))


def _curve(field: FieldParameters, method: str, allowed: float, options: EffortOptions) -> Curve:
    region, effort = field._region, effort_from(**options)
    empty = field.failure**field.per_tile if field.failure and field.per_tile else 0.0
    if method == "exact" or (method == "auto" and counts.countable(region)):
        return replace(curves.exact(region), warnings=unused_effort(options))
    obstacle = cuts.obstacle(region)
    if method == "bound" or (method == "auto" and not obstacle and empty < cuts.MAX_EMPTY):
        return replace(curves.bounded(region), warnings=unused_effort(options))
    proven = curves.bounded(region) if method == "auto" and not obstacle else None
    curve = curves.simulated(
        region, empty, allowed, effort, patient="precision" in options, proven=proven
    )
    if method == "simulate":
        return curve
    cause = f"the region has {obstacle}" if obstacle else "a third of the tiles or more are empty"
    return replace(curve, method=f"{curve.method} No proven bound applies, since {cause}.")


def _paper_bound(field: FieldParameters) -> PublishedBound:
    name, _, level = (field.shape or "").partition(":")
    return (
        PublishedBound(int(level)) if name == "polyhex" else PublishedBound.covering(field._region)
    )


def _least_per_tile(failure: float, bearable: float) -> int:
    """Return the least D for which failure^D is at most `bearable`."""
    if failure <= bearable:
        return 1
    guess = math.ceil(math.log(bearable) / math.log(failure))
    return next((d for d in (guess - 1, guess) if failure**d <= bearable), guess + 1)


def _affordable(least: int | None, bearable: float) -> int:
    if least is None or least > MOST_PER_TILE:
        raise InputError(
            f"the target needs more than {MOST_PER_TILE:,} sensors per tile",
            f"So many bear a failure of {bearable ** (1 / MOST_PER_TILE):.7f} at most.",
        )
    return least


def _guesses(field: FieldParameters) -> Iterator[Guess]:
    if field.side == "even":
        yield Guess("tile_side", "adjacent tiles always hear each other")
    elif field.range:
        yield Guess("range", f"links reach {format_length(field.range)}")


def _assumptions(field: FieldParameters) -> Iterator[str]:
    yield (
        "Sensors fail independently, and those in the same or adjacent tiles always hear each "
        "other. Connected means that all survivors form one cluster: it is not coverage."
    )
    if field.area is not None:
        yield "The region is round. Corners and ragged edges split sooner: give a GeoJSON outline."
    if field.outline is not None:
        yield "Every tile that overlaps the outline gets its sensors, anywhere within the tile."


def _warnings(field: FieldParameters, result: FieldResult) -> Iterator[str]:
    if field._outline is not None:
        said = "Left out {shape} of the outline's file: only polygons count, not points or lines."
        yield from (note.text for note in noted("warning", field._outline.left_out, said))
    if field.side == "even" and field.range:
        yield (
            "The paper's tile side of half the range is no guarantee: survivors in adjacent tiles "
            "may be 1.8 ranges apart. --side safe guarantees the links, with 3.25 times the tiles."
        )
    elif field.side == "even":
        yield "--side changes nothing without --range. Half the range is no guarantee of a link."
    if not (connected := result.connected):
        return
    if connected.method == "bound" and connected.high - connected.low > 0.05:
        yield "The bound is loose with so many empty tiles. --method simulate gives the figure."
    if field.failure > result.tolerable_failure_interval.high and connected.value >= field.target:
        yield "The field counts as connected only because hardly any of it survives."
    if (result.published.connected or 0.0) > connected.high + 1e-12:
        yield "The paper's figure is too high here: it does not hold for a region of this shape."


def _connectivity_chart(curve: Curve, paper: PublishedBound, per_tile: int, shown: float) -> Chart:
    root = 1 / per_tile
    failures = np.linspace(0, min(1.5 * shown**root, curve.reach**root), 81)
    empties = np.minimum(failures**per_tile, curve.reach).tolist()
    ours = Estimates.gather([opposite(curve.split(q)) for q in empties])
    return Chart(
        "Connectivity as sensors fail",
        "Chance that a sensor fails",
        "Chance that the field is connected",
        [
            Series("This field", failures, ours.value, ours.low, ours.high),
            Series(
                "The paper's bound", failures, [1 - paper.split(q) for q in empties], style="dashed"
            ),
        ],
        x_axis="share",
        y_axis="share",
        caption=curve.method,
    )


def _density_chart(bearable: float, paper_bearable: float, per_tile: int) -> Chart:
    densities = np.unique(np.linspace(1, max(10, 2 * per_tile), 40).round())
    return Chart(
        "What more sensors per tile buy",
        "Sensors per tile",
        "Tolerable chance that a sensor fails",
        [
            Series("This field", densities, bearable ** (1 / densities)),
            Series(
                "The paper's bound", densities, paper_bearable ** (1 / densities), style="dashed"
            ),
        ],
        y_axis="share",
    )
