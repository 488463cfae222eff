"""How well a fit to the first half of a record of presence forecasts the second."""

from __future__ import annotations

import numpy as np

from meshlife.engines.fitting.attendance import Attendance
from meshlife.engines.fitting.open_paths import Paths
from meshlife.engines.fitting.shared_outages import Group, fit_outages, simulate
from meshlife.model.arrays import Bools, Floats
from meshlife.model.charts import Chart, Series
from meshlife.results.calibration import Score

_DRAWS, _MOST_CELLS = 20_000, 5_000_000
_HELD_OUT = "the later half"


def held_out(
    record: Attendance, paths: Paths, preset_up: Floats, seed: int
) -> tuple[tuple[Score, ...], tuple[Chart, ...]]:
    """Return the errors of the fit, the preset and the base rate, and their charts."""
    half = len(record) // 2
    early = record.first(half)
    fit = fit_outages(early, paths)
    present, expected = record.reporting[half:], record.expected[half:]
    copies = max(1, min(_DRAWS // len(expected), _MOST_CELLS // expected.size))
    drawn = np.tile(expected, (copies, 1))

    def forecast(up: Floats, groups: list[Group]) -> Bools:
        return simulate(up, groups, paths, drawn, np.random.default_rng(seed))

    fitted, preset = forecast(fit.up, fit.groups), forecast(preset_up, [])
    scores = []
    for name, share in (("90%", 0.9), ("half", 0.5)):
        later = chance_of(share, present, expected)
        scores.append(
            Score(
                measure=f"chance that {name} report",
                unit="points",
                held_out=_HELD_OUT,
                count=len(present),
                fitted=_points(chance_of(share, fitted, drawn) - later),
                preset=_points(chance_of(share, preset, drawn) - later),
                base_rate=_points(chance_of(share, early.reporting, early.expected) - later),
            )
        )
    shares, predicted = _shares(present, expected), _shares(fitted, drawn)
    scores.append(
        Score(
            measure="a node's share of time",
            unit="points",
            held_out=_HELD_OUT,
            count=shares.size,
            fitted=_points(predicted - shares),
            preset=_points(_shares(preset, drawn) - shares),
            base_rate=_points(early.reporting.sum() / early.expected.sum() - shares),
        )
    )
    steps = np.linspace(0.05, 1, 20)
    curves = [
        Series("measured", steps, np.array([chance_of(s, present, expected) for s in steps])),
        Series(
            "predicted",
            steps,
            np.array([chance_of(s, fitted, drawn) for s in steps]),
            style="dashed",
        ),
    ]
    return tuple(scores), (_share_chart(predicted, shares), _quorum_chart(curves))


def chance_of(share: float, present: Bools, expected: Bools) -> float:
    """Return the share of slots in which at least this share of the expected nodes report."""
    counts = expected.sum(axis=1)
    return float(np.mean((present.sum(axis=1) >= share * counts - 1e-9)[counts > 0]))


def _points(errors: Floats | float) -> float:
    """Return the mean size of some errors of shares, in percentage points."""
    return float(100 * np.abs(errors).mean())


def _shares(present: Bools, expected: Bools) -> Floats:
    counted = expected.any(axis=0)
    return present.sum(axis=0)[counted] / expected.sum(axis=0)[counted]


def _share_chart(predicted: Floats, measured: Floats) -> Chart:
    ends = np.array([min(predicted.min(), measured.min()), 1.0])
    return Chart(
        "Each node's share of time reporting",
        "Predicted from the first half",
        "Measured in the later half",
        [
            Series("nodes", predicted, measured, style="points"),
            Series("equal", ends, ends, style="dashed"),
        ],
        x_axis="share",
        y_axis="share",
    )


def _quorum_chart(curves: list[Series]) -> Chart:
    return Chart(
        "How many nodes report at once, in the later half",
        "At least this share of the nodes",
        "Share of the time",
        curves,
        x_axis="share",
        y_axis="share",
    )
