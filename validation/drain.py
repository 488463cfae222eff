"""Forecasts of drain beside measurements."""

from __future__ import annotations

import csv
import gzip
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from statistics import median
from typing import NamedTuple

import meshlife
from validation.section import Section

_SINK, _VOLTS, _RUNS = "60-3c-d9", 3.0, 256
_FOLDS = 3

Row = dict[str, str]
Currents = dict[str, float]  # amperes, by mote


def days_of(data: Path) -> list[Row]:
    """Return the orchard's rows, one for each mote and day."""
    with (data / "field/smartmesh_orchard_daily.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def mean_currents(rows: Sequence[Row]) -> Currents:
    """Return each mote's charge over its time."""
    counted = [row for row in rows if row["seconds"]]

    def total(mote: str, key: str) -> float:
        return sum(float(row[key]) for row in counted if row["node"] == mote)

    motes = sorted({row["node"] for row in counted})
    return {mote: total(mote, "charge_mC") / 1000 / total(mote, "seconds") for mote in motes}


def first_thirds(rows: Sequence[Row]) -> dict[str, tuple[list[Row], list[Row]]]:
    """Return the earlier and the later rows, under each meaning of "the first third"."""

    def third(days: Iterable[str]) -> str:
        in_order = sorted(days)
        return in_order[len(in_order) // 3]

    motes, days = {row["node"] for row in rows}, [row["day"] for row in rows]
    first, last = date.fromisoformat(min(days)), date.fromisoformat(max(days))
    cuts = {
        "days with data": dict.fromkeys(motes, third(set(days))),
        "calendar": dict.fromkeys(motes, str(first + (last - first) / 3)),
        "rows": dict.fromkeys(motes, third(days)),
        "mote's own days": {
            mote: third(row["day"] for row in rows if row["node"] == mote and row["seconds"])
            for mote in motes
        },
    }
    return {
        name: (
            [row for row in rows if row["day"] < cut[row["node"]]],
            [row for row in rows if row["day"] >= cut[row["node"]]],
        )
        for name, cut in cuts.items()
    }


def _written(path: Path, rows: Sequence[Row]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def _links(data: Path, folder: Path) -> Path:
    """Write each direction that carried frames, with the share that was acknowledged."""
    sent, failed = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    with gzip.open(data / "field/smartmesh_orchard_links_daily.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            sent[row["node"], row["peer"]] += int(float(row["tx_frames"] or 0))
            failed[row["node"], row["peer"]] += int(float(row["tx_failures"] or 0))
    rows = [
        {"src": pair[0], "dst": pair[1], "pdr": f"{max(1 - failed[pair] / frames, 0):.4f}"}
        for pair, frames in sent.items()
        if frames
    ]
    return _written(folder / "links.csv", rows)


def networks(data: Path, folder: Path) -> dict[str, meshlife.Network]:
    """Return the orchard with its recorded links, and with links by range."""
    nodes = data / "field/smartmesh_orchard_nodes.csv"

    def read(*files: Path, reach: str | None = None) -> meshlife.Network:
        return meshlife.read(
            *files,
            range=reach,
            sink=_SINK,
            protocol="smartmesh",
            report_every="30 s",
            battery="2 x aa-lithium",
        )

    return {"recorded": read(nodes, _links(data, folder)), "300 m": read(nodes, reach="300 m")}


def forecast(network: meshlife.Network) -> Currents:
    """Return each mote's current in an assessment."""
    nodes = meshlife.assess(network, runs=_RUNS, threads=1).nodes
    return {mote: power / _VOLTS for mote in nodes if (power := nodes[mote].get("power_W"))}


def calibrated(network: meshlife.Network, rows: Sequence[Row], folder: Path) -> Currents:
    """Return the forecast after a calibration on these rows."""
    report = meshlife.calibrate(network, _written(folder / "days.csv", rows))
    return forecast(report.apply(network))


def errors(predicted: Currents, measured: Currents) -> list[float]:
    """Return each mote's error, as a share of its measurement."""
    return [abs(predicted[mote] / measured[mote] - 1) for mote in measured if mote in predicted]


class Forecasts(NamedTuple):
    """From some rows: by a calibration, and by their median mote."""

    calibrated: Currents
    constant: Currents


def _learnt_from(network: meshlife.Network, rows: Sequence[Row], folder: Path) -> Forecasts:
    fitted = calibrated(network, rows, folder)
    return Forecasts(fitted, dict.fromkeys(fitted, median(mean_currents(rows).values())))


def of_other_motes(network: meshlife.Network, rows: Sequence[Row], folder: Path) -> Forecasts:
    """Return each mote's forecasts from the rows of other motes."""
    motes, found = sorted(mean_currents(rows)), Forecasts({}, {})
    for fold in range(_FOLDS):
        unseen = motes[fold::_FOLDS]
        learnt = _learnt_from(network, [row for row in rows if row["node"] not in unseen], folder)
        for mote in learnt.calibrated.keys() & unseen:
            found.calibrated[mote] = learnt.calibrated[mote]
            found.constant[mote] = learnt.constant[mote]
    return found


def _cells(measured: Currents, before: Currents, after: Forecasts) -> list[str]:
    measured = {mote: current for mote, current in measured.items() if mote in after.calibrated}
    medians = (
        median(currents[mote] for mote in measured)
        for currents in (measured, before, after.calibrated)
    )
    return [
        str(len(measured)),
        *(f"{1e6 * current:.1f}" for current in medians),
        *(
            f"{median(errors(predicted, measured)):.1%}"
            for predicted in (before, after.constant, after.calibrated)
        ),
        f"{max(errors(after.calibrated, measured)):.0%}",
    ]


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    days, rows = days_of(data), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        orchards = networks(data, folder)
        before = {links: forecast(network) for links, network in orchards.items()}
        for third, (early, late) in first_thirds(days).items():
            after = _learnt_from(orchards["recorded"], early, folder)
            cells = _cells(mean_currents(late), before["recorded"], after)
            rows.append(["recorded", f"after a third of the {third}", *cells])
        for links, network in orchards.items():
            after = of_other_motes(network, days, folder)
            rows.append([links, "other motes", *_cells(mean_currents(days), before[links], after)])
    method = (
        "The charge counters of SmartMesh IP motes in a peach orchard (Brun-Laguna and others, "
        '"Using SmartMesh IP in Smart Agriculture and Smart Building Applications"). The fit sees '
        "the first third of the record and forecasts each mote's mean over the rest, or sees two "
        "thirds of the motes and forecasts the others. Before it, the network has the `smartmesh` "
        "preset. The base rate is the median of the motes that were seen. Currents are medians "
        "over motes in µA, and so are the errors, but for the worst."
    )
    limits = (
        "Half of the motes relay nothing and draw nearly the same, so one figure for all already "
        "has a small median error; it misses the relays, whose cells go first. "
        "The worst motes are relays whose real routes changed, or differ from ours. The error on "
        "later days moves by several points with the day of the split, and the method was chosen "
        "with this orchard in view. The preset was fitted to these very motes, so its errors are "
        "not held out. The counters are the motes' own accounting, and no cell is known to have "
        "run flat: this checks currents, not lives."
    )
    currents = ["Measured", "Before", "Calibrated"]
    scores = ["Error before", "Of the base rate", "After", "Worst"]
    columns = ["Links", "Held out", "Motes", *currents, *scores]
    return [Section("Currents after calibration", method, columns, rows, limits)]
