"""Forecasts of presence beside measurements."""

from __future__ import annotations

import csv
import gzip
import tempfile
from pathlib import Path

import numpy as np

import meshlife
from meshlife.model.arrays import Bools
from validation.section import Section

_WEEK = 168  # hours
#: The first day that each fit did not see, and the day after the last that it forecasts.
PERIODS = (("2016-06-01", "2016-08-01"), ("2016-08-01", "2016-10-01"), ("2016-10-01", "2016-10-31"))
_METHOD = (
    'Hourly health reports of a SmartMesh network in a peach orchard (Brun-Laguna et al., "Using '
    'SmartMesh IP in Smart Agriculture and Smart Building Applications"). Each fit sees the record '
    "from 18 April 2016 to the start of its period, with every mote linked to the manager. It "
    "forecasts the motes that reported before that and were still there in its last week. A "
    "week that the record lacks is left out. Independence gives each mote its earlier share of "
    "hours, and the base rate is the earlier frequency itself. Uncalibrated motes are always up."
)
_LIMITS = (
    "This is one site, and its months differ: the first weeks and October had many outages, and "
    "June almost none, which no fit to earlier months foresees. "
    "The fit does about as well as the base rate. An hour in which nothing arrived may be a "
    "loss of the log, and no outage. After October the record has only a few days."
)


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    rows = [row for start, end in PERIODS for row in forecasts(data, start, end)]
    columns = ["Period", "Share of hours", "Measured", "Calibrated", "Error (points)"]
    columns += ["Uncalibrated", "Independence", "Base rate"]
    return [Section("Presence in an orchard", _METHOD, columns, rows, _LIMITS)]


def forecasts(data: Path, start: str, end: str) -> list[list[str]]:
    """Return the rows of one period, from a fit to all that came before it."""
    with gzip.open(data / "field/smartmesh_orchard_reports_hourly.csv.gz", "rt") as stream:
        header, *table = csv.reader(stream)
    hours = np.array([row[0] for row in table])
    present = np.array([row[1:] for row in table], float) > 0
    before = hours < start
    lacking = (hours >= "2016-08-22") & (hours < "2016-08-29")
    later = present[~before & (hours < end) & ~lacking]
    stayed = present[before].any(axis=0) & later[-_WEEK:].any(axis=0)
    motes = np.array(header[1:])[stayed].tolist()
    early, later = present[before][:, stayed], later[:, stayed]
    early = early[early.argmax(axis=0).max() :]  # from when all were installed

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "reports.csv")
        path.write_text("\n".join(map(",".join, [header, *table[: before.sum()]])), "utf-8")
        calibrated = meshlife.calibrate(_star(header[1:]), path).apply(_star(motes))
    independent = _star(motes).with_nodes(motes, up=early.mean(axis=0))

    period, rows = f"{start} to {end}", []
    for name, needed in (("90%", -(-9 * len(motes) // 10)), ("over half", len(motes) // 2 + 1)):
        fitted, apart = (
            meshlife.assess(network, require=f"at_least={needed}", at=0).works[0].value
            for network in (calibrated, independent)
        )
        seen, base = (_share_with(needed, part) for part in (later, early))
        rows.append(_row(period, f"{name} of {len(motes)} motes report", seen, fitted, apart, base))
    nodes = meshlife.assess(calibrated, at=0).nodes
    reach = np.array([nodes[mote]["reach"][0].value for mote in motes])
    shares = later.mean(axis=0)
    worst = int(np.abs(reach - shares).argmax())
    rows.append(
        _row(
            period, "the mean mote reports", shares.mean(), reach.mean(), early.mean(), early.mean()
        )
    )
    own = early[:, worst].mean()
    name = f"{motes[worst]} reports (the worst miss)"
    return [*rows, _row(period, name, shares[worst], reach[worst], own, early.mean())]


def _star(motes: list[str]) -> meshlife.Network:
    return meshlife.Network.from_links([("manager", mote) for mote in motes], sinks=["manager"])


def _share_with(needed: int, present: Bools) -> float:
    return float((present.sum(axis=1) >= needed).mean())


def _row(
    period: str, what: str, seen: float, fitted: float, apart: float, base: float
) -> list[str]:
    others = [f"{share:.1%}" for share in (1, apart, base)]
    return [period, what, f"{seen:.1%}", f"{fitted:.1%}", f"{100 * (fitted - seen):+.1f}", *others]
