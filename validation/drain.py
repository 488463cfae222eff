"""Forecasts of drain beside measurements."""

from __future__ import annotations

import csv
import gzip
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import meshlife
from validation.section import Section

PROTOCOL = "smartmesh"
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


def split_in_time(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """Return the rows of the first third of the days, and the rest."""
    days = sorted({row["day"] for row in rows})
    cut = days[len(days) // 3]
    return [row for row in rows if row["day"] < cut], [row for row in rows if row["day"] >= cut]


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
            protocol=PROTOCOL,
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


def _of_other_motes(network: meshlife.Network, rows: Sequence[Row], folder: Path) -> Currents:
    motes, found = sorted({row["node"] for row in rows}), {}
    for fold in range(_FOLDS):
        unseen = motes[fold::_FOLDS]
        predicted = calibrated(network, [row for row in rows if row["node"] not in unseen], folder)
        found.update({mote: predicted[mote] for mote in unseen if mote in predicted})
    return found


def _row(links: str, case: str, measured: Currents, before: Currents, after: Currents) -> list[str]:
    motes = [mote for mote in measured if mote in after]
    medians = (median(currents[mote] for mote in motes) for currents in (measured, before, after))
    return [
        links,
        case,
        str(len(motes)),
        *(f"{1e6 * current:.1f}" for current in medians),
        f"{median(errors(before, measured)):.1%}",
        f"{median(errors(after, measured)):.1%}",
        f"{max(errors(after, measured)):.0%}",
    ]


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    days, rows = days_of(data), []
    early, late = split_in_time(days)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for links, network in networks(data, folder).items():
            before = forecast(network)
            own, others = calibrated(network, early, folder), _of_other_motes(network, days, folder)
            rows.append(_row(links, "later days", mean_currents(late), before, own))
            rows.append(_row(links, "other motes", mean_currents(days), before, others))
    method = (
        "The charge counters of SmartMesh IP motes in a peach orchard (Brun-Laguna and others, "
        '"Using SmartMesh IP in Smart Agriculture and Smart Building Applications"). The fit sees '
        "the first third of the days and forecasts the rest, or sees two thirds of the motes and "
        f"forecasts the others. Before it, the network has the `{PROTOCOL}` preset. Currents are "
        "medians over motes in µA, and so are the errors, but for the worst."
    )
    limits = (
        "The worst motes are relays whose real routes changed, or differ from ours. The error on "
        "later days moves by several points with the day of the split. The counters are the motes' "
        "own accounting, and no cell is known to have run flat: this checks currents, not lives."
    )
    if PROTOCOL == "smartmesh":
        limits += " The preset was fitted to these very motes, so its errors are not held out."
    currents = ["Measured", "Before", "Calibrated"]
    columns = ["Links", "Held out", "Motes", *currents, "Error before", "Error after", "Worst"]
    return [Section("Currents after calibration", method, columns, rows, limits)]
