"""Forecasts of presets beside measurements."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from meshlife.model.presets import ENVIRONMENTS, RADIOS
from validation import smartmesh, spreads
from validation.section import Section
from validation.spreads import Case

_EARLIER = "† marks a figure from a backtest of meshlife 0.1.0, which this page does not repeat."
_COVERAGE_COLUMNS = ["Range from the other cases", "Held"]


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    return [_motes(data), _long_links(data), _current_ranges(data), _level_ranges(data)]


def _motes(data: Path) -> Section:
    measured, rows = smartmesh.measured_currents(data), []
    for name in ("smartmesh", "tsch"):
        for way, network in smartmesh.orchards(data).items():
            forecast = smartmesh.currents(network, protocol=name)
            actual = measured[forecast.index]
            errors = (forecast / actual - 1).abs()
            medians = _microamps(forecast.median()), _microamps(actual.median())
            site = f"Orchard, {len(errors)} motes: {way}"
            rows.append(
                [f"`{name}`", site, *medians, f"{errors.median():.1%}", f"{errors.max():.0%}"]
            )
        typical = smartmesh.currents(spreads.office(data), protocol=name).median()
        medians = _microamps(typical), _microamps(spreads.OFFICE_CURRENT)
        error = abs(typical / spreads.OFFICE_CURRENT - 1)
        rows.append([f"`{name}`", "Office", *medians, f"{error:.0%}, between the medians", ""])
    return Section(
        "Presets: the current of a mote",
        "SmartMesh IP motes that report every 30 s, forecast from their links alone (Brun-Laguna "
        'and others, "Using SmartMesh IP in Smart Agriculture and Smart Building Applications"). '
        "`smartmesh` is fitted on the orchard, so those rows are not held out. The office is. Its "
        "links are a later trace (keomabrun/dense_connectivity_datasets), and its current is the "
        "median of the paper's table of charges, so motes cannot be matched one to one.",
        ["Preset", "Site", "Median forecast", "Median measured", "Median error", "Worst"],
        rows,
        "The worst errors are those of relays: links alone do not tell which motes will "
        "relay. The charge is the motes' own accounting, and no cell is known to have run flat.",
    )


def _microamps(amperes: float) -> str:
    return f"{1e6 * amperes:.0f} µA"


def _long_links(data: Path) -> Section:
    radio = RADIOS["lora-longfast"]
    lengths = {
        "MeshCore repeaters (stachuman/meshcore_simv2)": spreads.repeaters(data)[0],
        "Medellín (magonzalezudem/snr_tpc_ieee_access)": np.unique(
            pd.read_csv(data / "field/lora_medellin.csv").distance
        ),
    }
    rows = []
    for site, metres in lengths.items():
        row = [site, f"{metres.size}", f"{np.median(metres) / 1e3:.1f} km"]
        for name in ("built-up", "rooftop"):
            level = radio.tx_power - spreads.loss(name, metres, radio.frequency)
            up = ndtr((level - radio.sensitivity) / ENVIRONMENTS[name].shadowing)
            row.append(f"{up.mean():.0%}")
        rows.append(row)
    return Section(
        "Presets: long LoRa links",
        "The mean chance that each environment gives to links that are known to work, with the "
        "radio `lora-longfast` and no antenna gain. `rooftop` is a published model, fitted to "
        "neither site.",
        ["Site", "Links", "Median length", "`built-up`", "`rooftop`"],
        rows,
        "Pairs that do not link are unrecorded, so this cannot show that a preset is too hopeful.",
    )


def _current_ranges(data: Path) -> Section:
    cases = spreads.current_cases(data)
    rows = _left_out(cases, spreads.interval, lambda offset: f"{math.exp(offset):.2f}")
    # A board stands under its own preset, and again under the bare radio's.
    once = [row for row in rows if row[0] != "`meshtastic`"]
    unseen = [row for row in once if "planning figure" not in row[1]]
    return Section(
        "Presets: ranges of current",
        "The factor by which a site's median node, or a board, draws more than the preset. A "
        "preset's range is the mean of the logarithms of its cases, give or take 1.96 standard "
        "deviations, which the two kinds of Meshtastic board pool. Each row leaves its own case "
        f"out. With each board counted once, under its own preset, the range held in "
        f"{_tally(once)}. The planning figures gave the presets `meshtastic-nrf52` and "
        f"`meshtastic-esp32`: without them it held in {_tally(unseen)}.",
        ["Preset", "Case", "Factor", *_COVERAGE_COLUMNS],
        rows,
        "So few cases cannot bear out a claim of 95%. The boards' other figures are owners' "
        "reports, and the rows of `meshtastic` repeat the boards against the radio alone. "
        "The ranges of `zigbee` and "
        "`thread` are assumptions, and no site checks them. A busy schedule lies outside that of "
        f"`tsch`: a tree under Orchestra draws 23 times as much in TSCH-Sim†. {_EARLIER}",
    )


def _level_ranges(data: Path) -> Section:
    cases = spreads.level_cases(data)
    rows = _left_out(cases, spreads.level_interval, lambda offset: f"{offset:+.0f} dB")
    for row, case in zip(rows, cases, strict=True):
        row.append("" if math.isnan(case.scatter) else f"{case.scatter:.1f} dB")
    return Section(
        "Presets: ranges of signal level",
        "The mean level of what was heard, less the preset's. An environment's range is the mean "
        "of its sites, give or take 1.96 standard deviations, which all environments pool. It ends "
        "where a link of 30 m would beat free space by 6 dB. Each row leaves its own site out. "
        f"The range held in {_tally(rows)}. The data are from openwsn-berkeley/mercator, "
        "GillesC/LoRaPointToPointModels, kk-079/dataset and stachuman/meshcore_simv2.",
        ["Preset", "Site", "Offset", *_COVERAGE_COLUMNS, "Scatter"],
        rows,
        "The ranges are wide because sites differ that much, and partly because most left their "
        "transmit power unrecorded: preset links need a survey. What was heard flatters a site. "
        f"With its unheard pairs, Grenoble lies at {spreads.censored_grenoble(data)[0]:+.1f} dB. "
        "Medellín is left out, since its antenna gains are missing; at 20 dBm it would lie above "
        "the range of `rooftop`. Environments without a site take the range of all sites as one, "
        f"which nothing checks. {_EARLIER}",
    )


def _left_out(
    cases: Sequence[Case],
    interval: Callable[[Sequence[Case], str], tuple[float, float] | None],
    shown: Callable[[float], str],
) -> list[list[str]]:
    """Return a row for each case, beside the range that the other cases give."""
    rows = []
    for case in cases:
        row = [f"`{case.preset}`", case.site, shown(case.offset)]
        ends = interval([other for other in cases if other is not case], case.preset)
        if ends is None:
            rows.append([*row, "too few cases", ""])
            continue
        held = "yes" if ends[0] <= case.offset <= ends[1] else "**no**"
        rows.append([*row, " to ".join(map(shown, ends)), held])
    return rows


def _tally(rows: Sequence[Sequence[str]]) -> str:
    verdicts = [row[4] for row in rows if row[4]]
    return f"{verdicts.count('yes')} of {len(verdicts)}"
