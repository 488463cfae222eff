"""The cases behind the ranges of `meshlife.model.spreads`, and the rule that makes the ranges.

A range is the mean of a preset's cases, give or take 1.96 standard deviations. Presets of one
family pool their deviations. Student's t would allow for how few the cases are, but gives ranges
that rule nothing out; leaving out each case in turn shows what ignoring it costs.
"""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import meshlife
from meshlife.model.presets import ENVIRONMENTS, PROTOCOLS, RADIOS
from validation import smartmesh

_Z = 1.96
#: The median of the 16 office motes in Brun-Laguna and others, whose counters ran for 92 days.
OFFICE_CURRENT = 404.5 / (92 * 86_400)
#: Milliamperes of Meshtastic boards, and who reports them.
_BOARDS = {
    "meshtastic-nrf52": {
        "prototype board (Meshtastic's forum, topic 868)": 9,
        "RAK4631, firmware 2.2.23 (meshtastic/firmware 4101)": 15,
        "RAK4631, firmware 2.3.12 (the same)": 28,
        "nRF52, low planning figure (Mesh America)": 10,
        "nRF52, high planning figure (the same)": 15,
    },
    "meshtastic-esp32": {
        "T-Beam (Meshtastic's forum, topic 868)": 70,
        "TLORA32 (meshtastic/firmware 702)": 65,
        "ESP32, low planning figure (Mesh America)": 40,
        "ESP32, high planning figure (the same)": 80,
    },
}
_RSSI_FLOOR = -91  # dBm, of the IoT-LAB's radios
_FREQUENCY = {"office": 2.44e9, "built-up": 868e6, "rooftop": 868e6}


class Case(NamedTuple):
    """How far one site or device lies from a preset."""

    preset: str
    family: str
    site: str
    offset: float  # decibels of level, or the logarithm of a factor of current
    scatter: float = math.nan  # the standard deviation within the site, in the same unit


def interval(cases: Sequence[Case], preset: str) -> tuple[float, float] | None:
    """Return the range of a preset's offset, or None if the cases are too few."""
    table = pd.DataFrame(cases)
    own = table[table.preset == preset]
    family = table[table.family.isin(own.family)]
    freedom = len(family) - family.preset.nunique()
    if freedom < 1:
        return None
    deviations = family.offset - family.groupby("preset").offset.transform("mean")
    half = _Z * math.sqrt((deviations**2).sum() / freedom)
    return own.offset.mean() - half, own.offset.mean() + half


def pooled_interval(cases: Sequence[Case]) -> tuple[float, float]:
    """Return the range for a preset that has no case of its own: that of all cases as one."""
    offsets = np.array([case.offset for case in cases])
    half = _Z * offsets.std(ddof=1)
    return offsets.mean() - half, offsets.mean() + half


def level_interval(cases: Sequence[Case], environment: str) -> tuple[float, float]:
    """Return an environment's range in dB. It ends where 30 m would beat free space by 6 dB."""
    low, high = interval(cases, environment) or pooled_interval(cases)
    metres = np.array([30.0])
    excess = loss(environment, metres, 2.44e9) - loss("free-space", metres, 2.44e9)
    return low, min(high, float(excess[0]) + 6)


def loss(environment: str, metres: np.ndarray, frequency: float) -> np.ndarray:
    """Return the mean path loss of a preset, in dB."""
    place = ENVIRONMENTS[environment]
    at_1m = place.loss_at_1m or 20 * math.log10(4 * math.pi * frequency / 299_792_458)
    return at_1m + 10 * place.exponent * np.log10(np.maximum(metres, 1))


def office(data: Path) -> meshlife.Network:
    """Return the office's network. Node 16 takes most frames and sends none, so it is the sink."""
    return meshlife.read(data / "k7/evalab_1.k7.gz", sink="16")


