"""Fit the preset `smartmesh` to charge counters: `python -m validation.smartmesh FOLDER`.

All motes report at one rate, so routes alone cannot tell sending from idling. The charges of a
frame come from the motes' own frame counts. The base current is what is then left over on the
routes that meshlife finds, and so it holds the frames that keep the mesh up.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import meshlife
from meshlife import Network

_SINK = "60-3c-d9"
_DAY = 86_400
_VOLTS = 3.0
_MOTE = {"battery": "2 x aa-lithium", "voltage": f"{_VOLTS} V", "report_every": "30 s"}


class Constants(NamedTuple):
    """The figures of the preset."""

    base: float  # amperes
    send: float  # coulombs for a frame
    receive: float


def fit(data: Path) -> Constants:
    """Return the constants. The base current is a median over all ways to state the links."""
    send, receive = _frame_charges(data)
    traffic = {
        "idle_power": "0 W",
        "send_energy": f"{_VOLTS * send} J",
        "relay_energy": f"{_VOLTS * (send + receive)} J",
    }
    measured = measured_currents(data)
    left_over = [measured - currents(network, **traffic) for network in orchards(data).values()]
    return Constants(float(pd.concat(left_over).median()), send, receive)


def _frame_charges(data: Path) -> tuple[float, float]:
    """Regress the current of each complete day on the frames that the mote sent and received."""
    days = pd.read_csv(data / "field/smartmesh_orchard_daily.csv")
    days = days[days.reports.between(95, 97) & (days.seconds > 0.9 * _DAY)]
    days = days.dropna(subset=["tx_frames", "rx_frames"])
    rates = np.column_stack([np.ones(len(days)), days.tx_frames / _DAY, days.rx_frames / _DAY])
    _, send, receive = np.linalg.lstsq(rates, 1e-3 * days.charge_mC / days.seconds)[0]
    return float(send), float(receive)


def measured_currents(data: Path) -> pd.Series:
    """Return each mote's mean amperes over the whole record."""
    days = pd.read_csv(data / "field/smartmesh_orchard_daily.csv")
    totals = days.groupby("node")[["charge_mC", "seconds"]].sum()
    return 1e-3 * totals.charge_mC / totals.seconds


def orchards(data: Path) -> dict[str, Network]:
    """Return the orchard in each of the ways in which a user might state its links."""
    days = pd.read_csv(data / "field/smartmesh_orchard_links_daily.csv.gz")
    pairs = days.groupby(["node", "peer"])[["tx_frames", "tx_failures"]].sum().reset_index()
    pairs = pairs.rename(columns={"node": "src", "peer": "dst"})
    used = pairs[pairs.tx_frames > 0]
    used = used.assign(pdr=1 - used.tx_failures / used.tx_frames)
    places = pd.read_csv(data / "field/smartmesh_orchard_nodes.csv")[["node", "lat", "lon"]]
    return {
        "links in use, with pdr": _read(used[["src", "dst", "pdr"]]),
        "links in use": _read(used[["src", "dst"]]),
        "overheard links too": _read(pairs[["src", "dst"]]),
        "positions, 300 m range": _read(places, range="300 m"),
    }


def _read(table: pd.DataFrame, **options: str) -> Network:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orchard.csv")
        table.to_csv(path, index=False)
        return meshlife.read(path, sink=_SINK, **options)


def currents(network: Network, **keys: object) -> pd.Series:
    """Return the amperes forecast for each mote, if it has these keys and reports every 30 s."""
    found = meshlife.assess(network.with_defaults(node=_MOTE | keys), runs=512, threads=1)
    watts = {node: found.nodes[node]["routed_power_W"] for node in network.ids.tolist()}
    return pd.Series(watts, dtype=float).drop(network.sinks).dropna() / _VOLTS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m validation.smartmesh", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds field/")
    base, send, receive = (1e6 * value for value in fit(parser.parse_args().folder))
    print(f"{base:.1f} µA, {send:.1f} µC to send and {receive:.1f} µC to receive")
