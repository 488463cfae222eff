"""What the report of a calibration says of drain: parameters, scores and charts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtri

from meshlife.analysis.calibrate.drain_currents import Log, Trend
from meshlife.analysis.calibrate.drain_site import Group, Site
from meshlife.engines.fitting.current_terms import TermsFit
from meshlife.model.arrays import Bools, Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import quoted
from meshlife.model.estimate import Z95
from meshlife.model.notes import Note, counted, noted
from meshlife.model.units import format_duration
from meshlife.results.calibration import Parameter, Score

_RELAYED = "charge per packet relayed"
#: Each reported term as a sum of the idle current, the charge to send and that to receive.
_TERMS = {
    "idle current": ("A", (1, 0, 0)),
    _RELAYED: ("C", (0, 1, 1)),
    "charge per frame sent": ("C", (0, 1, 0)),
    "charge per frame received": ("C", (0, 0, 1)),
}
_ALWAYS_SHOWN = 2  # of those terms; the rest only if the data fix them
_NOTABLE_SHIFT = 0.02
_DETERMINED = math.log(2) / Z95  # the data alone fix a term to within a factor of two
_WIDE = 30  # a chart whose currents span this factor has logarithmic axes
_DRAWS, _STEP = 2000, 1e-4


class Drift(NamedTuple):
    """Standard deviations of the logarithm of later over earlier currents, seen on some nodes."""

    own: float
    shared: float
    nodes: int


@dataclass(frozen=True, eq=False)
class Trial:
    """Currents that were held out and their forecasts, one row per node, NaN where none."""

    held_out: str
    measured: Floats
    forecast: Floats
    base_rate: Floats

    @property
    def scored(self) -> Bools:
        """Which nodes have both."""
        return ~np.isnan(self.measured * self.forecast)

    def error(self, forecast: Floats) -> float:
        """Return the median over the nodes of the error as a share of the measurement."""
        return float(np.median(np.abs(forecast / self.measured - 1)[self.scored]))


def _prefix(value: float) -> tuple[str, float]:
    if value >= 1:
        return "", 1.0
    return ("m", 1e-3) if value >= 1e-3 else ("µ", 1e-6)


def amperes(value: float) -> str:
    """Return a current as a person would write it.

    >>> amperes(3.71e-5), amperes(0.12)
    ('37 µA', '120 mA')
    """
    prefix, size = _prefix(value)
    return f"{float(f'{value / size:.2g}'):,g} {prefix}A"


def basis(log: Log, current: Floats) -> str:
    """Return what was measured."""
    nodes = int(np.count_nonzero(~np.isnan(current)))
    return f"{counted(len(log), 'reading')} of {counted(nodes, 'node')}"


def finding(site: Site, groups: Sequence[Group], current: Floats) -> str:
    """Return a sentence on the group with the most measured nodes."""
    group = max(groups, key=lambda group: np.count_nonzero(~np.isnan(current[group.members])))
    nodes = group.members & ~np.isnan(current)
    who = group.roles[0] if len(groups) > 1 and len(group.roles) == 1 else "node"
    said = f"A typical {who} draws {amperes(float(np.median(current[nodes])))}"
    if ((preset := site.uncalibrated()[nodes]) > 0).all():
        said += f" (uncalibrated: {amperes(float(np.median(preset)))})"
    return f"{said}, and the hungriest {amperes(float(current[nodes].max()))}."


def parameters(fits: Mapping[Group, TermsFit], drift: Drift) -> tuple[Parameter, ...]:
    """Return each group's terms and scatter, and the drift if it was seen."""
    found: list[Parameter] = []
    for group, fit in fits.items():
        of_group = f" ({group.name})" if len(fits) > 1 else ""
        terms = list(_terms(fit, of_group))
        found += terms[:_ALWAYS_SHOWN]
        found += [term for term in terms[_ALWAYS_SHOWN:] if term.determined]
        found.append(_spread(f"scatter between nodes{of_group}", fit.scatter, fit.freedom))
    if drift.nodes:
        found.append(_spread("drift of a node", drift.own, drift.nodes - 1))
    return tuple(found)