def current_cases(data: Path) -> list[Case]:
    """Return the factors by which sites and devices draw more than a preset."""
    cases, orchard = [], smartmesh.orchards(data)["links in use, with pdr"]
    for name in ("smartmesh", "tsch"):
        ratios = smartmesh.measured_currents(data) / smartmesh.currents(orchard, protocol=name)
        logs = np.log(ratios.dropna())
        typical = smartmesh.currents(office(data), protocol=name).median()
        cases.append(Case(name, name, "orchard", logs.median(), logs.std()))
        cases.append(Case(name, name, "office", math.log(OFFICE_CURRENT / typical)))
    cases.append(Case("tsch", "tsch", "a star of CC2650 in TSCH-Sim†", math.log(21.5 / 7.5)))
    bare = RADIOS[PROTOCOLS["meshtastic"].radio].receive
    for name, reports in _BOARDS.items():
        whole = PROTOCOLS[name].base_current
        for board, milliamps in reports.items():
            cases.append(Case(name, "boards", board, math.log(1e-3 * milliamps / whole)))
            cases.append(Case("meshtastic", "meshtastic", board, math.log(1e-3 * milliamps / bare)))
    return sorted(cases, key=lambda case: list(PROTOCOLS).index(case.preset))


def level_cases(data: Path) -> list[Case]:
    """Return the mean level of what was heard at each site, less the preset's."""
    field = data / "field"
    return [
        _level_case("office", "Grenoble, taken at 0 dBm", *_testbed(field, "grenobleA"), 0),
        _level_case("office", "Strasbourg, taken at 0 dBm", *_testbed(field, "strasbourg"), 0),
        Case("office", "levels", "Lille†", 10.2),
        _level_case("built-up", "Ghent, a campus", *_walk(field, "ghent_campus"), 20),
        _level_case(
            "built-up", "Shenzhen, second floor, taken at 20 dBm", *_walk(field, "shenzhen_G2"), 20
        ),
        Case("built-up", "levels", "a forest†", -3.0),
        Case("built-up", "levels", "the seaside†", 20.0),
        _level_case("rooftop", "Shenzhen, roof, taken at 20 dBm", *_walk(field, "shenzhen_G1"), 20),
        _level_case("rooftop", "MeshCore repeaters, taken at 22 dBm", *repeaters(data), 22),
    ]


def _level_case(
    preset: str, site: str, metres: np.ndarray, levels: np.ndarray, power: float
) -> Case:
    offsets = levels - (power - loss(preset, metres, _FREQUENCY[preset]))
    return Case(preset, "levels", site, np.nanmean(offsets), np.nanstd(offsets))


def censored_grenoble(data: Path) -> tuple[float, float]:
    """Return Grenoble's offset and scatter if unheard pairs count, as below the radio's floor."""
    metres, levels = _testbed(data / "field", "grenobleA")
    expected, heard = -loss("office", metres, _FREQUENCY["office"]), levels > _RSSI_FLOOR
    offsets = stats.CensoredData((levels - expected)[heard], left=_RSSI_FLOOR - expected[~heard])
    return stats.norm.fit(offsets)


def _testbed(field: Path, site: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance and level of every ordered pair, with NaN for a level not heard."""
    nodes = pd.read_csv(field / f"iotlab_{site}_nodes.csv", index_col="id")
    links = pd.read_csv(field / f"iotlab_{site}_links.csv")
    levels = links.pivot_table("rssi_dBm", "src", "dst")
    levels = levels.reindex(index=nodes.index, columns=nodes.index).to_numpy()
    points, pairs = nodes[["x", "y", "z"]].to_numpy(), ~np.eye(len(nodes), dtype=bool)
    return np.linalg.norm(points[:, None] - points, axis=2)[pairs], levels[pairs]


def _walk(field: Path, site: str) -> tuple[np.ndarray, np.ndarray]:
    rows = pd.read_csv(field / f"lora_{site}.csv")
    metres = np.linalg.norm(rows.filter(["x", "y", "z"]), axis=1)
    return metres, (rows.rssi_dBm + rows.snr_dB.clip(upper=0)).to_numpy()


def repeaters(data: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the length and level of measured links: their SNR above the median noise floor."""
    region = json.loads((data / "meshcore/region_a.json").read_text(encoding="utf-8"))
    nodes = pd.json_normalize(list(region["nodes"].values())).set_axis(list(region["nodes"]))
    placed = nodes[nodes.lat != 0]
    links = pd.DataFrame(region["edges"]).query("source != 'inferred'")
    links = links[links["from"].isin(placed.index) & links.to.isin(placed.index)]
    a, b = (np.radians(placed.loc[links[end], ["lat", "lon"]].to_numpy()) for end in ("from", "to"))
    north, east = (a - b).T
    metres = 6_371_000 * np.hypot(north, east * np.cos((a[:, 0] + b[:, 0]) / 2))
    return metres, links.snr_db.to_numpy() + nodes["status.noise_floor"].median()