def _terms(fit: TermsFit, of_group: str = "") -> Iterator[Parameter]:
    def costs(shifts: Floats) -> Floats:
        return np.array([fit.costs.shifted(shift, fit.sent, fit.received) for shift in shifts])

    normals = np.random.default_rng(0).standard_normal((_DRAWS // 2, 3))
    drawn = costs(np.vstack([normals, -normals]) @ np.linalg.cholesky(fit.covariance).T)
    stepped = costs(_STEP * np.eye(3))
    for name, (unit, parts) in _TERMS.items():
        if not (value := float(np.dot(fit.costs, parts))):
            continue
        slopes = np.log(stepped @ parts / value) / _STEP
        prefix, size = _prefix(value)
        low, high = (np.quantile(drawn @ parts, [0.025, 0.975]) / size).tolist()
        yield Parameter(
            name=name + of_group,
            unit=prefix + unit,
            value=value / size,
            low=low,
            high=high,
            determined=bool(slopes @ fit.unaided @ slopes < _DETERMINED**2),
        )


def _spread(name: str, value: float, freedom: float) -> Parameter:
    """Return a standard deviation with its chi-squared interval."""
    low, high = value * np.sqrt(max(freedom, 1) / chdtri(max(freedom, 1), [0.025, 0.975]))
    return Parameter(
        name=name, unit="%", value=value, low=float(low), high=float(high), determined=freedom >= 2
    )


def loose_terms_notes(fits: Mapping[Group, TermsFit]) -> list[Note]:
    """Warn if the cost of traffic is not fixed. How it splits matters less."""
    notes = []
    for group, fit in fits.items():
        loose = [term.name for term in _terms(fit) if not term.determined]
        if not loose:
            continue
        of_group = f" ({group.name})" if len(fits) > 1 else ""
        doubt, what = "other report rates", "tell the cost of sending from the rest"
        if _RELAYED in loose:
            doubt, what = "other routes or report rates", "fix the cost of traffic"
        text = (
            f"Forecasts for {doubt} are rough: the data cannot {what}{of_group}. The preset's "
            "proportions fill in. Measure nodes whose loads and report rates differ more."
        )
        notes.append(Note("warning", text))
    return notes


def used_cell_notes(site: Site, log: Log) -> list[Note]:
    """Warn that forecasts start from full cells, and name those that are flat soonest."""
    cells = [
        f"{quoted(site.network.names[trend.node], 16)} {_runs_out(trend)}"
        for trend in log.trends()[:3]
    ]
    if not cells:
        return []
    said = (
        "Forecasts take every cell as new, but from their last readings the levels run out: "
        f"{', '.join(cells)}."
    )
    return [Note("warning", said)]


def _runs_out(trend: Trend) -> str:
    if trend.level == 0:
        return "is flat already"
    return f"({trend.level:.0%} left) in about {format_duration(trend.seconds_left, 2)}"


def shrinkage_notes(current: Floats, lasting: Floats) -> list[Note]:
    """Say which forecasts differ from the node's measured mean."""
    shift = np.nan_to_num(np.abs(lasting / current - 1))
    said = (
        "The current of {node} is taken up to {} nearer to the typical one than was measured, "
        "since some of the differences between nodes did not last."
    )
    return noted("assumption", (shift > _NOTABLE_SHIFT).sum(), said, f"{shift.max():.0%}")


def score(site: Site, trial: Trial) -> Score:
    """Return a trial's error, beside those of the uncalibrated network and of the median."""
    preset = trial.error(site.uncalibrated())
    return Score(
        measure="median error of current",
        unit="%",
        held_out=trial.held_out,
        count=int(trial.scored.sum()),
        fitted=trial.error(trial.forecast),
        preset=None if math.isnan(preset) else preset,
        base_rate=trial.error(trial.base_rate),
    )


def chart(site: Site, trial: Trial) -> Chart:
    """Return measured against predicted currents, one point for each node."""
    rows = trial.scored
    measured, forecast, preset = (
        1e6 * values[rows] for values in (trial.measured, trial.forecast, site.uncalibrated())
    )
    series = [Series("calibrated", forecast, measured, style="points")]
    if (preset > 0).all():
        series.append(Series("uncalibrated", preset, measured, style="points"))
    shown = np.concatenate([measured, *(one.x for one in series)])
    ends = np.array([shown.min(), shown.max()])
    series.append(Series("no error", ends, ends, style="dashed"))
    title = f"Current of each node, on {trial.held_out}"
    axis: Literal["linear", "log"] = "log" if ends[1] > _WIDE * ends[0] else "linear"
    return Chart(title, "Predicted (µA)", "Measured (µA)", series, axis, axis)
